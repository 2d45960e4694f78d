//! Max-min fair sharing of disks, host links and rack uplinks, by progressive filling.
//!
//! All flows speed up together until some resource is full. Those that use it keep their rate, and
//! the others go on. So no flow could go faster without slowing one that is no faster than itself.
//! Flows of a lower priority share in the same way what the higher ones leave.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::ordered::Ordered;
use super::topology::{Device, Topology};

/// The rate of a flow that nothing limits. It is finite so that no product with it is undefined.
const UNLIMITED_BYTES_PER_SECOND: f64 = 1e30;
const END: u32 = u32::MAX;

/// A disk, or one direction of the link of a host or a rack.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Resource(u32);

impl Resource {
    /// Reads and writes share it.
    pub fn disk(disk: Device) -> Self {
        Self::out_of(disk)
    }

    pub fn out_of(device: Device) -> Self {
        Self(2 * device.index() as u32)
    }

    pub fn into(device: Device) -> Self {
        Self(2 * device.index() as u32 + 1)
    }

    pub fn device(self) -> Device {
        Device::from_index(self.0 as usize / 2)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a flow asks of one resource.
#[derive(Debug, Clone, Copy)]
pub(super) struct Load {
    pub resource: Resource,
    /// The bytes that pass through it for each byte that is rebuilt.
    pub bytes_per_byte: f32,
}

/// What a flow gets.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allotment {
    pub bytes_per_second: f64,
    /// The full resource that holds it to that.
    pub bottleneck: Option<Resource>,
}

#[derive(Clone, Copy)]
struct Supply {
    free_bytes_per_second: f64,
    /// The sum of the loads of the flows that are still speeding up.
    demand: f64,
    /// How many loads that is.
    load_count: u32,
    /// The start of the list in `Network::users` of all flows that use it.
    first_user: u32,
    /// The last round of sharing that used it. In a later one it starts afresh.
    round: u64,
}

impl Supply {
    /// The rate at which the flows that are still speeding up would fill it.
    fn fair_rate(&self) -> Ordered {
        Ordered::new((self.free_bytes_per_second / self.demand).max(0.0))
    }
}

/// Keeps its tables between rounds, so that a round costs only the resources that its flows use.
pub(super) struct Network<'a> {
    topology: &'a Topology,
    supplies: Vec<Supply>,
    /// Linked lists of a flow and the next entry.
    users: Vec<(u32, u32)>,
    round: u64,
}

impl<'a> Network<'a> {
    pub fn new(topology: &'a Topology) -> Self {
        Self { topology, supplies: Vec::new(), users: Vec::new(), round: 0 }
    }

    /// Starts a round with every resource free.
    pub fn free_all(&mut self) {
        let unused = Supply {
            free_bytes_per_second: 0.0,
            demand: 0.0,
            load_count: 0,
            first_user: END,
            round: 0,
        };
        self.supplies.resize(2 * self.topology.device_count(), unused);
        self.round += 1;
    }

    /// Shares what is still free among `flows`, each of which is its loads.
    pub fn share(&mut self, flows: &[&[Load]]) -> Vec<Allotment> {
        let used = self.add_demands(flows);
        let queued =
            |resource: Resource| Reverse((self.supplies[resource.index()].fair_rate(), resource));
        let mut queue: BinaryHeap<_> = used.into_iter().map(queued).collect();
        let unlimited =
            Allotment { bytes_per_second: UNLIMITED_BYTES_PER_SECOND, bottleneck: None };
        let mut allotments = vec![unlimited; flows.len()];
        let mut unsettled = flows.iter().filter(|loads| !loads.is_empty()).count();
        while unsettled > 0 {
            let Reverse((queued_rate, resource)) = queue.pop().expect("a flow has a resource");
            let supply = self.supplies[resource.index()];
            if supply.load_count == 0 {
                continue;
            }
            // Its fair rate can only have risen since it was queued, as slower flows were settled.
            let rate = supply.fair_rate();
            if rate > queued_rate && queue.peek().is_some_and(|Reverse((next, _))| rate > *next) {
                queue.push(Reverse((rate, resource)));
                continue;
            }
            let mut entry = supply.first_user;
            while let Some(&(flow, next)) = self.users.get(entry as usize) {
                let allotment = &mut allotments[flow as usize];
                if allotment.bottleneck.is_none() {
                    *allotment =
                        Allotment { bytes_per_second: rate.value(), bottleneck: Some(resource) };
                    self.settle(flows[flow as usize], rate.value());
                    unsettled -= 1;
                }
                entry = next;
            }
        }
        allotments
    }

    /// Returns the resources that the flows use.
    fn add_demands(&mut self, flows: &[&[Load]]) -> Vec<Resource> {
        self.users.clear();
        let mut used = Vec::new();
        for (flow, loads) in flows.iter().enumerate() {
            for load in *loads {
                let supply = &mut self.supplies[load.resource.index()];
                if supply.load_count == 0 {
                    if supply.round != self.round {
                        supply.round = self.round;
                        supply.free_bytes_per_second =
                            self.topology.bytes_per_second(load.resource.device());
                    }
                    supply.demand = 0.0;
                    supply.first_user = END;
                    used.push(load.resource);
                }
                supply.demand += f64::from(load.bytes_per_byte);
                supply.load_count += 1;
                let previous = std::mem::replace(&mut supply.first_user, self.users.len() as u32);
                self.users.push((flow as u32, previous));
            }
        }
        used
    }

    fn settle(&mut self, loads: &[Load], bytes_per_second: f64) {
        for load in loads {
            let supply = &mut self.supplies[load.resource.index()];
            supply.free_bytes_per_second -= f64::from(load.bytes_per_byte) * bytes_per_second;
            supply.demand -= f64::from(load.bytes_per_byte);
            supply.load_count -= 1;
        }
    }
}
