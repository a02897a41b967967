//! The offered load: the bits that a list of flows puts on each link, with padding, headers and
//! ACKs, divided by the link's capacity and by the time over which the flows start.

use serde::Serialize;

use super::flow::Flow;
use super::network::Network;
use super::tcp::TcpSettings;
use crate::units::{BitRate, Seconds};

/// There is a warning if the offered load differs from the `load` key by more than this factor.
const FAR_FROM_ASKED: f64 = 1.2;

/// A client's link seen as a processor-sharing queue (Dandoush and Jean-Marie, eqs. 4 and 5).
#[derive(Clone, Copy, Debug)]
pub(crate) struct DownloadLoad {
    /// One whole download, at the client's capacity.
    pub service_time: Seconds,
    /// The load on the more loaded side, clients or servers.
    pub load: f64,
}

/// What a workload's `load` key asked for, and what the drawn flows offer on the same links.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct AskedLoad {
    pub asked: f64,
    pub offered: f64,
    /// The bits that the packets put on the wire, divided by the bits that `load` counts. It is
    /// above 1 where last packets are padded.
    #[serde(skip)]
    padding: f64,
}

impl AskedLoad {
    /// `full_rate` is the total traffic that would be a load of 1. The flows arrive from time 0.
    pub fn new(asked: f64, full_rate: BitRate, flows: &[Flow], tcp: &TcpSettings) -> Self {
        let sent: f64 = flows.iter().map(|flow| tcp.sent_bits(flow.bytes).0).sum();
        let unpadded: f64 = flows
            .iter()
            .map(|flow| tcp.with_share_of_headers(flow.bytes).0)
            .sum();
        let span = flows.iter().map(|flow| flow.start.0).fold(0.0, f64::max);
        Self {
            asked,
            offered: sent / span / full_rate.0,
            padding: sent / unpadded,
        }
    }

    pub fn warning(&self) -> Option<String> {
        let Self {
            asked,
            offered,
            padding,
        } = *self;
        if (asked / FAR_FROM_ASKED..=asked * FAR_FROM_ASKED).contains(&offered) {
            return None;
        }
        let why = match padding > FAR_FROM_ASKED {
            true => format!(
                "`load` counts each flow's payload with its share of headers, but at packet \
                 level these flows weigh {padding:.2} times that, as each packet has a whole \
                 header and may be padded. A `load` of {:.3} would offer {asked}.",
                asked / padding
            ),
            false => "The drawn sizes and gaps are too few to average out. Use more flows, or \
                      several seeds."
                .to_owned(),
        };
        Some(format!(
            "The scenario asks for a load of {asked}, but offers {offered:.2} on the wire. {why}"
        ))
    }
}

/// The loads of one class of links.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct ClassLoad {
    /// Over the links that carry data.
    pub mean: f64,
    pub busiest: f64,
}

/// What is offered to the links between the first start and the last.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Load {
    #[serde(flatten)]
    pub asked: Option<AskedLoad>,
    pub over_s: Seconds,
    /// Links that touch a host.
    pub access: Option<ClassLoad>,
    pub core: Option<ClassLoad>,
}

impl Load {
    /// The flows are in order of start. If they all start at once, the load is over `run_length`.
    pub fn of(
        flows: &[Flow],
        network: &Network,
        tcp: &TcpSettings,
        asked: Option<AskedLoad>,
        run_length: Seconds,
    ) -> Option<Self> {
        let span = flows.last()?.start - flows[0].start;
        let span =
            Some(if span.0 > 0.0 { span } else { run_length }).filter(|span| span.0 > 0.0)?;
        let mut bits = vec![0.0; network.links().len()];
        let mut carries_data = vec![false; bits.len()];
        for flow in flows {
            for link in flow.route() {
                bits[link.index()] += tcp.sent_bits(flow.bytes).0;
                carries_data[link.index()] = true;
            }
            flow.ack_route()
                .iter()
                .for_each(|link| bits[link.index()] += tcp.ack_bits(flow.bytes).0);
        }
        let is_host = network.host_flags();
        let class = |is_access: bool| {
            let links = network.links().iter().enumerate().filter(|(index, link)| {
                carries_data[*index]
                    && (is_host[link.from.index()] || is_host[link.to.index()]) == is_access
            });
            let loads: Vec<f64> = links
                .map(|(index, link)| bits[index] / link.capacity.0 / span.0)
                .collect();
            let busiest = loads.iter().copied().reduce(f64::max)?;
            Some(ClassLoad {
                mean: loads.iter().sum::<f64>() / loads.len() as f64,
                busiest,
            })
        };
        Some(Self {
            asked,
            over_s: span,
            access: class(true),
            core: class(false),
        })
    }
}
