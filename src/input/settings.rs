//! Reads TOML key by key, so that every fault is reported at its line.
//!
//! A [`Document`] is a parsed file, a [`Section`] one of its tables, and a [`Value`] one key's
//! value. Each knows its position in the text. A value that a study has changed gets a position
//! beyond the end of the text, which leads back to the line of that [`Change`] instead.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::changes::Change;
use super::keys::Key;
use super::limits::{MAX_SETTINGS_BYTES, check_format};
use super::names::choose_word;
use super::quantity::Quantity;
use super::text::Text;
use crate::error::{Error, Problem, Result};

/// Turns a position into a file and a line.
#[derive(Clone, Copy)]
struct Source<'a> {
    text: &'a Text,
    changes: &'a [Change],
}

impl<'a> Source<'a> {
    /// The positions after the end of the text stand for the changes, in order.
    fn change_at(self, position: usize) -> Option<&'a Change> {
        self.changes
            .get(position.checked_sub(self.text.content.len() + 1)?)
    }

    fn error(self, position: usize, problem: Problem) -> Error {
        match self.change_at(position) {
            Some(change) => change.error(problem),
            None => problem.at(&self.text.name, self.text.line_at(position)),
        }
    }
}

/// A parsed TOML file.
pub(crate) struct Document<'a> {
    source: Source<'a>,
    root: DeValue<'a>,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a Text) -> Result<Self> {
        Self::changed(text, &[])
    }

    /// Parses the text, and applies the changes in order.
    pub fn changed(text: &'a Text, changes: &'a [Change]) -> Result<Self> {
        if text.content.len() > MAX_SETTINGS_BYTES {
            let cause = format!("the file is larger than {} MiB", MAX_SETTINGS_BYTES >> 20);
            return Err(
                Problem::new(cause, "put long lists in tables beside it").in_file(&text.name)
            );
        }
        let root = DeTable::parse(&text.content).map_err(|source| {
            if let Err(error) = super::unsupported::refuse(text) {
                return error;
            }
            let remedy = "write TOML: `key = value`, each key once, with text and quantities in \
                          straight quotes";
            let line = text.line_at(source.span().map_or(0, |span| span.start));
            Problem::new(source.message().trim(), remedy).at(&text.name, line)
        })?;
        let mut root = DeValue::Table(root.into_inner());
        for (mark, change) in (text.content.len() + 1..).zip(changes) {
            change.apply(&mut root, mark..mark)?;
        }
        Ok(Self {
            source: Source { text, changes },
            root,
        })
    }

    pub fn root(&self) -> Section<'_> {
        let table = self
            .root
            .as_table()
            .expect("a change never replaces the root");
        Section {
            source: self.source,
            name: "the file",
            table,
            position: 0,
        }
    }
}

/// A TOML table.
#[derive(Clone, Copy)]
pub(crate) struct Section<'a> {
    source: Source<'a>,
    name: &'a str,
    table: &'a DeTable<'a>,
    position: usize,
}

impl<'a> Section<'a> {
    /// Refuses a file of a later `format`. Call it first, as such a file's keys may all be unknown.
    pub fn up_to_format(self, known: u64) -> Result<Self> {
        let check = |value: Value| {
            check_format(value.whole(1..=u64::from(u32::MAX))?, known)
                .map_err(|problem| value.place(problem))
        };
        self.or("format", (), check).map(|()| self)
    }

    /// Refuses a key that is not declared, and the lack of one that is required.
    pub fn declared(self, keys: &[Key]) -> Result<Self> {
        let known: Vec<&str> = keys.iter().map(|key| key.name).collect();
        let unknown = self
            .table
            .keys()
            .filter(|key| !known.contains(&key.get_ref().as_ref()));
        if let Some(key) = unknown.min_by_key(|key| key.span().start) {
            return Err(self.source.error(
                key.span().start,
                Problem::unknown("key", key.get_ref(), &known),
            ));
        }
        match keys
            .iter()
            .find(|key| key.is_required && self.get(key.name).is_none())
        {
            Some(key) => Err(self.lacks(key.name, &key.example)),
            None => Ok(self),
        }
    }

    /// The error for a missing key. `example` shows how to write its value.
    pub fn lacks(self, key: &str, example: &str) -> Error {
        self.error(Problem::new(
            format!("{} has no `{key}`", self.name),
            format!("add `{key} = {example}`"),
        ))
    }

    pub fn get(self, key: &'a str) -> Option<Value<'a>> {
        self.table.get(key).map(|value| Value {
            source: self.source,
            key,
            value,
        })
    }

    /// Every value, in the order in which they are written.
    pub fn values(self) -> Vec<Value<'a>> {
        let mut entries: Vec<_> = self.table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        entries
            .into_iter()
            .map(|(key, value)| Value {
                source: self.source,
                key: key.get_ref(),
                value,
            })
            .collect()
    }

    /// The value of a key that is declared as required.
    pub fn require(self, key: &'a str) -> Result<Value<'a>> {
        self.get(key).ok_or_else(|| self.lacks(key, "..."))
    }

    /// The value of whichever of two keys is given.
    pub fn either(self, first: &'a str, second: &'a str) -> Result<Value<'a>> {
        let remedy = format!("give either `{first}` or `{second}`");
        match (self.get(first), self.get(second)) {
            (Some(value), None) | (None, Some(value)) => Ok(value),
            (Some(_), Some(value)) => Err(value.error(format!("`{first}` is given too"), remedy)),
            (None, None) => {
                Err(self.error(Problem::new(format!("{} is incomplete", self.name), remedy)))
            }
        }
    }

    /// Reads a key that has a default.
    pub fn or<T>(
        self,
        key: &'a str,
        default: T,
        read: impl FnOnce(Value<'a>) -> Result<T>,
    ) -> Result<T> {
        self.get(key).map_or(Ok(default), read)
    }

    /// Reads a key that may be absent.
    pub fn optional<T>(
        self,
        key: &'a str,
        read: impl FnOnce(Value<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    pub fn error(self, problem: Problem) -> Error {
        self.source.error(self.position, problem)
    }
}

/// A key's value.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    source: Source<'a>,
    pub key: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    /// Turns a problem with this value into an error that names its file, line and key.
    pub fn place(self, problem: Problem) -> Error {
        self.source
            .error(self.value.span().start, problem.about(self.key))
    }

    pub fn error(self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        self.place(Problem::new(cause, remedy))
    }

    fn mistyped(self, remedy: &str) -> Error {
        self.error(
            format!(
                "a value of type {} does not fit here",
                self.value.get_ref().type_str()
            ),
            remedy,
        )
    }

    /// The change that gave this value, if it is not the file's own.
    pub fn change(self) -> Option<&'a Change> {
        self.source.change_at(self.value.span().start)
    }

    /// Its line in the file. For a value that may come from a change, use [`Self::location`].
    pub fn line(self) -> u64 {
        self.source.text.line_at(self.value.span().start)
    }

    /// The file and the line where it was written, which may be a change's.
    pub fn location(self) -> (String, u64) {
        match self.change() {
            Some(change) => (change.file.clone(), change.line),
            None => (self.source.text.name.clone(), self.line()),
        }
    }

    /// The value as inline TOML, with numbers and strings as they were written. It must be the
    /// file's own, not a change's.
    pub fn toml(self) -> String {
        match self.value.get_ref() {
            DeValue::Array(items) => {
                let items = items.iter().map(|value| Self { value, ..self }.toml());
                format!("[{}]", items.collect::<Vec<_>>().join(", "))
            }
            DeValue::Table(_) => {
                let values = self.section().into_iter().flat_map(Section::values);
                let entries =
                    values.map(|value| format!("{} = {}", toml_key(value.key), value.toml()));
                format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
            }
            _ => self
                .source
                .text
                .content
                .get(self.value.span())
                .unwrap_or_default()
                .to_owned(),
        }
    }

    /// As [`Self::toml`], but text has no quotes.
    pub fn shown(self) -> String {
        self.string().map_or_else(|_| self.toml(), str::to_owned)
    }

    pub fn is_list(self) -> bool {
        self.value.get_ref().is_array()
    }

    pub fn is_section(self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn section(self) -> Result<Section<'a>> {
        let table = self.value.get_ref().as_table();
        let table =
            table.ok_or_else(|| self.mistyped("write a table: `[name]` or `{ key = value }`"))?;
        Ok(Section {
            source: self.source,
            name: self.key,
            table,
            position: self.value.span().start,
        })
    }

    /// The items of a list that is not empty.
    pub fn items(self) -> Result<Vec<Self>> {
        let items = self
            .value
            .get_ref()
            .as_array()
            .ok_or_else(|| self.mistyped("write a list in [brackets]"))?;
        if items.is_empty() {
            return Err(self.error("the list is empty", "give at least one item"));
        }
        Ok(items.iter().map(|value| Self { value, ..self }).collect())
    }

    pub fn string(self) -> Result<&'a str> {
        self.value
            .get_ref()
            .as_str()
            .ok_or_else(|| self.mistyped("write text in quotes"))
    }

    pub fn flag(self) -> Result<bool> {
        self.value
            .get_ref()
            .as_bool()
            .ok_or_else(|| self.mistyped("write true or false"))
    }

    /// The entry of `choices` that the value names.
    pub fn entry<'c, 'n, T>(self, choices: &'c [(&'n str, T)]) -> Result<&'c (&'n str, T)> {
        let by_name: Vec<_> = choices.iter().map(|entry| (entry.0, entry)).collect();
        choose_word("value", self.string()?, &by_name).map_err(|problem| self.place(problem))
    }

    /// The item of `choices` that the value names.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        self.entry(choices).map(|(_, item)| *item)
    }

    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let remedy = format!(
            "write a whole number from {} to {}",
            range.start(),
            range.end()
        );
        let integer = self
            .value
            .get_ref()
            .as_integer()
            .ok_or_else(|| self.mistyped(&remedy))?;
        let value = u64::from_str_radix(integer.as_str(), integer.radix()).ok();
        value
            .filter(|value| range.contains(value))
            .ok_or_else(|| self.error(format!("{integer} is out of range"), remedy))
    }

    /// A finite number without a unit.
    pub fn number(self) -> Result<f64> {
        let remedy = "write a plain number, such as 0.97";
        let text = match self.value.get_ref() {
            DeValue::Integer(number) if number.radix() == 10 => number.as_str(),
            DeValue::Float(number) => number.as_str(),
            _ => return Err(self.mistyped(remedy)),
        };
        let number = text.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| self.error(format!("{text} is not finite"), remedy))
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

/// A key as TOML writes it: in quotes, unless it is one plain word.
fn toml_key(key: &str) -> String {
    let is_plain = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_plain {
        key.to_owned()
    } else {
        toml::Value::from(key).to_string()
    }
}
