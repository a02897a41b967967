//! The simplest application: start each of a scenario's flows at its time.

use super::watchdog::Watchdog;
use super::{Event, Simulation, Tag, Transfer};
use crate::progress::Progress;
use crate::records::{Record, Status};
use crate::scenario::{Flow, Routes, Scenario};
use crate::units::{Instant, Seconds};

const NEXT_START: Tag = Tag(0);

/// What a list of flows is run on: a bare simulation, or a session, which also monitors the hosts.
pub(crate) trait FlowRunner {
    fn start(&mut self, transfer: Transfer, routes: &Routes);

    fn set_timer(&mut self, at: Instant, tag: Tag);

    /// The next event and its time. `None` at the end of the run.
    fn next_event(&mut self) -> Option<(Event, Instant)>;
}

/// Gives a record for each flow, in their order. A flow's tag is its place in that order.
pub(crate) fn drive(
    runner: &mut impl FlowRunner,
    flows: &[Flow],
    progress: &Progress,
) -> Vec<Record> {
    let mut rows: Vec<Record> = flows.iter().map(|flow| flow.record(None, None)).collect();
    let mut started = 0;
    let mut ended = 0;
    flows
        .first()
        .inspect(|first| runner.set_timer(first.start, NEXT_START));
    while ended < flows.len()
        && let Some((event, now)) = runner.next_event()
    {
        match event {
            Event::Finished { tag, tcp } => {
                rows[tag.0 as usize] = flows[tag.0 as usize].record(Some(now), tcp);
                ended += 1;
                progress.set(ended as f64 / flows.len() as f64);
            }
            Event::Rejected(tag) => {
                rows[tag.0 as usize].status = Status::Rejected;
                ended += 1;
            }
            Event::Timer(_) | Event::Message(_) => {
                let flow = &flows[started];
                let transfer = Transfer::new(flow.src, flow.dst, flow.bytes, Tag(started as u64));
                runner.start(
                    transfer
                        .with_min_rate(flow.min_rate)
                        .with_deadline(flow.deadline),
                    &flow.routes,
                );
                started += 1;
                flows
                    .get(started)
                    .inspect(|next| runner.set_timer(next.start, NEXT_START));
            }
        }
    }
    rows
}

pub(super) fn run(
    simulation: &mut dyn Simulation,
    scenario: &Scenario,
    progress: &Progress,
) -> Vec<Record> {
    let until = scenario.stop_at().unwrap_or(Instant::NEVER);
    drive(
        &mut Bare {
            simulation,
            until,
            open: 0,
            watchdog: Watchdog::default(),
        },
        scenario.flows(),
        progress,
    )
}

/// Each flow's completion time, in their order.
pub(super) fn times(simulation: &mut dyn Simulation, scenario: &Scenario) -> Vec<Option<Seconds>> {
    run(simulation, scenario, &Progress::hidden())
        .iter()
        .map(Record::fct)
        .collect()
}

struct Bare<'a> {
    simulation: &'a mut dyn Simulation,
    until: Instant,
    open: usize,
    watchdog: Watchdog,
}

impl FlowRunner for Bare<'_> {
    fn start(&mut self, transfer: Transfer, routes: &Routes) {
        self.simulation.start(transfer, routes);
        self.open += 1;
        self.watchdog.start(self.simulation);
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.simulation.set_timer(at, tag);
    }

    fn next_event(&mut self) -> Option<(Event, Instant)> {
        loop {
            let event = self.simulation.next_event(self.until)?;
            match event {
                Event::Timer(Watchdog::TIMER)
                    if self.watchdog.has_stalled(self.simulation, self.open > 0) =>
                {
                    return None;
                }
                Event::Timer(Watchdog::TIMER) => continue,
                Event::Finished { .. } | Event::Rejected(_) => self.open -= 1,
                Event::Timer(_) | Event::Message(_) => {}
            }
            return Some((event, self.simulation.now()));
        }
    }
}
