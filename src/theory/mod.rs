//! Predictions from queueing theory.

mod md1ps;

pub use md1ps::{Md1Ps, ServerCapacity};
