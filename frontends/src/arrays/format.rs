//! Arrays as text, spelled and lined up as they are displayed.

use rosetta_ir::{Atom, Builder, Elem, Error, Result, ScalarOp};

use super::scan::running;
use super::{Arrays, SHORT, Val, branch, int, known_length, replaced};

/// Beyond this many digits, scaling by a power of ten no longer finds them all.
const MAX_FLOAT_DIGITS: i64 = 15;
/// A fraction with more zeros than this after its point is written with an exponent.
const MAX_LEADING_ZEROS: i64 = 5;
/// An `i64` has at most this many digits.
const INTEGER_DIGITS: u32 = 19;

/// A number as `digits × 10^(power + 1 - count)`, with no zero at the end of a fraction.
#[derive(Clone, Copy)]
struct Decimal {
    negative: Atom,
    digits: Atom,
    count: Atom,
    /// The power of ten of the first digit.
    power: Atom,
}

/// The widths of the pieces of a number or of a column.
#[derive(Clone, Copy)]
struct Widths {
    whole: Atom,
    fraction: Atom,
    exponent: Atom,
}

struct Speller {
    /// A vector of the powers of ten.
    tens: Atom,
    precision: i64,
}

fn count_of(b: &mut Builder, holds: Atom) -> Atom {
    b.cast(holds, Elem::I64)
}

impl Speller {
    fn ten_to(&self, b: &mut Builder, power: Atom) -> Atom {
        let power = calc!(b, Min (Max power 0) [i64::from(INTEGER_DIGITS) - 1]);
        b.index(self.tens, &[power])
    }

    fn length(&self, b: &mut Builder, natural: Atom) -> Atom {
        calc!(b, Max [b.search(self.tens, natural, true)] 1)
    }

    /// Whether a number is shown in full whatever the precision.
    fn is_integer(&self, b: &mut Builder, x: Atom) -> Atom {
        if x.elem().is_float() {
            calc!(b, And (Eq x (Floor x)) (Le (Abs x) [f64::from(i32::MAX)]))
        } else {
            Atom::TRUE
        }
    }

    /// The first `precision` digits of a positive float, and the power of the first.
    fn rounded(&self, b: &mut Builder, size: Atom) -> Vec<Atom> {
        let scaled = |b: &mut Builder, power: Atom| {
            // Powers of ten up to 1E22 are exact, and two steps keep the extremes finite.
            let shift = calc!(b, Sub [self.precision - 1] power);
            let far = calc!(b, Max (Sub shift 300) 0);
            let up = calc!(b, Mul size (Pow 10 far) (Pow 10 (Max (Sub shift far) 0)));
            calc!(b, Div up (Pow 10 (Max (Neg shift) 0)))
        };
        let least = 10f64.powi(self.precision as i32 - 1);
        let guess = calc!(b, Floor (Add (Div (Log size) [10f64.ln()]) 1e-9));
        let power = calc!(b, Select (Lt [scaled(b, guess)] least) (Sub guess 1) guess);
        let digits = calc!(b, Floor (Add [scaled(b, power)] 0.5));
        let carries = calc!(b, Ge digits [least * 10.0]);
        let found = [calc!(b, Select carries least digits), calc!(b, Select carries (Add power 1) power)];
        found.map(|found| b.cast(found, Elem::I64)).to_vec()
    }

    fn decimal(&self, b: &mut Builder, x: Atom, in_full: Atom) -> Decimal {
        let (negative, size) = (calc!(b, Lt x 0), calc!(b, Abs x));
        let in_full = calc!(b, Or in_full (Eq x 0));
        let whole = |b: &mut Builder| {
            let digits = b.cast(size, Elem::I64);
            let count = self.length(b, digits);
            vec![digits, count, calc!(b, Sub count 1)]
        };
        let found = b.if_else(in_full, whole, |b| {
            let found = self.rounded(b, size);
            let zeros = b.reduce(ScalarOp::Add, &[Atom::int(self.precision - 1)], |b, at| {
                let unit = calc!(b, Add [at[0]] 1);
                let divides = calc!(b, Eq (Mod [found[0]] [self.ten_to(b, unit)]) 0);
                count_of(b, divides)
            });
            vec![
                calc!(b, FloorDiv[found[0]][self.ten_to(b, zeros)]),
                calc!(b, Sub [self.precision] zeros),
                found[1],
            ]
        });
        Decimal { negative, digits: found[0], count: found[1], power: found[2] }
    }

    fn needs_exponent(&self, b: &mut Builder, x: Atom) -> Atom {
        let integer = self.is_integer(b, x);
        let power = self.decimal(b, x, integer).power;
        calc!(b, And (Not integer) (Or (Ge power [self.precision]) (Lt power [-1 - MAX_LEADING_ZEROS])))
    }

    /// A number's digits and widths in a column that has exponents if `scaled`.
    fn spell(&self, b: &mut Builder, x: Atom, scaled: Atom) -> (Decimal, Widths) {
        let in_full = calc!(b, And [self.is_integer(b, x)] (Not scaled));
        let number = self.decimal(b, x, in_full);
        let point = calc!(b, Select scaled 0 [number.power]);
        let (size, below) = (calc!(b, Abs[number.power]), calc!(b, Lt [number.power] 0));
        let widths = Widths {
            whole: calc!(b, Add (Max point 0) 1 [count_of(b, number.negative)]),
            fraction: calc!(b, Max (Sub [number.count] 1 point) 0),
            exponent: calc!(b, Select scaled (Add [self.length(b, size)] 1 [count_of(b, below)]) 0),
        };
        (number, widths)
    }

    /// The digit that is `place` from the right of a natural number, which is 0 beyond either end.
    fn digit(&self, b: &mut Builder, natural: Atom, place: Atom) -> Atom {
        let inside = b.within(place, Atom::int(INTEGER_DIGITS.into()));
        let digit = calc!(b, Select inside (Mod (FloorDiv natural [self.ten_to(b, place)]) 10) 0);
        let code = calc!(b, Add digit [i64::from(b'0')]);
        b.cast(code, Elem::Char)
    }

    /// The character at `offset` in the field of a number in a column with these widths.
    fn character(&self, b: &mut Builder, x: Atom, column: Widths, offset: Atom) -> Atom {
        let scaled = if x.elem().is_float() { calc!(b, Gt [column.exponent] 0) } else { Atom::FALSE };
        let (number, own) = self.spell(b, x, scaled);
        let after = b.sub(offset, column.whole);
        let power = calc!(b, Select (Lt after 0) (Sub [-1] after) (Neg after));
        let place = calc!(b, Add (Sub power (Select scaled 0 [number.power])) (Sub [number.count] 1));
        let digit = self.digit(b, number.digits, place);
        let room = b.add(after, own.whole);
        let before_point =
            calc!(b, Select (Lt room 0) ' ' (Select (And (Eq room 0) [number.negative]) '¯' digit));

        let shown = calc!(b, Select scaled [column.fraction] [own.fraction]);
        let in_exponent = calc!(b, Sub after [with_point(b, shown)]);
        let (size, place) = (calc!(b, Abs[number.power]), calc!(b, Sub [own.exponent] 1 in_exponent));
        let sign = calc!(b, And (Eq in_exponent 1) (Lt [number.power] 0));
        let exponent = calc!(b, Select (Eq in_exponent 0) 'E' (Select sign '¯' [self.digit(b, size, place)]));
        let tail = calc!(b, Select (Lt place 0) ' ' exponent);
        calc!(b, Select (Lt after 0) before_point (Select (Lt in_exponent 0) (Select (Eq after 0) '.' digit) tail))
    }
}

fn with_point(b: &mut Builder, fraction: Atom) -> Atom {
    calc!(b, Select (Gt fraction 0) (Add fraction 1) 0)
}

impl Arrays {
    pub fn format(&mut self, value: &Val) -> Result<Val> {
        let value = self.ranked(value)?;
        match self.plain(&value)? {
            text if text.is_text() => Ok(text),
            Val::Simple(numbers) => self.format_numbers(numbers).map(Val::from),
            Val::Complex(re, im) if re.rank() == 0 => {
                let (real, re) = (calc!(self.b, Eq im 0), self.format(&re.into())?);
                branch(self, real, &mut |a, real| {
                    if real {
                        return Ok(re.clone());
                    }
                    let im = a.format(&im.into())?;
                    a.join_texts(&[re.clone(), letter('J'), im])
                })
            }
            other => self.format_items(&other),
        }
    }

    /// A short vector whose items are each written on one line.
    fn format_items(&mut self, value: &Val) -> Result<Val> {
        let one_line = || {
            Error::unsupported(
                "only simple arrays, and short vectors of scalars and vectors, can be formatted",
            )
            .with_help("format the items separately, or display the array")
        };
        let vector = self.at_least_vector(value)?;
        let ([length], true) = (&self.shape(&vector)[..], vector.rank() == 1) else { return Err(one_line()) };
        let most = if value.is_tuple() { usize::MAX } else { SHORT };
        let items = self.items(&vector, known_length(*length, most).ok_or_else(one_line)?)?;
        let mut pieces = vec![self.b.vector(Elem::Char, &[]).into()];
        for (place, item) in items.iter().enumerate() {
            let margin = usize::from(!item.is_simple_scalar());
            let gap = match items[..place].last() {
                Some(before) if before.is_simple_scalar() => {
                    margin + usize::from(margin == 1 || !(before.is_text() && item.is_text()))
                }
                Some(_) => 1,
                None => margin,
            };
            let text = self.format(item)?;
            if text.rank() > 1 {
                return Err(one_line());
            }
            pieces.extend([vec![letter(' '); gap], vec![text], vec![letter(' '); margin]].concat());
        }
        self.join_texts(&pieces)
    }

    fn join_texts(&mut self, pieces: &[Val]) -> Result<Val> {
        let [_, _, ..] = pieces else { return Ok(pieces[0].clone()) };
        let (early, late) = pieces.split_at(pieces.len() / 2);
        let (early, late) = (self.join_texts(early)?, self.join_texts(late)?);
        self.catenate(&early, &late, 0)
    }

    fn format_numbers(&mut self, numbers: Atom) -> Result<Atom> {
        let (float, precision) = (numbers.elem().is_float(), self.settings.precision);
        if float && precision > MAX_FLOAT_DIGITS {
            return Err(Error::unsupported(format!(
                "floats cannot be formatted to more than {MAX_FLOAT_DIGITS} digits"
            )));
        }
        let numbers = self.convert(numbers, if float { Elem::F64 } else { Elem::I64 });
        let numbers = self.at_least_vector(&numbers.into())?.first_part();
        let b = &mut self.b;
        let tens: Vec<Atom> = (0..INTEGER_DIGITS).map(|power| Atom::int(10i64.pow(power))).collect();
        let speller = Speller { tens: b.vector(Elem::I64, &tens), precision };
        let (shape, last) = (b.shape(numbers), numbers.rank() - 1);

        let column = b.begin_space(&shape[last..]);
        let scaled = b.reduce(ScalarOp::Or, &shape[..last], |b, row| {
            let number = b.index(numbers, &[row, &column].concat());
            speller.needs_exponent(b, number)
        });
        let scaled = if float { scaled } else { Atom::FALSE };
        let row = b.begin_space(&shape[..last]);
        let number = b.index(numbers, &[row, column].concat());
        let own = speller.spell(b, number, scaled).1;
        let widest = b.end_reduce(&[ScalarOp::Max; 3], &[own.whole, own.fraction, own.exponent]);
        let widest: Vec<Atom> = widest.into_iter().map(|width| calc!(b, Max width 0)).collect();
        let columns = b.end_map(&widest);

        let widths = |b: &mut Builder, at: &[Atom]| {
            let [whole, fraction, exponent] = [0, 1, 2].map(|piece| b.index(columns[piece], at));
            (Widths { whole, fraction, exponent }, calc!(b, Add whole [with_point(b, fraction)] exponent 1))
        };
        let ends = running(b, ScalarOp::Add, (&shape[last..], 0), |b, at| widths(b, at).1);
        let final_column = calc!(b, Sub [shape[last]] 1);
        let width = calc!(self.b, Max (Sub [self.item_or(ends, final_column, int(0))] 1) 0);
        Ok(self.b.map(&replaced(&shape, last, width), |b, at| {
            let column = b.search(ends, at[last], true);
            let (widths, field) = widths(b, &[column]);
            let offset = calc!(b, Sub (Add [at[last]] field) [b.index(ends, &[column])]);
            let number = b.index(numbers, &replaced(at, last, column));
            speller.character(b, number, widths, offset)
        }))
    }
}

fn letter(c: char) -> Val {
    Val::Simple(rosetta_ir::Const::from(c).into())
}
