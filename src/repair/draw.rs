//! Rejection sampling: drawing coefficients until they meet the rank floors, within a budget.

use super::checks::Checks;
use crate::gf::{Field, Matrix};
use crate::progress;

/// Once the budget is spent, the best of this many further draws is kept.
const BEST_EFFORT_DRAWS: u64 = 4;

/// When drawing gives up.
#[derive(Debug, Clone, Copy)]
pub(super) struct RetryBudget {
    max_draws: u64,
    /// So many misses of one floor in a row mean that it cannot be met.
    hopeless_streak: u32,
}

impl RetryBudget {
    /// A floor that can be met is missed about once in q − 1 draws, and most of the time in GF(2).
    /// The hardest sizes that are tried need 3,000 draws on average, and 150 in a subfield.
    pub fn in_field(field: Field) -> Self {
        match field.bits() {
            bits @ ..8 => Self { max_draws: 2_000, hopeless_streak: 128 / bits },
            bits => Self { max_draws: 30_000, hopeless_streak: (64 / bits).max(2) },
        }
    }

    /// A miss in a subfield most likely means that it has no code of this size. More misses will
    /// then follow, and are not worth many draws each.
    pub fn after_miss(self, field: Field) -> Self {
        if field < Field::BYTE { Self { max_draws: 64, ..self } } else { self }
    }
}

/// The misses of a stage so far, set against its budget. A `Miss` says which floor was missed.
pub(super) struct Attempts<Miss> {
    budget: RetryBudget,
    misses: u64,
    streak: u32,
    last_miss: Option<Miss>,
}

impl<Miss: Copy + PartialEq> Attempts<Miss> {
    pub fn within(budget: RetryBudget) -> Self {
        Self { budget, misses: 0, streak: 0, last_miss: None }
    }

    pub fn count_miss(&mut self, miss: Miss) {
        progress::checkpoint();
        self.misses += 1;
        self.streak = if self.last_miss == Some(miss) { self.streak + 1 } else { 1 };
        self.last_miss = Some(miss);
    }

    pub fn last_miss(&self) -> Option<Miss> {
        self.last_miss
    }

    pub fn are_spent(&self) -> bool {
        self.misses >= self.budget.max_draws || self.streak >= self.budget.hopeless_streak
    }
}

/// The draw that was kept.
pub(super) struct Accepted<T> {
    pub choice: T,
    /// The coefficient rows that the choice gives.
    pub rows: Matrix,
    pub draws: u64,
    /// Whether it was checked and met every floor.
    pub meets_floors: bool,
}

/// Draws until the rows meet every floor and do not leak, or else returns the best of a few.
/// Floors come first: where every draw leaks, leaks are let through. Without checks, draws once.
pub(super) fn draw_until_floors_hold<T>(
    checks: Option<&mut Checks<'_>>,
    budget: RetryBudget,
    leaks: impl Fn(&Matrix) -> bool,
    mut draw: impl FnMut() -> (T, Matrix),
) -> Accepted<T> {
    let Some(checks) = checks else {
        let (choice, rows) = draw();
        return Accepted { choice, rows, draws: 1, meets_floors: false };
    };
    let (mut attempts, mut draws, mut leak_streak) = (Attempts::within(budget), 0, 0);
    while draws < budget.max_draws && !attempts.are_spent() {
        progress::checkpoint();
        let (choice, rows) = draw();
        draws += 1;
        if leak_streak < budget.hopeless_streak {
            leak_streak = if leaks(&rows) { leak_streak + 1 } else { 0 };
            if leak_streak > 0 {
                continue;
            }
        }
        match checks.find_miss(&rows, attempts.last_miss()) {
            None => return Accepted { choice, rows, draws, meets_floors: true },
            Some(floor) => attempts.count_miss(floor),
        }
    }
    let candidates = (0..BEST_EFFORT_DRAWS)
        .map(|_| draw())
        .map(|(choice, rows)| (checks.shortfall(&rows), choice, rows));
    let (shortfall, choice, rows) =
        candidates.min_by_key(|(shortfall, ..)| *shortfall).expect("at least one draw");
    Accepted { choice, rows, draws: draws + BEST_EFFORT_DRAWS, meets_floors: shortfall == 0 }
}
