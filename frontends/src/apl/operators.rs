//! The primitive operators, as the table calls them.

use rosetta_ir::{Atom, Error, ErrorKind, Result, ScalarOp};

use super::Lowerer;
use super::item::Item;
use super::tree::Form;
use crate::arrays::{self, End, Gather, Val};

/// A primitive's operands and arguments. The table has made sure that those it needs are there.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub operands: &'a [Item],
    pub axis: Option<&'a Val>,
    pub left: Option<&'a Val>,
    pub right: &'a Val,
}

impl Call<'_> {
    fn f(&self) -> &Item {
        &self.operands[0]
    }

    fn g(&self) -> &Item {
        &self.operands[1]
    }

    /// The left argument, or else the right.
    pub fn x(&self) -> &Val {
        self.left.unwrap_or(self.right)
    }

    fn array(&self, operand: usize) -> Result<&Val> {
        match &self.operands[operand] {
            Item::Array(array) => Ok(array),
            _ => Err(Error::new(ErrorKind::Syntax, "this operand must be an array")),
        }
    }
}

impl Lowerer {
    pub(super) fn reduce(&mut self, call: &Call, end: End) -> Result<Val> {
        let mut f = self.folder(call.f());
        self.along(call, end, true, &mut |this, y, axis| arrays::reduce(this, &mut f, y, axis))
    }

    pub(super) fn windows(&mut self, call: &Call, end: End) -> Result<Val> {
        let (mut f, size) = (self.folder(call.f()), self.a.integer(call.x())?);
        self.along(call, end, false, &mut |this, y, axis| arrays::windows(this, &mut f, size, y, axis))
    }

    pub(super) fn scan(&mut self, call: &Call, end: End) -> Result<Val> {
        let mut f = self.folder(call.f());
        self.along(call, end, true, &mut |this, y, axis| arrays::scan(this, &mut f, y, axis))
    }

    pub(super) fn each(&mut self, call: &Call) -> Result<Val> {
        self.gather_each(call.f(), call.left, call.right, Gather::Items)
    }

    pub(super) fn gather_each(
        &mut self,
        f: &Item,
        left: Option<&Val>,
        right: &Val,
        gather: Gather,
    ) -> Result<Val> {
        let places = self.changed_by(std::slice::from_ref(f));
        if !places.is_empty() {
            let results = self.each_in_order(&places, f, left, right)?;
            return if gather == Gather::Cells { self.a.mix(&results) } else { Ok(results) };
        }
        match left {
            Some(left) => {
                arrays::each_pair(self, left, right, gather, &mut |this, x, y| this.apply(f, Some(x), y))
            }
            None => arrays::each(self, right, gather, &mut |this, y| this.apply(f, None, y)),
        }
    }

    pub(super) fn outer(&mut self, call: &Call) -> Result<Val> {
        arrays::outer(self, call.x(), call.right, &mut |this, x, y| this.apply(call.f(), Some(x), y))
    }

    pub(super) fn inner(&mut self, call: &Call) -> Result<Val> {
        let mut f = self.folder(call.f());
        arrays::inner(self, &mut f, &mut |this, x, y| this.apply(call.g(), Some(x), y), call.x(), call.right)
    }

    pub(super) fn commute(&mut self, call: &Call) -> Result<Val> {
        self.apply(call.f(), Some(call.right), call.x())
    }

    pub(super) fn constant(&mut self, call: &Call) -> Result<Val> {
        call.array(0).cloned()
    }

    pub(super) fn beside(&mut self, call: &Call) -> Result<Val> {
        let right = self.apply(call.g(), None, call.right)?;
        self.apply(call.f(), call.left, &right)
    }

    pub(super) fn behind(&mut self, call: &Call) -> Result<Val> {
        let left = self.apply(call.f(), None, call.x())?;
        self.apply(call.g(), Some(&left), call.right)
    }

    pub(super) fn bind_left(&mut self, call: &Call) -> Result<Val> {
        self.apply(call.g(), Some(call.array(0)?), call.right)
    }

    pub(super) fn bind_right(&mut self, call: &Call) -> Result<Val> {
        self.apply(call.f(), Some(call.right), call.array(1)?)
    }

    pub(super) fn atop(&mut self, call: &Call) -> Result<Val> {
        let inner = self.apply(call.g(), call.left, call.right)?;
        self.apply(call.f(), None, &inner)
    }

    pub(super) fn over(&mut self, call: &Call) -> Result<Val> {
        let right = self.apply(call.g(), None, call.right)?;
        let left = call.left.map(|left| self.apply(call.g(), None, left)).transpose()?;
        self.apply(call.f(), left.as_ref(), &right)
    }

    /// Applies the left operand and ignores the right, since timing is not the program's job.
    pub(super) fn once(&mut self, call: &Call) -> Result<Val> {
        self.apply(call.f(), call.left, call.right)
    }

    pub(super) fn rank(&mut self, call: &Call) -> Result<Val> {
        let ranks = self.a.known_integers(call.array(1)?, "the ranks")?;
        let [monadic, left, right] = match ranks[..] {
            [all] => [all; 3],
            [left, right] => [right, left, right],
            [monadic, left, right] => [monadic, left, right],
            _ => return Err(Error::new(ErrorKind::Length, "there must be one, two or three ranks")),
        };
        match call.left {
            Some(x) => arrays::at_ranks(self, [left, right], x, call.right, &mut |this, x, y| {
                this.apply(call.f(), Some(x), y)
            }),
            None => arrays::at_rank(self, monadic, call.right, &mut |this, y| this.apply(call.f(), None, y)),
        }
    }

    pub(super) fn power(&mut self, call: &Call) -> Result<Val> {
        let count = self.a.integer(call.array(1)?)?;
        if let Some(times @ ..0) = count.as_int() {
            let count = Atom::int(times.saturating_neg());
            return arrays::repeat(self, count, call.right, &mut |this, _, y| {
                this.invert(call.f(), call.left, y)
            });
        }
        let forward = self.a.b.binary(ScalarOp::Ge, count, Atom::int(0));
        if !self.apltail {
            let message = "a negative power of {} needs an inverse, and must be a constant";
            self.a.check(rosetta_ir::Checks::Bounds, forward, ErrorKind::Unsupported, message, &[count])?;
        }
        let places = self.changed_by(call.operands);
        let first = self.packed(&places, call.right)?;
        let last = arrays::repeat(self, count, &first, &mut |this, _, state| {
            this.carrying(&places, state, |this, y| this.apply(call.f(), call.left, y))
        })?;
        self.unpacked(&places, &last)
    }

    pub(super) fn power_until(&mut self, call: &Call) -> Result<Val> {
        let places = self.changed_by(call.operands);
        let first = self.packed(&places, call.right)?;
        let last = arrays::repeat_until(self, &first, &mut |this, state| {
            let mut is_last = Atom::TRUE;
            let next = this.carrying(&places, state, |this, old| {
                let new = this.apply(call.f(), call.left, old)?;
                let done = this.apply(call.g(), Some(&new), old)?;
                is_last = this.a.condition(&done)?;
                Ok(new)
            })?;
            Ok((next, is_last))
        })?;
        self.unpacked(&places, &last)
    }

    /// Applies the inverse of a function.
    fn invert(&mut self, function: &Item, left: Option<&Val>, y: &Val) -> Result<Val> {
        let (glyph, place) = match (function, left) {
            (Item::Primitive(glyph, place), _) => (*glyph, *place),
            (Item::Compound(Form::Derived, parts), None) if matches!(parts[0], Item::Primitive("∘", _)) => {
                return match &parts[1..] {
                    [Item::Array(bound), f] => self.invert(f, Some(bound), y),
                    [f, g] if !matches!(g, Item::Array(_)) => {
                        self.invert(f, None, y).and_then(|y| self.invert(g, None, &y))
                    }
                    _ => Err(no_inverse()),
                };
            }
            (Item::Compound(Form::Derived, parts), None) if is_running_sum(parts) => {
                let axis = if matches!(parts[0], Item::Primitive("⍀", _)) { End::First } else { End::Last };
                return arrays::with_rank(&mut self.a, y, &mut |a, y| a.differences(y, axis.axis(y.rank())));
            }
            _ => return Err(no_inverse()),
        };
        let mut apply = |glyph, left, right| self.apply(&Item::Primitive(glyph, place), left, right);
        match (glyph, left) {
            ("-" | "÷" | "⊢", _) | ("+" | "~" | "⌽" | "⊖" | "⍉" | "⌹" | "⎕UCS", None) => {
                apply(glyph, left, y)
            }
            ("*", _) => apply("⍟", left, y),
            ("⍟", _) => apply("*", left, y),
            ("+", Some(x)) => apply("-", Some(y), x),
            ("×", Some(x)) => apply("÷", Some(y), x),
            ("⊤", Some(_)) => apply("⊥", left, y),
            ("⌽" | "⊖", Some(x)) => {
                let back = apply("-", None, x)?;
                self.apply(function, Some(&back), y)
            }
            ("⊥", Some(x)) => self.a.encode_fully(x, y),
            _ => Err(no_inverse()),
        }
    }

    pub(super) fn stencil(&mut self, call: &Call) -> Result<Val> {
        arrays::stencil(self, call.array(1)?, call.right, &mut |this, padding, window| {
            this.apply(call.f(), Some(padding), window)
        })
    }

    pub(super) fn key(&mut self, call: &Call) -> Result<Val> {
        let length = self.a.tally(call.right);
        let values = if call.left.is_some() { call.right.clone() } else { self.a.iota(length)? };
        arrays::key(self, call.x(), &values, &mut |this, key, members| {
            this.apply(call.f(), Some(key), members)
        })
    }

    pub(super) fn at(&mut self, call: &Call) -> Result<Val> {
        let mut new = |this: &mut Lowerer, old: &Val| match call.f() {
            Item::Array(values) => Ok(values.clone()),
            f => this.apply(f, call.left, old),
        };
        let Item::Array(indices) = call.g() else {
            let mask = self.apply(call.g(), None, call.right)?;
            return match call.f() {
                Item::Array(value) if value.rank() == 0 => self.a.replace_where(call.right, &mask, value),
                _ => arrays::amend_where(self, call.right, &mask, &mut new),
            };
        };
        let selection = self.a.leading_selection(call.right, indices)?;
        let old = self.a.select(call.right, &selection)?;
        let new = new(self, &old)?;
        self.a.assign(call.right, &selection, &new)
    }
}

fn is_running_sum(parts: &[Item]) -> bool {
    matches!(parts, [Item::Primitive("\\" | "⍀", _), Item::Primitive("+", _)])
}

fn no_inverse() -> Error {
    Error::unsupported("this function has no inverse that Rosetta knows").with_help("write the inverse out")
}
