//! The keys of a code's file that say what its numbers mean.
//!
//! A verdict reached in one field says nothing of the same numbers in another, so no field is ever
//! guessed. A transcript names the field of its run, but writes its elements out over GF(2^8).

use serde_json::value::RawValue;

use super::CodeError;
use super::notation::{DEGREES, Notation, usual_polynomial};
use crate::gf::{Field, Matrix, POLYNOMIAL, element};

/// No value that says anything of a field is longer.
const MAX_VALUE_BYTES: usize = 200;
const FIELDS: &str = "codes here are over GF(2), GF(4), GF(16), GF(2^8) or GF(2^16)";

/// The keys as they were written.
pub(super) struct FieldKeys<'a> {
    pub polynomial: Option<&'a RawValue>,
    pub field_bits: Option<&'a RawValue>,
    pub modulus: Option<&'a RawValue>,
    pub pieces: Option<&'a RawValue>,
    pub symbols: Option<&'a RawValue>,
    /// The number of elements, under any of the names that people try.
    pub order: Option<&'a RawValue>,
}

/// What the keys say.
pub(super) struct Meaning {
    pub notation: Notation,
    /// The field that was named, and the degree of the subfield in which all numbers must then lie.
    restriction: Option<(Field, u32)>,
}

impl FieldKeys<'_> {
    pub fn meaning(&self) -> Result<Meaning, CodeError> {
        if let Some(order) = self.order {
            return Err(refuse_order(&text(order)));
        }
        let (field, polynomial) = (self.field()?, self.polynomial()?);
        let plain = |restriction| Ok(Meaning { notation: Notation::plain(), restriction });
        let modulo = |polynomial, restriction| {
            Ok(Meaning { notation: Notation::modulo(polynomial)?, restriction })
        };
        let is_ours = polynomial.is_none_or(|it| it == u32::from(POLYNOMIAL));
        if is_ours && field.is_some_and(|field| self.is_in_pieces_of(field)) {
            return plain(None);
        }
        self.check_no_pieces(is_ours && field.is_none_or(|it| it.pieces() == 1))?;
        match (field, polynomial) {
            (None | Some(Field::BYTE), _) if is_ours => plain(None),
            (Some(field), Some(_)) if is_ours && field < Field::BYTE => {
                plain(Some((field, field.bits())))
            }
            (Some(field), _) if !DEGREES.contains(&field.bits()) => {
                Err(CodeError::malformed(format!(
                    "its `field_bits` says {field}, and {FIELDS}; give `field_bits` 1, 2, 4, 8 or 16"
                )))
            }
            (Some(field), Some(polynomial)) if field.bits() != polynomial.ilog2() => {
                Err(CodeError::malformed(format!(
                    "its `field_bits` says {field}, and its polynomial {polynomial:#X} has degree {}; \
                 give one of degree {}, with its leading term, such as {:#X}",
                    polynomial.ilog2(),
                    field.bits(),
                    usual_polynomial(field.bits())
                )))
            }
            (_, Some(polynomial)) if DEGREES.contains(&polynomial.ilog2()) => {
                modulo(polynomial, None)
            }
            (_, Some(polynomial)) => Err(CodeError::malformed(format!(
                "its polynomial {polynomial:#X} has degree {}, and {FIELDS}; give one of degree 1, 2, 4, 8 or 16, with its leading term, and with 0b before it if it is in binary",
                polynomial.ilog2()
            ))),
            // These fields have one polynomial each. In the others, only 0 and 1 mean the same under all.
            (Some(field), None) if field.bits() <= 2 => {
                modulo(usual_polynomial(field.bits()), None)
            }
            (Some(field), None) if field > Field::BYTE => Err(needs_polynomial(field)),
            (field, None) => plain(field.map(|field| (field, 1))),
        }
    }

    fn field(&self) -> Result<Option<Field>, CodeError> {
        let field = |bits| {
            whole(bits).and_then(|bits| Field::with_bits(bits).ok()).ok_or_else(|| {
                CodeError::malformed(format!(
                    "its `field_bits` names no field that can be read; {FIELDS}, so give 1, 2, 4, 8 or 16"
                ))
            })
        };
        self.field_bits.map(field).transpose()
    }

    fn polynomial(&self) -> Result<Option<u32>, CodeError> {
        let read = |written| {
            polynomial(&text(written)).filter(|&it| it > 1).ok_or_else(|| {
                CodeError::malformed("its `polynomial` cannot be read; write it as 283, \"0x11B\" or \"x^8 + x^4 + x^3 + x + 1\"")
            })
        };
        self.polynomial.map(read).transpose()
    }

    /// Whether the keys are those of a transcript in a large `field`.
    fn is_in_pieces_of(&self, field: Field) -> bool {
        field.modulus().is_some_and(|ours| self.modulus.map(text) == Some(hex::encode(ours)))
            && self.pieces.and_then(whole) == Some(field.pieces() as u32)
    }

    /// Outside such a transcript, `modulus` and `pieces` may only repeat what holds for bytes.
    fn check_no_pieces(&self, is_over_our_bytes: bool) -> Result<(), CodeError> {
        if self.modulus.is_some_and(|it| !(is_over_our_bytes && is_our_polynomial(&text(it)))) {
            return Err(CodeError::malformed(format!(
                "its `modulus` is not {POLYNOMIAL:#X}, nor that of a transcript; name the field by `field_bits` and `polynomial`, and leave `modulus` out"
            )));
        }
        if self.pieces.is_some_and(|pieces| whole(pieces) != Some(1)) {
            return Err(CodeError::malformed(
                "its `pieces` is not 1, as it is in GF(2^8); leave it out, or give the `field_bits` and `modulus` of a transcript",
            ));
        }
        Ok(())
    }

    /// Checks `symbols` against the `width` of the rows. Where it is no number, it only names them.
    pub fn check_width(&self, width: usize) -> Result<(), CodeError> {
        if self.symbols.is_some_and(|symbols| text(symbols).starts_with("gf")) {
            return Err(CodeError::malformed(
                "its `symbols` names a field; give their number there, and the field as `field_bits`",
            ));
        }
        let Some(symbols) = self.symbols.and_then(whole) else { return Ok(()) };
        let pieces = self.pieces.and_then(whole).unwrap_or(1);
        if [symbols.into(), u64::from(symbols) * u64::from(pieces)].contains(&(width as u64)) {
            return Ok(());
        }
        Err(CodeError::malformed(format!(
            "its `symbols` is {symbols}, and its rows have {width} coefficients; give every row one for each symbol of the file"
        )))
    }
}

impl Meaning {
    /// Checks that the numbers in `matrices` lie in the subfield that they must, if any.
    pub fn check<'m>(
        &self,
        matrices: impl IntoIterator<Item = &'m Matrix>,
    ) -> Result<(), CodeError> {
        let Some((field, degree)) = self.restriction else { return Ok(()) };
        // The elements of GF(2^degree) are those that so many squarings give back.
        let is_element =
            |&byte: &u8| (0..degree).fold(byte, |it, _| element::times(it, it)) == byte;
        if matrices.into_iter().flat_map(Matrix::rows).flatten().all(is_element) {
            Ok(())
        } else {
            Err(needs_polynomial(field))
        }
    }
}

fn needs_polynomial(field: Field) -> CodeError {
    CodeError::malformed(format!(
        "its `field_bits` says {field}, whose numbers need a `polynomial` of degree {}; give that of their source, which is often \"{:#X}\"",
        field.bits(),
        usual_polynomial(field.bits())
    ))
}

/// Says what to write in place of a field's size, or why no such field can be had.
fn refuse_order(written: &str) -> CodeError {
    let inner = written.trim_start_matches("gf(").trim_end_matches(')');
    let order = match inner.split_once('^') {
        Some((base, power)) => base
            .parse::<u32>()
            .ok()
            .zip(power.parse().ok())
            .and_then(|(it, power)| it.checked_pow(power)),
        None => inner.parse().ok(),
    };
    CodeError::malformed(match order {
        Some(order) if order > 2 && order % 2 == 1 => format!(
            "GF({order}) would have an odd characteristic, as a prime field has, and bytes are no vector space over such a field; \
             {FIELDS}, so take the same construction over one of those"
        ),
        _ => format!("{FIELDS}; name the field by `field_bits` and `polynomial` alone"),
    })
}

/// A short value in lower case, without quotes or spaces. A long one is cut.
fn text(value: &RawValue) -> String {
    let written = &value.get()[..value.get().floor_char_boundary(MAX_VALUE_BYTES)];
    written.replace(['"', ' '], "").to_lowercase()
}

/// A whole number, in quotes or not.
fn whole(value: &RawValue) -> Option<u32> {
    let number: f64 = text(value).parse().ok()?;
    (f64::from(number as u32) == number).then_some(number as u32)
}

/// A polynomial over GF(2): as a number in decimal, hex or binary, or as a sum of powers of x.
fn polynomial(text: &str) -> Option<u32> {
    let term = |term: &str| match term {
        "1" => Some(1),
        "x" => Some(2),
        _ => 1u32.checked_shl(term.strip_prefix("x^")?.parse().ok()?),
    };
    match text.split_at_checked(2) {
        Some(("0x", digits)) => u32::from_str_radix(digits, 16).ok(),
        Some(("0b", digits)) => u32::from_str_radix(digits, 2).ok(),
        _ => text
            .parse()
            .ok()
            .or_else(|| text.split('+').try_fold(0, |sum, it| Some(sum ^ term(it)?))),
    }
}

/// Whether `text` is 0x11D, in any of the ways that it is commonly written.
fn is_our_polynomial(text: &str) -> bool {
    let digits = text.trim_start_matches("0x").trim_start_matches("0b").trim_start_matches('0');
    ["11d", "100011101"].contains(&digits) || polynomial(digits) == Some(POLYNOMIAL.into())
}
