//! Branches whose sides may give values of different forms, or fail.

use std::sync::Arc;

use rosetta_ir::{Atom, Checks, Error, ErrorKind, Lambda, ScalarOp};

use super::eval::{Flow, Lowering, Stop};
use super::value::{Form, Value};

/// One side of a branch, and the form of the value whose leaves it gives.
struct Side {
    block: Arc<Lambda>,
    form: Form,
}

impl Lowering<'_> {
    /// Does `work`, and catches a certain failure. The blocks opened since `depth` are then discarded.
    pub fn caught<T>(
        &mut self,
        depth: usize,
        work: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<Result<T, Error>> {
        match work(self) {
            Ok(value) => Ok(Ok(value)),
            Err(Stop::Fails(error)) => {
                self.b.abandon_to(depth);
                Ok(Err(error))
            }
            Err(stop) => Err(stop),
        }
    }

    /// Raises `error` at run time unless `cond` holds.
    pub fn fail_unless(&mut self, cond: Atom, error: &Error) -> Flow<()> {
        self.at(error.span, |this| this.check(Checks::None, cond, error.kind, &error.message, &[]))
    }

    /// `side` is told which way `cond` went.
    pub fn branch(
        &mut self,
        cond: Atom,
        side: &mut dyn FnMut(&mut Self, bool) -> Flow<Value>,
    ) -> Flow<Value> {
        if let Some(holds) = self.b.resolve(cond).as_const() {
            return side(self, holds.is_true());
        }
        match (self.side(cond, true, side)?, self.side(cond, false, side)?) {
            (Ok(then), Ok(otherwise)) => {
                let form = then.form.join(&otherwise.form);
                let then = self.reformed(cond, true, then, &form)?;
                let otherwise = self.reformed(cond, false, otherwise, &form)?;
                Ok(form.with_leaves(&self.b.branch(cond, then, otherwise)))
            }
            (Ok(then), Err(error)) => self.only(cond, &then, &error),
            (Err(error), Ok(otherwise)) => {
                let opposite = self.b.unary(ScalarOp::Not, cond);
                self.only(opposite, &otherwise, &error)
            }
            // A recursion that does not return says less than the failure that ends it.
            (Err(first), Err(second)) => {
                Err(Stop::Fails(if first.kind == ErrorKind::Limit { second } else { first }))
            }
        }
    }

    fn side(
        &mut self,
        cond: Atom,
        holds: bool,
        side: &mut dyn FnMut(&mut Self, bool) -> Flow<Value>,
    ) -> Flow<Result<Side, Error>> {
        self.caught(self.b.depth(), |this| {
            this.b.begin_branch(cond, holds);
            let value = side(this, holds)?;
            let form = value.form();
            let leaves = this.leaves(&value, &form)?;
            Ok(Side { block: this.b.end_branch(&leaves), form })
        })
    }

    fn reformed(&mut self, cond: Atom, holds: bool, side: Side, form: &Form) -> Flow<Arc<Lambda>> {
        if side.form == *form {
            return Ok(side.block);
        }
        self.spend(side.block.size())?;
        let value = side.form.with_leaves(&self.b.reopen_branch(cond, holds, &side.block));
        let leaves = self.leaves(&value, form)?;
        Ok(self.b.end_branch(&leaves))
    }

    /// The side that is taken when `cond` holds, where the other fails.
    fn only(&mut self, cond: Atom, side: &Side, error: &Error) -> Flow<Value> {
        self.spend(side.block.size())?;
        self.fail_unless(cond, error)?;
        Ok(side.form.with_leaves(&self.b.inline(&side.block, &[])))
    }

    /// Does `work` on the option whose position is `which`.
    pub fn choose(
        &mut self,
        which: Atom,
        options: &[Value],
        work: &mut dyn FnMut(&mut Self, &Value) -> Flow<Value>,
    ) -> Flow<Value> {
        self.choose_from(0, which, options, work)
    }

    fn choose_from(
        &mut self,
        first: usize,
        which: Atom,
        options: &[Value],
        work: &mut dyn FnMut(&mut Self, &Value) -> Flow<Value>,
    ) -> Flow<Value> {
        if let [option] = options {
            return work(self, option);
        }
        let (low, high) = options.split_at(options.len() / 2);
        let is_low = self.b.binary(ScalarOp::Lt, which, Atom::int((first + low.len()) as i64));
        self.branch(is_low, &mut |this, is_low| match is_low {
            true => this.choose_from(first, which, low, work),
            false => this.choose_from(first + low.len(), which, high, work),
        })
    }
}
