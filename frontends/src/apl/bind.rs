//! Tokens to a tree, given the class of each name.
//!
//! Assignments are found from the right. In between, strands and indices bind first, then operators from
//! the left, and last functions from the right: to their arguments, or into a train.

use rosetta_ir::{ErrorKind, Map, Result, Span};

use super::parse::{Token, TokenKind, is_names};
use super::tree::{Class, Expr, Form, Name, Node};
use super::{fail, refuse, table};

/// How many functions, arrays and operators one statement may have. A strand of literals counts as one.
const MAX_STATEMENT_LENGTH: usize = 20_000;

/// Binds one statement. A name that is not defined should be given as an array.
pub fn bind(
    tokens: &[Token],
    span: Span,
    in_dfn: bool,
    class_of: &mut dyn FnMut(&Name) -> Class,
) -> Result<Expr> {
    Binder { class_of, assigned: Map::default(), in_dfn, length: 0 }.expression(tokens, span)
}

struct Binder<'a> {
    class_of: &'a mut dyn FnMut(&Name) -> Class,
    /// Names that are assigned further right in the statement.
    assigned: Map<Name, Class>,
    in_dfn: bool,
    length: usize,
}

enum Piece {
    Expr(Expr),
    Brackets(Vec<Option<Expr>>, Span),
}

fn syntax<T>(message: &str, span: Span) -> Result<T> {
    fail(ErrorKind::Syntax, message, span)
}

impl Binder<'_> {
    fn class(&mut self, name: &Name) -> Class {
        self.assigned.get(name).copied().unwrap_or_else(|| (self.class_of)(name))
    }

    fn expression(&mut self, mut tokens: &[Token], span: Span) -> Result<Expr> {
        let mut reversed = Vec::new();
        while let Some((token, before)) = tokens.split_last() {
            self.length += usize::from(!matches!(token.kind, TokenKind::Number(..) | TokenKind::Text(_)));
            if self.length > MAX_STATEMENT_LENGTH {
                return fail(
                    ErrorKind::Limit,
                    format!("a statement may have at most {MAX_STATEMENT_LENGTH} tokens"),
                    span,
                );
            }
            tokens = before;
            let piece = match token.kind {
                TokenKind::Arrow => {
                    let value = combine(std::mem::take(&mut reversed), token.span)?;
                    Piece::Expr(self.assignment(&mut tokens, value, token.span)?)
                }
                _ => self.piece(token)?,
            };
            reversed.push(piece);
        }
        combine(reversed, span)
    }

    fn piece(&mut self, token: &Token) -> Result<Piece> {
        let (node, class) = match &token.kind {
            TokenKind::Number(re, im) => (Node::Number(*re, *im), Class::Array),
            TokenKind::Text(text) => (Node::Text(text.clone()), Class::Array),
            TokenKind::Name(name) => (Node::Name(name.clone()), self.class(name)),
            TokenKind::Primitive(glyph) => (Node::Primitive(glyph), table::class(glyph)),
            TokenKind::Dfn(dfn) => (Node::Dfn(dfn.clone()), dfn.class),
            TokenKind::Parens(tokens) => {
                let inner = self.expression(tokens, token.span)?;
                let class = inner.class;
                (Node::Parens(Box::new(inner)), class)
            }
            TokenKind::Brackets(places) => {
                let places = places
                    .iter()
                    .map(|tokens| (!tokens.is_empty()).then(|| self.array(tokens, token.span)).transpose());
                return Ok(Piece::Brackets(places.collect::<Result<_>>()?, token.span));
            }
            TokenKind::Arrow => return syntax("an assignment needs a name on its left", token.span),
        };
        Ok(Piece::Expr(Expr { node, class, span: token.span }))
    }

    fn array(&mut self, tokens: &[Token], span: Span) -> Result<Expr> {
        let expr = self.expression(tokens, span)?;
        if expr.class == Class::Array { Ok(expr) } else { syntax("an array is needed here", expr.span) }
    }

    /// Takes the target, and any function that modifies it, from the end of `tokens`.
    fn assignment(&mut self, tokens: &mut &[Token], value: Expr, arrow: Span) -> Result<Expr> {
        let mut modifier = None;
        let start = if value.class == Class::Array { self.modifier_start(tokens)? } else { tokens.len() };
        if start < tokens.len() {
            modifier = Some(Box::new(self.expression(&tokens[start..], arrow)?));
            *tokens = &tokens[..start];
        }
        let (before, named) = tokens.split_at(self.target_start(tokens, value.class));
        if named.is_empty() {
            return syntax("an assignment needs a name on its left", arrow);
        }
        *tokens = before;
        if modifier.is_none() {
            self.declare(named, value.class);
        }
        let target = self.expression(named, arrow)?;
        if value.class != Class::Array && !matches!(target.node, Node::Name(_)) {
            return syntax("a function can be assigned only to a name", target.span);
        }
        let (class, span) = (value.class, target.span.to(value.span));
        Ok(Expr {
            node: Node::Assign { target: Box::new(target), modifier, value: Box::new(value) },
            class,
            span,
        })
    }

    /// Where the function before an arrow starts, or the end if there is none.
    fn modifier_start(&mut self, tokens: &[Token]) -> Result<usize> {
        let mut start = tokens.len();
        while start > 1 {
            let is_part = match &tokens[start - 1].kind {
                TokenKind::Primitive(glyph) => table::class(glyph) != Class::Array,
                TokenKind::Dfn(_) => true,
                // In a dfn, `a f←x` assigns to two names.
                TokenKind::Name(name) => {
                    self.class(name) != Class::Array
                        && (start < tokens.len() || name.starts_with(['⍺', '⍵']) || !self.in_dfn)
                }
                TokenKind::Parens(inner) => {
                    !is_names(inner) && self.expression(inner, tokens[start - 1].span)?.class != Class::Array
                }
                TokenKind::Brackets(_) => {
                    matches!(tokens[start - 2].kind, TokenKind::Primitive(glyph) if table::class(glyph) != Class::Array)
                }
                _ => false,
            };
            if !is_part {
                break;
            }
            start -= 1;
        }
        let has_target = start > 0 && self.target_start(&tokens[..start], Class::Array) < start;
        let is_function = has_target
            && matches!(&tokens[start - 1].kind, TokenKind::Name(name) if self.class(name) != Class::Array);
        Ok(if has_target && !is_function { start } else { tokens.len() })
    }

    /// Where the target at the end of `tokens` starts.
    fn target_start(&mut self, tokens: &[Token], class: Class) -> usize {
        let brackets =
            tokens.iter().rev().take_while(|token| matches!(token.kind, TokenKind::Brackets(_))).count();
        let Some(last) = tokens.len().checked_sub(brackets + 1) else { return tokens.len() };
        match &tokens[last].kind {
            kind if brackets == 0 && class == Class::Array && is_variable(kind) => {
                let mut is_array = |token: &Token| match &token.kind {
                    TokenKind::Name(name) if self.class(name) != Class::Array => false,
                    kind => is_variable(kind),
                };
                last - tokens[..last].iter().rev().take_while(|token| is_array(token)).count()
            }
            TokenKind::Name(_) | TokenKind::Parens(_) => last,
            _ => tokens.len(),
        }
    }

    fn declare(&mut self, target: &[Token], class: Class) {
        for token in target.iter().filter(|_| is_names(target)) {
            match &token.kind {
                TokenKind::Name(name) => _ = self.assigned.insert(name.clone(), class),
                TokenKind::Parens(inner) if inner.len() > 1 && self.is_selection(inner) => {}
                TokenKind::Parens(inner) => self.declare(inner, class),
                _ => {}
            }
        }
    }

    /// Whether names in parentheses are a function applied to an array, as in `(diagonal m)←0`.
    fn is_selection(&mut self, tokens: &[Token]) -> bool {
        !self.in_dfn
            && tokens
                .iter()
                .any(|token| matches!(&token.kind, TokenKind::Name(name) if self.class(name) != Class::Array))
    }
}

/// Whether it may be one of several names that are assigned at once.
fn is_variable(kind: &TokenKind) -> bool {
    match kind {
        TokenKind::Name(name) => !name.starts_with(['⍺', '⍵', '∇', '⎕']),
        TokenKind::Primitive(name) => name.starts_with('⎕') && table::class(name) == Class::Array,
        _ => false,
    }
}

/// Binds a stretch with no arrow in it, whose pieces are given from right to left.
fn combine(reversed: Vec<Piece>, span: Span) -> Result<Expr> {
    let mut exprs = derive(strand(reversed))?;
    let Some(mut right) = exprs.pop() else { return syntax("an expression is missing here", span) };
    if let Some(operator) = exprs.iter().chain([&right]).find(|expr| is_operator(expr) && !exprs.is_empty()) {
        return syntax("this operator lacks an operand", operator.span);
    }
    while let Some(function) = exprs.pop() {
        if function.class == Class::Array {
            return match right.class {
                Class::Array => syntax("a function is missing after this", function.span),
                _ => syntax("this function lacks its right argument", right.span),
            };
        }
        right = if right.class == Class::Array {
            let left = exprs.pop_if(|left| left.class == Class::Array).map(Box::new);
            let span = left.as_ref().map_or(function.span, |left| left.span).to(right.span);
            Expr {
                node: Node::Apply { function: Box::new(function), left, right: Box::new(right) },
                class: Class::Array,
                span,
            }
        } else if let Some(left) = exprs.pop() {
            Expr::compound(Form::Fork, vec![left, function, right])
        } else {
            Expr::compound(Form::Atop, vec![function, right])
        };
    }
    Ok(right)
}

fn is_operator(expr: &Expr) -> bool {
    matches!(expr.class, Class::MonadicOperator | Class::DyadicOperator)
}

/// Joins neighbouring arrays, and indexes them. The pieces come out from left to right.
fn strand(reversed: Vec<Piece>) -> Vec<Piece> {
    let mut pieces = Vec::new();
    // Brackets index the items since the last ones that were indexed.
    let (mut items, mut indexed): (Vec<Expr>, usize) = (Vec::new(), 0);
    let joined = |mut items: Vec<Expr>| match items.len() {
        0 | 1 => items.pop(),
        count => Some(Expr {
            span: items[0].span.to(items[count - 1].span),
            node: Node::Strand(items),
            class: Class::Array,
        }),
    };
    for piece in reversed.into_iter().rev() {
        match piece {
            Piece::Expr(expr) if expr.class == Class::Array => items.push(expr),
            Piece::Brackets(places, span) if !items.is_empty() => {
                let array = joined(items.split_off(indexed.min(items.len() - 1)));
                let index = |array: Expr| Expr {
                    span: array.span.to(span),
                    node: Node::Index(Box::new(array), places),
                    class: Class::Array,
                };
                items.extend(array.map(index));
                indexed = items.len();
            }
            other => {
                pieces.extend(joined(std::mem::take(&mut items)).map(Piece::Expr));
                pieces.push(other);
                indexed = 0;
            }
        }
    }
    pieces.extend(joined(items).map(Piece::Expr));
    pieces
}

/// Gives each operator its operands, and each function its axis.
fn derive(pieces: Vec<Piece>) -> Result<Vec<Expr>> {
    let mut exprs: Vec<Expr> = Vec::new();
    let mut pieces = pieces.into_iter().peekable();
    while let Some(piece) = pieces.next() {
        let expr = match piece {
            Piece::Brackets(places, span) => with_axis(exprs.pop(), places, span)?,
            Piece::Expr(expr) if pieces.peek().is_some() && matches!(expr.node, Node::Primitive("∘.")) => {
                let operand = right_operand(&expr, &mut pieces)?;
                Expr::compound(Form::Derived, vec![expr, operand])
            }
            Piece::Expr(expr) => match expr.class {
                Class::DyadicOperator if pieces.peek().is_some() || !exprs.is_empty() => {
                    let right = right_operand(&expr, &mut pieces)?;
                    match exprs.pop() {
                        Some(left) => derived(expr, left, Some(right))?,
                        None => Expr::compound(Form::Curried, vec![expr, right]),
                    }
                }
                Class::MonadicOperator | Class::Hybrid => {
                    match exprs
                        .pop_if(|left| expr.class == Class::MonadicOperator || left.class != Class::Array)
                    {
                        Some(left) => derived(expr, left, None)?,
                        None => expr,
                    }
                }
                _ => expr,
            },
        };
        exprs.push(expr);
    }
    Ok(exprs)
}

fn right_operand(operator: &Expr, pieces: &mut impl Iterator<Item = Piece>) -> Result<Expr> {
    match pieces.next() {
        Some(Piece::Expr(outer)) if matches!(outer.node, Node::Primitive("∘.")) => {
            let operand = right_operand(&outer, pieces)?;
            Ok(Expr::compound(Form::Derived, vec![outer, operand]))
        }
        Some(Piece::Expr(operand)) if !is_operator(&operand) => Ok(operand),
        _ => syntax("this operator lacks its right operand", operator.span),
    }
}

fn derived(operator: Expr, left: Expr, right: Option<Expr>) -> Result<Expr> {
    if is_operator(&left) {
        return syntax("this operator lacks an operand", left.span);
    }
    if matches!(operator.node, Node::Primitive(".")) && left.class == Class::Array {
        return refuse("namespaces are not supported", "use separate variables, or a strand", operator.span);
    }
    Ok(Expr::compound(Form::Derived, [operator, left].into_iter().chain(right).collect()))
}

fn with_axis(function: Option<Expr>, places: Vec<Option<Expr>>, span: Span) -> Result<Expr> {
    match (function, <[Option<Expr>; 1]>::try_from(places)) {
        (Some(function), Ok([Some(axis)])) if !is_operator(&function) => {
            let whole = function.span.to(span);
            Ok(Expr { span: whole, ..Expr::compound(Form::Axis, vec![function, axis]) })
        }
        (None, _) => refuse("array notation is not supported", "use a strand, ↑ or ⍴", span),
        _ => syntax("an axis is one array in brackets after a function", span),
    }
}
