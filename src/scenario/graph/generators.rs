//! Generated graphs. Routers are `r0`, `r1`, ..., and hosts count from 0, each on its own access link.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;

use super::{Builder, Wire};
use crate::error::{Problem, Result};
use crate::input::settings::Section;
use crate::scenario::Network;
use crate::scenario::limits::{self, MAX_NODES};
use crate::scenario::random::{Purpose, stream};
use crate::scenario::topology::{Context, draw_delay, read_delay, read_queue};
use crate::units::{NodeId, Seconds};

const COMMON_KEYS: [&str; 7] = ["kind", "access", "delay", "delay_spread", "core", "core_delay", "queue"];
const DEFAULT_CORE_DELAY: Seconds = Seconds(0.01);
const DEFAULT_STUB_DELAY: Seconds = Seconds(0.002);

struct Generator<'a> {
    section: Section<'a>,
    graph: Builder,
    random: ChaCha8Rng,
    access: Wire,
    delay_spread: Seconds,
    core: Wire,
    hosts: Vec<NodeId>,
}

impl<'a> Generator<'a> {
    fn new(section: Section<'a>, context: &Context, own_keys: &[&str]) -> Result<Self> {
        section.allow(&[&COMMON_KEYS, own_keys].concat())?;
        let capacity = |key| section.require(key, "\"10Mbps\"")?.checked(limits::capacity);
        let time = |key, default| section.or(key, default, |value| value.checked(limits::time));
        let queue = read_queue(section)?;
        Ok(Self {
            section,
            graph: Builder::default(),
            random: stream(context.seed, Purpose::Topology),
            access: Wire { capacity: capacity("access")?, delay: read_delay(section)?, queue },
            delay_spread: time("delay_spread", Seconds(0.0))?,
            core: Wire { capacity: capacity("core")?, delay: time("core_delay", DEFAULT_CORE_DELAY)?, queue },
            hosts: Vec::new(),
        })
    }

    fn count(&self, key: &'a str) -> Result<usize> {
        self.section.require(key, "4")?.count(MAX_NODES)
    }

    fn join(&mut self, a: usize, b: usize, delay: Seconds) -> Result<(), Problem> {
        self.graph.both_ways(&format!("r{a}"), &format!("r{b}"), Wire { delay, ..self.core })
    }

    /// With a delay from half to one and a half times the mean.
    fn join_around(&mut self, a: usize, b: usize, mean: Seconds) -> Result<(), Problem> {
        let delay = draw_delay(mean * 0.5, mean, &mut self.random)?;
        self.join(a, b, delay)
    }

    fn add_host(&mut self, router: usize) -> Result<(), Problem> {
        let (name, delay) = (
            self.hosts.len().to_string(),
            draw_delay(self.access.delay, self.delay_spread, &mut self.random)?,
        );
        self.graph.both_ways(&name, &format!("r{router}"), Wire { delay, ..self.access })?;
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
                edges.push((member, (first + self.random.random_range(1..member)) % member));
            }
        }
        edges
    }

    fn add_domain(&mut self, first: usize, routers: usize, delay: Seconds) -> Result<(), Problem> {
        self.random_edges(routers)
            .into_iter()
            .try_for_each(|(a, b)| self.join_around(first + a, first + b, delay))
    }

    fn build(mut self, steps: impl FnOnce(&mut Self) -> Result<(), Problem>) -> Result<Network> {
        steps(&mut self).map_err(|problem| self.section.error(problem))?;
        self.graph.finish(self.hosts, self.section)
    }

    fn chain(self, routers: usize, hosts_each: usize) -> Result<Network> {
        self.build(|this| {
            (1..routers).try_for_each(|router| this.join(router - 1, router, this.core.delay))?;
            (0..routers * hosts_each).try_for_each(|host| this.add_host(host / hosts_each))
        })
    }
}

/// Two routers. The left one's hosts come first.
pub fn dumbbell(section: Section, context: &Context) -> Result<Network> {
    let generator = Generator::new(section, context, &["hosts_per_side"])?;
    let hosts_each = generator.count("hosts_per_side")?;
    generator.chain(2, hosts_each)
}

/// Routers in a row.
pub fn parking_lot(section: Section, context: &Context) -> Result<Network> {
    let generator = Generator::new(section, context, &["routers", "hosts_per_router"])?;
    let (routers, hosts_each) = (generator.count("routers")?, generator.count("hosts_per_router")?);
    generator.chain(routers, hosts_each)
}

/// Transit domains joined to each other, stub domains hung on transit routers, and hosts on stub routers.
pub fn transit_stub(section: Section, context: &Context) -> Result<Network> {
    let counts = ["transit_domains", "transit_routers", "stub_domains", "stub_routers", "host_count"];
    let generator = Generator::new(section, context, &[&counts[..], &["stub_delay"]].concat())?;
    let [domains, per_domain, stubs, per_stub, hosts] = counts.map(|key| generator.count(key));
    let (domains, per_domain, stubs, per_stub, hosts) = (domains?, per_domain?, stubs?, per_stub?, hosts?);
    let stub_delay = section.or("stub_delay", DEFAULT_STUB_DELAY, |value| value.checked(limits::time))?;
    generator.build(|this| {
        (0..domains)
            .try_for_each(|domain| this.add_domain(domain * per_domain, per_domain, this.core.delay))?;
        for (a, b) in this.random_edges(domains) {
            let [a, b] = [a, b].map(|domain| domain * per_domain + this.random.random_range(0..per_domain));
            this.join_around(a, b, this.core.delay)?;
        }
        let (transit, mut next) = (domains * per_domain, domains * per_domain);
        for stub in 0..transit * stubs {
            this.add_domain(next, per_stub, stub_delay)?;
            this.join_around(next, stub / stubs, stub_delay)?;
            next += per_stub;
        }
        (0..hosts).try_for_each(|_| {
            let router = this.random.random_range(transit..next);
            this.add_host(router)
        })
    })
}
