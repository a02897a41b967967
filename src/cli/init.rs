//! `flowtruth init`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use crate::error::{Problem, Result};
use crate::output::OutputFile;
use crate::scenario::bundled;

/// Write a commented copy of a bundled scenario or study, to edit
#[derive(Args)]
#[command(after_help = "Example: flowtruth init tiny && flowtruth validate tiny.toml")]
pub(super) struct Init {
    /// One of the scenarios or studies that `flowtruth list` shows
    name: String,

    /// Take the study, where a scenario has the same name
    #[arg(long)]
    study: bool,

    /// The folder for NAME.toml and its tables [default: the current one]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Init {
    pub fn execute(self) -> Result<()> {
        let Some(text) = bundled::scenario(&self.name).filter(|_| !self.study).or(bundled::study(&self.name))
        else {
            let known = [bundled::names(), bundled::study_names()].concat();
            return Err(Problem::unknown("bundled scenario or study", &self.name, &known).into());
        };
        let (folder, toml) = (self.out.unwrap_or_default(), format!("{}.toml", self.name));
        let names: Vec<&str> =
            [toml.as_str()].into_iter().chain(bundled::tables(&self.name).map(|name| name as &str)).collect();
        if let Some(taken) =
            names.iter().map(|name| folder.join(name)).find(|path| path.symlink_metadata().is_ok())
        {
            let problem = Problem::new(
                "this file exists, and would be overwritten",
                "move it away, or give `--out DIR`",
            );
            return Err(problem.in_file(&taken.display().to_string()));
        }
        let mut paths = Vec::new();
        for name in names {
            let (path, content) = (
                folder.join(name),
                if name == toml { text } else { bundled::file(name).unwrap_or_default() },
            );
            OutputFile::check(&path, &[])?.write(|out| out.write_all(content.as_bytes()))?;
            paths.push(path.display().to_string());
        }
        console::summarise(
            &paths.iter().map(|path| format!("Wrote {path}\n")).collect::<String>(),
            &serde_json::json!({ "files": paths }),
        )
    }
}
