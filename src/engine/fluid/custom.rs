//! A fluid model whose sharing rule is a function of the library's user.

use std::cell::Cell;

use super::Demand;
use super::event_loop::Fluid;
use super::models::Plan;
use super::plain::FromScratch;
use crate::engine::{Engine, flow_list};
use crate::error::{Error, Result};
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
        let has_failed = Cell::new(false);
        let solver = |_: &[BitRate], demands: &[&Demand]| {
            let routes: Vec<Route> = demands.iter().map(|demand| Route::of(demand.links())).collect();
            let rates = (self.rule)(scenario.network(), &routes);
            if rates.len() == routes.len() && rates.iter().all(|rate| rate.0.is_finite() && rate.0 >= 0.0) {
                return rates;
            }
            has_failed.set(true);
            vec![BitRate(0.0); routes.len()]
        };
        let mut fluid = Fluid::new(scenario, Box::new(FromScratch::new(Vec::new(), solver)), Plan::bare);
        let rows = flow_list::run(&mut fluid, scenario, progress);
        if has_failed.get() {
            return Err(Error::engine(
                &self.name,
                "its rule gave unusable rates",
                "give one finite rate, from 0 up, for each route",
            ));
        }
        Ok(flow_list::into_records(scenario, rows))
    }
}
