//! The fleet against closed forms, against plain counting, against `lifetime`, and against naive
//! references. Cases are written as scenarios, as a user would give them.

mod agreement;
mod closed_forms;
mod mechanics;
mod placements;

use super::{Fleet, Settings};
use crate::gf::Kernel;
use crate::scenario::Source;
use crate::sim::Interval;

const HOUR_SECONDS: f64 = 3600.0;

/// `keys` are lines of TOML with dotted keys. No advice is asked for.
fn settings(keys: &str) -> Settings {
    let scenario = Source::from_text("test", keys).parse_for_fleet().unwrap();
    Settings { gives_advice: false, ..scenario.fleet_settings(Kernel::default()).unwrap() }
}

fn study(keys: &str) -> Fleet {
    super::run(&settings(keys)).unwrap()
}

fn covers(interval: Interval, value: f64) -> bool {
    (interval.low..=interval.high).contains(&value)
}

/// That two estimates differ by no more than about three standard errors, and that this says much.
#[track_caller]
fn assert_agree(case: &str, first: Interval, second: Interval, most_relative_error: f64) {
    let half_width = |it: Interval| (it.high - it.low) / 2.0;
    let error = half_width(first).hypot(half_width(second));
    let ratio = first.estimate / second.estimate;
    println!(
        "{case}: {:.4e} against {:.4e}, ratio {ratio:.3} ± {:.3}",
        first.estimate,
        second.estimate,
        error / second.estimate
    );
    assert!(
        (first.estimate - second.estimate).abs() <= 1.5 * error,
        "{case}: {first:?} {second:?}"
    );
    assert!(
        error <= most_relative_error * second.estimate,
        "{case} is vague: {first:?} {second:?}"
    );
}
