//! TOML read key by key, so that every fault is reported at its line.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::limits::MAX_SETTINGS_BYTES;
use super::quantity::Quantity;
use super::text::Text;
use crate::error::{Error, Problem, Result};

/// A parsed TOML file.
pub(crate) struct Document<'a> {
    text: &'a Text,
    root: Spanned<DeTable<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a Text) -> Result<Self> {
        if text.content.len() > MAX_SETTINGS_BYTES {
            let cause = format!("the file is larger than {} MiB", MAX_SETTINGS_BYTES >> 20);
            return Err(Problem::new(cause, "put long lists in tables beside it").in_file(&text.name));
        }
        let root = DeTable::parse(&text.content).map_err(|source| {
            let remedy =
                "write TOML: `key = value`, each key once, with text and quantities in straight quotes";
            let line = text.line_at(source.span().map_or(0, |span| span.start));
            Problem::new(source.message().trim(), remedy).at(&text.name, line)
        })?;
        Ok(Self { text, root })
    }

    pub fn root(&self) -> Section<'_> {
        Section { text: self.text, name: "the file", table: self.root.get_ref(), position: 0 }
    }
}

/// A TOML table.
#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    text: &'a Text,
    name: &'a str,
    table: &'a DeTable<'a>,
    position: usize,
}

impl<'a> Section<'a> {
    /// Refuses any key but these.
    pub fn allow(self, known: &[&str]) -> Result<Self> {
        let unknown = self.table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        match unknown.min_by_key(|key| key.span().start) {
            None => Ok(self),
            Some(key) => Err(Problem::unknown("key", key.get_ref(), known)
                .at(&self.text.name, self.text.line_at(key.span().start))),
        }
    }

    pub fn get(self, key: &'a str) -> Option<Value<'a>> {
        self.table.get(key).map(|value| Value { text: self.text, key, value })
    }

    /// The value of a key that has no default. `example` shows how to write it.
    pub fn require(self, key: &'a str, example: &str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| {
            self.error(Problem::new(
                format!("{} has no `{key}`", self.name),
                format!("add `{key} = {example}`"),
            ))
        })
    }

    /// The value of whichever of two keys is given.
    pub fn either(self, first: &'a str, second: &'a str) -> Result<Value<'a>> {
        let remedy = format!("give either `{first}` or `{second}`");
        match (self.get(first), self.get(second)) {
            (Some(value), None) | (None, Some(value)) => Ok(value),
            (Some(_), Some(value)) => Err(value.error(format!("`{first}` is given too"), remedy)),
            (None, None) => Err(self.error(Problem::new(format!("{} is incomplete", self.name), remedy))),
        }
    }

    /// Reads a key that has a default.
    pub fn or<T>(self, key: &'a str, default: T, read: impl FnOnce(Value<'a>) -> Result<T>) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    pub fn error(self, problem: Problem) -> Error {
        problem.at(&self.text.name, self.text.line_at(self.position))
    }
}

/// A key's value.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    text: &'a Text,
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub fn place(self, problem: Problem) -> Error {
        problem.about(self.key).at(&self.text.name, self.text.line_at(self.value.span().start))
    }

    pub fn error(self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place(Problem::new(cause, remedy))
    }

    fn mistyped(self, remedy: &str) -> Error {
        self.error(format!("a value of type {} does not fit here", self.value.get_ref().type_str()), remedy)
    }

    pub fn is_section(self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn section(self) -> Result<Section<'a>> {
        let table = self.value.get_ref().as_table();
        let table = table.ok_or_else(|| self.mistyped("write a table: `[name]` or `{ key = value }`"))?;
        Ok(Section { text: self.text, name: self.key, table, position: self.value.span().start })
    }

    /// The items of a list that is not empty.
    pub fn items(self) -> Result<Vec<Self>> {
        let items =
            self.value.get_ref().as_array().ok_or_else(|| self.mistyped("write a list in [brackets]"))?;
        if items.is_empty() {
            return Err(self.error("the list is empty", "give at least one item"));
        }
        Ok(items.iter().map(|value| Self { value, ..self }).collect())
    }

    pub fn string(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.mistyped("write text in quotes"))
    }

    pub fn flag(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.mistyped("write true or false"))
    }

    /// The item of `choices` that the value names.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        Problem::choose("value", self.string()?, choices).map_err(|problem| self.place(problem))
    }

    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let remedy = format!("write a whole number from {} to {}", range.start(), range.end());
        let integer = self.value.get_ref().as_integer().ok_or_else(|| self.mistyped(&remedy))?;
        let value = u64::from_str_radix(integer.as_str(), integer.radix()).ok();
        value
            .filter(|value| range.contains(value))
            .ok_or_else(|| self.error(format!("{integer} is out of range"), remedy))
    }

    /// A count from 1 to `most`.
    pub fn count(self, most: usize) -> Result<usize> {
        self.whole(1..=most as u64).map(|count| count as usize)
    }

    pub fn quantity<Q: Quantity>(self) -> Result<Q> {
        let text = match self.value.get_ref() {
            DeValue::String(text) => text,
            DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
            DeValue::Float(number) => number.as_str(),
            _ => return Err(self.mistyped(Q::ADVICE)),
        };
        Q::parse(text).map_err(|problem| self.place(problem))
    }

    /// A quantity that must also pass `check`.
    pub fn checked<Q: Quantity>(self, check: impl FnOnce(Q) -> Result<Q, Problem>) -> Result<Q> {
        check(self.quantity()?).map_err(|problem| self.place(problem))
    }
}
