mod cases;
mod data;
mod difference;
mod display;
mod fuzz;

use rosetta_ir::Value;

/// A value from JSON, which may be plain lists.
fn value(json: &str) -> Value {
    rosetta_bench::data::json::parse(json).unwrap()
}
