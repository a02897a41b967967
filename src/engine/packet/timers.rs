//! The connections' timers.
//!
//! A timer is restarted or cancelled at nearly every packet, and seldom fires. So each keeps one
//! entry in the heap, which is moved only when it comes up. A restart then costs O(1).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::links::EventKey;
use crate::units::Instant;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Purpose {
    Retransmission,
    DelayedAck,
}

#[derive(Clone, Copy)]
pub(super) struct Timer {
    due: EventKey,
    /// The time of its entry in the heap.
    queued: Instant,
}

impl Timer {
    pub const STOPPED: Self = Self {
        due: EventKey::NEVER,
        queued: Instant::NEVER,
    };

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.due.time() < Instant::NEVER
    }

    #[inline(always)]
    pub fn stop(&mut self) {
        self.due = EventKey::NEVER;
    }
}

#[derive(Default)]
pub(super) struct Timers {
    heap: BinaryHeap<Reverse<(EventKey, u32, Purpose)>>,
    /// The key at which the packets' events must pause: the first entry's, or the caller's limit.
    pub pause: EventKey,
}

impl Timers {
    #[inline(always)]
    pub fn set(&mut self, timer: &mut Timer, due: EventKey, connection: u32, purpose: Purpose) {
        timer.due = due;
        if due.time() < timer.queued {
            self.queue(timer, connection, purpose);
        }
    }

    #[inline(never)]
    fn queue(&mut self, timer: &mut Timer, connection: u32, purpose: Purpose) {
        timer.queued = timer.due.time();
        self.heap.push(Reverse((timer.due, connection, purpose)));
        self.pause = self.pause.min(timer.due);
    }

    /// The key of the first entry, which may be out of date.
    pub fn first(&self) -> EventKey {
        self.heap
            .peek()
            .map_or(EventKey::NEVER, |Reverse((key, ..))| *key)
    }

    pub fn pop(&mut self) -> Option<(EventKey, u32, Purpose)> {
        self.heap.pop().map(|Reverse(entry)| entry)
    }

    /// For an entry that has come up. Says whether its timer fires, and else moves the entry.
    pub fn fires(
        &mut self,
        timer: &mut Timer,
        (key, connection, purpose): (EventKey, u32, Purpose),
    ) -> bool {
        if key.time() != timer.queued {
            return false;
        }
        timer.queued = Instant::NEVER;
        if key == timer.due {
            timer.stop();
            return true;
        }
        if timer.is_running() {
            self.queue(timer, connection, purpose);
        }
        false
    }
}
