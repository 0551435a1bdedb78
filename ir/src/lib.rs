//! Rosetta's core IR: a small, typed, first-order language of `imap` and `reduce`.
//!
//! Start with [`Op`]. Programs are made with a [`Builder`], which simplifies as it goes; [`interp`] says
//! what they mean, [`text`] prints and parses them, and [`passes`] improves them.
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

pub mod analysis;
pub mod build;
mod error;
pub mod interp;
pub mod passes;
mod program;
mod scalar;
mod source;
pub mod text;
mod types;
mod value;
mod verify;
mod visit;

pub use build::Builder;
pub use error::{Error, ErrorKind, Result};
pub use program::*;
pub use scalar::{ScalarOp, compare};
pub use source::{Source, Span};
pub use types::*;
pub use value::{Array, Layout, Value};
pub use verify::verify;

/// A hash map whose order is the same on every run.
pub type Map<K, V> = rustc_hash::FxHashMap<K, V>;
/// A hash set whose order is the same on every run.
pub type Set<T> = rustc_hash::FxHashSet<T>;

/// Runs `work` with room for the deepest nesting and recursion that the limits allow.
pub fn with_large_stack<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T> {
    // Only the pages that are touched take memory.
    const STACK_BYTES: usize = 2 << 30;
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Error::internal(format!("cannot start a thread: {error}")))?;
        thread.join().map_err(|_| Error::internal("the compiler panicked"))
    })
}
