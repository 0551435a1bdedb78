//! Scatters, on one thread or with a copy of the destination for each.

use rosetta_ir::{Atom, Collision, Result, ScalarOp, Space, Stmt, Var};

use super::Lowering;
use super::nest::Reduction;
use super::storage::{Array, Home};
use crate::device::makes_arrays;
use crate::render::Code;
use crate::vars;

/// The most elements in a thread's copy, which may be on its stack.
const MAX_COPIED: i64 = 8192;
/// The copies are worth making and combining if there are this many writes for each element.
const MIN_WRITES: i64 = 32;
/// A longer body is not written twice, once for threads and once without.
const MAX_REPEATED_SIZE: usize = 24;

impl Lowering<'_> {
    pub(super) fn scatter(
        &mut self,
        stmt: &Stmt,
        into: Var,
        space: &Space,
        collision: Collision,
    ) -> Result<()> {
        let array =
            self.updatable(stmt, into, stmt.outs[0], !space.extents.is_empty() && space.body.uses(into))?;
        let write = |this: &mut Self, copies: Option<&[Reduction]>| {
            this.spans.push(stmt.span);
            this.nest(stmt, copies, &mut |this: &mut Lowering, _: &[Code], results: &[Atom]| {
                this.scattered(&array, results, &|this, target, item| this.collide(target, collision, item))
            })
        };
        let (Collision::Combine(op), true) = (collision, self.may_share(space)) else {
            return write(self, None);
        };
        let extents = self.extents(&array);
        let size = self.product(&extents)?;
        let known = size.text.parse::<i64>().ok();
        let section = self.r.operator("section", std::slice::from_ref(&size), &[("array", &array.name)])?;
        let copies = [Reduction { is_array: true, ..self.reduction(section.text, op, array.elem)? }];
        match known {
            Some(..=0) => write(self, None),
            Some(size) if size > MAX_COPIED => write(self, None),
            Some(_) if self.loop_depth == 0 => write(self, Some(&copies)),
            _ if space.body.size() > MAX_REPEATED_SIZE || makes_arrays(&space.body) => write(self, None),
            _ => {
                let cond = self.is_worth_copies(space, &size, known.is_some())?;
                self.show_source();
                let then = self.captured(|this| write(this, Some(&copies)))?;
                let otherwise = self.captured(|this| write(this, None))?;
                self.emit("branch", vars![cond, then, otherwise])
            }
        }
    }

    /// Whether there are threads to spare, in a target that can give each a copy of an array.
    fn may_share(&self, space: &Space) -> bool {
        self.r.has_operator("section")
            && self.module.plan.is_none()
            && !self.in_parallel
            && !space.extents.is_empty()
    }

    fn is_worth_copies(&self, space: &Space, size: &Code, is_small: bool) -> Result<Code> {
        let number = |value: i64| self.scalar(Atom::int(value));
        let least = self.integer(ScalarOp::Mul, &number(MIN_WRITES)?, size)?;
        let are_many =
            self.integer(ScalarOp::Gt, &self.product(&self.all_scalars(&space.extents)?)?, &least)?;
        if is_small {
            return Ok(are_many);
        }
        let limits = [
            self.integer(ScalarOp::Gt, size, &number(0)?)?,
            self.integer(ScalarOp::Le, size, &number(MAX_COPIED)?)?,
        ];
        let is_small = self.junction(ScalarOp::And, limits)?;
        self.junction(ScalarOp::And, [Code { binds: Code::CLOSED, ..is_small }, are_many])
    }

    /// The array for `new`, which starts as `old`: that itself if nothing later needs it and the statement does not
    /// need the `original` as it writes, or else a copy.
    pub(super) fn updatable(&mut self, stmt: &Stmt, old: Var, new: Var, original: bool) -> Result<Array> {
        let array = self.arrays[&old].clone();
        if array.home != Home::Borrowed && self.lifetimes.ending_at(stmt).contains(&old) && !original {
            self.arrays.insert(new, array.clone());
            return Ok(array);
        }
        let updated = self.new_home(new, "updated")?;
        self.copy(&updated, &array).map(|()| updated)
    }

    /// Has `store` put the item of one point of a scatter in its element, if the point writes.
    pub(super) fn scattered(
        &mut self,
        array: &Array,
        results: &[Atom],
        store: &dyn Fn(&mut Self, &Code, Atom) -> Result<()>,
    ) -> Result<()> {
        let [write, indices @ .., item] = results else { return Ok(()) };
        let store = |this: &mut Self| {
            let target = this.element(array, &this.all_scalars(indices)?)?;
            store(this, &target, *item)
        };
        if *write == Atom::TRUE {
            return store(self);
        }
        let then = self.captured(store)?;
        self.emit("branch", vars![cond = self.scalar(*write)?, then, otherwise = ""])
    }

    pub(super) fn collide(&mut self, target: &Code, collision: Collision, item: Atom) -> Result<()> {
        match collision {
            Collision::Combine(op) => self.combine_into(target, op, item),
            Collision::Last | Collision::Harmless => self.assign(target, &self.scalar(item)?),
        }
    }
}
