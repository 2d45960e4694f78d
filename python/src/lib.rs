//! The engine for Python. `regensim/_native.pyi` has the types, and the package beside it the interface.

mod cluster;
mod error;
mod experiments;
mod gf;
mod outcome;
mod shares;
mod source;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::cluster::Cluster;
    #[pymodule_export]
    use crate::error::InputError;
    #[pymodule_export]
    use crate::experiments::{
        bench, bounds, code, compare, design, experiment, experiments, run_with_transcript, sweep,
    };
    #[pymodule_export]
    use crate::gf::{inverse, multiply, null_space, rank, solve};
    #[pymodule_export]
    use crate::outcome::Outcome;
    #[pymodule_export]
    use crate::shares::{decode, encode, repair};
    #[pymodule_export]
    use crate::source::{Source, check_code};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
