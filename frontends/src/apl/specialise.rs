//! A named function as IR functions: one for each combination of facts about its arguments and captures.
//!
//! At first a function is told only its arguments' kinds and which of their extents are equal. If a
//! primitive in it then lacks a length or a value, it is built again with the constants too. What it captures
//! is found while it is built, and checked again whenever it is reused. A recursive function is built until
//! its arguments, its captures and its result settle.

use std::rc::Rc;

use rosetta_ir::{Atom, Error, ErrorKind, FunctionId, Map, Result, ScalarOp, Type};

use super::facts::{Facts, Received, Seen, Sketch};
use super::item::{Definition, Item};
use super::scope::{Binding, FrameId};
use super::tree::Name;
use super::{Lowerer, fail};
use crate::arrays::{Formula, Kind, Val, attempt, is_pending, pending};

/// How many specialisations of one function may be under way at once.
const MAX_OPEN_VERSIONS: usize = 64;
/// How many times a recursive function is built before its types must have settled.
const MAX_ROUNDS: usize = 32;
/// How many of a function's latest specialisations are considered for reuse.
const REMEMBERED: usize = 32;

/// What must be the same for a specialisation to be reused, besides the facts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Key {
    function: Item<()>,
    dyadic: bool,
    system: [u64; 5],
}

#[derive(Clone, Debug, PartialEq)]
enum Capture {
    Variable(FrameId, Name, Facts),
    /// What makes this call's random numbers differ from another's.
    Seed,
}

/// A function that can be called.
#[derive(Clone, Debug)]
struct Callee {
    id: FunctionId,
    arguments: Facts,
    result: Kind,
    /// How each extent of the result follows from `sources`, where it does.
    extents: Vec<Option<Formula>>,
    /// For a parameter or an extent of one: its position, and any axis.
    sources: Map<Atom, (usize, Option<usize>)>,
    shy: bool,
    prints: bool,
}

#[derive(Debug)]
struct Built {
    asked: Facts,
    captures: Vec<Capture>,
    /// Whether its captures were compared with its arguments.
    linked: bool,
    lacked_facts: bool,
    outcome: Result<Callee>,
    /// The outermost function that was unfinished when this one called it.
    relies_on: Option<usize>,
}

/// A function that is being built.
struct Open {
    id: FunctionId,
    arguments: Facts,
    /// Weaker facts that a recursive call needs.
    widened: Option<Facts>,
    result: Option<Kind>,
    is_recursive: bool,
    /// Whether the last attempt to build it printed.
    prints: bool,
    captures: Vec<Capture>,
    received: Map<(FrameId, Name), Received>,
    seed: Option<Atom>,
    params: Vec<Atom>,
    seen: Seen,
    extents: Vec<Atom>,
    relies_on: Option<usize>,
}

#[derive(Default)]
pub(super) struct Specialisations {
    built: Map<Key, Vec<Rc<Built>>>,
    /// The keys of those that rely on an unfinished function.
    provisional: Vec<Key>,
    open: Vec<Open>,
    levels: Map<Key, Vec<usize>>,
    versions: Map<rosetta_ir::Span, usize>,
}

impl Specialisations {
    /// How many are being built.
    pub fn level(&self) -> usize {
        self.open.len()
    }

    pub fn forget(&mut self) {
        self.built.clear();
    }

    fn discard_provisional(&mut self, since: usize) {
        for key in self.provisional.split_off(since) {
            self.built.entry(key).or_default().retain(|built| built.relies_on.is_none());
        }
    }

    fn rely_on(&mut self, level: Option<usize>) {
        let own = self.open.len();
        if let (Some(open), Some(level)) = (self.open.last_mut(), level.filter(|&level| level + 1 < own)) {
            open.relies_on = Some(open.relies_on.map_or(level, |earlier| earlier.min(level)));
        }
    }
}

/// One call.
struct Request<'a> {
    function: &'a Item,
    definition: &'a Definition,
    key: Key,
    /// The arrays among the operands, and then the arguments.
    values: Vec<Val>,
}

impl Lowerer {
    pub(super) fn call_specialised(
        &mut self,
        function: &Item,
        definition: &Definition,
        left: Option<&Val>,
        right: &Val,
    ) -> Result<Val> {
        let settings = self.a.settings;
        let system = [
            settings.origin as u64,
            settings.tolerance.to_bits(),
            settings.precision as u64,
            settings.zero_quotients.into(),
            settings.migration_level as u64,
        ];
        let key = Key { function: function.map(&mut |_| ()), dyadic: left.is_some(), system };
        let values = function.arrays().into_iter().chain(left.cloned()).chain([right.clone()]).collect();
        let request = Request { function, definition, key, values };
        if let Some(result) = self.call_open(&request) {
            return result;
        }
        let mut built = self.specialisation(&request, false)?;
        if built.lacked_facts
            || built.outcome.as_ref().is_err_and(|error| error.kind == ErrorKind::Unsupported)
        {
            built = self.specialisation(&request, true)?;
        }
        self.a.lacked_facts |= built.lacked_facts;
        self.specialisations.rely_on(built.relies_on);
        // Even a failure depends on the captures, so the caller must be seen to have them.
        let captured = self.pass_captures(&built.captures)?;
        self.emit_call(built.outcome.as_ref().map_err(Error::clone)?, &request.values, &captured)
    }

    /// A recursive call, if a function that is being built can take these arguments.
    fn call_open(&mut self, request: &Request) -> Option<Result<Val>> {
        let levels =
            self.specialisations.levels.get(&request.key).filter(|levels| !levels.is_empty())?.clone();
        let facts =
            Facts::of(&Sketch::of(&mut self.a, &request.values, true), &mut Seen::default(), true, false);
        let (level, joined) = levels.into_iter().rev().find_map(|level| {
            let open = &self.specialisations.open[level];
            Some((level, open.widened.as_ref().unwrap_or(&open.arguments).join(&facts)?))
        })?;
        self.specialisations.rely_on(Some(level));
        let open = &mut self.specialisations.open[level];
        open.is_recursive = true;
        if joined != open.arguments {
            open.widened = Some(joined);
        }
        let Some(result) = open.result.clone().filter(|_| open.widened.is_none()) else {
            return Some(Err(pending()));
        };
        let (id, arguments, captures, prints) =
            (open.id, open.arguments.clone(), open.captures.clone(), open.prints);
        let callee = Callee {
            id,
            arguments,
            result,
            extents: Vec::new(),
            sources: Map::default(),
            shy: self.shy,
            prints,
        };
        Some(
            self.pass_captures(&captures)
                .and_then(|captured| self.emit_call(&callee, &request.values, &captured)),
        )
    }

    fn specialisation(&mut self, request: &Request, constants: bool) -> Result<Rc<Built>> {
        let mut seen = Seen::default();
        let asked =
            Facts::of(&Sketch::of(&mut self.a, &request.values, constants), &mut seen, constants, false);
        let candidates =
            self.specialisations.built.get(&request.key).into_iter().flatten().rev().take(REMEMBERED);
        let candidates: Vec<Rc<Built>> = candidates.filter(|built| built.asked == asked).cloned().collect();
        if let Some(built) = candidates.into_iter().find(|built| self.captures_hold(built, seen.clone())) {
            return Ok(built);
        }
        let versions = self.specialisations.versions.entry(request.definition.span).or_default();
        if *versions == MAX_OPEN_VERSIONS {
            let message = "this function calls itself with ever new ranks, depths or operands";
            return fail(ErrorKind::Limit, message, request.definition.span);
        }
        *versions += 1;
        let built = Rc::new(self.build(request, asked, seen));
        *self.specialisations.versions.entry(request.definition.span).or_default() -= 1;
        if built.relies_on.is_some() {
            self.specialisations.provisional.push(request.key.clone());
        }
        self.specialisations.built.entry(request.key.clone()).or_default().push(built.clone());
        Ok(built)
    }

    fn captures_hold(&mut self, built: &Built, mut seen: Seen) -> bool {
        if !built.linked {
            seen.forget();
        }
        built.captures.iter().all(|capture| {
            let Capture::Variable(frame, name, facts) = capture else { return true };
            let binding = self.frames.get(*frame).variables.get(name);
            binding.is_some_and(|binding| Facts::of(&binding.sketch, &mut seen, true, true) == *facts)
        })
    }

    fn build(&mut self, request: &Request, asked: Facts, seen: Seen) -> Built {
        let span = std::mem::replace(&mut self.a.b.span, request.definition.span);
        let id = self.a.b.declare_function(request.definition.name.as_deref().unwrap_or("dfn"), Vec::new());
        let (lacked_facts, places) = (self.a.lacked_facts, std::mem::take(&mut self.a.places));
        let (level, provisional) = (self.specialisations.level(), self.specialisations.provisional.len());
        self.specialisations.levels.entry(request.key.clone()).or_default().push(level);
        let mut open = Open::new(id, asked.clone(), seen.clone());
        let mut rounds = 0;
        let outcome = loop {
            let known = (open.is_recursive, open.prints, open.captures.len(), open.result.clone());
            let outcome;
            (open, outcome) = self.build_once(request, open);
            let result = outcome.as_ref().ok().map(|callee| &callee.result);
            let settled =
                open.widened.is_none() && known == (true, open.prints, open.captures.len(), result.cloned());
            let hopeless = outcome.as_ref().is_err_and(|error| !is_pending(error) || open.widened.is_none());
            if !open.is_recursive || settled || hopeless {
                break outcome;
            }
            rounds += 1;
            self.specialisations.discard_provisional(provisional);
            if rounds == MAX_ROUNDS {
                break Err(Error::unsupported(
                    "the rank or depth of this function's result grows with each call",
                ));
            }
            open = open.again(result.cloned(), seen.clone());
        };
        self.specialisations.levels.entry(request.key.clone()).or_default().pop();
        if open.is_recursive && open.relies_on.is_none() {
            self.specialisations.discard_provisional(provisional);
        }
        let outcome = outcome.map_err(|error| error.at(request.definition.span));
        let built = Built {
            asked,
            captures: open.captures,
            linked: !open.is_recursive,
            lacked_facts: self.a.lacked_facts,
            outcome,
            relies_on: open.relies_on,
        };
        (self.a.lacked_facts, self.a.places, self.a.b.span) = (lacked_facts, places, span);
        built
    }

    fn build_once(&mut self, request: &Request, mut open: Open) -> (Open, Result<Callee>) {
        let (depth, prints, random) = (self.a.b.depth(), self.a.prints, std::mem::take(&mut self.random));
        self.a.lacked_facts = false;
        self.a.b.begin_function();
        if let Some(result) = &open.result {
            self.a.b.program.functions[open.id.0].returns =
                result.parts().iter().map(|part| part.ty).collect();
        }
        let received = open.arguments.receive(&mut self.a, &mut open.extents);
        open.params.extend(received.params());
        let (captures, expected) = (std::mem::take(&mut open.captures), open.result.clone());
        self.specialisations.open.push(open);
        let result = attempt(self, depth, |this| {
            this.pass_captures(&captures)?;
            let result = this.run_received(request, &received)?;
            let Some(expected) = expected else { return Ok(result) };
            let kind = expected.join(&this.a.kind(&result));
            let kind = kind.ok_or_else(|| {
                Error::unsupported("the type or depth of this function's result changes from call to call")
            })?;
            this.a.coerce(&result, &kind)
        });
        self.random = random;
        let mut open = self.specialisations.open.pop().expect("the function that was pushed above");
        open.prints = std::mem::replace(&mut self.a.prints, prints) != prints;
        let callee = result.map(|result| self.finish(&open, &result));
        (open, callee)
    }

    fn run_received(&mut self, request: &Request, received: &Received) -> Result<Val> {
        let values = received.values(&mut self.a);
        let (right, left) =
            (&values[values.len() - 1], request.key.dyadic.then(|| &values[values.len() - 2]));
        left.into_iter().for_each(|left| self.a.name(left, "⍺"));
        self.a.name(right, "⍵");
        self.run_body(&request.function.with_arrays(&values), left, right)
    }

    fn finish(&mut self, open: &Open, result: &Val) -> Callee {
        let b = &self.a.b;
        let mut sources = Map::default();
        for (position, &param) in open.params.iter().enumerate().rev() {
            sources.insert(param, (position, None));
            sources.extend(
                b.shape(param).into_iter().enumerate().map(|(axis, extent)| (extent, (position, Some(axis)))),
            );
        }
        let extents = result.parts().into_iter().flat_map(|part| b.shape(part));
        let extents =
            extents.map(|extent| Formula::of(b, extent, &|value| sources.contains_key(&value))).collect();
        let mut kind = self.a.kind(result);
        if let Some(expected) = &open.result {
            kind = expected.join(&kind).unwrap_or(kind);
        }
        self.a.b.end_function(open.id, result.parts());
        Callee {
            id: open.id,
            arguments: open.arguments.clone(),
            result: kind,
            extents,
            sources,
            shy: self.shy,
            prints: open.prints,
        }
    }

    /// The arguments that pass a callee's captures from here.
    fn pass_captures(&mut self, captures: &[Capture]) -> Result<Vec<Atom>> {
        let mut arguments = Vec::new();
        for capture in captures {
            match capture {
                Capture::Variable(frame, name, facts) => {
                    arguments.extend(facts.arguments(&self.read(*frame, name)?.arrays()))
                }
                Capture::Seed => arguments.push(self.next_seed()),
            }
        }
        Ok(arguments)
    }

    fn emit_call(&mut self, callee: &Callee, values: &[Val], captured: &[Atom]) -> Result<Val> {
        let values =
            values.iter().zip(&callee.arguments.kinds).map(|(value, kind)| self.a.coerce(value, kind));
        let arguments =
            [&callee.arguments.arguments(&values.collect::<Result<Vec<_>>>()?), captured].concat();
        let b = &mut self.a.b;
        let shapes: Vec<Vec<Atom>> = arguments.iter().map(|&argument| b.shape(argument)).collect();
        let given = |value: Atom| match callee.sources.get(&value) {
            Some(&(position, axis)) => axis.map_or(arguments[position], |axis| shapes[position][axis]),
            None => value,
        };
        // The call may be dropped with its checks if only these are used, so they must be extents on their own.
        let extents = callee.extents.iter().map(|formula| {
            let extent = formula.as_ref()?.emit(b, &given);
            Some(b.binary(ScalarOp::Max, extent, Atom::int(0)))
        });
        let extents: Vec<Option<Atom>> = extents.collect();
        let parts = b.call(callee.id, &arguments);
        let own: Vec<Atom> = parts.iter().flat_map(|&part| b.shape(part)).collect();
        for (own, known) in own.into_iter().zip(extents) {
            known.into_iter().for_each(|known| self.a.assume_equal(own, known));
        }
        self.shy = callee.shy;
        self.a.prints += usize::from(callee.prints);
        Ok(self.a.assemble(&callee.result, &parts))
    }

    /// The arrays of a variable from outside the open function, as parameters of that function.
    pub(super) fn capture(&mut self, home: FrameId, name: &Name, binding: &Binding) -> Vec<Val> {
        let Some(open) = self.specialisations.open.last_mut() else { return binding.item.arrays() };
        let received = open.received.entry((home, name.clone())).or_insert_with(|| {
            let facts = Facts::of(&binding.sketch, &mut open.seen, true, true);
            let received = facts.receive(&mut self.a, &mut open.extents);
            open.params.extend(received.params());
            open.captures.push(Capture::Variable(home, name.clone(), facts));
            received
        });
        let values = received.values(&mut self.a);
        if let (Item::Array(_), [value]) = (&binding.item, &values[..]) {
            self.a.name(value, name);
        }
        values
    }

    /// The parameter that seeds the open function's random numbers, if a function is open.
    pub(super) fn captured_seed(&mut self) -> Option<Atom> {
        let open = self.specialisations.open.last_mut()?;
        Some(*open.seed.get_or_insert_with(|| {
            let seed = self.a.b.param(Type::I64);
            self.a.b.name(seed, "seed");
            open.params.push(seed);
            open.captures.push(Capture::Seed);
            seed
        }))
    }
}

impl Open {
    fn new(id: FunctionId, arguments: Facts, seen: Seen) -> Open {
        Open {
            id,
            arguments,
            widened: None,
            result: None,
            is_recursive: false,
            prints: false,
            captures: Vec::new(),
            received: Map::default(),
            seed: None,
            params: Vec::new(),
            seen,
            extents: Vec::new(),
            relies_on: None,
        }
    }

    /// A recursive function, ready to be built again with what the last attempt found.
    fn again(self, result: Option<Kind>, mut seen: Seen) -> Open {
        seen.forget();
        let arguments = self.widened.unwrap_or(self.arguments);
        Open {
            result: result.or(self.result),
            is_recursive: true,
            prints: self.prints,
            captures: self.captures,
            ..Open::new(self.id, arguments, seen)
        }
    }
}
