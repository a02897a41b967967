//! The event loop that all fluid models share.

use super::models::{Plan, Planner};
use super::{Rates, SharingRule, Slot, entry};
use crate::engine::stepping::Agenda;
use crate::engine::{Event, Simulation, Tag, Transfer};
use crate::scenario::Scenario;
use crate::units::{Instant, Seconds};

enum Step {
    /// A flow's opening wait is over.
    Join(Slot),
    /// A flow's closing wait is over.
    Finish(Tag),
}

struct Active {
    tag: Tag,
    /// Held until the flow joins.
    plan: Option<Plan>,
    closing_wait: Seconds,
}

pub(super) struct Fluid<'a> {
    scenario: &'a Scenario,
    planner: Planner,
    rule: Box<dyn SharingRule + 'a>,
    rates: Rates,
    /// Whether a flow has joined or left since the rule last set the rates.
    unsettled: bool,
    flows: Vec<Option<Active>>,
    free_slots: Vec<Slot>,
    timers: Agenda<Tag>,
    steps: Agenda<Step>,
}

impl<'a> Fluid<'a> {
    pub fn new(scenario: &'a Scenario, rule: Box<dyn SharingRule + 'a>, planner: Planner) -> Self {
        Self {
            scenario,
            planner,
            rule,
            rates: Rates::new(scenario.network().links().len()),
            unsettled: false,
            flows: Vec::new(),
            free_slots: Vec::new(),
            timers: Agenda::new(),
            steps: Agenda::new(),
        }
    }

    fn join(&mut self, flow: Slot) {
        let plan = self.flows[flow.index()]
            .as_mut()
            .and_then(|active| active.plan.take())
            .expect("a flow joins once");
        self.rates.add(flow, plan.size);
        self.rule.join(flow, plan.demand);
        self.unsettled = true;
    }

    fn leave(&mut self, flow: Slot) {
        let active = self.flows[flow.index()].take().expect("only an active flow finishes");
        self.rule.leave(flow);
        self.unsettled = true;
        self.free_slots.push(flow);
        self.steps.add(self.now() + active.closing_wait, Step::Finish(active.tag));
    }
}

impl Simulation for Fluid<'_> {
    fn now(&self) -> Instant {
        self.rates.now()
    }

    fn start(&mut self, transfer: Transfer) {
        let plan = (self.planner)(self.scenario, &transfer);
        let flow = self.free_slots.pop().unwrap_or(Slot(self.flows.len() as u32));
        self.steps.add(self.now() + plan.opening_wait, Step::Join(flow));
        *entry(&mut self.flows, flow.index()) =
            Some(Active { tag: transfer.tag, closing_wait: plan.closing_wait, plan: Some(plan) });
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.timers.add(Instant(at.0.max(self.now().0)), tag);
    }

    fn next_event(&mut self, until: Instant) -> Option<Event> {
        while self.now() <= until {
            if let Some(tag) = self.timers.take_due(self.now()) {
                return Some(Event::Timer(tag));
            }
            match self.steps.take_due(self.now()) {
                Some(Step::Finish(tag)) => return Some(Event::Finished { tag, tcp: None }),
                Some(Step::Join(flow)) => self.join(flow),
                None => {
                    if let Some(flow) = self.rates.take_finished() {
                        self.leave(flow);
                    } else if std::mem::take(&mut self.unsettled) {
                        // Only now, so that all the events of one instant are settled together.
                        self.rule.settle(&mut self.rates);
                    } else {
                        let next = self
                            .timers
                            .next_time()
                            .0
                            .min(self.steps.next_time().0)
                            .min(self.rates.next_finish().0);
                        if next > until.0 || next.is_infinite() {
                            break;
                        }
                        self.rates.advance_to(Instant(next));
                    }
                }
            }
        }
        None
    }
}
