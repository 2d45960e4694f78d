//! Which pictures each result gets.

mod achieve;
mod bench;
mod bounds;
mod compare;
mod design;
mod fleet;
mod graphs;
mod lifetime;
mod run;
mod sweep;

use super::draw::Chart;
use crate::store::{Batch, Decoded, Encoded, Pruned, Repaired, Survey, Upkeep, Verified};

/// The pictures of a result.
pub trait Charts {
    /// The most telling first. Some results have none.
    fn charts(&self) -> Vec<Chart> {
        Vec::new()
    }
}

impl Charts for Encoded {}
impl Charts for Decoded {}
impl Charts for Repaired {}
impl Charts for Verified {}
impl Charts for Survey {}
impl Charts for Upkeep {}
impl Charts for Pruned {}
impl<T> Charts for Batch<T> {}
