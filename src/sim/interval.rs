//! Estimates with their uncertainty.

use statrs::function::beta::beta_reg;

/// An estimate and its 95% confidence interval.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Interval {
    /// The point estimate.
    pub estimate: f64,
    /// The lower end.
    pub low: f64,
    /// The upper end.
    pub high: f64,
}

impl Interval {
    /// The Clopper–Pearson interval for `hits` in `trials`, which never covers less than 95%.
    pub(crate) fn binomial(hits: u64, trials: u64) -> Self {
        let (hits, misses) = (hits as f64, (trials - hits) as f64);
        Self {
            estimate: hits / (hits + misses).max(1.0),
            low: if hits > 0.0 { beta_quantile(hits, misses + 1.0, 0.025) } else { 0.0 },
            high: if misses > 0.0 { beta_quantile(hits + 1.0, misses, 0.975) } else { 1.0 },
        }
    }
}

/// By bisection, which stays accurate for the lopsided shapes of rare events.
fn beta_quantile(a: f64, b: f64, probability: f64) -> f64 {
    let (low, high) = (0..100).fold((0.0, 1.0), |(low, high), _| {
        let middle = f64::midpoint(low, high);
        if beta_reg(a, b, middle) < probability { (middle, high) } else { (low, middle) }
    });
    f64::midpoint(low, high)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_solve_the_binomial_tails() {
        let none = Interval::binomial(0, 1_000_000);
        assert!((none.high / (1.0 - 0.025f64.powf(1e-6)) - 1.0).abs() < 1e-6);
        let some = Interval::binomial(1, 10);
        assert!((1.0 - (1.0 - some.low).powi(10) - 0.025).abs() < 1e-9);
        let at_most_one = (1.0 - some.high).powi(10) + 10.0 * some.high * (1.0 - some.high).powi(9);
        assert!((at_most_one - 0.025).abs() < 1e-9);
    }
}
