//! A run's history as JSON, written as it happens so that memory stays flat.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use crate::gf::POLYNOMIAL;
use crate::sim::Event;
use crate::system::{NodeId, System};

/// Writes every matrix of a run, so that anyone can recheck it with their own arithmetic.
#[derive(Debug)]
pub struct Transcript<'a, W> {
    system: &'a System,
    out: W,
    /// It waits for the end, as the keys that open a transcript are not yet known.
    secret: Option<Value>,
}

#[derive(Serialize)]
struct RepairRecord<'a, Plan> {
    #[serde(flatten)]
    plan: &'a Plan,
    down: &'a [NodeId],
}

impl<'a, W: Write> Transcript<'a, W> {
    /// A transcript of a run on `system`. It makes many small writes, so buffer `out`.
    pub fn new(system: &'a System, out: W) -> Self {
        Self { system, out, secret: None }
    }

    /// Records the run's next event.
    ///
    /// # Errors
    ///
    /// If writing fails.
    pub fn record(&mut self, event: Event<'_>) -> io::Result<()> {
        match event {
            Event::Placed(holdings) => {
                let system = serde_json::to_string(self.system)?;
                let (symbols, field) = (holdings.file_symbols(), holdings.field());
                let (pieces, bits) = (field.pieces(), field.bits());
                let modulus = serde_json::to_string(&field.modulus().map(hex::encode))?;
                write!(
                    self.out,
                    "{{\"polynomial\":{POLYNOMIAL},\"symbols\":{symbols},\"pieces\":{pieces},\"field_bits\":{bits},\"modulus\":{modulus},\n\"system\":{system},\n\"nodes\":"
                )?;
                serde_json::to_writer(&mut self.out, &holdings.slots().collect::<Vec<_>>())?;
                write!(self.out, ",\n\"repairs\":[")
            }
            Event::Hidden { keys, precoder } => {
                let precoder = precoder.map(|masks| {
                    let (field, modulus) = (masks.field(), masks.field().modulus().map(hex::encode));
                    json!({ "field_bits": field, "pieces": field.pieces(), "modulus": modulus, "matrix": masks })
                });
                self.secret = Some(json!({ "keys": keys, "precoder": precoder }));
                Ok(())
            }
            Event::Repaired { number, repair, down } => self.add_repair(number, &repair.plan, down),
            Event::RepairedByGraph { number, repair, down } => {
                self.add_repair(number, &repair.plan, down)
            }
        }
    }

    fn add_repair(
        &mut self,
        number: u64,
        plan: &impl Serialize,
        down: &[NodeId],
    ) -> io::Result<()> {
        writeln!(self.out, "{}", if number > 1 { "," } else { "" })?;
        Ok(serde_json::to_writer(&mut self.out, &RepairRecord { plan, down })?)
    }

    /// Closes the JSON and flushes it.
    ///
    /// # Errors
    ///
    /// If writing fails.
    pub fn finish(mut self) -> io::Result<()> {
        let secret = self.secret.map_or(String::new(), |secret| format!(",\n\"secret\":{secret}"));
        writeln!(self.out, "\n]{secret}}}")?;
        self.out.flush()
    }
}
