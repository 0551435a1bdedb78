//! An input made from a seed. Each element depends only on its position, so any language can make the same.

use rosetta_ir::{Array, Const, Elem, Error, ErrorKind, Result, Value};
use serde::Deserialize;

use crate::{Job, data};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Random {
    seed: u64,
    shape: Vec<Extent>,
    /// From the first up to, but not including, the second. Floats from 0 to 1 if it is left out.
    range: Option<Range>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "an extent must be a whole number or the name of an input")]
enum Extent {
    Fixed(usize),
    Named(String),
}

#[derive(Clone, Copy, Deserialize)]
#[serde(untagged, expecting = "`range` must be two numbers")]
enum Range {
    Integers(i64, i64),
    Floats(f64, f64),
}

/// The output of SplitMix64 at a position counted from 0.
pub fn bits(seed: u64, position: u64) -> u64 {
    let z = seed.wrapping_add((position + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Random {
    pub fn array(&self, job: &Job) -> Result<Array> {
        let shape: Vec<usize> = self.shape.iter().map(|extent| extent.length(job)).collect::<Result<_>>()?;
        let fits = |&size: &usize| Vec::<u64>::new().try_reserve_exact(size).is_ok();
        let size = data::size_of(&shape).filter(fits).ok_or_else(|| {
            Error::new(ErrorKind::Limit, format!("an input of shape {shape:?} does not fit in memory"))
        })?;
        let all = (0..size as u64).map(|position| bits(self.seed, position));
        match self.range.unwrap_or(Range::Floats(0.0, 1.0)) {
            Range::Integers(low, high) if low < high => Ok(Array::new(
                Elem::I64,
                shape,
                all.map(|bits| low.wrapping_add_unsigned(bits % high.abs_diff(low)).into()),
            )),
            Range::Floats(low, high) if low < high => {
                let fraction = |bits: u64| (bits >> 11) as f64 / (1u64 << 53) as f64;
                Ok(Array::new(
                    Elem::F64,
                    shape,
                    all.map(|bits| Const::from(low + (high - low) * fraction(bits))),
                ))
            }
            _ => Err(Error::usage("a `range` must rise")),
        }
    }
}

impl Extent {
    fn length(&self, job: &Job) -> Result<usize> {
        let name = match self {
            Extent::Fixed(length) => return Ok(*length),
            Extent::Named(name) => name,
        };
        let length = match job.arg(name) {
            Some(Value::Simple(array))
                if array.shape.is_empty() && data::parts::holds(Elem::I64, array.get(0)) =>
            {
                usize::try_from(array.get(0).int()).ok()
            }
            _ => None,
        };
        length.ok_or_else(|| Error::usage(format!("the extent `{name}` must be an input that is a count")))
    }
}
