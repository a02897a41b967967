//! `flowtruth list`.

use clap::Args;

use super::print;
use crate::engine::catalog;
use crate::error::Result;
use crate::report::table::Table;
use crate::scenario::bundled;

/// List the engines, and the bundled scenarios and studies
#[derive(Args)]
#[command(after_help = "Example: flowtruth list")]
pub(super) struct List;

impl List {
    pub fn execute(self) -> Result<()> {
        let mut engines = Table::new(2, &["Engines", ""]);
        for (engine, summary) in catalog::all() {
            engines.push([format!("  {}", engine.name()), summary.to_owned()]);
        }
        let mut scenarios = Table::new(2, &["Scenarios", ""]);
        for name in bundled::names() {
            let mark = if name == bundled::DEFAULT { " (the default)" } else { "" };
            scenarios
                .push([format!("  {name}"), format!("{}{mark}", bundled::summary(bundled::scenario(name)))]);
        }
        let mut studies = Table::new(2, &["Studies", ""]);
        for name in bundled::study_names() {
            studies.push([format!("  {name}"), bundled::summary(bundled::study(name)).to_owned()]);
        }
        print(&format!("{}\n{}\n{}", engines.aligned(), scenarios.aligned(), studies.aligned()))
    }
}
