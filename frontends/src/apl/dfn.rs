//! The body of a dfn: its statements and guards.

use rosetta_ir::{Atom, Const, ErrorKind, Result, ScalarOp};

use super::item::{Body, Definition, Item};
use super::parse::{Dfn, Statement, Token, TokenKind, each_token};
use super::scope::FrameId;
use super::table::{self, Action};
use super::tree::{Class, Form, Name};
use super::{Lowerer, fail};
use crate::arrays::{Dyadic, Folder, Known, Val, branch};

/// The definition that a function or a derived function calls, and its operands.
pub(super) fn definition_of(function: &Item) -> Option<(&Definition, &[Item])> {
    match function {
        Item::Defined(definition) => Some((definition, &[])),
        Item::Compound(Form::Derived, parts) => Some((definition_of(&parts[0])?.0, &parts[1..])),
        _ => None,
    }
}

impl Lowerer {
    /// Calls a function of the program's own. One with a name, or that calls itself, stays a function.
    pub(super) fn call(&mut self, function: &Item, left: Option<&Val>, right: &Val) -> Result<Val> {
        let Some((definition, _)) = definition_of(function) else {
            return fail(ErrorKind::Syntax, "a function is needed here", self.a.b.span);
        };
        // Otherwise the first call would be a function of its own, beside the one that loops.
        if let (None, Some(dfn)) = (left, definition.dfn().filter(|dfn| dfn.is_recursive))
            && let Some((re, im)) = literal_default(dfn)
        {
            let default = self.number(re, im);
            return self.call_specialised(function, definition, Some(&default), right);
        }
        if definition.dfn().is_some_and(|dfn| dfn.is_recursive) || self.inlined.contains(&definition.span) {
            return self.call_specialised(function, definition, left, right);
        }
        if definition.name.is_none() {
            return self.run_body(function, left, right);
        }
        if self.changed_by(std::slice::from_ref(function)).is_empty() {
            return self.call_specialised(function, definition, left, right);
        }
        self.inlined.push(definition.span);
        let result = self.run_body(function, left, right);
        self.inlined.pop();
        result
    }

    /// Evaluates a definition here. What it assigns to system variables lasts until it returns.
    pub(super) fn run_body(&mut self, function: &Item, left: Option<&Val>, right: &Val) -> Result<Val> {
        let Some((definition, operands)) = definition_of(function) else {
            return self.apply(function, left, right);
        };
        let dfn = match &definition.body {
            Body::Dfn(dfn) => dfn,
            Body::Tacit(slot) => {
                let tacit = self.read(definition.frame, slot)?;
                return self.apply(&tacit, left, right);
            }
        };
        let frame = self.new_frame(definition.frame);
        let arguments =
            [("⍺", left), ("⍵", Some(right))].map(|(name, value)| (name, value.cloned().map(Item::Array)));
        let operator = (!operands.is_empty()).then(|| Item::Defined(definition.clone().into()));
        let functions = [
            ("⍺⍺", operands.first()),
            ("⍵⍵", operands.get(1)),
            ("∇∇", operator.as_ref()),
            ("∇", Some(function).filter(|_| dfn.is_recursive)),
        ];
        for (name, item) in arguments.into_iter().chain(functions.map(|(name, item)| (name, item.cloned()))) {
            item.into_iter().for_each(|item| self.define_special(frame, &Name::from(name), item));
        }
        let result = self.with_system_restored(|this| this.run_statements(frame, dfn, &dfn.statements));
        self.frames.get(frame).variables = Default::default();
        result
    }

    fn run_statements(&mut self, frame: FrameId, dfn: &Dfn, statements: &[Statement]) -> Result<Val> {
        let mut last = None;
        for (place, statement) in statements.iter().enumerate() {
            let rest = &statements[place + 1..];
            if let Some(guard) = &statement.guard {
                let guard = self.bound(frame, guard, statement.span)?;
                let cond = self.array(frame, &guard)?;
                let cond = self.step(guard.span, |this| this.a.condition(&cond))?;
                if rest.is_empty() {
                    let message = "no guard holds, so the function gives no result";
                    self.step(guard.span, |this| this.a.require(cond, ErrorKind::Value, message, &[]))?;
                    return self.guarded(frame, statement);
                }
                return self.step(guard.span, |this| this.either(frame, dfn, cond, statement, rest));
            }
            if sets_default(statement) && self.find(frame, &"⍺".into()).is_some() {
                continue;
            }
            let expr = self.bound(frame, &statement.tokens, statement.span)?;
            last = Some((self.eval(frame, &expr)?, expr.span));
            if !expr.is_assignment() && !self.apltail {
                break;
            }
        }
        match last {
            Some((Item::Array(result), _)) => Ok(result),
            Some((_, span)) => fail(ErrorKind::Syntax, "a dfn must give an array, not a function", span),
            None => fail(ErrorKind::Value, "this dfn gives no result", dfn.span),
        }
    }

    /// The result of a guarded statement if `cond` holds, and otherwise of the rest.
    fn either(
        &mut self,
        frame: FrameId,
        dfn: &Dfn,
        cond: Atom,
        guarded: &Statement,
        rest: &[Statement],
    ) -> Result<Val> {
        let places = self.changed_inside(frame, dfn);
        let before = self.packed(&places, &Val::int(0))?;
        let mut all_shy = true;
        let after = branch(self, cond, &mut |this, holds| {
            let result = this.carrying(&places, &before, |this, _| {
                if holds { this.guarded(frame, guarded) } else { this.run_statements(frame, dfn, rest) }
            })?;
            all_shy &= this.shy;
            Ok(result)
        })?;
        self.shy = all_shy;
        self.unpacked(&places, &after)
    }

    /// The result after a guard. What it assigns is not seen by the statements that follow.
    fn guarded(&mut self, frame: FrameId, statement: &Statement) -> Result<Val> {
        let mut assigns = self.has_effects;
        each_token(&statement.tokens, &mut |token| assigns |= matches!(token.kind, TokenKind::Arrow));
        let before = assigns.then(|| self.frames.get(frame).variables.clone());
        let result = self.with_system_restored(|this| {
            let expr = this.bound(frame, &statement.tokens, statement.span)?;
            this.array(frame, &expr)
        });
        if let Some(before) = before {
            self.restore(frame, before);
        }
        result
    }

    /// The function as something to reduce with.
    pub(super) fn folder<'a>(&self, function: &'a Item) -> Folder<'a, Lowerer> {
        let (known, has_identity) = match function {
            Item::Defined(definition) => (definition.dfn().and_then(meaning_of_dfn), false),
            _ => (meaning(function), true),
        };
        match known {
            Some(Known::Scalar(op)) if !has_identity => Folder { has_identity, ..Folder::scalar(op) },
            _ => Folder {
                apply: Box::new(move |this, x, y| this.apply(function, Some(x), y)),
                known,
                has_identity,
            },
        }
    }
}

fn sets_default(statement: &Statement) -> bool {
    let mut kinds = statement.tokens.iter().map(|token| &token.kind);
    matches!((kinds.next(), kinds.next()), (Some(TokenKind::Name(name)), Some(TokenKind::Arrow)) if &**name == "⍺")
}

/// The number that a dfn's first statement gives to a missing `⍺`.
fn literal_default(dfn: &Dfn) -> Option<(Const, Option<f64>)> {
    let first = dfn.statements.first().filter(|first| first.guard.is_none() && sets_default(first))?;
    let [_, _, Token { kind: TokenKind::Number(re, im), .. }] = first.tokens[..] else { return None };
    Some((re, im)).filter(|_| dfn.statements.len() > 1)
}

fn meaning(function: &Item) -> Option<Known> {
    match function {
        Item::Primitive(glyph, _) => meaning_of_glyph(glyph),
        Item::Compound(Form::Derived, parts) if matches!(parts[0], Item::Primitive("⍨", _)) => {
            swapped(meaning(&parts[1])?)
        }
        _ => None,
    }
}

fn meaning_of_glyph(glyph: &str) -> Option<Known> {
    match (glyph, table::function(glyph, true).ok()?.action) {
        (_, Action::Scalars(op)) => Some(Known::Scalar(op)),
        ("⊣", _) => Some(Known::Left),
        ("⊢", _) => Some(Known::Right),
        ("," | "⍪", _) => Some(Known::Catenate),
        _ => None,
    }
}

fn swapped(known: Known) -> Option<Known> {
    use ScalarOp::*;
    match known {
        Known::Scalar(op) if op.is_commutative() => Some(known),
        Known::Scalar(Dyadic::Compare(op)) => {
            let pairs = [(Lt, Gt), (Gt, Lt), (Le, Ge), (Ge, Le)];
            pairs.iter().find(|pair| pair.0 == op).map(|pair| Known::Scalar(Dyadic::Compare(pair.1)))
        }
        Known::Left => Some(Known::Right),
        Known::Right => Some(Known::Left),
        _ => None,
    }
}

/// What a dfn does, if it only applies a primitive to its two arguments.
fn meaning_of_dfn(dfn: &Dfn) -> Option<Known> {
    let ([Statement { guard: None, tokens, .. }], Class::Function) = (&dfn.statements[..], dfn.class) else {
        return None;
    };
    let kinds: Vec<&TokenKind> = tokens.iter().map(|token| &token.kind).collect();
    let [TokenKind::Name(left), TokenKind::Primitive(glyph), TokenKind::Name(right)] = kinds[..] else {
        return None;
    };
    match (&**left, &**right) {
        ("⍺", "⍵") => meaning_of_glyph(glyph),
        ("⍵", "⍺") => swapped(meaning_of_glyph(glyph)?),
        _ => None,
    }
}
