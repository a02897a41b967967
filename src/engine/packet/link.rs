//! Links: a queue, a transmitter and a delay.

use rustc_hash::FxHashMap;

use super::LinkUsage;
use super::calendar::{Calendar, Lane};
use crate::scenario::{HEADER, Scenario};
use crate::units::{Instant, LinkId, Seconds};

/// A data packet, a SYN or an ACK. It is its own ACK on the way back.
#[derive(Clone, Copy, Debug)]
pub(super) struct Segment {
    pub connection: u32,
    /// The packet's number, or the one that it acknowledges.
    pub number: i32,
    /// How many links of the way there and back it has entered.
    pub hops: u32,
    /// Whether it carries data, and so is of full size.
    pub full: bool,
}

/// Decides which packets wait, and in what order they leave.
pub(super) trait Discipline {
    fn new(limit: u32) -> Self;

    /// Queues a packet that finds the link busy. Gives back a packet that is dropped.
    fn enqueue(&mut self, segment: Segment) -> Option<Segment>;

    fn dequeue(&mut self) -> Option<Segment>;

    fn waiting(&self) -> usize;
}

#[derive(Clone, Copy, Debug)]
pub(super) enum LinkEvent {
    /// A packet reaches the far end of a link.
    Arrival(Segment),
    /// A link has put a packet's last bit on the wire.
    Release(LinkId),
}

/// How one link sends packets of one size.
#[derive(Clone, Copy)]
struct Timing {
    arrival: Lane,
    release: Lane,
    sent: u64,
}

struct Transmitter<Q> {
    busy: bool,
    queue: Q,
    /// For a bare header, and for a full packet.
    timings: [Timing; 2],
    drops: u64,
    peak_queue: usize,
}

/// All links, and the packets on them.
pub(super) struct Links<Q> {
    transmitters: Vec<Transmitter<Q>>,
    pub calendar: Calendar<LinkEvent>,
}

impl<Q: Discipline> Links<Q> {
    pub fn new(scenario: &Scenario) -> Self {
        let mut lanes = FxHashMap::default();
        let mut lane = |span: Seconds| {
            let next = lanes.len() as u32;
            Lane { index: *lanes.entry(span.0.to_bits()).or_insert(next), span }
        };
        let transmitters = scenario.network().links().iter().map(|link| {
            let timings = [HEADER, scenario.tcp().packet_size()].map(|size| {
                let sending = size.bits() / link.capacity;
                Timing { arrival: lane(sending + link.delay), release: lane(sending), sent: 0 }
            });
            Transmitter { busy: false, queue: Q::new(link.queue), timings, drops: 0, peak_queue: 0 }
        });
        Self { transmitters: transmitters.collect(), calendar: Calendar::new(lanes.len()) }
    }

    /// Offers a packet to a link. Gives back a packet that is dropped.
    #[inline(always)]
    pub fn offer(&mut self, now: Instant, link: LinkId, segment: Segment) -> Option<Segment> {
        let transmitter = &mut self.transmitters[link.index()];
        if !transmitter.busy {
            self.send(now, link, segment);
            return None;
        }
        let dropped = transmitter.queue.enqueue(segment);
        transmitter.drops += u64::from(dropped.is_some());
        transmitter.peak_queue = transmitter.peak_queue.max(transmitter.queue.waiting());
        dropped
    }

    #[inline(always)]
    pub fn release(&mut self, now: Instant, link: LinkId) {
        let transmitter = &mut self.transmitters[link.index()];
        match transmitter.queue.dequeue() {
            Some(segment) => self.send(now, link, segment),
            None => transmitter.busy = false,
        }
    }

    #[inline(always)]
    fn send(&mut self, now: Instant, link: LinkId, segment: Segment) {
        let transmitter = &mut self.transmitters[link.index()];
        let timing = &mut transmitter.timings[usize::from(segment.full)];
        transmitter.busy = true;
        timing.sent += 1;
        self.calendar.schedule(
            now,
            timing.arrival,
            LinkEvent::Arrival(Segment { hops: segment.hops + 1, ..segment }),
        );
        self.calendar.schedule(now, timing.release, LinkEvent::Release(link));
    }

    pub fn usage(&self, duration: Seconds) -> Vec<LinkUsage> {
        let usage = |transmitter: &Transmitter<Q>| {
            let busy: f64 =
                transmitter.timings.iter().map(|timing| timing.sent as f64 * timing.release.span.0).sum();
            LinkUsage {
                // The last packet counts whole, even if the run ends while it is being sent.
                utilisation: if busy > 0.0 { (busy / duration.0).min(1.0) } else { 0.0 },
                sent: transmitter.timings.iter().map(|timing| timing.sent).sum(),
                drops: transmitter.drops,
                peak_queue: transmitter.peak_queue as u32,
            }
        };
        self.transmitters.iter().map(usage).collect()
    }
}
