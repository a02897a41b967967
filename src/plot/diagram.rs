//! A network drawn as nodes and links, with each link shaded by its use.

use maud::html;

use super::Point;
use super::layout::{self, MARGIN, SIDE};

const MOST_LABELS: usize = 45;
const LONGEST_LABEL: usize = 10;
const DROP_COLOUR: &str = "#d55e00";

pub(crate) struct Node {
    pub name: String,
    pub is_host: bool,
    /// Its longitude and latitude, if they are known.
    pub place: Option<Point>,
}

/// Both directions of a wire, shown as the busier one.
pub(crate) struct Edge {
    pub ends: [usize; 2],
    pub utilisation: f64,
    pub has_drops: bool,
}

/// Darker and wider with use, so that it reads without colour.
fn stroke(utilisation: f64) -> (String, String) {
    let mix = |idle: f64, full: f64| (idle + (full - idle) * utilisation).round();
    (
        format!(
            "rgb({},{},{})",
            mix(200.0, 5.0),
            mix(212.0, 45.0),
            mix(222.0, 100.0)
        ),
        format!("{:.1}", 1.0 + 3.5 * utilisation),
    )
}

fn cross((x, y): Point) -> String {
    format!("M{:.1} {:.1}l7 7m0 -7l-7 7", x - 3.5, y - 3.5)
}

/// A map if any nodes have places, else layers for a Clos network, else a drawing by distances.
/// `layers` has each node's hops from the nearest host, if the network is a Clos one.
pub(crate) fn svg(nodes: &[Node], edges: &[Edge], layers: Option<&[usize]>) -> String {
    let mut neighbours = vec![Vec::new(); nodes.len()];
    for &Edge { ends: [a, b], .. } in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let known: Vec<Option<Point>> = nodes.iter().map(|node| node.place).collect();
    let is_map = known.iter().any(Option::is_some);
    let places = match layers {
        _ if is_map => layout::on_map(&known, &neighbours),
        Some(layers) => layout::in_layers(layers, &neighbours),
        None => layout::by_distances(&neighbours),
    };
    // On a map, the hosts that hang on its nodes are not named.
    let is_named = |node: usize| {
        !is_map || known[node].is_some() || !nodes[node].is_host || neighbours[node].len() > 1
    };
    let is_small = (0..nodes.len()).filter(|&node| is_named(node)).count() <= MOST_LABELS;
    let number = |value: f64| format!("{value:.1}");
    let bottom = places
        .iter()
        .map(|place| place.1 + MARGIN)
        .fold(0.0, f64::max)
        .ceil();
    let width = SIDE;
    let height = bottom + 48.0;
    // The legend has two rows of three.
    let key = |item: u8| {
        (
            MARGIN + 170.0 * f64::from(item % 3),
            bottom + 12.0 + 22.0 * f64::from(item / 3),
        )
    };
    // A name that would cover an earlier one is left to the node's tooltip.
    let half_width = |node: usize| 4.0 * nodes[node].name.chars().count().min(LONGEST_LABEL) as f64;
    let mut labelled: Vec<usize> = Vec::new();
    for node in (0..nodes.len()).filter(|&node| is_named(node)) {
        let is_clear = |&other: &usize| {
            (places[node].1 - places[other].1).abs() > 14.0
                || (places[node].0 - places[other].0).abs() > half_width(node) + half_width(other)
        };
        if (is_small || is_map || layers.is_some()) && labelled.iter().all(is_clear) {
            labelled.push(node);
        }
    }
    // In layers, names go above the top one and below the bottom one, clear of the links.
    let lowest = layers
        .filter(|_| !is_map)
        .map(|layers| (layers, layers.iter().min()));
    let label_offset = |node: usize| match lowest {
        Some((layers, lowest)) if Some(&layers[node]) == lowest => 19.0,
        _ => -8.0,
    };
    let drawing = html! {
        svg role="img" xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox=(format!("0 0 {width} {height}")) font-family="sans-serif" font-size="13" {
            rect width=(width) height=(height) fill="#fff" {}
            @for edge in edges {
                @let [from, to] = edge.ends.map(|end| places[end]);
                @let (colour, thickness) = stroke(edge.utilisation);
                line x1=(number(from.0)) y1=(number(from.1)) x2=(number(to.0)) y2=(number(to.1))
                    stroke=(colour) stroke-width=(thickness) {}
            }
            @for edge in edges.iter().filter(|edge| edge.has_drops) {
                @let [from, to] = edge.ends.map(|end| places[end]);
                path d=(cross((0.6 * from.0 + 0.4 * to.0, 0.6 * from.1 + 0.4 * to.1)))
                    stroke=(DROP_COLOUR) stroke-width="2" {}
            }
            @for (node, &(x, y)) in nodes.iter().zip(&places) {
                circle cx=(number(x)) cy=(number(y)) r="4" stroke="#000"
                    fill=(if node.is_host { "#fff" } else { "#000" }) { title { (node.name) } }
            }
            @for &node in &labelled {
                @let (x, y) = places[node];
                text x=(number(x)) y=(number(y + label_offset(node))) text-anchor="middle"
                    stroke="#fff" stroke-width="3" paint-order="stroke" {
                    (super::shortened(&nodes[node].name, LONGEST_LABEL))
                }
            }
            @for ((x, y), utilisation) in (0..).map(key).zip([0.0, 0.5, 1.0]) {
                @let (colour, thickness) = stroke(utilisation);
                line x1=(x - 15.0) x2=(x + 15.0) y1=(y) y2=(y)
                    stroke=(colour) stroke-width=(thickness) {}
            }
            path d=(cross(key(3))) stroke=(DROP_COLOUR) stroke-width="2" {}
            @for ((x, y), fill) in (4..).map(key).zip(["#fff", "#000"]) {
                circle cx=(x) cy=(y) r="4" stroke="#000" fill=(fill) {}
            }
            @let meanings = ["idle", "50% in use", "100% in use", "drops", "host", "router"];
            @for ((x, y), meaning) in (0..).map(key).zip(meanings) {
                text x=(x + 24.0) y=(y + 4.0) { (meaning) }
            }
        }
    };
    drawing.into_string()
}
