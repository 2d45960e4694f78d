//! The rebuild of one disk or one host that fails alone: how long it takes, and what holds it back.

use std::collections::BTreeMap;

use serde::Serialize;

use super::curve::thinned;
use super::history::{Cause, Death};
use super::model::Model;
use super::ordered::Ordered;
use super::settings::{Domain, Rebuild};
use super::world::World;

/// The most points of a rebuild's course that are kept.
const MAX_POINTS: usize = 40;

/// What limits a rebuild.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Bottleneck {
    /// The speed of the disks that help or that take shards.
    Disks,
    /// The speed of a disk that replaces a lost one.
    Replacement,
    /// The hosts' links.
    HostLinks,
    /// The racks' uplinks.
    RackUplinks,
    /// Nothing but the fixed repair time.
    RepairTime,
    /// No disk may take some shards, so they wait for the replacement.
    NoSpareSpace,
}

/// The rebuild of the disk, or the host, that stores most.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LoneRebuild {
    /// What it stored.
    pub bytes: f64,
    /// From detection until all is rebuilt. Onto a replacement, it is from when that is installed.
    pub seconds: f64,
    /// What held back the slowest repair for the longest time.
    pub bottleneck: Bottleneck,
    /// From its start to its end.
    pub course: Vec<RebuildPoint>,
}

/// A moment in a rebuild.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RebuildPoint {
    /// The time since its start.
    pub seconds: f64,
    /// What is still to be rebuilt.
    pub missing_bytes: f64,
}

impl LoneRebuild {
    /// `None` if that one failure loses data.
    pub(super) fn of(model: Model<'_>, kind: Domain) -> Option<Self> {
        let settings = model.settings;
        let device =
            model.topology.all(kind).max_by_key(|&it| Ordered::new(model.stored_bytes(it)))?;
        let mut world = World::without_failures(model);
        // A device is told from its replacement by when it was installed, so none may die at time 0.
        world.advance_to(1.0);
        world.kill(&Death { cause: Cause::DiskFailure, devices: vec![device] });
        if world.record.first_loss_at.is_some() {
            return None;
        }
        let started_at = match settings.rebuild {
            Rebuild::SpareSpace => world.now + settings.timeout_seconds,
            Rebuild::Replacement => world.history.installed_at(device),
        };

        let bytes = world.missing_bytes();
        let mut course = vec![RebuildPoint { seconds: 0.0, missing_bytes: bytes }];
        let mut seconds_by_bottleneck = BTreeMap::new();
        let (mut bottleneck, mut noted_at) = (Bottleneck::NoSpareSpace, started_at);
        while world.step(f64::INFINITY) {
            if world.now < started_at || !world.has_fresh_rates() {
                continue;
            }
            *seconds_by_bottleneck.entry(bottleneck).or_insert(0.0) += world.now - noted_at;
            (bottleneck, noted_at) = (bottleneck_of(&world), world.now);
            let missing_bytes = world.missing_bytes();
            course.push(RebuildPoint { seconds: world.now - started_at, missing_bytes });
            if missing_bytes == 0.0 {
                break;
            }
        }
        let lasting = seconds_by_bottleneck.into_iter().filter(|&(_, seconds)| seconds > 0.0);
        let bottleneck =
            lasting.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(Bottleneck::Disks, |it| it.0);
        Some(Self {
            bytes,
            seconds: noted_at - started_at,
            bottleneck,
            course: thinned(&course, MAX_POINTS),
        })
    }
}

fn bottleneck_of(world: &World<'_>) -> Bottleneck {
    let Some(resource) = world.bottleneck else {
        return if world.has_running_repair() {
            Bottleneck::RepairTime
        } else {
            Bottleneck::NoSpareSpace
        };
    };
    let device = resource.device();
    match world.model.topology.kind(device) {
        Domain::Disk if world.history.installed_at(device) > 0.0 => Bottleneck::Replacement,
        Domain::Disk => Bottleneck::Disks,
        Domain::Host => Bottleneck::HostLinks,
        Domain::Rack => Bottleneck::RackUplinks,
    }
}
