mod fields;
mod graphs;

use itertools::Itertools;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::capacity::FlowGraph;
use crate::code::{Construction, Kind};
use crate::gf::{Kernel, Matrix, reference};
use crate::system::{System, arbitrary};

/// `togo` from its definition, sharing nothing with the planner.
fn togo(system: &System, set: &[NodeId]) -> u64 {
    let through = |node: NodeId| {
        let news = |helpers: Vec<NodeId>| -> u64 {
            let sent = helpers.iter().zip(system.betas(node, &helpers));
            sent.filter(|(helper, _)| !set.contains(helper)).map(|(_, beta)| beta).sum()
        };
        let least =
            system.others(node).into_iter().combinations(system.d()).map(news).min().unwrap();
        least.min(system.alpha(node)) + togo(system, &[set, &[node]].concat())
    };
    if set.len() >= system.k() {
        return 0;
    }
    system.ids().filter(|node| !set.contains(node)).map(through).min().unwrap()
}

fn rank(holdings: &Holdings, set: &[NodeId]) -> u64 {
    let rows = holdings.stack(set.iter().copied());
    (reference::rank(rows.expanded().rows()) / holdings.field().pieces()) as u64
}

fn planners(count: u64, max_n: usize, mode: Mode) -> impl Iterator<Item = Planner> {
    arbitrary::systems(count, max_n)
        .filter_map(move |system| Planner::new(&system, None, mode).ok())
}

#[test]
fn every_floor_holds_through_overlapping_failures() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let (mut fallbacks, mut redraws) = (0, 0);
    for planner in planners(150, 6, Mode::Certified) {
        let (system, file_symbols) = (planner.system(), planner.file_symbols() as u64);
        assert_eq!(file_symbols, togo(system, &[]));
        let sets = system.ids().powerset().filter(|set| set.len() <= system.k());
        let floors =
            sets.map(|set| (file_symbols.saturating_sub(togo(system, &set)), set)).collect_vec();
        let Placement { mut holdings, certified, .. } = planner.place(rng);
        assert!(certified);
        for _ in 0..40 {
            let mut failed = system.ids().collect_vec();
            failed.shuffle(rng);
            failed.truncate(rng.random_range(1..=system.n() - system.k()));
            failed.iter().for_each(|&node| holdings.remove(node));
            for node in failed {
                let sources = HelperPolicy::Random.choose(system, node, &holdings.live(), rng);
                let repair = planner.repair(&holdings, node, &sources, rng).unwrap();
                assert!(repair.certified, "{system:?}");
                fallbacks += u64::from(repair.plan.is_fallback());
                redraws += repair.draws.helpers.max(1) + repair.draws.newcomer - 2;
                holdings.insert(node, repair.rows);
                for (floor, set) in floors
                    .iter()
                    .filter(|(_, set)| set.iter().all(|&node| holdings.get(node).is_some()))
                {
                    assert!(rank(&holdings, set) >= *floor, "{set:?} in {system:?}");
                }
            }
        }
    }
    assert!(fallbacks > 100 && redraws > 10, "{fallbacks} fallbacks, {redraws} redraws");
}

#[test]
fn a_rank_never_exceeds_its_max_flow() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let (mut reached, mut total) = (0, 0);
    for planner in planners(150, 7, Mode::Blind) {
        let system = planner.system();
        // A file as large as all storage leaves the flow as the only limit.
        let planner = planner.resized(system.total_alpha() as usize, Mode::Blind).unwrap();
        let (mut holdings, mut graph) = (planner.place(rng).holdings, FlowGraph::new(system));
        let ids = holdings.live();
        for _ in 0..12 {
            let node = *ids.choose(rng).unwrap();
            let sources = HelperPolicy::Random.choose(system, node, &ids, rng);
            let repair = planner.repair(&holdings, node, &sources, rng).unwrap();
            graph
                .repair(node, &repair.plan.helpers().iter().map(Contribution::node).collect_vec())
                .unwrap();
            holdings.insert(node, repair.rows);
            let collector = ids.sample(rng, system.k()).copied().collect_vec();
            let (rank, flow) = (rank(&holdings, &collector), graph.max_flow(&collector).unwrap());
            assert!(rank <= flow, "{system:?}");
            (reached, total) = (reached + usize::from(rank == flow), total + 1);
        }
    }
    assert!(reached * 10 > total * 9, "random coding nearly always reaches the flow");
}

#[test]
fn pairs_of_single_rows_hold_two_symbols_on_257_nodes_and_no_more() {
    for (n, symbols, obstacle_at_two) in
        [(257, 2, None), (258, 1, Some(Obstacle::TooManyTightSets))]
    {
        let system = System::uniform(n, 2, 2, 1, 1).unwrap();
        let planner = Planner::new(&system, None, Mode::Certified).unwrap();
        assert_eq!(planner.file_symbols(), symbols);
        assert_eq!(planner.floors().obstacle(2), obstacle_at_two);
        assert!(planner.place(&mut ChaCha8Rng::seed_from_u64(1)).certified);
    }
}

#[test]
fn the_default_size_is_one_that_single_rows_can_hold() {
    // Any k rows span a plane only if none of its q + 1 directions has k of them.
    let default = |bits, n, k| {
        let (field, system) =
            (crate::gf::Field::with_bits(bits).unwrap(), System::uniform(n, k, k, 1, 1));
        Planner::new_in(field, &system.unwrap(), None, Mode::Certified).unwrap().file_symbols()
    };
    assert_eq!([default(8, 2 * 257, 3), default(8, 2 * 257 + 1, 3)], [2, 1]);
    assert_eq!([default(4, 2 * 17, 3), default(4, 2 * 17 + 1, 3)], [2, 1]);
}

#[test]
fn the_default_size_follows_the_count_of_tight_sets() {
    for ((n, k, alpha), tight_sets, symbols, obstacle_at_capacity) in [
        ((10, 5, 5), 126.0, 25, None),
        ((14, 10, 4), 715.0, 40, None),
        ((20, 17, 3), 969.0, 51, None),
        ((14, 7, 7), 1716.0, 48, None),
        ((20, 10, 10), 92_378.0, 99, Some(Obstacle::TooManyTightSets)),
        ((30, 15, 1), 77_558_760.0, 12, Some(Obstacle::TooManySets)),
    ] {
        let planner =
            Planner::new(&System::uniform(n, k, n - 1, alpha, 1).unwrap(), None, Mode::Certified)
                .unwrap();
        let (floors, capacity) = (planner.floors(), k * alpha as usize);
        assert_eq!((floors.tight_sets(), planner.file_symbols()), (tight_sets, symbols));
        assert_eq!(floors.obstacle(capacity), obstacle_at_capacity);
        assert_eq!(floors.obstacle(capacity + 1), Some(Obstacle::AboveCapacity));
    }
}

#[test]
fn policies_pick_by_bandwidth_and_fall_back() {
    let system = System::per_helper(2, 2, &[4; 5], &[3, 1, 4, 2, 9]).unwrap();
    let (ids, rng) = (system.ids().collect_vec(), &mut ChaCha8Rng::seed_from_u64(3));
    assert_eq!(
        HelperPolicy::Fastest.choose(&system, ids[4], &ids, rng),
        Sources::Helpers(vec![ids[0], ids[2]])
    );
    assert_eq!(
        HelperPolicy::Slowest.choose(&system, ids[4], &ids, rng),
        Sources::Helpers(vec![ids[1], ids[3]])
    );
    assert_eq!(
        HelperPolicy::Fastest.choose(&system, ids[4], &ids[3..], rng),
        Sources::Fallback(vec![ids[3]])
    );
}

#[test]
fn a_floor_out_of_reach_ends_the_drawing_early() {
    let system = System::uniform(6, 3, 5, 3, 1).unwrap();
    let planner = Planner::new(&system, None, Mode::Certified).unwrap();
    let (ids, rng) = (system.ids().collect_vec(), &mut ChaCha8Rng::seed_from_u64(4));
    let mut holdings = planner.place(rng).holdings;
    ids[2..].iter().for_each(|&node| holdings.remove(node));
    let repair =
        planner.repair(&holdings, ids[2], &Sources::Fallback(holdings.live()), rng).unwrap();
    assert!(!repair.certified && repair.draws.newcomer < 30);
    assert_eq!((repair.received.row_count(), repair.rows.rank(Kernel::default())), (6, 3));
    let from_the_lost = Sources::Helpers(system.others(ids[2]));
    assert_eq!(
        planner.repair(&holdings, ids[2], &from_the_lost, rng).unwrap_err(),
        PlanError::HelperDown { node: ids[3] }
    );
}

/// Two keys and one secret symbol. For each secret, the multiset of what she sees over all keys.
#[test]
fn no_leak_means_her_view_is_independent_of_the_secret() {
    let rng = &mut ChaCha8Rng::seed_from_u64(5);
    let mut leaking = 0;
    for _ in 0..24 {
        let mut view = Matrix::zero(rng.random_range(1..=3), 3);
        view.rows_mut()
            .flatten()
            .for_each(|weight| *weight = *[0, 0, 1, 2, 0x53].choose(rng).unwrap());
        let seen = |secret: u8| {
            let (first, second): (Vec<u8>, Vec<u8>) = (0..=255).cartesian_product(0..=255).unzip();
            let sources = [&first[..], &second, &vec![secret; 1 << 16]];
            let rows =
                view.rows().map(|row| reference::combine(row, &sources, 1 << 16)).collect_vec();
            (0..1 << 16)
                .map(|keys| rows.iter().fold(0u32, |seen, row| seen << 8 | u32::from(row[keys])))
                .sorted_unstable()
                .collect_vec()
        };
        // Views are linear in the secret, so these eight and 0 speak for all 256.
        let baseline = seen(0);
        let independent = (0..8).all(|bit| seen(1 << bit) == baseline);
        assert_eq!(Exposure::of(&view, 2, Kernel::default()).leak == 0, independent, "{view:?}");
        leaking += usize::from(!independent);
    }
    assert!((4..20).contains(&leaking));
}

#[test]
fn an_outline_has_the_amounts_of_the_plan() {
    let (rng, kernel) = (&mut ChaCha8Rng::seed_from_u64(5), Kernel::default());
    let unequal = System::per_helper(3, 4, &[1, 2, 2, 3, 5], &[1; 5]).unwrap();
    let shapes = [System::uniform(6, 3, 5, 1, 1).unwrap(), unequal];
    let exact = itertools::iproduct!(Kind::NAMED, &shapes).filter_map(|(&kind, system)| {
        Some(Planner::exact(Construction::new(kind, system).ok()?.build(kernel)))
    });
    let exact = exact.collect_vec();
    assert!(exact.len() >= Kind::NAMED.len());
    for planner in planners(60, 6, Mode::Blind).chain(exact) {
        let holdings = planner.place(rng).holdings;
        for node in planner.system().ids() {
            let sources = planner.sources(HelperPolicy::Random, node, &holdings.live(), rng);
            let Sources::Helpers(helpers) = &sources else { panic!("all other nodes are up") };
            let plan = planner.repair(&holdings, node, &sources, rng).unwrap().plan;
            let edge = |part: &Contribution| Edge {
                from: part.node(),
                to: node,
                sent_symbols: part.symbols_sent() as f64,
                read_symbols: part.symbols_read() as f64,
            };
            let edges = plan.helpers().iter().map(edge).collect();
            assert_eq!(planner.outline(node, helpers), Some(Outline { edges }), "{planner:?}");
        }
    }
}
