//! The IR's text form.

mod print;

pub use print::{print, print_block};

/// The version on the first line of the text.
pub const VERSION: u32 = 1;
