//! Routes that the user gives: one for each ordered pair of hosts, or two for each flow.

use std::collections::BTreeMap;

use super::link::Route;
use super::routing::Pair;
use crate::units::FlowId;

/// The columns of the two layouts of `routes.csv`.
pub(super) const BY_PAIR: [&str; 5] = ["src", "dst", "hop", "from", "to"];
pub(super) const BY_FLOW: [&str; 5] = ["flow", "way", "hop", "from", "to"];

/// The cells of the column `way`.
pub(super) const WAYS: [(&str, Direction); 2] =
    [("data", Direction::Data), ("ack", Direction::Ack)];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Direction {
    Data,
    Ack,
}

/// What a route belongs to: a pair of hosts, or one direction of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum RouteKey {
    Pair(Pair),
    Flow(FlowId, Direction),
}

/// Each route is unbroken, and visits no node twice.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct RouteTable {
    pub is_by_flow: bool,
    pub routes: BTreeMap<RouteKey, Route>,
}
