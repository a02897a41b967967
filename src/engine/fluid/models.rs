//! The table of fluid models. Each has a sharing rule, and a way to turn a TCP transfer into a
//! fluid flow. `flowtruth list` and the catalogue of engines read it.

use super::equal_split::EqualSplit;
use super::event_loop::Fluid;
use super::from_scratch::FromScratch;
use super::maxmin::MaxMin;
use super::minshare::PerLink;
use super::naive::Naive;
use super::narses::PerHost;
use super::plan::{Plan, Planner};
use super::published::subgraph::Subgraph;
use super::published::{edge, node, pffla};
use super::reserve::Reserve;
use super::{SharingRule, lv08, plain};
use crate::engine::abilities::{Abilities, Feature};
use crate::engine::parameters::Parameter;
use crate::engine::{Backend, Simulation};
use crate::error::Result;
use crate::scenario::{Scenario, SubgraphSolver};
use crate::units::BitRate;

pub(crate) const MODELS: &[Model] = &[
    Model {
        name: "maxmin",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "exact max-min fair sharing",
        rule: |scenario| Box::new(MaxMin::new(&capacities(scenario))),
        plan: Plan::with_options,
    },
    Model {
        name: "minshare",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "each link is split equally, and a flow gets its smallest share",
        rule: |scenario| Box::new(EqualSplit::new(scenario.network(), PerLink)),
        plan: Plan::with_options,
    },
    Model {
        name: "narses",
        version: 1,
        abilities: Abilities::ACCESS_LINKS_ONLY,
        summary: "Narses: a host's bandwidth is split among the flows that it sends or receives",
        rule: |scenario| Box::new(EqualSplit::new(scenario.network(), PerHost)),
        plan: Plan::with_path_latency,
    },
    Model {
        name: "naive",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "every flow gets its slowest link's capacity, whatever the other traffic",
        rule: |scenario| Box::new(Naive::new(scenario.network())),
        plan: Plan::bare,
    },
    Model {
        name: "reserve",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "max-min over promised rates; it refuses a flow whose promise does not fit",
        rule: |scenario| Box::new(Reserve::new(capacities(scenario))),
        plan: Plan::with_floor,
    },
    Model {
        name: lv08::NAME,
        version: 1,
        abilities: Abilities {
            simulates: &[Feature::Graph, Feature::CoreLinks, Feature::Delivered],
            ..Abilities::FLOW_MODEL
        },
        summary: "SimGrid's default model",
        rule: |scenario| Box::new(MaxMin::new(&capacities(scenario))),
        plan: lv08::plan,
    },
    Model {
        name: "maxmin-plain",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "max-min by progressive filling, from scratch at every event: the oracle",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), plain::solve)),
        plan: Plan::with_options,
    },
    Model {
        name: "maxmin-pffla",
        version: 1,
        abilities: Abilities::FLOW_MODEL,
        summary: "max-min by Dandoush and Jean-Marie's Algorithm 1",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), pffla::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-node",
        version: 1,
        abilities: Abilities::STARS_ONLY,
        summary: "max-min by Gkogkas et al.'s node-based Algorithm 1",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), node::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-edge",
        version: 1,
        abilities: Abilities::STARS_ONLY,
        summary: "max-min by Nguyen and Eliassen's edge-based algorithm",
        rule: |scenario| Box::new(FromScratch::new(capacities(scenario), edge::solve)),
        plan: Plan::bare,
    },
    Model {
        name: "maxmin-subgraph",
        version: 1,
        abilities: Abilities::STARS_ONLY,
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
    scenario
        .network()
        .links()
        .iter()
        .map(|link| link.capacity)
        .collect()
}

#[derive(Clone, Copy)]
pub(crate) struct Model {
    name: &'static str,
    /// Raised whenever its results change.
    version: u32,
    abilities: Abilities,
    pub summary: &'static str,
    rule: fn(&Scenario) -> Box<dyn SharingRule + '_>,
    plan: Planner,
}

impl Backend for Model {
    fn name(&self) -> &str {
        self.name
    }

    fn abilities(&self) -> Abilities {
        self.abilities
    }

    fn version(&self) -> Result<String> {
        Ok(self.version.to_string())
    }

    fn parameters(&self) -> Vec<Parameter> {
        match self.name {
            lv08::NAME => lv08::parameters(),
            _ => Vec::new(),
        }
    }

    fn depends_on_tcp(&self, scenario: &Scenario) -> bool {
        self.name == "lv08" || scenario.fluid().window_cap || scenario.fluid().latency
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        let rule = (self.rule)(scenario);
        Some(Box::new(Fluid::new(scenario, rule, self.plan)))
    }
}
