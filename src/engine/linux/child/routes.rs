//! The namespace's addresses and routes, set over netlink.
//!
//! Flow number n has the local address 10.0.0.0 + n, and sends to 10.128.0.0 + n, which is routed
//! to the device. Swapping a packet's two addresses therefore turns it into one that comes from
//! outside. Both ends of a flow use the same pair, and their ports tell them apart.

use std::io;
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;

use netlink_packet_core::{NLM_F_ACK, NLM_F_CREATE, NLM_F_REQUEST, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use netlink_packet_route::route::{
    RouteAddress, RouteAttribute, RouteMessage, RouteMetric, RouteScope, RouteType,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};
use nix::libc;
use nix::net::if_::if_nametoindex;
use nix::sys::socket::{self, MsgFlags, SockFlag, SockProtocol, SockType};

use crate::engine::linux::settings::{congestion_control, stretched};
use crate::scenario::Scenario;

const LOCAL: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 0);
const REMOTE: Ipv4Addr = Ipv4Addr::new(10, 128, 0, 0);
const PREFIX_LENGTH: u8 = 9;
pub(super) const MOST_FLOWS: usize = 1 << (32 - PREFIX_LENGTH);
/// Where every receiver listens. It is below the ports that the kernel gives to senders.
pub(super) const PORT: u16 = 5001;
/// The device must never drop a packet: only the scenario's queues may. This is the longest queue
/// that Linux 7.3 accepts.
const DEVICE_QUEUE: u32 = 32_767;
/// The bit that makes the kernel obey a route's `rto_min`.
const LOCK_RTO_MIN: u32 = 1 << 13;

pub(super) fn local_address(flow: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(LOCAL.to_bits() + flow as u32)
}

pub(super) fn remote_address(flow: usize) -> Ipv4Addr {
    Ipv4Addr::from_bits(REMOTE.to_bits() + flow as u32)
}

/// The flow that has this address, as its local or its remote one.
pub(super) fn flow_of(address: Ipv4Addr) -> usize {
    address.to_bits() as usize % MOST_FLOWS
}

/// Gives the settings of TCP that belong to the route, by the names that `ip route` has for them.
pub(super) fn configure(device: &str, scenario: &Scenario) -> io::Result<Vec<(String, String)>> {
    let tcp = scenario.tcp();
    let loopback = if_nametoindex("lo")?;
    let device = if_nametoindex(device)?;
    let mtu = tcp.packet_size().0 as u32;
    bring_up(loopback, Vec::new())?;
    bring_up(
        device,
        vec![
            LinkAttribute::Mtu(mtu),
            LinkAttribute::TxQueueLen(DEVICE_QUEUE),
            // Otherwise the kernel holds segments back, to send them in bursts.
            LinkAttribute::GsoMaxSegs(1),
        ],
    )?;

    let mut local = route(LOCAL, loopback);
    local.header.table = libc::RT_TABLE_LOCAL;
    local.header.scope = RouteScope::Host;
    local.header.kind = RouteType::Local;
    request(RouteNetlinkMessage::NewRoute(local), NLM_F_CREATE)?;

    let control = congestion_control(tcp.variant);
    let min_rto_ms = (stretched(tcp.min_rto, scenario).0 * 1e3).round() as u32;
    let quick_ack = u32::from(tcp.delayed_ack.0 == 0.0);
    let mut remote = route(REMOTE, device);
    remote.attributes.push(RouteAttribute::Metrics(vec![
        RouteMetric::CcAlgo(control.to_owned()),
        RouteMetric::InitCwnd(tcp.initial_window),
        RouteMetric::QuickAck(quick_ack),
        RouteMetric::RtoMin(min_rto_ms),
        RouteMetric::Lock(LOCK_RTO_MIN),
    ]));
    request(RouteNetlinkMessage::NewRoute(remote), NLM_F_CREATE)?;
    let settings = [
        ("congctl", control.to_owned()),
        ("initcwnd", tcp.initial_window.to_string()),
        ("quickack", quick_ack.to_string()),
        ("rto_min", format!("{min_rto_ms}ms")),
        ("mtu", mtu.to_string()),
    ];
    Ok(settings
        .map(|(name, value)| (name.to_owned(), value))
        .into())
}

fn bring_up(index: u32, attributes: Vec<LinkAttribute>) -> io::Result<()> {
    let mut link = LinkMessage::default();
    link.header.index = index;
    link.header.flags = LinkFlags::Up;
    link.header.change_mask = LinkFlags::Up;
    link.attributes = attributes;
    request(RouteNetlinkMessage::SetLink(link), 0)
}

fn route(prefix: Ipv4Addr, device: u32) -> RouteMessage {
    let mut route = RouteMessage::default();
    route.header.address_family = AddressFamily::Inet;
    route.header.destination_prefix_length = PREFIX_LENGTH;
    route.header.table = libc::RT_TABLE_MAIN;
    route.header.scope = RouteScope::Link;
    route.header.kind = RouteType::Unicast;
    route.attributes = vec![
        RouteAttribute::Destination(RouteAddress::Inet(prefix)),
        RouteAttribute::Oif(device),
    ];
    route
}

/// Sends one request, and waits for the kernel to accept it.
fn request(content: RouteNetlinkMessage, flags: u16) -> io::Result<()> {
    let netlink = socket::socket(
        socket::AddressFamily::Netlink,
        SockType::Raw,
        SockFlag::empty(),
        SockProtocol::NetlinkRoute,
    )?;
    let mut message = NetlinkMessage::from(content);
    message.header.flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    message.finalize();
    let mut bytes = vec![0; message.buffer_len()];
    message.serialize(&mut bytes);
    socket::send(netlink.as_raw_fd(), &bytes, MsgFlags::empty())?;

    let mut reply = [0; 4096];
    let length = socket::recv(netlink.as_raw_fd(), &mut reply, MsgFlags::empty())?;
    let reply = NetlinkMessage::<RouteNetlinkMessage>::deserialize(&reply[..length]);
    match reply.map_err(io::Error::other)?.payload {
        NetlinkPayload::Error(answer) if answer.code.is_none() => Ok(()),
        NetlinkPayload::Error(answer) => Err(answer.to_io()),
        _ => Err(io::Error::other("the kernel did not answer the request")),
    }
}
