//! Picks the next death of a branch among its exposures, and says how likely that pick was.
//!
//! Deaths that would lose data are picked apart from those that only lead on. One death can strike
//! many watched groups, so its chance of being picked is a sum over all their exposures.

use std::ops::Range;

use itertools::Itertools;
use rand::distr::Distribution;
use rand::distr::weighted::WeightedIndex;
use rand::{Rng, RngExt};

use super::guide::{Guide, chances_of_causes};
use super::watch::{Exposure, Threat, Watch};
use crate::fleet::burst::Bursts;
use crate::fleet::history::{Cause, Death, Hazard};
use crate::fleet::model::Model;
use crate::fleet::topology::Topology;
use crate::fleet::world::World;

/// The share of the moments that is picked evenly, and not early in an exposure.
const EVEN_SHARE: f64 = 0.25;

/// A death that loses a watched group.
pub(super) struct FatalPick {
    pub death: Death,
    pub at: f64,
    /// The cumulative hazard of all such deaths, which is this one's weight.
    pub total_hazard: f64,
}

/// Picks in proportion to the hazard alone, however many groups a death would lose.
pub(super) fn fatal(watch: &Watch, topology: &Topology, rng: &mut impl Rng) -> Option<FatalPick> {
    let fatal = watch.exposures.iter().filter(|exposure| exposure.is_fatal);
    let of_devices = fatal.filter_map(|exposure| match exposure.threat {
        Threat::Device { hazard, .. } => Some((hazard, exposure)),
        Threat::Burst { .. } => None,
    });
    let in_order = of_devices.sorted_by(|(a, first), (b, second)| {
        a.cmp(b).then(first.during.start.total_cmp(&second.during.start))
    });
    let mut unions = Vec::<(Hazard, Exposure)>::new();
    for (hazard, exposure) in in_order {
        match unions.last_mut() {
            Some((last_hazard, last))
                if *last_hazard == hazard && exposure.during.start < last.during.end =>
            {
                last.during.end = last.during.end.max(exposure.during.end);
            }
            _ => unions.push((hazard, exposure.clone())),
        }
    }
    let hazard_of = |(_, union): &(Hazard, Exposure)| {
        let Range { start, end } = union.during;
        union.weight * (union.clock(end, topology) - union.clock(start, topology))
    };
    let chances = WeightedIndex::new(unions.iter().map(hazard_of)).ok()?;
    let (hazard, union) = &unions[chances.sample(rng)];
    Some(FatalPick {
        death: Death::by(*hazard, topology),
        at: union.moment(rng.random(), topology),
        total_hazard: chances.total_weight(),
    })
}

/// The deaths that lead on, each weighed by the guide's value of where it leads.
pub(super) struct Onward<'a> {
    model: Model<'a>,
    watch: &'a Watch,
    guide: &'a Guide,
    /// For each cause, what turns an exposure's hazard times its value into its chance of being picked.
    scales: [f64; Cause::COUNT],
    /// The sum of those products: what the guide expects of them all.
    pub total_value: f64,
}

impl<'a> Onward<'a> {
    pub fn new(model: Model<'a>, watch: &'a Watch, guide: &'a Guide) -> Self {
        let mut totals = [0.0; Cause::COUNT];
        for exposure in watch.exposures.iter().filter(|exposure| !exposure.is_fatal) {
            totals[exposure.level.cause as usize] += exposure.hazard * guide.value(exposure.level);
        }
        let chances = chances_of_causes(totals);
        let scale = |cause: usize| {
            if totals[cause].is_normal() { chances[cause] / totals[cause] } else { 0.0 }
        };
        Self {
            model,
            watch,
            guide,
            scales: std::array::from_fn(scale),
            total_value: totals.iter().sum(),
        }
    }

    /// An exposure, and a moment in it.
    pub fn pick(&self, rng: &mut impl Rng) -> Option<(&'a Exposure, f64)> {
        let exposures = &self.watch.exposures;
        let chances = exposures.iter().map(|exposure| exposure.hazard * self.density(exposure));
        let exposure = &exposures[WeightedIndex::new(chances).ok()?.sample(rng)];
        let uniform: f64 = rng.random();
        let share = if rng.random_bool(EVEN_SHARE) {
            uniform
        } else {
            1.0 - uniform.powf(1.0 / f64::from(self.deaths_to_go(exposure) + 1))
        };
        Some((exposure, exposure.moment(share, self.model.topology)))
    }

    /// The death of the `picked` exposure in a `world` at its moment, and the weight that it takes.
    pub fn death(&self, picked: &Exposure, world: &World<'_>, rng: &mut impl Rng) -> (Death, f64) {
        let topology = self.model.topology;
        let is_current = |exposure: &&Exposure| exposure.during.contains(&world.now);
        let current = self.watch.exposures.iter().filter(is_current);
        let (death, matching) = match picked.threat {
            Threat::Device { hazard, .. } => {
                let same = current.filter(|exposure| exposure.threat == picked.threat);
                (Death::by(hazard, topology), same.collect_vec())
            }
            Threat::Burst { hits } => {
                let size = self.model.settings.burst.expect("a burst was picked").hosts;
                let bursts = Bursts { topology, size };
                let hosts_of = |watched: usize| {
                    let mut disks = Vec::new();
                    let whole = world.locate(self.watch.watched[watched].group, &mut disks);
                    bursts.hosts_of(whole.positions().map(|position| disks[position]))
                };
                let hosts = bursts.draw(&hosts_of(picked.watched), hits, rng);
                let threat_to = |watched| {
                    let is_hit = |host: &&_| hosts.binary_search(host).is_ok();
                    Threat::Burst { hits: hosts_of(watched).iter().filter(is_hit).count() }
                };
                let threats = (0..self.watch.watched.len()).map(threat_to).collect_vec();
                let same = current.filter(|exposure| exposure.threat == threats[exposure.watched]);
                let same = same.collect_vec();
                (Death::burst(hosts), same)
            }
        };
        let density = |exposure: &Exposure| self.density(exposure) * self.tilt(exposure, world.now);
        (death, matching.into_iter().map(density).sum::<f64>().recip())
    }

    /// The chance of picking an exposure, for each unit of its hazard.
    fn density(&self, exposure: &Exposure) -> f64 {
        if exposure.is_fatal {
            return 0.0;
        }
        self.guide.value(exposure.level) * self.scales[exposure.level.cause as usize]
    }

    /// How much likelier than the average a moment of an exposure is. A loss needs all further deaths
    /// within what is left of it, so its chance falls with that time to the power of their number.
    fn tilt(&self, exposure: &Exposure, time: f64) -> f64 {
        let [start, now, end] = [exposure.during.start, time, exposure.during.end]
            .map(|time| exposure.clock(time, self.model.topology));
        let (share_left, power) = ((end - now) / (end - start), self.deaths_to_go(exposure));
        EVEN_SHARE + (1.0 - EVEN_SHARE) * f64::from(power + 1) * share_left.powi(power)
    }

    fn deaths_to_go(&self, exposure: &Exposure) -> i32 {
        (self.model.stripe.survives + 1).saturating_sub(exposure.level.missing) as i32
    }
}

impl Exposure {
    /// A clock on which its threat has a constant rate.
    fn clock(&self, time: f64, topology: &Topology) -> f64 {
        match self.threat {
            Threat::Device { hazard, installed_at } => {
                hazard.cumulative(topology, time - installed_at)
            }
            Threat::Burst { .. } => time,
        }
    }

    /// The moment by which a `share` of its hazard has passed.
    fn moment(&self, share: f64, topology: &Topology) -> f64 {
        let Range { start, end } = self.during;
        let (first, last) = (self.clock(start, topology), self.clock(end, topology));
        let reading = first + share * (last - first);
        let time = match self.threat {
            Threat::Device { hazard, installed_at } => {
                installed_at + hazard.age_at(topology, reading)
            }
            Threat::Burst { .. } => reading,
        };
        time.min(end.next_down()).max(start)
    }
}
