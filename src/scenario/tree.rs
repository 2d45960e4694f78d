//! A scenario's values, each with the place it was written, after overrides.

use super::error::Origin;

#[derive(Debug, Clone)]
pub(super) struct Value {
    pub content: Content,
    pub origin: Origin,
    /// Whether it is a whole number without quotes.
    pub is_integer: bool,
}

#[derive(Debug, Clone)]
pub(super) enum Content {
    /// Text, number or truth value, as text: the key that reads it decides what it must be.
    Scalar(String),
    List(Vec<Value>),
    Table(Vec<Member>),
    /// As if its key were not there, though that must be a known one.
    Unset,
}

#[derive(Debug, Clone)]
pub(super) struct Member {
    pub key: String,
    pub key_origin: Origin,
    pub value: Value,
}

impl Value {
    pub fn new(content: Content, origin: Origin) -> Self {
        Self { content, origin, is_integer: false }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        let Content::Table(entries) = &self.content else { return None };
        entries.iter().find(|entry| entry.key == key).map(|entry| &entry.value)
    }

    /// The entries of a list. A single value counts as a list of one.
    pub fn items(&self) -> &[Self] {
        if let Content::List(items) = &self.content { items } else { std::slice::from_ref(self) }
    }

    pub fn text(&self) -> Option<&str> {
        if let Content::Scalar(text) = &self.content { Some(text) } else { None }
    }

    /// Whether all of a dotted key is written.
    pub fn has(&self, dotted_key: &str) -> bool {
        dotted_key.split('.').try_fold(self, Self::get).is_some()
    }

    /// The place of a dotted key, or of as much of it as is written.
    pub fn origin_of(&self, dotted_key: &str) -> Origin {
        let mut value = self;
        for part in dotted_key.split('.') {
            let Some(inner) = value.get(part) else { break };
            value = inner;
        }
        value.origin.clone()
    }

    /// Applies an override. Each part of `path` is a key of a table, or else the number or name of
    /// a list's entry, or `*` for all its entries. Missing tables are made on the way.
    pub fn set(&mut self, path: &[&str], value: &Self) -> Result<(), String> {
        let Some((&part, rest)) = path.split_first() else {
            self.clone_from(value);
            return Ok(());
        };
        let unsets = matches!(value.content, Content::Unset);
        match &mut self.content {
            Content::Unset if unsets => Ok(()),
            Content::Unset => {
                *self = Self::new(Content::Table(Vec::new()), value.origin.clone());
                self.set(path, value)
            }
            Content::Scalar(_) => {
                Err(format!("the key before `{part}` holds a single value, with no keys inside"))
            }
            Content::List(items) if part == "*" => {
                items.iter_mut().try_for_each(|item| item.set(rest, value))
            }
            Content::List(items) => {
                let is_named = |item: &Self| matches!(item.get("name"), Some(Self { content: Content::Scalar(name), .. }) if name == part);
                let by_number = part.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                let count = items.len();
                let index = by_number.or_else(|| items.iter().position(is_named));
                match index.filter(|&index| index < count) {
                    Some(index) if unsets && rest.is_empty() => {
                        items.remove(index);
                        Ok(())
                    }
                    Some(index) => items[index].set(rest, value),
                    None => Err(format!(
                        "the list has no entry `{part}`; give 1 to {count}, an entry's name, or * for all"
                    )),
                }
            }
            Content::Table(entries) => {
                let index =
                    entries.iter().position(|entry| entry.key == part).unwrap_or_else(|| {
                        let empty = Self::new(Content::Unset, value.origin.clone());
                        entries.push(Member {
                            key: part.to_owned(),
                            key_origin: value.origin.clone(),
                            value: empty,
                        });
                        entries.len() - 1
                    });
                entries[index].value.set(rest, value)
            }
        }
    }
}
