//! One branch: a chain of forced deaths, and what it scores.

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::guide::{Guide, Level, MAX_TURMOIL, Transitions};
use super::pick::{self, Onward};
use super::watch::Watch;
use crate::fleet::history::{Cause, Death};
use crate::fleet::placement::GroupId;
use crate::fleet::world::{Fate, Hit, World};

/// Once each watched group has had a shard rebuilt, the rest of a watch takes long and adds little. So
/// Russian roulette lets one watch in this many go on, with this weight.
const LATE_WEIGHT: f64 = 4.0;
/// A branch surely goes on while it expects this share of what it has scored. Below that, Russian
/// roulette ends it, or else raises its weight to make up for those that it ended.
const WORTHWHILE_SHARE: f64 = 0.25;
const LEAST_SURVIVAL: f64 = 0.05;

/// Weighted losses.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Score {
    /// The chance that the first loss of a history is this one, by cause.
    pub loss_by_cause: [f64; Cause::COUNT],
    /// The data lost, in groups.
    pub lost_groups: f64,
    /// The chance that a bad sector first costs a stripe here.
    pub sector_loss: f64,
}

pub(super) struct Branch<'a> {
    guide: &'a Guide,
    rng: &'a mut ChaCha8Rng,
    score: &'a mut Score,
    /// `None` outside the pilot.
    transitions: Option<&'a mut Transitions>,
    weight: f64,
    /// The weight of the losses on this branch alone.
    scored: f64,
    /// The most shards that a watched group has lacked.
    deepest: usize,
    /// That of the next death that is carried out.
    turmoil: usize,
}

impl<'a> Branch<'a> {
    pub fn new(
        weight: f64,
        guide: &'a Guide,
        rng: &'a mut ChaCha8Rng,
        score: &'a mut Score,
        transitions: Option<&'a mut Transitions>,
    ) -> Self {
        Self { guide, rng, score, transitions, weight, scored: 0.0, deepest: 0, turmoil: 0 }
    }

    /// Forces `root` in `world`, and then one death after another. `strain` deaths were forced before it.
    pub fn run(mut self, mut world: World<'_>, root: &Death, strain: u32) {
        self.turmoil = MAX_TURMOIL.min(strain as usize);
        let mut watched = self.strike(&mut world, root, true, |hit| hit.was_whole);
        for depth in 0.. {
            let expected = watched.iter().map(|&(_, level)| self.guide.value(level)).sum();
            // A chain may need more deaths than a group has shards, but only very seldom.
            let is_overlong = depth > 2 * world.model.stripe.width();
            if watched.is_empty() || !self.survives_roulette(&world, expected, is_overlong) {
                return;
            }
            watched = self.extend(&mut world, &watched);
        }
    }

    /// Scores the deaths that would lose a `watched` group, forces one of those that would not, and
    /// returns the groups that are watched after it.
    fn extend(
        &mut self,
        world: &mut World<'_>,
        watched: &[(GroupId, Level)],
    ) -> Vec<(GroupId, Level)> {
        let late_weight = self.rng.random_bool(LATE_WEIGHT.recip()).then_some(LATE_WEIGHT);
        let watch = Watch::keep(world.fork(), watched, late_weight);
        let fatal = pick::fatal(&watch, world.model.topology, self.rng);
        if let Some(transitions) = &mut self.transitions {
            learn(transitions, &watch, fatal.as_ref().map_or(0.0, |fatal| fatal.total_hazard));
        }
        if let Some(fatal) = fatal {
            let mut doomed = world.fork();
            doomed.advance_to(fatal.at);
            let is_first_loss = doomed.record.first_loss_at.is_none();
            let hits = doomed.kill(&fatal.death);
            let weight = self.weight * fatal.total_hazard;
            self.score_losses(&hits, weight, is_first_loss, |hit| watch.has(hit.group, fatal.at));
        }

        let onward = Onward::new(world.model, &watch, self.guide);
        if !self.survives_roulette(world, onward.total_value, false) {
            return Vec::new();
        }
        let Some((exposure, at)) = onward.pick(self.rng) else { return Vec::new() };
        world.advance_to(at);
        let (death, weight) = onward.death(exposure, world, self.rng);
        self.weight *= weight;
        self.turmoil = exposure.level.turmoil;
        // The losses that a device's death causes were scored above.
        self.strike(world, &death, death.cause == Cause::Burst, |hit| watch.has(hit.group, at))
    }

    /// Carries out a death, and returns the watched groups that it struck and that survived.
    fn strike(
        &mut self,
        world: &mut World<'_>,
        death: &Death,
        scores_losses: bool,
        is_watched: impl Fn(&Hit) -> bool,
    ) -> Vec<(GroupId, Level)> {
        let before = world.record;
        let hits = world.kill(death);
        if scores_losses {
            self.score_losses(&hits, self.weight, before.first_loss_at.is_none(), &is_watched);
        }
        let (mut survivors, mut watched_sectors, mut all_sectors) = (Vec::new(), 0.0, 0.0);
        for hit in &hits {
            let Fate::Degraded { missing, fatal_sectors } = hit.fate else { continue };
            all_sectors += fatal_sectors;
            if is_watched(hit) {
                watched_sectors += fatal_sectors;
                self.deepest = self.deepest.max(missing);
                survivors.push((
                    hit.group,
                    Level { cause: death.cause, missing, turmoil: self.turmoil },
                ));
            }
        }
        if watched_sectors > 0.0 {
            // Bad sectors are a Poisson process: none must have cost a stripe before, and one must now.
            let chance = (-before.fatal_sectors).exp() * -f64::exp_m1(-all_sectors);
            self.score.sector_loss += self.weight * chance * watched_sectors / all_sectors;
        }
        survivors
    }

    fn score_losses(
        &mut self,
        hits: &[Hit],
        weight: f64,
        is_first_loss: bool,
        is_watched: impl Fn(&Hit) -> bool,
    ) {
        let lost = hits.iter().filter_map(|hit| match hit.fate {
            Fate::Lost { share, cause } => Some((hit, share, cause)),
            Fate::Degraded { .. } => None,
        });
        let lost = lost.collect_vec();
        let weight_each = weight / lost.len() as f64;
        for &(_, share, cause) in lost.iter().filter(|(hit, ..)| is_watched(hit)) {
            self.score.lost_groups += weight * share;
            self.scored += weight_each;
            if is_first_loss {
                self.score.loss_by_cause[cause as usize] += weight_each;
            }
        }
    }

    /// Whether the branch goes on, if the guide expects so much more for each unit of its weight.
    fn survives_roulette(&mut self, world: &World<'_>, expected: f64, is_overlong: bool) -> bool {
        // Bad sectors cost stripes only once a group has no shard to spare, however rare that is.
        let model = world.model;
        let seeks_sectors =
            model.settings.has_sector_errors() && self.deepest < model.stripe.survives;
        let mut chance = if is_overlong { 0.5 } else { 1.0 };
        if self.scored > 0.0 && !seeks_sectors {
            let worth = self.weight * expected / (WORTHWHILE_SHARE * self.scored);
            chance = worth.max(LEAST_SURVIVAL).min(chance);
        }
        self.weight /= chance;
        self.rng.random_bool(chance)
    }
}

/// `fatal_hazard` counts a death once, however many groups it would lose. It is divided among them.
fn learn(transitions: &mut Transitions, watch: &Watch, fatal_hazard: f64) {
    for watched in &watch.watched {
        *transitions.visits.entry(watched.level).or_default() += 1.0;
    }
    let of_each_group: f64 =
        watch.exposures.iter().filter(|it| it.is_fatal).map(|it| it.hazard).sum();
    for exposure in &watch.exposures {
        let from = watch.watched[exposure.watched].level;
        if exposure.is_fatal {
            *transitions.fatal.entry(from).or_default() +=
                exposure.hazard / of_each_group * fatal_hazard;
        } else {
            *transitions.onward.entry((from, exposure.level)).or_default() += exposure.hazard;
        }
    }
}
