//! What the repairs of plain trials cost: bytes sent and read, and a histogram of their times.
//!
//! The histogram is log-linear: a time's bin is the exponent and the first bits of its mantissa. So
//! its size does not grow with the trials, and two histograms add up exactly bin by bin.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::download::Download;
use crate::sim::Interval;
use crate::system::NodeId;

/// The bits of a mantissa that tell repair times apart: bins are at most 1/16 wide.
const BIN_BITS: u32 = 4;
/// A sample gives a quantile only if this many of its repairs lie beyond it.
const LEAST_REPAIRS_BEYOND: f64 = 10.0;

/// What repairs cost.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Usage {
    pub repairs: u64,
    pub fallbacks: u64,
    pub restarts: u64,
    pub read_bytes: f64,
    pub cross_rack_bytes: f64,
    /// By node.
    pub sent_bytes: Vec<f64>,
    pub received_bytes: Vec<f64>,
    /// What the completed repairs fetched, fallbacks aside.
    pub regular_bytes: f64,
    /// What those same repairs rebuilt.
    pub rebuilt_bytes: f64,
    longest_seconds: f64,
    /// The count and total of the repair times in each bin.
    times: BTreeMap<u32, (u64, f64)>,
}

impl Usage {
    /// Nothing booked yet, on `n` nodes.
    pub fn new(n: usize) -> Self {
        Self { sent_bytes: vec![0.0; n], received_bytes: vec![0.0; n], ..Self::default() }
    }
    /// Books the bytes that a download has moved, and returns them.
    pub fn book_bytes(&mut self, newcomer: NodeId, download: &Download) -> f64 {
        let (mut bytes, mut relayed_bytes) = (0.0, 0.0);
        for part in download.done() {
            self.sent_bytes[part.helper.index()] += part.sent_bytes;
            self.read_bytes += part.read_bytes;
            if part.crosses_racks {
                self.cross_rack_bytes += part.sent_bytes;
            }
            if part.receiver == newcomer {
                bytes += part.sent_bytes;
            } else {
                self.received_bytes[part.receiver.index()] += part.sent_bytes;
                relayed_bytes += part.sent_bytes;
            }
        }
        self.received_bytes[newcomer.index()] += bytes;
        bytes + relayed_bytes
    }

    /// Books an attempt that ended because one of its helpers was given up.
    pub fn give_up(&mut self, newcomer: NodeId, download: &Download, is_resumed: bool) {
        self.book_bytes(newcomer, download);
        self.restarts += u64::from(!is_resumed);
    }

    /// Books a repair that was completed `seconds` after its newcomer arrived.
    pub fn complete(
        &mut self,
        newcomer: NodeId,
        download: &Download,
        rebuilt_bytes: f64,
        seconds: f64,
    ) {
        let bytes = self.book_bytes(newcomer, download);
        self.repairs += 1;
        if download.is_fallback {
            self.fallbacks += 1;
        } else {
            self.regular_bytes += bytes;
            self.rebuilt_bytes += rebuilt_bytes;
        }
        self.longest_seconds = self.longest_seconds.max(seconds);
        let bin = (seconds as f32).to_bits() >> (f32::MANTISSA_DIGITS - 1 - BIN_BITS);
        self.add_to_bin(bin, 1, seconds);
    }

    pub fn repair_times(&self) -> Option<RepairTimes> {
        let quantile = |share: f64| self.time_at_rank(share * self.repairs as f64);
        Some(RepairTimes {
            mean: self.times.values().map(|(_, seconds)| seconds).sum::<f64>()
                / self.repairs as f64,
            median: quantile(0.5)?,
            p90: quantile(0.9)?,
            p99: quantile(0.99)?,
            max: self.longest_seconds,
            median_interval: self.quantile_interval(0.5),
            p90_interval: self.quantile_interval(0.9),
            p99_interval: self.quantile_interval(0.99),
        })
    }

    /// The time of the repair at this rank, from the quickest. It is given as the mean of its bin,
    /// which is exact where times are all alike.
    fn time_at_rank(&self, rank: f64) -> Option<f64> {
        let mut to_go = rank;
        for &(count, seconds) in self.times.values() {
            to_go -= count as f64;
            if to_go <= 0.0 {
                return Some(seconds / count as f64);
            }
        }
        None
    }

    /// The distribution-free interval of a quantile, between two order statistics. The number of
    /// repairs below the true quantile is binomial, and is taken to be normal.
    fn quantile_interval(&self, share: f64) -> Option<Interval> {
        let rank = share * self.repairs as f64;
        if self.repairs as f64 - rank < LEAST_REPAIRS_BEYOND {
            return None;
        }
        let margin = 1.96 * (rank * (1.0 - share)).sqrt();
        Some(Interval {
            estimate: self.time_at_rank(rank)?,
            low: self.time_at_rank((rank - margin).floor())?,
            high: self.time_at_rank((rank + margin).ceil() + 1.0)?,
        })
    }

    fn add_to_bin(&mut self, bin: u32, count: u64, seconds: f64) {
        let bin = self.times.entry(bin).or_default();
        *bin = (bin.0.saturating_add(count), bin.1 + seconds);
    }

    pub fn add(&mut self, other: &Self) {
        add_counts([
            (&mut self.repairs, other.repairs),
            (&mut self.fallbacks, other.fallbacks),
            (&mut self.restarts, other.restarts),
        ]);
        self.read_bytes += other.read_bytes;
        self.cross_rack_bytes += other.cross_rack_bytes;
        self.regular_bytes += other.regular_bytes;
        self.rebuilt_bytes += other.rebuilt_bytes;
        let sent = self.sent_bytes.iter_mut().zip(&other.sent_bytes);
        let received = self.received_bytes.iter_mut().zip(&other.received_bytes);
        sent.chain(received).for_each(|(bytes, more)| *bytes += more);
        self.longest_seconds = self.longest_seconds.max(other.longest_seconds);
        for (&bin, &(count, seconds)) in &other.times {
            self.add_to_bin(bin, count, seconds);
        }
    }
}

/// The spread of the repair times that were seen, in seconds. Quantiles are those of the sample, to
/// within 7%. Only one that has an interval says anything of other repairs.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RepairTimes {
    /// The mean.
    pub mean: f64,
    /// Half the repairs took no longer.
    pub median: f64,
    /// Nine in ten took no longer.
    pub p90: f64,
    /// 99 in 100 took no longer.
    pub p99: f64,
    /// The longest seen.
    pub max: f64,
    /// The 95% interval of the median; `None` if the repairs seen are too few to give it.
    pub median_interval: Option<Interval>,
    /// The same for `p90`.
    pub p90_interval: Option<Interval>,
    /// The same for `p99`.
    pub p99_interval: Option<Interval>,
}

/// Adds each pair's second count to its first. It saturates, since a slice that is read from a file
/// may hold anything.
pub(super) fn add_counts<const COUNTS: usize>(pairs: [(&mut u64, u64); COUNTS]) {
    pairs.into_iter().for_each(|(count, more)| *count = count.saturating_add(more));
}
