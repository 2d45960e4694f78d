//! Seeded random systems of every form, for property tests.

use itertools::Itertools;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{GraphEdge, Links, Node, NodeId, Party, RepairGraph, RepairModel, Rule, System};

/// `count` systems of up to `max_n` nodes. Amounts are small, so ties and zeros are common.
pub fn systems(count: u64, max_n: usize) -> impl Iterator<Item = System> {
    (0..count).map(move |seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = rng.random_range(2..=max_n);
        let d = rng.random_range(1..n);
        let k = rng.random_range(1..=d);
        let least = u64::from(rng.random_ratio(3, 4));
        let spread = rng.random_range(1..4);
        let amounts = |rng: &mut ChaCha8Rng, count: usize| {
            (0..count).map(|_| least + rng.random_range(0..=spread)).collect_vec()
        };
        let scale = rng.random_range(1..4);
        let node =
            |alpha: u64| Node::new(alpha * scale).in_rack(rng.random_range(0..3).to_string());
        let nodes =
            amounts(&mut ChaCha8Rng::seed_from_u64(!seed), n).into_iter().map(node).collect();
        let links = match seed % 5 {
            0..=2 => Links::PerHelper(amounts(rng, n)),
            3 => Links::Racks { same_rack: amounts(rng, 1)[0], cross_rack: amounts(rng, 1)[0] },
            _ => Links::Matrix((0..n).map(|_| amounts(rng, n)).collect()),
        };
        let plain = System::new(k, d, nodes, links, Vec::new()).unwrap();
        let sets = plain
            .ids()
            .flat_map(|failed| {
                plain.others(failed).into_iter().combinations(d).map(move |set| (failed, set))
            })
            .collect_vec();
        let rule_count = if seed % 3 == 2 { *[1, 3, 1000].choose(rng).unwrap() } else { 0 };
        let ruled = sets.sample(rng, rule_count).cloned().collect_vec();
        let rules = ruled.into_iter().map(|(failed, helpers)| Rule {
            failed,
            helpers,
            beta: amounts(rng, d),
        });
        System::new(k, d, plain.nodes, plain.links, rules.collect()).unwrap()
    })
}

/// `count` small systems that are not repaired over stars. Half of them list their graphs.
pub fn models(count: u64) -> impl Iterator<Item = System> {
    (0..count).map(|seed| {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let n = rng.random_range(4..=7);
        let together = rng.random_range(2..=3.min(n - 2));
        let d = rng.random_range(2..=n - together);
        let (spread, racks) = (rng.random_range(0..4), rng.random_range(2..=3));
        let amounts = |rng: &mut ChaCha8Rng, least: u64| {
            (0..n).map(|_| least + rng.random_range(0..=spread)).collect_vec()
        };
        let least_alpha = rng.random_range(1..6);
        let in_rack = |(index, alpha)| Node::new(alpha).in_rack(format!("{}", index % racks));
        let nodes = (0usize..).zip(amounts(rng, least_alpha)).map(in_rack).collect();
        let by_rack =
            Links::Racks { same_rack: rng.random_range(1..4), cross_rack: rng.random_range(1..4) };
        let links = match rng.random_range(0..3) {
            0 => Links::PerHelper(amounts(rng, 1)),
            1 => Links::Matrix((0..n).map(|_| amounts(rng, 0)).collect()),
            _ => by_rack.clone(),
        };
        let any_k = rng.random_range(2..n);
        let (k, d, links, model) = match seed % 6 {
            0 => (d, d, links, RepairModel::Cooperative { together, exchange: amounts(rng, 0) }),
            1 => (rng.random_range(2..=d), d, links, RepairModel::Central { together }),
            2 => {
                let helper_racks = rng.random_range(1..racks);
                (any_k, n - 1, by_rack, RepairModel::RackRelays { helper_racks })
            }
            _ => {
                let graphs = (0..n + 2).map(|index| graph(n, NodeId::from_index(index % n), rng));
                (any_k, n - 1, links, RepairModel::Graphs(graphs.collect()))
            }
        };
        System::new(k, d, nodes, links, Vec::new()).unwrap().with_model(model).unwrap()
    })
}

/// A graph that repairs `node` and up to two others, through up to two relays.
fn graph(n: usize, node: NodeId, rng: &mut ChaCha8Rng) -> RepairGraph {
    let mut others = (0..n).map(NodeId::from_index).filter(|&other| other != node).collect_vec();
    others.shuffle(rng);
    let (companions, survivors) = others.split_at(rng.random_range(0..=2.min(n - 3)));
    let mut graph = RepairGraph::new(companions.iter().copied().chain([node]));
    let newcomers = graph.newcomers.iter().copied().map(Party::Node).collect_vec();
    let mut receivers = newcomers.clone();
    for name in ["a", "b"].into_iter().take(rng.random_range(0..=2)) {
        graph.relays.insert(name.to_owned(), NodeId::from_index(rng.random_range(0..n)));
        receivers.push(name.into());
    }
    for receiver in &receivers {
        let helpers = rng.random_range(1..=survivors.len());
        for &helper in survivors.sample(rng, helpers) {
            graph = graph.with_edge(helper, receiver.clone(), rng.random_range(1..=3));
        }
    }
    for place in 0..rng.random_range(0..5) {
        if let [from, to] = receivers.sample(rng, 2).cloned().collect_vec().as_slice() {
            let edge = GraphEdge::new(from.clone(), to.clone(), rng.random_range(0..=2));
            graph.edges.push(GraphEdge { simultaneous: place > 0 && rng.random(), ..edge });
        }
    }
    for relay in &receivers[newcomers.len()..] {
        let to = newcomers.choose(rng).unwrap().clone();
        graph = graph.with_edge(relay.clone(), to, rng.random_range(1..=4));
    }
    graph
}
