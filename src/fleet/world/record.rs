//! What one history has come to so far: its losses, and the cost of its repairs.

use serde::{Deserialize, Serialize};

use super::route::Route;
use crate::fleet::history::Cause;

#[derive(Debug, Clone, Copy, Default)]
pub(in crate::fleet) struct Record {
    pub first_loss_at: Option<f64>,
    /// The shares of the groups in that first loss, by cause.
    pub first_loss_by_cause: [f64; Cause::COUNT],
    /// The data lost in all, in groups.
    pub lost_groups: f64,
    /// The expected number of bad sectors in data that had no redundancy left.
    pub fatal_sectors: f64,
    pub usage: Usage,
}

/// Totals of repair. Bytes include those of repairs that were never finished.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::fleet) struct Usage {
    pub deaths: f64,
    /// Shards rebuilt, by fallbacks too.
    pub repairs: f64,
    pub fallbacks: f64,
    pub sent_bytes: f64,
    pub read_bytes: f64,
    pub cross_rack_bytes: f64,
    /// The shards that were rebuilt by no fallback, and what their repairs send.
    pub regular_rebuilt_bytes: f64,
    pub regular_sent_bytes: f64,
    /// Copied from spare space back to a new disk.
    pub returned_bytes: f64,
}

impl Usage {
    /// Counts a `share` of one shard's repair.
    pub(super) fn count(&mut self, route: &Route, share: f64) {
        self.sent_bytes += share * route.sent_bytes;
        self.read_bytes += share * route.read_bytes;
        self.cross_rack_bytes += share * route.cross_rack_bytes;
    }

    pub(super) fn count_finished(&mut self, route: &Route, shard_bytes: f64) {
        self.repairs += 1.0;
        if route.is_fallback {
            self.fallbacks += 1.0;
        } else {
            self.regular_rebuilt_bytes += shard_bytes;
            self.regular_sent_bytes += route.sent_bytes;
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.deaths += other.deaths;
        self.repairs += other.repairs;
        self.fallbacks += other.fallbacks;
        self.sent_bytes += other.sent_bytes;
        self.read_bytes += other.read_bytes;
        self.cross_rack_bytes += other.cross_rack_bytes;
        self.regular_rebuilt_bytes += other.regular_rebuilt_bytes;
        self.regular_sent_bytes += other.regular_sent_bytes;
        self.returned_bytes += other.returned_bytes;
    }
}
