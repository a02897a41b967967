//! Quantities and identifiers. An instant is not a duration, and a node is not a link.

use std::fmt;
use std::ops::{Add, Div, Mul, Sub};

use serde::Serialize;

/// An amount of data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Bytes(pub u64);

/// An amount of data in a fluid model, where it need not be whole.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Bits(pub f64);

/// A rate in bits a second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
pub struct BitRate(pub f64);

/// A length of simulated time.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Seconds(pub f64);

/// A moment, in seconds since the simulation began.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize)]
pub struct Instant(pub f64);

/// The number by which files refer to a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FlowId(pub u64);

/// The number shared by the flows of one download.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RequestId(pub u64);

/// A node's position in its network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeId(pub u32);

/// A directed link's position in its network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u32);

/// The source of all of a scenario's randomness.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Seed(pub u64);

impl NodeId {
    /// The position, for indexing.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl LinkId {
    /// The position, for indexing.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Bytes {
    /// The same amount in bits.
    pub fn bits(self) -> Bits {
        Bits(8.0 * self.0 as f64)
    }
}

impl BitRate {
    /// No limit.
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    /// The lower of two rates.
    pub fn min(self, other: Self) -> Self {
        Self(self.0.min(other.0))
    }
}

impl Seconds {
    /// No limit.
    pub const FOREVER: Self = Self(f64::INFINITY);
}

impl Instant {
    /// Later than every event.
    pub const NEVER: Self = Self(f64::INFINITY);

    /// Generated starts are whole nanoseconds, so that files hold them exactly and briefly.
    pub(crate) fn to_nanosecond(self) -> Self {
        Self((self.0 * 1e9).round() / 1e9)
    }
}

impl Add<Seconds> for Instant {
    type Output = Self;
    fn add(self, span: Seconds) -> Self {
        Self(self.0 + span.0)
    }
}

impl Sub for Instant {
    type Output = Seconds;
    fn sub(self, earlier: Self) -> Seconds {
        Seconds(self.0 - earlier.0)
    }
}

impl Add for Seconds {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Mul<f64> for Seconds {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Mul<f64> for Bits {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<BitRate> for Bits {
    type Output = Seconds;
    fn div(self, rate: BitRate) -> Seconds {
        Seconds(self.0 / rate.0)
    }
}

impl Div<Seconds> for Bits {
    type Output = BitRate;
    fn div(self, span: Seconds) -> BitRate {
        BitRate(self.0 / span.0)
    }
}

macro_rules! display_as_number {
    ($($id:ty),*) => {$(
        impl fmt::Display for $id {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}
display_as_number!(FlowId, RequestId, Seed);
