//! The fleet's hardware as flat tables: which disk is in which host and rack, and how each fails.

use indexmap::IndexSet;
use itertools::Itertools;

use super::settings::{Domain, Settings};
use crate::sim::lifetime::Rates;

/// A disk, a host or a rack. The disks come first, in the order of their numbers, then the hosts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Device(u32);

impl Device {
    pub fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Debug)]
pub(super) struct Topology {
    pub disk_count: usize,
    pub host_count: usize,
    pub rack_count: usize,
    /// For each disk.
    disk_bytes: Vec<f64>,
    host_of: Vec<Device>,
    rack_of: Vec<Option<Device>>,
    /// For each device.
    disks_of: Vec<Vec<Device>>,
    bytes_per_second: Vec<f64>,
    rates: Vec<Rates>,
    names: Vec<Option<String>>,
}

impl Topology {
    pub fn new(settings: &Settings) -> Self {
        let hosts = &settings.hosts;
        let racks: IndexSet<_> = hosts.iter().filter_map(|host| host.rack.as_ref()).collect();
        let (disk_count, host_count) = (settings.disks().count(), hosts.len());
        let mut disks_of = vec![Vec::new(); disk_count + host_count + racks.len()];
        let (mut host_of, mut rack_of) = (Vec::new(), Vec::new());
        for (index, listed) in hosts.iter().enumerate() {
            let host = Device::from_index(disk_count + index);
            let rack = listed.rack.as_ref().and_then(|name| racks.get_index_of(name));
            let rack = rack.map(|index| Device::from_index(disk_count + host_count + index));
            for _ in &listed.disks {
                let disk = Device::from_index(host_of.len());
                for device in [disk, host].into_iter().chain(rack) {
                    disks_of[device.index()].push(disk);
                }
                host_of.push(host);
                rack_of.push(rack);
            }
        }

        let of_disks =
            settings.disks().map(|it| (it.name.clone(), it.bytes_per_second, it.reliability));
        let of_hosts =
            hosts.iter().map(|it| (it.name.clone(), it.link_bytes_per_second, it.reliability));
        let of_racks = racks.iter().map(|&name| {
            (Some(name.clone()), settings.rack_bytes_per_second, settings.rack_reliability)
        });
        let (names, bytes_per_second, rates) = (of_disks.chain(of_hosts).chain(of_racks))
            .map(|(name, speed, reliability)| {
                let rates = Rates::new(&reliability.as_hardware(), settings.timeout_seconds);
                (name, speed.unwrap_or(f64::INFINITY), rates)
            })
            .multiunzip();
        Self {
            disk_count,
            host_count,
            rack_count: racks.len(),
            disk_bytes: settings.disks().map(|disk| disk.bytes as f64).collect(),
            host_of,
            rack_of,
            disks_of,
            bytes_per_second,
            rates,
            names,
        }
    }

    pub fn device_count(&self) -> usize {
        self.disks_of.len()
    }

    pub fn devices(&self) -> impl Iterator<Item = Device> + Clone + use<> {
        (0..self.device_count()).map(Device::from_index)
    }

    /// All disks, all hosts or all racks.
    pub fn all(&self, kind: Domain) -> impl ExactSizeIterator<Item = Device> + Clone + use<> {
        let first_rack = self.disk_count + self.host_count;
        let indices = match kind {
            Domain::Disk => 0..self.disk_count,
            Domain::Host => self.disk_count..first_rack,
            Domain::Rack => first_rack..self.device_count(),
        };
        indices.map(Device::from_index)
    }

    pub fn kind(&self, device: Device) -> Domain {
        if device.index() < self.disk_count {
            Domain::Disk
        } else if device.index() < self.disk_count + self.host_count {
            Domain::Host
        } else {
            Domain::Rack
        }
    }

    pub fn host_of(&self, disk: Device) -> Device {
        self.host_of[disk.index()]
    }

    pub fn rack_of(&self, disk: Device) -> Option<Device> {
        self.rack_of[disk.index()]
    }

    /// The device of this kind that `disk` is part of. A host in no rack stands for its own.
    pub fn domain_of(&self, disk: Device, kind: Domain) -> Device {
        match kind {
            Domain::Disk => disk,
            Domain::Host => self.host_of(disk),
            Domain::Rack => self.rack_of(disk).unwrap_or(self.host_of(disk)),
        }
    }

    /// A disk, its host, and its rack if it has one.
    pub fn path_to(&self, disk: Device) -> impl Iterator<Item = Device> + use<> {
        [disk, self.host_of(disk)].into_iter().chain(self.rack_of(disk))
    }

    pub fn contains(&self, device: Device, disk: Device) -> bool {
        self.domain_of(disk, self.kind(device)) == device
    }

    /// Ascending.
    pub fn disks_of(&self, device: Device) -> &[Device] {
        &self.disks_of[device.index()]
    }

    pub fn bytes(&self, disk: Device) -> f64 {
        self.disk_bytes[disk.index()]
    }

    /// The speed of a disk, or of the link of a host or a rack. It may be infinite.
    pub fn bytes_per_second(&self, device: Device) -> f64 {
        self.bytes_per_second[device.index()]
    }

    pub fn rates(&self, device: Device) -> &Rates {
        &self.rates[device.index()]
    }

    /// Such as `disk 7 (osd.3)`, `host 2` or `rack a`.
    pub fn name(&self, device: Device) -> String {
        let (kind, name) = (self.kind(device), &self.names[device.index()]);
        let first = self.all(kind).next().map_or(0, Device::index);
        let number = device.index() - first + 1;
        match (kind, name) {
            (Domain::Disk, Some(name)) => format!("disk {number} ({name})"),
            (_, Some(name)) => format!("{} {name}", kind.name()),
            (_, None) => format!("{} {number}", kind.name()),
        }
    }
}
