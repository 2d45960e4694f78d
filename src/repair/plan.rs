//! A repair as matrices: what each helper sends, and the step that makes the newcomer from that.

use serde::Serialize;

use super::execute::Executor;
use super::{Contribution, Rows, Transfer};
use crate::gf::{Kernel, Matrix, Prepared, Transform};
use crate::system::NodeId;

/// A repair over a star: which helpers send to the one newcomer, and which matrix each applies.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct RepairPlan {
    pub(super) node: NodeId,
    pub(super) fallback: bool,
    pub(super) helpers: Vec<Contribution>,
    pub(super) mix: Prepared,
}

impl RepairPlan {
    /// The node that is replaced.
    pub fn node(&self) -> NodeId {
        self.node
    }

    /// Whether the newcomer downloads the whole file in place of β from each of d helpers.
    pub fn is_fallback(&self) -> bool {
        self.fallback
    }

    /// Each helper's part.
    pub fn helpers(&self) -> &[Contribution] {
        &self.helpers
    }

    /// A row per symbol kept, a column per symbol received, in the order of [`Self::helpers`].
    pub fn mix(&self) -> &Matrix {
        self.mix.matrix()
    }

    /// The same plan, made ready to be carried out many times.
    pub(crate) fn prepared(mut self, kernel: Kernel) -> Self {
        self.helpers.iter_mut().for_each(|helper| helper.matrix.prepare(kernel));
        self.mix.prepare(kernel);
        self
    }

    /// The newcomer's step, as it is best applied.
    pub(crate) fn mixer(&self, kernel: Kernel) -> Transform {
        self.mix.transform(kernel).cloned().unwrap_or_else(|| Transform::new(self.mix(), kernel))
    }

    /// Every helper's side of the repair, from the rows that `stored_on` finds on its node.
    pub(crate) fn send<'a, R: Rows + 'a>(
        &self,
        stored_on: impl Fn(NodeId) -> &'a R,
        shape: R::Shape,
        kernel: Kernel,
    ) -> Vec<Transfer<R>> {
        let send = |helper: &Contribution| helper.send(stored_on(helper.node()), shape, kernel);
        self.helpers.iter().map(send).collect()
    }

    /// The newcomer's side of the repair, from what it was sent and nothing else.
    ///
    /// # Panics
    ///
    /// Unless there is one transfer from each helper, in order.
    pub fn receive<R: Rows>(
        &self,
        transfers: &[Transfer<R>],
        shape: R::Shape,
        kernel: Kernel,
    ) -> R {
        let senders = transfers.iter().map(|transfer| transfer.from);
        assert!(
            senders.eq(self.helpers.iter().map(Contribution::node)),
            "one transfer per helper, in order"
        );
        let (newcomer, mut executor) = (self.node.into(), Executor::new(shape, kernel));
        transfers.iter().for_each(|transfer| executor.deliver(transfer, &newcomer));
        executor.mix_prepared(&newcomer, &self.mix)
    }
}
