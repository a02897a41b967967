//! Networks in GraphML or GML, with the attributes of the Internet Topology Zoo (Knight et al.,
//! 2011): `label`, `Latitude` and `Longitude` on nodes, and `LinkSpeedRaw`, in b/s, on edges.
//!
//! `nodes` names the nodes, `edges` gives each edge a capacity and a delay, and `geography` works
//! out delays from coordinates. This file places the hosts and builds the network.

mod edges;
mod geography;
mod nodes;

use rustc_hash::FxHashMap;

use super::builder::{Builder, LinkSettings, hosts_key};
use super::parallel::{self, Edge, between, listed};
use super::shared::read_node_name;
use crate::error::{Error, Problem, Result, quoted};
use crate::input::graph::{self, Element, Graph};
use crate::input::keys::{Key, Type};
use crate::input::names::node_name;
use crate::input::settings::{Section, Value};
use crate::input::text::Text;
use crate::scenario::inputs::Inputs;
use crate::scenario::limits;
use crate::scenario::network::{Network, Place};
use crate::units::Seconds;

fn keys(example: &str) -> Vec<Key> {
    vec![
        Key::required("file", Type::Text, example, ""),
        Key::optional(
            "capacity",
            Type::Rate,
            "\"1Gbps\"",
            "Of the edges for which the file gives no speed.",
        ),
        Key::optional(
            "delay",
            Type::Time,
            "\"5ms\"",
            "Of the edges with an end that has no coordinates.",
        ),
        Key::optional(
            "access",
            Type::Rate,
            "\"1Mbps\"",
            "Gives every node one host, on a link of this capacity.",
        ),
        hosts_key(),
    ]
}

pub fn graphml_keys() -> Vec<Key> {
    keys("\"zoo.graphml\"")
}

pub fn gml_keys() -> Vec<Key> {
    keys("\"zoo.gml\"")
}

pub fn graphml(section: Section, inputs: &Inputs) -> Result<Network> {
    read(section, inputs, graph::graphml::read)
}

pub fn gml(section: Section, inputs: &Inputs) -> Result<Network> {
    read(section, inputs, graph::gml::read)
}

struct Reader<'a> {
    section: Section<'a>,
    inputs: &'a Inputs<'a>,
    text: &'a Text,
    /// These two are in the order of the file's nodes.
    names: Vec<String>,
    places: Vec<Option<Place>>,
}

fn read(section: Section, inputs: &Inputs, parse: fn(&Text) -> Result<Graph>) -> Result<Network> {
    let text = inputs.open(section.require("file")?)?;
    let file = parse(&text)?;
    let mut reader = Reader {
        section,
        inputs,
        text: &text,
        names: Vec::new(),
        places: Vec::new(),
    };
    let ids = reader.read_nodes(&file.nodes)?;
    let edges = reader.read_edges(&file, &ids)?;
    let edges = reader.fill_in_edges(&edges)?;
    reader.build(&edges)
}

impl Reader<'_> {
    fn error(&self, position: usize, problem: Problem) -> Error {
        problem.at(&self.text.name, self.text.line_at(position))
    }

    /// Warns that `what` applies to these nodes or edges, if there are any.
    fn warn(&self, things: &[String], what: &str) {
        if !things.is_empty() {
            self.inputs.warn(format!(
                "In {}, {what}: {}.",
                self.text.name,
                listed(things)
            ));
        }
    }

    fn between(&self, [a, b]: [usize; 2]) -> String {
        between(&self.names[a], &self.names[b])
    }

    /// The nodes that get a host: those that `hosts` lists, or else all.
    fn sites(&self) -> Result<Vec<usize>> {
        let Some(list) = self.section.get("hosts") else {
            return Ok((0..self.names.len()).collect());
        };
        let mut unlisted: FxHashMap<&str, usize> =
            self.names.iter().map(String::as_str).zip(0..).collect();
        let site = |item: Value| {
            let name = read_node_name(item)?;
            let found = unlisted
                .remove(&*node_name(&name))
                .or_else(|| unlisted.remove(&*format!("r{name}")));
            found.ok_or_else(|| {
                item.error(
                    format!(
                        "{} is no node of the graph, or is listed twice",
                        quoted(&name)
                    ),
                    "list nodes by their labels, each once",
                )
            })
        };
        list.items()?.into_iter().map(site).collect()
    }

    fn build(&self, edges: &[Edge]) -> Result<Network> {
        let in_file = |problem: Problem| problem.in_file(&self.text.name);
        let disconnected = |cause: String| {
            in_file(Problem::new(
                format!("the graph is disconnected: {cause}"),
                "add edges, or list the nodes of one part as `hosts = [\"a\", \"b\"]` in [network]",
            ))
        };
        let access = self
            .section
            .optional("access", |value| value.checked(limits::capacity))?;
        let mut graph = Builder::default();
        parallel::add(
            &mut graph,
            edges,
            |node| self.names[node].clone(),
            &self.text.name,
            self.inputs,
        )
        .map_err(in_file)?;
        let sites = self.sites()?;
        let mut hosts = Vec::new();
        for (number, &site) in sites.iter().enumerate() {
            let name = &self.names[site];
            let mut host = graph
                .known(name)
                .ok_or_else(|| disconnected(format!("{} has no edge", quoted(name))))?;
            if let Some(capacity) = access {
                let wire = LinkSettings::new(capacity, Seconds(0.0), edges[0].wire.queue);
                graph
                    .both_ways(&number.to_string(), name, wire)
                    .map_err(in_file)?;
                host = graph.node(&number.to_string()).map_err(in_file)?;
            }
            hosts.push(host);
        }
        let placed = self.names.iter().zip(&self.places);
        let places = placed
            .filter_map(|(name, place)| graph.known(name).zip(*place))
            .collect();
        let network = graph.finish(hosts, self.section)?.with_places(places);
        match network.first_unreachable_host() {
            Some(host) => Err(disconnected(format!(
                "there is no route both ways from {}",
                self.between([sites[0], sites[host]])
            ))),
            None => Ok(network),
        }
    }
}

fn number(element: &Element, name: &str) -> Result<Option<f64>, Problem> {
    let parse = |text: &str| {
        text.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| {
                Problem::new(
                    format!("{} is not a number", quoted(text)),
                    "write one with a decimal point and no unit",
                )
                .about(name)
            })
    };
    element.get(name).map(parse).transpose()
}
