//! Functional repair by random linear network coding: drawing the first placement and each repair.
//!
//! A repair is drawn in two stages, each by rejection sampling against the rank floors. First the
//! helpers' mixes are drawn until what they send meets every floor. Then the newcomer's mix of that
//! is drawn until what it keeps does. With least reads, `least_reads.rs` does the first stage.

use std::sync::Arc;

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::checks::Checks;
use super::download::{Senders, download, whole_file};
use super::draw::{Accepted, RetryBudget, draw_until_floors_hold};
use super::floors::Floor;
use super::least_reads::{Offer, Offers};
use super::outline::symbols_mixed;
use super::{
    Contribution, Draws, Exposure, Floors, Holdings, LeakGuard, MAX_CODED_NODES,
    MAX_STORED_SYMBOLS, Obstacle, Origin, Outline, Placement, PlanError, Reads, Repair, RepairPlan,
    Sees, Sources, Standing,
};
use crate::code::FieldChoice;
use crate::codec::MAX_FILE_SYMBOLS;
use crate::gf::{Field, Kernel, Matrix};
use crate::system::{NodeId, System};

/// Whether coefficients are checked before they are used.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Mode {
    /// Redraw until every rank floor that involves the newcomer holds.
    #[default]
    Certified,
    /// Take the first draw.
    Blind,
}

/// A random code on one system, in one field, for one file size.
#[derive(Debug, Clone)]
pub(super) struct Random {
    pub system: Arc<System>,
    pub floors: Arc<Floors>,
    pub file_symbols: usize,
    pub mode: Mode,
    leak_guard: Option<LeakGuard>,
    pub retries: RetryBudget,
}

/// One repair that is to be drawn.
pub(super) struct Job<'a> {
    pub holdings: &'a Holdings,
    pub newcomer: NodeId,
    pub sources: &'a Sources,
    pub senders: &'a Senders<'a>,
    pub kernel: Kernel,
}

impl Random {
    pub fn new(
        reads: Reads,
        field: FieldChoice,
        system: &System,
        file_symbols: Option<usize>,
        mode: Mode,
    ) -> Result<Self, PlanError> {
        let largest = system.nodes().iter().map(|node| node.alpha).max().unwrap_or(0);
        if system.n() > MAX_CODED_NODES {
            return Err(PlanError::TooManyNodes { n: system.n() });
        }
        if system.total_alpha() > MAX_STORED_SYMBOLS || largest > MAX_FILE_SYMBOLS as u64 {
            return Err(PlanError::TooMuchStorage { total: system.total_alpha(), largest });
        }
        let shape = system.model().shape();
        if reads == Reads::Least && !shape.is_star() {
            return Err(PlanError::LeastReadsNeedStars { shape });
        }
        let floors = Floors::new(system, field, file_symbols, reads);
        if floors.capacity().is_none() && file_symbols.is_none() && !shape.is_star() {
            return Err(PlanError::UnknownCapacity);
        }
        if floors.capacity() == Some(0) {
            return Err(PlanError::ZeroCapacity);
        }
        let file_symbols = file_symbols.unwrap_or(floors.default_symbols() as usize);
        check_size(&floors, file_symbols)?;
        Ok(Self {
            retries: RetryBudget::in_field(floors.field),
            system: Arc::new(system.clone()),
            floors: Arc::new(floors),
            file_symbols,
            mode,
            leak_guard: None,
        })
    }

    pub fn resized(&self, file_symbols: usize, mode: Mode) -> Result<Self, PlanError> {
        check_size(&self.floors, file_symbols)?;
        Ok(Self { file_symbols, mode, ..self.clone() })
    }

    pub fn guarding(&self, guard: LeakGuard) -> Self {
        Self { leak_guard: Some(guard), ..self.clone() }
    }

    pub fn after_miss(&self) -> Self {
        Self { retries: self.retries.after_miss(self.field()), ..self.clone() }
    }

    pub fn field(&self) -> Field {
        self.floors.field
    }

    pub fn reads(&self) -> Reads {
        self.floors.sizing.reads
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        match self.mode {
            Mode::Blind => Some(Obstacle::Blind),
            Mode::Certified => self.floors.obstacle(self.file_symbols),
        }
    }

    /// Whether draws are tested against any floors. In a large field, a proof may stand in for that.
    pub fn checks_floors(&self) -> bool {
        self.mode == Mode::Certified
            && !self.floors.sizing.spares_floors(self.field(), self.file_symbols)
    }

    pub fn outline(&self, newcomer: NodeId, helpers: &[NodeId]) -> Outline {
        Outline::of_random(&self.system, self.reads(), newcomer, helpers)
    }

    pub fn place(&self, kernel: Kernel, rng: &mut (impl Rng + ?Sized)) -> Placement {
        let mut holdings = Holdings::empty_in(self.field(), self.system.n(), self.file_symbols);
        let mut standing = Standing::UNDRAWN;
        for node in self.system.ids() {
            // A sample of sets per node would prove nothing, and make a large system slow to start.
            let floors = || self.floors.listed(&self.system, &holdings, node).unwrap_or_default();
            let mut checks = self.checks(&holdings, node, kernel, floors);
            let retries = self.retries_given(standing.has_missed);
            let leaks = |rows: &Matrix| self.leaks(rows, None, kernel);
            let draw = || ((), self.random_matrix(self.alpha(node), self.file_symbols, rng));
            let stored = draw_until_floors_hold(checks.as_mut(), retries, leaks, draw);
            standing = standing.and(self.standing(node, stored.meets_floors));
            holdings.insert(node, stored.rows);
        }
        Placement { holdings, certified: standing.certified, standing }
    }

    pub fn repair(&self, job: &Job<'_>, rng: &mut (impl Rng + ?Sized)) -> Repair {
        let Job { holdings, newcomer, sources, kernel, .. } = *job;
        let mut checks = self.checks_for(holdings, newcomer, kernel, rng);
        let received = self.draw_download(job, checks.as_mut(), rng);
        if received.meets_floors
            && let Some(checks) = &mut checks
        {
            checks.draw_within(&received.rows);
        }

        let is_fallback = matches!(sources, Sources::Fallback(_));
        // No mix can meet a floor that the helpers' symbols miss together.
        let is_hopeless = !received.meets_floors && !is_fallback;
        let kept =
            self.draw_mix(newcomer, &received.rows, checks.as_mut(), is_hopeless, kernel, rng);

        let mut standing = self.standing(newcomer, kept.meets_floors);
        // The proof for a fallback assumes that the newcomer has received the whole file.
        if is_fallback && received.rows.row_count() < self.file_symbols {
            standing.miss_bound = None;
        }
        let origin = match self.reads() {
            Reads::All => Origin::default(),
            // A fallback's newcomer mixes the whole file, so it depends on no symbol in particular.
            Reads::Least if is_fallback => Origin::after(holdings.origins_without(newcomer), &[]),
            Reads::Least => Origin::after(holdings.origins_without(newcomer), &received.choice),
        };
        Repair {
            origin,
            plan: RepairPlan {
                node: newcomer,
                fallback: is_fallback,
                helpers: received.choice,
                mix: kept.choice.into(),
            },
            received: received.rows,
            rows: kept.rows,
            certified: standing.certified,
            standing,
            draws: Draws { helpers: received.draws, newcomer: kept.draws },
        }
    }

    /// The second stage of a repair: the newcomer's mix of the rows that it has `received`.
    pub fn draw_mix(
        &self,
        newcomer: NodeId,
        received: &Matrix,
        checks: Option<&mut Checks<'_>>,
        is_hopeless: bool,
        kernel: Kernel,
        rng: &mut (impl Rng + ?Sized),
    ) -> Accepted<Matrix> {
        let leaks = |rows: &Matrix| self.leaks(rows, Some(Sees::Stored), kernel);
        let draw = || {
            let mix = self.random_matrix(self.alpha(newcomer), received.row_count(), rng);
            let rows = mix.times(received, kernel);
            (mix, rows)
        };
        draw_until_floors_hold(checks, self.retries_given(is_hopeless), leaks, draw)
    }

    /// The first stage of a repair: what each sender applies, and the rows that arrive.
    fn draw_download(
        &self,
        job: &Job<'_>,
        mut checks: Option<&mut Checks<'_>>,
        rng: &mut (impl Rng + ?Sized),
    ) -> Accepted<Vec<Contribution>> {
        let Job { newcomer, sources, senders, kernel, .. } = *job;
        let Sources::Helpers(helpers) = sources else {
            let (choice, rows) = whole_file(self.field(), self.file_symbols, senders, kernel);
            return Accepted { choice, rows, draws: 0, meets_floors: false };
        };
        let betas = self.system.betas(newcomer, helpers);
        let leaks = |rows: &Matrix| self.leaks(rows, Some(Sees::Downloads), kernel);
        let mut leaking = None;
        if self.reads() == Reads::Least
            && let Some(least) = offers(job, &betas).settle(checks.as_deref_mut(), rng)
        {
            let is_checked = checks.is_some();
            if !(is_checked && leaks(&least.rows)) {
                return least;
            }
            // Stored symbols that leak cannot be drawn again, but mixes of them all can.
            leaking = Some(least);
        }
        let draw = || {
            let parts = senders.iter().zip(&betas).map(|(&(node, own), &beta)| {
                let sent = symbols_mixed(beta, own.row_count() as u64) as usize;
                (Contribution::mixing(node, self.random_matrix(sent, own.row_count(), rng)), own)
            });
            download(self.field(), self.file_symbols, parts, kernel)
        };
        let mixed = draw_until_floors_hold(checks, self.retries, leaks, draw);
        match leaking {
            // The further reads have bought nothing.
            Some(least) if leaks(&mixed.rows) || !mixed.meets_floors => least,
            _ => mixed,
        }
    }

    /// The checks of a repair: on every floor through `newcomer`, or on a sample.
    pub fn checks_for<'a>(
        &'a self,
        holdings: &'a Holdings,
        newcomer: NodeId,
        kernel: Kernel,
        rng: &mut (impl Rng + ?Sized),
    ) -> Option<Checks<'a>> {
        self.checks(holdings, newcomer, kernel, || {
            let listed = self.floors.listed(&self.system, holdings, newcomer);
            listed.unwrap_or_else(|| self.floors.sampled(&self.system, holdings, newcomer, rng))
        })
    }

    /// `None` in blind mode. Where a proof stands in for the floors, only leaks are checked for.
    fn checks<'a>(
        &self,
        holdings: &'a Holdings,
        newcomer: NodeId,
        kernel: Kernel,
        floors: impl FnOnce() -> Vec<Floor<'a>>,
    ) -> Option<Checks<'a>> {
        if self.mode == Mode::Blind {
            return None;
        }
        let floors = if self.checks_floors() { floors() } else { Vec::new() };
        Some(Checks::new(floors, holdings, newcomer, kernel))
    }

    fn retries_given(&self, has_missed: bool) -> RetryBudget {
        if has_missed { self.retries.after_miss(self.field()) } else { self.retries }
    }

    /// What is known after one draw for `node`.
    pub fn standing(&self, node: NodeId, meets_floors: bool) -> Standing {
        let has_missed = self.mode == Mode::Certified && !meets_floors;
        let miss_bound = if has_missed {
            None
        } else {
            self.floors.sizing.miss_bound(self.field(), self.file_symbols, self.system.alpha(node))
        };
        Standing { certified: meets_floors && self.obstacle().is_none(), miss_bound, has_missed }
    }

    fn random_matrix(
        &self,
        row_count: usize,
        column_count: usize,
        rng: &mut (impl Rng + ?Sized),
    ) -> Matrix {
        Matrix::random_in(self.field(), row_count, column_count, rng)
    }

    /// Whether the guard's eavesdropper would learn from `rows`, which she sees only if she
    /// `sees` that much. Every eavesdropper sees a first placement, for which it is `None`.
    fn leaks(&self, rows: &Matrix, sees: Option<Sees>, kernel: Kernel) -> bool {
        let Some(guard) = self.leak_guard else { return false };
        let is_seen = sees.is_none_or(|sees| sees == guard.sees);
        is_seen && Exposure::of(rows, guard.keys, kernel).leak > 0
    }

    fn alpha(&self, node: NodeId) -> usize {
        self.system.alpha(node) as usize
    }
}

/// What the helpers of `job` offer by the LRU rule, over links of `betas`.
fn offers<'a>(job: &Job<'a>, betas: &[u64]) -> Offers<'a> {
    let Job { holdings, newcomer, senders, kernel, .. } = *job;
    let offer = |(&(node, stored), &beta): (&(NodeId, &'a Matrix), &u64)| {
        let alpha = stored.row_count();
        let queue = holdings.origin(node).queue(node, alpha, holdings.origins_without(newcomer));
        Offer::new(node, stored, queue, symbols_mixed(beta, alpha as u64) as usize)
    };
    Offers::new(senders.iter().zip(betas).map(offer).collect(), kernel)
}

fn check_size(floors: &Floors, file_symbols: usize) -> Result<(), PlanError> {
    if !(1..=MAX_FILE_SYMBOLS).contains(&file_symbols) {
        return Err(PlanError::FileSymbols { symbols: file_symbols as u64 });
    }
    if !floors.sizing.fits(floors.field, file_symbols as u64) {
        return Err(PlanError::TooManyPieces { field: floors.field });
    }
    Ok(())
}
