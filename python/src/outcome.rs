//! A result, in the forms that the program prints.

use pyo3::prelude::*;
use regensim::scenario::Scenario;
use regensim::study;

use crate::error::fault;
use crate::work::patiently;

type Page = dyn Fn(&str) -> PyResult<String> + Send + Sync;

/// A result as JSON and as text, and the means to make its page.
#[pyclass(frozen, module = "regensim._native")]
pub struct Outcome {
    #[pyo3(get)]
    pub json: String,
    #[pyo3(get)]
    pub text: String,
    /// For `design`, the plan as a scenario.
    #[pyo3(get)]
    pub plan: Option<String>,
    pub page: Box<Page>,
}

impl Outcome {
    pub fn of(result: study::Outcome, scenario: impl Into<Option<Scenario>>) -> PyResult<Self> {
        let scenario = scenario.into();
        Ok(Self {
            json: result.stamped_json(scenario.as_ref()).map_err(fault)?.to_string(),
            text: result.text(),
            plan: None,
            page: Box::new(move |call| Ok(result.page(scenario.as_ref(), call))),
        })
    }
}

#[pymethods]
impl Outcome {
    /// The report, which shows `call` as what made it.
    fn html(&self, py: Python<'_>, call: &str) -> PyResult<String> {
        patiently(py, &None, || (self.page)(call))
    }
}
