//! Functions and calls.

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Atom, Entry, FunctionId, Lambda, Map, Op, Program, Result, Set, Stmt, Var};
use serde::Serialize;

use super::block::Operand;
use super::control::owned_by;
use super::storage::{Array, Home, Region};
use super::{Lowering, Module};
use crate::render::{Code, Namer, Renderer, SourceComments};
use crate::{Product, vars};

pub(super) struct Signature {
    name: String,
    /// Whether it is called in an expression: it gives one scalar, and has no error to hand back.
    pub gives_value: bool,
    /// Whether it checks or allocates, here or in what it calls.
    can_fail: bool,
}

/// A function as templates see it.
#[derive(Debug, Serialize)]
pub(super) struct Function {
    #[serde(skip)]
    pub id: FunctionId,
    name: String,
    /// What the source calls it, if it is an entry.
    entry: String,
    exported: bool,
    recursive: bool,
    gives_value: bool,
    can_fail: bool,
    params: Vec<Operand>,
    results: Vec<Operand>,
    text: String,
}

pub(super) fn signatures(
    r: &Renderer,
    program: &Program,
    calls: &Calls,
    namer: &mut Namer,
) -> Map<FunctionId, Signature> {
    let mut names: Map<FunctionId, String> = Map::default();
    for entry in &program.exports {
        names.entry(entry.function).or_insert_with(|| namer.fresh(&entry.name));
    }
    if let Some(entry) = &program.main {
        names.entry(entry.function).or_insert_with(|| namer.fresh("program"));
    }
    let mut signatures: Map<FunctionId, Signature> = Map::default();
    for &id in &calls.order {
        let function = program.function(id);
        let mut can_fail = calls.is_recursive(id) || function.returns.iter().any(|ty| !ty.is_scalar());
        function.body.each_stmt(&mut |stmt| {
            can_fail |= stmt.outs.iter().any(|out| !out.ty.is_scalar())
                || matches!(stmt.op, Op::Check { .. })
                || matches!(stmt.op, Op::Call(callee, _) if signatures.get(&callee).is_none_or(|callee| callee.can_fail));
        });
        let hands_back_errors = can_fail && r.settings.product == Product::Library;
        let gives_value = matches!(function.returns[..], [ty] if ty.is_scalar()) && !hands_back_errors;
        let name = names.remove(&id).unwrap_or_else(|| namer.fresh(&function.name));
        signatures.insert(id, Signature { name, gives_value, can_fail });
    }
    signatures
}

pub(super) fn write<'a>(
    module: &'a Module<'a>,
    id: FunctionId,
    namer: Namer,
    comments: &'a mut SourceComments,
) -> Result<Function> {
    let (r, function, signature) = (module.r, module.program.function(id), &module.signatures[&id]);
    let mut lowering = Lowering::new(module, &function.body, namer, comments);
    let entry = module.program.entries().find(|entry| entry.function == id);
    let params = lowering.params(&function.body, entry)?;
    let results = lowering.result_names(&function.body)?;
    let mut value = String::new();
    let body = lowering.captured(|this| {
        if module.plan.is_some() && module.is_exported(id) && r.has("adopt") {
            this.adopt_params(&function.body)?;
        }
        this.top_level(&function.body)?;
        if module.plan.is_some() && entry.is_some() {
            this.fetch(&function.body.results, false)?;
        }
        value = this.give_results(&function.body, &results, signature.gives_value)?;
        Ok(())
    })?;
    let words: Set<&str> = [&body, &value].into_iter().flat_map(|text| r.words(text)).collect();
    let names = params.iter().flat_map(|param| [&param.value].into_iter().chain(&param.extents));
    let unused: Vec<&String> = names.filter(|name| !words.contains(name.as_str())).collect();
    let Region { buffers, escape, escapes } = lowering.region;
    let mut written = Function {
        id,
        name: signature.name.clone(),
        entry: entry.map(|entry| r.string(&entry.name)).unwrap_or_default(),
        exported: module.is_exported(id),
        recursive: module.calls.is_recursive(id),
        gives_value: signature.gives_value,
        can_fail: signature.can_fail,
        params: params.clone(),
        results,
        text: String::new(),
    };
    let label = if escapes || written.recursive { escape } else { String::new() };
    written.text = r.render(
        "function",
        vars![function = written, inner = body, value, buffers, unused, label, limits = lowering.limits],
    )?;
    Ok(written)
}

impl Module<'_> {
    pub(super) fn is_exported(&self, id: FunctionId) -> bool {
        self.program.exports.iter().any(|entry| entry.function == id)
    }
}

/// The arrays whose buffers a loop, a branch or a scatter may take over.
pub(super) fn handed_on(body: &Lambda) -> Set<Var> {
    let mut arrays = Set::default();
    body.each_stmt(&mut |stmt| {
        if matches!(stmt.op, Op::If { .. } | Op::For { .. } | Op::While { .. } | Op::Scatter { .. }) {
            stmt.op.each_operand(&mut |operand| arrays.extend(operand.as_var()));
            arrays.extend(
                stmt.op.lambdas().flat_map(|block| &block.results).filter_map(|result| result.as_var()),
            );
        }
    });
    arrays
}

impl Lowering<'_> {
    fn params(&mut self, body: &Lambda, entry: Option<&Entry>) -> Result<Vec<Operand>> {
        let inputs = entry.iter().flat_map(|entry| &entry.inputs);
        let mut inputs = inputs.flat_map(|input| std::iter::repeat_n(input, input.layout.part_count()));
        for &param in &body.params {
            let input = inputs.next();
            let wanted = input.map_or_else(|| self.wanted_name(param, "x"), |input| input.name.clone());
            let (name, rank) = (self.namer.fresh(&wanted), param.ty.rank());
            if rank == 0 {
                self.scalars.insert(param, Code::closed(name));
                continue;
            }
            let extents = self.extent_names(&name, rank).into_iter().map(Code::closed).collect();
            self.arrays.insert(
                param,
                Array { name, elem: param.ty.elem, home: Home::Borrowed, extents, prefix: Vec::new() },
            );
        }
        body.params.iter().map(|&param| self.operand(param.into())).collect()
    }

    fn extent_names(&mut self, array: &str, rank: usize) -> Vec<String> {
        (0..rank).map(|axis| self.namer.fresh(&self.extent_name(array, axis, rank))).collect()
    }

    /// The names under which results are handed back.
    fn result_names(&mut self, body: &Lambda) -> Result<Vec<Operand>> {
        let results = body.results.iter().map(|result| {
            let (value, rank) = (self.namer.fresh("out"), result.rank());
            let extents = self.extent_names(&value, rank);
            Ok(Operand {
                value,
                elem: result.elem().name(),
                ty: self.r.type_name(result.elem())?.into(),
                rank,
                extents,
            })
        });
        results.collect()
    }

    /// Writes a function's statements, freeing each buffer before the next is filled if it is no longer needed.
    fn top_level(&mut self, body: &Lambda) -> Result<()> {
        let allocates = |stmt: &Stmt| stmt.outs.iter().any(|out| !out.ty.is_scalar());
        let last_allocation = body.stmts.iter().rposition(allocates).unwrap_or(0);
        let (mut live, mut held, mut seen) =
            (Set::<Var>::default(), Vec::<String>::new(), self.region.buffers.len());
        let (stmts, mut done): (Vec<&Stmt>, usize) = (body.stmts.iter().collect(), 0);
        while done < stmts.len() {
            let written = &stmts[done..][..self.leading_statements(&stmts[done..])?];
            done += written.len();
            for stmt in written {
                live.extend(stmt.outs.iter().filter(|out| !out.ty.is_scalar()));
                self.lifetimes.ending_at(stmt).iter().for_each(|var| _ = live.remove(var));
            }
            held.extend(self.region.buffers[seen..].iter().map(|buffer| buffer.name.clone()));
            seen = self.region.buffers.len();
            // Only after a statement that has loops, so that no pending expression still reads the buffer.
            let last = &written[written.len() - 1].op;
            if done <= last_allocation && (last.space().is_some() || matches!(last, Op::For { .. })) {
                let needed: Set<String> = live.iter().map(|var| self.arrays[var].name.clone()).collect();
                for name in held.extract_if(.., |name| !needed.contains(name)) {
                    self.release(&name)?;
                }
            }
        }
        Ok(())
    }

    /// Hands the results back, or gives the one value to return.
    fn give_results(&mut self, body: &Lambda, names: &[Operand], gives_value: bool) -> Result<String> {
        if gives_value {
            let mut value = self.scalar(body.results[0])?;
            if !self.region.buffers.is_empty() {
                value = self.named("value", body.results[0].elem(), value)?;
            }
            self.show_source();
            return Ok(value.text);
        }
        let (owned, mut given) = (owned_by(body, &[]), Set::default());
        let mut values = Vec::new();
        for &result in &body.results {
            let mut value = self.operand(result)?;
            if let Some(var) = result.as_var().filter(|var| !var.ty.is_scalar()) {
                let array = self.arrays[&var].clone();
                if array.home != Home::Buffer || !owned.contains(&var) || !given.insert(var) {
                    let copy = self.buffer_like(&array)?;
                    self.copy(&copy, &array)?;
                    value.value = copy.name;
                }
            } else if body.results.iter().any(|result| result.rank() > 0) {
                value.value = self.named("value", result.elem(), Code::loose(value.value))?.text;
            }
            values.push(value);
        }
        self.emit("give_results", vars![results = names, values])?;
        Ok(String::new())
    }

    fn arguments(&mut self, args: &[Atom]) -> Result<Vec<Operand>> {
        args.iter().map(|&arg| self.operand(arg)).collect()
    }

    pub(super) fn call_expression(&mut self, callee: FunctionId, args: &[Atom]) -> Result<Code> {
        let args = self.arguments(args)?;
        Ok(Code::closed(
            self.r.render("call_value", vars![name = self.module.signatures[&callee].name, args])?,
        ))
    }

    pub(super) fn call(&mut self, stmt: &Stmt, callee: FunctionId, args: &[Atom]) -> Result<()> {
        let (args, mut results) = (self.arguments(args)?, Vec::new());
        for &out in &stmt.outs {
            if out.ty.is_scalar() {
                let wanted = self.wanted_name(out, "t");
                let variable =
                    self.declare(&wanted, out.ty.elem, Some(&self.scalar(Atom::of(out.ty.elem, 0))?))?;
                self.scalars.insert(out, variable);
            } else {
                self.new_buffer(out, "result")?;
            }
            let result = self.operand(out.into())?;
            self.variables.extend(result.extents.iter().chain([&result.value]).cloned());
            results.push(result);
        }
        let Signature { name, can_fail, .. } = &self.module.signatures[&callee];
        let escape = if *can_fail { self.escape() } else { String::new() };
        self.emit("call", vars![name, args, results, escape])
    }
}
