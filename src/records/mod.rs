//! Flow records: what every engine gives, and all that comparison needs.

mod origin;
mod outcomes;
mod real_time;

use std::io::{self, Write};
use std::sync::Arc;

pub(crate) use origin::{FinishEvent, Ids, Origin, Rounding};
pub use outcomes::Outcomes;
pub(crate) use outcomes::{CurvePlot, Promises};
pub(crate) use real_time::{Lateness, RealTime};

use crate::output::cell::CsvWriter;
use crate::units::{Bytes, FlowId, Instant, NodeId, RequestId, Seconds};

/// How a flow ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// All of its data was delivered.
    #[non_exhaustive]
    Finished {
        /// The flow completion time.
        fct: Seconds,
        /// When it finished, if known.
        at: Option<Instant>,
    },
    /// It had not finished when the run stopped.
    Unfinished,
    /// The network refused to admit it.
    Rejected,
}

impl Status {
    fn name(self) -> &'static str {
        match self {
            Self::Finished { .. } => "finished",
            Self::Unfinished => "unfinished",
            Self::Rejected => "rejected",
        }
    }

    pub(crate) fn finished(start: Instant, at: Instant) -> Self {
        Self::Finished {
            fct: at - start,
            at: Some(at),
        }
    }
}

/// What loss cost one TCP sender.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TcpCounts {
    /// Packets sent again.
    pub retransmits: u32,
    /// Times that the retransmission timer fired.
    pub timeouts: u32,
}

/// What one link did during a packet-level run. Packets include ACKs and SYNs.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct LinkUsage {
    /// The part of the run, from the first start to the end, that it spent sending.
    pub utilisation: f64,
    pub sent: u64,
    pub drops: u64,
    pub marks: u64,
    /// The most packets that waited at once.
    pub peak_queue: u32,
}

/// One flow's result. A file made elsewhere may leave out all but the id and the status.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// The flow.
    pub flow: FlowId,
    /// Its sender and receiver; [`Records::node_name`] names them.
    pub ends: Option<(NodeId, NodeId)>,
    /// Its payload.
    pub bytes: Option<Bytes>,
    /// When it started.
    pub start: Option<Instant>,
    /// How it ended.
    pub status: Status,
    /// The download that it belongs to.
    pub request: Option<RequestId>,
    /// Whether it only served to load the network, and is left out of statistics.
    pub warm_up: bool,
    /// Its losses, from a packet-level engine.
    pub tcp: Option<TcpCounts>,
    /// The least time that its route allows it, if a file from another tool says.
    pub ideal: Option<Seconds>,
}

impl Record {
    pub(crate) fn new(flow: FlowId, status: Status) -> Self {
        Self {
            flow,
            ends: None,
            bytes: None,
            start: None,
            status,
            request: None,
            warm_up: false,
            tcp: None,
            ideal: None,
        }
    }

    /// A flow that took `fct`, or did not finish.
    pub(crate) fn with_fct(flow: FlowId, start: Option<Instant>, fct: Option<Seconds>) -> Self {
        Self {
            start,
            ..Self::new(
                flow,
                fct.map_or(Status::Unfinished, |fct| Status::Finished { fct, at: None }),
            )
        }
    }

    /// The completion time, if the flow finished.
    pub fn fct(&self) -> Option<Seconds> {
        match self.status {
            Status::Finished { fct, .. } => Some(fct),
            _ => None,
        }
    }

    /// When the flow finished, if it did and that is known.
    pub fn finish(&self) -> Option<Instant> {
        match self.status {
            Status::Finished { fct, at } => at.or(self.start.map(|start| start + fct)),
            _ => None,
        }
    }
}

/// One record for each flow, sorted by flow.
#[derive(Clone, Debug, PartialEq)]
pub struct Records {
    node_names: Arc<[String]>,
    rows: Vec<Record>,
    origin: Origin,
}

impl Records {
    /// The rows must have distinct flow ids.
    pub(crate) fn new(node_names: impl Into<Arc<[String]>>, mut rows: Vec<Record>) -> Self {
        rows.sort_unstable_by_key(|record| record.flow);
        Self {
            node_names: node_names.into(),
            rows,
            origin: Origin::default(),
        }
    }

    pub(crate) fn with_origin(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    /// Other rows about the same nodes.
    pub(crate) fn with_rows(&self, rows: Vec<Record>) -> Self {
        Self::new(self.node_names.clone(), rows).with_origin(self.origin)
    }

    pub(crate) fn origin(&self) -> Origin {
        self.origin
    }

    /// When these records end a flow, if that is known. Counts of losses show a packet-level run.
    pub(crate) fn finish_event(&self) -> Option<FinishEvent> {
        self.origin
            .finish_event
            .or(self.rows.first()?.tcp.map(|_| FinishEvent::LastAck))
    }

    /// The records, sorted by flow.
    pub fn rows(&self) -> &[Record] {
        &self.rows
    }

    /// The name of a node that one of these records mentions.
    pub fn node_name(&self, node: NodeId) -> &str {
        &self.node_names[node.index()]
    }

    /// An object for each record, with the columns of the CSV.
    pub(crate) fn json(&self) -> serde_json::Value {
        let row = |record: &Record| {
            let (src, dst) = record
                .ends
                .map(|(src, dst)| (self.node_name(src), self.node_name(dst)))
                .unzip();
            serde_json::json!({
                "flow": record.flow.0, "src": src, "dst": dst, "bytes": record.bytes,
                "start_s": record.start, "finish_s": record.finish(),
                "fct_s": record.fct(), "status": record.status.name(),
                "request": record.request.map(|request| request.0), "warm_up": record.warm_up,
                "retransmits": record.tcp.map(|tcp| tcp.retransmits),
                "timeouts": record.tcp.map(|tcp| tcp.timeouts),
            })
        };
        self.rows.iter().map(row).collect()
    }

    /// Writes CSV from which [`Records::read`] gets back every time exactly.
    pub fn write_csv(&self, out: impl Write) -> io::Result<()> {
        let has_requests = self.rows.iter().any(|record| record.request.is_some());
        let has_warm_up = self.rows.iter().any(|record| record.warm_up);
        let has_tcp = self.rows.iter().any(|record| record.tcp.is_some());
        let has_ideal = self.rows.iter().any(|record| record.ideal.is_some());
        let mut csv = CsvWriter::new(out);
        csv.texts(&[
            "flow", "src", "dst", "bytes", "start_s", "finish_s", "fct_s", "status",
        ]);
        let optional = [
            (has_requests, "request"),
            (has_warm_up, "warm_up"),
            (has_tcp, "retransmits"),
            (has_tcp, "timeouts"),
            (has_ideal, "ideal_s"),
        ];
        for (_, name) in optional.iter().filter(|(present, _)| *present) {
            csv.text(name);
        }
        let origin = self.origin.cells();
        origin.iter().for_each(|(name, _)| _ = csv.text(name));
        csv.end_row()?;
        for record in &self.rows {
            let (src, dst) = record.ends.map_or(("", ""), |(src, dst)| {
                (self.node_name(src), self.node_name(dst))
            });
            csv.whole(record.flow.0)
                .text(src)
                .text(dst)
                .whole(record.bytes.map(|bytes| bytes.0));
            csv.time(record.start.map(|start| start.0))
                .time(record.finish().map(|finish| finish.0));
            csv.time(record.fct().map(|fct| fct.0))
                .text(record.status.name());
            if has_requests {
                csv.whole(record.request.map(|request| request.0));
            }
            if has_warm_up {
                csv.whole(u64::from(record.warm_up));
            }
            if has_tcp {
                csv.whole(record.tcp.map(|tcp| tcp.retransmits.into()));
                csv.whole(record.tcp.map(|tcp| tcp.timeouts.into()));
            }
            if has_ideal {
                csv.time(record.ideal.map(|ideal| ideal.0));
            }
            origin.iter().for_each(|(_, cell)| _ = csv.text(cell));
            csv.end_row()?;
        }
        csv.finish()
    }
}
