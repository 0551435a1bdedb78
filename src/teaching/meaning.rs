//! Writes the IR behind one step as a formula, such as `imap (i < n) X[i] + Y[i]`. Checks are left out.

use rosetta_bench::data::character;
use rosetta_frontends::arrays::Val;
use rosetta_ir::{Atom, Collision, Const, Elem, Lambda, Map, Op, Program, ScalarOp, Space, Stmt, Var};

/// How many operations a formula may show. Shared values are written out each time, which could take for ever.
const MAX_OPERATIONS: usize = 60;
const INDICES: [&str; 6] = ["i", "j", "k", "p", "q", "r"];

/// How tightly a formula binds.
const OPEN: u8 = 0;
const PREFIX: u8 = 6;
const CLOSED: u8 = 7;
type Formula = (String, u8);

fn infix(op: ScalarOp) -> Option<(&'static str, u8)> {
    use ScalarOp::*;
    Some(match op {
        Or => ("or", 1),
        Xor => ("xor", 1),
        And => ("and", 2),
        Eq => ("=", 3),
        Ne => ("≠", 3),
        Lt => ("<", 3),
        Le => ("≤", 3),
        Gt => (">", 3),
        Ge => ("≥", 3),
        Add => ("+", 4),
        Sub => ("-", 4),
        Mul => ("*", 5),
        Div => ("/", 5),
        FloorDiv | Quot => ("div", 5),
        Mod | Rem => ("mod", 5),
        _ => return None,
    })
}

fn combiner(op: ScalarOp) -> &'static str {
    infix(op).map_or(op.name(), |(symbol, _)| symbol)
}

fn constant(value: Const) -> Formula {
    let text = match value.elem {
        Elem::Bool => value.is_true().to_string(),
        Elem::Char => format!("{:?}", character(value)),
        elem if elem.is_float() => format!("{:?}", value.float()),
        _ => value.int().to_string(),
    };
    let binds = if text.starts_with('-') { PREFIX } else { CLOSED };
    (text, binds)
}

/// The statement that defines each variable of a program.
pub struct Definitions<'a> {
    program: &'a Program,
    stmts: Map<Var, &'a Stmt>,
}

impl<'a> Definitions<'a> {
    pub fn of(program: &'a Program) -> Self {
        let mut stmts = Map::default();
        for function in &program.functions {
            function.body.each_stmt(&mut |stmt| stmts.extend(stmt.outs.iter().map(|&out| (out, stmt))));
        }
        Definitions { program, stmts }
    }

    /// A line for each part of `result`, in which the arguments are `X` and `Y`.
    pub fn meaning(&self, arguments: &[Val], result: &Val) -> String {
        let mut leaves = Map::default();
        for (name, argument) in ["Y", "X"].into_iter().zip(arguments.iter().rev()) {
            let parts = argument.parts();
            for (number, part) in (1..).zip(&parts) {
                let label = if parts.len() == 1 { name.into() } else { format!("{name}.{number}") };
                part.as_var().map(|var| leaves.entry(var).or_insert((label, CLOSED)));
            }
        }
        let line = |part: Atom| {
            let mut writer =
                Writer { of: self, leaves: leaves.clone(), result: part, indices: 0, fuel: MAX_OPERATIONS };
            writer.atom(part).0
        };
        result.parts().into_iter().map(line).collect::<Vec<_>>().join("\n")
    }
}

struct Writer<'a> {
    of: &'a Definitions<'a>,
    /// The variables that are not written as their definitions.
    leaves: Map<Var, Formula>,
    result: Atom,
    /// How many indices are in scope.
    indices: usize,
    fuel: usize,
}

impl Writer<'_> {
    fn atom(&mut self, atom: Atom) -> Formula {
        let var = match atom {
            Atom::Const(value) => return constant(value),
            Atom::Var(var) => var,
        };
        let (name, stmt) = (self.of.program.names.get(var), self.of.stmts.get(&var));
        match (self.leaves.get(&var), name, stmt) {
            (Some(leaf), ..) => leaf.clone(),
            (_, Some(name), _) if atom != self.result || stmt.is_none() => (name.into(), CLOSED),
            (_, _, Some(stmt)) if self.fuel > 0 => {
                self.fuel -= 1;
                self.statement(stmt, stmt.outs.iter().position(|&out| out == var).unwrap_or(0))
            }
            _ => ("…".into(), CLOSED),
        }
    }

    /// In parentheses, unless it binds at least as tightly as `binds`.
    fn operand(&mut self, atom: impl Into<Atom>, binds: u8) -> String {
        let (text, own) = self.atom(atom.into());
        if own < binds { format!("({text})") } else { text }
    }

    fn list(&mut self, atoms: &[Atom]) -> String {
        atoms.iter().map(|&atom| self.atom(atom).0).collect::<Vec<_>>().join(", ")
    }

    /// The statement's result number `slot`.
    fn statement(&mut self, stmt: &Stmt, slot: usize) -> Formula {
        let closed = match &stmt.op {
            Op::Scalar(op, args) => return self.scalar(*op, args),
            Op::Extent(array, axis) => match (array.ty.rank(), axis, self.operand(*array, OPEN)) {
                (1, _, array) => format!("len({array})"),
                (2, 0, array) => format!("rows({array})"),
                (2, _, array) => format!("cols({array})"),
                (_, _, array) => format!("shape({array})[{axis}]"),
            },
            Op::Index(array, indices) => {
                let indices: Vec<Formula> = indices.iter().map(|&index| self.atom(index)).collect();
                return self.element((*array).into(), &indices);
            }
            Op::Array { items, .. } if items.len() > MAX_OPERATIONS => "[…]".into(),
            Op::Array { shape, items, .. } => self.literal(shape, items),
            Op::Sort { keys, descending } => {
                format!("sort_{}({})", if *descending { "down" } else { "up" }, self.operand(*keys, OPEN))
            }
            Op::Search { sorted, value, .. } => format!("search({})", self.list(&[(*sorted).into(), *value])),
            Op::Call(callee, args) => {
                format!("{}({})", self.of.program.function(*callee).name, self.list(args))
            }
            op => {
                let outer = self.indices;
                let text = self.block(op, slot);
                self.indices = outer;
                return (text, OPEN);
            }
        };
        (closed, CLOSED)
    }

    fn literal(&mut self, shape: &[usize], items: &[Atom]) -> String {
        if shape.len() < 2 || items.is_empty() {
            return format!("[{}]", self.list(items));
        }
        let cells = items.chunks(items.len() / shape[0]).map(|cell| self.literal(&shape[1..], cell));
        format!("[{}]", cells.collect::<Vec<_>>().join(", "))
    }

    /// A selection from a map that has no name is that map's body.
    fn element(&mut self, array: Atom, indices: &[Formula]) -> Formula {
        let Some(var) = array.as_var().filter(|_| !indices.is_empty()) else { return self.atom(array) };
        if let Some(Stmt { outs, op: Op::Map { space, .. }, .. }) = self.of.stmts.get(&var).copied()
            && let Some(slot) = outs.iter().position(|&out| out == var)
            && !self.leaves.contains_key(&var)
            && self.of.program.names.get(var).is_none()
        {
            let (frame, cell) = indices.split_at(space.extents.len());
            self.leaves.extend(space.body.params.iter().copied().zip(frame.iter().cloned()));
            return self.element(space.body.results[slot], cell);
        }
        let indices: Vec<&str> = indices.iter().map(|index| &*index.0).collect();
        (format!("{}[{}]", self.operand(array, CLOSED), indices.join(", ")), CLOSED)
    }

    fn block(&mut self, op: &Op, slot: usize) -> String {
        match op {
            Op::Map { space, .. } => format!("imap {} {}", self.space(space), self.yields(&space.body, slot)),
            Op::Reduce { space, ops } => {
                format!(
                    "reduce {} {} {}",
                    combiner(ops[slot]),
                    self.space(space),
                    self.yields(&space.body, slot)
                )
            }
            Op::Scan { space, op } => {
                format!("scan {} {} {}", combiner(*op), self.space(space), self.yields(&space.body, 0))
            }
            Op::Filter { space } => {
                let (head, keep) = (self.space(space), self.yields(&space.body, 0));
                format!("filter {head} if {keep} keep {}", self.yields(&space.body, slot + 1))
            }
            Op::Scatter { into, space, collision } => {
                let (into, head, results) =
                    (self.operand(*into, CLOSED), self.space(space), &space.body.results);
                let (last, write) = (results.len() - 1, self.yields(&space.body, 0));
                let guard = if results[0] == Atom::TRUE { String::new() } else { format!("if {write} ") };
                let by = if let Collision::Combine(op) = collision { combiner(*op) } else { "" };
                let (at, item) = (self.list(&results[1..last]), self.yields(&space.body, last));
                format!("scatter {head} {guard}{into}[{at}] {by}← {item}")
            }
            Op::If { cond, then, otherwise } => {
                self.choice([*cond, then.results[slot], otherwise.results[slot]])
            }
            Op::For { count, init, body } => {
                let (count, step) = (self.operand(*count, OPEN), self.index(body.params[0]));
                let state = self.state(&[&body.params[1..]], init);
                format!("for ({step} < {count}; {state}) {}", self.list(&body.results))
            }
            Op::While { init, cond, body } => {
                let (state, test) = (self.state(&[&cond.params, &body.params], init), self.yields(cond, 0));
                format!("while ({test}; {state}) {}", self.list(&body.results))
            }
            _ => "…".into(),
        }
    }

    fn yields(&mut self, block: &Lambda, slot: usize) -> String {
        self.atom(block.results[slot]).0
    }

    fn index(&mut self, var: Var) -> String {
        let name = INDICES.get(self.indices).map_or(format!("i{}", self.indices), |&name| name.into());
        self.indices += 1;
        self.leaves.insert(var, (name.clone(), CLOSED));
        name
    }

    fn space(&mut self, space: &Space) -> String {
        let extents: Vec<String> = space.extents.iter().map(|&extent| self.operand(extent, 4)).collect();
        let axes = space.body.params.iter().zip(extents);
        let axes: Vec<String> =
            axes.map(|(&var, extent)| format!("{} < {extent}", self.index(var))).collect();
        format!("({})", axes.join(", "))
    }

    /// Names a loop's state in each of its blocks, and gives its first values.
    fn state(&mut self, blocks: &[&[Var]], init: &[Atom]) -> String {
        let first = |(at, &first): (usize, &Atom)| {
            let name = if init.len() == 1 { "s".into() } else { format!("s{}", at + 1) };
            self.leaves.extend(blocks.iter().map(|params| (params[at], (name.clone(), CLOSED))));
            format!("{name} = {}", self.operand(first, OPEN))
        };
        init.iter().enumerate().map(first).collect::<Vec<_>>().join(", ")
    }

    fn choice(&mut self, [cond, then, otherwise]: [Atom; 3]) -> String {
        let (cond, then) = (self.operand(cond, OPEN + 1), self.operand(then, OPEN + 1));
        format!("if {cond} then {then} else {}", self.operand(otherwise, OPEN))
    }

    fn scalar(&mut self, op: ScalarOp, args: &[Atom]) -> Formula {
        match (op, infix(op), args) {
            (_, Some((symbol, binds)), &[x, y]) => {
                let left = self.operand(x, binds + u8::from(op.is_comparison()));
                match y.as_int().filter(|&y| y < 0 && op == ScalarOp::Add) {
                    Some(y) => (format!("{left} - {}", y.unsigned_abs()), binds),
                    None => (format!("{left} {symbol} {}", self.operand(y, binds + 1)), binds),
                }
            }
            (ScalarOp::Select, _, &[cond, then, otherwise]) => (self.choice([cond, then, otherwise]), OPEN),
            (ScalarOp::Neg, ..) => (format!("-{}", self.operand(args[0], CLOSED)), PREFIX),
            (ScalarOp::Cast(elem), ..) => (format!("{elem}({})", self.list(args)), CLOSED),
            _ => (format!("{}({})", op.name(), self.list(args)), CLOSED),
        }
    }
}
