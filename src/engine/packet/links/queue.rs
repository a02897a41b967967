//! What is needed of a link only when its queue is long, or is RED.

use std::collections::VecDeque;

use super::discipline::{self, Discipline};
use super::event_key::Moment;
use super::transmitter::{ALWAYS, Starts, Transmitter};
use crate::engine::packet::segment::Segment;
use crate::scenario::{Link, TcpSettings};

pub(super) struct Queue {
    pub discipline: Box<dyn Discipline>,
    /// The most packets that waited at once.
    pub peak: u32,
    /// How many of the accepted packets are known to have started.
    started: u64,
    pub drops: u64,
    pub marks: u64,
    /// With releases: whether a packet is being sent, and those that wait.
    pub is_sending: bool,
    pub waiting: VecDeque<Segment>,
}

impl Queue {
    pub fn new(link: &Link, tcp: &TcpSettings, as_in_ns2: bool) -> Self {
        Self {
            discipline: discipline::of(link, tcp, as_in_ns2),
            peak: 0,
            started: 0,
            drops: 0,
            marks: 0,
            is_sending: false,
            waiting: VecDeque::new(),
        }
    }

    /// The length from which a packet may be marked or dropped, or may raise the peak.
    pub fn watched_length(&self) -> u32 {
        match self.discipline.accepts_below() {
            0 => ALWAYS,
            length => length.min(self.peak),
        }
    }

    /// How many packets wait at a busy link whose releases are not simulated. No packet is found to
    /// have started twice, so this costs O(1) for each.
    pub fn length(&mut self, transmitter: &Transmitter, now: Moment, starts: &Starts) -> u32 {
        let most = self.peak.min(transmitter.in_period - 1);
        let mut length = (transmitter.accepted - self.started).min(most.into()) as u32;
        while length > 0 && !transmitter.has_waiting(length, now, starts) {
            length -= 1;
        }
        self.started = transmitter.accepted - u64::from(length);
        length
    }
}
