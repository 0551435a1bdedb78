//! Applies functions.
//!
//! A lambda without a name is inlined, and so is straight-line work on constants and index vectors. Any other
//! function becomes an IR function for each form of its arguments. A recursive one is built again until the
//! forms of its arguments and result hold all that its own calls give them.

use std::rc::Rc;

use rosetta_ir::{Atom, Error, ErrorKind, FunctionId, Map, Set, Span};

use super::ast::{Binder, Lambda};
use super::eval::{Env, Flow, Lowering, Stop};
use super::value::{Form, Kind, Settling, Value, View};

/// How deep a recursion is unrolled when the closures that it builds have no common form.
const MAX_UNROLLED_CALLS: usize = 300;
/// How many specialisations of one recursive function may be under way.
const MAX_ACTIVE_SPECIALISATIONS: usize = 40;

/// A lambda, and the forms of what it captures and of its arguments.
type Key = (Span, Vec<Form>);

#[derive(Default)]
pub struct Functions {
    finished: Map<Key, Outcome>,
    /// The keys of `finished`, in order.
    log: Vec<Key>,
    /// What earlier attempts learned of each result.
    guesses: Map<Key, Form>,
    active: Vec<Active>,
    /// The lambdas whose bodies are being evaluated, and their values.
    applying: Vec<(Span, Vec<Value>)>,
    /// Recursive lambdas that only unrolling can lower.
    unrolled: Set<Span>,
}

#[derive(Clone)]
enum Outcome {
    Function(Rc<Callee>),
    /// It is better evaluated where it is applied.
    Inline,
}

#[derive(Clone)]
struct Callee {
    id: FunctionId,
    params: Vec<Form>,
    /// The top-level values that it takes after its own parameters.
    imports: Vec<Binder>,
    result: Result<Form, Error>,
}

/// A function under construction.
struct Active {
    lambda: Span,
    /// What its recursive calls take it to be.
    callee: Callee,
    /// The forms that its calls need its parameters to have.
    wanted: Vec<Form>,
    imported: Vec<(Binder, Value)>,
    /// The length of `applying` outside it.
    base: usize,
    is_called: bool,
    calls_outer: bool,
}

impl Functions {
    pub fn is_applying(&self) -> bool {
        !self.applying.is_empty()
    }
}

fn join_all(a: &[Form], b: &[Form]) -> Vec<Form> {
    a.iter().zip(b).map(|(a, b)| a.join(b)).collect()
}

/// Arguments stand for any of their type, but a function keeps the constants that it captures.
fn parameter_forms(lambda: &Lambda, values: &[Value]) -> Vec<Form> {
    let (captured, args) = values.split_at(lambda.captures.len());
    captured.iter().map(Value::exact_form).chain(args.iter().map(Value::form)).collect()
}

/// A recursion toward lower ranks or simpler closures ends, so each of its steps can keep its own forms.
fn descends(from: &[Form], to: &[Form]) -> bool {
    let size = |forms: &[Form]| {
        let ranks = forms.iter().filter_map(Form::data).map(|data| data.rank).sum::<Option<usize>>();
        (forms.iter().map(Form::depth).sum::<usize>(), ranks.unwrap_or(usize::MAX))
    };
    let (from, to) = (size(from), size(to));
    to.0 < from.0 || (to < from && from.1 < usize::MAX)
}

impl<'a> Lowering<'a> {
    pub fn apply(&mut self, function: &Value, args: &[Value]) -> Flow<Value> {
        match function.view() {
            _ if args.is_empty() => Ok(function.clone()),
            View::Closure(span, held) => {
                let lambda = self.lambdas[&span];
                let missing = lambda.captures.len() + lambda.params.len() - held.len();
                let Some((now, later)) = args.split_at_checked(missing) else {
                    return self.bounded(Value::new(Kind::Closure(span), [held, args].concat()));
                };
                let result = self.call(lambda, &[held, now].concat())?;
                self.apply(&result, later)
            }
            View::Choice(which, options) => self.choose(which, options, &mut |this, it| this.apply(it, args)),
            _ => Err(self.mistyped("a function", function)),
        }
    }

    /// `values` are what the lambda captures and all its arguments.
    fn call(&mut self, lambda: &'a Lambda, values: &[Value]) -> Flow<Value> {
        if self.functions.unrolled.contains(&lambda.span) {
            return self.unroll(lambda, values);
        }
        if lambda.is_recursive || self.is_reentered(lambda, values)? {
            return self.call_specialised(lambda, values, true);
        }
        if lambda.name.is_none() {
            return self.inline(lambda, values);
        }
        let is_constant = |value: &Value| matches!(value, Value::Array(Atom::Const(_)));
        let args = &values[lambda.captures.len()..];
        let is_compound = |value: &Value| matches!(value.view(), View::List(..) | View::Closure(..));
        let is_straight = self.leave_straight_line().is_err();
        if (is_straight || args.iter().all(is_constant) || args.iter().any(is_compound))
            && let Some(result) = self.straight(|this| this.inline(lambda, values))?
        {
            return Ok(result);
        }
        self.call_specialised(lambda, values, false)
    }

    /// Whether a lambda that does not name itself recurs all the same, as through a fixed-point combinator.
    fn is_reentered(&mut self, lambda: &Lambda, values: &[Value]) -> Flow<bool> {
        self.spend(self.functions.applying.len() / 64 + values.iter().map(Value::size).sum::<usize>() / 8)?;
        let alike = |(a, b): (&Value, &Value)| a.size() == b.size() && a.form() == b.form();
        let mut earlier =
            self.functions.applying.iter().rev().filter(|(span, _)| *span == lambda.span).take(4);
        Ok(earlier.any(|(_, earlier)| earlier.iter().zip(values).all(alike)))
    }

    fn inline(&mut self, lambda: &'a Lambda, values: &[Value]) -> Flow<Value> {
        let names = lambda.captures.iter().chain(&lambda.params);
        let mut env: Env = names.map(|name| name.binder).zip(values.iter().cloned()).collect();
        if let Some(name) = &lambda.name {
            let captured = values[..lambda.captures.len()].to_vec();
            env.insert(name.binder, Value::new(Kind::Closure(lambda.span), captured));
        }
        self.functions.applying.push((lambda.span, values.to_vec()));
        let result = self.eval(&lambda.body, &mut env);
        self.functions.applying.pop();
        result
    }

    fn unroll(&mut self, lambda: &'a Lambda, values: &[Value]) -> Flow<Value> {
        if self.functions.applying.iter().filter(|(span, _)| *span == lambda.span).count()
            > MAX_UNROLLED_CALLS
        {
            let message = format!(
                "this recursion wraps functions in functions, and is not known to end within {MAX_UNROLLED_CALLS} calls"
            );
            return Err(self.refuses(ErrorKind::Unsupported, message));
        }
        self.inline(lambda, values)
    }

    fn call_specialised(&mut self, lambda: &'a Lambda, values: &[Value], may_recur: bool) -> Flow<Value> {
        self.leave_straight_line()?;
        let forms = parameter_forms(lambda, values);
        if may_recur && let Some(level) = self.recursion_level(lambda, &forms) {
            return self.call_active(level, &forms, values);
        }
        let key = (lambda.span, forms);
        let outcome = match self.functions.finished.get(&key) {
            Some(outcome) => outcome.clone(),
            None => {
                let outcome = self.specialise(lambda, &key)?;
                self.functions.finished.insert(key.clone(), outcome.clone());
                self.functions.log.push(key);
                outcome
            }
        };
        match outcome {
            Outcome::Function(callee) => self.emit_call(&callee, values),
            Outcome::Inline => self.unroll(lambda, values),
        }
    }

    /// The function under construction that a call belongs to. One from the lambda's own text is a step of
    /// the same recursion, whatever its arguments; one from a function that it was given may be unrelated.
    fn recursion_level(&self, lambda: &Lambda, forms: &[Form]) -> Option<usize> {
        let Functions { active, applying, .. } = &self.functions;
        let mut own = active.iter().enumerate().rev().filter(|(_, active)| active.lambda == lambda.span);
        let (level, innermost) = own.clone().next()?;
        let is_direct =
            applying[innermost.base..].iter().all(|(span, _)| lambda.span.to(*span) == lambda.span);
        if is_direct && !descends(&innermost.callee.params, forms) {
            return Some(level);
        }
        own.find(|(_, active)| join_all(&active.callee.params, forms) == active.callee.params)
            .map(|found| found.0)
    }

    fn call_active(&mut self, level: usize, forms: &[Form], values: &[Value]) -> Flow<Value> {
        self.functions.active[level + 1..].iter_mut().for_each(|inner| inner.calls_outer = true);
        let active = &mut self.functions.active[level];
        active.is_called = true;
        active.wanted = join_all(&active.wanted, forms);
        if active.wanted != active.callee.params {
            return Err(self.fails(ErrorKind::Limit, "this recursion never ends"));
        }
        let callee = active.callee.clone();
        self.emit_call(&callee, values)
    }

    fn emit_call(&mut self, callee: &Callee, values: &[Value]) -> Flow<Value> {
        let result = callee.result.as_ref().map_err(|error| Stop::Fails(error.clone()))?;
        let mut args = Vec::new();
        for (value, form) in values.iter().zip(&callee.params) {
            args.extend(self.leaves(value, form)?);
        }
        for &binder in &callee.imports {
            let value = self.global(binder);
            args.extend(self.leaves(&value, &value.exact_form())?);
        }
        Ok(result.with_leaves(&self.b.call(callee.id, &args)))
    }

    /// A top-level value. Inside a function, its leaves are further parameters.
    pub fn global(&mut self, binder: Binder) -> Value {
        let value = self.globals[&binder].clone();
        let Some(active) = self.functions.active.last_mut() else { return value };
        if let Some((_, imported)) = active.imported.iter().find(|(known, _)| *known == binder) {
            return imported.clone();
        }
        let form = value.exact_form();
        if form.leaf_types().is_empty() {
            return value;
        }
        let imported = form.fill(&mut |ty| self.b.param(ty));
        active.imported.push((binder, imported.clone()));
        self.name(&imported, self.program.name_of(binder));
        imported
    }

    fn specialise(&mut self, lambda: &'a Lambda, key: &Key) -> Flow<Outcome> {
        let name = lambda.name.as_ref().map_or("step", |name| &name.text);
        let never = Error::new(ErrorKind::Limit, "this recursion never ends").at(lambda.span);
        let mut callee = Callee {
            id: self.at(lambda.span, |this| this.b.declare_function(name, Vec::new())),
            params: key.1.clone(),
            imports: Vec::new(),
            result: self.functions.guesses.get(key).cloned().ok_or(never),
        };
        let (logged, unknown_ranks) = (self.functions.log.len(), self.unknown_ranks);
        let mut settling = Settling::default();
        let own = self.functions.active.iter().filter(|active| active.lambda == lambda.span);
        let has_room = own.count() < MAX_ACTIVE_SPECIALISATIONS;
        while has_room && settling.goes_on(callee.params.iter().chain(&callee.result).map(Form::depth).sum())
        {
            let (built, active) = self.attempt(lambda, &callee)?;
            if !active.is_called {
                let loses_rank = self.unknown_ranks > unknown_ranks && !key.1.iter().any(Form::has_any_rank);
                let inlines =
                    !lambda.is_recursive && lambda.name.is_some() && (loses_rank || active.calls_outer);
                return Ok(if inlines { Outcome::Inline } else { Outcome::Function(built.into()) });
            }
            let settled = built.result.as_ref().ok() == callee.result.as_ref().ok();
            if settled && active.wanted == callee.params && built.imports == callee.imports {
                self.functions.guesses.extend(built.result.iter().map(|form| (key.clone(), form.clone())));
                return Ok(Outcome::Function(built.into()));
            }
            callee = Callee { params: active.wanted, ..built };
            // These may have been built on what was guessed of this function.
            for stale in self.functions.log.split_off(logged) {
                self.functions.finished.remove(&stale);
            }
        }
        self.functions.unrolled.insert(lambda.span);
        Ok(Outcome::Inline)
    }

    /// Builds the function on the assumption that its own calls find it to be `callee`.
    fn attempt(&mut self, lambda: &'a Lambda, callee: &Callee) -> Flow<(Callee, Active)> {
        self.b.program.functions[callee.id.0].returns =
            callee.result.iter().flat_map(Form::leaf_types).collect();
        self.functions.active.push(Active {
            lambda: lambda.span,
            callee: callee.clone(),
            wanted: callee.params.clone(),
            imported: Vec::new(),
            base: self.functions.applying.len(),
            is_called: false,
            calls_outer: false,
        });
        let result =
            self.caught(self.b.depth(), |this| this.at(lambda.span, |this| this.build(lambda, callee)));
        let active = self.functions.active.pop().expect("the function just pushed");
        let imports = active.imported.iter().map(|(binder, _)| *binder).collect();
        // A failure may come of a call that is about to be widened, so it does not undo an earlier result.
        let widening = active.wanted != callee.params;
        let result = result?.or_else(|error| if widening { callee.result.clone() } else { Err(error) });
        Ok((Callee { imports, result, ..callee.clone() }, active))
    }

    fn build(&mut self, lambda: &'a Lambda, callee: &Callee) -> Flow<Form> {
        self.b.begin_function();
        let values: Vec<Value> =
            callee.params.iter().map(|form| form.fill(&mut |ty| self.b.param(ty))).collect();
        for (value, name) in values.iter().zip(lambda.captures.iter().chain(&lambda.params)) {
            self.name(value, &name.text);
        }
        callee.imports.iter().for_each(|&binder| _ = self.global(binder));
        let value = self.inline(lambda, &values)?;
        let is_called = self.functions.active.last().is_some_and(|active| active.is_called);
        let own = if is_called { value.form() } else { value.exact_form() };
        let form = callee.result.as_ref().map_or(own.clone(), |earlier| earlier.join(&own));
        let leaves = self.leaves(&value, &form)?;
        self.b.end_function(callee.id, leaves);
        Ok(form)
    }
}
