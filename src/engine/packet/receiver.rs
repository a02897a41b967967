//! A TCP receiver that answers every packet at once, with a cumulative ACK.

use std::collections::VecDeque;

#[derive(Default)]
pub(super) struct Receiver {
    expected: i32,
    /// Which of the packets from `expected` on have come.
    arrived: VecDeque<bool>,
}

impl Receiver {
    /// Takes a packet, and gives the highest number received in order.
    #[inline(always)]
    pub fn receive(&mut self, number: i32) -> i32 {
        if number == self.expected && self.arrived.is_empty() {
            self.expected += 1;
        } else if let Ok(ahead) = usize::try_from(number - self.expected) {
            if self.arrived.len() <= ahead {
                self.arrived.resize(ahead + 1, false);
            }
            self.arrived[ahead] = true;
            while self.arrived.pop_front_if(|arrived| *arrived).is_some() {
                self.expected += 1;
            }
        }
        self.expected - 1
    }
}
