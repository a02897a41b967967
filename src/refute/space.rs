//! The search space: draws a random scenario within the user's bounds, or mutates one.

use rand::RngExt;
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;

use crate::scenario::{Flow, Sketch, StarHost};
use crate::units::{BitRate, Bytes, FlowId, Instant, NodeId, Seconds};

/// A range of values above 0, in base units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Span {
    pub least: f64,
    pub most: f64,
}

impl Span {
    /// Uniform in the logarithm.
    fn draw(self, random: &mut ChaCha8Rng) -> f64 {
        self.nearest(self.least * libm::pow(self.most / self.least, random.random()))
    }

    fn whole(self, random: &mut ChaCha8Rng) -> u32 {
        Self {
            most: self.most + 0.999,
            ..self
        }
        .draw(random) as u32
    }

    /// Within a factor of three of `value`.
    fn near(self, value: f64, random: &mut ChaCha8Rng) -> f64 {
        self.nearest(value * libm::pow(3.0, random.random_range(-1.0..1.0)))
    }

    pub(super) fn nearest(self, value: f64) -> f64 {
        value.clamp(self.least, self.most)
    }
}

pub(crate) struct Space {
    pub size: Span,
    pub capacity: Span,
    pub delay: Span,
    pub queue: Span,
    pub window: Span,
    pub most_flows: usize,
    pub most_hosts: usize,
    /// The user's own scenario, whose parts the search starts from.
    pub origin: Option<Sketch>,
    /// Without an `origin`, new stars take their TCP settings and queue discipline from this.
    pub template: Sketch,
}

impl Space {
    /// The `index`th new scenario.
    pub(super) fn draw(&self, index: usize, random: &mut ChaCha8Rng) -> Sketch {
        let most = self.origin.as_ref().map_or(self.most_flows, |origin| {
            origin.flows.len().min(self.most_flows)
        });
        // Half are crowded, since some faults show only among several flows.
        let flows = if random.random() {
            Span {
                least: 1.0,
                most: most as f64,
            }
            .whole(random) as usize
        } else {
            random.random_range(most.div_ceil(2)..=most)
        };
        match &self.origin {
            Some(origin) => self.part_of(origin, if index == 0 { most } else { flows }, random),
            None => self.star(flows, random),
        }
    }

    fn star(&self, flows: usize, random: &mut ChaCha8Rng) -> Sketch {
        let count = random.random_range(2..=self.most_hosts.min(2 * flows));
        let [like_capacities, like_delays, symmetric, like_sizes] =
            [(); 4].map(|()| random.random::<bool>());
        let draw_host = |random: &mut ChaCha8Rng| {
            let up = BitRate(self.capacity.draw(random).round());
            StarHost {
                name: String::new(),
                up,
                down: if symmetric {
                    up
                } else {
                    BitRate(self.capacity.draw(random).round())
                },
                delay: Seconds(self.delay.draw(random)),
            }
        };
        let first = draw_host(random);
        let host = |_| {
            let own = draw_host(random);
            StarHost {
                delay: if like_delays { first.delay } else { own.delay },
                ..if like_capacities { first.clone() } else { own }
            }
        };
        let mut sketch = self
            .template
            .with_hosts((0..count).map(host).collect(), self.queue.whole(random));
        sketch.tcp.window = self.window.whole(random);
        let size = self.size.draw(random);
        let shape = random.random_range(0..4);
        let spread = (Bytes(size as u64).bits() / first.up).0
            * [0.0, 0.1, 1.0, 3.0][random.random_range(0..4)];
        for id in 0..flows {
            let (mut src, mut dst) = any_pair(count, random);
            // All from one host, or all to one.
            if shape < 2 {
                (src, dst) = (NodeId(0), NodeId(src.0.max(dst.0)));
            }
            let (src, dst) = if shape == 1 { (dst, src) } else { (src, dst) };
            let bytes = Bytes(if like_sizes {
                size
            } else {
                self.size.draw(random)
            } as u64);
            sketch.flows.push(Flow::new(
                FlowId(id as u64),
                src,
                dst,
                bytes,
                Instant(spread * random.random::<f64>()).to_nanosecond(),
            ));
        }
        sketch.tidied()
    }

    /// Flows that start near each other and, where possible, share hosts.
    fn part_of(&self, origin: &Sketch, flows: usize, random: &mut ChaCha8Rng) -> Sketch {
        let mut rest = origin.flows.clone();
        let mut sketch = Sketch::clone(origin);
        sketch.flows = vec![rest.swap_remove(random.random_range(0..rest.len()))];
        while sketch.flows.len() < flows && flows < origin.flows.len() {
            let beside = &sketch.flows[random.random_range(0..sketch.flows.len())];
            let distance = |flow: &Flow| {
                let is_apart = [flow.src, flow.dst]
                    .iter()
                    .all(|host| ![beside.src, beside.dst].contains(host));
                (is_apart, (flow.start - beside.start).0.abs().to_bits())
            };
            let nearest = (0..rest.len())
                .min_by_key(|&index| distance(&rest[index]))
                .unwrap_or(0);
            sketch.flows.push(rest.swap_remove(nearest));
        }
        if flows == origin.flows.len() {
            sketch.flows.extend(rest);
        }
        sketch
            .flows
            .iter_mut()
            .for_each(|flow| flow.bytes = Bytes(self.size.nearest(flow.bytes.0 as f64) as u64));
        sketch.tidied()
    }

    pub(super) fn changed(&self, parent: &Sketch, random: &mut ChaCha8Rng) -> Sketch {
        let mut sketch = parent.clone();
        for _ in 0..random.random_range(1..=3) {
            self.change(&mut sketch, random);
        }
        sketch.tidied()
    }

    fn change(&self, sketch: &mut Sketch, random: &mut ChaCha8Rng) {
        let flow = random.random_range(0..sketch.flows.len());
        let hosts = sketch.hosts.len();
        let host = random.random_range(0..hosts.max(1));
        // A graph has no hosts to change.
        match random.random_range(0..if hosts == 0 { 5 } else { 10 }) {
            0 => {
                sketch.flows[flow].bytes =
                    Bytes(self.size.near(sketch.flows[flow].bytes.0 as f64, random) as u64)
            }
            1 => {
                let other = sketch
                    .flows
                    .choose(random)
                    .map_or(0.0, |other| other.start.0);
                sketch.flows[flow].start =
                    Instant(other * random.random_range(0.5..1.5)).to_nanosecond();
            }
            2 if sketch.flows.len() > 1 => drop(sketch.flows.remove(flow)),
            2 | 3 if sketch.flows.len() < self.most_flows => {
                sketch.flows.push(sketch.flows[flow].clone())
            }
            2..=4 => {
                sketch.tcp.window =
                    self.window.near(sketch.tcp.window.into(), random).round() as u32
            }
            5 => sketch.queue = self.queue.near(sketch.queue.into(), random).round() as u32,
            6 => {
                sketch.hosts[host].up.0 =
                    self.capacity.near(sketch.hosts[host].up.0, random).round()
            }
            7 => {
                sketch.hosts[host].down.0 = self
                    .capacity
                    .near(sketch.hosts[host].down.0, random)
                    .round()
            }
            8 => sketch.hosts[host].delay.0 = self.delay.near(sketch.hosts[host].delay.0, random),
            _ => (sketch.flows[flow].src, sketch.flows[flow].dst) = any_pair(hosts, random),
        }
    }
}

fn any_pair(hosts: usize, random: &mut ChaCha8Rng) -> (NodeId, NodeId) {
    let src = random.random_range(0..hosts);
    (
        NodeId(src as u32),
        NodeId(((src + random.random_range(1..hosts)) % hosts) as u32),
    )
}
