//! Flows that arrive as a Poisson process, between random hosts.

use super::sizes::Sizes;
use super::{Context, Generator, Workload, read_load, read_warm_up};
use crate::error::Result;
use crate::input::quantity::Frequency;
use crate::input::settings::Section;
use crate::scenario::limits::MAX_FLOWS;
use crate::units::{BitRate, Bytes, Instant, Seconds};

pub(super) fn read(section: Section, context: &Context) -> Result<Workload> {
    section.allow(&["kind", "flows", "rate", "load", "size", "senders", "warm_up"])?;
    let count = section.require("flows", "1000")?.count(MAX_FLOWS)?;
    let warm_up = read_warm_up(section)?;
    let sizes = Sizes::read(section.require("size", "\"100kB\"")?, context)?;
    let (network, hosts) = (context.network, context.network.hosts());
    let (senders, receivers) =
        section.or("senders", (hosts, hosts), |value| Ok(hosts.split_at(value.count(hosts.len() - 1)?)))?;
    let pace = section.either("rate", "load")?;
    let mean_gap = if pace.key == "rate" {
        match pace.quantity::<Frequency>()?.0 {
            0.0 => return Err(pace.error("the rate is 0", "give a rate above 0")),
            rate => Seconds(1.0 / rate),
        }
    } else {
        // Every sender, and every receiver, gets an equal part of the flows: the slowest is the busiest.
        let ups = senders.iter().map(|&host| network.access(host).0.0 * senders.len() as f64);
        let downs = receivers.iter().map(|&host| network.access(host).1.0 * receivers.len() as f64);
        let full = ups.chain(downs).fold(f64::INFINITY, f64::min);
        context.tcp.on_wire(Bytes(1)) * sizes.mean() / BitRate(full * read_load(pace)?)
    };

    let mut generator = Generator::new(section, context, warm_up + count, 1)?;
    let mut now = Instant(0.0);
    for index in 0..warm_up + count {
        now = now + generator.exponential_gap(mean_gap);
        let src = generator.any_of(senders);
        let (dst, bytes) = (generator.any_but(src, receivers), sizes.draw(&mut generator.sizes));
        generator.add(src, dst, bytes, now)?.warm_up = index < warm_up;
    }
    Ok(generator.flows.into())
}
