//! Incast: at regular times, many senders answer one receiver at once. The answers form one
//! request, which ends with the last of them (Vasudevan et al., SIGCOMM 2009).

use rand::RngExt;
use rand::seq::index;

use super::context::{Context, FlowList};
use super::generator::{Generator, read_warm_up, start_within_key, warm_up_key};
use super::poisson::Arrivals;
use super::sizes::Sizes;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::settings::{Section, Value};
use crate::scenario::limits::{self, MAX_FLOWS};
use crate::units::{Instant, RequestId, Seconds};

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::required("requests", Type::COUNT, "3", ""),
        Key::required(
            "senders",
            Type::COUNT,
            "4",
            "The hosts that answer each request.",
        ),
        Sizes::key(),
        Key::required(
            "interval",
            Type::Time,
            "\"500ms\"",
            "From one request's start to the next.",
        ),
        Key::optional(
            "receivers",
            Type::COUNT,
            "2",
            "Each request is made by one of the first so many hosts.",
        ),
        start_within_key(),
        warm_up_key(),
        Key::optional(
            "background",
            Type::Table(Arrivals::keys()),
            "{ load = 0.3, size = \"20kB\" }",
            "Poisson flows that run beside the requests.",
        ),
    ]
}

pub(super) fn read(section: Section, context: &Context) -> Result<FlowList> {
    let hosts = context.network.hosts();
    let warm_up = read_warm_up(section)?;
    let requests = warm_up + section.require("requests")?.count(MAX_FLOWS)?;
    let senders = section.require("senders")?.count(hosts.len() - 1)?;
    let receivers = section.or("receivers", 1, |value| value.count(hosts.len()))?;
    let sizes = Sizes::read(section.require("size")?, context)?;
    let interval = section
        .require("interval")?
        .checked(limits::positive_time)?;
    let spread = section.or("start_within", Seconds(0.0), |value| {
        value.checked(limits::time)
    })?;
    let start_of = |request: usize| Instant(0.0) + interval * request as f64;

    let mut generator = Generator::new(section, context, requests, senders)?;
    for request in 0..requests {
        let receiver = generator.ends.random_range(0..receivers);
        for other in index::sample(&mut generator.ends, hosts.len() - 1, senders) {
            let sender = other + usize::from(other >= receiver);
            let bytes = sizes.draw(&mut generator.sizes);
            let start = start_of(request) + generator.uniformly_within(spread);
            let flow = generator.add(hosts[sender], hosts[receiver], bytes, start)?;
            flow.request = Some(RequestId(request as u64));
            flow.warm_up = request < warm_up;
        }
    }
    if let Some(table) = section.get("background") {
        add_background(
            table,
            context,
            &mut generator,
            start_of(warm_up),
            start_of(requests),
        )?;
    }
    Ok(generator.flows.into())
}

/// Adds Poisson background flows. They are drawn last, so the requests are the same with and
/// without them.
fn add_background(
    table: Value,
    context: &Context,
    generator: &mut Generator,
    measured_from: Instant,
    end: Instant,
) -> Result<()> {
    let arrivals = Arrivals::read(table.section()?.declared(&Arrivals::keys())?, context)?;
    let expected = (end.0 / arrivals.mean_gap.0) as usize;
    limits::flow_count(expected.saturating_add(generator.flows.len()), 1)
        .map_err(|problem| table.place(problem))?;
    let mut now = Instant(0.0) + generator.exponential_gap(arrivals.mean_gap);
    while now < end {
        arrivals.add(generator, now)?.warm_up = now < measured_from;
        now = now + generator.exponential_gap(arrivals.mean_gap);
    }
    Ok(())
}
