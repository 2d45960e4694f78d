use itertools::Itertools;
use num_rational::BigRational;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::cut::Prices;
use super::cut::cut_along;
use super::fraction::whole;
use super::states::States;
use super::subsets::Togo;
use super::*;
use crate::system::{Links, MAX_SYMBOLS, Node, NodeId, Rule, System, arbitrary};

/// The definition, word for word: every order of k nodes and every helper set.
fn by_enumeration(
    system: &System,
    (x, y): (&BigRational, &BigRational),
    free_steps: usize,
) -> BigRational {
    let step = |before: &[NodeId], node: NodeId| {
        let news = |set: Vec<NodeId>| -> u64 {
            let sent = set.iter().zip(system.betas(node, &set));
            sent.filter(|(helper, _)| !before.contains(helper)).map(|(_, beta)| beta).sum()
        };
        let least =
            system.others(node).into_iter().combinations(system.d()).map(news).min().unwrap();
        (x * whole(system.alpha(node))).min(y * whole(least))
    };
    let cost =
        |order: Vec<NodeId>| (free_steps..order.len()).map(|i| step(&order[..i], order[i])).sum();
    system.ids().permutations(system.k()).map(cost).min().unwrap()
}

fn capacity_of(system: &System) -> u64 {
    exact(system).unwrap().symbols
}

#[test]
fn known_values() {
    let racks = ["a", "a", "a", "b", "b", "b"].map(|rack| Node::new(6).in_rack(rack)).to_vec();
    let cases = [
        (System::per_helper(2, 2, &[1, 2, 2], &[1, 2, 2]), "3 10/3 2 3 Some((2, 3)) 5/3 1"),
        (System::per_helper(2, 2, &[5, 6, 7], &[3, 4, 5]), "9 10 8 10 Some((8, 10)) 4 3"),
        (System::uniform(4, 3, 3, 3, 1), "6 6 6 6 Some((6, 6)) 3 3"),
        (System::uniform(10, 5, 9, 5, 1), "25 25 25 25 Some((25, 25)) 20 20"),
        (System::uniform(10, 5, 9, 9, 1), "35 35 35 35 Some((35, 35)) 26 26"),
        (
            System::per_helper(4, 6, &[12, 10, 9, 8, 8, 7, 7, 6], &[1, 1, 1, 2, 2, 2, 3, 3]),
            "21 239/8 18 28 Some((21, 27)) 43/2 14",
        ),
        (
            System::new(3, 5, racks, Links::Racks { same_rack: 2, cross_rack: 1 }, vec![]),
            "14 79/5 12 18 None 49/5 8",
        ),
    ];
    for (system, expected) in cases {
        let system = system.unwrap();
        let (bounds, secrecy) = (Bounds::of(&system), SecrecyBounds::of(&system, 1));
        let actual = format!(
            "{} {} {} {} {:?} {} {}",
            capacity_of(&system),
            bounds.average_upper,
            bounds.general_lower,
            bounds.general_upper,
            bounds.helper_lower.zip(bounds.helper_upper),
            secrecy.average_upper,
            secrecy.cut_upper.unwrap()
        );
        assert_eq!(actual, expected);
    }
}

#[test]
fn both_methods_equal_enumeration() {
    for system in arbitrary::systems(400, 6) {
        for free in 0..system.k().min(3) {
            let expected = by_enumeration(&system, (&whole(1), &whole(1)), free);
            let subsets = Togo::priced(&system, States::new(&system).unwrap(), Prices::PLAIN)
                .cheapest_order(free);
            let polynomial = system
                .helper_betas()
                .map(|betas| polynomial::cheapest_order(&system, betas, Prices::PLAIN, free));
            for order in polynomial.into_iter().chain([subsets]) {
                assert_eq!(
                    whole(cut_along(&system, order, Prices::PLAIN, free).symbols()),
                    expected,
                    "{system:?}"
                );
            }
        }
    }
}

#[test]
fn the_methods_agree_beyond_enumeration() {
    for system in arbitrary::systems(150, 12) {
        let Some(betas) = system.helper_betas() else { continue };
        let cost = |order| cut_along(&system, order, Prices::PLAIN, 0).symbols();
        let polynomial = polynomial::cheapest_order(&system, betas, Prices::PLAIN, 0);
        assert_eq!(
            cost(polynomial),
            cost(Togo::new(&system).unwrap().cheapest_order(0)),
            "{system:?}"
        );
    }
}

#[test]
fn the_bounds_enclose_the_capacity() {
    for system in arbitrary::systems(1000, 8) {
        let (bounds, secrecy) = (Bounds::of(&system), SecrecyBounds::of(&system, 1));
        assert!((bounds.lower()..=bounds.upper()).contains(&capacity_of(&system)), "{system:?}");
        assert!(Fraction::from(secrecy.cut_upper.unwrap()) <= secrecy.average_upper, "{system:?}");
    }
}

#[test]
fn general_bounds_equal_the_listing_of_every_transfer() {
    for system in arbitrary::systems(300, 7) {
        let (k, d) = (system.k(), system.d());
        let sets =
            |node| system.others(node).into_iter().combinations(d).map(move |set| (node, set));
        let mut transfers = system
            .ids()
            .flat_map(sets)
            .flat_map(|(node, set)| system.betas(node, &set))
            .sorted()
            .collect_vec();
        let alphas = system.ids().map(|node| system.alpha(node)).sorted().collect_vec();
        let bound = |transfers: &[u64]| {
            let h = |l| (2 * d + 1 - k - l) * (k - l) / 2;
            (0..=k).map(|l| alphas[..l].iter().chain(&transfers[..h(l)]).sum()).min()
        };
        let bounds = Bounds::of(&system);
        assert_eq!(Some(bounds.general_lower), bound(&transfers));
        transfers.reverse();
        assert_eq!(Some(bounds.general_upper), bound(&transfers));
        let mean = |values: &[u64]| whole(values.iter().sum::<u64>()) / whole(values.len());
        let average = (0..k).map(|i| mean(&alphas).min(mean(&transfers) * whole(d - i))).sum();
        assert_eq!(bounds.average_upper, Fraction(average));
    }
}

#[test]
fn the_witness_has_the_least_max_flow() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    for system in arbitrary::systems(300, 7) {
        let Capacity { symbols, witness, .. } = exact(&system).unwrap();
        let mut graph = FlowGraph::new(&system);
        for failure in &witness.failures {
            graph.repair(failure.node, &failure.helpers).unwrap();
        }
        assert_eq!(graph.max_flow(&witness.collector), Ok(symbols), "{system:?}");
        let ids = system.ids().collect_vec();
        for _ in 0..15 {
            let node = *ids.choose(rng).unwrap();
            graph
                .repair(node, &system.others(node).sample(rng, system.d()).copied().collect_vec())
                .unwrap();
            let collector = ids.sample(rng, system.k()).copied().collect_vec();
            assert!(graph.max_flow(&collector).unwrap() >= symbols, "{system:?}");
        }
    }
}

#[test]
fn no_split_of_a_repair_budget_beats_the_even_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(2);
    let mut losses = 0;
    for shape in arbitrary::systems(200, 6) {
        let (n, k, d) = (shape.n(), shape.k(), shape.d());
        let even = System::uniform(n, k, d, rng.random_range(1..10), 2).unwrap();
        let mut rules = Vec::new();
        for failed in even.ids() {
            for helpers in even.others(failed).into_iter().combinations(d) {
                let mut beta = vec![0; d];
                for _ in 0..2 * d {
                    beta[rng.random_range(0..d)] += 1;
                }
                rules.push(Rule { failed, helpers, beta });
            }
        }
        let split = System::new(k, d, even.nodes().to_vec(), even.links().clone(), rules).unwrap();
        assert!(capacity_of(&split) <= capacity_of(&even), "{split:?}");
        assert!(SecrecyBounds::of(&split, 1).cut_upper <= SecrecyBounds::of(&even, 1).cut_upper);
        losses += usize::from(capacity_of(&split) < capacity_of(&even));
    }
    assert!(losses > 20);
}

fn glue_permutations(system: &System) -> System {
    let copies =
        system.ids().permutations(system.n()).map(|order| system.permuted(&order).unwrap());
    copies.reduce(|glued, copy| glued.glued(&copy).unwrap()).unwrap()
}

#[test]
fn gluing_all_permutations_gives_the_average_bound() {
    let figure_1 = glue_permutations(&System::per_helper(2, 2, &[1, 2, 2], &[1, 2, 2]).unwrap());
    assert_eq!(figure_1, System::uniform(3, 2, 2, 10, 10).unwrap());
    assert_eq!(capacity_of(&figure_1), 20);
    for system in arbitrary::systems(60, 4) {
        let copies = whole((1..=system.n()).product::<usize>());
        assert_eq!(
            whole(capacity_of(&glue_permutations(&system))),
            Bounds::of(&system).average_upper.0 * copies
        );
    }
}

#[test]
fn equal_nodes_trade_between_the_known_end_points() {
    let corners = tradeoff(&System::uniform(10, 5, 9, 7, 2).unwrap()).unwrap().corners;
    let points =
        corners.iter().map(|corner| format!("{} {}", corner.alpha, corner.gamma)).collect_vec();
    assert_eq!((points.len(), &*points[0], &*points[4]), (5, "1/5 9/25", "9/35 9/35"));
}

#[test]
fn the_tradeoff_holds_exactly_one_file_all_along() {
    for system in arbitrary::systems(120, 5).filter(|system| capacity_of(system) > 0) {
        let corners = tradeoff(&system).unwrap().corners;
        let scales = corners
            .into_iter()
            .map(|corner| (corner.alpha_scale.0, corner.beta_scale.0))
            .collect_vec();
        let ((first_x, first_y), (last_x, last_y)) = (&scales[0], &scales[scales.len() - 1]);
        let rays =
            [(first_x.clone(), first_y * whole(1000)), (last_x * whole(1000), last_y.clone())];
        let middles = scales
            .iter()
            .tuple_windows()
            .map(|(a, b)| ((&a.0 + &b.0) / whole(2), (&a.1 + &b.1) / whole(2)));
        for (x, y) in middles.chain(rays).chain(scales.clone()) {
            assert_eq!(by_enumeration(&system, (&x, &y), 0), whole(1), "{system:?}");
        }
    }
}

#[test]
fn sensitivity_names_the_bottleneck() {
    let gains = |alpha: &[u64], beta: &[u64]| {
        let gains = sensitivity(&System::per_helper(2, 2, alpha, beta).unwrap()).unwrap();
        gains.iter().map(|gain| (gain.alpha_gain, gain.beta_gain)).collect_vec()
    };
    assert_eq!(gains(&[1, 5, 5], &[9, 9, 9]), [(1, 0), (0, 0), (0, 0)]);
    // The cheapest cut downloads twice from node 1 and once from node 2.
    assert_eq!(gains(&[99, 99, 99], &[1, 5, 9]), [(0, 2), (0, 1), (0, 0)]);
}

#[test]
fn the_largest_amounts_do_not_overflow() {
    let system = System::uniform(10_000, 9_999, 9_999, MAX_SYMBOLS, MAX_SYMBOLS).unwrap();
    let bounds = Bounds::of(&system);
    assert_eq!((bounds.lower(), bounds.upper()), (9_999 * MAX_SYMBOLS, 9_999 * MAX_SYMBOLS));
    let alpha = (0..40).map(|i| MAX_SYMBOLS - i).collect_vec();
    let unlike = System::per_helper(20, 39, &alpha, &alpha).unwrap();
    assert_eq!(capacity_of(&unlike), alpha[20..].iter().sum::<u64>());
}

#[test]
fn past_the_limit_only_bounds_are_given() {
    let matrix = (0..40).map(|i| (0..40).map(|j| i + j).collect()).collect();
    let system =
        System::new(20, 39, vec![Node::new(900); 40], Links::Matrix(matrix), vec![]).unwrap();
    let analysis = Analysis::of(&system, &AnalysisSettings::default());
    assert_eq!((analysis.capacity, analysis.not_computed[0].part), (None, "capacity"));
    assert!(analysis.bounds.lower() > 0);
}

#[test]
fn bounds_that_meet_give_the_capacity_past_the_limit() {
    let system = System::uniform(10_000, 5_000, 9_999, 7, 1).unwrap();
    let analysis = Analysis::of(&system, &AnalysisSettings::default());
    assert_eq!((analysis.capacity, analysis.not_computed[0].part), (Some(35_000), "witness"));
}

#[test]
fn decimals_are_exact_beyond_floating_point() {
    let large = Fraction(whole(23_688_986_816_318_635_582u128) / whole(125));
    assert_eq!(format!("{large:.3} {large:.0}"), "189511894530549084.656 189511894530549085");
    assert_eq!(format!("{:.3}", Fraction(whole(2) / whole(300))), "0.007");
}

#[test]
fn the_tradeoff_counts_what_helpers_can_send() {
    let given = tradeoff(&System::uniform(4, 2, 3, 2, 5).unwrap()).unwrap().system.unwrap();
    assert_eq!(given.gamma.to_string(), "3/2", "three helpers send 2 each, for a file of 4");
    for system in arbitrary::systems(60, 6).filter(|system| capacity_of(system) > 0) {
        let Tradeoff { corners, system: given } = tradeoff(&system).unwrap();
        for point in corners.iter().chain(&given) {
            let repairs = system.ids().flat_map(|node| {
                system.others(node).into_iter().combinations(system.d()).map(move |set| (node, set))
            });
            let download = |(node, helpers): (_, Vec<_>)| {
                let parts =
                    helpers.iter().zip(system.betas(node, &helpers)).map(|(&helper, beta)| {
                        (whole(system.alpha(helper)) * &point.alpha_scale.0)
                            .min(whole(beta) * &point.beta_scale.0)
                    });
                parts.fold(whole(0), |sum, part| sum + part)
            };
            let downloads = repairs.map(download).collect_vec();
            let total = downloads.iter().fold(whole(0), |sum, download| sum + download);
            assert_eq!(point.gamma_sent.0, total / whole(downloads.len()), "{system:?}");
        }
    }
}

fn racks_of(alphas: &[Vec<u64>], k: usize, d: usize, betas: (u64, u64)) -> System {
    let rack = |(rack, alphas): (usize, &Vec<u64>)| {
        alphas.iter().map(|&alpha| Node::new(alpha).in_rack(rack.to_string())).collect_vec()
    };
    let links = Links::Racks { same_rack: betas.0, cross_rack: betas.1 };
    System::new(k, d, alphas.iter().enumerate().flat_map(rack).collect(), links, vec![]).unwrap()
}

#[test]
fn like_racks_agree_with_the_subset_method() {
    let rng = &mut ChaCha8Rng::seed_from_u64(9);
    for _ in 0..400 {
        let mut kind = || (0..rng.random_range(1..5)).map(|_| 4 * rng.random_range(1..4)).collect();
        let kinds: [Vec<u64>; 2] = [kind(), kind()];
        let alphas = (0..rng.random_range(2..5)).map(|_| kinds.choose(rng).unwrap().clone());
        let alphas = alphas.collect_vec();
        let d = rng.random_range(1..alphas.concat().len());
        let (k, betas) =
            (rng.random_range(1..=d), (rng.random_range(0..4), rng.random_range(0..4)));
        let system = racks_of(&alphas, k, d, betas);
        let prices = Prices { storage: rng.random_range(1..4), download: rng.random_range(1..4) };
        let free_steps = rng.random_range(0..k);
        let cost = |order| {
            let cut = cut_along(&system, order, prices, free_steps);
            assert!(cut.witness.collector.iter().all_unique());
            cut.storage * prices.storage + cut.download * prices.download
        };
        let subsets = Togo::priced(&system, States::new(&system).unwrap(), prices);
        assert_eq!(
            cost(racks::Racks::new(&system).unwrap().cheapest_order(prices, free_steps)),
            cost(subsets.cheapest_order(free_steps)),
            "{system:?}"
        );
    }
}

/// By the formula of Sohn, Choi, Yoon and Moon, arXiv:1710.02821.
#[test]
fn ten_racks_of_ten_have_the_published_capacity() {
    assert_eq!(capacity_of(&racks_of(&vec![vec![108; 10]; 10], 85, 99, (2, 1))), 5240);
}

/// A layered code puts a single parity check on every set of so many nodes. Those codes are the
/// corners of the exact-repair trade-off, and mixes of two neighbours are its sides.
#[test]
fn the_exact_repair_bound_is_that_of_layered_codes() {
    use crate::system::binomial;

    for n in [4, 5] {
        let layered = |size: usize| {
            let file = (size as u128 - 1) * binomial(n, size);
            [binomial(n - 1, size - 1), binomial(n - 2, size - 2), file].map(|it| it as u64)
        };
        for (one, other) in (2..=n).map(layered).tuple_windows() {
            for (ones, others) in [(1, 0), (0, 1), (2, 3)] {
                let [alpha, beta, file] = [0, 1, 2].map(|at| ones * one[at] + others * other[at]);
                let bounds = Bounds::of(&System::uniform(n, n - 1, n - 1, alpha, beta).unwrap());
                assert_eq!(
                    bounds.exact_upper.unwrap().to_string(),
                    file.to_string(),
                    "{n} {alpha} {beta}"
                );
            }
        }
    }
}
