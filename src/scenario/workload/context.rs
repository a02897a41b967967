//! The input and the output of a workload's reader.

use crate::scenario::flow::Flow;
use crate::scenario::inputs::Inputs;
use crate::scenario::load::{AskedLoad, DownloadLoad};
use crate::scenario::network::Network;
use crate::scenario::tcp::TcpSettings;
use crate::units::Instant;

pub(in crate::scenario) struct Context<'a> {
    pub network: &'a Network,
    pub tcp: &'a TcpSettings,
    pub inputs: &'a Inputs<'a>,
    pub stop_at: Option<Instant>,
}

/// A fixed list of flows.
#[derive(Default)]
pub(in crate::scenario) struct FlowList {
    pub flows: Vec<Flow>,
    pub download: Option<DownloadLoad>,
    pub load: Option<AskedLoad>,
}

impl From<Vec<Flow>> for FlowList {
    fn from(flows: Vec<Flow>) -> Self {
        Self {
            flows,
            ..Self::default()
        }
    }
}
