//! One history on real bytes: encode, fail, repair, collect.
//!
//! This file only drives the cluster through the failures. `meter.rs` measures it, `secrecy/`
//! follows the eavesdropper, and `adversary/` stands between the nodes if some lie.

use std::io;
use std::time::Instant;

use super::adversary::AttackState;
use super::meter::Meter;
use super::replacement::Replacement;
use super::schedule::{Means, Schedule, Turn};
use super::secrecy::SecrecyState;
use super::{Cluster, Eavesdropper, Order, RunResult, RunSettings, SimError, Streams};
use crate::codec::Encoder;
use crate::gf::{Field, Matrix};
use crate::progress::{Task, Unit};
use crate::repair::{GraphRepair, Holdings, LeakGuard, Planner, Repair};
use crate::system::NodeId;

/// The most payload that all nodes of a run hold together. It is kept in memory.
pub const MAX_STORED_BYTES: u64 = 8 << 30;

/// A moment of a run, for whoever records it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The file was placed on the nodes.
    Placed(&'a Holdings),
    /// A node was replaced.
    #[non_exhaustive]
    Repaired {
        /// Which repair this is, counted from 1.
        number: u64,
        /// The repair.
        repair: &'a Repair,
        /// Other nodes that are lost at this moment.
        down: &'a [NodeId],
    },
    /// Some nodes were replaced, in a run whose repairs are not stars.
    #[non_exhaustive]
    RepairedByGraph {
        /// Which repair this is, counted from 1.
        number: u64,
        /// The repair.
        repair: &'a GraphRepair,
        /// Other nodes that are lost at this moment.
        down: &'a [NodeId],
    },
    /// The file was hidden from an eavesdropper. This comes before it is placed.
    #[non_exhaustive]
    Hidden {
        /// The first so many source symbols are random keys, and the others hold the secret.
        keys: usize,
        /// For an exact code, the sums of the keys that are added to the secret: a row for each of its
        /// symbols, and a column for each key.
        precoder: Option<&'a Matrix>,
    },
}

/// Runs one history and measures it, showing each [`Event`] to `observe`.
/// [`RunResult::verdict`] then says what became of the file.
///
/// # Errors
///
/// If the settings do not fit the system or pass a limit, or `observe` fails.
pub fn run(
    planner: &Planner,
    settings: &RunSettings,
    mut observe: impl FnMut(Event<'_>) -> io::Result<()>,
) -> Result<RunResult, SimError> {
    let (started, streams) = (Instant::now(), Streams::new(settings.seed, 0));
    let (system, failures) = (planner.system(), &settings.failures);
    if settings.adversary.is_some() {
        require_stars(planner, "adversary", "an adversary is simulated")?;
    }
    if settings.eavesdropper.is_some() {
        require_stars(planner, "eavesdropper", "an eavesdropper is simulated")?;
    }
    let witness =
        (failures.order == Order::WorstCase).then(|| planner.floors().witness()).transpose()?;
    // An exact code is checked here first, so that the placement finds the verdict ready.
    planner.check();
    let mut secrecy = settings
        .eavesdropper
        .map(|eavesdropper| {
            SecrecyState::new(planner, eavesdropper, failures.total_repairs(), streams)
        })
        .transpose()?;
    let (keys, field) = secrecy.as_ref().map_or((0, planner.field()), |it| (it.keys(), it.field()));
    let symbol_bytes = symbol_bytes(planner, field, settings.file.len() as u64, keys)?;
    let source = match &secrecy {
        Some(secrecy) if keys > 0 => secrecy.encode(&settings.file, symbol_bytes, streams),
        _ => settings.file.clone(),
    };
    // Against one life, a repair's own view is all that can leak, so the planner can redraw it.
    let guarded = match settings.eavesdropper {
        Some(Eavesdropper { lives: 1, sees, .. }) => {
            planner.clone().with_leak_guard(LeakGuard::new(keys, sees))
        }
        _ => planner.clone(),
    };
    let mut cluster = Cluster::new(&guarded, settings.helpers, streams);
    let symbol_bytes = cluster.store(source.clone())?.symbol_bytes() as u64;
    if let Some(secrecy) = &secrecy {
        observe(Event::Hidden { keys, precoder: secrecy.masks() })?;
    }
    observe(Event::Placed(cluster.holdings()))?;
    if let Some(secrecy) = &mut secrecy {
        secrecy.see_placement(cluster.holdings());
    }

    let mut meter = Meter::new(planner, settings, source.clone(), symbol_bytes, keys);
    if let Some(adversary) = &settings.adversary {
        let truth = Encoder::new_in(planner.field(), source, planner.file_symbols())?;
        meter.attack = Some(AttackState::new(
            adversary,
            &mut cluster,
            truth.with_kernel(planner.kernel()),
            streams,
        )?);
    }
    meter.check_state(&cluster, &[])?;
    let task = Task::new(Unit::Repairs, failures.total_repairs());
    let mut schedule = Schedule::new(failures, system, witness, streams);
    loop {
        let is_scripted = schedule.is_in_script();
        let (nodes, means) = match schedule.next(meter.repairs()) {
            Some(Turn::Fail(nodes, means)) => (nodes, means),
            Some(Turn::Collect(nodes)) => {
                meter.collect(&cluster, nodes.to_vec())?;
                continue;
            }
            None => break,
        };
        nodes.iter().try_for_each(|&node| cluster.fail(node))?;
        for node in nodes {
            if cluster.is_replaced_already(node) {
                continue;
            }
            let lost = cluster.holdings().lost();
            let replacement = match &mut meter.attack {
                Some(attack) => {
                    let helpers =
                        if let Means::Helpers(helpers) = means { Some(helpers) } else { None };
                    Replacement::Star(attack.repair(&mut cluster, node, helpers)?.into())
                }
                None => cluster.replace(node, means)?,
            };
            meter.count_repair(&replacement, &lost);
            meter.check_state(&cluster, &replacement.newcomers())?;
            let (number, down) = (meter.repairs(), &cluster.holdings().lost());
            task.reach(number.min(failures.total_repairs()));
            match &replacement {
                Replacement::Star(repair) => {
                    if let Some(secrecy) = &mut secrecy {
                        secrecy.see_repair(repair);
                    }
                    observe(Event::Repaired { number, repair, down })?;
                }
                Replacement::Graph(repair) => {
                    observe(Event::RepairedByGraph { number, repair, down })?
                }
            }
        }
        if is_scripted {
            meter.count_as_scripted();
        }
    }
    let (mut result, decoded) = meter.finish(&cluster)?;
    result.secrecy = secrecy.map(|secrecy| secrecy.finish(decoded, &settings.file));
    result.timing.seconds = started.elapsed().as_secs_f64();
    Ok(result)
}

fn require_stars(planner: &Planner, key: &'static str, what: &'static str) -> Result<(), SimError> {
    planner
        .require_stars(what)
        .map_err(|error| SimError::Setting { key, message: error.to_string() })
}

/// The length of a symbol when `keys` of them are keys mixed in `field`, if the nodes then fit in memory.
pub(crate) fn symbol_bytes(
    planner: &Planner,
    field: Field,
    file_bytes: u64,
    keys: usize,
) -> Result<usize, SimError> {
    let (file_symbols, secret_symbols) =
        (planner.file_symbols() as u64, (planner.file_symbols() - keys) as u64);
    let symbol_bytes =
        file_bytes.div_ceil(if secret_symbols > 0 { secret_symbols } else { file_symbols });
    let symbol_bytes = symbol_bytes.next_multiple_of(field.pieces() as u64);
    let stored_bytes =
        planner.system().total_alpha().max(file_symbols).saturating_mul(symbol_bytes);
    if stored_bytes > MAX_STORED_BYTES {
        let message = format!(
            "the nodes would hold {} in memory, above the limit of {}; use a smaller file, \
             which changes no rank, or `encode` for real files",
            bytesize::ByteSize(stored_bytes),
            bytesize::ByteSize(MAX_STORED_BYTES)
        );
        return Err(SimError::Setting { key: "file", message });
    }
    Ok(symbol_bytes as usize)
}
