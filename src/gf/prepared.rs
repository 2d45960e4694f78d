//! A matrix that may carry a faster way to apply it.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::{Field, Kernel, Matrix, Transform};

/// It compares and serializes as its matrix alone.
#[derive(Debug, Clone)]
pub(crate) struct Prepared {
    matrix: Matrix,
    /// Only over GF(2^8), where it applies to rows of coefficients as it does to bytes.
    transform: Option<Arc<Transform>>,
}

impl Prepared {
    pub fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    /// The faster way, if it has one for `kernel`.
    pub fn transform(&self, kernel: Kernel) -> Option<&Transform> {
        self.transform.as_deref().filter(|transform| transform.kernel().name() == kernel.name())
    }

    /// Lays out the tables of `kernel` now, for a matrix that is to be applied many times.
    pub fn prepare(&mut self, kernel: Kernel) {
        if self.matrix.field() == Field::BYTE && self.transform(kernel).is_none() {
            self.transform = Some(Arc::new(Transform::new(&self.matrix, kernel)));
        }
    }
}

impl From<Matrix> for Prepared {
    fn from(matrix: Matrix) -> Self {
        Self { matrix, transform: None }
    }
}

impl From<Transform> for Prepared {
    fn from(transform: Transform) -> Self {
        Self { matrix: transform.multiplied_out(), transform: Some(Arc::new(transform)) }
    }
}

impl PartialEq for Prepared {
    fn eq(&self, other: &Self) -> bool {
        self.matrix == other.matrix
    }
}

impl Eq for Prepared {}

impl Serialize for Prepared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.matrix.serialize(serializer)
    }
}
