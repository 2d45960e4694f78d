//! A matrix to be applied to many stripes.

use itertools::Itertools;

use crate::gf::{Kernel, Matrix};

/// A matrix whose unit rows are applied as copies. They are most of an encode, and often of a decode.
pub(super) struct Transform {
    /// For each output, the input that it equals, if any.
    copies: Vec<Option<usize>>,
    /// The other rows.
    products: Matrix,
    kernel: Kernel,
}

impl Transform {
    pub fn new(matrix: &Matrix, kernel: Kernel) -> Self {
        let products = matrix.rows().filter(|row| unit_column(row).is_none());
        Self {
            copies: matrix.rows().map(unit_column).collect(),
            products: Matrix::from_rows(matrix.column_count(), products),
            kernel,
        }
    }

    pub fn apply<'a, 'b>(
        &self,
        inputs: impl Iterator<Item = &'a [u8]>,
        outputs: impl Iterator<Item = &'b mut [u8]>,
    ) {
        let (inputs, mut products) = (inputs.collect_vec(), Vec::new());
        for (output, copy) in outputs.zip_eq(&self.copies) {
            match copy {
                Some(input) => output.copy_from_slice(inputs[*input]),
                None => products.push(output),
            }
        }
        self.kernel.multiply(&self.products, &inputs, &mut products);
    }
}

/// The place of the 1 in a row that is otherwise 0.
pub(super) fn unit_column(row: &[u8]) -> Option<usize> {
    let column = row.iter().positions(|&element| element != 0).exactly_one().ok()?;
    (row[column] == 1).then_some(column)
}
