//! Values as Dyalog APL displays them.

use rosetta_ir::{Const, Value};

pub const DEFAULT_PRECISION: usize = 10;
pub const EVERY_DIGIT: usize = 17;

pub fn scalar(item: Const, _precision: usize) -> String {
    item.float().to_string()
}

pub fn text(value: &Value, _precision: usize) -> String {
    format!("{}\n", crate::data::json::Line(value))
}
