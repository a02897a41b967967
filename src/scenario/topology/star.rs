//! The `[network]` table of a star: hosts in groups, or from a file.

use rand::Rng;
use rustc_hash::FxHashMap;

use super::guests::{self, Guest};
use super::shared::{delay_keys, draw_delay, read_delay, read_queue};
use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::names::{checked_name, node_name};
use crate::input::quantity::Fraction;
use crate::input::settings::{Section, Value};
use crate::input::table::{Table, required};
use crate::input::text::Text;
use crate::scenario::distribution::{Distribution, Unit};
use crate::scenario::inputs::Inputs;
use crate::scenario::limits::{self, MAX_NODES};
use crate::scenario::network::{Network, StarHost};
use crate::scenario::random::{Purpose, by_share, stream};
use crate::units::{BitRate, Seconds, Seed};

pub fn keys() -> Vec<Key> {
    let group = Type::AnyOf(vec![
        Type::Table(group_keys(false)),
        Type::Table(group_keys(true)),
    ]);
    let example = "[{ count = 8, up = \"10Mbps\", down = \"10Mbps\" }]";
    let own = vec![
        Key::optional("hosts", group.list(), example, "Groups of hosts."),
        Key::optional(
            "nodes",
            Type::Text,
            "\"nodes.csv\"",
            "A table node,up_bps,down_bps[,delay_s][,guest_of].",
        ),
    ];
    [own, delay_keys()].concat()
}

fn count_key() -> Key {
    Key::optional("count", Type::COUNT, "4", "")
}

fn delay_key() -> Key {
    Key::optional("delay", Unit::Time.drawn(), "\"5ms\"", "")
}

/// The keys that [`Class::read`] needs, and some more.
fn class_keys(more: &[Key]) -> Vec<Key> {
    let down = Type::AnyOf(vec![Unit::Rate.drawn(), Type::Word(vec!["up"])]);
    let own = [
        Key::required("up", Unit::Rate.drawn(), "\"10Mbps\"", ""),
        Key::required("down", down, "\"10Mbps\"", ""),
    ];
    [&own, more].concat()
}

fn mix_keys() -> Vec<Key> {
    class_keys(&[
        Key::required("share", Type::Fraction, "\"100%\"", ""),
        delay_key(),
    ])
}

fn group_keys(has_mix: bool) -> Vec<Key> {
    let mix = "[{ share = 1, up = \"10Mbps\", down = \"up\" }]";
    let mix = Key::optional(
        "mix",
        Type::Table(mix_keys()).list(),
        mix,
        "Classes that each host draws from.",
    );
    let guests = Type::Table(class_keys(&[count_key()])).list();
    let example = "[{ up = \"5Mbps\", down = \"5Mbps\" }]";
    let guests = Key::optional(
        "guests",
        guests,
        example,
        "Guests on each host, under its link.",
    );
    match has_mix {
        true => vec![
            Key {
                is_required: true,
                ..mix
            },
            count_key(),
            delay_key(),
            guests,
        ],
        false => class_keys(&[count_key(), delay_key(), guests]),
    }
}

pub fn read(section: Section, inputs: &Inputs) -> Result<Network> {
    let delay = read_delay(section)?;
    let queue = read_queue(section)?;
    let source = section.either("hosts", "nodes")?;
    let (mut hosts, guests) = match source.key {
        "hosts" => from_groups(source, delay, inputs.seed)?,
        _ => from_table(&inputs.open(source)?, delay, inputs)?,
    };
    if hosts.len() + guests.len() < 2 {
        return Err(source.error("a network needs at least two hosts", "add a host"));
    }
    if let Some(value) = section.get("delay_spread") {
        let spread = value.checked(limits::time)?;
        let mut random = stream(inputs.seed, Purpose::Topology);
        for host in &mut hosts {
            host.delay = draw_delay(host.delay, spread, &mut random)
                .map_err(|problem| value.place(problem))?;
        }
    }
    if guests.is_empty() {
        Ok(Network::star(hosts, queue))
    } else {
        guests::network(&hosts, &guests, queue, section)
    }
}

/// One class of hosts in a group: the distributions of their links, and their share of the group.
struct Class {
    share: f64,
    up: Distribution,
    /// `None` if each host's downlink equals its drawn uplink.
    down: Option<Distribution>,
    delay: Distribution,
}

impl Class {
    fn read(section: Section, share: f64, delay: Distribution) -> Result<Self> {
        let down = section.require("down")?;
        Ok(Self {
            share,
            up: Distribution::read(section.require("up")?, Unit::Rate)?,
            down: (down.string().ok() != Some("up"))
                .then(|| Distribution::read(down, Unit::Rate))
                .transpose()?,
            delay: section.or("delay", delay, |value| {
                Distribution::read(value, Unit::Time)
            })?,
        })
    }

    fn draw(&self, name: String, random: &mut impl Rng) -> Result<StarHost, Problem> {
        let up = limits::capacity(BitRate(self.up.draw(random)))?;
        let down = self
            .down
            .map_or(Ok(up), |down| limits::capacity(BitRate(down.draw(random))))?;
        Ok(StarHost {
            name,
            up,
            down,
            delay: limits::time(Seconds(self.delay.draw(random)))?,
        })
    }
}

fn from_groups(groups: Value, delay: Seconds, seed: Seed) -> Result<(Vec<StarHost>, Vec<Guest>)> {
    let mut random = stream(seed, Purpose::Capacities);
    let delay = Distribution::fixed(delay.0, Unit::Time);
    let mut hosts = Vec::new();
    let mut guests = Vec::new();
    let count = |group: Section| group.or("count", 1, |value| value.count(MAX_NODES));
    for group in groups.items()? {
        let group = group.section()?;
        group.declared(&group_keys(group.get("mix").is_some()))?;
        let classes = match group.get("mix") {
            Some(mix) => read_mix(
                mix,
                group.or("delay", delay, |value| {
                    Distribution::read(value, Unit::Time)
                })?,
            )?,
            None => vec![Class::read(group, 1.0, delay)?],
        };
        let read_guests = |item: Value| {
            let section = item.section()?.declared(&class_keys(&[count_key()]))?;
            Ok((count(section)?, Class::read(section, 1.0, delay)?))
        };
        let guest_groups: Vec<(usize, Class)> = group.or("guests", Vec::new(), |list| {
            list.items()?.into_iter().map(read_guests).collect()
        })?;
        let each = 1 + guest_groups.iter().map(|(count, _)| count).sum::<usize>();
        if hosts.len() + guests.len() + count(group)?.saturating_mul(each) > MAX_NODES {
            return Err(group.error(too_many_hosts()));
        }
        for _ in 0..count(group)? {
            let drawn = by_share(&classes, |class| class.share, &mut random);
            let host = hosts.len();
            let place = |problem| group.error(problem);
            hosts.push(
                drawn
                    .unwrap_or(&classes[classes.len() - 1])
                    .draw(host.to_string(), &mut random)
                    .map_err(place)?,
            );
            for (index, class) in guest_groups
                .iter()
                .flat_map(|(count, class)| std::iter::repeat_n(class, *count))
                .enumerate()
            {
                guests.push((
                    class
                        .draw(format!("{host}g{index}"), &mut random)
                        .map_err(place)?,
                    host,
                ));
            }
        }
    }
    Ok((hosts, guests))
}

fn read_mix(mix: Value, delay: Distribution) -> Result<Vec<Class>> {
    let read = |item: Value| {
        let section = item.section()?.declared(&mix_keys())?;
        Class::read(
            section,
            section.require("share")?.quantity::<Fraction>()?.0,
            delay,
        )
    };
    let classes = mix
        .items()?
        .into_iter()
        .map(read)
        .collect::<Result<Vec<_>>>()?;
    let total: f64 = classes.iter().map(|class| class.share).sum();
    if (total - 1.0).abs() > 1e-6 {
        return Err(mix.error(
            format!("the shares add up to {:.4}%", 100.0 * total),
            "make them add up to 100%",
        ));
    }
    Ok(classes)
}

fn from_table(
    text: &Text,
    default_delay: Seconds,
    inputs: &Inputs,
) -> Result<(Vec<StarHost>, Vec<Guest>)> {
    let table = Table::open(
        text,
        &["node", "up_bps", "down_bps"],
        "node,up_bps,down_bps,delay_s",
    )?;
    let node = table.column("node")?;
    let up = table.column("up_bps")?;
    let down = table.column("down_bps")?;
    let delay = table.column_with_default("delay_s")?;
    if !delay.is_present() {
        table.refuse_columns(
            &["latency", "rtt"],
            "name it `delay_s`, with each access link's one-way delay in seconds",
        )?;
    }
    table.refuse_columns(
        &["queue", "buffer"],
        "set one `queue` in `[network]`, or one for each link of a graph",
    )?;
    let host = table.column("guest_of")?;
    inputs.check_unread_columns(&table)?;
    let mut hosts = Vec::new();
    let mut guests = Vec::new();
    // Every name so far. A host has its index, and a guest has `None`.
    let mut seen = FxHashMap::default();
    table.for_each_row(|row| {
        let name = checked_name(required(row.text(node), "node")?)?.into_owned();
        if seen
            .insert(
                name.clone(),
                row.text(host).is_none().then_some(hosts.len()),
            )
            .is_some()
        {
            return Err(Problem::new(
                format!("duplicate node {}", quoted(&name)),
                "give each host one row",
            ));
        }
        if seen.len() > MAX_NODES {
            return Err(too_many_hosts());
        }
        let capacity = |column, name| {
            limits::capacity(BitRate(required(row.real(column, name)?, name)?))
                .map_err(|problem| problem.about(name))
        };
        let delay = row.real(delay, "delay_s")?.map_or(default_delay, Seconds);
        let delay = limits::time(delay).map_err(|problem| problem.about("delay_s"))?;
        let node = StarHost {
            name,
            up: capacity(up, "up_bps")?,
            down: capacity(down, "down_bps")?,
            delay,
        };
        match row
            .text(host)
            .map(|host| (host, seen.get(&*node_name(host)).copied().flatten()))
        {
            None => hosts.push(node),
            Some((_, Some(index))) => guests.push((node, index)),
            Some((host, None)) => {
                return Err(Problem::new(
                    format!("guest_of: {} is no host", quoted(host)),
                    "name a host of an earlier row, and not a guest",
                ));
            }
        }
        Ok(())
    })?;
    if hosts.is_empty() {
        return Err(table.header_error(Problem::new(
            "the file lists no hosts",
            "add a row for each host",
        )));
    }
    Ok((hosts, guests))
}

fn too_many_hosts() -> Problem {
    Problem::new(
        format!("the network has more than {MAX_NODES} hosts"),
        "use fewer hosts",
    )
}
