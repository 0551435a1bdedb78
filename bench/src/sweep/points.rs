//! The sizes of `--sweep`.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The value of one input.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Point {
    pub name: String,
    pub value: i64,
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.name, self.value)
    }
}

/// Reads `n=1e3..1e7` in steps of ten times, `n=64..1024*2` in steps of another factor, or `n=10,20,50`.
pub fn parse_points(text: &str) -> Option<Vec<Point>> {
    let (name, values) = text.split_once('=').filter(|(name, _)| !name.is_empty())?;
    let count = |word: &str| {
        let value: f64 = word.trim().parse().ok()?;
        (value.fract() == 0.0 && (1.0..1e18).contains(&value)).then_some(value as i64)
    };
    let values: Vec<i64> = match values.split_once("..") {
        None => values.split(',').map(count).collect::<Option<_>>()?,
        Some((first, rest)) => {
            let (last, factor) = rest.split_once('*').unwrap_or((rest, "10"));
            let (first, last, factor) =
                (count(first)?, count(last)?, count(factor).filter(|&factor| factor > 1)?);
            let steps = std::iter::successors(Some(first), |value| value.checked_mul(factor));
            (first <= last).then(|| steps.take_while(|&value| value < last).chain([last]).collect())?
        }
    };
    Some(values.into_iter().map(|value| Point { name: name.trim().into(), value }).collect())
}
