//! The `[network]` table of a star: hosts in groups, or from a file.

use rand::RngExt;
use rustc_hash::FxHashSet;

use super::limits::{self, MAX_NODES};
use super::network::{Network, StarHost};
use super::random::{Purpose, stream};
use super::topology::{Context, draw_delay, read_delay, read_queue};
use crate::error::{Problem, Result, quoted};
use crate::input::quantity::Fraction;
use crate::input::records::checked_name;
use crate::input::settings::{Section, Value};
use crate::input::table::{Table, required};
use crate::input::text::Text;
use crate::units::{BitRate, Seconds, Seed};

pub(super) fn read(section: Section, &Context { files, seed }: &Context) -> Result<Network> {
    section.allow(&["kind", "delay", "delay_spread", "queue", "hosts", "nodes"])?;
    let (delay, queue) = (read_delay(section)?, read_queue(section)?);
    let source = section.either("hosts", "nodes")?;
    let mut hosts = match source.key {
        "hosts" => from_groups(source, delay, seed)?,
        _ => from_table(&files.open(source)?, delay)?,
    };
    if hosts.len() < 2 {
        return Err(source.error("a network needs at least two hosts", "add a host"));
    }
    if let Some(value) = section.get("delay_spread") {
        let (spread, mut random) = (value.checked(limits::time)?, stream(seed, Purpose::Topology));
        for host in &mut hosts {
            host.delay =
                draw_delay(host.delay, spread, &mut random).map_err(|problem| value.place(problem))?;
        }
    }
    Ok(Network::star(hosts, queue))
}

/// Hosts that are alike, and their share of a group.
struct Class {
    share: f64,
    up: BitRate,
    down: BitRate,
    delay: Seconds,
}

impl Class {
    fn read(section: Section, share: f64, delay: Seconds) -> Result<Self> {
        Ok(Self {
            share,
            up: section.require("up", "\"10Mbps\"")?.checked(limits::capacity)?,
            down: section.require("down", "\"10Mbps\"")?.checked(limits::capacity)?,
            delay: section.or("delay", delay, |value| value.checked(limits::time))?,
        })
    }
}

fn from_groups(groups: Value, delay: Seconds, seed: Seed) -> Result<Vec<StarHost>> {
    let mut random = stream(seed, Purpose::Capacities);
    let mut hosts = Vec::new();
    for group in groups.items()? {
        let group = group.section()?;
        let classes = match group.get("mix") {
            Some(mix) => {
                group.allow(&["count", "mix", "delay"])?;
                read_mix(mix, group.or("delay", delay, |value| value.checked(limits::time))?)?
            }
            None => vec![Class::read(group.allow(&["count", "up", "down", "delay", "mix"])?, 1.0, delay)?],
        };
        let count = group.or("count", 1, |value| value.count(MAX_NODES))?;
        if hosts.len() + count > MAX_NODES {
            return Err(group.error(too_many_hosts()));
        }
        for _ in 0..count {
            let mut left = random.random::<f64>();
            let drawn = classes.iter().find(|class| {
                left -= class.share;
                left < 0.0
            });
            let Class { up, down, delay, .. } = *drawn.unwrap_or(&classes[classes.len() - 1]);
            hosts.push(StarHost { name: hosts.len().to_string(), up, down, delay });
        }
    }
    Ok(hosts)
}

fn read_mix(mix: Value, delay: Seconds) -> Result<Vec<Class>> {
    let read = |item: Value| {
        let section = item.section()?.allow(&["share", "up", "down", "delay"])?;
        Class::read(section, section.require("share", "\"50%\"")?.quantity::<Fraction>()?.0, delay)
    };
    let classes = mix.items()?.into_iter().map(read).collect::<Result<Vec<_>>>()?;
    let total: f64 = classes.iter().map(|class| class.share).sum();
    if (total - 1.0).abs() > 1e-6 {
        return Err(
            mix.error(format!("the shares add up to {:.4}%", 100.0 * total), "make them add up to 100%")
        );
    }
    Ok(classes)
}

fn from_table(text: &Text, default_delay: Seconds) -> Result<Vec<StarHost>> {
    let table = Table::open(text, &["node", "up_bps", "down_bps"], "node,up_bps,down_bps,delay_s")?;
    let (node, up, down) = (table.column("node")?, table.column("up_bps")?, table.column("down_bps")?);
    let delay = table.column_with_default("delay_s")?;
    let (mut hosts, mut seen) = (Vec::new(), FxHashSet::default());
    table.for_each_row(|row| {
        let name = checked_name(required(row.text(node), "node")?)?.into_owned();
        if !seen.insert(name.clone()) {
            return Err(Problem::new(format!("duplicate node {}", quoted(&name)), "give each host one row"));
        }
        if hosts.len() == MAX_NODES {
            return Err(too_many_hosts());
        }
        let capacity = |column, name| {
            limits::capacity(BitRate(required(row.real(column, name)?, name)?))
                .map_err(|problem| problem.about(name))
        };
        let delay = row.real(delay, "delay_s")?.map_or(default_delay, Seconds);
        let delay = limits::time(delay).map_err(|problem| problem.about("delay_s"))?;
        hosts.push(StarHost { name, up: capacity(up, "up_bps")?, down: capacity(down, "down_bps")?, delay });
        Ok(())
    })?;
    if hosts.is_empty() {
        return Err(table.header_error(Problem::new("the file lists no hosts", "add a row for each host")));
    }
    Ok(hosts)
}

fn too_many_hosts() -> Problem {
    Problem::new(format!("the network has more than {MAX_NODES} hosts"), "use fewer hosts")
}
