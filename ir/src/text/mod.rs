//! The IR's text form, whose grammar is in `docs/ir.md`.

mod lex;
mod parse;
mod print;

pub use parse::parse;
pub use print::{print, print_block, print_with_origins};

/// The version on the first line of the text.
pub const VERSION: u32 = 1;
