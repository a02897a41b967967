//! A packet in the network.

use crate::units::Bytes;

/// The bits of a packet's header. All but the last concern ECN (RFC 3168).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Flags(u8);

impl Flags {
    pub const NONE: Self = Self(0);
    /// ECT: a queue may mark it rather than drop it.
    pub const CAPABLE: Self = Self(1);
    /// CE: a queue has marked it.
    pub const MARKED: Self = Self(2);
    /// CWR: the sender has cut its window.
    pub const WINDOW_REDUCED: Self = Self(4);
    /// ECE, on an ACK: the receiver has seen a mark.
    pub const ECHO: Self = Self(8);
    /// An ACK with SACK blocks. Its number says where they and the true number are kept.
    pub const HAS_BLOCKS: Self = Self(16);

    #[inline(always)]
    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }

    #[inline(always)]
    pub fn with(self, flag: Self) -> Self {
        Self(self.0 | flag.0)
    }

    #[inline(always)]
    pub fn with_if(self, condition: bool, flag: Self) -> Self {
        Self(self.0 | if condition { flag.0 } else { 0 })
    }
}

/// A SYN, a data packet or an ACK. It is copied at every hop, so it is packed into two words, which
/// the processor keeps in registers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Segment {
    /// Where it is on its way. The links do not read this.
    pub position: u64,
    /// From the high bits down: its number in 32 bits, its size in 24 and its flags in 8.
    header: u64,
}

impl Segment {
    #[inline(always)]
    pub fn new(position: u64, number: i32, size: Bytes, flags: Flags) -> Self {
        Self {
            position,
            header: u64::from(number as u32) << 32 | size.0 << 8 | u64::from(flags.0),
        }
    }

    /// The packet's number, or the highest that an ACK covers. But see [`Flags::HAS_BLOCKS`].
    #[inline(always)]
    pub fn number(self) -> i32 {
        (self.header >> 32) as i32
    }

    /// Its bytes on the wire.
    #[inline(always)]
    pub fn size(self) -> Bytes {
        Bytes((self.header as u32 >> 8).into())
    }

    #[inline(always)]
    pub fn flags(self) -> Flags {
        Flags(self.header as u8)
    }

    pub fn mark(&mut self) {
        self.header |= u64::from(Flags::MARKED.0);
    }
}
