//! A fleet's hosts as some input lists them, before defaults fill in what it leaves out.

use crate::fleet::Reliability;
use crate::sim::lifetime::Outages;

/// A speed in bytes per second. `None` is no limit.
pub(super) type Speed = Option<f64>;

/// One host, or several that are alike.
#[derive(Debug, Clone, Default)]
pub(super) struct ListedHost {
    pub name: Option<String>,
    pub count: usize,
    pub rack: Option<String>,
    pub link: Option<Speed>,
    pub reliability: Option<Reliability>,
    pub disks: Vec<ListedDisks>,
}

/// Some disks of one host that are alike.
#[derive(Debug, Clone, Default)]
pub(super) struct ListedDisks {
    pub count: usize,
    pub name: Option<String>,
    /// Ceph's device class, such as `ssd`.
    pub class: Option<String>,
    pub keys: DiskKeys,
}

/// What is said of a disk. `None` is what is not.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct DiskKeys {
    pub bytes: Option<u64>,
    pub speed: Option<Speed>,
    /// It is infinite for a disk that never fails.
    pub mean_life_seconds: Option<f64>,
    pub weibull_shape: Option<f64>,
    pub outages: Option<Outages>,
}

impl DiskKeys {
    /// These keys, with `others` for those that are not given.
    pub fn or(self, others: Self) -> Self {
        Self {
            bytes: self.bytes.or(others.bytes),
            speed: self.speed.or(others.speed),
            mean_life_seconds: self.mean_life_seconds.or(others.mean_life_seconds),
            weibull_shape: self.weibull_shape.or(others.weibull_shape),
            outages: self.outages.or(others.outages),
        }
    }
}
