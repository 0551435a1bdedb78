//! Gives the nodes of a finished tree what a template needs to write them in the usual way.

use rosetta_ir::Elem;
use rosetta_ir::ScalarOp::{And, Eq, Ne, Not, Or, Select};

use super::tree::{Block, Expr, Field, Head, Node, PartMut, Trait};
use crate::render::value;

pub fn add(block: &mut Block) {
    block.exprs_mut().for_each(add_to);
}

fn add_to(expr: &mut Expr) {
    let Expr::Node(node) = expr else { return };
    node.parts_mut().into_iter().for_each(|part| match part {
        PartMut::Expr(expr) => add_to(expr),
        PartMut::Block(block) => add(block),
    });
    let added = match (node.head, &node.fields[..]) {
        (Head::Component("branch"), [.., (_, Field::Block(otherwise))]) => {
            ("chained", Field::Plain(value(&is_one_branch(otherwise, node.is(Trait::Statement)))))
        }
        (Head::Component("check"), [(_, Field::One(cond)), ..]) if node.is(Trait::Statement) => {
            ("fails", negated(cond).into())
        }
        _ => return,
    };
    node.fields.push(added);
}

/// Whether a block is nothing but a further branch, which can follow `else` directly.
fn is_one_branch(block: &Block, is_statement: bool) -> bool {
    let head = |value: &Expr| value.as_node().map(|node| node.head);
    match (&block.bindings[..], &block.results[..]) {
        ([only], results) if is_statement => {
            head(&only.value) == Some(Head::Component("branch")) && only.gives(results)
        }
        ([], [only]) if !is_statement => {
            matches!(head(only), Some(Head::Component("branch") | Head::Scalar(Select, _)))
        }
        _ => false,
    }
}

/// The opposite of a condition. An order of floats has none among the comparisons, since either may be NaN.
fn negated(cond: &Expr) -> Expr {
    let opposite = cond.as_scalar().and_then(|(op, elem, args)| match op {
        Not => Some(args[0].clone()),
        And | Or => Some(
            Node::scalar(if op == And { Or } else { And }, elem, args.iter().map(negated).collect()).into(),
        ),
        _ if elem.is_float() && !matches!(op, Eq | Ne) => None,
        _ => Some(Node::scalar(op.negated()?, elem, args.to_vec()).into()),
    });
    opposite.unwrap_or_else(|| Node::scalar(Not, Elem::Bool, vec![cond.clone()]).into())
}
