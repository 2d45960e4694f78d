//! The calls into ISA-L.

use erasure_isa_l_sys as sys;
use regensim::gf::Matrix;

/// Which of ISA-L's routines to run.
#[derive(Clone, Copy)]
pub enum Code {
    /// Whatever it picks for this CPU.
    Best,
    /// Its AVX2 code without GFNI. The caller has checked for AVX2.
    #[cfg(target_arch = "x86_64")]
    Avx2,
}

/// A product's coefficients and its tables.
pub struct Product {
    coefficients: Vec<u8>,
    tables: Vec<u8>,
    /// Inputs and outputs.
    shape: (usize, usize),
    code: Code,
    /// The rows' addresses, kept so that no call allocates.
    sources: Vec<*mut u8>,
    targets: Vec<*mut u8>,
}

impl Product {
    pub fn new(matrix: &Matrix, code: Code) -> Self {
        let coefficients: Vec<u8> = matrix.rows().flatten().copied().collect();
        let (tables, shape) =
            (vec![0; 32 * coefficients.len()], (matrix.column_count(), matrix.row_count()));
        let mut product =
            Self { tables, coefficients, shape, code, sources: Vec::new(), targets: Vec::new() };
        product.set_up();
        product
    }

    /// Works the tables out, as a user does once for each matrix.
    pub fn set_up(&mut self) {
        let init = match self.code {
            Code::Best => sys::ec_init_tables,
            #[cfg(target_arch = "x86_64")]
            Code::Avx2 => sys::ec_init_tables_base,
        };
        let (inputs, outputs) = (self.shape.0 as i32, self.shape.1 as i32);
        // SAFETY: there are 32 bytes of table per coefficient.
        unsafe { init(inputs, outputs, self.coefficients.as_mut_ptr(), self.tables.as_mut_ptr()) }
    }

    /// Multiplies `chunk_bytes` columns at a time.
    pub fn multiply(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]], chunk_bytes: usize) {
        let length = inputs[0].len();
        assert_eq!(self.shape, (inputs.len(), outputs.len()));
        assert!(
            inputs
                .iter()
                .map(|row| row.len())
                .chain(outputs.iter().map(|row| row.len()))
                .all(|len| len == length)
        );
        let (k, rows, tables) =
            (inputs.len() as i32, outputs.len() as i32, self.tables.as_mut_ptr());
        let Self { sources, targets, .. } = self;
        sources.clear();
        sources.extend(inputs.iter().map(|row| row.as_ptr().cast_mut()));
        targets.clear();
        targets.extend(outputs.iter_mut().map(|row| row.as_mut_ptr()));
        let encode = match self.code {
            Code::Best => sys::ec_encode_data,
            #[cfg(target_arch = "x86_64")]
            Code::Avx2 => sys::ec_encode_data_avx2,
        };
        // SAFETY: the tables are set up, every chunk lies within every row, and ISA-L only reads the
        // sources.
        unsafe {
            for start in (0..length).step_by(chunk_bytes) {
                let bytes = chunk_bytes.min(length - start);
                encode(bytes as i32, k, rows, tables, sources.as_mut_ptr(), targets.as_mut_ptr());
                sources.iter_mut().chain(&mut *targets).for_each(|row| *row = row.add(bytes));
            }
        }
    }
}

/// The inverse of a square matrix, rows end to end.
pub fn inverse(mut elements: Vec<u8>, size: usize) -> Option<Vec<u8>> {
    assert_eq!(elements.len(), size * size);
    let mut inverse = vec![0; size * size];
    // SAFETY: both buffers hold size² bytes.
    let status =
        unsafe { sys::gf_invert_matrix(elements.as_mut_ptr(), inverse.as_mut_ptr(), size as i32) };
    (status == 0).then_some(inverse)
}
