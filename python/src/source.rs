//! Scenarios and codes, as Python gives them.

use std::path::PathBuf;

use pyo3::prelude::*;
use regensim::code::Draft;
use regensim::gf::Kernel;
use regensim::repair::Planner;
use regensim::scenario;

use crate::error::bad_input;
use crate::work::patiently;

/// JSON as bytes, or where to find it.
#[derive(FromPyObject)]
pub enum Written {
    Json(pyo3::pybacked::PyBackedBytes),
    Path(PathBuf),
}

/// A scenario with what is laid over it.
#[pyclass(frozen, module = "regensim._native")]
pub struct Source(pub scenario::Source);

#[pymethods]
impl Source {
    #[new]
    fn new(
        py: Python<'_>,
        scenario: Written,
        overrides: Vec<(String, String)>,
        code: Option<String>,
    ) -> PyResult<Self> {
        let source = py.detach(|| match scenario {
            Written::Json(json) => scenario::Source::read("scenario", &json[..]),
            Written::Path(path) => scenario::Source::open(path),
        });
        let source = code.into_iter().fold(source.map_err(bad_input)?, scenario::Source::with_code);
        Ok(Self(
            overrides
                .into_iter()
                .fold(source, |source, (key, value)| source.with_override(key, value)),
        ))
    }
}

/// Raises unless `json` has the form of a code. Gives its number of nodes, and any warning.
#[pyfunction]
pub fn check_code(py: Python<'_>, json: &str) -> PyResult<(usize, Option<String>)> {
    patiently(py, &None, || {
        let draft = Draft::from_json("the code", json).map_err(bad_input)?;
        Ok((draft.n(), draft.warning().map(str::to_owned)))
    })
}

impl Source {
    pub fn planned(&self) -> PyResult<(scenario::Scenario, Planner)> {
        let scenario = self.0.parse().map_err(bad_input)?;
        let planner = scenario.planner(Kernel::default()).map_err(bad_input)?;
        Ok((scenario, planner))
    }
}

/// What all nodes together keep of `file`.
pub fn stored_bytes(planner: &Planner, file: &[u8]) -> u128 {
    file.len().div_ceil(planner.file_symbols()) as u128 * u128::from(planner.system().total_alpha())
}
