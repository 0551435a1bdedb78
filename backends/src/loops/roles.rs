//! Names for the values that the source leaves unnamed, from what they become, how they are used or what they are.

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Atom, Elem, Lambda, Map, Names, Op, Program, ScalarOp, Set, Space, Stmt, Var};

/// A name that is made from a longer one reads worse than a plain word.
const MAX_STEM_CHARS: usize = 16;

pub fn of(program: &Program, calls: &Calls, column_major: bool) -> Map<Var, String> {
    let mut roles = Map::default();
    for &id in &calls.order {
        let (body, names) = (&program.function(id).body, &program.names);
        let (mut stmts, mut taken) = (Vec::new(), Set::default());
        body.each_stmt(&mut |stmt| stmts.push(stmt));
        body.each_definition(&mut |var| taken.extend(names.get(var)));
        let makers = stmts.iter().flat_map(|stmt| stmt.outs.iter().map(|&out| (out, &stmt.op))).collect();
        let mut namer = Roles { names, taken, makers, column_major, roles: &mut roles };
        stmts.iter().rev().for_each(|stmt| namer.by_destiny(stmt));
        stmts.iter().for_each(|stmt| namer.by_making(stmt));
        stmts.iter().for_each(|stmt| namer.by_use(stmt));
        stmts.iter().for_each(|stmt| namer.by_operation(stmt));
    }
    roles
}

pub fn total_name(op: ScalarOp) -> &'static str {
    match op {
        ScalarOp::Add => "total",
        ScalarOp::Mul => "product",
        ScalarOp::Min => "least",
        ScalarOp::Max => "most",
        ScalarOp::And => "every",
        ScalarOp::Or => "some",
        _ => "parity",
    }
}

/// The name of an array of an operation's results.
fn plural(op: ScalarOp) -> Option<&'static str> {
    use ScalarOp::*;
    Some(match op {
        Add => "sums",
        Sub => "differences",
        Mul => "products",
        Div => "ratios",
        Quot | FloorDiv => "quotients",
        Rem | Mod => "remainders",
        Sqrt => "roots",
        Exp => "exponentials",
        Log => "logs",
        Pow => "powers",
        Sin => "sines",
        Cos => "cosines",
        _ => return None,
    })
}

/// The name of an array's extent along an axis.
pub fn extent_name(array: &str, axis: usize, rank: usize, column_major: bool) -> String {
    match (rank, if column_major { rank - 1 - axis } else { axis }) {
        (1, _) => format!("{array}_len"),
        (2, 0) => format!("{array}_rows"),
        (2, _) => format!("{array}_cols"),
        (_, axis) => format!("{array}_n{axis}"),
    }
}

/// The first name that a value is given stays, so the surest rules come first.
struct Roles<'a> {
    names: &'a Names,
    /// The source's names, which are kept for its own values.
    taken: Set<&'a str>,
    makers: Map<Var, &'a Op>,
    column_major: bool,
    roles: &'a mut Map<Var, String>,
}

impl Roles<'_> {
    /// A value's name, if it suits as a part of another.
    fn stem(&self, value: impl Into<Atom>) -> Option<String> {
        let var = value.into().as_var()?;
        let name = self.names.get(var).or_else(|| self.roles.get(&var).map(String::as_str))?;
        (name.len() <= MAX_STEM_CHARS && name.starts_with(char::is_alphabetic)).then(|| name.into())
    }

    fn source_name(&self, value: Atom) -> Option<String> {
        self.names.get(value.as_var()?).and(self.stem(value))
    }

    fn give(&mut self, value: impl Into<Atom>, name: &str) {
        if let Some(var) = value.into().as_var().filter(|&var| self.names.get(var).is_none()) {
            self.roles.entry(var).or_insert_with(|| name.into());
        }
    }

    fn suggest(&mut self, value: impl Into<Atom>, name: &str) {
        if !self.taken.contains(name) {
            self.give(value, name);
        }
    }

    fn maker(&self, value: Atom) -> Option<&Op> {
        self.makers.get(&value.as_var()?).copied()
    }

    fn scalar(&self, value: Atom) -> Option<(ScalarOp, &[Atom])> {
        let Op::Scalar(op, args) = self.maker(value)? else { return None };
        Some((*op, args))
    }

    /// What becomes a loop's state, a branch's result or a scatter's takes the name of that.
    fn by_destiny(&mut self, stmt: &Stmt) {
        match &stmt.op {
            Op::For { init, body, .. } | Op::While { init, body, .. } => {
                let state = &body.params[body.params.len() - init.len()..];
                for (slot, &part) in state.iter().enumerate() {
                    let (next, out) = (body.results[slot], stmt.outs[slot]);
                    let named = self.stem(part).or(self.stem(out)).or(self.stem(next));
                    let name = named.unwrap_or_else(|| self.state_name(stmt, body, slot).into());
                    [part, out].into_iter().for_each(|var| self.give(var, &name));
                    if init[slot].rank() > 0 {
                        self.give(init[slot], &name);
                    }
                    self.give(next, &format!("next_{}", name.trim_start_matches("next_")));
                }
            }
            Op::If { then, otherwise, .. } => {
                for (slot, &out) in stmt.outs.iter().enumerate().filter(|(_, out)| !out.ty.is_scalar()) {
                    let Some(name) = self.stem(out) else { continue };
                    [then, otherwise].into_iter().for_each(|side| self.give(side.results[slot], &name));
                }
            }
            Op::Scatter { into, .. } => {
                self.stem(stmt.outs[0]).into_iter().for_each(|name| self.give(*into, &name))
            }
            _ => {}
        }
    }

    fn state_name(&self, repeat: &Stmt, body: &Lambda, slot: usize) -> &'static str {
        let element = match self.maker(body.results[slot]) {
            Some(Op::Map { space, .. }) => {
                let outs = body.definition(body.results[slot]).map_or(&[][..], |map| &map.outs);
                outs.iter().position(|&out| body.results[slot] == out.into()).map(|at| space.body.results[at])
            }
            _ => None,
        };
        match (&repeat.op, element.and_then(|element| self.scalar(element))) {
            (Op::While { cond, .. }, _) if cond.results[0] == cond.params[slot].into() => "again",
            (_, Some((ScalarOp::Add | ScalarOp::Fma, _))) => "totals",
            _ => "state",
        }
    }

    /// An array is named for what its elements are, and a total for its operation.
    fn by_making(&mut self, stmt: &Stmt) {
        for (slot, &out) in stmt.outs.iter().enumerate() {
            let name = match &stmt.op {
                Op::Reduce { ops, .. } => Some(total_name(ops[slot]).into()),
                Op::Map { space, .. } => self.map_name(space, space.body.results[slot]),
                Op::Scatter { into, .. } => self.stem(*into),
                Op::Sort { keys, .. } => {
                    self.suggest(*keys, "sort_keys");
                    None
                }
                _ => None,
            };
            name.into_iter().for_each(|name| self.suggest(out, &name));
        }
    }

    fn map_name(&self, space: &Space, element: Atom) -> Option<String> {
        if let Some(name) = self.source_name(element).filter(|_| space.body.definition(element).is_some()) {
            return Some(format!("{name}_{}", if element.rank() == 0 { "values" } else { "cells" }));
        }
        let is_index = element.as_var().is_some_and(|var| space.body.params.contains(&var));
        Some(match space.body.definition(element).map(|maker| &maker.op) {
            None if is_index => "indices".into(),
            None if element.is(0.0) => "zeros".into(),
            None => "filled".into(),
            Some(Op::Scan { .. }) => "running".into(),
            Some(Op::Reduce { ops, .. }) if ops.iter().all(|&op| op == ScalarOp::Add) => "totals".into(),
            Some(Op::Index(array, _)) => format!("{}_picked", self.source_name((*array).into())?),
            _ if element.rank() > 0 && space.extents.iter().any(|&count| self.counts_blocks(count)) => {
                "blocks".into()
            }
            _ if element.elem() == Elem::Bool => "mask".into(),
            Some(Op::Scalar(ScalarOp::Cast(_), args)) => self.map_name(space, args[0])?,
            Some(Op::Scalar(op, _)) => plural(*op)?.into(),
            _ => return None,
        })
    }

    /// Whether it is `(n + c) ÷ size`, for constants `c` and `size`.
    fn counts_blocks(&self, count: Atom) -> bool {
        let by_constant = |value: Atom| {
            self.scalar(value).filter(|(_, args)| args.iter().any(|arg| arg.as_const().is_some()))
        };
        matches!(by_constant(count), Some((ScalarOp::Quot | ScalarOp::FloorDiv, args))
            if matches!(by_constant(args[0]), Some((ScalarOp::Add, _))))
    }

    /// Extents, indices, and arrays whose elements are named where they are read.
    fn by_use(&mut self, stmt: &Stmt) {
        for &out in &stmt.outs {
            self.extent(out.into()).into_iter().for_each(|name| self.suggest(out, &name));
        }
        let extents = stmt.op.space().map_or(&[][..], |space| &space.extents);
        for (axis, &extent) in extents.iter().enumerate() {
            let array = stmt.outs.first().filter(|_| matches!(stmt.op, Op::Map { .. }));
            let name = match array.and_then(|&array| Some((self.source_name(array.into())?, array.ty.rank())))
            {
                _ if self.counts_blocks(extent) => "block_count".into(),
                Some((array, rank @ ..=2)) => extent_name(&array, axis, rank, self.column_major),
                Some(_) => "depth".into(),
                None if extents.len() == 2 => ["rows", "cols"][axis ^ usize::from(self.column_major)].into(),
                None => "count".into(),
            };
            self.suggest(extent, &name);
        }
        match &stmt.op {
            Op::For { count, .. } => self.suggest(*count, "steps"),
            Op::Index(array, indices) => {
                indices.iter().for_each(|&index| self.index(index));
                let element = self.source_name(stmt.outs[0].into());
                element.into_iter().for_each(|name| self.suggest(*array, &format!("{name}_values")));
            }
            Op::Scatter { space, .. } => {
                let results = &space.body.results;
                results[1..results.len() - 1].iter().for_each(|&index| self.index(index));
            }
            Op::Check { cond, .. } => self.suggest(*cond, "is_valid"),
            Op::Scalar(ScalarOp::Div, args) => {
                for (&arg, name) in args.iter().zip(["dividend", "divisor"]) {
                    if !matches!(self.scalar(arg), Some((ScalarOp::Cast(_), _))) {
                        self.suggest(arg, name);
                    }
                }
            }
            _ => {}
        }
    }

    fn index(&mut self, index: Atom) {
        if self.maker(index).is_some() {
            self.suggest(index, "place");
        }
        if let Some((ScalarOp::Add | ScalarOp::Sub, &[base, offset])) = self.scalar(index)
            && offset.as_const().is_some()
        {
            self.index(base);
        }
    }

    fn by_operation(&mut self, stmt: &Stmt) {
        let name = match &stmt.op {
            Op::Index(array, _) => {
                Some(self.stem(*array).map_or("element".into(), |array| format!("{array}_item")))
            }
            Op::Search { .. } => Some("place".into()),
            Op::If { .. } if stmt.outs.len() == 1 => Some("chosen".into()),
            Op::Scalar(op, args) => {
                Some(self.of_operand(*op, args).unwrap_or_else(|| self.word(*op, args).into()))
            }
            _ => None,
        };
        name.into_iter().for_each(|name| self.suggest(stmt.outs[0], &name));
    }

    /// The name of a value that is an extent of a named array.
    fn extent(&self, value: Atom) -> Option<String> {
        let Op::Extent(array, axis) = self.maker(value)? else { return None };
        Some(extent_name(&self.stem(*array)?, *axis, array.ty.rank(), self.column_major))
    }

    /// A name that is made from that of the first operand.
    fn of_operand(&self, op: ScalarOp, args: &[Atom]) -> Option<String> {
        let name = self.extent(args[0]).or_else(|| self.source_name(args[0]))?;
        Some(match op {
            ScalarOp::Cast(to) if to.is_float() => format!("{name}_float"),
            ScalarOp::Cast(to) => format!("{name}_{to}"),
            ScalarOp::Eq if args[1].is(0.0) => format!("{name}_is_zero"),
            ScalarOp::Eq if args[1].is(1.0) => format!("{name}_is_one"),
            ScalarOp::Gt if args[1].is(0.0) => format!("{name}_is_positive"),
            ScalarOp::Mul if args[0] == args[1] => format!("{name}_squared"),
            _ => return None,
        })
    }

    fn word(&self, op: ScalarOp, args: &[Atom]) -> &'static str {
        use ScalarOp::*;
        let is_integer = args[0].elem().is_int();
        let has_constant = args.iter().any(|arg| arg.as_const().is_some());
        match op {
            Mul if is_integer
                && has_constant
                && args.iter().any(|&arg| self.maker(arg).is_none() && arg.as_var().is_some()) =>
            {
                "start"
            }
            Min if is_integer && has_constant => "span",
            Sub if is_integer && args[1].is(1.0) && matches!(self.scalar(args[0]), Some((Min, _))) => "last",
            Max if is_integer && args[1].is(0.0) => "natural",
            Add | Fma => "summed",
            Sub => "difference",
            Mul => "scaled",
            Div => "ratio",
            Quot | FloorDiv => "quotient",
            Rem | Mod => "rest",
            Min => "smaller",
            Max => "larger",
            Agree => "common_len",
            Stretch => "place",
            Neg => "negated",
            Abs => "magnitude",
            Sqrt => "root",
            Floor | Ceil | NearFloor => "rounded",
            Select => "chosen",
            Eq | Close => "is_equal",
            Ne => "differs",
            Lt | Le => "is_below",
            Gt | Ge => "is_above",
            And if !is_integer => "both",
            Or if !is_integer => "either",
            Not => "is_not",
            And | Or | Xor | Shl | Shr => "bits",
            Cast(to) if to.is_float() => "as_float",
            Cast(_) => "whole",
            _ => "value",
        }
    }
}
