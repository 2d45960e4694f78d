//! How often a device fails or goes away. Its life is Weibull, with the cumulative hazard (age ÷
//! scale)^shape, and its outages come and end at constant rates.

use statrs::function::gamma::gamma;

use crate::sim::lifetime::Hardware;

pub(super) const NEVER: f64 = f64::INFINITY;

/// A node's hardware, in the terms that draws are made in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates {
    /// The Weibull shape. It is `None` for a shape of 1, a constant rate, so that no powers are
    /// taken.
    pub(super) shape: Option<f64>,
    /// The inverse of the Weibull scale, which is Γ(1 + 1/shape) ÷ the mean life. 0 if it never
    /// fails.
    pub(super) inverse_scale_per_second: f64,
    pub outages_per_second: f64,
    /// The mean length of an outage.
    pub outage_seconds: f64,
    /// The rate of those outages that outlast the timeout.
    pub long_outages_per_second: f64,
}

impl Rates {
    pub fn new(hardware: &Hardware, timeout_seconds: f64) -> Self {
        let shape = hardware.weibull_shape;
        let (outages_per_second, outage_seconds) = hardware
            .outages
            .map_or((0.0, 1.0), |outages| (outages.every_seconds.recip(), outages.length_seconds));
        Self {
            shape: if shape == 1.0 { None } else { Some(shape) },
            inverse_scale_per_second: hardware
                .mean_life_seconds
                .map_or(0.0, |mean| gamma(1.0 + 1.0 / shape) / mean),
            outages_per_second,
            outage_seconds,
            long_outages_per_second: outages_per_second * (-timeout_seconds / outage_seconds).exp(),
        }
    }

    /// Roughly the rate of deaths in either mode, on average over a trial.
    pub fn deaths_per_second(&self, duration_seconds: f64) -> f64 {
        let age_seconds = duration_seconds.min(self.inverse_scale_per_second.recip());
        self.cumulative_hazard(age_seconds) / age_seconds + self.long_outages_per_second
    }

    /// The cumulative hazard of failing for good, up to an age.
    pub fn cumulative_hazard(&self, age_seconds: f64) -> f64 {
        let scaled_age = age_seconds * self.inverse_scale_per_second;
        self.shape.map_or(scaled_age, |shape| scaled_age.powf(shape))
    }

    pub fn can_fail(&self) -> bool {
        self.inverse_scale_per_second > 0.0
    }

    /// The rate of failing for good, at an age.
    pub fn failures_per_second(&self, age_seconds: f64) -> f64 {
        match self.shape {
            None => self.inverse_scale_per_second,
            Some(shape) => shape * self.cumulative_hazard(age_seconds) / age_seconds,
        }
    }

    /// The age at which the cumulative hazard comes to `hazard`.
    pub fn age_at_hazard(&self, hazard: f64) -> f64 {
        let scaled_age = self.shape.map_or(hazard, |shape| hazard.powf(shape.recip()));
        if self.inverse_scale_per_second > 0.0 {
            scaled_age / self.inverse_scale_per_second
        } else {
            NEVER
        }
    }
}
