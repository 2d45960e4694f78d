//! The chance of a loss that is too rare to count, by forcing the deaths that lead to it.
//!
//! A group is lost by a *chain* of deaths: the one that found it whole, and each that took another
//! of its shards before it was whole again. Every lost group has exactly one chain, so the expected
//! losses are an integral over all possible chains, and that can be sampled.
//!
//! 1. A trial runs one natural history. At a few random moments it copies the state, and forces a
//!    death in the copy. This is the *root* of a branch. The groups that it found whole are
//!    *watched*.
//! 2. The branch runs on, with every failure at its natural odds, until no watched group is left. A
//!    group stops being watched when it is whole again, or when a natural death strikes it, as that
//!    is another chain. On the way the branch notes each *exposure*: a time in which some death
//!    would have struck a watched group.
//! 3. It picks one exposure and a moment in it, goes back, and forces that death. Its weight is
//!    multiplied by the death's real chance, and divided by the chance of picking it. The watched
//!    groups that the death struck stay watched, and step 2 repeats.
//! 4. A loss scores the weight, times the share of the lost groups that were watched. That share
//!    makes a loss of many groups count once, as in Karp and Luby's estimator of a union.
//!
//! This is multilevel splitting on the number of missing shards, with forced transitions. Since only
//! the watched groups decide when a branch ends, it does not matter that a large fleet as a whole is
//! never at rest. What is picked affects only the variance, never the mean.
//!
//! Whatever does not strike a watched group happens only at its natural odds. If some rare event of
//! that kind made repairs far slower, an interval could miss its effect. Running out of spare space
//! is such an event, so `strain.rs` forces it too.
//!
//! | File | Holds |
//! |---|---|
//! | `trial.rs` | The natural history, and the sums over trials |
//! | `roots.rs`, `strain.rs` | Step 1 |
//! | `watch.rs` | Step 2 |
//! | `pick.rs`, `branch.rs` | Steps 3 and 4 |
//! | `guide.rs`, `pilot.rs` | How likely each state is to end in a loss, and how that is learnt |

mod branch;
mod guide;
mod pick;
mod pilot;
mod roots;
mod strain;
mod trial;
mod watch;

pub(super) use pilot::method_for;
pub(super) use trial::{Method, Sums};
#[cfg(test)]
pub(super) use {pilot::splitting_for, strain::strain_to_force};
