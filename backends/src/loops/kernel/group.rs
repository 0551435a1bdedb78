//! What the work-items of a group share.
//!
//! They all run a group's statements in step, and compute its scalars alike. Its arrays are written only between
//! two barriers, each element by one work-item, so there are no races.

use rosetta_ir::analysis::Extent;
use rosetta_ir::{Memory, Result, ScalarOp, Var};
use serde::Serialize;

use crate::loops::Lowering;
use crate::loops::storage::{Array, Home, Region};
use crate::render::Code;
use crate::vars;

#[derive(Serialize)]
pub(super) struct LocalArray {
    name: String,
    #[serde(rename = "type")]
    ty: String,
    size: i64,
}

impl Lowering<'_> {
    pub(in crate::loops) fn is_in_group(&self) -> bool {
        self.kernel.as_ref().is_some_and(|state| state.in_group)
    }

    pub(in crate::loops) fn tells_group(&self) -> bool {
        self.kernel.as_ref().is_some_and(|state| state.tells_group)
    }

    pub(super) fn barrier(&mut self) -> Result<()> {
        let barrier = self.r.render("barrier", &[])?;
        if self.lines.last() != Some(&barrier) {
            self.lines.push(barrier);
        }
        Ok(())
    }

    /// Lets each work-item go its own way between two barriers, and write the group's arrays.
    pub(super) fn apart(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.barrier()?;
        self.reading_apart(write)?;
        self.barrier()
    }

    /// Lets each work-item go its own way, where none writes the group's arrays. That takes barriers only if one can
    /// fail, and then they all leave together.
    pub(super) fn reading_apart(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let start = self.lines.len();
        let own = Region { escape: self.namer.fresh("rejoin"), ..Region::default() };
        let outer = std::mem::replace(&mut self.region, own);
        (self.state().in_group, self.state().tells_group) = (false, true);
        write(self)?;
        (self.state().in_group, self.state().tells_group) = (true, false);
        let own = std::mem::replace(&mut self.region, outer);
        self.state().item_buffers.extend(own.buffers);
        if !own.escapes {
            return Ok(());
        }
        let inside = self.lines.split_off(start);
        self.barrier()?;
        self.lines.extend(inside);
        self.state().shares_failure = true;
        self.emit("label", vars![name = own.escape])?;
        self.barrier()?;
        let escape = self.escape();
        self.emit("leave_together", vars![escape])?;
        self.barrier()
    }

    pub(super) fn by_first_item(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let in_group = std::mem::take(&mut self.state().in_group);
        let then = self.captured(write)?;
        self.state().in_group = in_group;
        if self.state().group_size == 1 || then.is_empty() {
            self.lines.extend(Some(then).filter(|text| !text.is_empty()));
            return Ok(());
        }
        self.emit("branch", vars![cond = self.builtin("is_first_item")?, then, otherwise = ""])
    }

    /// Gives every work-item the combination of all their totals, by a tree in local memory.
    pub(super) fn combine_in_group(&mut self, totals: &[Var], ops: &[ScalarOp]) -> Result<()> {
        for (&total, &op) in totals.iter().zip(ops) {
            let (elem, size) = (total.ty.elem, self.state().group_size as i64);
            if !self.state().trees.contains_key(&elem) {
                let name = self.local_array("tree", total, size)?;
                self.state().trees.insert(elem, name);
            }
            let tree = self.state().trees[&elem].clone();
            let halves = ["own", "other"].map(Code::closed);
            let (combined, total) = (self.r.scalar(op, elem, &halves)?, self.scalar(total.into())?);
            let function = self.function("tree_function", "group_reduce", (op, elem), &combined)?;
            let type_name = self.r.type_name(elem)?;
            let text = self.r.render("tree", vars![tree, total, combined, type_name, function])?;
            // The function starts with a barrier of its own.
            if !self.r.words(&text).any(|word| word == function) {
                self.barrier()?;
            }
            self.lines.push(text);
        }
        Ok(())
    }

    fn local_array(&mut self, wanted: &str, var: Var, size: i64) -> Result<String> {
        let (name, ty) = (self.namer.fresh(wanted), self.r.type_name(var.ty.elem)?.into());
        self.state().locals.push(LocalArray { name: name.clone(), ty, size });
        Ok(name)
    }

    /// Where an array goes if its schedule says, or if it is a group's and small.
    pub(in crate::loops) fn scheduled_home(&mut self, var: Var, otherwise: &str) -> Result<Option<Array>> {
        let Some(state) = &self.kernel else { return Ok(None) };
        let is_shared = state.in_group && self.fixed_size(var).is_some();
        let Some(memory) = state.memory.get(&var).copied().or(is_shared.then_some(Memory::Local)) else {
            return Ok(None);
        };
        let constant = |extent: &Extent| if let Extent::Known(atom) = extent { atom.as_int() } else { None };
        let exact = self.shapes.shape(var).iter().filter_map(constant).fold(1, i64::saturating_mul);
        let size = self.fixed_size(var).unwrap_or(exact.max(1));
        let wanted = self.wanted_name(var, otherwise);
        let name = match memory {
            Memory::Global => return self.new_buffer(var, otherwise).map(Some),
            Memory::Local => self.local_array(&wanted, var, size)?,
            Memory::Private => {
                let name = self.local_name(&wanted);
                self.emit("fixed_array", vars![name, size, type_name = self.r.type_name(var.ty.elem)?])?;
                name
            }
        };
        let extents = self.new_extents(var, &name)?;
        let array = Array { name, elem: var.ty.elem, home: Home::Fixed, extents, prefix: Vec::new() };
        self.arrays.insert(var, array.clone());
        Ok(Some(array))
    }

    pub(in crate::loops) fn copy_together(&mut self, target: &str, source: &str, count: &Code) -> Result<()> {
        self.barrier()?;
        self.emit("copy_together", vars![target, source, count = count.at_least(Code::CLOSED)])?;
        self.barrier()
    }
}
