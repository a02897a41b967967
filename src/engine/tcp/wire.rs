//! A link as the trains see it: a queue of their own work, behind what the steady flows keep there.

use super::Constants;
use super::curve::Curve;
use super::link::Standing;
use super::path::Hop;
use super::train::{Backlog, Train};
use super::units::*;
use crate::scenario::{HEADER, Link};

/// The next ACK makes up for a lost one, and the loss of a SYN is too rare to be typical.
const NO_LIMIT: Packets = Packets(f64::INFINITY);

/// It fills one cache line.
#[repr(align(64))]
pub(super) struct Wire {
    backlog: Backlog,
    delay: Seconds,
    /// The time to send a SYN or an ACK.
    header_time: Seconds,
    /// See [`Curve`].
    room: Packets,
    marks_from: Packets,
}

impl Wire {
    pub fn new(link: &Link, curve: &Curve) -> Self {
        Self {
            backlog: Backlog::default(),
            delay: link.delay,
            header_time: HEADER.bits() / link.capacity,
            room: curve.room,
            marks_from: curve.marks_from,
        }
    }

    /// Moves a train's times to the link's far end, and adds its losses and marks.
    #[inline(always)]
    pub fn carry(
        &mut self,
        train: &mut Train,
        is_syn: bool,
        hop: &Hop,
        standing: Standing,
        constants: &Constants,
    ) {
        let mut delay = standing.congestion.delay + self.delay;
        if is_syn {
            self.backlog.pass(train, self.header_time, NO_LIMIT);
        } else if hop.carries_data {
            let passage = self.backlog.pass(train, hop.sending, self.room);
            let overflow = passage.overflow * constants.overflow;
            let lost = overflow + train.packets * standing.congestion.loss;
            train.lost = (train.lost + lost).at_most(train.packets);
            if overflow > Packets::ZERO && standing.queue == Packets::ZERO {
                train.overflowed += overflow;
            }
            let waiting = passage.waiting + standing.queue * constants.standing_marks;
            train.marked += (waiting + Packets::ONE - self.marks_from).at_least(Packets::ZERO);
            train.marked += train.packets * (constants.train_marks * standing.congestion.marks);
        } else {
            self.backlog.pass(train, hop.sending, NO_LIMIT);
            // A delayed ACK counts as half for each packet, but it crosses the link whole.
            delay += self.header_time - hop.sending;
        }
        train.first = train.first + delay;
        train.last = train.last + delay;
    }
}
