//! A fluid model whose sharing rule is a function of the library's user.

use super::Demand;
use super::event_loop::Fluid;
use super::models::Plan;
use super::plain::FromScratch;
use crate::engine::{Engine, Simulation, flow_list};
use crate::error::Result;
use crate::progress::Progress;
use crate::records::Records;
use crate::scenario::{Network, Route, Scenario};
use crate::units::BitRate;

/// A fluid engine with your own sharing rule. Like `maxmin`, it counts headers and adds no latency.
///
/// ```
/// use flowtruth::engine::{Engine, FluidModel};
/// use flowtruth::{Progress, Scenario};
///
/// let naive = FluidModel::new("mine", |network, routes| {
///     routes.iter().map(|route| network.narrowest(route)).collect()
/// });
/// let records = naive.run(&Scenario::load("tiny")?, &Progress::hidden())?;
/// assert_eq!(records.rows()[0].fct().unwrap().0, 1.2);
/// # Ok::<(), flowtruth::Error>(())
/// ```
pub struct FluidModel<F> {
    name: String,
    rule: F,
}

impl<F: Fn(&Network, &[Route]) -> Vec<BitRate> + Send + Sync> FluidModel<F> {
    /// Whenever flows have started or finished, `rule` gets the route of every active flow, and
    /// gives their rates in the same order. A rate must be finite and not negative.
    pub fn new(name: &str, rule: F) -> Self {
        Self { name: name.to_owned(), rule }
    }
}

impl<F: Fn(&Network, &[Route]) -> Vec<BitRate> + Send + Sync> Engine for FluidModel<F> {
    fn name(&self) -> &str {
        &self.name
    }

    fn run(&self, scenario: &Scenario, progress: &Progress) -> Result<Records> {
        flow_list::records(&self.name, &mut self.fluid(scenario), scenario, progress)
    }

    fn simulation<'a>(&'a self, scenario: &'a Scenario) -> Option<Box<dyn Simulation + 'a>> {
        Some(Box::new(self.fluid(scenario)))
    }
}

impl<F: Fn(&Network, &[Route]) -> Vec<BitRate>> FluidModel<F> {
    fn fluid<'a>(&'a self, scenario: &'a Scenario) -> Fluid<'a> {
        let solver = |_: &[BitRate], demands: &[&Demand]| {
            let routes: Vec<Route> = demands.iter().map(|demand| Route::of(demand.links())).collect();
            (self.rule)(scenario.network(), &routes)
        };
        Fluid::new(scenario, Box::new(FromScratch::new(Vec::new(), solver)), Plan::bare)
    }
}
