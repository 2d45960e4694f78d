//! A code timed as a storage system would run it.
//!
//! Its matrices and tables are prepared once, and that time is given apart. Outputs go into buffers
//! that are kept. A symbol that is already at hand, as systematic data is, stays where it lies.

use std::cmp::Reverse;
use std::time::Duration;

use itertools::Itertools;
use rand_chacha::ChaCha8Rng;
use serde::Serialize;

use super::buffer::Buffer;
use super::helper::{Helper, send_all};
use super::timing::{median_seconds, seconds};
use super::workload::{ThroughputError, Workload, shape_name};
use crate::code::{Construction, Kind, Symbols};
use crate::codec::Layout;
use crate::gf::{Kernel, Matrix, Transform, UnitSplit};
use crate::progress;
use crate::repair::{Contribution, HelperPolicy, Holdings, Mode, Planner};
use crate::sim::SimError;
use crate::system::NodeId;

/// The elements of each symbol that are checked against plain table lookups.
const CHECKED_ELEMENTS: usize = 64;

/// One code's three jobs.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CodeSpeed {
    /// The code's name.
    pub code: String,
    /// Whether it was given by its rows, and so is applied as one matrix whatever its structure.
    pub custom: bool,
    /// The system's n, k and d, as `(14,10,13)`.
    pub shape: String,
    /// The field.
    pub field_bits: u32,
    /// The file's length.
    pub file_bytes: usize,
    /// The length of one symbol.
    pub symbol_bytes: usize,
    /// From the file to every symbol that is not part of it.
    pub encode: Speed,
    /// From the nodes that are not `lost` to the part of the file that they lack. `None` if not even
    /// all nodes decode.
    pub decode: Option<Speed>,
    /// The first nodes, which hold the file's own symbols: as many as n − k, if the code survives that.
    pub lost: Vec<NodeId>,
    /// All helpers' work and the newcomer's, one after another.
    pub repair: Speed,
    /// The first of the largest nodes.
    pub repaired: NodeId,
}

/// The median speed of one job.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Speed {
    /// Finding its matrices and laying out their tables. For encoding, also making the code.
    pub set_up_seconds: f64,
    /// One pass, after that.
    pub seconds: f64,
    /// What a pass is for: the file, or for a repair the bytes of the node.
    pub bytes: usize,
    /// Those over its time. `None` if nothing had to be computed.
    pub bytes_per_second: Option<f64>,
    /// The bytes that a pass multiplies and adds. Copies, and zeros that are passed over, count nothing.
    pub work_bytes: u64,
}

/// A code that has been made, and a file for it.
struct Bench<'a> {
    planner: Planner,
    holdings: Holdings,
    /// Those of all nodes, stacked.
    rows: Matrix,
    layout: Layout,
    file: Vec<&'a [u8]>,
    time_each: Duration,
}

pub(super) fn measure(
    workload: &Workload,
    kernel: Kernel,
    time_each: Duration,
) -> Result<CodeSpeed, ThroughputError> {
    let ((file, mut rng), planner) = (workload.file()?, &workload.planner);
    let layout = Layout::new_in(planner.field(), file.len(), planner.file_symbols())
        .map_err(SimError::from)?;
    let mut padded = Buffer::new(layout.file_symbols(), layout.symbol_bytes());
    for (symbol, bytes) in padded.rows_mut().into_iter().zip(file.chunks(layout.symbol_bytes())) {
        symbol[..bytes.len()].copy_from_slice(bytes);
    }
    let (making_seconds, made) = seconds(|| make(planner, kernel, &mut rng));
    let (planner, holdings) = made?;
    let rows = holdings.stack(planner.system().ids());
    let bench = Bench { planner, holdings, rows, layout, file: padded.rows(), time_each };

    let (mut encode, parity) = bench.encode()?;
    encode.set_up_seconds += making_seconds;
    let mut parity = parity.rows().into_iter();
    let symbol =
        |row| bench.rows.unit_column(row).map(|it| bench.file[it]).or_else(|| parity.next());
    let stored = (0..bench.rows.row_count()).filter_map(symbol).collect_vec();
    let (lost, system) = (bench.loss_of_first_nodes(), bench.planner.system());
    let repaired =
        system.ids().min_by_key(|&node| Reverse(system.alpha(node))).expect("a system has nodes");
    let code = workload.planner.exact_code();
    Ok(CodeSpeed {
        code: code.map_or(workload.planner.code().kind.name(), |code| code.name()).to_owned(),
        custom: workload.planner.code().kind == Kind::Custom,
        shape: shape_name(system),
        field_bits: layout.field().bits(),
        file_bytes: layout.file_bytes(),
        symbol_bytes: layout.symbol_bytes(),
        encode,
        decode: lost.as_deref().map(|lost| bench.decode(&stored, lost)).transpose()?,
        lost: lost.unwrap_or_default(),
        repair: bench.repair(&stored, repaired, &mut rng)?,
        repaired,
    })
}

/// Builds or draws the code afresh. Random rows are made systematic, as they are in shares.
fn make(
    planner: &Planner,
    kernel: Kernel,
    rng: &mut ChaCha8Rng,
) -> Result<(Planner, Holdings), SimError> {
    let (system, file_symbols) = (planner.system(), planner.file_symbols());
    if let Some(code) = planner.exact_code() {
        let code = match Construction::of(code.description(), system) {
            Ok(construction) if code.spare == 0 => construction.build(kernel),
            Ok(_) | Err(_) => code.clone(),
        };
        let mut holdings = Holdings::empty_in(code.field(), system.n(), file_symbols);
        system.ids().for_each(|node| holdings.insert(node, code.rows(node).clone()));
        return Ok((Planner::exact(code).with_kernel(kernel), holdings));
    }
    let planner = planner.resized(file_symbols, Mode::Blind)?.with_kernel(kernel);
    let mut holdings = planner.place(rng).holdings;
    let rows = holdings.stack(system.ids());
    if let Some(inverse) = rows.picked(rows.independent_rows(kernel)).inverse(kernel) {
        for node in system.ids() {
            holdings.insert(node, holdings.stack([node].into_iter()).times(&inverse, kernel));
        }
    }
    Ok((planner, holdings))
}

impl Bench<'_> {
    /// Also gives the symbols that were made: those whose rows are not unit rows.
    fn encode(&self) -> Result<(Speed, Buffer), ThroughputError> {
        let (set_up_seconds, (places, encoder)) = seconds(|| {
            let places =
                (0..self.rows.row_count()).filter(|&row| self.rows.unit_column(row).is_none());
            let places = places.collect_vec();
            let encoder = self.planner.encoder(&self.rows, &places);
            (places, encoder)
        });
        let (speed, parity) = self.time_on_file(&encoder, &self.file, set_up_seconds);
        self.require(self.are_right(&self.rows.picked(places), &parity.rows()))?;
        Ok((speed, parity))
    }

    /// The most nodes from the first on, up to n − k, without which the file still decodes.
    fn loss_of_first_nodes(&self) -> Option<Vec<NodeId>> {
        let (system, kernel) = (self.planner.system(), self.planner.kernel());
        let nodes = system.ids().collect_vec();
        let decodes = |&lost: &usize| self.holdings.rank(&nodes[lost..], kernel) == self.file.len();
        (0..=system.n() - system.k()).rfind(decodes).map(|lost| nodes[..lost].to_vec())
    }

    fn decode(&self, stored: &[&[u8]], lost: &[NodeId]) -> Result<Speed, ThroughputError> {
        let (first_left, kernel) = (self.first_place(lost.len()), self.planner.kernel());
        let (set_up_seconds, (picks, missing, decoder)) = seconds(|| {
            let left = UnitSplit::new(
                self.layout.field(),
                self.file.len(),
                self.rows.rows().skip(first_left),
            );
            let picks =
                left.basis(kernel).into_iter().map(|place| first_left + place).collect_vec();
            let mut is_missing = vec![true; self.file.len()];
            picks
                .iter()
                .filter_map(|&row| self.rows.unit_column(row))
                .for_each(|it| is_missing[it] = false);
            let missing = is_missing.into_iter().positions(|it| it).collect_vec();
            let decoder = self.decoder(&picks, &missing);
            (picks, missing, decoder)
        });
        let inputs = picks.iter().map(|&place| stored[place]).collect_vec();
        let (speed, decoded) = self.time_on_file(&decoder, &inputs, set_up_seconds);
        self.require(decoded.rows().into_iter().eq(missing.iter().map(|&it| self.file[it])))?;
        Ok(speed)
    }

    /// From the stored symbols at `picks`, which are a basis, to the `missing` ones of the file.
    fn decoder(&self, picks: &[usize], missing: &[usize]) -> Transform {
        let kernel = self.planner.kernel();
        let shortcut = self.planner.exact_code().and_then(|code| {
            let file = code.file_places()?;
            let wanted = missing.iter().map(|&it| file[it]).collect_vec();
            code.shortcut(Symbols::Stored(picks), Symbols::Stored(&wanted), kernel)
        });
        shortcut.unwrap_or_else(|| {
            let inverse =
                self.rows.picked(picks.iter().copied()).inverse(kernel).expect("they are a basis");
            Transform::new(&inverse.picked(missing.iter().copied()), kernel)
        })
    }

    fn repair(
        &self,
        stored: &[&[u8]],
        node: NodeId,
        rng: &mut ChaCha8Rng,
    ) -> Result<Speed, ThroughputError> {
        let (planner, kernel) = (&self.planner, self.planner.kernel());
        // The verdict on an exact code is no part of a repair, so it is reached first.
        planner.obstacle();
        let (planning_seconds, repair) = seconds(|| {
            let sources =
                planner.sources(HelperPolicy::LEAST_TRAFFIC, node, &self.holdings.live(), rng);
            planner.repair(&self.holdings, node, &sources, rng)
        });
        let repair = repair.map_err(SimError::from)?;
        let helper = |part: &Contribution| {
            let places =
                self.first_place(part.node().index())..self.first_place(part.node().number());
            Helper::new(part.matrix(), &stored[places], kernel)
        };
        let (table_seconds, (helpers, mixer)) = seconds(|| {
            (repair.plan.helpers().iter().map(helper).collect_vec(), repair.plan.mixer(kernel))
        });
        let mixes = helpers.iter().filter_map(Helper::mix).collect_vec();
        let mut sent = self.buffer(mixes.iter().map(|mix| mix.output_count()).sum());
        let mut rebuilt = self.buffer(mixer.output_count());
        let (mut sent_rows, mut rebuilt_rows) = (sent.rows_mut(), rebuilt.rows_mut());
        let (seconds, ()) = median_seconds(self.time_each, || {
            mixer.apply(&send_all(&helpers, &mut sent_rows), &mut rebuilt_rows);
        });
        self.require(self.are_right(&repair.rows, &rebuilt.rows()))?;
        let transforms = mixes.into_iter().chain([&mixer]);
        let bytes = mixer.output_count() * self.layout.symbol_bytes();
        Ok(Speed {
            set_up_seconds: planning_seconds + table_seconds,
            seconds,
            bytes,
            bytes_per_second: (bytes > 0).then(|| bytes as f64 / seconds),
            work_bytes: transforms.map(|it| self.work_bytes(it)).sum(),
        })
    }

    /// Times a job that is for the whole file, and gives its outputs.
    fn time_on_file(
        &self,
        transform: &Transform,
        inputs: &[&[u8]],
        set_up_seconds: f64,
    ) -> (Speed, Buffer) {
        progress::checkpoint();
        let mut outputs = self.buffer(transform.output_count());
        let (mut rows, bytes) = (outputs.rows_mut(), self.layout.file_bytes());
        let (seconds, ()) = median_seconds(self.time_each, || transform.apply(inputs, &mut rows));
        let bytes_per_second = (!rows.is_empty()).then(|| bytes as f64 / seconds);
        let work_bytes = self.work_bytes(transform);
        (Speed { set_up_seconds, seconds, bytes, bytes_per_second, work_bytes }, outputs)
    }

    fn work_bytes(&self, transform: &Transform) -> u64 {
        (transform.multiplications() * self.layout.symbol_bytes() as f64).round() as u64
    }

    fn buffer(&self, symbols: usize) -> Buffer {
        Buffer::new(symbols, self.layout.symbol_bytes())
    }

    /// The symbols that the first `nodes` store.
    fn first_place(&self, nodes: usize) -> usize {
        self.planner.system().nodes()[..nodes].iter().map(|node| node.alpha as usize).sum()
    }

    /// Whether `symbols` are what `rows` make of the file, in some elements spread over their length.
    /// Dense rows by table lookups would take minutes on all of a large file.
    fn are_right(&self, rows: &Matrix, symbols: &[&[u8]]) -> bool {
        let piece_bytes = self.layout.symbol_bytes() / self.layout.field().pieces();
        let sample = |symbol: &&[u8]| {
            let pieces = symbol.chunks(piece_bytes);
            pieces
                .flat_map(|it| it.iter().rev().step_by(piece_bytes.div_ceil(CHECKED_ELEMENTS)))
                .copied()
                .collect_vec()
        };
        let sources = self.file.iter().map(sample).collect_vec();
        let inputs = sources.iter().map(Vec::as_slice).collect_vec();
        Kernel::PORTABLE.product(rows, &inputs, inputs[0].len())
            == symbols.iter().flat_map(sample).collect_vec()
    }

    fn require(&self, is_right: bool) -> Result<(), ThroughputError> {
        if is_right {
            Ok(())
        } else {
            Err(ThroughputError::WrongBytes(self.planner.kernel().name()))
        }
    }
}
