//! Finds matrix products, however they were written or fused, and sets each apart as one statement over two
//! stored matrices, which a target can hand to its library.

use super::rebuild::rebuild;
use super::{Options, Traits};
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
    /// Whether the array may have more rows or columns than are used.
    pub is_corner: bool,
}

/// The left and right matrices and the number of terms in each sum, if the statement is just their product.
pub fn matrix_product(
    stmt: &Stmt,
    shapes: &Shapes,
    are_equal: &dyn Fn(Extent, Extent) -> bool,
) -> Option<([Factor; 2], Atom)> {
    let Op::Map { space, .. } = &stmt.op else { return None };
    let ([sum], &[row, column]) = (&space.body.stmts[..], &space.body.params[..]) else { return None };
    let (terms, operands) = sum_of_products(sum).filter(|_| space.body.results == atoms(&sum.outs))?;
    let step = (terms.body.params[0], terms.extents[0]);
    let factor = |axes: [(Var, Atom); 2]| {
        operands.iter().find_map(|&operand| {
            let Op::Index(array, at) = &terms.body.definition(operand)?.op else { return None };
            let orders = [(axes, false), ([axes[1], axes[0]], true)];
            let (axes, transposed) =
                orders.into_iter().find(|(axes, _)| *at == axes.map(|axis| Atom::from(axis.0)))?;
            let mut extents = shapes.shape(*array).iter().zip(axes);
            let is_corner = extents.any(|(&whole, (_, used))| !are_equal(whole, shapes.extent(used)));
            Some(Factor { array: *array, transposed, is_corner })
        })
    };
    let factors = [factor([(row, space.extents[0]), step])?, factor([step, (column, space.extents[1])])?];
    let is_even = !atoms(&space.body.params).contains(&step.1);
    (terms.body.stmts.len() == 3 && is_even).then_some((factors, step.1))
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
    rebuild(program, |_, _| Finder { traits: options.traits, stored: Map::default() })
}

struct Finder {
    traits: Traits,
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
            let wanted = sum.outs.iter().all(|out| self.traits.products.includes(out.ty.elem));
            let Some(product) = wanted.then(|| set_apart(b, new, space, sum, self.traits)).flatten() else {
                continue;
            };
            if matches!(stmt.op, Op::Map { .. }) && space.body.results == atoms(&sum.outs) {
                let is_all = space.body.stmts.iter().all(|other| other == sum || other.op.is_straight());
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

/// Builds the matrix of a sum's values at all the points of `space`, if that is a matrix product.
fn set_apart(
    b: &mut Builder,
    new: &mut Substitution,
    space: &Space,
    sum: &Stmt,
    traits: Traits,
) -> Option<Atom> {
    let (terms, [x, y]) = sum_of_products(sum)?;
    let [row, column, step] = [space.body.params[0], space.body.params[1], terms.body.params[0]];
    let before = space.body.stmts.iter().take_while(|&stmt| stmt != sum);
    let stmts: Vec<&Stmt> = before.chain(&terms.body.stmts).collect();
    let count = terms.extents[0];
    let is_plain = terms.schedule.level == Level::Auto
        && !stmts.iter().any(|stmt| stmt.op.any(&mut |op| matches!(op, Op::Check { .. } | Op::Call(..))))
        && terms.body.is_straight()
        && space.body.definition(count).is_none()
        && !atoms(&space.body.params).contains(&count);
    let extents = [space.extents[0], count, space.extents[1]].map(|extent| b.resolve(new.get(extent)));
    if !is_plain || extents.iter().any(|extent| extent.as_int().is_some_and(|extent| extent < MIN_EXTENT)) {
        return None;
    }
    let (left, right) = [(x, y), (y, x)].into_iter().find_map(|(x, y)| {
        Some((element(&stmts, x, [row, step], column)?, element(&stmts, y, [step, column], row)?))
    })?;
    let elements = [left, right];
    // APL extends an inner axis of length 1. That is rare, so it is left to loops and nothing is copied.
    let Some((ScalarOp::Agree, lengths)) = b.scalar_definition(extents[1]) else {
        return Some(multiplied(b, new, &elements, extents, traits));
    };
    let (is_usual, usual) =
        (b.binary(ScalarOp::Eq, lengths[0], lengths[1]), [extents[0], lengths[0], extents[2]]);
    let product = b.if_else(
        is_usual,
        |b| vec![multiplied(b, new, &elements, usual, traits)],
        |b| {
            vec![sums(b, extents, |b, side, at| {
                b.copy_block(&mut Plain, &mut new.clone(), &elements[side], &at)[0]
            })]
        },
    );
    Some(product[0])
}

fn multiplied(
    b: &mut Builder,
    new: &Substitution,
    elements: &[Lambda; 2],
    extents: [Atom; 3],
    traits: Traits,
) -> Atom {
    let [rows, count, columns] = extents.map(|extent| b.resolve(extent));
    let operands = [(&elements[0], [rows, count], columns), (&elements[1], [count, columns], rows)];
    let factors = operands.map(|(element, shape, uses)| {
        let found =
            existing(b, new, element, shape).filter(|found| traits.multiplies_corners || !found.is_corner);
        found.unwrap_or_else(|| stored(b, new, element, shape, uses))
    });
    sums(b, extents, |b, side, at| select(b, factors[side], at))
}

/// The product, from the `element` of its left (0) or right (1) operand at a row and a column.
fn sums(
    b: &mut Builder,
    [rows, count, columns]: [Atom; 3],
    element: impl Fn(&mut Builder, usize, [Atom; 2]) -> Atom,
) -> Atom {
    let product = b.map(&[rows, columns], |b, at| {
        b.reduce(ScalarOp::Add, &[count], |b, step| {
            let (x, y) = (element(b, 0, [at[0], step[0]]), element(b, 1, [step[0], at[1]]));
            b.mul(x, y)
        })
    });
    // A schedule keeps later passes from tiling it.
    b.schedule(Schedule { level: Level::Global, ..Schedule::default() });
    product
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

/// The array that `element` merely selects from, at each point of `shape`.
fn existing(b: &mut Builder, new: &Substitution, element: &Lambda, shape: [Atom; 2]) -> Option<Factor> {
    b.trial(|b| {
        let point = b.begin_space(&shape);
        let value = b.copy_block(&mut Plain, &mut new.clone(), element, &point)[0];
        let Some(Op::Index(array, at)) = b.definition(value) else { return None };
        let transposed = *at != point;
        let (order, shape) = if transposed {
            ([point[1], point[0]], [shape[1], shape[0]])
        } else {
            ([point[0], point[1]], shape)
        };
        let is_plain = *at == order && !b.is_local((*array).into());
        is_plain.then(|| Factor { array: *array, transposed, is_corner: b.shape((*array).into()) != shape })
    })
}

/// A new matrix of `element`, each of which is multiplied `uses` times.
fn stored(b: &mut Builder, new: &Substitution, element: &Lambda, shape: [Atom; 2], uses: Atom) -> Factor {
    let mut new = new.clone();
    let array = b.map(&shape, |b, at| {
        // With an empty result, the selections would never have been made.
        let is_used = b.binary(ScalarOp::Gt, uses, Atom::int(0));
        let zero = Atom::of(element.results[0].elem(), 0);
        b.if_else(is_used, |b| b.copy_block(&mut Plain, &mut new, element, at), |_| vec![zero])[0]
    });
    Factor { array: array.as_var().expect("an array is a variable"), transposed: false, is_corner: false }
}

fn select(b: &mut Builder, factor: Factor, [row, column]: [Atom; 2]) -> Atom {
    b.index(factor.array.into(), &if factor.transposed { [column, row] } else { [row, column] })
}
