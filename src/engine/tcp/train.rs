//! Packet trains, and the queues that they form. A train is part of a round's window, known only by
//! its size and the times of its first and last packet.

use super::units::*;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Train {
    pub packets: Packets,
    /// How many of them are expected to have been dropped, and marked.
    pub lost: Packets,
    pub marked: Packets,
    /// The lost ones that met a queue full of trains, as in an incast. Such losses come together.
    pub overflowed: Packets,
    /// By how much its last packet is shorter than a full one.
    pub short_by: Packets,
    pub first: Instant,
    pub last: Instant,
}

impl Train {
    pub fn single(at: Instant) -> Self {
        Self {
            packets: Packets::ONE,
            first: at,
            last: at,
            ..Self::default()
        }
    }

    /// When the packet of this number, from 1, passes.
    pub fn time_of(&self, packet: Packets) -> Instant {
        if self.packets <= Packets::ONE {
            return self.last;
        }
        self.first
            + (self.last - self.first) * ((packet - Packets::ONE) / (self.packets - Packets::ONE))
    }

    pub fn halves(self) -> [Self; 2] {
        let front = (self.packets * 0.5).floor();
        [
            Self {
                packets: front,
                last: self.time_of(front),
                short_by: Packets::ZERO,
                ..self
            },
            Self {
                packets: self.packets - front,
                first: self.time_of(front + Packets::ONE),
                ..self
            },
        ]
    }
}

/// The trains' work in one link's queue.
#[derive(Clone, Copy, Default)]
pub(super) struct Backlog {
    /// When it will have been sent.
    done_at: Instant,
    /// How many packets it holds, as of `counted_at`. ACKs take little time, but a whole place.
    packets: Packets,
    counted_at: Instant,
}

/// What a train's last packet found.
pub(super) struct Passage {
    pub waiting: Packets,
    /// How many of the train's packets had no place.
    pub overflow: Packets,
}

impl Backlog {
    /// Sends a train, first come first served, and moves its times to when it has left. The link
    /// takes `sending` for a packet, and lets `room` packets wait.
    #[inline(always)]
    pub fn pass(&mut self, train: &mut Train, sending: Seconds, room: Packets) -> Passage {
        let start = self.done_at.at_least(train.first);
        let arriving = train.packets - train.lost.at_most(train.packets - Packets::ONE);
        let now = train.last.at_least(self.counted_at);
        let others = match self.done_at > now {
            true => self.packets * ((self.done_at - now) / (self.done_at - self.counted_at)),
            false => Packets::ZERO,
        };
        let unsent = Packets((start + sending * arriving.0 - now) / sending);
        let own = unsent.at_least(Packets::ZERO).at_most(arriving);
        let overflow = (others + own - Packets::ONE - room)
            .at_least(Packets::ZERO)
            .at_most(own);
        self.done_at = start + sending * (arriving - overflow - train.short_by).0.max(0.0);
        self.packets = others + own - overflow;
        self.counted_at = now;

        // A short last packet is held up by the full one before it.
        let is_alone = train.packets <= Packets::ONE;
        let crossing = if is_alone {
            sending * (1.0 - train.short_by.0)
        } else {
            sending
        };
        train.first = start + crossing;
        train.last = self
            .done_at
            .at_least(train.last + crossing)
            .at_least(train.first);
        Passage {
            waiting: others + own - Packets(2.0),
            overflow,
        }
    }
}
