//! The first-order operators on arrays, in terms of the shared primitives.

use rosetta_ir::{Atom, Builder, Const, Elem, Error, ErrorKind, Result, ScalarOp};

use super::operators::Primitive;
use crate::arrays::{Arrays, Dyadic, Gather, Val, tabulate};

pub fn apply(a: &mut Arrays, primitive: Primitive, args: &[Val]) -> Result<Val> {
    use Primitive::*;
    if let (Reshape | Take | Replicate, [_, _, _]) | (First, [_, _]) = (primitive, args) {
        return with_fill(a, primitive, args);
    }
    let array = &args[args.len() - 1];
    let axis = |first_axis: bool| if first_axis { 0 } else { array.rank() - 1 };
    let leading =
        || (0..array.rank()).map(|axis| (axis == 0).then(|| args[0].parts()[0])).collect::<Vec<_>>();
    match primitive {
        Drop | Reverse { .. } | Rotate { .. } if array.rank() == 0 => Ok(array.clone()),
        Iota => a.iota(array.parts()[0]),
        Shape => Ok(a.shape_vector(array).into()),
        Reshape => {
            let shape = per_axis(a, &args[0])?;
            a.reshape(&shape, array)
        }
        Take => a.take(&leading(), array),
        Drop => a.drop(&leading(), array),
        First => a.first(array),
        Ravel => a.ravel(array),
        Cat | Cons | Snoc => a.catenate(&args[0], array, args[0].rank().max(array.rank()) - 1),
        Reverse { first_axis } => a.reverse(array, axis(first_axis)),
        Rotate { first_axis } => a.rotate(&args[0], array, axis(first_axis)),
        Transpose => a.reverse_axes(array),
        Permute => permute(a, &args[0], array),
        Grade { down } => a.grade(array, down),
        Compress | Replicate => {
            a.require_same_shape(&a.shape(&args[0]), &a.shape(array))?;
            a.replicate(&args[0], array, 0)
        }
        Identity => Ok(array.clone()),
        Print(_) => a.print(array).map(|()| array.clone()),
        Format(_) => format(a, array),
        Read(_) => Err(Error::internal("a file is an input")),
    }
}

/// The items of a vector whose type gave its length.
fn per_axis(a: &mut Arrays, vector: &Val) -> Result<Vec<Atom>> {
    a.integer_list(vector)?.ok_or_else(|| Error::internal("the length of a vector differs from its type"))
}

/// An operator whose last two arguments are its array and its fill. It rearranges the array's numbered items,
/// and 0, which is what it pads with, then selects the fill.
fn with_fill(a: &mut Arrays, primitive: Primitive, args: &[Val]) -> Result<Val> {
    let [others @ .., array, fill] = args else { return Err(Error::internal("a fill needs an array")) };
    let is_usual = |part: &Atom| part.is(if part.elem() == Elem::Char { b' '.into() } else { 0.0 });
    if fill.parts().iter().all(is_usual) {
        return apply(a, primitive, &args[..args.len() - 1]);
    }
    let numbered = a.numbered(array);
    let numbers = apply(a, primitive, &[others, &[numbered]].concat())?;
    let indices = a.dyadic(Dyadic::Add, &numbers, &Val::int(1))?;
    let items = a.ravel(array)?;
    let items = a.catenate(fill, &items, 0)?;
    a.index(&items, &[Some(indices)])
}

/// `transp2`: axis `i` goes to the place that item `i` of a permutation gives, counted from 1.
fn permute(a: &mut Arrays, places: &Val, array: &Val) -> Result<Val> {
    let places = per_axis(a, places)?;
    let numbers: Vec<Atom> = (1..=places.len() as i64).map(Atom::int).collect();
    for &number in &numbers {
        let is_there = pick(a, number, &places, &vec![Atom::TRUE; places.len()], Atom::FALSE);
        a.require(
            is_there,
            ErrorKind::Domain,
            "the axes must be a permutation, and {} is missing",
            &[number],
        )?;
    }
    let old = a.shape(array);
    let shape: Vec<Atom> =
        numbers.iter().map(|&number| pick(a, number, &places, &old, Atom::int(0))).collect();
    tabulate(a, &shape, Gather::Items, &mut |a, at| {
        let source: Vec<Atom> =
            places.iter().map(|&place| pick(a, place, &numbers, at, Atom::int(0))).collect();
        a.item(array, &source)
    })
}

/// The one of `values` whose key is `key`.
fn pick(a: &mut Arrays, key: Atom, keys: &[Atom], values: &[Atom], otherwise: Atom) -> Atom {
    keys.iter().zip(values).fold(otherwise, |so_far, (&candidate, &value)| {
        let matches = a.b.binary(ScalarOp::Eq, candidate, key);
        a.b.select(matches, value, so_far)
    })
}

/// A number as apltail writes it: with a plain minus sign, and a float always with a point or an exponent.
fn format(a: &mut Arrays, number: &Val) -> Result<Val> {
    let letter = |letter: char| Atom::from(Const::from(letter));
    if let Val::Complex(re, im) = *number {
        let (re, im) = (format(a, &re.into())?, format(a, &im.into())?);
        let start = a.catenate(&re, &letter('j').into(), 0)?;
        return a.catenate(&start, &im, 0);
    }
    let text = a.format(number)?.parts()[0];
    let length = a.b.shape(text);
    let is_among = |b: &mut Builder, at: &[Atom], letters: &str| {
        let found = b.index(text, at);
        letters.chars().fold(Atom::FALSE, |any, wanted| {
            let is_it = b.binary(ScalarOp::Eq, found, letter(wanted));
            b.binary(ScalarOp::Or, any, is_it)
        })
    };
    let signed = a.b.map(&length, |b, at| {
        let (is_minus, found) = (is_among(b, at, "¯"), b.index(text, at));
        b.select(is_minus, letter('-'), found)
    });
    if !number.parts()[0].elem().is_float() {
        return Ok(signed.into());
    }
    let has_point = a.b.reduce(ScalarOp::Or, &length, |b, at| is_among(b, at, ".E"));
    let (count, ending) =
        (a.b.select(has_point, Atom::int(0), Atom::int(2)), a.b.vector(Elem::Char, &['.', '0'].map(letter)));
    let ending = a.take(&[Some(count)], &ending.into())?;
    a.catenate(&signed.into(), &ending, 0)
}
