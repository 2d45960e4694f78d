//! Text, lines and markers as SVG. All text passes through here, and is escaped.

use maud::{Markup, PreEscaped, html};

pub const FONT_PX: f64 = 13.0;
pub const LINE_PX: f64 = 18.0;
pub const MARGIN_PX: f64 = 10.0;
pub const INK: &str = "#1a1a1a";
pub const GREY: &str = "#6b6b6b";
pub const GRID: &str = "#e2e2e2";

/// x and y, in pixels from the top left.
pub type At = (f64, f64);

/// A series differs from the others in dash and marker too, so that colour is never needed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Style {
    pub(super) colour: &'static str,
    pub(super) dash: Option<&'static str>,
    /// A path, relative to the point that it marks.
    marker: &'static str,
    is_solid: bool,
}

const CIRCLE: &str = "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0";
const SQUARE: &str = "m-5-5h10v10h-10z";
const TRIANGLE: &str = "m0-5l4.5 8h-9z";
const DIAMOND: &str = "m0-6l6 6-6 6-6-6z";
const CROSS: &str = "m-4-4l8 8m0-8l-8 8";
const WEDGE: &str = "m0 6l5.5-9.5h-11z";

impl Style {
    pub const SERIES: [Self; 6] = [
        Self { colour: "#005a9c", dash: None, marker: CIRCLE, is_solid: true },
        Self { colour: "#d55e00", dash: Some("7 4"), marker: SQUARE, is_solid: false },
        Self { colour: "#00805c", dash: Some("2 3"), marker: TRIANGLE, is_solid: true },
        Self { colour: "#a8477f", dash: Some("9 3 2 3"), marker: DIAMOND, is_solid: false },
        Self { colour: INK, dash: Some("13 4"), marker: CROSS, is_solid: false },
        Self { colour: "#8f6b00", dash: Some("4 4"), marker: WEDGE, is_solid: false },
    ];

    /// For a chart of single points, which has more of them than [`Self::SERIES`] has styles: each
    /// marker comes again in each of the other colours.
    pub fn all_markers() -> impl Iterator<Item = Self> {
        let count = Self::SERIES.len();
        (0..).map(move |index| {
            let colour = Self::SERIES[(index + index / count) % count].colour;
            let style = Self::SERIES[index % count];
            Self { colour, is_solid: style.is_solid != (index / count % 2 == 1), ..style }
        })
    }

    /// For what a result is compared with.
    pub const REFERENCE: Self =
        Self { colour: GREY, dash: Some("2 3"), marker: "", is_solid: false };
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and turned to read upwards.
    Upright,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Text {
    words: String,
    exponent: Option<i32>,
    is_bold: bool,
}

impl<T: AsRef<str>> From<T> for Text {
    fn from(words: T) -> Self {
        Self { words: valid_in_xml(words.as_ref()), ..Self::default() }
    }
}

/// Turns into spaces the characters that XML has no way to write, even escaped.
fn valid_in_xml(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

impl Text {
    pub fn raised_to(self, exponent: i32) -> Self {
        Self { exponent: Some(exponent), ..self }
    }

    pub fn bold(self, is_bold: bool) -> Self {
        Self { is_bold, ..self }
    }

    /// An estimate of its width, since no font is at hand to measure. It errs on the wide side for
    /// Helvetica and its stand-ins.
    pub fn width_px(&self) -> f64 {
        let ems = |c: char| match c {
            ' ' | ',' | '.' | ':' | ';' | 'i' | 'j' | 'l' | 'f' | 't' | '/' => 0.29,
            'r' | '(' | ')' | '-' => 0.34,
            'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' => 1.0,
            'a'..='z' | '0'..='9' | '_' => 0.56,
            '\0'..='\u{3ff}' => 0.78,
            '\u{400}'..='\u{2e7f}' => 0.95,
            _ => 1.3,
        };
        let exponent = self.exponent.map_or(0, |exponent| exponent.to_string().len());
        let ems = self.words.chars().map(ems).sum::<f64>() + 0.45 * exponent as f64;
        ems * FONT_PX * if self.is_bold { 1.1 } else { 1.0 }
    }

    /// The text, shortened to fit. It loses its middle, since names tend to differ at their ends.
    pub fn within(self, width_px: f64) -> Self {
        let chars: Vec<_> = self.words.chars().collect();
        let keeping = |kept: usize| {
            let (start, end) = (&chars[..kept.div_ceil(2)], &chars[chars.len() - kept / 2..]);
            Self { words: start.iter().chain(&['…']).chain(end).collect(), ..self }
        };
        let shorter = (0..chars.len().min(width_px as usize)).rev().map(keeping);
        std::iter::once(self.clone())
            .chain(shorter)
            .find(|text| text.width_px() <= width_px)
            .unwrap_or_default()
    }
}

/// A drawing of fixed width that grows downwards.
pub struct Canvas {
    pub width_px: f64,
    pub bottom_px: f64,
    body: String,
}

impl Canvas {
    pub fn new(width_px: f64) -> Self {
        Self { width_px, bottom_px: MARGIN_PX, body: String::new() }
    }

    pub fn inner_width_px(&self) -> f64 {
        self.width_px - 2.0 * MARGIN_PX
    }

    pub fn add(&mut self, element: Markup) {
        self.body += &element.0;
        self.body.push('\n');
    }

    /// Writes text with its middle at the height given.
    pub fn text(&mut self, (x, y): At, anchor: Anchor, text: impl Into<Text>) {
        let (text, to_baseline) = (text.into(), 0.35 * FONT_PX);
        let (name, (x, y), turn) = match anchor {
            Anchor::Start => (None, (x, y + to_baseline), None),
            Anchor::Middle => (Some("middle"), (x, y + to_baseline), None),
            Anchor::End => (Some("end"), (x, y + to_baseline), None),
            Anchor::Upright => (Some("middle"), (-y, x + to_baseline), Some("rotate(-90)")),
        };
        self.add(html! {
            text x=(px(x)) y=(px(y)) text-anchor=[name] transform=[turn]
                font-weight=[text.is_bold.then_some("bold")] {
                (text.words)
                @if let Some(exponent) = text.exponent {
                    tspan dy="-5" font-size="10" { (exponent.to_string().replace('-', "−")) }
                }
            }
        });
    }

    /// Adds a line of text at the bottom, as near to being centred on `x` as it fits.
    pub fn footer(&mut self, x: f64, text: impl Into<Text>) {
        let text = text.into().within(self.inner_width_px());
        let reach = MARGIN_PX + text.width_px() / 2.0;
        let x = x.max(reach).min(self.width_px - reach);
        self.text((x, self.bottom_px + LINE_PX / 2.0), Anchor::Middle, text);
        self.bottom_px += LINE_PX;
    }

    pub fn stroke(&mut self, path: &str, colour: &str, width_px: f64, dash: Option<&str>) {
        if !path.is_empty() {
            self.add(html! {
                path d=(path) fill="none" stroke=(colour) stroke-width=(width_px)
                    stroke-dasharray=[dash] {}
            });
        }
    }

    /// Fills a closed path, or outlines it where the style is hollow.
    pub fn shape(&mut self, path: &str, style: Style) {
        let fill = if style.is_solid { style.colour } else { "none" };
        self.add(html! { path d=(path) fill=(fill) stroke=(style.colour) stroke-width="1.4" {} });
    }

    pub fn markers(&mut self, points: impl IntoIterator<Item = At>, style: Style) {
        let path: String = points.into_iter().map(|at| through([at]) + style.marker).collect();
        self.shape(&path, style);
    }

    /// Adds a legend at the bottom, in as many lines as it needs. `sample` draws around a point.
    pub fn legend<'a, T>(
        &mut self,
        entries: impl IntoIterator<Item = (&'a str, T)>,
        sample: impl Fn(&mut Self, At, T),
    ) {
        const SAMPLE_PX: f64 = 36.0;
        let mut x = f64::INFINITY;
        for (name, entry) in entries {
            let text = Text::from(name).within(self.inner_width_px() - SAMPLE_PX);
            let width = SAMPLE_PX + text.width_px();
            if x + width > self.width_px - MARGIN_PX {
                (x, self.bottom_px) = (MARGIN_PX, self.bottom_px + LINE_PX);
            }
            let y = self.bottom_px - LINE_PX / 2.0;
            sample(self, (x + 15.0, y), entry);
            self.text((x + SAMPLE_PX, y), Anchor::Start, text);
            x += width + 14.0;
        }
    }

    pub fn finish(self, title: &str) -> String {
        let (width, height) = (self.width_px, (self.bottom_px + MARGIN_PX).ceil());
        let svg = html! {
            svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
                viewBox={ "0 0 " (width) " " (height) } role="img" fill=(INK) font-size=(FONT_PX)
                font-family="Helvetica, Arial, 'Liberation Sans', sans-serif" {
                title { (valid_in_xml(title)) }
                rect width=(width) height=(height) fill="#fff" {}
                (PreEscaped(self.body))
            }
        };
        svg.into_string()
    }
}

/// A coordinate, to a tenth of a pixel.
pub fn px(coordinate: f64) -> f64 {
    (coordinate * 10.0).round() / 10.0
}

/// The path of straight lines through these points.
pub fn through(points: impl IntoIterator<Item = At>) -> String {
    let step =
        |(index, (x, y))| format!("{}{} {}", if index == 0 { 'M' } else { 'L' }, px(x), px(y));
    points.into_iter().enumerate().map(step).collect()
}

/// The path of an arrow's head at `tip`, pointing along the unit vector given.
pub fn arrowhead((x, y): At, (dx, dy): At) -> String {
    let barb = |side: f64| (x - 6.0 * dx + side * dy, y - 6.0 * dy + side * dx);
    through([barb(3.5), (x, y), barb(-3.5)])
}

/// The path of an error bar along the unit vector given. An open low end becomes an arrow.
pub fn error_bar(low: At, high: At, (dx, dy): At, is_open: bool) -> String {
    // Longer than a marker, which would otherwise hide a tight interval.
    const CAP_PX: f64 = 6.5;
    let cap = |(x, y): At| {
        through([(x - CAP_PX * dy, y - CAP_PX * dx), (x + CAP_PX * dy, y + CAP_PX * dx)])
    };
    let low_end = if is_open { arrowhead(low, (-dx, -dy)) } else { cap(low) };
    through([low, high]) + &cap(high) + &low_end
}
