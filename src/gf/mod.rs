//! Linear algebra over GF(2^8), its subfields and its extensions, and the SIMD kernels.
//!
//! Shapes that do not fit together are a bug in the caller and panic, as slice indexing does.
//! [`crate::codec`] is the layer that takes untrusted symbols and returns errors.

mod blocked;
mod circuit;
mod echelon;
pub(crate) mod element;
mod extension;
mod field;
#[allow(unsafe_code)]
mod kernel;
mod matrix;
mod modulus;
mod prepared;
mod scalars;
mod spans;
mod tables;
#[cfg(test)]
mod tests;
mod transform;
mod transpose;
mod units;
mod window;

pub(crate) use circuit::{Circuit, Wire};
pub use echelon::Echelon;
pub use field::{Field, FieldError};
pub use kernel::{Kernel, KernelError};
pub use matrix::Matrix;
pub(crate) use prepared::Prepared;
pub(crate) use scalars::{Scalar, Scalars};
pub(crate) use spans::Spans;
pub use tables::POLYNOMIAL;
pub use transform::Transform;
pub(crate) use units::UnitSplit;
pub(crate) use window::{Picks, WindowRanker};

#[cfg(test)]
pub(crate) mod reference;
