//! Reads a program's text: its functions, entries, types and constants.
//!
//! Statements are kept as they are written, so that a test can give a pass or a back end exactly what it means to.

mod statement;

use std::sync::Arc;

use super::VERSION;
use super::lex::{Token, Tokens, syntax};
use crate::{
    Atom, Const, Elem, Entry, Error, ErrorKind, Function, FunctionId, Input, InputFile, Lambda, Layout, Map,
    Program, Result, Source, Span, Type, Var, verify,
};

/// How deep blocks, or layouts, may nest.
const MAX_NESTING: usize = 2000;
const MAX_RANK: usize = 64;

/// A verified program, whose spans are places in `source`. It needs the stack of [`crate::with_large_stack`].
pub fn parse(source: &Source) -> Result<Program> {
    let mut parser = Parser {
        tokens: Tokens::new(&source.text)?,
        program: Program { source: source.clone(), ..Program::default() },
        functions: Map::default(),
        undefined: Map::default(),
        scope: Map::default(),
        depth: 0,
    };
    parser.header()?;
    let entries = parser.items()?;
    if let Some((label, &span)) = parser.undefined.iter().min_by_key(|(_, span)| **span) {
        return Err(syntax(format!("@{label} is not defined"), span));
    }
    let mut program = parser.program;
    verify_every_function(&mut program)?;
    for (entry, is_main, span) in entries {
        let function = program.function(entry.function);
        let params: Vec<Type> = function.body.params.iter().map(|param| param.ty).collect();
        check_layouts(entry.inputs.iter().map(|input| &input.layout), &params, span)?;
        check_layouts(&entry.outputs, &function.returns, span)?;
        if !is_main {
            program.exports.push(entry);
        } else if program.main.replace(entry).is_some() {
            return Err(syntax("a program has only one main", span));
        }
    }
    Ok(program)
}

/// The verifier looks only at what entries reach, so each function is one for a moment.
fn verify_every_function(program: &mut Program) -> Result<()> {
    let input = Input { name: String::new(), layout: Layout::Simple, axes: Vec::new(), file: None };
    let entry = |(at, function): (usize, &Function)| Entry {
        name: function.name.clone(),
        function: FunctionId(at),
        inputs: vec![input.clone(); function.body.params.len()],
        outputs: vec![Layout::Simple; function.returns.len()],
    };
    program.exports = program.functions.iter().enumerate().map(entry).collect();
    verify(program).map_err(|fault| Error { kind: ErrorKind::Syntax, ..fault })?;
    program.exports.clear();
    Ok(())
}

fn check_layouts<'a>(
    layouts: impl IntoIterator<Item = &'a Layout>,
    parts: &[Type],
    span: Span,
) -> Result<()> {
    let rest = layouts.into_iter().try_fold(parts, |parts, layout| after_layout(layout, 0, parts));
    rest.filter(|rest| rest.is_empty())
        .map(drop)
        .ok_or_else(|| syntax("the layouts do not fit their parts", span))
}

/// The parts that are left when `layout`, below `frame` axes, has taken its own; `None` if they do not fit it.
fn after_layout<'a>(layout: &Layout, frame: usize, parts: &'a [Type]) -> Option<&'a [Type]> {
    match (layout, parts) {
        (Layout::Simple, [part, rest @ ..]) if part.rank() >= frame => Some(rest),
        (Layout::Complex, [re, im, rest @ ..]) if re == im && re.rank() >= frame => Some(rest),
        (Layout::Nested { frame: more, item }, _) => after_layout(item, frame + more, parts),
        (Layout::Tuple(items), _) => {
            items.iter().try_fold(parts, |parts, item| after_layout(item, frame, parts))
        }
        (Layout::AnyRank(ravel), [shape, rest @ ..]) if *shape == Type::new(Elem::I64, frame + 1) => {
            after_layout(ravel, frame, rest)
        }
        _ => None,
    }
}

/// The source name in a label: `x.2` is the second `x`, and `7` has none.
fn source_name(label: &str) -> &str {
    let name = label.split('.').next().unwrap_or("");
    if name.starts_with(|c: char| c.is_ascii_digit()) { "" } else { name }
}

fn constant(digits: &str, elem: Option<Elem>) -> Option<Const> {
    let is_whole = !digits.contains(['.', 'e', 'n']);
    match elem.unwrap_or(if is_whole { Elem::I64 } else { Elem::F64 }) {
        Elem::F64 => digits.parse::<f64>().ok().map(Const::from),
        Elem::F32 => digits.parse::<f32>().ok().map(|value| Const::from_float(Elem::F32, value.into())),
        elem => {
            let value = digits.parse().ok()?;
            Some(Const::from_int(elem, value)).filter(|fitted| fitted.int() == value)
        }
    }
}

/// A variable as it is written where it is defined.
struct Binder<'a> {
    label: &'a str,
    ty: Type,
    span: Span,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    program: Program,
    functions: Map<&'a str, FunctionId>,
    /// Where each function was first named, until it is defined.
    undefined: Map<&'a str, Span>,
    scope: Map<&'a str, Var>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn header(&mut self) -> Result<()> {
        self.tokens.skip_lines();
        let start = self.tokens.span();
        if !self.tokens.eat("rosetta-ir") {
            return Err(syntax(format!("IR text starts with the line `rosetta-ir {VERSION}`"), start));
        }
        let version: u64 = self.tokens.natural("a version")?;
        if version != u64::from(VERSION) {
            let message =
                format!("this is version {version} of the IR text, and Rosetta reads version {VERSION}");
            let help = "translate its source again, or use the release of Rosetta that wrote it";
            return Err(Error::usage(message).at(self.tokens.since(start)).with_help(help));
        }
        self.tokens.end_line()
    }

    /// Reads the functions, and gives each entry, whether it is `main`, and its place.
    fn items(&mut self) -> Result<Vec<(Entry, bool, Span)>> {
        let mut entries = Vec::new();
        while *self.tokens.peek() != Token::End {
            let start = self.tokens.span();
            match self.tokens.choose(&[("fn", None), ("export", Some(false)), ("main", Some(true))])? {
                None => self.function()?,
                Some(is_main) => entries.push((self.entry()?, is_main, self.tokens.since(start))),
            }
            self.tokens.end_line()?;
        }
        Ok(entries)
    }

    fn function(&mut self) -> Result<()> {
        let span = self.tokens.span();
        let (label, id) = self.callee()?;
        if self.undefined.remove(label).is_none() {
            return Err(syntax(format!("@{label} is defined twice"), span));
        }
        let params = self.list("(", ")", Self::typed)?;
        self.tokens.expect("->")?;
        let returns = self.list("(", ")", Self::ty)?;
        let body = self.block(params, "return")?;
        self.program.functions[id.0] = Function { name: source_name(label).into(), body, returns, span };
        Ok(())
    }

    fn callee(&mut self) -> Result<(&'a str, FunctionId)> {
        let span = self.tokens.span();
        let label = self.tokens.take("a function, such as @f", |token| match token {
            Token::Function(label) => Some(*label),
            _ => None,
        })?;
        let id = *self.functions.entry(label).or_insert_with(|| {
            self.undefined.insert(label, span);
            self.program.functions.push(Function::default());
            FunctionId(self.program.functions.len() - 1)
        });
        Ok((label, id))
    }

    fn entry(&mut self) -> Result<Entry> {
        let name = self.tokens.text()?;
        let inputs = self.list("(", ")", Self::input)?;
        self.tokens.expect("->")?;
        let outputs = self.list("(", ")", Self::layout)?;
        self.tokens.expect("=")?;
        Ok(Entry { name, function: self.callee()?.1, inputs, outputs })
    }

    fn input(&mut self) -> Result<Input> {
        let name = self.tokens.text()?;
        self.tokens.expect(":")?;
        let mut input = Input { name, layout: self.layout()?, axes: Vec::new(), file: None };
        if self.tokens.eat("axes") {
            input.axes = self.list("(", ")", |parser| parser.tokens.text())?;
        }
        if self.tokens.eat("file") {
            self.tokens.expect("(")?;
            let path = self.tokens.text()?;
            self.tokens.expect(",")?;
            input.file = Some(InputFile { path, elem: self.elem()? });
            self.tokens.expect(")")?;
        }
        Ok(input)
    }

    fn layout(&mut self) -> Result<Layout> {
        if self.tokens.eat("simple") {
            return Ok(Layout::Simple);
        } else if self.tokens.eat("complex") {
            return Ok(Layout::Complex);
        } else if self.tokens.eat("tuple") {
            return self.deeper(|parser| parser.list("(", ")", Self::layout)).map(Layout::Tuple);
        }
        let is_nested = self.tokens.choose(&[("nested", true), ("any_rank", false)]);
        let is_nested = is_nested.map_err(|_| self.tokens.expected("a layout"))?;
        self.tokens.expect("(")?;
        let layout = if is_nested {
            let frame = self.tokens.natural::<u8>("a rank")?.into();
            self.tokens.expect(",")?;
            Layout::Nested { frame, item: self.deeper(Self::layout)?.into() }
        } else {
            Layout::AnyRank(self.deeper(Self::layout)?.into())
        };
        self.tokens.expect(")")?;
        Ok(layout)
    }

    fn deeper<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_NESTING {
            let message = format!("this is nested more than {MAX_NESTING} deep");
            return Err(Error::new(ErrorKind::Limit, message).at(self.tokens.span()));
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    /// One item or more, with commas between.
    fn commas<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.tokens.eat(",") {
            self.tokens.skip_lines();
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn list<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.tokens.expect(open)?;
        let items = if self.tokens.sees(close) { Vec::new() } else { self.commas(item)? };
        self.tokens.expect(close)?;
        Ok(items)
    }

    fn elem(&mut self) -> Result<Elem> {
        self.tokens.word("an element type", Elem::from_name)
    }

    fn ty(&mut self) -> Result<Type> {
        let (start, elem) = (self.tokens.span(), self.elem()?);
        if !self.tokens.sees("[") {
            return Ok(Type::scalar(elem));
        }
        let rank = self.list("[", "]", |parser| parser.tokens.expect("_"))?.len();
        if rank > MAX_RANK {
            let message = format!("a rank is at most {MAX_RANK}");
            return Err(Error::new(ErrorKind::Limit, message).at(self.tokens.since(start)));
        }
        Ok(Type::new(elem, rank))
    }

    fn label(&mut self) -> Result<(&'a str, Span)> {
        let span = self.tokens.span();
        self.tokens.take("a variable, such as %x", |token| match token {
            Token::Var(label) => Some((*label, span)),
            _ => None,
        })
    }

    fn typed(&mut self) -> Result<Binder<'a>> {
        let (label, span) = self.label()?;
        self.tokens.expect(":")?;
        Ok(Binder { label, ty: self.ty()?, span })
    }

    fn define(&mut self, binders: &[Binder<'a>]) -> Result<Vec<Var>> {
        let define = |binder: &Binder<'a>| {
            let var = self.program.names.fresh(binder.ty);
            let name = source_name(binder.label);
            if !name.is_empty() {
                self.program.names.suggest(var, name);
            }
            match self.scope.insert(binder.label, var) {
                None => Ok(var),
                Some(_) => Err(syntax(format!("%{} is defined twice", binder.label), binder.span)),
            }
        };
        binders.iter().map(define).collect()
    }

    fn var(&mut self) -> Result<Var> {
        let (label, span) = self.label()?;
        self.scope.get(label).copied().ok_or_else(|| syntax(format!("%{label} is not in scope"), span))
    }

    fn atom(&mut self) -> Result<Atom> {
        let start = self.tokens.span();
        match *self.tokens.peek() {
            Token::Var(_) => self.var().map(Atom::from),
            Token::Number(digits) => {
                self.tokens.take("a number", |_| Some(()))?;
                let elem = if self.tokens.eat(":") { Some(self.elem()?) } else { None };
                let misfit = || syntax("this constant does not fit its type", self.tokens.since(start));
                constant(digits, elem).map(Atom::from).ok_or_else(misfit)
            }
            _ => self.tokens.word("an operand", |word| Some(Const::from(word.parse::<bool>().ok()?).into())),
        }
    }

    fn block(&mut self, params: Vec<Binder<'a>>, ending: &str) -> Result<Arc<Lambda>> {
        self.tokens.expect("{")?;
        self.tokens.skip_lines();
        let mut block = Lambda { params: self.define(&params)?, ..Lambda::default() };
        let mut local = params;
        while !self.tokens.eat(ending) {
            if ["}", "return", "yield"].iter().any(|word| self.tokens.sees(word)) {
                return Err(self.tokens.expected(&format!("`{ending}`")));
            }
            block.stmts.push(self.deeper(|parser| parser.statement(&mut local))?);
            self.tokens.end_line()?;
        }
        if !matches!(self.tokens.peek(), Token::Newline | Token::Word("}")) {
            block.results = self.commas(Self::atom)?;
        }
        self.tokens.skip_lines();
        self.tokens.expect("}")?;
        local.iter().for_each(|binder| _ = self.scope.remove(binder.label));
        Ok(Arc::new(block))
    }
}
