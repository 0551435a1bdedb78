//! Spaces as comprehensions over their indices, in parts, for a target that does not map over arrays.

use rosetta_ir::{Atom, Elem, Lambda, Op, ScalarOp, Space, Stmt, Type, Var, atoms};

use super::lower::{Lowering, zero};
use super::spaces::combiners;
use super::tree::{Binding, Expr, Field, Node, Role, Trait};
use crate::render::value;

type Record = Vec<(&'static str, Field)>;

/// The least index and the bound of each axis, in a part of a space.
#[derive(Clone)]
struct Bounds {
    lower: Vec<Atom>,
    upper: Vec<Atom>,
}

impl<'a> Lowering<'a> {
    pub fn comprehension(&mut self, stmt: &Stmt, space: &'a Space, cells: &[Vec<Atom>]) -> Expr {
        if let Some(array) = self.whole_array(space, cells.len()) {
            self.ownership.share(array.into());
            return self.typed(array);
        }
        let results =
            stmt.outs.iter().zip(cells).map(|(out, cell)| {
                vec![("cell", self.extents(cell).into()), ("zero", zero(out.ty.elem).into())]
            });
        let results = Field::Records(results.collect());
        let node = Node::component("comprehension").with("results", results);
        self.over(node, space, space.body.results.len()).marked(Trait::Statement, stmt.outs.len() > 1).into()
    }

    pub fn fold(&mut self, space: &'a Space, ops: &[ScalarOp]) -> Expr {
        let combiners = combiners(space, ops);
        let results =
            combiners.iter().map(|&combiner| self.combining(Node::component(""), &[combiner]).fields);
        let mut node = Node::component("fold").with("results", Field::Records(results.collect()));
        if let Some(array) = self.whole_array(space, ops.len()) {
            node = node.with("whole", self.typed(array));
        }
        self.over(node, space, ops.len()).marked(Trait::Statement, ops.len() > 1).into()
    }

    /// The array whose elements a space gives, if its first `count` results are each of them once and nothing else.
    fn whole_array(&self, space: &Space, count: usize) -> Option<Var> {
        let body = &space.body;
        let [Stmt { outs, op: Op::Index(array, indices), .. }] = &body.stmts[..] else { return None };
        let extents = space.extents.iter().map(|&extent| self.shapes.extent(extent));
        let covers = *indices == atoms(&body.params) && extents.eq(self.shapes.shape(*array).iter().copied());
        (covers && body.results[..count] == atoms(outs)).then_some(*array)
    }

    /// The indices that a filter keeps.
    pub fn positions(&mut self, space: &'a Space) -> Expr {
        let flags = self.whole_array(space, 1).unwrap_or_else(|| {
            let result = vec![("cell", Vec::new().into()), ("zero", zero(Elem::Bool).into())];
            let node = Node::component("comprehension").with("results", Field::Records(vec![result]));
            let (node, flags) = (self.over(node, space, 1), self.fresh(Type::new(Elem::Bool, 1), "flags"));
            self.bind(Binding::new(&[flags], node.into(), Role::Value));
            flags
        });
        Node::component("positions").with("flags", self.typed(flags)).into()
    }

    /// Gives a node the extents of a space, and its parts with the first `count` results of each.
    fn over(&mut self, node: Node, space: &'a Space, count: usize) -> Node {
        let extents = self.extents(&space.extents);
        let whole = Bounds { lower: vec![Atom::int(0); extents.len()], upper: space.extents.clone() };
        let mut parts = Vec::new();
        self.parts(space, &space.body, whole, count, &mut parts);
        node.with("extents", extents).with("parts", Field::Records(parts))
    }

    fn parts(
        &mut self,
        space: &'a Space,
        body: &'a Lambda,
        bounds: Bounds,
        count: usize,
        parts: &mut Vec<Record>,
    ) {
        let Some(cut) = self.cut(space, body) else {
            return parts.push(self.part(space, body, &bounds, count));
        };
        let (mut below, mut above) = (bounds.clone(), bounds);
        (below.upper[cut.axis], above.lower[cut.axis]) = (cut.bound, cut.bound);
        self.parts(space, cut.below, below, count, parts);
        self.parts(space, cut.above, above, count, parts);
    }

    fn part(&mut self, space: &'a Space, body: &'a Lambda, bounds: &Bounds, count: usize) -> Record {
        let (lower, upper) = (self.indices(&bounds.lower), self.indices(&bounds.upper));
        let indices: Vec<Var> = space.body.params.iter().map(|&param| self.fresh_index(param)).collect();
        let vector = self.has("vector_item").then(|| self.fresh(Type::new(Elem::I64, 1), "vector"));
        if let Some(vector) = vector.filter(|_| self.has("select_at")) {
            self.vectors.insert(indices.clone(), vector);
        }
        let inner = self.scope(|this| {
            for (axis, &index) in indices.iter().enumerate() {
                let item = vector
                    .map(|vector| Node::component("vector_item").with("vector", vector).plain("axis", axis));
                item.into_iter().for_each(|item| this.bind(Binding::new(&[index], item.into(), Role::Value)));
            }
            let mut results = this.results(body);
            results.truncate(count);
            results
        });
        let is_outer = |result: Var| body.stmts.is_empty() && !space.body.params.contains(&result);
        let constant = body.results[..count].iter().all(|result| result.as_var().is_none_or(is_outer));
        let binders = Field::Binders(vector.map_or(indices, |vector| vec![vector]));
        vec![
            ("lower", lower.into()),
            ("upper", upper.into()),
            ("indices", binders),
            ("constant", Field::Plain(value(&constant))),
            ("inner", Field::Block(inner)),
        ]
    }
}
