//! The keys that say how flows are routed, and the reader of the user's own `routes.csv`.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Problem, Result, quoted};
use crate::input::keys::{Key, Type};
use crate::input::names::node_name;
use crate::input::settings::Section;
use crate::input::table::{Table, required};
use crate::input::text::Text;
use crate::scenario::flow::{self, Flow};
use crate::scenario::inputs::Inputs;
use crate::scenario::link::Route;
use crate::scenario::network::{Network, Routing};
use crate::scenario::route_table::{BY_FLOW, BY_PAIR, Direction, RouteKey, RouteTable, WAYS};
use crate::scenario::routing::Pair;
use crate::units::{FlowId, LinkId, NodeId};

/// The values of `routing`, each with whether it uses ECMP.
const ROUTINGS: [(&str, bool); 2] = [("shortest", false), ("ecmp", true)];

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::optional(
            "routing",
            Type::choice(&ROUTINGS),
            "\"ecmp\"",
            "How a switch picks among equal-cost next hops.",
        ),
        Key::optional(
            "routes",
            Type::Text,
            "\"routes.csv\"",
            "Your own: a table src,dst,hop,from,to or flow,way,hop,from,to.",
        ),
        Key::optional(
            "hosts_forward",
            Type::Flag,
            "false",
            "Whether a shortest route may pass through a host.",
        ),
    ]
}

/// Sets the network's routing from its keys. In a datacentre, ECMP is the default and hosts do not
/// forward.
pub(super) fn apply(
    section: Section,
    network: &mut Network,
    is_datacentre: bool,
    inputs: &Inputs,
) -> Result<()> {
    if !section.or("hosts_forward", !is_datacentre, |value| value.flag())? {
        network.stop_hosts_forwarding();
    }
    if let Some(file) = section.get("routes") {
        section.either("routing", "routes")?;
        let table = read(&inputs.open(file)?, network, inputs)?;
        network.set_routing(Routing::Given(table));
    } else if section.or("routing", is_datacentre, |value| value.choice(&ROUTINGS))? {
        network.set_routing(Routing::Ecmp(inputs.seed));
    }
    Ok(())
}

/// Gives each flow its routes. With no flows, checks that an application can be routed.
pub(in crate::scenario) fn choose(
    flows: &mut [Flow],
    network: &Network,
    section: Section,
    inputs: &Inputs,
) -> Result<()> {
    let place = |problem| match section.get("routes") {
        Some(file) => file.place(problem),
        None => section.error(problem),
    };
    let who = if flows.is_empty() {
        if matches!(network.routing(), Routing::Given(table) if table.is_by_flow) {
            return Err(place(Problem::new(
                "the routes are listed by flow, but a closed-loop workload has no list of flows",
                "list them by pair of hosts: src,dst,hop,from,to",
            )));
        }
        (network.check_connected().map_err(place)? > 0).then(|| "Some hosts".to_owned())
    } else {
        let with_choice = flow::choose_routes(flows, network).map_err(place)?;
        (with_choice > 0).then(|| format!("{with_choice} of the {} flows", flows.len()))
    };
    if let Some(who) = who.filter(|_| !network.is_multipath()) {
        inputs.warn(format!(
            "{who} have several equal-cost paths, and all but the first go unused. To spread flows \
             over them, set `routing = \"ecmp\"` in [network]."
        ));
    }
    Ok(())
}

/// One row of the file.
struct Hop {
    number: u64,
    link: LinkId,
    position: usize,
}

/// Reads `routes.csv`. Rows may come in any order, and hops count from 0.
fn read(text: &Text, network: &Network, inputs: &Inputs) -> Result<RouteTable> {
    let is_by_flow = Table::open(text, &BY_PAIR[2..], &BY_PAIR.join(","))?
        .column("flow")?
        .is_present();
    let columns = if is_by_flow { BY_FLOW } else { BY_PAIR };
    let table = Table::open(text, &columns, &columns.join(","))?;
    let [first, second, hop, from, to] = columns.map(|name| table.column(name));
    let [first, second, hop, from, to] = [first?, second?, hop?, from?, to?];
    let names = network.names().iter().map(String::as_str);
    let nodes: FxHashMap<&str, NodeId> = names.zip((0..).map(NodeId)).collect();
    let ends = network.links().iter().map(|link| (link.from, link.to));
    let links: FxHashMap<Pair, LinkId> = ends.zip((0..).map(LinkId)).collect();

    let mut listed = BTreeMap::<RouteKey, Vec<Hop>>::new();
    table.for_each_row(|row| {
        let node = |column, name| {
            let cell = required(row.text(column), name)?;
            nodes.get(&*node_name(cell)).copied().ok_or_else(|| {
                Problem::new(
                    format!("unknown node {}", quoted(cell)),
                    "name a node of the network",
                )
                .about(name)
            })
        };
        let owner = if is_by_flow {
            let way = required(row.text(second), "way")?.to_lowercase();
            let way = Problem::choose("way", &way, &WAYS)?;
            RouteKey::Flow(FlowId(row.required_whole(first, "flow")?), way)
        } else {
            RouteKey::Pair((node(first, "src")?, node(second, "dst")?))
        };
        let ends = (node(from, "from")?, node(to, "to")?);
        listed.entry(owner).or_default().push(Hop {
            number: row.required_whole(hop, "hop")?,
            link: *links.get(&ends).ok_or_else(|| no_link(ends, network))?,
            position: row.position(),
        });
        Ok(())
    })?;
    if listed.is_empty() {
        return Err(table.header_error(Problem::new(
            "the list of routes is empty",
            "add a row for each link of each route",
        )));
    }

    let mut routes = BTreeMap::new();
    for (&owner, hops) in &mut listed {
        hops.sort_by_key(|hop| hop.number);
        check(owner, hops, network)
            .map_err(|(hop, problem)| table.error_at(hop.position, problem))?;
        routes.insert(owner, Route::of(hops.iter().map(|hop| hop.link)));
    }
    // A flow-level simulator lists no routes for ACKs. Where those are missing, reverse the data's
    // route.
    let mut retraced = 0;
    for (&owner, hops) in &listed {
        let back = match owner {
            RouteKey::Pair((src, dst)) => RouteKey::Pair((dst, src)),
            RouteKey::Flow(flow, _) => RouteKey::Flow(flow, Direction::Ack),
        };
        if listed.contains_key(&back) {
            continue;
        }
        let reverse = |hop: &Hop| {
            let link = network.link(hop.link);
            links.get(&(link.to, link.from)).copied().ok_or_else(|| {
                let problem = Problem::new(
                    "this link is one-way, so ACKs cannot retrace the route",
                    "list a route for the way back too",
                );
                table.error_at(hop.position, problem)
            })
        };
        let route: Vec<LinkId> = hops.iter().rev().map(reverse).collect::<Result<_>>()?;
        routes.insert(back, Route::of(route));
        retraced += 1;
    }
    if retraced > 0 {
        inputs.note(format!(
            "{} lists no way back for {retraced} of its routes. Their ACKs retrace them.",
            text.name
        ));
    }
    Ok(RouteTable { is_by_flow, routes })
}

fn no_link((from, to): Pair, network: &Network) -> Problem {
    Problem::new(
        format!(
            "there is no link from {} to {}",
            quoted(network.name(from)),
            quoted(network.name(to))
        ),
        "give a row for each link of the route; `flowtruth generate` lists the links",
    )
}

/// Refuses a route that is broken, loops or joins the wrong nodes, and gives the hop at fault.
fn check<'a>(
    owner: RouteKey,
    hops: &'a [Hop],
    network: &Network,
) -> Result<(), (&'a Hop, Problem)> {
    let name = |node| quoted(network.name(node));
    let mut at = match owner {
        RouteKey::Pair((src, _)) => src,
        RouteKey::Flow(..) => network.link(hops[0].link).from,
    };
    let mut visited = FxHashSet::from_iter([at]);
    for (expected, hop) in (0..).zip(hops) {
        let link = network.link(hop.link);
        let cause = if hop.number < expected {
            format!("the route has hop {} twice", hop.number)
        } else if link.from != at {
            format!(
                "the route skips a link: it has reached {}, but hop {} leaves {}",
                name(at),
                hop.number,
                name(link.from)
            )
        } else if hop.number > expected {
            format!("the route has no hop {expected}")
        } else if !visited.insert(link.to) {
            format!("the route comes back to {}", name(link.to))
        } else {
            at = link.to;
            continue;
        };
        let remedy = "list each link of the route once, with hops counted from 0 and no loop";
        return Err((hop, Problem::new(cause, remedy)));
    }
    match owner {
        RouteKey::Pair((_, dst)) if at != dst => {
            let cause = format!("the route to {} ends at {}", name(dst), name(at));
            Err((
                &hops[hops.len() - 1],
                Problem::new(cause, "add its remaining links"),
            ))
        }
        _ => Ok(()),
    }
}
