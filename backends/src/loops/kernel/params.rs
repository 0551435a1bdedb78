//! The parameters of a kernel.

use std::collections::hash_map::Entry;

use rosetta_ir::analysis::{Extent, Shapes};
use rosetta_ir::{Atom, Elem, Map, Op, Result, Stmt, Var};
use serde::Serialize;

use crate::device::Argument;
use crate::device::joins::Join;
use crate::loops::Lowering;
use crate::loops::storage::{Array, Home};
use crate::render::Code;

#[derive(Serialize)]
pub(super) struct Param {
    #[serde(skip)]
    pub argument: Argument,
    pub name: String,
    #[serde(rename = "type")]
    ty: String,
    pub is_array: bool,
    pub is_output: bool,
}

impl Lowering<'_> {
    fn param(&mut self, argument: Argument, wanted: &str, elem: Elem) -> Result<Param> {
        let is_output = matches!(argument, Argument::Output(_));
        let is_array = is_output || matches!(argument, Argument::Array(_));
        Ok(Param {
            argument,
            name: self.namer.fresh(wanted),
            ty: self.r.type_name(elem)?.into(),
            is_array,
            is_output,
        })
    }

    /// Parameters for the values from outside. Extents that the host knows to be equal share one.
    pub(super) fn inputs(&mut self, free: &[Var], shapes: &Shapes) -> Result<Vec<Param>> {
        let (mut params, mut extents) = (Vec::new(), Map::<Extent, Code>::default());
        for &var in free.iter().filter(|var| var.ty.is_scalar()) {
            let wanted = self.wanted_name(var, if var.ty.elem == Elem::I64 { "n" } else { "x" });
            let param = self.param(Argument::Scalar(var), &wanted, var.ty.elem)?;
            self.scalars.insert(var, Code::closed(&param.name));
            extents.insert(shapes.extent(var.into()), Code::closed(&param.name));
            params.push(param);
        }
        for &var in free.iter().filter(|var| !var.ty.is_scalar()) {
            let wanted = self.wanted_name(var, "items");
            let param = self.param(Argument::Array(var), &wanted, var.ty.elem)?;
            let mut array = borrowed(&param, var.ty.elem, Vec::new());
            params.push(param);
            for (axis, &extent) in shapes.shape(var).iter().enumerate() {
                if let Extent::Known(Atom::Const(value)) = extent {
                    extents.insert(extent, self.r.literal(value)?);
                } else if let Entry::Vacant(unnamed) = extents.entry(extent) {
                    let wanted = self.extent_name(&array.name, axis, var.ty.rank());
                    let param = self.param(Argument::Extent(var, axis), &wanted, Elem::I64)?;
                    unnamed.insert(Code::closed(&param.name));
                    params.push(param);
                }
                array.extents.push(extents[&extent].clone());
            }
            self.arrays.insert(var, array);
        }
        Ok(params)
    }

    /// The arrays to write. One that a map reads too has a single parameter, which aliases no other.
    pub(super) fn outputs(
        &mut self,
        stmt: &Stmt,
        join: Option<&Join>,
        overwrites: &[Option<Var>],
        params: &mut Vec<Param>,
    ) -> Result<Vec<Array>> {
        let mut arrays = Vec::new();
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let needs_original =
                matches!(&stmt.op, Op::Scatter { into, space, .. } if space.body.uses(*into));
            if let Some(old) = overwrites[slot].filter(|_| !needs_original) {
                for param in params.iter_mut().filter(|param| param.argument == Argument::Array(old)) {
                    (param.argument, param.is_output) = (Argument::Output(slot), true);
                }
                arrays.push(self.arrays[&old].clone());
                continue;
            }
            let named = self.wanted_name(join.map_or(out, |join| join.join.outs[slot]), "result");
            let (wanted, extents) = match (&stmt.op, join) {
                (_, Some(join)) => (named, self.all_scalars(join.extents)?),
                (Op::Map { space, cells }, _) => {
                    (named, self.all_scalars(&[&space.extents[..], &cells[slot]].concat())?)
                }
                (Op::Scatter { into, .. }, _) => (named, self.arrays[into].extents.clone()),
                _ => ("partials".into(), vec![self.builtin("group_count")?]),
            };
            let param = self.param(Argument::Output(slot), &wanted, out.ty.elem)?;
            arrays.push(borrowed(&param, out.ty.elem, extents));
            params.push(param);
        }
        Ok(arrays)
    }
}

fn borrowed(param: &Param, elem: Elem, extents: Vec<Code>) -> Array {
    Array { name: param.name.clone(), elem, home: Home::Borrowed, extents, prefix: Vec::new() }
}
