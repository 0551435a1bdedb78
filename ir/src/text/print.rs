//! Writes a program as text.

use std::ops::Range;

use crate::{
    Atom, Collision, Const, Elem, Entry, FunctionId, Input, Lambda, Layout, Level, Map, Memory, Op, Program,
    Set, Space, Span, Stmt, Var,
};

const INDENT: &str = "  ";

/// The functions that the entries can reach, and the entries.
pub fn print(program: &Program) -> String {
    print_with_origins(program).0
}

/// The same, with the range of bytes that each statement takes and the source that it came from.
pub fn print_with_origins(program: &Program) -> (String, Vec<(Range<usize>, Span)>) {
    let mut printer = Printer::new(program);
    printer.line(&format!("rosetta-ir {}", super::VERSION));
    let mut seen = Set::default();
    program.entries().for_each(|entry| printer.callees_first(entry.function, &mut seen));
    printer.line("");
    program.exports.iter().for_each(|entry| printer.entry("export", entry));
    program.main.iter().for_each(|entry| printer.entry("main", entry));
    (printer.text, printer.origins)
}

/// The statements of one block, for people to read.
pub fn print_block(program: &Program, block: &Lambda) -> String {
    let mut printer = Printer::new(program);
    printer.statements(block, "yield");
    printer.text
}

/// Gives each thing a name of its own, in the order in which they are met.
struct Labels<K> {
    given: Map<K, String>,
    uses: Map<String, usize>,
}

impl<K: Eq + std::hash::Hash> Labels<K> {
    fn new() -> Self {
        Labels { given: Map::default(), uses: Map::default() }
    }

    fn get(&mut self, key: K, name: &str) -> &str {
        self.given.entry(key).or_insert_with(|| {
            let letters = name.chars().filter(|&c| c.is_alphanumeric() || c == '_');
            let name: String = letters.skip_while(char::is_ascii_digit).collect();
            let count = self.uses.entry(name.clone()).or_default();
            *count += 1;
            match (name.as_str(), *count) {
                ("", count) => count.to_string(),
                (_, 1) => name,
                (_, count) => format!("{name}.{count}"),
            }
        })
    }
}

struct Printer<'a> {
    program: &'a Program,
    vars: Labels<Var>,
    functions: Labels<FunctionId>,
    depth: usize,
    text: String,
    origins: Vec<(Range<usize>, Span)>,
}

fn list<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<String>>().join(", ")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

fn constant(value: Const) -> String {
    match value.elem {
        Elem::Bool => value.is_true().to_string(),
        Elem::I64 => value.int().to_string(),
        Elem::F64 => format!("{:?}", value.float()).to_lowercase(),
        Elem::F32 => format!("{:?}:f32", value.float() as f32).to_lowercase(),
        elem => format!("{}:{elem}", value.int()),
    }
}

fn layout(of: &Layout) -> String {
    match of {
        Layout::Simple => "simple".into(),
        Layout::Complex => "complex".into(),
        Layout::Nested { frame, item } => format!("nested({frame}, {})", layout(item)),
        Layout::Tuple(items) => format!("tuple({})", list(items, layout)),
        Layout::AnyRank(ravel) => format!("any_rank({})", layout(ravel)),
    }
}

fn input(input: &Input) -> String {
    let mut text = format!("{}: {}", quoted(&input.name), layout(&input.layout));
    if !input.axes.is_empty() {
        text += &format!(" axes({})", list(&input.axes, |axis| quoted(axis)));
    }
    if let Some(file) = &input.file {
        text += &format!(" file({}, {})", quoted(&file.path), file.elem);
    }
    text
}

impl<'a> Printer<'a> {
    fn new(program: &'a Program) -> Self {
        let (vars, functions) = (Labels::new(), Labels::new());
        Printer { program, vars, functions, depth: 0, text: String::new(), origins: Vec::new() }
    }

    fn line(&mut self, line: &str) {
        self.text += &format!("{}{}\n", INDENT.repeat(self.depth), line.trim_end());
    }

    fn var(&mut self, var: Var) -> String {
        format!("%{}", self.vars.get(var, self.program.names.get(var).unwrap_or("")))
    }

    fn atom(&mut self, atom: Atom) -> String {
        match atom {
            Atom::Var(var) => self.var(var),
            Atom::Const(value) => constant(value),
        }
    }

    fn atoms(&mut self, atoms: &[Atom]) -> String {
        list(atoms, |&atom| self.atom(atom))
    }

    fn typed(&mut self, vars: &[Var]) -> String {
        list(vars, |&var| format!("{}: {}", self.var(var), var.ty))
    }

    fn callee(&mut self, id: FunctionId) -> String {
        format!("@{}", self.functions.get(id, &self.program.function(id).name))
    }

    fn entry(&mut self, keyword: &str, entry: &Entry) {
        let (name, function) = (quoted(&entry.name), self.callee(entry.function));
        self.line(&format!(
            "{keyword} {name}({}) -> ({}) = {function}",
            list(&entry.inputs, input),
            list(&entry.outputs, layout)
        ));
    }

    /// The order follows the calls and not the functions' numbers, so that it survives parsing.
    fn callees_first(&mut self, id: FunctionId, seen: &mut Set<FunctionId>) {
        if seen.insert(id) {
            self.program.function(id).body.each_stmt(&mut |stmt| {
                if let Op::Call(callee, _) = stmt.op {
                    self.callees_first(callee, seen);
                }
            });
            self.function(id);
        }
    }

    fn function(&mut self, id: FunctionId) {
        let function = self.program.function(id);
        self.vars = Labels::new();
        let (name, params) = (self.callee(id), self.typed(&function.body.params));
        self.line("");
        self.line(&format!("fn {name}({params}) -> ({}) {{", list(&function.returns, |ty| ty.to_string())));
        self.indented(&function.body, "return");
        self.line("}");
    }

    fn indented(&mut self, block: &Lambda, ending: &str) {
        self.depth += 1;
        self.statements(block, ending);
        self.depth -= 1;
    }

    fn statements(&mut self, block: &Lambda, ending: &str) {
        for stmt in &block.stmts {
            let start = self.text.len() + INDENT.len() * self.depth;
            self.statement(stmt);
            self.origins.extend((!stmt.span.is_nowhere()).then_some((start..self.text.len() - 1, stmt.span)));
        }
        let results = self.atoms(&block.results);
        self.line(&format!("{ending} {results}"));
    }

    fn statement(&mut self, stmt: &Stmt) {
        let outs = self.typed(&stmt.outs);
        let marker = if self.is_accelerated(stmt) { "accelerate " } else { "" };
        let head =
            format!("{marker}{outs}{}{}", if outs.is_empty() { "" } else { " = " }, self.head(&stmt.op));
        if stmt.op.lambdas().next().is_none() {
            return self.line(&head);
        }
        for (number, block) in stmt.op.lambdas().enumerate() {
            let opening = match &stmt.op {
                _ if number == 0 => head.trim_end().to_owned(),
                Op::While { .. } => format!("}} do ({})", list(&block.params, |&param| self.var(param))),
                _ => "} else".to_owned(),
            };
            self.line(&format!("{opening} {{"));
            self.indented(block, "yield");
        }
        self.line("}");
    }

    /// Only statements that can hold parallel work are marked.
    fn is_accelerated(&self, stmt: &Stmt) -> bool {
        let holds_work =
            stmt.op.lambdas().next().is_some() || matches!(stmt.op, Op::Sort { .. } | Op::Call(..));
        holds_work && self.program.accelerated.iter().any(|&stretch| stretch.to(stmt.span) == stretch)
    }

    fn space(&mut self, space: &Space) -> String {
        let axes = space.body.params.iter().zip(&space.extents);
        let mut text = format!(
            "({})",
            list(axes, |(&index, &extent)| format!("{} < {}", self.var(index), self.atom(extent)))
        );
        text += match space.schedule.level {
            Level::Auto => "",
            Level::Sequential => " on sequential",
            Level::Global => " on global",
            Level::Group => " on group",
            Level::Local => " on local",
        };
        text.extend(space.schedule.width.map(|width| format!(" width {width}")));
        text.extend(space.schedule.memory.map(|memory| match memory {
            Memory::Global => " in global",
            Memory::Local => " in local",
            Memory::Private => " in private",
        }));
        text
    }

    fn state(&mut self, params: &[Var], init: &[Atom]) -> String {
        list(params.iter().zip(init), |(&param, &first)| {
            format!("{} = {}", self.var(param), self.atom(first))
        })
    }

    /// A statement's operation, up to its first block.
    fn head(&mut self, op: &Op) -> String {
        match op {
            Op::Scalar(op, args) => format!("{} {}", op.name(), self.atoms(args)),
            Op::Extent(array, axis) => format!("extent {}, {axis}", self.var(*array)),
            Op::Index(array, indices) => format!("{}[{}]", self.var(*array), self.atoms(indices)),
            Op::Array { shape, items, .. } => {
                format!("array [{}] [{}]", list(shape, usize::to_string), self.atoms(items))
            }
            Op::Map { space, cells } if cells.iter().all(Vec::is_empty) => {
                format!("imap {}", self.space(space))
            }
            Op::Map { space, cells } => {
                format!(
                    "imap {} cells {}",
                    self.space(space),
                    list(cells, |cell| format!("[{}]", self.atoms(cell)))
                )
            }
            Op::Reduce { space, ops } => {
                format!("reduce {} {}", list(ops, |op| op.name().into()), self.space(space))
            }
            Op::Scan { space, op } => format!("scan {} {}", op.name(), self.space(space)),
            Op::Filter { space } => format!("filter {}", self.space(space)),
            Op::Scatter { into, space, collision } => {
                let collision = match collision {
                    Collision::Last => "last",
                    Collision::Harmless => "harmless",
                    Collision::Combine(op) => op.name(),
                };
                format!("scatter {} {collision} {}", self.var(*into), self.space(space))
            }
            Op::Sort { keys, descending } => {
                format!("sort {} {}", if *descending { "down" } else { "up" }, self.var(*keys))
            }
            Op::Search { sorted, value, inclusive } => {
                format!(
                    "search {} {}, {}",
                    if *inclusive { "le" } else { "lt" },
                    self.var(*sorted),
                    self.atom(*value)
                )
            }
            Op::If { cond, .. } => format!("if {}", self.atom(*cond)),
            Op::For { count, init, body } => {
                format!(
                    "for {} < {} ({})",
                    self.var(body.params[0]),
                    self.atom(*count),
                    self.state(&body.params[1..], init)
                )
            }
            Op::While { init, cond, .. } => format!("while ({})", self.state(&cond.params, init)),
            Op::Call(callee, args) => format!("call {}({})", self.callee(*callee), self.atoms(args)),
            Op::Check { cond, failure } => {
                let kind = format!("{:?}", failure.kind).to_lowercase();
                format!(
                    "check {} else {kind} {} ({})",
                    self.atom(*cond),
                    quoted(&failure.message),
                    self.atoms(&failure.values)
                )
            }
            Op::Print { layout: shown, parts } => format!("print {} ({})", layout(shown), self.atoms(parts)),
        }
    }
}
