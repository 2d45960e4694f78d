//! Keys that mask every view of an exact code.
//!
//! The code's source symbols are the R keys, then the secret plus random sums of the keys. An exact code
//! has finitely many views, so those sums are checked against all of them, and drawn again if one leaks.

use itertools::Itertools;
use rand_chacha::ChaCha8Rng;

use super::Eavesdropper;
use super::choices::Choices;
use crate::code::LinearCode;
use crate::gf::{Field, Kernel, Matrix};
use crate::progress;
use crate::repair::{Exposure, Sees};
use crate::system::NodeId;

/// The leaking views that a draw may be expected to have, in a field that is worth trying.
const EXPECTED_LEAKS: f64 = 1.0;
const DRAWS_PER_FIELD: usize = 16;

pub(super) struct Precoder {
    /// A row for each symbol of the secret, and a column for each key.
    pub masks: Matrix,
    kernel: Kernel,
}

/// A precoder, with what it was drawn for.
pub(super) struct Precoded {
    pub precoder: Precoder,
    /// Each node's view, in terms of the keys and the secret.
    pub views: Vec<Matrix>,
    pub choices: Choices,
    /// Whether no choice of views, tried or not, has a rank above the keys.
    pub has_keys_enough: bool,
}

impl Precoder {
    /// Draws a precoder with the fewest keys that mask every choice, unless the eavesdropper names
    /// their number. It moves to a wider field whenever several draws in a row leak.
    pub fn design(
        code: &LinearCode,
        eavesdropper: Eavesdropper,
        kernel: Kernel,
        rng: &mut ChaCha8Rng,
    ) -> Precoded {
        let (n, file_symbols) = (code.system().n(), code.file_symbols());
        let views = code
            .system()
            .ids()
            .map(|node| view(code, node, eavesdropper.sees, kernel))
            .collect_vec();
        let choices = Choices::new(eavesdropper.lives, n, file_symbols, Field::BYTE);
        let rank = |rows: Matrix| {
            progress::checkpoint();
            rows.rank(kernel)
        };
        let highest_rank = choices.among(&views, rng).map(rank).max().unwrap_or(0);
        let rank_if_disjoint =
            views.iter().map(Matrix::row_count).k_largest(eavesdropper.lives).sum::<usize>();
        let (keys, rank_bound) = (
            eavesdropper.keys.unwrap_or(highest_rank),
            if choices.exhaustive { highest_rank } else { rank_if_disjoint.min(file_symbols) },
        );
        let is_likely = |&field: &Field| eavesdropper.leak_bound(n as u64, field) <= EXPECTED_LEAKS;
        let first_field = if keys < highest_rank || keys == file_symbols {
            // Too few keys leak in any field, and with no secret nothing can leak.
            Some(Field::BYTE)
        } else if choices.exhaustive {
            Field::all().find(is_likely)
        } else {
            eavesdropper.proving_field(n as u64)
        };
        let fields = Field::all()
            .filter(|&field| field >= first_field.unwrap_or(Field::LARGEST).max(Field::BYTE));
        let mut draws = fields.flat_map(|field| [field; DRAWS_PER_FIELD]).peekable();
        loop {
            let field = draws.next().expect("the last draw is kept");
            let choices = if choices.exhaustive {
                choices
            } else {
                Choices::new(eavesdropper.lives, n, file_symbols, field)
            };
            let precoder =
                Self { masks: Matrix::random_in(field, file_symbols - keys, keys, rng), kernel };
            let views = views.iter().map(|view| precoder.express(view)).collect_vec();
            let leaks = |rows: Matrix| {
                progress::checkpoint();
                Exposure::of(&rows, keys, kernel).leak > 0
            };
            if keys < highest_rank
                || draws.peek().is_none()
                || !choices.among(&views, rng).any(leaks)
            {
                return Precoded { precoder, views, choices, has_keys_enough: keys >= rank_bound };
            }
        }
    }

    pub fn keys(&self) -> usize {
        self.masks.column_count()
    }

    pub fn field(&self) -> Field {
        self.masks.field()
    }

    /// `rows` of the code, as rows over the keys and the secret.
    pub fn express(&self, rows: &Matrix) -> Matrix {
        let (field, keys) = (self.field(), self.keys());
        let mut lifted = Matrix::zero_in(field, rows.row_count(), rows.column_count());
        for (target, row) in lifted.rows_mut().zip(rows.rows()) {
            target
                .iter_mut()
                .step_by(field.pieces())
                .zip(row)
                .for_each(|(target, &byte)| *target = byte);
        }
        let on_secret = lifted.rows().map(|row| &row[keys * field.pieces()..]);
        let on_secret = Matrix::from_rows_in(field, self.masks.row_count(), on_secret);
        let through_masks = on_secret.times(&self.masks, self.kernel);
        for (row, more) in lifted.rows_mut().zip(through_masks.rows()) {
            row.iter_mut().zip(more).for_each(|(weight, more)| *weight ^= more);
        }
        lifted
    }

    /// Adds the masks to the symbols after the keys, which also takes them off again.
    pub fn toggle(&self, symbols: &mut [u8]) {
        let symbol_bytes = symbols.len() / (self.keys() + self.masks.row_count());
        let (keys, rest) = symbols.split_at_mut(self.keys() * symbol_bytes);
        let keys = (0..self.keys()).map(|key| &keys[key * symbol_bytes..][..symbol_bytes]);
        let masks = self.kernel.product(&self.masks, &keys.collect_vec(), symbol_bytes);
        rest.iter_mut().zip(masks).for_each(|(byte, mask)| *byte ^= mask);
    }
}

/// A basis of what `node` stores and, if she sees downloads, of all that any helper could send it.
fn view(code: &LinearCode, node: NodeId, sees: Sees, kernel: Kernel) -> Matrix {
    let mut sent = Vec::new();
    if sees == Sees::Downloads {
        let parts = code.recipes(node).iter().flat_map(|recipe| &recipe.parts);
        sent.extend(parts.map(|part| part.matrix.times(code.rows(part.helper), kernel)));
    }
    let own = code.rows(node);
    let all = own.with_rows(own.rows().chain(sent.iter().flat_map(Matrix::rows)));
    all.picked(all.independent_rows(kernel))
}
