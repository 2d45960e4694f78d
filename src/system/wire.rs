//! A system as it is serialised: with the keys of a scenario file.
//!
//! Share headers store this form, so whatever it has once written must always read the same.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Links, Node, RepairGraph, RepairModel, Rule, Shape, System};

impl Serialize for System {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Wire::from(self.clone()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for System {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Wire::deserialize(deserializer)?.try_into().map_err(de::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
struct Wire {
    k: usize,
    d: usize,
    nodes: Vec<WireNode>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bandwidth: Option<Bandwidth>,
    #[serde(skip_serializing_if = "Option::is_none")]
    repair: Option<WireModel>,
}

#[derive(Serialize, Deserialize)]
struct WireNode {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    alpha: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    beta: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rack: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exchange: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
struct WireModel {
    shape: Shape,
    #[serde(skip_serializing_if = "Option::is_none")]
    together: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    helper_racks: Option<usize>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    graphs: Vec<RepairGraph>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
struct Bandwidth {
    #[serde(skip_serializing_if = "Option::is_none")]
    same_rack: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cross_rack: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    matrix: Option<Vec<Vec<u64>>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    rules: Vec<Rule>,
}

impl From<System> for Wire {
    fn from(system: System) -> Self {
        let mut bandwidth = Bandwidth { rules: system.rules().collect(), ..Bandwidth::default() };
        let mut betas = Vec::new().into_iter();
        match system.links {
            Links::PerHelper(beta) => betas = beta.into_iter(),
            Links::Racks { same_rack, cross_rack } => {
                (bandwidth.same_rack, bandwidth.cross_rack) = (Some(same_rack), Some(cross_rack));
            }
            Links::Matrix(rows) => bandwidth.matrix = Some(rows),
        }
        let mut repair = WireModel { shape: system.model.shape(), ..WireModel::default() };
        let mut exchanges = Vec::new().into_iter();
        match system.model {
            RepairModel::Star => {}
            RepairModel::Cooperative { together, exchange } => {
                (repair.together, exchanges) = (Some(together), exchange.into_iter());
            }
            RepairModel::Central { together } => repair.together = Some(together),
            RepairModel::RackRelays { helper_racks } => repair.helper_racks = Some(helper_racks),
            RepairModel::Graphs(graphs) => repair.graphs = graphs,
        }
        let wire_node = |Node { alpha, name, rack }| WireNode {
            name,
            alpha,
            beta: betas.next(),
            rack,
            exchange: exchanges.next(),
        };
        Self {
            k: system.k,
            d: system.d,
            nodes: system.nodes.into_iter().map(wire_node).collect(),
            bandwidth: (bandwidth != Bandwidth::default()).then_some(bandwidth),
            repair: (!repair.shape.is_star()).then_some(repair),
        }
    }
}

impl TryFrom<Wire> for System {
    type Error = Box<dyn std::error::Error>;

    fn try_from(wire: Wire) -> Result<Self, Self::Error> {
        let repair = wire.repair.unwrap_or_default();
        let together = repair.together.unwrap_or(0);
        let model = match repair.shape {
            Shape::Star => RepairModel::Star,
            Shape::Cooperative => {
                let exchange = wire.nodes.iter().filter_map(|node| node.exchange).collect();
                RepairModel::Cooperative { together, exchange }
            }
            Shape::Central => RepairModel::Central { together },
            Shape::RackRelays => {
                RepairModel::RackRelays { helper_racks: repair.helper_racks.unwrap_or(0) }
            }
            Shape::Graphs => RepairModel::Graphs(repair.graphs),
            Shape::Chain => return Err("a chain belongs to an exact code, not to a system".into()),
        };
        let bandwidth = wire.bandwidth.unwrap_or_default();
        let links = match (bandwidth.matrix, bandwidth.same_rack.zip(bandwidth.cross_rack)) {
            (Some(rows), _) => Links::Matrix(rows),
            (None, Some((same_rack, cross_rack))) => Links::Racks { same_rack, cross_rack },
            (None, None) => {
                Links::PerHelper(wire.nodes.iter().filter_map(|node| node.beta).collect())
            }
        };
        let nodes = wire.nodes.into_iter().map(|WireNode { name, alpha, rack, .. }| Node {
            alpha,
            name,
            rack,
        });
        Ok(Self::new(wire.k, wire.d, nodes.collect(), links, bandwidth.rules)?.with_model(model)?)
    }
}
