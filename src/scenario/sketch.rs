//! An editable copy of a scenario, which `refute` mutates and shrinks. It is unchecked until
//! [`Sketch::checked`] turns it back into a scenario.

use std::sync::Arc;

use super::checked::Scenario;
use super::flow::{self, Flow};
use super::fluid::FluidSettings;
use super::network::{Network, StarHost};
use super::parameters::Parameters;
use super::queueing::Queueing;
use super::tcp::TcpSettings;
use crate::error::Result;
use crate::units::{FlowId, NodeId, Seed};

#[derive(Clone, PartialEq)]
pub(crate) struct Sketch {
    pub seed: Seed,
    /// The hosts of a star. It is empty for a graph, and for a star whose queues differ, since
    /// those networks cannot be edited.
    pub hosts: Vec<StarHost>,
    pub queue: u32,
    pub tcp: TcpSettings,
    pub flows: Vec<Flow>,
    queueing: Queueing,
    graph: Option<Arc<Network>>,
    fluid: FluidSettings,
    parameters: Parameters,
}

impl Sketch {
    /// A star without flows, with the settings of this one.
    pub fn with_hosts(&self, hosts: Vec<StarHost>, queue: u32) -> Self {
        Self {
            hosts,
            queue,
            flows: Vec::new(),
            graph: None,
            ..self.clone()
        }
    }

    pub fn of(scenario: &Scenario) -> Self {
        let network = scenario.network();
        let queueing = network.common_queueing().filter(|_| network.is_star());
        let host = |&host: &NodeId| {
            let up = network.uplink(host);
            let down = network.downlink(host);
            StarHost {
                name: network.name(host).to_owned(),
                up: up.capacity,
                down: down.capacity,
                delay: up.delay,
            }
        };
        Self {
            seed: scenario.seed,
            hosts: network
                .hosts()
                .iter()
                .filter(|_| queueing.is_some())
                .map(host)
                .collect(),
            queue: network.links()[0].queue,
            tcp: scenario.tcp,
            flows: scenario
                .flows
                .iter()
                .map(|flow| Flow {
                    warm_up: false,
                    request: None,
                    ..flow.clone()
                })
                .collect(),
            queueing: queueing.unwrap_or_default(),
            graph: queueing.is_none().then(|| scenario.network.clone()),
            fluid: scenario.fluid,
            parameters: scenario.parameters.clone(),
        }
    }

    /// Drops the hosts that no flow uses, and numbers the rest and the flows from 0.
    pub fn tidied(mut self) -> Self {
        flow::sort_by_start(&mut self.flows);
        self.flows
            .iter_mut()
            .zip(0..)
            .for_each(|(flow, id)| flow.id = FlowId(id));
        if self.graph.is_none() {
            let mut used: Vec<NodeId> = self
                .flows
                .iter()
                .flat_map(|flow| [flow.src, flow.dst])
                .collect();
            used.sort_unstable();
            used.dedup();
            let renumbered =
                |host: NodeId| NodeId(used.partition_point(|other| *other < host) as u32);
            self.flows.iter_mut().for_each(|flow| {
                (flow.src, flow.dst) = (renumbered(flow.src), renumbered(flow.dst))
            });
            self.hosts = used
                .iter()
                .zip(0..)
                .map(|(host, name): (_, u32)| StarHost {
                    name: name.to_string(),
                    ..self.hosts[host.index()].clone()
                })
                .collect();
        }
        self
    }

    /// Checks it and makes a scenario. It must have been [tidied](Self::tidied). On a graph, its
    /// flows must join pairs of hosts that the original's flows did.
    pub fn checked(&self, name: &str) -> Result<Scenario> {
        let network = self.graph.clone().unwrap_or_else(|| {
            let mut star = Network::star(self.hosts.clone(), self.queue);
            star.set_queueing(|_| true, self.queueing);
            Arc::new(star)
        });
        self.flows
            .iter()
            .try_for_each(|flow| flow.check(&network, &self.tcp))?;
        let mut flows = self.flows.clone();
        if self.graph.is_none() {
            flow::choose_routes(&mut flows, &network)?;
        }
        Ok(Scenario {
            fluid: self.fluid,
            parameters: self.parameters.clone(),
            ..Scenario::new(name, self.seed, network, self.tcp, flows)
        })
    }
}
