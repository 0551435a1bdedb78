//! Maps, reductions, scans, filters and scatters, as combinators over traversals.

use rosetta_ir::{Atom, Collision, Elem, Lambda, ScalarOp, Space, Stmt, Type, Var};

use super::indices::int_op;
use super::lower::{Lowering, select};
use super::naturals::natural_identity;
use super::traversal::Plan;
use super::tree::{Binding, Block, Expr, Field, Head, Node, Role, Trait, tuple};

/// The components whose result is a new array, and not a view of an operand.
const MAKERS: [&str; 5] = ["map", "tabulate", "replicate", "iota", "concatenate"];

fn unchanged(_: &mut Lowering, array: Expr, _: usize) -> Expr {
    array
}

fn unzipped(array: Expr, count: usize) -> Expr {
    if count == 1 {
        array
    } else {
        Node::component("unzip").with("array", array).plain("count", count).into()
    }
}

fn flatten(array: Expr) -> Expr {
    Node::component("flatten").with("array", array).into()
}

fn identity(op: ScalarOp, elem: Elem, is_natural: bool) -> Expr {
    let identity =
        op.identity(elem).map(|identity| if is_natural { natural_identity(identity) } else { identity });
    Expr::bare(identity.map_or(Atom::TRUE, Atom::Const))
}

/// The operation and the type of each result. Without results, a reduction gathers its body's checks.
pub fn combiners(space: &Space, ops: &[ScalarOp]) -> Vec<(ScalarOp, Elem)> {
    let combiners = ops.iter().zip(&space.body.results).map(|(&op, item)| (op, item.elem()));
    combiners.chain(ops.is_empty().then_some((ScalarOp::And, Elem::Bool))).collect()
}

impl<'a> Lowering<'a> {
    pub fn map(&mut self, stmt: &Stmt, space: &'a Space, cells: &[Vec<Atom>]) -> Expr {
        let array = self.traverse(
            space,
            &Plan {
                point: &|this, body| this.cells(body, cells),
                axis: &|_, array, _| unzipped(array, cells.len()),
            },
        );
        match array.as_node().map(|node| node.head) {
            Some(Head::Component(name)) if MAKERS.contains(&name) => self.ownership.make(stmt.outs[0]),
            Some(Head::Component("unzip")) => {}
            _ => stmt.op.each_use(&mut |var| self.ownership.share(var.into())),
        }
        array
    }

    /// The results of a map's body, each with the sizes that the map declares.
    fn cells(&mut self, body: &'a Lambda, cells: &[Vec<Atom>]) -> Vec<Expr> {
        let mut results = self.results(body);
        for ((result, &atom), cell) in results.iter_mut().zip(&body.results).zip(cells) {
            let declared = cell.iter().map(|&extent| self.shapes.extent(extent));
            if self.context.options.sized && !declared.eq(self.shapes.shape(atom).iter().copied()) {
                let ty = Field::Type(atom.elem(), self.extents(cell).into_iter().map(Some).collect());
                result
                    .wrap(|array| Node::component("coerce").with("array", array).with("type", ty).partial());
            }
        }
        results
    }

    /// Gives a node the function and the identity that combine items.
    pub fn combining(&mut self, node: Node, combiners: &[(ScalarOp, Elem)]) -> Node {
        let mut operands = |role| -> Vec<Var> {
            combiners.iter().map(|combiner| self.fresh(Type::scalar(combiner.1), role)).collect()
        };
        let (left, right) = (operands("item"), operands("item"));
        let results = combiners.iter().zip(left.iter().zip(&right));
        let results =
            results.map(|(&(op, elem), (&a, &b))| Node::scalar(op, elem, vec![a.into(), b.into()]).into());
        let function = Block { results: results.collect(), params: vec![left, right], bindings: Vec::new() };
        let (op, elem) = if let [(op, elem)] = combiners { (op.name(), elem.name()) } else { ("", "") };
        let neutral = tuple(
            combiners.iter().map(|&(op, elem)| identity(op, elem, self.context.options.naturals)).collect(),
        );
        node.with("function", Field::Function(function))
            .with("neutral", neutral)
            .plain("op", op)
            .plain("elem", elem)
    }

    pub fn reduction(&mut self, space: &'a Space, ops: &[ScalarOp]) -> Expr {
        let combiners = combiners(space, ops);
        let reduce = |this: &mut Self, array, _| {
            this.combining(Node::component("reduce"), &combiners).with("array", array).into()
        };
        self.traverse(space, &Plan { point: &|this, body| this.results(body), axis: &reduce })
    }

    pub fn scan(&mut self, stmt: &Stmt, space: &'a Space, op: ScalarOp) -> Expr {
        let items = self.traverse(space, &Plan { point: &|this, body| this.results(body), axis: &unchanged });
        self.ownership.make(stmt.outs[0]);
        self.combining(Node::component("scan"), &combiners(space, &[op])).with("array", items).into()
    }

    pub fn filter(&mut self, stmt: &Stmt, space: &'a Space) -> Expr {
        let flagged = |this: &mut Self, body| {
            let mut results = this.results(body);
            let items = tuple(results.split_off(1));
            [results, vec![items]].concat()
        };
        let pairs = self.traverse(space, &Plan { point: &flagged, axis: &unchanged });
        if let [out] = stmt.outs[..] {
            self.ownership.make(out);
        }
        unzipped(
            simple_filter(&pairs).unwrap_or(Node::component("compress").with("pairs", pairs)).into(),
            stmt.outs.len(),
        )
    }

    pub fn scatter(&mut self, stmt: &Stmt, into: Var, space: &'a Space, collision: Collision) -> Expr {
        let array = if space.extents.is_empty() {
            self.update(stmt, into, space, collision)
        } else {
            self.bulk_update(stmt, into, space, collision)
        };
        self.ownership.make(stmt.outs[0]);
        array
    }

    /// A scatter that writes once.
    fn update(&mut self, stmt: &Stmt, into: Var, space: &'a Space, collision: Collision) -> Expr {
        let mut results = self.results(&space.body);
        let (mut item, indices) =
            (results.remove(results.len() - 1), self.indices(&space.body.results[1..][..into.ty.rank()]));
        if let Collision::Combine(op) = collision {
            let old = select(self.typed(into), indices.clone());
            item = Node::scalar(op, into.ty.elem, vec![old, item]).into();
        }
        let array = self.consumed(stmt, into.into(), false);
        let update = Node::component("update")
            .with("array", array.clone())
            .with("indices", indices)
            .with("item", item);
        let update = update.partial().marked(Trait::Consumes, true).into();
        if space.body.results[0] == Atom::TRUE {
            return update;
        }
        let branch = Node::component("branch")
            .with("cond", results.remove(0))
            .with("then", Field::Block(Block::of(update)));
        let branch = branch.with("otherwise", Field::Block(Block::of(array))).marked(Trait::Unbounded, true);
        branch.marked(Trait::Statement, self.context.options.statements).into()
    }

    /// Writes to the ravel of `into`. A point that does not write has the position -1.
    fn bulk_update(&mut self, stmt: &Stmt, into: Var, space: &'a Space, collision: Collision) -> Expr {
        let last = space.extents.len() - 1;
        let joined = |_: &mut Self, array, axis| if axis == last { array } else { flatten(array) };
        let writes = self.traverse(space, &Plan { point: &|this, _| this.write(into, space), axis: &joined });
        let positions = self.fresh(Type::new(Elem::I64, 1), "positions");
        let items = self.fresh(Type::new(into.ty.elem, 1), "items");
        self.bind(Binding::new(&[positions, items], unzipped(writes, 2), Role::Named));
        let mut array = self.consumed(stmt, into.into(), false);
        array = (1..into.ty.rank()).fold(array, |array, _| flatten(array));
        let node = match collision {
            Collision::Combine(op) => self.combining(Node::component("accumulate"), &[(op, into.ty.elem)]),
            _ => Node::component("scatter").plain("ordered", collision == Collision::Last),
        };
        let node = node.with("array", array).with("positions", positions).with("items", items);
        let unflatten = |array, _| Node::component("unflatten").with("array", array);
        (1..into.ty.rank()).fold(node.marked(Trait::Consumes, true), unflatten).into()
    }

    fn write(&mut self, into: Var, space: &'a Space) -> Vec<Expr> {
        let mut results = self.results(&space.body);
        let item = results.split_off(results.len() - 1);
        let shape = self.shapes.shape(into).to_vec();
        let mut position = results[1].clone();
        for (&index, &extent) in space.body.results[2..].iter().zip(&shape[1..]) {
            let row = int_op(ScalarOp::Mul, position, self.size(extent));
            position = int_op(ScalarOp::Add, row, self.bare(index));
        }
        if space.body.results[0] != Atom::TRUE {
            position =
                Node::scalar(ScalarOp::Select, Elem::I64, vec![results.remove(0), position, Expr::int(-1)])
                    .into();
        }
        [vec![position], item].concat()
    }
}

/// A filter that keeps items of the one array that it tests.
fn simple_filter(pairs: &Expr) -> Option<Node> {
    let map = pairs.as_node().filter(|node| node.head == Head::Component("map"))?;
    let [(_, Field::Function(body)), (_, Field::Many(arrays))] = &map.fields[..] else { return None };
    let ([param], [array], [keep, item]) = (&body.params[..], &arrays[..], &body.results[..]) else {
        return None;
    };
    let test = Field::Function(Block { results: vec![keep.clone()], ..body.clone() });
    (item.as_var() == Some(param[0]))
        .then(|| Node::component("filter").with("function", test).with("array", array.clone()))
}
