//! Assignment: to names and strands of them, and to the parts of a variable.

use std::rc::Rc;

use rosetta_ir::{Atom, ErrorKind, Result, ScalarOp};

use super::item::{Body, Definition, Item};
use super::scope::{FrameId, GLOBAL};
use super::tree::{Class, Expr, Form, Name, Node};
use super::{Lowerer, fail, refuse};
use crate::arrays::{Selection, Val, modify, with_rank};

impl Lowerer {
    pub(super) fn assign(
        &mut self,
        frame: FrameId,
        target: &Expr,
        modifier: Option<&Expr>,
        item: &Item,
    ) -> Result<()> {
        let modifier = modifier.map(|function| self.eval(frame, function)).transpose()?;
        match (&target.node, item) {
            (_, Item::Array(value)) => self.assign_array(frame, target, modifier.as_ref(), value),
            (Node::Name(name), _) if &**name == "⎕" => {
                refuse("a function cannot be displayed", "give it an argument", target.span)
            }
            (Node::Name(name), function) => {
                let function = self.named(frame, name, target, function);
                self.define(frame, name, function);
                Ok(())
            }
            _ => fail(ErrorKind::Syntax, "a function can be assigned only to a name", target.span),
        }
    }

    /// The function as one that has this name, unless it is a primitive or has a name already.
    pub(super) fn named(&mut self, frame: FrameId, name: &Name, written: &Expr, function: &Item) -> Item {
        let (body, home, span) = match function {
            Item::Defined(dfn) if dfn.name.is_none() => (dfn.body.clone(), dfn.frame, dfn.span),
            Item::Compound(..) if function.class() == Class::Function && &**name != "⍺" => {
                let slot = Name::from(format!("{name} {}", written.span.start));
                self.define(frame, &slot, function.clone());
                (Body::Tacit(slot), frame, written.span)
            }
            _ => return function.clone(),
        };
        Item::Defined(Rc::new(Definition { body, frame: home, name: Some(name.clone()), span }))
    }

    fn assign_array(
        &mut self,
        frame: FrameId,
        target: &Expr,
        modifier: Option<&Item>,
        value: &Val,
    ) -> Result<()> {
        match (&target.bare().node, modifier) {
            (Node::Name(name), None) if &**name == "⎕" => {
                if self.muted && frame == GLOBAL {
                    Ok(())
                } else {
                    self.display(value)
                }
            }
            (Node::Name(name), None) if name.starts_with(['⍵', '∇']) || &**name == "⍺⍺" => {
                fail(ErrorKind::Syntax, format!("{name} cannot be assigned"), target.span)
            }
            (Node::Name(name), None) => {
                self.define(frame, name, Item::Array(value.clone()));
                Ok(())
            }
            (Node::Primitive(name), None) => self.set_system(name, value),
            (Node::Name(_) | Node::Primitive(_), Some(function)) => {
                let old = self.array(frame, target)?;
                let new = self.apply(function, Some(&old), value)?;
                self.store(frame, target, new)
            }
            (Node::Strand(targets), _) => {
                let items = self.distributed(value, targets.len())?;
                targets
                    .iter()
                    .zip(&items)
                    .try_for_each(|(target, item)| self.assign_array(frame, target, modifier, item))
            }
            (Node::Index(variable, places), _) if matches!(variable.bare().node, Node::Name(_)) => {
                let indices = self.indices(frame, places)?;
                let old = self.array(frame, variable)?;
                let new = with_rank(self, &old, &mut |this, old| {
                    let all = vec![None; old.rank()];
                    let selection =
                        this.a.selection(old, if matches!(indices[..], [None]) { &all } else { &indices })?;
                    this.replaced(old, &selection, modifier, value)
                })?;
                self.store(frame, variable, new)
            }
            _ => self.assign_selected(frame, target.bare(), modifier, value),
        }
    }

    fn store(&mut self, frame: FrameId, variable: &Expr, value: Val) -> Result<()> {
        match &variable.bare().node {
            Node::Name(name) => self.update(frame, name, Item::Array(value)),
            _ => self.assign_array(frame, variable, None, &value),
        }
    }

    /// One item for each of `count` names. A single item goes to them all.
    fn distributed(&mut self, value: &Val, count: usize) -> Result<Vec<Val>> {
        const NOT_A_VECTOR: &str = "only a scalar or a vector can be shared among names";
        if value.rank() > 1 {
            return fail(ErrorKind::Rank, NOT_A_VECTOR, self.a.b.span);
        }
        if value.is_any_rank() {
            let shape = self.a.shape_vector(value);
            let low = self.a.b.binary(ScalarOp::Le, self.a.b.shape(shape)[0], Atom::int(1));
            self.a.require(low, ErrorKind::Rank, NOT_A_VECTOR, &[])?;
        }
        let vector = self.a.ravel(value)?;
        let (length, wanted) = (self.a.tally(&vector), Atom::int(count as i64));
        let [equal, single] =
            [wanted, Atom::int(1)].map(|allowed| self.a.b.binary(ScalarOp::Eq, length, allowed));
        let fits = self.a.b.binary(ScalarOp::Or, equal, single);
        self.a.require(fits, ErrorKind::Length, "there are {} items for {} names", &[length, wanted])?;
        let source = if value.rank() == 0 { value } else { &vector };
        let items = (0..count).map(|place| {
            let index = self.a.b.binary(ScalarOp::Stretch, Atom::int(place as i64), length);
            self.a.item(source, &[index][..source.rank()])
        });
        items.collect()
    }

    fn replaced(
        &mut self,
        old: &Val,
        selection: &Selection,
        modifier: Option<&Item>,
        value: &Val,
    ) -> Result<Val> {
        match modifier {
            Some(function) => {
                let mut folder = self.folder(function);
                modify(self, &mut folder, old, selection, value)
            }
            None => self.a.assign(old, selection, value),
        }
    }

    /// Finds which items the expression selects by evaluating it on the variable's item numbers.
    fn assign_selected(
        &mut self,
        frame: FrameId,
        target: &Expr,
        modifier: Option<&Item>,
        value: &Val,
    ) -> Result<()> {
        let variable = selected_variable(target)?;
        let old = self.array(frame, variable)?;
        let discloses = match &target.node {
            Node::Apply { function, .. } => matches!(function.node, Node::Primitive("⊃")),
            _ => false,
        };
        let inside = reaches_inside(target, discloses);
        let value = &if discloses { self.a.enclose(value)? } else { value.clone() };
        let new = with_rank(self, &old, &mut |this, old| {
            let old =
                &if inside { this.a.regular(old).and_then(|old| this.a.plain(&old))? } else { old.clone() };
            let whole = old.leaves().filter(|_| inside);
            if inside && whole.is_none() && !old.is_flat() {
                return refuse(
                    "assignment inside unlike items is not supported",
                    "assign to the items",
                    target.span,
                );
            }
            let nested =
                |leaves: Val| if whole.is_some() { old.with_leaves(old.rank(), leaves) } else { leaves };
            let base = whole.as_ref().unwrap_or(old);
            let numbered = nested(this.a.numbered(base));
            let numbers = this.selected(frame, target, &numbered)?;
            let (numbers, value) = match (inside, discloses) {
                (true, true) => {
                    this.a.enclose(&numbers).and_then(|item| this.a.paired_leaves(&item, value))?
                }
                (true, false) if !numbers.is_flat() => this.a.paired_leaves(&numbers, value)?,
                _ => (numbers, value.clone()),
            };
            let (selection, items) = (this.a.numbered_selection(&numbers)?, this.a.ravel(base)?);
            let items = this.replaced(&items, &selection, modifier, &value)?;
            this.a.unravel(&this.a.shape(base), &items).map(nested)
        })?;
        self.store(frame, variable, new)
    }

    fn selected(&mut self, frame: FrameId, target: &Expr, numbered: &Val) -> Result<Val> {
        match &target.bare().node {
            Node::Apply { function, .. } if self.a.settings.migration_level == 0 && is_epsilon(function) => {
                fail(ErrorKind::Syntax, "the type of an array cannot be assigned to", function.span)
            }
            Node::Apply { function, left, right } => {
                let right = self.selected(frame, right, numbered)?;
                self.apply_written(frame, function, left.as_deref(), &right)
            }
            Node::Index(array, places) => {
                let (array, indices) = (self.selected(frame, array, numbered)?, self.indices(frame, places)?);
                self.index(&array, &indices)
            }
            _ => Ok(numbered.clone()),
        }
    }
}

/// The variable at the heart of a selection, whose functions must only move items.
fn selected_variable(target: &Expr) -> Result<&Expr> {
    match &target.bare().node {
        Node::Name(_) => Ok(target.bare()),
        Node::Index(array, _) => selected_variable(array),
        Node::Apply { function, left, right } if selects(function, left.is_some()) => {
            selected_variable(right)
        }
        Node::Apply { function, .. }
            if function.class == Class::Function && !matches!(function.node, Node::Primitive(_)) =>
        {
            refuse(
                "selective assignment through this function is not supported",
                "use indexed assignment or @",
                function.span,
            )
        }
        _ => fail(ErrorKind::Syntax, "this cannot be assigned to", target.span),
    }
}

fn selects(function: &Expr, dyadic: bool) -> bool {
    match &function.bare().node {
        Node::Primitive("⌽" | "⊖" | "⍉" | "⊃" | "⊢" | "⌷") => true,
        Node::Primitive("," | "⍪" | "∊") => !dyadic,
        Node::Primitive("↑" | "↓" | "⍴" | "/" | "⌿" | "\\" | "⍀") => dyadic,
        Node::Compound(Form::Axis, parts) => selects(&parts[0], dyadic),
        Node::Compound(Form::Derived, parts) if is_each(function) => selects(&parts[1], dyadic),
        _ => false,
    }
}

/// Whether a function that selects is `∊`, at whatever depth `¨` applies it.
fn is_epsilon(function: &Expr) -> bool {
    match &function.bare().node {
        Node::Compound(_, parts) => parts.iter().any(is_epsilon),
        node => matches!(node, Node::Primitive("∊")),
    }
}

fn is_each(function: &Expr) -> bool {
    matches!(&function.bare().node, Node::Compound(Form::Derived, parts) if matches!(parts[0].node, Node::Primitive("¨")))
}

/// Whether a selection may go below the items. The outermost function may pick one.
fn reaches_inside(target: &Expr, may_pick: bool) -> bool {
    match &target.bare().node {
        Node::Index(array, _) => reaches_inside(array, false),
        Node::Apply { function, left, right } => {
            let is_path = left.as_ref().is_some_and(|left| matches!(left.bare().node, Node::Strand(_)));
            let deep = match function.node {
                Node::Primitive("⊃") => !may_pick || is_path,
                Node::Primitive("∊") => true,
                _ => is_each(function),
            };
            deep || reaches_inside(right, false)
        }
        _ => false,
    }
}
