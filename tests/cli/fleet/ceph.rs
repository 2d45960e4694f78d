//! A made-up Ceph cluster, printed in each of the forms that its releases have used.

use itertools::Itertools;
use serde_json::{Value, json};

use super::{QUICK, warnings};
use crate::support::{Sandbox, assert_says, pick};

const NO_OSD: u32 = 2_147_483_647;
/// Each host's rack. The last stands directly under the root.
const RACKS: [Option<&str>; 4] = [Some("r1"), Some("r1"), Some("r2"), None];
/// Pool 2 is erasure-coded on the hard disks, and pool 10 is replicated on the SSDs.
const GROUPS: [(&str, &[u32]); 6] = [
    ("2.0", &[0, 3, 6, 9]),
    ("2.1", &[1, 4, NO_OSD, 10]),
    ("2.2", &[10, 7, 4, 0]),
    ("2.3", &[0, 1, 6, 9]),
    ("10.0", &[2, 5, 8]),
    ("10.1", &[11, 2]),
];

/// Each host has two hard disks and an SSD. Disk 4 is down, and disk 7 is out.
struct Osd {
    id: u32,
    class: &'static str,
    gib: u64,
    status: &'static str,
    reweight: u8,
}

fn osds(host: u32) -> [Osd; 3] {
    [0, 1, 2].map(|slot| {
        let id = 3 * host + slot;
        let (class, gib) = if slot == 2 { ("ssd", 512) } else { ("hdd", 896) };
        Osd {
            id,
            class,
            gib,
            status: if id == 4 || id == 7 { "down" } else { "up" },
            reweight: u8::from(id != 7),
        }
    })
}

fn tree_text(is_old: bool) -> String {
    let row = |cells: String, status: &str, depth: usize, name: String| {
        let status = if is_old { String::new() } else { format!("{status:>6} ") };
        format!("{cells:<70} {status}{}{name}\n", "    ".repeat(depth))
    };
    let size = |gib: u64| if is_old { format!("{gib}G") } else { format!("{gib} GiB") };
    let bucket = |id: i32, depth, name| {
        row(format!("{id:>3} 9.00000 - {0} {0} {0} 1.00 1.00 -", size(900)), "", depth, name)
    };
    let mut text = "$ ceph osd df tree\n".to_owned();
    text += &row(
        "ID CLASS WEIGHT REWEIGHT SIZE USE AVAIL %USE VAR PGS".to_owned(),
        "STATUS",
        0,
        "TYPE NAME".to_owned(),
    );
    text += &bucket(-1, 0, "root default".to_owned());
    for (host, rack) in (0..).zip(RACKS) {
        if let Some(rack) = rack
            && host != 1
        {
            text += &bucket(-20 - host as i32, 1, format!("rack {rack}"));
        }
        let depth = 1 + usize::from(rack.is_some());
        text += &bucket(-2 - host as i32, depth, format!("host h{host}"));
        for Osd { id, class, gib, status, reweight } in osds(host) {
            let [shown, used] =
                [gib, gib / 4].map(|gib| size(if status == "up" { gib } else { 0 }));
            let cells = format!(
                "{id:>3} {class} {:.5} {reweight} {shown} {used} {shown} 1.00 1.00 9",
                gib as f64 / 1024.0
            );
            text += &row(cells, status, depth + 1, format!("osd.{id}"));
        }
    }
    text + "      TOTAL 9 TiB 1 TiB 8 TiB 1.00\nMIN/MAX VAR: 1.00/1.00  STDDEV: 0\n"
}

fn tree_json() -> String {
    let bucket = |id: i32, kind: &str, name: String, children: Vec<i32>| json!({ "id": id, "type": kind, "name": name, "children": children, "reweight": -1 });
    let mut nodes = vec![
        bucket(-1, "root", "default".into(), vec![-5, -22, -20]),
        bucket(-20, "rack", "r1".into(), vec![-3, -2]),
        bucket(-22, "rack", "r2".into(), vec![-4]),
    ];
    for host in 0..4 {
        nodes.push(bucket(
            -2 - host as i32,
            "host",
            format!("h{host}"),
            osds(host).map(|osd| osd.id as i32).into(),
        ));
        nodes.extend(osds(host).map(|Osd { id, class, gib, status, reweight }| {
            json!({
                "id": id, "type": "osd", "name": format!("osd.{id}"), "device_class": class, "status": status,
                "crush_weight": gib as f64 / 1024.0, "reweight": reweight, "kb": if status == "up" { gib << 20 } else { 0 },
                "kb_used": if status == "up" { gib << 18 } else { 0 },
            })
        }));
    }
    json!({ "nodes": nodes, "stray": [], "summary": {} }).to_string()
}

fn dumps() -> [String; 6] {
    let set = |osds: &[u32]| format!("[{}]", osds.iter().join(","));
    let table = |header: &str, row: &dyn Fn(&str, String) -> String| {
        format!(
            "dumped all\n{header}\n{}\n\n2 0 0 0\nOSD_STAT USED HB_PEERS\n3 1 GiB [0,1]\n",
            GROUPS.map(|(id, osds)| row(id, set(osds))).join("\n")
        )
    };
    let list: Value = GROUPS.iter().map(|(id, osds)| json!({ "pgid": id, "up": osds, "acting": [], "stat_sum": { "num_bytes": 1000 } })).collect();
    [
        table("PG_STAT OBJECTS BYTES STATE STATE_STAMP UP UP_PRIMARY ACTING", &|id, set| {
            format!("{id} 7 1000 active+clean 2019-01-01 10:00:00.1 {set} 0 [1,2]")
        }),
        table("pg_stat\tstate\tup\tup_primary\tacting", &|id, set| {
            format!("{id}\tactive\t{set}\t0\t{set}")
        }),
        table("PG OBJECTS BYTES STATE UP ACTING", &|id, set| {
            format!("{id} 7 1000 active {0}p0 {0}p0", set.replace("2147483647", "NONE"))
        }),
        list.to_string(),
        format!("{:#}", json!({ "pg_ready": true, "pg_stats": list })),
        format!(
            "dumped all\n{}",
            json!({ "pg_ready": true, "pg_map": { "version": 1, "pg_stats": list } })
        ),
    ]
}

#[test]
fn every_form_of_the_tree_gives_the_same_fleet() {
    let sandbox = Sandbox::new();
    let results = [tree_text(false), tree_text(true), tree_json()].map(|tree| {
        sandbox.write("tree", tree);
        sandbox.json(&format!("fleet tree --groups 20 {QUICK}"))
    });
    for result in &results {
        let raw_bytes = (7 * 896 + 4 * 512_u64) << 30;
        assert_eq!(
            pick(result, ["/disks", "/hosts", "/racks", "/raw_bytes"]),
            json!([11, 4, 2, raw_bytes])
        );
        assert_eq!(result["schemes"], results[0]["schemes"]);
        for warning in ["are left out: osd.7", "differ in their class", "some hosts are in no rack"]
        {
            assert_says(&warnings(result), warning);
        }
    }
    assert_says(&warnings(&results[0]), "taken to be healthy: osd.4");
    assert_eq!(
        results[0]["data_bytes"].as_u64().unwrap() / 1_000_000,
        results[0]["usable_bytes"].as_u64().unwrap() / 4_000_000
    );
    assert_eq!(sandbox.json(&format!("fleet tree --class ssd --groups 4 {QUICK}"))["disks"], 4);
    assert_says(&sandbox.error("fleet tree --class nvme", 2), "one of `hdd`, `ssd`");
}

#[test]
fn every_form_of_the_dump_gives_the_same_pool() {
    let sandbox = Sandbox::new();
    sandbox.write("tree", tree_text(false));
    for (form, dump) in dumps().into_iter().enumerate() {
        sandbox.write("dump", dump);
        let result = sandbox
            .json(&format!("fleet tree --map dump --ec 2+2 {QUICK} --placement-out out --force"));
        // The hard disks that are in are numbered from 1. Both gaps can only be filled by osd.6.
        let groups: Value = serde_json::from_slice(&sandbox.read("out")).unwrap();
        assert_eq!(
            groups,
            json!([[1, 3, 5, 6], [2, 4, 5, 7], [7, 5, 4, 1], [1, 2, 5, 6]]),
            "{form}"
        );
        assert_eq!(
            pick(&result, ["/disks", "/rule_breaking_groups"]),
            json!([7, ["2.3"]]),
            "{form}"
        );
        assert_says(&warnings(&result), "lack a shard today: 2.1, 2.2.");
        assert_eq!(result["data_bytes"] == 4000, form != 1, "{form}");

        let copies = sandbox.json(&format!("fleet tree --map dump --pool 10 {QUICK}"));
        assert_eq!(
            pick(&copies, ["/disks", "/groups", "/schemes/0/name"]),
            json!([4, 2, "replication"]),
            "{form}"
        );
    }
}

#[test]
fn what_the_result_leaves_out_of_a_cluster_gets_a_warning() {
    let sandbox = Sandbox::new();
    let (tree, [dump, ..]) = (tree_text(false), dumps());
    let map = "--map dump --ec 2+2";
    let cases = [
        (
            tree.split_once("host h3").unwrap().0.rsplit_once('\n').unwrap().0.to_owned(),
            dump.clone(),
            "--groups 5",
            "some rows are missing",
        ),
        (
            tree.replace("3 hdd 0.87500", "3 hdd 0.30000"),
            dump.clone(),
            "--groups 5",
            "weights of osd.3 do not follow",
        ),
        (
            tree.replace("osd.0\n", "osd.0  <--- full\n"),
            dump.replace("[2,5,8]", "[0,5,8]"),
            map,
            "Other pools share them (10)",
        ),
        (tree.clone(), dump.replace("[0,3,6,9]", "[0,NONE,NONE,NONE]"), map, "to be decoded: 2.0."),
    ];
    for (tree, dump, flags, warning) in cases {
        sandbox.write("tree", tree);
        sandbox.write("dump", dump);
        assert_says(&warnings(&sandbox.json(&format!("fleet tree {flags} {QUICK}"))), warning);
    }
}

#[test]
fn output_that_is_cut_or_mixed_up_is_refused() {
    let sandbox = Sandbox::new();
    let (tree, [dump, ..]) = (tree_text(false), dumps());
    let cases = [
        (tree.replace("osd.3\n", "\n"), dump.clone(), "--ec 2+2", "no line wrapped or left out"),
        (tree_json()[..900].to_owned(), dump.clone(), "--ec 2+2", "not the whole output"),
        (
            tree.replace("TYPE NAME", ""),
            dump.clone(),
            "--ec 2+2",
            "give the output of `ceph osd df tree`",
        ),
        (dump.clone(), dump.clone(), "--ec 2+2", "give it as `fleet.map`"),
        (tree.clone(), tree.clone(), "--ec 2+2", "there is no placement group here"),
        (
            tree.clone(),
            dump.replace("[0,3,6,9] 0 [1,2]", "[0,3"),
            "--ec 2+2",
            "no line cut or wrapped",
        ),
        (
            tree.clone(),
            dump.replace("[0,3,6,9]", "[0,3,6,99]"),
            "--ec 2+2",
            "osd.99, which the inventory lacks",
        ),
        (tree.clone(), dump.repeat(2), "--ec 2+2", "listed twice"),
        (tree.clone(), dump.clone(), "--ec 4+2", "2 (4 groups of 4), 10 (2 groups of 3)"),
        (tree.clone(), dump.clone(), "--pool 2", "the map's groups have 4 shards"),
    ];
    for (tree, dump, flags, mend) in cases {
        sandbox.write("tree", tree);
        sandbox.write("dump", dump);
        assert_says(&sandbox.error(&format!("fleet tree --map dump {flags}"), 2), mend);
    }
}
