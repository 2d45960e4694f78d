//! Where a lost shard is rebuilt, and when a displaced one goes home.

use rand::RngExt;

use super::state::{Change, World};
use super::strays::{Repair, State, StrayId};
use crate::fleet::ordered::Ordered;
use crate::fleet::settings::Rebuild;
use crate::fleet::topology::Device;

/// So many disks are drawn at random before all that the rule allows are looked at.
const MAX_DRAWS: usize = 24;
/// Of so many that could take a shard, the least burdened does. A few choices even the load out far
/// better than one, and more add little.
const CHOICES: usize = 3;

impl World<'_> {
    /// Starts the repairs that can now start, and sends home the shards whose disks are refilled.
    pub(super) fn review_strays(&mut self) {
        self.scratch.count_scan(2 * self.strays.table_len());
        let mut due = self.strays.ids_where(|stray| match stray.state {
            State::Lost { detected_at } => detected_at <= self.now,
            State::Rebuilding(_) => false,
            State::Displaced(_) => self.refilled_at[self.home(stray).index()] <= self.now,
        });
        // Those that go home free space which the others may need.
        due.sort_by_key(|&id| self.strays[id].is_missing());
        for id in due {
            let group = self.strays[id].group;
            if self.strays[id].is_missing() {
                self.start_repair(id, None);
            } else {
                self.send_home(id);
            }
            // Even a loss whose repair cannot start makes the group's other repairs more urgent.
            self.reroute(group);
        }
    }

    pub(super) fn send_home(&mut self, id: StrayId) {
        let (group, position) = (self.strays[id].group, self.strays[id].position);
        self.release_space(id);
        self.strays.remove(id);
        self.record.usage.returned_bytes += self.model.shard_bytes(position);
        self.changes.push((group, Change::Moved));
    }

    /// A shard that no disk can take stays lost. With `within`, spare space is looked for only there.
    pub(super) fn start_repair(&mut self, id: StrayId, within: Option<Device>) {
        let (home, position) = (self.home(&self.strays[id]), self.strays[id].position);
        let spare = match self.model.settings.rebuild {
            Rebuild::SpareSpace => self.find_spare_disk(id, within),
            Rebuild::Replacement => None,
        };
        let target = match spare {
            Some(disk) => {
                for device in self.model.topology.path_to(disk) {
                    self.guest_symbols[device.index()] += self.model.stripe.symbols[position];
                }
                disk
            }
            None if self.is_installed(home) => home,
            None => return,
        };
        let repair = Repair {
            target,
            progress: 0.0,
            progress_per_second: 0.0,
            route: None,
            needs_route: true,
        };
        self.strays[id].state = State::Rebuilding(repair);
        self.disturb();
    }

    fn find_spare_disk(&mut self, id: StrayId, within: Option<Device>) -> Option<Device> {
        let (model, topology, rule) = (self.model, self.model.topology, self.model.rule());
        let (homes, position) =
            (model.layout.homes(self.strays[id].group), self.strays[id].position);
        let taken = self.disks_taken_by_others(id);
        let most_symbols = |disk: Device| topology.bytes(disk) / model.symbol_bytes();
        let can_take = |world: &Self, disk: Device| {
            let symbols = model.layout.symbols_on(disk)
                + world.guest_symbols[disk.index()]
                + model.stripe.symbols[position];
            world.is_installed(disk)
                && !world.is_away(disk)
                && symbols as f64 <= most_symbols(disk)
                && rule.allows(disk, taken.iter().copied())
                && !homes.contains(&disk)
        };

        if let Some(device) = within {
            let disks = topology.disks_of(device).iter().copied();
            self.scratch.count_steps(disks.len());
            return disks
                .filter(|&disk| can_take(self, disk))
                .min_by_key(|&disk| self.burden(disk));
        }
        let mut choices = Vec::with_capacity(CHOICES);
        for _ in 0..MAX_DRAWS {
            self.scratch.count_steps(3);
            let disk = Device::from_index(self.rng.random_range(0..topology.disk_count));
            if can_take(self, disk) {
                choices.push(disk);
                if choices.len() == CHOICES {
                    break;
                }
            }
        }
        if choices.is_empty() {
            let is_open = |&domain: &Device| {
                taken.iter().filter(|&&disk| rule.domain_of(disk) == domain).count()
                    < rule.per_domain
            };
            let disks = rule.domains().filter(is_open).flat_map(|domain| topology.disks_of(domain));
            self.scratch.count_steps(rule.domains().len() + disks.clone().count());
            choices.extend(disks.filter(|&&disk| can_take(self, disk)));
        }
        choices.into_iter().min_by_key(|&disk| self.burden(disk))
    }

    /// How long the disk, its host's link or its rack's uplink would take to receive all the shards
    /// that it has been given, and then how much of the disk those fill.
    fn burden(&self, disk: Device) -> (Ordered, Ordered) {
        let (topology, download_ratio) =
            (self.model.topology, self.model.stripe.usual_download_ratio());
        let guests = |device: Device| self.guest_symbols[device.index()] as f64;
        let time_to_receive = |device: Device| {
            let sent_per_symbol = if device == disk { 1.0 } else { download_ratio };
            guests(device) * sent_per_symbol / topology.bytes_per_second(device)
        };
        let longest = topology.path_to(disk).map(time_to_receive).fold(0.0, f64::max);
        (Ordered::new(longest), Ordered::new(guests(disk) / topology.bytes(disk)))
    }

    /// The disks of the group's other shards. One that has left its home's domain keeps its place
    /// there too, so that the rule still holds when it returns.
    fn disks_taken_by_others(&self, id: StrayId) -> Vec<Device> {
        let (stray, rule) = (&self.strays[id], self.model.rule());
        let mut disks = self.model.layout.homes(stray.group).to_vec();
        for (_, other) in self.strays.of(stray.group) {
            let Some(disk) = other.disk() else { continue };
            if rule.domain_of(disk) == rule.domain_of(self.home(other)) {
                disks[other.position] = disk;
            } else {
                disks.push(disk);
            }
        }
        disks.swap_remove(stray.position);
        disks
    }
}
