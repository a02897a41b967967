//! The interface between an application and an engine.
//!
//! An engine only starts transfers and sets timers. A session adds messages, the order of transfers
//! on a persistent connection, the records and the monitor, so that these are the same on every
//! engine.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use slab::Slab;

use super::Run;
use super::ledger::{Entry, Ledger};
use super::monitor::Monitor;
use crate::engine::flow_list::FlowRunner;
use crate::engine::watchdog::Watchdog;
use crate::engine::{Engine, Event, Handle, Simulation, Tag, Transfer};
use crate::error::{Problem, Result};
use crate::records::{Outcomes, Promises, Status, TcpCounts};
use crate::scenario::{Routes, Scenario};
use crate::units::{FlowId, Instant, NodeId, Seconds};

const SAMPLE: Tag = Tag(u64::MAX);
const STOP: Tag = Tag(u64::MAX - 2);

/// The flow id by which persistent connections and messages are routed. It is fixed, so they keep
/// one route under ECMP.
const PERSISTENT_FLOW: FlowId = FlowId(u64::MAX);

/// Names a transfer that was started, to cancel it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransferId(Tag);

impl TransferId {
    /// The low 32 bits are its slot among the open transfers. Slots are reused, so the high bits
    /// hold its serial number.
    fn new(slot: usize, number: u64) -> Self {
        Self(Tag(number << 32 | slot as u64))
    }

    fn slot(self) -> usize {
        self.0.0 as u32 as usize
    }
}

struct Open {
    id: TransferId,
    entry: Entry,
    /// `None` while it waits its turn on a persistent connection.
    handle: Option<Handle>,
}

impl Open {
    fn progress(&self, simulation: &mut dyn Simulation) -> f64 {
        self.handle
            .map_or(0.0, |handle| simulation.progress(handle))
    }
}

/// An idle network on some engine, for an application to drive. The scenario's own workload is not
/// started.
///
/// ```
/// use flowtruth::app::{Event, Session, Tag, Transfer};
/// use flowtruth::{Engine, Scenario, units::Bytes};
///
/// let scenario = Scenario::load("tiny")?;
/// let engine = Engine::named("maxmin")?;
/// let hosts = scenario.network().hosts();
/// let mut session = Session::new(&engine, &scenario)?;
/// session.start(Transfer::new(hosts[0], hosts[1], Bytes(1_460_000), Tag(7)))?;
/// assert!(matches!(session.next_event(), Some(Event::Finished { tag: Tag(7), .. })));
/// assert_eq!(session.now().0, 1.2);
/// # Ok::<(), flowtruth::Error>(())
/// ```
pub struct Session<'a> {
    engine: &'a Engine,
    scenario: &'a Scenario,
    simulation: Box<dyn Simulation + 'a>,
    open: Slab<Open>,
    /// The timers and messages under way. The engine knows each by its slot here.
    pending: Slab<Event>,
    /// Each persistent connection's open transfers, in order.
    connections: FxHashMap<(NodeId, NodeId), VecDeque<TransferId>>,
    /// Under ECMP, how many transfers each pair of hosts has started.
    started: FxHashMap<(NodeId, NodeId), u64>,
    ledger: Ledger<'a>,
    monitor: Option<Monitor>,
    watchdog: Watchdog,
    has_stalled: bool,
}

impl<'a> Session<'a> {
    /// Fails for an engine that runs in another process, or that refuses this network.
    pub fn new(engine: &'a Engine, scenario: &'a Scenario) -> Result<Self> {
        engine.check(scenario)?;
        let mut simulation = engine.backend().simulation(scenario).ok_or_else(|| {
            Problem::new(
                format!(
                    "`{}` is another program, and cannot carry an application",
                    engine.name()
                ),
                "use a built-in engine, and replay its transfers",
            )
        })?;
        scenario
            .monitor()
            .inspect(|period| simulation.set_timer(Instant(period.0), SAMPLE));
        scenario
            .stop_at()
            .inspect(|&stop| simulation.set_timer(stop, STOP));
        Ok(Self {
            engine,
            scenario,
            simulation,
            open: Slab::new(),
            pending: Slab::new(),
            connections: FxHashMap::default(),
            started: FxHashMap::default(),
            ledger: Ledger::new(scenario),
            monitor: scenario.monitor().map(Monitor::new),
            watchdog: Watchdog::default(),
            has_stalled: false,
        })
    }

    /// The scenario whose network this is.
    pub fn scenario(&self) -> &'a Scenario {
        self.scenario
    }

    /// The time of the latest event.
    pub fn now(&self) -> Instant {
        self.simulation.now()
    }

    /// Starts a transfer. Unless it is cancelled, it ends in [`Event::Finished`] or
    /// [`Event::Rejected`]. Fails if it is empty, or its ends are not two connected hosts.
    pub fn start(&mut self, transfer: Transfer) -> Result<TransferId> {
        let flow = self.next_flow(&transfer);
        let routes = self
            .scenario
            .network()
            .routes(transfer.src, transfer.dst, flow)?;
        self.scenario.tcp().check_size(transfer.bytes)?;
        if !(transfer.min_rate.0 >= 0.0 && transfer.deadline.0 > 0.0) {
            return Err(Problem::new(
                "a transfer has a negative rate, or no time to finish",
                "give a rate from 0 up, and a deadline above 0",
            )
            .into());
        }
        Ok(self.start_along(transfer, routes))
    }

    /// The flow id that ECMP hashes with a transfer's ends: its number among the transfers between
    /// the same hosts. Its number in the whole run would depend on the order of an engine's events.
    fn next_flow(&mut self, transfer: &Transfer) -> FlowId {
        if transfer.lasting || !self.scenario.network().is_multipath() {
            return PERSISTENT_FLOW;
        }
        let started = self
            .started
            .entry((transfer.src, transfer.dst))
            .or_default();
        *started += 1;
        FlowId(*started - 1)
    }

    fn start_along(&mut self, transfer: Transfer, routes: Routes) -> TransferId {
        let entry = self.ledger.open(transfer, routes, self.now());
        let id = TransferId::new(self.open.vacant_key(), entry.number);
        self.open.insert(Open {
            id,
            entry,
            handle: None,
        });
        let is_first = !transfer.lasting || {
            let queue = self
                .connections
                .entry((transfer.src, transfer.dst))
                .or_default();
            queue.push_back(id);
            queue.len() == 1
        };
        if is_first || self.simulation.queues_on_connections() {
            self.launch(id);
        }
        self.watchdog.start(self.simulation.as_mut());
        id
    }

    fn launch(&mut self, id: TransferId) {
        if let Some(open) = self
            .open
            .get_mut(id.slot())
            .filter(|open| open.handle.is_none())
        {
            open.handle = Some(self.simulation.start(
                Transfer {
                    tag: id.0,
                    ..open.entry.transfer
                },
                &open.entry.routes,
            ));
        }
    }

    /// Stops a transfer, of which nothing more is then heard. Says whether it was still open.
    pub fn cancel(&mut self, id: TransferId) -> bool {
        let Some(open) = self.take(id) else {
            return false;
        };
        let done = open.progress(self.simulation.as_mut());
        open.handle
            .inspect(|&handle| self.simulation.cancel(handle));
        self.ledger.cancel(&open.entry, done);
        self.start_next_on_connection(&open);
        true
    }

    fn take(&mut self, id: TransferId) -> Option<Open> {
        (self.open.get(id.slot())?.id == id).then(|| self.open.remove(id.slot()))
    }

    /// If the transfer that ended was on a persistent connection, starts the next one that waits
    /// there.
    fn start_next_on_connection(&mut self, ended: &Open) {
        let Transfer {
            src, dst, lasting, ..
        } = ended.entry.transfer;
        if lasting && let Some(queue) = self.connections.get_mut(&(src, dst)) {
            queue
                .iter()
                .position(|id| *id == ended.id)
                .and_then(|index| queue.remove(index));
            if let Some(&next) = queue.front() {
                self.launch(next);
            }
        }
    }

    /// Closes the persistent connection from `src` to `dst`, and cancels the transfers on it.
    pub fn close(&mut self, src: NodeId, dst: NodeId) {
        for id in self
            .connections
            .remove(&(src, dst))
            .into_iter()
            .flatten()
            .rev()
        {
            self.cancel(id);
        }
        self.simulation.close(src, dst);
    }

    /// Sends a small message, which takes its path's delay and no bandwidth, and comes as
    /// [`Event::Message`].
    pub fn send(&mut self, src: NodeId, dst: NodeId, tag: Tag) -> Result<()> {
        let network = self.scenario.network();
        let delay = if src == dst {
            Seconds(0.0)
        } else {
            network.latency(network.routes(src, dst, PERSISTENT_FLOW)?.data())
        };
        self.schedule(self.now() + delay, Event::Message(tag));
        Ok(())
    }

    /// As [`Self::send`], for a message that a transfer's receiver sends to its sender as it
    /// finishes. Where an engine ends a transfer with its last ACK, the message has travelled
    /// beside that ACK.
    pub fn answer(&mut self, receiver: NodeId, sender: NodeId, tag: Tag) -> Result<()> {
        self.send(
            if self.simulation.ends_at_sender() {
                sender
            } else {
                receiver
            },
            sender,
            tag,
        )
    }

    /// Asks for an [`Event::Timer`] at `at`, or now if that has passed.
    pub fn set_timer(&mut self, at: Instant, tag: Tag) {
        self.schedule(at, Event::Timer(tag));
    }

    fn schedule(&mut self, at: Instant, event: Event) {
        let slot = self.pending.insert(event);
        self.simulation.set_timer(at, Tag(slot as u64));
    }

    /// Runs to the next event. Gives `None` once nothing is under way, or at the scenario's
    /// `stop_at`.
    pub fn next_event(&mut self) -> Option<Event> {
        while !self.has_stalled && self.open.len() + self.pending.len() > 0 {
            let event = match self
                .simulation
                .next_event(self.scenario.stop_at().unwrap_or(Instant::NEVER))?
            {
                Event::Finished { tag, tcp } => self
                    .end(tag, true, tcp)
                    .map(|tag| Event::Finished { tag, tcp }),
                Event::Rejected(tag) => self.end(tag, false, None).map(Event::Rejected),
                Event::Timer(tag) | Event::Message(tag) => self.on_timer(tag),
            };
            if event.is_some() {
                return event;
            }
        }
        None
    }

    /// Gives the application's tag, unless it has cancelled the transfer.
    fn end(&mut self, tag: Tag, has_finished: bool, tcp: Option<TcpCounts>) -> Option<Tag> {
        let open = self.take(TransferId(tag))?;
        let now = self.now();
        let status = if has_finished {
            Status::finished(open.entry.start, now)
        } else {
            Status::Rejected
        };
        self.ledger.end(
            &open.entry,
            status,
            f64::from(u8::from(has_finished)),
            tcp,
            now,
        );
        self.start_next_on_connection(&open);
        Some(open.entry.transfer.tag)
    }

    fn on_timer(&mut self, tag: Tag) -> Option<Event> {
        match tag {
            STOP => {}
            SAMPLE => self
                .sample()
                .into_iter()
                .for_each(|next| self.simulation.set_timer(next, SAMPLE)),
            Watchdog::TIMER => {
                self.has_stalled = self
                    .watchdog
                    .has_stalled(self.simulation.as_mut(), !self.open.is_empty());
            }
            Tag(slot) => return Some(self.pending.remove(slot as usize)),
        }
        None
    }

    /// Gives the time of the next sample.
    fn sample(&mut self) -> Option<Instant> {
        let monitor = self.monitor.as_mut()?;
        let now = self.simulation.now();
        let open = self
            .open
            .iter()
            .map(|(_, open)| (&open.entry, open.progress(self.simulation.as_mut())));
        monitor.sample(self.scenario, self.ledger.hosts_with(open), now)
    }

    /// Counts the transfers that are still open as unfinished.
    fn end_open_transfers(&mut self) {
        if self.ledger.started > 0 {
            self.sample();
        }
        for open in self.open.drain() {
            let done = open.progress(self.simulation.as_mut());
            self.ledger.end(
                &open.entry,
                Status::Unfinished,
                done,
                None,
                self.simulation.now(),
            );
        }
    }

    /// Ends the run, and gives its records. Fails if the engine did, so call it before trusting any
    /// time.
    pub fn finish(mut self) -> Result<Run> {
        self.simulation.check_fault(self.engine.name())?;
        self.end_open_transfers();
        let mut outcomes = Outcomes {
            cautions: self.simulation.cautions(),
            ..Outcomes::default()
        };
        let monitor = self
            .monitor
            .map(|monitor| monitor.report(self.scenario, &mut outcomes));
        let totals = std::mem::take(&mut self.ledger.hosts);
        outcomes.promises = totals
            .iter()
            .fold(Promises::default(), |sum, host| sum.plus(host.promises));
        let (records, replayed) = self.ledger.report(&mut outcomes);
        Ok(Run {
            records,
            outcomes,
            replayed,
            totals,
            monitor,
        })
    }
}

impl FlowRunner for Session<'_> {
    fn start(&mut self, transfer: Transfer, routes: &Routes) {
        self.start_along(transfer, routes.clone());
    }

    fn set_timer(&mut self, at: Instant, tag: Tag) {
        Session::set_timer(self, at, tag);
    }

    fn next_event(&mut self) -> Option<(Event, Instant)> {
        Session::next_event(self).map(|event| (event, self.now()))
    }
}
