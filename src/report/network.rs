//! Draws the network with each link's utilisation. A network too large to draw gets a CCDF of
//! utilisation instead.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::{LinkReport, LinkRow};
use crate::compare::sorted;
use crate::plot::diagram::{self, Edge, Node};
use crate::plot::{Axis, Chart, Series, Stroke, cumulative};

const MOST_NODES: usize = 150;
/// The most layers of switches in a Clos network.
const MOST_LAYERS: usize = 3;

/// The first seed's links.
fn links(report: &LinkReport) -> impl Iterator<Item = &LinkRow> + Clone {
    report
        .links
        .iter()
        .take_while(|link| link.seed == report.links[0].seed)
}

/// A drawing of the whole network if it is small, or else of its routers alone. `None` if even
/// those are too many.
pub(super) fn drawing(report: &LinkReport) -> Option<String> {
    let layers = clos_layers(report);
    let between_routers = links(report).filter(|link| link.ends_are_hosts == [false; 2]);
    draw(links(report), report, layers.as_ref())
        .or_else(|| draw(between_routers, report, layers.as_ref()))
}

type Layers<'a> = FxHashMap<&'a str, usize>;

/// Each node's layer, which is its number of hops from the nearest host. `None` unless it is a Clos
/// network: it has two or three layers of switches, every link joins neighbouring layers, and it
/// has more links than a tree.
fn clos_layers(report: &LinkReport) -> Option<Layers<'_>> {
    let from_hosts = links(report).filter(|link| link.ends_are_hosts[0]);
    let mut layers: Layers = from_hosts.map(|link| (link.from.as_str(), 0)).collect();
    for layer in 0..MOST_LAYERS {
        for link in links(report) {
            if layers.get(link.from.as_str()) == Some(&layer) {
                layers.entry(&link.to).or_insert(layer + 1);
            }
        }
    }
    let joins_neighbours = |link: &LinkRow| {
        let ends = layers
            .get(link.from.as_str())
            .zip(layers.get(link.to.as_str()));
        ends.is_some_and(|(from, to)| from.abs_diff(*to) == 1)
    };
    let is_clos = links(report).all(joins_neighbours)
        && layers.values().any(|&layer| layer > 1)
        && links(report).count() >= 2 * layers.len();
    is_clos.then_some(layers)
}

fn draw<'a>(
    links: impl Iterator<Item = &'a LinkRow>,
    report: &LinkReport,
    layers: Option<&Layers>,
) -> Option<String> {
    let mut nodes = Vec::<Node>::new();
    let mut edges = BTreeMap::new();
    for link in links {
        let ends = [
            (&link.from, link.ends_are_hosts[0]),
            (&link.to, link.ends_are_hosts[1]),
        ];
        let mut ends = ends.map(|(name, is_host)| {
            let known = nodes.iter().position(|node| node.name == *name);
            known.unwrap_or_else(|| {
                let place = report.places.get(name);
                nodes.push(Node {
                    name: name.clone(),
                    is_host,
                    place: place.map(|place| (place.longitude, place.latitude)),
                });
                nodes.len() - 1
            })
        });
        if nodes.len() > MOST_NODES {
            return None;
        }
        ends.sort_unstable();
        let edge = edges.entry(ends).or_insert(Edge {
            ends,
            utilisation: 0.0,
            has_drops: false,
        });
        edge.utilisation = edge.utilisation.max(link.utilisation);
        edge.has_drops |= link.drops > 0;
    }
    let layers: Option<Vec<usize>> = layers.map(|layers| {
        nodes
            .iter()
            .map(|node| layers[node.name.as_str()])
            .collect()
    });
    (!edges.is_empty() && edges.len() <= 10 * MOST_NODES).then(|| {
        diagram::svg(
            &nodes,
            &edges.into_values().collect::<Vec<_>>(),
            layers.as_deref(),
        )
    })
}

/// The distribution of utilisation over access links and over core links, for a large network.
pub(super) fn summary(report: &LinkReport) -> Option<Chart> {
    links(report).nth(2 * MOST_NODES - 2)?;
    let x = Axis::linear("utilisation (%)", [0.0, 100.0]);
    let mut chart = Chart::new(
        x,
        Axis::linear("share of links that are busier", [0.0, 1.0]),
    );
    for (index, (name, is_access)) in [("access", true), ("core", false)].into_iter().enumerate() {
        let own = links(report).filter(|link| link.ends_are_hosts.contains(&true) == is_access);
        let dropping = own.clone().filter(|link| link.drops > 0).count();
        let used = sorted(own.map(|link| 100.0 * link.utilisation));
        let steps = cumulative(&used).map(|(percent, share)| (percent, 1.0 - share));
        if !used.is_empty() {
            chart.add(
                Series::line(
                    &format!("{name}: {dropping} of {} drop", used.len()),
                    Stroke::Model(index),
                ),
                steps,
            );
        }
    }
    Some(chart)
}
