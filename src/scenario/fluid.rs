//! The `[fluid]` table: options of the flow models, such as a window cap and latency.

use super::declare::{Choice, settings};
use crate::error::Problem;
use crate::units::Bytes;

settings! {
    pub(crate) struct FluidSettings {
        /// Limit each flow to one window for each round trip.
        pub window_cap: bool = false, example true;
        /// Add a round trip for the handshake, and one for the last packet and its ACK.
        pub latency: bool = false, example true;
        /// What `maxmin-subgraph` runs on the flows that it finds.
        pub subgraph_solver: SubgraphSolver = SubgraphSolver::Node, example SubgraphSolver::Edge;
        /// What `slots` cuts transfers into.
        pub chunk: Bytes = Bytes(500_000), example Bytes(10_000), check check_chunk;
    }
}

fn check_chunk(chunk: Bytes) -> Result<(), Problem> {
    match chunk {
        Bytes(0) => Err(Problem::new("it is 0", "give a size such as \"500kB\"")),
        _ => Ok(()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SubgraphSolver {
    Node,
    Edge,
}

impl Choice for SubgraphSolver {
    const NAMES: &[(&str, Self)] = &[("node", Self::Node), ("edge", Self::Edge)];
}
