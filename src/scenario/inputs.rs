//! What the readers of a scenario's tables share: its seed, its files, and notes for the user.

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use super::bundled;
use crate::error::Result;
use crate::input::settings::Value;
use crate::input::table::Table;
use crate::input::text::Text;
use crate::input::unsupported;
use crate::units::Seed;

/// Something that the user should know about how a scenario was read.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Note {
    pub text: String,
    /// Whether the results may be other than the user expects. `--quiet` hides the other notes.
    pub is_warning: bool,
}

/// Opens the files that a scenario names, and remembers them.
pub(super) struct Inputs<'a> {
    pub seed: Seed,
    /// `None` for a bundled scenario.
    scenario: Option<&'a Path>,
    files: RefCell<Vec<PathBuf>>,
    notes: RefCell<Vec<Note>>,
}

impl<'a> Inputs<'a> {
    pub fn new(scenario: Option<&'a Path>, seed: Seed) -> Self {
        let files = RefCell::new(scenario.into_iter().map(Path::to_owned).collect());
        Self {
            seed,
            scenario,
            files,
            notes: RefCell::default(),
        }
    }

    /// Reads the text file that a value names, which may be a bundled one.
    pub fn open(&self, value: Value) -> Result<Text> {
        match bundled::file(value.string()?).filter(|_| self.folder(value).is_none()) {
            Some(content) => Ok(Text {
                name: value.string()?.to_owned(),
                content: content.to_owned(),
            }),
            None => self
                .open_with(value, Text::read)
                .and_then(|text| unsupported::refuse(&text).map(|()| text)),
        }
    }

    /// Reads one of the user's files with `read`, and remembers its path.
    pub fn open_with<T>(&self, value: Value, read: fn(&Path) -> Result<T>) -> Result<T> {
        let path = self
            .folder(value)
            .unwrap_or(Path::new(""))
            .join(value.string()?);
        if self.folder(value).is_none() || !path.is_file() {
            let cause = format!(
                "there is no file `{}`",
                path.display().to_string().escape_debug()
            );
            return Err(value.error(cause, "give a path relative to the file that names it"));
        }
        read(self.files.borrow_mut().push_mut(path))
    }

    /// The folder that a value's path is relative to. `None` if the value is in a bundled file.
    fn folder<'v>(&'v self, value: Value<'v>) -> Option<&'v Path> {
        let own = self
            .scenario
            .map(|scenario| scenario.parent().unwrap_or(Path::new("")));
        value
            .change()
            .map_or(own, |change| change.folder.as_deref())
    }

    pub fn warn(&self, text: String) {
        self.notes.borrow_mut().push(Note {
            text,
            is_warning: true,
        });
    }

    /// Says what was inferred about a file, such as its layout or its unit.
    pub fn note(&self, text: String) {
        self.notes.borrow_mut().push(Note {
            text,
            is_warning: false,
        });
    }

    /// Refuses or warns of the columns that a table's reader has not asked for.
    pub fn check_unread_columns(&self, table: &Table) -> Result<()> {
        table
            .check_unread_columns()
            .map(|warning| warning.into_iter().for_each(|text| self.warn(text)))
    }

    /// The files that were read, and the notes.
    pub fn finish(self) -> (Vec<PathBuf>, Vec<Note>) {
        (self.files.into_inner(), self.notes.into_inner())
    }
}
