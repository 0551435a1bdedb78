//! `main` and the exported functions: how values come in and go out.

use std::collections::BTreeSet;

use rosetta_ir::{
    Atom, Builder, Checks, Elem, Entry, Error, ErrorKind, FunctionId, Layout, Map, Result, ScalarOp,
};

use super::ast::{Binding, Name};
use super::convert::Axes;
use super::eval::{Env, Flow, Lowering, Stop};
use super::resolve::Definition;
use super::value::{Value, View};
use crate::Options;
use crate::arrays::{Arrays, Settings, Val};
use crate::signature::{self, Declared, Inputs, Signature};

impl From<Stop> for Error {
    fn from(stop: Stop) -> Error {
        match stop {
            Stop::Fails(error) | Stop::Refused(error) => error,
            Stop::NotStraight => Error::internal("an attempt at straight-line code was not caught"),
        }
    }
}

impl<'a> Lowering<'a> {
    /// Builds the entries, and gives notes for the user. Beside exports, a `main` that cannot be built is left out.
    pub fn entries(&mut self, options: &Options) -> Result<Vec<String>> {
        for signature in &options.entries {
            let export = self.export(&Signature::parse(signature)?)?;
            self.b.program.exports.push(export);
        }
        match self.main(&signature::variables(options)?) {
            Ok(main) => self.b.program.main = Some(main),
            Err(error)
                if !options.entries.is_empty()
                    && matches!(error.kind, ErrorKind::Value | ErrorKind::Unsupported) =>
            {
                return Ok(vec![format!("only the entry points are translated, since {}", error.message)]);
            }
            Err(error) => return Err(error),
        }
        Ok(Vec::new())
    }

    fn begin_entry(&mut self, name: &str) -> FunctionId {
        self.globals.clear();
        self.b.begin_function();
        self.b.declare_function(name, Vec::new())
    }

    fn define(&mut self, definition: &'a Definition) -> Flow<()> {
        let value = self.bound_value(&definition.binding, &mut Env::default())?;
        self.globals.insert(definition.binding.name.binder, value);
        Ok(())
    }

    fn main(&mut self, variables: &Map<String, Declared>) -> Result<Entry> {
        let (function, mut inputs) = (self.begin_entry("main"), Inputs::default());
        for (name, span) in &self.program.free {
            let declared =
                variables.get(&name.text).ok_or_else(|| signature::unbound(&name.text).at(*span))?;
            let value = self.at(*span, |this| this.input(&mut inputs, &name.text, declared))?;
            self.globals.insert(name.binder, value);
        }
        self.program.definitions.iter().try_for_each(|definition| self.define(definition))?;
        let result = self.eval(&self.program.result, &mut Env::default())?;
        let outputs = self.at(self.program.result.span, |this| this.shown(&result))?;
        let (outputs, parts): (Vec<Layout>, Vec<Vec<Atom>>) = outputs.into_iter().unzip();
        self.b.end_function(function, parts.concat());
        Ok(Entry { name: "main".into(), function, inputs: inputs.list, outputs })
    }

    fn export(&mut self, signature: &Signature) -> Result<Entry> {
        let (name, definitions) = (&signature.name, &self.program.definitions);
        let Some(exported) = definitions.iter().rfind(|definition| definition.binding.name.text == *name)
        else {
            return Err(Error::usage(format!("no top-level letrec defines {name}")));
        };
        let Binding { name: Name { binder, .. }, value: definition } = &exported.binding;
        let mut needed = BTreeSet::from([*binder]);
        for definition in definitions.iter().rev() {
            if needed.contains(&definition.binding.name.binder) {
                needed.extend(&definition.uses);
            }
        }
        if let Some((free, span)) = self.program.free.iter().find(|(free, _)| needed.contains(&free.binder)) {
            let message = format!("{name} uses {}, which an entry point must take as an argument", free.text);
            return Err(Error::new(ErrorKind::Value, message).at(*span));
        }
        self.b.span = definition.span;
        let (function, mut inputs) = (self.begin_entry(name), Inputs::default());
        let mut needed =
            definitions.iter().filter(|definition| needed.contains(&definition.binding.name.binder));
        needed.try_for_each(|definition| self.define(definition))?;
        let mut value = self.globals[binder].clone();
        for declared in &signature.types {
            let View::Closure(lambda, held) = value.view() else {
                return Err(Error::usage(format!("{name} takes fewer arguments than its signature gives")));
            };
            let lambda = self.lambdas[&lambda];
            let arg =
                self.input(&mut inputs, &lambda.params[held.len() - lambda.captures.len()].text, declared)?;
            value = self.apply(&value, &[arg])?;
        }
        if let View::Closure(..) = value.view() {
            return Err(Error::usage(format!("{name} takes more arguments than its signature gives")));
        }
        let (layout, parts) = self.output(&value)?;
        self.b.end_function(function, parts);
        Ok(Entry { name: name.clone(), function, inputs: inputs.list, outputs: vec![layout] })
    }

    fn input(&mut self, inputs: &mut Inputs, name: &str, declared: &Declared) -> Flow<Value> {
        // Inputs are declared as in the other languages, whose library borrows the builder for it.
        let b = std::mem::replace(&mut self.b, Builder::new(Default::default(), Checks::None));
        let mut arrays = Arrays::new(b, Settings::default());
        let value = inputs.declare(&mut arrays, name, declared);
        self.b = arrays.b;
        let value = value.map_err(Stop::Refused)?;
        match (&value, &value.parts()[..]) {
            (Val::Simple(_), &[array]) => self.naturals(name, array).map(Value::Array),
            (Val::AnyRank(..), &[shape, data]) => Ok(Value::any_rank(shape, self.naturals(name, data)?)),
            _ => {
                Err(self.refuses(ErrorKind::Domain, format!("{name} must hold natural numbers or booleans")))
            }
        }
    }

    /// An input as booleans, or as `i64` numbers that are not negative.
    fn naturals(&mut self, name: &str, array: Atom) -> Flow<Atom> {
        if array.elem() == Elem::Bool {
            return Ok(array);
        } else if !array.elem().is_int() {
            let message = format!("{name} must hold natural numbers or booleans, not {}", array.elem());
            return Err(self.refuses(ErrorKind::Domain, message));
        }
        let array = self.b.cast(array, Elem::I64);
        // Testing a scalar costs nothing, and bounds the loops that count with it.
        let level = if array.rank() == 0 { Checks::Bounds } else { Checks::All };
        if level <= self.b.checks {
            let least = self.b.reduce(ScalarOp::Min, &self.b.shape(array), |b, at| b.index(array, at));
            let natural = self.b.binary(ScalarOp::Ge, least, Atom::int(0));
            self.check(
                level,
                natural,
                ErrorKind::Domain,
                &format!("{name} holds {{}}, which is not a natural number"),
                &[least],
            )?;
        }
        Ok(array)
    }

    /// The result of `main`. One whose type is known only at run time is printed instead.
    fn shown(&mut self, value: &Value) -> Flow<Option<(Layout, Vec<Atom>)>> {
        let View::Choice(which, options) = value.view() else { return self.output(value).map(Some) };
        self.choose(which, options, &mut |this, option| {
            if let Some((layout, parts)) = this.shown(option)? {
                this.b.print(layout, &parts);
            }
            Ok(Value::vector(&[]))
        })?;
        Ok(None)
    }

    fn output(&mut self, value: &Value) -> Flow<(Layout, Vec<Atom>)> {
        if let View::Closure(..) = value.view() {
            let error = Error::unsupported("the result is a function, which cannot be shown").at(self.b.span);
            return Err(Stop::Refused(error.with_help("apply it, or export a named function with --entry")));
        }
        Ok(match self.stored(value, Elem::I64)? {
            (Axes::Known(_), array) => (Layout::Simple, vec![array]),
            (Axes::Unknown(shape), data) => (Layout::AnyRank(Layout::Simple.into()), vec![shape, data]),
        })
    }
}
