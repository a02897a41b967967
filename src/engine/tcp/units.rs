//! The model's quantities. As it is a fluid model, a number of packets need not be whole.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

pub(super) use crate::units::{Instant, Seconds};

#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct Packets(pub f64);

/// In packets a second.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(super) struct PacketRate(pub f64);

impl Packets {
    pub const ONE: Self = Self(1.0);

    pub fn floor(self) -> Self {
        Self(self.0.floor())
    }

    pub fn ceil(self) -> Self {
        Self(self.0.ceil())
    }
}

/// What the three kinds of amount have in common.
pub(super) trait Amount {
    const ZERO: Self;
}

impl Amount for Packets {
    const ZERO: Self = Self(0.0);
}

impl Amount for PacketRate {
    const ZERO: Self = Self(0.0);
}

impl Amount for Seconds {
    const ZERO: Self = Self(0.0);
}

/// Bounds for quantities that are never NaN.
pub(super) trait Bounded: PartialOrd + Sized {
    #[inline(always)]
    fn at_least(self, least: Self) -> Self {
        if self > least { self } else { least }
    }

    #[inline(always)]
    fn at_most(self, most: Self) -> Self {
        if self < most { self } else { most }
    }
}

impl Bounded for f64 {}
impl Bounded for Packets {}
impl Bounded for PacketRate {}
impl Bounded for Seconds {}
impl Bounded for Instant {}

/// Each entry is `Trait::method(Left operator Right) -> Result`.
macro_rules! operators {
    ($($name:ident::$method:ident($left:ident $operator:tt $right:ident) -> $result:ident;)+) => {$(
        impl $name<$right> for $left {
            type Output = $result;

            #[inline(always)]
            fn $method(self, other: $right) -> $result {
                $result(self.0 $operator other.0)
            }
        }
    )+};
}

operators! {
    Add::add(Packets + Packets) -> Packets;
    Sub::sub(Packets - Packets) -> Packets;
    Add::add(PacketRate + PacketRate) -> PacketRate;
    Sub::sub(PacketRate - PacketRate) -> PacketRate;
    Sub::sub(Seconds - Seconds) -> Seconds;
    Sub::sub(Instant - Seconds) -> Instant;
    Div::div(Packets / Seconds) -> PacketRate;
    Div::div(Packets / PacketRate) -> Seconds;
    Mul::mul(PacketRate * Seconds) -> Packets;
}

/// Adding in place, and the ratio of two amounts.
macro_rules! amounts {
    ($($amount:ident),+) => {$(
        impl AddAssign for $amount {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                self.0 += other.0;
            }
        }

        impl SubAssign for $amount {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                self.0 -= other.0;
            }
        }

        impl Div for $amount {
            type Output = f64;

            #[inline(always)]
            fn div(self, other: Self) -> f64 {
                self.0 / other.0
            }
        }
    )+};
}
amounts!(Packets, PacketRate, Seconds);

impl Mul<f64> for Packets {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Mul<f64> for PacketRate {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}
