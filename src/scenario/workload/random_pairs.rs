//! Flows between random hosts, all at once (Giuli and Baker).

use super::sizes::Sizes;
use super::{Context, Generator, Workload};
use crate::error::Result;
use crate::input::settings::Section;
use crate::scenario::limits::{self, MAX_FLOWS};
use crate::units::{Instant, Seconds};

pub(super) fn read(section: Section, context: &Context) -> Result<Workload> {
    section.allow(&["kind", "flows", "size", "start_within"])?;
    let count = section.require("flows", "1000")?.count(MAX_FLOWS)?;
    let sizes = Sizes::read(section.require("size", "\"200kB\"")?, context)?;
    let spread = section.or("start_within", Seconds(0.0), |value| value.checked(limits::time))?;

    let hosts = context.network.hosts();
    let mut generator = Generator::new(section, context, count, 1)?;
    for _ in 0..count {
        let src = generator.any_of(hosts);
        let dst = generator.any_but(src, hosts);
        let (bytes, wait) = (sizes.draw(&mut generator.sizes), generator.uniformly_within(spread));
        generator.add(src, dst, bytes, Instant(0.0) + wait)?;
    }
    Ok(generator.flows.into())
}
