//! GT-ITM's `.alt` files: vertices, then each edge once as `from to length`. They give no
//! capacities, and their lengths have no unit.

use rustc_hash::FxHashMap;

use super::builder::{Builder, LinkSettings, hosts_key};
use super::shared::read_queue;
use crate::error::{Problem, Result, count};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::inputs::Inputs;
use crate::scenario::limits;
use crate::scenario::network::Network;

const LAYOUT: &str = "give a whole `.alt` file, as GT-ITM's sgb2alt writes it";

pub fn keys() -> Vec<Key> {
    vec![
        Key::required(
            "file",
            Type::Text,
            "\"ts100-0.alt\"",
            "A graph as GT-ITM's sgb2alt writes it.",
        ),
        Key::required("capacity", Type::Rate, "\"10Mbps\"", "Of each link."),
        Key::optional(
            "transit_capacity",
            Type::Rate,
            "\"1Gbps\"",
            "Between two transit nodes.",
        ),
        Key::required(
            "length_unit",
            Type::Time,
            "\"1ms\"",
            "The delay of an edge of length 1.",
        ),
        hosts_key(),
    ]
}

pub fn read(section: Section, inputs: &Inputs) -> Result<Network> {
    let text = inputs.open(section.require("file")?)?;
    let capacity = section.require("capacity")?.checked(limits::capacity)?;
    let transit_capacity = section.or("transit_capacity", capacity, |value| {
        value.checked(limits::capacity)
    })?;
    let unit = section.require("length_unit")?.checked(limits::time)?;
    let queue = read_queue(section)?;

    let mut graph = Builder::default();
    let mut is_transit = FxHashMap::default();
    let mut counts = None;
    let mut part = "";
    let mut lengths = FxHashMap::default();
    let mut repeats = 0;
    let mut take = |words: &[_]| match (part, words) {
        (_, []) => Ok(()),
        (_, [heading @ ("GRAPH" | "VERTICES" | "EDGES"), ..]) => {
            part = *heading;
            Ok(())
        }
        ("GRAPH", [nodes, arcs, ..]) => {
            counts = str::parse::<usize>(nodes)
                .ok()
                .zip(str::parse::<usize>(arcs).ok());
            Ok(())
        }
        ("VERTICES", [index, name, ..]) => {
            is_transit.insert(*index, name.starts_with("T:"));
            Ok(())
        }
        ("EDGES", [from, to, length, ..]) => {
            let ends = is_transit.get(from).zip(is_transit.get(to));
            let ends = ends.ok_or_else(|| {
                Problem::new("the edge names a vertex that is not listed", LAYOUT)
            })?;
            let length = length
                .parse::<f64>()
                .map_err(|_| Problem::new("the length is not a number", LAYOUT))?;
            match lengths.insert((*from.min(to), *from.max(to)), length) {
                None => {}
                Some(earlier) if earlier == length => {
                    repeats += 1;
                    return Ok(());
                }
                Some(earlier) => {
                    let cause = format!(
                        "the edge is listed again, with length {length} instead of {earlier}"
                    );
                    return Err(Problem::new(cause, "remove one of the two lines"));
                }
            }
            let capacity = if ends == (&true, &true) {
                transit_capacity
            } else {
                capacity
            };
            graph.both_ways(
                from,
                to,
                LinkSettings::new(capacity, limits::time(unit * length)?, queue),
            )
        }
        _ => Err(Problem::new(
            "the line is not part of a GT-ITM graph",
            LAYOUT,
        )),
    };
    for (number, line) in (1..).zip(text.content.lines()) {
        take(&line.split_whitespace().take(3).collect::<Vec<&str>>())
            .map_err(|problem| problem.at(&text.name, number))?;
    }
    // The header counts arcs, two for each edge. It may or may not count the repeated ones.
    let arcs = [graph.links.len(), graph.links.len() + 2 * repeats];
    if !arcs
        .iter()
        .any(|&arcs| counts == Some((is_transit.len(), arcs)))
    {
        let cause = format!(
            "the header does not announce the {} vertices and {} arcs found",
            is_transit.len(),
            graph.links.len()
        );
        return Err(Problem::new(cause, LAYOUT).at(&text.name, 2));
    }
    if repeats > 0 {
        inputs.note(format!(
            "{}: an edge that is listed twice is one link. Skipped: {}.",
            text.name,
            count(repeats, "repeated line")
        ));
    }
    graph.finish_listed(section)
}
