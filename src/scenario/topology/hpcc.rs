//! HPCC's `topology.txt`: the numbers of nodes, switches and links; the switches' ids; and then
//! `a b rate delay error_rate` for each link, which goes both ways. Nodes keep their numbers.

use super::builder::{Builder, LinkSettings};
use super::parallel::{self, Edge};
use super::shared::read_queue;
use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::quantity::Quantity;
use crate::input::settings::Section;
use crate::input::words::{self, Line, whole};
use crate::scenario::inputs::Inputs;
use crate::scenario::limits::{self, MAX_LINKS, MAX_NODES};
use crate::scenario::network::Network;
use crate::units::{BitRate, Seconds};

const HEADER: &str = "start with the numbers of nodes, switches and links, such as `6 2 5`";
const ROW: &str = "write a link as `0 1 100Gbps 0.001ms 0`";

pub fn keys() -> Vec<Key> {
    vec![Key::required(
        "file",
        Type::Text,
        "\"topology.txt\"",
        "HPCC's topology.txt.",
    )]
}

pub fn read(section: Section, inputs: &Inputs) -> Result<Network> {
    let queue = read_queue(section)?;
    let text = inputs.open(section.require("file")?)?;
    let mut lines = words::lines(&text);
    let header = lines
        .next()
        .ok_or_else(|| Problem::new("the file is empty", HEADER).at(&text.name, 1))?;
    let at_header = |problem| header.error(problem);
    let [nodes, switches, links] = counts(&header).map_err(at_header)?;
    let cut_short = |what: &str, announced: usize, found: usize| {
        at_header(Problem::new(
            format!("the file announces {announced} {what}, but lists {found}"),
            "correct the count, or add what is missing",
        ))
    };

    let mut is_switch = vec![false; nodes];
    let mut found = 0;
    while found < switches {
        let line = lines
            .next()
            .ok_or_else(|| cut_short("switches", switches, found))?;
        if line.words().any(|word| word.ends_with("bps")) {
            return Err(cut_short("switches", switches, found));
        }
        for word in line.words() {
            let switch = node(word, nodes).map_err(|problem| line.error(problem))?;
            if std::mem::replace(&mut is_switch[switch], true) {
                return Err(line.error(Problem::new(
                    format!("switch {switch} is listed twice"),
                    "list each switch once",
                )));
            }
            found += 1;
        }
    }
    if found > switches {
        return Err(cut_short("switches", switches, found));
    }

    let rows = lines.by_ref().take(links);
    let edges = rows.map(|line| edge(&line, nodes, queue).map_err(|problem| line.error(problem)));
    let edges = edges.collect::<Result<Vec<_>>>()?;
    if edges.len() < links {
        return Err(cut_short("links", links, edges.len()));
    }
    let is_link = |line: &Line| {
        line.exactly::<5>()
            .is_some_and(|row| BitRate::parse(row[2]).is_ok())
    };
    let unread = lines.take_while(is_link).count();
    if unread > 0 {
        inputs.warn(format!(
            "{} announces {links} links. As in HPCC, the {unread} after those are not read.",
            text.name
        ));
    }

    let mut graph = Builder::default();
    parallel::add(
        &mut graph,
        &edges,
        |node| node.to_string(),
        &text.name,
        inputs,
    )
    .map_err(at_header)?;
    let hosts = (0..nodes).filter(|&node| !is_switch[node]).map(|host| {
        graph.known(&host.to_string()).ok_or_else(|| {
            at_header(Problem::new(
                format!("the network is disconnected: host {host} has no link"),
                "add its link, or correct the numbers of nodes and links",
            ))
        })
    });
    let hosts = hosts.collect::<Result<_>>()?;
    let network = graph.finish(hosts, section)?;
    if let Some(host) = network.first_unreachable_host() {
        let [first, other] = [0, host].map(|host| network.name(network.hosts()[host]));
        return Err(at_header(Problem::new(
            format!(
                "the network is disconnected: there is no route from host {first} to host {other}"
            ),
            "add links, or correct their number",
        )));
    }
    Ok(network)
}

fn counts(header: &Line) -> Result<[usize; 3], Problem> {
    let unreadable = || Problem::new("this is not the first line of an HPCC topology", HEADER);
    let counts = header
        .exactly::<3>()
        .ok_or_else(unreadable)?
        .map(str::parse::<usize>);
    let [Ok(nodes), Ok(switches), Ok(links)] = counts else {
        return Err(unreadable());
    };
    if nodes > MAX_NODES || links > MAX_LINKS / 2 {
        let cause = format!(
            "the network has more than {MAX_NODES} nodes or {} links",
            MAX_LINKS / 2
        );
        return Err(Problem::new(cause, "use a smaller one"));
    }
    if switches.saturating_add(2) > nodes {
        return Err(Problem::new(
            format!("{nodes} nodes with {switches} switches leave fewer than two hosts"),
            HEADER,
        ));
    }
    Ok([nodes, switches, links])
}

fn node(word: &str, nodes: usize) -> Result<usize, Problem> {
    match whole(word, "node")? {
        id if id < nodes as u64 => Ok(id as usize),
        id => Err(Problem::new(
            format!("there is no node {id}: the file announces {nodes}, counted from 0"),
            "correct the id, or the first line",
        )),
    }
}

fn edge(line: &Line, nodes: usize, queue: u32) -> Result<Edge, Problem> {
    let [a, b, rate, delay, error_rate] = line.exactly().ok_or_else(|| {
        Problem::new(
            format!(
                "a link has 5 values, but this line has {}",
                line.words().count()
            ),
            ROW,
        )
    })?;
    let ends = [node(a, nodes)?, node(b, nodes)?];
    if ends[0] == ends[1] {
        return Err(Problem::new(
            format!("the link from {a} goes to itself"),
            "remove it, and lower the count",
        ));
    }
    if error_rate.parse() != Ok(0.0) {
        return Err(Problem::new(
            format!(
                "the error rate is {}, but random loss is not simulated",
                quoted(error_rate)
            ),
            "set it to 0: packets are then lost only at full queues",
        ));
    }
    let wire = LinkSettings::new(
        limits::capacity(BitRate::parse(rate)?)?,
        limits::time(Seconds::parse(delay)?)?,
        queue,
    );
    Ok(Edge {
        ends,
        wire,
        is_directed: false,
    })
}
