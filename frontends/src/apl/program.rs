//! A whole file: its top-level statements, which make `main`.

use rosetta_ir::passes::tail_calls;
use rosetta_ir::{Entry, Error, ErrorKind, Map, Result, Set, Span};

use super::item::Item;
use super::parse::{File, Statement, TokenKind};
use super::scope::GLOBAL;
use super::tree::{Class, Name, Node};
use super::{Lowerer, Outline, fail, refusals, refuse};
use crate::arrays::{Val, attempt};
use crate::signature::{Declared, Signature};
use crate::{Lowered, Options};

/// What is known of the top level once `main` has been built.
#[derive(Default)]
pub(super) struct TopLevel<'a> {
    pub statements: &'a [Statement],
    /// The free variables that have a type.
    pub params: Vec<(Name, Declared)>,
    /// The statements that assign each global name.
    pub writers: Map<Name, Vec<usize>>,
    /// The statements that assign system variables.
    pub system: Vec<usize>,
    /// The global names in the order of their first assignment.
    pub names: Vec<Name>,
    /// Whether anything global is a value of `main`, which an export would have to compute again.
    pub has_arrays: bool,
}

impl Lowerer {
    pub(super) fn lower_file(mut self, file: &File, options: &Options) -> Result<Lowered> {
        let mut top =
            TopLevel { statements: &file.statements, params: params(file, options)?, ..TopLevel::default() };
        let written =
            file.entries.iter().map(|(text, span)| Signature::parse(text).map_err(|error| error.at(*span)));
        let mut signatures = written.collect::<Result<Vec<_>>>()?;
        let given = options.entries.iter().map(|text| Signature::parse(text)).collect::<Result<Vec<_>>>()?;
        signatures.retain(|written| given.iter().all(|given| given.name != written.name));
        signatures.extend(given);

        let settings = self.a.settings;
        let main = self.main(&mut top)?;
        let globals = &self.frames.get(GLOBAL).variables;
        top.has_arrays = self.a.draws || globals.values().any(|binding| !binding.sketch.is_empty());
        let functions: Vec<Name> =
            top.names.iter().filter(|name| self.class_of(GLOBAL, name) == Class::Function).cloned().collect();
        let only_defines = self.a.prints == 0
            && !functions.is_empty()
            && (options.args.is_empty() || !signatures.is_empty());
        self.a.b.program.main = (!only_defines).then_some(main);
        let mut notes = Vec::new();
        if only_defines && signatures.is_empty() {
            notes = self.export_all(&top, settings, &functions)?;
        }
        signatures.iter().try_for_each(|signature| self.export(&top, settings, signature))?;
        Ok(Lowered {
            program: tail_calls::to_loops(refusals::keep(self.a.b.program)),
            notes,
            precisions: self.outputs.precisions,
        })
    }

    pub(super) fn outline(mut self, file: &File, options: &Options) -> Result<Outline> {
        let mut top =
            TopLevel { statements: &file.statements, params: params(file, options)?, ..TopLevel::default() };
        self.main(&mut top)?;
        top.names.retain(|name| self.class_of(GLOBAL, name) == Class::Function);
        top.names.sort_by_key(|name| top.writers[name].last());
        Ok(Outline {
            functions: top.names.iter().map(Name::to_string).collect(),
            displays: self.a.prints > 0,
        })
    }

    /// Builds a function that is called from outside, whose body gives its results.
    pub(super) fn entry(
        &mut self,
        name: &str,
        body: impl FnOnce(&mut Lowerer) -> Result<Vec<Val>>,
    ) -> Result<Entry> {
        let function = self.a.b.declare_function(name, Vec::new());
        self.inputs = Default::default();
        self.random = Default::default();
        self.a.b.begin_function();
        let results = attempt(self, 0, body)?;
        self.a.b.end_function(function, results.iter().flat_map(Val::parts).collect());
        let (inputs, outputs) =
            (std::mem::take(&mut self.inputs.list), results.iter().map(Val::layout).collect());
        Ok(Entry { name: name.into(), function, inputs, outputs })
    }

    /// Makes inputs of the free variables that are `used`.
    pub(super) fn declare_params(&mut self, top: &TopLevel, used: &Set<&Name>) -> Result<()> {
        for (name, declared) in top.params.iter().filter(|(name, _)| used.contains(name)) {
            let value = self.input(name, declared)?;
            self.define(GLOBAL, name, Item::Array(value));
        }
        Ok(())
    }

    pub(super) fn input(&mut self, name: &str, declared: &Declared) -> Result<Val> {
        let value = self.inputs.declare(&mut self.a, name, declared)?;
        let float = self.a.settings.float;
        Ok(value.map(&mut |part| {
            if part.elem() > float && part.elem().is_float() { self.a.convert(part, float) } else { part }
        }))
    }

    fn main(&mut self, top: &mut TopLevel) -> Result<Entry> {
        self.entry("main", |this| {
            this.declare_params(top, &top.statements.iter().flat_map(Statement::names).collect())?;
            this.frames.assigned.clear();
            for (place, statement) in top.statements.iter().enumerate() {
                let before = this.a.settings;
                this.top_statement(statement, place + 1 == top.statements.len())?;
                let sets_seed =
                    statement.tokens.iter().any(|token| matches!(token.kind, TokenKind::Primitive("⎕RL")));
                top.system.extend((before != this.a.settings || sets_seed).then_some(place));
                for name in std::mem::take(&mut this.frames.assigned) {
                    let writers = top.writers.entry(name.clone()).or_default();
                    top.names.extend((writers.is_empty() && !name.contains(' ')).then_some(name));
                    writers.push(place);
                }
            }
            Ok(Vec::new())
        })
    }

    pub(super) fn top_statement(&mut self, statement: &Statement, is_last: bool) -> Result<()> {
        let expr = self.bound(GLOBAL, &statement.tokens, statement.span)?;
        // An empty dfn is the idiom for discarding a value.
        if let Node::Apply { function, left: None, right } = &expr.node
            && matches!(&function.node, Node::Dfn(dfn) if dfn.statements.is_empty())
        {
            return self.array(GLOBAL, right).map(drop);
        }
        let item = self.eval(GLOBAL, &expr)?;
        // apltail shows only the last statement's value, even if it is assigned.
        let shown = !self.muted && if self.apltail { is_last } else { !self.shy };
        match item {
            Item::Array(value) if shown => self.step(statement.span, |this| this.display(&value)),
            Item::Array(_) => Ok(()),
            _ if expr.is_assignment() => Ok(()),
            function
                if is_last && function.class() == Class::Function && (self.muted || self.a.prints == 0) =>
            {
                let name = self.file_name();
                let function = self.named(GLOBAL, &name, &expr, &function);
                self.define(GLOBAL, &name, function);
                Ok(())
            }
            function if function.class() == Class::Function => refuse(
                "a function cannot be displayed",
                "give it an argument, or assign it to a name",
                expr.span,
            ),
            _ => fail(ErrorKind::Syntax, "this operator lacks an operand", expr.span),
        }
    }

    /// The name of the function in a file that ends with one that has none.
    fn file_name(&self) -> Name {
        let stem =
            std::path::Path::new(&*self.a.b.program.source.name).file_stem().and_then(|stem| stem.to_str());
        let is_name = |stem: &&str| {
            stem.starts_with(char::is_alphabetic) && stem.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        stem.filter(is_name).unwrap_or("f").into()
    }
}

/// The free variables. A signature says more than a value does, and the command line overrides the source.
fn params(file: &File, options: &Options) -> Result<Vec<(Name, Declared)>> {
    let of_value =
        |arg: &crate::Param| (Name::from(&*arg.name), Declared { ty: arg.ty.clone(), axes: Vec::new() });
    let mut params: Vec<(Name, Declared)> = Vec::new();
    let given = options.params.iter().map(|text| (text, Span::default()));
    for (text, span) in file.params.iter().map(|(text, span)| (text, *span)).chain(given) {
        let (name, declared) = Signature::parse_variable(text).map_err(|error| error.at(span))?;
        params.retain(|(earlier, _)| **earlier != *name);
        params.push((name.into(), declared));
    }
    for (name, given) in options.args.iter().map(of_value) {
        match params.iter().find(|(declared, _)| *declared == name) {
            Some((_, declared))
                if declared.ty.layout == given.ty.layout && declared.ty.parts[0].1 != given.ty.parts[0].1 =>
            {
                let ranks = (given.ty.parts[0].1, declared.ty.parts[0].1);
                return Err(Error::new(
                    ErrorKind::Rank,
                    format!("{name} has rank {}, and its signature rank {}", ranks.0, ranks.1),
                ));
            }
            Some(_) => {}
            None => params.push((name, given)),
        }
    }
    Ok(params)
}
