//! Loops that count from 1. The IR's index is then the loop's variable less one, and that offset is carried
//! through sums until it cancels in a subscript.

use rosetta_ir::{Elem, Result, ScalarOp};

use super::Lowering;
use crate::render::Code;

impl Lowering<'_> {
    /// Parts an `i64` expression into what comes before a last `+ c` or `- c`, and that constant.
    pub(super) fn without_offset(&self, code: &Code) -> Result<(Code, i64)> {
        let small = |digits: &str| digits.parse::<i32>().ok().map(i64::from);
        if let Some(constant) = small(&code.text) {
            return Ok((Code::closed("0"), constant));
        }
        let sum = self.r.scalar(ScalarOp::Add, Elem::I64, &[Code::closed("a"), Code::closed("b")])?;
        let mut words = code.text.rsplitn(3, ' ');
        let (offset, base) = match (words.next().and_then(small), words.next(), words.next()) {
            (Some(offset), Some("+"), Some(base)) if code.binds == sum.binds => (offset, base),
            (Some(offset), Some("-"), Some(base)) if code.binds == sum.binds => (-offset, base),
            _ => return Ok((code.clone(), 0)),
        };
        let binds = if base.contains([' ', '-']) { sum.binds } else { Code::CLOSED };
        Ok((Code { text: base.into(), binds }, offset))
    }

    pub(super) fn shifted(&self, code: &Code, by: i64) -> Result<Code> {
        if by == 0 {
            return Ok(code.clone());
        }
        let (base, offset) = self.without_offset(code)?;
        let offset = offset + by;
        if base.text == "0" {
            return self.r.literal(offset.into());
        }
        let op = if offset < 0 { ScalarOp::Sub } else { ScalarOp::Add };
        self.integer(op, &base, &self.r.literal(offset.abs().into())?)
    }

    /// An index as the target counts it.
    pub(super) fn counted_from_origin(&self, index: &Code) -> Result<Code> {
        self.shifted(index, self.module.options.origin)
    }

    /// The IR's index, for a loop's variable.
    pub(super) fn counted_from_zero(&self, variable: &str) -> Result<Code> {
        self.shifted(&Code::closed(variable), -self.module.options.origin)
    }

    /// Gives a name to all of `value` but its offset.
    pub(super) fn named_before_offset(&mut self, wanted: &str, value: &Code) -> Result<Code> {
        let (base, offset) = self.without_offset(value)?;
        let variable = self.named(wanted, Elem::I64, base.clone())?;
        if offset != 0 && variable != base {
            self.displaced.insert(variable.text.clone());
        }
        self.shifted(&variable, offset)
    }

    /// A comparison of a variable and an offset, as in `i - 1 < n`, without the offset.
    fn plain_comparison(&self, op: ScalarOp, args: &[Code]) -> Result<Option<Code>> {
        let ((left, first), (right, second)) =
            (self.without_offset(&args[0])?, self.without_offset(&args[1])?);
        let is_exact = |code: &Code| {
            code.text.chars().all(|c| c.is_alphanumeric() || c == '_') && !self.displaced.contains(&code.text)
        };
        let (op, right) = match (op, second - first) {
            _ if !is_exact(&left) || !is_exact(&right) || left.text == "0" => return Ok(None),
            (_, limit) if right.text == "0" => (op, self.r.literal(limit.into())?),
            (_, 0) => (op, right),
            (ScalarOp::Lt, 1) => (ScalarOp::Le, right),
            (ScalarOp::Ge, 1) => (ScalarOp::Gt, right),
            _ => return Ok(None),
        };
        self.r.scalar(op, Elem::I64, &[left, right]).map(Some)
    }

    /// A scalar operation, with the offsets in a sum of integers gathered at its end.
    pub(super) fn operation(&self, op: ScalarOp, elem: Elem, args: &[Code]) -> Result<Code> {
        let has_offsets = elem == Elem::I64 && self.module.options.origin != 0;
        if has_offsets
            && op.is_comparison()
            && let Some(plain) = self.plain_comparison(op, args)?
        {
            return Ok(plain);
        }
        if !has_offsets || !matches!(op, ScalarOp::Add | ScalarOp::Sub) {
            let prefix = if self.in_simd && !self.r.settings.strict_float { "simd_" } else { "" };
            return self.r.prefixed_scalar(prefix, op, elem, args);
        }
        let ((left, first), (right, second)) =
            (self.without_offset(&args[0])?, self.without_offset(&args[1])?);
        let offset = if op == ScalarOp::Add { first + second } else { first - second };
        if op == ScalarOp::Sub && left.text == "0" && right.text != "0" {
            return self.r.scalar(op, elem, &[self.r.literal(offset.into())?, right]);
        }
        self.shifted(&self.integer(op, &left, &right)?, offset)
    }
}
