//! Finds the lines or the JSON in a saved output, among prompts and remarks.

use serde::de::DeserializeOwned;

use crate::scenario::error::{Origin, Problem};

/// Each line, with its place for an error to point at.
pub(super) fn lines(text: &str) -> impl Iterator<Item = (&str, Origin)> + Clone {
    text.split_inclusive('\n').scan(0, |start, line| {
        let span = *start..*start + line.trim_end().len();
        *start += line.len();
        Some((line.trim_end(), Origin::Text(span)))
    })
}

/// The JSON in `text`, if it has any. A prompt or a remark such as `dumped all` may come first.
pub(super) fn json_in(text: &str) -> Option<&str> {
    let opens_json = |line: &str| {
        let mut marks = line.chars().filter(|c| !c.is_whitespace());
        matches!((marks.next(), marks.next()), (Some('{'), _) | (Some('['), None | Some('{' | '[')))
    };
    lines(text).take(5).find_map(|(line, origin)| match origin {
        Origin::Text(span) if opens_json(line) => Some(&text[span.start..]),
        _ => None,
    })
}

/// Reads the first value of `json`, which `command` should have printed.
pub(super) fn parse_json<T: DeserializeOwned>(json: &str, command: &str) -> Result<T, Problem> {
    // Some releases print the use of an empty disk as a number that JSON does not have.
    let json = json.replace("-nan", "null");
    T::deserialize(&mut serde_json::Deserializer::from_str(&json)).map_err(|error| {
        let message = format!("this is not the whole output of `{command} --format json`: {error}");
        Problem::new(Origin::Nowhere, message)
    })
}
