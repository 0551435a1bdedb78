//! `reduce` and `filter`.

use rosetta_ir::build::Varying;
use rosetta_ir::{Atom, Checks, Elem, ErrorKind, ScalarOp};

use super::eval::{Flow, Lowering};
use super::value::{Form, Settling, Value, View};

/// The longest fold that is unrolled when the closures that it builds have no common form.
const MAX_UNROLLED_FOLD: i64 = 256;

type Step<'f, 'a> = &'f mut dyn FnMut(&mut Lowering<'a>, &Value, &[Atom]) -> Flow<Value>;

impl<'a> Lowering<'a> {
    /// A left fold over the items in row-major order.
    pub fn reduce(&mut self, function: &Value, first: &Value, array: &Value) -> Flow<Value> {
        self.check_function(function)?;
        let mut fold = |this: &mut Self, so_far: &Value, item: &Value| {
            this.apply(function, &[so_far.clone(), item.clone()])
        };
        let data = match array.view() {
            View::List(_, items) => {
                return items.iter().try_fold(first.clone(), |so_far, item| fold(self, &so_far, item));
            }
            View::Choice(which, options) => {
                return self.choose(which, options, &mut |this, it| this.reduce(function, first, it));
            }
            View::Array(data) | View::AnyRank { data, .. } if data.rank() > 0 => data,
            View::Array(_) | View::AnyRank { .. } | View::Closure(..) => return fold(self, first, array),
            View::Table { .. } => return self.fold_table(array, first, &mut fold),
        };
        self.leave_straight_line()?;
        if let Some(start) = first.as_scalar().filter(|start| start.elem() == data.elem())
            && let Some(op) = self.combiner(function, data.elem())?
        {
            return self.combine_all(op, start, data).map(Value::Array);
        }
        self.fold(&self.b.shape(data), first, &mut |this, so_far, at| {
            let item = Value::Array(this.b.index(data, at));
            fold(this, so_far, &item)
        })
    }

    fn combine_all(&mut self, op: ScalarOp, start: Atom, data: Atom) -> Flow<Atom> {
        let may_overflow = self.b.checks == Checks::All && matches!(op, ScalarOp::Add | ScalarOp::Mul);
        let at = self.b.begin_space(&self.b.shape(data));
        let mut items = vec![self.b.index(data, &at)];
        if may_overflow {
            items.push(self.b.cast(items[0], Elem::F64));
        }
        let totals = self.b.end_reduce(&vec![op; items.len()], &items);
        if let Some(&rough) = totals.get(1) {
            self.check_fits(op, start, rough)?;
        }
        Ok(self.b.binary(op, start, totals[0]))
    }

    fn check_function(&self, value: &Value) -> Flow<()> {
        match value.view() {
            View::Closure(..) | View::Choice(..) => Ok(()),
            _ => Err(self.mistyped("a function", value)),
        }
    }

    fn fold_table(
        &mut self,
        table: &Value,
        first: &Value,
        fold: &mut dyn FnMut(&mut Self, &Value, &Value) -> Flow<Value>,
    ) -> Flow<Value> {
        self.leave_straight_line()?;
        let shape = self.axes_of(table)?;
        let points = self.points(&shape)?;
        self.fold(&points.extents, first, &mut |this, so_far, at| {
            let index = this.index_at(&points, at);
            let item = this.item(table, &index)?;
            fold(this, so_far, &item)
        })
    }

    /// The operation that `function` is on two scalars, if a reduction may apply it in any order.
    fn combiner(&mut self, function: &Value, elem: Elem) -> Flow<Option<ScalarOp>> {
        let depth = self.b.depth();
        let (_, pair) = self.b.begin_for(Atom::int(1), &[Atom::of(elem, 0); 2], &Varying::default());
        let args = [Value::Array(pair[0]), Value::Array(pair[1])];
        let level = std::mem::replace(&mut self.b.checks, Checks::None);
        let result = self.caught(depth, |this| this.straight(|this| this.apply(function, &args)));
        self.b.checks = level;
        let result = result?.ok().flatten().and_then(|result| result.as_scalar());
        let found = result.and_then(|result| self.b.scalar_definition(result));
        self.b.abandon_to(depth);
        let uses_both = |operands: &[Atom]| pair.iter().all(|scalar| operands.contains(scalar));
        Ok(found
            .filter(|(op, operands)| op.identity(elem).is_some() && uses_both(operands))
            .map(|found| found.0))
    }

    /// A loop over a space of one axis or more, in row-major order.
    fn fold(&mut self, extents: &[Atom], first: &Value, step: Step<'_, 'a>) -> Flow<Value> {
        if let [count, inner @ ..] = extents {
            return self.repeat(*count, first, &mut |this, so_far, outer| {
                this.fold(inner, so_far, &mut |this, so_far, at| step(this, so_far, &[outer, at].concat()))
            });
        }
        step(self, first, &[])
    }

    fn repeat(&mut self, count: Atom, first: &Value, step: Step<'_, 'a>) -> Flow<Value> {
        let (mut form, mut settling) = (first.form(), Settling::default());
        while settling.goes_on(form.depth()) {
            match self.caught(self.b.depth(), |this| this.try_loop(count, first, &form, step))? {
                Ok(Ok(last)) => return Ok(last),
                Ok(Err(wider)) => form = wider,
                Err(error) => {
                    let is_empty = self.is_empty(&[count]);
                    return self.fail_unless(is_empty, &error).map(|()| first.clone());
                }
            }
        }
        match count.as_int().filter(|&count| count <= MAX_UNROLLED_FOLD) {
            Some(count) => {
                (0..count).try_fold(first.clone(), |so_far, at| step(self, &so_far, &[Atom::int(at)]))
            }
            None => {
                let message = format!(
                    "this fold wraps functions in functions, and is not known to end within {MAX_UNROLLED_FOLD} steps"
                );
                Err(self.refuses(ErrorKind::Unsupported, message))
            }
        }
    }

    /// The last state of a loop whose state has `form`, or the wider form that it needs.
    fn try_loop(
        &mut self,
        count: Atom,
        first: &Value,
        form: &Form,
        step: Step<'_, 'a>,
    ) -> Flow<Result<Value, Form>> {
        let depth = self.b.depth();
        let init = self.leaves(first, form)?;
        let mut varying = Varying::default();
        loop {
            let (at, state) = self.b.begin_for(count, &init, &varying);
            let next = step(self, &form.with_leaves(&state), &[at])?;
            if !form.holds(&next.form()) {
                self.b.abandon_to(depth);
                return Ok(Err(form.join(&next.form())));
            }
            let next = self.leaves(&next, form)?;
            if let Some(last) = self.b.end_for(count, &next, &mut varying) {
                return Ok(Ok(form.with_leaves(&last)));
            }
        }
    }

    pub fn filter(&mut self, predicate: &Value, array: &Value) -> Flow<Value> {
        self.check_function(predicate)?;
        let keeps = |this: &mut Self, item: &Value| {
            let verdict = this.apply(predicate, std::slice::from_ref(item))?;
            this.scalar(&verdict, Elem::Bool)
        };
        match array.view() {
            View::Choice(which, options) => {
                return self.choose(which, options, &mut |this, it| this.filter(predicate, it));
            }
            View::List([_], items) if items.is_empty() || array.form().data().is_none() => {
                return self.filter_list(items, Vec::new(), &keeps);
            }
            _ => self.leave_straight_line()?,
        }
        let vector = self.vector(array, "what is filtered")?;
        let length = self.length(vector);
        let kept = self.caught(self.b.depth(), |this| {
            let at = this.b.begin_space(&[length]);
            let item = this.b.index(vector, &at);
            let keep = keeps(this, &Value::Array(item))?;
            Ok(this.b.end_filter(keep, &[item])[0])
        })?;
        kept.map(Value::Array).or_else(|error| {
            let is_empty = self.is_empty(&[length]);
            self.fail_unless(is_empty, &error).map(|()| Value::Array(vector))
        })
    }

    /// Filters functions, with a branch for each verdict that is known only at run time.
    fn filter_list(
        &mut self,
        items: &[Value],
        kept: Vec<Value>,
        keeps: &dyn Fn(&mut Self, &Value) -> Flow<Atom>,
    ) -> Flow<Value> {
        let Some((item, rest)) = items.split_first() else { return self.stack(&kept) };
        let keep = keeps(self, item)?;
        self.branch(keep, &mut |this, keep| {
            let kept = kept.iter().chain(keep.then_some(item)).cloned().collect();
            this.filter_list(rest, kept, keeps)
        })
    }
}
