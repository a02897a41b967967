//! Generated graphs: the dumbbell, the parking lot, and a random transit-stub network in the style
//! of GT-ITM.
//!
//! Routers are named `r0`, `r1` and so on. Hosts count from 0, and each has its own access link.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::builder::{Builder, LinkSettings};
use super::shared::{delay_keys, draw_delay, read_delay, read_queue};
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::inputs::Inputs;
use crate::scenario::limits::{self, MAX_NODES};
use crate::scenario::network::Network;
use crate::scenario::random::{Purpose, stream};
use crate::units::{NodeId, Seconds};

const DEFAULT_CORE_DELAY: Seconds = Seconds(0.01);
const DEFAULT_STUB_DELAY: Seconds = Seconds(0.002);

/// A generator's own keys, and those that all of them have.
fn with_common_keys(own: &[Key]) -> Vec<Key> {
    let common = [
        Key::required(
            "access",
            Type::Rate,
            "\"10Mbps\"",
            "The capacity of access links.",
        ),
        Key::required(
            "core",
            Type::Rate,
            "\"100Mbps\"",
            "The capacity of all other links.",
        ),
        Key::optional("core_delay", Type::Time, "\"5ms\"", "Between routers."),
    ];
    [own, &common, &delay_keys()].concat()
}

fn count_key(name: &'static str, about: &'static str) -> Key {
    Key::required(name, Type::COUNT, "4", about)
}

struct Generator<'a> {
    section: Section<'a>,
    graph: Builder,
    random: ChaCha8Rng,
    access: LinkSettings,
    delay_spread: Seconds,
    core: LinkSettings,
    hosts: Vec<NodeId>,
}

impl<'a> Generator<'a> {
    fn new(section: Section<'a>, inputs: &Inputs) -> Result<Self> {
        let capacity = |key| section.require(key)?.checked(limits::capacity);
        let time = |key, default| section.or(key, default, |value| value.checked(limits::time));
        let queue = read_queue(section)?;
        Ok(Self {
            section,
            graph: Builder::default(),
            random: stream(inputs.seed, Purpose::Topology),
            access: LinkSettings::new(capacity("access")?, read_delay(section)?, queue),
            delay_spread: time("delay_spread", Seconds(0.0))?,
            core: LinkSettings::new(
                capacity("core")?,
                time("core_delay", DEFAULT_CORE_DELAY)?,
                queue,
            ),
            hosts: Vec::new(),
        })
    }

    fn count(&self, key: &'a str) -> Result<usize> {
        self.section.require(key)?.count(MAX_NODES)
    }

    fn join(&mut self, a: usize, b: usize, delay: Seconds) -> Result<(), Problem> {
        self.graph.both_ways(
            &format!("r{a}"),
            &format!("r{b}"),
            LinkSettings { delay, ..self.core },
        )
    }

    /// Joins two routers, with a delay drawn uniformly from 0.5 to 1.5 times the mean.
    fn join_with_random_delay(&mut self, a: usize, b: usize, mean: Seconds) -> Result<(), Problem> {
        let delay = draw_delay(mean * 0.5, mean, &mut self.random)?;
        self.join(a, b, delay)
    }

    fn add_host(&mut self, router: usize) -> Result<(), Problem> {
        let name = self.hosts.len().to_string();
        let delay = draw_delay(self.access.delay, self.delay_spread, &mut self.random)?;
        self.graph.both_ways(
            &name,
            &format!("r{router}"),
            LinkSettings {
                delay,
                ..self.access
            },
        )?;
        self.hosts.push(self.graph.node(&name)?);
        Ok(())
    }

    /// A connected random graph: each member joins an earlier one, and half of them a second.
    fn random_edges(&mut self, members: usize) -> Vec<(usize, usize)> {
        let mut edges = Vec::new();
        for member in 1..members {
            let first = self.random.random_range(0..member);
            edges.push((member, first));
            if member > 1 && self.random.random() {
                edges.push((
                    member,
                    (first + self.random.random_range(1..member)) % member,
                ));
            }
        }
        edges
    }

    fn add_domain(&mut self, first: usize, routers: usize, delay: Seconds) -> Result<(), Problem> {
        self.random_edges(routers)
            .into_iter()
            .try_for_each(|(a, b)| self.join_with_random_delay(first + a, first + b, delay))
    }

    fn build(mut self, steps: impl FnOnce(&mut Self) -> Result<(), Problem>) -> Result<Network> {
        steps(&mut self).map_err(|problem| self.section.error(problem))?;
        self.graph.finish(self.hosts, self.section)
    }

    /// Routers in a row, each with the same number of hosts.
    fn chain(self, routers: usize, hosts_each: usize) -> Result<Network> {
        self.build(|this| {
            (1..routers).try_for_each(|router| this.join(router - 1, router, this.core.delay))?;
            (0..routers * hosts_each).try_for_each(|host| this.add_host(host / hosts_each))
        })
    }
}

pub fn dumbbell_keys() -> Vec<Key> {
    with_common_keys(&[count_key("hosts_per_side", "On each of the two routers.")])
}

/// Two routers. The left one's hosts come first.
pub fn dumbbell(section: Section, inputs: &Inputs) -> Result<Network> {
    let generator = Generator::new(section, inputs)?;
    let hosts_each = generator.count("hosts_per_side")?;
    generator.chain(2, hosts_each)
}

pub fn parking_lot_keys() -> Vec<Key> {
    with_common_keys(&[
        count_key("routers", "In a row."),
        count_key("hosts_per_router", ""),
    ])
}

/// Routers in a row.
pub fn parking_lot(section: Section, inputs: &Inputs) -> Result<Network> {
    let generator = Generator::new(section, inputs)?;
    let routers = generator.count("routers")?;
    let hosts_each = generator.count("hosts_per_router")?;
    generator.chain(routers, hosts_each)
}

pub fn transit_stub_keys() -> Vec<Key> {
    with_common_keys(&[
        count_key("transit_domains", ""),
        count_key("transit_routers", "In each transit domain."),
        count_key("stub_domains", "On each transit router."),
        count_key("stub_routers", "In each stub domain."),
        count_key("host_count", "Hosts go on random stub routers."),
        Key::optional(
            "stub_delay",
            Type::Time,
            "\"1ms\"",
            "The mean delay of a stub domain's links.",
        ),
    ])
}

/// Transit domains joined to each other, stub domains hung on transit routers, and hosts on stub
/// routers.
pub fn transit_stub(section: Section, inputs: &Inputs) -> Result<Network> {
    let generator = Generator::new(section, inputs)?;
    let domains = generator.count("transit_domains")?;
    let per_domain = generator.count("transit_routers")?;
    let stubs = generator.count("stub_domains")?;
    let per_stub = generator.count("stub_routers")?;
    let hosts = generator.count("host_count")?;
    let stub_delay = section.or("stub_delay", DEFAULT_STUB_DELAY, |value| {
        value.checked(limits::time)
    })?;
    generator.build(|this| {
        (0..domains).try_for_each(|domain| {
            this.add_domain(domain * per_domain, per_domain, this.core.delay)
        })?;
        for (a, b) in this.random_edges(domains) {
            let [a, b] =
                [a, b].map(|domain| domain * per_domain + this.random.random_range(0..per_domain));
            this.join_with_random_delay(a, b, this.core.delay)?;
        }
        let transit = domains * per_domain;
        let mut next = transit;
        for stub in 0..transit * stubs {
            this.add_domain(next, per_stub, stub_delay)?;
            this.join_with_random_delay(next, stub / stubs, stub_delay)?;
            next += per_stub;
        }
        (0..hosts).try_for_each(|_| {
            let router = this.random.random_range(transit..next);
            this.add_host(router)
        })
    })
}
