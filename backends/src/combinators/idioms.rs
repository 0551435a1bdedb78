//! Gives the nodes of a finished tree what a template needs to write them in the usual way.

use rosetta_ir::ScalarOp::{And, Cast, Eq, Ne, Not, Or, Select};
use rosetta_ir::{Atom, Elem};

use super::tree::{Binding, Block, Expr, Field, Head, Node, PartMut, Role, Trait};
use crate::render::value;

/// With `stores`, a loop that is a statement assigns to an element of its state.
pub fn add(block: &mut Block, stores: bool) {
    block.exprs_mut().for_each(|expr| add_to(expr, stores));
}

fn add_to(expr: &mut Expr, stores: bool) {
    let Expr::Node(node) = expr else { return };
    node.parts_mut().into_iter().for_each(|part| match part {
        PartMut::Expr(expr) => add_to(expr, stores),
        PartMut::Block(block) => add(block, stores),
    });
    drop_evident_types(node);
    if stores && node.is(Trait::Statement) {
        store_in_place(node);
    }
    let added = match (node.head, &node.fields[..]) {
        (Head::Component("branch"), [.., (_, Field::Block(otherwise))]) => {
            vec![("chained", Field::Plain(value(&is_one_branch(otherwise, node.is(Trait::Statement)))))]
        }
        (Head::Component("check"), [(_, Field::One(cond)), ..]) if node.is(Trait::Statement) => {
            let values = if let Some(Field::Many(values)) = node.field("values") { &values[..] } else { &[] };
            vec![
                ("fails", negated(cond).into()),
                ("shown", Field::Records(values.iter().map(shown).collect())),
            ]
        }
        _ => return,
    };
    node.fields.extend(added);
}

/// Makes a constant bare where it is an index, or stands beside something else of its type.
fn drop_evident_types(node: &mut Node) {
    let (alike, is_evident): (Vec<&mut Expr>, bool) = match (node.head, &mut node.fields[..]) {
        (Head::Component("select"), [_, (_, Field::Many(indices))]) => (indices.iter_mut().collect(), true),
        (Head::Scalar(op, _), [(_, Field::Many(args))]) => {
            (args.iter_mut().skip(usize::from(op == Select)).collect(), false)
        }
        (Head::Component("branch"), [_, (_, Field::Block(then)), (_, Field::Block(otherwise))]) => {
            let ([then], [otherwise]) = (&mut then.results[..], &mut otherwise.results[..]) else { return };
            (vec![then, otherwise], false)
        }
        _ => return,
    };
    if is_evident || alike.iter().any(|expr| !expr.is_constant()) {
        for expr in alike {
            if let Expr::Atom(Atom::Const(constant)) = *expr {
                *expr = Expr::Bare(constant);
            }
        }
    }
}

/// Where a loop's first variable becomes an update of itself, makes that update the last statement of the step.
fn store_in_place(node: &mut Node) -> Option<()> {
    let Field::Binders(state) = node.field("state")? else { return None };
    let array = *state.first()?;
    let (_, Field::Block(step)) = node.fields.iter_mut().find(|field| field.0 == "inner")? else {
        return None;
    };
    let update = step.results[0].as_node().filter(|update| update.head == Head::Component("update"))?;
    if matches!(update.field("array")?, Field::One(updated) if updated.as_var() == Some(array)) {
        let mut store = update.clone().marked(Trait::Statement, true);
        store.head = Head::Component("store");
        step.bindings.push(Binding::new(&[array], store.into(), Role::Named));
        step.results[0] = array.into();
    }
    Some(())
}

/// A value of a check's message, left in 32 bits if that is how it is held.
fn shown(number: &Expr) -> Vec<(&'static str, Field)> {
    let (number, is_short) = match number.as_scalar() {
        Some((Cast(Elem::I64), Elem::I32, [short])) => (short, true),
        _ => (number, false),
    };
    vec![("value", number.clone().into()), ("short", Field::Plain(value(&is_short)))]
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
