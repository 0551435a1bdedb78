//! The indices of a point, where one loop runs over all the axes of a space.

use rosetta_ir::{Elem, Result, ScalarOp, Set};

use crate::loops::Lowering;
use crate::render::Code;
use crate::vars;

impl Lowering<'_> {
    /// Has `write` work at the point with this row-major position. An array of the same shape is read or written
    /// at the position itself, and only the indices that are still needed are worked out, since each costs a division.
    pub(super) fn at_position(
        &mut self,
        position: &str,
        counts: &[Code],
        write: impl FnOnce(&mut Self, Vec<Code>) -> Result<()>,
    ) -> Result<()> {
        let point: Vec<Code> = counts.iter().map(|_| Code::closed(self.index_name(1))).collect();
        self.declared.extend(point.iter().map(|index| index.text.clone()));
        let text = self.captured(|this| write(this, point.clone()))?;
        let mut ravelled = Code::closed("0");
        for (count, index) in counts.iter().zip(&point) {
            ravelled = self.integer(ScalarOp::Add, &self.integer(ScalarOp::Mul, &ravelled, count)?, index)?;
        }
        let subscript = |at: Code| self.r.operator("element", &[at], &[("array", "")]).map(|code| code.text);
        let (long, short) = (subscript(ravelled)?, subscript(Code::closed(position))?);
        let shorten = |line: &str| match self.r.words(line).next() {
            Some(_) => line.replace(&long, &short),
            None => line.to_owned(),
        };
        let text = text.lines().map(shorten).collect::<Vec<_>>().join("\n");
        let words: Set<&str> = self.r.words(&text).collect();
        for (axis, name) in point.iter().enumerate().filter(|(_, index)| words.contains(index.text.as_str()))
        {
            let (value, type_name) = (self.index_at(position, counts, axis)?, self.r.type_name(Elem::I64)?);
            self.emit("declare", vars![name, value, elem = Elem::I64.name(), type_name])?;
        }
        self.lines.extend(Some(text).filter(|text| !text.is_empty()));
        Ok(())
    }

    fn index_at(&self, position: &str, counts: &[Code], axis: usize) -> Result<Code> {
        let is_long = |count: &Code| count.text != "1";
        if !is_long(&counts[axis]) {
            return Ok(Code::closed("0"));
        }
        let mut value = Code::closed(position);
        if counts[axis + 1..].iter().any(is_long) {
            value = self.integer(ScalarOp::Quot, &value, &self.product(&counts[axis + 1..])?)?;
        }
        if counts[..axis].iter().any(is_long) {
            value = self.integer(ScalarOp::Rem, &value, &counts[axis])?;
        }
        Ok(value)
    }
}
