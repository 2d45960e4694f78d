//! Results out, for people and for programs. Nothing here computes a result.

mod achieve;
mod bench;
mod bounds;
mod json;
mod lifetime;
mod run;
mod store;
mod summary;
mod text;
mod transcript;
mod words;

pub use json::to_json;
pub use summary::{Report, Summary};
pub use transcript::Transcript;
