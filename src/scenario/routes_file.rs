//! Writes a scenario's routes: the table `routes.csv`, and the routing keys of its resolved file.

use std::collections::BTreeMap;
use std::io::{self, Write};

use super::checked::Scenario;
use super::network::Routing;
use super::route_table::{BY_FLOW, BY_PAIR, RouteKey, WAYS};
use super::routing::Pair;
use crate::error::Problem;
use crate::output::cell::CsvWriter;
use crate::units::LinkId;

impl Scenario {
    /// The route of each ordered pair of hosts that exchange packets. `None` if some pair uses
    /// several routes.
    pub(crate) fn routes_by_pair(&self) -> Option<BTreeMap<Pair, &[LinkId]>> {
        let mut routes = BTreeMap::new();
        if let (Some(_), Routing::Given(table)) = (&self.closed_loop, self.network.routing()) {
            for (owner, route) in &table.routes {
                if let RouteKey::Pair(ends) = owner {
                    routes.insert(*ends, &**route);
                }
            }
        }
        for flow in &self.flows {
            let ways = [
                ((flow.src, flow.dst), flow.route()),
                ((flow.dst, flow.src), flow.ack_route()),
            ];
            for (ends, route) in ways {
                if *routes.entry(ends).or_insert(route) != route {
                    return None;
                }
            }
        }
        Some(routes)
    }

    /// Refuses routes that a SimGrid platform cannot hold.
    pub(crate) fn check_one_route_for_each_pair(&self) -> Result<(), Problem> {
        self.routes_by_pair().map(drop).ok_or_else(|| {
            Problem::new(
                "a SimGrid platform has one route for each pair of hosts, but here flows between \
                 the same hosts take different routes",
                "give the bundled driver links.csv in place of the platform, or set `routing = \
                 \"shortest\"`",
            )
        })
    }

    /// Whether its resolved file names `routes.csv`. Otherwise the routes follow from the links.
    pub(crate) fn lists_routes(&self) -> bool {
        match self.network.routing() {
            Routing::Shortest => false,
            Routing::Ecmp(_) => self.closed_loop.is_none(),
            Routing::Given(_) => true,
        }
    }

    /// The routing keys of a graph's `[network]`, as TOML. It is empty for plain shortest routes.
    pub(super) fn resolved_routing(&self) -> String {
        let lines = [
            (self.lists_routes(), "\nroutes = \"routes.csv\""),
            (
                self.network.is_multipath() && !self.lists_routes(),
                "\nrouting = \"ecmp\"",
            ),
            (!self.network.hosts_forward(), "\nhosts_forward = false"),
        ];
        lines
            .into_iter()
            .filter_map(|(applies, line)| applies.then_some(line))
            .collect()
    }

    /// Writes `routes.csv`. Routes are listed by pair of hosts if each pair has one, and otherwise
    /// by flow.
    pub(super) fn write_routes(&self, out: impl Write) -> io::Result<()> {
        let network = self.network();
        let mut csv = CsvWriter::new(out);
        let by_pair = self.routes_by_pair();
        csv.texts(if by_pair.is_some() {
            &BY_PAIR
        } else {
            &BY_FLOW
        })
        .end_row()?;
        let mut write = |owner: [&str; 2], route: &[LinkId]| {
            (0..).zip(route).try_for_each(|(hop, &link)| {
                let link = network.link(link);
                let ends = [link.from, link.to].map(|node| network.name(node));
                csv.texts(&owner).whole(hop).texts(&ends).end_row()
            })
        };
        if let Some(routes) = by_pair {
            for ((src, dst), route) in routes {
                write([network.name(src), network.name(dst)], route)?;
            }
        } else {
            for flow in self.flows_by_id() {
                let id = flow.id.to_string();
                for ((way, _), route) in WAYS.into_iter().zip([flow.route(), flow.ack_route()]) {
                    write([&id, way], route)?;
                }
            }
        }
        csv.finish()
    }
}
