//! Exact fractions for results.

use std::fmt;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use serde::ser::SerializeStruct;

/// An exact fraction. It prints in lowest terms, as `10/3` or `4`; or with a precision, as in
/// `{:.3}`, as a decimal whose every digit is right.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fraction(pub(super) BigRational);

impl Fraction {
    /// The nearest floating-point number.
    pub fn value(&self) -> f64 {
        self.0.to_f64().unwrap_or(f64::NAN)
    }

    /// Whether it is a whole number.
    pub fn is_whole(&self) -> bool {
        self.0.is_integer()
    }

    /// Its whole part, held within a `u64`.
    pub fn floor(&self) -> u64 {
        self.0.to_integer().to_u64().unwrap_or(u64::MAX)
    }
}

impl From<u64> for Fraction {
    fn from(number: u64) -> Self {
        Self(whole(number))
    }
}

pub(super) fn whole(number: impl Into<BigInt>) -> BigRational {
    BigRational::from_integer(number.into())
}

impl fmt::Display for Fraction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(places) = formatter.precision() else { return self.0.fmt(formatter) };
        let unit = BigInt::from(10).pow(places as u32);
        let (whole, decimals) = (&self.0 * &unit).round().to_integer().div_rem(&unit);
        if places == 0 {
            write!(formatter, "{whole}")
        } else {
            write!(formatter, "{whole}.{decimals:0places$}")
        }
    }
}

impl serde::Serialize for Fraction {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Fraction", 2)?;
        fields.serialize_field("fraction", &self.to_string())?;
        fields.serialize_field("value", &self.value())?;
        fields.end()
    }
}
