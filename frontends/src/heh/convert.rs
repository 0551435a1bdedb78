//! Turns a value into the representation that its user needs.

use rosetta_ir::{Atom, Checks, Elem, ErrorKind, ScalarOp, Type};

use super::eval::{Flow, Lowering, Stop};
use super::value::{Form, Kind, Value, View};

/// No array whose rank is known has more axes.
pub const MAX_RANK: usize = 32;

/// A shape or an index.
#[derive(Clone, PartialEq)]
pub enum Axes {
    Known(Vec<Atom>),
    /// A vector whose length is known only at run time.
    Unknown(Atom),
}

impl Axes {
    pub fn value(&self) -> Value {
        match self {
            Axes::Known(items) => Value::vector(items),
            Axes::Unknown(vector) => Value::Array(*vector),
        }
    }
}

fn describe(value: &Value) -> &'static str {
    match value.view() {
        View::Array(array) if array.ty() == Type::I64 => "a number",
        View::Array(array) if array.ty() == Type::BOOL => "a boolean",
        View::Closure(..) => "a function",
        _ => match value.form().data().and_then(|data| data.elem) {
            Some(Elem::Bool) => "an array of booleans",
            Some(_) => "an array of numbers",
            None => "an array",
        },
    }
}

impl Lowering<'_> {
    pub fn mistyped(&self, wanted: &str, found: &Value) -> Stop {
        self.fails(ErrorKind::Domain, format!("expected {wanted}, and this is {}", describe(found)))
    }

    /// A number or a boolean.
    pub fn scalar(&mut self, value: &Value, elem: Elem) -> Flow<Atom> {
        let wanted = if elem == Elem::Bool { "a boolean" } else { "a number" };
        match value.view() {
            View::Array(array) if array.ty() == Type::scalar(elem) => Ok(array),
            View::AnyRank { shape, data } if data.elem() == elem => {
                let rank = self.length(shape);
                let message = format!("expected {wanted}, and this is an array of rank {{}}");
                self.check_equal(rank, Atom::int(0), ErrorKind::Domain, &message, &[rank])?;
                Ok(self.b.index(data, &[Atom::int(0)]))
            }
            View::Choice(which, options) => {
                let chosen =
                    self.choose(which, options, &mut |this, it| this.scalar(it, elem).map(Value::Array))?;
                self.scalar(&chosen, elem)
            }
            _ => Err(self.mistyped(wanted, value)),
        }
    }

    pub fn check_equal(
        &mut self,
        a: Atom,
        b: Atom,
        kind: ErrorKind,
        message: &str,
        values: &[Atom],
    ) -> Flow<()> {
        let equal = self.b.binary(ScalarOp::Eq, a, b);
        self.check(Checks::Bounds, equal, kind, message, values)
    }

    pub fn length(&self, vector: Atom) -> Atom {
        self.b.shape(vector)[0]
    }

    pub fn count(&self, axes: &Axes) -> Atom {
        match axes {
            Axes::Known(items) => Atom::int(items.len() as i64),
            Axes::Unknown(vector) => self.length(*vector),
        }
    }

    /// A vector of numbers, as `what` must be.
    pub fn axes(&mut self, value: &Value, what: &str) -> Flow<Axes> {
        let vector = match value.view() {
            View::List([_], items) => {
                return items
                    .iter()
                    .map(|item| self.scalar(item, Elem::I64))
                    .collect::<Flow<_>>()
                    .map(Axes::Known);
            }
            View::Choice(which, options) => {
                let chosen = self.choose(which, options, &mut |this, it| Ok(this.axes(it, what)?.value()))?;
                return self.axes(&chosen, what);
            }
            _ => self.vector(value, what)?,
        };
        match self.length(vector).as_int() {
            Some(0) => Ok(Axes::Known(Vec::new())),
            _ if vector.elem() != Elem::I64 => Err(self.mistyped(&format!("numbers as {what}"), value)),
            Some(length) if length <= MAX_RANK as i64 => {
                Ok(Axes::Known(self.items(&Axes::Unknown(vector), length as usize)))
            }
            _ => Ok(Axes::Unknown(vector)),
        }
    }

    /// The items of a shape or an index that has been checked to have `count`.
    pub fn items(&mut self, axes: &Axes, count: usize) -> Vec<Atom> {
        match axes {
            Axes::Known(items) => items.clone(),
            Axes::Unknown(vector) => {
                (0..count).map(|at| self.b.peek(*vector, &[Atom::int(at as i64)])).collect()
            }
        }
    }

    pub fn stored_axes(&mut self, axes: &Axes) -> Atom {
        match axes {
            Axes::Known(items) => self.b.vector(Elem::I64, items),
            Axes::Unknown(vector) => *vector,
        }
    }

    /// An IR vector, as `what` must be.
    pub fn vector(&mut self, value: &Value, what: &str) -> Flow<Atom> {
        let shape = self.axes_of(value)?;
        let rank = self.count(&shape);
        let message = format!("{what} must be a vector, and this has rank {{}}");
        self.check_equal(rank, Atom::int(1), ErrorKind::Rank, &message, &[rank])?;
        Ok(self.stored(value, Elem::I64)?.1)
    }

    /// The shape and the IR array of data: its ravel, if the rank is unknown. An empty list takes the type `elem`.
    pub fn stored(&mut self, value: &Value, elem: Elem) -> Flow<(Axes, Atom)> {
        let array = match (value.view(), value.form().data()) {
            (View::Array(array), _) => array,
            (View::AnyRank { shape, data }, _) => return Ok((Axes::Unknown(shape), data)),
            (View::List(shape, items), Some(data)) => {
                let items: Vec<Atom> = items.iter().filter_map(Value::as_scalar).collect();
                self.b.array(data.elem.unwrap_or(elem), shape, &items)
            }
            _ => {
                let message = "this needs an array of only numbers or only booleans";
                return Err(self.refuses(ErrorKind::Unsupported, message));
            }
        };
        Ok((Axes::Known(self.b.shape(array)), array))
    }

    pub fn ravel(&mut self, array: Atom) -> Flow<Atom> {
        if array.rank() <= 1 {
            return Ok(if array.rank() == 1 { array } else { self.b.vector(array.elem(), &[array]) });
        }
        self.leave_straight_line()?;
        let shape = self.b.shape(array);
        let size = self.b.product(&shape);
        Ok(self.b.map(&[size], |b, at| {
            let indices = b.unravel_index(at[0], &shape);
            b.index(array, &indices)
        }))
    }

    /// The leaves of `value` when it takes a form that holds it.
    pub fn leaves(&mut self, value: &Value, form: &Form) -> Flow<Vec<Atom>> {
        self.spend(1)?;
        match (value, form) {
            (_, Form::Const(_)) => Ok(Vec::new()),
            (Value::Array(array), Form::Array(_)) => Ok(vec![*array]),
            (Value::Compound(compound), Form::Compound(kind, forms))
                if compound.kind == *kind
                    && (*kind != Kind::Choice || value.form() == form.clone().without_constants()) =>
            {
                let parts = compound.parts.iter().zip(forms).map(|(part, form)| self.leaves(part, form));
                Ok(parts.collect::<Flow<Vec<_>>>()?.concat())
            }
            _ => self.widened(value, form),
        }
    }

    fn widened(&mut self, value: &Value, form: &Form) -> Flow<Vec<Atom>> {
        if let View::Choice(which, options) = value.view() {
            let general = form.clone().without_constants();
            let chosen = self.choose(which, options, &mut |this, it| {
                Ok(general.with_leaves(&this.leaves(it, &general)?))
            })?;
            return self.leaves(&chosen, form);
        }
        if let Form::Compound(Kind::Choice, parts) = form {
            let own = value.exact_form();
            let which = parts[1..].iter().position(|option| option.holds(&own));
            let which =
                which.ok_or_else(|| self.refuses(ErrorKind::Internal, "a value does not fit its form"))?;
            let mut leaves = vec![Atom::int(which as i64)];
            for (at, option) in parts[1..].iter().enumerate() {
                if at == which {
                    leaves.extend(self.leaves(value, option)?);
                } else {
                    leaves.extend(option.leaf_types().into_iter().map(|ty| self.b.blank(ty)));
                }
            }
            return Ok(leaves);
        }
        let elem = form.data().and_then(|data| data.elem).unwrap_or(Elem::I64);
        let (shape, array) = self.stored(value, elem)?;
        Ok(if let Form::Array(_) = form {
            vec![array]
        } else {
            vec![self.stored_axes(&shape), self.ravel(array)?]
        })
    }
}
