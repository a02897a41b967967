//! The `[parameters]` table: numbers that tune a model, such as those that `calibrate` fits.
//!
//! Only the model knows its parameters' names and limits. So each value keeps the place where it
//! was written, and the model checks it before it runs.

use std::collections::BTreeMap;

use super::declare::toml_lines;
use crate::error::{Error, Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::settings::Value;

/// The table that all `--exec` commands share. A built-in model's table has the model's name.
pub(crate) const EXEC_TABLE: &str = "exec";

/// A parameter's name and its value.
pub(crate) type Assignment = (String, f64);

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Parameters {
    /// By table, and then by name.
    tables: BTreeMap<String, BTreeMap<String, Entry>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Entry {
    value: f64,
    /// The file and the line, if it was read from one.
    location: Option<(String, u64)>,
}

impl Parameters {
    pub(super) fn keys() -> Vec<Key> {
        let table = |name, example, about| Key::optional(name, Type::Numbers, example, about);
        vec![
            table(
                "lv08",
                "{ latency_factor = 10 }",
                "The constants of SimGrid's model.",
            ),
            table(
                "tcp",
                "{}",
                "The constants of the `tcp` model. `flowtruth list` names them.",
            ),
            table(
                EXEC_TABLE,
                "{ factor = 1.2 }",
                "What `{param:NAME}` stands for in `--exec`.",
            ),
        ]
    }

    pub(super) fn read(value: Value) -> Result<Self> {
        let mut parameters = Self::default();
        for table in value.section()?.declared(&Self::keys())?.values() {
            for value in table.section()?.values() {
                check_name(value.key).map_err(|problem| value.place(problem))?;
                let entry = Entry {
                    value: value.number()?,
                    location: Some(value.location()),
                };
                parameters.insert(table.key, value.key, entry);
            }
        }
        Ok(parameters)
    }

    fn insert(&mut self, table: &str, name: &str, entry: Entry) {
        let entries = self.tables.entry(table.to_owned()).or_default();
        entries.insert(name.to_owned(), entry);
    }

    /// The same, with these values in the table.
    pub fn with(&self, table: &str, values: &[Assignment]) -> Self {
        let mut changed = self.clone();
        for (name, value) in values {
            changed.insert(
                table,
                name,
                Entry {
                    value: *value,
                    location: None,
                },
            );
        }
        changed
    }

    pub fn get(&self, table: &str, name: &str) -> Option<f64> {
        Some(self.tables.get(table)?.get(name)?.value)
    }

    /// The names and values in a table.
    pub fn of(&self, table: &str) -> impl Iterator<Item = (&str, f64)> {
        let entries = self.tables.get(table).into_iter().flatten();
        entries.map(|(name, entry)| (name.as_str(), entry.value))
    }

    /// Turns a problem into an error that points at the line where the value was written.
    pub fn error(&self, table: &str, name: &str, problem: Problem) -> Error {
        let entry = self.tables.get(table).and_then(|entries| entries.get(name));
        match entry.and_then(|entry| entry.location.as_ref()) {
            Some((file, line)) => problem.at(file, *line),
            None => problem.into(),
        }
    }

    /// The TOML of each table that has values. Each begins with an empty line.
    pub fn toml(&self) -> String {
        let table = |table: &String| {
            let entries = self
                .of(table)
                .map(|(name, value)| (name, format!("{value:?}")));
            format!("\n[parameters.{table}]\n{}", toml_lines(entries))
        };
        self.tables.keys().map(table).collect()
    }
}

/// A name must be a bare key in TOML.
pub(crate) fn check_name(name: &str) -> Result<(), Problem> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    if (1..=60).contains(&name.len()) && name.chars().all(is_plain) {
        return Ok(());
    }
    Err(Problem::new(
        format!("{} cannot name a parameter", quoted(name)),
        "use up to 60 letters, digits, _ and -",
    ))
}
