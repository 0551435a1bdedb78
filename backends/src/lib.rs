//! Rosetta's back ends: the three forms, and the rendering of them through a folder of templates.
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

mod arrays;
mod combinators;
pub mod device;
mod folder;
mod limits;
mod loops;
mod manifest;
pub mod render;
mod target;

pub use combinators::numbered_failure;
pub use folder::{Folder, Registry};
pub use manifest::{Feature, Form, Manifest};
pub use target::{Product, Settings, Target, Translation};
