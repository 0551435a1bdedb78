//! Rosetta translates APL, TAIL and Heh to other languages, and runs the results.
//!
//! This is all of Rosetta's Rust that is kept stable. [`parse`] makes a [`Program`], which can be
//! [translated](Program::translate) or [run](Program::run) on any target that `rosetta targets` lists.
//!
//! ```
//! use rosetta_array::{Language, Options, Value, parse};
//!
//! let program = parse("+/x×x", Language::Apl, &Options::new().param("x: i64[n]"))?;
//! assert!(program.translate("ir")?.contains("reduce add"));
//! assert_eq!(program.run("interp", &[("x", vec![1, 2, 3].into())])?, [Value::from(14)]);
//! # Ok::<(), rosetta_array::Error>(())
//! ```

#![warn(missing_docs)]

mod api {
    pub mod error;
    pub mod program;
    pub mod value;
}

pub use api::error::Error;
pub use api::program::{Checks, Language, Options, Program, parse};
pub use api::value::{Items, Value};

// The command line and the Python package's half, which are not part of the stable interface.
#[doc(hidden)]
pub mod cli;
mod commands;
mod flags;
mod progress;
#[doc(hidden)]
pub mod python;
mod sweeping;
mod teaching;
mod terminal;
