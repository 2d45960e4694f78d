//! Nodes to fail and repair by hand. They are counted from 0 here.

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use regensim::NodeId;
use regensim::repair::Sources;
use regensim::sim::{self, SimError, Streams};
use regensim::system::Shape;
use serde_json::json;

use crate::error::{bad_input, check_memory};
use crate::source::{Source, stored_bytes};
use crate::work::patiently;

/// A step is planned before it changes any node, so one that is cancelled leaves them as they were.
#[pyclass(frozen, module = "regensim._native")]
pub struct Cluster(Mutex<sim::Cluster>);

#[pymethods]
impl Cluster {
    #[new]
    fn new(py: Python<'_>, source: &Source) -> PyResult<Self> {
        patiently(py, &None, || {
            let (scenario, planner) = source.planned()?;
            let streams = Streams::new(scenario.seed(), 0);
            Ok(Self(Mutex::new(sim::Cluster::new(&planner, scenario.helper_policy(), streams))))
        })
    }

    fn copy(&self, py: Python<'_>) -> Self {
        Self(Mutex::new(self.at_once(py, |cluster| cluster.clone())))
    }

    /// What does not change, as JSON.
    fn describe(&self, py: Python<'_>) -> String {
        self.at_once(py, |cluster| {
            let planner = cluster.planner();
            let (system, code) = (planner.system(), planner.code());
            let names: Vec<_> = system.nodes().iter().map(|node| &node.name).collect();
            json!({ "system": system, "names": names, "code": code, "file_symbols": planner.file_symbols() })
                .to_string()
        })
    }

    /// The guarantee so far, as JSON.
    fn assurance(&self, py: Python<'_>) -> String {
        self.at_once(py, |cluster| json!(cluster.assurance()).to_string())
    }

    /// The node's coefficients end to end, unless it has failed.
    fn rows(&self, py: Python<'_>, index: usize) -> Option<Vec<u8>> {
        self.at_once(py, |cluster| {
            let node = cluster.planner().system().id(index.checked_add(1)?)?;
            Some(cluster.holdings().get(node)?.rows().flatten().copied().collect())
        })
    }

    fn live(&self, py: Python<'_>) -> Vec<usize> {
        self.at_once(py, |cluster| {
            cluster.holdings().live().iter().map(|node| node.index()).collect()
        })
    }

    fn fail(&self, py: Python<'_>, index: usize) -> PyResult<()> {
        self.at_once(py, |cluster| cluster.fail(NodeId::from_index(index))).map_err(bad_input)
    }

    fn store(&self, py: Python<'_>, file: &[u8]) -> PyResult<()> {
        let stored = self.at_once(py, |cluster| stored_bytes(cluster.planner(), file));
        check_memory(stored + 2 * file.len() as u128)?;
        self.step(py, |cluster| cluster.store(file.to_vec()).map(drop))
    }

    /// The plan, as JSON.
    fn repair(
        &self,
        py: Python<'_>,
        index: usize,
        helpers: Option<Vec<usize>>,
    ) -> PyResult<String> {
        self.step(py, |cluster| {
            let node = NodeId::from_index(index);
            if cluster.planner().shape() != Shape::Star {
                let repair = cluster.repair_as_graph(node, helpers.map(ids).as_deref())?;
                let mut keys = json!(repair.plan);
                keys["certified"] = repair.certified.into();
                keys["symbols_sent"] = repair.plan.symbols_sent().into();
                return Ok(keys.to_string());
            }
            let repair = match helpers {
                Some(helpers) => cluster.repair_from(node, &Sources::Helpers(ids(helpers)))?,
                None => cluster.repair(node)?,
            };
            let mut keys = json!(repair.plan);
            keys["certified"] = repair.certified.into();
            keys["symbols_sent"] = repair.received.row_count().into();
            Ok(keys.to_string())
        })
    }

    fn rank(&self, py: Python<'_>, indices: Vec<usize>) -> PyResult<usize> {
        self.step(py, |cluster| cluster.rank(&ids(indices)))
    }

    fn collect(&self, py: Python<'_>, indices: Vec<usize>) -> PyResult<Vec<u8>> {
        self.step(py, |cluster| cluster.collect(&ids(indices)))
    }
}

impl Cluster {
    fn with<T>(&self, work: impl FnOnce(&mut sim::Cluster) -> T) -> T {
        work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn at_once<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sim::Cluster) -> T + Send,
    ) -> T {
        py.detach(|| self.with(work))
    }

    fn step<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut sim::Cluster) -> Result<T, SimError> + Send,
    ) -> PyResult<T> {
        patiently(py, &None, || self.with(work).map_err(bad_input))
    }
}

fn ids(indices: Vec<usize>) -> Vec<NodeId> {
    indices.into_iter().map(NodeId::from_index).collect()
}
