//! All links, and the packets on them. A link is a queue, a transmitter and a delay.
//!
//! NS-2 has two events for each packet and link: the *release*, when the last bit has been sent,
//! and the *arrival* at the far end. But a queue is first in, first out, so a packet's times are
//! known as soon as it is accepted. Only arrivals are simulated here, which halves the work. Where
//! [`ties::need_releases`] says that this could order a tie otherwise than NS-2, releases are
//! simulated too. Either way each packet and hop costs O(1).
//!
//! `offers` puts packets on links, and `arrivals` takes them off. In between they are in the
//! `calendar`.

mod arrivals;
mod bucket;
mod calendar;
mod discipline;
mod drop_tail;
mod event;
mod event_key;
mod mrg32k3a;
mod offers;
mod prefetch;
mod queue;
mod red;
mod step_marker;
mod ties;
mod transmitter;
mod usage;

pub(crate) use event_key::EventKey;

use crate::engine::ns2::generator_seed;
use crate::scenario::{HEADER, Link, Scenario};
use crate::units::{Instant, Seconds};
use calendar::Calendar;
use event::{Event, SERIAL_STEP};
use event_key::Moment;
use mrg32k3a::Mrg32k3a;
use queue::Queue;
use transmitter::{Starts, Transmitter};

pub(crate) struct Links {
    transmitters: Box<[Transmitter]>,
    starts: Starts,
    queues: Box<[Queue]>,
    calendar: Calendar<Event>,
    has_releases: bool,
    /// The event that is running.
    now: Moment,
    serial: u64,
    /// For each link, the place in the order of its latest arrival that tied with another.
    tied_arrivals: Box<[u64]>,
    /// NS-2 has one generator for all its queues and senders.
    random: Mrg32k3a,
    /// SYNs, ACKs and first packets that a queue dropped because it could not mark them.
    pub unmarkable_drops: u64,
}

impl Links {
    /// `as_in_ns2` says whether NS-2 could run this scenario, so that the result must equal its
    /// own.
    pub fn new(scenario: &Scenario, as_in_ns2: bool) -> Self {
        Self::with_releases(
            scenario,
            as_in_ns2,
            as_in_ns2 && ties::need_releases(scenario),
        )
    }

    pub(super) fn with_releases(scenario: &Scenario, as_in_ns2: bool, has_releases: bool) -> Self {
        let links = scenario.network().links();
        let mut starts = Starts::default();
        let transmitter = |link: &Link| Transmitter::new(link, &mut starts);
        let queue = |link: &Link| Queue::new(link, scenario.tcp(), as_in_ns2);
        let step = |link: &Link| {
            (HEADER.bits() / link.capacity).0 + if has_releases { 0.0 } else { link.delay.0 }
        };
        let shortest_step = links.iter().map(step).fold(1.0, f64::min);
        Self {
            transmitters: links.iter().map(transmitter).collect(),
            starts,
            queues: links.iter().map(queue).collect(),
            calendar: Calendar::new(Seconds(shortest_step.max(1e-8))),
            has_releases,
            now: Moment::default(),
            serial: 0,
            tied_arrivals: vec![0; links.len()].into(),
            random: Mrg32k3a::new(generator_seed(scenario.seed())),
            unmarkable_drops: 0,
        }
    }

    #[inline(always)]
    pub fn now(&self) -> Instant {
        self.now.time()
    }

    /// Moves the clock to an event that is kept elsewhere, such as a timer. It never moves back.
    pub fn run_to(&mut self, key: EventKey) {
        if key.moment().is_after(self.now) {
            self.now = key.moment();
        }
    }

    /// A place in the order, for an event that is kept elsewhere.
    #[inline(always)]
    pub fn schedule(&mut self, after: Seconds) -> EventKey {
        self.serial += SERIAL_STEP;
        EventKey {
            time: (self.now() + after).0.to_bits(),
            scheduled: EventKey::stamp(self.now()),
            serial: self.serial,
        }
    }

    /// A number between 0 and 1.
    pub fn draw(&mut self) -> f64 {
        self.random.draw()
    }
}
