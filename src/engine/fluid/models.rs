//! The named models: a sharing rule, and a way to turn a TCP transfer into a fluid flow.

use super::equal_split::EqualSplit;
use super::event_loop::Fluid;
use super::maxmin::MaxMin;
use super::minshare::PerLink;
use super::naive::Naive;
use super::narses::PerHost;
use super::plain::{self, FromScratch};
use super::published::subgraph::Subgraph;
use super::published::{edge, node, pffla};
use super::reserve::Reserve;
use super::{Demand, SharingRule, lv08};
use crate::engine::{Engine, Simulation, Transfer, flow_list};
use crate::error::{Problem, Result};
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::{Scenario, SubgraphSolver};
use crate::units::{BitRate, Bits, Seconds};

pub(crate) const MODELS: &[Model] = &[
    Model {
        name: "maxmin",
        version: 1,
        reach: Reach::AllLinks,
        summary: "exact max-min fair sharing",
        rule: |scenario| Box::new(MaxMin::new(&capacities(scenario))),
        plan: Plan::with_options,
    },
    Model {
        name: "minshare",
        version: 1,
        reach: Reach::AllLinks,
        summary: "each link is split equally, and a flow gets its smallest share",
        rule: |scenario| Box::new(EqualSplit::new(scenario.network(), PerLink)),
        plan: Plan::with_options,
    },
    Model {
        name: "narses",
        version: 1,
        reach: Reach::AccessLinks,
        summary: "Narses: a host's bandwidth is split among the flows that it sends or receives",
        rule: |scenario| Box::new(EqualSplit::new(scenario.network(), PerHost)),
        plan: Plan::with_path_latency,
    },
    Model {
        name: "naive",
        version: 1,
        reach: Reach::AllLinks,
        summary: "every flow gets its slowest link's capacity, whatever the other traffic",
        rule: |scenario| Box::new(Naive::new(scenario.network())),
        plan: Plan::bare,
    },
    Model {
        name: "reserve",
        version: 1,
        reach: Reach::AllLinks,
        summary: "max-min over promised rates; it refuses a flow whose promise does not fit",
        rule: |scenario| Box::new(Reserve::new(capacities(scenario))),
        plan: Plan::with_floor,
    },
    Model {
        name: "lv08",
        version: 1,
        reach: Reach::AllLinks,
        summary: "SimGrid's default model",
        rule: |scenario| Box::new(MaxMin::new(&capacities(scenario))),
        plan: lv08::plan,
    },
    Model {
        name: "maxmin-plain",
        version: 1,
        reach: Reach::AllLinks,
        summary: "max-min by progressive filling, from scratch at every event: the oracle",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), plain::solve)),
        plan: Plan::with_options,
    },
    Model {
        name: "maxmin-pffla",
        version: 1,
        reach: Reach::AllLinks,
        summary: "max-min by Dandoush and Jean-Marie's Algorithm 1",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), pffla::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-node",
        version: 1,
        reach: Reach::Stars,
        summary: "max-min by Gkogkas et al.'s node-based Algorithm 1",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), node::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-edge",
        version: 1,
        reach: Reach::Stars,
        summary: "max-min by Nguyen and Eliassen's edge-based algorithm",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), edge::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-subgraph",
        version: 1,
        reach: Reach::Stars,
        summary: "Gkogkas et al.'s affected-subgraph discovery: nearly max-min",
        rule: |scenario| {
            let solver = match scenario.fluid().subgraph_solver {
                SubgraphSolver::Node => node::solve,
                SubgraphSolver::Edge => edge::solve,
            };
            Box::new(Subgraph::new(capacities(scenario), solver))
        },
        plan: Plan::bare,
    },
];

fn capacities(scenario: &Scenario) -> Vec<BitRate> {
    scenario.network().links().iter().map(|link| link.capacity).collect()
}

/// What a model makes of a graph.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    AllLinks,
    AccessLinks,
    /// It refuses any other network.
    Stars,
}

#[derive(Clone, Copy)]
pub(crate) struct Model {
    name: &'static str,
    /// Raised whenever its results change.
    version: u32,
    reach: Reach,
    pub summary: &'static str,
    rule: fn(&Scenario) -> Box<dyn SharingRule + '_>,
    plan: Planner,
}

impl Model {
    fn fluid<'a>(&self, scenario: &'a Scenario) -> Fluid<'a> {
        let mut fluid = Fluid::new(scenario, (self.rule)(scenario), self.plan);
        fluid.ends_at_sender =
            scenario.fluid().latency && ["maxmin", "maxmin-plain", "minshare"].contains(&self.name);
        fluid
    }
}

impl Engine for Model {
    fn name(&self) -> &str {
        self.name
    }

    fn version(&self) -> Result<String> {
        Ok(self.version.to_string())
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Records> {
        self.check(scenario)?;
        flow_list::records(self.name, &mut self.fluid(scenario), scenario, progress)
    }

    fn check(&self, scenario: &Scenario) -> Result<()> {
        if self.reach == Reach::Stars && !scenario.network().is_star() {
            let cause = format!(
                "`{}` is made for stars: it knows only each host's upload and download side",
                self.name
            );
            return Err(Problem::new(cause, "use `maxmin`, which gives the same rates on any graph").into());
        }
        Ok(())
    }

    fn sees_only_access_links(&self) -> bool {
        self.reach == Reach::AccessLinks
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        self.check(scenario).ok()?;
        Some(Box::new(self.fluid(scenario)))
    }
}

pub(super) type Planner = fn(&Scenario, &Transfer) -> Plan;

/// A fluid flow waits, moves its bits, and waits again.
pub(super) struct Plan {
    pub opening_wait: Seconds,
    pub size: Bits,
    pub demand: Demand,
    pub closing_wait: Seconds,
}

impl Plan {
    /// The payload and its headers, with no latency and no window.
    pub fn bare(scenario: &Scenario, transfer: &Transfer) -> Self {
        Self {
            opening_wait: Seconds(0.0),
            size: scenario.tcp().on_wire(transfer.bytes),
            demand: Demand::along(&scenario.network().route(transfer.src, transfer.dst)),
            closing_wait: Seconds(0.0),
        }
    }

    fn with_options(scenario: &Scenario, transfer: &Transfer) -> Self {
        let (mut plan, tcp) = (Self::bare(scenario, transfer), scenario.tcp());
        let round_trip = || scenario.network().round_trip(transfer.src, transfer.dst);
        if scenario.fluid().window_cap {
            plan.demand.cap = tcp.packet_size().bits() * f64::from(tcp.window) / round_trip();
        }
        if scenario.fluid().latency {
            (plan.opening_wait, plan.closing_wait) =
                (if transfer.lasting { Seconds(0.0) } else { round_trip() }, round_trip());
        }
        plan
    }

    fn with_floor(scenario: &Scenario, transfer: &Transfer) -> Self {
        let mut plan = Self::bare(scenario, transfer);
        plan.demand.floor = BitRate(transfer.min_rate.0.max((plan.size / transfer.deadline).0));
        plan
    }

    fn with_path_latency(scenario: &Scenario, transfer: &Transfer) -> Self {
        let network = scenario.network();
        Self {
            closing_wait: network.latency(&network.route(transfer.src, transfer.dst)),
            ..Self::bare(scenario, transfer)
        }
    }
}
