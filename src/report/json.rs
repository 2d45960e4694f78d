//! A result as JSON.

use serde::Serialize;
use serde_json::Value;

use crate::scenario::Scenario;

#[derive(Serialize)]
struct Stamped<'a, T> {
    version: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    seed: Option<u64>,
    #[serde(flatten)]
    result: &'a T,
}

/// The result's keys, after the program's `version` and the scenario's `name` and `seed`.
///
/// # Errors
///
/// If the result does not serialise as a JSON object. Those of this crate all do.
pub fn to_json(result: &impl Serialize, scenario: Option<&Scenario>) -> serde_json::Result<Value> {
    let (name, seed) = scenario.map(|scenario| (scenario.name(), scenario.seed())).unzip();
    serde_json::to_value(Stamped { version: env!("CARGO_PKG_VERSION"), name, seed, result })
}
