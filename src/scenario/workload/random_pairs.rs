//! Flows between random pairs of hosts, as in Giuli and Baker's evaluation of Narses. They start at
//! once, or uniformly within `start_within`.

use super::context::{Context, FlowList};
use super::generator::{Generator, start_within_key};
use super::sizes::Sizes;
use crate::error::Result;
use crate::input::keys::{Key, Type};
use crate::input::settings::Section;
use crate::scenario::limits::{self, MAX_FLOWS};
use crate::units::{Instant, Seconds};

pub(super) fn keys() -> Vec<Key> {
    vec![
        Key::required("flows", Type::COUNT, "20", ""),
        Sizes::key(),
        start_within_key(),
    ]
}

pub(super) fn read(section: Section, context: &Context) -> Result<FlowList> {
    let count = section.require("flows")?.count(MAX_FLOWS)?;
    let sizes = Sizes::read(section.require("size")?, context)?;
    let spread = section.or("start_within", Seconds(0.0), |value| {
        value.checked(limits::time)
    })?;

    let hosts = context.network.hosts();
    let mut generator = Generator::new(section, context, count, 1)?;
    for _ in 0..count {
        let src = generator.any_of(hosts);
        let dst = generator.any_but(src, hosts);
        let bytes = sizes.draw(&mut generator.sizes);
        let wait = generator.uniformly_within(spread);
        generator.add(src, dst, bytes, Instant(0.0) + wait)?;
    }
    Ok(generator.flows.into())
}
