//! The `[tcp]` and `[fluid]` tables: how engines carry a flow.

use super::limits::MAX_WINDOW;
use crate::error::{Problem, Result};
use crate::input::settings::Value;
use crate::units::{Bits, Bytes};

/// TCP's and IP's headers, which are also the whole of a SYN or an ACK.
pub const HEADER: Bytes = Bytes(40);
const MAX_SEGMENT: Bytes = Bytes(1_000_000);

/// The settings of TCP Reno.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TcpSettings {
    /// A packet's payload.
    pub segment: Bytes,
    /// The most packets that may be unacknowledged.
    pub window: u32,
    /// The congestion window after the handshake, in packets.
    pub initial_window: u32,
}

impl Default for TcpSettings {
    fn default() -> Self {
        Self { segment: Bytes(1460), window: 20, initial_window: 2 }
    }
}

impl TcpSettings {
    pub(super) fn read(table: Value) -> Result<Self> {
        let (section, default) =
            (table.section()?.allow(&["segment", "window", "initial_window"])?, Self::default());
        let packets = |value: Value| value.count(MAX_WINDOW).map(|count| count as u32);
        let segment = |size: Bytes| match (Bytes(1)..=MAX_SEGMENT).contains(&size) {
            true => Ok(size),
            false => Err(Problem::new(format!("{} bytes is out of range", size.0), "give 1 byte to 1 MB")),
        };
        Ok(Self {
            segment: section.or("segment", default.segment, |value| value.checked(segment))?,
            window: section.or("window", default.window, packets)?,
            initial_window: section.or("initial_window", default.initial_window, packets)?,
        })
    }

    /// A data packet's size on the wire.
    pub fn packet_size(&self) -> Bytes {
        Bytes(self.segment.0 + HEADER.0)
    }

    /// How many packets carry a payload.
    pub fn packets(&self, payload: Bytes) -> u64 {
        payload.0.div_ceil(self.segment.0)
    }

    /// A payload with its share of headers, as fluid models move it (Dandoush and Jean-Marie, eq. 3).
    pub fn on_wire(&self, payload: Bytes) -> Bits {
        Bits(payload.bits().0 * self.packet_size().0 as f64 / self.segment.0 as f64)
    }
}

/// What a user may add to the fluid models beyond their papers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FluidSettings {
    /// Limit each flow to one window for each round trip.
    pub window_cap: bool,
    /// Add a round trip for the handshake, and one for the last packet and its ACK.
    pub latency: bool,
    pub subgraph_solver: SubgraphSolver,
    /// What `slots` cuts transfers into.
    pub chunk: Bytes,
}

impl Default for FluidSettings {
    fn default() -> Self {
        Self {
            window_cap: false,
            latency: false,
            subgraph_solver: SubgraphSolver::default(),
            chunk: Bytes(500_000),
        }
    }
}

/// What `maxmin-subgraph` runs on the flows that it finds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum SubgraphSolver {
    #[default]
    Node,
    Edge,
}

impl SubgraphSolver {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Edge => "edge",
        }
    }
}

impl FluidSettings {
    pub(super) fn read(table: Value) -> Result<Self> {
        let section = table.section()?.allow(&["window_cap", "latency", "subgraph_solver", "chunk"])?;
        let solvers = [SubgraphSolver::Node, SubgraphSolver::Edge].map(|solver| (solver.name(), solver));
        Ok(Self {
            window_cap: section.or("window_cap", false, Value::flag)?,
            chunk: section.or("chunk", Self::default().chunk, |value| match value.quantity()? {
                Bytes(0) => Err(value.error("it is 0", "give a size such as \"500kB\"")),
                chunk => Ok(chunk),
            })?,
            latency: section.or("latency", false, Value::flag)?,
            subgraph_solver: section
                .or("subgraph_solver", SubgraphSolver::default(), |value| value.choice(&solvers))?,
        })
    }
}
