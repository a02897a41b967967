//! The transfers that one connection carries, as stretches of its packets' numbers.

use std::collections::VecDeque;

use crate::engine::Tag;
use crate::records::TcpCounts;

struct Stretch {
    /// `None` once it is cancelled, if some of its packets had left.
    tag: Option<Tag>,
    packets: i32,
    last: i32,
}

#[derive(Default)]
pub(super) struct Stream {
    stretches: VecDeque<Stretch>,
    /// The number of its last packet.
    pub last: i32,
    /// The sender's counts when a transfer last finished.
    counted: TcpCounts,
}

impl Stream {
    pub fn push(&mut self, tag: Tag, packets: i32) {
        self.last += packets;
        self.stretches.push_back(Stretch { tag: Some(tag), packets, last: self.last });
    }

    /// The packet whose ACK ends the next stretch.
    pub fn due(&self) -> i32 {
        self.stretches.front().map_or(i32::MAX, |stretch| stretch.last)
    }

    pub fn first_tag(&self) -> Option<Tag> {
        self.stretches.front()?.tag
    }

    /// Ends the first stretch. Gives its tag, and the losses since the one before.
    pub fn pop(&mut self, counts: TcpCounts) -> Option<(Tag, TcpCounts)> {
        let before = std::mem::replace(&mut self.counted, counts);
        let own = TcpCounts {
            retransmits: counts.retransmits - before.retransmits,
            timeouts: counts.timeouts - before.timeouts,
        };
        Some((self.stretches.pop_front()?.tag?, own))
    }

    /// Takes back a transfer's packets above `highest`, which have never been sent. TCP must still deliver the others.
    pub fn cancel(&mut self, tag: Tag, highest: i32) {
        let Some(index) = self.stretches.iter().position(|stretch| stretch.tag == Some(tag)) else { return };
        let stretch = &mut self.stretches[index];
        let unsent = (stretch.last - highest).clamp(0, stretch.packets);
        (stretch.tag, stretch.packets) = (None, stretch.packets - unsent);
        self.stretches.range_mut(index..).for_each(|later| later.last -= unsent);
        self.stretches.retain(|stretch| stretch.packets > 0);
        self.last -= unsent;
    }

    pub fn progress(&self, tag: Tag, acked: i32) -> f64 {
        let found = self.stretches.iter().find(|stretch| stretch.tag == Some(tag));
        found.map_or(1.0, |stretch| {
            (1.0 - f64::from(stretch.last - acked) / f64::from(stretch.packets)).max(0.0)
        })
    }
}
