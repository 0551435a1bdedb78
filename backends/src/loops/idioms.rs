//! Runs of scalar operations that a target may spell as one operator.

use rosetta_ir::{Atom, Elem, Lambda, Map, Op, Result, ScalarOp, Set, Var};

use super::Lowering;
use crate::render::{Code, Renderer};

#[derive(Default)]
pub(super) struct Idioms {
    /// For each value, its key in `[operators]` and its operands.
    spelled: Map<Var, (String, Vec<Atom>)>,
    /// The values that only idioms use, which are never written.
    pub absorbed: Set<Var>,
    /// How many times the written code uses each value.
    pub uses: Map<Var, usize>,
}

struct Definitions<'a>(Map<Atom, (ScalarOp, &'a [Atom])>);

impl Idioms {
    pub fn of(body: &Lambda, r: &Renderer) -> Idioms {
        let mut scalars = Vec::new();
        body.each_stmt(&mut |stmt| {
            if let Op::Scalar(op, args) = &stmt.op {
                scalars.push((stmt.outs[0], *op, &args[..]));
            }
        });
        let made = Definitions(scalars.iter().map(|&(out, op, args)| (out.into(), (op, args))).collect());
        let mut idioms = Idioms { uses: body.use_counts(), ..Idioms::default() };
        for &(out, op, args) in scalars.iter().rev() {
            if idioms.uses.get(&out) == Some(&0) {
                idioms.absorbed.insert(out);
            } else if let Some((name, operands)) = made.idiom(op, args)
                && let Some(key) = Some(format!("{name}_{}", out.ty.elem)).filter(|key| r.has_operator(key))
            {
                let vars = operands.iter().filter_map(|operand| operand.as_var());
                vars.for_each(|var| *idioms.uses.entry(var).or_default() += 1);
                idioms.spelled.insert(out, (key, operands));
            } else {
                continue;
            }
            args.iter()
                .filter_map(|arg| arg.as_var())
                .for_each(|var| *idioms.uses.entry(var).or_default() -= 1);
        }
        idioms
    }

    pub fn operands(&self, value: Var) -> Option<&[Atom]> {
        self.spelled.get(&value).map(|(_, operands)| &operands[..])
    }
}

impl Definitions<'_> {
    fn made_by(&self, op: ScalarOp, value: Atom) -> Option<&[Atom]> {
        self.0.get(&value).filter(|made| made.0 == op).map(|made| made.1)
    }

    fn idiom(&self, op: ScalarOp, args: &[Atom]) -> Option<(&'static str, Vec<Atom>)> {
        use ScalarOp::*;
        match (op, args) {
            (Select, &[cond, one, quotient]) if one.is(1.0) => {
                let (tests, sides) = (self.made_by(And, cond)?, self.made_by(Div, quotient)?);
                let tests_both = |[a, b]: [usize; 2]| {
                    self.tests_for_zero(tests[a], sides[0]) && self.tests_for_zero(tests[b], sides[1])
                };
                (tests_both([0, 1]) || tests_both([1, 0])).then(|| ("divide_or_one", sides.to_vec()))
            }
            (Floor, &[scaled]) => Some(("float_quotient", self.divided(scaled)?.to_vec())),
            (Sub, &[x, multiple]) => {
                let factors = self.made_by(Mul, multiple)?;
                let sides = self.divided(self.made_by(Floor, factors[0])?[0])?;
                (sides == [x, factors[1]]).then(|| ("float_remainder", sides.to_vec()))
            }
            (Xor, &[x, ones]) if ones.as_int() == Some(-1) => Some(("complement", vec![x])),
            _ => None,
        }
    }

    fn tests_for_zero(&self, test: Atom, value: Atom) -> bool {
        let source = self.made_by(ScalarOp::Cast(value.elem()), value).map(|source| source[0]);
        let is_value = |tested: Atom| tested == value || (Some(tested) == source && tested.elem().is_int());
        self.made_by(ScalarOp::Eq, test).is_some_and(|sides| is_value(sides[0]) && sides[1].is(0.0))
    }

    /// The `x` and the whole constant `d` of `(x + 0.5) * (1 / d)`, which is how `narrow` divides.
    fn divided(&self, scaled: Atom) -> Option<[Atom; 2]> {
        let factors = self.made_by(ScalarOp::Mul, scaled).filter(|_| scaled.elem() == Elem::F64)?;
        let (terms, inverse) = (self.made_by(ScalarOp::Add, factors[0])?, factors[1].as_const()?.float());
        let divisor = (1.0 / inverse).round();
        (terms[1].is(0.5) && divisor.is_finite() && 1.0 / divisor == inverse)
            .then(|| [terms[0], Atom::float(divisor)])
    }
}

impl Lowering<'_> {
    pub(super) fn idiom(&self, value: Var) -> Result<Option<Code>> {
        let Some((key, operands)) = self.idioms.spelled.get(&value) else { return Ok(None) };
        self.r.operator(key, &self.all_scalars(operands)?, &[]).map(Some)
    }
}
