//! Repairs that are not stars, as a user poses them.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::naive::NaiveField;
use crate::support::{Sandbox, assert_says, json, pick};
use crate::transcript::{Rows, list, matrix, number, record, times};

const UNLIKE: &str = "--alpha 3,4,4,5,6,6 --beta 1,1,1,1,2,2 -k 3 -d 4";
const COOPERATIVE: &str = "--set repair.shape=cooperative";
const CENTRAL: &str = "--set repair.shape=central";

/// Racks with these α, through relays.
fn racks(alphas: &[&[u64]], k: usize, same_rack: u64, cross_rack: u64) -> String {
    let rack = |(rack, alphas): (usize, &&[u64])| {
        alphas.iter().map(move |alpha| json!({ "alpha": alpha, "rack": rack })).collect_vec()
    };
    let nodes = alphas.iter().enumerate().flat_map(rack).collect_vec();
    let bandwidth = json!({ "same_rack": same_rack, "cross_rack": cross_rack });
    json!({ "k": k, "nodes": nodes, "bandwidth": bandwidth, "repair": { "shape": "rack-relays" } })
        .to_string()
}

#[test]
fn known_models_have_their_capacity_hold_it_and_fail_above_it() {
    let sandbox = Sandbox::new();
    let unlike_racks: &[&[u64]] = &[&[2, 2, 2], &[3, 3], &[4, 4, 4]];
    sandbox.write("pairs.json", racks(&[&[4u64, 4][..]; 4], 6, 4, 1));
    sandbox.write("triples.json", racks(&[&[2u64, 2, 2][..]; 3], 5, 2, 1));
    sandbox.write("unlike.json", racks(unlike_racks, 5, 4, 2));
    for (scenario, capacity) in [
        ("cooperative".to_owned(), 9),
        ("cooperative --set repair.exchange=0".to_owned(), 8),
        (format!("--alpha 9 --beta 2 -n 6 -k 3 {COOPERATIVE}"), 21),
        (format!("--alpha 3 --beta 1 -n 7 -k 4 {COOPERATIVE} --set repair.together=3"), 12),
        (format!("{UNLIKE} {COOPERATIVE}"), 9),
        (format!("{UNLIKE} {COOPERATIVE} --set nodes.*.exchange=0"), 8),
        (format!("{UNLIKE} {CENTRAL}"), 6),
        ("central".to_owned(), 9),
        ("central --set nodes.*.beta=1".to_owned(), 6),
        ("rack-relays".to_owned(), 14),
        ("pairs.json".to_owned(), 18),
        ("triples.json".to_owned(), 10),
        ("unlike.json".to_owned(), 11),
        ("unlike.json --set bandwidth.cross_rack=1".to_owned(), 10),
        ("fixed-helpers".to_owned(), 7),
        ("--alpha 3 --beta 1 -n 6 -k 3 -d 3".to_owned(), 6),
    ] {
        assert_eq!(sandbox.json(&format!("bounds {scenario}"))["capacity"], capacity, "{scenario}");
        let run = format!("run {scenario} --set file.size=500");
        let keys = ["/file_symbols", "/repairs", "/certified", "/restored", "/fallbacks"];
        assert_eq!(
            pick(&sandbox.json(&run), keys),
            json!([capacity, 1000, true, true, 0]),
            "{scenario}"
        );
        let above = format!(
            "{run} --set file.symbols={} --set failures.order=worst-case --set failures.count=10",
            capacity + 1
        );
        assert_eq!(sandbox.json(&above)["min_rank"], capacity, "{scenario}");
    }
}

#[test]
fn bounds_that_hold_only_for_stars_are_null_with_the_reason() {
    let result = json("bounds cooperative --tradeoff --sensitivity");
    let keys = ["/bounds/average_upper", "/bounds/general_lower", "/lost_to_inequality"];
    assert_eq!(pick(&result, keys), json!([null, null, null]));
    assert_says(result["bounds"]["reason"].as_str().unwrap(), "only for repair over stars");
    assert_eq!(result["not_computed"][0]["part"], "sensitivity");
    let least_storage = |curve: &str| result[curve]["corners"][0]["gamma"]["fraction"].clone();
    assert_eq!([least_storage("tradeoff"), least_storage("star_tradeoff")], ["5/9", "2/3"]);
}

#[test]
fn achieve_measures_the_capacity_of_a_model() {
    for scenario in ["cooperative", "rack-relays"] {
        let result =
            json(&format!("achieve {scenario} --set achieve.trials=3 --set achieve.repairs=20"));
        assert_eq!(result["largest"]["certified"], result["capacity"]);
        assert_eq!(result["confirmed"]["certified"], true);
    }
}

/// What a replay of a transcript's graphs finds.
#[derive(Debug, Default, PartialEq)]
struct Replayed {
    least_rank: usize,
    symbols_sent: usize,
    symbols_across_racks: usize,
}

/// Each edge may use only what its sender holds, which the lengths of its rows must match.
fn replay(transcript: &Value) -> Replayed {
    let field = &NaiveField::with_modulus(&transcript["modulus"]);
    let (system, width) = (&transcript["system"], number(&transcript["symbols"]));
    let mut nodes = list(&transcript["nodes"]).iter().map(|rows| matrix(field, rows)).collect_vec();
    let mut found = Replayed { least_rank: width, ..Replayed::default() };
    for repair in list(&transcript["repairs"]) {
        let newcomers = list(&repair["newcomers"]);
        let mut lost = list(&repair["down"]).iter().chain(newcomers.iter().map(|it| &it["node"]));
        let is_lost = |party: &Value| lost.clone().contains(party);
        let host =
            |party: &Value| number(party.as_str().map_or(party, |name| &repair["relays"][name]));
        let mut inboxes = HashMap::<String, Rows>::new();
        for edge in list(&repair["edges"]) {
            let (from, to) = (&edge["from"], &edge["to"]);
            let held = if from.is_string() || is_lost(from) {
                &inboxes[&from.to_string()]
            } else {
                &nodes[number(from) - 1]
            };
            let sent = times(field, &matrix(field, &edge["matrix"]), held, width);
            let rack = |party| &system["nodes"][host(party) - 1]["rack"];
            found.symbols_sent += if host(from) == host(to) { 0 } else { sent.len() };
            found.symbols_across_racks += if rack(from) == rack(to) { 0 } else { sent.len() };
            inboxes.entry(to.to_string()).or_default().extend(sent);
        }
        assert!(lost.all_unique());
        for newcomer in newcomers {
            let (node, mix) = (&newcomer["node"], matrix(field, &newcomer["mix"]));
            assert_eq!(mix.len(), system["nodes"][number(node) - 1]["alpha"]);
            nodes[number(node) - 1] = times(field, &mix, &inboxes[&node.to_string()], width);
        }
        let live =
            (0..nodes.len()).filter(|index| !list(&repair["down"]).contains(&json!(index + 1)));
        for set in live.combinations(number(&system["k"])) {
            let rank = field.rank(set.iter().flat_map(|&index| nodes[index].clone()).collect());
            found.least_rank = found.least_rank.min(rank);
        }
    }
    found
}

#[test]
fn a_transcript_replays_to_the_ranks_and_the_traffic_of_the_result() {
    for arguments in [
        "cooperative",
        "cooperative --field-bits 16",
        "cooperative --set failures.at_once=1",
        "cooperative --set failures.at_once=3",
        "cooperative --set file.symbols=10 --set failures.order=worst-case",
        "central",
        "rack-relays --set failures.at_once=2 --set repair.helper_racks=2",
        "fixed-helpers",
        "relayed-reed-solomon --set failures.at_once=3",
        "relayed-reed-solomon --set repair.shape=chain",
        "relayed-reed-solomon --code product-matrix-mbr -k 3 -d 7",
    ] {
        let (result, transcript) = record(&format!("{arguments} --set failures.count=12"));
        let across = result["traffic"]["cross_rack_bytes"].as_u64().unwrap_or(0) as usize;
        let reported = Replayed {
            least_rank: number(&result["min_rank"]),
            symbols_sent: number(&result["traffic"]["symbols"]),
            symbols_across_racks: across / number(&result["symbol_bytes"]),
        };
        assert_eq!(replay(&transcript), reported, "{arguments}");
        assert_eq!(result["repairs"], list(&transcript["repairs"]).len());
        let by_link: usize =
            list(&result["traffic"]["links"]).iter().map(|it| number(&it["bytes"])).sum();
        assert_eq!(result["traffic"]["bytes"], by_link);
    }
}

#[test]
fn a_cooperating_newcomer_passes_on_only_its_own_download() {
    let (_, transcript) = record("cooperative --set failures.count=1");
    let edges = list(&transcript["repairs"][0]["edges"]);
    assert_eq!(edges.len(), 10);
    let last_exchange = edges[9]["matrix"][0].as_str().unwrap();
    assert_eq!((last_exchange.len(), &last_exchange[8..]), (10, "00"));
}

#[test]
fn fewer_nodes_down_take_live_ones_along_and_more_fall_back() {
    let keys = ["/repairs", "/live_nodes_replaced", "/fallbacks", "/certified"];
    let run = |at_once| {
        pick(
            &json(&format!(
                "run cooperative --set failures.at_once={at_once} --set failures.count=10"
            )),
            keys,
        )
    };
    assert_eq!(run(1), json!([10, 10, 0, true]));
    assert_eq!(run(2), json!([10, 0, 0, true]));
    assert_eq!(run(3), json!([10, 0, 5, true]));
    let scripted = json("run cooperative --set failures.script=[{fail=[1,2],helpers=[3,4,5,6]}]");
    assert_eq!(pick(&scripted, ["/repairs", "/scripted_repairs"]), json!([1, 1]));
}

#[test]
fn relays_halve_what_reed_solomon_sends_across_three_racks() {
    let sandbox = Sandbox::new();
    let hardware = "--set nodes.*.afr=100% --set nodes.*.uplink=1Gbit/s --set lifetime.trials=20 \
                    --set lifetime.compare=[] --set lifetime.data=6GB";
    let fleet = "fleet --hosts 18 --disks 2 --disk 1GB --afr 20% --ec 6+3 --domain rack --trials 20 \
                 --set fleet.racks=3 --set fleet.per_domain=3 --set fleet.groups=30 --set fleet.advice=false";
    for (shape, shards) in [("star", 4.0), ("rack-relays", 2.0), ("chain", 2.0)] {
        let shaped = |command: &str| sandbox.json(&format!("{command} --set repair.shape={shape}"));
        let real = |value: &Value| value.as_f64().unwrap();
        let run = shaped("run relayed-reed-solomon --set failures.count=50 --set file.size=6000");
        assert_eq!(real(&run["traffic"]["cross_rack_bytes"]), shards * 50.0 * 1000.0);
        assert_eq!(run["rebuilt"]["matched"], 50);
        for result in [shaped(&format!("lifetime relayed-reed-solomon {hardware}")), shaped(fleet)]
        {
            let scheme = &result["schemes"][0];
            let share = real(&scheme["cross_rack_bytes_per_year"])
                / real(&scheme["traffic_bytes_per_year"]);
            assert!((6.0 * share - shards).abs() < 0.01, "{shape}: {}", 6.0 * share);
        }
    }
}

#[test]
fn a_chain_takes_one_shards_time_where_a_star_takes_k() {
    let study = "lifetime --code reed-solomon -n 9 -k 6 --set nodes.*.afr=50% --set lifetime.trials=20 \
                 --set nodes.*.downlink=1MB/s --set lifetime.data=6GB --set lifetime.compare=network-coding";
    let seconds =
        |result: &Value| result["schemes"][0]["repair_seconds"]["median"].as_f64().unwrap().round();
    assert_eq!(seconds(&json(study)), 6000.0);
    let chained = json(&format!("{study} --set repair.shape=chain"));
    assert_eq!(seconds(&chained), 1000.0);
    assert_says(&chained["warnings"].to_string(), "network-coding is still repaired over a star");
    // The slowest downlink on the way sets the pace.
    let slow = format!("{study} --set repair.shape=chain --set nodes.*.uplink=500kB/s");
    assert_eq!(seconds(&json(&slow)), 2000.0);
}

#[test]
fn lifetime_follows_random_coding_through_rack_relays() {
    let study = "lifetime rack-relays --set nodes.*.afr=100% --set lifetime.repair_time=1min \
                 --set lifetime.trials=10 --set lifetime.ranks=throughout";
    let result = json(study);
    let (own, rival) = (&result["schemes"][0], &result["schemes"][1]);
    assert_eq!([&own["shape"], &rival["shape"]], ["rack-relays"; 2]);
    assert_eq!(own["trials_uncertified"], 0);
    // Three symbols from the neighbour, three into each of three relays, and one out of each.
    let share = own["cross_rack_bytes_per_year"].as_f64().unwrap()
        / own["traffic_bytes_per_year"].as_f64().unwrap();
    assert!((share - 3.0 / 15.0).abs() < 1e-3, "{share}");
}

#[test]
fn what_does_not_combine_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "bytes");
    let rates = "--set nodes.*.afr=1% --set lifetime.repair_time=1d";
    for (command, reason) in [
        ("run cooperative --set adversary.nodes=1", "an adversary is simulated only over stars"),
        (
            "bounds rack-relays --set eavesdropper.nodes=1",
            "an eavesdropper is simulated only over stars",
        ),
        ("run relayed-reed-solomon --set adversary.defence=audit", "only over stars"),
        ("run central --reads least", "cannot go with \"central\" repair"),
        ("run central --code clay", "an exact code has repairs of its own"),
        ("run paper-small --set repair.shape=chain", "adds up the terms of an exact code"),
        ("run paper-small --set repair.shape=rack-relays", "node 1 has none"),
        ("run paper-small --set repair.together=2", "`together` has no part in \"star\" repair"),
        ("run cooperative -d 5", "only 4 survive, but a repair needs d = 5"),
        ("run rack-relays --set repair.helper_racks=4", "1 to 3 helper racks"),
        ("run rack-relays --set bandwidth=", "needs `bandwidth.same_rack`"),
        (
            "run asymmetric-repair --set repair.shape=central --set repair.together=1",
            "a rule gives",
        ),
        (
            "run central --set failures.script=[{fail=[1,2],helpers=[3,4,5]}]",
            "needs 4 helpers that have not failed",
        ),
        (
            "encode file --scenario fixed-helpers --out shares",
            "real shares are repaired only over stars",
        ),
        ("encode file --scenario relayed-reed-solomon --out shares", "only over stars"),
        ("repair --scenario central", "real shares are repaired only over stars"),
        ("compare cooperative", "`compare` counts repairs only over stars"),
        ("code relayed-reed-solomon", "only over stars"),
        ("bench central", "`bench` times repair only over stars"),
        ("design twelve-servers --set repair.shape=chain", "only over stars"),
        (&format!("lifetime cooperative {rates}"), "not \"cooperative\" repair"),
        ("fleet twelve-hosts --set repair.shape=rack-relays", "rack relays need racks"),
    ] {
        assert_says(&sandbox.error(command, 2), reason);
    }
    assert!(!sandbox.path("shares").exists());
}

#[test]
fn a_fault_in_a_listed_graph_is_shown_at_its_line() {
    let sound = "k = 1
nodes = [{ alpha = 2, count = 2 },
  { alpha = 2, name = 'pi' }]
[repair]
shape = 'graphs'
[[repair.graphs]]
newcomers = [1]
relays = { hub = 3 }
edges = [{ from = 2, to = 'hub', symbols = 1 },
  { from = 'hub', to = 1, symbols = 2 }]
[[repair.graphs]]
newcomers = [2, 'pi']
edges = [{ from = 1, to = 2, symbols = 1 },
  { from = 2, to = 'pi', symbols = 1 }]
";
    let sandbox = Sandbox::new();
    sandbox.write("mine.toml", sound);
    assert_eq!(sandbox.json("bounds mine.toml")["capacity"], 1);
    for (old, new, line, mend) in [
        ("from = 'hub'", "from = 'hubb'", 10, "did you mean `hub`?"),
        ("from = 2, to = 'hub'", "from = 7, to = 'hub'", 9, "there is no node `7`"),
        ("hub = 3", "hub = 9", 8, "there is no node `9`"),
        ("hub = 3", "hub = 3, pi = 2", 8, "would be taken for a node"),
        ("hub = 3", "hub = 3, spare = 2", 8, "relay `spare` sends nothing"),
        ("from = 2, to = 'hub'", "from = 2, to = 1", 10, "relay `hub` holds nothing"),
        ("symbols = 2", "symbols = 2, simultaneous = true", 10, "relay `hub` holds nothing"),
        (
            "symbols = 2 }",
            "symbols = 2 }, { from = 3, to = 'hub', symbols = 1 }",
            10,
            "passes this on",
        ),
        ("[2, 'pi']", "[2]", 14, "node 3 is a survivor"),
        ("from = 2, to = 'pi'", "from = 2, to = 2", 14, "sends to itself"),
        ("from = 2, to = 'pi'", "from = 1, to = 2", 12, "no edge leads to node 3"),
        ("name = 'pi' }", "name = 'pi' }, { alpha = 1 }", 3, "no graph repairs node 4"),
        ("symbols = 2", "symbol = 2", 10, "did you mean `symbols`?"),
    ] {
        sandbox.write("mine.toml", sound.replace(old, new));
        let error = sandbox.error("bounds mine.toml", 2);
        assert_says(&error, mend);
        assert_says(&error, &format!("mine.toml:{line}:"));
    }
}

#[test]
fn the_manual_shows_what_the_program_prints() {
    let (page, sandbox) = (include_str!("../../docs/graphs.md"), Sandbox::new());
    let blocks = |kind: &str| {
        page.split(kind).skip(1).map(|it| it.split("```").next().unwrap()).collect_vec()
    };
    sandbox.write("tree.toml", blocks("```toml\n")[0]);
    let shown = blocks("```console\n$ regensim ");
    assert_eq!(shown.len(), 2);
    for (command, output) in shown.iter().map(|block| block.split_once('\n').unwrap()) {
        assert_eq!(sandbox.text(command), output);
    }
    assert_eq!(
        pick(&sandbox.json("run tree.toml"), ["/file_symbols", "/certified"]),
        json!([3, true])
    );
}

#[test]
fn the_trade_off_counts_what_a_run_sends() {
    for scenario in [
        "rack-relays --set bandwidth.cross_rack=50",
        "cooperative --set repair.exchange=20",
        "central --set nodes.*.alpha=9 --set nodes.*.beta=1",
        "fixed-helpers",
    ] {
        let run = json(&format!("run {scenario} --set failures.count=5 --set file.size=100"));
        let replaced: usize =
            list(&run["traffic"]["nodes"]).iter().map(|it| number(&it["repairs"])).sum();
        let sent = number(&run["traffic"]["symbols"]) as f64
            / (replaced * number(&run["capacity"])) as f64;
        let counted =
            &json(&format!("bounds {scenario} --tradeoff"))["tradeoff"]["system"]["gamma_sent"];
        assert!((counted["value"].as_f64().unwrap() - sent).abs() < 1e-12, "{scenario}: {counted}");
    }
    assert_eq!(json("bounds central --tradeoff")["tradeoff"]["system"]["gamma"]["fraction"], "4/9");
}

/// Clay's repair needs one certain helper. With the newcomer's neighbour, two racks hold enough.
#[test]
fn a_fleet_takes_few_racks_also_for_a_code_that_needs_certain_helpers() {
    let scheme = &json(
        "fleet --hosts 16 --disks 2 --disk 1GB --afr 20% --code clay -n 8 -k 4 -d 5 --domain rack --trials 20 \
         --set fleet.racks=4 --set fleet.per_domain=2 --set fleet.groups=30 --set fleet.advice=false \
         --set repair.shape=chain",
    )["schemes"][0];
    let real = |key: &str| scheme[key].as_f64().unwrap();
    let shards =
        real("cross_rack_bytes_per_year") / real("traffic_bytes_per_year") * real("download_ratio");
    assert!((shards - 2.0).abs() < 0.02, "{shards}");
}
