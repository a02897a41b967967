//! Parallel downloads (Dandoush and Jean-Marie, section 2): each request fetches its fragments at
//! once, from distinct servers.

use rand::seq::index;

use super::context::{Context, FlowList};
use super::generator::{Generator, load_key, read_load, read_warm_up, warm_up_key};
use crate::error::{Problem, Result};
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::limits::{self, MAX_FLOWS};
use crate::scenario::load::{AskedLoad, DownloadLoad};
use crate::units::{BitRate, Bytes, Instant, RequestId, Seconds};

const DEFAULT_FRAGMENTS: usize = 4;
const DEFAULT_HEADER: Bytes = Bytes(13);

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::required("requests", Type::COUNT, "10", ""),
        Key::required("fragment_size", Type::Size, "\"20KiB\"", ""),
        Key::optional(
            "interval",
            Type::Time,
            "\"1s\"",
            "The mean gap between requests, over all clients.",
        ),
        load_key(),
        Key::optional(
            "clients",
            Type::COUNT,
            "1",
            "The first hosts. The others are servers.",
        ),
        Key::optional("fragments", Type::COUNT, "2", "The flows of each request."),
        Key::optional("header", Type::Size, "\"100B\"", "Added to each fragment."),
        warm_up_key(),
    ]
}

pub(super) fn read(section: Section, context: &Context) -> Result<FlowList> {
    let network = context.network;
    let hosts = context.network.hosts();
    let requests = section.require("requests")?.count(MAX_FLOWS)?;
    let warm_up = read_warm_up(section)?;
    let (clients, servers) = hosts.split_at(section.or("clients", hosts.len() / 2, |value| {
        value.count(hosts.len() - 1)
    })?);
    let fragments = section.or("fragments", DEFAULT_FRAGMENTS, |value| {
        value.count(MAX_FLOWS)
    })?;
    if fragments > servers.len() {
        let cause = format!(
            "{fragments} fragments need as many servers, but there are {}",
            servers.len()
        );
        let problem = Problem::new(cause, "add hosts, or lower `fragments` or `clients`");
        return Err(match section.get("fragments") {
            Some(value) => value.place(problem),
            None => section.error(problem),
        });
    }
    let payload = section
        .require("fragment_size")?
        .checked(|size| context.tcp.check_size(size))?;
    let bytes = Bytes(
        payload.0
            + section
                .or("header", DEFAULT_HEADER, |value| value.quantity())?
                .0,
    );

    let downs: Vec<BitRate> = clients.iter().map(|&host| network.access(host).1).collect();
    let ups: Vec<BitRate> = servers.iter().map(|&host| network.access(host).0).collect();
    let request_bits = context.tcp.on_wire(bytes) * fragments as f64;
    let total = |side: &[BitRate]| {
        side.iter()
            .fold(f64::INFINITY, |least, rate| least.min(rate.0))
            * side.len() as f64
    };
    let full_rate = BitRate(total(&downs).min(total(&ups)));
    let gap_at_full_load = request_bits / full_rate;
    let rate_key = section.either("interval", "load")?;
    let load = section.optional("load", read_load)?;
    let mean_gap = match load {
        Some(load) => Seconds(gap_at_full_load.0 / load),
        None => rate_key.checked(limits::positive_time)?,
    };

    let mut generator = Generator::new(section, context, warm_up + requests, fragments)?;
    let mut now = Instant(0.0);
    for request in 0..warm_up + requests {
        now = now + generator.exponential_gap(mean_gap);
        let client = generator.any_of(clients);
        for server in index::sample(&mut generator.ends, servers.len(), fragments) {
            let flow = generator.add(servers[server], client, bytes, now)?;
            flow.request = Some(RequestId(request as u64));
            flow.warm_up = request < warm_up;
        }
    }
    let are_equal = |side: &[BitRate]| side.iter().all(|rate| *rate == side[0]);
    let download = (are_equal(&downs) && are_equal(&ups)).then(|| DownloadLoad {
        service_time: request_bits / downs[0],
        load: gap_at_full_load.0 / mean_gap.0,
    });
    let load = load.map(|load| AskedLoad::new(load, full_rate, &generator.flows, context.tcp));
    Ok(FlowList {
        flows: generator.flows,
        download,
        load,
    })
}
