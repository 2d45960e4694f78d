//! A large code as small ones that share symbols: its Tanner graph.
//!
//! A *variable* is a stored symbol, or an auxiliary one such as Clay's uncoupled symbols. A *local
//! code* says that some variables are a word of a small code. Once enough of them are known it gives
//! the others, which may complete other local codes in turn. That is *peeling*. It finds the sparse
//! steps of encoding, of decoding and of repair alike, from the one description.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use itertools::Itertools;

use crate::gf::{Circuit, Kernel, Matrix, Wire};

/// Up to this dimension, each symbol gets a step of its own. It is then made just before it is
/// used, which saves more in memory traffic than the second reading of its inputs costs.
const MAX_SPLIT_DIMENSION: usize = 2;

/// The stored symbols are the first variables, node after node.
pub(super) type Variable = usize;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Structure {
    stored_count: usize,
    /// The stored symbols that are those of the file, in its order.
    file: Vec<Variable>,
    local_codes: Vec<LocalCode>,
    /// By variable: the local codes that have it.
    memberships: Vec<Vec<usize>>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct LocalCode {
    /// It has a row for each variable, and full column rank.
    pub generator: Arc<Matrix>,
    pub variables: Vec<Variable>,
}

/// How a variable came to be known.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Unknown,
    Zero,
    Made(Wire),
    /// By this step of the peeling.
    Step(usize),
}

/// One use of a local code. Its variables are named by their positions in it.
struct Step {
    local_code: usize,
    basis: Vec<usize>,
    found: Vec<usize>,
}

impl Structure {
    /// No relations yet among `stored_count` symbols, of which those of `file` are the file's own.
    pub fn new(stored_count: usize, file: Vec<Variable>) -> Self {
        let memberships = vec![Vec::new(); stored_count + 1];
        Self { stored_count, file, local_codes: Vec::new(), memberships }
    }

    /// The variable that is always 0, as the symbols that shortening drops are.
    pub fn zero(&self) -> Variable {
        self.stored_count
    }

    /// Symbol `index` of a code whose first `dropped` symbols are removed by shortening.
    pub fn shortened(&self, index: usize, dropped: usize) -> Variable {
        index.checked_sub(dropped).unwrap_or(self.zero())
    }

    /// Adds `count` auxiliary variables, and returns the first.
    pub fn add_variables(&mut self, count: usize) -> Variable {
        let first = self.variable_count();
        self.memberships.resize(first + count, Vec::new());
        first
    }

    /// Says that `variables` are a word of the code that `generator` spans.
    pub fn relate(
        &mut self,
        generator: &Arc<Matrix>,
        variables: impl IntoIterator<Item = Variable>,
    ) {
        let variables = variables.into_iter().collect_vec();
        assert_eq!(variables.len(), generator.row_count(), "each variable needs a row");
        variables.iter().for_each(|&it| self.memberships[it].push(self.local_codes.len()));
        self.local_codes.push(LocalCode { generator: generator.clone(), variables });
    }

    pub fn file(&self) -> &[Variable] {
        &self.file
    }

    pub fn variable_count(&self) -> usize {
        self.memberships.len()
    }

    pub fn local_codes(&self) -> &[LocalCode] {
        &self.local_codes
    }

    /// The rows of all stored symbols, by multiplying out the steps that encode.
    pub fn rows(&self, kernel: Kernel) -> Matrix {
        let encoder = self.circuit(&self.file, &(0..self.stored_count).collect_vec(), kernel);
        encoder.expect("the file determines every symbol").into_transform(kernel).multiplied_out()
    }

    /// The steps from the distinct variables `given` to those `wanted`, if peeling reaches them.
    pub fn circuit(
        &self,
        given: &[Variable],
        wanted: &[Variable],
        kernel: Kernel,
    ) -> Option<Circuit> {
        let mut sources = vec![Source::Unknown; self.variable_count()];
        sources[self.zero()] = Source::Zero;
        given.iter().enumerate().for_each(|(wire, &it)| sources[it] = Source::Made(wire));
        let mut steps = self.peel(&mut sources, kernel);
        if wanted.iter().any(|&it| sources[it] == Source::Unknown) {
            return None;
        }
        self.drop_unneeded(&mut steps, wanted);
        let (circuit, weights) = (Circuit::new(given.len()), HashMap::new());
        let mut writer =
            CircuitWriter { structure: self, steps: &steps, sources, circuit, weights, kernel };
        let outputs = wanted.iter().map(|&it| writer.wire_of(it)).collect();
        Some(writer.circuit.with_outputs(outputs))
    }

    /// Finds all that follows from the known variables, breadth first.
    fn peel(&self, sources: &mut [Source], kernel: Kernel) -> Vec<Step> {
        let mut waiting: VecDeque<_> = (0..self.local_codes.len()).collect();
        let mut is_waiting = vec![true; self.local_codes.len()];
        let (mut steps, mut bases) = (Vec::new(), HashMap::new());
        while let Some(local_code) = waiting.pop_front() {
            let LocalCode { generator, variables } = &self.local_codes[local_code];
            is_waiting[local_code] = false;
            let is_known = |&position: &usize| sources[variables[position]] != Source::Unknown;
            let known_count = (0..variables.len()).filter(is_known).count();
            if !(generator.column_count()..variables.len()).contains(&known_count) {
                continue;
            }
            let (known, found): (Vec<_>, Vec<_>) = (0..variables.len()).partition(is_known);
            let basis =
                bases.entry((Arc::as_ptr(generator), known)).or_insert_with_key(|(_, known)| {
                    let independent =
                        generator.picked(known.iter().copied()).independent_rows(kernel);
                    independent.into_iter().map(|place| known[place]).collect_vec()
                });
            if basis.len() < generator.column_count() {
                continue;
            }
            let is_zero =
                basis.iter().all(|&position| sources[variables[position]] == Source::Zero);
            for variable in found.iter().map(|&position| variables[position]) {
                sources[variable] = if is_zero { Source::Zero } else { Source::Step(steps.len()) };
                for &other in &self.memberships[variable] {
                    if !std::mem::replace(&mut is_waiting[other], true) {
                        waiting.push_back(other);
                    }
                }
            }
            if !is_zero {
                steps.push(Step { local_code, basis: basis.clone(), found });
            }
        }
        steps
    }

    /// Leaves each step to find only what `wanted` depends on.
    fn drop_unneeded(&self, steps: &mut [Step], wanted: &[Variable]) {
        let mut is_needed = vec![false; self.variable_count()];
        wanted.iter().for_each(|&it| is_needed[it] = true);
        for Step { local_code, basis, found } in steps.iter_mut().rev() {
            let variables = &self.local_codes[*local_code].variables;
            found.retain(|&position| is_needed[variables[position]]);
            if !found.is_empty() {
                basis.iter().for_each(|&position| is_needed[variables[position]] = true);
            }
        }
    }
}

/// All that a gate's weights depend on, so that like gates share them.
#[derive(PartialEq, Eq, Hash)]
struct GateKind {
    generator: *const Matrix,
    basis: Vec<usize>,
    /// The places in the basis of the variables that are not zero.
    used: Vec<usize>,
    made: Vec<usize>,
}

/// Turns steps into gates depth first, so that each result is used soon after it is made.
struct CircuitWriter<'a> {
    structure: &'a Structure,
    steps: &'a [Step],
    sources: Vec<Source>,
    circuit: Circuit,
    weights: HashMap<GateKind, Arc<Matrix>>,
    kernel: Kernel,
}

impl CircuitWriter<'_> {
    fn wire_of(&mut self, variable: Variable) -> Wire {
        let Step { local_code, basis, found } = match self.sources[variable] {
            Source::Made(wire) => return wire,
            Source::Step(step) => &self.steps[step],
            Source::Zero => return self.circuit.add(Arc::new(Matrix::zero(1, 0)), Vec::new()),
            Source::Unknown => unreachable!("steps read only what is known"),
        };
        let LocalCode { generator, variables } = &self.structure.local_codes[*local_code];
        let is_made_now =
            |&it: &usize| basis.len() > MAX_SPLIT_DIMENSION || variables[it] == variable;
        let made = found.iter().copied().filter(is_made_now).collect_vec();
        let used =
            basis.iter().positions(|&it| self.sources[variables[it]] != Source::Zero).collect_vec();
        let inputs = used.iter().map(|&place| self.wire_of(variables[basis[place]])).collect();
        let key = GateKind {
            generator: Arc::as_ptr(generator),
            basis: basis.clone(),
            used,
            made: made.clone(),
        };
        let weights =
            self.weights.entry(key).or_insert_with_key(|GateKind { basis, used, made, .. }| {
                let rows = |positions: &[usize]| generator.picked(positions.iter().copied());
                let all =
                    rows(basis).solve(&rows(made), self.kernel).expect("a basis gives every row");
                Arc::new(Matrix::from_fn(made.len(), used.len(), |row, column| {
                    all.row(row)[used[column]]
                }))
            });
        for (wire, position) in (self.circuit.add(weights.clone(), inputs)..).zip(made) {
            self.sources[variables[position]] = Source::Made(wire);
        }
        self.wire_of(variable)
    }
}
