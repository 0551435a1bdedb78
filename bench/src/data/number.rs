//! A number written as text, in APL's spelling or the usual one.

use rosetta_ir::{Array, Const, Elem, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Real(Const),
    Complex(f64, f64),
}

impl Number {
    /// A number with no decimal point is an integer if it fits one, as `1e6` does.
    pub fn parse(word: &str) -> Option<Number> {
        let word = word.replace(['¯', '−'], "-");
        match word.split_once(['j', 'J']) {
            Some((re, im)) => Some(Number::Complex(re.parse().ok()?, im.parse().ok()?)),
            None => real(&word).map(Number::Real),
        }
    }

    fn parts(self) -> (Const, Const) {
        match self {
            Number::Real(value) => (value, 0.0.into()),
            Number::Complex(re, im) => (re.into(), im.into()),
        }
    }
}

fn real(word: &str) -> Option<Const> {
    const EXACT: f64 = (1u64 << 53) as f64;
    if let Ok(whole) = word.parse::<i64>() {
        return Some(whole.into());
    }
    if let Ok(truth) = word.to_ascii_lowercase().parse::<bool>() {
        return Some(truth.into());
    }
    let value: f64 = word.parse().ok()?;
    let whole = !word.contains('.') && value.fract() == 0.0 && value.abs() < EXACT;
    Some(if whole { (value as i64).into() } else { value.into() })
}

/// An array of the narrowest type that holds all of `numbers`.
pub fn array(shape: Vec<usize>, numbers: &[Number]) -> Value {
    let real = numbers.iter().map(|number| number.parts().0);
    if numbers.iter().any(|number| matches!(number, Number::Complex(..))) {
        let imaginary = numbers.iter().map(|number| number.parts().1);
        return Value::Complex(
            Array::new(Elem::F64, shape.clone(), real),
            Array::new(Elem::F64, shape, imaginary),
        );
    }
    let elem = real.clone().map(|value| value.elem).max().unwrap_or(Elem::I64);
    Value::Simple(Array::new(elem, shape, real))
}
