//! The choices that a folder makes in `[options]`. docs/arrays.md describes each.

use std::collections::BTreeMap;

use serde::Deserialize;

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Options {
    /// What `{module}` stands for in an operator.
    pub module: String,
    /// Whether an axis of extent 1 extends to match the other operand's.
    pub broadcasts: bool,
    /// Whether an operand converts to the other's wider type unasked.
    pub promotes: bool,
    /// Whether a range or a slice ends with its length, rather than with the index after it.
    pub counts: bool,
    /// Whether a store is a statement that changes its array, rather than an expression.
    pub in_place: bool,
    /// The bytes in one intermediate array of a block; 0 for no blocks.
    pub block_bytes: i64,
    /// Whether it gains from integers narrower than 64 bits.
    pub narrow: bool,

    /// Scalar operations that stop the program on some operands.
    pub partial: Vec<String>,
    /// The kinds of error that it has no way to raise.
    pub cannot_raise: Vec<String>,
    pub control: Control,
    /// The number of the first axis.
    pub first_axis: usize,
    /// What goes between the items of a list, and how tightly each must bind.
    pub separator: String,
    pub item_binds: u8,
    /// What goes between indices, and what stands for a whole axis and for a new one among them.
    pub index_separator: String,
    pub whole_axis: String,
    pub new_axis: String,
    /// How tightly a left operand must bind, where a right one need not.
    pub left_binds: u8,
    /// Whether a scalar that is joined to an array extends to a row of it.
    pub joins_scalars: bool,
    /// Whether the greatest float stands for infinity.
    pub finite: bool,
    /// Whether a whole float is the same number as the integer.
    pub whole_floats: bool,
    /// What goes before a float's exponent, in place of `e`.
    pub exponent: Option<String>,
    /// For an operator, the keys that are only a shorter way to write it.
    pub shorthands: BTreeMap<String, Vec<String>>,
}

/// How branches and loops are written.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Control {
    /// As statements that assign variables.
    #[default]
    Statements,
    /// As functions that give values.
    Functions,
    /// As functions if a tracing compiler can follow the program, and otherwise as statements.
    Traced,
}
