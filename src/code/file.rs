//! A linear code as JSON: the form of a transcript. `docs/codes.md` describes it.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::Arc;

use itertools::Itertools;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::field_keys::FieldKeys;
use super::recipe::HelperMatrix;
use super::written::{Alpha, BinaryDigits, MatrixReader};
use super::{CodeError, Draft, LinearCode, Recipe, WrittenField};
use crate::gf::{Matrix, POLYNOMIAL};
use crate::system::NodeId;

/// The longest file of a code. Clay on (14,10,13) takes a fifth of it.
pub const MAX_CODE_FILE_BYTES: u64 = 128 << 20;
const MAX_REPAIRS: usize = 20_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `nodes`, `generator` or `parity_check`")]
struct File<'a> {
    name: Option<String>,
    k: Option<usize>,
    d: Option<usize>,
    #[serde(borrow)]
    polynomial: Option<&'a RawValue>,
    #[serde(borrow)]
    nodes: Option<Vec<&'a RawValue>>,
    #[serde(borrow)]
    generator: Option<&'a RawValue>,
    #[serde(borrow)]
    parity_check: Option<&'a RawValue>,
    alpha: Option<Alpha>,
    #[serde(borrow)]
    repairs: Option<Vec<Repair<&'a RawValue>>>,
    #[serde(borrow)]
    system: Option<Sizes<'a>>,
    #[serde(borrow)]
    symbols: Option<&'a RawValue>,
    #[serde(borrow)]
    pieces: Option<&'a RawValue>,
    #[serde(borrow)]
    field_bits: Option<&'a RawValue>,
    #[serde(borrow)]
    modulus: Option<&'a RawValue>,
    /// It is read only to say what is wrong with it.
    #[serde(borrow, alias = "q", alias = "p")]
    field: Option<&'a RawValue>,
    /// A transcript's, which changes nothing about the code.
    #[serde(rename = "secret")]
    _secret: Option<IgnoredAny>,
}

impl File<'_> {
    fn node_rows(&self, reader: &MatrixReader<'_>) -> Result<Vec<Matrix>, CodeError> {
        let alpha = self.alpha.as_ref().unwrap_or(&Alpha::Each(1));
        match (&self.nodes, self.generator, self.parity_check) {
            (Some(_), None, None) if self.alpha.is_some() => Err(CodeError::malformed(
                "its `nodes` already say what each stores; leave `alpha` out",
            )),
            (Some(nodes), None, None) => reader.nodes(nodes),
            (None, Some(generator), None) => reader.generator(generator, alpha),
            (None, None, Some(checks)) => reader.parity_check(checks, alpha),
            _ => Err(CodeError::malformed(
                "give just one of `nodes`, `generator` and `parity_check`",
            )),
        }
    }
}

/// Whether `text` is a code and no scenario, whose `nodes` would be objects.
pub(crate) fn is_code(text: &str) -> bool {
    let Ok(keys) = serde_json::from_str::<HashMap<String, &RawValue>>(text) else { return false };
    let first_node = keys.get("nodes").and_then(|nodes| nodes.get().strip_prefix('['));
    first_node.is_some_and(|node| node.trim_start().starts_with(['[', '"']))
        || ["generator", "parity_check"].iter().any(|&key| keys.contains_key(key))
}

/// What is taken from a transcript's system. The rest describes the nodes that it was run on.
#[derive(Clone, Copy, Deserialize)]
struct Sizes<'a> {
    k: usize,
    d: usize,
    /// A key that would be misplaced here.
    #[serde(borrow, alias = "polynomial", alias = "modulus", alias = "field", alias = "q")]
    field_bits: Option<&'a RawValue>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a repair, with `node` and `helpers`")]
struct Repair<M> {
    node: NodeId,
    #[serde(skip_serializing_if = "Option::is_none")]
    choose: Option<usize>,
    #[serde(default, skip_serializing_if = "is_false")]
    trim: bool,
    helpers: Vec<Helper<M>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    mix: Option<M>,
    #[serde(default, skip_serializing)]
    fallback: bool,
    #[serde(rename = "down", skip_serializing)]
    _down: Option<IgnoredAny>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a helper, with `node` and `matrix`")]
struct Helper<M> {
    node: NodeId,
    #[serde(default, skip_serializing_if = "is_false")]
    required: bool,
    matrix: M,
}

fn is_false(truth: &bool) -> bool {
    !truth
}

impl Draft {
    /// Reads a code. `name` is used unless it has its own.
    ///
    /// # Errors
    ///
    /// The first fault in the text, with its place.
    pub fn from_json(name: &str, text: &str) -> Result<Self, CodeError> {
        if !text.trim_start().starts_with('{') {
            let fault =
                "a code is a JSON object, as in {\"nodes\": [[[1, 0]], [[0, 1]], [[1, 1]]]}";
            return Err(CodeError::malformed(fault));
        }
        let file: File<'_> = serde_json::from_str(text).map_err(unreadable)?;
        if file.system.is_some_and(|system| system.field_bits.is_some()) {
            return Err(CodeError::malformed(
                "its `system` names a field; give `field_bits` and `polynomial` beside `nodes`",
            ));
        }
        let File { polynomial, field_bits, modulus, pieces, symbols, field: order, .. } = file;
        let keys = FieldKeys { polynomial, field_bits, modulus, pieces, symbols, order };
        let meaning = keys.meaning()?;
        let binary_digits = match meaning.notation.written.field_bits {
            _ if file.nodes.is_some() => BinaryDigits::Hex,
            1 => BinaryDigits::Bits,
            _ => BinaryDigits::Refused,
        };
        let reader = MatrixReader::new(&meaning.notation, binary_digits);
        let own_name = file.name.as_deref().map(str::trim).filter(|own| !own.is_empty());
        let name = own_name.unwrap_or(name).replace(char::is_control, " ");
        // Without their polynomial, the numbers of a matrix must be judged before it is solved.
        if let Some(written) = file.generator.or(file.parity_check) {
            meaning.check(&reader.matrix(written, "its matrix", 0))?;
        }
        let nodes = file.node_rows(&reader)?;
        meaning.check(&nodes)?;
        let width = nodes.first().map_or(0, Matrix::column_count);
        let mut draft =
            Self::written_in(meaning.notation.clone(), name.chars().take(200).collect(), nodes)?;
        draft.warning = (reader.suspects_bits() && polynomial.is_none()).then(|| format!(
            "the rows of {name:.200} look like bits, and were read as hex, two digits to a coefficient; \
             write bits as lists such as [1, 0, 1], or confirm the hex with \"polynomial\": {POLYNOMIAL}"
        ));
        keys.check_width(width)?;
        draft.k = file.k.or(file.system.map(|sizes| sizes.k));
        draft.d = file.d.or(file.system.map(|sizes| sizes.d));
        let repairs = file.repairs.unwrap_or_default();
        if repairs.len() > MAX_REPAIRS {
            return Err(CodeError::malformed(format!(
                "it lists over {MAX_REPAIRS} repairs; give many sets of helpers at once with `choose`"
            )));
        }
        for (number, repair) in (1..).zip(&repairs).filter(|(_, repair)| !repair.fallback) {
            draft.read_repair(repair, &reader).map_err(|error| match error {
                CodeError::WrongRepair { .. } => error,
                error => CodeError::malformed(format!("repair {number}: {error}")),
            })?;
        }
        meaning.check(draft.helper_matrices())?;
        Ok(draft)
    }

    fn read_repair(
        &mut self,
        repair: &Repair<&RawValue>,
        reader: &MatrixReader<'_>,
    ) -> Result<(), CodeError> {
        let (helper_count, n) = (repair.helpers.len(), self.n());
        if helper_count > n {
            return Err(CodeError::malformed(format!(
                "it lists {helper_count} helpers, and the code has {n} nodes; list each helper once"
            )));
        }
        let part = |helper: &Helper<&RawValue>| {
            let (alpha, place) = (self.rows_of(helper.node)?.row_count(), helper.node);
            let matrix = reader.matrix(helper.matrix, &format!("helper {place}"), alpha)?;
            let is_required = helper.required || repair.choose.is_none();
            Ok::<_, CodeError>(HelperMatrix {
                helper: place,
                matrix: Arc::new(matrix),
                is_required,
            })
        };
        let parts: Vec<_> = repair.helpers.iter().map(part).try_collect()?;
        let received = parts.iter().map(|part| part.matrix.row_count()).sum();
        let mix = repair.mix.map(|mix| reader.matrix(mix, "its mix", received)).transpose()?;
        let recipe =
            Recipe { needed: repair.choose.unwrap_or(parts.len()), parts, trims: repair.trim };
        self.add_recipe(repair.node, recipe, mix.as_ref())
    }
}

/// The parser's complaint, without the middle of any long key or value that it quotes.
fn unreadable(error: serde_json::Error) -> CodeError {
    const KEPT_BYTES: usize = 200;
    let fault = error.to_string().replace(char::is_control, " ");
    let (start_ends, end_starts) = (
        fault.floor_char_boundary(KEPT_BYTES / 2),
        fault.ceil_char_boundary(fault.len().saturating_sub(KEPT_BYTES)),
    );
    let fault = if start_ends < end_starts {
        format!("{}…{}", &fault[..start_ends], &fault[end_starts..])
    } else {
        fault
    };
    CodeError::malformed(format!("this is no code: {fault}. Nodes are numbered from 1"))
}

impl LinearCode {
    /// Writes the code in the form that [`Draft::from_json`] reads, a line for each node and repair.
    ///
    /// # Errors
    ///
    /// If writing fails.
    pub fn write_json(&self, mut out: impl Write) -> io::Result<()> {
        let (name, k, d) = (serde_json::to_string(&self.name)?, self.system.k(), self.system.d());
        write!(out, "{{\"name\":{name},\"k\":{k},\"d\":{d},")?;
        let Some(WrittenField { field_bits, polynomial }) = self.written_field() else {
            writeln!(out, "\"polynomial\":{POLYNOMIAL},")?;
            return self.write_matrices(out, |matrix| matrix);
        };
        writeln!(out, "\"field_bits\":{field_bits},\"polynomial\":{polynomial},")?;
        self.write_matrices(out, self.notation.writer())
    }

    fn write_matrices<'a, M: Serialize>(
        &'a self,
        mut out: impl Write,
        form: impl Fn(&'a Matrix) -> M,
    ) -> io::Result<()> {
        write!(out, "\"nodes\":")?;
        write_lines(&mut out, self.rows.iter().map(&form))?;
        write!(out, ",\n\"repairs\":")?;
        let recipes =
            self.system.ids().flat_map(|node| self.recipes(node).iter().map(move |it| (node, it)));
        write_lines(&mut out, recipes.map(|(node, recipe)| written(node, recipe, &form)))?;
        writeln!(out, "}}").and_then(|()| out.flush())
    }
}

fn written<'a, M>(node: NodeId, recipe: &'a Recipe, form: impl Fn(&'a Matrix) -> M) -> Repair<M> {
    let choose = Some(recipe.needed).filter(|&needed| needed < recipe.parts.len());
    let helpers = recipe.parts.iter().map(|part| Helper {
        node: part.helper,
        required: part.is_required && choose.is_some(),
        matrix: form(&part.matrix),
    });
    let helpers = helpers.collect();
    Repair { node, choose, trim: recipe.trims, helpers, mix: None, fallback: false, _down: None }
}

fn write_lines(mut out: impl Write, items: impl Iterator<Item = impl Serialize>) -> io::Result<()> {
    write!(out, "[")?;
    for (index, item) in items.enumerate() {
        write!(out, "{}\n ", if index > 0 { "," } else { "" })?;
        serde_json::to_writer(&mut out, &item)?;
    }
    write!(out, "\n]")
}
