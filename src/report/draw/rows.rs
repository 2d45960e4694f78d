//! Named values on one axis, as dots or bars.

use super::axis::Scale;
use super::canvas::{Anchor, Canvas, LINE_PX, MARGIN_PX, Text, error_bar, through};
use super::{Axis, Datum, Figure, Style, Unit};

const BAR_PX: f64 = 10.0;
const GAP_PX: f64 = 8.0;
/// Labels that need more of the width than this go above their rows.
const LABEL_SHARE: f64 = 0.36;

#[derive(Debug)]
pub struct Rows {
    axis: Axis,
    rows: Vec<Row>,
    has_bars: bool,
    legend: Vec<(String, Style)>,
    reference: Option<f64>,
}

#[derive(Debug)]
pub struct Row {
    pub label: String,
    /// Each on a line of its own.
    pub marks: Vec<Mark>,
}

#[derive(Debug)]
pub struct Mark {
    datum: Datum,
    /// The value in writing.
    text: String,
    style: Style,
}

impl Mark {
    pub fn new(datum: impl Into<Datum>, unit: Unit, style: Style) -> Self {
        let datum = datum.into();
        Self { datum, text: unit.write(datum), style }
    }
}

impl Rows {
    pub fn dots(axis: Axis, rows: impl IntoIterator<Item = Row>) -> Self {
        let rows = rows.into_iter().collect();
        Self { axis, rows, has_bars: false, legend: Vec::new(), reference: None }
    }

    pub fn bars(axis: Axis, rows: impl IntoIterator<Item = Row>) -> Self {
        Self { has_bars: true, ..Self::dots(axis.with_zero(), rows) }
    }

    pub fn with_legend(self, legend: impl IntoIterator<Item = (impl ToString, Style)>) -> Self {
        let legend = legend.into_iter().map(|(name, style)| (name.to_string(), style)).collect();
        Self { legend, ..self }
    }

    /// Adds a line through all rows at this value.
    pub fn with_reference(self, reference: Option<f64>) -> Self {
        Self { reference, ..self }
    }

    fn draw_mark(&self, canvas: &mut Canvas, (from_px, to_px): (f64, f64), y: f64, style: Style) {
        if self.has_bars {
            let (top, bottom) = (y - BAR_PX / 2.0, y + BAR_PX / 2.0);
            let corners = [(from_px, top), (to_px, top), (to_px, bottom), (from_px, bottom)];
            canvas.shape(&(through(corners) + "z"), style);
        } else {
            canvas.markers([(to_px, y)], style);
        }
    }

    fn draw_line(&self, canvas: &mut Canvas, scale: &Scale, mark: &Mark, y: f64) {
        if let Some((low, high)) = mark.datum.interval.filter(|&(_, high)| scale.shows(high)) {
            let [from, to] = [low, high].map(|end| (scale.px(end), y));
            let bar = error_bar(from, to, (1.0, 0.0), !scale.shows(low));
            canvas.stroke(&bar, mark.style.colour, 1.4, None);
        }
        if scale.shows(mark.datum.value) {
            self.draw_mark(canvas, (scale.px(0.0), scale.px(mark.datum.value)), y, mark.style);
        }
        canvas.text((canvas.width_px - MARGIN_PX, y), Anchor::End, &mark.text);
    }
}

fn widest_px<'a>(texts: impl Iterator<Item = &'a String>) -> f64 {
    texts.map(|text| Text::from(text).width_px()).fold(0.0, f64::max)
}

impl Figure for Rows {
    fn draw(&self, canvas: &mut Canvas) {
        let entries = self.legend.iter().map(|(name, style)| (name.as_str(), *style));
        canvas.legend(entries, |canvas, (x, y), style| {
            self.draw_mark(canvas, (x - 10.0, x + 10.0), y, style);
        });
        let marks = self.rows.iter().flat_map(|row| &row.marks);
        let labels_px = widest_px(self.rows.iter().map(|row| &row.label));
        let labels_beside = labels_px <= LABEL_SHARE * canvas.width_px;
        let left = MARGIN_PX + if labels_beside { labels_px + GAP_PX } else { 0.0 };
        let texts_px = widest_px(marks.clone().map(|mark| &mark.text));
        let right = canvas.width_px - MARGIN_PX - texts_px - GAP_PX;
        let values = marks.flat_map(|mark| mark.datum.extent()).chain(self.reference);
        let scale = Scale::across(&self.axis, values, (left, right), canvas);

        canvas.bottom_px += if self.legend.is_empty() { 0.0 } else { GAP_PX };
        for row in &self.rows {
            if !labels_beside {
                let label = Text::from(&row.label).within(canvas.inner_width_px());
                canvas.text((MARGIN_PX, canvas.bottom_px + LINE_PX / 2.0), Anchor::Start, label);
                canvas.bottom_px += LINE_PX;
            }
            let top = canvas.bottom_px;
            let bottom = top + row.marks.len().max(1) as f64 * LINE_PX + GAP_PX;
            scale.draw_grid(canvas, top, bottom);
            if let Some(reference) = self.reference {
                let line = through([top, bottom].map(|y| (scale.px(reference), y)));
                canvas.stroke(&line, Style::REFERENCE.colour, 1.4, Style::REFERENCE.dash);
            }
            if labels_beside {
                canvas.text((left - GAP_PX, f64::midpoint(top, bottom)), Anchor::End, &row.label);
            }
            for (line, mark) in row.marks.iter().enumerate() {
                let y = top + GAP_PX / 2.0 + (line as f64 + 0.5) * LINE_PX;
                self.draw_line(canvas, &scale, mark, y);
            }
            canvas.bottom_px = bottom;
        }
        scale.draw_below(canvas);
    }
}
