//! Real ns-3. One driver, `ns3/driver.cc`, is compiled on first use. It reads tables.

#[cfg(test)]
mod comparison_tests;
mod installation;
mod tables;

use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;

use installation::Installation;

use super::abilities::{Abilities, Feature, Level, Reruns};
use super::process::{Invocation, STDOUT, first_line};
use super::{Backend, Simulated, reported};
use crate::error::{Problem, Result};
use crate::input::{self, text::Text};
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::{HEADER, Scenario, Variant};

pub(crate) const NAME: &str = "ns3";
const DRIVER: &str = include_str!("../../../ns3/driver.cc");
const END_MARKER: &str = "# end of records";
/// The release that gave CUBIC its Reno-friendly region.
const RELEASE_WITH_FULL_CUBIC: u32 = 41;

const ABILITIES: Abilities = Abilities {
    level: Level::Packet(Reruns::ByItself),
    is_steppable: false,
    simulates: &[
        Feature::Graph,
        Feature::CoreLinks,
        Feature::Variants(|variant| variant.info().ns3.is_some()),
        Feature::DelayedAck,
        Feature::MinRto,
        Feature::InitialRto,
        Feature::ClockTick,
        Feature::Ecn,
        Feature::Red,
        Feature::StepMarker,
        Feature::NoHandshake,
        Feature::ExactLastPacket,
        Feature::Delivered,
    ],
    refuses: &[],
};

fn installation() -> Result<&'static Installation> {
    static FOUND: OnceLock<Installation> = OnceLock::new();
    match FOUND.get() {
        Some(installation) => Ok(installation),
        None => Installation::find().map(|installation| FOUND.get_or_init(|| installation)),
    }
}

/// The installed release, such as `ns-3.37`.
pub(crate) fn simulator() -> Result<String> {
    Ok(installation()?.name())
}

/// The driver and its tables, to run by hand.
pub(crate) fn files(scenario: &Scenario) -> Result<Vec<(&'static str, Vec<u8>)>> {
    if let Some(feature) = ABILITIES.refusal(scenario) {
        let cause = feature.refused_by(&format!("`{NAME}`"));
        return Err(Problem::new(cause, "change that key, or leave out `--also ns3`").into());
    }
    check_limits(scenario)?;
    let driver = ("driver.cc", DRIVER.into());
    Ok([driver].into_iter().chain(tables::all(scenario)).collect())
}

/// Refuses values that ns-3's headers or its clock cannot hold.
fn check_limits(scenario: &Scenario) -> Result<(), Problem> {
    let flows = scenario.flows();
    let refuse = |what: &str, key: &str| {
        Err(Problem::new(
            format!("`{NAME}` cannot simulate {what}, which `{key}` asks for"),
            "change that key, or use the engine `packet`",
        ))
    };
    if scenario.tcp().segment.0 + HEADER.0 > u16::MAX.into() {
        return refuse("a segment above 65,495 bytes", "tcp.segment");
    }
    if tables::largest_window(scenario).0 > 500_000_000 {
        return refuse("a window above 500 MB", "tcp.window");
    }
    if flows
        .iter()
        .any(|flow| flow.route().len().max(flow.ack_route().len()) > 255)
    {
        return refuse("a route of over 255 links", "network");
    }
    if let [first, .., last] = flows
        && (last.start - first.start).0 > 3e6
    {
        return refuse("starts that are over 3,000,000 s apart", "workload");
    }
    for link in scenario.network().links() {
        // ns-3 counts whole bits per second, and the driver whole picoseconds.
        if !(1e3..=1e13).contains(&link.capacity.0) {
            return refuse("a link below 1 kb/s or above 10 Tb/s", "network");
        }
        if link.delay.0 > 1e5 {
            return refuse("a link's delay of over 100,000 s", "network");
        }
    }
    Ok(())
}

/// Where this release does not run what the scenario says.
fn cautions(scenario: &Scenario, installation: &Installation) -> Vec<String> {
    let is_early = installation
        .release
        .is_some_and(|release| release < RELEASE_WITH_FULL_CUBIC);
    match scenario.tcp().variant {
        Variant::Reno => vec!["ns-3 has no plain Reno, so it ran `reno` as `newreno`.".to_owned()],
        Variant::Cubic if is_early => vec![format!(
            "The CUBIC of {} has no Reno-friendly region (RFC 9438), so on short paths its window \
             grows too slowly. ns-3.{RELEASE_WITH_FULL_CUBIC} and later have one.",
            installation.name()
        )],
        _ => Vec::new(),
    }
}

pub(super) struct Ns3;

impl Backend for Ns3 {
    fn name(&self) -> &str {
        NAME
    }

    fn abilities(&self) -> Abilities {
        ABILITIES
    }

    /// The number stands for the tables that we give it.
    fn version(&self) -> Result<String> {
        let installation = installation()?;
        Ok(format!("1 {} {}", installation.name(), installation.digest))
    }

    fn check(&self, scenario: &Scenario) -> Result<()> {
        check_limits(scenario)?;
        installation().map(drop)
    }

    fn prepare(&self, progress: &Progress) -> Result<()> {
        installation()?.driver(progress).map(drop)
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        let installation = installation()?;
        let mut command = Command::new(installation.driver(progress)?);
        // ns-3 would take further attributes from these.
        command
            .env_remove("NS_ATTRIBUTE_DEFAULT")
            .env_remove("NS_GLOBAL_VALUE");
        let mut invocation = Invocation::new(NAME)?;
        for (name, content) in tables::all(scenario) {
            invocation.write(name, &content)?;
        }
        command.arg(invocation.path(""));
        invocation.run(command, None, |line| {
            let percent = line
                .strip_prefix("progress ")
                .and_then(|rest| rest.strip_suffix('%'));
            if let Some(Ok(percent)) = percent.map(str::parse::<f64>) {
                progress.set(percent / 100.0);
            }
        })?;
        let records = read_output(scenario, &invocation.path(STDOUT))
            .map_err(|cause| invocation.fail(cause))?;
        let mut log = format!("{}, with these attributes:\n", installation.name());
        for (name, value) in tables::attributes(scenario) {
            log += &format!("  ns3::{name} = {value}\n");
        }
        Ok(Simulated {
            log: Some(log.into_bytes()),
            release: Some(installation.name()),
            cautions: cautions(scenario, installation),
            ..records.into()
        })
    }
}

fn read_output(scenario: &Scenario, printed: &Path) -> Result<Records, String> {
    let text = Text::read(printed).map_err(first_line)?;
    if text.content.lines().next_back() != Some(END_MARKER) {
        return Err("it stopped before the end of its records".to_owned());
    }
    reported::adopt(scenario, &input::records::read(&text).map_err(first_line)?)
}
