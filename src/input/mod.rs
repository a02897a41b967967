//! Files as people save them, turned into checked values.

mod number;
pub(crate) mod quantity;
pub(crate) mod records;
pub(crate) mod settings;
pub(crate) mod table;
pub(crate) mod text;
