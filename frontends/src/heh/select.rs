//! Array literals, shapes and selection.

use rosetta_ir::build::Varying;
use rosetta_ir::{Atom, Checks, Elem, ErrorKind, ScalarOp};

use super::ast::{Expr, Node};
use super::convert::{Axes, MAX_RANK};
use super::eval::{Env, Flow, Lowering};
use super::value::{Form, Kind, Value, View};

/// The longest literal that is taken for an index vector: of constants, and of anything else.
const MAX_CONSTANT_LIST: usize = 4;
pub const MAX_LIST: usize = 8;

const UNLIKE_RANKS: &str = "the items of an array have ranks {} and {}";
const UNLIKE_LENGTHS: &str = "the items of an array have lengths {} and {}";

/// Gives the next state from the state and each vector's item on one axis.
type AxisStep<'f, 'a> = &'f mut dyn FnMut(&mut Lowering<'a>, &[Atom], &[Atom]) -> Flow<Vec<Atom>>;

fn constants(extents: &[usize]) -> Vec<Atom> {
    extents.iter().map(|&extent| Atom::int(extent as i64)).collect()
}

/// The shape and the items of a value whose items are at hand.
fn listed(value: &Value) -> Option<(&[usize], &[Value])> {
    let is_scalar = |value: &Value| value.as_scalar().is_some() || matches!(value.view(), View::Closure(..));
    match value.view() {
        View::List(shape, items) => Some((shape, items)),
        View::Choice(_, options) if options.iter().all(|it| listed(it).is_some_and(|it| it.0.is_empty())) => {
            Some((&[], std::slice::from_ref(value)))
        }
        _ => is_scalar(value).then(|| (&[][..], std::slice::from_ref(value))),
    }
}

impl<'a> Lowering<'a> {
    pub fn literal(&mut self, items: &'a [Expr], env: &mut Env) -> Flow<Value> {
        let value = self.nested_literal(items, env)?;
        let View::List(shape, items) = value.view() else { return Ok(value) };
        let is_constant = items.iter().all(|item| matches!(item, Value::Array(Atom::Const(_))));
        let most = if is_constant { MAX_CONSTANT_LIST } else { MAX_LIST };
        if items.is_empty() || (shape.len() == 1 && items.len() <= most) || value.form().data().is_none() {
            return self.bounded(value);
        }
        Ok(Value::Array(self.stored(&value, Elem::I64)?.1))
    }

    fn nested_literal(&mut self, items: &'a [Expr], env: &mut Env) -> Flow<Value> {
        let values = items.iter().map(|item| match &item.node {
            Node::Array(inner) => self.at(item.span, |this| this.nested_literal(inner, env)),
            _ => self.eval(item, env),
        });
        let values = values.collect::<Flow<Vec<Value>>>()?;
        self.stack(&values)
    }

    /// An array whose major cells are `values`.
    pub fn stack(&mut self, values: &[Value]) -> Flow<Value> {
        let Some(first) = values.first() else { return Ok(Value::vector(&[])) };
        let cell = self.axes_of(first)?;
        for value in &values[1..] {
            let other = self.axes_of(value)?;
            self.check_same_shape(&cell, &other)?;
        }
        if let Some(lists) = values.iter().map(listed).collect::<Option<Vec<_>>>() {
            self.check_rank(lists[0].0.len() + 1)?;
            self.spend(lists.len() * lists[0].1.len() / 8)?;
            let items = lists.iter().flat_map(|list| list.1).cloned().collect();
            return Ok(Value::new(Kind::List([&[values.len()], lists[0].0].concat()), items));
        }
        self.leave_straight_line()?;
        let frame = Axes::Known(constants(&[values.len()]));
        let pick = &mut |this: &mut Self, index: &Axes| {
            let which = this.items(index, 1)[0];
            this.choose(which, values, &mut |_, value| Ok(value.clone()))
        };
        let message =
            "the arrays in a literal must hold only numbers or only booleans, unless they are literals too";
        self.tabulate(&frame, &cell, pick)?.ok_or_else(|| self.refuses(ErrorKind::Unsupported, message))
    }

    pub fn check_rank(&self, rank: usize) -> Flow<()> {
        if rank > MAX_RANK {
            return Err(self.refuses(ErrorKind::Limit, format!("a rank is at most {MAX_RANK}")));
        }
        Ok(())
    }

    fn check_same_shape(&mut self, a: &Axes, b: &Axes) -> Flow<()> {
        if a == b {
            return Ok(());
        }
        let ranks = [self.count(a), self.count(b)];
        self.check_equal(ranks[0], ranks[1], ErrorKind::Rank, UNLIKE_RANKS, &ranks)?;
        self.each_axis(&[a, b], &mut |this, both| {
            this.check_equal(both[0], both[1], ErrorKind::Length, UNLIKE_LENGTHS, both)
        })
    }

    /// Folds over the axes of vectors of one length.
    pub fn fold_axes(
        &mut self,
        vectors: &[&Axes],
        first: &[Atom],
        step: AxisStep<'_, 'a>,
    ) -> Flow<Vec<Atom>> {
        let known = vectors
            .iter()
            .find_map(|axes| if let Axes::Known(items) = axes { Some(items.len()) } else { None });
        if let Some(count) = known {
            let columns: Vec<Vec<Atom>> = vectors.iter().map(|axes| self.items(axes, count)).collect();
            let row = |axis: usize| columns.iter().map(|items| items[axis]).collect::<Vec<Atom>>();
            return (0..count).try_fold(first.to_vec(), |state, axis| step(self, &state, &row(axis)));
        }
        self.leave_straight_line()?;
        let vectors: Vec<Atom> = vectors.iter().map(|axes| self.stored_axes(axes)).collect();
        let count = self.length(vectors[0]);
        let (axis, state) = self.b.begin_for(count, first, &Varying::default());
        self.b.name(axis, "axis");
        let row: Vec<Atom> = vectors.iter().map(|&vector| self.b.index(vector, &[axis])).collect();
        let next = step(self, &state, &row)?;
        Ok(self.b.end_for(count, &next, &mut Varying::default()).expect("scalars keep their shape"))
    }

    pub fn each_axis(
        &mut self,
        vectors: &[&Axes],
        work: &mut dyn FnMut(&mut Self, &[Atom]) -> Flow<()>,
    ) -> Flow<()> {
        self.fold_axes(vectors, &[], &mut |this, _, row| work(this, row).map(|()| Vec::new())).map(drop)
    }

    pub fn shape(&mut self, value: &Value) -> Flow<Value> {
        Ok(self.axes_of(value)?.value())
    }

    pub fn axes_of(&mut self, value: &Value) -> Flow<Axes> {
        Ok(match value.view() {
            View::Array(array) => Axes::Known(self.b.shape(array)),
            View::List(shape, _) => Axes::Known(constants(shape)),
            View::AnyRank { shape, .. } => Axes::Unknown(shape),
            View::Closure(..) => Axes::Known(Vec::new()),
            View::Table { frame, cell, .. } => {
                let (frame, cell) = (self.axes(frame, "a shape")?, self.axes(cell, "a shape")?);
                self.joined_axes(&frame, &cell)?
            }
            View::Choice(which, options) => {
                let shape = self.choose(which, options, &mut |this, it| this.shape(it))?;
                self.axes(&shape, "a shape")?
            }
        })
    }

    pub fn joined_axes(&mut self, a: &Axes, b: &Axes) -> Flow<Axes> {
        match (a, b) {
            (Axes::Known(a), Axes::Known(b)) => return Ok(Axes::Known([&a[..], b].concat())),
            (Axes::Known(none), other) | (other, Axes::Known(none)) if none.is_empty() => {
                return Ok(other.clone());
            }
            _ => self.leave_straight_line()?,
        }
        let (a, b) = (self.stored_axes(a), self.stored_axes(b));
        let (split, more) = (self.length(a), self.length(b));
        let rank = self.b.add(split, more);
        Ok(Axes::Unknown(self.b.map(&[rank], |builder, at| {
            let (is_first, later) = (builder.binary(ScalarOp::Lt, at[0], split), builder.sub(at[0], split));
            builder.if_else(
                is_first,
                |builder| vec![builder.index(a, at)],
                |builder| vec![builder.index(b, &[later])],
            )[0]
        })))
    }

    pub fn select(&mut self, array: &Value, index: &Value) -> Flow<Value> {
        if let View::Choice(which, options) = array.view() {
            return self.choose(which, options, &mut |this, it| this.select(it, index));
        }
        let (shape, index) = (self.axes_of(array)?, self.axes(index, "an index")?);
        if let (View::AnyRank { shape, data }, Axes::Unknown(index)) = (array.view(), &index)
            && let Some(&(_, position)) = self.positions.get(index).filter(|known| known.0 == shape)
        {
            return Ok(Value::Array(self.b.index(data, &[position])));
        }
        let counts = [self.count(&shape), self.count(&index)];
        let message = "an array of rank {} is given an index of length {}";
        self.check_equal(counts[0], counts[1], ErrorKind::Rank, message, &counts)?;
        self.each_axis(&[&index, &shape], &mut |this, both| {
            let within = this.b.within(both[0], both[1]);
            this.check(
                Checks::Bounds,
                within,
                ErrorKind::Index,
                "index {} is outside an axis of length {}",
                both,
            )
        })?;
        self.item(array, &index)
    }

    /// The item at an index that is in bounds.
    pub fn item(&mut self, array: &Value, index: &Axes) -> Flow<Value> {
        match array.view() {
            View::Array(array) => {
                let indices = self.items(index, array.rank());
                Ok(Value::Array(self.b.index(array, &indices)))
            }
            View::List(shape, items) => {
                let indices = self.items(index, shape.len());
                let position = self.b.ravel_index(&indices, &constants(shape));
                self.list_item(array, items, position, &indices)
            }
            View::AnyRank { shape, data } => {
                let position = self.fold_axes(
                    &[index, &Axes::Unknown(shape)],
                    &[Atom::int(0)],
                    &mut |this, state, row| {
                        let scaled = this.b.mul(state[0], row[1]);
                        Ok(vec![this.b.add(scaled, row[0])])
                    },
                )?;
                Ok(Value::Array(self.b.index(data, &position)))
            }
            View::Closure(..) => Ok(array.clone()),
            View::Table { frame, cell, partitions } => self.table_item(frame, cell, partitions, index),
            View::Choice(which, options) => self.choose(which, options, &mut |this, it| this.item(it, index)),
        }
    }

    fn list_item(&mut self, list: &Value, items: &[Value], position: Atom, indices: &[Atom]) -> Flow<Value> {
        if items.is_empty() || position.as_int().is_some() {
            let item = items.get(position.as_int().unwrap_or(0) as usize);
            return item
                .cloned()
                .ok_or_else(|| self.fails(ErrorKind::Index, "this index is outside the array"));
        }
        let form = list.exact_form();
        match &form {
            Form::Compound(_, forms)
                if form.data().is_some() && forms.iter().all(|it| matches!(it, Form::Const(_))) =>
            {
                let table = self.stored(list, Elem::I64)?.1;
                Ok(Value::Array(self.b.index(table, indices)))
            }
            _ if form.data().is_some() => self.choose(position, items, &mut |_, item| Ok(item.clone())),
            _ => Ok(Value::new(Kind::Choice, [&[Value::Array(position)], items].concat())),
        }
    }
}
