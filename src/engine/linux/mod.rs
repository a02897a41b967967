//! The running Linux kernel's own TCP, on real sockets, over the links and queues of `packet`.
//!
//! A `child` process does the work, in namespaces of its own. It runs in real time, so a result is
//! only as good as the machine was prompt. Before a run, `estimate` refuses what this machine
//! cannot carry. After it, `lateness` says whether it can be trusted. `docs/linux.md` has the
//! method.

#[cfg(target_os = "linux")]
mod child;
mod estimate;
mod lateness;
mod machine;
mod program;
mod report;
mod settings;

use std::path::Path;
use std::sync::{Mutex, PoisonError};

pub(crate) use program::{VERB, this_is_flowtruth};

use super::abilities::{Abilities, Feature, Level, Reruns};
use super::{Backend, Simulated};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::records::{RealTime, TcpCounts};
use crate::scenario::Scenario;
use crate::units::{FlowId, Instant};
use estimate::Estimate;
use machine::Machine;
use report::Report;

pub(crate) const NAME: &str = "linux";
/// Of our part of the results. The child must have the same one as its parent.
const VERSION: &str = "1";
/// One stall of the machine spoils a run, so a run that was late is made again.
const ATTEMPTS: usize = 3;

pub(super) struct Linux;

impl Backend for Linux {
    fn name(&self) -> &str {
        NAME
    }

    fn abilities(&self) -> Abilities {
        Abilities {
            level: Level::Packet(Reruns::Repeats),
            is_steppable: false,
            simulates: &[
                Feature::Graph,
                Feature::CoreLinks,
                Feature::Variants(|variant| variant.info().linux.is_some()),
                Feature::DelayedAck,
                Feature::MinRto,
                Feature::InitialRto,
                Feature::Ecn,
                Feature::Red,
                Feature::StepMarker,
                Feature::NoHandshake,
                Feature::ExactLastPacket,
                Feature::Delivered,
            ],
            refuses: &[],
        }
    }

    fn version(&self) -> Result<String> {
        Ok(format!("{VERSION} {}", machine::kernel_release()?))
    }

    fn check(&self, scenario: &Scenario) -> Result<()> {
        settings::check(scenario)?;
        let machine = Machine::measured()?;
        settings::check_on(&machine.kernel, scenario)?;
        // A closed loop has no flows yet. Its replay is checked when it is run.
        if !scenario.is_closed_loop() {
            Estimate::of(scenario)?.check(&machine, scenario)?;
        }
        Ok(())
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Simulated> {
        // Our own verbs make these runs one by one. This is for the threads of a library user.
        static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
        let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let duration = Estimate::of(scenario)?.duration;
        progress.describe(format!("about {:.0} s of real time", duration.0.ceil()));
        let mut fault = String::new();
        for attempt in 0..ATTEMPTS {
            let report = program::emulate(scenario, progress)?;
            match report.lateness.fault(scenario) {
                Some(found) => fault = found,
                None => return simulated(report, attempt, scenario),
            }
            progress.describe("again, since the machine was late".to_owned());
        }
        Err(Error::engine(
            NAME,
            format!("it fell behind real time in all {ATTEMPTS} attempts. In the last, {fault}"),
            format!(
                "stop other work on this machine, or slow the network down with {}",
                settings::stretch_line(4 * scenario.linux().stretch)
            ),
        ))
    }
}

/// `discarded` is the number of earlier attempts that were too late.
fn simulated(report: Report, discarded: usize, scenario: &Scenario) -> Result<Simulated> {
    let flows = scenario.flows().iter().zip(&report.flows);
    let rows = flows.clone().map(|(flow, result)| {
        let counts = TcpCounts {
            retransmits: result.retransmits,
            timeouts: result.timeouts,
        };
        flow.record(result.finish_s.map(Instant), Some(counts))
    });
    let marked = flows.filter(|(_, result)| result.was_marked);
    let mut marked_flows: Vec<FlowId> = marked.map(|(flow, _)| flow.id).collect();
    marked_flows.sort_unstable();
    let records = scenario.records(rows.collect());
    let mut cautions = settings::cautions(scenario, &report);
    cautions.extend(report.lateness.caution());
    Ok(Simulated {
        marked_flows,
        cautions,
        release: Some(format!("Linux {}", machine::kernel_release()?)),
        real_time: Some(RealTime {
            kernel: format!("Linux {}", machine::kernel_release()?),
            settings: report.settings,
            stretch: scenario.linux().stretch,
            lateness: report.lateness,
            runs: 1,
            discarded_runs: discarded,
        }),
        links: Some(report.links),
        ..records.into()
    })
}

/// The work of the hidden verb: emulates a scenario, and gives its report as JSON. The process
/// must still have only one thread.
pub(crate) fn serve(version: &str, scenario: &Path) -> Result<String> {
    if version != VERSION {
        return Err(Error::engine(
            NAME,
            "the `flowtruth` program is of another version than the library that started it",
            "set FLOWTRUTH_PROGRAM to a program of the library's version",
        ));
    }
    #[cfg(target_os = "linux")]
    return child::run(scenario).map(|answer| serde_json::json!(answer).to_string());
    #[cfg(not(target_os = "linux"))]
    {
        let _ = scenario;
        Err(machine::needs_linux())
    }
}
