//! A repair graph as a wiring diagram: the parties one below another, and a vertical line for each
//! that receives.
//!
//! Every edge leaves its sender on a row of its own, where its label stands. So no line crosses a
//! label, whatever the graph and however narrow the page.

use itertools::Itertools;
use maud::html;

use super::canvas::{Anchor, Canvas, GREY, INK, MARGIN_PX, Text, arrowhead, px, through};
use super::{Figure, Style};

const ROW_PX: f64 = 24.0;
const GAP_PX: f64 = 6.0;
/// The share of the width that the parties' boxes take.
const BOX_SHARE: f64 = 0.46;
/// The room for an edge's label, between its box and the first vertical line.
const LABEL_PX: f64 = 74.0;
const MAX_LANE_PX: f64 = 44.0;

#[derive(Debug)]
pub struct Wiring {
    pub parties: Vec<WiredParty>,
    /// What the cut comes to, if there is one.
    pub total: Option<String>,
}

/// A relay, a newcomer, or some survivors that all send alike.
#[derive(Debug)]
pub struct WiredParty {
    pub name: String,
    /// Whether the collector knows what it holds.
    pub is_known: bool,
    /// In order of time, from the top.
    pub ports: Vec<Port>,
}

/// One row of a party's box.
#[derive(Debug, Clone, PartialEq)]
pub enum Port {
    /// The end of the vertical line with this number.
    In(usize),
    /// An edge onto that line.
    Out { lane: usize, label: String, is_cut: bool },
}

impl Figure for Wiring {
    fn draw(&self, canvas: &mut Canvas) {
        let ports = self.parties.iter().flat_map(|party| &party.ports);
        let lanes = ports.filter(|port| matches!(port, Port::In(_))).count();
        let box_right = MARGIN_PX + BOX_SHARE * canvas.inner_width_px();
        let room = canvas.width_px - MARGIN_PX - box_right - LABEL_PX;
        let lane_px = (room / lanes.max(1) as f64).min(MAX_LANE_PX);
        let lane_x = |lane: usize| box_right + LABEL_PX + (lane as f64 + 0.5) * lane_px;
        let mut joints = vec![Vec::new(); lanes];
        for party in &self.parties {
            let top = canvas.bottom_px;
            party.draw_box(canvas, box_right);
            for (row, port) in party.ports.iter().enumerate() {
                let y = top + (row as f64 + 0.75) * ROW_PX;
                let (Port::In(lane) | Port::Out { lane, .. }) = port;
                port.draw(canvas, box_right, lane_x(*lane), y);
                joints[*lane].push(y);
            }
        }
        for (lane, ys) in joints.into_iter().enumerate() {
            let ends = ys.into_iter().minmax().into_option().into_iter().flat_map(<[f64; 2]>::from);
            canvas.stroke(&through(ends.map(|y| (lane_x(lane), y))), INK, 1.0, None);
        }
        if let Some(total) = &self.total {
            canvas.footer(canvas.width_px / 2.0, Text::from(total).bold(true));
        }
    }
}

impl WiredParty {
    fn draw_box(&self, canvas: &mut Canvas, right: f64) {
        let (top, height) = (canvas.bottom_px, self.ports.len().max(1) as f64 * ROW_PX);
        let (fill, stroke) = if self.is_known { ("#dcdcdc", GREY) } else { ("#fff", INK) };
        canvas.add(html! {
            rect x=(MARGIN_PX) y=(px(top)) width=(px(right - MARGIN_PX)) height=(height) rx="6"
                fill=(fill) stroke=(stroke) {}
        });
        let name = Text::from(&self.name).within(right - MARGIN_PX - 12.0);
        canvas.text((MARGIN_PX + 6.0, top + height / 2.0), Anchor::Start, name);
        canvas.bottom_px += height + GAP_PX;
    }
}

impl Port {
    fn draw(&self, canvas: &mut Canvas, box_right: f64, lane_x: f64, y: f64) {
        let line = through([(box_right, y), (lane_x, y)]);
        let Self::Out { label, is_cut, .. } = self else {
            let arrow = arrowhead((box_right + 1.0, y), (-1.0, 0.0));
            return canvas.stroke(&(line + &arrow), INK, 1.0, None);
        };
        let cut = Style::SERIES[1];
        let (colour, width_px) = if *is_cut { (cut.colour, 2.6) } else { (INK, 1.0) };
        canvas.stroke(&line, colour, width_px, None);
        canvas.add(html! { circle cx=(px(lane_x)) cy=(px(y)) r="3" fill=(colour) {} });
        if *is_cut {
            let x = box_right + LABEL_PX - 6.0;
            canvas.stroke(&through([(x - 4.0, y + 7.0), (x + 4.0, y - 7.0)]), colour, 2.0, None);
        }
        let text = Text::from(label).bold(*is_cut).within(LABEL_PX - 16.0);
        canvas.text((box_right + 5.0, y - 9.0), Anchor::Start, text);
    }
}
