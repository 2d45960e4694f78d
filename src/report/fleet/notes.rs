//! The paragraphs under a fleet's tables: what would help, what limits it, and what was assumed.

use itertools::Itertools;

use super::names::scheme_name;
use crate::fleet::{Advice, Domain, Fleet, Rebuild, Remedy, SchemeResult};
use crate::report::amounts::{chance, figure, size, time};
use crate::report::words::{counted, grouped, percent};
use crate::report::{Summary, graphs, reads};
use crate::sim::lifetime::{Sampling, Stopped};
use crate::text::abridged;

const MAX_SHOWN_DOMAINS: usize = 4;

pub(super) fn add(result: &Fleet, summary: &mut Summary) {
    let Some(first) = result.schemes.first() else { return };
    if let Some(advice) = &result.advice {
        summary.note(advised(result, first, advice));
    }
    summary.note(meaning(first));
    if !result.hosts_can_fail {
        summary.note("Hosts are taken never to fail as a whole, which flatters the result. To allow for that, give --host-afr or `fleet.host_failures`.");
    }
    summary.note(format!("{} {}", layout(result), limit(result, first)));
    for scheme in &result.schemes {
        if let Some(reason) = scheme.no_interval_reason {
            summary.note(format!(
                "The chance for {} is not resolved: {reason}. Run more trials.",
                scheme_name(scheme)
            ));
        }
    }
    for left_out in &result.left_out {
        summary.note(format!("{} is left out: {}.", left_out.name, left_out.reason));
    }
    if !result.defaults.is_empty() {
        let defaults = result
            .defaults
            .iter()
            .map(|it| format!("{}={}", it.key, it.value.replace(' ', "")))
            .join(", ");
        summary.note(format!("Defaults taken: {defaults}."));
    }
    summary.note(method(result));
}

fn advised(result: &Fleet, first: &SchemeResult, advice: &Advice) -> String {
    let (before, after) = (first.loss_probability, advice.loss_probability);
    let others = advice.tried.iter().skip(1).map(|&it| remedy(result, it)).join("; ");
    let others = if others.is_empty() { others } else { format!(" Also tried: {others}.") };
    // Rarer losses may be larger, and a user should not learn that afterwards.
    let (lost_before, lost_after) = (first.lost_fraction_per_year, advice.lost_fraction_per_year);
    let is_share_unmoved = advice.is_confirmed
        && lost_after.estimate / lost_before.estimate > 2.0 * after.estimate / before.estimate;
    let catch = if is_share_unmoved {
        format!(
            " But each loss is larger, so the share lost a year goes from {} to {}.",
            figure(lost_before.estimate),
            figure(lost_after.estimate)
        )
    } else {
        String::new()
    };
    let outcome = if after.estimate > 0.0 {
        format!("{} ({} to {})", chance(after.estimate), chance(after.low), chance(after.high))
    } else {
        format!("less than {}", chance(after.high))
    };
    let verdict = if !advice.is_confirmed {
        ", which is no clear gain".to_owned()
    } else if after.estimate > 0.0 {
        format!(
            ", {} times lower",
            figure((before.estimate / after.estimate * 10.0).round() / 10.0)
        )
    } else {
        String::new()
    };
    format!(
        "Short of more parity, the change that helps most is to {}. Run that way, {} has a chance of loss of {outcome}{verdict}.{catch}{others}",
        remedy(result, advice.change),
        scheme_name(first),
    )
}

fn remedy(result: &Fleet, remedy: Remedy) -> String {
    match remedy {
        Remedy::HalveTimeout => {
            format!("halve the detection delay, to {}", time(result.timeout_seconds / 2.0))
        }
        Remedy::DoubleTimeout => format!(
            "wait twice as long, {}, before giving up on what is away",
            time(2.0 * result.timeout_seconds)
        ),
        Remedy::HalveRepairTime => "halve the repair time".to_owned(),
        Remedy::HalveReplace => {
            format!("replace disks twice as soon, in {}", time(result.replace_seconds / 2.0))
        }
        Remedy::DoubleDiskSpeed => "give repair twice as much of each disk's speed".to_owned(),
        Remedy::DoubleHostLinks => "double the hosts' links".to_owned(),
        Remedy::DoubleRackUplinks => "double the racks' uplinks".to_owned(),
        Remedy::SpareSpace => "rebuild onto spare space".to_owned(),
        Remedy::SpreadOverHosts => "spread each group evenly over the hosts".to_owned(),
        Remedy::SpreadOverRacks => "spread each group evenly over the racks".to_owned(),
        Remedy::RandomPlacement => "place the groups at random".to_owned(),
        Remedy::ClusteredPlacement => {
            "keep the groups to fixed sets of disks (clustered placement)".to_owned()
        }
    }
}

fn meaning(first: &SchemeResult) -> String {
    let lost = first.lost_fraction_per_year.estimate;
    let nines = if lost > 0.0 && lost < 0.1 && first.no_interval_reason.is_none() {
        format!(" For one object, {} gives {:.1} nines a year.", scheme_name(first), -lost.log10())
    } else {
        String::new()
    };
    format!(
        "The chance of any loss is that of the whole fleet, and MTTDL is the mean time to such a loss. The share lost a year is the risk to one object, which is what \"eleven nines\" usually means.{nines}"
    )
}

fn layout(result: &Fleet) -> String {
    let placed = match result.placement {
        "clustered" => "lies on one of a few fixed sets of disks",
        "copyset" => "lies on a copyset",
        "map" => "lies where the map has it",
        _ => "is placed at random",
    };
    let rule = match (result.domain, result.rule_breaking_groups.len() as u64) {
        (Domain::Disk, _) => "with no regard to hosts".to_owned(),
        (domain, 0) => format!(
            "with at most {} in a {}",
            counted(result.per_domain as u64, "shard"),
            domain.name()
        ),
        (domain, breakers) => format!(
            "and {} have more than {} in a {}",
            grouped(breakers),
            counted(result.per_domain as u64, "shard"),
            domain.name()
        ),
    };
    let after = |seconds: f64| {
        if seconds > 0.0 { format!("after {}", time(seconds)) } else { "at once".to_owned() }
    };
    let target = match result.rebuild {
        Rebuild::SpareSpace => "spare space".to_owned(),
        Rebuild::Replacement => {
            format!("a new disk, which is in place {}", after(result.replace_seconds))
        }
    };
    format!(
        "Each group {placed}, {rule}. A failure is detected {}, and its shards are rebuilt onto {target}.",
        after(result.timeout_seconds),
    )
}

fn limit(result: &Fleet, first: &SchemeResult) -> String {
    let capacity = &first.capacity;
    let of_most = capacity.most_usable_bytes.map_or(String::new(), |most| {
        format!(
            ". The fleet then holds {} of the {} that the best placement could",
            percent((capacity.usable_bytes as f64 / most as f64).min(1.0)),
            size(most as f64)
        )
    });
    let oversized = &capacity.oversized_domains;
    let unfillable = if oversized.is_empty() {
        String::new()
    } else {
        format!(
            " No placement can fill {}, since a {} may hold only its share of each group.",
            abridged(oversized, MAX_SHOWN_DOMAINS),
            result.domain.name()
        )
    };
    format!("The first disk to fill up is {}{of_most}.{unfillable}", capacity.fullest_disk)
}

fn method(result: &Fleet) -> String {
    let has = |is_so: fn(&SchemeResult) -> bool| result.schemes.iter().any(is_so);
    let trials = match result.schemes.iter().map(|scheme| scheme.trials).minmax().into_option() {
        Some((fewest, most)) if fewest < most => {
            format!("{} to {} simulated histories", grouped(fewest), grouped(most))
        }
        Some((count, _)) => format!("{} simulated histories", grouped(count)),
        None => String::new(),
    };
    let mut sentences = vec![format!("These are estimates from {trials}.")];
    if has(|scheme| scheme.sampling == Sampling::Splitting) {
        sentences.push(
            "Rare losses were reached by forcing failures and weighting them by their real chance."
                .to_owned(),
        );
    }
    if has(|scheme| scheme.stopped == Stopped::Budget) {
        sentences.push("For a narrower interval, set more trials.".to_owned());
    }
    sentences
        .extend(graphs::shapes_of_schemes(result.schemes.iter().map(|it| (&*it.name, it.shape))));
    if has(|scheme| !scheme.code.exact) {
        sentences.push("Random coefficients are not replayed: any k shards are taken to decode, as that code guarantees, and fewer are taken not to.".to_owned());
    }
    sentences.extend(
        result
            .schemes
            .iter()
            .filter_map(|scheme| scheme.sampled_reads)
            .map(reads::sampled)
            .unique(),
    );
    sentences.push("Bugs, operator error and any common cause that was not given are left out, so use the nines to compare designs.".to_owned());
    sentences.join(" ")
}
