//! Statements, from the folder's components.

use rosetta_ir::{Elem, Error, Failure, Layout, Map, Result, Span, Type, Var};
use serde::Serialize;

use super::naming::{form_of, made_for, usual_names};
use super::{Typed, Writer, is_long};
use crate::arrays::nest::weight;
use crate::arrays::options::Control;
use crate::arrays::tree::{Block, Expr, Kind, Node, Stmt};
use crate::render::{Code, visible_width};
use crate::{Product, vars};

/// Longer values are not assigned together on one line.
const MAX_JOINT_LENGTH: usize = 50;
/// A branch of more operations and operands than this is not written on one line.
const MAX_CONDITIONAL_WEIGHT: usize = 12;

/// A block, for a component that makes a function of it.
#[derive(Serialize)]
pub struct Giving {
    pub code: String,
    pub values: Vec<Typed>,
    /// Whether the values are too many or too long for one line.
    pub is_long: bool,
}

impl Writer<'_> {
    pub(super) fn giving(&mut self, block: &Block) -> Result<Giving> {
        let (code, values) = (self.before_results(block)?, self.typed_exprs(&block.results)?);
        Ok(Giving { code, is_long: is_long(values.iter().map(|value| &*value.text)), values })
    }

    fn assigning(&mut self, block: &Block, targets: &[Var]) -> Result<String> {
        for (&target, result) in targets.iter().zip(&block.results) {
            if let Some((first, value)) =
                made_for(block, target, result).filter(|(first, _)| !self.variables.contains_key(first))
            {
                let name = self.declare(target, usual_names(value))?.text;
                self.variables.insert(first, name);
            }
        }
        Ok(joined([self.before_results(block)?, self.assign_all(targets, &block.results)?]))
    }

    fn before_results(&mut self, block: &Block) -> Result<String> {
        let mut lines = self.statements(&block.stmts)?;
        lines.extend(self.comments_above(&block.results, None));
        Ok(joined(lines))
    }

    fn statements(&mut self, mut stmts: &[Stmt]) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        while let Some(stmt) = stmts.first() {
            let count = measures_every_axis(stmts).filter(|_| self.has("extents")).unwrap_or(1);
            let (group, rest) = stmts.split_at(count);
            group.iter().for_each(|stmt| lines.extend(self.comments_above(&stmt.args, Some(stmt.span))));
            let text = if count > 1 { self.extents(group) } else { self.statement(stmt) };
            lines.push(self.renderer.mark(stmt.span, text.map_err(|error| error.at(stmt.span))?));
            stmts = rest;
        }
        Ok(lines)
    }

    fn extents(&mut self, group: &[Stmt]) -> Result<String> {
        let array = self.expr(&group[0].args[0].args[0])?;
        let value = self.fill("extents", Type::I64, &[array], &[])?;
        let targets = group.iter().map(|stmt| self.declare_for(stmt.outs[0], &stmt.args[0]));
        let targets: Vec<Typed> = targets.collect::<Result<_>>()?;
        self.renderer.render("assign", vars![targets, value])
    }

    fn comments_above(&mut self, exprs: &[Expr], span: Option<Span>) -> Vec<String> {
        let mut spans: Vec<Span> = span.into_iter().collect();
        exprs.iter().for_each(|expr| expr.each(&mut |inner| spans.push(inner.span)));
        self.comments.above(self.renderer, spans)
    }

    fn typed_exprs(&mut self, exprs: &[Expr]) -> Result<Vec<Typed>> {
        exprs.iter().map(|expr| self.typed_expr(expr)).collect()
    }

    fn targets(&mut self, vars: &[Var]) -> Result<Vec<Typed>> {
        vars.iter().map(|&var| self.declare(var, &[])).collect()
    }

    fn statement(&mut self, stmt: &Stmt) -> Result<String> {
        let is_traced = |cond| self.traced.as_ref().is_some_and(|traced| stmt.is_loop() || traced.has(cond));
        let gives_values = || self.options.control == Control::Functions || is_traced(&stmt.args[0]);
        match &stmt.kind {
            Kind::Let => self.assign(&stmt.outs, &stmt.args[0]),
            Kind::If if gives_values() => self.branch_value(stmt),
            Kind::If => self.branch(stmt),
            Kind::Check(failure) => self.check(stmt, failure),
            Kind::Print(layout) => self.print(layout, &stmt.args),
            _ if self.options.control == Control::Functions || self.traced.is_some() => self.loop_value(stmt),
            _ => self.repeat(stmt),
        }
    }

    fn assign(&mut self, outs: &[Var], value: &Expr) -> Result<String> {
        if let (&[out], true) = (outs, value.node.overwrites() && self.options.in_place) {
            return self.overwrite(out, value);
        }
        let code = self.expr(value)?;
        let targets = outs
            .iter()
            .map(|&out| Ok(Typed { is_read: self.uses.contains_key(&out), ..self.declare_for(out, value)? }));
        let targets: Vec<Typed> = targets.collect::<Result<_>>()?;
        self.renderer.render("assign", vars![targets, value = code])
    }

    /// Names a variable after its value, if the source does not name it.
    fn declare_for(&mut self, var: Var, value: &Expr) -> Result<Typed> {
        let derived = form_of(value).map(|(source, form)| format!("{}_{form}", self.variables[&source]));
        let choices = derived.as_deref().map_or(usual_names(value).to_vec(), |name| vec![name]);
        self.declare(var, &choices)
    }

    /// The new array is the old one, which nothing else can see, under the same name unless it has its own.
    fn overwrite(&mut self, out: Var, change: &Expr) -> Result<String> {
        let (mut lines, names) = (Vec::new(), &self.module.names);
        let keeps_name = |&old: &Var| {
            matches!(change.node, Node::Update(_))
                || names.get(out).is_none_or(|name| names.get(old) == Some(name))
        };
        match change.args[0].as_var().filter(keeps_name) {
            Some(old) => _ = self.variables.insert(out, self.variables[&old].clone()),
            None => lines.push(self.assign(&[out], &change.args[0])?),
        }
        let array = Code::closed(&self.variables[&out]);
        let code = match &change.node {
            Node::Store(place) => self.store(array, *place, change)?,
            Node::Update(operation) => {
                let plain = Expr {
                    node: (**operation).clone(),
                    args: [&[out.into()], &change.args[1..]].concat(),
                    ..*change
                };
                let operands = match plain.node {
                    Node::Scalar(op) => self.operands(op, &plain)?,
                    _ => self.exprs(&plain.args)?,
                };
                self.spell(&operation.update_key(0).unwrap_or_default(), change.ty, &operands, &[])?
            }
            _ => array,
        };
        lines.push(code.text);
        Ok(lines.join("\n"))
    }

    /// Assigns in turn unless a value needs what an earlier target held.
    fn assign_all(&mut self, targets: &[Var], values: &[Expr]) -> Result<String> {
        for (&target, value) in targets.iter().zip(values) {
            self.declare(target, usual_names(value))?;
        }
        let is_named_as = |expr: &Expr, target: &Var| {
            expr.as_var().is_some_and(|var| self.variables.get(&var) == self.variables.get(target))
        };
        let changed = targets.iter().zip(values).filter(|(target, value)| !is_named_as(value, target));
        let (targets, values): (Vec<Var>, Vec<Expr>) =
            changed.map(|(&target, value)| (target, value.clone())).unzip();
        let is_needed = |at: usize| {
            values[at + 1..].iter().any(|later| later.any(&|expr| is_named_as(expr, &targets[at])))
        };
        let needed: Vec<bool> = (0..targets.len()).map(is_needed).collect();
        let (targets, values) = (self.targets(&targets)?, self.typed_exprs(&values)?);
        let length: usize = values.iter().map(|value| visible_width(&value.text)).sum();
        if needed.contains(&true) && length <= MAX_JOINT_LENGTH {
            return self.renderer.render("assign_together", vars![targets, values]);
        }
        let (mut lines, mut delayed) = (Vec::new(), Vec::new());
        let renderer = self.renderer;
        let assign =
            |target: &Typed, value: &str| renderer.render("assign", vars![targets = [target], value]);
        for ((mut target, value), needed) in targets.into_iter().zip(values).zip(needed) {
            if needed {
                let next = self.namer.fresh(&format!("next_{}", target.text));
                delayed.push(assign(&target, &next)?);
                self.locals.push(next.clone());
                (target.text, target.item) = (next.clone(), next);
            }
            lines.push(assign(&target, &value.text)?);
        }
        Ok(joined(lines.into_iter().chain(delayed)))
    }

    /// Names that a component may use for its own labels and functions, if it asks for them.
    fn labels(&mut self, stems: [&str; 2]) -> [String; 2] {
        stems.map(|stem| self.namer.fresh(stem))
    }

    /// A short branch that only chooses a value, as one assignment.
    fn conditional(&mut self, stmt: &Stmt) -> Result<Option<String>> {
        let [then, otherwise] = [0, 1].map(|arm| &stmt.blocks[arm]);
        let ([a], [b]) = (&then.results[..], &otherwise.results[..]) else { return Ok(None) };
        let is_short = weight(&stmt.args[0]) + weight(a) + weight(b) <= MAX_CONDITIONAL_WEIGHT;
        if !(self.has("conditional") && is_short && then.stmts.is_empty() && otherwise.stmts.is_empty()) {
            return Ok(None);
        }
        let operands = [stmt.args[0].clone(), a.clone(), b.clone()];
        let (comments, codes) = (self.comments_above(&operands, None), self.exprs(&operands)?);
        let value = self.fill("conditional", a.ty, &codes, &[])?;
        let targets = [self.declare(stmt.outs[0], usual_names(a))?];
        Ok(Some(joined(comments.into_iter().chain([self.renderer.render("assign", vars![targets, value])?]))))
    }

    fn branch(&mut self, stmt: &Stmt) -> Result<String> {
        if let Some(text) = self.conditional(stmt)? {
            return Ok(text);
        }
        let (cond, unless) = (self.expr(&stmt.args[0])?, self.negated(&stmt.args[0])?);
        let then = self.assigning(&stmt.blocks[0], &stmt.outs)?;
        let otherwise = self.assigning(&stmt.blocks[1], &stmt.outs)?;
        let (cond, unless, then, otherwise) =
            if then.is_empty() { (unless, cond, otherwise, then) } else { (cond, unless, then, otherwise) };
        let labels = self.labels(["otherwise", "done"]);
        self.renderer.render("branch", vars![cond, unless, then, otherwise, labels])
    }

    fn branch_value(&mut self, stmt: &Stmt) -> Result<String> {
        let (cond, unless) = (self.expr(&stmt.args[0])?, self.negated(&stmt.args[0])?);
        let then = self.giving(&stmt.blocks[0])?;
        let otherwise = self.giving(&stmt.blocks[1])?;
        let (targets, labels) = (self.targets(&stmt.outs)?, self.labels(["then", "otherwise"]));
        self.renderer.render("branch_value", vars![targets, cond, unless, then, otherwise, labels])
    }

    fn step(&mut self, stmt: &Stmt, step: Var) -> Result<(String, bool)> {
        let mut is_used = false;
        stmt.blocks[0].each_use(&mut |var| is_used |= var == step);
        Ok((self.declare(step, if is_used { &["k", "j"] } else { &["step"] })?.text, is_used))
    }

    fn repeat(&mut self, stmt: &Stmt) -> Result<String> {
        let (init, bounds) = stmt.args.split_at(stmt.outs.len());
        let bounds = self.exprs(bounds)?;
        self.name_tested_flag(stmt)?;
        let (start, labels) = (self.assign_all(&stmt.outs, init)?, self.labels(["again", "done"]));
        let targets = self.targets(&stmt.outs)?;
        let text = match stmt.kind {
            Kind::For { step } => {
                let (step, uses_step) = self.step(stmt, step)?;
                let (code, limit) = (self.assigning(&stmt.blocks[0], &stmt.outs)?, self.namer.fresh("limit"));
                self.locals.push(limit.clone());
                self.renderer.render(
                    "for_loop",
                    vars![targets, step, uses_step, count = bounds[0], limit, code, labels],
                )
            }
            Kind::Blocks { start, stop } => {
                let (start, stop) = (self.declare(start, &[])?.text, self.declare(stop, &[])?.text);
                let code = self.assigning(&stmt.blocks[0], &stmt.outs)?;
                [&start, &stop].into_iter().for_each(|name| self.namer.release(name));
                let (count, elements, width) = (&bounds[0], &bounds[1], &bounds[2]);
                self.renderer.render("block_loop", vars![start, stop, count, elements, width, code])
            }
            _ => {
                let (mut test, cond, unless) = self.test(&stmt.blocks[1])?;
                // Comments alone go above the loop, which can then have its condition at its head.
                let comments =
                    if stmt.blocks[1].stmts.is_empty() { std::mem::take(&mut test) } else { String::new() };
                let code = self.assigning(&stmt.blocks[0], &stmt.outs)?;
                let text =
                    self.renderer.render("while_loop", vars![targets, test, cond, unless, code, labels])?;
                Ok(joined([comments, text]))
            }
        }?;
        Ok(joined([start, text]))
    }

    fn loop_value(&mut self, stmt: &Stmt) -> Result<String> {
        let (init, bounds) = stmt.args.split_at(stmt.outs.len());
        let (init, bounds) = (self.typed_exprs(init)?, self.typed_exprs(bounds)?);
        self.name_tested_flag(stmt)?;
        let inside: Vec<Map<Var, usize>> = stmt.blocks.iter().map(Block::use_counts).collect();
        let count = |uses: &Map<Var, usize>, var: Var| uses.get(&var).copied().unwrap_or(0);
        let declared = self.targets(&stmt.outs)?;
        let read_if = |is_read: &dyn Fn(Var) -> bool| -> Vec<Typed> {
            let pairs = declared.iter().zip(&stmt.outs);
            pairs.map(|(typed, &var)| Typed { is_read: is_read(var), ..typed.clone() }).collect()
        };
        let targets =
            read_if(&|var| count(&self.uses, var) > inside.iter().map(|uses| count(uses, var)).sum());
        let (state, labels) = (read_if(&|var| count(&inside[0], var) > 0), self.labels(["advance", "going"]));
        if let Kind::For { step } = stmt.kind {
            let never_negative = self.module.never_negative.contains(&step);
            let ((step, uses_step), next) = (self.step(stmt, step)?, self.giving(&stmt.blocks[0])?);
            let (count, is_natural) =
                (&bounds[0], stmt.args[init.len()].as_const().is_some_and(|count| count.int() >= 0));
            let variables =
                vars![targets, state, init, step, uses_step, count, is_natural, never_negative, next, labels];
            return self.renderer.render("for_value", variables);
        }
        let tested = read_if(&|var| count(&inside[1], var) > 0);
        let ((test, cond, unless), next) = (self.test(&stmt.blocks[1])?, self.giving(&stmt.blocks[0])?);
        self.renderer
            .render("while_value", vars![targets, state, tested, init, test, cond, unless, next, labels])
    }

    fn name_tested_flag(&mut self, stmt: &Stmt) -> Result<()> {
        let flag = stmt.blocks.get(1).and_then(|test| test.results[0].as_var());
        flag.filter(|flag| stmt.outs.contains(flag))
            .map(|flag| self.declare(flag, &["keep_going"]))
            .transpose()?;
        Ok(())
    }

    /// The statements of a loop's test, its condition, and the opposite of that.
    fn test(&mut self, test: &Block) -> Result<(String, Code, Code)> {
        Ok((self.before_results(test)?, self.expr(&test.results[0])?, self.negated(&test.results[0])?))
    }

    fn check(&mut self, stmt: &Stmt, failure: &Failure) -> Result<String> {
        let holds = &stmt.args[0];
        let (cond, unless, values) =
            (self.expr(holds)?, self.negated(holds)?, self.typed_exprs(&stmt.args[1..])?);
        let (pieces, kind) = (self.renderer.report(failure, stmt.span), failure.kind.name());
        if self.options.cannot_raise.iter().any(|name| name == kind) {
            let target = &self.renderer.target.name;
            return Err(Error::unsupported(format!(
                "{target} cannot express a {kind} that is found only at run time"
            )));
        }
        let always = holds.as_const().is_some_and(|holds| !holds.is_true());
        let traced = self.traced.as_ref().is_some_and(|traced| stmt.args.iter().any(|arg| traced.has(arg)));
        let is_plain = stmt.args[1..].iter().all(Expr::is_atom);
        self.renderer.render("check", vars![cond, unless, always, traced, kind, pieces, values, is_plain])
    }

    fn print(&mut self, layout: &Layout, args: &[Expr]) -> Result<String> {
        let codes = self.exprs(args)?;
        let parts = codes.iter().zip(args).map(|(code, arg)| self.typed(code, arg.ty));
        let parts: Vec<Typed> = parts.collect::<Result<_>>()?;
        let value = self.assembled(layout, &mut codes.into_iter().zip(args.iter().map(|arg| arg.ty)))?;
        self.renderer.render("print", vars![number = self.renderer.print_number(layout), parts, value])
    }

    /// The value that the next parts stand for, as the target's users know it.
    pub(super) fn assembled(
        &self,
        layout: &Layout,
        parts: &mut dyn Iterator<Item = (Code, Type)>,
    ) -> Result<Code> {
        match self.renderer.settings.product {
            Product::Harness => Ok(Code::closed("")),
            _ => self.assembled_within(layout, 0, parts),
        }
    }

    fn assembled_within(
        &self,
        layout: &Layout,
        frame: usize,
        parts: &mut dyn Iterator<Item = (Code, Type)>,
    ) -> Result<Code> {
        let mut part = || parts.next().unwrap_or((Code::closed(""), Type::BOOL));
        let fields = [("frame", &*frame.to_string())];
        let (name, args) = match layout {
            Layout::Simple => match part() {
                (code, ty) if ty.elem == Elem::Char && self.has("as_text") => ("as_text", vec![code]),
                (code, _) => return Ok(code),
            },
            Layout::Complex => ("as_complex", vec![part().0, part().0]),
            Layout::AnyRank(ravel) => {
                ("as_shaped", vec![part().0, self.assembled_within(ravel, frame, parts)?])
            }
            Layout::Nested { frame: more, item } => {
                let items = self.assembled_within(item, frame + more, parts)?;
                return self.fill(
                    "as_nested",
                    Type::BOOL,
                    &[items],
                    &[("frame", &(frame + more).to_string())],
                );
            }
            Layout::Tuple(items) => {
                let items = items.iter().map(|item| self.assembled_within(item, frame, parts));
                ("as_tuple", vec![self.listed("tuple", Type::BOOL, &items.collect::<Result<Vec<_>>>()?)?])
            }
        };
        let framed = format!("framed_{name}");
        self.fill(if frame > 0 && self.has(&framed) { &framed } else { name }, Type::BOOL, &args, &fields)
    }
}

/// The rank of an array, if the first statements take each of its extents in turn.
fn measures_every_axis(stmts: &[Stmt]) -> Option<usize> {
    let array = stmts[0].args.first()?.args.first().filter(|array| array.is_atom() && array.rank() > 1)?;
    let measures = |(axis, stmt): (usize, &Stmt)| {
        matches!(stmt.kind, Kind::Let)
            && stmt.args[0].node == Node::Extent(axis)
            && stmt.args[0].args[0] == *array
    };
    stmts.get(..array.rank())?.iter().enumerate().all(measures).then_some(array.rank())
}

pub fn joined(lines: impl IntoIterator<Item = String>) -> String {
    lines.into_iter().filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n")
}
