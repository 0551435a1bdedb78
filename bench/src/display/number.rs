//! A column of numbers, with their decimal points and exponents in line.

use rosetta_ir::{Const, Elem};

use super::EVERY_DIGIT;

/// A real number's spelling, in the pieces that a column lines up.
#[derive(Clone, Debug, Default)]
struct Pieces {
    whole: String,
    fraction: String,
    exponent: String,
}

/// The significant digits of a finite number, and the power of ten of the first.
fn digits(number: Const, precision: usize) -> (String, i32) {
    let size = number.float().abs();
    let shortest = if number.elem == Elem::F32 { format!("{:e}", size as f32) } else { format!("{size:e}") };
    let split = |text: &str| {
        let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
        (mantissa.replace('.', "").trim_end_matches('0').to_owned(), exponent.parse().unwrap_or(0))
    };
    match split(&shortest) {
        all if all.0.len() <= precision => all,
        _ => split(&format!("{size:.*e}", precision - 1)),
    }
}

/// Whether it is shown in full at any precision. Dyalog holds a whole float as an integer if it fits 32 bits.
fn is_integer(number: Const) -> bool {
    !number.elem.is_float() || f64::from(number.float() as i32) == number.float()
}

fn needs_scaling(number: Const, precision: usize) -> bool {
    const LEAST_POWER: i32 = -6;
    let plain = LEAST_POWER..precision.min(EVERY_DIGIT) as i32;
    !is_integer(number) && number.float().is_finite() && !plain.contains(&digits(number, precision).1)
}

fn pieces(number: Const, precision: usize, scaled: bool) -> Pieces {
    let value = number.float();
    let sign = if value < 0.0 { "¯" } else { "" };
    let only = |whole: &str| Pieces { whole: format!("{sign}{whole}"), ..Pieces::default() };
    if !value.is_finite() {
        return only(if value.is_nan() { "NaN" } else { "∞" });
    }
    if is_integer(number) && !scaled {
        return only(&number.int().unsigned_abs().to_string());
    }
    let (digits, power) = digits(number, precision);
    let point = if scaled { 0 } else { power };
    let places = point.max(0) as usize + 1;
    let digits = format!("{:0<places$}", "0".repeat((-point).max(0) as usize) + &digits);
    let exponent = if scaled { format!("E{power}").replace('-', "¯") } else { String::new() };
    Pieces { fraction: digits[places..].into(), exponent, ..only(&digits[..places]) }
}

/// The real or the imaginary parts of a column.
struct Parts {
    rows: Vec<Pieces>,
    /// The width of the widest of each piece.
    whole: usize,
    fraction: usize,
    exponent: usize,
}

impl Parts {
    fn new(numbers: &[Const], precision: usize) -> Parts {
        let scaled = numbers.iter().any(|&number| needs_scaling(number, precision));
        let rows: Vec<Pieces> = numbers.iter().map(|&number| pieces(number, precision, scaled)).collect();
        let widest = |piece: fn(&Pieces) -> &String| rows.iter().map(|row| piece(row).chars().count()).max();
        Parts {
            whole: widest(|row| &row.whole).unwrap_or(0),
            fraction: widest(|row| &row.fraction).unwrap_or(0),
            exponent: widest(|row| &row.exponent).unwrap_or(0),
            rows,
        }
    }

    /// What follows a row's whole part. `joined` fills it out with zeros, to meet a `J`.
    fn tail(&self, row: usize, joined: bool) -> String {
        let Pieces { fraction, exponent, .. } = &self.rows[row];
        let width = if joined || !exponent.is_empty() { self.fraction } else { fraction.len() };
        let fraction = if width == 0 { String::new() } else { format!(".{fraction:0<width$}") };
        match exponent.strip_prefix('E') {
            Some(power) if joined => format!("{fraction}E{}", with_zeros(power, self.exponent - 1)),
            _ => fraction + exponent,
        }
    }
}

/// A whole number, widened by zeros after its sign.
fn with_zeros(number: &str, width: usize) -> String {
    let size = number.trim_start_matches('¯');
    let zeros = "0".repeat(width.saturating_sub(number.chars().count()));
    format!("{}{zeros}{size}", &number[..number.len() - size.len()])
}

/// The spelling of each number, all of one width.
pub fn column(numbers: &[(Const, f64)], precision: usize) -> Vec<String> {
    let real = Parts::new(&numbers.iter().map(|number| number.0).collect::<Vec<_>>(), precision);
    let imaginary: Vec<Const> =
        numbers.iter().filter(|number| number.1 != 0.0).map(|number| number.1.into()).collect();
    let imaginary = Parts::new(&imaginary, precision);
    let mut imaginary_rows = 0..;
    let spell = |(row, &(_, im)): (usize, &(Const, f64))| {
        let re = format!("{:>1$}{2}", real.rows[row].whole, real.whole, real.tail(row, im != 0.0));
        match (im != 0.0).then(|| imaginary_rows.next()).flatten() {
            Some(row) => {
                format!(
                    "{re}J{}{}",
                    with_zeros(&imaginary.rows[row].whole, imaginary.whole),
                    imaginary.tail(row, false)
                )
            }
            None => re,
        }
    };
    let texts: Vec<String> = numbers.iter().enumerate().map(spell).collect();
    let width = texts.iter().map(|text| text.chars().count()).max().unwrap_or(0);
    texts.into_iter().map(|text| format!("{text:width$}")).collect()
}
