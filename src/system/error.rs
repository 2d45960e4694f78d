//! The limits of a system, and the ways in which a description of one can be invalid.

use super::NodeId;

/// The most nodes in a system. With [`MAX_SYMBOLS`], it keeps every capacity within a `u64`.
pub const MAX_NODES: usize = 10_000;
/// The largest α or β.
pub const MAX_SYMBOLS: u64 = 1_000_000_000_000_000;

/// Why a system, or a choice of its nodes, is not valid.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message documents its variant and fields")]
pub enum SystemError {
    #[error("a system has 2 to {MAX_NODES} nodes, not {n}")]
    NodeCount { n: usize },
    #[error("k = {k} does not fit {n} nodes; choose k from 1 to {}, or add nodes", n - 1)]
    CollectorSize { k: usize, n: usize },
    #[error("d = {d} helpers are more than the {} other nodes; lower d or add nodes", n - 1)]
    TooManyHelpers { d: usize, n: usize },
    #[error("k = {k} is above d = {d}; raise d to at least {k}, or lower k")]
    TooFewHelpers { k: usize, d: usize },
    #[error("{amount} is above the limit of 10^15 for α and β; use a larger unit")]
    TooLarge { amount: u64 },
    #[error("expected {expected} values of β, one per node, but found {actual}")]
    BetaCount { expected: usize, actual: usize },
    #[error("the matrix has {rows} rows; give {n}, one per helper")]
    MatrixRows { n: usize, rows: usize },
    #[error("row {row} of the matrix has {entries} entries; give {n}, one per newcomer")]
    MatrixRowLength { n: usize, row: usize, entries: usize },
    #[error("bandwidth is given by rack, but node {node} has none; give it a `rack`")]
    MissingRack { node: NodeId },
    #[error("there is no node {node}; nodes are numbered from 1 to {n}")]
    UnknownNode { node: NodeId, n: usize },
    #[error("node {node} is listed twice; list it once")]
    RepeatedNode { node: NodeId },
    #[error("node {node} cannot help its own repair; choose another helper")]
    HelpsItself { node: NodeId },
    #[error("a repair takes d = {d} helpers, but {actual} are listed")]
    HelperCount { d: usize, actual: usize },
    #[error("an earlier rule covers the same node and helpers; remove one of them")]
    RepeatedRule,
    #[error("rule {number}: {cause}")]
    InRule { number: usize, cause: Box<SystemError> },
    #[error("expected each of the {n} nodes once, but {actual} are listed")]
    NoPermutation { n: usize, actual: usize },
    #[error("only systems with the same n, k and d can be glued")]
    UnlikeSystems,
    #[error("only systems that are repaired over stars can be permuted or glued")]
    NotStars,
}

pub(super) fn check_amounts<'a>(
    amounts: impl IntoIterator<Item = &'a u64>,
) -> Result<(), SystemError> {
    let too_large = amounts.into_iter().find(|&&amount| amount > MAX_SYMBOLS);
    too_large.map_or(Ok(()), |&amount| Err(SystemError::TooLarge { amount }))
}
