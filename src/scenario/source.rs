//! Where a scenario's text comes from, and what is laid over it.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use serde::{Deserialize, Serialize};

use super::error::{Origin, Problem, nearest};
use super::{ScenarioError, builtins};
use crate::code::is_code;
use crate::text;

/// Room for a link matrix of a thousand nodes.
const MAX_SCENARIO_BYTES: u64 = 16 << 20;
/// A longer line is named in an error, but not shown.
const MAX_SHOWN_LINE_BYTES: usize = 1 << 14;

/// A scenario's text with its overrides: all that is needed to reproduce a result.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    label: String,
    text: String,
    /// What paths in the text are relative to; `None` for text that came from no file.
    directory: Option<PathBuf>,
    overrides: Vec<(String, String)>,
    /// A code's JSON, in place of any that the text names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) code: Option<String>,
}

impl Source {
    /// A scenario given as TOML or JSON. `label` names it in messages.
    pub fn from_text(label: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            text: text.into(),
            directory: None,
            overrides: Vec::new(),
            code: None,
        }
    }

    /// The file at this path or, if there is none, the built-in scenario of this name. A code's file
    /// stands for a scenario that names only that code.
    ///
    /// # Errors
    ///
    /// If it is neither, or the file cannot be read.
    pub fn open(path_or_name: impl AsRef<Path>) -> Result<Self, ScenarioError> {
        let path = path_or_name.as_ref();
        let label = path.to_string_lossy();
        if path.is_dir() || !path.exists() {
            if let Some(builtin) =
                builtins().iter().find(|builtin| builtin.name().eq_ignore_ascii_case(&label))
            {
                return Ok(Self::from_text(builtin.name(), builtin.text()));
            }
            let mend = match nearest(&label, builtins().iter().map(|builtin| builtin.name())) {
                Some(name) => format!("did you mean `{name}`?"),
                None => "`regensim example` lists those".to_owned(),
            };
            return Err(refuse(format!(
                "`{label}` is neither a file nor a built-in scenario; {mend}"
            )));
        }
        let bytes = read_bounded(path, MAX_SCENARIO_BYTES).map_err(refuse)?;
        let source = Self::from_bytes(&label, &bytes)?;
        if is_code(&source.text) {
            let quoted = serde_json::Value::from(&*label).to_string();
            return Ok(Self::from_text(label, "").with_override("code.path", quoted));
        }
        Ok(Self { directory: path.parent().map(Path::to_owned), ..source })
    }

    /// A scenario from a stream, in any encoding. Its paths are relative to the working directory.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is too long.
    pub fn read(label: &str, stream: impl Read) -> Result<Self, ScenarioError> {
        let bytes = take_bounded(label, stream, 0, MAX_SCENARIO_BYTES).map_err(refuse)?;
        let source = Self::from_bytes(label, &bytes)?;
        Ok(if is_code(&source.text) {
            Self::from_text(label, "").with_code(source.text)
        } else {
            source
        })
    }

    fn from_bytes(label: &str, bytes: &[u8]) -> Result<Self, ScenarioError> {
        text::check_is_text(bytes).map_err(|cause| refuse(format!("in `{label}`, {cause}")))?;
        Ok(Self::from_text(label, text::decode(bytes)))
    }

    /// Sets a dotted key, such as `nodes.2.alpha`, to a TOML value or to bare text. An empty
    /// value unsets it.
    #[must_use]
    pub fn with_override(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.overrides.push((key.into(), value.into()));
        self
    }

    /// Uses the code in `json`, as if `code.path` named a file of it.
    #[must_use]
    pub fn with_code(self, json: impl Into<String>) -> Self {
        Self { code: Some(json.into()), ..self }
    }

    /// The path or name that it was opened by.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The TOML or JSON, without the overrides.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Each override's key and value, in the order in which they apply.
    pub fn overrides(&self) -> &[(String, String)] {
        &self.overrides
    }

    /// The file that the text came from, if any.
    pub(super) fn path(&self) -> Option<PathBuf> {
        self.directory.as_ref().map(|_| PathBuf::from(&self.label))
    }

    pub(super) fn resolve(&self, path: &WrittenPath) -> PathBuf {
        match &self.directory {
            Some(directory) if path.is_in_file => directory.join(&path.path),
            _ => path.path.clone(),
        }
    }
}

impl Problem {
    /// Sets the fault beside its line.
    pub fn render(self, source: &Source) -> ScenarioError {
        let shown = match self.origin {
            Origin::Nowhere => self.message.clone(),
            Origin::Override(index) => {
                let (key, value) = &source.overrides()[index];
                format!("{}\n --> {key}={value}", self.message)
            }
            Origin::Text(span) => beside_line(&self.message, source, span),
        };
        ScenarioError { message: self.message, shown }
    }
}

/// Only the first line of a long value is shown: the rest would bury the message.
fn beside_line(message: &str, source: &Source, span: Range<usize>) -> String {
    let text = source.text();
    let start = text.floor_char_boundary(span.start);
    let line_start = text[..start].rfind('\n').map_or(0, |end| end + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |length| start + length);
    let line_number = 1 + text[..line_start].matches('\n').count();
    if line_end - line_start > MAX_SHOWN_LINE_BYTES {
        let column = 1 + text[line_start..start].chars().count();
        return format!("{message}\n --> {}:{line_number}:{column}", source.label());
    }
    let end = text.ceil_char_boundary(span.end).clamp(start, line_end);
    let snippet = Snippet::source(&text[line_start..line_end])
        .line_start(line_number)
        .path(source.label())
        .annotation(AnnotationKind::Primary.span(start - line_start..end - line_start));
    Renderer::plain().render(&[Level::ERROR.no_name().primary_title(message).element(snippet)])
}

/// A path as the user wrote it. One from an override is relative to the working directory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct WrittenPath {
    pub path: PathBuf,
    pub is_in_file: bool,
}

/// Reads a whole file, or says why not. A pipe or device without end is cut off at the limit too.
pub(super) fn read_bounded(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, String> {
    let label = path.display().to_string();
    let file = File::open(path).map_err(|error| unreadable(&label, error))?;
    take_bounded(&label, &file, file.metadata().map_or(0, |metadata| metadata.len()), limit_bytes)
}

fn take_bounded(
    label: &str,
    stream: impl Read,
    known_bytes: u64,
    limit_bytes: u64,
) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    if known_bytes <= limit_bytes {
        bytes.reserve(known_bytes as usize);
        let outcome = stream.take(limit_bytes + 1).read_to_end(&mut bytes);
        outcome.map_err(|error| unreadable(label, error))?;
    }
    if known_bytes.max(bytes.len() as u64) > limit_bytes {
        let limit = bytesize::ByteSize(limit_bytes);
        return Err(format!("`{label}` is above the limit of {limit}; use a smaller file"));
    }
    Ok(bytes)
}

fn unreadable(label: &str, error: std::io::Error) -> String {
    format!("cannot read `{label}`: {error}; check the path")
}

pub(super) fn refuse(message: String) -> ScenarioError {
    ScenarioError { shown: message.clone(), message }
}
