//! Timing two contestants in turns, so that noise hits both alike.

use std::time::Instant;

const TURN_SECONDS: f64 = 0.01;
const RACE_SECONDS: f64 = 0.4;
const MIN_ROUNDS: usize = 5;

/// Medians over the rounds of a race.
pub struct Race {
    pub our_seconds: f64,
    pub their_seconds: f64,
    /// Their time over ours, round by round.
    pub ratio: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Ours,
    Theirs,
}

pub fn pool(threads: usize) -> rayon::ThreadPool {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started")
}

/// The mean time of a call over one turn.
pub fn turn(mut call: impl FnMut()) -> f64 {
    let (started, mut calls) = (Instant::now(), 0u32);
    while calls == 0 || started.elapsed().as_secs_f64() < TURN_SECONDS {
        (0..=calls / 2).for_each(|_| call());
        calls += calls / 2 + 1;
    }
    started.elapsed().as_secs_f64() / f64::from(calls)
}

/// `call` runs the side it is given, so that both can use the same buffers.
pub fn race(mut call: impl FnMut(Side)) -> Race {
    let (started, mut rounds) = (Instant::now(), Vec::new());
    while rounds.len() < MIN_ROUNDS || started.elapsed().as_secs_f64() < RACE_SECONDS {
        rounds.push((turn(|| call(Side::Ours)), turn(|| call(Side::Theirs))));
    }
    Race {
        our_seconds: median(rounds.iter().map(|round| round.0)),
        their_seconds: median(rounds.iter().map(|round| round.1)),
        ratio: median(rounds.iter().map(|(ours, theirs)| theirs / ours)),
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn table(title: &str, header: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", header.join(" | "), "---|".repeat(header.len()));
}
