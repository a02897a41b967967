//! Carries packets between the kernel and the links, in real time.
//!
//! The kernel answers a packet within the write that delivers it. Its answers enter the links at
//! the time when that packet was due, not when it was written. So lateness does not add up over a
//! flow's round trips. Only a packet that a timer sends while we wait takes the real time.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, TcpListener};
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, ppoll};
use nix::sys::socket::{self, Backlog, SockaddrIn};
use nix::time::{ClockId, clock_gettime};
use slab::Slab;

use super::connection::{Connection, close_without_handshake};
use super::namespace::Namespace;
use super::packet::Packet;
use super::routes::{MOST_FLOWS, PORT, flow_of};
use super::sys;
use crate::engine::linux::lateness::{Meter, is_stall};
use crate::engine::linux::report::{FlowResult, Report};
use crate::engine::linux::settings::{INITIAL_RTO, LONGEST_ACK_DELAY, stretched};
use crate::engine::packet::{EventKey, Flags, Links, Segment};
use crate::progress::Progress;
use crate::scenario::{Finish, Scenario};
use crate::units::{Instant, Seconds};

/// A run fails if no flow advances for this long. It is over twice Linux's longest timeout.
const PATIENCE: Duration = Duration::from_secs(300);
/// How often progress is printed.
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);
const BUFFER_SIZE: usize = 1 << 18;

/// What is done for a flow at a fixed time.
#[derive(Clone, Copy)]
enum Step {
    Connect,
    /// For a flow without a handshake. It connects one round trip early, and its handshake uses
    /// no link. The answer to its SYN is held until now, so the kernel learns the round trip.
    Answer,
}

/// The scenario's time, as real time passes.
struct Clock {
    began: std::time::Instant,
    began_at: Instant,
    stretch: f64,
}

impl Clock {
    fn now(&self) -> Instant {
        self.began_at + Seconds(self.began.elapsed().as_secs_f64() / self.stretch)
    }

    fn set(&mut self, time: Instant) {
        self.began = std::time::Instant::now();
        self.began_at = time;
    }

    fn until(&self, time: Instant) -> Duration {
        let left = (time - self.now()).0 * self.stretch;
        Duration::from_secs_f64(left.clamp(0.0, PROGRESS_PERIOD.as_secs_f64()))
    }
}

/// Flows are known by their place in the order of starts.
pub(super) struct Emulation<'a> {
    namespace: &'a Namespace,
    scenario: &'a Scenario,
    listener: TcpListener,
    clock: Clock,
    links: Links,
    /// The packets on the links. A [`Segment`]'s number is a key here, and its position is how many
    /// links it has entered.
    packets: Slab<Packet>,
    /// The next is last.
    steps: Vec<(Instant, Step, usize)>,
    connections: Vec<Option<Box<Connection>>>,
    held_answers: Vec<Option<Box<Packet>>>,
    round_trips: Vec<Seconds>,
    results: Vec<FlowResult>,
    open: usize,
    acked_bytes: u64,
    meter: Meter,
    zeros: Vec<u8>,
    scratch: Vec<u8>,
}

impl<'a> Emulation<'a> {
    pub fn new(namespace: &'a Namespace, scenario: &'a Scenario) -> io::Result<Self> {
        let flows = scenario.flows();
        if flows.len() > MOST_FLOWS {
            let cause = format!("it has addresses for only {MOST_FLOWS} flows");
            return Err(io::Error::other(cause));
        }
        namespace.make_room_for(2 * flows.len() as u64)?;
        let round_trips: Vec<Seconds> = flows
            .iter()
            .map(|flow| flow.base_round_trip(scenario.network(), scenario.tcp()))
            .collect();
        let mut steps = Vec::new();
        for (index, flow) in flows.iter().enumerate() {
            if scenario.tcp().handshake {
                steps.push((flow.start, Step::Connect, index));
            } else {
                // Any earlier, and the SYN would time out.
                let longest = 0.9 * INITIAL_RTO.0 / f64::from(scenario.linux().stretch);
                let early = Instant(flow.start.0 - round_trips[index].0.min(longest));
                steps.push((early, Step::Connect, index));
                steps.push((flow.start, Step::Answer, index));
            }
        }
        steps.sort_by(|a, b| a.0.0.total_cmp(&b.0.0));
        steps.reverse();
        Ok(Self {
            namespace,
            scenario,
            listener: listen(namespace, scenario)?,
            clock: Clock {
                began: std::time::Instant::now(),
                began_at: Instant(0.0),
                stretch: scenario.linux().stretch.into(),
            },
            links: Links::new(scenario, false),
            packets: Slab::new(),
            steps,
            connections: flows.iter().map(|_| None).collect(),
            held_answers: flows.iter().map(|_| None).collect(),
            round_trips,
            results: vec![FlowResult::default(); flows.len()],
            open: 0,
            acked_bytes: 0,
            meter: Meter::default(),
            zeros: vec![0; BUFFER_SIZE],
            scratch: vec![0; BUFFER_SIZE],
        })
    }

    pub fn run(mut self) -> io::Result<Report> {
        // By default the kernel may wake a process 50 us late, to save power.
        nix::sys::prctl::set_timerslack(1)?;
        let before = processor_time()?;
        self.carry_flows()?;
        let processor_s = (processor_time()? - before).as_secs_f64();
        self.namespace.check_device()?;
        for index in 0..self.connections.len() {
            self.close(index);
        }
        let first = self.scenario.flows().first();
        let duration = self.links.now() - first.map(|flow| flow.start).unwrap_or_default();
        Ok(Report {
            fingerprint: self.scenario.fingerprint(),
            flows: self.results,
            links: self.links.usage(duration),
            lateness: self.meter.summary(),
            kernel: self.namespace.kernel()?,
            settings: self.namespace.settings.clone(),
            processor_s,
        })
    }

    fn carry_flows(&mut self) -> io::Result<()> {
        let stop = self.scenario.stop_at().unwrap_or(Instant::NEVER);
        let mut watch = Watch::new(self.scenario);
        // After a stall the run is no truth, so there is no use in going on.
        while !is_stall(self.meter.worst, self.scenario) {
            let next_step = self.steps.last().map_or(Instant::NEVER, |step| step.0);
            if self.open == 0 {
                if next_step >= stop {
                    break;
                }
                self.clock.set(next_step);
            }
            let due = Instant(next_step.0.min(stop.0));
            let now = Instant(self.clock.now().0.min(due.0));
            // Connections without a handshake open before time 0, where the links begin.
            let limit = EventKey::first_at(Instant(now.0.max(0.0)));
            if let Some(segment) = self.links.next_arrival(&limit) {
                self.on_arrival(segment)?;
                continue;
            }
            self.links.run_to(limit);
            if now == stop {
                break;
            }
            if now == next_step {
                self.take_step()?;
                continue;
            }
            self.take_packets()?;
            watch.look(self.acked_bytes, now)?;
            let arrival = self.links.next_time().unwrap_or(Instant::NEVER);
            self.wait(Instant(arrival.0.min(due.0)))?;
        }
        Ok(())
    }

    /// Waits for this time, or for a packet from one of the kernel's timers.
    fn wait(&self, until: Instant) -> io::Result<()> {
        let time = self.clock.until(until);
        if time.is_zero() {
            return Ok(());
        }
        let device = PollFd::new(self.namespace.device.as_fd(), PollFlags::POLLIN);
        match ppoll(&mut [device], Some(time.into()), None) {
            Ok(_) | Err(Errno::EINTR) => Ok(()),
            Err(source) => Err(source.into()),
        }
    }

    fn take_step(&mut self) -> io::Result<()> {
        let Some((time, step, index)) = self.steps.pop() else {
            return Ok(());
        };
        match step {
            Step::Connect => {
                let flow = &self.scenario.flows()[index];
                self.meter
                    .add(self.clock.now() - time, self.round_trips[index]);
                let connection = Connection::open(self.namespace, index, flow, self.scenario.tcp());
                self.connections[index] = Some(Box::new(connection?));
                self.open += 1;
                self.take_packets()
            }
            Step::Answer => match self.held_answers[index].take() {
                Some(answer) => self.deliver(*answer),
                None => Err(io::Error::other("the kernel did not answer a SYN")),
            },
        }
    }

    fn on_arrival(&mut self, segment: Segment) -> io::Result<()> {
        match self.forward(segment) {
            Some(mut packet) => {
                if segment.flags().has(Flags::MARKED) {
                    packet.mark();
                    self.results[packet.flow()].was_marked = true;
                }
                self.deliver(packet)
            }
            None => Ok(()),
        }
    }

    /// Offers a packet to the next link of its route. Gives it back if there is none.
    fn forward(&mut self, mut segment: Segment) -> Option<Packet> {
        let key = segment.number() as usize;
        let packet = &self.packets[key];
        let flow = &self.scenario.flows()[packet.flow()];
        let route = match packet.is_from_sender() {
            true => flow.route(),
            false => flow.ack_route(),
        };
        let Some(&link) = route.get(segment.position as usize) else {
            return Some(self.packets.remove(key));
        };
        segment.position += 1;
        if !self.links.offer(link, segment) {
            self.packets.remove(key);
        }
        None
    }

    /// Gives a packet to the kernel, does what the applications would, and sends the answers.
    fn deliver(&mut self, mut packet: Packet) -> io::Result<()> {
        let index = packet.flow();
        let now = self.links.now();
        let Some(connection) = &mut self.connections[index] else {
            return Ok(());
        };
        self.meter
            .add(self.clock.now() - now, self.round_trips[index]);
        let is_for_receiver = packet.is_from_sender();
        if !is_for_receiver {
            let before = connection.acked;
            connection.on_ack(&mut packet)?;
            self.acked_bytes += connection.acked - before;
        }
        (&self.namespace.device).write_all(packet.reflect())?;
        if is_for_receiver {
            if connection.receiver.is_none() {
                connection.receiver = accept(&self.listener, index)?;
            }
            connection.read(&mut self.scratch)?;
        }
        let has_finished = match self.scenario.tcp().finish {
            Finish::Acked => connection.is_acked(),
            Finish::Delivered => connection.is_delivered(),
        };
        if has_finished {
            self.results[index].finish_s.get_or_insert(now.0);
        }
        if connection.is_acked() {
            self.close(index);
        }
        self.take_packets()?;
        while let Some(connection) = &mut self.connections[index]
            && connection.write(&self.zeros)?
        {
            self.take_packets()?;
        }
        Ok(())
    }

    /// Sends all that the kernel has put on the device.
    fn take_packets(&mut self) -> io::Result<()> {
        loop {
            let length = match (&self.namespace.device).read(&mut self.scratch) {
                Err(source) if source.kind() == io::ErrorKind::WouldBlock => return Ok(()),
                length => length?,
            };
            if let Some(packet) = Packet::parse(&self.scratch[..length]) {
                self.send(packet)?;
            }
        }
    }

    fn send(&mut self, mut packet: Packet) -> io::Result<()> {
        let index = packet.flow();
        let Some(Some(connection)) = self.connections.get_mut(index) else {
            return Ok(());
        };
        if packet.tcp.rst {
            let id = self.scenario.flows()[index].id;
            return Err(io::Error::other(format!("the kernel gave up flow {id}")));
        }
        match packet.is_from_sender() {
            true => connection.on_sent(&packet)?,
            false => connection.on_answered(&mut packet)?,
        }
        if !self.scenario.tcp().handshake && connection.receiver.is_none() {
            if packet.is_from_sender() {
                (&self.namespace.device).write_all(packet.reflect())?;
                connection.receiver = accept(&self.listener, index)?;
            } else {
                self.held_answers[index] = Some(Box::new(packet));
            }
            return Ok(());
        }
        let flags = Flags::NONE.with_if(packet.can_be_marked(), Flags::CAPABLE);
        let size = packet.size();
        let key = self.packets.insert(packet) as i32;
        self.forward(Segment::new(0, key, size, flags));
        Ok(())
    }

    /// What is still on its way crosses the links, and is then thrown away.
    fn close(&mut self, index: usize) {
        if let Some(connection) = self.connections[index].take() {
            self.results[index] = FlowResult {
                finish_s: self.results[index].finish_s,
                was_marked: self.results[index].was_marked,
                ..connection.result
            };
            self.open -= 1;
        }
    }
}

/// One socket accepts the connections of all flows, and hands its options on to them.
fn listen(namespace: &Namespace, scenario: &Scenario) -> io::Result<TcpListener> {
    let listener = namespace.socket()?;
    close_without_handshake(&listener)?;
    let ack_delay = stretched(scenario.tcp().delayed_ack, scenario);
    if ack_delay.0 > 0.0 && ack_delay < LONGEST_ACK_DELAY {
        sys::limit_ack_delay(&listener, (ack_delay.0 * 1e6).round() as i32)?;
    }
    let address = SockaddrIn::from(SocketAddrV4::new(Ipv4Addr::UNSPECIFIED, PORT));
    socket::bind(listener.as_raw_fd(), &address)?;
    socket::listen(&listener, Backlog::MAXALLOWABLE)?;
    Ok(listener.into())
}

/// The receiver's socket, if the packet that was just delivered to it ended the handshake.
fn accept(listener: &TcpListener, flow: usize) -> io::Result<Option<std::os::fd::OwnedFd>> {
    match listener.accept() {
        Ok((receiver, SocketAddr::V4(peer))) if flow_of(*peer.ip()) == flow => {
            receiver.set_nonblocking(true)?;
            Ok(Some(receiver.into()))
        }
        Ok(_) => Err(io::Error::other("a handshake ended out of turn")),
        Err(source) if source.kind() == io::ErrorKind::WouldBlock => Ok(None),
        Err(source) => Err(source),
    }
}

fn processor_time() -> io::Result<Duration> {
    Ok(clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID)?.into())
}

/// Tells the parent how far the run has come, and ends a run that no longer advances.
struct Watch {
    all_bytes: f64,
    stop: Instant,
    looked: std::time::Instant,
    advanced: std::time::Instant,
    acked_bytes: u64,
}

impl Watch {
    fn new(scenario: &Scenario) -> Self {
        let sizes = scenario.flows().iter().map(|flow| flow.bytes.0 as f64);
        Self {
            all_bytes: sizes.sum(),
            stop: scenario.stop_at().unwrap_or(Instant::NEVER),
            looked: std::time::Instant::now(),
            advanced: std::time::Instant::now(),
            acked_bytes: 0,
        }
    }

    fn look(&mut self, acked_bytes: u64, now: Instant) -> io::Result<()> {
        if self.looked.elapsed() < PROGRESS_PERIOD {
            return Ok(());
        }
        self.looked = std::time::Instant::now();
        if std::mem::replace(&mut self.acked_bytes, acked_bytes) != acked_bytes {
            self.advanced = self.looked;
        } else if self.advanced.elapsed() > PATIENCE {
            return Err(io::Error::other(format!(
                "no flow advanced for {PATIENCE:?}"
            )));
        }
        let done = (acked_bytes as f64 / self.all_bytes).max(now.0 / self.stop.0);
        writeln!(io::stderr(), "{}", Progress::line(done.min(1.0)))
    }
}
