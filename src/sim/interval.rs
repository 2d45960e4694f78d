//! Estimates with their 95% confidence intervals.
//!
//! A count of trials gets the exact binomial interval of Clopper and Pearson (Biometrika 26, 1934).
//! A mean of rare weighted samples gets the gamma interval of Fay and Feuer ("Confidence intervals
//! for directly standardized rates: a method based on the gamma distribution", Statistics in
//! Medicine 16, 1997), with the samples' own variance. A normal interval would be too low at both
//! ends there, as such a mean is skewed. Weights have a heavy tail, so the gamma interval is trusted
//! only if no one trial carries too much of their sum.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

/// With fewer trials than this, the weights that were seen say too little of those that were not.
const LEAST_TRIALS: u64 = 10;
/// The same holds if one trial has this share of all the weight.
const MOST_OF_ONE_TRIAL: f64 = 0.25;
/// A run that only just passes that rule has been picked for its luck, so from here on its largest
/// trial is left out of the lower end.
const MUCH_OF_ONE_TRIAL: f64 = 0.125;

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

    /// The interval of an increasing function of the same quantity.
    pub(crate) fn map(self, function: impl Fn(f64) -> f64) -> Self {
        let [estimate, low, high] = [self.estimate, self.low, self.high].map(function);
        Self { estimate, low, high }
    }

    /// How far its farther end is from the estimate, as a share of that. Infinite for an estimate of 0.
    pub(crate) fn relative_error(self) -> f64 {
        let distance = (self.high - self.estimate).max(self.estimate - self.low);
        if self.estimate > 0.0 { distance / self.estimate } else { f64::INFINITY }
    }
}

/// What is kept of independent samples that are never negative, and often 0.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Moments {
    /// How many samples were above 0.
    pub hits: u64,
    pub sum: f64,
    /// The sum of the samples' squares.
    pub squares: f64,
    pub largest: f64,
}

impl Moments {
    pub fn record(&mut self, sample: f64) {
        let hits = u64::from(sample > 0.0);
        self.add(&Self { hits, sum: sample, squares: sample * sample, largest: sample });
    }

    pub fn add(&mut self, other: &Self) {
        self.hits = self.hits.saturating_add(other.hits);
        self.sum += other.sum;
        self.squares += other.squares;
        self.largest = self.largest.max(other.largest);
    }

    /// The mean of `trials` samples of a share, by Fay and Feuer's gamma interval, which follows
    /// the skew of rare samples. Its upper end allows for one more sample of size `unseen`.
    pub fn interval(&self, trials: u64, unseen: f64) -> Interval {
        let trials = trials as f64;
        let spread = (self.squares - self.sum * self.sum / trials).max(0.0);
        let low = gamma_quantile(self.sum, spread, 0.025);
        let high = gamma_quantile(self.sum + unseen, spread + unseen * unseen, 0.975);
        let [estimate, low, high] = [self.sum, low, high].map(|sum| (sum / trials).min(1.0));
        Interval { estimate, low, high }
    }

    /// A chance from the weights of `trials`. If those cannot be trusted, the ends are those that
    /// were `counted` in the same trials, and the reason comes with them.
    pub fn weighted_chance(
        &self,
        trials: u64,
        counted: Interval,
    ) -> (Interval, Option<&'static str>) {
        let Self { sum, squares, largest, .. } = *self;
        let weighted = self.interval(trials, largest);
        match self.reason_to_distrust(trials) {
            None if largest >= MUCH_OF_ONE_TRIAL * sum => {
                let rest =
                    Self { sum: sum - largest, squares: squares - largest * largest, ..*self };
                (Interval { low: rest.interval(trials, largest).low, ..weighted }, None)
            }
            None => (weighted, None),
            Some(reason) => {
                let (low, high) =
                    (counted.low.min(weighted.estimate), counted.high.max(weighted.estimate));
                (Interval { low, high, ..weighted }, Some(reason))
            }
        }
    }

    /// A chance from samples that nothing was counted beside. If they cannot be trusted, the upper
    /// end allows for one more trial in which the event is certain.
    pub fn cautious_chance(&self, trials: u64) -> Interval {
        let is_trusted = self.reason_to_distrust(trials).is_none();
        self.interval(trials, if is_trusted { self.largest } else { 1.0 })
    }

    /// Why these weights give no interval, if they do not.
    pub fn reason_to_distrust(&self, trials: u64) -> Option<&'static str> {
        if trials < LEAST_TRIALS {
            Some("fewer than 10 trials say nothing of how the weights spread")
        } else if self.largest >= MOST_OF_ONE_TRIAL * self.sum {
            Some("one trial has a quarter or more of all the weight, so larger ones may be unseen")
        } else if self.squares < f64::MIN_POSITIVE {
            Some("the weights are too small for their spread to be computed")
        } else {
            None
        }
    }
}

/// A quantile of the gamma distribution with this mean and variance. It is 0 if the mean is.
fn gamma_quantile(mean: f64, variance: f64, probability: f64) -> f64 {
    /// From this shape on the distribution is as good as normal, and the gamma function's series is
    /// slow.
    const NORMAL_SHAPE: f64 = 1e5;
    let shape = mean * mean / variance;
    match shape {
        NORMAL_SHAPE.. => mean + variance.sqrt() * Normal::standard().inverse_cdf(probability),
        f64::MIN_POSITIVE.. => {
            let is_below = |ratio: f64| gamma_lr(shape, ratio * shape) < probability;
            mean * bisect(10.0, is_below)
        }
        _ => 0.0,
    }
}

/// A quantile of the beta distribution. Bisection stays accurate for the lopsided shapes of rare
/// events.
fn beta_quantile(a: f64, b: f64, probability: f64) -> f64 {
    bisect(1.0, |share| beta_reg(a, b, share) < probability)
}

/// The point between 0 and `limit` at which `is_below` turns false.
fn bisect(limit: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    let (mut low, mut high) = (0.0, limit);
    for _ in 0..100 {
        let middle = f64::midpoint(low, high);
        if is_below(middle) {
            low = middle;
        } else {
            high = middle;
        }
    }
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

    #[test]
    fn equal_rare_samples_get_the_exact_poisson_limits() {
        // The limits for counts of 0, 1 and 10 are half the quantiles of chi-square.
        for (count, low, high) in [(0, 0.0, 3.6889), (1, 0.0253, 5.5716), (10, 4.7954, 18.3904)] {
            let mut moments = Moments::default();
            (0..count).for_each(|_| moments.record(1e-20));
            let interval = moments.interval(1_000_000_000, 1e-20);
            assert!((interval.low * 1e29 - low).abs() < 1e-4, "{interval:?}");
            assert!((interval.high * 1e29 - high).abs() < 1e-4, "{interval:?}");
        }
    }
}
