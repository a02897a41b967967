//! CUBIC and DCTCP against their closed forms, for one flow over one bottleneck.

use std::collections::VecDeque;

use approx::assert_relative_eq;

use super::*;
use crate::engine::Engine;
use crate::engine::packet::control::for_variant;
use crate::engine::packet::receiver::{Receiver, Reply};
use crate::units::Seconds;

const ENDLESS: i32 = 1 << 30;

#[derive(PartialEq)]
enum Fate {
    Pass,
    Mark,
    Drop,
}

/// A queue, a link and a fixed delay.
struct Path {
    tcp: TcpSettings,
    now: f64,
    rtt: f64,
    packet_time: f64,
    /// When the link will have sent all that it holds.
    free_at: f64,
    timer: f64,
    /// Decides on a packet from its number and the length of the queue.
    fate: Box<dyn FnMut(i32, f64) -> Fate>,
    /// Each packet under way, with the time at which its ACK is back.
    packets: VecDeque<(f64, i32, Flags)>,
}

impl Path {
    fn queue(&self) -> f64 {
        (self.free_at - self.now).max(0.0) / self.packet_time
    }
}

impl Port for Path {
    fn tcp(&self) -> &TcpSettings {
        &self.tcp
    }

    fn now(&self) -> Instant {
        Instant(self.now)
    }

    fn send(&mut self, number: i32, flags: Flags) {
        let queue = self.queue();
        let fate = (self.fate)(number, queue);
        if fate != Fate::Drop {
            self.free_at = self.free_at.max(self.now) + self.packet_time;
            let flags = flags.with_if(fate == Fate::Mark, Flags::MARKED);
            self.packets
                .push_back((self.free_at + self.rtt, number, flags));
        }
    }

    fn restart_timer(&mut self, span: Seconds) {
        self.timer = self.now + span.0;
    }

    fn timer_is_running(&self) -> bool {
        self.timer.is_finite()
    }
}

struct Flow {
    sender: ModernSender,
    receiver: Receiver,
    path: Path,
}

fn settings(variant: Variant, initial_window: u32) -> TcpSettings {
    TcpSettings {
        variant,
        initial_window,
        window: 100_000,
        ecn: variant == Variant::Dctcp,
        handshake: false,
        ..TcpSettings::default()
    }
}

/// Drops the first copy of each of these packets.
fn losing(numbers: &[i32]) -> impl FnMut(i32, f64) -> Fate + 'static {
    let mut numbers = numbers.to_vec();
    move |number, _| match numbers.iter().position(|lost| *lost == number) {
        Some(place) => {
            numbers.remove(place);
            Fate::Drop
        }
        None => Fate::Pass,
    }
}

impl Flow {
    /// `pipe` is the bandwidth-delay product, in packets.
    fn new(
        tcp: TcpSettings,
        rtt: f64,
        pipe: f64,
        fate: impl FnMut(i32, f64) -> Fate + 'static,
    ) -> Self {
        let mut flow = Self {
            sender: ModernSender::new(&tcp, -1, for_variant(tcp.variant).unwrap()),
            receiver: Receiver::default(),
            path: Path {
                tcp,
                now: 0.0,
                rtt,
                packet_time: rtt / pipe,
                free_at: 0.0,
                timer: f64::INFINITY,
                fate: Box::new(fate),
                packets: VecDeque::new(),
            },
        };
        flow.sender.send_up_to(ENDLESS, &mut flow.path);
        flow
    }

    fn step(&mut self) {
        let timer = self.path.timer;
        let Some((at, number, flags)) = self.path.packets.pop_front_if(|next| next.0 <= timer)
        else {
            self.path.now = std::mem::replace(&mut self.path.timer, f64::INFINITY);
            return self.sender.on_timeout(&mut self.path);
        };
        self.path.now = at;
        if self.receiver.must_answer_before(flags, &self.path.tcp) {
            self.answer();
        }
        if self.receiver.receive(number, flags, &self.path.tcp) == Reply::Now {
            self.answer();
        }
    }

    fn answer(&mut self) {
        let number = self.receiver.in_order();
        let (flags, blocks) = self.receiver.ack(&self.path.tcp);
        let ack = Ack {
            number,
            has_echo: flags.has(Flags::ECHO),
            blocks,
        };
        self.sender.on_ack(ack, &mut self.path);
    }

    fn run_until(&mut self, is_done: impl Fn(&Self) -> bool) {
        while !is_done(self) {
            self.step();
        }
    }

    fn run_through_recovery(&mut self) {
        self.run_until(|flow| matches!(flow.sender.state, State::Recovering(_)));
        self.run_until(|flow| matches!(flow.sender.state, State::Open));
    }
}

/// RFC 9438, figures 1 and 2: W(t) = 0.4 (t - K)^3 + W_max, where K^3 = 0.3 W_max / 0.4.
#[test]
fn cubic_follows_its_curve_after_a_loss() {
    let mut flow = Flow::new(settings(Variant::Cubic, 400), 0.1, 1e6, losing(&[0]));
    flow.run_through_recovery();
    assert_eq!(flow.sender.window.cwnd, 280.0);
    let began = flow.path.now;
    let k = 300_f64.cbrt();
    for second in 1..=14 {
        flow.run_until(|flow| flow.path.now >= began + f64::from(second));
        let expected = 0.4 * (flow.path.now - began - k).powi(3) + 400.0;
        assert_relative_eq!(flow.sender.window.cwnd, expected, max_relative = 0.015);
    }
}

/// RFC 9438, section 4.3: 9/17 of a packet in each round trip.
#[test]
fn cubic_keeps_up_with_reno_on_a_short_path() {
    let mut flow = Flow::new(settings(Variant::Cubic, 150), 1e-4, 1e6, losing(&[0]));
    flow.run_through_recovery();
    let began = flow.path.now;
    for (rounds, expected) in [(34.0, 123.0), (85.0, 150.0), (136.0, 177.0)] {
        flow.run_until(|flow| flow.path.now >= began + rounds * 1e-4);
        assert_relative_eq!(flow.sender.window.cwnd, expected, max_relative = 0.01);
    }
}

#[test]
fn hystart_ends_slow_start_without_a_loss() {
    let mut flow = Flow::new(settings(Variant::Cubic, 10), 0.05, 100.0, losing(&[]));
    flow.run_until(|flow| !flow.sender.window.is_in_slow_start());
    // The round of 160 packets is the first to fill the pipe. Its train of ACKs has lasted a round
    // trip after 100 of them.
    assert_relative_eq!(flow.sender.window.cwnd, 260.0, max_relative = 0.03);
}

#[test]
fn sack_repairs_many_losses_at_once_and_resends_nothing_else() {
    let lost = [3, 4, 5, 11, 20, 21, 39];
    let mut flow = Flow::new(settings(Variant::Dctcp, 40), 0.01, 1e3, losing(&lost));
    flow.run_through_recovery();
    assert!(flow.path.now < 0.035, "{}", flow.path.now);
    assert_eq!(flow.sender.counts.retransmits as usize, lost.len());
    assert_eq!(flow.sender.counts.timeouts, 0);
    // Three ACKs came before the first loss.
    assert_eq!(flow.sender.window.cwnd, 43.0 / 2.0);
}

/// RFC 6298, section 5.5: the timeouts come after 3, 6 and 12 s.
#[test]
fn the_timer_doubles() {
    let mut flow = Flow::new(settings(Variant::Cubic, 1), 0.1, 1e9, losing(&[0, 0, 0]));
    flow.run_until(|flow| flow.sender.acked() == 0);
    assert_relative_eq!(flow.path.now, 21.1, max_relative = 1e-9);
    assert_eq!(flow.sender.counts.timeouts, 3);
}

/// Alizadeh and others (2010), section 3.3: the queue peaks at K + 1, and with K above a seventh
/// of the pipe it never empties. They cut at once, and get a swing of sqrt(W / 2) for a window W of
/// pipe + K. PRR cuts gradually, so the next round's first packets are marked too, and cut again.
/// Two cuts swing by A = W alpha, and one round in A is marked, which gives A = sqrt(W).
#[test]
fn dctcp_holds_the_queue_near_its_threshold_with_a_full_link() {
    let threshold = 40.0;
    let pipe = 100.0;
    let mark = move |_, queue| {
        if queue >= threshold {
            Fate::Mark
        } else {
            Fate::Pass
        }
    };
    let mut flow = Flow::new(settings(Variant::Dctcp, 10), 1e-4, pipe, mark);
    flow.run_until(|flow| flow.path.now > 0.03);
    let before = flow.sender.acked();
    let mut queues = Vec::new();
    while flow.path.now < 0.06 {
        flow.step();
        queues.push(flow.path.queue());
    }
    queues.sort_by(f64::total_cmp);
    let peak = queues[queues.len() - 1];
    assert!((threshold..threshold + 3.0).contains(&peak), "{peak}");
    let swing = (pipe + threshold).sqrt();
    assert_relative_eq!(peak - queues[0], swing, max_relative = 0.15);
    assert_relative_eq!(
        f64::from(flow.sender.acked() - before),
        300.0 * pipe,
        epsilon = 2.0
    );
}

#[test]
fn dctcp_estimates_the_marked_fraction_with_and_without_delayed_acks() {
    for (period, delayed_ack) in [(10, 0.0), (10, 1.0), (7, 1.0), (25, 1.0)] {
        let tcp = TcpSettings {
            delayed_ack: Seconds(delayed_ack),
            ..settings(Variant::Dctcp, 10)
        };
        let mark = move |number, _| {
            if number % period == 1 {
                Fate::Mark
            } else {
                Fate::Pass
            }
        };
        let mut flow = Flow::new(tcp, 1e-3, 1e3, mark);
        flow.run_until(|flow| flow.sender.acked() > 5000);
        let mut sum = 0.0;
        for _ in 0..5000 {
            flow.step();
            sum += 2.0 * (1.0 - flow.sender.control.cut_for_mark(1.0));
        }
        assert_relative_eq!(sum / 5000.0, 1.0 / f64::from(period), max_relative = 0.15);
    }
}

/// The cases of the comparison with NS-2 have tiny queues, lost SYNs and every setting.
#[test]
fn every_flow_finishes_in_harsh_scenarios() {
    for case in crate::testing::seeds(150) {
        let folder = tempfile::tempdir().unwrap();
        let variant = ["cubic", "dctcp"][case as usize % 2];
        for (name, content) in
            crate::engine::packet::random_cases::random_case(1_000_000 + case).files()
        {
            let lines = str::from_utf8(&content).unwrap().lines().map(|line| {
                match line.split(' ').next() {
                    Some("variant") => format!("variant = '{variant}'\n"),
                    Some("ecn") if variant == "dctcp" => String::new(),
                    Some("stop_at") => String::new(),
                    _ => format!("{line}\n"),
                }
            });
            std::fs::write(folder.path().join(name), lines.collect::<String>()).unwrap();
        }
        let scenario = crate::Scenario::load(folder.path().join("scenario.toml")).unwrap();
        assert!(for_variant(scenario.tcp().variant).is_some());
        let records = Engine::packet().run(&scenario).unwrap();
        assert!(
            records.rows().iter().all(|row| row.fct().is_some()),
            "case {case}"
        );
    }
}
