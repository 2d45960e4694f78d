use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::code::{Construction, Kind};
use crate::gf::{Field, Kernel};
use crate::repair::{
    HelperPolicy, Mode, Outline, PlanError, Planner, Relaying, Situation, Sources,
};
use crate::sim::{Cluster, Order, RunResult, RunSettings, Streams, Verdict, run};
use crate::system::{Links, Node, NodeId, RepairModel, Shape, System, arbitrary};

fn run_in(planner: &Planner, order: Order, at_once: usize, count: u64) -> RunResult {
    let mut settings = RunSettings::new((0..=255).collect_vec());
    (settings.failures.order, settings.failures.at_once) = (order, at_once);
    settings.failures.count = count;
    run(planner, &settings, |_| Ok(())).unwrap()
}

/// Ranks know nothing of flows, so this also checks the capacity from both sides.
#[test]
fn any_model_holds_its_capacity_on_real_bytes_and_no_more() {
    let mut tried = 0;
    for system in arbitrary::models(150) {
        let Ok(planner) = Planner::new(&system, None, Mode::Certified) else { continue };
        let capacity = planner.floors().capacity().unwrap() as usize;
        assert_eq!(planner.file_symbols(), capacity);
        let most_at_once = system.n() - system.k();
        for (order, at_once) in
            [(Order::WorstCase, 1), (Order::Random, 1), (Order::Random, most_at_once)]
        {
            let result = run_in(&planner, order, at_once, 25);
            assert_eq!(
                (result.verdict(), result.certified),
                (Ok(Verdict::Survived), true),
                "{system:?}"
            );
        }
        let larger = Planner::new_in(
            Field::with_bits(32).unwrap(),
            &system,
            Some(capacity + 1),
            Mode::Blind,
        );
        assert_eq!(
            run_in(&larger.unwrap(), Order::WorstCase, 1, 25).min_rank,
            capacity,
            "{system:?}"
        );
        tried += 1;
    }
    assert!(tried > 120, "{tried}");
}

#[test]
fn the_proof_allows_for_each_edge_on_the_way_and_each_newcomer() {
    let model = RepairModel::Cooperative { together: 2, exchange: vec![1; 6] };
    let system = System::uniform(6, 3, 4, 3, 1).unwrap().with_model(model).unwrap();
    let planner =
        Planner::new_in(Field::with_bits(16).unwrap(), &system, None, Mode::Blind).unwrap();
    // Degree 3, two newcomers of α = 3, and 1 + 5 + 10 sets through a node.
    let bound = run_in(&planner, Order::Random, 2, 1).assurance.repair_miss_bound;
    assert_eq!(bound, Some(3.0 * 6.0 * 16.0 / 65536.0));
}

fn in_racks(n: usize, k: usize, d: usize, racks: usize) -> System {
    let nodes = (0..n).map(|index| Node::new(1).in_rack((index % racks).to_string()));
    System::new(k, d, nodes.collect(), Links::PerHelper(vec![1; n]), Vec::new()).unwrap()
}

#[test]
fn relays_give_every_exact_code_its_own_bytes_and_send_what_the_outline_says() {
    let (mut tried, rng) = (0, &mut ChaCha8Rng::seed_from_u64(1));
    let systems = [in_racks(9, 6, 8, 3), in_racks(8, 3, 6, 2), in_racks(10, 4, 6, 4)];
    let cases = systems
        .iter()
        .cartesian_product(Kind::NAMED)
        .cartesian_product([Shape::RackRelays, Shape::Chain]);
    for ((asked, &kind), shape) in cases {
        let Ok(construction) = Construction::new(kind, asked) else { continue };
        let planner =
            Planner::exact(construction.build(Kernel::default())).with_shape(shape).unwrap();
        let result = run_in(&planner, Order::Random, 2, 30);
        assert_eq!(result.rebuilt.map(|it| (it.checked, it.matched)), Some((30, 30)), "{kind}");
        assert_eq!(result.verdict(), Ok(Verdict::Survived));

        let (system, holdings) = (planner.system(), planner.place(rng).holdings);
        let newcomer = NodeId::from_index(rng.random_range(0..system.n()));
        let sources = planner.sources(HelperPolicy::Random, newcomer, &holdings.live(), rng);
        let Sources::Helpers(helpers) = &sources else { continue };
        let plan = planner.star_as_graph(&holdings, newcomer, &sources, rng).unwrap().plan;
        let (newcomer_symbols, rack_of) = (system.alpha(newcomer), |node| system.rack_of(node));
        let outline = Relaying { shape, newcomer, newcomer_symbols, rack_of }
            .outline(planner.outline(newcomer, helpers).unwrap());
        assert_eq!(outline.sent_symbols(), plan.symbols_sent() as f64, "{kind} {shape}");
        assert!(plan.link_loads().all(|load| load.symbols as u64 <= newcomer_symbols));
        tried += 1;
    }
    assert!(tried > 25, "{tried}");
}

#[test]
fn the_outline_of_rack_relays_is_what_their_plan_sends_and_reads() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for system in arbitrary::models(120).filter(|it| it.model().shape() == Shape::RackRelays) {
        let planner = Planner::new(&system, None, Mode::Blind).unwrap();
        let newcomer = NodeId::from_index(rng.random_range(0..system.n()));
        let situation = Situation { newcomer, lost: &[newcomer], up: &system.others(newcomer) };
        let graph = HelperPolicy::Random.choose_graph(&system, situation, rng).unwrap();
        let plan = planner.repair_by_graph(&planner.place(rng).holdings, &graph, rng).unwrap().plan;
        let outline = Outline::of_graph(&system, &graph);
        let planned = (plan.symbols_sent() as f64, plan.symbols_read() as f64);
        assert_eq!((outline.sent_symbols(), outline.read_symbols()), planned, "{system:?}");
    }
}

#[test]
fn the_functions_for_stars_refuse_any_other_shape() {
    let system = System::uniform(6, 3, 4, 3, 2).unwrap();
    let system = system.with_model(RepairModel::Central { together: 2 }).unwrap();
    let planner = Planner::new(&system, None, Mode::Certified).unwrap();
    let mut cluster = Cluster::new(&planner, HelperPolicy::Random, Streams::new(1, 0));
    let refusal = PlanError::NotAStar { shape: Shape::Central }.to_string();
    assert_eq!(cluster.repair(NodeId::from_index(0)).unwrap_err().to_string(), refusal);
    assert!(crate::encode(&system, b"bytes").unwrap_err().to_string().contains("only over stars"));
    assert!(system.permuted(&system.ids().collect_vec()).is_err());
    assert_eq!(serde_json::from_value::<System>(serde_json::json!(system)).unwrap(), system);
}
