//! What a reader of a result should be told.

use itertools::Itertools;

use super::rebuild::Bottleneck;
use super::result::Fleet;
use super::settings::{Placement, Settings};

const MAX_SHOWN_GROUPS: usize = 5;

pub(super) fn of(settings: &Settings, result: &Fleet) -> Vec<String> {
    let mut warnings = settings.warnings.clone();
    let breakers = &result.rule_breaking_groups;
    if !breakers.is_empty() {
        warnings.push(format!(
            "{} of the map's {} groups have more than {} of their shards in one {}: {}{}",
            breakers.len(),
            result.groups,
            result.per_domain,
            result.domain.name(),
            breakers.iter().take(MAX_SHOWN_GROUPS).join(", "),
            if breakers.len() > MAX_SHOWN_GROUPS { ", …" } else { "" },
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
