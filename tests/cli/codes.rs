//! Codes with exact repair: built in, from a file, and side by side.

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Sandbox, assert_says, json, pick};

const FIGURE_1: &str = include_str!("../../examples/figure-1.json");
const SHORT: &str = "--set file.size=3000 --set failures.count=200";

#[test]
fn the_published_codes_keep_every_byte_through_repairs() {
    for (code, alpha, beta, symbols) in [
        ("product-matrix-mbr -n 4 -k 3", 3, 1, 6),
        ("product-matrix-mbr -n 6 -k 3 -d 4", 4, 1, 9),
        ("product-matrix-mbr -n 10 -k 5", 9, 1, 35),
        ("product-matrix-msr -n 6 -k 3 -d 4", 2, 1, 6),
        ("product-matrix-msr -n 10 -k 5", 5, 1, 25),
        ("clay -n 6 -k 4", 8, 4, 32),
        ("clay -n 5 -k 3", 8, 4, 24),
        ("reed-solomon -n 14 -k 10", 1, 1, 10),
        ("replication -n 3", 1, 1, 1),
    ] {
        let run = json(&format!("run --code {code} {SHORT}"));
        let sizes = ["/system/nodes/0/alpha", "/system/nodes/0/beta", "/file_symbols", "/capacity"];
        assert_eq!(pick(&run, sizes), json!([alpha, beta, symbols, symbols]), "{code}");
        let outcome = ["/rebuilt/matched", "/fallbacks", "/restored", "/guarantee", "/code/exact"];
        assert_eq!(pick(&run, outcome), json!([200, 0, true, "certified", true]), "{code}");
    }
    let racks = json(&format!("run two-racks --code repair-by-transfer {SHORT}"));
    assert_eq!(pick(&racks, ["/system/nodes/0/alpha", "/file_symbols"]), json!([7, 15]));
    assert_eq!(racks["traffic"]["read_bytes"], racks["traffic"]["bytes"]);
}

#[test]
fn too_few_helpers_decode_and_too_few_nodes_lose_the_file() {
    let run = |more: &str| json(&format!("run --code clay -n 6 -k 4 {SHORT} --set {more}"));
    let keys = ["/fallbacks", "/rebuilt/matched", "/lost_at", "/certified"];
    assert_eq!(pick(&run("failures.at_once=2"), keys), json!([100, 200, null, true]));
    assert_eq!(pick(&run("failures.order=worst-case"), keys), json!([0, 200, null, true]));
    let scripted = run("failures.script=[{fail=1,helpers=[2,3,4,5]}]");
    assert_eq!(pick(&scripted, keys), json!([1, 200, null, true]));
    let lost = run("failures.at_once=3");
    assert_eq!(pick(&lost, ["/lost_at", "/restored", "/guarantee"]), json!([1, false, "none"]));
}

#[test]
fn a_wide_code_says_that_it_rests_on_its_construction() {
    let wide = "--code reed-solomon -n 80 -k 29";
    let run = json(&format!("run {wide} {SHORT}"));
    assert_eq!(
        pick(&run, ["/guarantee", "/miss_bound", "/collectors/exhaustive"]),
        json!(["proved", 0.0, false])
    );
    let sandbox = Sandbox::new();
    sandbox.text(&format!("code {wide} --out wide.json"));
    let own = sandbox.json("code --code wide.json");
    assert_eq!(pick(&own, ["/guarantee", "/check/survives_sampled"]), json!(["sampled", true]));
}

#[test]
fn a_code_of_ones_own_runs_in_any_encoding() {
    let sandbox = Sandbox::new();
    let wide = format!("\u{feff}{}", FIGURE_1.replace('\n', "\r\n"));
    sandbox.write("utf-16.json", wide.encode_utf16().flat_map(u16::to_le_bytes).collect_vec());
    sandbox.write("in/figure.json", FIGURE_1);
    sandbox.write("in/scenario.toml", "[code]\npath = 'figure.json'");
    for given in ["--code utf-16.json", "in/scenario.toml", "--code in/figure.json -k 2 -n 3"] {
        let run = sandbox.json(&format!("run {given} {SHORT} --transcript t.json --force"));
        let keys = ["/file_symbols", "/capacity", "/rebuilt/matched", "/code/kind"];
        assert_eq!(pick(&run, keys), json!([3, 3, 200, "custom"]));
    }
    assert_eq!(sandbox.json("code --code t.json")["download_ratio"], 8.0 / 5.0);
}

#[test]
fn a_code_that_does_not_decode_is_a_result_with_its_nodes() {
    let sandbox = Sandbox::new();
    sandbox.write("twins.json", r#"{"nodes": ["0100", "0001", [0, 1], "0101"], "k": 2}"#);
    let run = format!("run --code twins.json {SHORT}");
    assert_eq!(sandbox.json(&run)["check"]["collectors"]["undecodable_set"], json!([2, 3]));
    assert_says(&sandbox.text(&run), "some k nodes cannot decode. One such set is 2, 3");
}

#[test]
fn bad_codes_are_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    for (from, to, phrase) in [
        (
            "\"node\": 2, \"matrix\": [[1, 0]]",
            "\"node\": 2, \"matrix\": [[0, 1]]",
            "node 1 from helpers 2, 3",
        ),
        ("[[1, 0, 0]]", "[[1, 0]]", "node 2 has rows of 3 coefficients"),
        ("[[1, 0, 0]]", "[[256, 0, 0]]", "node 1, row 1: 256 is no element of GF(2^8)"),
        (
            "{ \"node\": 1, \"helpers\"",
            "{ \"node\": 4, \"helpers\"",
            "repair 1: there is no node 4",
        ),
        (
            "{ \"node\": 1, \"helpers\"",
            "{ \"node\": 1, \"mix\": [[1, 2]], \"helpers\"",
            "gives other rows",
        ),
        ("\"repairs\"", "\"repair\"", "unknown field `repair`"),
        ("\"k\": 2", "\"polynomial\": 284", "0x11C is reducible"),
    ] {
        sandbox.write("bad.json", FIGURE_1.replacen(from, to, 1));
        assert_says(&sandbox.error("run --code bad.json", 2), phrase);
    }
    sandbox.write("good.json", FIGURE_1);
    for (arguments, phrase) in [
        ("run mixed-fleet --code good.json", "the code has 3 nodes and the scenario 8"),
        ("run --code missing.json", "cannot read `missing.json`"),
        ("run --code klay -n 6 -k 4", "or \"uniform-lrc\", not `klay`"),
        ("run --code repair-by-transfer -n 6 -k 3 -d 4", "the nearest that it takes is d = 5"),
        ("run --code clay -n 6 -k 4 --field-bits 16", "an exact code is over GF(2^8)"),
        ("run --code clay -n 6 -k 4 --set file.symbols=31", "holds 32 symbols"),
        ("achieve --code clay -n 6 -k 4", "an exact code has one file size"),
        ("code mixed-fleet --out random.json", "no fixed rows"),
        ("code --code good.json --out good.json --force", "would be lost"),
        ("encode good.json --code good.json --out s", "only the built-in codes"),
    ] {
        assert_says(&sandbox.error(arguments, 2), phrase);
    }
}

#[test]
fn compare_measures_each_code_and_names_those_left_out() {
    let result = json("compare -n 9 -k 6 --field-bits 32");
    let row = |code: &Value| pick(code, ["/name", "/download_ratio", "/read_ratio", "/survives"]);
    assert_eq!(
        result["codes"].as_array().unwrap().iter().map(row).collect::<Value>(),
        json!([
            ["random", 8.0 / 3.0, 8.0, 3],
            ["replication", 1.0, 1.0, 8],
            ["reed-solomon", 6.0, 6.0, 3],
            ["lrc", 30.0 / 9.0, 30.0 / 9.0, 2],
            ["repair-by-transfer", 1.0, 1.0, 3],
            ["product-matrix-mbr", 1.0, 8.0, 3],
            ["clay", 8.0 / 3.0, 8.0 / 3.0, 3],
            ["hitchhiker", 43.0 / 9.0, 43.0 / 9.0, 3],
            ["less", 32.0 / 9.0, 32.0 / 9.0, 3],
            ["uniform-lrc", 32.0 / 9.0, 32.0 / 9.0, 2],
            ["random-least-reads", 8.0 / 3.0, 8.0 / 3.0, 3],
        ])
    );
    assert_eq!(result["left_out"][0]["name"], "product-matrix-msr");
    let swept = json("sweep compare -n 6 -k 3 --vary d=4,5");
    assert_eq!(
        pick(&swept, ["/0/codes.clay.read_ratio", "/1/codes.clay.read_ratio"]),
        json!([2.0, 5.0 / 3.0])
    );
}

#[test]
fn exact_repair_has_its_bound_where_equal_nodes_have_one() {
    let bound = |system: &str| json(&format!("bounds {system}"))["bounds"].take();
    assert_eq!(bound("--alpha 2 --beta 1 -n 4 -k 3")["exact_upper"]["fraction"], "14/3");
    assert_eq!(bound("--alpha 3 --beta 1 -n 4 -k 3")["exact_upper"]["fraction"], "6");
    assert_eq!(bound("paper-small")["exact_upper"]["fraction"], "10/3");
    // The two ends of the trade-off, at which the built-in codes hold as much.
    assert_eq!(bound("--alpha 5 --beta 1 -n 9 -k 5 -d 5")["exact_upper"]["fraction"], "15");
    assert_eq!(bound("least-storage")["exact_upper"]["fraction"], "25");
    let open = bound("--alpha 7 --beta 1 -n 10 -k 5");
    assert!(open["exact_upper"].is_null() && open["exact_upper_reason"].is_string());
}

#[test]
fn a_code_is_never_judged_in_a_field_that_is_not_its_own() {
    let sandbox = Sandbox::new();
    // In GF(4) the last two rows are parallel, as 2 × 3 = 1 there. In GF(2^8) they are not.
    let with = |keys: &str| {
        sandbox
            .write("c.json", format!(r#"{{{keys}, "nodes": [[1, 0], [0, 1], [1, 3], [2, 1]]}}"#));
        "code --code c.json"
    };
    for (keys, phrase) in [
        (r#""field_bits": 2, "polynomial": 285"#, "says GF(4)"),
        (r#""field_bits": 16"#, "says GF(2^16)"),
        (r#""field_bits": 16, "pieces": 2, "modulus": "ffff01""#, "nor that of a transcript"),
        (r#""field_bits": 3"#, "names no field"),
        (r#""field_bits": "large""#, "names no field"),
        (r#""modulus": 283"#, "its `modulus` is not 0x11D"),
        (r#""symbols": 4"#, "its `symbols` is 4"),
        (r#""symbols": "GF(16)""#, "its `symbols` names a field"),
        (r#""pieces": 2"#, "its `pieces` is not 1"),
        (r#""system": {"k": 2, "d": 3, "q": 16}"#, "its `system` names a field"),
        (r#""system": {"k": 2, "d": 3, "field_bits": 2}"#, "its `system` names a field"),
    ] {
        assert_says(&sandbox.error(with(keys), 2), phrase);
    }
    for keys in [
        r#""field_bits": 8, "modulus": null, "pieces": 1, "symbols": 2"#,
        r#""field_bits": "8", "modulus": "x^8 + x^4 + x^3 + x^2 + 1""#,
        r#""modulus": "0x11D", "symbols": ["a", "b"]"#,
        r#""system": {"k": 2, "d": 3, "note": "mine"}"#,
    ] {
        assert_says(&sandbox.text(with(keys)), "Any 2 of its 4 nodes decode, certified");
    }
    assert_says(&sandbox.text(with(r#""field_bits": 2"#)), "is not MDS: its distance is 2");
    sandbox.write("xor.json", r#"{"field_bits": 1, "nodes": [[1, 0], [0, 1], [1, 1]]}"#);
    assert_says(&sandbox.text("code --code xor.json"), "Any 2 of its 3 nodes decode, certified");
}

#[test]
fn a_placement_in_any_field_is_read_back_from_its_transcript() {
    let sandbox = Sandbox::new();
    for (bits, symbols) in [(1, 3), (2, 3), (4, 3), (8, 3), (24, 9)] {
        sandbox.text(&format!(
            "run --alpha 2 --beta 1 -n 4 -k 2 --field-bits {bits} --set file.symbols=3 \
             --set failures.count=0 --transcript t.json --force"
        ));
        let code = sandbox.json("code --code t.json");
        assert_eq!(pick(&code, ["/file_symbols", "/guarantee"]), json!([symbols, "certified"]));
    }
}

#[test]
fn a_generator_matrix_with_a_column_for_each_node_is_told_to_be_transposed() {
    let sandbox = Sandbox::new();
    for nodes in ["[[1, 0, 0, 1, 1], [0, 1, 0, 1, 2], [0, 0, 1, 1, 3]]", "[[1, 1], [], [1, 2]]"] {
        sandbox.write("g.json", format!(r#"{{"nodes": {nodes}}}"#));
        for command in ["code", "run", "bounds", "compare"] {
            assert_says(&sandbox.error(&format!("{command} --code g.json"), 2), "transpose it");
        }
    }
}

#[test]
fn an_error_is_short_however_long_the_file_is() {
    let (sandbox, long) = (Sandbox::new(), "x".repeat(50_000));
    let helpers = |count| (0..count).map(|_| json!({"node": 2, "matrix": [[1]]})).collect_vec();
    let nodes = vec![[1]; 900];
    for file in [
        json!({"nodes": nodes, "repairs": [{"node": 1, "helpers": helpers(30_000)}]}),
        json!({"nodes": nodes, "repairs": [{"node": 1, "helpers": helpers(800)}]}),
        json!({"nodes": nodes, &long: 1}),
        json!({"nodes": nodes, "k": long}),
    ] {
        sandbox.write("long.json", file.to_string());
        let error = sandbox.error("code --code long.json", 2);
        assert!(error.len() < 500, "{error}");
    }
}

#[test]
fn a_comparison_past_the_limit_of_coding_is_refused() {
    let sandbox = Sandbox::new();
    for command in ["compare -n 1200 -k 1100", "sweep compare -n 1200 --vary k=1100"] {
        assert_says(&sandbox.error(command, 2), "coding is limited to 1000 nodes");
    }
}
