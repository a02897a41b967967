//! Flows that arrive as a Poisson process, between random hosts.
//!
//! The arrival rate is given, or follows from a target load on the busiest access link or on the
//! busiest link of all.

use super::context::{Context, FlowList};
use super::generator::{Generator, load_key, read_load, read_warm_up, warm_up_key};
use super::sizes::Sizes;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::quantity::Frequency;
use crate::input::settings::Section;
use crate::scenario::flow::Flow;
use crate::scenario::limits::MAX_FLOWS;
use crate::scenario::load::AskedLoad;
use crate::scenario::network::Network;
use crate::units::{BitRate, Bytes, Instant, NodeId, Seconds};

pub(super) fn keys() -> Vec<Key> {
    let own = [Key::required("flows", Type::COUNT, "20", ""), warm_up_key()];
    [&own[..], &Arrivals::keys()].concat()
}

pub(super) fn read(section: Section, context: &Context) -> Result<FlowList> {
    let count = section.require("flows")?.count(MAX_FLOWS)?;
    let warm_up = read_warm_up(section)?;
    let arrivals = Arrivals::read(section, context)?;
    let mut generator = Generator::new(section, context, warm_up + count, 1)?;
    let mut now = Instant(0.0);
    for index in 0..warm_up + count {
        now = now + generator.exponential_gap(arrivals.mean_gap);
        arrivals.add(&mut generator, now)?.warm_up = index < warm_up;
    }
    let load = arrivals
        .load
        .map(|load| AskedLoad::new(load, arrivals.full_rate, &generator.flows, context.tcp));
    Ok(FlowList {
        load,
        ..generator.flows.into()
    })
}

/// How often flows arrive, between which hosts, and how large they are.
pub(super) struct Arrivals<'a> {
    pub mean_gap: Seconds,
    sizes: Sizes,
    senders: &'a [NodeId],
    receivers: &'a [NodeId],
    load: Option<f64>,
    /// The traffic, over all hosts, that would be a load of 1.
    full_rate: BitRate,
}

impl<'a> Arrivals<'a> {
    pub fn keys() -> Vec<Key> {
        vec![
            Sizes::key(),
            Key::optional(
                "rate",
                Type::Frequency,
                "\"100/s\"",
                "Of arrivals, over all hosts.",
            ),
            load_key(),
            Key::optional(
                "link_load",
                Type::Fraction,
                "0.4",
                "As `load`, but of the busiest link of the whole network.",
            ),
            Key::optional(
                "senders",
                Type::COUNT,
                "1",
                "The first hosts only send, and the others only receive.",
            ),
        ]
    }

    pub fn read(section: Section, context: &Context<'a>) -> Result<Self> {
        let sizes = Sizes::read(section.require("size")?, context)?;
        let network = context.network;
        let hosts = network.hosts();
        let (senders, receivers) = section.or("senders", (hosts, hosts), |value| {
            Ok(hosts.split_at(value.count(hosts.len() - 1)?))
        })?;
        let (rate_key, full_rate) = match section.get("link_load") {
            None => (
                section.either("rate", "load")?,
                rate_at_full_access_load(network, senders, receivers),
            ),
            Some(rate_key) => {
                section.either("rate", "link_load")?;
                section.either("load", "link_load")?;
                let full_rate =
                    rate_at_full_link_load(network, senders, receivers).ok_or_else(|| {
                        rate_key.error(
                            "it follows from `routing`, but the network has its own `routes`",
                            "give `load` or `rate`",
                        )
                    })?;
                (rate_key, full_rate)
            }
        };
        let load = (rate_key.key != "rate")
            .then(|| read_load(rate_key))
            .transpose()?;
        let mean_bits = context.tcp.with_share_of_headers(Bytes(1)) * sizes.mean();
        let mean_gap = match load {
            Some(load) => mean_bits / BitRate(full_rate.0 * load),
            None => match rate_key.quantity::<Frequency>()?.0 {
                0.0 => return Err(rate_key.error("the rate is 0", "give a rate above 0")),
                rate => Seconds(1.0 / rate),
            },
        };
        Ok(Self {
            mean_gap,
            sizes,
            senders,
            receivers,
            load,
            full_rate,
        })
    }

    /// Draws one flow.
    pub fn add<'g>(&self, generator: &'g mut Generator, start: Instant) -> Result<&'g mut Flow> {
        let src = generator.any_of(self.senders);
        let dst = generator.any_but(src, self.receivers);
        let bytes = self.sizes.draw(&mut generator.sizes);
        generator.add(src, dst, bytes, start)
    }
}

/// The traffic, over all hosts, that fills the busiest access link. Every sender, and every
/// receiver, gets an equal part of the flows, so the slowest is the busiest.
fn rate_at_full_access_load(
    network: &Network,
    senders: &[NodeId],
    receivers: &[NodeId],
) -> BitRate {
    let ups = senders
        .iter()
        .map(|&host| network.access(host).0.0 * senders.len() as f64);
    let downs = receivers
        .iter()
        .map(|&host| network.access(host).1.0 * receivers.len() as f64);
    BitRate(ups.chain(downs).fold(f64::INFINITY, f64::min))
}

/// The traffic that fills the busiest link of all, when every pair of hosts has an equal part.
fn rate_at_full_link_load(
    network: &Network,
    senders: &[NodeId],
    receivers: &[NodeId],
) -> Option<BitRate> {
    let all_pairs = (senders.len() * (receivers.len() - usize::from(senders == receivers))) as f64;
    let crossing = network.pairs_on_links(senders, receivers)?;
    let rates = network
        .links()
        .iter()
        .zip(crossing)
        .map(|(link, pairs)| link.capacity.0 * all_pairs / pairs);
    Some(BitRate(rates.fold(f64::INFINITY, f64::min)))
}
