//! Results of real NS-2 that are embedded in the binary, keyed by the inputs that gave them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Ns2;
use crate::engine::flow_list::adopt;
use crate::error::{Error, Result};
use crate::input::{self, text::Text};
use crate::output::{OutputFolder, in_memory};
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::{Scenario, bundled};

const PROVENANCE: &str = "provenance.toml";
const RECORDS: &str = "ns2.csv";

/// Where a recording came from.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Provenance {
    format: u32,
    /// [`Scenario::fingerprint`].
    inputs: String,
    pub simulator: String,
    command: String,
    run_time_s: f64,
}

impl Provenance {
    pub fn run_time(&self) -> Duration {
        Duration::from_secs_f64(self.run_time_s)
    }
}

fn locate(scenario: &Scenario) -> Option<(&'static include_dir::File<'static>, Provenance)> {
    let fingerprint = scenario.fingerprint();
    bundled::reference_data().dirs().find_map(|folder| {
        let file = |name| folder.get_file(folder.path().join(name));
        let provenance: Provenance = toml::from_slice(file(PROVENANCE)?.contents()).ok()?;
        (provenance.inputs == fingerprint).then_some((file(RECORDS)?, provenance))
    })
}

pub(crate) fn exists(scenario: &Scenario) -> bool {
    locate(scenario).is_some()
}

/// The recording made from exactly these inputs, if there is one.
pub(crate) fn find(scenario: &Scenario) -> Result<Option<(Records, Provenance)>> {
    let Some((file, provenance)) = locate(scenario) else { return Ok(None) };
    let recorded =
        input::records::read(&Text::decode(&file.path().to_string_lossy(), file.contents().to_vec())?)?;
    let records = adopt(scenario, &recorded).map_err(|cause| {
        Error::engine("ns2", format!("the recording is damaged: {cause}"), &provenance.command)
    })?;
    Ok(Some((records, provenance)))
}

/// Runs NS-2, and stores its records with their inputs and the `command` that remakes them.
pub(crate) fn make(
    scenario: &Scenario,
    command: String,
    mut folder: OutputFolder,
    progress: &Progress,
) -> Result<()> {
    let began = std::time::Instant::now();
    let (records, simulator) = Ns2::from_environment().run_with_version(scenario, progress)?;
    let run_time_s = began.elapsed().as_millis() as f64 / 1000.0;
    let provenance = Provenance { format: 1, inputs: scenario.fingerprint(), simulator, command, run_time_s };
    // Routes follow from the links, and would be most of a graph's recording.
    for (name, content) in scenario.files().into_iter().filter(|(name, _)| *name != "routes.csv") {
        folder.add(name, content)?;
    }
    folder.add(RECORDS, in_memory(|out| records.write_csv(out)))?;
    folder.add(PROVENANCE, toml::to_string(&provenance).expect("plain fields are valid TOML"))?;
    folder.commit()
}
