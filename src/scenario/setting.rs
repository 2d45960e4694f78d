//! Reading one value as the type that its key calls for.

use std::ops::RangeInclusive;

use itertools::Itertools;

use super::error::{Origin, Problem, nearest};
use super::source::WrittenPath;
use super::tree::{Content, Member, Value};
use crate::text::quoted;

const ROOT_KEYS: &[&str] = &[
    "name",
    "seed",
    "k",
    "d",
    "nodes",
    "bandwidth",
    "code",
    "file",
    "repair",
    "failures",
    "eavesdropper",
    "adversary",
    "design",
    "achieve",
    "lifetime",
    "fleet",
];
const MAX_NAME_CHARS: usize = 200;
/// Up to here every whole number is a distinct `f64`.
const EXACT_FLOATS_UP_TO: f64 = 9e15;

/// A value, with the key that messages call it by.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    key: &'a str,
    value: &'a Value,
}

/// A table whose keys are all known.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    entries: &'a [Member],
    origin: &'a Origin,
}

/// Reads `text`, which was written at `origin`, as the value of `key`.
pub(super) fn read_as<T>(
    key: &str,
    text: &str,
    origin: &Origin,
    read: impl FnOnce(Setting<'_>) -> Result<T, Problem>,
) -> Result<T, Problem> {
    read(Setting { key, value: &Value::new(Content::Scalar(text.to_owned()), origin.clone()) })
}

impl<'a> Setting<'a> {
    pub fn problem(self, message: impl ToString) -> Problem {
        Problem::new(self.value.origin.clone(), message.to_string())
    }

    /// A problem that says what the key takes, and what it was given.
    pub fn expected(self, what: &str) -> Problem {
        let found = match &self.value.content {
            Content::Scalar(text) => format!(
                "`{}`",
                text.chars().take(40).collect::<String>().replace(char::is_control, " ")
            ),
            Content::List(_) => "a list".to_owned(),
            Content::Table(_) => "a table".to_owned(),
            Content::Unset => "null".to_owned(),
        };
        self.problem(format!("`{}` must be {what}, not {found}", self.key))
    }

    /// The value as written, trimmed; `None` for a list or table.
    pub fn scalar(self) -> Option<&'a str> {
        if let Content::Scalar(text) = &self.value.content { Some(text.trim()) } else { None }
    }

    /// The value of one of its keys, if it is a table. Its other keys are not checked.
    pub fn inner(self, key: &'a str) -> Option<Self> {
        self.value.get(key).map(|value| Self { key, value })
    }

    /// Whether it has a value, which one that an override unset has not.
    pub fn is_set(self) -> bool {
        !matches!(self.value.content, Content::Unset)
    }

    pub fn is_override(self) -> bool {
        matches!(self.value.origin, Origin::Override(_))
    }

    /// Whether it is a whole number without quotes.
    pub fn is_integer(self) -> bool {
        self.value.is_integer
    }

    /// Text that reports will show.
    pub fn name(self) -> Result<String, Problem> {
        let fits = |name: &&str| {
            (1..=MAX_NAME_CHARS).contains(&name.chars().count()) && !name.contains(char::is_control)
        };
        let name = self.scalar().filter(fits).map(str::to_owned);
        name.ok_or_else(|| self.expected(&format!("one line of 1 to {MAX_NAME_CHARS} characters")))
    }

    /// Its key, where that is a name of the user's choice.
    pub fn key_as_name(self) -> Result<String, Problem> {
        read_as("name", self.key, &self.value.origin, |key| key.name())
    }

    /// The values of a table whose keys the user chooses, or `None` if it is no table.
    pub fn members(self) -> Option<impl Iterator<Item = Self>> {
        let Content::Table(entries) = &self.value.content else { return None };
        let members = entries.iter().map(|entry| Self { key: &entry.key, value: &entry.value });
        Some(members.filter(|member| member.is_set()))
    }

    pub fn path(self) -> Result<WrittenPath, Problem> {
        let path = self.scalar().ok_or_else(|| self.expected("a path in quotes"))?;
        Ok(WrittenPath {
            path: path.into(),
            is_in_file: matches!(self.value.origin, Origin::Text(_)),
        })
    }

    /// Any finite number.
    pub fn number(self) -> Option<f64> {
        self.scalar()?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// A whole number, which may be written as `2.0` or `1e6`.
    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64, Problem> {
        let as_float = || {
            self.number().filter(|number| {
                number.fract() == 0.0 && (0.0..=EXACT_FLOATS_UP_TO).contains(number)
            })
        };
        let number = self
            .scalar()
            .and_then(|text| text.parse().ok())
            .or_else(|| as_float().map(|number| number as u64));
        let wanted =
            || self.expected(&format!("a whole number from {} to {}", range.start(), range.end()));
        number.filter(|number| range.contains(number)).ok_or_else(wanted)
    }

    pub fn count(self, range: RangeInclusive<usize>) -> Result<usize, Problem> {
        Ok(self.whole(*range.start() as u64..=*range.end() as u64)? as usize)
    }

    /// A number, or a percentage such as `"1.5%"`.
    pub fn proportion(self) -> Option<f64> {
        let percent =
            || Some(self.scalar()?.strip_suffix('%')?.trim().parse::<f64>().ok()? / 100.0);
        self.number().or_else(percent).filter(|number| number.is_finite())
    }

    /// One of some words, in any letter case and with `-`, `_`, a space or nothing between its parts.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T, Problem> {
        let letters = |word: &str| word.to_lowercase().replace(['-', '_', ' ', '–'], "");
        let chosen =
            choices.iter().find(|(word, _)| self.scalar().map(letters) == Some(letters(word)));
        let words = || choices.iter().map(|(word, _)| format!("\"{word}\"")).join(" or ");
        chosen.map(|&(_, choice)| choice).ok_or_else(|| self.expected(&words()))
    }

    /// The entries of a list. A single value counts as a list of one.
    pub fn items(self) -> impl ExactSizeIterator<Item = Self> {
        self.value.items().iter().map(move |value| Self { key: self.key, value })
    }

    pub fn list<T>(self, read: impl FnMut(Self) -> Result<T, Problem>) -> Result<Vec<T>, Problem> {
        self.items().map(read).collect()
    }

    /// A table with no keys but `known`.
    pub fn table(self, known: &[&str]) -> Result<Table<'a>, Problem> {
        let Content::Table(entries) = &self.value.content else {
            return Err(self.expected(&format!("a table with keys such as `{}`", known[0])));
        };
        // A `system` key is reported first, since it shows that the file is a result.
        let unknown_entries = entries.iter().filter(|entry| !known.contains(&entry.key.as_str()));
        let Some(unknown) = unknown_entries.min_by_key(|entry| entry.key != "system") else {
            return Ok(Table { entries, origin: &self.value.origin });
        };
        let mend = match nearest(&unknown.key, known.iter().copied()) {
            _ if unknown.key == "system" => {
                "if this is a result, give its `system` alone, as with `jq .system`".to_owned()
            }
            _ if unknown.key == "field_bits" => {
                "it belongs in `[code]`, as `code.field_bits`".to_owned()
            }
            _ if ROOT_KEYS.contains(&unknown.key.as_str()) => {
                "move it above the first [section]".to_owned()
            }
            Some(key) => format!("did you mean `{key}`?"),
            None => format!("the keys here are {}", known.join(", ")),
        };
        let message = format!("unknown key {} in `{}`; {mend}", quoted(&unknown.key), self.key);
        Err(Problem::new(unknown.key_origin.clone(), message))
    }
}

impl<'a> Table<'a> {
    pub fn root(value: &'a Value) -> Result<Self, Problem> {
        Setting { key: "scenario", value }.table(ROOT_KEYS)
    }

    pub fn problem(&self, message: impl ToString) -> Problem {
        Problem::new(self.origin.clone(), message.to_string())
    }

    pub fn get(&self, key: &str) -> Option<Setting<'a>> {
        self.entries
            .iter()
            .find(|entry| entry.key == key && !matches!(entry.value.content, Content::Unset))
            .map(|entry| Setting { key: &entry.key, value: &entry.value })
    }

    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(Setting<'a>) -> Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        self.get(key).map(read).transpose()
    }

    /// `example` is a value to suggest if the key is missing.
    pub fn required(&self, key: &str, example: &str) -> Result<Setting<'a>, Problem> {
        self.get(key).ok_or_else(|| {
            self.problem(format!("`{key}` is missing; add it, as in `{key} = {example}`"))
        })
    }

    /// The table at `key`, or an empty one.
    pub fn section(&self, key: &str, known: &[&str]) -> Result<Self, Problem> {
        Ok(self
            .optional(key, |setting| setting.table(known))?
            .unwrap_or(Self { entries: &[], origin: self.origin }))
    }

    /// Whichever of two keys that exclude each other is given. An override beats the file.
    pub fn either(
        &self,
        first: &str,
        second: &str,
    ) -> Result<(Option<Setting<'a>>, Option<Setting<'a>>), Problem> {
        match (self.get(first), self.get(second)) {
            (Some(a), Some(b)) if a.is_override() == b.is_override() => {
                Err(b.problem(format!("`{first}` and `{second}` exclude each other; keep one")))
            }
            (Some(a), Some(_)) if a.is_override() => Ok((Some(a), None)),
            (Some(_), Some(b)) => Ok((None, Some(b))),
            given => Ok(given),
        }
    }
}
