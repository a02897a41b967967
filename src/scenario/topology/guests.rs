//! Multihoming (Silvestre and Monnet, Figure 3): a star whose hosts may carry guests.
//!
//! A guest has its own link to its host, with no delay. So its rate is limited both by that link
//! and by the host's.

use super::builder::{Builder, LinkSettings};
use crate::error::{Problem, Result};
use crate::input::settings::Section;
use crate::scenario::network::{Network, StarHost, hub_name};
use crate::units::Seconds;

/// A guest, and the index of its host.
pub(super) type Guest = (StarHost, usize);

/// A host that has guests only forwards; its guests take its place among the network's hosts.
pub(super) fn network(
    hosts: &[StarHost],
    guests: &[Guest],
    queue: u32,
    section: Section,
) -> Result<Network> {
    let hub = hub_name(hosts.iter().chain(guests.iter().map(|(guest, _)| guest)));
    let mut own_guests = vec![Vec::new(); hosts.len()];
    guests
        .iter()
        .for_each(|(guest, host)| own_guests[*host].push(guest));
    let mut graph = Builder::default();
    let mut ends = Vec::new();
    let mut attach = |node: &StarHost, to: &str, delay, is_end: bool| -> Result<(), Problem> {
        graph.link(&node.name, to, LinkSettings::new(node.up, delay, queue))?;
        graph.link(to, &node.name, LinkSettings::new(node.down, delay, queue))?;
        ends.extend(Some(graph.node(&node.name)?).filter(|_| is_end));
        Ok(())
    };
    let attached = hosts.iter().zip(own_guests).try_for_each(|(host, guests)| {
        attach(host, &hub, host.delay, guests.is_empty())?;
        guests
            .iter()
            .try_for_each(|guest| attach(guest, &host.name, Seconds(0.0), true))
    });
    attached.map_err(|problem| section.error(problem))?;
    graph.finish(ends, section)
}
