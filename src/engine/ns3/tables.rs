//! The tables that the driver reads. They hold numbers and ns-3's own names, never a user's text.

use std::io::{self, Write};

use crate::output::cell::CsvWriter;
use crate::output::in_memory;
use crate::scenario::{Finish, Flow, LastPacket, Queueing, Scenario, TcpSettings};
use crate::units::{Bytes, LinkId};

/// ns-3 doubles a SYN's timeout without limit. It may reach this many seconds.
const LONGEST_SYN_TIMEOUT: f64 = 1e6;

pub(super) fn all(scenario: &Scenario) -> [(&'static str, Vec<u8>); 4] {
    [
        (
            "attributes.csv",
            in_memory(|out| write_attributes(scenario, out)),
        ),
        ("run.csv", in_memory(|out| write_run(scenario, out))),
        ("links.csv", in_memory(|out| write_links(scenario, out))),
        ("flows.csv", in_memory(|out| write_flows(scenario, out))),
    ]
}

/// The payload that ns-3 sends. A full last packet is padded.
fn sent_bytes(flow: &Flow, tcp: &TcpSettings) -> Bytes {
    match tcp.last_packet {
        LastPacket::Full => Bytes(tcp.packets(flow.bytes) * tcp.segment.0),
        LastPacket::Exact => flow.bytes,
    }
}

/// The most that any of the flows can have outstanding.
pub(super) fn largest_window(scenario: &Scenario) -> Bytes {
    let tcp = scenario.tcp();
    let packets = scenario.flows().iter().map(|flow| tcp.packets(flow.bytes));
    Bytes(packets.max().unwrap_or(1).min(tcp.window.into()) * tcp.segment.0)
}

/// Every attribute whose default we set, without the `ns3::` before its name.
pub(super) fn attributes(scenario: &Scenario) -> Vec<(&'static str, String)> {
    let tcp = scenario.tcp();
    let variant = tcp.variant.info();
    let control = variant.ns3.expect("a variant that ns-3 lacks was refused");
    let window = largest_window(scenario).0;
    // ns-3 counts a window's bytes in 32 bits.
    let most_packets = (1 << 30) / tcp.segment.0;
    let threshold = most_packets.min(tcp.window.into()) * tcp.segment.0;
    let initial_window = most_packets.min(tcp.initial_window.min(tcp.window).into());
    let syns = (LONGEST_SYN_TIMEOUT / tcp.initial_rto.0).log2().min(30.0) as u32;
    let time = |seconds: f64| format!("{seconds}s");
    let ecn = if tcp.ecn { "On" } else { "Off" };
    vec![
        ("TcpL4Protocol::SocketType", control.into()),
        ("TcpL4Protocol::RecoveryType", "ns3::TcpPrrRecovery".into()),
        ("TcpSocket::SegmentSize", tcp.segment.0.to_string()),
        ("TcpSocket::InitialCwnd", initial_window.to_string()),
        (
            "TcpSocket::InitialSlowStartThreshold",
            threshold.to_string(),
        ),
        // The send buffer limits the window. If the receive buffer does, ns-3 can crash under loss.
        ("TcpSocket::SndBufSize", window.to_string()),
        ("TcpSocket::RcvBufSize", (2 * window).to_string()),
        ("TcpSocket::DelAckCount", tcp.packets_per_ack().to_string()),
        ("TcpSocket::DelAckTimeout", time(tcp.delayed_ack.0)),
        ("TcpSocket::TcpNoDelay", "true".into()),
        ("TcpSocket::ConnTimeout", time(tcp.initial_rto.0)),
        ("TcpSocket::ConnCount", syns.to_string()),
        ("TcpSocket::DataRetries", "1000000".into()),
        ("RttEstimator::InitialEstimation", time(tcp.initial_rto.0)),
        ("TcpSocketBase::MinRto", time(tcp.min_rto.0)),
        ("TcpSocketBase::ClockGranularity", time(tcp.clock_tick.0)),
        ("TcpSocketBase::Sack", tcp.variant.uses_sack().to_string()),
        ("TcpSocketBase::Timestamp", "false".into()),
        // The option lengthens the SYN, so it is on only where it is needed.
        (
            "TcpSocketBase::WindowScaling",
            (window > u16::MAX.into()).to_string(),
        ),
        ("TcpSocketBase::LimitedTransmit", "true".into()),
        ("TcpSocketBase::UseEcn", ecn.into()),
        ("TcpSocketState::EnablePacing", variant.is_paced.to_string()),
        // The default would hold BBR to 4 Gb/s.
        ("TcpSocketState::MaxPacingRate", "100000Gb/s".into()),
        ("RedQueueDisc::MeanPktSize", tcp.packet_size().0.to_string()),
        ("RedQueueDisc::Gentle", "true".into()),
        ("RedQueueDisc::Wait", "true".into()),
        ("RedQueueDisc::UseHardDrop", "true".into()),
        ("RedQueueDisc::UseEcn", tcp.ecn.to_string()),
    ]
}

fn write_attributes(scenario: &Scenario, mut out: impl Write) -> io::Result<()> {
    writeln!(out, "attribute,value")?;
    for (name, value) in attributes(scenario) {
        writeln!(out, "ns3::{name},{value}")?;
    }
    Ok(())
}

fn write_run(scenario: &Scenario, out: impl Write) -> io::Result<()> {
    let tcp = scenario.tcp();
    let mut csv = CsvWriter::new(out);
    csv.texts(&[
        "seed",
        "first_start_s",
        "stop_s",
        "handshake",
        "delivered",
        "ecn",
    ])
    .end_row()?;
    csv.whole(scenario.seed().0)
        .real(scenario.flows().first().map_or(0.0, |flow| flow.start.0))
        .real(scenario.stop_at().map(|stop| stop.0))
        .whole(u64::from(tcp.handshake))
        .whole(u64::from(tcp.finish == Finish::Delivered))
        .whole(u64::from(tcp.ecn))
        .end_row()?;
    csv.finish()
}

fn write_links(scenario: &Scenario, out: impl Write) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.texts(&["from", "to", "bps", "delay_s", "room"])
        .texts(&Queueing::COLUMNS)
        .end_row()?;
    for link in scenario.network().links() {
        csv.whole(u64::from(link.from.0))
            .whole(u64::from(link.to.0))
            .whole(link.capacity.0.round() as u64)
            .real(link.delay.0)
            .whole(u64::from(link.room()));
        for cell in link.queueing.cells() {
            csv.real(cell);
        }
        csv.end_row()?;
    }
    csv.finish()
}

fn write_flows(scenario: &Scenario, out: impl Write) -> io::Result<()> {
    let listed = |route: &[LinkId]| {
        let numbers: Vec<_> = route.iter().map(|link| link.0.to_string()).collect();
        numbers.join(" ")
    };
    let mut csv = CsvWriter::new(out);
    csv.texts(&[
        "flow",
        "src",
        "dst",
        "bytes",
        "sent_bytes",
        "start_s",
        "warm_up",
    ])
    .texts(&["route", "ack_route"])
    .end_row()?;
    for flow in scenario.flows() {
        csv.whole(flow.id.0)
            .whole(u64::from(flow.src.0))
            .whole(u64::from(flow.dst.0))
            .whole(flow.bytes.0)
            .whole(sent_bytes(flow, scenario.tcp()).0)
            .real(flow.start.0)
            .whole(u64::from(flow.warm_up))
            .text(&listed(flow.route()))
            .text(&listed(flow.ack_route()))
            .end_row()?;
    }
    csv.finish()
}
