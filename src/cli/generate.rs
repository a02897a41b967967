//! `flowtruth generate`.

use std::path::PathBuf;

use clap::Args;

use super::console;
use super::options::{SeedOption, as_list};
use crate::engine::{ns2, ns3};
use crate::error::{Problem, Result};
use crate::output::OutputFolder;
use crate::report::format::count;
use crate::scenario::ExportFormat;
use crate::validate::add_inputs;

/// Write a scenario as an NS-2 script, and as tables for any flow simulator
#[derive(Args)]
#[command(after_help = "Example: flowtruth generate tiny --out tiny && ns tiny/scenario.tcl")]
pub(super) struct Generate {
    /// A scenario file, or a bundled scenario's name
    scenario: PathBuf,

    /// The folder for scenario.tcl, scenario.toml, flows.csv, and nodes.csv or links.csv and
    /// routes.csv
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// Make the script also write NS-2's own trace, as scenario.tr
    #[arg(long)]
    trace: bool,

    /// Also write other tools' inputs: hpcc, floodns, basic-sim, simgrid, ns3
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = Tool::named)]
    also: Vec<Tool>,

    #[command(flatten)]
    seed: SeedOption,
}

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Other(ExportFormat),
    /// Our driver for ns-3 and its tables, in a folder of their own.
    Ns3,
}

impl Tool {
    fn named(name: &str) -> Result<Self, Problem> {
        let others = ExportFormat::NAMES.map(|(name, dialect)| (name, Self::Other(dialect)));
        Problem::choose(
            "tool",
            name,
            &[&others[..], &[(ns3::NAME, Self::Ns3)]].concat(),
        )
    }
}

impl Generate {
    pub fn execute(self) -> Result<()> {
        let scenario = as_list(self.seed.load(&self.scenario)?)?;
        let mut folder = OutputFolder::check(&self.out, scenario.input_files(), &[])?;
        if let Some(feature) = ns2::ABILITIES.refusal(&scenario) {
            let cause = feature.refused_by("NS-2");
            if self.trace {
                return Err(Problem::new(cause, "leave out `--trace`, or change that key").into());
            }
            console::warn(&format!("There is no scenario.tcl: {cause}."));
        }
        if self.also.contains(&Tool::Other(ExportFormat::Simgrid)) {
            scenario.check_one_route_for_each_pair()?;
        }
        add_inputs(&mut folder, "", &scenario, self.trace)?;
        for tool in &self.also {
            match tool {
                Tool::Other(dialect) => {
                    let (name, content) = dialect.file(&scenario)?;
                    folder.add(name, content)?;
                }
                Tool::Ns3 => {
                    for (name, content) in ns3::files(&scenario)? {
                        folder.add(&format!("ns3/{name}"), content)?;
                    }
                }
            }
        }
        if self.also.contains(&Tool::Other(ExportFormat::Hpcc)) {
            match scenario.hpcc_topology() {
                Ok(topology) => folder.add("topology.txt", topology)?,
                Err(why) => console::warn(&format!("There is no topology.txt for HPCC: {why}.")),
            }
        }
        if let Some(table) = self.also.iter().find_map(|tool| match tool {
            Tool::Other(dialect) => dialect.host_table(scenario.network()),
            Tool::Ns3 => None,
        }) {
            console::note(
                "The other tools number their hosts. host-numbers.csv gives each host's number.",
            );
            folder.add("host-numbers.csv", table)?;
        }
        let files = folder.paths();
        folder.commit()?;
        let hosts = scenario.network().hosts().len();
        let flows = scenario.flows().len();
        let out = self.out.display().to_string();
        let text = format!(
            "Wrote {} and {} to {out}\n",
            count(hosts, "host"),
            count(flows, "flow")
        );
        console::summarise(
            &text,
            &serde_json::json!({ "files": files, "hosts": hosts, "flows": flows }),
        )
    }
}
