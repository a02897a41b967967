//! `flowtruth run`.

use std::path::PathBuf;

use clap::Args;

use super::options::SeedOption;
use super::{note, to_stdout};
use crate::engine::by_name;
use crate::error::Result;
use crate::output::OutputFile;
use crate::progress::Progress;

/// Run one engine, and give its records as CSV
#[derive(Args)]
#[command(after_help = "Example: flowtruth run tiny --engine maxmin --out maxmin.csv")]
pub(super) struct Run {
    /// A scenario file, or a bundled scenario's name
    scenario: PathBuf,

    /// One of the engines that `flowtruth list` shows
    #[arg(long, value_name = "NAME")]
    engine: String,

    /// The file for the records [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    #[command(flatten)]
    seed: SeedOption,
}

impl Run {
    pub fn execute(self) -> Result<()> {
        let engine = by_name(&self.engine)?;
        let scenario = self.seed.load(&self.scenario)?;
        let out = self.out.map(|path| OutputFile::check(&path, scenario.input_files())).transpose()?;
        let records = engine.run(&scenario, &Progress::on_terminal().task(engine.name()))?;
        match out {
            Some(file) => file.write(|out| records.write_csv(out))?,
            None => to_stdout(|out| records.write_csv(out))?,
        }
        let unfinished = records.rows().iter().filter(|record| record.fct().is_none()).count();
        if unfinished > 0 {
            note(&format!("warning: {unfinished} of {} flows did not finish", records.rows().len()));
        }
        Ok(())
    }
}
