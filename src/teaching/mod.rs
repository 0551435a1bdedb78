//! What `explain`, `repl` and `stone` share.

pub mod binding;
pub mod function;
pub mod history;
pub mod inputs;
pub mod layout;
pub mod meaning;
pub mod places;
pub mod primitives;
pub mod steps;
pub mod syntax;
pub mod trace;
pub mod walkthrough;
