//! Rosetta's harness: toolchains, build cache, data files, comparison and timing.
//!
//! A [`Job`] is a program with its inputs. A [`Runner`] turns it into something [`Runnable`].
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

pub mod cases;
pub mod corpus;
pub mod data;
pub mod diagnostic;
pub mod difference;
pub mod display;
pub mod files;
pub mod fuzz;
pub mod html;
mod item;
mod job;
pub mod library;
pub mod report;
pub mod run;
pub mod signature;
mod statistics;
pub mod sweep;
pub mod toolchain;

pub use job::{Job, language_of};
pub use run::{RunOptions, Runnable, Runner};
