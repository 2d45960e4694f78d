//! From TOML, JSON or an inventory, and overrides, to values that know where they were written.
//!
//! Every syntax is parsed into the same tree of values, so the keys are read by one code path
//! whatever the file was, and an error can point at its line.

mod hints;
mod json_tree;
mod toml_tree;

use itertools::Itertools;
use toml::de::DeValue;
use toml_parser::lexer::TokenKind;

use super::error::{Origin, Problem};
use super::source::refuse;
use super::tree::{Content, Value};
use super::{ScenarioError, Source, ceph, inventory};

/// Deeper than any key of a scenario.
const MAX_KEY_PARTS: usize = 8;
/// Room for a link matrix of a thousand nodes, however it is laid out.
const MAX_LIST_ENTRIES: usize = 1_250_000;
const MAX_TOKENS: usize = 6_000_000;
/// Room for every key on ten thousand nodes.
const MAX_KEYS: usize = 250_000;

/// A source's values, after its overrides.
pub(super) struct Parsed {
    pub root: Value,
    /// If it is a table of machines, what was found while reading it.
    pub inventory: Option<inventory::Findings>,
}

/// Parses the text and applies the overrides.
pub(super) fn parse(source: &Source) -> Result<Parsed, Problem> {
    let (content, inventory) = match parse_scenario(source.text()) {
        Ok(content) => (content, None),
        Err(problem) => {
            let (content, findings) =
                inventory::read(source.text(), source.label()).ok_or(problem)??;
            (content, Some(findings))
        }
    };
    Ok(Parsed { root: with_overrides(content, source)?, inventory })
}

/// Whether the text is no scenario, but a table of machines or Ceph's list of its disks.
pub(super) fn lists_hosts(source: &Source) -> Result<bool, Problem> {
    let text = source.text();
    if ceph::is_dump(text) {
        let message = format!(
            "`{}` lists placement groups; give it as `fleet.map`, and the output of `ceph osd df tree` in its place",
            source.label()
        );
        return Err(Problem::new(Origin::Nowhere, message));
    }
    Ok(ceph::is_tree(text)
        || (parse_scenario(text).is_err() && inventory::may_be_one(text, source.label())))
}

/// The values of a source whose text is read in another way.
pub(super) fn overrides_alone(source: &Source) -> Result<Parsed, Problem> {
    Ok(Parsed { root: with_overrides(Content::Table(Vec::new()), source)?, inventory: None })
}

fn with_overrides(content: Content, source: &Source) -> Result<Value, Problem> {
    let mut root = Value::new(content, Origin::Nowhere);
    for (index, (key, text)) in source.overrides().iter().enumerate() {
        let origin = Origin::Override(index);
        let value = match DeValue::parse(text.trim()) {
            _ if text.trim().is_empty() => Value::new(Content::Unset, origin.clone()),
            Ok(value) => toml_tree::from_toml(&value, &|_| origin.clone()),
            Err(_) => Value::new(Content::Scalar(text.clone()), origin.clone()),
        };
        let parts: Vec<_> = key.trim().splitn(MAX_KEY_PARTS, '.').collect();
        root.set(&parts, &value).map_err(|message| Problem::new(origin, message))?;
    }
    Ok(root)
}

impl Source {
    /// If this is an inventory in CSV, the headers of the columns that are not read.
    pub fn ignored_columns(&self) -> Vec<String> {
        let inventory = parse(self).ok().and_then(|parsed| parsed.inventory);
        inventory.map_or(Vec::new(), |findings| findings.unread_headers)
    }

    /// Sets `key` on the entries of `nodes` that lack it, such as the rows of an inventory that has
    /// no column for it. `values` holds one value for them all, or one for each of them.
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed, no entry lacks the key, or there is another number of values.
    pub fn with_node_default(self, key: &str, values: &[String]) -> Result<Self, ScenarioError> {
        let root = parse(&self).map_err(|problem| problem.render(&self))?.root;
        let entries = root.get("nodes").map_or(&[][..], Value::items);
        let lacking = entries.iter().positions(|entry| entry.get(key).is_none()).collect_vec();
        match values {
            _ if lacking.is_empty() => Err(refuse(format!(
                "no machine of `{}` lacks its `{key}`; to replace them all, leave this flag out and set `nodes.*.{key}`",
                self.label()
            ))),
            [value] if lacking.len() == entries.len() => {
                Ok(self.with_override(format!("nodes.*.{key}"), value))
            }
            _ if values.len() == 1 || values.len() == lacking.len() => {
                let pairs = lacking.iter().zip(values.iter().cycle());
                Ok(pairs.fold(self, |source, (index, value)| {
                    source.with_override(format!("nodes.{}.{key}", index + 1), value)
                }))
            }
            _ => Err(refuse(format!(
                "there are {} values of {key} for {} entries that lack it; give one, or one for each",
                values.len(),
                lacking.len()
            ))),
        }
    }
}

fn parse_scenario(text: &str) -> Result<Content, Problem> {
    check_size(text)?;
    // No TOML document starts with a brace.
    if text.trim_start().starts_with('{') { json_tree::parse(text) } else { toml_tree::parse(text) }
}

/// Refuses text whose values would take gigabytes: a parsed list entry takes about 200 bytes, and a
/// table 1,000, however short they are written. TOML's tokens are close enough to JSON's for this.
fn check_size(text: &str) -> Result<(), Problem> {
    let (mut tokens, mut entries, mut keys) = (0, 0, 0);
    for token in toml_parser::Source::new(text).lex() {
        tokens += 1;
        match token.kind() {
            TokenKind::Comma | TokenKind::LeftSquareBracket => entries += 1,
            TokenKind::Equals | TokenKind::Dot => keys += 1,
            TokenKind::Atom if text[token.span().start()..].starts_with(':') => keys += 1,
            _ => {}
        }
    }
    if tokens <= MAX_TOKENS && entries <= MAX_LIST_ENTRIES && keys <= MAX_KEYS {
        return Ok(());
    }
    let message = "a scenario is limited to 1,250,000 entries of lists, 250,000 keys and 6 million \
                   tokens; give like nodes a `count`, and give β by node or by rack in place of a matrix";
    Err(Problem::new(Origin::Nowhere, message))
}
