//! Scans, filters, scatters, sorts and searches.

use rosetta_ir::build::Linear;
use rosetta_ir::{Atom, Collision, Elem, ScalarOp, Space, Type, Var};

use super::value::{Value, union};
use super::{Ragged, Raised, Raiser};
use crate::arrays::tree::{Expr, Node, Place};

impl<'a> Raiser<'a> {
    pub(super) fn scan(&mut self, space: &'a Space, op: ScalarOp) -> Raised<Value> {
        let Value { expr, axes, cell, .. } = self.tabulate(space)?.remove(0);
        let rank = expr.rank();
        Ok(self.value(expr.then(Node::Scan(op), [], rank), axes, cell))
    }

    pub(super) fn filter(&mut self, space: &'a Space) -> Raised<Vec<Value>> {
        let mut columns = self.tabulate(space)?;
        if !union(&columns).is_empty() {
            return Err(Ragged);
        }
        let keep = columns.remove(0).expr;
        let mut length = None;
        let kept = columns.into_iter().map(|column| {
            let expr = self.bind(column.expr.then(Node::Compress, [keep.clone()], 1));
            let measure = || Expr::new(Node::Extent(0), vec![expr.clone()], Type::I64);
            let length = length.get_or_insert_with(|| self.sum(measure())).clone();
            Value::new(expr, Vec::new(), vec![length])
        });
        Ok(kept.collect())
    }

    pub(super) fn scatter(&mut self, into: Var, space: &'a Space, collision: Collision) -> Raised<Value> {
        let into = self.get(into);
        // A constant flag or item needs no array. An index does, since it says how many writes there are.
        let results = &space.body.results;
        let is_column = |at: usize| {
            results[at].as_const().is_none()
                || (at > 0 && at + 1 < results.len())
                || results[at] == Atom::FALSE
        };
        let wanted: Vec<Atom> =
            (0..results.len()).filter(|&at| is_column(at)).map(|at| results[at]).collect();
        let mut columns = self.columns(space, &wanted)?;
        for at in (0..results.len()).filter(|&at| !is_column(at)) {
            columns.insert(at, self.get(results[at]));
        }
        if !union(columns.iter().chain([&into])).is_empty() {
            return Err(Ragged);
        }
        let writes = columns.remove(0).expr;
        let always =
            self.uniform(&writes).and_then(|flag| flag.as_const()).is_some_and(|flag| flag.is_true());
        let item = columns.pop().ok_or(Ragged)?.expr;
        let written = |column: Expr| match column.rank() {
            0 => column,
            _ if always => column.ravel(),
            _ => column.ravel().then(Node::Compress, [writes.clone().ravel()], 1),
        };
        let item = written(self.uniform(&item).unwrap_or(item));
        let indices: Vec<Expr> = columns.into_iter().map(|column| written(column.expr)).collect();
        self.hazard(&[]);
        if always || writes.rank() > 0 {
            return Ok(self.store(&into, collision.into(), indices, item));
        }
        let mark = self.names.count();
        let stored = self.scoped(|r| Ok(vec![r.store(&into, collision.into(), indices, item)]))?;
        Ok(self.join(writes, [stored, (Vec::new(), vec![into])], mark)?.remove(0))
    }

    /// The scalar that fills an array.
    fn uniform(&self, array: &Expr) -> Option<Expr> {
        match self.behind(array) {
            _ if array.rank() == 0 => Some(array.clone()),
            Expr { node: Node::Fill, args, .. } => Some(args[0].clone()),
            _ => None,
        }
    }

    /// A target with no `gather` takes several points only along one axis, so the array is ravelled for them.
    fn store(&mut self, into: &Value, place: Place, indices: Vec<Expr>, item: Expr) -> Value {
        let (rank, combines) = (into.cell.len(), place != Place::Points(None));
        if rank == 1 || self.has("gather") || (indices[0].rank() == 0 && !combines) {
            let store = into.expr.clone().then(Node::Store(place), [item].into_iter().chain(indices), rank);
            return self.value(store, Vec::new(), into.cell.clone());
        }
        let indices: Vec<Value> = indices.into_iter().map(Value::from).collect();
        let position = self.position(&indices, &into.cell).expr;
        let flat = self.bind(into.expr.clone().ravel().then(Node::Store(place), [item, position], 1));
        let shaped = self.reshape(flat, &into.cell);
        self.value(shaped, Vec::new(), into.cell.clone())
    }

    pub(super) fn sort(&mut self, keys: Var, descending: bool) -> Raised<Value> {
        let Value { expr, axes, cell, .. } = self.get(keys);
        let rows = cell.len() > 1;
        if !axes.is_empty() && (rows || !self.has("last_sort_up")) {
            return Err(Ragged);
        }
        let order =
            Expr::new(Node::Sort { descending, rows }, vec![expr], Type::new(Elem::I64, axes.len() + 1));
        let length: Vec<Linear> = cell[..1].to_vec();
        Ok(self.value(order, axes, length))
    }

    /// The first of a sort's indices, where the target finds that without sorting.
    pub(super) fn first_in_order(&mut self, order: &Value, indices: &[Atom]) -> Option<Value> {
        let Expr { node: Node::Sort { descending, rows: false }, args, .. } =
            self.behind(&order.expr).clone()
        else {
            return None;
        };
        if !(self.has("first_up") && matches!(indices, [index] if index.is(0.0))) {
            return None;
        }
        if !self.is_positive(&order.cell[0]) {
            self.hazard(&[]);
        }
        let first =
            Expr::new(Node::FirstInOrder { descending }, args, Type::new(Elem::I64, order.axes.len()));
        Some(self.value(first, order.axes.clone(), Vec::new()))
    }

    pub(super) fn search(&mut self, sorted: Var, value: Atom, inclusive: bool) -> Raised<Value> {
        let (sorted, value) = (self.get(sorted), self.get(value));
        if !sorted.axes.is_empty() {
            return Err(Ragged);
        }
        let ty = Type::new(Elem::I64, value.axes.len());
        let found = Expr::new(Node::Search { inclusive }, vec![sorted.expr, value.expr], ty);
        Ok(self.value(found, value.axes, Vec::new()))
    }
}
