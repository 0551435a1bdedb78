//! Applying a function of any form to its arguments.

use rosetta_ir::{Error, ErrorKind, Result, Span};

use super::item::{Body, Item, Place};
use super::operators::Call;
use super::table::{self, Action, Axes, Primitive};
use super::tree::Form;
use super::{Event, Lowerer};
use crate::arrays::{End, Val, along_any_rank, dispatch, with_rank};

impl Lowerer {
    pub(super) fn apply(&mut self, function: &Item, left: Option<&Val>, right: &Val) -> Result<Val> {
        self.apply_along(function, None, left, right)
    }

    fn apply_along(
        &mut self,
        function: &Item,
        axis: Option<&Val>,
        left: Option<&Val>,
        right: &Val,
    ) -> Result<Val> {
        let (form, parts) = match function {
            Item::Primitive(glyph, Place(span)) => {
                let primitive = table::function(glyph, left.is_some()).map_err(|error| error.at(*span))?;
                return self.apply_primitive(primitive, *span, &Call { operands: &[], axis, left, right });
            }
            Item::Compound(form, parts) => (*form, &parts[..]),
            Item::Defined(_) if axis.is_none() => return self.call(function, left, right),
            Item::Defined(definition) => {
                let Body::Tacit(slot) = &definition.body else { return Err(no_axis()) };
                let tacit = self.read(definition.frame, slot)?;
                return self.apply_along(&tacit, axis, left, right);
            }
            Item::Array(_) => return Err(Error::new(ErrorKind::Syntax, "a function is needed here")),
        };
        match (form, parts) {
            (Form::Derived, [Item::Primitive(glyph, Place(span)), operands @ ..]) => {
                let primitive =
                    table::operator(glyph, operands, left.is_some()).map_err(|error| error.at(*span))?;
                self.apply_primitive(primitive, *span, &Call { operands, axis, left, right })
            }
            (Form::Derived, [Item::Compound(Form::Curried, curried), operand]) => {
                let derived =
                    Item::Compound(form, vec![curried[0].clone(), operand.clone(), curried[1].clone()]);
                self.apply_along(&derived, axis, left, right)
            }
            _ if axis.is_some() => Err(no_axis()),
            (Form::Axis, [function, Item::Array(axis)]) => {
                self.apply_along(function, Some(axis), left, right)
            }
            (Form::Atop, [f, g]) => {
                let inner = self.apply(g, left, right)?;
                self.apply(f, None, &inner)
            }
            (Form::Fork, [f, g, h]) => {
                let second = self.apply(h, left, right)?;
                let first =
                    if let Item::Array(array) = f { array.clone() } else { self.apply(f, left, right)? };
                self.apply(g, Some(&first), &second)
            }
            _ => self.call(function, left, right),
        }
    }

    fn apply_primitive(&mut self, primitive: &'static Primitive, span: Span, call: &Call) -> Result<Val> {
        self.step(span, |this| {
            this.shy = false;
            let natively = primitive.takes_any_rank && call.axis.is_none();
            let result =
                if natively { this.act(primitive, call)? } else { this.act_on_known_ranks(primitive, call)? };
            this.a.require_limits(&result)?;
            this.notify(Event::Applied {
                primitive,
                span,
                left: call.left,
                right: call.right,
                result: &result,
            });
            Ok(result)
        })
    }

    fn act_on_known_ranks(&mut self, primitive: &Primitive, call: &Call) -> Result<Val> {
        with_rank(self, call.right, &mut |this, right| match call.left {
            Some(left) => with_rank(this, left, &mut |this, left| {
                this.act(primitive, &Call { left: Some(left), right, ..*call })
            }),
            None => this.act(primitive, &Call { right, ..*call }),
        })
    }

    fn act(&mut self, primitive: &Primitive, call: &Call) -> Result<Val> {
        let (x, y) = (call.left.unwrap_or(call.right), call.right);
        match primitive.action {
            Action::MonadAlong(end, f) => {
                self.along(call, end, true, &mut |this, y, axis| f(&mut this.a, y, axis))
            }
            Action::DyadAlong(end, f) => {
                self.along(call, end, false, &mut |this, y, axis| f(&mut this.a, x, y, axis))
            }
            Action::MonadAxes(f) => self.axes(call.axis).and_then(|axes| f(&mut self.a, y, axes.as_ref())),
            Action::DyadAxes(f) => self.axes(call.axis).and_then(|axes| f(&mut self.a, x, y, axes.as_ref())),
            Action::Slash(end, f) => f(self, call, end),
            Action::Scalars(op) if call.axis.is_some() => {
                let (low, high) = if x.rank() <= y.rank() { (x, y) } else { (y, x) };
                let axes = self.axes(call.axis)?.unwrap_or_default().whole(high.rank())?;
                let spread = &self.a.broadcast(low, &self.a.shape(high), &axes)?;
                if x.rank() <= y.rank() { self.a.dyadic(op, spread, y) } else { self.a.dyadic(op, x, spread) }
            }
            _ if call.axis.is_some() => Err(no_axis()),
            Action::Scalar(op) => self.a.monadic(op, y),
            Action::Scalars(op) => self.a.dyadic(op, x, y),
            Action::Monad(f) => f(&mut self.a, y),
            Action::Dyad(f) => f(&mut self.a, x, y),
            Action::Special(f) => f(self, call),
            Action::Value(f) => f(self),
            Action::Refused(way_round) => Err(primitive.refusal(way_round)),
        }
    }

    /// Applies `f` along the axis that the call gives, or else along one end. `keeps_scalars` says whether
    /// a result that still has the axis is a scalar if the argument is.
    pub(super) fn along(
        &mut self,
        call: &Call,
        end: End,
        keeps_scalars: bool,
        f: &mut dyn FnMut(&mut Lowerer, &Val, usize) -> Result<Val>,
    ) -> Result<Val> {
        let y = call.right;
        let Some(axis) = call.axis else {
            return if y.is_any_rank() {
                along_any_rank(self, y, end, keeps_scalars, f)
            } else {
                f(self, y, end.axis(y.rank()))
            };
        };
        let rank = y.rank().max(1);
        let axis = self.a.axis(axis, rank)?;
        dispatch(self, axis, 0..rank, &mut |this, axis| f(this, y, axis))
    }

    fn axes(&mut self, axis: Option<&Val>) -> Result<Option<Axes>> {
        axis.map(|axis| Axes::of(&mut self.a, axis)).transpose()
    }
}

fn no_axis() -> Error {
    Error::new(ErrorKind::Syntax, "this function takes no axis")
}
