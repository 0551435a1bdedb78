//! Spells the nodes of a tree.

use std::collections::BTreeMap;

use rosetta_ir::{Atom, Const, Elem, Result, Span};

use super::Context;
use super::naming::Naming;
use super::nest::Uses;
use super::tree::{Binding, Block, Expr, Field, Head, Node, Role, Trait};
use crate::render::{Code, Renderer, SourceComments, Value, typed_keys, value, visible_width};
use crate::vars;

const LINE_WIDTH: usize = 100;
/// An expression leaves room for what comes before it on its line.
const EXPRESSION_WIDTH: usize = 84;
/// What is left of a line however deep it is.
const LEAST_WIDTH: usize = 48;

pub struct Printer<'a> {
    pub context: &'a Context<'a>,
    pub uses: &'a Uses,
    pub comments: &'a mut SourceComments,
    pub naming: Naming<'a>,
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
    /// The lists of expressions, with parentheses only around what binds more loosely than an application.
    applied: BTreeMap<&'static str, Vec<String>>,
    is_tall: bool,
}

/// An expression as an argument.
fn closed(code: &Code) -> String {
    at_least(code, Code::CLOSED)
}

/// An expression in parentheses unless it binds so tightly. Its later lines move along with its first.
fn at_least(code: &Code, binds: u8) -> String {
    if code.binds >= binds { code.text.clone() } else { format!("({})", code.text.replace('\n', "\n ")) }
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

    /// Lets the names that `inside` gives be given again afterwards.
    fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let namer = self.naming.namer.clone();
        let result = inside(self);
        self.naming.namer = namer;
        result
    }

    fn typed(&self, constant: Const) -> Result<Code> {
        let (literal, key) = (self.renderer().literal(constant)?, format!("typed_{}", constant.elem));
        let is_untyped = constant.elem == Elem::Char || literal.text.ends_with(|c: char| c.is_ascii_digit());
        if !is_untyped || !self.renderer().has_operator(&key) {
            return Ok(literal);
        }
        Ok(Code { binds: literal.binds, ..self.renderer().operator(&key, &[literal], &[])? })
    }

    pub fn expr(&mut self, expr: &Expr) -> Result<Code> {
        match expr {
            Expr::Atom(Atom::Var(var)) => Ok(Code::closed(self.naming.mention(*var))),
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
            (Head::Component("nested"), [(_, Field::Block(inner))]) => self.scoped(|this| this.block(inner)),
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
        let keeps_top = matches!(name, "guard" | "trusted");
        let outer = (self.at_top, self.depth);
        (self.at_top, self.depth) = (self.at_top && keeps_top, self.depth + 1);
        let variables = self.scoped(|this| this.variables(fields));
        (self.at_top, self.depth) = outer;
        let Variables { mut plain, closed, applied, is_tall } = variables?;
        plain.extend(extra.iter().cloned().chain([("closed", value(&closed)), ("applied", value(&applied))]));
        let text = self.renderer().render(name, &plain)?;
        let text = if is_tall || !extra.is_empty() { text } else { self.fitted(text, EXPRESSION_WIDTH) };
        Ok(Code { text, binds: self.context.options.binds(name) })
    }

    /// Joins the lines of a template, if they fit in what the indentation leaves of `width`.
    fn fitted(&self, text: String, width: usize) -> String {
        let joined = text.lines().map(str::trim).collect::<Vec<_>>().join(" ");
        if visible_width(&joined) <= width.saturating_sub(3 * self.depth).max(LEAST_WIDTH) {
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
            if let Some(binds) = self.context.options.curried.filter(|_| is_list) {
                variables.applied.insert(name, codes.iter().map(|code| at_least(code, binds)).collect());
            }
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
                (value(&vars.iter().map(|&var| self.naming.declare(var)).collect::<Vec<_>>()), false)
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
            Field::Remark(failure) => {
                let shown = failure.values.iter().map(|value| match *value {
                    Atom::Const(number) => number.int().to_string(),
                    Atom::Var(var) => self.naming.get(var).map_or("…".into(), String::clone),
                });
                (value(&self.renderer().comment(&failure.fill(shown))), false)
            }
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
            text: if is_tall { text } else { self.fitted(text, EXPRESSION_WIDTH) },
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
        let tall = result.text.contains('\n');
        let hangs = result.text.lines().skip(1).all(|line| line.starts_with("  "));
        Ok(Code::loose(self.renderer().render("block", vars![bindings, comments, result, tall, hangs])?))
    }

    /// A block for a target that has statements: its bindings and its results, apart.
    pub fn statements(&mut self, block: &Block) -> Result<(Value, bool)> {
        let mut lines = self.bindings(&block.bindings)?;
        lines.extend(Some(self.remarks(&block.results)).filter(|comments| !comments.is_empty()));
        let results = self.exprs(&block.results)?;
        let is_tall = !lines.is_empty() || results.iter().any(|result| result.text.contains('\n'));
        let parts = vars![bindings = lines.join("\n"), results, tall = is_tall];
        Ok((value(&parts.iter().cloned().collect::<BTreeMap<_, _>>()), is_tall))
    }

    fn bindings(&mut self, bindings: &[Binding]) -> Result<Vec<String>> {
        let mut token: Option<String> = None;
        let mut lines = Vec::new();
        for (at, binding) in bindings.iter().enumerate() {
            self.naming.take_over(binding, &bindings[..at]);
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
            self.naming.hand_down(node, &names);
            let text = self.node(node, vars![names])?.text;
            return Ok(self.renderer().mark(span, text));
        }
        let code = self.expr(&binding.value)?;
        // Futhark 0.25 can lose an unnamed size that comes out of a loop.
        let shows_sizes =
            binding.size_vars().any(|size| self.uses.has(size) || binding.value.has(Trait::Unbounded))
                || binding.value.as_var().is_some();
        let (mut sizes, mut types) = (Vec::new(), Vec::new());
        for (out, own) in binding.outs.iter().zip(&binding.sizes).filter(|_| shows_sizes) {
            let extents: Vec<String> =
                own.iter().map(|size| size.map_or(String::new(), |size| self.naming.name(size))).collect();
            let is_sized = own.iter().any(Option::is_some);
            types.push(if is_sized { self.type_text(out.ty.elem, &extents)? } else { String::new() });
            sizes.extend(extents.into_iter().filter(|size| !size.is_empty()));
        }
        types.resize(binding.outs.len(), String::new());
        let names = self.outs(binding, token);
        let closed = BTreeMap::from([("value", closed(&code))]);
        let text = self.renderer().render("binding", vars![names, types, sizes, value = code, closed])?;
        let text = if code.text.contains('\n') { text } else { self.fitted(text, LINE_WIDTH) };
        Ok(self.renderer().mark(span, text))
    }

    /// A block's checks share one name, where each can hide the one before.
    fn outs(&mut self, binding: &Binding, token: &mut Option<String>) -> Vec<String> {
        if binding.role != Role::Check || !self.renderer().has("guard") {
            return binding.outs.iter().map(|&out| self.naming.rebind(out, binding)).collect();
        }
        let name = token.get_or_insert_with(|| self.naming.name(binding.outs[0])).clone();
        vec![self.naming.assign(binding.outs[0], name)]
    }

    fn function(&mut self, block: &Block) -> Result<Code> {
        if let Some(section) = self.section(block) {
            return section;
        }
        let mut params = Vec::new();
        for group in &block.params {
            let names: Vec<Code> =
                group.iter().map(|&param| Code::closed(self.naming.declare(param))).collect();
            params.push(self.tuple(names)?.text);
        }
        let body = match (&block.bindings[..], &block.results[..]) {
            ([], [Expr::Node(node)]) => {
                let code = self.node(node, &[])?;
                if let Some(text) = self.without_params(block, &params, &code) {
                    let binds = if text.contains(' ') { code.binds } else { Code::CLOSED };
                    return Ok(Code { text: self.renderer().mark(node.span, text.into()), binds });
                }
                Code { text: self.renderer().mark(node.span, code.text), ..code }
            }
            _ => self.block(block)?,
        };
        let text = self.renderer().render("lambda", vars![params, inner = body])?;
        Ok(Code::loose(if body.text.contains('\n') { text } else { self.fitted(text, EXPRESSION_WIDTH) }))
    }

    /// Where functions are curried, what comes before the parameters in an application that ends with just them.
    fn without_params<'t>(&self, block: &Block, params: &[String], body: &'t Code) -> Option<&'t str> {
        let once =
            block.params.iter().all(|group| matches!(group[..], [param] if self.uses.count(param) == 1));
        let text =
            Some(body.text.as_str()).filter(|_| once && self.context.options.curried == Some(body.binds))?;
        params.iter().try_rfold(text, |text, param| {
            text.strip_suffix(param.as_str()).filter(|text| text.ends_with([' ', '\n'])).map(str::trim_end)
        })
    }

    /// A function that only applies an operation to its parameters, if the operation has a name of its own.
    fn section(&self, block: &Block) -> Option<Result<Code>> {
        let ([], [result]) = (&block.bindings[..], &block.results[..]) else { return None };
        let (op, elem, args) = result.as_scalar()?;
        let params = block.params.iter().map(|group| Some(group[0]).filter(|_| group.len() == 1));
        let is_plain =
            args.iter().all(|arg| arg.as_var().is_some()) && params.eq(args.iter().map(Expr::as_var));
        let keys = typed_keys(&format!("function_{}", op.name()), elem);
        let key = keys.into_iter().find(|key| is_plain && self.renderer().has_operator(key))?;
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
