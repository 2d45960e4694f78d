//! Linear algebra over GF(2^8): the field, matrices, elimination and the SIMD kernels.
//!
//! Shapes that do not fit together are a bug in the caller and panic, as slice indexing does.
//! [`crate::codec`] is the layer that takes untrusted symbols and returns errors.

mod echelon;
mod field;
#[allow(unsafe_code)]
mod kernel;
mod matrix;
mod spans;
mod window;

pub use echelon::Echelon;
pub use field::POLYNOMIAL;
pub use kernel::{Kernel, KernelError};
pub use matrix::Matrix;
pub(crate) use spans::Spans;
pub(crate) use window::WindowRanker;

#[cfg(test)]
pub(crate) mod reference;
