//! Forces the earlier deaths that use up the spare space.
//!
//! In a fleet with little room, one failure can take all the spare space until its disk is replaced.
//! Its groups are soon whole again, so no chain follows them, and yet the next failure must wait days
//! for its repair. That can carry most of the risk while a natural history almost never meets it.
//!
//! So roots are stratified by the fleet's *strain*: the deaths since it was last at rest. Each strain
//! from 1 up to a limit is reached by forcing that many deaths. All others are met naturally.

use std::collections::BTreeMap;

use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngExt};

use super::roots::Roots;
use crate::fleet::history::{Cause, Death, Hazard};
use crate::fleet::model::Model;
use crate::fleet::settings::{Domain, Rebuild};
use crate::fleet::topology::Device;
use crate::fleet::world::World;

/// More deaths than this within the time of one replacement are too rare to matter.
const MAX_FORCED_STRAIN: u32 = 3;
/// Each stratum gets about this share of the roots, however little the pilot found in it.
const LEAST_SHARE: f64 = 0.15;

/// The highest strain to force: the deaths after which the next finds no spare space, or 0.
pub(in crate::fleet) fn strain_to_force(model: Model<'_>) -> u32 {
    if model.settings.rebuild == Rebuild::Replacement {
        return 0;
    }
    let of_kind = |kind| {
        let can_die = |&device: &Device| Hazard::all_of(device, model.topology).next().is_some();
        let has_bursts = kind == Domain::Host && model.settings.bursts_per_second() > 0.0;
        let mortal: Vec<_> =
            model.topology.all(kind).filter(|it| has_bursts || can_die(it)).collect();
        let spread =
            mortal.iter().step_by((mortal.len() / (1 + MAX_FORCED_STRAIN as usize)).max(1));
        // All die at one moment, so that no replacement arrives in between.
        let mut world = World::without_failures(model);
        world.advance_to(1.0);
        (0..=MAX_FORCED_STRAIN).zip(spread).find_map(|(earlier_deaths, &device)| {
            world.kill(&Death { cause: Cause::DiskFailure, devices: vec![device] });
            let mut detected = world.clone();
            detected.advance_to(world.now + model.settings.timeout_seconds);
            detected.lacks_spare_space().then_some(earlier_deaths.max(1))
        })
    };
    [Domain::Disk, Domain::Host, Domain::Rack].into_iter().filter_map(of_kind).max().unwrap_or(0)
}

/// The share of the roots that each forced strain gets, from 0.
pub(super) struct Strata(WeightedIndex<f64>);

/// A copy of a world for a root to be forced in.
pub(super) struct Start<'a> {
    pub world: World<'a>,
    pub strain: u32,
    pub weight: f64,
}

impl Strata {
    /// The roots follow the `loss_by_strain` of a pilot, and are shared evenly if it has none.
    pub fn new(most_forced: u32, loss_by_strain: &BTreeMap<u32, f64>) -> Self {
        let total: f64 = loss_by_strain.values().sum();
        let share = |strain| match loss_by_strain.get(&strain) {
            Some(loss) if total.is_normal() => LEAST_SHARE + loss.max(0.0) / total,
            _ => LEAST_SHARE,
        };
        Self(WeightedIndex::new((0..=most_forced).map(share)).expect("every share is above 0"))
    }

    /// `None` if the stratum that is drawn cannot be reached from `world` as it stands.
    pub fn start<'a>(
        &self,
        world: &World<'a>,
        roots: &Roots<'_>,
        rng: &mut impl Rng,
    ) -> Option<Start<'a>> {
        let (strain, most_forced) = (self.0.sample(rng), self.0.weights().count() as u32 - 1);
        let is_in_stratum = world.strain() == 0 || (strain == 0 && world.strain() > most_forced);
        if !is_in_stratum {
            return None;
        }
        let (mut world, mut weight) =
            (world.fork(), self.0.total_weight() / self.0.weight(strain)?);
        for _ in 0..strain {
            let (death, death_weight) = roots.death(&world, rng)?;
            world.kill(&death);
            let seconds = strain_ends_at(world.fork()) - world.now;
            world.advance_to(world.now + rng.random::<f64>() * seconds);
            weight *= death_weight * seconds;
        }
        (weight > 0.0).then_some(Start { world, strain: strain as u32, weight })
    }
}

/// When the fleet comes to rest, or a natural death adds to its strain, or the duration ends.
fn strain_ends_at(mut world: World<'_>) -> f64 {
    let (deaths, duration_seconds) =
        (world.record.usage.deaths, world.model.settings.duration_seconds);
    while world.strain() > 0 && world.record.usage.deaths == deaths {
        if !world.step(duration_seconds) {
            return duration_seconds;
        }
    }
    world.now
}
