//! The largest and smallest values that a scenario may have, and checks for them. Keys in TOML and
//! cells in tables go through the same checks.

use crate::error::Problem;
pub use crate::input::limits::MAX_FLOWS;
use crate::input::limits::too_many_flows;
use crate::units::{BitRate, Seconds};

pub const MAX_NODES: usize = 1_000_000;
pub const MAX_LINKS: usize = 2 * MAX_NODES;
/// TOML's integers are signed.
pub const MAX_SEED: u64 = i64::MAX as u64;
/// The most seeds in one validation, or at one point of a study.
pub const MAX_SEEDS: usize = 10_000;
/// NS-2 counts packets in signed 32 bits, and adds the window to a packet's number.
pub const MAX_PACKETS: u64 = 2_000_000_000;
pub const MAX_WINDOW: usize = 10_000_000;
pub const MAX_QUEUE: u64 = 1_000_000_000;
pub const MAX_CAPACITY: BitRate = BitRate(1e15);
const MAX_TIME: Seconds = Seconds(1e10);

pub fn capacity(rate: BitRate) -> Result<BitRate, Problem> {
    match (1.0..=MAX_CAPACITY.0).contains(&rate.0) {
        true => Ok(rate),
        false => Err(Problem::new(
            format!("a capacity of {} b/s is out of range", rate.0),
            "give a capacity from 1 to 1e15 bits a second",
        )),
    }
}

pub fn time(time: Seconds) -> Result<Seconds, Problem> {
    match (0.0..=MAX_TIME.0).contains(&time.0) {
        true => Ok(time),
        false => Err(Problem::new(
            format!(
                "{} s is {}",
                time.0,
                if time.0 < 0.0 { "negative" } else { "too long" }
            ),
            format!("give a time from 0 to {:e} seconds", MAX_TIME.0),
        )),
    }
}

pub fn positive_time(span: Seconds) -> Result<Seconds, Problem> {
    match span.0 > 0.0 {
        true => time(span),
        false => Err(Problem::new("the time is 0", "give a time above 0")),
    }
}

pub fn queue(packets: u64) -> Result<u32, Problem> {
    match (2..=MAX_QUEUE).contains(&packets) {
        true => Ok(packets as u32),
        false => Err(Problem::new(
            format!("a queue of {packets} packets is out of range"),
            format!("give a limit from 2 to {MAX_QUEUE}: a limit of 1 drops every packet"),
        )),
    }
}

/// The product of two counts, as a number of flows.
pub fn flow_count(groups: usize, each: usize) -> Result<usize, Problem> {
    groups
        .checked_mul(each)
        .filter(|count| *count <= MAX_FLOWS)
        .ok_or_else(too_many_flows)
}
