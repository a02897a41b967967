//! What each engine can simulate. The refusals, the warnings and `flowtruth list` all come from
//! these declarations.

use crate::scenario::{Finish, LastPacket, Queueing, Scenario, TcpSettings, Variant};

/// Each entry is `Name: "what it is called", "its key", whether a scenario uses it;`. The TCP
/// variants are not entries: they come from the table in `scenario/variant.rs`.
macro_rules! features {
    ($($feature:ident: $name:literal, $key:literal, $is_used:expr;)+) => {
        /// Something that a scenario may use, and that not every engine simulates.
        #[derive(Clone, Copy, Debug, PartialEq)]
        // Lists are expanded before their features are compared, so no two functions ever are.
        #[allow(unpredictable_function_pointer_comparisons)]
        pub(crate) enum Feature {
            $($feature,)+
            /// One TCP variant.
            Variant(Variant),
            /// In an engine's list, this stands for every variant that passes the test.
            Variants(fn(Variant) -> bool),
        }

        impl Feature {
            pub const ALL: &[Self] = &[$(Self::$feature,)+ Self::Variants(|_| true)];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$feature => $name,)+
                    Self::Variant(variant) => variant.info().feature.unwrap_or_default(),
                    Self::Variants(_) => "TCP variants",
                }
            }

            /// The key by which a scenario asks for it.
            pub fn key(self) -> &'static str {
                match self {
                    $(Self::$feature => $key,)+
                    Self::Variant(_) | Self::Variants(_) => "tcp.variant",
                }
            }

            pub fn is_used_by(self, scenario: &Scenario) -> bool {
                let is_used: fn(&Scenario) -> bool = match self {
                    $(Self::$feature => $is_used,)+
                    Self::Variant(variant) => return scenario.tcp().variant == variant,
                    Self::Variants(test) => return test(scenario.tcp().variant),
                };
                is_used(scenario)
            }
        }
    };
}

features! {
    Graph: "graphs", "network.kind", |s| !s.network().is_star();
    CoreLinks: "core links", "network.kind", |s| !s.network().is_star();
    DelayedAck: "delayed ACKs", "tcp.delayed_ack", |s| s.tcp().delayed_ack.0 > 0.0;
    MinRto: "another minimum RTO", "tcp.min_rto",
        |s| s.tcp().min_rto != TcpSettings::default().min_rto;
    InitialRto: "another initial RTO", "tcp.initial_rto",
        |s| s.tcp().initial_rto != TcpSettings::default().initial_rto;
    ClockTick: "another clock tick", "tcp.clock_tick",
        |s| s.tcp().clock_tick != TcpSettings::default().clock_tick;
    Ecn: "ECN", "tcp.ecn", |s| s.tcp().ecn;
    Red: "RED", "network.red", |s| has_queue(s, |queueing| matches!(queueing, Queueing::Red(_)));
    StepMarker: "step marking", "network.ecn_threshold",
        |s| has_queue(s, |queueing| matches!(queueing, Queueing::Threshold(_)));
    NoHandshake: "flows without a handshake", "tcp.handshake", |s| !s.tcp().handshake;
    ExactLastPacket: "exact last packets", "tcp.last_packet",
        |s| s.tcp().last_packet == LastPacket::Exact;
    Delivered: "flows that end at delivery", "tcp.finish", |s| s.tcp().finish == Finish::Delivered;
}

impl Feature {
    /// The cause in the error of an engine that refuses it.
    pub fn refused_by(self, engine: &str) -> String {
        let name = self.name();
        let key = self.key();
        format!("{engine} cannot simulate {name}, which `{key}` asks for")
    }
}

/// Short names for the variants that the `tcp` model lists.
#[allow(non_upper_case_globals)]
impl Feature {
    pub const NewReno: Self = Self::Variant(Variant::NewReno);
    pub const Sack: Self = Self::Variant(Variant::Sack);
    pub const Cubic: Self = Self::Variant(Variant::Cubic);
    pub const Dctcp: Self = Self::Variant(Variant::Dctcp);
}

/// The single features that a list stands for.
fn expanded(list: &[Feature]) -> Vec<Feature> {
    let mut features = Vec::new();
    for &feature in list {
        match feature {
            Feature::Variants(test) => features.extend(
                Variant::all()
                    .filter(|&variant| variant.info().feature.is_some() && test(variant))
                    .map(Feature::Variant),
            ),
            _ => features.push(feature),
        }
    }
    features
}

/// Every single feature, in the order in which users see them: the network's, the TCP variants,
/// and then the other settings.
fn every_feature() -> Vec<Feature> {
    let mut features = expanded(Feature::ALL);
    features.sort_by_key(|feature| match feature {
        Feature::Graph | Feature::CoreLinks => 0,
        Feature::Variant(_) => 1,
        _ => 2,
    });
    features
}

fn has_queue(scenario: &Scenario, is_wanted: fn(Queueing) -> bool) -> bool {
    scenario
        .network()
        .links()
        .iter()
        .any(|link| is_wanted(link.queueing))
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Level {
    /// TCP, packet by packet. Its runs are chaotic, so it has a noise floor.
    Packet(Reruns),
    Flow,
    /// A user's program, of which we know nothing.
    Unknown,
}

/// Where a packet-level truth gets its reruns for the noise floor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reruns {
    /// From `packet`, which gives the same times and is faster.
    ByPacket,
    ByItself,
    /// It runs in real time, so its runs differ though no start is moved.
    Repeats,
}

/// What an engine does with a feature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Support {
    Simulates,
    /// It runs, and the report says what it left out.
    Ignores,
    Refuses,
}

#[derive(Clone, Copy)]
pub(crate) struct Abilities {
    pub level: Level,
    /// Whether it can be stepped, and so can carry a closed-loop application.
    pub is_steppable: bool,
    pub simulates: &'static [Feature],
    /// A flow model ignores what is in neither list. A packet-level engine refuses it.
    pub refuses: &'static [Feature],
}

impl Abilities {
    /// A built-in flow model that uses every link of a route, and counts headers.
    pub const FLOW_MODEL: Self = Self {
        level: Level::Flow,
        is_steppable: true,
        simulates: &[
            Feature::Graph,
            Feature::CoreLinks,
            Feature::NoHandshake,
            Feature::ExactLastPacket,
            Feature::Delivered,
        ],
        refuses: &[],
    };
    /// A flow model that sees only the first and the last link of a route.
    pub const ACCESS_LINKS_ONLY: Self = Self {
        simulates: &[
            Feature::Graph,
            Feature::NoHandshake,
            Feature::ExactLastPacket,
            Feature::Delivered,
        ],
        ..Self::FLOW_MODEL
    };
    pub const STARS_ONLY: Self = Self {
        simulates: &[
            Feature::NoHandshake,
            Feature::ExactLastPacket,
            Feature::Delivered,
        ],
        refuses: &[Feature::Graph, Feature::CoreLinks],
        ..Self::FLOW_MODEL
    };

    pub fn is_packet_level(&self) -> bool {
        matches!(self.level, Level::Packet(_))
    }

    pub fn support(&self, feature: Feature) -> Support {
        if expanded(self.simulates).contains(&feature) {
            Support::Simulates
        } else if self.is_packet_level() || expanded(self.refuses).contains(&feature) {
            Support::Refuses
        } else {
            Support::Ignores
        }
    }

    /// The features that it treats in this way.
    pub fn features(self, support: Support) -> impl Iterator<Item = Feature> {
        every_feature()
            .into_iter()
            .filter(move |feature| self.support(*feature) == support)
    }

    /// The first feature of the scenario that it refuses.
    pub fn refusal(self, scenario: &Scenario) -> Option<Feature> {
        self.features(Support::Refuses)
            .find(|feature| feature.is_used_by(scenario))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Engine;

    /// Engines refuse a variant by its feature, so one without a feature would run as another.
    #[test]
    fn only_the_default_variant_has_no_feature() {
        for variant in Variant::all() {
            let is_default = variant == TcpSettings::default().variant;
            assert_eq!(variant.info().feature.is_none(), is_default, "{variant:?}");
        }
    }

    #[test]
    fn each_truth_refuses_the_variants_that_it_lacks() {
        use Variant::{Bbr, Cubic, Dctcp, NewReno, Sack};
        let lacking: [(&str, &[Variant]); 4] = [
            ("ns2", &[Cubic, Dctcp, Bbr]),
            ("packet", &[Bbr]),
            ("ns3", &[]),
            ("linux", &[]),
        ];
        for (name, lacks) in lacking {
            let abilities = Engine::named(name).unwrap().abilities();
            for variant in [NewReno, Sack, Cubic, Dctcp, Bbr] {
                let refuses = abilities.support(Feature::Variant(variant)) == Support::Refuses;
                assert_eq!(refuses, lacks.contains(&variant), "{name}, {variant:?}");
            }
        }
    }
}
