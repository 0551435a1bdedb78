//! Joins lowered programs into one, whose `main` calls each of theirs and prints what it would have printed.

use std::sync::Arc;

use rosetta_ir::analysis::Calls;
use rosetta_ir::{
    Atom, Entry, Error, Function, FunctionId, Input, Lambda, Layout, Op, Program, Result, Source, Span, Stmt,
    Type, Value, Var, atoms,
};

use crate::Job;

/// Whether it prints only at the top level of `main`, so that its share of a batch's output is known.
pub fn can_join(program: &Program) -> bool {
    let calls = Calls::of(program);
    program.main.as_ref().is_some_and(|main| {
        let mut stmts = program.function(main.function).body.stmts.iter();
        calls.call_sites(main.function) == 0
            && stmts.all(|stmt| matches!(stmt.op, Op::Print { .. }) || !calls.prints(&stmt.op))
    })
}

#[derive(Default)]
pub struct Batch {
    pub job: Job,
    pub program: Program,
    text: String,
    main: Lambda,
    inputs: Vec<Input>,
    /// For each member, where its source ends and how many values it shows.
    members: Vec<(usize, usize)>,
}

impl Batch {
    /// The programs must each pass [`can_join`], and share their options.
    pub fn new<'a>(members: impl Iterator<Item = (&'a Job, &'a Program)>) -> Batch {
        let mut batch = Batch::default();
        members.for_each(|(job, program)| batch.add(job, program));
        let body = Arc::new(std::mem::take(&mut batch.main));
        let function = FunctionId(batch.program.functions.len());
        batch.program.functions.push(Function { name: "main".into(), body, ..Function::default() });
        let inputs = std::mem::take(&mut batch.inputs);
        batch.program.main = Some(Entry { name: "main".into(), function, inputs, outputs: Vec::new() });
        batch.program.source = Source::new("batch", &batch.text);
        batch.job.source = batch.program.source.clone();
        batch
    }

    fn add(&mut self, job: &Job, program: &Program) {
        let Some(entry) = &program.main else { return };
        let label = format!("case{}", self.members.len() + 1);
        let renamed = |name: &str| format!("{label}_{name}");
        self.job.options = job.options.clone();
        self.job.args.extend(job.args.iter().map(|(name, value)| (renamed(name), value.clone())));
        self.inputs
            .extend(entry.inputs.iter().map(|input| Input { name: renamed(&input.name), ..input.clone() }));

        let id = FunctionId(self.program.functions.len() + entry.function.0);
        self.import(program);
        let function = &mut self.program.functions[id.0];
        function.name = label;
        let layouts = [prints_to_results(function), entry.outputs.clone()].concat();
        self.call_and_print(id, &layouts);
        self.text += &program.source.text;
        self.members.push((self.text.len(), layouts.len()));
    }

    fn import(&mut self, program: &Program) {
        let names = &mut self.program.names;
        let shift = Shift {
            vars: (0..program.names.count()).map(|_| names.fresh(Type::BOOL)).collect(),
            functions: self.program.functions.len(),
            bytes: self.text.len() as u32,
        };
        for function in &program.functions {
            function.body.each_definition(&mut |var| {
                program.names.get(var).inspect(|name| names.suggest(shift.var(var), name));
            });
            let mut function = Function { span: shift.span(function.span), ..function.clone() };
            shift.lambda(Arc::make_mut(&mut function.body));
            self.program.functions.push(function);
        }
    }

    fn call_and_print(&mut self, id: FunctionId, layouts: &[Layout]) {
        let (function, names) = (&self.program.functions[id.0], &mut self.program.names);
        let params: Vec<Var> = function.body.params.iter().map(|param| names.fresh(param.ty)).collect();
        let outs: Vec<Var> = function.returns.iter().map(|&ty| names.fresh(ty)).collect();
        let mut parts = atoms(&outs).into_iter();
        self.main.stmts.push(Stmt { outs, op: Op::Call(id, atoms(&params)), span: Span::default() });
        self.main.params.extend(params);
        for layout in layouts {
            let op = Op::Print {
                layout: layout.clone(),
                parts: parts.by_ref().take(layout.part_count()).collect(),
            };
            self.main.stmts.push(Stmt { outs: Vec::new(), op, span: Span::default() });
        }
    }

    /// The member whose source holds a place.
    pub fn member_at(&self, span: Span) -> Option<usize> {
        self.members.iter().position(|&(end, _)| !span.is_nowhere() && (span.start as usize) < end)
    }

    /// The values that each member showed.
    pub fn share_out(&self, values: Vec<Value>) -> Result<Vec<Vec<Value>>> {
        let wanted: usize = self.members.iter().map(|member| member.1).sum();
        if values.len() != wanted {
            return Err(Error::internal(format!("a batch showed {} values, not {wanted}", values.len())));
        }
        let mut values = values.into_iter();
        Ok(self.members.iter().map(|&(_, count)| values.by_ref().take(count).collect()).collect())
    }
}

/// Makes a function return, before its own results, what it printed. Gives the layouts of those values.
fn prints_to_results(function: &mut Function) -> Vec<Layout> {
    let body = Arc::make_mut(&mut function.body);
    let (mut layouts, mut printed) = (Vec::new(), Vec::new());
    body.stmts.retain(|stmt| {
        let Op::Print { layout, parts } = &stmt.op else { return true };
        layouts.push(layout.clone());
        printed.extend_from_slice(parts);
        false
    });
    body.results.splice(..0, printed);
    function.returns = body.results.iter().map(|result| result.ty()).collect();
    layouts
}

/// Moves a program's variables, functions and places past those that a batch has already.
struct Shift {
    vars: Vec<Var>,
    functions: usize,
    bytes: u32,
}

impl Shift {
    fn var(&self, old: Var) -> Var {
        let mut new = self.vars[old.index()];
        new.ty = old.ty;
        new
    }

    fn span(&self, span: Span) -> Span {
        if span.is_nowhere() {
            span
        } else {
            Span { start: span.start + self.bytes, end: span.end + self.bytes }
        }
    }

    fn atoms<'a>(&self, atoms: impl IntoIterator<Item = &'a mut Atom>) {
        atoms.into_iter().for_each(|atom| *atom = atom.as_var().map_or(*atom, |var| self.var(var).into()));
    }

    fn lambda(&self, lambda: &mut Lambda) {
        lambda.params.iter_mut().for_each(|param| *param = self.var(*param));
        self.atoms(&mut lambda.results);
        for stmt in &mut lambda.stmts {
            stmt.outs.iter_mut().for_each(|out| *out = self.var(*out));
            stmt.span = self.span(stmt.span);
            stmt.op.lambdas_mut().for_each(|inner| self.lambda(inner));
            self.operands(&mut stmt.op);
        }
    }

    fn operands(&self, op: &mut Op) {
        if let Op::Extent(array, _)
        | Op::Index(array, _)
        | Op::Scatter { into: array, .. }
        | Op::Sort { keys: array, .. }
        | Op::Search { sorted: array, .. } = op
        {
            *array = self.var(*array);
        }
        match op {
            Op::Extent(..) | Op::Sort { .. } => {}
            Op::Scalar(_, atoms)
            | Op::Index(_, atoms)
            | Op::Array { items: atoms, .. }
            | Op::While { init: atoms, .. }
            | Op::Print { parts: atoms, .. } => self.atoms(atoms),
            Op::Map { space, cells } => self.atoms(cells.iter_mut().flatten().chain(&mut space.extents)),
            Op::Reduce { space, .. }
            | Op::Scan { space, .. }
            | Op::Filter { space }
            | Op::Scatter { space, .. } => {
                self.atoms(&mut space.extents);
            }
            Op::Search { value: atom, .. } | Op::If { cond: atom, .. } => self.atoms([atom]),
            Op::For { count, init, .. } => self.atoms(init.iter_mut().chain([count])),
            Op::Check { cond, failure } => self.atoms(failure.values.iter_mut().chain([cond])),
            Op::Call(function, args) => {
                function.0 += self.functions;
                self.atoms(args);
            }
        }
    }
}
