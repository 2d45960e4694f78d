//! From values to pixels, with ticks whose labels never touch.
//!
//! Linear ticks fall on "nice numbers": multiples of 1, 2 or 5 times a power of ten. Logarithmic
//! ones fall on powers of ten. Of these, the finest spacing whose labels fit is taken.

use itertools::Itertools;

use super::Unit;
use super::canvas::{Anchor, Canvas, GRID, INK, LINE_PX, Text, through};
use crate::report::words::grouped;

/// Keeps a marker at either end of a scale off the frame.
const INSET_PX: f64 = 9.0;

#[derive(Debug, Clone)]
pub struct Axis {
    title: String,
    unit: Unit,
    has_zero: bool,
}

impl Axis {
    /// An axis that covers its values and little more.
    pub fn new(title: impl Into<String>, unit: Unit) -> Self {
        Self {
            title: title.into(),
            unit,
            has_zero: matches!(unit, Unit::Bytes | Unit::DecimalBytes),
        }
    }

    pub fn with_zero(self) -> Self {
        Self { has_zero: true, ..self }
    }

    /// Lays the values out from one pixel to another. `room_px` is what a tick's label takes up.
    pub(super) fn scale(
        &self,
        values: impl Iterator<Item = f64>,
        (start_px, end_px): (f64, f64),
        room_px: impl Fn(&Text) -> f64,
    ) -> Scale {
        let is_log = self.unit.is_log();
        let values = values
            .chain(self.has_zero.then_some(0.0))
            .filter(|value| value.is_finite() && (!is_log || *value > 0.0));
        let (low, high) = values.minmax().into_option().unwrap_or((1.0, 1.0));
        let (per_unit, name) = self.unit.multiple_for(high);
        let title =
            name.map_or_else(|| self.title.clone(), |name| format!("{} ({name})", self.title));
        let inset = INSET_PX.copysign(end_px - start_px);
        let (start_px, end_px) = (start_px + inset, end_px - inset);
        let fits = |ticks: &Vec<(f64, Text)>| {
            let room = ticks.iter().map(|(_, label)| room_px(label)).fold(0.0, f64::max);
            room * (ticks.len() - 1) as f64 <= (end_px - start_px).abs()
        };
        let choices = if is_log {
            log_ticks(low, high)
        } else {
            linear_ticks(low / per_unit, high / per_unit, self.unit)
        };
        let ticks = choices.into_iter().find_or_last(fits).unwrap_or_default();
        let ticks = ticks.into_iter().map(|(value, label)| (value * per_unit, label)).collect();
        Scale { title, ticks, is_log, start_px, end_px }
    }
}

/// Ways to tick a range, finest first. Each has at least two ticks, and they enclose the range.
fn linear_ticks(low: f64, high: f64, unit: Unit) -> Vec<Vec<(f64, Text)>> {
    let (low, high) = match high - low {
        span if span > 1e-12 * high.abs().max(1e-200) => (low, high),
        _ if high == 0.0 => (0.0, 1.0),
        _ if unit == Unit::Whole && high.abs() < 1e12 => (low - 1.0, high + 1.0),
        _ => (low - 0.1 * low.abs() - 1e-200, high + 0.1 * high.abs()),
    };
    let finest = (high / 10.0 - low / 10.0).max(if unit == Unit::Whole { 1.0 } else { 0.0 });
    let first_power = finest.log10().floor() as i32;
    let steps = (first_power..first_power + 3).cartesian_product([1.0, 2.0, 5.0]);
    let ticks = |(power, digit): (i32, f64)| {
        let step = digit * 10f64.powi(power);
        let (first, last) = ((low / step + 1e-9).floor(), (high / step - 1e-9).ceil());
        let tick = |index: i64| {
            let mut label = decimal(index * digit as i64, power);
            if unit == Unit::Share {
                label.push('%');
            }
            (index as f64 * step, Text::from(label))
        };
        (step >= 0.999 * finest)
            .then(|| (first as i64..=last.max(first + 1.0) as i64).map(tick).collect())
    };
    steps.filter_map(ticks).collect()
}

/// `digits` × 10^`power`, written out unless that takes many zeros.
fn decimal(digits: i64, power: i32) -> String {
    let value = digits as f64 * 10f64.powi(power);
    match power {
        _ if digits == 0 => "0".to_owned(),
        _ if digits < 0 => format!("−{}", decimal(-digits, power)),
        0..=6 => grouped(value as u64),
        _ if power < 0 && value >= 1e-5 => format!("{value:.*}", power.unsigned_abs() as usize),
        _ => format!("{value:.*e}", digits.ilog10() as usize),
    }
}

/// As [`linear_ticks`], at powers of ten.
fn log_ticks(low: f64, high: f64) -> Vec<Vec<(f64, Text)>> {
    let last = (high.log10() - 1e-9).ceil().min(308.0) as i32;
    let first = ((low.log10() + 1e-9).floor() as i32).min(last - 1);
    let tick = |power: i32| {
        let is_short = first >= -2 && last <= 4;
        let label =
            if is_short { decimal(1, power).into() } else { Text::from("10").raised_to(power) };
        (10f64.powf(power.into()).max(f64::from_bits(1)), label)
    };
    // Counted from the top, so that an axis of chances never runs past 1.
    let every = |stride: u32| {
        let strides = last.abs_diff(first).div_ceil(stride);
        (0..=strides).rev().map(|index| tick(last - (index * stride) as i32)).collect()
    };
    [1, 2, 3, 5, 10, 20, 50, 100, 200].map(every).into()
}

/// An [`Axis`] fitted to its values and its place.
pub(super) struct Scale {
    pub title: String,
    pub ticks: Vec<(f64, Text)>,
    is_log: bool,
    start_px: f64,
    end_px: f64,
}

impl Scale {
    /// Whether the value has a place. One that has none is put just off the low end.
    pub fn shows(&self, value: f64) -> bool {
        value.is_finite() && (!self.is_log || value > 0.0)
    }

    pub fn px(&self, value: f64) -> f64 {
        if !self.shows(value) {
            return self.start_px - (INSET_PX - 1.0).copysign(self.end_px - self.start_px);
        }
        let warp = |value: f64| if self.is_log { value.log10() } else { value };
        let (low, high) = (warp(self.ticks[0].0), warp(self.ticks[self.ticks.len() - 1].0));
        self.start_px + (warp(value) - low) / (high - low) * (self.end_px - self.start_px)
    }

    /// A horizontal scale from `left_px` to as near the right edge as its last label allows.
    pub fn across(
        axis: &Axis,
        values: impl Iterator<Item = f64> + Clone,
        (left_px, right_px): (f64, f64),
        canvas: &Canvas,
    ) -> Self {
        let fit =
            |ends| axis.scale(values.clone(), ends, |label| label.width_px().max(26.0) + 14.0);
        let widest = fit((left_px, right_px)).widest_label_px();
        let overhang = widest / 2.0 + 4.0 - INSET_PX;
        fit((left_px.max(overhang), right_px.min(canvas.width_px - overhang)))
    }

    pub fn widest_label_px(&self) -> f64 {
        self.ticks.iter().map(|(_, label)| label.width_px()).fold(0.0, f64::max)
    }

    /// Where a horizontal scale's line starts and ends.
    pub fn ends_px(&self) -> (f64, f64) {
        (self.start_px - INSET_PX, self.end_px + INSET_PX)
    }

    /// The path of vertical lines at a horizontal scale's ticks.
    fn uprights(&self, top: f64, bottom: f64) -> String {
        let line = |(value, _): &(f64, Text)| through([top, bottom].map(|y| (self.px(*value), y)));
        self.ticks.iter().map(line).collect()
    }

    pub fn draw_grid(&self, canvas: &mut Canvas, top: f64, bottom: f64) {
        canvas.stroke(&self.uprights(top, bottom), GRID, 1.0, None);
    }

    /// Adds a horizontal scale's line, labels and title at the bottom.
    pub fn draw_below(&self, canvas: &mut Canvas) {
        let (y, (left, right)) = (canvas.bottom_px, self.ends_px());
        let line = through([(left, y), (right, y)]) + &self.uprights(y, y + 4.0);
        canvas.stroke(&line, INK, 1.0, None);
        for (value, label) in &self.ticks {
            canvas.text((self.px(*value), y + 16.0), Anchor::Middle, label.clone());
        }
        canvas.bottom_px += LINE_PX + 9.0;
        canvas.footer(f64::midpoint(left, right), &self.title);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn scale(unit: Unit, values: [f64; 2]) -> Scale {
        Axis::new("", unit).scale(values.into_iter(), (0.0, 300.0), |_| 45.0)
    }

    #[test]
    fn ticks_are_round_and_say_what_they_mark() {
        let check = |unit, values, labels: &str| {
            let ticks = scale(unit, values).ticks.into_iter().map(|(_, label)| label);
            assert_eq!(ticks.collect_vec(), labels.split(' ').map(Text::from).collect_vec());
        };
        check(Unit::Whole, [19.0, 22.0], "19 20 21 22");
        check(Unit::Whole, [0.0, 1e5], "0 20,000 40,000 60,000 80,000 100,000");
        check(Unit::Real, [0.21, 0.39], "0.20 0.25 0.30 0.35 0.40");
        check(Unit::Real, [0.0, 1.5e9], "0 5e8 1.0e9 1.5e9");
        check(Unit::Share, [0.0, 1.0], "0% 20% 40% 60% 80% 100%");
        check(Unit::Bytes, [0.0, 5.0 * 1048576.0], "0 1 2 3 4 5");
        check(Unit::Log, [10.0, 3000.0], "10 100 1,000 10,000");
    }

    #[test]
    fn a_rare_loss_stands_where_its_logarithm_says() {
        let scale = scale(Unit::Log, [1e-12, 1e-6]);
        assert!((scale.px(1e-9) - 150.0).abs() < 1e-9);
        assert!(!scale.shows(0.0));
        assert!(scale.px(0.0) < scale.px(1e-12));
    }

    #[test]
    fn any_values_lie_on_their_scale() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..2000 {
            let low = 10f64.powf(rng.random_range(-300.0..290.0));
            let values = [low, low * (1.0 + 10f64.powf(rng.random_range(-18.0..9.0)))];
            for unit in [Unit::Real, Unit::Whole, Unit::Share, Unit::Bytes, Unit::Log] {
                let at = values.map(|value| scale(unit, values).px(value));
                assert!(
                    at.iter().all(|at| (8.0..=292.0).contains(at)),
                    "{values:?} {unit:?} {at:?}"
                );
            }
        }
    }
}
