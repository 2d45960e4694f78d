//! Codes as their papers give them, and the figures that those papers report.

use itertools::Itertools;
use regensim::gf::{Kernel, Matrix};
use serde_json::{Value, json};

use crate::support::{Sandbox, assert_says, json, pick};

/// Arithmetic by shifts, which shares nothing with the program's.
#[derive(Clone, Copy)]
struct Polynomial(u32);

impl Polynomial {
    fn times(self, a: u32, b: u32) -> u32 {
        (0..self.0.ilog2()).rfold(0, |sum, bit| {
            let doubled = sum << 1;
            doubled.min(doubled ^ self.0) ^ (a * (b >> bit & 1))
        })
    }

    fn power(self, base: u32, exponent: usize) -> u32 {
        (0..exponent).fold(1, |product, _| self.times(product, base))
    }

    /// The code that evaluates the monomials of these `degrees` at `points`.
    fn evaluations(self, degrees: &[usize], points: &[u32]) -> Value {
        let row = |&degree: &usize| points.iter().map(|&it| self.power(it, degree)).collect_vec();
        let rows = degrees.iter().map(row).collect_vec();
        json!({ "field_bits": self.0.ilog2(), "polynomial": self.0, "generator": rows })
    }
}

fn hundredths(figure: &Value) -> f64 {
    (figure.as_f64().unwrap() * 100.0).round() / 100.0
}

/// The verdict on `code`, which must also run on real bytes, and read back as it is written out.
fn judged(code: &Value) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("c.json", code.to_string());
    let verdict = sandbox.json("code c.json --out again.json");
    for shape in ["star", "chain"] {
        let run = sandbox
            .json(&format!("run again.json --set failures.count=20 --set repair.shape={shape}"));
        assert_eq!(
            pick(&run, ["/restored", "/certified", "/rebuilt/matched"]),
            json!([true, true, 20])
        );
        assert_eq!(run["file_symbols"], verdict["file_symbols"]);
        assert_eq!(run["check"]["beyond"], verdict["check"]["beyond"]);
    }
    pick(&verdict, ["/file_symbols", "/symbols_per_node", "/mds", "/distance", "/locality"])
}

#[test]
fn the_built_in_rivals_read_and_seek_as_published() {
    let less = |alpha| format!("less --set code.alpha={alpha}");
    for (code, read, seeks) in [
        ("reed-solomon".to_owned(), 10.0, 10.0),
        ("hitchhiker".to_owned(), 7.5, 10.86),
        (less(2), 7.36, 11.0),
        (less(3), 5.71, 12.0),
        (less(4), 4.64, 13.0),
    ] {
        let verdict = json(&format!("code -n 14 -k 10 --code {code}"));
        assert_eq!(
            [&verdict["read_ratio"], &verdict["seeks"]].map(hundredths),
            [read, seeks],
            "{code}"
        );
        assert_eq!(
            pick(&verdict, ["/mds", "/systematic", "/guarantee"]),
            json!([true, true, "certified"])
        );
    }
    let hitchhiker = json("code -n 14 -k 10 --code hitchhiker");
    let reads =
        hitchhiker["nodes"].as_array().unwrap().iter().map(|it| hundredths(&it["read_ratio"]));
    assert_eq!(reads.dedup_with_count().collect_vec(), [(10, 6.5), (4, 10.0)]);
    let uniform = json("code --code uniform-lrc --set code.lrc={data=48,groups=4,global=3}");
    assert_eq!((hundredths(&uniform["read_ratio"]), &uniform["distance"]), (12.76, &json!(5)));
}

#[test]
fn the_built_in_rivals_keep_real_files() {
    for code in ["hitchhiker", "less --set code.alpha=2", "uniform-lrc"] {
        let (sandbox, file) =
            (Sandbox::new(), (0..50_000u32).map(|it| (it * it % 251) as u8).collect_vec());
        sandbox.write("f", &file);
        sandbox.text(&format!("encode f -n 9 -k 6 --code {code} --out s"));
        std::fs::remove_file(sandbox.path("s/f.1.share")).unwrap();
        assert_eq!(sandbox.json("repair s --node 1 --out s/f.1.share")["fallback"], false);
        for node in [2, 3] {
            std::fs::remove_file(sandbox.path(&format!("s/f.{node}.share"))).unwrap();
        }
        sandbox.text("decode s --out g");
        assert_eq!(sandbox.read("g"), file, "{code}");
    }
}

#[test]
fn hamming_is_the_same_by_its_generator_and_by_its_checks() {
    let generator =
        json!({ "field_bits": 1, "generator": ["1000110", "0100101", "0010011", "0001111"] });
    let checks = json!({ "parity_check": [[1, 0, 1, 0, 1, 0, 1], [0, 1, 1, 0, 0, 1, 1], [0, 0, 0, 1, 1, 1, 1]] });
    for code in [&generator, &checks] {
        assert_eq!(judged(code), json!([4, 1, false, 3, 3]));
    }
    let sandbox = Sandbox::new();
    sandbox.write("c.json", checks.to_string());
    assert_says(
        &sandbox.text("code c.json"),
        "is not MDS: its distance is 3, where the Singleton bound allows 4",
    );
}

#[test]
fn tamo_barg_has_its_distance_and_locality_in_its_own_field() {
    let code = Polynomial(0x13).evaluations(&[0, 1, 2, 3, 5, 6, 7, 8], &(1..16).collect_vec());
    assert_eq!(judged(&code), json!([8, 1, false, 7, 4]));
}

#[test]
fn reed_solomon_is_mds_in_any_field() {
    for (polynomial, step) in [(0x11B, 27), (0x1100B, 7001), (0x1002D, 6553)] {
        let field = Polynomial(polynomial);
        let points = (1..10).map(|it| it * step).collect_vec();
        assert_eq!(
            judged(&field.evaluations(&[0, 1, 2, 3, 4], &points)),
            json!([5, 1, true, 5, 5])
        );
        // These rows are parallel only if the product is taken in the right field.
        let [a, b] = [points[7], points[8]];
        let nodes = json!([[1, 0], [0, 1], [1, a], [b, field.times(a, b)]]);
        assert_eq!(
            judged(&json!({ "polynomial": polynomial, "nodes": nodes })),
            json!([2, 1, false, 2, 2])
        );
    }
}

#[test]
fn what_is_no_field_or_no_element_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    for (keys, phrase) in [
        (
            r#""polynomial": "x^4 + x^2 + 1", "generator": [[1, 1]]"#,
            "is reducible, with the factor 0x7",
        ),
        (r#""polynomial": "0x13", "generator": [[1, 16]]"#, "16 is no element of GF(16)"),
        (r#""field": "GF(7)", "generator": [[1, 6]]"#, "as a prime field has"),
        (r#""field_bits": 4, "parity_check": [[1, 6]]"#, "need a `polynomial` of degree 4"),
        (r#""field_bits": 16, "generator": [[1, 600]]"#, "need a `polynomial` of degree 16"),
        (r#""field_bits": 8, "polynomial": 27, "generator": [[1, 1]]"#, "with its leading term"),
        (r#""generator": ["1011", "0101"]"#, "may be bits or hex"),
        (r#""generator": [[1, 1, 1], [1, 1, 1]]"#, "have rank 1"),
        (r#""generator": [[1, 0], [0, 1], [1, 1]]"#, "has 3 rows and 2 columns"),
        (r#""generator": [[1, 1, 1]], "alpha": 2"#, "does not fit the 3 columns"),
        (r#""generator": [[1, 1]], "parity_check": [[1, 1]]"#, "just one of"),
        (r#""nodes": ["1 2", "2 1", "1 1"]"#, "two hex digits"),
    ] {
        sandbox.write("c.json", format!("{{{keys}}}"));
        assert_says(&sandbox.error("code c.json", 2), phrase);
    }
    sandbox.write("c.json", r#"{"nodes": ["1000", "0100", "1111"]}"#);
    assert_says(&sandbox.text("compare c.json"), "look like bits, and were read as hex");
}

#[test]
fn the_search_finds_the_repairs_of_less_from_its_rows_alone() {
    let sandbox = Sandbox::new();
    sandbox.text("code --code less -n 14 -k 10 --out less.json");
    let less: Value = serde_json::from_slice(&sandbox.read("less.json")).unwrap();
    sandbox.write("rows.json", json!({ "nodes": less["nodes"] }).to_string());
    let verdict = sandbox.json("code rows.json");
    assert_eq!(hundredths(&verdict["read_ratio"]), 4.64);
    assert_eq!(verdict["check"]["repairs"]["known_least"], false);
}

/// The two parities of Butterfly, for `data` with a column for each node. A symbol is a set of bits.
fn butterfly(data: &[Vec<u128>]) -> [Vec<u128>; 2] {
    let row_parity = data.iter().map(|row| row.iter().fold(0, |sum, it| sum ^ it)).collect_vec();
    if data.len() == 1 {
        return [row_parity.clone(), row_parity];
    }
    let (top, bottom) = data.split_at(data.len() / 2);
    let of_rest = |rows: Vec<&Vec<u128>>| {
        let [_, parity] = butterfly(&rows.iter().map(|row| row[1..].to_vec()).collect_vec());
        parity.into_iter()
    };
    let upper = of_rest(top.iter().collect()).zip(bottom.iter().rev()).map(|(it, row)| it ^ row[0]);
    let lower = of_rest(bottom.iter().rev().collect()).zip(&row_parity).map(|(it, sum)| it ^ sum);
    let parity = upper.chain(lower.rev()).collect();
    [row_parity, parity]
}

#[test]
fn the_search_finds_that_a_data_node_of_butterfly_reads_half() {
    let data = (0..16)
        .map(|row| (0..5).map(|node| 1u128 << (16 * node + row)).collect_vec())
        .collect_vec();
    let symbols = (0..80).map(|bit| 1 << bit).chain(butterfly(&data).concat()).collect_vec();
    let rows = (0..80)
        .map(|bit| symbols.iter().map(|it| (it >> bit & 1) as u8).collect_vec())
        .collect_vec();
    let sandbox = Sandbox::new();
    sandbox.write("c.json", json!({ "generator": rows, "alpha": 16 }).to_string());
    let verdict = sandbox.json("code c.json");
    assert_eq!(verdict["mds"], true);
    assert_eq!(
        (0..5).map(|node| 16.0 * hundredths(&verdict["nodes"][node]["read_ratio"])).collect_vec(),
        [48.0; 5]
    );
}

#[test]
fn two_nodes_at_once_take_the_cheapest_way_for_each_pair() {
    let two =
        |code: &str| hundredths(&json(&format!("code {code}"))["two_nodes"]["download_ratio"]);
    // One newcomer decodes, and passes the other its shard.
    assert_eq!(two("--code reed-solomon -n 14 -k 10"), 5.5);
    assert_eq!(two("--code replication -n 3"), 1.0);
    // Two nodes of one group are not survived.
    assert!(json("code --code lrc -n 6 -k 4")["two_nodes"].is_null());
    // The 26 pairs within a group of LESS read 15 or 14 symbols, and the other 65 at most 20.
    let less = two("--code less -n 14 -k 10 --set code.alpha=2");
    assert!(less <= (20.0 * 17.0 + 6.0 * 16.0 + 65.0 * 22.0) / 91.0 / 4.0 + 0.005, "{less}");
}

#[test]
fn a_transcript_is_enough_to_check_that_nothing_leaks() {
    let (sandbox, kernel) = (Sandbox::new(), Kernel::default());
    sandbox.text("run --code reed-solomon -n 6 -k 4 --set eavesdropper.nodes=2 --set eavesdropper.sees=stored --transcript t.json");
    let transcript: Value = serde_json::from_slice(&sandbox.read("t.json")).unwrap();
    let rows = |matrix: &Value| {
        matrix
            .as_array()
            .unwrap()
            .iter()
            .map(|row| hex::decode(row.as_str().unwrap()).unwrap())
            .collect_vec()
    };
    assert_eq!(pick(&transcript, ["/secret/keys", "/secret/precoder/pieces"]), json!([2, 1]));
    // What the keys alone make of the source symbols.
    let of_keys =
        [vec![vec![1, 0], vec![0, 1]], rows(&transcript["secret"]["precoder"]["matrix"])].concat();
    let of_keys = Matrix::from_rows(2, of_keys.iter().map(Vec::as_slice));
    for pair in transcript["nodes"].as_array().unwrap().iter().map(rows).combinations(2) {
        let seen = Matrix::from_rows(4, pair.iter().flatten().map(Vec::as_slice));
        assert_eq!(seen.times(&of_keys, kernel).rank(kernel), seen.rank(kernel));
    }
    assert_eq!(sandbox.json("code t.json")["mds"], true);
}

#[test]
fn a_distance_that_rests_on_a_sample_is_an_upper_bound_from_light_codewords() {
    let sandbox = Sandbox::new();
    // Reed–Muller (32,6) has distance 16, but almost every loss of 20 nodes is survived.
    let row = |bit: usize| (32..64).map(|point: usize| point >> bit & 1).collect_vec();
    sandbox.write("c.json", json!({ "generator": (0..6).map(row).collect_vec() }).to_string());
    assert_eq!(
        pick(&sandbox.json("code c.json"), ["/distance", "/distance_sampled"]),
        json!([16, true])
    );
    assert_says(&sandbox.text("code c.json"), "its distance is at most 16");
}

#[test]
fn a_code_in_place_of_a_scenario_is_not_dropped_for_another() {
    let sandbox = Sandbox::new();
    sandbox.write("c.json", r#"{"generator": [[1, 0, 1, 0], [0, 1, 1, 0]]}"#);
    assert_says(
        &sandbox.error("code c.json --code clay", 2),
        "is a code, and --code names another",
    );
    // Its last node stores only zeros, and so has no helper.
    assert_says(
        &sandbox.text("bench c.json --milliseconds 0 --kernel portable"),
        "c.json (from a file)",
    );
}
