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
