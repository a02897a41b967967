//! Reads the nodes, and gives each a unique name.
//!
//! A node is named by its label, or else by its id. Nodes that share a label also get their ids in
//! brackets. A name that is still taken, as by a numbered host, gets an `r` in front.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Reader;
use super::geography::place;
use crate::error::{Problem, Result, quoted};
use crate::input::graph::Element;
use crate::input::names::node_name;

impl Reader<'_> {
    /// Fills in the nodes' names and places. Returns each node's index by its id.
    pub(super) fn read_nodes<'g>(
        &mut self,
        nodes: &'g [Element],
    ) -> Result<FxHashMap<&'g str, usize>> {
        let mut ids = FxHashMap::default();
        let mut labels = Vec::new();
        let mut uses = FxHashMap::<String, usize>::default();
        for node in nodes {
            let fail = |problem| self.error(node.position, problem);
            let id = node
                .get("id")
                .ok_or_else(|| fail(Problem::new("the node has no `id`", "give it one")))?;
            if ids.insert(id, labels.len()).is_some() {
                return Err(fail(Problem::new(
                    format!("two nodes have the id {}", quoted(id)),
                    "give each its own",
                )));
            }
            let place = place(node).map_err(fail)?;
            self.places.push(place);
            let label = tidy(node.get("label").unwrap_or(id));
            *uses.entry(label.clone()).or_default() += 1;
            labels.push((label, id));
        }
        let has_access = self.section.get("access").is_some();
        let mut taken: FxHashSet<String> = (0..nodes.len())
            .filter(|_| has_access)
            .map(|host| host.to_string())
            .collect();
        let mut renamed = Vec::new();
        for (label, id) in labels {
            let is_repeated = uses[&label] > 1;
            let mut name = if is_repeated {
                tidy(&format!("{label} ({id})"))
            } else {
                label.clone()
            };
            while name.is_empty()
                || (name != label && uses.contains_key(&name))
                || !taken.insert(name.clone())
            {
                name.insert(0, 'r');
            }
            renamed.extend(is_repeated.then(|| quoted(&name)));
            self.names.push(name);
        }
        self.warn(
            &renamed,
            "nodes that share a label are told apart by their ids",
        );
        Ok(ids)
    }
}

/// A label as a name: on one line, with single spaces.
fn tidy(label: &str) -> String {
    let words = label.split(|c: char| c.is_whitespace() || c.is_control());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    node_name(&words.join(" ")).into_owned()
}
