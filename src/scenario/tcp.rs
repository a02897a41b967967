//! The `[tcp]` table: TCP's settings, and the sizes of packets and ACKs that follow from them. The
//! variants are in `variant.rs`.

use super::declare::{Choice, settings};
use super::limits::MAX_PACKETS;
use super::variant::Variant;
use crate::error::{Problem, Result};
use crate::input::settings::Value;
use crate::units::{Bits, Bytes, Seconds};

/// TCP's and IP's headers, which are also the whole of a SYN or an ACK.
pub const HEADER: Bytes = Bytes(40);
/// No timeout is longer, however far it has backed off (RFC 6298).
pub const MAX_RTO: Seconds = Seconds(60.0);
const MAX_SEGMENT: Bytes = Bytes(1_000_000);

settings! {
    /// The settings of TCP.
    #[non_exhaustive]
    pub struct TcpSettings {
        /// A packet's payload.
        pub segment: Bytes = Bytes(1460), example Bytes(1000), check check_segment;
        /// The most packets that may be unacknowledged.
        pub window: u32 = 20, example 64;
        /// The congestion window after the handshake, in packets.
        pub initial_window: u32 = 2, example 10;
        /// The congestion control, and the way to recover from a loss.
        pub variant: Variant = Variant::Reno, example Variant::Sack;
        /// The longest that an ACK waits for a second packet.
        pub delayed_ack: Seconds = Seconds(0.0), example Seconds(0.04), check within(0.0, 10.0);
        /// The shortest retransmission timeout.
        pub min_rto: Seconds = Seconds(0.2), example Seconds(0.005), check within(0.0, MAX_RTO.0);
        /// The timeout before any round trip has been measured.
        pub initial_rto: Seconds = Seconds(3.0), example Seconds(1.0),
            check within(1e-6, MAX_RTO.0);
        /// The resolution of the clock with which a sender measures round trips.
        pub clock_tick: Seconds = Seconds(0.01), example Seconds(0.001), check within(1e-6, 1.0);
        /// Whether queues may mark packets rather than drop them. `dctcp` turns it on.
        pub ecn: bool = false, example true;
        /// Whether a flow opens with a SYN. If not, its data leaves at once.
        pub handshake: bool = true, example false;
        /// The size of a flow's last packet.
        pub last_packet: LastPacket = LastPacket::Full, example LastPacket::Exact;
        /// The event that ends a flow.
        pub finish: Finish = Finish::Acked, example Finish::Delivered;
    }
}

/// The size of a flow's last packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LastPacket {
    /// As long as the others, as in NS-2.
    Full,
    /// As long as its payload and its header.
    Exact,
}

impl Choice for LastPacket {
    const NAMES: &[(&str, Self)] = &[("full", Self::Full), ("exact", Self::Exact)];
}

/// The event that ends a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finish {
    /// The sender has the ACK of the last byte.
    Acked,
    /// The receiver has every byte.
    Delivered,
}

impl Choice for Finish {
    const NAMES: &[(&str, Self)] = &[("acked", Self::Acked), ("delivered", Self::Delivered)];
}

fn check_segment(size: Bytes) -> Result<(), Problem> {
    match (Bytes(1)..=MAX_SEGMENT).contains(&size) {
        true => Ok(()),
        false => Err(Problem::new(
            format!("{} bytes is out of range", size.0),
            "give 1 byte to 1 MB",
        )),
    }
}

/// A check that a time is within these numbers of seconds.
fn within(least: f64, most: f64) -> impl Fn(Seconds) -> Result<(), Problem> {
    move |Seconds(time)| match (least..=most).contains(&time) {
        true => Ok(()),
        false => Err(Problem::new(
            format!("{time} s is out of range"),
            format!("give {least} s to {most} s"),
        )),
    }
}

impl TcpSettings {
    pub(super) fn read(table: Value) -> Result<Self> {
        let mut tcp = Self::read_keys(table)?;
        if tcp.variant == Variant::Dctcp {
            if let Some(ecn) = table.section()?.get("ecn").filter(|_| !tcp.ecn) {
                return Err(ecn.error(
                    "DCTCP cannot work without ECN",
                    "remove this key, or choose another `variant`",
                ));
            }
            tcp.ecn = true;
        }
        Ok(tcp)
    }

    /// A data packet's size on the wire.
    pub fn packet_size(&self) -> Bytes {
        Bytes(self.segment.0 + HEADER.0)
    }

    /// How many packets carry a payload.
    pub fn packets(&self, payload: Bytes) -> u64 {
        payload.0.div_ceil(self.segment.0)
    }

    /// The size on the wire of the last of those.
    pub(crate) fn last_packet_size(&self, payload: Bytes) -> Bytes {
        match self.last_packet {
            LastPacket::Full => self.packet_size(),
            LastPacket::Exact => {
                Bytes((payload.0 + self.segment.0 - 1) % self.segment.0 + 1 + HEADER.0)
            }
        }
    }

    /// The bits that a flow model moves for a payload. With full last packets, the payload is
    /// scaled by the ratio of packet to segment (Dandoush and Jean-Marie, eq. 3). With exact ones,
    /// each packet adds one header.
    pub fn on_wire(&self, payload: Bytes) -> Bits {
        match self.last_packet {
            LastPacket::Full => self.with_share_of_headers(payload),
            LastPacket::Exact => self.in_packets(payload).bits(),
        }
    }

    /// A payload scaled by the ratio of packet size to segment size, as in a long stream.
    pub(crate) fn with_share_of_headers(&self, payload: Bytes) -> Bits {
        Bits(payload.bits().0 * self.packet_size().0 as f64 / self.segment.0 as f64)
    }

    /// The size of all the packets that carry a payload.
    pub(crate) fn in_packets(&self, payload: Bytes) -> Bytes {
        Bytes(
            self.packets(payload).saturating_sub(1) * self.packet_size().0
                + self.last_packet_size(payload).0,
        )
    }

    /// All that a packet-level sender transmits if nothing is lost.
    pub(crate) fn sent_bits(&self, payload: Bytes) -> Bits {
        Bytes(u64::from(self.handshake) * HEADER.0 + self.in_packets(payload).0).bits()
    }

    /// All that the receiver transmits if nothing is lost.
    pub(crate) fn ack_bits(&self, payload: Bytes) -> Bits {
        let acks = self.packets(payload).div_ceil(self.packets_per_ack());
        Bytes((u64::from(self.handshake) + acks) * HEADER.0).bits()
    }

    pub(crate) fn packets_per_ack(&self) -> u64 {
        if self.delayed_ack.0 > 0.0 { 2 } else { 1 }
    }

    /// Refuses a size that no packet-level engine could finish.
    pub(crate) fn check_size(&self, bytes: Bytes) -> Result<Bytes, Problem> {
        match self.packets(bytes) {
            0 => Err(Problem::new(
                "the size is 0, and such a flow never finishes",
                "give at least 1 byte",
            )),
            1..=MAX_PACKETS => Ok(bytes),
            packets => Err(Problem::new(
                format!(
                    "the size needs {packets} packets, and at most {MAX_PACKETS} can be numbered"
                ),
                "split the flow, or use a larger segment",
            )),
        }
    }
}
