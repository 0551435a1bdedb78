//! Expressions, from right to left.

use std::rc::Rc;

use rosetta_ir::{Atom, Const, Elem, ErrorKind, Result, Span};

use super::bind::bind;
use super::item::{Body, Definition, Item, Place};
use super::parse::Token;
use super::scope::{FrameId, GLOBAL};
use super::tree::{Class, Expr, Form, Node};
use super::{Event, Lowerer, fail, table};
use crate::arrays::{Gather, Val, with_rank};

/// How many functions and operands one train or derived function may hold.
const MAX_FUNCTION_SIZE: usize = 2000;

impl Lowerer {
    pub(super) fn bound(&mut self, frame: FrameId, tokens: &[Token], span: Span) -> Result<Expr> {
        let expr = bind(tokens, span, frame != GLOBAL, &mut |name| self.class_of(frame, name))?;
        self.frames.get(frame).depth = self.a.b.depth();
        self.notify(Event::Bound(&expr));
        Ok(expr)
    }

    pub(super) fn array(&mut self, frame: FrameId, expr: &Expr) -> Result<Val> {
        match self.eval(frame, expr)? {
            Item::Array(value) => Ok(value),
            _ => fail(ErrorKind::Syntax, "an array is needed here, not a function", expr.span),
        }
    }

    pub(super) fn eval(&mut self, frame: FrameId, expr: &Expr) -> Result<Item> {
        let item = self.step(expr.span, |this| this.eval_node(frame, expr))?;
        if !matches!(expr.node, Node::Apply { .. }) {
            self.shy = expr.is_assignment();
        }
        Ok(item)
    }

    fn eval_node(&mut self, frame: FrameId, expr: &Expr) -> Result<Item> {
        Ok(Item::Array(match &expr.node {
            Node::Number(re, im) => self.number(*re, *im),
            Node::Text(text) => self.text(text),
            Node::Name(name) => return self.read(frame, name),
            Node::Primitive(name) if expr.class == Class::Array => self.system_value(name)?,
            Node::Primitive(glyph) => return Ok(Item::Primitive(glyph, Place(expr.span))),
            Node::Dfn(dfn) => {
                return Ok(Item::Defined(Rc::new(Definition {
                    body: Body::Dfn(dfn.clone()),
                    frame,
                    name: None,
                    span: dfn.span,
                })));
            }
            Node::Parens(inner) => return self.eval(frame, inner),
            Node::Strand(items) => self.strand(frame, items)?,
            Node::Index(array, places) => {
                let indices = self.indices(frame, places)?;
                let array = self.array(frame, array)?;
                let result = self.index(&array, &indices)?;
                self.notify(Event::Indexed {
                    span: expr.span,
                    array: &array,
                    indices: &indices,
                    result: &result,
                });
                result
            }
            Node::Apply { function, left, right } => {
                if let Some(mixed) = self.mix_of_each(frame, expr)? {
                    return Ok(Item::Array(mixed));
                }
                let right = self.array(frame, right)?;
                self.apply_written(frame, function, left.as_deref(), &right)?
            }
            Node::Compound(form, parts) => {
                let item = Item::Compound(*form, self.eval_all(frame, parts)?);
                if item.size() > MAX_FUNCTION_SIZE {
                    return fail(
                        ErrorKind::Limit,
                        format!("a function may be made of at most {MAX_FUNCTION_SIZE} others"),
                        expr.span,
                    );
                }
                return Ok(item);
            }
            Node::Assign { target, modifier, value } => {
                let item = self.eval(frame, value)?;
                self.assign(frame, target, modifier.as_deref(), &item)?;
                return Ok(item);
            }
        }))
    }

    pub(super) fn apply_written(
        &mut self,
        frame: FrameId,
        function: &Expr,
        left: Option<&Expr>,
        right: &Val,
    ) -> Result<Val> {
        let item = self.eval(frame, function)?;
        let left = left.map(|left| self.array(frame, left)).transpose()?;
        self.step(function.span, |this| this.apply(&item, left.as_ref(), right))
    }

    /// `↑f¨y` as one step, so that results of different shapes are padded and never make a ragged array.
    fn mix_of_each(&mut self, frame: FrameId, expr: &Expr) -> Result<Option<Val>> {
        if let Node::Apply { function: mix, left: None, right: inner } = &expr.node
            && let Node::Primitive("↑") = mix.node
            && let Node::Apply { function, left, right } = &inner.bare().node
            && let Node::Compound(Form::Derived, parts) = &function.bare().node
            && let [Expr { node: Node::Primitive("¨"), .. }, operand] = &parts[..]
            && operand.class != Class::Array
        {
            let (right, f) = (self.array(frame, right)?, self.eval(frame, operand)?);
            let left = left.as_ref().map(|left| self.array(frame, left)).transpose()?;
            let mixed =
                self.step(function.span, |this| this.gather_each(&f, left.as_ref(), &right, Gather::Cells))?;
            self.shy = false;
            let (primitive, span) = (table::rows("¨")[0], mix.span.to(function.span));
            self.notify(Event::Applied {
                primitive,
                span,
                left: left.as_ref(),
                right: &right,
                result: &mixed,
            });
            return self.a.require_limits(&mixed).map(|()| Some(mixed));
        }
        Ok(None)
    }

    fn eval_all(&mut self, frame: FrameId, exprs: &[Expr]) -> Result<Vec<Item>> {
        let mut items = exprs.iter().rev().map(|expr| self.eval(frame, expr)).collect::<Result<Vec<_>>>()?;
        items.reverse();
        Ok(items)
    }

    pub(super) fn number(&self, re: Const, im: Option<f64>) -> Val {
        let float = |value: f64| Atom::from(Const::from_float(self.a.settings.float, value));
        match im {
            Some(im) => Val::Complex(float(re.float()), float(im)),
            None if re.elem.is_float() => float(re.float()).into(),
            None => Atom::from(re).into(),
        }
    }

    pub(super) fn text(&mut self, text: &[char]) -> Val {
        let items: Vec<Atom> = text.iter().map(|&c| Const::from(c).into()).collect();
        if let [item] = items[..] { item } else { self.a.b.vector(Elem::Char, &items) }.into()
    }

    fn strand(&mut self, frame: FrameId, exprs: &[Expr]) -> Result<Val> {
        let real = |expr: &Expr| if let Node::Number(value, None) = expr.node { Some(value) } else { None };
        if let Some(numbers) = exprs.iter().map(real).collect::<Option<Vec<Const>>>() {
            let elem_of = |number: &Const| match number.int() {
                _ if number.elem.is_float() => self.a.settings.float,
                0 | 1 => Elem::Bool,
                _ => Elem::I64,
            };
            let elem = numbers.iter().map(elem_of).max().unwrap_or(Elem::Bool);
            let items: Vec<Atom> = numbers.iter().map(|number| number.cast(elem).into()).collect();
            return Ok(self.a.b.vector(elem, &items).into());
        }
        let items = self.eval_all(frame, exprs)?.iter().flat_map(Item::arrays).collect();
        let strand = self.a.strand(items)?;
        self.a.require_limits(&strand).map(|()| strand)
    }

    pub(super) fn indices(&mut self, frame: FrameId, places: &[Option<Expr>]) -> Result<Vec<Option<Val>>> {
        let indices =
            places.iter().rev().map(|place| place.as_ref().map(|expr| self.array(frame, expr)).transpose());
        let mut indices = indices.collect::<Result<Vec<_>>>()?;
        indices.reverse();
        Ok(indices)
    }

    pub(super) fn index(&mut self, array: &Val, indices: &[Option<Val>]) -> Result<Val> {
        let result = with_rank(&mut self.a, array, &mut |a, array| match indices {
            [Some(index)] => with_rank(a, index, &mut |a, index| a.index(array, &[Some(index.clone())])),
            _ => a.index(array, indices),
        })?;
        self.a.require_limits(&result)?;
        if self.apltail && result.rank() == 0 { self.a.first(&result) } else { Ok(result) }
    }
}
