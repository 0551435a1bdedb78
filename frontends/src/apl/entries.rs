//! Functions that are exported, with the signatures given or with ones that are found for them.

use rosetta_ir::{Entry, Error, ErrorKind, Op, Result, Set, atoms};

use super::Lowerer;
use super::dfn::definition_of;
use super::program::TopLevel;
use super::scope::GLOBAL;
use super::tree::{Class, Name};
use crate::arrays::Settings;
use crate::signature::Signature;

/// The argument types that are tried, in order, for a function with no signature.
const MONADIC: [&str; 3] = ["f64[n]", "f64", "f64[m,n]"];
const DYADIC: [&str; 9] = [
    "f64[m], f64[n]",
    "f64, f64[n]",
    "f64[n], f64",
    "f64, f64",
    "f64[m,k], f64[n]",
    "f64[k], f64[m,n]",
    "f64[m,k], f64[l,n]",
    "f64, f64[m,n]",
    "f64[m,n], f64",
];

impl Lowerer {
    pub(super) fn export(&mut self, top: &TopLevel, settings: Settings, signature: &Signature) -> Result<()> {
        if self.a.b.program.exports.iter().any(|export| export.name == signature.name) {
            return Err(Error::usage(format!("{} has more than one signature", signature.name)));
        }
        let entry = self.exported(top, settings, signature)?;
        self.a.b.program.exports.push(entry);
        Ok(())
    }

    /// Exports each function at the first signature with which it needs no guesswork, and says which.
    pub(super) fn export_all(
        &mut self,
        top: &TopLevel,
        settings: Settings,
        names: &[Name],
    ) -> Result<Vec<String>> {
        let (mut notes, mut failure) = (Vec::new(), None);
        for name in names {
            match self.export_guessed(top, settings, name) {
                Ok(signature) => {
                    notes.push(format!("{name} has no signature, so it is exported as --entry '{signature}'"))
                }
                Err(error) if error.kind == ErrorKind::Limit => return Err(error),
                Err(error) => {
                    notes.push(format!("{name} is not exported, since it does not work on floats: {error}"));
                    failure.get_or_insert(error);
                }
            }
        }
        failure.filter(|_| self.a.b.program.exports.is_empty()).map_or(Ok(notes), Err)
    }

    fn export_guessed(&mut self, top: &TopLevel, settings: Settings, name: &Name) -> Result<String> {
        let function = self.read(GLOBAL, name)?;
        let candidates = match definition_of(&function).and_then(|(definition, _)| definition.dfn()) {
            Some(dfn) if dfn.uses_left => [&DYADIC[..], &MONADIC].concat(),
            Some(_) => MONADIC.to_vec(),
            None => [&MONADIC[..], &DYADIC].concat(),
        };
        let mut best: Result<(Entry, String)> = Err(Error::internal("no signature was tried"));
        for (place, types) in candidates.into_iter().enumerate() {
            let text = format!("{name}: {types}");
            self.a.lacked_facts = false;
            let outcome = self.exported(top, settings, &Signature::parse(&text)?);
            let is_sure = outcome.is_ok() && !self.a.lacked_facts;
            if place == 0 || is_sure || (outcome.is_ok() && best.is_err()) {
                best = outcome.map(|entry| (entry, text));
            }
            if is_sure {
                break;
            }
        }
        let (entry, text) = best?;
        self.a.b.program.exports.push(entry);
        Ok(text)
    }

    fn exported(&mut self, top: &TopLevel, settings: Settings, signature: &Signature) -> Result<Entry> {
        let name = Name::from(&*signature.name);
        if self.class_of(GLOBAL, &name) != Class::Function || signature.types.len() > 2 {
            return Err(Error::usage(format!(
                "the program defines no function {name} of {} arguments",
                signature.types.len()
            )));
        }
        let mut entry = self.entry(&name, |this| {
            let names = ["⍺", "⍵"][2 - signature.types.len()..].iter().zip(&signature.types);
            let arguments =
                names.map(|(name, declared)| this.input(name, declared)).collect::<Result<Vec<_>>>()?;
            this.evaluate_needed(top, settings, &name)?;
            let function = this.read(GLOBAL, &name)?;
            let (right, left) =
                (&arguments[arguments.len() - 1], arguments.first().filter(|_| arguments.len() == 2));
            let result = this.apply(&function, left, right)?;
            Ok(vec![this.a.plain(&result)?])
        })?;
        self.skip_wrapper(&mut entry);
        Ok(entry)
    }

    /// Evaluates again, inside an entry, the top-level statements whose arrays a function may use.
    fn evaluate_needed(&mut self, top: &TopLevel, settings: Settings, name: &Name) -> Result<()> {
        if !top.has_arrays {
            return Ok(());
        }
        let (mut needed, mut used): (Set<usize>, Set<&Name>) = (Set::default(), Set::default());
        let mut pending: Vec<usize> =
            top.system.iter().chain(top.writers.get(name).into_iter().flatten()).copied().collect();
        while let Some(place) = pending.pop() {
            let names = if needed.insert(place) { top.statements[place].names() } else { Vec::new() };
            pending.extend(
                names
                    .into_iter()
                    .filter(|name| used.insert(name))
                    .filter_map(|name| top.writers.get(name))
                    .flatten(),
            );
        }
        let mut needed: Vec<usize> = needed.into_iter().collect();
        needed.sort_unstable();
        (self.a.settings, self.muted) = (settings, true);
        self.declare_params(top, &used)?;
        needed.into_iter().try_for_each(|place| {
            self.top_statement(&top.statements[place], place + 1 == top.statements.len())
        })
    }

    /// Exports the specialisation itself, where the entry does nothing but call it.
    fn skip_wrapper(&mut self, entry: &mut Entry) {
        let program = &mut self.a.b.program;
        let body = program.function(entry.function).body.clone();
        if let [stmt] = &body.stmts[..]
            && let Op::Call(callee, arguments) = &stmt.op
            && *arguments == atoms(&body.params)
            && body.results == atoms(&stmt.outs)
            && program.function(*callee).name == entry.name
        {
            entry.function = *callee;
        }
    }
}
