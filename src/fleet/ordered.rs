//! A number as the key of a priority queue.

/// A time, a rate or a share that is never negative. The bits of such floats sort as their values do.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Ordered(u64);

impl Ordered {
    pub fn new(value: f64) -> Self {
        debug_assert!(value >= 0.0, "{value} is negative or no number");
        // Adding 0 turns −0 into 0.
        Self((value + 0.0).to_bits())
    }

    pub fn value(self) -> f64 {
        f64::from_bits(self.0)
    }
}
