//! Every code that suits some n, k and d, side by side.
//!
//! Each code is built and measured on its matrices, so no figure comes from a formula.

use itertools::Itertools;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::two_nodes::TwoNodes;
use crate::capacity::{self, Tradeoff};
use crate::code::{Check, Construction, Description, Kind, LinearCode, NodeCosts, WrittenField};
use crate::gf::Kernel;
use crate::progress::{Task, Unit};
use crate::repair::{
    Guarantee, HelperPolicy, Mode, PlanError, Planner, RANDOM_LEAST_READS, Reads, SampledReads,
    Sources,
};
use crate::scenario::Scenario;
use crate::system::System;

/// One code's figures, all from its matrices.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Assessment {
    /// Its kind, or the name of its file.
    pub name: String,
    /// B.
    pub file_symbols: usize,
    /// That of its own system, under functional repair from any d helpers.
    pub capacity: Option<u64>,
    /// Bytes stored per byte of file.
    pub overhead: f64,
    /// Bytes sent per byte rebuilt.
    pub download_ratio: f64,
    /// Bytes read from the helpers' disks per byte rebuilt.
    pub read_ratio: f64,
    /// The most nodes that may be lost, whichever they are.
    pub survives: usize,
    /// The largest α: the pieces that a node's share of a stripe is cut into.
    pub symbols_per_node: u64,
    /// How sure it is that any k nodes decode.
    pub guarantee: Guarantee,
    /// The code and its field.
    pub code: Description,
    /// For an exact code, all that the checker says.
    pub check: Option<Check>,
    /// The nodes, with the k, d, α and β that it really uses.
    pub system: System,
    /// The runs of adjacent symbols that the helpers of one repair read in each stripe.
    pub seeks: f64,
    /// Whether the file's bytes are stored as they are, and stay so through repairs.
    pub systematic: bool,
    /// For a random code with least reads, the sample behind `read_ratio` and `seeks`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sampled_reads: Option<SampledReads>,
    /// Whether it is maximum distance separable: the nodes that any loss it survives may leave hold
    /// no more than the file.
    pub mds: bool,
    /// For an exact code whose nodes hold the file: its minimum distance, counted in nodes.
    pub distance: Option<usize>,
    /// Whether only a sample of the losses stands behind those two. The distance is then an upper bound.
    pub distance_sampled: bool,
    /// The most helpers that any node's cheapest repair asks.
    pub locality: usize,
    /// Each node's cheapest repair.
    pub nodes: Vec<NodeCosts>,
    /// The repair of two nodes at once, if it survives that.
    pub two_nodes: Option<TwoNodes>,
    /// The field that it was written in, unless that is GF(2^8) with the polynomial 0x11D.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub written_field: Option<WrittenField>,
    /// What in its file may not have been read as it was meant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

/// The codes for one n, k and d.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// Random coding, the built-in codes up to Clay, those given, the other built-in codes, and then
    /// random coding with least reads.
    pub codes: Vec<Assessment>,
    /// Those that cannot take the parameters.
    pub left_out: Vec<LeftOut>,
    /// The curve for equal nodes, unless it is out of reach.
    pub tradeoff: Option<Tradeoff>,
    /// The system that random coding is given.
    pub system: System,
}

/// A code that is not in a [`Comparison`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its kind.
    pub name: &'static str,
    /// What it needs, and the nearest parameters that it takes.
    pub reason: String,
}

impl Assessment {
    /// Measures a planner's code. A random one is placed once, and each of its nodes is counted
    /// as repaired from the helpers that send least.
    ///
    /// # Errors
    ///
    /// If its repairs are not stars.
    pub fn of(planner: &Planner, seed: u64) -> Result<Self, PlanError> {
        planner.require_stars("a code is assessed")?;
        let (system, check) = (planner.system(), planner.check());
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let placement = planner.place(rng);
        let sampled_reads = planner.sample_reads(planner.cheapest_helpers(), seed);
        let RepairFigures { download_ratio, read_ratio, seeks, nodes } = match check {
            Some(Check { repairs, .. }) => RepairFigures {
                download_ratio: repairs.download_ratio,
                read_ratio: repairs.read_ratio,
                seeks: repairs.seeks,
                nodes: repairs.nodes.clone(),
            },
            None => random_repairs(planner, sampled_reads, rng),
        };
        let name = match planner.exact_code() {
            Some(code) => code.name(),
            None if planner.code().reads == Reads::Least => RANDOM_LEAST_READS,
            None => Kind::Random.name(),
        };
        // A sample of the collectors settles nothing, unless one of them failed.
        let is_settled =
            check.is_some_and(|it| it.collectors.exhaustive || !it.collectors.are_survived());
        let (code, survives) =
            (planner.exact_code(), check.map_or(system.n() - system.k(), |it| it.survives));
        let holds_file = code.is_none_or(|it| {
            survives > 0 || it.decodes(&system.ids().collect_vec(), planner.kernel())
        });
        let fewest_left: u64 =
            system.nodes().iter().map(|node| node.alpha).k_smallest(system.n() - survives).sum();
        let guarantee = planner.assurance(placement.standing).guarantee.after_checks(is_settled);
        Ok(Self {
            name: name.to_owned(),
            file_symbols: planner.file_symbols(),
            capacity: planner.floors().capacity(),
            overhead: system.total_alpha() as f64 / planner.file_symbols() as f64,
            download_ratio,
            read_ratio,
            survives,
            symbols_per_node: system.nodes().iter().map(|node| node.alpha).max().unwrap_or(0),
            guarantee,
            code: planner.code(),
            check: check.cloned(),
            system: system.clone(),
            seeks,
            systematic: planner.exact_code().is_some_and(LinearCode::is_systematic),
            sampled_reads,
            mds: holds_file && fewest_left == planner.file_symbols() as u64,
            distance: (code.is_some() && holds_file).then_some(survives + 1),
            distance_sampled: check.map_or(!guarantee.holds(), |check| check.survives_sampled),
            locality: nodes.iter().map(|node| node.helpers).max().unwrap_or(0),
            nodes,
            two_nodes: (survives >= 2).then(|| TwoNodes::of(planner, seed)),
            written_field: code.and_then(LinearCode::written_field),
            warning: code.and_then(|code| code.warning.clone()),
        })
    }
}

/// As in [`Assessment`].
struct RepairFigures {
    download_ratio: f64,
    read_ratio: f64,
    seeks: f64,
    nodes: Vec<NodeCosts>,
}

/// The figures of a random code, over one repair of every node.
fn random_repairs(
    planner: &Planner,
    sample: Option<SampledReads>,
    rng: &mut ChaCha8Rng,
) -> RepairFigures {
    let system = planner.system();
    let all: Vec<_> = system.ids().collect();
    let (mut sent, mut read, mut readers) = (0.0, 0.0, 0);
    let seeks_per_helper = sample.map_or(1.0, |sample| sample.seeks_per_helper);
    let mut nodes = Vec::new();
    for node in system.ids() {
        let outline = match planner.sources(HelperPolicy::LEAST_TRAFFIC, node, &all, rng) {
            Sources::Helpers(helpers) => planner.outline(node, &helpers),
            Sources::Fallback(_) => None,
        };
        let mut outline = outline.expect("a random code repairs from any d other nodes");
        if let Some(sample) = sample {
            outline = outline.widened(sample.read_per_sent);
        }
        readers += outline.reader_count();
        sent += outline.sent_symbols();
        read += outline.read_symbols();
        let seeks = seeks_per_helper * outline.reader_count() as f64;
        nodes.push(NodeCosts::new(
            system,
            node,
            [outline.sent_symbols(), outline.read_symbols(), seeks],
            system.d(),
        ));
    }
    let rebuilt = system.total_alpha() as f64;
    RepairFigures {
        download_ratio: sent / rebuilt,
        read_ratio: read / rebuilt,
        seeks: seeks_per_helper * readers as f64 / system.n() as f64,
        nodes,
    }
}

/// Sets random coding, every built-in code, the scenario's own and `others` on its n, k and d.
///
/// Where the scenario gives no α, random coding is at its point of least storage.
pub fn compare(scenario: &Scenario, others: Vec<LinearCode>, kernel: Kernel) -> Comparison {
    let (asked, is_sized) = scenario.asked();
    let (n, k, d) = (asked.n(), asked.k(), asked.d());
    let equal = System::uniform(n, k, d, (d - k + 1) as u64, 1).expect("n, k and d are a system's");
    let system = if is_sized { asked } else { &equal };
    let own = scenario.own_code().cloned().into_iter().chain(others).collect::<Vec<_>>();
    let task = Task::new(Unit::Cases, (Kind::NAMED.len() + own.len() + 1) as u64);
    let assess = |planner: Result<Planner, String>| {
        let assessment = Assessment::of(&planner?.with_kernel(kernel), scenario.seed());
        task.advance(1);
        assessment.map_err(|error| error.to_string())
    };
    let random = |reads| {
        let planner = Planner::new_with(reads, scenario.field(), system, None, Mode::Certified);
        planner.map_err(|error| error.to_string())
    };
    let planner_of = |kind: Kind| {
        if kind == Kind::Random {
            return random(Reads::All);
        }
        let construction = Construction::with(kind, scenario.parameters(), asked);
        construction.map(|it| Planner::exact(it.build(kernel))).map_err(|error| error.to_string())
    };
    let (later, earlier): (Vec<Kind>, Vec<Kind>) =
        Kind::NAMED.iter().partition(|kind| kind.follows_custom());
    let named = |kind: Kind| (kind.name(), task.part(|| assess(planner_of(kind))));
    let [earlier, later] = [earlier, later].map(|kinds| kinds.into_par_iter().map(named));
    let own = own
        .into_par_iter()
        .map(|code| (Kind::Custom.name(), task.part(|| assess(Ok(Planner::exact(code))))));
    let least_reads = rayon::iter::once(Reads::Least)
        .map(|reads| (RANDOM_LEAST_READS, task.part(|| assess(random(reads)))));
    let (mut codes, mut left_out) = (Vec::new(), Vec::new());
    for (name, outcome) in earlier.chain(own).chain(later).chain(least_reads).collect::<Vec<_>>() {
        match outcome {
            Ok(assessment) => codes.push(assessment),
            Err(reason) => left_out.push(LeftOut { name, reason }),
        }
    }
    Comparison {
        codes,
        left_out,
        tradeoff: capacity::tradeoff(&equal).ok(),
        system: system.clone(),
    }
}
