//! The program's commands.
//!
//! [`experiment`] runs any experiment of the library's list. Only those that take more than a
//! scenario, or give more than a result, have a function of their own.

use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use regensim::capacity::Analysis;
use regensim::gf::Kernel;
use regensim::report::{Report, Transcript, to_html, write_records};
use regensim::sim;
use regensim::study::throughput::{self, ThroughputError, Workload};
use regensim::study::{self, Assessment, Experiment, Point, RunError, Sweep, Variation};

use crate::error::{bad_input, fault};
use crate::outcome::Outcome;
use crate::source::{Source, Written};
use crate::work::{Progress, patiently};

/// Each experiment's name, the list in its result that gives a data frame's rows, and its line of help.
#[pyfunction]
pub fn experiments() -> Vec<(&'static str, Option<&'static str>, Option<&'static str>)> {
    let described = |experiment: &Experiment| {
        (experiment.name(), experiment.rows(), experiment.command().map(|command| command.about))
    };
    Experiment::ALL.iter().map(described).collect()
}

#[pyfunction]
pub fn experiment(
    py: Python<'_>,
    source: &Source,
    progress: Progress,
    name: &str,
) -> PyResult<Outcome> {
    let experiment: Experiment = name.parse().map_err(bad_input)?;
    patiently(py, &progress, || {
        let scenario = experiment.parse(&source.0).map_err(bad_input)?;
        match experiment.run(&scenario, Kernel::default()) {
            Ok(result) => Outcome::of(result, scenario),
            Err(RunError::Scenario(error)) => Err(bad_input(error)),
            Err(RunError::WrongBytes(error)) => Err(fault(error)),
        }
    })
}

#[pyfunction]
pub fn bounds(
    py: Python<'_>,
    source: &Source,
    progress: Progress,
    tradeoff: bool,
    sensitivity: bool,
) -> PyResult<Outcome> {
    patiently(py, &progress, || {
        let scenario = source.0.parse().map_err(bad_input)?;
        let mut settings = scenario.analysis_settings();
        settings.tradeoff = tradeoff;
        settings.sensitivity = sensitivity;
        Outcome::of(Arc::new(Analysis::of(scenario.system(), &settings)), scenario)
    })
}

#[pyfunction]
pub fn compare(
    py: Python<'_>,
    source: &Source,
    progress: Progress,
    codes: Vec<Written>,
) -> PyResult<Outcome> {
    patiently(py, &progress, || {
        let scenario = Experiment::Compare.parse(&source.0).map_err(bad_input)?;
        let kernel = Kernel::default();
        let read = |code: &Written| match code {
            Written::Json(json) => scenario.parse_code(&String::from_utf8_lossy(json), kernel),
            Written::Path(path) => scenario.read_code(path, kernel),
        };
        let others = codes.iter().map(read).collect::<Result<_, _>>().map_err(bad_input)?;
        Outcome::of(Arc::new(study::compare(&scenario, others, kernel)), scenario)
    })
}

/// `run`, and its transcript as JSON.
#[pyfunction]
pub fn run_with_transcript(
    py: Python<'_>,
    source: &Source,
    progress: Progress,
) -> PyResult<(Outcome, Vec<u8>)> {
    patiently(py, &progress, || {
        let (scenario, planner) = source.planned()?;
        let (settings, mut json) =
            (scenario.run_settings(&planner).map_err(bad_input)?, Vec::new());
        let mut transcript = Transcript::new(scenario.system(), &mut json);
        let result = sim::run(&planner, &settings, |event| transcript.record(event));
        let result = result.map_err(|error| bad_input(scenario.explain(&error)))?;
        transcript.finish()?;
        result.verdict().map_err(fault)?;
        Ok((Outcome::of(Arc::new(result), scenario)?, json))
    })
}

#[pyfunction]
pub fn code(py: Python<'_>, source: &Source, progress: Progress) -> PyResult<Outcome> {
    patiently(py, &progress, || {
        let scenario = source.0.parse().map_err(bad_input)?;
        scenario.require_stars("`code` counts repairs").map_err(bad_input)?;
        let planner = scenario.planner(Kernel::default()).map_err(bad_input)?;
        let assessment = Assessment::of(&planner, scenario.seed());
        let assessment = assessment.map_err(|error| bad_input(scenario.explain(&error.into())))?;
        Outcome::of(Arc::new(assessment), scenario)
    })
}

/// With no `sources`, it measures the standard shapes.
#[pyfunction]
pub fn bench(
    py: Python<'_>,
    sources: Vec<Py<Source>>,
    progress: Progress,
    milliseconds: u64,
) -> PyResult<Outcome> {
    patiently(py, &progress, || {
        let (mut first, mut workloads) = (None, Vec::new());
        for source in &sources {
            let (scenario, planner) = source.get().planned()?;
            let file_bytes = scenario.run_settings(&planner).map_err(bad_input)?.file.len();
            workloads.push(Workload::new(&planner, file_bytes));
            first.get_or_insert(scenario);
        }
        let (time_each, kernels) =
            (Duration::from_millis(milliseconds), Vec::from_iter(Kernel::available()));
        let measured = match workloads.len() {
            0 => throughput::measure(&Workload::standard(), &kernels, time_each, &|_, _| {}),
            1 => throughput::measure(&workloads, &kernels, time_each, &|_, _| {}),
            _ => throughput::measure_codes(&workloads, Kernel::default(), time_each),
        };
        let measured = measured.map_err(|error| match error {
            ThroughputError::WrongBytes(_) => fault(error),
            _ => bad_input(error),
        })?;
        Outcome::of(Arc::new(measured), first)
    })
}

#[pyfunction]
pub fn design(py: Python<'_>, source: &Source, progress: Progress) -> PyResult<Outcome> {
    patiently(py, &progress, || {
        let scenario = source.0.parse_to_design().map_err(bad_input)?;
        let design = scenario.design(false).map_err(bad_input)?;
        let plan = Some(scenario.plan_text(&design));
        let outcome = Outcome::of(Arc::new(design), scenario.clone())?;
        // Only the page has the curve, which takes many more solutions.
        let page = move |call: &str| {
            Ok(to_html(&scenario.design(true).map_err(bad_input)?, Some(&scenario), call))
        };
        Ok(Outcome { plan, page: Box::new(page), ..outcome })
    })
}

/// A varied key's values: as text that `--vary` takes, or one by one.
#[derive(FromPyObject)]
pub enum Values {
    Written(String),
    Listed(Vec<String>),
}

#[pyfunction]
pub fn sweep(
    py: Python<'_>,
    source: &Source,
    progress: Progress,
    command: &str,
    vary: Vec<(String, Values)>,
    in_step: bool,
) -> PyResult<Outcome> {
    let variation = |(key, values)| match values {
        Values::Written(text) => format!("{key}={text}").parse().map_err(bad_input),
        Values::Listed(values) => Ok(Variation::new(key, values)),
    };
    let variations = vary.into_iter().map(variation).collect::<PyResult<_>>()?;
    let plan = if in_step { Sweep::in_step } else { Sweep::grid };
    let sweep = plan(command.parse().map_err(bad_input)?, variations).map_err(bad_input)?;
    patiently(py, &progress, || {
        let swept = sweep.run(&source.0, Kernel::default(), &|_, _| {});
        let errors: Option<Vec<_>> = swept.points.iter().map(Point::error).collect();
        if let Some([first, ..]) = errors.as_deref() {
            return Err(bad_input(format!("no point is valid; at the first, {first}")));
        }
        let mut json = Vec::new();
        write_records(&swept, &mut json)?;
        Ok(Outcome {
            json: String::from_utf8(json).map_err(fault)?,
            text: swept.summary().to_string(),
            plan: None,
            page: Box::new(move |call| Ok(to_html(&swept, swept.scenario.as_ref(), call))),
        })
    })
}
