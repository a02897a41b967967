//! Predictions from queueing theory.

mod md1ps;

pub(crate) use md1ps::{Md1Ps, ServerCapacity};
