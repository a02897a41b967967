//! Congestion control: how the window grows, and how far it is cut. It knows nothing of recovery or
//! timers, which are the senders' job.
//!
//! To add one, implement [`CongestionControl`] in a new file, name it in [`for_variant`], and give
//! it a row in `scenario/variant.rs`.

mod cubic;
mod dctcp;
mod hystart;
mod reno;

pub(super) use reno::Reno;

use crate::scenario::Variant;
use crate::units::{Instant, Seconds};

/// The control for a variant. It is `None` for NS-2's variants, which have a sender of their own,
/// and for those that `packet` lacks, such as BBR: its senders cannot pace.
pub(super) fn for_variant(variant: Variant) -> Option<Box<dyn CongestionControl>> {
    match variant {
        Variant::Cubic => Some(Box::<cubic::Cubic>::default()),
        Variant::Dctcp => Some(Box::<dctcp::Dctcp>::default()),
        _ => None,
    }
}

/// Whether `packet` simulates a variant. It refuses the others.
pub(super) fn has_variant(variant: Variant) -> bool {
    matches!(variant, Variant::Reno | Variant::NewReno | Variant::Sack)
        || for_variant(variant).is_some()
}

/// In packets.
#[derive(Clone, Copy)]
pub(super) struct Window {
    /// The congestion window. It need not be whole.
    pub cwnd: f64,
    /// Slow start lasts while the window is below this.
    pub ssthresh: f64,
}

impl Window {
    pub fn is_in_slow_start(&self) -> bool {
        self.cwnd < self.ssthresh
    }
}

/// What an ACK of new data tells a congestion control.
#[derive(Clone, Copy)]
pub(super) struct Feedback {
    pub now: Instant,
    /// How many packets it acknowledges for the first time.
    pub packets: u32,
    /// Whether it echoes an ECN mark.
    pub has_echo: bool,
    /// Whether it ends a round: it covers a packet that was sent after the last round ended.
    pub ends_round: bool,
    /// The smoothed round trip, once one has been measured.
    pub smoothed_rtt: Option<Seconds>,
}

pub(super) trait CongestionControl {
    /// Sees every ACK of new data, also during recovery, before the window grows or is cut.
    fn observe(&mut self, _ack: &Feedback, _window: &mut Window) {}

    /// Grows the window for one acknowledged packet, outside recovery.
    fn grow(&mut self, window: &mut Window);

    /// The window after a loss, if `in_use` packets were allowed before.
    fn cut(&mut self, in_use: f64) -> f64;

    /// The window after an echoed mark.
    fn cut_for_mark(&mut self, in_use: f64) -> f64 {
        self.cut(in_use)
    }

    /// Called after the cut for a timeout.
    fn on_timeout(&mut self) {}

    /// The sender had too little data to fill its window for this long.
    fn on_idle(&mut self, _span: Seconds) {}
}
