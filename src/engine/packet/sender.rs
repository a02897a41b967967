//! What a TCP variant must do, and what it is given to do it with.

use crate::records::TcpCounts;
use crate::scenario::TcpSettings;
use crate::units::{Instant, Seconds};

/// A sender's view of the network and of its retransmission timer.
pub(super) trait Port {
    fn now(&self) -> Instant;

    /// Offers a packet to the first link. Number 0 is the SYN.
    fn send(&mut self, number: i32);

    fn restart_timer(&mut self, span: Seconds);

    fn timer_is_running(&self) -> bool;
}

/// A TCP sender for one connection.
pub(super) trait Sender {
    /// `draw`, between 0 and 1, sets the phase of its clock.
    fn new(settings: &TcpSettings, packets: i32, draw: f64) -> Self;

    fn open(&mut self, port: &mut impl Port);

    fn on_ack(&mut self, number: i32, port: &mut impl Port);

    fn on_timeout(&mut self, port: &mut impl Port);

    /// The highest number acknowledged, or -1.
    fn acked(&self) -> i32;

    /// The highest number sent, or -1.
    fn highest(&self) -> i32;

    /// Moves the end of its data, but not below what it has sent.
    fn send_up_to(&mut self, last: i32, port: &mut impl Port);

    fn counts(&self) -> TcpCounts;
}

/// Gives a condition's value. Under test it also notes which way the branch went, so that the
/// comparison with NS-2 can show that it took every branch both ways.
#[inline(always)]
#[cfg_attr(test, track_caller)]
pub(super) fn branch(condition: bool) -> bool {
    #[cfg(test)]
    super::tests::note_branch(std::panic::Location::caller(), condition);
    condition
}
