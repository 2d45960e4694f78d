//! Four kinds of figure, laid out as SVG for any width: a plot of one quantity against another
//! (`plot.rs`), named values as dots or bars (`rows.rs`), an information flow graph (`flow.rs`),
//! and the graph of one repair (`wiring.rs`).
//!
//! Each draws on a `Canvas`. Nothing here knows what a result means: `charts/` chooses the figures.

mod axis;
mod canvas;
mod flow;
mod plot;
mod rows;
mod unit;
mod wiring;

pub(super) use axis::Axis;
pub(super) use canvas::Style;
pub(super) use flow::{Flow, FlowStep};
pub(super) use plot::{Join, Plot, Series};
pub(super) use rows::{Mark, Row, Rows};
pub(super) use unit::{Datum, Unit};
pub(super) use wiring::{Port, WiredParty, Wiring};

use canvas::Canvas;

/// Suits a page, and the text block of a paper.
pub(super) const WIDE_PX: f64 = 640.0;
/// Suits a phone, and one column of a paper.
pub(super) const NARROW_PX: f64 = 340.0;

/// A picture of a result.
#[derive(Debug)]
pub struct Chart {
    title: String,
    caption: String,
    figure: Box<dyn Figure>,
}

pub(super) trait Figure: std::fmt::Debug + Send + Sync + 'static {
    /// Draws below whatever is on the canvas, and moves its bottom down.
    fn draw(&self, canvas: &mut Canvas);
}

impl Chart {
    pub(super) fn new(
        title: impl Into<String>,
        caption: impl Into<String>,
        figure: impl Figure,
    ) -> Self {
        Self { title: title.into(), caption: caption.into(), figure: Box::new(figure) }
    }

    /// What it shows, in a few words.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// How to read it.
    pub fn caption(&self) -> &str {
        &self.caption
    }

    /// An SVG document on a white ground, without title or caption.
    pub fn to_svg(&self) -> String {
        self.svg_at(WIDE_PX)
    }

    pub(super) fn svg_at(&self, width_px: f64) -> String {
        let mut canvas = Canvas::new(width_px);
        self.figure.draw(&mut canvas);
        canvas.finish(&self.title)
    }
}
