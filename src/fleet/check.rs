//! Refuses settings that make no sense or are past the limits, before any work is done.

use super::settings::{Data, Domain, MAX_DISKS, Placement, Reliability, Settings};
use crate::sim::SimError;
use crate::sim::lifetime::{MAX_DURATION_SECONDS, MAX_TRIALS, require};

/// Sums of bytes stay within 64 bits.
const MAX_RAW_BYTES: u128 = 1 << 63;

fn is_positive(amount: f64) -> bool {
    amount > 0.0 && amount.is_finite()
}

impl Settings {
    pub(super) fn check(&self) -> Result<(), SimError> {
        self.check_hardware()?;
        self.check_placement()?;
        self.check_failures()?;
        self.check_times()?;
        require(!self.schemes.is_empty(), "fleet.ec", || "give at least one scheme".to_owned())?;
        let is_count = self.trials.is_none_or(|trials| (1..=MAX_TRIALS).contains(&trials));
        require(is_count, "lifetime.trials", || format!("`trials` must be from 1 to {MAX_TRIALS}"))
    }

    fn check_hardware(&self) -> Result<(), SimError> {
        let disk_count = self.disks().count();
        require(disk_count <= MAX_DISKS, "fleet.hosts", || {
            format!(
                "the fleet has {disk_count} disks, and the limit is {MAX_DISKS}; simulate one pool of it"
            )
        })?;
        let has_disks = disk_count > 0
            && self.hosts.iter().all(|host| !host.disks.is_empty())
            && self.disks().all(|disk| disk.bytes > 0);
        require(has_disks, "fleet.hosts", || {
            "a fleet needs hosts, and each host needs disks with a size above 0".to_owned()
        })?;
        let raw_bytes: u128 = self.disks().map(|disk| u128::from(disk.bytes)).sum();
        require(raw_bytes <= MAX_RAW_BYTES, "fleet.hosts", || {
            "the disks add up to more than 9 EB; check the unit of `disk`".to_owned()
        })?;
        let links = self.hosts.iter().map(|host| host.link_bytes_per_second);
        let speeds = self.disks().map(|disk| disk.bytes_per_second).chain(links);
        let mut speeds = speeds.chain([self.rack_bytes_per_second]).flatten();
        require(speeds.all(is_positive), "fleet.hosts", || {
            "every speed must be above 0".to_owned()
        })?;
        let describes_racks =
            self.rack_bytes_per_second.is_some() || self.rack_reliability != Reliability::default();
        let has_racks = self.hosts.iter().any(|host| host.rack.is_some());
        require(has_racks || !describes_racks, "lifetime.racks", || {
            "no host is in a rack; give the hosts a `rack`, or their number as `fleet.racks`"
                .to_owned()
        })
    }

    fn check_placement(&self) -> Result<(), SimError> {
        let is_amount = match self.data {
            Data::Fill(share) => share > 0.0 && share <= 1.0,
            Data::Bytes(bytes) => bytes > 0,
        };
        require(is_amount, "fleet.fill", || {
            "`fill` must be above 0 and at most 100%, and `data` above 0".to_owned()
        })?;
        require(self.groups != Some(0), "fleet.groups", || {
            "`groups` must be 1 or more".to_owned()
        })?;
        let is_rule = self.per_domain == 1 || (self.per_domain > 1 && self.domain != Domain::Disk);
        require(is_rule, "fleet.per_domain", || {
            "`per_domain` must be 1 or more, and 1 where the domain is the disk".to_owned()
        })?;
        let are_all_in_racks = self.hosts.iter().all(|host| host.rack.is_some());
        require(self.domain != Domain::Rack || are_all_in_racks, "fleet.domain", || {
            "the domain is the rack, but some host is in none; give every host a `rack`, their number as `fleet.racks`, or the type of Ceph's buckets that are racks as `fleet.rack_bucket`".to_owned()
        })?;
        match &self.placement {
            Placement::Copyset { scatter } => {
                require(*scatter > 0, "fleet.scatter", || "`scatter` must be 1 or more".to_owned())
            }
            Placement::Map(groups) => {
                require(!groups.is_empty(), "fleet.placement", || {
                    "the map has no group".to_owned()
                })?;
                let agrees = self.groups.is_none_or(|count| count == groups.len());
                require(agrees, "fleet.groups", || {
                    format!("the map has {} groups; leave `groups` out", groups.len())
                })
            }
            Placement::Random | Placement::Clustered => Ok(()),
        }
    }

    fn check_failures(&self) -> Result<(), SimError> {
        let of_hosts = self.hosts.iter().map(|host| host.reliability);
        let mut all = self
            .disks()
            .map(|disk| disk.reliability)
            .chain(of_hosts)
            .chain([self.rack_reliability]);
        require(all.clone().all(|it| it.as_hardware().is_valid()), "fleet.hosts", || {
            "lives and outages need times above 0, and a Weibull shape from 0.2 to 20".to_owned()
        })?;
        let can_fail = all.any(Reliability::can_fail);
        require(can_fail || self.burst.is_some(), "fleet.hosts", || {
            "nothing in the fleet ever fails; give the disks an `afr` above 0, as in \"2%\""
                .to_owned()
        })?;
        if let Some(burst) = self.burst {
            let hosts = self.hosts.len();
            let is_burst =
                (1..=hosts).contains(&burst.hosts) && burst.every_seconds.is_none_or(is_positive);
            require(is_burst, "fleet.burst", || {
                format!("a burst takes from 1 to all {hosts} hosts, and `every` must be above 0")
            })?;
        }
        require((0.0..1.0).contains(&self.unreadable_per_bit), "lifetime.unreadable", || {
            "`unreadable` is a chance per bit, such as 1e-15".to_owned()
        })?;
        let are_times = self.bad_sectors.is_none_or(|sectors| {
            is_positive(sectors.every_seconds) && sectors.scrub_seconds.is_none_or(is_positive)
        });
        require(are_times, "fleet.bad_sectors", || "`every` and `scrub` must be above 0".to_owned())
    }

    fn check_times(&self) -> Result<(), SimError> {
        let is_time = |seconds: f64| (0.0..=MAX_DURATION_SECONDS).contains(&seconds);
        let is_duration = self.duration_seconds >= 1.0 && is_time(self.duration_seconds);
        require(is_duration, "lifetime.duration", || {
            "`duration` must be from a second to 10,000 years".to_owned()
        })?;
        require(is_time(self.timeout_seconds), "lifetime.timeout", || {
            "`timeout` must be from 0 to 10,000 years".to_owned()
        })?;
        require(is_time(self.replace_seconds), "fleet.replace", || {
            "`replace` must be from 0 to 10,000 years".to_owned()
        })?;
        let is_repair_time = self.repair_seconds.is_none_or(|it| it >= 1e-3 && is_time(it));
        require(is_repair_time, "lifetime.repair_time", || {
            "`repair_time` must be from a millisecond to 10,000 years".to_owned()
        })?;
        let has_pace = self.repair_seconds.is_some()
            || self.rack_bytes_per_second.is_some()
            || self.disks().any(|disk| disk.bytes_per_second.is_some())
            || self.hosts.iter().any(|host| host.link_bytes_per_second.is_some());
        require(has_pace, "fleet.hosts", || {
            "every speed is unlimited, so nothing says how long a repair takes; give a `disk_speed`, a `link` or `lifetime.repair_time`".to_owned()
        })
    }
}
