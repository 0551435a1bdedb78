//! Dfns that change a variable outside themselves, as `{total+←⍵}¨` does.
//!
//! Such a dfn is evaluated in place, and each guard, `⍣` and `¨` around the change carries the variable
//! along with its own result. Anywhere else the change is refused.

use rosetta_ir::{Result, Set, Span};

use super::Lowerer;
use super::item::{Body, Item};
use super::parse::{Dfn, Statement, Token, TokenKind, each_token, is_names};
use super::scope::FrameId;
use super::tree::{Class, Name};
use crate::arrays::{self, Val};

/// Variables, each in its frame.
pub(super) type Places = Vec<(FrameId, Name)>;

/// The names that these statements may change without having made them local.
pub(super) fn outer_changes(statements: &[Statement]) -> Vec<Name> {
    let (mut local, mut changed) = (Set::default(), Vec::new());
    for statement in statements {
        for tokens in statement.guard.iter().chain([&statement.tokens]) {
            note_changes(tokens, &mut local, &mut changed);
        }
    }
    changed.sort();
    changed.dedup();
    changed
}

fn note_changes(tokens: &[Token], local: &mut Set<Name>, changed: &mut Vec<Name>) {
    for (place, token) in tokens.iter().enumerate().rev() {
        let mut names = Vec::new();
        match &token.kind {
            TokenKind::Parens(inner) => note_changes(inner, local, changed),
            TokenKind::Brackets(places) => {
                places.iter().for_each(|inner| note_changes(inner, local, changed))
            }
            TokenKind::Dfn(dfn) => names.clone_from(&dfn.changes),
            TokenKind::Arrow => {
                let end = tokens[..place].iter().rposition(may_be_target).map_or(0, |last| last + 1);
                let strand = tokens[..end]
                    .iter()
                    .rev()
                    .take_while(|token| is_names(std::slice::from_ref(token)))
                    .count();
                if strand == 0 {
                    names.extend(selected_name(&tokens[..end]));
                }
                each_token(&tokens[end - strand..end], &mut |token| {
                    names.extend(selected_name(std::slice::from_ref(token)))
                });
                if strand > 0 && end == place {
                    local.extend(names.drain(..));
                }
            }
            _ => {}
        }
        changed.extend(
            names.into_iter().filter(|name| !local.contains(name) && !name.starts_with(['⍺', '⍵', '⎕'])),
        );
    }
}

fn may_be_target(token: &Token) -> bool {
    match &token.kind {
        TokenKind::Name(name) => !matches!(&**name, "⍺⍺" | "⍵⍵"),
        TokenKind::Primitive(name) => super::table::class(name) == Class::Array,
        kind => matches!(kind, TokenKind::Parens(_)),
    }
}

/// The rightmost name outside any square brackets.
fn selected_name(tokens: &[Token]) -> Option<Name> {
    match &tokens.iter().rfind(|token| !matches!(token.kind, TokenKind::Brackets(_)))?.kind {
        TokenKind::Name(name) => Some(name.clone()),
        TokenKind::Parens(inner) => selected_name(inner),
        _ => None,
    }
}

impl Lowerer {
    /// The variables that applying these functions may change.
    pub(super) fn changed_by(&mut self, functions: &[Item]) -> Places {
        let (mut places, mut visited) = (Vec::new(), Set::default());
        if self.has_effects {
            functions.iter().for_each(|function| self.collect_changes(function, &mut places, &mut visited));
        }
        places
    }

    /// The variables outside a running dfn that the rest of it may change.
    pub(super) fn changed_inside(&mut self, frame: FrameId, dfn: &Dfn) -> Places {
        let mut places = Vec::new();
        if self.has_effects {
            self.collect_dfn_changes(frame, dfn, &mut places, &mut Set::default());
        }
        places.retain(|place| place.0 != frame);
        places
    }

    fn collect_changes(&mut self, item: &Item, places: &mut Places, visited: &mut Set<(Span, FrameId)>) {
        match item {
            Item::Compound(_, parts) => {
                parts.iter().for_each(|part| self.collect_changes(part, places, visited))
            }
            Item::Defined(definition) if visited.insert((definition.span, definition.frame)) => {
                self.fuel = self.fuel.saturating_sub(1);
                match &definition.body {
                    Body::Dfn(dfn) => self.collect_dfn_changes(definition.frame, dfn, places, visited),
                    Body::Tacit(slot) => {
                        if let Some((_, binding)) = self.find(definition.frame, slot) {
                            self.collect_changes(&binding.item, places, visited);
                        }
                    }
                }
            }
            _ => {}
        }
    }

    fn collect_dfn_changes(
        &mut self,
        frame: FrameId,
        dfn: &Dfn,
        places: &mut Places,
        visited: &mut Set<(Span, FrameId)>,
    ) {
        for name in &dfn.changes {
            if let Some((home, binding)) = self.find(frame, name)
                && binding.item.class() == Class::Array
                && self.is_own(home)
                && !places.contains(&(home, name.clone()))
            {
                places.push((home, name.clone()));
            }
        }
        for name in dfn.statements.iter().flat_map(Statement::names) {
            if let Some((_, binding)) = self.find(frame, name) {
                self.collect_changes(&binding.item, places, visited);
            }
        }
    }

    /// A value together with the variables as they are now.
    pub(super) fn packed(&mut self, places: &Places, value: &Val) -> Result<Val> {
        if places.is_empty() {
            return Ok(value.clone());
        }
        let mut items = vec![value.clone()];
        for (frame, name) in places {
            items.extend(self.read(*frame, name)?.arrays());
        }
        Ok(Val::Tuple(items))
    }

    /// The value that was packed, with the variables set from the rest.
    pub(super) fn unpacked(&mut self, places: &Places, state: &Val) -> Result<Val> {
        let (Val::Tuple(items), false) = (state, places.is_empty()) else { return Ok(state.clone()) };
        for ((frame, name), value) in places.iter().zip(&items[1..]) {
            self.change(*frame, name, Item::Array(value.clone()))?;
        }
        Ok(items[0].clone())
    }

    /// Runs `work` in a block of its own, from a packed state, and packs its result.
    pub(super) fn carrying(
        &mut self,
        places: &Places,
        state: &Val,
        work: impl FnOnce(&mut Lowerer, &Val) -> Result<Val>,
    ) -> Result<Val> {
        let (Val::Tuple(items), false) = (state, places.is_empty()) else { return work(self, state) };
        let before: Vec<_> = places.iter().map(|(frame, name)| self.find(*frame, name)).collect();
        for ((frame, name), value) in places.iter().zip(&items[1..]) {
            self.define(*frame, name, Item::Array(value.clone()));
        }
        let result = work(self, &items[0]).and_then(|result| self.packed(places, &result));
        for ((_, name), (frame, binding)) in places.iter().zip(before.into_iter().flatten()) {
            self.frames.get(frame).variables.insert(name.clone(), binding);
        }
        result
    }

    /// `¨` as a loop in row-major order.
    pub(super) fn each_in_order(
        &mut self,
        places: &Places,
        f: &Item,
        left: Option<&Val>,
        right: &Val,
    ) -> Result<Val> {
        let pair = &mut |a: &mut arrays::Arrays, x: &Val, y: &Val| {
            Ok(Val::Tuple(vec![a.enclose(x)?, a.enclose(y)?]))
        };
        let arguments = match left {
            Some(left) => arrays::each_pair(&mut self.a, left, right, arrays::Gather::Items, pair)?,
            None => right.clone(),
        };
        let (items, none) = (self.a.ravel(&arguments)?, self.a.strand(Vec::new())?);
        let (count, first) = (self.a.tally(&items), self.packed(places, &none)?);
        let last = arrays::repeat(self, count, &first, &mut |this, step, state| {
            this.carrying(places, state, |this, results| {
                let item = this.a.item(&items, &[step])?;
                let result = match left {
                    Some(_) => {
                        let both = this.a.items(&item, 2)?;
                        let (x, y) = (this.a.first(&both[0])?, this.a.first(&both[1])?);
                        this.apply(f, Some(&x), &y)?
                    }
                    None => this.apply(f, None, &item)?,
                };
                this.a.with_next_item(results, count, step, &result)
            })
        })?;
        let (results, shape) = (self.unpacked(places, &last)?, self.a.shape_vector(&arguments));
        self.a.reshape_to(&shape.into(), &results)
    }
}
