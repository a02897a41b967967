//! The simplest application: start each of a scenario's flows at its time.

use super::{Event, Simulation, Tag, Transfer};
use crate::progress::Progress;
use crate::records::{Record, Status};
use crate::scenario::{Flow, Scenario};
use crate::units::{Instant, Seconds};

const NEXT_START: Tag = Tag(0);
const WATCHDOG: Tag = Tag(1);
/// The same rule as in `ns2/flows.tcl`, so that both engines stop together.
pub(crate) const STALL: Seconds = Seconds(3600.0);

/// Gives a record for each flow, in the scenario's order. A flow's tag is its place in that order.
pub(super) fn run(simulation: &mut dyn Simulation, scenario: &Scenario, progress: &Progress) -> Vec<Record> {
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
                rows[tag.0 as usize].status = Status::Rejected;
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
