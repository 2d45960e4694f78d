//! Measuring the largest file that survives, by running the real coding.
//!
//! The sizes are fixed before any trial runs, so [`measure`] can be split into slices whose
//! [`Tally`]s add up to exactly those of one machine.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use itertools::{Itertools, iproduct};
use rand::Rng;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::failures::fail_and_repair;
use super::{
    Cluster, Collectors, Failures, Interval, Order, Progress, Purpose, Shard, SimError, Step,
    Streams, Timing,
};
use crate::capacity::{self, Bounds, Capacity};
use crate::codec::MAX_FILE_SYMBOLS;
use crate::repair::{HelperPolicy, Mode, Planner};
use crate::system::{System, exact_binomial};

const SIZES_ABOVE_CAPACITY: u64 = 2;
const CONFIRMED_SYMBOL_BYTES: usize = 256;

/// How hard each size is tested.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Fixes every random choice.
    pub seed: u64,
    /// How helpers are chosen under random failures.
    pub helpers: HelperPolicy,
    /// Trials per size, mode and order.
    pub trials: u64,
    /// Repairs per trial; at least k, so that the worst case is played out.
    pub repairs: u64,
    /// The share of trials that must survive, in each order.
    pub threshold: f64,
    /// Sizes to try besides those around the capacity.
    pub extra_sizes: Vec<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 1,
            helpers: HelperPolicy::Random,
            trials: 100,
            repairs: 100,
            threshold: 0.95,
            extra_sizes: Vec::new(),
        }
    }
}

/// The measured sizes beside the theory.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Achieved {
    /// C, in symbols.
    pub capacity: u64,
    /// The paper's bounds.
    pub bounds: Bounds,
    /// The largest size tried that met the threshold in both orders.
    pub largest: ByMode<Option<usize>>,
    /// Whether a surviving trial at that size, run again on real bytes, restored them throughout.
    pub confirmed: ByMode<Option<bool>>,
    /// Trials per size, mode and order.
    pub trials: u64,
    /// Repairs per trial.
    pub repairs: u64,
    /// The share of trials that had to survive.
    pub threshold: f64,
    /// Whether every collector was checked, not a sample.
    pub exhaustive: bool,
    /// Every size, mode and order, by size.
    pub sizes: Vec<SizeResult>,
    /// The system that was run.
    pub system: System,
    /// What depends on the clock or the CPU.
    pub timing: Timing,
}

/// One value for each mode of repair.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ByMode<T> {
    /// In certified mode.
    pub certified: T,
    /// In blind mode.
    pub blind: T,
}

/// The trials of one size, mode and order. A trial survives if no collector ever fails.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SizeResult {
    /// B.
    pub symbols: usize,
    /// Whether draws were checked.
    pub mode: Mode,
    /// How nodes failed.
    pub order: Order,
    /// Trials run.
    pub trials: u64,
    /// Trials that survived.
    pub survived: u64,
    /// The chance that a trial survives.
    pub survival: Interval,
    /// Surviving trials in which every floor was checked and held.
    pub certified: u64,
    /// The lowest collector rank seen. A failed trial stops, once it has made k repairs.
    pub min_rank: usize,
}

/// Raw counts from some of the trials.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    cells: Vec<Counts>,
    seconds: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Counts {
    trials: u64,
    survived: u64,
    certified: u64,
    min_rank: usize,
    exhaustive: bool,
    first_survivor: Option<u64>,
}

impl Counts {
    const NONE: Self = Self {
        trials: 0,
        survived: 0,
        certified: 0,
        min_rank: MAX_FILE_SYMBOLS,
        exhaustive: true,
        first_survivor: None,
    };

    fn plus(self, other: Self) -> Self {
        Self {
            trials: self.trials.saturating_add(other.trials),
            survived: self.survived.saturating_add(other.survived),
            certified: self.certified.saturating_add(other.certified),
            min_rank: self.min_rank.min(other.min_rank),
            exhaustive: self.exhaustive && other.exhaustive,
            first_survivor: self.first_survivor.into_iter().chain(other.first_survivor).min(),
        }
    }
}

/// Runs all trials and concludes. The planner's own size and mode are not used.
///
/// # Errors
///
/// If the capacity is out of reach, or the settings do not fit the system.
pub fn run(
    planner: &Planner,
    settings: &Settings,
    progress: Progress<'_>,
) -> Result<Achieved, SimError> {
    conclude(planner, settings, &[measure(planner, settings, Shard::WHOLE, progress)?])
}

/// Runs one slice of the trials on all cores, on coefficients alone.
///
/// # Errors
///
/// As for [`run`].
pub fn measure(
    planner: &Planner,
    settings: &Settings,
    shard: Shard,
    progress: Progress<'_>,
) -> Result<Tally, SimError> {
    let (started, study) = (Instant::now(), Study::new(planner, settings)?);
    let trials = shard.items(settings.trials);
    let (done, total) = (AtomicU64::new(0), (trials.clone().count() * study.cells.len()) as u64);
    let run_cell = |cell: &Cell| {
        let outcomes = trials.clone().par_bridge().map(|trial| {
            let counts = study.trial(cell, trial, None);
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            counts
        });
        outcomes.try_reduce(|| Counts::NONE, |a, b| Ok(a.plus(b)))
    };
    let cells = study.cells.par_iter().map(run_cell).collect::<Result<_, _>>()?;
    Ok(Tally { cells, seconds: started.elapsed().as_secs_f64() })
}

/// Adds up the slices, picks the largest sizes and confirms them on real bytes.
///
/// # Errors
///
/// As for [`run`], and if the tallies are not the trials of these settings.
pub fn conclude(
    planner: &Planner,
    settings: &Settings,
    tallies: &[Tally],
) -> Result<Achieved, SimError> {
    let study = Study::new(planner, settings)?;
    let sum = |index| {
        tallies
            .iter()
            .filter_map(|tally| tally.cells.get(index).copied())
            .fold(Counts::NONE, Counts::plus)
    };
    let cells =
        study.cells.iter().enumerate().map(|(index, cell)| (cell, sum(index))).collect_vec();
    if cells
        .iter()
        .any(|(_, counts)| counts.trials != settings.trials || counts.survived > counts.trials)
    {
        let message =
            "the slices do not add up to the trials of this scenario; run them again".to_owned();
        return Err(SimError::Setting { key: "achieve.trials", message });
    }
    let passes = |(_, counts): &(&Cell, Counts)| {
        counts.survived as f64 / counts.trials as f64 >= settings.threshold
    };
    let winner = |mode| {
        let mut orders = cells.chunk_by(|(a, _), (b, _)| {
            (a.size(), a.planner.mode()) == (b.size(), b.planner.mode())
        });
        orders
            .rfind(|orders| orders[0].0.planner.mode() == mode && orders.iter().all(passes))
            .map(|orders| orders[0])
    };
    let confirm = |winner: Option<(&Cell, Counts)>| {
        winner
            .and_then(|(cell, counts)| Some(study.confirm(cell, counts.first_survivor?)))
            .transpose()
    };
    let (certified, blind) = (winner(Mode::Certified), winner(Mode::Blind));
    let size_result = |(cell, counts): &(&Cell, Counts)| SizeResult {
        symbols: cell.size(),
        mode: cell.planner.mode(),
        order: cell.failures.order,
        trials: counts.trials,
        survived: counts.survived,
        survival: Interval::binomial(counts.survived, counts.trials),
        certified: counts.certified,
        min_rank: counts.min_rank,
    };
    Ok(Achieved {
        capacity: study.capacity.symbols,
        bounds: Bounds::of(planner.system()),
        largest: ByMode {
            certified: certified.map(|(cell, _)| cell.size()),
            blind: blind.map(|(cell, _)| cell.size()),
        },
        confirmed: ByMode { certified: confirm(certified)?, blind: confirm(blind)? },
        trials: settings.trials,
        repairs: settings.repairs,
        threshold: settings.threshold,
        exhaustive: cells.iter().all(|(_, counts)| counts.exhaustive),
        sizes: cells.iter().map(size_result).collect(),
        system: planner.system().clone(),
        timing: Timing {
            kernel: planner.kernel().name(),
            seconds: tallies.iter().map(|tally| tally.seconds).sum(),
        },
    })
}

struct Study<'a> {
    settings: &'a Settings,
    capacity: Capacity,
    cells: Vec<Cell>,
}

/// One size, mode and order.
struct Cell {
    planner: Planner,
    failures: Failures,
}

impl Cell {
    fn size(&self) -> usize {
        self.planner.file_symbols()
    }
}

impl<'a> Study<'a> {
    fn new(planner: &Planner, settings: &'a Settings) -> Result<Self, SimError> {
        let system = planner.system();
        if settings.repairs < system.k() as u64 {
            let message = format!(
                "the worst case takes k = {} repairs to play out; give at least as many",
                system.k()
            );
            return Err(SimError::Setting { key: "achieve.repairs", message });
        }
        if settings.trials == 0 {
            return Err(SimError::Setting {
                key: "achieve.trials",
                message: "give at least one trial".to_owned(),
            });
        }
        let capacity = capacity::exact(system)?;
        if capacity.symbols + SIZES_ABOVE_CAPACITY > MAX_FILE_SYMBOLS as u64 {
            let message = format!(
                "sizes above the capacity of {} pass the limit of {MAX_FILE_SYMBOLS} symbols; divide every α and β by a common factor",
                capacity.symbols
            );
            return Err(SimError::Setting { key: "nodes", message });
        }
        // Down to where a blind miss, 256 times rarer per symbol of slack, is unlikely in any trial.
        let checks =
            exact_binomial(system.n(), system.k()) * settings.repairs * settings.trials * 10u8;
        let slack = checks.bits().div_ceil(8).max(2) - 1;
        let around =
            capacity.symbols.saturating_sub(slack).max(1)..=capacity.symbols + SIZES_ABOVE_CAPACITY;
        let sizes = around
            .map(|size| size as usize)
            .chain(settings.extra_sizes.iter().copied())
            .sorted()
            .dedup();
        let cells =
            iproduct!(sizes, [Mode::Certified, Mode::Blind], [Order::WorstCase, Order::Random])
                .map(|(size, mode, order)| {
                    let failures =
                        Failures { order, count: settings.repairs, ..Failures::default() };
                    planner.resized(size, mode).map(|planner| Cell { planner, failures })
                });
        Ok(Self { settings, capacity, cells: cells.try_collect()? })
    }

    /// Runs one trial. With a file, it also fails unless the witness's nodes restore it after every repair.
    fn trial(&self, cell: &Cell, trial: u64, file: Option<&[u8]>) -> Result<Counts, SimError> {
        let (planner, witness) = (&cell.planner, &self.capacity.witness);
        let streams = Streams::new(self.settings.seed, trial);
        let (mut cluster, mut rng) = (
            Cluster::new(planner, self.settings.helpers, streams),
            streams.rng(Purpose::Collectors),
        );
        file.map(|file| cluster.store(file.to_vec())).transpose()?;
        let (mut found, mut bytes_match) =
            (Collectors::all(planner, cluster.holdings(), &mut rng), true);
        for (repairs, step) in
            cell.failures.steps(planner.system(), Some(witness), streams).enumerate()
        {
            if found.undecodable > 0 && repairs >= planner.system().k() {
                break;
            }
            let Step::Fail { nodes, helpers } = step else { continue };
            fail_and_repair(&mut cluster, &nodes, helpers, |cluster, repair| {
                found.add(Collectors::through(
                    repair.plan.node(),
                    planner,
                    cluster.holdings(),
                    &mut rng,
                ));
                bytes_match &= file.is_none_or(|file| {
                    cluster.collect(&witness.collector).is_ok_and(|bytes| bytes == file)
                });
                Ok(())
            })?;
        }
        let survived = found.undecodable == 0 && bytes_match;
        Ok(Counts {
            trials: 1,
            survived: survived.into(),
            certified: (survived && cluster.is_certified()).into(),
            min_rank: found.min_rank,
            exhaustive: found.exhaustive,
            first_survivor: survived.then_some(trial),
        })
    }

    fn confirm(&self, cell: &Cell, trial: u64) -> Result<bool, SimError> {
        let mut file = vec![0; cell.size() * CONFIRMED_SYMBOL_BYTES];
        Streams::new(self.settings.seed, trial).rng(Purpose::Payload).fill_bytes(&mut file);
        Ok(self.trial(cell, trial, Some(&file))?.survived == 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::arbitrary;

    #[test]
    fn certified_coding_measures_exactly_the_capacity() {
        let settings = Settings { trials: 4, repairs: 25, threshold: 1.0, ..Settings::default() };
        let unequal = arbitrary::systems(200, 8).filter(|system| system.classes().len() > 1);
        let planners = unequal
            .filter_map(|system| Planner::new(&system, None, Mode::Certified).ok())
            .take(50)
            .collect_vec();
        assert_eq!(planners.len(), 50);
        for planner in planners {
            let achieved = run(&planner, &settings, &|_, _| {}).unwrap();
            let capacity = achieved.capacity as usize;
            assert_eq!(
                (achieved.largest.certified, achieved.confirmed.certified),
                (Some(capacity), Some(true))
            );
            let above = achieved
                .sizes
                .iter()
                .filter(|size| size.symbols > capacity && size.order == Order::WorstCase);
            for size in above.filter(|size| size.mode == Mode::Certified) {
                assert_eq!((size.survived, size.min_rank), (0, capacity), "{:?}", planner.system());
            }
        }
    }

    #[test]
    fn slices_add_up_to_the_whole() {
        let planner =
            Planner::new(&System::uniform(5, 3, 4, 2, 1).unwrap(), None, Mode::Certified).unwrap();
        let settings = Settings { trials: 10, repairs: 20, ..Settings::default() };
        let slices = [3, 1, 2].map(|number| {
            measure(&planner, &settings, Shard::new(number, 3).unwrap(), &|_, _| {}).unwrap()
        });
        let whole = run(&planner, &settings, &|_, _| {}).unwrap();
        assert_eq!(
            Achieved { timing: whole.timing, ..conclude(&planner, &settings, &slices).unwrap() },
            whole
        );
        assert!(conclude(&planner, &settings, &slices[1..]).is_err());
    }
}
