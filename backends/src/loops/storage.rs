//! Where arrays live, and how they move.

use rosetta_ir::analysis::Extent;
use rosetta_ir::{Atom, Elem, Result, ScalarOp, Set, Var};
use serde::Serialize;

use super::{Lowering, roles};
use crate::render::Code;
use crate::vars;

/// An array known to take at most this much needs no buffer.
const MAX_FIXED_BYTES: i64 = 4096;
const ITEMS_IN_A_ROW: usize = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Home {
    /// One of the function's or the thread's buffers, which can grow and be swapped.
    Buffer,
    /// A variable of fixed size.
    Fixed,
    /// A parameter, a constant or a part of another array: not ours to change once it is made.
    Borrowed,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Array {
    pub name: String,
    pub elem: Elem,
    pub home: Home,
    /// Those of the whole named array.
    pub extents: Vec<Code>,
    /// The leading indices, if this is one cell of the named array.
    pub prefix: Vec<Code>,
}

impl Array {
    pub fn cell(&self, indices: &[Code]) -> Array {
        Array { home: Home::Borrowed, prefix: [&self.prefix[..], indices].concat(), ..self.clone() }
    }
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct Buffer {
    pub name: String,
    #[serde(rename = "type")]
    pub ty: String,
    pub rank: usize,
    /// Whether it is first filled inside a loop, and so must be declared before that.
    pub in_loop: bool,
    /// Whether it may be swapped before it is first filled.
    pub starts_empty: bool,
    /// Whether the function releases it on its way, unless it leaves early.
    pub is_released: bool,
    #[serde(skip)]
    is_filled: bool,
}

/// A function's body, or the part of it that one thread runs.
#[derive(Debug, Default)]
pub(super) struct Region {
    pub buffers: Vec<Buffer>,
    /// The label to leave by after an error, and whether anything does.
    pub escape: String,
    pub escapes: bool,
}

/// The items of a literal, as lines of text.
pub(super) fn in_rows(items: &[Code]) -> Vec<String> {
    let texts: Vec<&str> = items.iter().map(|item| item.text.as_str()).collect();
    texts.chunks(ITEMS_IN_A_ROW).map(|row| row.join(", ")).collect()
}

impl Lowering<'_> {
    pub(super) fn escape(&mut self) -> String {
        self.region.escapes = true;
        self.region.escape.clone()
    }

    pub(super) fn extent(&mut self, array: &Array, axis: usize) -> Code {
        let extent = array.extents[array.prefix.len() + axis].clone();
        self.unread.remove(&extent.text);
        extent
    }

    pub(super) fn extents(&mut self, array: &Array) -> Vec<Code> {
        (0..array.extents.len() - array.prefix.len()).map(|axis| self.extent(array, axis)).collect()
    }

    /// The row-major position of the first element at or below `indices`.
    fn position(&mut self, array: &Array, indices: &[Code]) -> Result<Code> {
        let mut position = Code::closed("0");
        for (axis, extent) in array.extents.iter().enumerate() {
            if position.text != "0" {
                self.unread.remove(&extent.text);
                position = self.integer(ScalarOp::Mul, &position, extent)?;
            }
            if let Some(index) = indices.get(axis) {
                position = self.integer(ScalarOp::Add, &position, index)?;
            }
        }
        Ok(position)
    }

    fn located(&mut self, operator: &str, array: &Array, indices: &[Code]) -> Result<Code> {
        let indices = [&array.prefix[..], indices].concat();
        let position = self.position(array, &indices)?;
        let mut subscripts = vec![String::from(":"); array.extents.len()];
        for (subscript, index) in subscripts.iter_mut().zip(&indices) {
            *subscript = self.counted_from_origin(index)?.text;
        }
        if self.module.options.column_major {
            subscripts.reverse();
        }
        self.r.operator(
            operator,
            &[position],
            &[("array", &array.name), ("subscripts", &subscripts.join(", "))],
        )
    }

    pub(super) fn element(&mut self, array: &Array, indices: &[Code]) -> Result<Code> {
        self.located("element", array, indices)
    }

    /// The array as an argument.
    pub(super) fn whole(&mut self, array: &Array) -> Result<String> {
        if array.prefix.is_empty() {
            Ok(array.name.clone())
        } else {
            Ok(self.located("cell", array, &[])?.text)
        }
    }

    /// The extents of an array that is about to be made. Those found only at run time get variables.
    pub(super) fn new_extents(&mut self, var: Var, name: &str) -> Result<Vec<Code>> {
        let mut extents = Vec::new();
        for (axis, extent) in self.shapes.shape(var).to_vec().into_iter().enumerate() {
            extents.push(match extent {
                Extent::Known(atom) => self.scalar(atom)?,
                Extent::Of(other, axis) if other != var => {
                    let other = &self.arrays[&other];
                    other.extents[other.prefix.len() + axis].clone()
                }
                Extent::Of(..) => {
                    let first = self.first_values.get(&var).map(|first| self.arrays[first].clone());
                    let first = first.map_or(Code::closed("0"), |first| self.extent(&first, axis));
                    let variable =
                        self.declare(&self.extent_name(name, axis, var.ty.rank()), Elem::I64, Some(&first))?;
                    self.unread.insert(variable.text.clone());
                    self.variables.insert(variable.text.clone());
                    variable
                }
            });
        }
        Ok(extents)
    }

    /// The most that an extent can be, if that is known.
    pub(super) fn at_most(&self, extent: Atom) -> Option<i64> {
        extent.as_int().or_else(|| self.ceilings.get(&extent.as_var()?).copied())
    }

    /// The most elements that an array can have, if that is known and small.
    pub(super) fn fixed_size(&self, var: Var) -> Option<i64> {
        let size = self.shapes.shape(var).iter().try_fold(1i64, |size, extent| match extent {
            Extent::Known(atom) => size.checked_mul(self.at_most(*atom)?),
            Extent::Of(..) => None,
        });
        // A device can be given only buffers.
        let is_possible = self.r.has("fixed_array") && self.module.plan.is_none();
        size.filter(|size| (1..=MAX_FIXED_BYTES / var.ty.elem.bytes() as i64).contains(size) && is_possible)
    }

    pub(super) fn declare_buffer(&mut self, wanted: &str, elem: Elem, rank: usize) -> Result<String> {
        let (name, ty) = (self.lasting_name(wanted), self.r.type_name(elem)?.into());
        let in_loop = self.loop_depth > 0;
        self.region.buffers.push(Buffer {
            name: name.clone(),
            ty,
            rank,
            in_loop,
            starts_empty: false,
            is_released: false,
            is_filled: false,
        });
        Ok(name)
    }

    fn buffer(&mut self, array: &Array) -> Option<&mut Buffer> {
        self.region.buffers.iter_mut().rfind(|buffer| buffer.name == array.name)
    }

    /// Records that every way to the statements that follow has filled the array's buffer.
    pub(super) fn note_filled(&mut self, array: &Array) {
        self.buffer(array).into_iter().for_each(|buffer| buffer.is_filled = true);
    }

    pub(super) fn release(&mut self, name: &str) -> Result<()> {
        let buffer = self.region.buffers.iter_mut().rfind(|buffer| buffer.name == name);
        buffer.into_iter().for_each(|buffer| buffer.is_released = true);
        self.emit("release", vars![name])
    }

    /// An empty buffer for a copy of `array`.
    pub(super) fn buffer_like(&mut self, array: &Array) -> Result<Array> {
        let extents = self.extents(array);
        let name = self.declare_buffer("copy", array.elem, extents.len())?;
        Ok(Array { name, elem: array.elem, home: Home::Buffer, extents, prefix: Vec::new() })
    }

    /// An empty buffer for `var`.
    pub(super) fn new_buffer(&mut self, var: Var, otherwise: &str) -> Result<Array> {
        let wanted = self.wanted_name(var, otherwise);
        let name = self.declare_buffer(&wanted, var.ty.elem, var.ty.rank())?;
        self.variables.extend(self.handed_on.contains(&var).then(|| name.clone()));
        let extents = self.new_extents(var, &name)?;
        let array = Array { name, elem: var.ty.elem, home: Home::Buffer, extents, prefix: Vec::new() };
        self.arrays.insert(var, array.clone());
        Ok(array)
    }

    /// A fixed variable for `var` if it is small, and otherwise an empty buffer.
    pub(super) fn new_home(&mut self, var: Var, otherwise: &str) -> Result<Array> {
        if let Some(array) = self.scheduled_home(var, otherwise)? {
            return Ok(array);
        }
        let Some(size) = self.fixed_size(var) else { return self.new_buffer(var, otherwise) };
        let wanted = self.wanted_name(var, otherwise);
        let name = self.local_name(&wanted);
        let extents = self.new_extents(var, &name)?;
        self.emit("fixed_array", vars![name, size, extents, type_name = self.r.type_name(var.ty.elem)?])?;
        let array = Array { name, elem: var.ty.elem, home: Home::Fixed, extents, prefix: Vec::new() };
        self.arrays.insert(var, array.clone());
        Ok(array)
    }

    /// Room for the elements of `var`, whose extents are known.
    pub(super) fn allocate(&mut self, var: Var, otherwise: &str) -> Result<Array> {
        if let Some(destination) = self.destinations.remove(&var) {
            self.arrays.insert(var, destination.clone());
            return Ok(destination);
        }
        let array = self.new_home(var, otherwise)?;
        let extents = self.extents(&array);
        self.reserve(&array, &extents)?;
        Ok(array)
    }

    pub(super) fn reserve(&mut self, array: &Array, extents: &[Code]) -> Result<()> {
        if array.home != Home::Buffer {
            return Ok(());
        }
        let (escape, type_name) = (self.escape(), self.r.type_name(array.elem)?);
        self.emit(
            "reserve",
            vars![
                name = array.name,
                extents,
                type_name,
                escape,
                in_loop = self.loop_depth > 0,
                tells_group = self.tells_group()
            ],
        )
    }

    /// Copies the elements, first making room if `to` is a buffer.
    pub(super) fn copy(&mut self, to: &Array, from: &Array) -> Result<()> {
        if (&to.name, &to.prefix) == (&from.name, &from.prefix) {
            return Ok(());
        }
        let extents = self.extents(from);
        self.reserve(to, &extents)?;
        let (count, type_name) = (self.product(&extents)?, self.r.type_name(to.elem)?);
        let (target, source) = (self.whole(to)?, self.whole(from)?);
        if self.is_in_group() {
            return self.copy_together(&target, &source, &count);
        }
        let (count, is_whole) = (count.at_least(Code::CLOSED), to.prefix.is_empty());
        self.emit("copy", vars![target, source, count, type_name, is_whole])
    }

    /// Gives each of `targets` the elements of the matching value, as if all at once. Values in `owned` are not
    /// needed afterward, so their buffers are swapped in. Extents are the caller's to set.
    pub(super) fn transfer(&mut self, targets: &[Array], values: &[Var], owned: &Set<Var>) -> Result<()> {
        let mut sources: Vec<Array> = values.iter().map(|value| self.arrays[value].clone()).collect();
        let mut placed: Vec<&str> = Vec::new();
        self.variables.extend(targets.iter().map(|target| target.name.clone()));
        for (slot, target) in targets.iter().enumerate() {
            let name = sources[slot].name.clone();
            let swappable =
                [target.home, sources[slot].home] == [Home::Buffer; 2] && owned.contains(&values[slot]);
            if !swappable || placed.contains(&name.as_str()) {
                continue;
            }
            placed.push(&target.name);
            if name != target.name {
                self.buffer(target).into_iter().for_each(|buffer| buffer.starts_empty |= !buffer.is_filled);
                let type_name = self.r.type_name(target.elem)?;
                self.emit("swap", vars![left = target.name, right = name, type_name])?;
            }
            for source in &mut sources {
                if source.name == name {
                    source.name.clone_from(&target.name);
                } else if source.name == target.name {
                    source.name.clone_from(&name);
                }
            }
        }
        targets.iter().zip(&sources).try_for_each(|(target, source)| self.copy(target, source))
    }

    pub(super) fn literal(&mut self, out: Var, shape: &[usize], items: &[Atom]) -> Result<()> {
        let wanted = self.wanted_name(out, "items");
        let name = self.local_name(&wanted);
        let constant = items.iter().all(|item| item.as_const().is_some());
        let items = self.all_scalars(items)?;
        let rows = in_rows(&items);
        self.emit(
            "literal_array",
            vars![name, shape, items, rows, constant, type_name = self.r.type_name(out.ty.elem)?],
        )?;
        let extents = self.new_extents(out, &name)?;
        self.arrays.insert(
            out,
            Array { name, elem: out.ty.elem, home: Home::Borrowed, extents, prefix: Vec::new() },
        );
        Ok(())
    }

    pub(super) fn extent_name(&self, array: &str, axis: usize, rank: usize) -> String {
        roles::extent_name(array, axis, rank, self.module.options.column_major)
    }
}
