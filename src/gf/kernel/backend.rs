//! The generic algorithms, compiled for one instruction set.

use std::sync::OnceLock;

use super::eliminate::Elimination;
use super::ordered::OrderedTables;
use super::product::{Product, Weights};

pub(super) struct Backend {
    pub name: &'static str,
    pub vector_bytes: usize,
    pub is_supported: fn() -> bool,
    /// Whether it gave the right bytes here, once that has been tried.
    pub is_right: OnceLock<bool>,
    pub product: unsafe fn(&Product<'_>),
    pub tabled: Option<Tabled>,
    pub ordered: Option<Ordered>,
    pub eliminate: unsafe fn(Elimination<'_>) -> usize,
}

/// A second product, which builds tables for its matrix first.
pub(super) struct Tabled {
    /// Whether it is the faster for so many inputs, outputs and columns.
    pub pays: fn(usize, usize, usize) -> bool,
    pub product: unsafe fn(&Product<'_>),
}

/// The product for small matrices on long rows, whose tables can be kept from call to call.
#[derive(Clone, Copy)]
pub(super) struct Ordered {
    pub tables: fn(Weights<'_>) -> Option<OrderedTables>,
    pub product: unsafe fn(&Product<'_>, &OrderedTables),
}

/// Defines an [`Ordered`] for one vector type, with its CPU features on and these tile widths.
#[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), expect(unused_macros))]
macro_rules! ordered {
    ($vector:ty, $wide:literal, $narrow:literal, $features:literal) => {{
        #[target_feature(enable = $features)]
        unsafe fn product(
            job: &super::product::Product<'_>,
            tables: &super::ordered::OrderedTables,
        ) {
            // SAFETY: the caller checked the CPU, the job and the tables.
            unsafe { super::ordered::run::<$vector, $wide, $narrow>(job, tables) }
        }
        Some(super::backend::Ordered {
            tables: super::ordered::OrderedTables::new::<$vector>,
            product,
        })
    }};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(super) use ordered;

/// Defines a `static` [`Backend`]: the generic algorithms, compiled for one vector type
/// with its CPU features on and `$width` registers to a tile row.
macro_rules! backend {
    ($name:ident, $label:literal, $vector:ty, $width:literal, $tabled:expr, $ordered:expr, $detect:expr $(, $features:literal)?) => {
        pub(super) static $name: super::backend::Backend = {
            $(#[target_feature(enable = $features)])?
            unsafe fn product(job: &super::product::Product<'_>) {
                // SAFETY: the caller checked the CPU and the job.
                unsafe { super::product::run::<$vector, $width>(job) }
            }
            $(#[target_feature(enable = $features)])?
            unsafe fn eliminate(job: super::Elimination<'_>) -> usize {
                // SAFETY: the caller checked the CPU.
                unsafe { super::eliminate::run::<$vector>(job) }
            }
            super::backend::Backend {
                name: $label,
                vector_bytes: <$vector as super::vector::Vector>::BYTES,
                is_supported: || $detect,
                is_right: std::sync::OnceLock::new(),
                product,
                tabled: $tabled,
                ordered: $ordered,
                eliminate,
            }
        };
    };
}
pub(super) use backend;
