//! The simplest application: start each of a scenario's flows at its time.

use super::{Event, Simulation, Tag, Transfer};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::records::{Outcome, Record, Records};
use crate::scenario::{Flow, Scenario};
use crate::units::{Instant, Seconds};

const NEXT_START: Tag = Tag(0);
const WATCHDOG: Tag = Tag(1);
/// The same rule as in `ns2/flows.tcl`, so that both engines stop together.
pub(crate) const STALL: Seconds = Seconds(3600.0);

/// Gives a record for each flow, in the scenario's order. A flow's tag is its place in that order.
pub(super) fn run(simulation: &mut impl Simulation, scenario: &Scenario, progress: &Progress) -> Vec<Record> {
    let flows = scenario.flows();
    let mut rows: Vec<Record> = flows.iter().map(|flow| flow.record(None, None)).collect();
    let (mut started, mut finished) = (0, 0);
    // While the watchdog is set, the count of advances at that time.
    let mut watched = None;
    if let Some(first) = flows.first() {
        simulation.set_timer(first.start, NEXT_START);
    }
    while finished < flows.len()
        && let Some(event) = simulation.next_event(scenario.stop_at().unwrap_or(Instant::NEVER))
    {
        let now = simulation.now();
        match event {
            Event::Finished { tag, tcp } => {
                rows[tag.0 as usize] = flows[tag.0 as usize].record(Some(now), tcp);
                finished += 1;
                progress.set(finished as f64 / flows.len() as f64);
            }
            Event::Rejected(tag) => {
                rows[tag.0 as usize].outcome = Outcome::Rejected;
                finished += 1;
            }
            Event::Timer(NEXT_START) => {
                let flow = &flows[started];
                simulation.start(transfer(flow, Tag(started as u64)));
                started += 1;
                if let Some(next) = flows.get(started) {
                    simulation.set_timer(next.start, NEXT_START);
                }
            }
            Event::Timer(_) | Event::Message(_) => {
                if watched.take() == simulation.advances() {
                    break;
                }
            }
        }
        if watched.is_none() && started > finished {
            watched = simulation.advances().inspect(|_| simulation.set_timer(now + STALL, WATCHDOG));
        }
    }
    rows
}

pub(crate) fn transfer(flow: &Flow, tag: Tag) -> Transfer {
    Transfer::new(flow.src, flow.dst, flow.bytes, tag)
        .with_min_rate(flow.min_rate)
        .with_deadline(flow.deadline)
}

/// Runs the list on the simulation of the engine that has this name.
pub(super) fn records(
    engine: &str,
    simulation: &mut impl Simulation,
    scenario: &Scenario,
    progress: &Progress,
) -> Result<Records> {
    scenario.require_list()?;
    let rows = run(simulation, scenario, progress);
    check_fault(engine, simulation).map(|()| into_records(scenario, rows))
}

pub(crate) fn check_fault(engine: &str, simulation: &dyn Simulation) -> Result<()> {
    simulation.fault().map_or(Ok(()), |fault| {
        Err(Error::engine(engine, fault, "correct the model, or use another for this scenario"))
    })
}

pub(crate) fn into_records(scenario: &Scenario, rows: Vec<Record>) -> Records {
    Records::new(scenario.network().names().clone(), rows)
}

/// Takes the outcomes from what another program reported, which must be exactly the scenario's flows.
pub(super) fn adopt(scenario: &Scenario, reported: &Records) -> Result<Records, String> {
    let (flows, rows) = (scenario.flows(), reported.rows());
    let records = flows.iter().map(|flow| {
        let found = rows.binary_search_by_key(&flow.id, |row| row.flow);
        let lost = |_| {
            format!("it gave {} rows for {} flows, and none for flow {}", rows.len(), flows.len(), flow.id)
        };
        let row = &rows[found.map_err(lost)?];
        let names = [flow.src, flow.dst].map(|host| scenario.network().name(host));
        if row.bytes.is_some_and(|bytes| bytes != flow.bytes)
            || row.ends.is_some_and(|(src, dst)| [src, dst].map(|node| reported.node_name(node)) != names)
        {
            return Err(format!("it gave flow {} another size or other ends than the scenario's", flow.id));
        }
        match row.outcome {
            Outcome::Finished { fct, at } => match at.unwrap_or(flow.start + fct) {
                finish if finish <= flow.start => {
                    Err(format!("flow {} does not finish after its start", flow.id))
                }
                // A simulator that knows nothing of `stop_at` is held to it here.
                finish => Ok(flow.record(
                    Some(finish).filter(|at| *at <= scenario.stop_at().unwrap_or(Instant::NEVER)),
                    row.tcp,
                )),
            },
            outcome => Ok(Record { outcome, ..flow.record(None, row.tcp) }),
        }
    });
    let records = records.collect::<Result<_, _>>()?;
    if rows.len() > flows.len() {
        return Err(format!("it gave {} rows for {} flows", rows.len(), flows.len()));
    }
    Ok(into_records(scenario, records))
}
