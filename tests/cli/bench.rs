//! `regensim bench`. Only what it counts is tested, never how fast it is.

use itertools::Itertools;
use regensim::gf::Kernel;

use crate::support::{Sandbox, assert_says, json};

#[test]
fn a_scenario_is_measured_in_its_own_shapes_on_every_kernel() {
    let result = json("bench least-storage --set file.size=25000 --milliseconds 0");
    let results = result["results"].as_array().unwrap();
    let shapes = results.iter().map(|row| {
        format!("{} {} {}", row["operation"].as_str().unwrap(), row["inputs"], row["outputs"])
    });
    assert_eq!(
        shapes.dedup().collect_vec(),
        ["encode 25 50", "repair-helper 5 1", "repair-newcomer 9 5", "decode 25 25"]
    );
    assert_eq!(results.len(), 4 * Kernel::available().count());
    assert_eq!(result["kernel"], Kernel::default().name());
    let encode = |key: &str| results[0][key].as_f64().unwrap();
    assert_eq!(encode("symbol_bytes"), 1000.0);
    assert!(
        (encode("work_bytes_per_second") / encode("file_bytes_per_second") - 50.0).abs() < 1e-9
    );
}

#[test]
fn the_standard_shapes_run_on_a_forced_kernel() {
    let text = Sandbox::new().text("bench --kernel portable --milliseconds 0");
    assert_says(&text, "(14,10,13) repair, newcomer portable 13 → 4");
}

#[test]
fn nothing_to_time_is_refused() {
    assert_says(&Sandbox::new().error("bench paper-small --set file.size=0", 2), "not empty");
    assert_says(&Sandbox::new().error("bench --set file.size=1MB", 2), "give a scenario");
}

#[test]
fn codes_stand_side_by_side_with_only_the_work_that_they_do() {
    let codes = "--code reed-solomon --code clay --code replication";
    let result = json(&format!("bench -n 14 -k 10 {codes} --set file.size=25600 --milliseconds 0"));
    let work = |code: usize, job: &str| {
        let figure = |key: &str| result["codes"][code][job][key].as_f64().unwrap();
        figure("work_bytes") / figure("bytes")
    };
    assert_eq!(["encode", "decode", "repair"].map(|job| work(0, job)), [4.0, 4.0, 10.0]);
    // As one matrix, Clay would take 1,024 multiplications for each byte.
    assert!((4.0..8.0).contains(&work(1, "encode")) && (4.0..8.0).contains(&work(1, "decode")));
    assert!((12.0..20.0).contains(&work(1, "repair")));
    assert_eq!(result["codes"][1]["lost"], serde_json::json!([1, 2, 3, 4]));
    assert!(result["codes"][2]["encode"]["bytes_per_second"].is_null());
    assert_eq!(result["results"], serde_json::json!([]));
}

#[test]
fn a_decode_loses_no_more_nodes_than_its_code_survives() {
    let layout = "--set code.lrc.data=12 --set code.lrc.groups=2 --set code.lrc.global=2";
    let result =
        json(&format!("bench --code lrc -k 12 {layout} --kernel portable --milliseconds 0"));
    assert_eq!(result["codes"][0]["lost"], serde_json::json!([1, 2, 3]));
}
