//! Ties each name to its binding, and finds what each lambda captures.

use std::collections::BTreeSet;

use rosetta_ir::{Map, Span};

use super::ast::{Binder, Binding, Expr, Lambda, Name, Node};

/// A program: the chain of `letrec`s that it starts with, and the expression after them.
pub struct Program {
    pub definitions: Vec<Definition>,
    pub result: Expr,
    /// The names that nothing binds, each with its first use.
    pub free: Vec<(Name, Span)>,
}

impl Program {
    /// The name of a definition or a free variable.
    pub fn name_of(&self, binder: Binder) -> &str {
        let defined = self.definitions.iter().map(|definition| &definition.binding.name);
        let mut names = defined.chain(self.free.iter().map(|(name, _)| name));
        names.find(|name| name.binder == binder).map_or("", |name| &name.text)
    }
}

pub struct Definition {
    pub binding: Binding,
    /// The definitions and free variables that it mentions.
    pub uses: BTreeSet<Binder>,
}

pub fn resolve(expr: Expr) -> Program {
    let (bindings, mut result) = match expr.node {
        Node::Letrec(bindings, body) => (bindings, *body),
        _ => (Vec::new(), expr),
    };
    let mut resolver = Resolver::default();
    let mut definitions = Vec::new();
    for mut binding in bindings {
        resolver.binding(&mut binding, true);
        definitions.push(Definition { binding, uses: std::mem::take(&mut resolver.globals_used) });
    }
    resolver.expr(&mut result);
    Program { definitions, result, free: resolver.free }
}

#[derive(Default)]
struct Resolver {
    /// The bindings of each name that are in scope, the innermost last.
    scope: Map<String, Vec<Binder>>,
    /// For each binder, whether it is a definition or a free variable.
    is_global: Vec<bool>,
    free: Vec<(Name, Span)>,
    globals_used: BTreeSet<Binder>,
    /// The names used so far in the innermost lambda.
    used: Vec<Name>,
}

impl Resolver {
    fn bind(&mut self, name: &mut Name, is_global: bool) {
        name.binder = Binder(self.is_global.len());
        self.is_global.push(is_global);
        self.scope.entry(name.text.clone()).or_default().push(name.binder);
    }

    fn unbind(&mut self, name: &Name) {
        self.scope.get_mut(&name.text).and_then(Vec::pop);
    }

    fn binding(&mut self, binding: &mut Binding, is_global: bool) {
        self.bind(&mut binding.name, is_global);
        if let Node::Lambda(lambda) = &mut binding.value.node {
            lambda.name = Some(binding.name.clone());
        }
        self.expr(&mut binding.value);
    }

    fn name(&mut self, name: &mut Name, span: Span) {
        match self.scope.get(&name.text).and_then(|binders| binders.last()) {
            Some(&binder) => name.binder = binder,
            None => {
                self.bind(name, true);
                self.free.push((name.clone(), span));
            }
        }
        if self.is_global[name.binder.0] {
            self.globals_used.insert(name.binder);
        }
        self.used.push(name.clone());
    }

    fn lambda(&mut self, lambda: &mut Lambda) {
        let (outer, first_own) = (std::mem::take(&mut self.used), Binder(self.is_global.len()));
        lambda.params.iter_mut().for_each(|param| self.bind(param, false));
        self.expr(&mut lambda.body);
        lambda.params.iter().for_each(|param| self.unbind(param));
        let mut used = std::mem::replace(&mut self.used, outer);
        used.retain(|name| name.binder < first_own);
        used.sort_by_key(|name| name.binder);
        used.dedup_by_key(|name| name.binder);
        let itself = lambda.name.as_ref().map(|name| name.binder);
        lambda.is_recursive = used.iter().any(|name| Some(name.binder) == itself);
        used.retain(|name| Some(name.binder) != itself);
        lambda.captures = used.iter().filter(|name| !self.is_global[name.binder.0]).cloned().collect();
        self.used.extend(used);
    }

    fn all<'a>(&mut self, exprs: impl IntoIterator<Item = &'a mut Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.node {
            Node::Number(_) | Node::Boolean(_) | Node::Omega => {}
            Node::Name(name) => self.name(name, expr.span),
            Node::Array(items) => self.all(items),
            Node::Shape(inner) | Node::IsLimit(inner) => self.expr(inner),
            Node::Select(first, rest) | Node::Apply(first, rest) => {
                self.all([&mut **first].into_iter().chain(rest))
            }
            Node::Operators(first, rest) => {
                self.expr(first);
                self.all(rest.iter_mut().map(|(_, operand)| operand));
            }
            Node::Lambda(lambda) => self.lambda(lambda),
            Node::If(parts) | Node::Reduce(parts) => self.all(parts.iter_mut()),
            Node::Filter(parts) => self.all(parts.iter_mut()),
            Node::Letrec(bindings, body) => {
                bindings.iter_mut().for_each(|binding| self.binding(binding, false));
                self.expr(body);
                bindings.iter().for_each(|binding| self.unbind(&binding.name));
            }
            Node::Imap(imap) => {
                self.expr(&mut imap.frame);
                self.all(&mut imap.cell);
                for partition in &mut imap.partitions {
                    self.all(partition.bounds.iter_mut().flatten());
                    self.lambda(&mut partition.body);
                }
            }
        }
    }
}
