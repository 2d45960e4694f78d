//! A run in words.

use super::bounds::add_helper_caveat;
use super::code_name::named;
use super::compare::add_check;
use super::security::{add_attack, add_secrecy, harm};
use super::words::{self, bytes, counted, grouped, percent};
use super::{Report, Summary, graphs, guarantee, reads};
use crate::gf::Field;
use crate::repair::{Guarantee, HelperPolicy, Obstacle, Reads};
use crate::sim::{Rebuilt, RunResult, Uncertified, Verdict, WrongBytes};

impl Report for RunResult {
    fn summary(&self) -> Summary {
        let mut summary = Summary::new(headline(self));
        let capacity = self.capacity.map_or("not computed: past the limit".to_owned(), |symbols| {
            counted(symbols, "symbol")
        });
        summary.fact("Capacity", format!("{capacity} ({})", words::shape(&self.system)));
        let symbols = counted(self.file_symbols as u64, "symbol");
        summary.fact(
            "File",
            format!("{} in {symbols} of {}", bytes(self.file_bytes), bytes(self.symbol_bytes)),
        );
        summary.fact(
            "Stored",
            match self.storage.overhead {
                Some(overhead) => {
                    format!("{}, an overhead of {overhead:.2}×", bytes(self.storage.bytes))
                }
                None => format!("{}, all of it keys", bytes(self.storage.bytes)),
            },
        );
        if self.code.field != Field::BYTE {
            summary.fact("Field", guarantee::field(self.code.field));
        }
        if let Some(check) = &self.check {
            summary.fact(
                "Code",
                format!("{}, with exact repair", named(self.code.kind.name(), self.code)),
            );
            add_check(&mut summary, check);
        }
        if !self.system.model().is_star() {
            summary.fact("A repair", graphs::model(&self.system));
        } else if let Some(summing) = graphs::summing(self.shape) {
            summary.fact("A repair", summing);
        }
        summary.fact("Repairs", repairs(self));
        if self.repairs > 0 {
            add_repair_costs(&mut summary, self);
        }
        let how = if self.collectors.exhaustive { "all" } else { "a sample" };
        summary.fact(
            "Read checks",
            format!(
                "{} sets of {} ({how}), {} unable to decode; the weakest held {} of {} symbols",
                grouped(self.collectors.checked),
                counted(self.system.k() as u64, "node"),
                grouped(self.collectors.undecodable),
                self.min_rank,
                self.file_symbols,
            ),
        );
        let decoded = self.decoded;
        let refused = if decoded.refused > 0 {
            format!(
                ", {} had too few symbols{} to try",
                decoded.refused,
                if self.adversary.is_some() { " that agree" } else { "" }
            )
        } else {
            String::new()
        };
        summary.fact(
            "Real reads",
            format!(
                "{} of {} gave the file back byte for byte{refused}",
                decoded.matched, decoded.checked
            ),
        );
        summary.fact(
            "Run on",
            format!("the {} kernel, in {:.2} s", self.timing.kernel, self.timing.seconds),
        );

        let nodes = self.traffic.nodes.iter().map(|traffic| {
            let alpha = grouped(self.system.alpha(traffic.node));
            let name = words::node(&self.system, traffic.node);
            [
                name,
                alpha,
                grouped(traffic.repairs),
                bytes(traffic.sent_bytes),
                bytes(traffic.received_bytes),
            ]
        });
        summary.table("Traffic per node", ["Node", "α", "Replaced", "Sent", "Received"], nodes);
        let collections = self.collections.iter().map(|collection| {
            let outcome =
                if collection.restored { "restored the file" } else { "could not decode" };
            let rank = format!("{} of {}", collection.rank, self.file_symbols);
            [
                words::node_list(&collection.nodes),
                grouped(collection.after_repairs),
                rank,
                outcome.to_owned(),
            ]
        });
        summary.table(
            "The script's reads",
            ["Nodes", "After repair", "Symbols held", "Outcome"],
            collections,
        );
        if let Some(secrecy) = &self.secrecy {
            add_secrecy(&mut summary, secrecy, self.file_symbols, self.code.exact);
        }
        if let Some(attack) = &self.adversary {
            add_attack(&mut summary, attack, self);
        }
        caveats(self).for_each(|caveat| summary.note(caveat));
        if self.helpers != HelperPolicy::Random && !self.code.exact {
            add_helper_caveat(&mut summary, &self.system);
        }
        summary
    }
}

fn headline(run: &RunResult) -> String {
    let size = match run.capacity.map(|capacity| run.file_symbols as i64 - capacity as i64) {
        Some(0) => ", exactly the capacity,".to_owned(),
        Some(excess @ 1..) => format!(", {excess} above the capacity,"),
        Some(excess) => format!(", {} below the capacity,", -excess),
        None => String::new(),
    };
    let file = format!("A file of {}{size}", counted(run.file_symbols as u64, "symbol"));
    let repairs = counted(run.repairs, "repair");
    let moment = |repair| {
        if repair == 0 {
            "at the first placement".to_owned()
        } else {
            format!("at repair {}", grouped(repair))
        }
    };
    match run.verdict() {
        Err(WrongBytes) => format!(
            "{file} decoded to wrong bytes. This is a fault in regensim or in this machine."
        ),
        Ok(Verdict::Corrupted) => {
            format!(
                "{file} {}",
                run.adversary.as_ref().map_or(String::new(), |attack| harm(attack, run))
            )
        }
        Ok(Verdict::NothingStored) => format!(
            "No file was stored: keys against the eavesdropper take all {} symbols. The figures below are for the keys alone.",
            run.file_symbols
        ),
        Ok(Verdict::Lost { at: repair }) => format!(
            "{file} was lost {}: all nodes together can no longer decode it.",
            moment(repair)
        ),
        Ok(Verdict::Degraded { at: repair }) => format!(
            "{file} did not stay decodable from every {} nodes: some first failed {}. All nodes together still restored it after {repairs}.",
            run.system.k(),
            moment(repair)
        ),
        Ok(Verdict::Survived) if run.certified => {
            format!("{file} survived {repairs}, certified, and was restored.")
        }
        Ok(Verdict::Survived) if run.assurance.guarantee == Guarantee::Proved && run.code.exact => {
            format!(
                "{file} survived {repairs}, proved by the code's construction, and was restored."
            )
        }
        Ok(Verdict::Survived) if run.assurance.guarantee == Guarantee::Proved => format!(
            "{file} survived {repairs}, proved (a miss has a chance of at most {}), and was restored.",
            guarantee::at_most(run.assurance.miss_bound.unwrap_or(1.0))
        ),
        Ok(Verdict::Survived) if !run.collectors.exhaustive => format!(
            "{file} was restored after {repairs}, but the run is not certified or proved, and only a sample of the sets of nodes was checked."
        ),
        Ok(Verdict::Survived) => {
            format!("{file} survived {repairs} and was restored, but the run is not certified.")
        }
    }
}

fn repairs(run: &RunResult) -> String {
    let ordered = format!(
        "{} in {} order",
        grouped(run.repairs - run.scripted_repairs),
        words::order(run.order)
    );
    let failures = match run.scripted_repairs {
        0 => ordered,
        scripted if scripted == run.repairs => format!("{} scripted", grouped(scripted)),
        scripted => format!("{} scripted, then {ordered}", grouped(scripted)),
    };
    let failures = match run.live_nodes_replaced {
        None => failures,
        Some(0) => format!("{failures}, which replaced {}", counted(replaced(run), "node")),
        Some(live) => format!(
            "{failures}, which replaced {}, {} of them while still live",
            counted(replaced(run), "node"),
            grouped(live)
        ),
    };
    match run.fallbacks {
        0 => failures,
        fallbacks => format!(
            "{failures}; {} downloaded the whole file, {}",
            counted(fallbacks, "fallback"),
            if run.code.exact {
                "lacking the code's helpers"
            } else if run.shape.is_star() {
                "with fewer than d nodes up"
            } else {
                "as no graph had all its helpers"
            }
        ),
    }
}

fn replaced(run: &RunResult) -> u64 {
    run.traffic.nodes.iter().map(|node| node.repairs).sum()
}

fn add_repair_costs(summary: &mut Summary, run: &RunResult) {
    let mean = |total: u64| total as f64 / run.repairs as f64;
    let traffic = &run.traffic;
    let share = percent(traffic.symbols as f64 / replaced(run) as f64 / run.file_symbols as f64);
    let each = if run.live_nodes_replaced.is_some() { "node replaced" } else { "repair" };
    summary.fact(
        "Traffic",
        format!("{}, {share} of downloading the whole file for each {each}", bytes(traffic.bytes)),
    );
    if let Some((across, within)) = traffic.cross_rack_bytes.zip(traffic.same_rack_bytes) {
        let symbols = words::rounded(mean(across) / run.symbol_bytes.max(1) as f64);
        summary.fact(
            "Across racks",
            format!(
                "{} of that, or {symbols} symbols a repair; {} stayed within a rack",
                bytes(across),
                bytes(within)
            ),
        );
    }
    let read = percent(traffic.read_bytes as f64 / traffic.whole_file_bytes.max(1) as f64);
    let per_sent = match run.code.reads {
        Reads::Least if traffic.bytes > 0 => {
            format!("; {:.3} per byte sent", traffic.read_bytes as f64 / traffic.bytes as f64)
        }
        _ => String::new(),
    };
    summary.fact(
        "Disk reads",
        format!(
            "{} by the helpers, {read} of the whole file for each {each}{per_sent}",
            bytes(traffic.read_bytes)
        ),
    );
    if let Some(Rebuilt { matched, .. }) = run.rebuilt {
        let (matched, all) = (grouped(matched), grouped(run.repairs));
        summary.fact("Rebuilt", format!("{matched} of {all} gave the node its first bytes"));
        return;
    }
    summary.fact(
        "Labels",
        format!("{} of coefficients, sent on top of the traffic", bytes(traffic.coefficient_bytes)),
    );
    let (helpers, newcomer) = (mean(run.draws.helpers), mean(run.draws.newcomer));
    summary.fact(
        "Tries",
        format!(
            "{helpers:.2} random mixes by the helpers and {newcomer:.2} by the new node, per repair"
        ),
    );
}

fn caveats(run: &RunResult) -> impl Iterator<Item = String> {
    let is_proved = run.assurance.guarantee == Guarantee::Proved;
    let uncertified = match run.uncertified {
        Some(uncertified) if !is_proved => Some(why_uncertified(run, uncertified)),
        _ => None,
    };
    let better = guarantee::better_field(run.assurance, run.file_symbols);
    let proof = guarantee::proof(run.assurance, run.code, "this run");
    let is_above = run.capacity.is_some_and(|capacity| run.file_symbols as u64 > capacity);
    let chosen = (is_above && run.code.exact && run.assurance.guarantee.holds()).then(|| {
        "The capacity allows for any d helpers. This code needs certain ones, and so can pass it."
            .to_owned()
    });
    let advice = reads::advice(
        run.code,
        run.assurance.guarantee,
        run.traffic.read_bytes as f64,
        run.traffic.bytes as f64,
    );
    // Least reads go only with stars.
    let less = if run.system.model().is_star() { advice } else { None };
    [why_below_capacity(run), uncertified, proof, better, chosen, less].into_iter().flatten()
}

/// Why the default file size is below the capacity, if the run has that size and it is.
fn why_below_capacity(run: &RunResult) -> Option<String> {
    let capacity = run.capacity?;
    let is_default = run.file_symbols as u64 == run.default_symbols && !run.code.exact;
    if !is_default || capacity <= run.default_symbols {
        return None;
    }
    if run.is_default_capped {
        return Some(format!(
            "The default file size is {} below the capacity of {capacity}: with so many nodes of one symbol, no linear code over {} holds more.",
            counted(capacity - run.default_symbols, "symbol"),
            run.code.field
        ));
    }
    let sets = if run.tight_sets < 1e15 {
        grouped(run.tight_sets as u64)
    } else {
        format!("{:.1e}", run.tight_sets)
    };
    let bound = match run.full_symbols {
        bound if bound < capacity => {
            format!(" On so many racks, {} starts from the best lower bound, {bound}.", Field::BYTE)
        }
        _ => String::new(),
    };
    let tight = if run.shape.is_star() {
        format!("Each node is in up to {sets} sets")
    } else {
        format!("The stages of one repair must suit up to {sets} sets in all")
    };
    Some(format!(
        "The default file size is {} below the capacity of {capacity}.{bound} {tight} that have \
         no symbol to spare, which costs {}: with less slack, too few random mixes would suit them all.",
        counted(capacity - run.default_symbols, "symbol"),
        counted(run.full_symbols.saturating_sub(run.default_symbols), "symbol")
    ))
}

/// What kept the run from being certified, and the setting that would mend it if there is one.
fn why_uncertified(run: &RunResult, uncertified: Uncertified) -> String {
    let mend = match (uncertified.reason, uncertified.symbols) {
        _ if run.code.exact => {
            let set =
                run.check.as_ref().and_then(|check| check.collectors.undecodable_set.as_ref());
            set.map_or(String::new(), |set| format!(" One such set is {}.", words::node_list(set)))
        }
        (Obstacle::Blind, None) => {
            " Set repair.mode = \"certified\" to check every repair.".to_owned()
        }
        (Obstacle::Blind, Some(symbols)) => {
            format!(" repair.mode = \"certified\" with file.symbols = {symbols} would do.")
        }
        (Obstacle::TooManySets, _) if run.code.reads == Reads::Least => {
            " No size can be certified here, and sets outside the sample may have failed unseen. For a guarantee, use --reads all --field-bits auto.".to_owned()
        }
        (Obstacle::TooManySets, _) => format!(
            " No size can be certified here. At file.symbols = {}, a few sets of nodes may fail after each \
             repair, seen or not; each symbol less makes that about {} times rarer.",
            run.default_symbols,
            match run.code.field.bits() {
                bits @ ..=16 => grouped(1 << bits),
                bits => format!("2^{bits}"),
            }
        ),
        (_, Some(symbols)) => format!(" file.symbols = {symbols} would do."),
        (Obstacle::FloorMissed, None) if run.code.field < Field::BYTE => {
            " In so small a field, try a lower file.symbols or a higher --field-bits.".to_owned()
        }
        (_, None) => String::new(),
    };
    format!("Not certified: {}.{mend}", uncertified.reason)
}
