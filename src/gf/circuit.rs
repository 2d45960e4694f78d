//! A linear map as a straight-line program: small products whose results feed later ones.
//!
//! A structured code is far cheaper this way than as one matrix. Clay on (14,10,13) encodes with
//! 6.5 multiplications for each symbol of the file, and its dense matrix would take 1,024.

use std::collections::HashMap;
use std::sync::Arc;

use itertools::Itertools;

use super::kernel::{Program, Slot};
use super::{Kernel, Matrix, Transform};

/// What reading or writing a row costs, in multiplications.
const ROW_COST: usize = 2;

/// A row that a circuit is given or has made, numbered from its first input on.
pub(crate) type Wire = usize;

/// Products over GF(2^8), in the order in which they are made.
#[derive(Debug)]
pub(crate) struct Circuit {
    input_count: usize,
    gates: Vec<Gate>,
    wire_count: usize,
    outputs: Vec<Wire>,
}

/// One product. Its outputs are the next wires.
#[derive(Debug)]
struct Gate {
    weights: Arc<Matrix>,
    inputs: Vec<Wire>,
}

impl Circuit {
    pub fn new(input_count: usize) -> Self {
        Self { input_count, gates: Vec::new(), wire_count: input_count, outputs: Vec::new() }
    }

    /// Adds `weights × inputs`, and returns the first of its wires. Gates that are given the same
    /// `Arc` share their tables.
    pub fn add(&mut self, weights: Arc<Matrix>, inputs: Vec<Wire>) -> Wire {
        let first = self.wire_count;
        self.wire_count += weights.row_count();
        self.gates.push(Gate { weights, inputs });
        first
    }

    pub fn with_outputs(self, outputs: Vec<Wire>) -> Self {
        Self { outputs, ..self }
    }

    /// Whether it costs under half of what its matrix would. It must, to be quicker, since one large
    /// product takes less time for each coefficient than many small ones.
    pub fn beats_one_product(&self) -> bool {
        let cost = |inputs: usize, outputs: usize| inputs * outputs + ROW_COST * (inputs + outputs);
        let of_gate = |gate: &Gate| cost(gate.inputs.len(), gate.weights.row_count());
        let made_count = self.outputs.iter().filter(|&&wire| wire >= self.input_count).count();
        2 * self.gates.iter().map(of_gate).sum::<usize>() < cost(self.input_count, made_count)
    }

    /// The map from its inputs to its outputs. A wire that is an output is made in its place, and any
    /// other in a row of scratch space, which is used again after its last reader.
    pub fn into_transform(self, kernel: Kernel) -> Transform {
        let outputs = &self.outputs;
        let mut slots = vec![None; self.wire_count];
        (0..self.input_count).for_each(|wire| slots[wire] = Some(Slot::Input(wire as u32)));
        for (number, &wire) in (0..).zip(outputs) {
            slots[wire].get_or_insert(Slot::Output(number));
        }
        let mut readers = vec![0; self.wire_count];
        self.gates.iter().flat_map(|gate| &gate.inputs).for_each(|&wire| readers[wire] += 1);

        let mut program = Program::new(self.input_count, outputs.len(), kernel);
        let (mut factors, mut free, mut scratch_rows) = (HashMap::new(), Vec::new(), 0..);
        let mut next_wire = self.input_count;
        let slot_of = |slots: &[Option<Slot>], wire: Wire| {
            slots[wire].expect("a wire is made before it is read")
        };
        for Gate { weights, inputs } in &self.gates {
            let made = next_wire..next_wire + weights.row_count();
            next_wire = made.end;
            let mut scratch = || free.pop().or_else(|| scratch_rows.next().map(Slot::Scratch));
            for wire in made.clone() {
                slots[wire] = slots[wire].or_else(&mut scratch);
            }
            let id = *factors
                .entry(Arc::as_ptr(weights))
                .or_insert_with(|| program.add_factors(weights.weights()));
            let sources = inputs.iter().map(|&wire| slot_of(&slots, wire)).collect_vec();
            program.add_product(
                id,
                &sources,
                &made.map(|wire| slot_of(&slots, wire)).collect_vec(),
            );
            for (&wire, slot) in inputs.iter().zip(sources) {
                readers[wire] -= 1;
                if readers[wire] == 0 && matches!(slot, Slot::Scratch(_)) {
                    free.push(slot);
                }
            }
        }
        for (number, &wire) in (0..).zip(outputs) {
            if slots[wire] != Some(Slot::Output(number)) {
                program.add_copy(slot_of(&slots, wire), Slot::Output(number));
            }
        }
        Transform::of_program(program, self.input_count, outputs.len())
    }
}
