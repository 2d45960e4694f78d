//! Who listens, and the keys that random coding needs against her.

use crate::gf::Field;
use crate::repair::{PROVED_MISS, Planner, Sees};
use crate::sim::SimError;
use crate::system::binomial;

/// An eavesdropper who picks node lives, a life being a node between two of its failures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Eavesdropper {
    /// ℓ, how many lives she picks.
    pub lives: usize,
    /// What she sees of each.
    pub sees: Sees,
    /// Source symbols that are random keys; by default the most that ℓ lives can show her.
    pub keys: Option<usize>,
}

impl Eavesdropper {
    /// An eavesdropper on the downloads of `lives` node lives.
    pub fn new(lives: usize) -> Self {
        Self { lives, sees: Sees::Downloads, keys: None }
    }

    /// The smallest field in which random keys are proved to hold through so many `lives`.
    pub(crate) fn proving_field(&self, lives: u64) -> Option<Field> {
        Field::all().find(|&field| self.leak_bound(lives, field) <= PROVED_MISS)
    }

    /// A union bound on the chance that any choice among so many `lives` leaks. With keys enough
    /// for any view, each choice leaks with a chance below 1/(q − 2).
    pub(super) fn leak_bound(&self, lives: u64, field: Field) -> f64 {
        let choices = binomial(lives as usize, self.lives);
        let choices = if choices == u128::MAX { f64::INFINITY } else { choices as f64 };
        choices / (2f64.powi(field.bits().cast_signed()) - 2.0)
    }

    pub(super) fn check(&self, planner: &Planner) -> Result<(), SimError> {
        let (n, file_symbols) = (planner.system().n(), planner.file_symbols());
        if !(1..=n).contains(&self.lives) {
            let message = format!("an eavesdropper sees 1 to {n} node lives, not {}", self.lives);
            return Err(SimError::Setting { key: "eavesdropper.nodes", message });
        }
        if planner.code().exact && planner.field() != Field::BYTE {
            let message = format!(
                "keys are mixed only into an exact code within GF(2^8), and this one is over {}; leave `eavesdropper` out",
                planner.field()
            );
            return Err(SimError::Setting { key: "eavesdropper", message });
        }
        match self.keys.filter(|&keys| keys > file_symbols) {
            None => Ok(()),
            Some(keys) => Err(SimError::Setting {
                key: "eavesdropper.keys",
                message: format!(
                    "{keys} keys do not fit in a file of {file_symbols} symbols; use fewer"
                ),
            }),
        }
    }

    /// The most that she can see of a random code, but for fallbacks.
    pub(super) fn largest_view(&self, planner: &Planner) -> usize {
        let system = planner.system();
        let view = |node| match self.sees {
            Sees::Stored => u128::from(system.alpha(node)),
            Sees::Downloads => system.largest_download(node).max(system.alpha(node).into()),
        };
        // She may take the same node's lives one after another.
        planner.file_symbols().min(self.lives * system.ids().map(view).max().unwrap_or(0) as usize)
    }
}
