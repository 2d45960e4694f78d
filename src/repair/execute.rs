//! The one executor of repairs: it applies a plan's matrices to whatever the helpers sent.
//!
//! A repair is a flow of rows through a graph, as in the information flow graph of Dimakis and
//! others. The helpers' [`Transfer`]s enter it, and each relay and newcomer has an inbox of the rows
//! that have reached it. A star has a single inbox, of which the newcomer keeps a mix.
//!
//! The executor is given no node's storage, and its inboxes are private. So a relay or a newcomer can
//! use only what crossed an edge to it. It is the same for coefficients, for simulated bytes and for
//! blocks of shares.

use std::collections::HashMap;

use itertools::Itertools;

use super::transfer::apply;
use super::{Rows, Transfer};
use crate::gf::{Kernel, Matrix, Prepared};
use crate::system::Party;

pub(super) struct Executor<'a, R: Rows> {
    inboxes: HashMap<Party, Vec<Arrival<'a, R>>>,
    shape: R::Shape,
    kernel: Kernel,
}

/// The rows that crossed one edge.
enum Arrival<'a, R> {
    FromHelper(&'a Transfer<R>),
    PassedOn(R),
}

impl<'a, R: Rows> Executor<'a, R> {
    pub fn new(shape: R::Shape, kernel: Kernel) -> Self {
        Self { inboxes: HashMap::new(), shape, kernel }
    }

    /// Puts what a helper sent into the inbox of `to`.
    pub fn deliver(&mut self, transfer: &'a Transfer<R>, to: &Party) {
        self.inboxes.entry(to.clone()).or_default().push(Arrival::FromHelper(transfer));
    }

    /// Has `from` send a mix of its inbox to `to`.
    pub fn pass_on(&mut self, from: &Party, matrix: &Matrix, to: &Party) {
        let rows = self.mix(from, matrix);
        self.inboxes.entry(to.clone()).or_default().push(Arrival::PassedOn(rows));
    }

    /// A mix of the inbox of `party`. `matrix` has a column for each of its rows, as they arrived.
    pub fn mix(&self, party: &Party, matrix: &Matrix) -> R {
        R::combine(matrix, &self.inbox(party).collect_vec(), self.shape, self.kernel)
    }

    /// The same, in the faster way if `weights` have one.
    pub fn mix_prepared(&self, party: &Party, weights: &Prepared) -> R {
        apply(weights, &self.inbox(party).collect_vec(), self.shape, self.kernel)
    }

    /// The rows that have reached `party`, edge by edge.
    pub fn inbox(&self, party: &Party) -> impl Iterator<Item = &R> {
        self.inboxes.get(party).into_iter().flatten().map(|arrival| match arrival {
            Arrival::FromHelper(transfer) => transfer.rows(),
            Arrival::PassedOn(rows) => rows,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::repair::Contribution;
    use crate::system::NodeId;

    const COLUMNS: usize = 3;

    fn matrix<const N: usize>(rows: &[[u8; N]]) -> Matrix {
        Matrix::from_fn(rows.len(), N, |row, column| rows[row][column])
    }

    /// Helper `index` stores the unit row `index`, and sends it as it is.
    fn unit_transfer(index: usize) -> Transfer<Matrix> {
        let own = Matrix::from_fn(1, COLUMNS, |_, column| u8::from(column == index));
        Contribution::forwarding(NodeId::from_index(index), &[0], &own).send(
            &own,
            COLUMNS,
            Kernel::default(),
        )
    }

    #[test]
    fn a_relay_passes_on_a_mix_of_what_reached_it() {
        let (relay, newcomer) = (Party::from("relay"), Party::from(NodeId::from_index(3)));
        let sent = [0, 1, 2].map(unit_transfer);
        let mut executor = Executor::new(COLUMNS, Kernel::default());
        executor.deliver(&sent[0], &relay);
        executor.deliver(&sent[1], &relay);
        executor.deliver(&sent[2], &newcomer);
        executor.pass_on(&relay, &matrix(&[[5, 7]]), &newcomer);
        assert_eq!(executor.mix(&newcomer, &matrix(&[[9, 1]])), matrix(&[[5, 7, 9]]));
    }

    #[test]
    fn newcomers_that_cooperate_each_keep_their_own_mix() {
        let [first, second] = [3, 4].map(NodeId::from_index).map(Party::from);
        let sent = [0, 1, 2].map(unit_transfer);
        let mut executor = Executor::new(COLUMNS, Kernel::default());
        executor.deliver(&sent[0], &first);
        executor.deliver(&sent[1], &first);
        executor.deliver(&sent[2], &second);
        executor.pass_on(&first, &matrix(&[[2, 3]]), &second);
        assert_eq!(executor.mix(&first, &matrix(&[[1, 1]])), matrix(&[[1, 1, 0]]));
        assert_eq!(executor.mix(&second, &matrix(&[[4, 1]])), matrix(&[[2, 3, 4]]));
    }
}
