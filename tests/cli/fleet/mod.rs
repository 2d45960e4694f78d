//! `regensim fleet`.

mod ceph;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{Sandbox, assert_says, pick, without_timing};

const SMALL: &str = "fleet --hosts 7 --disks 2 --disk 4TB --groups 20";
/// For tests of what is read, and not of what is estimated.
const QUICK: &str = "--trials 1 --set fleet.advice=false";

fn names(result: &Value) -> Vec<&str> {
    result["schemes"].as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap()).collect()
}

fn warnings(result: &Value) -> String {
    result["warnings"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).join("\n")
}

#[test]
fn every_code_runs_on_every_stripe_with_the_same_data() {
    let sandbox = Sandbox::new();
    sandbox.write("own.json", include_str!("../../../examples/figure-1.json"));
    let result = sandbox.json(&format!(
        "{SMALL} {QUICK} --fill 30% --ec 4+2,3+2 --compare clay,random-least-reads,replication,own.json"
    ));
    let on_stripes = ["4+2", "3+2"].map(|stripe| {
        ["reed-solomon", "clay", "random-least-reads"].map(|code| format!("{code} {stripe}"))
    });
    assert_eq!(names(&result)[..6], on_stripes.concat());
    assert_eq!(names(&result)[6], "replication");
    assert_eq!(result["schemes"][7]["code"]["kind"], "custom");
    let overheads = [0, 2, 3, 6].map(|it| {
        result["schemes"][it]["stored_bytes"].as_f64().unwrap()
            / result["data_bytes"].as_f64().unwrap()
    });
    for (overhead, expected) in overheads.into_iter().zip([1.5, 1.5, 5.0 / 3.0, 3.0]) {
        assert!((overhead - expected).abs() < 1e-6, "{overheads:?}");
    }
}

#[test]
fn a_rival_gets_only_hardware_that_is_there() {
    let result =
        Sandbox::new().json(&format!("{SMALL} {QUICK} --ec 4+2,8+3 --compare replication"));
    assert_eq!(names(&result), ["reed-solomon 4+2"]);
    assert_says(&warnings(&result), "8+3 is left out: a group has 11 shards");
    assert_says(&warnings(&result), "of data does not fit");
}

#[test]
fn the_change_that_is_advised_does_what_it_says() {
    let sandbox = Sandbox::new();
    let fleet = "fleet --hosts 7 --disk 4TB --placement [[1,2,3,4,5,6],[2,3,4,5,6,7]] --ec 4+2 --trials 300";
    let result = sandbox.json(&format!("{fleet} --timeout 5d"));
    assert_eq!(
        pick(&result, ["/advice/change", "/advice/is_confirmed"]),
        json!(["halve-timeout", true])
    );
    let changed =
        sandbox.json(&format!("{fleet} --timeout 2.5d --seed 2 --set fleet.advice=false"));
    let [advised, found] = [&result["advice"], &changed["schemes"][0]]
        .map(|it| it["loss_probability"]["estimate"].as_f64().unwrap());
    assert!((advised / found - 1.0).abs() < 0.15, "{advised} {found}");
}

#[test]
fn threads_and_slices_change_nothing() {
    let sandbox = Sandbox::new();
    let fleet = format!(
        "{SMALL} --ec 4+2 --compare clay --set fleet.host_failures.afr=1% --set fleet.advice=false"
    );
    let on = |threads: u32| without_timing(sandbox.json(&format!("{fleet} --threads {threads}")));
    assert_eq!(on(1), on(3));

    sandbox.write("hosts.csv", "Host,Drives\na,2x4TB\nb,2x4TB\nc,8TB\nd,4TB+2TB\n");
    let job = "fleet --inventory hosts.csv --groups 10 --trials 40";
    for slice in 1..=3 {
        sandbox.write(&format!("{slice}.json"), sandbox.text(&format!("{job} --shard {slice}/3")));
    }
    assert_eq!(
        without_timing(sandbox.json("merge 3.json 1.json 2.json")),
        without_timing(sandbox.json(job))
    );
    sandbox.write("hosts.csv", "Host,Drives\na,2x4TB\nb,2x4TB\nc,8TB\nd,4TB+3TB\n");
    assert_says(&sandbox.error("merge 1.json 2.json 3.json", 2), "hosts.csv");
}

#[test]
fn a_sweep_varies_any_key_of_the_fleet() {
    let rows = Sandbox::new().json(
        "sweep fleet twelve-hosts --set fleet.ec=4+2 --set fleet.groups=20 --set lifetime.trials=200 --set fleet.advice=false --vary fleet.afr=1%,2%",
    );
    let [low, high] = [0, 1]
        .map(|row| rows[row]["schemes.reed-solomon.loss_probability.estimate"].as_f64().unwrap());
    // Three failures must meet, so twice the rate is eight times the chance.
    assert!((high / low / 8.0 - 1.0).abs() < 0.1, "{low} {high}");
}

#[test]
fn a_placement_that_was_written_out_can_be_given_back() {
    let sandbox = Sandbox::new();
    let fleet = format!("{SMALL} --ec 4+2 --trials 20 --set fleet.advice=false");
    let first = sandbox.json(&format!("{fleet} --placement-out groups.json"));
    let again = sandbox.json(&format!("{fleet} --map groups.json"));
    assert_eq!((&again["placement"], &again["schemes"]), (&json!("map"), &first["schemes"]));
    assert_says(
        &sandbox
            .error(&format!("{fleet} --map groups.json --placement-out groups.json --force"), 2),
        "would be lost",
    );
}

#[test]
fn groups_that_break_the_rule_are_named_and_still_run() {
    let result = Sandbox::new().json(&format!(
        "fleet --hosts 3 --disks 2 --disk 1TB {QUICK} --placement [[1,3,5],[1,2,6],[2,4,6]]"
    ));
    assert_eq!(result["rule_breaking_groups"], json!(["2"]));
    assert_says(&warnings(&result), "1 of the map's 3 groups");
}

#[test]
fn each_drive_of_an_inventory_is_a_disk() {
    let sandbox = Sandbox::new();
    sandbox.write("kinds.csv", "Model,Machines,Drives,Drive size,Disk speed,Link,AFR,Rack,Owner\nbig,2,3,10 TB,50 MB/s,10GbE,1%,a,x\nsmall,3,2,4 TB,50 MB/s,1GbE,3%,b,y\n");
    sandbox.write(
        "kinds.toml",
        "[fleet]\ndisk_speed = '50 MB/s'\nhosts = [\n{ name = 'big', count = 2, disks = 3, disk = '10 TB', link = '10 Gbit/s', afr = '1%', rack = 'a' },\n\
         { name = 'small', count = 3, disk = ['4 TB', '4 TB'], link = '1 Gbit/s', afr = '3%', rack = 'b' }]",
    );
    let [table, scenario] = ["csv", "toml"]
        .map(|kind| sandbox.json(&format!("fleet kinds.{kind} --groups 30 {QUICK}")));
    assert_eq!(
        pick(&table, ["/disks", "/hosts", "/racks", "/raw_bytes"]),
        json!([12, 5, 2, 84_000_000_000_000_u64])
    );
    assert_eq!(table["schemes"], scenario["schemes"]);
    assert_eq!(warnings(&table), "the column `Owner` is not read");

    sandbox.write("totals.csv", "Machines,Total storage\n4,40TB\n");
    assert_says(
        &warnings(&sandbox.json(&format!("fleet totals.csv --groups 4 {QUICK}"))),
        "one disk in each host",
    );
    sandbox.write("bare.csv", "Machines,Disk,AFR\n4,1TB,1.5\n");
    for fleet in ["bare.csv", "--hosts 4 --disk 1TB --afr 1.5"] {
        assert_says(
            &warnings(&sandbox.json(&format!("fleet {fleet} --groups 4 {QUICK}"))),
            "is read as 150% a year",
        );
    }
}

#[test]
fn bad_input_is_refused_with_its_mend() {
    let sandbox = Sandbox::new();
    let cases = [
        ("", "give a fleet"),
        (
            "--hosts 5 --disks 4 --disk 1TB --ec 8+3",
            "set `fleet.per_domain = 3` or `fleet.domain = \"disk\"`",
        ),
        ("--hosts 5 --disks 4 --disk 1TB --ec 8+3", "`fleet.per_domain` is --per-domain"),
        ("--hosts 5 --disk 1TB --ec 8+3", "add disks, or use a narrower stripe"),
        ("--hosts 5", "a disk's size is missing"),
        ("--hosts 5 --disk 20", "has no unit"),
        ("--hosts 5 --disk 1TB --ec 8", "data + parity"),
        ("--hosts 5 --disk 1TB --data 2TB", "does not fit"),
        ("--hosts 5 --disk 1TB --afr 0", "nothing in the fleet ever fails"),
        ("--hosts 5 --disk 1TB --domain rack", "some host is in none"),
        ("--hosts 5 --disk 1TB --placement copyset", "`fleet.scatter` is --scatter"),
        ("--hosts 5 --disk 1TB --placement [[1,2,9]]", "numbered from 1 to 5"),
        ("--hosts 5 --disk 1TB --placement [[1,2,2]]", "names disk 2 twice"),
        ("--hosts 5 --disk 1TB --placement [[1,2]]", "the map's groups have 2 shards"),
        ("--hosts 5 --disk 1TB --set fleet.burst.hosts=6", "from 1 to all 5 hosts"),
        (
            "--hosts 5 --disk 1TB --set fleet.outage_every=1d --set fleet.outage_length=1h",
            "`lifetime.timeout` must say",
        ),
        ("--hosts 5 --disk 1TB --ec 2+1 -k 2", "keep either that"),
        ("--hosts 100000 --disks 100000 --disk 1TB", "the limit is 100000"),
        ("--hosts 5 --disk 1TB --groups 20000000", "past the limit"),
        ("--hosts 500 --disk 1TB --duration 10000y", "shorten `lifetime.duration`"),
        ("--hosts 5 --disk 1TB --shard 1/2", "set `lifetime.trials`"),
        ("data-centre", "the fleet has no hosts"),
    ];
    for (arguments, mend) in cases {
        assert_says(&sandbox.error(&format!("fleet {arguments}"), 2), mend);
    }
}

#[test]
fn keys_of_a_single_stripe_are_not_ignored_in_silence() {
    let result =
        Sandbox::new().json(&format!("fleet home-pool --hosts 30 --disk 1TB --groups 5 {QUICK}"));
    assert_says(&warnings(&result), "does not use `lifetime.data`");
    assert_says(&warnings(&result), "`nodes.afr`");
}

#[test]
fn the_manual_shows_what_the_program_prints() {
    let page = include_str!("../../../docs/fleet.md");
    let block = |kind: &str| {
        page.split_once(&format!("```{kind}\n")).unwrap().1.split_once("```").unwrap().0
    };
    let printed = Sandbox::new().text(block("sh").trim_start_matches("regensim "));
    for paragraph in block("text").split("\n\n") {
        assert!(printed.contains(paragraph), "{paragraph}\nis not in\n{printed}");
    }
}

#[test]
#[ignore = "takes a minute"]
fn the_study_of_what_buys_durability_is_true() {
    let page = include_str!("../../../docs/studies.md");
    let (_, section) = page.split_once("## When does a cheaper repair buy durability?").unwrap();
    let command = section
        .split_once("```sh\nregensim ")
        .unwrap()
        .1
        .split_once("```")
        .unwrap()
        .0
        .replace("\\\n", "");
    let rows =
        section.lines().filter(|line| line.starts_with('|') && line.contains('`')).collect_vec();
    assert!(rows.len() >= 6);
    for row in rows {
        let cells = row.split('|').map(str::trim).collect_vec();
        let result = Sandbox::new().json(&format!("{command} {}", cells[2].trim_matches('`')));
        for (scheme, shown) in result["schemes"].as_array().unwrap().iter().zip_eq(&cells[3..7]) {
            let estimate = scheme["loss_probability"]["estimate"].as_f64().unwrap();
            assert_eq!(format!("{estimate:.1e}"), *shown, "{row}");
        }
    }
}
