//! One of several slices of a job, for running it on several machines. Items are dealt out
//! round-robin.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// The most batches, however many trials there are, so that the size of a slice's sums is bounded.
const MAX_BATCHES: u64 = 256;

/// Slice I of N, counted from 1. It takes every N-th item, so slices cost about the same.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(into = "String", try_from = "String")]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    /// The one slice that is the whole job.
    pub const WHOLE: Self = Self { number: 1, count: 1 };

    /// Slice `number` of `count`, if 1 ≤ number ≤ count.
    pub fn new(number: u32, count: u32) -> Option<Self> {
        (1..=count).contains(&number).then_some(Self { number, count })
    }

    /// I, counted from 1.
    pub fn number(self) -> u32 {
        self.number
    }

    /// N, the number of slices.
    pub fn count(self) -> u32 {
        self.count
    }

    /// The items of `0..total` that belong to this slice, ascending.
    pub fn items(self, total: u64) -> impl Iterator<Item = u64> + Clone {
        (u64::from(self.number - 1)..total).step_by(self.count as usize)
    }

    /// Its part of `trials`, which are cut into batches of nearly equal size.
    pub(crate) fn batches(self, trials: Range<u64>) -> Vec<Range<u64>> {
        let total = trials.end - trials.start;
        let count = total.min(MAX_BATCHES);
        let start = |batch| trials.start + total * batch / count;
        self.items(count).map(|batch| start(batch)..start(batch + 1)).collect()
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parse = |(number, count): (&str, &str)| {
            Self::new(number.trim().parse().ok()?, count.trim().parse().ok()?)
        };
        let shard = text.split_once('/').and_then(parse);
        shard
            .ok_or_else(|| format!("`{text}` is no slice; write I/N with I from 1 to N, as in 2/8"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}/{}", self.number, self.count)
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
