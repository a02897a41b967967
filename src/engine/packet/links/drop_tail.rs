//! DropTail: a packet that finds the queue full is dropped.

use super::discipline::{Decision, Discipline, Offer};
use super::mrg32k3a::Mrg32k3a;
use crate::scenario::Link;

pub(super) struct DropTail {
    /// How many packets may wait. As in NS-2, that is one less than the queue's limit.
    room: u32,
}

impl DropTail {
    pub fn new(link: &Link) -> Self {
        Self {
            room: link.queue - 1,
        }
    }
}

impl Discipline for DropTail {
    fn decide(&mut self, offer: Offer, _random: &mut Mrg32k3a) -> Decision {
        if offer.waiting >= self.room as usize {
            Decision::Drop
        } else {
            Decision::Accept
        }
    }

    fn accepts_below(&self) -> u32 {
        self.room
    }
}
