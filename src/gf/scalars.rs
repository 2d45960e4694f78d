//! Single elements of GF(2^8) or GF(2^16) as numbers, with arithmetic by tables of logarithms.
//!
//! The kernels work on whole rows. This is for the few places that must look at each element.

use std::sync::LazyLock;

use itertools::Itertools;

use super::{Field, Kernel, Matrix, element};

/// An element, with its first piece as the low byte.
pub(crate) type Scalar = u16;

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Scalars {
    field: Field,
    /// The powers of a primitive element, twice over, so that no sum of logarithms need be reduced.
    powers: Vec<Scalar>,
    logarithms: Vec<u16>,
}

static BYTES: LazyLock<Scalars> =
    LazyLock::new(|| Scalars::new(Field::BYTE, |a, b| element::times(a as u8, b as u8).into()));

static PAIRS: LazyLock<Scalars> = LazyLock::new(|| {
    let field = Field::with_bits(16).expect("it is one of the fields");
    let x = Matrix::from_rows_in(field, 1, [&[0, 1][..]]);
    let square = x.times(&x, Kernel::PORTABLE);
    Scalars::new(field, |a, b| {
        let ([a0, a1], [b0, b1], times) = (a.to_le_bytes(), b.to_le_bytes(), element::times);
        let [low, high] = [0, 1].map(|piece| times(times(a1, b1), square.row(0)[piece]));
        Scalar::from_le_bytes([low ^ times(a0, b0), high ^ times(a0, b1) ^ times(a1, b0)])
    })
});

impl Scalars {
    /// Those of `field`, or of GF(2^8) if it lies within that.
    ///
    /// # Panics
    ///
    /// If it is larger than GF(2^16).
    pub fn of(field: Field) -> &'static Self {
        assert!(field.pieces() <= 2, "no tables are kept for {field}");
        if field.pieces() == 1 { &BYTES } else { &PAIRS }
    }

    fn new(field: Field, times: impl Fn(Scalar, Scalar) -> Scalar) -> Self {
        let units = (1 << field.bits()) - 1;
        let cycle = |base| {
            let next = |&power: &Scalar| Some(times(power, base)).filter(|&next| next != 1);
            std::iter::successors(Some(1), next).collect_vec()
        };
        let powers =
            (2..).map(cycle).find(|cycle| cycle.len() == units).expect("some element is primitive");
        let mut logarithms = vec![0; units + 1];
        for (exponent, &power) in powers.iter().enumerate() {
            logarithms[usize::from(power)] = exponent as u16;
        }
        Self { field, powers: powers.repeat(2), logarithms }
    }

    pub fn field(&self) -> Field {
        self.field
    }

    /// Every element, from 0.
    pub fn all(&self) -> impl Iterator<Item = Scalar> + use<> {
        0..=(self.logarithms.len() - 1) as Scalar
    }

    pub fn times(&self, a: Scalar, b: Scalar) -> Scalar {
        if a == 0 || b == 0 { 0 } else { self.powers[self.logarithm(a) + self.logarithm(b)] }
    }

    /// `a` over `b`, which is not 0.
    pub fn over(&self, a: Scalar, b: Scalar) -> Scalar {
        let units = self.logarithms.len() - 1;
        if a == 0 { 0 } else { self.powers[self.logarithm(a) + units - self.logarithm(b)] }
    }

    /// The elements of a matrix's row.
    pub fn read(&self, row: &[u8]) -> Vec<Scalar> {
        let scalar =
            |bytes: &[u8]| bytes.iter().rfold(0, |high, &byte| high << 8 | Scalar::from(byte));
        row.chunks(self.field.pieces()).map(scalar).collect()
    }

    /// The bytes of a matrix's row.
    pub fn write(&self, row: impl IntoIterator<Item = Scalar>) -> Vec<u8> {
        row.into_iter()
            .flat_map(|it| it.to_le_bytes().into_iter().take(self.field.pieces()))
            .collect()
    }

    fn logarithm(&self, unit: Scalar) -> usize {
        self.logarithms[usize::from(unit)].into()
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn products_are_those_of_matrices() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        for field in [8, 16].map(|bits| Field::with_bits(bits).unwrap()).repeat(500) {
            let [a, b] = [(); 2].map(|()| Matrix::random_in(field, 1, 1, rng));
            let (product, scalars) = (a.times(&b, Kernel::default()), Scalars::of(field));
            let [a, b, product] = [a, b, product].map(|it| scalars.read(it.row(0))[0]);
            assert_eq!(scalars.times(a, b), product);
            assert!(b == 0 || scalars.over(product, b) == a);
        }
    }
}
