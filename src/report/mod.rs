//! Results out, for people and for programs. Nothing here computes a result.
//!
//! Each result implements [`Report`], which arranges it as a [`Summary`]: a headline, then facts,
//! tables and notes. A summary prints as plain text, and [`to_html`] lays the same one out as a
//! page, with the result's [`Charts`]. For programs there are [`to_json`], [`write_csv`] and a
//! run's [`Transcript`].

mod achieve;
mod amounts;
mod batch;
mod bench;
mod bounds;
mod charts;
mod code_name;
mod compare;
mod design;
mod draw;
mod fleet;
mod graphs;
mod guarantee;
mod html;
mod json;
mod lifetime;
mod machines;
mod places;
mod printable;
mod reads;
mod run;
mod security;
mod store;
mod summary;
mod sweep;
mod text;
mod tidy;
mod transcript;
mod verify;
mod words;

pub use charts::Charts;
pub use draw::Chart;
pub use html::to_html;
pub use json::to_json;
pub use summary::{Report, Summary};
pub use tidy::{write_csv, write_records};
pub use transcript::Transcript;
