//! `flowtruth schema`.

use clap::{Args, ValueEnum};

use super::console;
use crate::error::Result;

/// Print the JSON Schema with which an editor can check a scenario or a study
#[derive(Args)]
#[command(after_help = "Example: flowtruth schema scenario > scenario.schema.json")]
pub(super) struct Schema {
    of: Kind,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Scenario,
    Study,
}

impl Schema {
    pub fn execute(self) -> Result<()> {
        let schema = match self.of {
            Kind::Scenario => include_str!("../../schemas/scenario.schema.json"),
            Kind::Study => include_str!("../../schemas/study.schema.json"),
        };
        console::to_stdout(|out| out.write_all(schema.as_bytes()))
    }
}
