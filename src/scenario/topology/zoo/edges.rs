//! Reads the edges, and fills in the speeds and delays that the file lacks.
//!
//! A missing value comes from the scenario's `capacity` or `delay`, or else is the median of the
//! other edges. A warning names each such edge.

use rustc_hash::FxHashMap;

use super::geography::delay_between;
use super::{Reader, number};
use crate::error::{Problem, Result, quoted};
use crate::input::graph::{Element, Graph};
use crate::scenario::limits;
use crate::scenario::topology::builder::LinkSettings;
use crate::scenario::topology::parallel::Edge;
use crate::scenario::topology::shared::read_queue;
use crate::units::{BitRate, Seconds};

/// An edge as the file gives it.
pub(super) struct RawEdge {
    position: usize,
    ends: [usize; 2],
    is_directed: bool,
    speed: Option<f64>,
    delay: Option<f64>,
}

/// The words and unit with which to warn of a missing speed or delay.
struct MissingValue {
    what: &'static str,
    key: &'static str,
    example: &'static str,
    unit: &'static str,
    per_unit: f64,
}

const NO_SPEED: MissingValue = MissingValue {
    what: "have no speed (LinkSpeedRaw)",
    key: "capacity",
    example: "10Gbps",
    unit: "Mb/s",
    per_unit: 1e6,
};
const NO_PLACE: MissingValue = MissingValue {
    what: "have an end with no coordinates",
    key: "delay",
    example: "5ms",
    unit: "ms",
    per_unit: 1e-3,
};

impl Reader<'_> {
    pub(super) fn read_edges(
        &self,
        file: &Graph,
        ids: &FxHashMap<&str, usize>,
    ) -> Result<Vec<RawEdge>> {
        let read = |edge: &Element| {
            let end = |key| {
                let id = edge.get(key).ok_or_else(|| {
                    Problem::new(
                        format!("the edge has no `{key}`"),
                        "give it the id of a node",
                    )
                })?;
                ids.get(id).copied().ok_or_else(|| {
                    Problem::new(
                        format!("no node has the id {}", quoted(id)),
                        "add that node, or correct the edge",
                    )
                    .about(key)
                })
            };
            let ends = [end("source")?, end("target")?];
            let speed = number(edge, "LinkSpeedRaw")?
                .map(|speed| limits::capacity(BitRate(speed)))
                .transpose()?;
            let places = self.places[ends[0]].zip(self.places[ends[1]]);
            Ok(RawEdge {
                position: edge.position,
                ends,
                is_directed: edge
                    .get("directed")
                    .map_or(file.is_directed, |flag| ["true", "1"].contains(&flag)),
                speed: speed.map(|speed| speed.0),
                delay: places.map(|(a, b)| delay_between(a, b).0),
            })
        };
        let edges = file
            .edges
            .iter()
            .map(|edge| read(edge).map_err(|problem| self.error(edge.position, problem)));
        let edges = edges.collect::<Result<Vec<_>>>()?;
        let (loops, edges): (Vec<_>, Vec<_>) = edges
            .into_iter()
            .partition(|edge| edge.ends[0] == edge.ends[1]);
        let loops: Vec<String> = loops
            .iter()
            .map(|edge| quoted(&self.names[edge.ends[0]]))
            .collect();
        self.warn(&loops, "edges from a node to itself are left out");
        if edges.is_empty() {
            return Err(self.error(
                0,
                Problem::new(
                    "the graph has no edges",
                    "give a graph that joins its nodes",
                ),
            ));
        }
        Ok(edges)
    }

    /// The value for edges that have none: the scenario's, or else the median of the other edges.
    /// It also warns of those edges.
    fn default_for_missing(
        &self,
        edges: &[RawEdge],
        of: fn(&RawEdge) -> Option<f64>,
        given: Option<f64>,
        missing: &MissingValue,
    ) -> Result<f64> {
        let mut known: Vec<f64> = edges.iter().filter_map(of).collect();
        known.sort_by(f64::total_cmp);
        let MissingValue {
            what,
            key,
            example,
            unit,
            per_unit,
        } = *missing;
        let value = given
            .or(known.get(known.len() / 2).copied())
            .ok_or_else(|| {
                let problem = Problem::new(
                    format!("all edges {what}"),
                    format!("add `{key} = \"{example}\"` to [network]"),
                );
                self.error(edges[0].position, problem)
            })?;
        let source = match given {
            Some(_) => format!("from `{key}`"),
            None => format!("the median of the others (`{key}` sets another)"),
        };
        let lacking = edges.iter().filter(|edge| of(edge).is_none());
        let lacking: Vec<String> = lacking.map(|edge| self.between(edge.ends)).collect();
        let shown = (value / per_unit * 1e6).round() / 1e6;
        let count = lacking.len();
        self.warn(
            &lacking,
            &format!(
                "{count} of {} edges {what}, and are assumed to have {shown} {unit}, {source}",
                edges.len()
            ),
        );
        if given.is_some() && count == 0 {
            self.inputs.warn(format!(
                "`{key}` has no effect, as no edges in {} {what}.",
                self.text.name
            ));
        }
        Ok(value)
    }

    pub(super) fn fill_in_edges(&self, edges: &[RawEdge]) -> Result<Vec<Edge>> {
        let capacity = self
            .section
            .optional("capacity", |value| value.checked(limits::capacity))?;
        let capacity = self.default_for_missing(
            edges,
            |edge| edge.speed,
            capacity.map(|rate| rate.0),
            &NO_SPEED,
        )?;
        let delay = self
            .section
            .optional("delay", |value| value.checked(limits::time))?;
        let delay = self.default_for_missing(
            edges,
            |edge| edge.delay,
            delay.map(|time| time.0),
            &NO_PLACE,
        )?;
        let without_delay = edges.iter().filter(|edge| edge.delay == Some(0.0));
        let without_delay: Vec<String> =
            without_delay.map(|edge| self.between(edge.ends)).collect();
        self.warn(
            &without_delay,
            "edges whose ends are at the same place have no delay",
        );
        let queue = read_queue(self.section)?;
        let complete = |edge: &RawEdge| Edge {
            ends: edge.ends,
            wire: LinkSettings::new(
                BitRate(edge.speed.unwrap_or(capacity)),
                Seconds(edge.delay.unwrap_or(delay)),
                queue,
            ),
            is_directed: edge.is_directed,
        };
        Ok(edges.iter().map(complete).collect())
    }
}
