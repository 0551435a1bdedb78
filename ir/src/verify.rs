//! Checks that a program is well formed:
//!
//! - every variable is defined once, before it is used, in the same block or one around it;
//! - operands and results have the types that their operation gives;
//! - extents, indices and counts are `i64` scalars, and conditions are boolean scalars;
//! - a combining operation has an identity;
//! - calls agree with their functions, and layouts with their parts.

use crate::{
    Atom, Collision, Elem, Entry, Error, Lambda, Layout, Op, Program, Result, Set, Space, Stmt, Type, Var,
    analysis::Calls,
};

/// The first fault, as an internal error at its statement.
pub fn verify(program: &Program) -> Result<()> {
    let exists = |id: crate::FunctionId| id.0 < program.functions.len();
    let stray = |op: &Op| matches!(op, Op::Call(callee, _) if !exists(*callee));
    let calls_exist = !program.functions.iter().any(|function| function.body.any(&mut |op| stray(op)));
    require(calls_exist && program.entries().all(|entry| exists(entry.function)), "no such function")?;
    let mut verifier = Verifier { program, in_scope: Set::default(), defined: Set::default() };
    for id in Calls::of(program).order {
        let function = program.function(id);
        let params: Vec<Type> = function.body.params.iter().map(|param| param.ty).collect();
        let results = verifier.block(&function.body, &params);
        results
            .and_then(|results| {
                require(results == function.returns, "the results are not of the declared types")
            })
            .map_err(|error| {
                Error { message: format!("in {}: {}", function.name, error.message), ..error }
                    .at(function.span)
            })?;
    }
    program.entries().try_for_each(|entry| verifier.entry(entry))
}

struct Verifier<'a> {
    program: &'a Program,
    in_scope: Set<Var>,
    defined: Set<Var>,
}

fn require(holds: bool, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::internal(fault)) }
}

fn types(atoms: &[Atom]) -> Vec<Type> {
    atoms.iter().map(|atom| atom.ty()).collect()
}

fn all_i64(atoms: &[Atom], what: &str) -> Result<()> {
    require(atoms.iter().all(|atom| atom.ty() == Type::I64), &format!("{what} must be i64 scalars"))
}

impl Verifier<'_> {
    fn entry(&self, entry: &Entry) -> Result<()> {
        let function = self.program.function(entry.function);
        let inputs: usize = entry.inputs.iter().map(|input| input.layout.part_count()).sum();
        let outputs: usize = entry.outputs.iter().map(Layout::part_count).sum();
        let fits = inputs == function.body.params.len() && outputs == function.returns.len();
        require(fits, &format!("the entry {} does not fit its function", entry.name))
    }

    fn define(&mut self, vars: &[Var]) -> Result<()> {
        vars.iter().try_for_each(|&var| {
            self.in_scope.insert(var);
            require(self.defined.insert(var), "a variable is defined twice")
        })
    }

    fn visible(&self, atom: Atom) -> bool {
        atom.as_var().is_none_or(|var| self.in_scope.contains(&var))
    }

    /// The types of the results.
    fn block(&mut self, block: &Lambda, params: &[Type]) -> Result<Vec<Type>> {
        require(
            block.params.iter().map(|param| param.ty).eq(params.iter().copied()),
            "a block has the wrong parameters",
        )?;
        self.define(&block.params)?;
        for stmt in &block.stmts {
            self.statement(stmt).map_err(|error| error.at(stmt.span))?;
        }
        require(block.results.iter().all(|&result| self.visible(result)), "a result is not in scope")?;
        for var in block.params.iter().chain(block.stmts.iter().flat_map(|stmt| &stmt.outs)) {
            self.in_scope.remove(var);
        }
        Ok(types(&block.results))
    }

    fn statement(&mut self, stmt: &Stmt) -> Result<()> {
        let mut visible = true;
        stmt.op.each_operand(&mut |atom| visible &= self.visible(atom));
        require(visible, "an operand is not in scope")?;
        let results = self.results(&stmt.op)?;
        require(
            stmt.outs.iter().map(|out| out.ty).eq(results),
            "a statement's results have the wrong types",
        )?;
        self.define(&stmt.outs)
    }

    fn space(&mut self, space: &Space) -> Result<Vec<Type>> {
        all_i64(&space.extents, "extents")?;
        self.block(&space.body, &types(&space.extents))
    }

    fn scalars(&mut self, space: &Space) -> Result<Vec<Type>> {
        let results = self.space(space)?;
        require(results.iter().all(|ty| ty.is_scalar()), "the body must give scalars")?;
        Ok(results)
    }

    fn results(&mut self, op: &Op) -> Result<Vec<Type>> {
        Ok(match op {
            Op::Scalar(op, args) => {
                let elems: Vec<Elem> = args.iter().map(|arg| arg.elem()).collect();
                let fits = op.accepts(&elems) && args.iter().all(|arg| arg.rank() == 0);
                require(fits, &format!("{} does not take these operands", op.name()))?;
                vec![Type::scalar(op.result(elems[elems.len() - 1]))]
            }
            Op::Extent(array, axis) => {
                require(*axis < array.ty.rank(), "no such axis")?;
                vec![Type::I64]
            }
            Op::Index(array, indices) => {
                all_i64(indices, "indices")?;
                require(
                    !indices.is_empty() && indices.len() == array.ty.rank(),
                    "each axis needs one index",
                )?;
                vec![Type::scalar(array.ty.elem)]
            }
            Op::Array { elem, shape, items } => {
                let size = shape.iter().try_fold(1usize, |size, &extent| size.checked_mul(extent));
                require(!shape.is_empty() && size == Some(items.len()), "the items do not fill the shape")?;
                require(
                    items.iter().all(|item| item.ty() == Type::scalar(*elem)),
                    "an item has the wrong type",
                )?;
                vec![Type::new(*elem, shape.len())]
            }
            Op::Map { space, cells } => {
                cells.iter().try_for_each(|cell| all_i64(cell, "extents"))?;
                let results = self.space(space)?;
                require(!space.extents.is_empty(), "a map needs an axis")?;
                require(
                    results.iter().map(|ty| ty.rank()).eq(cells.iter().map(Vec::len)),
                    "a cell has the wrong rank",
                )?;
                results.iter().map(|ty| Type::new(ty.elem, space.extents.len() + ty.rank())).collect()
            }
            Op::Reduce { space, ops } => {
                let results = self.scalars(space)?;
                require(
                    !space.extents.is_empty() && ops.len() == results.len(),
                    "a reduction needs an axis, and an operation for each result",
                )?;
                require(
                    ops.iter().zip(&results).all(|(op, ty)| op.identity(ty.elem).is_some()),
                    "this operation cannot reduce",
                )?;
                results
            }
            Op::Scan { space, op } => match self.scalars(space)?[..] {
                [ty] if space.extents.len() == 1 && op.identity(ty.elem).is_some() => {
                    vec![Type::new(ty.elem, 1)]
                }
                _ => {
                    return Err(Error::internal(
                        "a scan needs one axis, one result and an operation that can reduce",
                    ));
                }
            },
            Op::Filter { space } => match self.scalars(space)?[..] {
                [Type::BOOL, ref items @ ..] if space.extents.len() == 1 && !items.is_empty() => {
                    items.iter().map(|ty| Type::new(ty.elem, 1)).collect()
                }
                _ => return Err(Error::internal("a filter needs one axis, a boolean and items")),
            },
            Op::Scatter { into, space, collision } => {
                let wanted =
                    [vec![Type::BOOL], vec![Type::I64; into.ty.rank()], vec![Type::scalar(into.ty.elem)]]
                        .concat();
                require(
                    self.space(space)? == wanted && !into.ty.is_scalar(),
                    "a scatter needs a boolean, indices and an element",
                )?;
                if let Collision::Combine(op) = collision {
                    require(op.identity(into.ty.elem).is_some(), "this operation cannot combine")?;
                }
                vec![into.ty]
            }
            Op::Sort { keys, .. } => {
                require(matches!(keys.ty.rank(), 1 | 2), "sort takes a vector or a matrix")?;
                vec![Type::new(Elem::I64, 1)]
            }
            Op::Search { sorted, value, .. } => {
                require(
                    value.rank() == 0 && sorted.ty == Type::new(value.elem(), 1),
                    "search takes a vector and an element",
                )?;
                vec![Type::I64]
            }
            Op::If { cond, then, otherwise } => {
                require(cond.ty() == Type::BOOL, "a condition must be a boolean")?;
                let results = self.block(then, &[])?;
                require(self.block(otherwise, &[])? == results, "the branches give different types")?;
                results
            }
            Op::For { count, init, body } => {
                all_i64(&[*count], "counts")?;
                let next = self.block(body, &[vec![Type::I64], types(init)].concat())?;
                require(next == types(init), "a loop changes the type of its state")?;
                next
            }
            Op::While { init, cond, body } => {
                require(self.block(cond, &types(init))? == [Type::BOOL], "a condition must be a boolean")?;
                let next = self.block(body, &types(init))?;
                require(next == types(init), "a loop changes the type of its state")?;
                next
            }
            Op::Call(callee, args) => {
                let callee = self.program.function(*callee);
                require(
                    callee.body.params.iter().map(|param| param.ty).eq(types(args)),
                    "a call has the wrong arguments",
                )?;
                callee.returns.clone()
            }
            Op::Check { cond, failure } => {
                require(cond.ty() == Type::BOOL, "a condition must be a boolean")?;
                all_i64(&failure.values, "the values in a message")?;
                require(
                    failure.message.matches("{}").count() == failure.values.len(),
                    "each value needs one {} in the message",
                )?;
                Vec::new()
            }
            Op::Print { layout, parts } => {
                require(layout.part_count() == parts.len(), "a layout does not fit its parts")?;
                Vec::new()
            }
        })
    }
}
