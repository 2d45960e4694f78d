//! Scenario files in, validated settings out. `docs/scenarios.md` lists the keys.
//!
//! ```
//! use regensim::scenario::Source;
//!
//! let source = Source::from_text("demo", "k = 2\nnodes = [{ alpha = 2, beta = 1, count = 4 }]");
//! let scenario = source.with_override("d", "2").parse()?;
//! assert_eq!((scenario.system().n(), scenario.system().d()), (4, 2));
//! # Ok::<(), regensim::scenario::ScenarioError>(())
//! ```

mod adversary;
mod builtin;
mod ceph;
mod code;
mod design;
mod error;
mod experiments;
mod failures;
mod fleet;
mod fleet_settings;
mod graphs;
mod inventory;
mod lifetime;
mod listed_hosts;
mod locations;
mod named_files;
mod nodes;
mod plan;
mod repair;
mod setting;
mod source;
mod syntax;
mod trace;
mod tree;
mod units;

use std::path::{Path, PathBuf};

use rand::Rng;

pub use builtin::{Builtin, builtins};
pub use error::ScenarioError;
pub use source::Source;
pub(crate) use trace::TraceCache;

use crate::capacity::AnalysisSettings;
use crate::code::{CodeError, Draft, FieldChoice, LinearCode, Parameters};
use crate::design::{Design, InventoryReading, Machine};
use crate::gf::{Field, Kernel};
use crate::repair::{HelperPolicy, Mode, PlanError, Planner, Reads};
use crate::sim::{
    self, Adversary, Defence, Eavesdropper, Failures, Purpose, RunSettings, SimError, Streams,
    achieve,
};
use crate::system::{Shape, System};
use code::ExactCode;
use error::Problem;
use experiments::{FileContent, MAX_FILE_BYTES};
use nodes::Implied;
use setting::{Setting, Table};
use tree::Value;

/// A scenario whose every key has been checked.
#[derive(Debug, Clone)]
pub struct Scenario {
    source: Source,
    /// Kept so that a fault found later can still point at its line.
    tree: Value,
    name: String,
    seed: u64,
    /// As written. An exact code has a system of its own.
    asked: System,
    /// Whether some node was given an α.
    is_sized: bool,
    exact: Option<ExactCode>,
    code_path: Option<PathBuf>,
    parameters: Parameters,
    search_effort: usize,
    field: FieldChoice,
    file_symbols: Option<usize>,
    content: FileContent,
    mode: Mode,
    helpers: HelperPolicy,
    reads: Reads,
    shape: Shape,
    failures: Failures,
    eavesdropper: Option<Eavesdropper>,
    adversary: Option<Adversary>,
    /// Or what `design` would miss.
    design: Result<(Vec<Machine>, crate::design::Settings), Problem>,
    achieve: achieve::Settings,
    lifetime: lifetime::LifetimeSection,
    fleet: fleet::FleetSection,
    locations: Vec<PathBuf>,
    inventory: Option<InventoryReading>,
    warnings: Vec<String>,
}

impl Source {
    /// Reads and checks the scenario.
    ///
    /// # Errors
    ///
    /// The first fault found, with its line and its mend.
    pub fn parse(&self) -> Result<Scenario, ScenarioError> {
        Scenario::read(self, Implied::default()).map_err(|problem| problem.render(self))
    }

    /// As [`Self::parse`], for a comparison of codes: α and β may be left out.
    ///
    /// # Errors
    ///
    /// As for [`Self::parse`].
    pub fn parse_to_compare(&self) -> Result<Scenario, ScenarioError> {
        let needs_stars = Some("`compare` counts repairs");
        let implied = Implied { has_sizes: true, needs_stars, ..Implied::default() };
        Scenario::read(self, implied).map_err(|problem| problem.render(self))
    }

    /// As [`Self::parse`], for `design`: k, α and β may be left out.
    ///
    /// # Errors
    ///
    /// As for [`Self::parse`].
    pub fn parse_to_design(&self) -> Result<Scenario, ScenarioError> {
        let implied = Implied {
            k: Some(1),
            has_sizes: true,
            needs_disks: true,
            needs_stars: Some("`design` plans repairs, apart from its own chained rival,"),
            ..Implied::default()
        };
        Scenario::read(self, implied).map_err(|problem| problem.render(self))
    }

    /// As [`Self::parse`], for `lifetime`: a random code may stand beside exact ones that are repaired
    /// through rack relays or along a chain.
    ///
    /// # Errors
    ///
    /// As for [`Self::parse`].
    pub fn parse_for_lifetime(&self) -> Result<Scenario, ScenarioError> {
        let implied = Implied { has_rivals: true, ..Implied::default() };
        Scenario::read(self, implied).map_err(|problem| problem.render(self))
    }

    /// As [`Self::parse`], for `fleet`: the text may be an inventory or what Ceph prints, and the
    /// stripe may be left out.
    ///
    /// # Errors
    ///
    /// As for [`Self::parse`].
    pub fn parse_for_fleet(&self) -> Result<Scenario, ScenarioError> {
        let implied = Implied { is_fleet: true, has_rivals: true, ..Implied::default() };
        Scenario::read(self, implied).map_err(|problem| problem.render(self))
    }
}

impl Scenario {
    fn read(source: &Source, by_command: Implied) -> Result<Self, Problem> {
        let lists_hosts = by_command.is_fleet && syntax::lists_hosts(source)?;
        let parsed =
            if lists_hosts { syntax::overrides_alone(source) } else { syntax::parse(source) };
        let syntax::Parsed { root: mut tree, inventory } = parsed?;
        let inventory = inventory.map(|it| it.settle(&mut tree, by_command.needs_disks));
        let (inventory, warnings) = inventory.transpose()?.unzip();
        let mut warnings = warnings.unwrap_or_default();
        let has_default_stripe =
            fleet::write_stripe(&mut tree, by_command.is_fleet, source.code.is_some())?;
        let root = Table::root(&tree)?;
        let mut code = code::CodeSection::read(&root, source)?;
        warnings.extend(code.warning());
        let has_rivals = root.get("lifetime").and_then(|it| it.inner("compare")).is_some();
        if !has_rivals && !by_command.has_sizes {
            warnings.extend(code.unused_alpha());
        }
        let mut implied = code.implied(&root);
        implied.k = implied.k.or(by_command.k);
        implied.has_sizes |= by_command.has_sizes || adversary::outvotes(&root);
        let repair = repair::RepairSection::read(&root, code.is_exact(), by_command)?;
        repair.imply(&mut implied);
        let entries = nodes::entries(&root, implied)?;
        warnings.extend(repair.unused_keys(&entries)?);
        let asked = repair.applied_to(nodes::system(&root, implied)?, &entries, by_command)?;
        warnings.extend(repair.unused_bandwidth(&asked));
        warnings.extend(nodes::doubtful_rate(&root, &entries));
        let adversary = adversary::read(&root, &asked)?;
        let outvoted = adversary.as_ref().filter(|it| it.defence == Defence::Outvote);
        let exact = code.exact(&asked, outvoted.map(Adversary::allowed))?;
        let system = exact.as_ref().map_or(&asked, ExactCode::system);
        let seed = root.optional("seed", |seed| seed.whole(0..=u64::MAX))?.unwrap_or(1);
        let (file_symbols, content) = experiments::file(&root)?;
        let repair::RepairSection { mode, helpers, reads, shape, .. } = repair;
        Ok(Self {
            name: root
                .optional("name", Setting::name)?
                .unwrap_or_else(|| source.label().to_owned()),
            field: code.field,
            parameters: code.parameters,
            search_effort: code.search_effort,
            code_path: code.path,
            is_sized: entries.iter().any(|(_, entry)| entry.get("alpha").is_some()),
            failures: failures::read(&root, system, exact.is_some())?,
            eavesdropper: experiments::eavesdropper(&root, system)?,
            fleet: fleet::FleetSection::read(&root, source, lists_hosts, has_default_stripe)?,
            design: design::read(&root, &entries, inventory.is_some())?,
            achieve: experiments::achieve(&root, system, seed, helpers)?,
            lifetime: lifetime::LifetimeSection::read(&root, &entries, source, seed, helpers)?,
            locations: locations::read(&entries, source)?,
            source: source.clone(),
            tree,
            inventory,
            warnings,
            seed,
            asked,
            adversary,
            exact,
            file_symbols,
            content,
            mode,
            helpers,
            reads,
            shape,
        })
    }

    /// The text and overrides that it was read from.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The files that it is read from or names: its own, `file.path`, `code.path`, the trace's and
    /// those of `[fleet]`.
    pub fn input_paths(&self) -> Vec<PathBuf> {
        let file = if let FileContent::Path(path) = &self.content { Some(path) } else { None };
        let file = file.map(|path| self.source.resolve(path));
        let trace = self.lifetime.trace.iter().flat_map(trace::TraceSection::files);
        self.source
            .path()
            .into_iter()
            .chain(file)
            .chain(self.code_path.iter().chain(&self.lifetime.code_paths).cloned())
            .chain(trace)
            .chain(self.fleet.paths().cloned())
            .collect()
    }

    /// What in it may not have been read as it was meant, each with its mend.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Its `name`, or else what its source is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The seed of every random choice.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The nodes, k, d and bandwidth. With an exact code, they are those that it really uses.
    pub fn system(&self) -> &System {
        self.exact.as_ref().map_or(&self.asked, ExactCode::system)
    }

    /// The system as written, and whether it gives any α.
    pub(crate) fn asked(&self) -> (&System, bool) {
        (&self.asked, self.is_sized)
    }

    pub(crate) fn parameters(&self) -> Parameters {
        self.parameters
    }

    pub(crate) fn field(&self) -> FieldChoice {
        self.field
    }

    /// The code of `code.path`.
    pub(crate) fn own_code(&self) -> Option<&LinearCode> {
        if let Some(ExactCode::Own(code)) = &self.exact { Some(code) } else { None }
    }

    /// The code in the file at `path`, on this scenario's nodes, k and d.
    ///
    /// # Errors
    ///
    /// If the file holds no such code, or one of its repairs is wrong.
    pub fn read_code(&self, path: &Path, kernel: Kernel) -> Result<LinearCode, ScenarioError> {
        let in_file = |error| format!("in `{}`, {error}", path.display());
        let finish = |draft: Draft| self.finish(draft, kernel).map_err(in_file);
        code::read_draft(path).and_then(finish).map_err(source::refuse)
    }

    fn finish(&self, draft: Draft, kernel: Kernel) -> Result<LinearCode, CodeError> {
        draft.with_search_effort(self.search_effort).finish(Some(&self.asked), kernel)
    }

    /// As [`Self::read_code`], from the text of such a file.
    ///
    /// # Errors
    ///
    /// As for [`Self::read_code`].
    pub fn parse_code(&self, json: &str, kernel: Kernel) -> Result<LinearCode, ScenarioError> {
        let finish = |draft: Draft| self.finish(draft, kernel).map_err(|it| it.to_string());
        code::parse_draft(json).and_then(finish).map_err(source::refuse)
    }

    /// Where each node keeps its shares: a directory, or `ssh://HOST/PATH`.
    ///
    /// # Errors
    ///
    /// If the nodes have no `location`.
    pub fn locations(&self) -> Result<&[PathBuf], ScenarioError> {
        let mend = "the nodes have no `location`; give each one, such as \"ssh://nas/srv/shares\" or a directory";
        Some(&self.locations[..])
            .filter(|it| !it.is_empty())
            .ok_or_else(|| self.error_at("nodes", mend))
    }

    /// How helpers are chosen.
    pub fn helper_policy(&self) -> HelperPolicy {
        self.helpers
    }

    /// Refuses any `repair.shape` but a star, on behalf of `what`, such as "shares are repaired".
    #[doc(hidden)]
    pub fn require_stars(&self, what: &'static str) -> Result<(), ScenarioError> {
        match self.shape {
            Shape::Star => Ok(()),
            shape => Err(self.error_at("repair.shape", PlanError::StarsOnly { what, shape })),
        }
    }

    /// Who listens, if anyone.
    pub fn eavesdropper(&self) -> Option<Eavesdropper> {
        self.eavesdropper
    }

    /// Who lies, if anyone.
    pub fn adversary(&self) -> Option<&Adversary> {
        self.adversary.as_ref()
    }

    /// The settings of `bounds`: those against its eavesdropper and its adversary are added.
    pub fn analysis_settings(&self) -> AnalysisSettings {
        AnalysisSettings {
            eavesdropped_lives: self.eavesdropper.map(|listener| listener.lives),
            liars: self.adversary().map(Adversary::count),
            has_summing_relays: self.exact.is_some() && !self.shape.is_star(),
            ..AnalysisSettings::default()
        }
    }

    /// The planner for its system, code, file size and repair mode.
    ///
    /// # Errors
    ///
    /// If the capacity is 0 or the system is past the limits of coding.
    pub fn planner(&self, kernel: Kernel) -> Result<Planner, ScenarioError> {
        let planner = match &self.exact {
            Some(exact) => {
                let planner = Planner::exact_with(self.reads, exact.build(kernel))
                    .relayed_if_exact(self.shape);
                planner.resized(self.file_symbols.unwrap_or(planner.file_symbols()), self.mode)
            }
            None => self.random_planner(),
        };
        let planner = planner.map_err(|error| match error {
            PlanError::FileSymbols { .. } | PlanError::FixedSize { .. }
                if self.file_symbols.is_some() =>
            {
                self.error_at("file.symbols", error)
            }
            PlanError::TooManyPieces { .. } => self.error_at("code.field_bits", error),
            _ => self.error_at("nodes", error),
        })?;
        Ok(planner.with_kernel(kernel))
    }

    /// Against an eavesdropper whom no redrawing guards against, the automatic field also proves the secret.
    fn random_planner(&self) -> Result<Planner, PlanError> {
        let within =
            |field| Planner::new_with(self.reads, field, &self.asked, self.file_symbols, self.mode);
        let planner = within(self.field)?;
        let lives = self.asked.n() as u64 + self.failures.total_repairs();
        let unguarded = self.eavesdropper.filter(|it| it.lives > 1 || self.mode == Mode::Blind);
        let wider =
            unguarded.map(|listener| listener.proving_field(lives).unwrap_or(Field::LARGEST));
        let wider =
            wider.filter(|&field| self.field == FieldChoice::Auto && field > planner.field());
        Ok(wider.and_then(|field| within(field.into()).ok()).unwrap_or(planner))
    }

    /// The settings of a run with this scenario's [`Self::planner`], with the file read or made up.
    ///
    /// # Errors
    ///
    /// If `file.path` cannot be read, or the file is too large to run in memory.
    pub fn run_settings(&self, planner: &Planner) -> Result<RunSettings, ScenarioError> {
        let known_bytes = match &self.content {
            FileContent::Random { bytes } => *bytes,
            FileContent::Path(path) => {
                self.source.resolve(path).metadata().map_or(0, |file| file.len())
            }
        };
        sim::symbol_bytes(planner, planner.field(), known_bytes, 0)
            .map_err(|error| self.explain(&error))?;
        let Self { seed, helpers, eavesdropper, .. } = *self;
        Ok(RunSettings {
            seed,
            helpers,
            failures: self.failures.clone(),
            eavesdropper,
            adversary: self.adversary.clone(),
            ..RunSettings::new(self.file()?)
        })
    }

    pub(crate) fn file(&self) -> Result<Vec<u8>, ScenarioError> {
        match &self.content {
            FileContent::Random { bytes } => {
                let mut file = vec![0; *bytes as usize];
                Streams::new(self.seed, 0).rng(Purpose::Payload).fill_bytes(&mut file);
                Ok(file)
            }
            FileContent::Path(path) => {
                source::read_bounded(&self.source.resolve(path), MAX_FILE_BYTES)
                    .map_err(|cause| self.error_at("file.path", cause))
            }
        }
    }

    /// Plans for its hardware by its `[design]`. `curve` adds the data held at other deadlines.
    ///
    /// # Errors
    ///
    /// If a key that `design` needs is missing, or as for [`design`](crate::design::design).
    pub fn design(&self, curve: bool) -> Result<Design, ScenarioError> {
        let (machines, settings) =
            self.design.clone().map_err(|problem| problem.render(&self.source))?;
        let settings = crate::design::Settings { curve, reads: self.reads, ..settings };
        let design = crate::design::design(&machines, &settings)
            .map_err(|error| self.error_at(error.key, &error))?;
        Ok(Design { inventory: self.inventory.clone(), warnings: self.warnings.clone(), ..design })
    }

    /// Its `design` as a commented scenario in TOML, with its hardware and `[lifetime]` carried over.
    pub fn plan_text(&self, design: &Design) -> String {
        let trace =
            self.lifetime.trace.as_ref().and_then(|trace| std::path::absolute(trace.path()?).ok());
        plan::write(design, &self.tree, trace.map(|path| path.display().to_string()))
    }

    /// The settings of `[achieve]`.
    pub fn achieve_settings(&self) -> &achieve::Settings {
        &self.achieve
    }

    /// The settings of `[lifetime]`, with the trace read if there is one.
    ///
    /// # Errors
    ///
    /// If the trace cannot be read, or a key that only `lifetime` needs is missing.
    pub fn lifetime_settings(&self) -> Result<crate::sim::lifetime::Settings, ScenarioError> {
        self.cached_lifetime_settings(&TraceCache::default())
    }

    pub(crate) fn cached_lifetime_settings(
        &self,
        cache: &TraceCache,
    ) -> Result<crate::sim::lifetime::Settings, ScenarioError> {
        let settings =
            self.lifetime.settings(cache).map_err(|(key, message)| self.error_at(key, message))?;
        let codes = self
            .lifetime
            .code_paths
            .iter()
            .map(|path| self.read_code(path, Kernel::default()).map(Into::into));
        Ok(crate::sim::lifetime::Settings {
            codes: codes.collect::<Result<_, _>>()?,
            rivals_on: self.exact.as_ref().map(|_| self.asked.clone()),
            lrc: self.parameters.lrc,
            less_alpha: self.parameters.alpha,
            shape: self.shape,
            ..settings
        })
    }

    /// An experiment's refusal of this scenario, pointing at the line at fault where there is one.
    pub fn explain(&self, error: &SimError) -> ScenarioError {
        match error {
            SimError::Setting { key, .. } => self.error_at(key, error),
            _ => self.error_at("nodes", error),
        }
    }

    /// An error at a dotted key, or at as much of it as is written.
    pub(crate) fn error_at(&self, key: &str, message: impl ToString) -> ScenarioError {
        Problem::new(self.tree.origin_of(key), message.to_string()).render(&self.source)
    }
}
