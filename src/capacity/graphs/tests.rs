use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::MoveGraph;
use crate::capacity::cut::Prices;
use crate::capacity::{self, CutMove, FlowGraph, TooComplex, tradeoff};
use crate::repair::{HelperPolicy, Situation};
use crate::system::{Links, Node, NodeId, RepairGraph, RepairModel, System, arbitrary};

fn capacity(system: &System) -> u64 {
    capacity::exact(system).unwrap().symbols
}

fn cooperative(shape: [usize; 3], alpha: u64, beta: u64, together: usize, exchange: u64) -> System {
    let [n, k, d] = shape;
    let model = RepairModel::Cooperative { together, exchange: vec![exchange; n] };
    System::uniform(n, k, d, alpha, beta).unwrap().with_model(model).unwrap()
}

/// `racks` racks of `size` nodes, in which a node gives its rack all that it stores.
fn relayed(racks: usize, size: usize, k: usize, alpha: u64, helper_racks: usize) -> System {
    let nodes = (0..racks * size).map(|index| Node::new(alpha).in_rack((index / size).to_string()));
    let links = Links::Racks { same_rack: alpha, cross_rack: 1 };
    let system = System::new(k, racks * size - 1, nodes.collect(), links, Vec::new()).unwrap();
    system.with_model(RepairModel::RackRelays { helper_racks }).unwrap()
}

/// Every graph of the system's model, written out.
fn all_graphs(system: &System) -> Vec<RepairGraph> {
    let helper_sets = |newcomers: &[NodeId]| {
        system.ids().filter(|it| !newcomers.contains(it)).combinations(system.d()).collect_vec()
    };
    let mut graphs = Vec::new();
    for newcomers in system.ids().combinations(system.model().most_newcomers()) {
        match system.model() {
            RepairModel::Star => {
                graphs.extend(helper_sets(&newcomers).into_iter().map(|helpers| {
                    let sent = helpers.iter().zip(system.betas(newcomers[0], &helpers));
                    let empty = RepairGraph::new(newcomers.clone());
                    sent.fold(empty, |graph, (&helper, beta)| {
                        graph.with_edge(helper, newcomers[0], beta)
                    })
                }))
            }
            RepairModel::Cooperative { exchange, .. } => {
                let choices = newcomers.iter().map(|_| helper_sets(&newcomers));
                graphs.extend(choices.multi_cartesian_product().map(|helpers| {
                    let downloads = newcomers.iter().copied().zip(helpers).collect_vec();
                    system.cooperative_graph(&downloads, exchange)
                }));
            }
            RepairModel::Central { together } => {
                let orders = newcomers.iter().copied().permutations(*together);
                let choices = orders.cartesian_product(helper_sets(&newcomers));
                graphs
                    .extend(choices.map(|(order, helpers)| system.central_graph(&order, &helpers)));
            }
            RepairModel::RackRelays { helper_racks } => {
                let others = system.racks().into_iter().filter(|it| !it.contains(&newcomers[0]));
                let choices = others.combinations(*helper_racks);
                graphs.extend(choices.map(|racks| system.rack_relay_graph(newcomers[0], &racks)));
            }
            RepairModel::Graphs(listed) => return listed.clone(),
        }
    }
    graphs
}

fn listed(system: &System) -> System {
    let (nodes, links) = (system.nodes().to_vec(), system.links().clone());
    let plain = System::new(system.k(), system.d(), nodes, links, Vec::new()).unwrap();
    plain.with_model(RepairModel::Graphs(all_graphs(system))).unwrap()
}

#[test]
fn the_capacity_is_the_flow_of_its_witness_and_no_history_has_less() {
    let (mut with_several_newcomers, mut forgetting) = (0, 0);
    for (seed, system) in (0..).zip(arbitrary::models(500)) {
        let exact = capacity::exact(&system).unwrap();
        let (witness, mut flows) = (&exact.witness, FlowGraph::new(&system));
        witness.graphs().for_each(|graph| flows.repair_by(graph).unwrap());
        assert_eq!(witness.collector.len(), system.k());
        assert_eq!(flows.max_flow(&witness.collector), Ok(exact.symbols), "{system:?}");
        for step in witness.steps.iter().filter(|step| step.kind == CutMove::Repair) {
            let edges = &step.graph.as_ref().unwrap().edges;
            let crossed: u64 = step.cut_edges.iter().map(|number| edges[number - 1].symbols).sum();
            assert_eq!(crossed, step.symbols, "{system:?}");
        }
        with_several_newcomers += usize::from(system.model().most_newcomers() > 1);
        forgetting += usize::from(witness.steps.iter().any(|step| step.kind == CutMove::Forget));

        let (rng, all) = (&mut ChaCha8Rng::seed_from_u64(seed), system.ids().collect_vec());
        let mut flows = FlowGraph::new(&system);
        for _ in 0..12 {
            let newcomer = all[rng.random_range(0..all.len())];
            let situation = Situation { newcomer, lost: &[newcomer], up: &system.others(newcomer) };
            flows
                .repair_by(&HelperPolicy::Random.choose_graph(&system, situation, rng).unwrap())
                .unwrap();
            for _ in 0..4 {
                let collector = all.sample(rng, system.k()).copied().collect_vec();
                assert!(flows.max_flow(&collector).unwrap() >= exact.symbols, "{system:?}");
            }
        }
    }
    assert!(with_several_newcomers > 300, "{with_several_newcomers}");
    assert!(forgetting > 10, "{forgetting}");
}

#[test]
fn stars_written_as_graphs_have_the_capacity_of_stars() {
    for system in arbitrary::systems(150, 6) {
        assert_eq!(capacity(&listed(&system)), capacity(&system), "{system:?}");
    }
}

#[test]
fn built_in_models_have_the_capacity_of_all_their_graphs_written_out() {
    let is_built_in = |system: &System| !matches!(system.model(), RepairModel::Graphs(_));
    let small = arbitrary::models(300).filter(is_built_in).filter(|it| all_graphs(it).len() <= 600);
    let systems = small.chain([relayed(3, 2, 4, 2, 1), relayed(4, 2, 6, 4, 2)]).collect_vec();
    assert!(systems.len() > 100, "{}", systems.len());
    for system in systems {
        assert_eq!(capacity(&system), capacity(&listed(&system)), "{system:?}");
    }
}

/// Node 2 is made from node 1, which stores one symbol. Node 3 is made from node 2, but only together
/// with node 1, so a collector must first give node 1 up.
#[test]
fn a_cut_may_have_to_forget_a_node() {
    let [one, two, three, four] = [0, 1, 2, 3].map(NodeId::from_index);
    let graphs = vec![
        RepairGraph::new([one, three]).with_edge(two, one, 2).with_edge(two, three, 2),
        RepairGraph::new([two]).with_edge(one, two, 2),
        RepairGraph::new([four]).with_edge(three, four, 2),
    ];
    let system = System::per_helper(3, 3, &[1, 2, 2, 2], &[1; 4]).unwrap();
    let system = system.with_model(RepairModel::Graphs(graphs)).unwrap();
    let without = MoveGraph::of_moves(&system, |moves| moves.without_forgetting()).unwrap();
    assert_eq!((capacity(&system), without.cheapest(Prices::PLAIN).symbols()), (1, 2));
}

#[test]
fn cooperative_repair_has_the_two_known_end_points() {
    for (k, d, together) in [(2, 2, 2), (3, 4, 2), (4, 4, 3), (5, 8, 4), (40, 96, 4)] {
        let shape = [d + together, k, d];
        let least_storage = cooperative(shape, (d + together - k) as u64, 1, together, 1);
        assert_eq!(capacity(&least_storage), (k * (d + together - k)) as u64);
        let least_bandwidth = cooperative(shape, (2 * d + together - 1) as u64, 2, together, 1);
        assert_eq!(capacity(&least_bandwidth), (k * (2 * d + together - k)) as u64);
    }
}

#[test]
fn the_trade_off_of_cooperative_repair_ends_at_those_points() {
    let ends = |beta, alpha| {
        let corners = tradeoff(&cooperative([6, 3, 4], alpha, beta, 2, 1)).unwrap().corners;
        [corners.first(), corners.last()]
            .map(|corner| format!("{} {}", corner.unwrap().alpha, corner.unwrap().gamma))
    };
    assert_eq!(ends(1, 3)[0], "1/3 5/9");
    assert_eq!(ends(2, 9)[1], "3/7 3/7");
}

#[test]
fn rack_relays_have_the_known_bound_of_equal_nodes() {
    for (racks, size, k, alpha, helper_racks) in
        [(4, 2, 5, 3, 3), (5, 3, 7, 4, 3), (6, 4, 17, 5, 5), (8, 5, 33, 4, 7), (7, 3, 4, 9, 2)]
    {
        let lost = |rack: usize| alpha - ((helper_racks + 1 - rack) as u64).min(alpha);
        let known = k as u64 * alpha - (1..=k / size).map(lost).sum::<u64>();
        assert_eq!(capacity(&relayed(racks, size, k, alpha, helper_racks)), known);
    }
}

#[test]
fn too_many_unlike_nodes_are_refused() {
    let alphas = (1..=2000).collect_vec();
    let system = System::per_helper(30, 40, &alphas, &[1; 2000]).unwrap();
    let system = system.with_model(RepairModel::Central { together: 2 }).unwrap();
    assert_eq!(capacity::exact(&system), Err(TooComplex::Model));
}
