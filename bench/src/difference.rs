//! Compares whole values: integers and characters exactly, and floats within a tolerance.

use rosetta_ir::{Const, Elem, Value};

use crate::display;
use crate::item::Item;

/// The relative tolerance for floats, unless another is stated.
pub const TOLERANCE: f64 = 1e-9;
/// The least tolerance where either number is an `f32`.
const SINGLE_TOLERANCE: f64 = 1e-4;
/// For a float that stands for a whole number, and the difference that never matters near zero.
const ROUNDING: f64 = 1e-12;

/// Where the values that a program showed first differ from those wanted. Indices count from 0.
pub fn first(got: &[Value], wanted: &[Value], tolerance: f64) -> Option<String> {
    let of_pair = |(at, (got, wanted))| Some(format!("output {}{}", at + 1, within(got, wanted, tolerance)?));
    let count = || format!("{} outputs, not {}", got.len(), wanted.len());
    got.iter().zip(wanted).enumerate().find_map(of_pair).or_else(|| (got.len() != wanted.len()).then(count))
}

/// The rest of a sentence whose subject is the value.
fn within(got: &Value, wanted: &Value, tolerance: f64) -> Option<String> {
    if got.shape() != wanted.shape() {
        return Some(format!(" has the shape {:?}, not {:?}", got.shape(), wanted.shape()));
    }
    if got == wanted {
        return None;
    }
    Item::all(got).zip(Item::all(wanted)).enumerate().find_map(|(at, pair)| {
        let rest = match pair {
            (Item::Enclosed(a), Item::Enclosed(b)) => within(a, b, tolerance)?,
            (Item::Character(a), Item::Character(b)) if a == b => return None,
            (Item::Number(a, a_im), Item::Number(b, b_im)) if same((a, a_im), (b, b_im), tolerance) => {
                return None;
            }
            (a, b) => format!(" is {}, not {}", display::item(a), display::item(b)),
        };
        Some(if got.shape().is_empty() { rest } else { format!(" at {:?}{rest}", index(got.shape(), at)) })
    })
}

fn index(shape: &[usize], at: usize) -> Vec<usize> {
    (0..shape.len()).map(|axis| at / shape[axis + 1..].iter().product::<usize>() % shape[axis]).collect()
}

fn same((got, got_im): (Const, f64), (wanted, wanted_im): (Const, f64), tolerance: f64) -> bool {
    let tolerance = match (got.elem, wanted.elem) {
        (Elem::F32, _) | (_, Elem::F32) => tolerance.max(SINGLE_TOLERANCE),
        (_, Elem::F64) => tolerance,
        (Elem::F64, _) => tolerance.min(ROUNDING),
        _ => return got.int() == wanted.int(),
    };
    let (got, wanted) = (got.float(), wanted.float());
    let identical = |a: f64, b: f64| a == b || a.is_nan() && b.is_nan();
    let distance = (got - wanted).hypot(got_im - wanted_im);
    let size = got.hypot(got_im).max(wanted.hypot(wanted_im));
    identical(got, wanted) && identical(got_im, wanted_im)
        || distance.is_finite() && distance <= (tolerance * size).max(tolerance.min(ROUNDING))
}
