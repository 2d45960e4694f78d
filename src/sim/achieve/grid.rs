//! Which sizes are tried, and one trial of one of them.

use itertools::{Itertools, iproduct};
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Settings;
use crate::capacity::Capacity;
use crate::codec::{MAX_FILE_SYMBOLS, max_file_symbols};
use crate::gf::Field;
use crate::repair::{Mode, Planner};
use crate::sim::schedule::{Schedule, Turn};
use crate::sim::{Cluster, Collectors, Failures, Order, Purpose, SimError, Streams};
use crate::system::exact_binomial;

const SIZES_ABOVE_CAPACITY: u64 = 2;
/// The further sizes below the capacity that are tried in a field below GF(2^8). There a miss is
/// likelier than 1 in q, and sets with symbols to spare miss too.
const SUBFIELD_EXTRA_SIZES: u64 = 2;
const CONFIRMED_SYMBOL_BYTES: usize = 256;

/// What some trials of one cell came to.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Counts {
    pub trials: u64,
    pub survived: u64,
    pub certified: u64,
    pub min_rank: usize,
    pub exhaustive: bool,
    /// The number of the first trial that survived, which can be run again on real bytes.
    pub first_survivor: Option<u64>,
    /// What all helpers sent and read. Slices of earlier releases lack them.
    #[serde(default)]
    pub symbols_sent: u64,
    #[serde(default)]
    pub symbols_read: u64,
}

impl Counts {
    pub const NONE: Self = Self {
        trials: 0,
        survived: 0,
        certified: 0,
        min_rank: MAX_FILE_SYMBOLS,
        exhaustive: true,
        first_survivor: None,
        symbols_sent: 0,
        symbols_read: 0,
    };

    pub fn plus(self, other: Self) -> Self {
        Self {
            trials: self.trials.saturating_add(other.trials),
            survived: self.survived.saturating_add(other.survived),
            certified: self.certified.saturating_add(other.certified),
            min_rank: self.min_rank.min(other.min_rank),
            exhaustive: self.exhaustive && other.exhaustive,
            first_survivor: self.first_survivor.into_iter().chain(other.first_survivor).min(),
            symbols_sent: self.symbols_sent.saturating_add(other.symbols_sent),
            symbols_read: self.symbols_read.saturating_add(other.symbols_read),
        }
    }
}

pub(super) struct Grid<'a> {
    settings: &'a Settings,
    pub capacity: &'a Capacity,
    /// By ascending size, then by mode, then by order.
    pub cells: Vec<Cell>,
}

/// One size, mode and order.
pub(super) struct Cell {
    pub planner: Planner,
    pub failures: Failures,
}

impl Cell {
    pub fn size(&self) -> usize {
        self.planner.file_symbols()
    }
}

impl<'a> Grid<'a> {
    pub fn new(planner: &'a Planner, settings: &'a Settings) -> Result<Self, SimError> {
        let system = planner.system();
        if planner.exact_code().is_some() {
            let message = "an exact code has one file size, so there is none to search for; `run` tests it, and `compare` sets it beside the capacity".to_owned();
            return Err(SimError::Setting { key: "code", message });
        }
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
        let (capacity, field) = (planner.floors().exact()?, planner.field());
        let witness_repairs = capacity.witness.graphs().count();
        if settings.repairs < witness_repairs as u64 {
            let message = format!(
                "the worst case takes {witness_repairs} repairs to play out; give at least as many"
            );
            return Err(SimError::Setting { key: "achieve.repairs", message });
        }
        let limit = max_file_symbols(field);
        if capacity.symbols >= limit as u64 {
            let lower_field = if field > Field::BYTE { "lower `code.field_bits`, or " } else { "" };
            let message = format!(
                "sizes above the capacity of {} pass the limit of {limit} symbols in {field}; {lower_field}divide every α and β by a common factor",
                capacity.symbols
            );
            return Err(SimError::Setting { key: "nodes", message });
        }
        // Each symbol of slack makes a blind miss q times rarer. So the sizes go down to about
        // where a miss is unlikely in all the checks of all trials.
        let checks =
            exact_binomial(system.n(), system.k()) * settings.repairs * settings.trials * 10u8;
        let slack = checks.bits().div_ceil(field.bits().into()).max(2) - 1;
        let slack = slack + if field < Field::BYTE { SUBFIELD_EXTRA_SIZES } else { 0 };
        let largest = (capacity.symbols + SIZES_ABOVE_CAPACITY).min(limit as u64);
        let around = capacity.symbols.saturating_sub(slack).max(1)..=largest;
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
    pub fn trial(&self, cell: &Cell, trial: u64, file: Option<&[u8]>) -> Result<Counts, SimError> {
        let (planner, witness) = (&cell.planner, &self.capacity.witness);
        let streams = Streams::new(self.settings.seed, trial);
        let (mut cluster, mut rng) = (
            Cluster::new(planner, self.settings.helpers, streams),
            streams.rng(Purpose::Collectors),
        );
        if let Some(file) = file {
            cluster.store(file.to_vec())?;
        }
        let (mut found, mut bytes_match) =
            (Collectors::all(planner, cluster.holdings(), &mut rng), true);
        let (mut symbols_sent, mut symbols_read) = (0, 0);
        let mut schedule = Schedule::new(&cell.failures, planner.system(), Some(witness), streams);
        // A trial that has failed still plays the worst case out, so that it shows its lowest rank.
        let least_repairs = planner.system().k().max(witness.graphs().count()) as u64;
        let mut repairs = 0;
        while (found.undecodable == 0 || repairs < least_repairs)
            && let Some(Turn::Fail(nodes, means)) = schedule.next(repairs)
        {
            // One node fails, or else all the newcomers of one graph.
            nodes.iter().try_for_each(|&node| cluster.fail(node))?;
            let replacement = cluster.replace(nodes[0], means)?;
            repairs += 1;
            symbols_sent += replacement.link_loads().map(|load| load.symbols as u64).sum::<u64>();
            symbols_read += replacement.symbols_read() as u64;
            let newcomers = replacement.newcomers();
            found.add(Collectors::through(&newcomers, planner, cluster.holdings(), &mut rng));
            bytes_match &= file.is_none_or(|file| {
                cluster.collect(&witness.collector).is_ok_and(|bytes| bytes == file)
            });
        }
        let survived = found.undecodable == 0 && bytes_match;
        Ok(Counts {
            trials: 1,
            survived: survived.into(),
            certified: (survived && cluster.is_certified()).into(),
            min_rank: found.min_rank,
            exhaustive: found.exhaustive,
            first_survivor: survived.then_some(trial),
            symbols_sent,
            symbols_read,
        })
    }

    /// Runs a trial that survived again, on a random file, and returns whether its bytes survive
    /// too.
    pub fn confirm(&self, cell: &Cell, trial: u64) -> Result<bool, SimError> {
        let mut file = vec![0; cell.size() * CONFIRMED_SYMBOL_BYTES];
        Streams::new(self.settings.seed, trial).rng(Purpose::Payload).fill_bytes(&mut file);
        Ok(self.trial(cell, trial, Some(&file))?.survived == 1)
    }
}
