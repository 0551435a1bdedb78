//! Concatenations.

use rosetta_ir::Result;

use super::Writer;
use super::subscript::{Along, moving};
use crate::arrays::tree::{Expr, Node};
use crate::render::Code;

impl Writer<'_> {
    /// A target that cannot join many at once joins them in pairs.
    pub(super) fn join(&mut self, axis: usize, expr: &Expr) -> Result<Code> {
        let rows: Option<Vec<Expr>> = expr.args.iter().map(as_one_row).collect();
        if let Some(rows) = rows.filter(|rows| axis == 0 && rows.len() > 1 && self.has("stack_rows")) {
            let rows = self.exprs(&rows)?;
            return self.listed("stack_rows", expr.ty, &rows);
        }
        let names = [if self.has("join_all") { "join_all" } else { "join" }.to_owned()];
        let group = if self.has("join_all") { expr.args.len() } else { 2 };
        let along =
            |axis| Along { names: &names, axis, from: expr.ty, to: expr.ty, arrays: group, fields: &[] };
        let (at, rank) = (self.place_of(&along(axis)).0, expr.rank());
        let mut parts = Vec::new();
        for (number, part) in expr.args.iter().enumerate() {
            // The last two are joined first, so one of them must stay an array.
            let may_shrink = self.options.joins_scalars
                && at == axis
                && (number + 1 < expr.args.len()
                    || (number > 0 && as_scalar(&expr.args[number - 1], axis).is_none()));
            let code = self.expr(as_scalar(part, axis).filter(|_| may_shrink).unwrap_or(part))?;
            parts.push(self.transposed(code, expr.ty, &moving(rank, axis, at))?);
        }
        while parts.len() > 1 {
            let last = parts.split_off(parts.len() - group);
            parts.push(self.along(along(at), last)?);
        }
        self.transposed(parts.remove(0), expr.ty, &moving(rank, at, axis))
    }
}

/// The scalar that fills this, if it has an extent of 1 along the axis.
fn as_scalar(expr: &Expr, axis: usize) -> Option<&Expr> {
    (expr.node == Node::Fill && expr.args[1 + axis] == Expr::int(1)).then(|| &expr.args[0])
}

/// The array that this gives a first axis of extent 1.
fn as_one_row(expr: &Expr) -> Option<Expr> {
    let array = expr.args.first().filter(|_| expr.args.get(1) == Some(&Expr::int(1)))?;
    match (&expr.node, &array.node) {
        (Node::Broadcast, Node::Align(kept)) if !kept[0] && !kept[1..].contains(&false) => {
            Some(array.args[0].clone())
        }
        (Node::Repeat, _) if array.rank() + 1 == expr.rank() => Some(array.clone()),
        _ => None,
    }
}
