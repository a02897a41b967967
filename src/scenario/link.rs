//! Links, and the routes that are made of them.

use smallvec::SmallVec;

use super::queueing::Queueing;
use crate::units::{BitRate, LinkId, NodeId, Seconds};

/// A directed link, with a queue at its sending end.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node that sends.
    pub from: NodeId,
    /// The node that receives.
    pub to: NodeId,
    /// Its capacity.
    pub capacity: BitRate,
    /// Its propagation delay.
    pub delay: Seconds,
    /// NS-2's queue limit, in packets. Under DropTail one fewer can wait.
    pub queue: u32,
    pub(crate) queueing: Queueing,
}

impl Link {
    /// How many packets can wait, besides the one that is being sent.
    pub(crate) fn room(&self) -> u32 {
        self.queue - u32::from(self.queueing == Queueing::DropTail)
    }
}

/// The links that a flow crosses, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Route(SmallVec<[LinkId; 4]>);

impl Route {
    pub(crate) fn of(links: impl IntoIterator<Item = LinkId>) -> Self {
        Self(links.into_iter().collect())
    }
}

impl std::ops::Deref for Route {
    type Target = [LinkId];

    fn deref(&self) -> &[LinkId] {
        &self.0
    }
}

/// The two routes of a flow: that of its data, and that of its ACKs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Routes {
    links: SmallVec<[LinkId; 4]>,
    data_hops: u32,
}

impl Routes {
    pub fn new(data: &[LinkId], ack: &[LinkId]) -> Self {
        Self {
            links: data.iter().chain(ack).copied().collect(),
            data_hops: data.len() as u32,
        }
    }

    pub fn data(&self) -> &[LinkId] {
        &self.links[..self.data_hops as usize]
    }

    pub fn ack(&self) -> &[LinkId] {
        &self.links[self.data_hops as usize..]
    }
}
