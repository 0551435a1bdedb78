//! Finds matrix products, however they were written or fused, and sets each apart as one statement over two
//! stored matrices, which a target can hand to its library.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::{Extent, Shapes};
use crate::build::{Plain, Rewrite, Substitution};
use crate::{
    Atom, Builder, Elem, Lambda, Level, Map, Op, Program, ScalarOp, Schedule, Set, Space, Stmt, Var, atoms,
};

/// A product with a known extent below this is left as loops: storing its operands would cost too much.
const MIN_EXTENT: i64 = 16;

/// The matrix products that a target's library computes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Products {
    #[default]
    None,
    Floats,
    /// Also those of `i64`.
    Numbers,
}

impl Products {
    pub fn includes(self, elem: Elem) -> bool {
        match self {
            Products::None => false,
            Products::Floats => elem.is_float(),
            Products::Numbers => elem.is_float() || elem == Elem::I64,
        }
    }
}

/// One operand of a [`matrix_product`].
#[derive(Clone, Copy, Debug)]
pub struct Factor {
    pub array: Var,
    pub transposed: bool,
}

/// The left and right matrices, if the statement is exactly their product.
pub fn matrix_product(stmt: &Stmt, shapes: &Shapes) -> Option<[Factor; 2]> {
    let Op::Map { space, .. } = &stmt.op else { return None };
    let ([sum], &[row, column]) = (&space.body.stmts[..], &space.body.params[..]) else { return None };
    let (terms, operands) = sum_of_products(sum).filter(|_| space.body.results == atoms(&sum.outs))?;
    let step = (terms.body.params[0], terms.extents[0]);
    let factor = |axes: [(Var, Atom); 2]| {
        operands.iter().find_map(|&operand| {
            let Op::Index(array, at) = &terms.body.definition(operand)?.op else { return None };
            let fits = |axes: [(Var, Atom); 2]| {
                let extents: [Extent; 2] = axes.map(|axis| shapes.extent(axis.1));
                *at == axes.map(|axis| Atom::from(axis.0)) && shapes.shape(*array) == extents
            };
            let transposed = fits([axes[1], axes[0]]);
            (transposed || fits(axes)).then_some(Factor { array: *array, transposed })
        })
    };
    let factors = [factor([(row, space.extents[0]), step])?, factor([step, (column, space.extents[1])])?];
    (terms.body.stmts.len() == 3).then_some(factors)
}

/// The space of a sum over one axis whose terms are products, and their two operands.
fn sum_of_products(stmt: &Stmt) -> Option<(&Space, [Atom; 2])> {
    let Op::Reduce { space, ops } = &stmt.op else { return None };
    let is_sum = ops[..] == [ScalarOp::Add] && space.extents.len() == 1;
    match &space.body.definition(*space.body.results.first()?)?.op {
        Op::Scalar(ScalarOp::Mul, operands) if is_sum => Some((space, [operands[0], operands[1]])),
        _ => None,
    }
}

pub fn run(program: Program, options: &Options) -> Program {
    rebuild(program, |_, _| Finder { wanted: options.traits.products, stored: Map::default() })
}

struct Finder {
    wanted: Products,
    /// For each sum that has been set apart, its matrix and the indices that select from that.
    stored: Map<Var, (Atom, Vec<Atom>)>,
}

impl Rewrite for Finder {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some((product, at)) = self.stored.get(stmt.outs.first()?) {
            return Some(vec![b.index(*product, &new.all(at))]);
        }
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { return None };
        if space.extents.len() != 2 || space.schedule.level != Level::Auto {
            return None;
        }
        let point = atoms(&space.body.params);
        for sum in &space.body.stmts {
            let wanted = sum.outs.iter().all(|out| self.wanted.includes(out.ty.elem));
            let Some(product) = wanted.then(|| set_apart(b, new, space, sum)).flatten() else { continue };
            if matches!(stmt.op, Op::Map { .. }) && space.body.results == atoms(&sum.outs) {
                let is_all = space.body.stmts.iter().all(|other| other == sum || is_pure(&other.op));
                if is_all {
                    return Some(vec![product]);
                }
            }
            product.as_var().into_iter().for_each(|array| b.program.names.inherit(array, sum.outs[0]));
            self.stored.insert(sum.outs[0], (product, point.clone()));
        }
        None
    }
}

fn is_pure(op: &Op) -> bool {
    !op.any(&mut |op| !matches!(op, Op::Scalar(..) | Op::Index(..) | Op::If { .. }))
}

/// Builds the matrix of a sum's values at all the points of `space`, if that is a matrix product.
fn set_apart(b: &mut Builder, new: &mut Substitution, space: &Space, sum: &Stmt) -> Option<Atom> {
    let (terms, [x, y]) = sum_of_products(sum)?;
    let [row, column, step] = [space.body.params[0], space.body.params[1], terms.body.params[0]];
    let before = space.body.stmts.iter().take_while(|&stmt| stmt != sum);
    let stmts: Vec<&Stmt> = before.chain(&terms.body.stmts).collect();
    let count = terms.extents[0];
    let is_plain = terms.schedule.level == Level::Auto
        && !stmts.iter().any(|stmt| stmt.op.any(&mut |op| matches!(op, Op::Check { .. } | Op::Call(..))))
        && terms.body.stmts.iter().all(|stmt| is_pure(&stmt.op))
        && space.body.definition(count).is_none()
        && !atoms(&space.body.params).contains(&count);
    let extents = [space.extents[0], count, space.extents[1]].map(|extent| b.resolve(new.get(extent)));
    if !is_plain || extents.iter().any(|extent| extent.as_int().is_some_and(|extent| extent < MIN_EXTENT)) {
        return None;
    }
    let (left, right) = [(x, y), (y, x)].into_iter().find_map(|(x, y)| {
        Some((element(&stmts, x, [row, step], column)?, element(&stmts, y, [step, column], row)?))
    })?;
    let [rows, count, columns] = extents;
    let left = operand(b, new, &left, [rows, count], columns);
    let right = operand(b, new, &right, [count, columns], rows);
    let product = b.map(&[rows, columns], |b, at| {
        b.reduce(ScalarOp::Add, &[count], |b, step| {
            let (x, y) = (select(b, left, [at[0], step[0]]), select(b, right, [step[0], at[1]]));
            b.mul(x, y)
        })
    });
    // A schedule keeps later passes from tiling it.
    b.schedule(Schedule { level: Level::Global, ..Schedule::default() });
    Some(product)
}

/// `value` as a function of both `indices`, unless it also depends on `other`.
fn element(stmts: &[&Stmt], value: Atom, indices: [Var; 2], other: Var) -> Option<Lambda> {
    let (mut needed, mut kept) = (Set::from_iter(value.as_var()), Vec::new());
    for &stmt in stmts.iter().rev() {
        if stmt.outs.iter().any(|out| needed.contains(out)) {
            needed.extend(stmt.op.free_vars());
            kept.insert(0, stmt.clone());
        }
    }
    let fits = indices.iter().all(|index| needed.contains(index)) && !needed.contains(&other);
    fits.then(|| Lambda { params: indices.to_vec(), stmts: kept, results: vec![value] })
}

/// The matrix of `element`: an array that is already there, or a new one.
fn operand(
    b: &mut Builder,
    new: &mut Substitution,
    element: &Lambda,
    shape: [Atom; 2],
    uses: Atom,
) -> Factor {
    if let [Stmt { op: Op::Index(array, at), .. }] = &element.stmts[..]
        && let Atom::Var(array) = new.get(*array)
    {
        let (found, point) = (b.shape(array.into()), atoms(&element.params));
        let transposed = at[..] == [point[1], point[0]] && found == [shape[1], shape[0]];
        if transposed || (*at == point && found == shape) {
            return Factor { array, transposed };
        }
    }
    let mut new = new.clone();
    let array = b.map(&shape, |b, at| {
        // With an empty result, the selections would never have been made.
        let is_used = b.binary(ScalarOp::Gt, uses, Atom::int(0));
        let zero = Atom::of(element.results[0].elem(), 0);
        b.if_else(is_used, |b| b.copy_block(&mut Plain, &mut new, element, at), |_| vec![zero])[0]
    });
    Factor { array: array.as_var().expect("an array is a variable"), transposed: false }
}

fn select(b: &mut Builder, factor: Factor, [row, column]: [Atom; 2]) -> Atom {
    b.index(factor.array.into(), &if factor.transposed { [column, row] } else { [row, column] })
}
