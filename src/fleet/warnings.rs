//! What a reader of a result should be told.

use itertools::Itertools;

use super::model::Model;
use super::rebuild::Bottleneck;
use super::result::Fleet;
use super::settings::{Group, Placement};

const MAX_SHOWN_GROUPS: usize = 5;

/// `first` is the first scheme.
pub(super) fn of(first: Model<'_>, result: &Fleet) -> Vec<String> {
    let settings = first.settings;
    let mut warnings = settings.warnings.clone();
    let is_lost = |group: &Group| {
        !first.stripe.decodes(group.disks.iter().positions(Option::is_some).collect())
    };
    let lost = first.given_groups().iter().enumerate().filter(|(_, group)| is_lost(group));
    let lost = lost.map(|(index, group)| group.label(index)).collect_vec();
    if !lost.is_empty() {
        warnings.push(format!(
            "too few shards have a disk for these groups to be decoded: {}. Their data is lost unless disks come back, and the result takes it that they do",
            first_few(&lost)
        ));
    }
    let breakers = &result.rule_breaking_groups;
    if !breakers.is_empty() {
        warnings.push(format!(
            "{} of the map's {} groups have more than {} of their shards in one {}: {}",
            breakers.len(),
            result.groups,
            result.per_domain,
            result.domain.name(),
            first_few(breakers),
        ));
    }
    warnings
        .extend(result.left_out.iter().map(|it| format!("{} is left out: {}", it.name, it.reason)));
    for scheme in &result.schemes {
        let name = &scheme.name;
        if let Placement::Map(groups) = &settings.placement
            && groups[0].disks.len() != scheme.n
        {
            let width = groups[0].disks.len();
            warnings.push(format!(
                "{name} has {} shards and the map has {width}, so it is placed at random",
                scheme.n
            ));
        }
        if !scheme.guarantee.holds() {
            warnings.push(format!(
                "{name} is neither certified nor proved, yet any k of its shards are taken to decode; its chance of loss leaves out unlucky coefficients. Try `code.field_bits = \"auto\"`"
            ));
        }
        if scheme.rebuilds.disk.as_ref().is_some_and(|it| it.bottleneck == Bottleneck::NoSpareSpace)
        {
            warnings.push(format!(
                "with {name}, some of a failed disk's shards have no spare space that the rule allows, and wait for its replacement; lower `fleet.fill`, or add {}s",
                result.domain.name()
            ));
        }
    }
    warnings
}

fn first_few(groups: &[String]) -> String {
    let more = if groups.len() > MAX_SHOWN_GROUPS { ", …" } else { "" };
    groups.iter().take(MAX_SHOWN_GROUPS).join(", ") + more
}
