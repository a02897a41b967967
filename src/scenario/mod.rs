//! A scenario: a network, TCP's settings and a workload, checked once for every engine.
//!
//! `file` reads one, with `topology` for `[network]` and `workload` for `[workload]`. The result is
//! the `Scenario` in `checked`. `export` writes it back as files, and `digest` hashes it.
//!
//! The files here import each other by name, and a test checks that those imports have no cycle.

pub(crate) mod bundled;
mod checked;
mod copy;
mod declare;
mod dialects;
mod digest;
pub(crate) mod distribution;
mod export;
mod file;
mod flow;
mod fluid;
mod hpcc_topology;
mod inputs;
pub(crate) mod limits;
mod link;
mod linux;
mod load;
mod network;
pub(crate) mod parameters;
mod queueing;
pub(crate) mod random;
mod route_table;
mod routes_file;
mod routing;
mod sketch;
mod sla;
mod tcp;
#[cfg(test)]
mod tests;
mod topology;
mod variant;
mod what_if;
mod workload;

pub use checked::Scenario;
pub(crate) use checked::{LARGEST_NUDGE, consecutive_seeds};
#[cfg(test)]
pub(crate) use declare::Choice;
pub(crate) use dialects::ExportFormat;
pub use file::ScenarioFile;
pub(crate) use file::{check_bare_name, keys, name_of};
pub use flow::Flow;
pub(crate) use fluid::SubgraphSolver;
pub(crate) use limits::MAX_PACKETS;
pub(crate) use link::Routes;
pub use link::{Link, Route};
pub(crate) use load::Load;
pub use network::Network;
pub(crate) use network::{Place, StarHost};
pub(crate) use queueing::{Queueing, RedSettings};
pub(crate) use sketch::Sketch;
pub use tcp::{Finish, LastPacket, TcpSettings};
pub(crate) use tcp::{HEADER, MAX_RTO};
pub use variant::Variant;
pub(crate) use what_if::{Experiment, Removal};
pub(crate) use workload::bittorrent::{PieceOrder, Swarm};
pub(crate) use workload::closed_loop::Application;
pub(crate) use workload::collective::Collective;
pub(crate) use workload::consumers::Consumers;
