//! One repair on the hardware: what it asks of each disk and link.

use crate::fleet::model::Model;
use crate::fleet::network::{Load, Resource};
use crate::fleet::stripe::Download;
use crate::fleet::topology::{Device, Topology};
use crate::repair::Relaying;
use crate::system::NodeId;

pub(super) struct Route {
    /// Resources without a limit are left out.
    pub loads: Vec<Load>,
    /// This and the next two are for the whole shard.
    pub sent_bytes: f64,
    pub read_bytes: f64,
    pub cross_rack_bytes: f64,
    pub is_fallback: bool,
}

impl Route {
    /// `disks` has the disk of each shard of the group, with the target at the rebuilt `position`.
    pub fn new(model: &Model<'_>, download: Download, position: usize, disks: &[Device]) -> Self {
        let topology = model.topology;
        let relaying = Relaying {
            shape: model.stripe.planner.shape(),
            newcomer: NodeId::from_index(position),
            newcomer_symbols: model.stripe.symbols[position],
            // A host that is in no rack counts as one of its own.
            rack_of: |node: NodeId| {
                let disk = disks[node.index()];
                topology.rack_of(disk).unwrap_or(topology.host_of(disk))
            },
        };
        let outline = relaying.outline(download.outline);
        let edges = &outline.edges;
        let mut loads = Loads {
            topology,
            per_symbol: 1.0 / model.stripe.symbols[position] as f64,
            list: Vec::with_capacity(2 * edges.len() + 2),
        };
        let mut cross_rack_symbols = 0.0;
        let mut arrivals = Vec::<(Device, f64)>::with_capacity(2);
        let mut arrive = |device: Device, symbols: f64| match arrivals
            .iter_mut()
            .find(|(known, _)| *known == device)
        {
            Some((_, sum)) => *sum += symbols,
            None => arrivals.push((device, symbols)),
        };
        for edge in edges {
            let (from, to) = (disks[edge.from.index()], disks[edge.to.index()]);
            loads.add(Resource::disk(from), edge.read_symbols);
            if topology.host_of(from) != topology.host_of(to) {
                loads.add(Resource::out_of(topology.host_of(from)), edge.sent_symbols);
                arrive(topology.host_of(to), edge.sent_symbols);
            }
            if topology.rack_of(from) != topology.rack_of(to) {
                cross_rack_symbols += edge.sent_symbols;
                if let Some(rack) = topology.rack_of(from) {
                    loads.add(Resource::out_of(rack), edge.sent_symbols);
                }
                if let Some(rack) = topology.rack_of(to) {
                    arrive(rack, edge.sent_symbols);
                }
            }
        }
        for (device, symbols) in arrivals {
            loads.add(Resource::into(device), symbols);
        }
        loads.add(Resource::disk(disks[position]), model.stripe.symbols[position] as f64);
        let symbol_bytes = model.symbol_bytes();
        Self {
            loads: loads.list,
            sent_bytes: outline.sent_symbols() * symbol_bytes,
            read_bytes: outline.read_symbols() * symbol_bytes,
            cross_rack_bytes: cross_rack_symbols * symbol_bytes,
            is_fallback: download.is_fallback,
        }
    }
}

struct Loads<'a> {
    topology: &'a Topology,
    /// One symbol, as a share of the shard that is rebuilt.
    per_symbol: f64,
    list: Vec<Load>,
}

impl Loads<'_> {
    fn add(&mut self, resource: Resource, symbols: f64) {
        if symbols > 0.0 && self.topology.bytes_per_second(resource.device()).is_finite() {
            self.list.push(Load { resource, bytes_per_byte: (symbols * self.per_symbol) as f32 });
        }
    }
}
