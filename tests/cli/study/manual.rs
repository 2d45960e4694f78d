//! The commands, tables and charts of the manual are what the program gives today.
//!
//! `REDRAW=1 cargo test manual` writes the charts anew.

use std::fs;
use std::path::Path;

use super::{Csv, charts};
use crate::support::Sandbox;

/// Runs the one command of each section that shows a chart, and returns how many there were.
fn check(page: &str) -> usize {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let sandbox = Sandbox::new();
    for example in ["examples/fast-and-slow.toml", "examples/piggyback.json"] {
        sandbox.write(example, fs::read(root.join(example)).unwrap());
    }
    let text = fs::read_to_string(root.join("docs").join(page)).unwrap();
    let sections: Vec<_> =
        text.split("\n## ").filter(|section| section.contains("](charts/")).collect();
    for section in &sections {
        let command = between(section, "```sh\nregensim ", "```").replace("\\\n", "");
        let printed = sandbox.text(&command);
        let report = between(&command, "--report ", "\n");
        // The chart that the section names in bold, or else the page's first.
        let title = section.contains("**").then(|| between(section, "**", "**"));
        let page = String::from_utf8(sandbox.read(report)).unwrap();
        let drawn = charts(&page).into_iter().find(|svg| svg.contains(title.unwrap_or_default()));
        let drawn = drawn.unwrap().to_owned() + "\n";
        let path = root.join("docs/charts").join(between(section, "](charts/", ")"));
        if std::env::var_os("REDRAW").is_some() {
            fs::write(&path, &drawn).unwrap();
        }
        assert!(fs::read_to_string(&path).unwrap() == drawn, "{path:?} is stale; set REDRAW=1");
        if command.starts_with("sweep") {
            check_table(section, &Csv::parse(&printed));
        }
    }
    sections.len()
}

fn between<'a>(text: &'a str, start: &str, end: &str) -> &'a str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

/// Each row of a study's table is a column of its CSV.
fn check_table(section: &str, csv: &Csv) {
    let rows: Vec<_> = section.lines().filter(|line| line.starts_with("| `")).collect();
    assert!(rows.len() >= 3);
    for row in rows {
        let cells: Vec<_> =
            row.split_terminator('|').map(|cell| cell.trim_matches([' ', '`'])).collect();
        assert_eq!(csv.column(cells[1]), cells[2..], "{}", cells[1]);
    }
}

#[test]
fn the_studies_are_true() {
    assert_eq!(check("studies.md"), 8);
}

#[test]
fn the_sample_report_is_true() {
    assert_eq!(check("reports.md"), 1);
}

#[test]
fn the_chart_of_ones_own_code_is_true() {
    assert_eq!(check("codes.md"), 1);
}

#[test]
fn the_chart_of_a_design_is_true() {
    assert_eq!(check("design.md"), 1);
}

#[test]
fn the_chart_of_pollution_is_true() {
    assert_eq!(check("security.md"), 1);
}
