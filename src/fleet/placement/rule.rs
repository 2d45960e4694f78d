//! The rule for failure domains: a disk holds one shard of a group, and a domain at most so many.

use itertools::Itertools;

use crate::fleet::settings::{Domain, Settings};
use crate::fleet::topology::{Device, Topology};
use crate::sim::SimError;
use crate::sim::lifetime::require;

#[derive(Clone, Copy)]
pub(in crate::fleet) struct Rule<'a> {
    pub topology: &'a Topology,
    pub domain: Domain,
    pub per_domain: usize,
}

impl<'a> Rule<'a> {
    pub fn new(settings: &Settings, topology: &'a Topology) -> Self {
        Self { topology, domain: settings.domain, per_domain: settings.per_domain }
    }

    pub fn domains(&self) -> impl ExactSizeIterator<Item = Device> + Clone + use<> {
        self.topology.all(self.domain)
    }

    pub fn domain_of(&self, disk: Device) -> Device {
        self.topology.domain_of(disk, self.domain)
    }

    /// Whether `disk` may take a shard of a group whose `others` are on these disks.
    pub fn allows(&self, disk: Device, others: impl IntoIterator<Item = Device>) -> bool {
        let (domain, mut room) = (self.domain_of(disk), self.per_domain);
        for other in others {
            if self.domain_of(other) == domain {
                room -= 1;
                if room == 0 || other == disk {
                    return false;
                }
            }
        }
        true
    }

    pub fn is_kept_by(&self, group: &[Device]) -> bool {
        (0..group.len()).all(|last| self.allows(group[last], group[..last].iter().copied()))
    }

    /// The most shards that a group can have.
    fn widest_group(&self) -> usize {
        self.domains().map(|domain| self.topology.disks_of(domain).len().min(self.per_domain)).sum()
    }

    /// Refuses a group of `width` that the fleet cannot take, and says what would do.
    pub fn check(&self, width: usize) -> Result<(), SimError> {
        let disk_count = self.topology.disk_count;
        require(width <= disk_count, "fleet.hosts", || {
            format!(
                "a group has {width} shards, each on its own disk, and the fleet has {disk_count}; add disks, or use a narrower stripe"
            )
        })?;
        require(width <= self.widest_group(), "fleet.domain", || {
            let takes_width = |rule: Self| rule.widest_group() >= width;
            let per_domain =
                (1..width).find(|&per_domain| takes_width(Self { per_domain, ..*self }));
            let has_hosts_enough =
                takes_width(Self { domain: Domain::Host, per_domain: 1, ..*self });
            let smaller = if has_hosts_enough { Domain::Host } else { Domain::Disk };
            let name = self.domain.name();
            format!(
                "a group has {width} shards, but at {} to a {name} the fleet has room for {}; set `fleet.per_domain = {}` or `fleet.domain = \"{}\"`, use a narrower stripe, or add {name}s",
                self.per_domain,
                self.widest_group(),
                per_domain.unwrap_or(width),
                smaller.name(),
            )
        })
    }

    /// The most bytes that any placement can give each of `width` equal shards, over all groups.
    ///
    /// That is the largest S for which the domains have room for `width` × S, where a disk can take
    /// at most S, and a domain at most `per_domain` × S.
    pub fn most_bytes_per_position(&self, width: usize) -> f64 {
        let room = |bytes: f64| -> f64 {
            let cap = self.per_domain as f64 * bytes;
            self.domains().map(|domain| self.room_on_disks(domain, bytes).min(cap)).sum()
        };
        let raw_bytes: f64 =
            self.topology.all(Domain::Disk).map(|it| self.topology.bytes(it)).sum();
        let (mut fits, mut too_much) = (0.0, raw_bytes);
        for _ in 0..f64::MANTISSA_DIGITS + 20 {
            let bytes = f64::midpoint(fits, too_much);
            if room(bytes) >= width as f64 * bytes * (1.0 - 1e-12) {
                fits = bytes;
            } else {
                too_much = bytes;
            }
        }
        fits
    }

    /// The domains that cannot be filled even then, since each holds all that it may of every group.
    pub fn oversized_domains(&self, bytes_per_position: f64) -> Vec<Device> {
        let is_oversized = |&domain: &Device| {
            let usable = self.room_on_disks(domain, bytes_per_position);
            let usable = usable.min(self.per_domain as f64 * bytes_per_position);
            usable < 0.999 * self.room_on_disks(domain, f64::INFINITY)
        };
        self.domains().filter(is_oversized).collect_vec()
    }

    fn room_on_disks(&self, domain: Device, most_bytes_each: f64) -> f64 {
        let disks = self.topology.disks_of(domain).iter();
        disks.map(|&disk| self.topology.bytes(disk).min(most_bytes_each)).sum()
    }
}
