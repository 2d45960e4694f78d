//! Codes in words: one alone, or side by side.

use itertools::Itertools;

use super::code_name::label;
use super::words::{self, counted, grouped, nodes, percent, rounded};
use super::{Report, Summary, reads};
use crate::code::{Check, Losses, NodeCosts};
use crate::repair::Guarantee;
use crate::study::{Assessment, Comparison};

impl Report for Assessment {
    fn summary(&self) -> Summary {
        let (k, verdict) = (self.system.k(), self.check.as_ref().map(|check| &check.collectors));
        let decodes = match verdict.and_then(|losses| losses.undecodable_set.as_ref()) {
            Some(set) => format!("Not every {k} nodes decode: {} cannot", nodes(set)),
            None => format!("Any {k} of its {} nodes decode, {}", self.system.n(), basis(self)),
        };
        let mut summary = Summary::new(format!(
            "{} holds {}{}. {decodes}.",
            label(self),
            counted(self.file_symbols as u64, "symbol"),
            distance(self)
        ));
        if let Some(field) = self.written_field {
            summary.fact("Field", field.to_string());
        }
        let capacity = self.capacity.map_or("not computed".to_owned(), |it| counted(it, "symbol"));
        summary.fact("Capacity", format!("{capacity} ({})", words::shape(&self.system)));
        summary.fact(
            "Stored",
            format!(
                "an overhead of {:.2}×, in up to {} a node",
                self.overhead,
                counted(self.symbols_per_node, "symbol")
            ),
        );
        match &self.check {
            Some(check) => add_check(&mut summary, check),
            None => summary.fact("Per byte", ratios(self.download_ratio, self.read_ratio)),
        }
        summary.fact("Seeks", format!("{} for a repair, in each stripe", rounded(self.seeks)));
        summary.fact("Systematic", yes_or_no(self.systematic));
        summary.fact(
            "Locality",
            format!("a repair asks at most {}", counted(self.locality as u64, "helper")),
        );
        if self.two_nodes.is_some() {
            summary.fact("Two at once", format!("{} sent for each byte rebuilt", two_nodes(self)));
        }
        add_nodes(&mut summary, &self.nodes);
        add_sample(&mut summary, self);
        if self.guarantee.holds() && self.capacity.is_some_and(|it| self.file_symbols as u64 > it) {
            summary.note("The capacity allows for any d helpers. This code needs certain ones, and so can pass it.");
        }
        summary
    }
}

impl Report for Comparison {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(headline(self));
        let row = |code: &Assessment| {
            let is_unsure =
                code.check.as_ref().map_or(!code.guarantee.holds(), |it| it.survives_sampled);
            let share = |capacity| percent(code.file_symbols as f64 / capacity as f64);
            [
                label(code),
                format!("{:.2}", code.overhead),
                rounded(code.download_ratio),
                rounded(code.read_ratio),
                rounded(code.seeks),
                two_nodes(code),
                format!("{}{}", code.survives, if is_unsure { ", sampled" } else { "" }),
                grouped(code.symbols_per_node),
                grouped(code.file_symbols as u64),
                code.capacity.filter(|&it| it > 0).map_or("not known".to_owned(), share),
                yes_or_no(code.systematic),
                if code.mds && code.distance_sampled {
                    "sampled".to_owned()
                } else {
                    yes_or_no(code.mds)
                },
            ]
        };
        summary.table(
            "Sent and read are bytes per byte rebuilt. Seeks are the runs of symbols that a repair reads in each stripe. Survives is the nodes that may be lost, whichever they are. A systematic code keeps the file's bytes as they are",
            ["Code", "Overhead", "Sent", "Read", "Seeks", "Sent for two", "Survives", "α", "B", "Of capacity", "Systematic", "MDS"],
            self.codes.iter().map(row),
        );
        summary.note("Each code is set against the capacity of the k, d, α and β that it really uses. One that needs certain helpers can pass it, since the capacity allows for any.");
        summary.note("Sent for two is per byte rebuilt when two nodes are lost at once: by the code's own repairs, in turn or together, or by decoding. A scheme that is designed for two may send less.");
        for code in &self.codes {
            code.warning.iter().for_each(|warning| summary.note(format!("Warning: {warning}.")));
            add_sample(&mut summary, code);
            let Some(check) = &code.check else { continue };
            let name = label(code);
            if check.beyond.survived > 0 {
                summary.note(format!("{name} also survives {}.", tally(&check.beyond)));
            }
            if check.repairs.known_least == Some(false) {
                summary.note(format!("{name}: {CHEAPEST_FOUND}"));
            }
        }
        for left_out in &self.left_out {
            let reason = left_out.reason.strip_prefix(left_out.name).unwrap_or(&left_out.reason);
            let colon = if reason.starts_with(' ') { "" } else { ": " };
            summary.note(format!("Left out: {}{colon}{reason}.", left_out.name));
        }
        summary
    }
}

/// Whether it is MDS, and its distance, as they go on from what it holds.
fn distance(code: &Assessment) -> String {
    let Some(distance) = code.distance else { return String::new() };
    if code.mds && code.distance_sampled {
        return format!(
            " and may be MDS: no loss that was sampled puts its distance below {distance}"
        );
    }
    if code.mds {
        return format!(" and is MDS, with distance {distance}");
    }
    let at_most = if code.distance_sampled { "at most " } else { "" };
    let mut held =
        code.system.nodes().iter().map(|node| node.alpha).sorted().scan(0, |sum, alpha| {
            *sum += alpha;
            Some(*sum)
        });
    let singleton =
        code.system.n() - held.position(|it| it >= code.file_symbols as u64).unwrap_or(0);
    let bound = if singleton > distance {
        format!(", where the Singleton bound allows {singleton}")
    } else {
        String::new()
    };
    format!(" and is not MDS: its distance is {at_most}{distance}{bound}")
}

fn two_nodes(code: &Assessment) -> String {
    code.two_nodes.map_or("not survived".to_owned(), |two| {
        format!("{}{}", rounded(two.download_ratio), if two.exhaustive { "" } else { " (sampled)" })
    })
}

/// A row for each set of nodes whose repairs cost the same, unless that is all of them.
fn add_nodes(summary: &mut Summary, nodes: &[NodeCosts]) {
    let cells = |it: &NodeCosts| {
        [it.download_ratio, it.read_ratio, it.seeks, it.helpers as f64].map(rounded)
    };
    let like = nodes.iter().map(|costs| (cells(costs), costs.node)).into_group_map();
    if like.len() > 1 {
        let rows = like.into_iter().sorted_by_key(|(_, nodes)| nodes[0]);
        summary.table(
            "Each node's repair, per byte rebuilt",
            ["Nodes", "Sent", "Read", "Seeks", "Helpers"],
            rows.map(|([sent, read, seeks, helpers], nodes)| {
                [words::node_list(&nodes), sent, read, seeks, helpers]
            }),
        );
    }
}

fn yes_or_no(is_so: bool) -> String {
    if is_so { "yes" } else { "no" }.to_owned()
}

/// Says that the figures of least reads are sampled, and what would lower them.
fn add_sample(summary: &mut Summary, code: &Assessment) {
    let Some(sample) = code.sampled_reads else { return };
    let advice = reads::advice(code.code, code.guarantee, code.read_ratio, code.download_ratio);
    let whose = format!("{} has estimates for its reads and seeks.", label(code));
    summary.note([whose, reads::sampled(sample)].into_iter().chain(advice).join(" "));
}

fn headline(comparison: &Comparison) -> String {
    let (system, shape) = (&comparison.system, words::shape(&comparison.system));
    let fit = comparison.codes.iter().filter(|code| code.survives >= system.n() - system.k());
    let leanest = fit.min_set_by(|a, b| a.overhead.total_cmp(&b.overhead));
    let best = |figure: fn(&Assessment) -> f64| {
        let best = leanest.iter().min_set_by(|a, b| figure(a).total_cmp(&figure(b)));
        let names = best.iter().map(|code| label(code)).join(" and ");
        best.first().map(|code| format!("{names}, {}", rounded(figure(code))))
    };
    match best(|code| code.download_ratio).zip(best(|code| code.read_ratio)) {
        Some((sends, reads)) => format!(
            "For {shape}, the least overhead that survives {} is {:.2}×. At that overhead, the least sent per byte rebuilt is by {sends}; the least read is by {reads}.",
            counted((system.n() - system.k()) as u64, "lost node"),
            leanest[0].overhead
        ),
        None => format!("No code here suits {shape}."),
    }
}

fn basis(assessment: &Assessment) -> &'static str {
    match assessment.guarantee {
        Guarantee::Certified => "certified",
        Guarantee::Proved => "proved",
        _ => "but only a sample was checked",
    }
}

/// Said of an exact code whose search for repairs may have missed cheaper ones.
const CHEAPEST_FOUND: &str = "its repairs are the cheapest by whole symbols that were found, and are not known to be least. `code.search_effort` searches longer.";
/// Said of one whose search was complete.
const CHEAPEST_POSSIBLE: &str = "its repairs are the cheapest there are by whole symbols. Helpers that mix theirs may send less.";

/// The checker's verdict on an exact code.
pub(super) fn add_check(summary: &mut Summary, check: &Check) {
    let Check { survives, beyond, repairs, .. } = check;
    let sampled = if check.survives_sampled { " (by a sample)" } else { "" };
    let more = if beyond.survived > 0 { format!(", and {}", tally(beyond)) } else { String::new() };
    summary
        .fact("Survives", format!("any {}{sampled}{more}", counted(*survives as u64, "lost node")));
    summary.fact(
        "Per byte",
        format!(
            "{}, over {} ({})",
            ratios(repairs.download_ratio, repairs.read_ratio),
            counted(repairs.checked, "helper set"),
            if repairs.exhaustive { "all" } else { "a sample" }
        ),
    );
    if !repairs.by_decoding.is_empty() {
        let unhelped = nodes(&repairs.by_decoding);
        summary.fact("No repair", format!("for {unhelped} within d helpers; decoding is counted"));
    }
    if let Some(is_least) = repairs.known_least {
        summary.fact("Searched", if is_least { CHEAPEST_POSSIBLE } else { CHEAPEST_FOUND });
    }
}

fn ratios(download: f64, read: f64) -> String {
    format!("{} sent and {} read for each byte rebuilt", rounded(download), rounded(read))
}

fn tally(Losses { nodes, sets, survived, exhaustive, .. }: &Losses) -> String {
    let (which, kind) = if *exhaustive { ("the ", "") } else { ("", "sampled ") };
    format!("{} of {which}{} {kind}sets of {nodes}", grouped(*survived), grouped(*sets))
}
