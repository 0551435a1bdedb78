//! Drops the bindings that nothing uses, and nests each unnamed value that is used once into its user.

use rosetta_ir::{Map, Names, ScalarOp, Set, Var};

use super::roles::source_name;
use super::tree::{Binding, Block, Expr, Field, Head, Node, Part, PartMut, Role, Trait};

/// Operands that share a line and would be wider than this leave some as bindings.
const MAX_OPERANDS_WIDTH: usize = 76;

/// How often each variable is used.
#[derive(Debug, Default)]
pub struct Uses(Map<Var, usize>);

impl Uses {
    pub fn count(&self, var: Var) -> usize {
        self.0.get(&var).copied().unwrap_or(0)
    }

    pub fn has(&self, var: Var) -> bool {
        self.0.contains_key(&var)
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.0.keys().copied()
    }

    pub fn add(&mut self, var: Var) {
        *self.0.entry(var).or_default() += 1;
    }

    fn prune_expr(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Node(node) => node.parts_mut().into_iter().for_each(|part| match part {
                PartMut::Expr(expr) => self.prune_expr(expr),
                PartMut::Block(block) => self.prune_block(block),
            }),
            _ => expr.as_var().into_iter().for_each(|var| self.add(var)),
        }
    }

    fn prune_block(&mut self, block: &mut Block) {
        block.results.iter_mut().for_each(|result| self.prune_expr(result));
        let mut kept = Vec::new();
        for mut binding in std::mem::take(&mut block.bindings).into_iter().rev() {
            let is_used = binding.outs.iter().copied().chain(binding.size_vars()).any(|var| self.has(var));
            if is_used || binding.role == Role::Check {
                self.prune_expr(&mut binding.value);
                kept.push(binding);
            }
        }
        kept.reverse();
        block.bindings = kept;
    }
}

/// Drops unused bindings at any depth, and counts the uses that remain.
pub fn prune(block: &mut Block) -> Uses {
    let mut uses = Uses::default();
    uses.prune_block(block);
    uses
}

pub struct Nester<'a> {
    pub uses: &'a Uses,
    pub names: &'a Names,
    pub pinned: &'a Set<Var>,
    /// Whether bindings are statements. A space that may hold some then stays out of expressions.
    pub statements: bool,
}

/// A block's bindings so far, less those that have been nested.
#[derive(Default)]
struct Earlier {
    bindings: Vec<Option<Binding>>,
    /// Where those are that may still move.
    movable: Map<Var, usize>,
}

impl Nester<'_> {
    pub fn function(&self, body: &mut Block) {
        self.block(body, false);
    }

    /// The results of a block either are each `assigned` by a statement, or make one expression.
    fn block(&self, block: &mut Block, assigned: bool) {
        let mut earlier = Earlier::default();
        for mut binding in std::mem::take(&mut block.bindings) {
            // Nothing that reads an array may move past the array's end, nor one error past another.
            let consumes = binding.value.has(Trait::Consumes);
            if let Some(node) = binding.value.as_node().filter(|node| consumes && node.is(Trait::Unbounded)) {
                // A loop that is a statement has its first state before it overwrites anything.
                let init = if self.statements { node.init() } else { &[] };
                earlier.movable.retain(|&var, _| init.iter().any(|first| first.as_var() == Some(var)));
            }
            self.expr(&mut binding.value, &mut earlier);
            if let Some(choice) = as_choice(&binding) {
                binding.value = choice;
            }
            if consumes {
                earlier.movable.clear();
            } else if binding.value.has(Trait::Fails) {
                let bindings = &earlier.bindings;
                earlier.movable.retain(|_, at| bindings[*at].iter().all(|old| !old.value.has(Trait::Fails)));
            }
            if self.may_move(&binding) {
                earlier.movable.insert(binding.outs[0], earlier.bindings.len());
            }
            earlier.bindings.push(Some(binding));
        }
        if !assigned && block.results.len() > 1 {
            block.results.iter().for_each(|result| self.keep_out(result, &mut earlier));
        }
        block.results.iter_mut().for_each(|result| self.expr(result, &mut earlier));
        block.bindings = earlier.bindings.into_iter().flatten().collect();
        if let Some(last) = block.bindings.pop_if(|last| self.is_result(last, &block.results)) {
            block.results = vec![last.value];
        }
    }

    fn may_move(&self, binding: &Binding) -> bool {
        let &[out] = &binding.outs[..] else { return false };
        binding.role == Role::Value
            && binding.size_vars().next().is_none()
            && self.uses.count(out) == 1
            && source_name(self.names, out).is_none()
            && !self.pinned.contains(&out)
            && !is_statement(&binding.value)
    }

    /// Whether a block's last binding gives just its results, so that it needs no names.
    fn is_result(&self, last: &Binding, results: &[Expr]) -> bool {
        last.role != Role::Check && !is_statement(&last.value) && last.gives(results)
    }

    fn expr(&self, expr: &mut Expr, earlier: &mut Earlier) {
        if let Some(at) = expr.as_var().and_then(|var| earlier.movable.remove(&var)) {
            earlier.bindings[at].take().into_iter().for_each(|binding| *expr = binding.value);
        } else if let Expr::Node(node) = expr {
            if has_operands_in_line(node) {
                self.keep_short(node.parts(), earlier);
            }
            let (assigns, is_loop) = (node.is(Trait::Statement) && !is_space(node), !node.init().is_empty());
            node.parts_mut().into_iter().for_each(|part| match part {
                PartMut::Expr(expr) => {
                    if !is_loop {
                        self.keep_out(expr, earlier);
                    }
                    self.expr(expr, earlier)
                }
                PartMut::Block(block) => self.block(block, assigns),
            });
        }
    }

    /// Stops an operand from moving if it is too bulky for an expression among statements.
    fn keep_out(&self, operand: &Expr, earlier: &mut Earlier) {
        if let Some(var) = operand.as_var().filter(|_| self.statements)
            && let Some(&at) = earlier.movable.get(&var)
            && earlier.bindings[at].as_ref().is_some_and(|binding| is_bulky(&binding.value))
        {
            earlier.movable.remove(&var);
        }
    }

    /// Stops the widest operands of a node from moving, until the rest fit on a line.
    fn keep_short(&self, operands: Vec<Part>, earlier: &mut Earlier) {
        let measured = operands.into_iter().filter_map(|operand| {
            let Part::Expr(operand) = operand else { return None };
            let var = operand.as_var()?;
            let value = &earlier.bindings[*earlier.movable.get(&var)?].as_ref()?.value;
            Some((self.width(value), var))
        });
        let mut measured: Vec<(usize, Var)> = measured.collect();
        measured.sort_unstable();
        let mut total = 0;
        for (width, var) in measured {
            total += width;
            if total > MAX_OPERANDS_WIDTH {
                earlier.movable.remove(&var);
            }
        }
    }

    /// A guess at how many characters an expression takes.
    fn width(&self, expr: &Expr) -> usize {
        let mut width = 0;
        expr.any(&mut |expr| {
            width += match expr.as_node() {
                Some(node) if node.parts().iter().any(|part| has_bindings(part)) => MAX_OPERANDS_WIDTH,
                Some(node) => spelling_width(node.head),
                None => expr.as_var().and_then(|var| self.names.get(var)).map_or(2, str::len),
            };
            width > MAX_OPERANDS_WIDTH
        });
        width
    }
}

/// A guess at how many characters a node takes besides its operands.
fn spelling_width(head: Head) -> usize {
    use ScalarOp::*;
    match head {
        Head::Scalar(op, _) if op.is_comparison() => 4,
        Head::Scalar(Add | Sub | Mul | Div | And | Or, _) | Head::Component("select") => 4,
        Head::Scalar(Cast(_), _) => 6,
        Head::Component("map" | "tabulate") => 24,
        _ => 9,
    }
}

/// A branch that is a statement, as a scalar expression, if its sides need no statements.
fn as_choice(binding: &Binding) -> Option<Expr> {
    let node = binding
        .value
        .as_node()
        .filter(|node| node.head == Head::Component("branch") && node.is(Trait::Statement))?;
    let ([out], [(_, Field::One(cond)), (_, Field::Block(then)), (_, Field::Block(otherwise))]) =
        (&binding.outs[..], &node.fields[..])
    else {
        return None;
    };
    let operands = [vec![cond.clone()], then.results.clone(), otherwise.results.clone()].concat();
    let is_plain =
        then.bindings.is_empty() && otherwise.bindings.is_empty() && !operands.iter().any(is_bulky);
    let choice = || Node::scalar(ScalarOp::Select, out.ty.elem, operands).at(node.span).into();
    (out.ty.is_scalar() && is_plain).then(choice)
}

fn is_space(node: &Node) -> bool {
    matches!(node.head, Head::Component("comprehension" | "fold"))
}

/// Whether a value is a space, other than a comprehension of one plain expression.
fn is_bulky(value: &Expr) -> bool {
    let Some(node) = value.as_node().filter(|node| is_space(node)) else { return false };
    if node.head == Head::Component("fold") {
        return true;
    }
    let parts = node.parts();
    let mut bodies =
        parts.iter().filter_map(|part| if let Part::Block(body) = part { Some(body) } else { None });
    let is_plain = |body: &&Block| body.bindings.is_empty() && !body.results.iter().any(is_bulky);
    !bodies.next().is_some_and(is_plain) || bodies.next().is_some()
}

/// Whether a node's spelling goes on after its operands, on the same line.
fn has_operands_in_line(node: &Node) -> bool {
    let is_inline = matches!(
        node.head,
        Head::Scalar(..)
            | Head::Component("array" | "select" | "check" | "for_loop" | "index_loop" | "while_loop")
    );
    is_inline && !node.is(Trait::Statement)
}

fn has_bindings(part: &Part) -> bool {
    matches!(part, Part::Block(block) if !block.bindings.is_empty())
}

fn is_statement(value: &Expr) -> bool {
    value.as_node().is_some_and(|node| node.is(Trait::Statement))
}
