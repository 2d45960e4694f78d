//! What is taken where the input is silent. Each such value is noted, for the result to repeat.

use crate::fleet::Assumed;
use crate::scenario::error::{Origin, Problem};
use crate::scenario::setting::{Setting, read_as};

/// The defaults that were taken and the doubts that arose, while a fleet was read.
#[derive(Debug, Clone, Default)]
pub(in crate::scenario) struct Notes {
    pub defaults: Vec<Assumed>,
    pub warnings: Vec<String>,
}

impl Notes {
    /// The `given` value, or else `default`, read as `key` would be. So what a result calls the
    /// default cannot differ from what was used.
    pub fn or_default<T>(
        &mut self,
        given: Option<T>,
        (key, default): (&'static str, &str),
        read: impl FnOnce(Setting<'_>) -> Result<T, Problem>,
    ) -> T {
        given.unwrap_or_else(|| {
            self.assume(key, default);
            read_as(key, default, &Origin::Nowhere, read).expect("every default is a valid value")
        })
    }

    pub fn assume(&mut self, key: &'static str, value: &str) {
        if !self.defaults.iter().any(|it| it.key == key && it.value == value) {
            self.defaults.push(Assumed { key, value: value.to_owned() });
        }
    }
}
