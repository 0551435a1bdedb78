//! Rosetta's front ends, which lower APL, TAIL and Heh to the core IR.
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

pub mod apl;
pub mod arrays;
mod heh;
mod ir_text;
mod options;
pub mod signature;
mod tail;
mod tokens;

pub use options::{Dialect, Language, Lowered, Options, Param, ParamType};

use rosetta_ir::{Result, Source};

/// Lowers a whole source file. It needs the stack of [`rosetta_ir::with_large_stack`].
pub fn lower(source: &Source, language: Language, options: &Options) -> Result<Lowered> {
    let mut lowered = match language {
        Language::Tail => tail::lower(source, options),
        Language::Heh => heh::lower(source, options),
        Language::Apl => apl::lower(source, options),
        Language::Ir => ir_text::lower(source, options),
    }?;
    if options.float_numbers && language != Language::Apl {
        lowered
            .notes
            .push("--numbers float changes nothing: this language fixes the type of each number".into());
    }
    Ok(lowered)
}
