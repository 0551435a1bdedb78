//! Factorials and binomial coefficients. Whole numbers use products, which are exact as far as floats go.

use rosetta_ir::{Atom, Builder, Elem, Result, ScalarOp};

use crate::arrays::Arrays;

/// The factorial of this overflows a float.
const OVERFLOWING_FACTORIAL: i64 = 171;
/// So does any binomial coefficient that is a product of this many terms.
const OVERFLOWING_TERMS: i64 = 1100;

fn is_whole(b: &mut Builder, x: Atom) -> Atom {
    if x.elem().is_float() { calc!(b, And (Eq x (Floor x)) (Lt (Abs x) 1e18)) } else { Atom::TRUE }
}

/// Whether the factorial of a float is infinite.
fn is_pole(b: &mut Builder, x: Atom) -> Atom {
    calc!(b, And (Lt x 0) (Eq x (Floor x)))
}

fn whole_factorial(b: &mut Builder, n: Atom, elem: Elem) -> Atom {
    let n = b.cast(n, Elem::I64);
    let count = calc!(b, Min (Max n 0) OVERFLOWING_FACTORIAL);
    b.reduce(ScalarOp::Mul, &[count], |b, at| {
        let factor = calc!(b, Add [at[0]] 1);
        b.cast(factor, elem)
    })
}

/// A negative `n` follows the usual extension: a coefficient of natural numbers with an alternating sign.
fn whole_binomial(b: &mut Builder, k: Atom, n: Atom, elem: Elem) -> Atom {
    let (k, n) = (b.cast(k, Elem::I64), b.cast(n, Elem::I64));
    let negative = calc!(b, Lt n 0);
    let all = calc!(b, Select negative (Select (Lt k 0) (Sub [-1] k) (Sub k n 1)) n);
    let chosen = calc!(b, Select (And negative (Lt k 0)) (Sub n k) k);
    let fewer = calc!(b, Min chosen (Sub all chosen));
    let count = calc!(b, Min fewer OVERFLOWING_TERMS);
    let ways = b.repeat(count, &[Atom::of(elem, 1)], |b, step, ways| {
        let terms = [calc!(b, Sub all step), calc!(b, Add step 1)].map(|term| b.cast(term, elem));
        vec![calc!(b, Floor (Add (Div (Mul [ways[0]] [terms[0]]) [terms[1]]) 0.5))]
    })[0];
    let odd = calc!(b, And negative (Eq (And chosen 1) 1));
    calc!(b, Select (Lt fewer 0) 0 (Select odd (Neg ways) ways))
}

impl Arrays {
    pub(super) fn factorial(&mut self, y: Atom) -> Result<Atom> {
        let (whole, float) = (is_whole(&mut self.b, y), self.float(y));
        let defined = calc!(self.b, Not (And whole (Lt y 0)));
        self.require_domain(defined, "a negative integer has no factorial")?;
        let result = self.b.if_else(
            whole,
            |b| vec![whole_factorial(b, y, float.elem())],
            |b| vec![calc!(b, Gamma (Add float 1))],
        );
        self.finite(result[0])
    }

    pub(super) fn binomial(&mut self, k: Atom, n: Atom) -> Result<Atom> {
        let whole = calc!(self.b, And[is_whole(&mut self.b, k)][is_whole(&mut self.b, n)]);
        let (x, y) = self.floats(k, n);
        let defined = calc!(self.b, Or whole (Not [is_pole(&mut self.b, y)]));
        self.require_domain(defined, "a fraction cannot be chosen from a negative integer")?;
        let result = self.b.if_else(
            whole,
            |b| vec![whole_binomial(b, k, n, x.elem())],
            |b| {
                let rest = b.sub(y, x);
                let vanishes = calc!(b, Or [is_pole(b, x)] [is_pole(b, rest)]);
                vec![calc!(b, Select vanishes 0 (Div (Gamma (Add y 1)) (Gamma (Add x 1)) (Gamma (Add rest 1))))]
            },
        );
        self.finite(result[0])
    }
}
