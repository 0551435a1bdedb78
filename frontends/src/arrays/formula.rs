//! Scalars that can be worked out again somewhere else, such as the extents of a block's result.

use rosetta_ir::{Atom, Builder, Op, ScalarOp, analysis};

/// The most operations in a formula.
const MAX_SIZE: usize = 64;

#[derive(Clone, Debug)]
pub enum Formula {
    Given(Atom),
    Apply(ScalarOp, Vec<Formula>),
}

impl Formula {
    /// How `value` follows from constants and from values that pass `is_given`, by operations that cannot fail.
    pub fn of(b: &Builder, value: Atom, is_given: &dyn Fn(Atom) -> bool) -> Option<Formula> {
        Formula::within(b, value, is_given, &mut { MAX_SIZE })
    }

    fn within(
        b: &Builder,
        value: Atom,
        is_given: &dyn Fn(Atom) -> bool,
        fuel: &mut usize,
    ) -> Option<Formula> {
        let value = b.resolve(value);
        if value.as_const().is_some() || is_given(value) {
            return Some(Formula::Given(value));
        }
        *fuel = fuel.checked_sub(1)?;
        let definition = b.definition(value).filter(|op| analysis::is_total(op))?;
        let Op::Scalar(op, args) = definition else { return None };
        if matches!(op, ScalarOp::Cast(_)) && args[0].elem().is_float() {
            return None;
        }
        let args = args.iter().map(|&arg| Formula::within(b, arg, is_given, fuel));
        Some(Formula::Apply(*op, args.collect::<Option<_>>()?))
    }

    /// Emits it here, with `given` saying what each given value is here.
    pub fn emit(&self, b: &mut Builder, given: &dyn Fn(Atom) -> Atom) -> Atom {
        match self {
            Formula::Given(value) => given(*value),
            Formula::Apply(op, args) => {
                let args: Vec<Atom> = args.iter().map(|arg| arg.emit(b, given)).collect();
                b.scalar(*op, &args)
            }
        }
    }
}
