//! Ties what follows a check to it, and marks what needs no checks of the target's own.
//!
//! A target that drops or reorders pure code may otherwise lose a check, or select out of bounds before it.

use rosetta_ir::Var;

use super::tree::{Binding, Block, Expr, Field, Head, Node, PartMut, Role, Trait, tuple};

fn each_block(expr: &mut Expr, visit: &mut impl FnMut(&mut Block)) {
    let Expr::Node(node) = expr else { return };
    node.parts_mut().into_iter().for_each(|part| match part {
        PartMut::Expr(expr) => each_block(expr, visit),
        PartMut::Block(block) => visit(block),
    });
}

fn guarded(token: Var, value: Expr) -> Node {
    let is_block = value.as_node().is_some_and(|node| node.head == Head::Component("nested"));
    let guard = Node::component("guard").plain("is_block", is_block);
    guard.with("token", token).with("value", value).marked(Trait::Fails, true)
}

/// Whether a value is harmless to compute before a check.
fn is_total(value: &Expr) -> bool {
    !value.any(&mut |expr| {
        expr.as_node().is_some_and(|node| {
            let is_plain = matches!(node.head, Head::Scalar(..) | Head::Component("array" | "tuple"));
            node.is(Trait::Partial) || !is_plain
        })
    })
}

/// Whether a block only gives harmless scalars in an `opaque`, which depends on the checks already.
fn needs_no_guard(rest: &Block) -> bool {
    let ([], [Expr::Node(node)]) = (&rest.bindings[..], &rest.results[..]) else { return false };
    node.head == Head::Component("opaque")
        && matches!(node.field("is_array"), Some(Field::Plain(is_array)) if is_array.as_bool() == Some(false))
        && matches!(node.field("value"), Some(Field::One(value)) if is_total(value))
}

/// Makes a value wait for a token. A check takes the token itself, and only its operands are guarded.
fn follow(value: &mut Expr, token: Var) {
    if let Expr::Node(check) = value
        && check.head == Head::Component("check")
    {
        check.parts_mut().into_iter().for_each(|part| {
            if let PartMut::Expr(operand) = part {
                follow(operand, token)
            }
        });
        check.fields.push(("token", token.into()));
    } else if !is_total(value) {
        value.wrap(|value| guarded(token, value));
    }
}

/// Guards each binding between two checks on its own, and all that follows the last check at once.
pub fn guard(block: &mut Block) {
    block.exprs_mut().for_each(|expr| each_block(expr, &mut guard));
    let Some(last) = block.bindings.iter().rposition(|binding| binding.role == Role::Check) else { return };
    let rest = Block {
        params: Vec::new(),
        bindings: block.bindings.split_off(last + 1),
        results: std::mem::take(&mut block.results),
    };
    let mut token = None;
    for Binding { outs, value, role, .. } in &mut block.bindings {
        if let Some(token) = token {
            follow(value, token);
        }
        token = if *role == Role::Check { Some(outs[0]) } else { token };
    }
    block.results = if needs_no_guard(&rest) {
        rest.results
    } else {
        vec![guarded(block.bindings[last].outs[0], rest.into_expr()).into()]
    };
}

/// Wraps a block's results in `opaque`. Scalars go together, and arrays apart so that they alias no others.
pub fn hide_results(results: &mut Vec<Expr>, token: Var) {
    if results.iter().all(|result| matches!(result, Expr::Atom(atom) if atom.rank() == 0)) {
        *results = vec![opaque(tuple(std::mem::take(results)), token).into()];
    } else {
        results.iter_mut().for_each(|result| hide(result, token));
    }
}

fn opaque(value: Expr, token: Var) -> Node {
    let is_array = match &value {
        Expr::Atom(atom) => atom.rank() > 0,
        other => other.as_node().is_some_and(|node| node.head == Head::Component("copy")),
    };
    Node::component("opaque").plain("is_array", is_array).with("value", value).with("token", token)
}

/// Wraps a result, or each item of a tuple.
fn hide(result: &mut Expr, token: Var) {
    if let Expr::Node(node) = result
        && node.head == Head::Component("tuple")
    {
        return node.parts_mut().into_iter().for_each(|item| {
            if let PartMut::Expr(item) = item {
                hide(item, token)
            }
        });
    }
    result.wrap(|value| opaque(value, token));
}

fn trusted(value: Expr) -> Node {
    Node::component("trusted").with("value", Field::One(value))
}

/// Marks the largest expressions that rely on the program's checks and hold none.
pub fn trust(block: &mut Block) {
    if block.has(Trait::Fails) {
        block.exprs_mut().for_each(trust_expr);
    } else if block.has(Trait::Partial) {
        let params = std::mem::take(&mut block.params);
        *block = Block { params, ..Block::of(trusted(std::mem::take(block).into_expr()).into()) };
    }
}

fn trust_expr(expr: &mut Expr) {
    if !expr.has(Trait::Fails) {
        if expr.has(Trait::Partial) {
            expr.wrap(trusted);
        }
    } else if let Expr::Node(node) = expr {
        node.parts_mut().into_iter().for_each(|part| match part {
            PartMut::Expr(expr) => trust_expr(expr),
            PartMut::Block(block) => trust(block),
        });
    }
}
