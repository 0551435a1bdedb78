//! Linear equations and least squares, by Householder reflections.

use rosetta_ir::{Atom, Builder, Elem, Error, ErrorKind, Result, ScalarOp};

use super::checks::fail;
use super::{Arrays, Val};

/// A column is dependent on those before it if less than this share of its length is left.
const DEPENDENT: f64 = 1e-14;
const DEPENDENT_SINGLE: f64 = 1e-6;

/// A loop whose state is one matrix that keeps its shape.
fn sweep(b: &mut Builder, count: Atom, first: Atom, step: impl Fn(&mut Builder, Atom, Atom) -> Atom) -> Atom {
    b.repeat(count, &[first], |b, number, state| vec![step(b, number, state[0])])[0]
}

fn length_of_column(b: &mut Builder, matrix: Atom, column: Atom, from_row: Atom) -> Atom {
    let rows = b.shape(matrix)[0];
    let squares = b.reduce(ScalarOp::Add, &[rows], |b, row| {
        let element = b.index(matrix, &[row[0], column]);
        calc!(b, Select (Lt [row[0]] from_row) 0 (Mul element element))
    });
    calc!(b, Sqrt squares)
}

/// Reflects the matrix so that column `k` has zeros below its diagonal.
fn reflect(b: &mut Builder, k: Atom, matrix: Atom) -> Atom {
    let shape = b.shape(matrix);
    let (length, pivot) = (length_of_column(b, matrix, k, k), b.index(matrix, &[k, k]));
    let shift = calc!(b, Select (Lt pivot 0) (Neg length) length);
    let normal = b.map(&shape[..1], |b, row| {
        let element = b.index(matrix, &[row[0], k]);
        calc!(b, Select (Lt [row[0]] k) 0 (Select (Eq [row[0]] k) (Add element shift) element))
    });
    let half_square = calc!(b, Mul shift (Add pivot shift));
    let shares = b.map(&shape[1..], |b, column| {
        let dot = b.reduce(ScalarOp::Add, &shape[..1], |b, row| {
            calc!(b, Mul[b.index(normal, row)][b.index(matrix, &[row[0], column[0]])])
        });
        calc!(b, Select (Eq half_square 0) 0 (Div dot half_square))
    });
    b.map(&shape, |b, at| {
        calc!(b, Sub[b.index(matrix, at)](Mul[b.index(normal, &at[..1])][b.index(shares, &at[1..])]))
    })
}

impl Arrays {
    pub fn inverse(&mut self, matrix: &Val) -> Result<Val> {
        let (rows, mut shape) = (self.tally(matrix), self.shape(matrix));
        let identity = self.b.map(&[rows, rows], |b, at| calc!(b, Eq[at[0]][at[1]]));
        let inverse = self.solve(&identity.into(), matrix)?;
        shape.reverse();
        self.reshape(&shape, &inverse)
    }

    /// The `r` that brings `matrix × r` nearest to `targets`.
    pub fn solve(&mut self, targets: &Val, matrix: &Val) -> Result<Val> {
        if targets.rank() > 2 || matrix.rank() > 2 {
            return fail(ErrorKind::Rank, "a matrix, a vector or a scalar is needed");
        }
        let shape: Vec<Atom> =
            [matrix, targets].iter().flat_map(|side| self.shape(side).get(1).copied()).collect();
        let (targets, matrix) = (self.float_table(targets)?, self.float_table(matrix)?);
        let (own, given) = (self.b.shape(matrix), self.b.shape(targets));
        let same = calc!(self.b, Eq[own[0]][given[0]]);
        self.require_fit(same, ErrorKind::Length, &given, &own)?;
        let (unknowns, enough) = (own[1], calc!(self.b, Ge[own[0]][own[1]]));
        self.require(enough, ErrorKind::Length, "there are {} equations for {} unknowns", &own)?;

        let both = self.catenate(&matrix.into(), &targets.into(), 1)?.first_part();
        let upper = sweep(&mut self.b, unknowns, both, reflect);
        let least = if upper.elem() == Elem::F32 { DEPENDENT_SINGLE } else { DEPENDENT };
        let independent = self.b.reduce(ScalarOp::And, &[unknowns], |b, k| {
            calc!(b, Gt (Abs [b.index(upper, &[k[0], k[0]])]) (Mul [length_of_column(b, matrix, k[0], Atom::int(0))] least))
        });
        self.require(independent, ErrorKind::Domain, "the matrix is singular", &[])?;

        let sides = self.b.map(&[unknowns, given[1]], |b, at| {
            let column = b.add(unknowns, at[1]);
            b.index(upper, &[at[0], column])
        });
        let solution = sweep(&mut self.b, unknowns, sides, |b, step, sides| {
            let k = calc!(b, Sub unknowns 1 step);
            b.map(&b.shape(sides), |b, at| {
                let (found, old) =
                    (calc!(b, Div[b.index(sides, &[k, at[1]])][b.index(upper, &[k, k])]), b.index(sides, at));
                let reduced = calc!(b, Sub old (Mul [b.index(upper, &[at[0], k])] found));
                calc!(b, Select (Lt [at[0]] k) reduced (Select (Eq [at[0]] k) found old))
            })
        });
        self.reshape(&shape, &solution.into())
    }

    fn float_table(&mut self, value: &Val) -> Result<Atom> {
        if value.any(&|part| matches!(part, Val::Complex(..))) {
            return Err(Error::unsupported("complex equations are not supported")
                .with_help("solve the real system of twice the size"));
        }
        let numbers = self.reals(value)?;
        let floats = self.convert(numbers, self.settings.float);
        Ok(self.table(&floats.into())?.first_part())
    }
}
