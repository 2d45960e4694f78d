//! The one front to placements and repairs, with a random or an exact code behind it.

use std::borrow::Cow;
use std::sync::Arc;

use rand::Rng;

use super::exact::Exact;
use super::random::{Job, Random};
use super::{
    Floors, HelperPolicy, Holdings, LeakGuard, Mode, Obstacle, Outline, Placement, PlanError,
    Reads, Repair, Sources, Standing,
};
use crate::code::{Check, Description, FieldChoice, LinearCode, Symbols};
use crate::gf::{Field, Kernel, Matrix, Transform};
use crate::system::{NodeId, Shape, System};

/// Makes plans for one system, code and file size. Cloning it is cheap.
#[derive(Debug, Clone)]
pub struct Planner {
    pub(super) strategy: Strategy,
    kernel: Kernel,
}

/// How plans are made.
#[derive(Debug, Clone)]
pub(super) enum Strategy {
    /// Functional repair: coefficients are drawn, and checked against the rank floors.
    Random(Random),
    /// Exact repair: the helpers' matrices are looked up, and the newcomer's is solved for.
    Exact(Arc<Exact>),
}

impl Planner {
    /// A planner for a file of `file_symbols`, or of [`Floors::default_symbols`].
    ///
    /// A size that cannot be certified is no error: see [`Self::obstacle`].
    ///
    /// # Errors
    ///
    /// If the capacity is 0, or the system or the file is past the limits of coding.
    pub fn new(
        system: &System,
        file_symbols: Option<usize>,
        mode: Mode,
    ) -> Result<Self, PlanError> {
        Self::new_in(Field::BYTE, system, file_symbols, mode)
    }

    /// As [`Self::new`], with coefficients from a given [`Field`] or from [`FieldChoice::Auto`].
    ///
    /// ```
    /// use regensim::code::FieldChoice;
    /// use regensim::repair::{Guarantee, Mode, Planner};
    ///
    /// let system = regensim::System::uniform(30, 20, 29, 10, 1)?;
    /// let planner = Planner::new_in(FieldChoice::Auto, &system, None, Mode::Certified)?;
    /// assert_eq!((planner.field().bits(), planner.file_symbols()), (80, 200));
    /// assert_eq!(planner.guarantee(), Guarantee::Proved);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::new`]. The limits count the [pieces](Field::pieces) of symbols.
    pub fn new_in(
        field: impl Into<FieldChoice>,
        system: &System,
        file_symbols: Option<usize>,
        mode: Mode,
    ) -> Result<Self, PlanError> {
        Self::new_with(Reads::All, field, system, file_symbols, mode)
    }

    /// As [`Self::new_in`], with helpers that read as `reads` says.
    ///
    /// Least reads are certified or have no guarantee, since the proof for large fields does not
    /// cover them. Give each repair to [`Holdings::install`], which keeps what their rule needs.
    ///
    /// ```
    /// use regensim::code::FieldChoice;
    /// use regensim::repair::{HelperPolicy, Mode, Planner, Reads};
    /// use regensim::sim::{Cluster, Streams};
    /// use regensim::{NodeId, System};
    ///
    /// let system = System::uniform(14, 10, 13, 4, 1)?;
    /// let planner =
    ///     Planner::new_with(Reads::Least, FieldChoice::Auto, &system, None, Mode::Certified)?;
    /// let mut cluster = Cluster::new(&planner, HelperPolicy::Random, Streams::new(1, 0));
    /// let repair = cluster.repair(NodeId::from_index(0))?;
    /// assert!(repair.certified);
    /// assert!(repair.plan.helpers().iter().all(|helper| helper.symbols_read() == 1));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`Self::new_in`].
    pub fn new_with(
        reads: Reads,
        field: impl Into<FieldChoice>,
        system: &System,
        file_symbols: Option<usize>,
        mode: Mode,
    ) -> Result<Self, PlanError> {
        let random = Random::new(reads, field.into(), system, file_symbols, mode)?;
        Ok(Self { strategy: Strategy::Random(random), kernel: Kernel::default() })
    }

    /// A planner for a code with exact repair, on that code's own system and file size.
    ///
    /// A code that some k nodes cannot decode is no error: see [`Self::obstacle`].
    pub fn exact(code: impl Into<Arc<LinearCode>>) -> Self {
        Self::exact_with(Reads::All, code)
    }

    /// As [`Self::exact`]. Its plans read only what they use in any case, but with [`Reads::Least`]
    /// its shares are written so that helpers on real disks can too.
    pub fn exact_with(reads: Reads, code: impl Into<Arc<LinearCode>>) -> Self {
        let exact = Arc::new(Exact::new(code.into(), reads));
        Self { strategy: Strategy::Exact(exact), kernel: Kernel::default() }
    }

    /// The same planner for another file size and mode, without listing the floors again.
    ///
    /// # Errors
    ///
    /// If the size is past the limits of coding, or is not that of the exact code.
    pub fn resized(&self, file_symbols: usize, mode: Mode) -> Result<Self, PlanError> {
        match &self.strategy {
            Strategy::Random(random) => Ok(self.with_random(random.resized(file_symbols, mode)?)),
            Strategy::Exact(_) if file_symbols == self.file_symbols() => Ok(self.clone()),
            Strategy::Exact(_) => Err(PlanError::FixedSize { symbols: self.file_symbols() }),
        }
    }

    fn with_random(&self, random: Random) -> Self {
        self.with_strategy(Strategy::Random(random))
    }

    pub(super) fn with_strategy(&self, strategy: Strategy) -> Self {
        Self { strategy, kernel: self.kernel }
    }

    /// Uses `kernel` in place of the fastest.
    #[must_use]
    pub fn with_kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// In certified mode, also redraws against a leak from the newcomer alone.
    #[must_use]
    pub fn with_leak_guard(self, guard: LeakGuard) -> Self {
        match &self.strategy {
            Strategy::Random(random) => self.with_random(random.guarding(guard)),
            Strategy::Exact(_) => self,
        }
    }

    /// The system planned for.
    pub fn system(&self) -> &System {
        match &self.strategy {
            Strategy::Random(random) => &random.system,
            Strategy::Exact(exact) => exact.code.system(),
        }
    }

    /// The system's floors and capacity.
    pub fn floors(&self) -> &Floors {
        match &self.strategy {
            Strategy::Random(random) => &random.floors,
            Strategy::Exact(exact) => exact.floors(),
        }
    }

    /// B, the file size in symbols.
    pub fn file_symbols(&self) -> usize {
        match &self.strategy {
            Strategy::Random(random) => random.file_symbols,
            Strategy::Exact(exact) => exact.code.file_symbols(),
        }
    }

    /// The field that coefficients are drawn from.
    pub fn field(&self) -> Field {
        self.code().field
    }

    /// The code, as results name it.
    pub fn code(&self) -> Description {
        match &self.strategy {
            Strategy::Random(random) => {
                Description { reads: random.reads(), ..Description::random(random.field()) }
            }
            Strategy::Exact(exact) => {
                Description { reads: exact.reads, ..exact.code.description() }
            }
        }
    }

    /// The code with exact repair, if that is what it plans for.
    pub fn exact_code(&self) -> Option<&LinearCode> {
        match &self.strategy {
            Strategy::Random(_) => None,
            Strategy::Exact(exact) => Some(&exact.code),
        }
    }

    /// What makes the symbols at `places` from the file, where `rows` are those of all nodes.
    pub(crate) fn encoder(&self, rows: &Matrix, places: &[usize]) -> Transform {
        let shortcut = self
            .exact_code()
            .and_then(|it| it.shortcut(Symbols::File, Symbols::Stored(places), self.kernel));
        shortcut
            .unwrap_or_else(|| Transform::new(&rows.picked(places.iter().copied()), self.kernel))
    }

    /// What the checker says of the exact code. It is asked once.
    pub fn check(&self) -> Option<&Check> {
        match &self.strategy {
            Strategy::Random(_) => None,
            Strategy::Exact(exact) => Some(exact.check(self.kernel)),
        }
    }

    /// Whether draws are checked.
    pub fn mode(&self) -> Mode {
        match &self.strategy {
            Strategy::Random(random) => random.mode,
            Strategy::Exact(_) => Mode::Certified,
        }
    }

    /// The form of its repairs: that of its system's model, or the one given to an exact code.
    pub fn shape(&self) -> Shape {
        match &self.strategy {
            Strategy::Random(random) => random.system.model().shape(),
            Strategy::Exact(exact) => exact.shape,
        }
    }

    /// The kernel that does the arithmetic.
    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Why no plan of this planner will be certified, if so. It still does the best it can.
    pub fn obstacle(&self) -> Option<Obstacle> {
        match &self.strategy {
            Strategy::Random(random) => random.obstacle(),
            Strategy::Exact(exact) => exact.obstacle(self.kernel),
        }
    }

    /// The planner to go on with after the draws so far. Once a floor was missed, it tries less hard.
    pub(crate) fn after(&self, standing: Standing) -> Cow<'_, Self> {
        match &self.strategy {
            Strategy::Random(random) if standing.has_missed => {
                Cow::Owned(self.with_random(random.after_miss()))
            }
            Strategy::Random(_) | Strategy::Exact(_) => Cow::Borrowed(self),
        }
    }

    /// Every node's first rows: drawn node by node, or those of the exact code.
    pub fn place(&self, rng: &mut (impl Rng + ?Sized)) -> Placement {
        match &self.strategy {
            Strategy::Random(random) => random.place(self.kernel, rng),
            Strategy::Exact(exact) => exact.place(self.kernel),
        }
    }

    /// The nodes among `up` that `policy` has repair `newcomer`, or all of them for a fallback.
    ///
    /// # Panics
    ///
    /// It may, if a node is not in the system.
    pub fn sources(
        &self,
        policy: HelperPolicy,
        newcomer: NodeId,
        up: &[NodeId],
        rng: &mut (impl Rng + ?Sized),
    ) -> Sources {
        match &self.strategy {
            Strategy::Random(random) => policy.choose(&random.system, newcomer, up, rng),
            Strategy::Exact(exact) => exact.sources(policy, newcomer, up, rng),
        }
    }

    /// The policy of a repair that is to cost least. Like nodes all send the same, and then least reads
    /// do best if the work is spread, since helpers that are always asked run out of fresh symbols.
    pub(crate) fn cheapest_helpers(&self) -> HelperPolicy {
        match &self.strategy {
            Strategy::Random(random)
                if random.reads() == Reads::Least && random.system.classes().len() == 1 =>
            {
                HelperPolicy::Random
            }
            Strategy::Random(_) | Strategy::Exact(_) => HelperPolicy::LEAST_TRAFFIC,
        }
    }

    /// What `helpers`, ascending, would send to `newcomer` and read, found without drawing or
    /// solving anything. `None` if an exact code has no repair from just these.
    pub(crate) fn outline(&self, newcomer: NodeId, helpers: &[NodeId]) -> Option<Outline> {
        match &self.strategy {
            Strategy::Random(random) => Some(random.outline(newcomer, helpers)),
            Strategy::Exact(exact) => exact.outline(newcomer, helpers),
        }
    }

    /// Plans a repair of `newcomer`. Whatever `holdings` still has for it is ignored.
    ///
    /// A random draw is checked against every other node in `holdings`, helper or not. An exact code
    /// takes any number of helpers, and decodes from them if it has no repair among them.
    ///
    /// # Errors
    ///
    /// If the sources are not valid for the system, one of them holds no data, or the planner's
    /// repairs are not stars.
    pub fn repair(
        &self,
        holdings: &Holdings,
        newcomer: NodeId,
        sources: &Sources,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<Repair, PlanError> {
        match self.shape() {
            Shape::Star => self.star(holdings, newcomer, sources, rng),
            shape => Err(PlanError::NotAStar { shape }),
        }
    }

    /// As [`Self::repair`], whatever the planner's shape.
    pub(super) fn star(
        &self,
        holdings: &Holdings,
        newcomer: NodeId,
        sources: &Sources,
        rng: &mut (impl Rng + ?Sized),
    ) -> Result<Repair, PlanError> {
        let (senders, kernel) = (self.senders(holdings, newcomer, sources)?, self.kernel);
        Ok(match &self.strategy {
            Strategy::Random(random) => {
                random.repair(&Job { holdings, newcomer, sources, senders: &senders, kernel }, rng)
            }
            Strategy::Exact(exact) => exact.repair(newcomer, sources, &senders, kernel),
        })
    }

    /// The rows of each node among `sources`, once those are known to be valid.
    fn senders<'a>(
        &self,
        holdings: &'a Holdings,
        newcomer: NodeId,
        sources: &Sources,
    ) -> Result<Vec<(NodeId, &'a Matrix)>, PlanError> {
        let (Sources::Helpers(nodes) | Sources::Fallback(nodes)) = sources;
        let system = self.system();
        match (&self.strategy, sources) {
            (Strategy::Random(_), Sources::Helpers(_)) => system.check_helpers(newcomer, nodes)?,
            _ => system.check_senders(newcomer, nodes)?,
        }
        let shape = (holdings.field(), holdings.slots().len(), holdings.file_symbols());
        if shape != (self.field(), system.n(), self.file_symbols()) {
            return Err(PlanError::ForeignHoldings);
        }
        nodes
            .iter()
            .map(|&node| Ok((node, holdings.get(node).ok_or(PlanError::HelperDown { node })?)))
            .collect()
    }
}
