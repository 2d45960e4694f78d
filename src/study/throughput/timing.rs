//! The clock of a benchmark.

use std::hint::black_box;
use std::time::{Duration, Instant};

const MIN_SAMPLES: usize = 3;
/// Short calls are timed in groups, so that reading the clock does not count.
const MIN_SAMPLE_TIME: Duration = Duration::from_micros(200);
/// A call that takes this long is timed once, as warming up would change nothing.
const LONG_CALL_SECONDS: f64 = 0.5;

/// The time of one call, and what it gave.
pub(super) fn seconds<T>(call: impl FnOnce() -> T) -> (f64, T) {
    let started = Instant::now();
    let outcome = call();
    (started.elapsed().as_secs_f64(), outcome)
}

/// The median time of one call, and what the last call gave. The first calls only warm up.
pub(super) fn median_seconds<T>(time: Duration, mut call: impl FnMut() -> T) -> (f64, T) {
    let started = Instant::now();
    let mut calls = 1u32;
    let mut samples = Vec::new();
    let (first_seconds, mut last) = seconds(&mut call);
    if first_seconds >= LONG_CALL_SECONDS.max(time.as_secs_f64()) {
        return (first_seconds, last);
    }
    while samples.len() < MIN_SAMPLES || started.elapsed() < time {
        let sample_started = Instant::now();
        (0..calls).for_each(|_| last = black_box(call()));
        let taken = sample_started.elapsed();
        if taken < MIN_SAMPLE_TIME {
            calls = calls.saturating_mul(2);
        } else {
            samples.push(taken.as_secs_f64() / f64::from(calls));
        }
    }
    samples.sort_by(f64::total_cmp);
    (samples[samples.len() / 2], last)
}
