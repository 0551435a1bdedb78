//! Blocks, names and the statements that need no loop.

use rosetta_ir::{Atom, Elem, Lambda, Op, Result, ScalarOp, Stmt};
use serde::Serialize;

use super::Lowering;
use super::nesting::is_expression;
use crate::render::{Code, Value};
use crate::vars;

/// A higher bound on an extent says nothing of its usual size.
const MAX_CEILING: i64 = 1024;
/// A longer expression gets a name of its own.
pub(super) const MAX_NESTED_CHARS: usize = 80;

/// A constant that is declared at the top of its function.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Limit {
    name: String,
    #[serde(rename = "type")]
    ty: String,
    value: String,
}

/// A value as `print` and calls see it.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Operand {
    pub value: String,
    pub elem: &'static str,
    #[serde(rename = "type")]
    pub ty: String,
    pub rank: usize,
    pub extents: Vec<String>,
}

impl Lowering<'_> {
    /// Adds a statement to the block, below the source lines that it came from.
    pub(super) fn emit(&mut self, component: &str, vars: &[(&str, Value)]) -> Result<()> {
        let text = self.r.render(component, vars)?;
        self.show_source();
        if !text.is_empty() {
            self.lines.push(self.r.mark(self.origin, text));
        }
        Ok(())
    }

    pub(super) fn show_source(&mut self) {
        let comments = self.comments.above(self.r, self.spans.drain(..));
        self.lines.extend(comments);
    }

    /// The text of the statements that `write` emits.
    pub(super) fn captured(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<String> {
        let outer = (
            std::mem::take(&mut self.lines),
            std::mem::take(&mut self.declared),
            std::mem::take(&mut self.spans),
        );
        let facts = self.facts.holding.len();
        write(self)?;
        self.facts.holding.truncate(facts);
        for name in std::mem::take(&mut self.declared).iter().rev() {
            if self.unread.remove(name) {
                self.emit("unused", vars![name])?;
            }
            self.end_name(name);
        }
        let text = self.lines.join("\n");
        (self.lines, self.declared, self.spans) = outer;
        Ok(text)
    }

    /// Declares a scalar variable, with its first value if it has one.
    pub(super) fn declare(&mut self, wanted: &str, elem: Elem, value: Option<&Code>) -> Result<Code> {
        let name = self.local_name(wanted);
        let value = value.map_or("", |value| &value.text);
        self.emit("declare", vars![name, value, elem = elem.name(), type_name = self.r.type_name(elem)?])?;
        Ok(Code::closed(name))
    }

    pub(super) fn assign(&mut self, target: &Code, value: &Code) -> Result<()> {
        self.variables.insert(target.text.clone());
        self.emit("assign", vars![target, value])
    }

    pub(super) fn accumulate(&mut self, target: &Code, op: ScalarOp, elem: Elem, value: Code) -> Result<()> {
        let combined = self.r.scalar(op, elem, &[target.clone(), value.clone()])?;
        self.emit("accumulate", vars![target, op = op.name(), elem = elem.name(), value, combined])
    }

    /// Assigns `value`, which is the code of `source` or a name for it, as `x += y` if it is `x + y`.
    pub(super) fn update(&mut self, target: &Code, value: &Code, source: Atom) -> Result<()> {
        use ScalarOp::{Add, And, Mul, Or, Xor};
        if let Some((op @ (Add | Mul | And | Or | Xor), args)) = self.spelled_out(source)
            && self.scalar(args[0])? == *target
            && self.scalar(source)? == *value
        {
            return self.combine_into(target, op, args[1]);
        }
        self.assign(target, value)
    }

    pub(super) fn spelled_out(&self, value: Atom) -> Option<(ScalarOp, Vec<Atom>)> {
        self.spelled_out.get(&value.as_var()?).cloned()
    }

    /// `value` itself if it is a name or a number, and otherwise a new variable that holds it.
    pub(super) fn named(&mut self, wanted: &str, elem: Elem, value: Code) -> Result<Code> {
        let is_plain = value.text.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '.');
        if is_plain { Ok(value) } else { self.declare(wanted, elem, Some(&value)) }
    }

    pub(super) fn scalar(&self, atom: Atom) -> Result<Code> {
        match atom {
            Atom::Const(value) => self.r.literal(value),
            Atom::Var(var) => Ok(self.scalars[&var].clone()),
        }
    }

    pub(super) fn all_scalars(&self, atoms: &[Atom]) -> Result<Vec<Code>> {
        atoms.iter().map(|&atom| self.scalar(atom)).collect()
    }

    pub(super) fn integer(&self, op: ScalarOp, a: &Code, b: &Code) -> Result<Code> {
        if let (Ok(a), Ok(b)) = (a.text.parse::<i64>(), b.text.parse::<i64>())
            && let Some(value) = op.eval(&[a.into(), b.into()])
        {
            return self.r.literal(value);
        }
        match (op, a.text.as_str(), b.text.as_str()) {
            (ScalarOp::Add, "0", _) | (ScalarOp::Mul, "1", _) | (ScalarOp::Mul, _, "0") => Ok(b.clone()),
            (ScalarOp::Add | ScalarOp::Sub, _, "0") | (ScalarOp::Mul, _, "1") | (ScalarOp::Mul, "0", _) => {
                Ok(a.clone())
            }
            _ => self.r.scalar(op, Elem::I64, &[a.clone(), b.clone()]),
        }
    }

    pub(super) fn product(&self, factors: &[Code]) -> Result<Code> {
        factors
            .iter()
            .try_fold(Code::closed("1"), |product, factor| self.integer(ScalarOp::Mul, &product, factor))
    }

    pub(super) fn operand(&mut self, atom: Atom) -> Result<Operand> {
        let (value, extents) = match atom.as_var().filter(|var| !var.ty.is_scalar()) {
            Some(var) => {
                let array = self.arrays[&var].clone();
                (self.whole(&array)?, self.extents(&array).into_iter().map(|extent| extent.text).collect())
            }
            None => (self.scalar(atom)?.text, Vec::new()),
        };
        let ty = self.r.type_name(atom.elem())?.into();
        Ok(Operand { value, elem: atom.elem().name(), ty, rank: atom.rank(), extents })
    }

    pub(super) fn statements<'s>(&mut self, stmts: impl IntoIterator<Item = &'s Stmt>) -> Result<()> {
        let (stmts, mut done): (Vec<&Stmt>, usize) = (stmts.into_iter().collect(), 0);
        while done < stmts.len() {
            done += self.leading_statements(&stmts[done..])?;
        }
        Ok(())
    }

    pub(super) fn statement(&mut self, stmt: &Stmt) -> Result<()> {
        self.at_statement(stmt, |this| this.lower(stmt))
    }

    /// Gives what `write` emits, and any error, the statement's place in the source.
    pub(super) fn at_statement(
        &mut self,
        stmt: &Stmt,
        write: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.spans.push(stmt.span);
        let outer = std::mem::replace(&mut self.origin, stmt.span);
        write(self).map_err(|error| error.at(stmt.span))?;
        self.origin = outer;
        Ok(())
    }

    fn lower(&mut self, stmt: &Stmt) -> Result<()> {
        let is_written = match self.module.plan {
            Some(plan) => self.host_statement(plan, stmt)?,
            None => self.kernel.is_some() && self.kernel_statement(stmt)?,
        };
        if is_written {
            return Ok(());
        }
        if let Some(value) = self.expression(stmt)? {
            return self.define(stmt, value);
        }
        match &stmt.op {
            Op::Array { shape, items, .. } => self.literal(stmt.outs[0], shape, items),
            Op::Map { space, .. } => self.map(stmt, space),
            Op::Reduce { ops, .. } => self.reduce(stmt, ops),
            Op::Scan { .. } | Op::Filter { .. } => self.serial_loop(&[stmt]),
            Op::Scatter { into, space, collision } => self.scatter(stmt, *into, space, *collision),
            Op::Sort { keys, descending } => self.sort(stmt.outs[0], *keys, *descending),
            Op::If { cond, then, otherwise } => self.branch(stmt, *cond, then, otherwise),
            Op::For { count, init, body } => self.counted_loop(stmt, *count, init, body),
            Op::While { init, cond, body } => self.while_loop(stmt, init, cond, body),
            Op::Call(callee, args) => self.call(stmt, *callee, args),
            Op::Check { cond, failure } => self.check(*cond, failure, stmt.span),
            Op::Print { layout, parts } => {
                let parts = parts.iter().map(|&part| self.operand(part)).collect::<Result<Vec<_>>>()?;
                self.emit("print", vars![parts, number = self.r.print_number(layout)])
            }
            Op::Scalar(..) | Op::Extent(..) | Op::Index(..) | Op::Search { .. } => {
                unreachable!("these are expressions")
            }
        }
    }

    /// The statement's one scalar, if it needs no statements of the target.
    fn expression(&mut self, stmt: &Stmt) -> Result<Option<Code>> {
        if let Some(idiom) = stmt.outs.first().map_or(Ok(None), |&out| self.idiom(out))? {
            return Ok(Some(idiom));
        }
        Ok(Some(match &stmt.op {
            Op::Scalar(op, args) if op.is_comparison() => self.comparison(*op, args)?,
            Op::Scalar(op @ (ScalarOp::Min | ScalarOp::Max), args) => {
                let ceiling = args
                    .iter()
                    .find_map(|arg| arg.as_int())
                    .filter(|&most| *op == ScalarOp::Min && most <= MAX_CEILING);
                self.ceilings.extend(ceiling.map(|ceiling| (stmt.outs[0], ceiling)));
                let operands = [self.limit(args[0])?, self.limit(args[1])?];
                self.r.scalar(*op, args[0].elem(), &operands)?
            }
            Op::Scalar(ScalarOp::Select, args) => {
                let choices = self.choices(args[1].elem(), self.all_scalars(args)?)?;
                self.r.scalar(ScalarOp::Select, args[1].elem(), &choices)?
            }
            Op::Scalar(op @ (ScalarOp::And | ScalarOp::Or), args) => {
                let operands =
                    [0, 1].map(|at| self.scalar(args[at]).map(|code| self.chained(*op, args[at], code)));
                self.operation(*op, args[0].elem(), &operands.into_iter().collect::<Result<Vec<_>>>()?)?
            }
            Op::Scalar(op, args) => {
                self.operation(*op, args[args.len() - 1].elem(), &self.all_scalars(args)?)?
            }
            Op::Extent(array, axis) => self.extent(&self.arrays[array].clone(), *axis),
            Op::Index(array, _) if self.flowing.contains_key(array) => self.flowing[array].clone(),
            Op::Index(array, indices) => {
                self.element(&self.arrays[array].clone(), &self.all_scalars(indices)?)?
            }
            Op::Search { sorted, value, inclusive } => {
                let sorted = self.operand((*sorted).into())?;
                let args =
                    [Code::closed(sorted.value), Code::loose(&sorted.extents[0]), self.scalar(*value)?];
                self.r.operator(
                    if *inclusive { "count_up_to" } else { "count_below" },
                    &args,
                    &[("elem", sorted.elem)],
                )?
            }
            Op::If { cond, then, otherwise }
                if is_expression(then, &self.nested) && is_expression(otherwise, &self.nested) =>
            {
                let args =
                    vec![self.scalar(*cond)?, self.as_expression(then)?, self.as_expression(otherwise)?];
                self.r.operator("conditional", &self.choices(stmt.outs[0].ty.elem, args)?, &[])?
            }
            Op::Call(callee, args) if self.module.signatures[callee].gives_value => {
                self.call_expression(*callee, args)?
            }
            Op::Reduce { space, ops } => return self.whole_reduction(space, ops),
            _ => return Ok(None),
        }))
    }

    /// A condition and two values. A choice between two literals needs a type, where literals are narrower.
    fn choices(&self, elem: Elem, mut args: Vec<Code>) -> Result<Vec<Code>> {
        let are_literals = args[1..].iter().all(|value| value.text.parse::<i64>().is_ok());
        if elem == Elem::I64 && are_literals && self.r.has_operator("wide_literal") {
            args[1] = self.r.operator("wide_literal", &args[1..2], &[])?;
        }
        Ok(args)
    }

    /// An operand of `min` or `max`. A float constant in a loop gets a variable, if the target asks for that.
    fn limit(&mut self, operand: Atom) -> Result<Code> {
        let value = self.scalar(operand)?;
        let is_float = operand.as_const().is_some_and(|constant| constant.elem.is_float());
        if !(is_float && self.loop_depth > 0 && self.module.options.named_limits) {
            return Ok(value);
        }
        if let Some(limit) = self.limits.iter().find(|limit| limit.value == value.text) {
            return Ok(Code::closed(&limit.name));
        }
        let (name, ty) = (self.lasting_name("limit"), self.r.type_name(operand.elem())?.into());
        self.limits.push(Limit { name: name.clone(), ty, value: value.text });
        Ok(Code::closed(name))
    }

    /// The value of a block that [`is_expression`].
    pub(super) fn as_expression(&mut self, block: &Lambda) -> Result<Code> {
        for stmt in &block.stmts {
            self.spans.push(stmt.span);
            let value = self.expression(stmt)?;
            self.scalars.extend(value.map(|value| (stmt.outs[0], value)));
        }
        self.scalar(block.results[0])
    }

    fn define(&mut self, stmt: &Stmt, value: Code) -> Result<()> {
        let (out, span) = (stmt.outs[0], stmt.span);
        let is_short = value.text.chars().filter(char::is_ascii).count() <= MAX_NESTED_CHARS;
        let needs_no_name = is_short || self.last_words.contains(&out) || self.idioms.absorbed.contains(&out);
        let is_nested = self.nested.contains(&out) && needs_no_name;
        match &stmt.op {
            Op::Scalar(op, args) if is_nested && self.idioms.operands(out).is_none() => {
                self.spelled_out.insert(out, (*op, args.clone()))
            }
            _ => self.spelled_out.remove(&out),
        };
        let flows = matches!(&stmt.op, Op::Index(array, _) if self.flowing.contains_key(array));
        let value = if flows {
            value
        } else if !is_nested {
            let wanted = self.wanted_name(out, "t");
            let is_anonymous =
                self.module.program.names.get(out).is_none() || value.text.chars().all(char::is_alphabetic);
            if self.module.options.origin != 0 && out.ty.elem == Elem::I64 && is_anonymous {
                self.named_before_offset(&wanted, &value)?
            } else {
                self.declare(&wanted, out.ty.elem, Some(&value))?
            }
        } else if (value.binds == Code::CLOSED && !value.text.ends_with(')')) || out.ty.elem == Elem::I64 {
            value
        } else {
            Code { text: self.r.mark(span, value.text), ..value }
        };
        self.scalars.insert(out, value);
        Ok(())
    }
}
