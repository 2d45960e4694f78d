//! The `[repair]` section: how coefficients are checked, who helps, and in which shape.

use itertools::Itertools;

use super::error::Problem;
use super::graphs::ListedGraphs;
use super::nodes::{Implied, symbols};
use super::setting::{Setting, Table};
use crate::repair::{HelperPolicy, Mode, PlanError, Reads};
use crate::system::{MAX_NODES, MAX_TOGETHER, ModelError, Node, RepairModel, Shape, System};

const KEYS: &[&str] =
    &["mode", "helpers", "reads", "shape", "together", "exchange", "helper_racks", "graphs"];
/// The keys that belong to some shapes only.
const KEYS_OF_SHAPES: [(&str, &[Shape]); 4] = [
    ("together", &[Shape::Cooperative, Shape::Central]),
    ("exchange", &[Shape::Cooperative]),
    ("helper_racks", &[Shape::RackRelays]),
    ("graphs", &[Shape::Graphs]),
];
const MODES: &[(&str, Mode)] = &[("certified", Mode::Certified), ("blind", Mode::Blind)];
const POLICIES: &[(&str, HelperPolicy)] = &[
    ("random", HelperPolicy::Random),
    ("fastest", HelperPolicy::Fastest),
    ("slowest", HelperPolicy::Slowest),
    ("nearest", HelperPolicy::Nearest),
];
const READS: &[(&str, Reads)] = &[("all", Reads::All), ("least", Reads::Least)];
const DEFAULT_TOGETHER: usize = 2;
const DEFAULT_EXCHANGE: u64 = 1;

/// The keys, before the nodes are known.
pub(super) struct RepairSection<'a> {
    table: Table<'a>,
    pub mode: Mode,
    pub helpers: HelperPolicy,
    pub reads: Reads,
    /// As it was asked for.
    pub shape: Shape,
    /// Whether that shape is the model of a random code, and not a way to relay exact ones.
    is_model: bool,
    together: usize,
}

impl<'a> RepairSection<'a> {
    pub fn read(root: &Table<'a>, is_exact: bool, by_command: Implied) -> Result<Self, Problem> {
        let table = root.section("repair", KEYS)?;
        let shapes = Shape::ALL.map(|shape| (shape.name(), shape));
        let shape = table.optional("shape", |it| it.choice(&shapes))?.unwrap_or_default();
        let has_rack_bandwidth = root
            .get("bandwidth")
            .is_some_and(|bandwidth| bandwidth.inner("same_rack").is_some_and(Setting::is_set));
        let is_model = match shape {
            Shape::Star | Shape::Chain => false,
            Shape::RackRelays if by_command.has_rivals => !is_exact && has_rack_bandwidth,
            _ => !is_exact,
        };
        let together = table.optional("together", |it| it.count(1..=MAX_TOGETHER))?;
        let section = Self {
            table,
            mode: table.optional("mode", |mode| mode.choice(MODES))?.unwrap_or_default(),
            helpers: table
                .optional("helpers", |policy| policy.choice(POLICIES))?
                .unwrap_or_default(),
            reads: table.optional("reads", |reads| reads.choice(READS))?.unwrap_or_default(),
            shape,
            is_model,
            together: match shape {
                Shape::Cooperative | Shape::Central => together.unwrap_or(DEFAULT_TOGETHER),
                _ => 1,
            },
        };
        section.check_combinations(root, is_exact, by_command)?;
        Ok(section)
    }

    /// Refuses what does not go with the shape, so that nothing is run as a star in its place.
    fn check_combinations(
        &self,
        root: &Table<'_>,
        is_exact: bool,
        by_command: Implied,
    ) -> Result<(), Problem> {
        let (shape, setting) = match (self.shape, self.table.get("shape")) {
            (Shape::Star, _) | (_, None) => return Ok(()),
            (shape, Some(setting)) => (shape, setting),
        };
        if let Some(what) = by_command.needs_stars {
            return Err(setting.problem(PlanError::StarsOnly { what, shape }));
        }
        for (key, what) in [("adversary", "an adversary"), ("eavesdropper", "an eavesdropper")] {
            if let Some(section) = root.get(key) {
                return Err(section.problem(format!(
                    "{what} is simulated only over stars, since her bounds and the defences against her \
                     allow for no relay or second newcomer; remove `{key}`, or `repair.shape`"
                )));
            }
        }
        if is_exact && !shape.suits_exact_codes() {
            Err(setting.problem(PlanError::ShapeNeedsRandomCode { shape }))
        } else if !is_exact && shape == Shape::Chain && !by_command.has_rivals {
            Err(setting.problem(
                "a \"chain\" adds up the terms of an exact code; name one as `code.kind`, or list a \
                 chain of random mixes as `repair.graphs`",
            ))
        } else if self.is_model && self.reads == Reads::Least {
            Err(self.problem_at("reads", PlanError::LeastReadsNeedStars { shape }))
        } else {
            Ok(())
        }
    }

    /// Adds what the shape settles, so that the scenario need not.
    pub fn imply(&self, implied: &mut Implied) {
        implied.other_newcomers = self.together - 1;
        implied.needs_no_betas =
            self.is_model && matches!(self.shape, Shape::RackRelays | Shape::Graphs);
    }

    /// Checks that each key of a shape goes with this one. As with any two keys that exclude each
    /// other, an override beats the file, and the keys that it beats get a warning.
    pub fn unused_keys(&self, entries: &[(Node, Table<'_>)]) -> Result<Vec<String>, Problem> {
        let is_overridden = self.table.get("shape").is_some_and(Setting::is_override);
        let mut warnings = Vec::new();
        for (key, shapes) in KEYS_OF_SHAPES {
            let of_node = || entries.iter().find_map(|(_, entry)| entry.get(key));
            let Some(setting) = self.table.get(key).or_else(of_node) else { continue };
            if !shapes.contains(&self.shape) {
                let shapes = shapes.iter().map(|shape| format!("\"{shape}\"")).join(" or ");
                let fault = format!("`{key}` has no part in \"{}\" repair", self.shape);
                if !is_overridden || setting.is_override() {
                    let mend = format!("set `repair.shape` to {shapes}, or remove it");
                    return Err(setting.problem(format!("{fault}; {mend}")));
                }
                warnings.push(format!("{fault}, and is not used"));
            } else if !self.is_model {
                return Err(setting.problem(
                    "an exact code takes its helpers from as few racks as its repair allows; remove `helper_racks`",
                ));
            }
        }
        Ok(warnings)
    }

    /// `system` with the section's model, if it has one.
    pub fn applied_to(
        &self,
        system: System,
        entries: &[(Node, Table<'_>)],
        by_command: Implied,
    ) -> Result<System, Problem> {
        // The racks of a fleet are those of its hosts.
        if self.shape == Shape::RackRelays
            && !by_command.is_fleet
            && let Some(index) = system.nodes().iter().position(|node| node.rack.is_none())
        {
            let message = format!(
                "rack relays need racks, and node {} has none; give it a `rack`",
                index + 1
            );
            return Err(entries[index].1.problem(message));
        }
        let mut listed = None;
        let model = match self.shape {
            _ if !self.is_model => return Ok(system),
            Shape::Star | Shape::Chain => RepairModel::Star,
            Shape::Cooperative => {
                let usual = self.table.optional("exchange", symbols)?.unwrap_or(DEFAULT_EXCHANGE);
                let of_node = |(_, entry): &(Node, Table<'_>)| {
                    Ok(entry.optional("exchange", symbols)?.unwrap_or(usual))
                };
                let exchange = entries.iter().map(of_node).collect::<Result<_, Problem>>()?;
                RepairModel::Cooperative { together: self.together, exchange }
            }
            Shape::Central => RepairModel::Central { together: self.together },
            Shape::RackRelays => {
                let given = self.table.optional("helper_racks", |it| it.count(1..=MAX_NODES))?;
                RepairModel::RackRelays { helper_racks: given.unwrap_or(system.racks().len() - 1) }
            }
            Shape::Graphs => {
                let example = "[{ newcomers = [1], edges = [{ from = 2, to = 1, symbols = 1 }] }]";
                let graphs = listed.insert(ListedGraphs(self.table.required("graphs", example)?));
                RepairModel::Graphs(graphs.read(system.nodes())?)
            }
        };
        system.with_model(model).map_err(|error| match (&error, listed) {
            (ModelError::InGraph { number, cause }, Some(listed)) => {
                listed.culprit(*number, cause).problem(&error)
            }
            (ModelError::Unrepaired { node }, _) => entries[node.index()].1.problem(&error),
            (ModelError::GraphCount { .. }, _) => self.problem_at("graphs", &error),
            (ModelError::HelperRacks { .. }, _) => self.problem_at("helper_racks", &error),
            (ModelError::TooFewSurvivors { .. }, _) => self.problem_at("together", &error),
            _ => self.problem_at("shape", &error),
        })
    }

    /// A warning if the scenario gives a d or a β that its model has no use for.
    pub fn unused_bandwidth(&self, system: &System) -> Option<String> {
        let has_own_d = system.d() != system.n() - 1;
        let has_own_betas =
            system.helper_betas().is_none_or(|betas| betas.iter().any(|&it| it != 1));
        let unused = match system.model() {
            RepairModel::RackRelays { .. } if has_own_d => "d has",
            RepairModel::Graphs(_) if has_own_d || has_own_betas => "d and β have",
            _ => return None,
        };
        Some(format!(
            "{unused} no part in \"{}\" repair, but only in the star that `bounds --tradeoff` sets beside it",
            self.shape
        ))
    }

    /// A problem at `key`, or else at the shape.
    fn problem_at(&self, key: &str, message: impl ToString) -> Problem {
        match self.table.get(key).or(self.table.get("shape")) {
            Some(setting) => setting.problem(message),
            None => self.table.problem(message),
        }
    }
}
