//! Replays a transcript with schoolbook arithmetic in its field, as a sceptical reader would.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::naive::{NaiveField, add};
use crate::support::Sandbox;

pub type Rows = Vec<Vec<u8>>;

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn number(value: &Value) -> usize {
    value.as_u64().unwrap() as usize
}

pub fn rows(value: &Value) -> Rows {
    list(value).iter().map(|row| hex::decode(row.as_str().unwrap()).unwrap()).collect()
}

/// A row per symbol, once the rows of its other pieces are seen to be its multiples.
pub fn matrix(field: &NaiveField, value: &Value) -> Rows {
    let first = |block: &[Vec<u8>]| {
        assert_eq!(block, field.multiples(&block[0]));
        block[0].clone()
    };
    rows(value).chunks(field.pieces()).map(first).collect()
}

pub fn times(field: &NaiveField, left: &Rows, right: &Rows, width: usize) -> Rows {
    let combine = |weights: &Vec<u8>| {
        let mut sum = vec![0; width * field.pieces()];
        let terms = weights.chunks(field.pieces()).zip_eq(right);
        terms.for_each(|(weight, row)| add(&mut sum, &field.scaled(weight, row)));
        sum
    };
    left.iter().map(combine).collect()
}

/// β from the transcript's own description of the system. Nodes are numbered from 1.
fn beta(system: &Value, helper: usize, newcomer: usize, helpers: &[usize]) -> usize {
    let (bandwidth, nodes) = (&system["bandwidth"], &system["nodes"]);
    let is_ruled = |rule: &&Value| rule["failed"] == newcomer && rule["helpers"] == json!(helpers);
    number(match list(&bandwidth["rules"]).iter().find(is_ruled) {
        Some(rule) => &rule["beta"][helpers.iter().position(|&other| other == helper).unwrap()],
        None if bandwidth["same_rack"].is_null() => &nodes[helper - 1]["beta"],
        None if nodes[helper - 1]["rack"] == nodes[newcomer - 1]["rack"] => &bandwidth["same_rack"],
        None => &bandwidth["cross_rack"],
    })
}

/// Confirms every α and β, and returns the rank of every collector that the run should have checked.
pub fn replay(transcript: &Value) -> Vec<usize> {
    assert_eq!(transcript["polynomial"], 0x11D);
    let field = &NaiveField::with_modulus(&transcript["modulus"]);
    assert_eq!(transcript["pieces"], field.pieces());
    let (system, width) = (&transcript["system"], number(&transcript["symbols"]));
    let alpha = |node: usize| number(&system["nodes"][node - 1]["alpha"]);
    let mut nodes = list(&transcript["nodes"]).iter().map(|rows| matrix(field, rows)).collect_vec();
    assert!((1..).zip(&nodes).all(|(node, rows)| rows.len() == alpha(node)));
    let collectors = (1..=nodes.len()).combinations(number(&system["k"])).collect_vec();
    let rank_of = |nodes: &[Rows], set: &Vec<usize>| {
        field.rank(set.iter().flat_map(|node| nodes[node - 1].clone()).collect())
    };
    let mut ranks = collectors.iter().map(|set| rank_of(&nodes, set)).collect_vec();
    for repair in list(&transcript["repairs"]) {
        let (newcomer, down) =
            (number(&repair["node"]), list(&repair["down"]).iter().map(number).collect_vec());
        let helpers = list(&repair["helpers"])
            .iter()
            .map(|helper| number(&helper["node"]))
            .sorted()
            .collect_vec();
        assert!(helpers.iter().all(|helper| *helper != newcomer && !down.contains(helper)));
        let is_fallback = nodes.len() - 1 - down.len() < number(&system["d"]);
        assert_eq!(repair["fallback"], is_fallback);
        assert!(is_fallback || helpers.iter().dedup().count() == number(&system["d"]));
        let mut received = Rows::new();
        for part in list(&repair["helpers"]) {
            let (helper, weights) = (number(&part["node"]), matrix(field, &part["matrix"]));
            assert!(
                is_fallback
                    || weights.len() == beta(system, helper, newcomer, &helpers).min(alpha(helper))
            );
            received.extend(times(field, &weights, &nodes[helper - 1], width));
        }
        assert!(!is_fallback || received.len() == width);
        nodes[newcomer - 1] = times(field, &matrix(field, &repair["mix"]), &received, width);
        assert_eq!(nodes[newcomer - 1].len(), alpha(newcomer));
        let touched = collectors
            .iter()
            .filter(|set| set.contains(&newcomer) && !set.iter().any(|node| down.contains(node)));
        ranks.extend(touched.map(|set| rank_of(&nodes, set)));
    }
    ranks
}

pub fn record(arguments: &str) -> (Value, Value) {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("run {arguments} --set file.size=100 --transcript t.json"));
    (result, serde_json::from_slice(&sandbox.read("t.json")).unwrap())
}

#[test]
fn a_replay_confirms_every_amount_and_every_collector() {
    for (arguments, expects_failures) in [
        ("mixed-fleet --set failures.count=60 --set failures.at_once=3", false),
        ("two-racks --set failures.count=60", false),
        ("asymmetric-repair --set failures.order=round-robin", false),
        ("--alpha 0,1,4,4,4 --beta 2,3,0,2,2 -k 3", false),
        ("paper-small --set failures.count=0", false),
        ("scripted", false),
        ("paper-large --field-bits 16 --set failures.count=30", false),
        (
            "--alpha 2 --beta 1 -n 6 -k 3 --field-bits 16 --set failures.count=20 --set failures.at_once=2",
            false,
        ),
        ("--alpha 2 --beta 1 -n 6 -k 4 --field-bits 64 --set failures.count=20", false),
        ("paper-large --field-bits 64 --set repair.mode=blind --set failures.count=20", false),
        ("two-racks --field-bits 1 --set failures.count=30", false),
        ("blind-loss --field-bits 2 --set failures.count=30", true),
        ("blind-loss", true),
        ("over-capacity --set failures.count=6", true),
    ] {
        let (result, transcript) = record(arguments);
        let ranks = replay(&transcript);
        let undecodable =
            ranks.iter().filter(|&&rank| rank < number(&transcript["symbols"])).count();
        assert_eq!(undecodable > 0, expects_failures, "{arguments}");
        assert_eq!(
            result["collectors"],
            json!({ "checked": ranks.len(), "undecodable": undecodable, "exhaustive": true })
        );
        assert_eq!(result["min_rank"], *ranks.iter().min().unwrap());
        assert_eq!(result["repairs"], list(&transcript["repairs"]).len());
    }
}

#[test]
fn no_two_draws_share_a_stretch_of_the_random_stream() {
    let (_, transcript) = record("least-bandwidth --set failures.count=300");
    let matrices = list(&transcript["repairs"]).iter().flat_map(|repair| {
        list(&repair["helpers"]).iter().map(|helper| &helper["matrix"]).chain([&repair["mix"]])
    });
    let drawn = matrices.chain(list(&transcript["nodes"])).flat_map(rows).collect_vec();
    assert_eq!(drawn.len(), 300 * 18 + 90);
    assert!(drawn.iter().flat_map(|row| row.windows(7)).all_unique());
}
