//! Draws how a statement of APL binds.

use rosetta_frontends::apl::table;
use rosetta_frontends::apl::tree::{Class, Expr, Form, Node};
use rosetta_ir::{Set, Source, Span};

use super::places::excerpt;
use super::trace::Site;

/// Deeper parts are left out, since each line is as long as it is deep.
const MAX_DEPTH: usize = 40;

/// The expressions directly inside, from left to right. A primitive operator is no part of what it derives.
pub fn parts(expr: &Expr) -> Vec<&Expr> {
    match &expr.bare().node {
        Node::Apply { function, left, right } => {
            left.iter().chain([function, right]).map(Box::as_ref).collect()
        }
        Node::Assign { target, modifier, value } => {
            [target].into_iter().chain(modifier).chain([value]).map(Box::as_ref).collect()
        }
        Node::Index(array, places) => [array.as_ref()].into_iter().chain(places.iter().flatten()).collect(),
        Node::Strand(items) if !items.iter().all(|item| matches!(item.node, Node::Number(..))) => {
            items.iter().collect()
        }
        Node::Compound(_, parts) => {
            let mut parts: Vec<&Expr> = parts.iter().skip(usize::from(operator(expr).is_some())).collect();
            parts.sort_by_key(|part| part.span);
            parts
        }
        _ => Vec::new(),
    }
}

/// The primitive operator that derives this function.
pub fn operator(expr: &Expr) -> Option<(&'static str, Span)> {
    let Node::Compound(Form::Derived, parts) = &expr.bare().node else { return None };
    if let Node::Primitive(glyph) = parts[0].node { Some((glyph, parts[0].span)) } else { None }
}

/// The statements as trees, with what each part is. `sites` tell which meaning of a glyph was used.
pub fn draw(source: &Source, statements: &[Expr], sites: &[Site]) -> String {
    let tree = |statement: &Expr| {
        let mut rows = Vec::new();
        let mut dyadic = Set::default();
        add_rows(statement, ("", ""), 0, &mut |branch, expr| {
            let expr = expr.bare();
            dyadic.extend(dyadic_part(expr));
            let role = role(expr, dyadic.contains(&expr.span), sites);
            rows.push((format!("{branch}{}", excerpt(source, expr.span)), role));
        });
        let width = rows.iter().map(|row| row.0.chars().count()).max().unwrap_or(0);
        rows.iter().map(|(text, role)| format!("{text:width$}   {role}\n")).collect::<String>()
    };
    statements.iter().map(tree).collect::<Vec<_>>().join("\n")
}

/// `lines` come before the expression's own row, and before those of its parts.
fn add_rows(expr: &Expr, lines: (&str, &str), depth: usize, add: &mut dyn FnMut(&str, &Expr)) {
    add(lines.0, expr);
    let parts = if depth < MAX_DEPTH { parts(expr) } else { Vec::new() };
    for (number, part) in (1..).zip(&parts) {
        let (own, below) = if number == parts.len() { ("└─ ", "   ") } else { ("├─ ", "│  ") };
        add_rows(part, (&format!("{}{own}", lines.1), &format!("{}{below}", lines.1)), depth + 1, add);
    }
}

/// The place of a function that is sure to get two arguments.
fn dyadic_part(expr: &Expr) -> Option<Span> {
    match (&expr.node, operator(expr)) {
        (Node::Apply { function, left: Some(_), .. }, _) => Some(function.bare().span),
        (Node::Compound(Form::Fork, parts), _) => Some(parts[1].bare().span),
        (Node::Compound(_, parts), Some(("/" | "⌿" | "\\" | "⍀" | "." | "∘." | "⍨", _))) => {
            Some(parts[1].bare().span)
        }
        _ => None,
    }
}

fn role(expr: &Expr, is_dyadic: bool, sites: &[Site]) -> String {
    if let Some((glyph, span)) = operator(expr) {
        return format!("{}, from the operator {glyph}", names(glyph, span, false, sites));
    }
    match (&expr.node, expr.class) {
        (Node::Primitive(glyph), _) => return names(glyph, expr.span, is_dyadic, sites),
        (Node::Number(..), _) => "a number",
        (Node::Text(_), _) => "characters",
        (Node::Name(name), _) if &**name == "⍺" => "the left argument",
        (Node::Name(name), _) if &**name == "⍵" => "the right argument",
        (Node::Name(name), _) if &**name == "∇" => "this dfn itself",
        (Node::Name(name), _) if &**name == "⎕" => "the output",
        (Node::Dfn(_), Class::Function) => "a dfn: a function of ⍵, and perhaps of ⍺",
        (Node::Strand(_), _) => "a vector",
        (Node::Index(..), _) => "an array, and indices into it",
        (Node::Apply { left: None, .. }, _) => "a function and its argument",
        (Node::Apply { .. }, _) => "a function between its arguments",
        (Node::Assign { modifier: None, .. }, _) => "an assignment",
        (Node::Assign { .. }, _) => "an assignment through a function",
        (Node::Compound(Form::Fork, parts), _) if parts[0].class == Class::Array => {
            "a fork: (A g h) Y is A g (h Y)"
        }
        (Node::Compound(Form::Fork, _), _) => "a fork: (f g h) Y is (f Y) g (h Y)",
        (Node::Compound(Form::Atop, _), _) => "an atop: (f g) Y is f (g Y)",
        (Node::Compound(Form::Axis, _), _) => "a function along an axis",
        (Node::Compound(Form::Derived, _), _) => "an operator with its operands",
        (_, Class::Array) => "an array",
        (_, Class::Function | Class::Hybrid) => "a function",
        (_, Class::MonadicOperator | Class::DyadicOperator) => "an operator",
    }
    .into()
}

/// What a glyph was used as at this place. If it was never applied there, all that it may be.
fn names(glyph: &str, span: Span, is_dyadic: bool, sites: &[Site]) -> String {
    let rows = table::rows(glyph).iter();
    let is_used = |name: &&str| sites.iter().any(|site| site.span == span && site.name == *name);
    let used: Vec<&str> = rows.clone().map(|row| row.name).filter(is_used).collect();
    if !used.is_empty() {
        return used.join(", and ");
    }
    let dyadic = rows.clone().filter(|row| is_dyadic && row.syntax == format!("X {glyph} Y"));
    let names: Vec<&str> = dyadic.map(|row| row.name).collect();
    if names.is_empty() { rows.map(|row| row.name).collect() } else { names }.join(" or ")
}
