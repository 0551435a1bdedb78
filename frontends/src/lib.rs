//! Rosetta's front ends, which lower APL, TAIL and Heh to the core IR.
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

mod options;

pub use options::{Dialect, Language, Lowered, Options, Param, ParamType};

use rosetta_ir::{Error, Result, Source};

/// Lowers a whole source file. It needs the stack of [`rosetta_ir::with_large_stack`].
pub fn lower(_source: &Source, language: Language, _options: &Options) -> Result<Lowered> {
    Err(Error::unsupported(format!("there is no front end for {language:?}")))
}
