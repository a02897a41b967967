//! Puts a packet on a link: the queue decides on it, and its arrival is scheduled.
//!
//! Most packets find a queue so short that no decision is needed. They touch only the link's
//! [`Transmitter`](super::Transmitter).

use std::hint::select_unpredictable;

use super::discipline::{Decision, Offer};
use super::event::{BY_RELEASE, Event, SERIAL_STEP};
use super::transmitter::ALWAYS;
use super::{EventKey, Links, Moment};
use crate::engine::packet::segment::{Flags, Segment};
use crate::units::{LinkId, Seconds};

impl Links {
    /// Offers a packet to a link, and says whether it was accepted.
    #[inline(always)]
    pub fn offer(&mut self, link: LinkId, segment: Segment) -> bool {
        self.accept::<true>(link, segment) || self.offer_to_queue(link, segment)
    }

    /// Works out when the packet will be sent, and schedules its arrival. With `IF_SHORT` it does
    /// so only if the queue is surely below its watched length. Says whether it did.
    ///
    /// A processor cannot guess whether a link is busy, so masks choose here in place of branches.
    #[inline(always)]
    fn accept<const IF_SHORT: bool>(&mut self, link: LinkId, segment: Segment) -> bool {
        let now = self.now;
        let transmitter = &mut self.transmitters[link.index()];
        let release = transmitter.release;
        let waits = release.after_mask(now);
        let start = Moment {
            time: (release.time & waits) | (now.time & !waits),
            scheduled: (release.scheduled & waits) | (now.scheduled & !waits),
        };
        let packet = transmitter.next_in_period(now);
        self.starts.0[transmitter.place(packet)] = start.time;
        if IF_SHORT {
            // If this earlier packet still waits, the queue has reached the watched length.
            let watched = packet.saturating_sub(transmitter.watched_length);
            let watched_start = self.starts.0[transmitter.place(watched)];
            let may_wait = select_unpredictable(watched > 0, watched_start, 0) >= now.time;
            if may_wait || transmitter.watched_length == ALWAYS {
                return false;
            }
        }
        // An overflow goes back by a whole number of turns of the ring.
        transmitter.in_period = packet.checked_add(1).unwrap_or(1 << 31);
        transmitter.accepted += 1;
        transmitter.bytes += segment.size().0;
        let sending = segment.size().bits() / transmitter.capacity;
        let scheduled = EventKey::stamp(start.time());
        transmitter.release = Moment {
            time: (start.time() + sending).0.to_bits(),
            scheduled,
        };
        self.serial += SERIAL_STEP;
        let key = EventKey {
            time: (start.time() + (sending + transmitter.delay)).0.to_bits(),
            scheduled,
            serial: self.serial + (waits & BY_RELEASE) + u64::from(link.0),
        };
        self.calendar.add(Event {
            key,
            parent_scheduled: start.scheduled,
            segment,
        });
        true
    }

    /// Counts the packets that wait, and lets the queue's discipline decide.
    #[inline(never)]
    fn offer_to_queue(&mut self, link: LinkId, mut segment: Segment) -> bool {
        let transmitter = &mut self.transmitters[link.index()];
        let queue = &mut self.queues[link.index()];
        let (is_busy, waiting) = if self.has_releases {
            (queue.is_sending, queue.waiting.len() as u32)
        } else if transmitter.release.is_after(self.now) {
            (true, queue.length(transmitter, self.now, &self.starts))
        } else {
            (false, 0)
        };
        let offer = Offer {
            waiting: waiting as usize,
            idle: if is_busy {
                Seconds(0.0)
            } else {
                self.now.time() - transmitter.release.time()
            },
            is_capable: segment.flags().has(Flags::CAPABLE),
        };
        let decision = queue.discipline.decide(offer, &mut self.random);
        let is_accepted = matches!(decision, Decision::Accept | Decision::Mark);
        if decision == Decision::Mark {
            segment.mark();
            queue.marks += 1;
        }
        queue.drops += u64::from(!is_accepted);
        self.unmarkable_drops += u64::from(decision == Decision::DropEarly);
        if is_accepted && is_busy && waiting == queue.peak {
            queue.peak += 1;
            transmitter.make_room(queue.peak, &mut self.starts);
        }
        if !self.has_releases {
            transmitter.watched_length = queue.watched_length();
            return is_accepted && self.accept::<false>(link, segment);
        }
        if is_accepted && is_busy {
            queue.waiting.push_back(segment);
        } else if is_accepted {
            self.send_with_release(link.index(), segment);
        }
        is_accepted
    }

    /// Begins to send a packet now. Its arrival is scheduled first, and then the link's release.
    fn send_with_release(&mut self, link: usize, segment: Segment) {
        let sending = segment.size().bits() / self.transmitters[link].capacity;
        for (after, kind) in [
            (sending + self.transmitters[link].delay, 0),
            (sending, BY_RELEASE),
        ] {
            let mut key = self.schedule(after);
            key.serial += kind + link as u64;
            self.calendar.add(Event {
                key,
                parent_scheduled: 0,
                segment,
            });
        }
        self.queues[link].is_sending = true;
        let transmitter = &mut self.transmitters[link];
        transmitter.accepted += 1;
        transmitter.bytes += segment.size().0;
        transmitter.release.time = (self.now.time() + sending).0.to_bits();
    }

    /// The link has sent its packet, and goes on to the next.
    #[inline(never)]
    pub(super) fn release(&mut self, link: usize) {
        match self.queues[link].waiting.pop_front() {
            Some(segment) => self.send_with_release(link, segment),
            None => self.queues[link].is_sending = false,
        }
    }
}
