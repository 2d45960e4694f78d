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

/// A product's coefficients and the space for its tables, allocated outside the timing.
pub struct Product {
    coefficients: Vec<u8>,
    tables: Vec<u8>,
    code: Code,
}

impl Product {
    pub fn new(coefficients: &Matrix, code: Code) -> Self {
        let coefficients: Vec<u8> = coefficients.rows().flatten().copied().collect();
        Self { tables: vec![0; 32 * coefficients.len()], coefficients, code }
    }

    /// Sets up the tables, then multiplies `chunk_bytes` columns at a time.
    pub fn multiply(&mut self, inputs: &[&[u8]], outputs: &mut [&mut [u8]], chunk_bytes: usize) {
        let length = inputs[0].len();
        assert_eq!(self.coefficients.len(), inputs.len() * outputs.len());
        assert!(
            inputs
                .iter()
                .map(|row| row.len())
                .chain(outputs.iter().map(|row| row.len()))
                .all(|len| len == length)
        );
        let (k, rows, tables) =
            (inputs.len() as i32, outputs.len() as i32, self.tables.as_mut_ptr());
        let mut sources: Vec<*mut u8> = inputs.iter().map(|row| row.as_ptr().cast_mut()).collect();
        let mut targets: Vec<*mut u8> = outputs.iter_mut().map(|row| row.as_mut_ptr()).collect();
        let (init, encode): (
            unsafe extern "C" fn(_, _, _, _),
            unsafe extern "C" fn(_, _, _, _, _, _),
        ) = match self.code {
            Code::Best => (sys::ec_init_tables, sys::ec_encode_data),
            #[cfg(target_arch = "x86_64")]
            Code::Avx2 => (sys::ec_init_tables_base, sys::ec_encode_data_avx2),
        };
        // SAFETY: there are 32 bytes of table per coefficient, every chunk lies within every row,
        // and ISA-L only reads the sources.
        unsafe {
            init(k, rows, self.coefficients.as_mut_ptr(), tables);
            for start in (0..length).step_by(chunk_bytes) {
                let bytes = chunk_bytes.min(length - start);
                encode(bytes as i32, k, rows, tables, sources.as_mut_ptr(), targets.as_mut_ptr());
                sources.iter_mut().chain(&mut targets).for_each(|row| *row = row.add(bytes));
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
