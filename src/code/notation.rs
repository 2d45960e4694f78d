//! The field in which a code's numbers are written, and its embedding in one that is computed in.
//!
//! Bit i of a number is its coefficient of x^i, modulo an irreducible polynomial. Sending x to a root
//! of that polynomial in GF(2^8) or GF(2^16) keeps every sum and product, and so every rank.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::CodeError;
use crate::gf::{Field, Matrix, POLYNOMIAL, Scalar, Scalars};

/// The degrees of the fields that lie within GF(2^16).
pub(super) const DEGREES: [u32; 5] = [1, 2, 4, 8, 16];

/// A field GF(2^m), as a code's author wrote its elements.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct WrittenField {
    /// m.
    pub field_bits: u32,
    /// The irreducible polynomial, with its coefficient of x^i as bit i.
    pub polynomial: u32,
}

impl fmt::Display for WrittenField {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.field_bits {
            1 => write!(formatter, "GF(2)"),
            bits @ ..8 => {
                write!(formatter, "GF({}) with the polynomial {:#X}", 1 << bits, self.polynomial)
            }
            bits => write!(formatter, "GF(2^{bits}) with the polynomial {:#X}", self.polynomial),
        }
    }
}

/// Translates between written numbers and the elements that are computed with.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Notation {
    pub written: WrittenField,
    field: Field,
    /// By written number.
    elements: Vec<Scalar>,
}

impl Notation {
    /// Numbers that are bytes of GF(2^8) as it is computed in.
    pub fn plain() -> Self {
        let written = WrittenField { field_bits: 8, polynomial: POLYNOMIAL.into() };
        Self { written, field: Field::BYTE, elements: (0..256).collect() }
    }

    /// Numbers modulo `polynomial`, whose degree is one of [`DEGREES`].
    pub fn modulo(polynomial: u32) -> Result<Self, CodeError> {
        let field_bits = polynomial.ilog2();
        if let Some(factor) = (2..2 << (field_bits / 2)).find(|&it| remainder(polynomial, it) == 0)
        {
            return Err(CodeError::malformed(format!(
                "its polynomial {polynomial:#X} is reducible, with the factor {factor:#X}, so it makes no field; \
                 give an irreducible one, such as {:#X}",
                usual_polynomial(field_bits)
            )));
        }
        let scalars = Scalars::of(Field::with_bits(field_bits).expect("each degree has its field"));
        let value_at = |point, number: u32| {
            (0..=field_bits)
                .rfold(0, |sum, bit| scalars.times(sum, point) ^ (number >> bit & 1) as Scalar)
        };
        let root = scalars
            .all()
            .find(|&it| value_at(it, polynomial) == 0)
            .expect("its field is a subfield");
        Ok(Self {
            written: WrittenField { field_bits, polynomial },
            field: scalars.field(),
            elements: (0..1 << field_bits).map(|number| value_at(root, number)).collect(),
        })
    }

    /// The field that is computed in.
    pub fn field(&self) -> Field {
        self.field
    }

    pub fn is_plain(&self) -> bool {
        self.written.polynomial == u32::from(POLYNOMIAL)
    }

    /// A matrix's row from written `numbers`, or else the first that is no element.
    pub fn read(&self, numbers: &[f64]) -> Result<Vec<u8>, f64> {
        let element = |&number: &f64| {
            let place = Some(number as usize).filter(|&place| place as f64 == number);
            place.and_then(|place| self.elements.get(place).copied()).ok_or(number)
        };
        numbers.iter().map(element).process_results(|row| Scalars::of(self.field).write(row))
    }

    /// What gives the written numbers of a matrix whose elements all have one.
    pub fn writer(&self) -> impl Fn(&Matrix) -> Vec<Vec<Scalar>> + use<> {
        let scalars = Scalars::of(self.field);
        let mut numbers = vec![0; scalars.all().count()];
        for (number, &element) in self.elements.iter().enumerate() {
            numbers[usize::from(element)] = number as Scalar;
        }
        move |matrix| {
            let written =
                |row| scalars.read(row).into_iter().map(|it| numbers[usize::from(it)]).collect();
            matrix.rows().map(written).collect()
        }
    }
}

/// The polynomial that papers and libraries most often take.
pub(super) fn usual_polynomial(degree: u32) -> u32 {
    match degree {
        1 => 0b11,
        2 => 0b111,
        4 => 0x13,
        16 => 0x1100B,
        _ => POLYNOMIAL.into(),
    }
}

/// Of polynomials over GF(2).
fn remainder(mut dividend: u32, divisor: u32) -> u32 {
    while dividend >= 1 << divisor.ilog2() {
        dividend ^= divisor << (dividend.ilog2() - divisor.ilog2());
    }
    dividend
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_irreducible_polynomials_are_as_many_as_gauss_counted() {
        let count = |degree: u32| {
            (1 << degree..2 << degree).filter(|&it| Notation::modulo(it).is_ok()).count()
        };
        assert_eq!([1, 2, 4, 8].map(count), [2, 1, 3, 30]);
        assert_eq!(Notation::modulo(POLYNOMIAL.into()).unwrap(), Notation::plain());
    }

    #[test]
    fn the_embedding_keeps_products() {
        for polynomial in [0b111, 0x13, 0x19, 0x1F, 0x11B, 0x187, 0x1100B, 0x1002D] {
            let notation = Notation::modulo(polynomial).unwrap();
            let (scalars, size) = (Scalars::of(notation.field), notation.elements.len() as u32);
            assert!(notation.elements.iter().all_unique());
            for (a, b) in (0..2000u32).map(|it| (it * 7919 % size, (it * 104_729 + it / 16) % size))
            {
                let carryless = (0..16).fold(0, |sum, bit| sum ^ ((a << bit) * (b >> bit & 1)));
                let [a, b, product] = [a, b, remainder(carryless, polynomial)]
                    .map(|it| notation.elements[it as usize]);
                assert_eq!(scalars.times(a, b), product, "{polynomial:#X}");
            }
        }
    }
}
