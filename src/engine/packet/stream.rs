//! The transfers that one connection carries, one after another, as ranges of its packets' numbers.

use std::collections::VecDeque;

use crate::engine::Tag;
use crate::records::TcpCounts;
use crate::units::Bytes;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Open(Tag),
    /// Some of its packets had left, so TCP must still deliver those.
    Cancelled,
    /// Its last packet has reached the event at which transfers end.
    Ended,
}

struct Part {
    status: Status,
    packets: i32,
    last: i32,
    /// The size on the wire of its last packet.
    last_size: Bytes,
}

pub(super) struct Stream {
    /// A part stays until it is acknowledged, as its last packet may have to be sent again.
    parts: VecDeque<Part>,
    /// The number of its last packet.
    pub last: i32,
    /// The sender's counts when a part last ended.
    counted: TcpCounts,
}

impl Stream {
    /// The data follow packet number `before`.
    pub fn after(before: i32) -> Self {
        Self {
            parts: VecDeque::new(),
            last: before,
            counted: TcpCounts::default(),
        }
    }

    pub fn push(&mut self, tag: Tag, packets: i32, last_size: Bytes) {
        self.last += packets;
        self.parts.push_back(Part {
            status: Status::Open(tag),
            packets,
            last: self.last,
            last_size,
        });
    }

    /// The packet that ends the next part.
    pub fn due(&self) -> i32 {
        let next = self.parts.iter().find(|part| part.status != Status::Ended);
        next.map_or(i32::MAX, |part| part.last)
    }

    pub fn first_tag(&self) -> Option<Tag> {
        self.parts.iter().find_map(|part| match part.status {
            Status::Open(tag) => Some(tag),
            Status::Cancelled | Status::Ended => None,
        })
    }

    /// The size of this packet, if it is the last of a transfer.
    pub fn last_size(&self, number: i32) -> Option<Bytes> {
        let index = self
            .parts
            .binary_search_by_key(&number, |part| part.last)
            .ok()?;
        Some(self.parts[index].last_size)
    }

    /// Ends the next transfer, if `reached` covers it. Gives its tag, and the losses since the part
    /// before it ended. So those of a cancelled transfer are charged to no other.
    pub fn finish(
        &mut self,
        reached: i32,
        acked: i32,
        counts: TcpCounts,
    ) -> Option<(Tag, TcpCounts)> {
        while self
            .parts
            .pop_front_if(|part| part.status == Status::Ended && part.last <= acked)
            .is_some()
        {}
        let covered = self
            .parts
            .iter_mut()
            .take_while(|part| part.last <= reached);
        for part in covered.filter(|part| part.status != Status::Ended) {
            let before = std::mem::replace(&mut self.counted, counts);
            if let Status::Open(tag) = std::mem::replace(&mut part.status, Status::Ended) {
                let own = TcpCounts {
                    retransmits: counts.retransmits - before.retransmits,
                    timeouts: counts.timeouts - before.timeouts,
                };
                return Some((tag, own));
            }
        }
        None
    }

    /// Takes back a transfer's packets above `highest`, which have never been sent. TCP must still
    /// deliver the others.
    pub fn cancel(&mut self, tag: Tag, highest: i32, full_size: Bytes) {
        let Some(index) = self
            .parts
            .iter()
            .position(|part| part.status == Status::Open(tag))
        else {
            return;
        };
        let part = &mut self.parts[index];
        let unsent = (part.last - highest).clamp(0, part.packets);
        part.status = Status::Cancelled;
        part.packets -= unsent;
        if unsent > 0 {
            part.last_size = full_size;
        }
        self.parts
            .range_mut(index..)
            .for_each(|later| later.last -= unsent);
        self.parts.retain(|part| part.packets > 0);
        self.last -= unsent;
    }

    pub fn progress(&self, tag: Tag, reached: i32) -> f64 {
        let found = self
            .parts
            .iter()
            .find(|part| part.status == Status::Open(tag));
        found.map_or(1.0, |part| {
            (1.0 - f64::from(part.last - reached) / f64::from(part.packets)).max(0.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_losses_of_a_cancelled_transfer_are_not_charged_to_the_next() {
        let losses = |retransmits, timeouts| TcpCounts {
            retransmits,
            timeouts,
        };
        let mut stream = Stream::after(0);
        stream.push(Tag(1), 10, Bytes(1500));
        stream.push(Tag(2), 10, Bytes(1500));
        // Four packets of the first have left, so the second has numbers 5 to 14.
        stream.cancel(Tag(1), 4, Bytes(1500));
        assert_eq!(stream.due(), 4);
        assert_eq!(stream.finish(4, 4, losses(3, 1)), None);
        assert_eq!(stream.due(), 14);
        assert_eq!(
            stream.finish(14, 14, losses(5, 1)),
            Some((Tag(2), losses(2, 0)))
        );
    }
}
