//! A paragraph for a paper's methods: the network, the flows, TCP, the truth and the models.

use super::case::{Case, Part};
use crate::compare::{quantile, sorted};
use crate::engine::abilities::Level;
use crate::engine::{Engine, ns2, packet};
use crate::plan::Run;
use crate::report::format::{count, exact_time, listed, quantity, time, with_prefix};
use crate::report::{Methods, Role, distinct};
use crate::scenario::{Finish, HEADER, LastPacket, Link, Queueing, Scenario, Variant};
use crate::units::Seconds;

/// The keys of `[tcp]` that the paragraph puts in words. Any other is listed if it was changed.
const IN_WORDS: [&str; 12] = [
    "segment",
    "window",
    "initial_window",
    "variant",
    "delayed_ack",
    "min_rto",
    "initial_rto",
    "clock_tick",
    "ecn",
    "handshake",
    "last_packet",
    "finish",
];

pub(super) fn describe(cases: &[Case]) -> Methods {
    let case = &cases[0];
    let mut methods = Methods::default();
    let of_first_seed = if cases.len() > 1 {
        " with the first seed"
    } else {
        ""
    };
    network(&mut methods, &case.scenario);
    flows(&mut methods, case, of_first_seed);
    let is_truth = |(run, _): &(&Run, _)| run.role == Role::Truth;
    let truths: Vec<_> = cases
        .iter()
        .filter_map(|case| case.outputs(Part::Flows).find(is_truth))
        .collect();
    for name in distinct(truths.iter().map(|(run, _)| run.engine.name())) {
        if let Some((run, output)) = truths.iter().find(|(run, _)| run.engine.name() == name) {
            let (text, sources) = engine(&run.engine, output.release.as_deref());
            methods.add(format!("The reference is {text}"), sources);
        }
    }
    let engines = || case.plan.runs.iter().map(|run| &run.engine);
    if engines().any(|engine| engine.abilities().level != Level::Flow) {
        let has_no_reno = engines().any(|engine| ["ns3", "linux"].contains(&engine.name()));
        tcp(&mut methods, &case.scenario, has_no_reno);
    }
    for (run, output) in case
        .outputs(Part::Flows)
        .filter(|(run, _)| run.role == Role::Model)
    {
        let (text, sources) = engine(&run.engine, output.release.as_deref());
        methods.add(
            format!("The model {} is {text}", run.engine.name()),
            sources,
        );
    }
    let mut others = case.scenario.tcp().changed_entries();
    others.retain(|(key, _)| !IN_WORDS.contains(key));
    others.extend(case.scenario.fluid().changed_entries());
    let others: Vec<String> = others
        .iter()
        .map(|(key, value)| format!("{key} = {value}"))
        .collect();
    if !others.is_empty() {
        methods.add(format!("We also set {}", listed(&others)), &[]);
    }
    methods
}

/// One value, or the least and the greatest.
fn range(values: impl Iterator<Item = f64>, shown: impl Fn(f64) -> String) -> String {
    let values = sorted(values);
    let ends = values.first().into_iter().chain(values.last());
    distinct(ends.map(|value| shown(*value))).join(" to ")
}

fn network(methods: &mut Methods, scenario: &Scenario) {
    let network = scenario.network();
    let hosts = count(network.hosts().len(), "host");
    let shape = match network.names().len() - network.hosts().len() {
        _ if network.is_star() => format!("is a star of {hosts}"),
        1 => format!("has {hosts} and one switch"),
        switches => format!("has {hosts} and {switches} switches"),
    };
    methods.add(format!("The network {shape}"), &[]);
    let is_host = network.host_flags();
    for (class, is_access) in [("Access", true), ("Core", false)] {
        let is_in_class =
            |link: &&Link| (is_host[link.from.index()] || is_host[link.to.index()]) == is_access;
        let links = || network.links().iter().filter(is_in_class);
        if links().next().is_some() {
            let text = format!(
                "{class} links carry {} with a delay of {}, and have a queue limit of {} packets",
                range(links().map(|link| link.capacity.0), |rate| with_prefix(
                    rate, "b/s"
                )),
                range(links().map(|link| link.delay.0), |delay| exact_time(
                    Seconds(delay)
                )),
                range(links().map(|link| link.queue.into()), |limit| limit
                    .to_string()),
            );
            methods.add(text, &[]);
        }
    }
    queues(methods, network.links());
    if !network.is_star() {
        methods.add(
            format!("Each flow follows {}", network.routing_in_words()),
            &[],
        );
    }
}

fn queues(methods: &mut Methods, links: &[Link]) {
    let mut kinds: Vec<(Queueing, usize)> = Vec::new();
    for link in links {
        match kinds.iter_mut().find(|(kind, _)| *kind == link.queueing) {
            Some((_, links)) => *links += 1,
            None => kinds.push((link.queueing, 1)),
        }
    }
    for (kind, sharing) in kinds {
        let subject = match links.len() {
            all if all == sharing => "All queues".to_owned(),
            all => format!("{sharing} of the {all} queues"),
        };
        match kind {
            Queueing::DropTail => methods.add(format!("{subject} are drop-tail"), &[]),
            Queueing::Threshold(packets) => {
                methods.add(
                    format!("{subject} mark a packet that finds {packets} waiting"),
                    &[],
                );
            }
            Queueing::Red(red) => {
                let text = format!(
                    "{subject} use RED, with thresholds of {} and {} packets, a weight of {} and \
                     a maximum probability of {}",
                    red.min, red.max, red.weight, red.max_probability
                );
                methods.add(text, &["floyd1993red"]);
            }
        }
    }
}

fn flows(methods: &mut Methods, case: &Case, of_first_seed: &str) {
    let flows = case.list().flows();
    let sizes = sorted(flows.iter().map(|flow| flow.bytes.0 as f64));
    let (Some(first), Some(last)) = (flows.first(), flows.last()) else {
        return;
    };
    let size = |bytes| quantity("_bytes", bytes);
    let mut text = format!(
        "The workload{of_first_seed} is {} of {}",
        count(flows.len(), "flow"),
        range(sizes.iter().copied(), size),
    );
    if sizes[0] < sizes[sizes.len() - 1] {
        let mean = sizes.iter().sum::<f64>() / sizes.len() as f64;
        text += &format!(
            " (median {}, mean {})",
            size(quantile(&sizes, 0.5)),
            size(mean)
        );
    }
    text += &match last.start - first.start {
        Seconds(0.0) => ", with one start time".to_owned(),
        span => format!(", starting over {}", time(span)),
    };
    methods.add(text, &[]);
    if let Some(driver) = &case.plan.driver {
        let name = driver.name();
        let text = format!("These replay the transfers of a closed-loop application on {name}");
        methods.add(text, &[]);
    }
    let unmeasured = flows.iter().filter(|flow| flow.warm_up).count();
    if unmeasured > 0 {
        methods.add(
            format!("We leave out {} as warm-up", count(unmeasured, "flow")),
            &[],
        );
    }
    if let Some(stop) = case.scenario.stop_at() {
        methods.add(
            format!("The run stops at {}", exact_time(Seconds(stop.0))),
            &[],
        );
    }
}

pub(super) fn finish_event(finish: Finish) -> &'static str {
    match finish {
        Finish::Acked => "its sender receives the last ACK",
        Finish::Delivered => "its receiver has every byte",
    }
}

fn tcp(methods: &mut Methods, scenario: &Scenario, has_no_reno: bool) {
    let tcp = scenario.tcp();
    let (variant, sources): (_, &[_]) = match tcp.variant {
        Variant::Reno if has_no_reno => (
            "Reno, which ns-3 and Linux run as NewReno",
            &["rfc5681", "rfc6582"],
        ),
        variant => (variant.info().in_methods, variant.info().sources),
    };
    methods.add(format!("The scenario's TCP is {variant}"), sources);
    let acks = match tcp.delayed_ack {
        Seconds(0.0) => "no delayed ACKs".to_owned(),
        delay => format!("ACKs delayed by up to {}", exact_time(delay)),
    };
    let settings = format!(
        "It has segments of {} bytes with {} bytes of header, an initial window of {} and a \
         maximum window of {}, {acks}, {}, a minimum RTO of {}, an initial RTO of {} and a clock \
         tick of {}",
        tcp.segment.0,
        HEADER.0,
        tcp.initial_window,
        count(tcp.window as usize, "segment"),
        if tcp.ecn { "ECN" } else { "no ECN" },
        exact_time(tcp.min_rto),
        exact_time(tcp.initial_rto),
        exact_time(tcp.clock_tick),
    );
    methods.add(settings, &[]);
    let flow = format!(
        "A flow opens {} a handshake, its last packet is {}, and it finishes when {}",
        if tcp.handshake { "with" } else { "without" },
        match tcp.last_packet {
            LastPacket::Full => "padded to full size",
            LastPacket::Exact => "not padded",
        },
        finish_event(tcp.finish),
    );
    methods.add(flow, &[]);
}

/// What an engine is, and the keys of its sources in `references.bib`.
fn engine(engine: &Engine, release: Option<&str>) -> (String, &'static [&'static str]) {
    let named = |otherwise: &str| release.unwrap_or(otherwise).to_owned();
    let (text, sources): (_, &[_]) = match engine.name() {
        ns2::NAME => return (named("NS-2"), &["ns2"]),
        "ns3" => {
            // Its version is our own number, the installed release and a digest.
            let version = engine.backend().version().unwrap_or_default();
            let installed = version.split(' ').find(|word| word.starts_with("ns-3"));
            return (named(installed.unwrap_or("ns-3")), &["riley2010ns3"]);
        }
        "linux" => {
            return (
                format!("the TCP of {} over emulated links", named("Linux")),
                &["linux"],
            );
        }
        packet::NAME => (
            "flowtruth's own packet-level simulator, which follows NS-2 or, for a TCP that NS-2 \
             lacks, its specification",
            &["ns2"],
        ),
        "tcp" => ("flowtruth's own flow-level model of TCP", &[]),
        "lv08" => (
            "SimGrid's LV08 model, as flowtruth implements it",
            &["velho2009simgrid"],
        ),
        "maxmin" | "maxmin-plain" => ("max-min fair sharing", &["bertsekas1992data"]),
        "minshare" => (
            "an equal split of each link, where a flow gets its least share",
            &[],
        ),
        "narses" => (
            "Narses' rule, as flowtruth implements it",
            &["giuli2002narses"],
        ),
        "naive" => (
            "no sharing at all: a flow gets its slowest link's capacity",
            &[],
        ),
        "maxmin-pffla" => ("max-min by progressive filling", &["dandoush2009download"]),
        "maxmin-node" => (
            "max-min by the node-based algorithm",
            &["gkogkas2011bandwidth"],
        ),
        "maxmin-edge" => (
            "max-min by the edge-based algorithm",
            &["gkogkas2011bandwidth"],
        ),
        "maxmin-subgraph" => (
            "max-min on the affected subgraph",
            &["gkogkas2011bandwidth"],
        ),
        "lock" => (
            "one transfer at a time at each end",
            &["silvestre2013deadline"],
        ),
        "slots" => (
            "chunks sent in slots of bandwidth",
            &["silvestre2013deadline"],
        ),
        "reserve" => (
            "max-min sharing above reserved rates",
            &["silvestre2013deadline"],
        ),
        _ if engine.abilities().level == Level::Unknown => ("a separate program", &[]),
        _ => ("one of flowtruth's flow-level models", &[]),
    };
    (text.to_owned(), sources)
}
