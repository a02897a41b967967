//! Gives each flow a route for its data and another for its ACKs.
//!
//! In a star both follow from the hosts' numbers. In a graph they come from the user's table, or
//! else from the shortest-path search in `scenario/routing.rs`, with or without ECMP.

use std::sync::OnceLock;

use super::Network;
use crate::error::{Problem, quoted};
use crate::scenario::link::{Route, Routes};
use crate::scenario::route_table::{Direction, RouteKey, RouteTable};
use crate::scenario::routing::{self, Pair, RouteQuery, Router, leaves};
use crate::units::{FlowId, LinkId, NodeId, Seed};

/// How a flow gets its routes.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::scenario) enum Routing {
    Shortest,
    Ecmp(Seed),
    Given(RouteTable),
}

/// The routes of many flows.
pub(in crate::scenario) struct Routed {
    pub routes: Vec<Routes>,
    /// How many of the flows had a choice of equal-cost paths for their data.
    pub with_choice: usize,
}

impl Network {
    /// The kind of routing, in words.
    pub(crate) fn routing_in_words(&self) -> &'static str {
        match self.routing {
            Routing::Shortest => "a shortest path",
            Routing::Ecmp(_) => "one of the equal-cost shortest paths, by a seeded hash (ECMP)",
            Routing::Given(_) => "a route that was given with the scenario",
        }
    }

    /// Sets the routing. A star has only one route for each pair of hosts, so it ignores this.
    pub(in crate::scenario) fn set_routing(&mut self, routing: Routing) {
        if !self.is_star {
            self.routing = routing;
        }
    }

    pub(in crate::scenario) fn routing(&self) -> &Routing {
        &self.routing
    }

    /// Keeps routes from passing through hosts. Only a host with several neighbours could forward.
    pub(in crate::scenario) fn stop_hosts_forwarding(&mut self) {
        self.hosts_forward = !self.has_multihomed_host();
        self.router = OnceLock::new();
    }

    pub(in crate::scenario) fn has_multihomed_host(&self) -> bool {
        let is_leaf = leaves(self.names.len(), &self.links);
        self.hosts.iter().any(|host| !is_leaf[host.index()])
    }

    pub(in crate::scenario) fn hosts_forward(&self) -> bool {
        self.hosts_forward
    }

    fn router(&self) -> &Router {
        self.router.get_or_init(|| {
            let is_host = self.host_flags().into_iter();
            let forwards: Vec<bool> = is_host.map(|is| self.hosts_forward || !is).collect();
            Router::new(&self.links, &forwards)
        })
    }

    /// The route queries for a flow's data and for its ACKs. ECMP hashes each direction separately.
    fn queries(&self, (src, dst): Pair, flow: FlowId) -> [RouteQuery; 2] {
        [(src, dst), (dst, src)].map(|ends| RouteQuery {
            ends,
            hash: match self.routing {
                Routing::Ecmp(seed) => Some(routing::hash(&[
                    seed.0,
                    ends.0.0.into(),
                    ends.1.0.into(),
                    flow.0,
                ])),
                _ => None,
            },
        })
    }

    /// The routes of each flow, in their order.
    pub(in crate::scenario) fn routes_of_all(
        &self,
        flows: &[(Pair, FlowId)],
    ) -> Result<Routed, Problem> {
        if !self.is_star && !matches!(self.routing, Routing::Given(_)) {
            return self.search_all(flows);
        }
        let routes = flows
            .iter()
            .map(|&((src, dst), flow)| self.routes(src, dst, flow));
        Ok(Routed {
            routes: routes.collect::<Result<_, _>>()?,
            with_choice: 0,
        })
    }

    /// As [`Self::routes_of_all`], but by shortest paths even if the user gave routes.
    pub(in crate::scenario) fn search_all(
        &self,
        flows: &[(Pair, FlowId)],
    ) -> Result<Routed, Problem> {
        let queries: Vec<RouteQuery> = flows
            .iter()
            .flat_map(|&(ends, flow)| self.queries(ends, flow))
            .collect();
        let found = self.router().routes(&self.links, &queries);
        let route = |index: usize| {
            found[index]
                .as_ref()
                .ok_or_else(|| self.no_route(queries[index].ends))
        };
        let mut routed = Routed {
            routes: Vec::with_capacity(flows.len()),
            with_choice: 0,
        };
        for flow in 0..flows.len() {
            let data = route(2 * flow)?;
            let ack = route(2 * flow + 1)?;
            routed.routes.push(Routes::new(&data.route, &ack.route));
            routed.with_choice += usize::from(data.has_equal_cost_path);
        }
        Ok(routed)
    }

    /// For each link, how many pairs of a sender and another receiver cross it on average.
    /// `None` if the user gave the routes.
    pub(in crate::scenario) fn pairs_on_links(
        &self,
        senders: &[NodeId],
        receivers: &[NodeId],
    ) -> Option<Vec<f64>> {
        let splits = match self.routing {
            Routing::Shortest => false,
            Routing::Ecmp(_) => true,
            Routing::Given(_) => return None,
        };
        Some(
            self.router()
                .pairs_on_links(&self.links, senders, receivers, splits),
        )
    }

    fn given_routes(
        &self,
        table: &RouteTable,
        ends: Pair,
        flow: FlowId,
    ) -> Result<Routes, Problem> {
        let between = |(src, dst): Pair| {
            format!(
                "from {} to {}",
                quoted(self.name(src)),
                quoted(self.name(dst))
            )
        };
        let listed = |ends: Pair, direction| {
            let owner = if table.is_by_flow {
                RouteKey::Flow(flow, direction)
            } else {
                RouteKey::Pair(ends)
            };
            let Some(route) = table.routes.get(&owner) else {
                let whose = if table.is_by_flow {
                    format!(" for flow {flow}")
                } else {
                    String::new()
                };
                return Err(Problem::new(
                    format!("there is no route {}{whose}", between(ends)),
                    "add its rows: a flow needs a way there, and a way back for its ACKs",
                ));
            };
            let found = (
                self.link(route[0]).from,
                self.link(route[route.len() - 1]).to,
            );
            if found != ends {
                return Err(Problem::new(
                    format!(
                        "a route of flow {flow} goes {}, and should go {}",
                        between(found),
                        between(ends)
                    ),
                    "a `data` route goes from `src` to `dst`, and an `ack` route back",
                ));
            }
            Ok(route)
        };
        Ok(Routes::new(
            listed(ends, Direction::Data)?,
            listed((ends.1, ends.0), Direction::Ack)?,
        ))
    }

    fn no_route(&self, (src, dst): Pair) -> Problem {
        let cause = format!(
            "there is no route from {} to {}",
            quoted(self.name(src)),
            quoted(self.name(dst))
        );
        let remedy = match self.hosts_forward {
            true => {
                "add links, one row for each direction: a flow needs a way there, and a way back \
                 for its ACKs"
            }
            false => "add links, or let routes pass through hosts with `hosts_forward = true`",
        };
        Problem::new(cause, remedy)
    }

    /// Whether a flow may take another route than the first shortest one.
    pub(crate) fn is_multipath(&self) -> bool {
        self.routing != Routing::Shortest
    }

    /// The routes of one transfer's data and ACKs. `flow` is its id for ECMP's hash, or its key in
    /// the user's table.
    pub(crate) fn routes(&self, src: NodeId, dst: NodeId, flow: FlowId) -> Result<Routes, Problem> {
        let nodes = if self.is_star {
            self.hosts.len()
        } else {
            self.names.len()
        };
        if src == dst || src.index() >= nodes || dst.index() >= nodes {
            return Err(Problem::new(
                format!(
                    "nodes {} and {} are not two hosts of the network",
                    src.0, dst.0
                ),
                "choose two different ones of its hosts",
            ));
        }
        if let Routing::Given(table) = &self.routing {
            return self.given_routes(table, (src, dst), flow);
        }
        let [there, back] = self.queries((src, dst), flow);
        Ok(Routes::new(
            &self.find_route(there)?,
            &self.find_route(back)?,
        ))
    }

    fn find_route(&self, query: RouteQuery) -> Result<Route, Problem> {
        let (src, dst) = query.ends;
        if self.is_star {
            return Ok(Route::of([LinkId(2 * src.0), LinkId(2 * dst.0 + 1)]));
        }
        self.router()
            .route(&self.links, query)
            .ok_or_else(|| self.no_route((src, dst)))
    }

    /// The first shortest route from one host to another. Under ECMP or the user's routes, a flow
    /// may take another: see [`Flow::route`](crate::Flow::route).
    ///
    /// # Panics
    ///
    /// If there is none. There is always one each way between the ends of a flow of its scenario.
    pub fn route(&self, src: NodeId, dst: NodeId) -> Route {
        self.find_route(RouteQuery {
            ends: (src, dst),
            hash: None,
        })
        .expect("the hosts are connected")
    }
}
