//! Computes in bytes or 32-bit integers where ranges allow, so that a vector instruction takes more
//! elements, and replaces the integer divisions that no vector instruction can do.
//!
//! Ranges often depend on extents. Where that matters, a space is written twice: once for extents below a
//! bound, and once for the rest. Indices stay `i64`.

mod roles;

use super::rebuild::rebuild;
use super::{Goal, Options};
use crate::build::{Range, Rewrite, Substitution};
use crate::{Atom, Builder, Elem, Level, Op, Program, ScalarOp, Space, Stmt, Type};
use roles::Roles;

/// Fewer operations than this are not worth the casts around them.
const MIN_NARROWED: usize = 4;
/// How many times an operation counts for being in an inner reduction.
const INNER_WEIGHT: usize = 4;
/// How many divisions must become narrow to justify writing a space twice.
const MIN_DIVISIONS_GAINED: usize = 3;
/// A bound on extents is of no use unless it leaves this many bits for the number of points.
const MIN_POINT_BITS: usize = 24;
/// Below this, rounding cannot carry `(a + 0.5) * (1 / b)` across an integer.
const MAX_FLOAT_DIVIDEND: f64 = (1u64 << 50) as f64;

pub fn run(program: Program, options: &Options) -> Program {
    rebuild(program, |body, _| Chooser {
        roles: Roles::of(body, options.goal == Goal::Arrays),
        // A GPU is slow in doubles, if it has them.
        float_division: options.goal == Goal::Loops
            && !options.traits.thread_per_point
            && !options.traits.lacks_doubles,
    })
}

/// Chooses how to write each outermost space.
struct Chooser {
    roles: Roles,
    float_division: bool,
}

/// What narrowing a space would achieve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Tally {
    narrow: usize,
    wide: usize,
    floats: usize,
    /// Operations that do not fit a byte.
    beyond_bytes: usize,
    narrow_divisions: usize,
    float_divisions: usize,
}

impl Rewrite for Chooser {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let (Op::Map { space, .. } | Op::Reduce { space, .. }) = &stmt.op else { return None };
        if space.schedule.level != Level::Auto {
            return None;
        }
        let Some(bits) = self.useful_bound(b, new, stmt, space) else {
            return Some(self.narrowed(b, new, stmt));
        };
        let small = is_small(b, new, space, bits);
        let [then, otherwise] = [true, false].map(|holds| {
            b.begin_branch(small, holds);
            let results = self.narrowed(b, new, stmt);
            b.bind(new, &stmt.outs, &results);
            b.end_branch(&results)
        });
        Some(b.branch(small, then, otherwise))
    }
}

/// Whether the extents, and the other sizes and positions that the body uses, are at most `bits` long.
fn is_small(b: &mut Builder, new: &Substitution, space: &Space, bits: usize) -> Atom {
    let is_size = |&value: &Atom| {
        value.ty() == Type::I64 && b.range(value).is_within(Range::new(0.0, 2.0 * Range::EXTENT.hi))
    };
    let mut sizes = new.all(&space.extents);
    sizes.extend(space.body.free_vars().into_iter().map(|var| new.get(var)).filter(is_size));
    let tests: Vec<Atom> =
        sizes.into_iter().map(|n| b.binary(ScalarOp::Le, n, Atom::int(1 << bits))).collect();
    b.all(&tests)
}

impl Chooser {
    fn narrower(&self, lanes: Option<Elem>) -> Narrower<'_> {
        Narrower {
            roles: &self.roles,
            float_division: self.float_division,
            lanes,
            weight: 1,
            tally: Tally::default(),
        }
    }

    fn tally(&self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt, bits: Option<usize>) -> Tally {
        let mut narrower = self.narrower(Some(Elem::I32));
        b.trial(|b| {
            if let (Some(space), Some(bits)) = (stmt.op.space(), bits) {
                let small = is_small(b, new, space, bits);
                b.assume(small, true);
            }
            b.copy_statement(&mut narrower, new, stmt)
        });
        narrower.tally
    }

    fn narrowed(&self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Vec<Atom> {
        if !self.roles.computes_integers(stmt) {
            return b.copy_statement(&mut self.narrower(None), new, stmt);
        }
        let tally = self.tally(b, new, stmt, None);
        let lanes = if tally.beyond_bytes + tally.floats == 0 { Elem::U8 } else { Elem::I32 };
        let worthwhile = tally.narrow >= MIN_NARROWED.max(tally.floats)
            || (tally.narrow_divisions > 0 && self.float_division);
        b.copy_statement(&mut self.narrower(worthwhile.then_some(lanes)), new, stmt)
    }

    /// The most bits that extents may have for the space to be much faster than it is in general.
    fn useful_bound(
        &self,
        b: &mut Builder,
        new: &mut Substitution,
        stmt: &Stmt,
        space: &Space,
    ) -> Option<usize> {
        if !self.roles.computes_integers(stmt) {
            return None;
        }
        let least = MIN_POINT_BITS.div_ceil(space.extents.len());
        let (general, best) = (self.tally(b, new, stmt, None), self.tally(b, new, stmt, Some(least)));
        let narrow_gain = best.narrow_divisions >= general.narrow_divisions + MIN_DIVISIONS_GAINED;
        let all_narrow = best.wide == 0
            && general.wide > INNER_WEIGHT
            && best.narrow > 3 * best.floats
            && !self.roles.divides(stmt);
        let measure = |tally: Tally| match (all_narrow, narrow_gain) {
            (true, _) => usize::from(tally.wide == 0),
            (_, true) => tally.narrow_divisions,
            _ => tally.narrow_divisions + tally.float_divisions,
        };
        if measure(best) <= measure(general) || !(all_narrow || narrow_gain || self.float_division) {
            return None;
        }
        let choices: Vec<usize> = (least..=31).collect();
        let serving =
            choices.partition_point(|&bits| measure(self.tally(b, new, stmt, Some(bits))) >= measure(best));
        choices.get(serving.checked_sub(1)?).copied()
    }
}

/// Rewrites the inside of one space.
struct Narrower<'a> {
    roles: &'a Roles,
    float_division: bool,
    lanes: Option<Elem>,
    /// How much an operation counts at this depth of loops.
    weight: usize,
    tally: Tally,
}

impl Rewrite for Narrower<'_> {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        match &stmt.op {
            Op::Scalar(op, args) if self.roles.is_integer_data(stmt) => {
                let args = new.all(args);
                let plain = b.scalar(*op, &args);
                if plain.as_const().is_some() || args.contains(&plain) {
                    return Some(vec![plain]);
                }
                let value = if op.is_division() {
                    self.division(b, *op, args[0], args[1])
                } else {
                    self.operation(b, *op, &args)
                }?;
                b.bind(new, &stmt.outs, &[value]);
                Some(vec![b.cast(value, stmt.outs[0].ty.elem)])
            }
            Op::Scalar(_, args) if args[args.len() - 1].elem().is_float() => {
                self.tally.floats += self.weight;
                None
            }
            Op::Reduce { space, ops } if space.schedule.level == Level::Auto => {
                let (lanes, count) = (self.lanes?, b.point_count(&new.all(&space.extents)));
                self.weight *= INNER_WEIGHT;
                let mut items = b.copy_space(self, new, space);
                self.weight /= INNER_WEIGHT;
                for (item, &op) in items.iter_mut().zip(ops).filter(|(item, _)| item.elem() == Elem::I64) {
                    let total = b.range(*item).combined(op, Elem::I64, count);
                    self.tally.beyond_bytes += usize::from(total.fits(Elem::I32) && !total.fits(Elem::U8));
                    *item = if total.fits(lanes) { b.cast(*item, lanes) } else { *item };
                }
                let totals = b.end_reduce(ops, &items);
                b.bind(new, &stmt.outs, &totals);
                Some(
                    totals
                        .into_iter()
                        .zip(&stmt.outs)
                        .map(|(total, out)| b.cast(total, out.ty.elem))
                        .collect(),
                )
            }
            _ => None,
        }
    }
}

impl Narrower<'_> {
    /// The operation in narrow lanes, if its operands and its result fit them.
    fn operation(&mut self, b: &mut Builder, op: ScalarOp, args: &[Atom]) -> Option<Atom> {
        let lanes = self.lanes?;
        let ranges: Vec<Range> = args.iter().map(|&arg| b.range(arg)).collect();
        let all = ranges.iter().copied().fold(Range::of_op(op, op.result(Elem::I64), &ranges), Range::union);
        let shifts_by = if matches!(op, ScalarOp::Shl | ScalarOp::Shr) { ranges[1].hi } else { 0.0 };
        let fits = |elem: Elem| all.fits(elem) && shifts_by < (8 * elem.bytes()) as f64;
        self.tally.beyond_bytes += usize::from(fits(Elem::I32) && !fits(Elem::U8));
        if !fits(lanes) {
            self.tally.wide += self.weight;
            return None;
        }
        self.tally.narrow += self.weight;
        let args: Vec<Atom> =
            args.iter().map(|&arg| if arg.elem() == Elem::I64 { b.cast(arg, lanes) } else { arg }).collect();
        Some(b.scalar(op, &args))
    }

    fn division(&mut self, b: &mut Builder, op: ScalarOp, dividend: Atom, divisor: Atom) -> Option<Atom> {
        let range = b.range(dividend);
        let remainder = matches!(op, ScalarOp::Mod | ScalarOp::Rem);
        if let Some(power) =
            divisor.as_int().filter(|&power| power > 0 && power.count_ones() == 1 && self.float_division)
        {
            let (op, operand) =
                if remainder { (ScalarOp::And, power - 1) } else { (ScalarOp::Shr, power.ilog2().into()) };
            let args = [dividend, Atom::int(operand)];
            return self.operation(b, op, &args).or_else(|| Some(b.scalar(op, &args)));
        }
        if let Some(constant) = divisor.as_int().filter(|&constant| constant > 0) {
            // A multiple of the divisor makes the dividend natural, and its division cheaper.
            let multiples = (-range.lo / constant as f64).ceil().max(0.0);
            let bias = multiples * constant as f64;
            if self.lanes.is_some_and(|lanes| {
                range.union(Range::new(constant as f64, range.hi.max(0.0) + bias)).fits(lanes)
            }) {
                let natural = self.operation(b, ScalarOp::Add, &[dividend, Atom::int(bias as i64)])?;
                let natural = b.cast(natural, Elem::I64);
                let value = self.operation(b, op, &[natural, divisor])?;
                self.tally.narrow_divisions += 1;
                let value = b.cast(value, Elem::I64);
                let excess = Atom::int(if remainder { 0 } else { multiples as i64 });
                return self.operation(b, ScalarOp::Sub, &[value, excess]);
            }
        }
        let divisors = b.range(divisor);
        if !self.float_division
            || divisors.lo < 1.0
            || range.magnitude().max(divisors.hi) >= MAX_FLOAT_DIVIDEND
        {
            return None;
        }
        self.tally.float_divisions += 1;
        let (x, y) = (b.cast(dividend, Elem::F64), b.cast(divisor, Elem::F64));
        let (inside, inverse) = (b.add(x, Atom::float(0.5)), b.binary(ScalarOp::Div, Atom::float(1.0), y));
        let scaled = b.mul(inside, inverse);
        let mut value = b.unary(ScalarOp::Floor, scaled);
        if remainder {
            let whole = b.mul(value, y);
            value = b.sub(x, whole);
        }
        let value = b.cast(value, Elem::I64);
        b.promise_range(value, Range::of_op(op, Elem::I64, &[range, divisors]));
        Some(value)
    }
}
