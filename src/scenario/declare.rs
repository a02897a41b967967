//! Tables of settings that are declared once, such as `[tcp]`.
//!
//! [`settings!`] makes a struct from the declaration, with its defaults, its parser, its keys for
//! the schema and its lines for the resolved file. A run's key is made from those lines.

use super::limits;
use crate::error::Result;
use crate::input::keys::Type;
use crate::input::settings::Value;
use crate::units::{Bytes, Seconds};

/// A type that a setting can have.
pub(crate) trait Setting: Sized {
    /// Its type in the schema.
    fn takes() -> Type;

    fn read(value: Value) -> Result<Self>;

    /// The value in TOML, which [`Self::read`] reads back exactly.
    fn toml(&self) -> String;
}

/// An enum that is written as one of a few words.
pub(crate) trait Choice: Copy + PartialEq + 'static {
    const NAMES: &[(&str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES
            .iter()
            .find(|(_, choice)| *choice == self)
            .map_or("", |(name, _)| name)
    }
}

impl<T: Choice> Setting for T {
    fn takes() -> Type {
        Type::choice(Self::NAMES)
    }

    fn read(value: Value) -> Result<Self> {
        value.choice(Self::NAMES)
    }

    fn toml(&self) -> String {
        format!("\"{}\"", self.name())
    }
}

impl Setting for bool {
    fn takes() -> Type {
        Type::Flag
    }

    fn read(value: Value) -> Result<Self> {
        value.flag()
    }

    fn toml(&self) -> String {
        self.to_string()
    }
}

/// A number of packets.
impl Setting for u32 {
    fn takes() -> Type {
        Type::COUNT
    }

    fn read(value: Value) -> Result<Self> {
        value.count(limits::MAX_WINDOW).map(|count| count as u32)
    }

    fn toml(&self) -> String {
        self.to_string()
    }
}

impl Setting for Bytes {
    fn takes() -> Type {
        Type::Size
    }

    fn read(value: Value) -> Result<Self> {
        value.quantity()
    }

    fn toml(&self) -> String {
        format!("\"{}B\"", self.0)
    }
}

impl Setting for Seconds {
    fn takes() -> Type {
        Type::Time
    }

    fn read(value: Value) -> Result<Self> {
        value.checked(limits::time)
    }

    fn toml(&self) -> String {
        format!("\"{}s\"", self.0)
    }
}

/// Each field is `name: Type = default, example VALUE`, and may end in `, check FUNCTION`.
macro_rules! settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $table:ident {$(
            $(#[doc = $about:literal])+
            $field_visibility:vis $key:ident: $type:ty = $default:expr,
                example $example:expr $(, check $check:expr)?;
        )+}
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        $visibility struct $table {$(
            $(#[doc = $about])+
            $field_visibility $key: $type,
        )+}

        impl Default for $table {
            fn default() -> Self {
                Self { $($key: $default),+ }
            }
        }

        impl $table {
            pub(crate) fn keys() -> Vec<$crate::input::keys::Key> {
                use $crate::scenario::declare::Setting;
                vec![$($crate::input::keys::Key::optional(
                    stringify!($key),
                    <$type>::takes(),
                    &<$type>::toml(&$example),
                    concat!($($about),+),
                )),+]
            }

            /// Checks each key alone. How they go together is for the caller to check.
            pub(crate) fn read_keys(
                table: $crate::input::settings::Value,
            ) -> $crate::error::Result<Self> {
                let section = table.section()?.declared(&Self::keys())?;
                let mut settings = Self::default();
                $(if let Some(value) = section.get(stringify!($key)) {
                    settings.$key = $crate::scenario::declare::Setting::read(value)?;
                    $($check(settings.$key).map_err(|problem| value.place(problem))?;)?
                })+
                Ok(settings)
            }

            /// Each key, with its value in TOML.
            pub(crate) fn entries(&self) -> Vec<(&'static str, String)> {
                vec![$((stringify!($key), $crate::scenario::declare::Setting::toml(&self.$key))),+]
            }

            /// The entries that differ from the defaults.
            pub(crate) fn changed_entries(&self) -> Vec<(&'static str, String)> {
                let defaults = Self::default().entries();
                self.entries().into_iter().filter(|entry| !defaults.contains(entry)).collect()
            }
        }
    };
}
pub(super) use settings;

/// A line `key = value` for each entry.
pub(super) fn toml_lines<'a>(entries: impl IntoIterator<Item = (&'a str, String)>) -> String {
    entries
        .into_iter()
        .map(|(key, value)| format!("{key} = {value}\n"))
        .collect()
}
