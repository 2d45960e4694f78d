//! Measured file sizes in pictures.

use super::{Charts, bounds};
use crate::repair::Mode;
use crate::report::draw::{Axis, Chart, Join, Plot, Series, Style, Unit};
use crate::report::words::{self, counted};
use crate::sim::Order;
use crate::sim::achieve::Achieved;

impl Charts for Achieved {
    fn charts(&self) -> Vec<Chart> {
        let largest =
            [(Mode::Certified, self.largest.certified), (Mode::Blind, self.largest.blind)];
        let measured = largest.into_iter().filter_map(|(mode, symbols)| {
            Some((format!("{} repair", words::mode(mode)), symbols? as u64))
        });
        vec![
            bounds::sizes(measured.collect(), Some(self.capacity), &self.bounds),
            survival(self, Order::WorstCase),
            survival(self, Order::Random),
        ]
    }
}

fn survival(achieved: &Achieved, order: Order) -> Chart {
    let curves =
        [Mode::Certified, Mode::Blind].into_iter().zip(Style::SERIES).map(|(mode, style)| {
            let sizes =
                achieved.sizes.iter().filter(|size| (size.mode, size.order) == (mode, order));
            let points = sizes.map(|size| (size.symbols as f64, size.survival));
            Series::new(words::mode(mode), style, Join::MarkedLine, points)
        });
    let capacity = [0.0, 1.0].map(|share| (achieved.capacity as f64, share));
    let plot = Plot {
        x: Axis::new("File size (symbols)", Unit::Whole),
        y: Axis::new("Trials that survived", Unit::Share),
        series: curves
            .chain([Series::new("capacity", Style::REFERENCE, Join::Line, capacity)])
            .collect(),
    };
    let caption = format!(
        "{} of {} at each size, with 95% intervals. A trial survives if no collector{} ever fails.{}",
        counted(achieved.trials, "trial"),
        counted(achieved.repairs, "repair"),
        if achieved.exhaustive { "" } else { " in the sample checked" },
        if order == Order::Random {
            " Random failures can miss the worst case, so sizes above the capacity may survive."
        } else {
            ""
        },
    );
    Chart::new(
        format!("Survival against file size, under {} failures", words::order(order)),
        caption,
        plot,
    )
}
