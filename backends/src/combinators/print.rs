//! Names the variables of a tree and spells its nodes.

use std::collections::BTreeMap;

use rosetta_ir::{Atom, Const, Elem, Map, Names, Result, ScalarOp, Set, Span, Var};

use super::Context;
use super::lower::source_name;
use super::nest::Uses;
use super::tree::{Binding, Block, Expr, Field, Head, Node, Role, Trait};
use crate::render::{Code, Namer, Renderer, SourceComments, Value, value};
use crate::vars;

const LINE_WIDTH: usize = 96;
/// What is left of a line however deep it is.
const LEAST_WIDTH: usize = 48;

pub struct Printer<'a> {
    pub context: &'a Context<'a>,
    pub names: &'a Names,
    pub uses: &'a Uses,
    pub comments: &'a mut SourceComments,
    pub namer: Namer,
    /// The names in the source that the function uses.
    pub sources: Set<&'a str>,
    pub given: Map<Var, String>,
    /// How many nodes are open, to guess the indentation.
    pub depth: usize,
    /// Whether the bindings being printed are the function's own, and so get the source's lines.
    pub at_top: bool,
}

/// A component's variables, and those that are expressions again with parentheses where an argument needs them.
#[derive(Default)]
struct Variables {
    plain: Vec<(&'static str, Value)>,
    closed: BTreeMap<&'static str, Value>,
    is_tall: bool,
}

/// The characters that show, without the renderer's marks.
fn width(text: &str) -> usize {
    text.chars().filter(|c| !('\u{e000}'..='\u{f8ff}').contains(c)).count()
}

/// An expression as an argument. Its later lines move along with its first.
fn closed(code: &Code) -> String {
    if code.binds >= Code::CLOSED {
        code.text.clone()
    } else {
        format!("({})", code.text.replace('\n', "\n "))
    }
}

fn spans(expr: &Expr) -> Vec<Span> {
    let mut spans = Vec::new();
    expr.each(|expr| spans.extend(expr.as_node().map(|node| node.span)));
    spans
}

impl<'a> Printer<'a> {
    fn renderer(&self) -> &'a Renderer<'a> {
        self.context.renderer
    }

    /// Names a variable as it comes into scope.
    pub fn declare(&mut self, var: Var) -> String {
        if let Some(name) = self.given.get(&var).filter(|_| self.context.options.statements) {
            return name.clone();
        }
        match &self.context.options.unused {
            Some(unused) if !self.uses.has(var) => unused.clone(),
            _ => self.name(var),
        }
    }

    pub fn name(&mut self, var: Var) -> String {
        let name =
            match source_name(self.names, var).map(String::from).or_else(|| self.context.inherited_name(var))
            {
                Some(name) => self.namer.fresh(&name),
                None => self.invented_name(var),
            };
        self.given.insert(var, name.clone());
        name
    }

    /// A name for a variable that has none, which the source does not use for anything else.
    fn invented_name(&mut self, var: Var) -> String {
        let choices = self.context.name_choices(var);
        let numbered = (2..).map(|number| format!("{}{number}", choices.first().map_or("t", String::as_str)));
        let is_free = |name: &String| self.namer.is_free(name) && !self.sources.contains(name.as_str());
        let name = choices.iter().cloned().chain(numbered).find(is_free);
        self.namer.fresh(&name.unwrap_or_default())
    }

    /// Lets the names that `inside` gives be given again afterwards.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let namer = self.namer.clone();
        let result = inside(self);
        self.namer = namer;
        result
    }

    fn typed(&self, constant: Const) -> Result<Code> {
        let (literal, key) = (self.renderer().literal(constant)?, format!("typed_{}", constant.elem));
        if !literal.text.ends_with(|c: char| c.is_ascii_digit()) || !self.renderer().has_operator(&key) {
            return Ok(literal);
        }
        Ok(Code { binds: literal.binds, ..self.renderer().operator(&key, &[literal], &[])? })
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Code> {
        match expr {
            Expr::Atom(Atom::Var(var)) => Ok(Code::closed(self.given.get(var).cloned().unwrap_or_default())),
            Expr::Atom(Atom::Const(constant)) => self.typed(*constant),
            Expr::Bare(constant) => self.renderer().literal(*constant),
            Expr::Node(node) => {
                let code = self.node(node, &[])?;
                Ok(Code { text: self.renderer().mark(node.span, code.text), ..code })
            }
        }
    }

    fn exprs(&mut self, exprs: &[Expr]) -> Result<Vec<Code>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn node(&mut self, node: &Node, extra: &[(&'static str, Value)]) -> Result<Code> {
        let code = match (node.head, &node.fields[..]) {
            (Head::Scalar(op, elem), [(_, Field::Many(args))]) => {
                let args = self.exprs(args)?;
                self.renderer().scalar(op, elem, &args)
            }
            (Head::Component(name), fields) => self.component(name, fields, extra),
            (Head::Scalar(..), _) => Ok(Code::closed("")),
        };
        code.map_err(|error| error.at(node.span))
    }

    fn component(
        &mut self,
        name: &str,
        fields: &[(&'static str, Field)],
        extra: &[(&'static str, Value)],
    ) -> Result<Code> {
        let keeps_top = matches!(name, "nested" | "guard" | "trusted");
        let outer = (self.at_top, self.depth);
        (self.at_top, self.depth) = (self.at_top && keeps_top, self.depth + 1);
        let variables = self.scoped(|this| this.variables(fields));
        (self.at_top, self.depth) = outer;
        let Variables { mut plain, closed, is_tall } = variables?;
        plain.extend(extra.iter().cloned().chain([("closed", value(&closed))]));
        let text = if name == "nested" {
            plain[0].1.as_str().unwrap_or_default().to_owned()
        } else {
            self.renderer().render(name, &plain)?
        };
        let text = if is_tall || !extra.is_empty() { text } else { self.fitted(text) };
        Ok(Code { text, binds: self.context.options.binds(name) })
    }

    /// Joins the lines of a template, if they fit on one.
    fn fitted(&self, text: String) -> String {
        let joined = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        if width(&joined) <= LINE_WIDTH.saturating_sub(3 * self.depth + 12).max(LEAST_WIDTH) {
            joined
        } else {
            text
        }
    }

    fn variables(&mut self, fields: &[(&'static str, Field)]) -> Result<Variables> {
        let mut variables = Variables::default();
        for (name, field) in fields {
            let (codes, is_list) = match field {
                Field::One(expr) => (vec![self.expr(expr)?], false),
                Field::Many(exprs) => (self.exprs(exprs)?, true),
                Field::Function(block) => (vec![self.scoped(|this| this.function(block))?], false),
                Field::Block(block) if !self.context.options.statements => {
                    (vec![self.scoped(|this| this.block(block))?], false)
                }
                _ => {
                    let (other, is_tall) = self.other(field)?;
                    variables.plain.push((name, other));
                    variables.is_tall |= is_tall;
                    continue;
                }
            };
            let closed: Vec<String> = codes.iter().map(closed).collect();
            variables.is_tall |= codes.iter().any(|code| code.text.contains('\n'));
            variables.plain.push((name, if is_list { value(&codes) } else { value(&codes[0]) }));
            variables.closed.insert(name, if is_list { value(&closed) } else { value(&closed[0]) });
        }
        Ok(variables)
    }

    /// A field that is not an expression, and whether it takes several lines.
    fn other(&mut self, field: &Field) -> Result<(Value, bool)> {
        Ok(match field {
            Field::Binders(vars) => {
                (value(&vars.iter().map(|&var| self.declare(var)).collect::<Vec<_>>()), false)
            }
            Field::Type(elem, extents) => {
                let extents = extents
                    .iter()
                    .map(|extent| extent.as_ref().map_or(Ok(Code::closed("")), |extent| self.expr(extent)));
                let extents = extents.collect::<Result<Vec<Code>>>()?;
                (value(&self.type_text(*elem, &extents)?), false)
            }
            Field::Records(records) => {
                let records = records
                    .iter()
                    .map(|record| self.scoped(|this| this.variables(record)))
                    .collect::<Result<Vec<_>>>()?;
                let is_tall = records.iter().any(|record| record.is_tall);
                let maps: Vec<BTreeMap<_, _>> = records
                    .into_iter()
                    .map(|record| {
                        record.plain.into_iter().chain([("closed", value(&record.closed))]).collect()
                    })
                    .collect();
                (value(&maps), is_tall)
            }
            Field::Block(block) => self.scoped(|this| this.statements(block))?,
            Field::Plain(plain) => (plain.clone(), false),
            Field::One(_) | Field::Many(_) | Field::Function(_) => (value(""), false),
        })
    }

    pub fn type_text(&self, elem: Elem, extents: &[impl serde::Serialize]) -> Result<String> {
        self.renderer().render("value_type", vars![elem = self.renderer().type_name(elem)?, extents])
    }

    fn tuple(&mut self, mut items: Vec<Code>) -> Result<Code> {
        if items.len() == 1 {
            return Ok(items.remove(0));
        }
        let is_tall = items.iter().any(|item| item.text.contains('\n'));
        let closed: Vec<String> = items.iter().map(closed).collect();
        let text =
            self.renderer().render("tuple", vars![items, closed = BTreeMap::from([("items", closed)])])?;
        Ok(Code {
            text: if is_tall { text } else { self.fitted(text) },
            binds: self.context.options.binds("tuple"),
        })
    }

    /// The source's lines for what has not been shown yet.
    fn remarks<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> String {
        // The rest of a block is inside a guard or a `trusted`, and shows its own lines.
        let is_rest = |expr: &&Expr| holds_block(expr);
        let spans = exprs.into_iter().filter(|expr| self.at_top && !is_rest(expr)).flat_map(spans);
        self.comments.above(self.context.renderer, spans.collect::<Vec<_>>()).join("\n")
    }

    pub fn block(&mut self, block: &Block) -> Result<Code> {
        let bindings = self.bindings(&block.bindings)?;
        let comments = self.remarks(&block.results);
        let results = self.exprs(&block.results)?;
        let result = self.tuple(results)?;
        if bindings.is_empty() && comments.is_empty() {
            return Ok(result);
        }

        Ok(Code::loose(
            self.renderer()
                .render("block", vars![bindings, comments, result, tall = result.text.contains('\n')])?,
        ))
    }

    /// A block for a target that has statements: its bindings and its results, apart.
    pub fn statements(&mut self, block: &Block) -> Result<(Value, bool)> {
        let mut lines = self.bindings(&block.bindings)?;
        lines.extend(Some(self.remarks(&block.results)).filter(|comments| !comments.is_empty()));
        let results = self.exprs(&block.results)?;
        let is_tall = !lines.is_empty() || results.iter().any(|result| result.text.contains('\n'));
        let parts = vars![bindings = lines.join("\n"), results];
        Ok((value(&parts.iter().cloned().collect::<BTreeMap<_, _>>()), is_tall))
    }

    fn bindings(&mut self, bindings: &[Binding]) -> Result<Vec<String>> {
        let mut token: Option<String> = None;
        let mut lines = Vec::new();
        for binding in bindings {
            let comments = self.remarks([&binding.value]);
            let text = self.binding(binding, &mut token)?;
            lines.push(if comments.is_empty() { text } else { format!("{comments}\n{text}") });
        }
        Ok(lines)
    }

    fn binding(&mut self, binding: &Binding, token: &mut Option<String>) -> Result<String> {
        let span = binding.value.as_node().map_or(Span::default(), |node| node.span);
        if let Some(node) = binding.value.as_node().filter(|node| node.is(Trait::Statement)) {
            let names = self.outs(binding, token);
            let text = self.node(node, vars![names])?.text;
            return Ok(self.renderer().mark(span, text));
        }
        let code = self.expr(&binding.value)?;
        let shows_sizes =
            binding.size_vars().any(|size| self.uses.has(size)) || binding.value.as_var().is_some();
        let (mut sizes, mut types) = (Vec::new(), Vec::new());
        for (out, own) in binding.outs.iter().zip(&binding.sizes).filter(|_| shows_sizes) {
            let extents: Vec<String> =
                own.iter().map(|size| size.map_or(String::new(), |size| self.name(size))).collect();
            let is_sized = own.iter().any(Option::is_some);
            types.push(if is_sized { self.type_text(out.ty.elem, &extents)? } else { String::new() });
            sizes.extend(extents.into_iter().filter(|size| !size.is_empty()));
        }
        types.resize(binding.outs.len(), String::new());
        let names = self.outs(binding, token);
        let closed = BTreeMap::from([("value", closed(&code))]);
        let text = self.renderer().render("binding", vars![names, types, sizes, value = code, closed])?;
        let text = if code.text.contains('\n') { text } else { self.fitted_binding(text) };
        Ok(self.renderer().mark(span, text))
    }

    fn fitted_binding(&self, text: String) -> String {
        let joined = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        if width(&joined) <= (LINE_WIDTH + 4).saturating_sub(3 * self.depth).max(LEAST_WIDTH) {
            joined
        } else {
            text
        }
    }

    /// A block's checks share one name, where each can hide the one before.
    fn outs(&mut self, binding: &Binding, token: &mut Option<String>) -> Vec<String> {
        if binding.role != Role::Check || !self.renderer().has("guard") {
            return binding.outs.iter().map(|&out| self.declare(out)).collect();
        }
        let name = token.get_or_insert_with(|| self.name(binding.outs[0])).clone();
        self.given.insert(binding.outs[0], name.clone());
        vec![name]
    }

    fn function(&mut self, block: &Block) -> Result<Code> {
        if let Some(section) = self.section(block) {
            return section;
        }
        let mut params = Vec::new();
        for group in &block.params {
            let names: Vec<Code> = group.iter().map(|&param| Code::closed(self.declare(param))).collect();
            params.push(self.tuple(names)?.text);
        }
        let mut passed = 0;
        let body = match (&block.bindings[..], &block.results[..]) {
            ([], [Expr::Node(node)]) => {
                let mut code = self.node(node, &[])?;
                passed = self.drop_passed(block, &params, &mut code);
                Code { text: self.renderer().mark(node.span, code.text), ..code }
            }
            _ => self.block(block)?,
        };
        if passed > 0 {
            return Ok(Code {
                binds: if body.text.contains(' ') { body.binds } else { Code::CLOSED },
                ..body
            });
        }
        let text = self.renderer().render("lambda", vars![params, inner = body])?;
        Ok(Code::loose(if body.text.contains('\n') { text } else { self.fitted(text) }))
    }

    /// Where functions are curried, takes the parameters off the end of an application that ends with just
    /// them, and gives how many they were.
    fn drop_passed(&self, block: &Block, params: &[String], body: &mut Code) -> usize {
        let once =
            block.params.iter().all(|group| matches!(group[..], [param] if self.uses.count(param) == 1));
        let mut rest =
            Some(body.text.as_str()).filter(|_| once && self.context.options.curried == Some(body.binds));
        for param in params.iter().rev() {
            rest = rest
                .and_then(|text| text.strip_suffix(param.as_str()))
                .filter(|text| text.ends_with([' ', '\n']));
            rest = rest.map(str::trim_end);
        }
        rest.map(str::len).map_or(0, |length| {
            body.text.truncate(length);
            params.len()
        })
    }

    /// A function that only applies an operation to its parameters, if the operation has a name of its own.
    fn section(&self, block: &Block) -> Option<Result<Code>> {
        let ([], [Expr::Node(node)]) = (&block.bindings[..], &block.results[..]) else { return None };
        let (Head::Scalar(op, elem), [(_, Field::Many(args))]) = (node.head, &node.fields[..]) else {
            return None;
        };
        let params = block.params.iter().map(|group| Some(group[0]).filter(|_| group.len() == 1));
        let is_plain =
            args.iter().all(|arg| arg.as_var().is_some()) && params.eq(args.iter().map(Expr::as_var));
        self.named_operation(op, elem).filter(|_| is_plain)
    }

    fn named_operation(&self, op: ScalarOp, elem: Elem) -> Option<Result<Code>> {
        let class = if elem.is_int() { "int" } else { "float" };
        let keys = [format!("function_{}_{elem}", op.name()), format!("function_{}", op.name())];
        let by_class = (elem.is_int() || elem.is_float()).then(|| format!("function_{}_{class}", op.name()));
        let key = by_class.into_iter().chain(keys).find(|key| self.renderer().has_operator(key))?;
        Some(self.renderer().operator(&key, &[], &[]))
    }
}

/// Whether an expression only wraps a block with bindings.
fn holds_block(expr: &Expr) -> bool {
    expr.as_node().is_some_and(|node| match (node.head, node.fields.last()) {
        (Head::Component("nested"), _) => true,
        (Head::Component("guard" | "trusted"), Some((_, Field::One(inner)))) => holds_block(inner),
        _ => false,
    })
}
