//! An active connection, and the transfers that it carries one after another.

use smallvec::{SmallVec, smallvec};

use super::history::History;
use super::law::Law;
use super::opening::Opening;
use super::path::Path;
use super::receiver::Receiver;
use super::steady::Steady;
use super::units::*;
use crate::engine::Tag;
use crate::scenario::{Finish, TcpSettings, Variant};
use crate::units::NodeId;

#[derive(Clone, Copy)]
pub(super) struct OpenTransfer {
    pub tag: Tag,
    pub packets: Packets,
    /// The connection's packets up to its last.
    pub end: Packets,
}

/// A flow lasts until its last packet is acknowledged. Its transfers may be reported before that.
pub(super) struct Flow {
    /// Tells its steps from those of an earlier flow that had its slot.
    pub serial: u64,
    /// Its two hosts, if it is persistent.
    pub hosts: Option<(NodeId, NodeId)>,
    pub path: Path,
    pub began: Instant,
    pub packets: Packets,
    pub transfers: SmallVec<[OpenTransfer; 1]>,
    /// It stays after slow start, for the next transfer on the connection.
    pub opening: Opening,
    pub receiver: Receiver,
    pub steady: Option<Steady>,
    pub history: History,
    /// The packets that it will have sent by the end of its present round or stage.
    pub exposure: Packets,
    /// The correction of its time, once that has been chosen.
    pub factor: Option<f64>,
}

impl Flow {
    pub fn new(
        serial: u64,
        hosts: Option<(NodeId, NodeId)>,
        path: Path,
        began: Instant,
        opening: Opening,
        tag: Tag,
    ) -> Self {
        let packets = opening.unsent;
        Self {
            serial,
            hosts,
            path,
            began,
            packets,
            transfers: smallvec![OpenTransfer {
                tag,
                packets,
                end: packets
            }],
            opening,
            receiver: Receiver::default(),
            steady: None,
            history: History::default(),
            exposure: Packets::ZERO,
            factor: None,
        }
    }

    /// Whether steps with this serial number are its own, and still count.
    pub fn takes_steps_of(&self, serial: u64) -> bool {
        self.serial == serial && self.steady.is_none()
    }

    /// Whether its time may yet be corrected. The correction was trained on single transfers, and
    /// with DCTCP it would thin the tail of the slowdowns.
    pub fn awaits_correction(&self, law: &Law) -> bool {
        law.variant != Variant::Dctcp && self.hosts.is_none() && self.factor.is_none()
    }

    pub fn acknowledged(&self, now: Instant) -> Packets {
        let left = self.steady.as_ref().map(|steady| steady.left(now));
        self.packets - left.unwrap_or(self.opening.unsent + self.opening.in_flight)
    }

    /// The time that these first packets would take with the path to themselves, and no window.
    pub fn least_time(&self, packets: Packets, tcp: &TcpSettings) -> Seconds {
        let way_back = if tcp.finish == Finish::Delivered {
            self.path.way_back
        } else {
            Seconds::ZERO
        };
        self.path.bare_round_trip - way_back + self.path.spacing * (packets.0 - 1.0)
    }

    /// Removes the first transfer, if it ends within these packets.
    pub fn take_transfer_within(&mut self, reached: Packets) -> Option<Tag> {
        (self.transfers.first()?.end <= reached).then(|| self.transfers.remove(0).tag)
    }

    pub fn append(&mut self, tag: Tag, packets: Packets) {
        self.packets += packets;
        self.transfers.push(OpenTransfer {
            tag,
            packets,
            end: self.packets,
        });
        match &mut self.steady {
            Some(steady) => steady.unsent += packets,
            None => self.opening.append(packets),
        }
    }

    /// Removes a transfer, and those of its packets that have not been sent.
    pub fn cancel(&mut self, index: usize) {
        let transfer = self.transfers.remove(index);
        let unsent = self
            .steady
            .as_ref()
            .map_or(self.opening.unsent, |steady| steady.unsent);
        let behind = self.packets - transfer.end;
        let withdrawn = (unsent - behind)
            .at_least(Packets::ZERO)
            .at_most(transfer.packets);
        self.packets -= withdrawn;
        for later in &mut self.transfers[index..] {
            later.end -= withdrawn;
        }
        match &mut self.steady {
            Some(steady) => steady.unsent -= withdrawn,
            None => self.opening.withdraw(withdrawn),
        }
    }
}
