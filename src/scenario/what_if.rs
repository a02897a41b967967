//! Scenarios with one of TCP's mechanisms taken out, to find the cause of a model's error.
//!
//! Each is an ordinary scenario with other settings or links, so no engine needs to know of them.

use std::sync::Arc;

use serde::{Serialize, Serializer};

use super::checked::Scenario;
use super::limits::{MAX_CAPACITY, MAX_QUEUE, MAX_WINDOW};
use super::link::{Link, Routes};
use super::queueing::Queueing;
use super::tcp::HEADER;
use crate::units::LinkId;

/// A window must be this many packets above a route's bandwidth-delay product to keep the route
/// full, as a receiver may hold back an ACK.
const SPARE_PACKETS: f64 = 2.0;
/// ACKs hardly queue on a link whose capacity is this many times the fastest flow's ACK rate.
const ACK_HEADROOM: f64 = 20.0;

/// The mechanism that an experiment takes out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Removal {
    /// Nothing is taken out. This is the baseline where the truth is not `packet` or NS-2.
    Nothing,
    Loss,
    WindowLimit,
    SlowStart,
    AckQueueing,
    AllFour,
}

impl Removal {
    pub const SINGLE: [Self; 4] = [
        Self::Loss,
        Self::WindowLimit,
        Self::SlowStart,
        Self::AckQueueing,
    ];
    pub const NAMES: [(&str, Self); 6] = [
        ("no-change", Self::Nothing),
        ("no-loss", Self::Loss),
        ("no-window-limit", Self::WindowLimit),
        ("no-slow-start", Self::SlowStart),
        ("no-ack-queueing", Self::AckQueueing),
        ("none-of-the-four", Self::AllFour),
    ];

    pub fn name(self) -> &'static str {
        let found = Self::NAMES.iter().find(|(_, removal)| *removal == self);
        found.map_or("", |(name, _)| name)
    }

    fn includes(self, single: Self) -> bool {
        self == single || self == Self::AllFour
    }
}

impl Serialize for Removal {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Experiment {
    pub removal: Removal,
    /// Whether the truth lost no packet. Queues then have no limit, so that a larger window cannot
    /// bring in loss as a new mechanism.
    pub is_lossless: bool,
}

impl Experiment {
    /// Whether the scenario has the mechanism at all.
    pub fn matters_to(self, scenario: &Scenario) -> bool {
        match self.removal {
            Removal::Loss => {
                let mut links = scenario.network.links().iter();
                !self.is_lossless || links.any(|link| link.queueing != Queueing::DropTail)
            }
            Removal::WindowLimit => {
                scenario.is_closed_loop() || bdp_window(scenario) > scenario.tcp.window
            }
            Removal::AckQueueing => scenario.is_closed_loop() || may_acks_queue(scenario),
            _ => true,
        }
    }

    /// The scenario with the mechanism taken out. ACKs get links of their own only if
    /// `with_ack_links`, since the files that a user's simulator reads cannot describe such links.
    pub fn apply(self, scenario: &Scenario, with_ack_links: bool) -> Scenario {
        let mut changed = scenario.clone();
        let tcp = &mut changed.tcp;
        if self.removal.includes(Removal::WindowLimit) {
            tcp.window = tcp.window.max(bdp_window(scenario));
        }
        if self.removal.includes(Removal::SlowStart) {
            tcp.handshake = false;
            tcp.initial_window = tcp.initial_window.max(tcp.window.min(bdp_window(scenario)));
        }
        let mut links = scenario.network.links().to_vec();
        for link in &mut links {
            if self.removal.includes(Removal::Loss) {
                link.queueing = Queueing::DropTail;
            }
            if self.removal.includes(Removal::Loss) || self.is_lossless {
                link.queue = MAX_QUEUE as u32;
            }
        }
        if self.removal.includes(Removal::AckQueueing) && with_ack_links {
            let count = links.len() as u32;
            links.extend(scenario.network.links().iter().map(ack_link));
            for flow in &mut changed.flows {
                let copies = flow.ack_route().iter().map(|link| LinkId(count + link.0));
                flow.routes = Routes::new(flow.route(), &copies.collect::<Vec<_>>());
            }
        }
        changed.network = Arc::new(scenario.network.with_links(links));
        changed
    }
}

/// Whether an ACK can meet data on a link, or cross one so slow that ACKs alone may fill it.
fn may_acks_queue(scenario: &Scenario) -> bool {
    let network = &scenario.network;
    let mut has_data = vec![false; network.links().len()];
    let mut fastest = 0.0_f64;
    for flow in &scenario.flows {
        flow.route()
            .iter()
            .for_each(|link| has_data[link.index()] = true);
        fastest = fastest.max(network.narrowest(flow.route()).0);
    }
    let ack_rate = fastest * HEADER.0 as f64 / scenario.tcp.packet_size().0 as f64;
    let mut ack_links = scenario.flows.iter().flat_map(|flow| flow.ack_route());
    ack_links.any(|&link| {
        has_data[link.index()] || network.link(link).capacity.0 < ACK_HEADROOM * ack_rate
    })
}

/// A copy of a link on which an ACK takes as long as on the idle original, and never waits.
fn ack_link(link: &Link) -> Link {
    Link {
        capacity: MAX_CAPACITY,
        delay: link.delay + HEADER.bits() / link.capacity,
        queue: MAX_QUEUE as u32,
        queueing: Queueing::DropTail,
        ..*link
    }
}

/// The smallest window with which any flow can fill its route: the largest bandwidth-delay product,
/// in packets, plus a margin. A larger window would only lengthen the queues, and so add errors of
/// its own.
fn bdp_window(scenario: &Scenario) -> u32 {
    let tcp = &scenario.tcp;
    let windows = scenario.flows.iter().map(|flow| {
        let packet_time = tcp.packet_size().bits() / scenario.network.narrowest(flow.route());
        let pipe = flow.base_round_trip(&scenario.network, tcp).0 / packet_time.0;
        (pipe.ceil() + SPARE_PACKETS).min(tcp.packets(flow.bytes) as f64)
    });
    windows.fold(1.0, f64::max).min(MAX_WINDOW as f64) as u32
}

impl Scenario {
    /// The same list of flows on links that are slower by this factor, with no `[fluid]` option.
    pub(crate) fn slowed_by(&self, factor: f64) -> Self {
        let mut links = self.network.links().to_vec();
        links.iter_mut().for_each(|link| link.capacity.0 /= factor);
        Self {
            network: Arc::new(self.network.with_links(links)),
            fluid: Default::default(),
            ..self.clone()
        }
    }
}
