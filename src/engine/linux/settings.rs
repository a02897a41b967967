//! Which of a scenario's TCP settings the kernel can honour, and what a user must know of the rest.

use super::NAME;
use super::report::{Kernel, Report};
use crate::error::Problem;
use crate::scenario::{Scenario, TcpSettings, Variant};
use crate::units::Seconds;

/// Linux announces no smaller segment, and sends none over half of a SYN's largest window.
const SEGMENTS: std::ops::RangeInclusive<u64> = 256..=32_000;
/// The window in a SYN is not scaled (RFC 7323).
pub(super) const LARGEST_FIRST_WINDOW: u64 = 65_535;
/// Only a BPF program can change this.
pub(super) const INITIAL_RTO: Seconds = Seconds(1.0);
pub(super) const LONGEST_ACK_DELAY: Seconds = Seconds(0.2);
/// No timeout of Linux is longer.
const LONGEST_RTO: Seconds = Seconds(120.0);

/// The kernel's name for a variant's congestion control.
pub(super) fn congestion_control(variant: Variant) -> &'static str {
    let name = variant.info().linux;
    name.expect("a variant that Linux lacks was refused")
}

/// A span of the scenario's time, as the kernel sees it.
pub(super) fn stretched(time: Seconds, scenario: &Scenario) -> Seconds {
    time * f64::from(scenario.linux().stretch)
}

/// What a user adds to a scenario to stretch its time.
pub(super) fn stretch_line(stretch: u32) -> String {
    format!("`stretch = {stretch}` in the scenario's table `[linux]`")
}

fn refusal(key: &str, cause: &str, remedy: impl Into<String>) -> Result<(), Problem> {
    let cause = format!("`{NAME}` cannot honour `{key}`: {cause}");
    Err(Problem::new(cause, remedy))
}

/// Refuses the values that no kernel takes.
pub(super) fn check(scenario: &Scenario) -> Result<(), Problem> {
    let tcp = scenario.tcp();
    if !SEGMENTS.contains(&tcp.segment.0) {
        let remedy = format!("give {} to {} bytes", SEGMENTS.start(), SEGMENTS.end());
        return refusal("tcp.segment", "Linux would use another size", remedy);
    }
    if tcp.window < 2 {
        let cause = "Linux sends no segment larger than half of the window";
        return refusal("tcp.window", cause, "give 2 or more");
    }
    let most = LARGEST_FIRST_WINDOW / tcp.segment.0;
    if u64::from(tcp.initial_window.min(tcp.window)) > most {
        let cause = "the window that a SYN offers is at most 65,535 bytes";
        return refusal("tcp.initial_window", cause, format!("give at most {most}"));
    }
    if ![TcpSettings::default().initial_rto, INITIAL_RTO].contains(&tcp.initial_rto) {
        return refusal("tcp.initial_rto", "Linux's is always 1 s", "give \"1s\"");
    }
    if stretched(tcp.delayed_ack, scenario) > LONGEST_ACK_DELAY {
        let cause = "Linux delays no ACK for more than 200 ms of real time";
        let most = LONGEST_ACK_DELAY.0 / f64::from(scenario.linux().stretch);
        return refusal("tcp.delayed_ack", cause, format!("give at most {most} s"));
    }
    if stretched(tcp.min_rto, scenario) > LONGEST_RTO {
        let cause = "no timeout of Linux is longer than 120 s of real time";
        return refusal("tcp.min_rto", cause, "lower it, or `linux.stretch`");
    }
    Ok(())
}

/// Refuses what this kernel lacks.
pub(super) fn check_on(kernel: &Kernel, scenario: &Scenario) -> Result<(), Problem> {
    let tcp = scenario.tcp();
    let control = congestion_control(tcp.variant);
    if !kernel.congestion_controls.iter().any(|has| has == control) {
        let has = kernel.congestion_controls.join(", ");
        return refusal(
            "tcp.variant",
            &format!("this kernel has no {control}, only {has}"),
            format!("have root run `modprobe tcp_{control}`, or choose another engine"),
        );
    }
    let ack_delay = stretched(tcp.delayed_ack, scenario);
    if ack_delay.0 > 0.0 && ack_delay < LONGEST_ACK_DELAY && !kernel.can_limit_ack_delay {
        let cause = "before Linux 6.15 the limit is always 200 ms of real time";
        return refusal("tcp.delayed_ack", cause, "give that or 0, or upgrade");
    }
    let shortest = Seconds(2.0 * kernel.tick_s);
    let timers = [
        ("tcp.min_rto", Some(tcp.min_rto)),
        (
            "tcp.delayed_ack",
            Some(tcp.delayed_ack).filter(|delay| delay.0 > 0.0),
        ),
    ];
    for (key, time) in timers {
        if time.is_some_and(|time| stretched(time, scenario) < shortest) {
            let cause = format!("this kernel's timers take at least {} s", shortest.0);
            return refusal(key, &cause, "raise it, or `linux.stretch`");
        }
    }
    Ok(())
}

/// Where this run differed from what its scenario asks.
pub(super) fn cautions(scenario: &Scenario, report: &Report) -> Vec<String> {
    let tcp = scenario.tcp();
    let stretch = scenario.linux().stretch;
    let mut cautions = Vec::new();
    if tcp.variant == Variant::Reno {
        cautions.push("Linux has no plain Reno, so it ran `reno` as `newreno`.".to_owned());
    }
    if stretched(tcp.initial_rto, scenario) != INITIAL_RTO
        && report.flows.iter().any(|flow| flow.repeated_handshake)
    {
        cautions.push(format!(
            "Some handshakes timed out. Linux repeats them after {} s, whatever \
             `tcp.initial_rto` says.",
            INITIAL_RTO.0 / f64::from(stretch)
        ));
    }
    if report.flows.iter().any(|flow| flow.lacked_buffer) {
        cautions.push(
            "A receiver's buffer held its sender to less than `tcp.window` for a while.".to_owned(),
        );
    }
    if stretch > 1 {
        let own = match tcp.variant {
            Variant::Cubic => " So do CUBIC's growth and HyStart's thresholds.",
            Variant::Bbr => " So do BBR's 10 s between probes of the round trip, and their 200 ms.",
            _ => "",
        };
        cautions.push(format!(
            "Time was stretched {stretch} times. The handshake's timeout, the usual 40 ms of a \
             delayed ACK and the tick of the kernel's timers keep to real time.{own}"
        ));
    }
    cautions
}
