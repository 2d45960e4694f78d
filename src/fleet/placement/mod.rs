//! Lays the groups out on the disks, under the rule for failure domains.

mod balance;
mod given;
mod layout;
mod random;
mod rule;
mod sets;

pub(super) use layout::{GroupId, Layout};
pub(super) use rule::Rule;

use super::settings::{MAX_SHARDS, Placement, Settings};
use super::stripe::Stripe;
use super::topology::Topology;
use crate::sim::lifetime::require;
use crate::sim::{Purpose, SimError, Streams};

/// Ceph's target, which keeps the disks within about 1% of an even fill.
const SHARDS_PER_DISK: usize = 100;

pub(super) fn lay_out(
    settings: &Settings,
    topology: &Topology,
    stripe: &Stripe,
) -> Result<Layout, SimError> {
    let (rule, width) = (Rule::new(settings, topology), stripe.width());
    let rng = &mut Streams::new(settings.seed, 0).rng(Purpose::Placement);
    let group_count = |usual: usize| {
        let count = settings.groups.unwrap_or(usual.max(1));
        require(count.saturating_mul(width) <= MAX_SHARDS, "fleet.groups", || {
            format!(
                "{count} groups of {width} are past the limit of {MAX_SHARDS} shards; set `fleet.groups` to at most {}",
                MAX_SHARDS / width
            )
        })?;
        Ok::<_, SimError>(count)
    };
    let homes = match &settings.placement {
        Placement::Map(groups) if groups[0].disks.len() == width => {
            group_count(groups.len())?;
            given::homes(groups, &rule)?
        }
        Placement::Map(_) | Placement::Random => {
            rule.check(width)?;
            let count = group_count(topology.disk_count * SHARDS_PER_DISK / width)?;
            let mut homes = random::homes(count, width, &rule, rng);
            balance::unequal_shards(&mut homes, &stripe.symbols, &rule, rng);
            homes
        }
        Placement::Clustered => {
            rule.check(width)?;
            let sets = sets::clusters(width, &rule);
            let count = group_count(sets.len() * SHARDS_PER_DISK)?;
            sets::homes(&sets, count, &stripe.symbols, topology, rng)
        }
        &Placement::Copyset { scatter } => {
            rule.check(width)?;
            // Each round of sets gives a disk n − 1 more partners.
            let rounds = scatter.div_ceil(width - 1);
            require(rounds <= SHARDS_PER_DISK, "fleet.scatter", || {
                format!(
                    "a `scatter` above {} is as good as random; use `placement = \"random\"`",
                    SHARDS_PER_DISK * (width - 1)
                )
            })?;
            let sets = sets::copysets(rounds, width, &rule, rng);
            let count = group_count(sets.len() * (SHARDS_PER_DISK / rounds))?;
            sets::homes(&sets, count, &stripe.symbols, topology, rng)
        }
    };
    Ok(Layout::new(homes, &stripe.symbols, topology.disk_count))
}
