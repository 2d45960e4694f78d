//! What a study of a fleet is asked.

use serde::Serialize;

use crate::repair::{HelperPolicy, Planner};
use crate::sim::lifetime::{Hardware, Outages, YEAR_SECONDS};
use crate::text::DAY_SECONDS;

/// The most disks in a fleet.
pub const MAX_DISKS: usize = 100_000;
/// The most shards of all groups together.
pub const MAX_SHARDS: usize = 20_000_000;

/// The fleet, the codes to run on it, how it is repaired, and how hard to look.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// Fixes every random choice, the placement included.
    pub seed: u64,
    /// The hosts with their disks. Disks are numbered from 1, host by host.
    pub hosts: Vec<Host>,
    /// How each rack that the hosts name fails.
    pub rack_reliability: Reliability,
    /// What repair may use of each rack's uplink, each way.
    pub rack_bytes_per_second: Option<f64>,
    /// The codes. All hold the data that [`Self::data`] comes to under the first.
    pub schemes: Vec<Scheme>,
    /// How helpers are chosen where a code's helpers send unequal amounts.
    pub helpers: HelperPolicy,
    /// How much the fleet holds.
    pub data: Data,
    /// The groups that the data is cut into. `None` makes about 100 shards to a disk.
    pub groups: Option<usize>,
    /// Which disks each group lies on.
    pub placement: Placement,
    /// The failure domain.
    pub domain: Domain,
    /// The most shards of one group in one domain.
    pub per_domain: usize,
    /// Where lost shards are rebuilt.
    pub rebuild: Rebuild,
    /// From a failure until it is acted on. An outage that lasts longer counts as a failure.
    pub timeout_seconds: f64,
    /// From then until an empty disk stands in the slot.
    pub replace_seconds: f64,
    /// How long each shard's repair takes, or `None` if that follows from the speeds.
    pub repair_seconds: Option<f64>,
    /// Hosts that are destroyed together.
    pub burst: Option<Burst>,
    /// The chance that a bit which a repair reads cannot be read.
    pub unreadable_per_bit: f64,
    /// Sectors that go bad unseen.
    pub bad_sectors: Option<BadSectors>,
    /// How long the data must last.
    pub duration_seconds: f64,
    /// `None` runs until the estimates are tight or a budget of work is spent.
    pub trials: Option<u64>,
    /// Whether rare losses are estimated by forcing failures.
    pub allows_splitting: bool,
    /// Whether changes to the fleet are tried, to find the one that helps most.
    pub gives_advice: bool,
    /// What a scenario left unsaid, for the result to repeat.
    pub(crate) defaults: Vec<Assumed>,
    /// What was doubtful in reading it.
    pub(crate) warnings: Vec<String>,
}

/// A machine and its disks.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Host {
    /// What results call it, in place of its number.
    pub name: Option<String>,
    /// The rack that it stands in.
    pub rack: Option<String>,
    /// At least one.
    pub disks: Vec<Disk>,
    /// What repair may use of its link, each way. `None` is no limit.
    pub link_bytes_per_second: Option<f64>,
    /// How it fails as a whole, which loses all its disks.
    pub reliability: Reliability,
}

/// One disk.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Disk {
    /// What results call it, beside its number.
    pub name: Option<String>,
    /// What it holds.
    pub bytes: u64,
    /// What repair may use of its speed, for reads and writes together. `None` is no limit.
    pub bytes_per_second: Option<f64>,
    /// How it fails.
    pub reliability: Reliability,
}

/// How a disk, a host or a rack fails. The default never does.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Reliability {
    /// The mean time until it fails for good.
    pub mean_life_seconds: Option<f64>,
    /// 1 is a constant failure rate; below 1 the young fail more, above 1 the old.
    pub weibull_shape: f64,
    /// Its passing outages.
    pub outages: Option<Outages>,
}

/// A code, on a stripe of its own.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Scheme {
    /// What results call it.
    pub name: String,
    /// Its repairs. Each node of its system is one shard of a group.
    pub planner: Planner,
}

/// An amount of data, before coding.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Data {
    /// This share of what the placement can hold.
    Fill(f64),
    /// So many bytes.
    Bytes(u64),
}

/// Which disks the groups lie on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placement {
    /// Any that the rule allows, chosen so that the disks fill evenly.
    Random,
    /// Fixed sets that share no disk, as in RAID.
    Clustered,
    /// Few enough sets that each disk shares groups with about `scatter` others.
    Copyset {
        /// The scatter width.
        scatter: usize,
    },
    /// These groups. A scheme with another number of shards is placed at random.
    Map(Vec<Group>),
}

/// One group of a given map.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Group {
    /// What results call it, in place of its number.
    pub name: Option<String>,
    /// The number of each shard's disk. A shard with none gets one that the rule allows.
    pub disks: Vec<Option<usize>>,
}

/// A kind of part that fails as one, and so should hold few shards of any group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Domain {
    /// A disk.
    Disk,
    /// A host, with its disks.
    Host,
    /// A rack, with its hosts.
    Rack,
}

/// Where a lost shard is rebuilt.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Rebuild {
    /// On free space of another disk that the rule allows.
    SpareSpace,
    /// On the disk that replaces the lost one.
    Replacement,
}

/// An event, such as a power cut, that destroys hosts picked at random.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Burst {
    /// How many.
    pub hosts: usize,
    /// The mean time between two bursts. With `None` they never come, and one is only judged.
    pub every_seconds: Option<f64>,
}

/// Latent sector errors: sectors that go bad, and stay so until something reads them.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BadSectors {
    /// The mean time between two on one disk.
    pub every_seconds: f64,
    /// The time in which a scrub reads all data once, and mends what it finds.
    pub scrub_seconds: Option<f64>,
}

/// A value that the input did not give.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Assumed {
    /// The scenario key that would give it.
    pub key: &'static str,
    /// What was taken, as that key would be written.
    pub value: String,
}

impl Settings {
    /// One year at 80% full, in random groups with a shard to a host. A failure is acted on after
    /// ten minutes, by rebuilding onto spare space, and the disk is replaced after a day.
    pub fn new(hosts: Vec<Host>, schemes: Vec<Scheme>) -> Self {
        Self {
            seed: 1,
            hosts,
            rack_reliability: Reliability::default(),
            rack_bytes_per_second: None,
            schemes,
            helpers: HelperPolicy::Random,
            data: Data::Fill(0.8),
            groups: None,
            placement: Placement::Random,
            domain: Domain::Host,
            per_domain: 1,
            rebuild: Rebuild::SpareSpace,
            timeout_seconds: 600.0,
            replace_seconds: DAY_SECONDS,
            repair_seconds: None,
            burst: None,
            unreadable_per_bit: 0.0,
            bad_sectors: None,
            duration_seconds: YEAR_SECONDS,
            trials: None,
            allows_splitting: true,
            gives_advice: true,
            defaults: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub(crate) fn disks(&self) -> impl Iterator<Item = &Disk> + Clone {
        self.hosts.iter().flat_map(|host| &host.disks)
    }

    pub(super) fn can_hosts_fail(&self) -> bool {
        self.hosts.iter().any(|host| host.reliability.can_fail())
    }

    pub(super) fn has_sector_errors(&self) -> bool {
        self.unreadable_per_bit > 0.0 || self.bad_sectors.is_some()
    }

    pub(super) fn bursts_per_second(&self) -> f64 {
        self.burst.and_then(|burst| burst.every_seconds).map_or(0.0, f64::recip)
    }
}

impl Host {
    /// A host in no rack, which has no limit on its link and fails only disk by disk.
    pub fn new(disks: Vec<Disk>) -> Self {
        Self { disks, ..Self::default() }
    }
}

impl Disk {
    /// A disk that gives repair so many `bytes_per_second`.
    pub fn new(bytes: u64, bytes_per_second: f64, reliability: Reliability) -> Self {
        Self { name: None, bytes, bytes_per_second: Some(bytes_per_second), reliability }
    }
}

impl Reliability {
    /// A constant rate of so many failures a year, such as 0.02, and no outages.
    pub fn from_afr(failures_per_year: f64) -> Self {
        let life_seconds = YEAR_SECONDS / failures_per_year;
        let mean_life_seconds = if life_seconds.is_infinite() { None } else { Some(life_seconds) };
        Self { mean_life_seconds, ..Self::default() }
    }

    pub(crate) fn of(hardware: Hardware) -> Self {
        let Hardware { mean_life_seconds, weibull_shape, outages, .. } = hardware;
        Self { mean_life_seconds, weibull_shape, outages }
    }

    pub(super) fn can_fail(self) -> bool {
        self.mean_life_seconds.is_some() || self.outages.is_some()
    }

    pub(super) fn as_hardware(self) -> Hardware {
        let Self { mean_life_seconds, weibull_shape, outages } = self;
        Hardware { mean_life_seconds, weibull_shape, outages, ..Hardware::default() }
    }
}

impl Default for Reliability {
    fn default() -> Self {
        Self::of(Hardware::default())
    }
}

impl Scheme {
    /// The code of `planner`, under this name.
    pub fn new(name: impl Into<String>, planner: Planner) -> Self {
        Self { name: name.into(), planner }
    }
}

impl Placement {
    /// What scenarios and results call it.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Random => "random",
            Self::Clustered => "clustered",
            Self::Copyset { .. } => "copyset",
            Self::Map(_) => "map",
        }
    }
}

impl Group {
    /// A group on the disks with these numbers.
    pub fn new(disks: impl IntoIterator<Item = usize>) -> Self {
        Self { name: None, disks: disks.into_iter().map(Some).collect() }
    }
}

impl Domain {
    /// What scenarios and results call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Disk => "disk",
            Self::Host => "host",
            Self::Rack => "rack",
        }
    }
}

impl Burst {
    /// So many `hosts` at once, on average once in `every_seconds`.
    pub fn new(hosts: usize, every_seconds: Option<f64>) -> Self {
        Self { hosts, every_seconds }
    }
}

impl BadSectors {
    /// One on each disk in `every_seconds`, with a scrub in every `scrub_seconds`.
    pub fn new(every_seconds: f64, scrub_seconds: Option<f64>) -> Self {
        Self { every_seconds, scrub_seconds }
    }
}
