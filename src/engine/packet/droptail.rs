//! DropTail: first in, first out, and a packet that finds the queue full is lost.

use std::collections::VecDeque;

use super::link::Discipline;
use super::path::Segment;

pub(super) struct DropTail {
    waiting: VecDeque<Segment>,
    limit: usize,
}

impl Discipline for DropTail {
    fn new(limit: u32) -> Self {
        Self { waiting: VecDeque::new(), limit: limit as usize }
    }

    #[inline(always)]
    fn enqueue(&mut self, segment: Segment) -> Option<Segment> {
        // As in NS-2, one packet fewer than the limit can wait.
        if self.waiting.len() + 1 >= self.limit {
            return Some(segment);
        }
        self.waiting.push_back(segment);
        None
    }

    #[inline(always)]
    fn dequeue(&mut self) -> Option<Segment> {
        self.waiting.pop_front()
    }

    fn waiting(&self) -> usize {
        self.waiting.len()
    }
}
