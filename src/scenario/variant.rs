//! The table of TCP variants: each one's word in a scenario, its description in a report, and its
//! name in each outside simulator.
//!
//! To add a variant, add a row. An engine with `None` in a row refuses that variant. `packet` has
//! the variants that `engine/packet/control` gives it.

use super::declare::Choice;

/// One row of the table.
pub(crate) struct VariantInfo {
    /// Its name in `flowtruth list`, and where an engine refuses it. `None` only for the default,
    /// which every engine accepts.
    pub feature: Option<&'static str>,
    /// Completes "The scenario's TCP is" in the methods paragraph.
    pub in_methods: &'static str,
    /// The keys in `report/references.bib` that this sentence cites.
    pub sources: &'static [&'static str],
    /// NS-2's sender class, after `Agent/TCP/`.
    pub ns2: Option<&'static str>,
    /// ns-3's `SocketType`.
    pub ns3: Option<&'static str>,
    /// Linux's name for the congestion control.
    pub linux: Option<&'static str>,
    /// Whether it needs pacing, which ns-3 must be told to turn on.
    pub is_paced: bool,
}

/// Makes the enum and its lookups. Each row is `Case = "word" { the fields of VariantInfo }`.
macro_rules! variants {
    ($($(#[$doc:meta])+ $case:ident = $word:literal { $($fields:tt)+ })+) => {
        /// A kind of TCP.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Variant {
            $($(#[$doc])+ $case),+
        }

        impl Choice for Variant {
            const NAMES: &[(&str, Self)] = &[$(($word, Self::$case)),+];
        }

        impl Variant {
            pub(crate) fn info(self) -> &'static VariantInfo {
                match self {
                    $(Self::$case => &VariantInfo { $($fields)+ }),+
                }
            }
        }
    };
}

variants! {
    /// Repairs one loss in a window without a timeout (RFC 5681).
    Reno = "reno" {
        feature: None,
        in_methods: "Reno",
        sources: &["rfc5681"],
        ns2: Some("Reno"),
        // These two have no plain Reno. They run NewReno, and the report warns of it.
        ns3: Some("ns3::TcpNewReno"),
        linux: Some("reno"),
        is_paced: false,
    }
    /// Repairs one loss in each round trip (RFC 6582).
    NewReno = "newreno" {
        feature: Some("NewReno"),
        in_methods: "NewReno",
        sources: &["rfc6582"],
        ns2: Some("Newreno"),
        ns3: Some("ns3::TcpNewReno"),
        linux: Some("reno"),
        is_paced: false,
    }
    /// Reno's window, with selective acknowledgements (RFC 2018).
    Sack = "sack" {
        feature: Some("SACK"),
        in_methods: "Reno with SACK",
        sources: &["rfc5681", "rfc2018"],
        ns2: Some("Sack1"),
        ns3: Some("ns3::TcpNewReno"),
        linux: Some("reno"),
        is_paced: false,
    }
    /// The default of Linux, Windows and macOS (RFC 9438).
    Cubic = "cubic" {
        feature: Some("CUBIC"),
        in_methods: "CUBIC with SACK",
        sources: &["ha2008cubic", "rfc2018"],
        ns2: None,
        ns3: Some("ns3::TcpCubic"),
        linux: Some("cubic"),
        is_paced: false,
    }
    /// Cuts its window by the share of marked packets (RFC 8257).
    Dctcp = "dctcp" {
        feature: Some("DCTCP"),
        in_methods: "DCTCP with SACK",
        sources: &["alizadeh2010dctcp", "rfc2018"],
        ns2: None,
        ns3: Some("ns3::TcpDctcp"),
        linux: Some("dctcp"),
        is_paced: false,
    }
    /// Paces at the bottleneck's measured rate.
    Bbr = "bbr" {
        feature: Some("BBR"),
        in_methods: "BBR with SACK",
        sources: &["cardwell2016bbr", "rfc2018"],
        ns2: None,
        ns3: Some("ns3::TcpBbr"),
        linux: Some("bbr"),
        is_paced: true,
    }
}

impl Variant {
    /// Every variant, in the table's order.
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::NAMES.iter().map(|(_, variant)| *variant)
    }

    /// All but Reno and NewReno recover from loss with SACK.
    pub(crate) fn uses_sack(self) -> bool {
        !matches!(self, Self::Reno | Self::NewReno)
    }
}
