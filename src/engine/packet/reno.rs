//! TCP Reno as NS-2 runs it: slow start, congestion avoidance and fast recovery (RFC 5681), with
//! limited transmit (RFC 3042). Left out: SACK, delayed ACKs, timestamps, ECN and closing.

use super::rto::Rto;
use super::sender::{Port, Sender, branch};
use crate::records::TcpCounts;
use crate::scenario::TcpSettings;
use crate::units::Instant;

const DUPLICATES_FOR_LOSS: i32 = 3;

pub(super) struct Reno {
    /// The last packet's number. The SYN is 0.
    last: i32,
    window: i32,
    initial_window: i32,
    cwnd: f64,
    ssthresh: i32,
    next: i32,
    acked: i32,
    highest: i32,
    /// The highest packet that had been sent at the latest loss.
    recover: i32,
    duplicates: i32,
    /// What duplicates have added to the window. Above 0 exactly during fast recovery.
    inflation: i32,
    /// The packet whose round trip is being measured, and when it left.
    timed: Option<(i32, Instant)>,
    rto: Rto,
    counts: TcpCounts,
}

impl Reno {
    #[inline(always)]
    fn fill(&mut self, port: &mut impl Port) {
        let allowed = (self.cwnd as i32).saturating_add(self.inflation);
        let allowed = if branch(allowed > self.window) { self.window } else { allowed };
        while branch(self.next <= self.acked + allowed) && branch(self.next <= self.last) {
            self.transmit(self.next, port);
            self.next += 1;
        }
    }

    #[inline(always)]
    fn transmit(&mut self, number: i32, port: &mut impl Port) {
        port.send(number);
        let nothing_was_outstanding = self.highest == self.acked;
        if branch(number > self.highest) {
            self.highest = number;
            if branch(self.timed.is_none()) {
                self.timed = Some((number, port.now()));
            }
        } else {
            self.counts.retransmits += 1;
        }
        if branch(!port.timer_is_running()) || branch(nothing_was_outstanding) {
            port.restart_timer(self.rto.span());
        }
    }

    #[inline(always)]
    fn on_new_ack(&mut self, number: i32, port: &mut impl Port) {
        (self.acked, self.inflation, self.duplicates) = (number, 0, 0);
        if branch(self.next <= number) {
            self.next = number + 1;
        }
        if let Some((_, sent)) = self.timed.take_if(|(timed, _)| branch(*timed <= number)) {
            self.rto.sample(sent, port.now());
        }
        port.restart_timer(self.rto.span());
        self.cwnd += if branch(self.cwnd < f64::from(self.ssthresh)) { 1.0 } else { 1.0 / self.cwnd };
        if branch(number == 0) {
            self.cwnd = f64::from(self.initial_window);
        }
        self.fill(port);
    }

    fn on_duplicate(&mut self, port: &mut impl Port) {
        self.duplicates += 1;
        if branch(self.duplicates < DUPLICATES_FOR_LOSS) {
            return self.limited_transmit(port);
        }
        if branch(self.duplicates == DUPLICATES_FOR_LOSS) {
            if branch(self.acked > self.recover) || branch(self.acked == 0) {
                self.fast_retransmit(port);
            }
        } else if branch(self.inflation > 0) {
            self.inflation += 1;
        }
        self.fill(port);
    }

    fn limited_transmit(&mut self, port: &mut impl Port) {
        if branch(self.next <= self.acked + self.window)
            && branch(self.next <= self.last)
            && branch(f64::from(self.next) <= f64::from(self.acked) + self.cwnd + f64::from(self.duplicates))
        {
            self.transmit(self.next, port);
            self.next += 1;
        }
    }

    fn fast_retransmit(&mut self, port: &mut impl Port) {
        self.cwnd = self.note_loss();
        port.restart_timer(self.rto.span());
        self.transmit(self.acked + 1, port);
        self.inflation = DUPLICATES_FOR_LOSS;
    }

    /// Gives half of the window that was in use.
    fn note_loss(&mut self) -> f64 {
        let window = f64::from(self.window);
        let half = if branch(self.cwnd > window) { window } else { self.cwnd } / 2.0;
        self.ssthresh = if branch(half < 2.0) { 2 } else { half as i32 };
        self.recover = self.highest;
        self.timed = None;
        half
    }
}

impl Sender for Reno {
    fn new(settings: &TcpSettings, packets: i32, draw: f64) -> Self {
        Self {
            last: packets,
            window: settings.window as i32,
            initial_window: settings.initial_window as i32,
            cwnd: 1.0,
            ssthresh: settings.window as i32,
            next: 0,
            acked: -1,
            highest: -1,
            recover: 0,
            duplicates: 0,
            inflation: 0,
            timed: None,
            rto: Rto::new(draw),
            counts: TcpCounts::default(),
        }
    }

    fn open(&mut self, port: &mut impl Port) {
        self.fill(port);
    }

    #[inline(always)]
    fn on_ack(&mut self, number: i32, port: &mut impl Port) {
        if branch(number > self.acked) {
            self.on_new_ack(number, port);
        } else if number == self.acked {
            self.on_duplicate(port);
        }
    }

    fn on_timeout(&mut self, port: &mut impl Port) {
        (self.inflation, self.duplicates) = (0, 0);
        // An idle connection starts slowly again. NS-2's timer goes on firing, to no further effect.
        if self.acked == self.highest {
            (self.cwnd, self.recover, self.timed) = (1.0, self.highest, None);
            return;
        }
        self.counts.timeouts += 1;
        if branch(self.acked < 0) {
            self.initial_window = 1;
        }
        self.note_loss();
        self.cwnd = 1.0;
        self.rto.back_off();
        port.restart_timer(self.rto.span());
        self.next = self.acked + 1;
        self.fill(port);
    }

    fn acked(&self) -> i32 {
        self.acked
    }

    fn highest(&self) -> i32 {
        self.highest
    }

    fn send_up_to(&mut self, last: i32, port: &mut impl Port) {
        if std::mem::replace(&mut self.last, last) < last {
            self.fill(port);
        }
    }

    fn counts(&self) -> TcpCounts {
        self.counts
    }
}
