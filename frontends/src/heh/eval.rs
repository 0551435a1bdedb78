//! Evaluates expressions symbolically: what is known at compile time is done now, and the rest becomes IR.

use rosetta_ir::{Atom, Builder, Checks, Elem, Error, ErrorKind, Failure, Map, ScalarOp, Span};

use super::ast::{Binder, Binding, Expr, Lambda, Name, Node};
use super::functions::Functions;
use super::resolve::Program;
use super::value::{Kind, Value, View};
use crate::arrays::fits_integer;

/// How deep evaluation may nest, through the functions that are applied.
const MAX_DEPTH: usize = 20_000;
/// How many steps lowering may take, besides some for each byte of the source.
const MAX_STEPS: usize = 2_000_000;
const STEPS_FOR_A_BYTE: usize = 20;
/// How many steps an attempt at straight-line code may take.
const MAX_STRAIGHT_STEPS: usize = 4000;
/// How many values a closure may hold, with those in the closures that it holds.
const MAX_CLOSURE_SIZE: usize = 10_000;

/// Why an expression has no value.
#[derive(Debug)]
pub enum Stop {
    /// It fails whenever it is evaluated. That is a run-time error if a condition guards it.
    Fails(Error),
    /// The program cannot be lowered.
    Refused(Error),
    /// It needs a loop or a call, and only straight-line code was wanted.
    NotStraight,
}

pub type Flow<T> = Result<T, Stop>;

/// The local names of one application of a lambda.
pub type Env = Map<Binder, Value>;

pub struct Lowering<'a> {
    pub b: Builder,
    pub program: &'a Program,
    pub globals: Map<Binder, Value>,
    pub lambdas: Map<Span, &'a Lambda>,
    pub functions: Functions,
    /// For the index vector of an `imap` of unknown rank: the frame's shape vector, and the row-major position.
    pub positions: Map<Atom, (Atom, Atom)>,
    /// How many frames of unknown rank there have been.
    pub unknown_ranks: usize,
    /// The step at which the current attempt at straight-line code gives up.
    straight_until: Option<usize>,
    steps: usize,
    depth: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(b: Builder, program: &'a Program) -> Self {
        Lowering {
            b,
            program,
            globals: Map::default(),
            lambdas: Map::default(),
            functions: Functions::default(),
            positions: Map::default(),
            unknown_ranks: 0,
            straight_until: None,
            steps: 0,
            depth: 0,
        }
    }

    pub fn fails(&self, kind: ErrorKind, message: impl Into<String>) -> Stop {
        Stop::Fails(Error::new(kind, message).at(self.b.span))
    }

    pub fn refuses(&self, kind: ErrorKind, message: impl Into<String>) -> Stop {
        Stop::Refused(Error::new(kind, message).at(self.b.span))
    }

    /// A run-time check, unless it is certain to fail.
    pub fn check(
        &mut self,
        level: Checks,
        cond: Atom,
        kind: ErrorKind,
        message: &str,
        values: &[Atom],
    ) -> Flow<()> {
        let constants: Option<Vec<i64>> =
            values.iter().map(|&value| self.b.resolve(value).as_int()).collect();
        match constants {
            Some(shown) if self.b.resolve(cond) == Atom::FALSE => {
                Err(self.fails(kind, Failure::new(kind, message, values).fill(shown)))
            }
            _ => {
                self.b.check(level, cond, kind, message, values);
                Ok(())
            }
        }
    }

    /// Counts work, so that lowering always ends.
    pub fn spend(&mut self, steps: usize) -> Flow<()> {
        self.steps += steps;
        if self.steps > MAX_STEPS + STEPS_FOR_A_BYTE * self.b.program.source.text.len() {
            return Err(
                self.refuses(ErrorKind::Limit, "the program grows too large as its functions are applied")
            );
        }
        if self.straight_until.is_some_and(|last| self.steps > last) {
            Err(Stop::NotStraight)
        } else {
            Ok(())
        }
    }

    /// To be called before a loop or a call is emitted.
    pub fn leave_straight_line(&self) -> Flow<()> {
        if self.straight_until.is_some() { Err(Stop::NotStraight) } else { Ok(()) }
    }

    /// Does `work` if it needs no loop and no call, as arithmetic on shapes and indices does not.
    pub fn straight<T>(&mut self, work: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<Option<T>> {
        if self.straight_until.is_some() {
            return work(self).map(Some);
        }
        let depth = self.b.depth();
        self.b.begin_space(&[]);
        self.straight_until = Some(self.steps + MAX_STRAIGHT_STEPS);
        let result = work(self);
        self.straight_until = None;
        match result {
            Ok(_) => _ = self.b.end_map(&[]),
            Err(_) => self.b.abandon_to(depth),
        }
        if let Err(Stop::NotStraight) = result { Ok(None) } else { result.map(Some) }
    }

    /// Does `work` with `span` as the place of its statements and errors.
    pub fn at<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.b.span, span);
        let result = work(self);
        self.b.span = outer;
        result
    }

    pub fn eval(&mut self, expr: &'a Expr, env: &mut Env) -> Flow<Value> {
        self.at(expr.span, |this| {
            this.spend(1)?;
            if this.depth == MAX_DEPTH {
                return Err(
                    this.refuses(ErrorKind::Limit, format!("applications nest more than {MAX_DEPTH} deep"))
                );
            }
            this.depth += 1;
            let value = this.node(&expr.node, env);
            this.depth -= 1;
            value
        })
    }

    pub fn eval_all(&mut self, exprs: &'a [Expr], env: &mut Env) -> Flow<Vec<Value>> {
        exprs.iter().map(|expr| self.eval(expr, env)).collect()
    }

    fn node(&mut self, node: &'a Node, env: &mut Env) -> Flow<Value> {
        match node {
            Node::Number(Some(number)) => Ok(Value::Array(Atom::int(*number))),
            Node::Number(None) => Err(self.refuses(ErrorKind::Limit, "this number does not fit 63 bits")),
            Node::Boolean(truth) => Ok(Value::Array(Atom::Const((*truth).into()))),
            Node::Omega => {
                Err(self.refuses(ErrorKind::Unsupported, "ω is infinite, and only finite Heh is translated"))
            }
            Node::Name(name) => self.lookup(name, env, self.functions.is_applying()),
            Node::Array(items) => self.literal(items, env),
            Node::Shape(array) => {
                let array = self.eval(array, env)?;
                self.shape(&array)
            }
            Node::IsLimit(number) => {
                self.eval_scalar(number, Elem::I64, env).map(|_| Value::Array(Atom::FALSE))
            }
            Node::Select(array, indices) => {
                indices.iter().try_fold(self.eval(array, env)?, |array, index| {
                    let index = self.eval(index, env)?;
                    self.select(&array, &index)
                })
            }
            Node::Operators(first, rest) => self.operators(first, rest, env).map(Value::Array),
            Node::Apply(function, args) => {
                let (function, args) = (self.eval(function, env)?, self.eval_all(args, env)?);
                self.apply(&function, &args)
            }
            Node::Lambda(lambda) => self.closure(lambda, env),
            Node::If(parts) => {
                let cond = self.eval_scalar(&parts[0], Elem::Bool, env)?;
                self.branch(cond, &mut |this, holds| this.eval(&parts[if holds { 1 } else { 2 }], env))
            }
            Node::Letrec(bindings, body) => {
                for binding in bindings {
                    let value = self.bound_value(binding, env)?;
                    env.insert(binding.name.binder, value);
                }
                self.eval(body, env)
            }
            Node::Imap(imap) => self.imap(imap, env),
            Node::Reduce(parts) => {
                let values = self.eval_all(&parts[..], env)?;
                self.reduce(&values[0], &values[1], &values[2])
            }
            Node::Filter(parts) => {
                let values = self.eval_all(&parts[..], env)?;
                self.filter(&values[0], &values[1])
            }
        }
    }

    pub fn bound_value(&mut self, binding: &'a Binding, env: &mut Env) -> Flow<Value> {
        let value = self.eval(&binding.value, env)?;
        self.name(&value, &binding.name.text);
        Ok(value)
    }

    /// Gives the name to those leaves that have none.
    pub fn name(&mut self, value: &Value, name: &str) {
        match value.view() {
            View::Array(array) => self.b.name(array, name),
            View::List(_, items) => items.iter().for_each(|item| self.name(item, name)),
            View::AnyRank { shape, data } => {
                self.b.name(shape, &format!("{name}_shape"));
                self.b.name(data, name);
            }
            View::Closure(..) | View::Table { .. } | View::Choice(..) => {}
        }
    }

    /// Only the `letrec` that is being evaluated has no value yet. Heh allows its use where that is `delayed`.
    fn lookup(&mut self, name: &Name, env: &Env, delayed: bool) -> Flow<Value> {
        if let Some(value) = env.get(&name.binder) {
            return Ok(value.clone());
        }
        if self.globals.contains_key(&name.binder) {
            return Ok(self.global(name.binder));
        }
        let name = &name.text;
        Err(if delayed {
            let message = format!("{name} is defined in terms of itself, which only a function may be");
            let help = "write the recurrence as a recursive function, or with reduce";
            Stop::Refused(Error::unsupported(message).at(self.b.span).with_help(help))
        } else {
            self.fails(ErrorKind::Value, format!("{name} is used in its own definition"))
        })
    }

    pub fn closure(&mut self, lambda: &'a Lambda, env: &Env) -> Flow<Value> {
        self.lambdas.insert(lambda.span, lambda);
        let captured =
            lambda.captures.iter().map(|name| self.lookup(name, env, true)).collect::<Flow<_>>()?;
        self.bounded(Value::new(Kind::Closure(lambda.span), captured))
    }

    pub fn bounded(&self, value: Value) -> Flow<Value> {
        if value.size() > MAX_CLOSURE_SIZE {
            let message = format!("a function or an array of them holds more than {MAX_CLOSURE_SIZE} values");
            return Err(self.refuses(ErrorKind::Limit, message));
        }
        Ok(value)
    }

    fn eval_scalar(&mut self, expr: &'a Expr, elem: Elem, env: &mut Env) -> Flow<Atom> {
        let value = self.eval(expr, env)?;
        self.at(expr.span, |this| this.scalar(&value, elem))
    }

    fn operators(&mut self, first: &'a Expr, rest: &'a [(ScalarOp, Expr)], env: &mut Env) -> Flow<Atom> {
        rest.iter().try_fold(self.eval_scalar(first, Elem::I64, env)?, |left, (op, operand)| {
            let left = self.scalar(&Value::Array(left), Elem::I64)?;
            let right = self.eval_scalar(operand, Elem::I64, env)?;
            self.arithmetic(*op, left, right)
        })
    }

    pub fn check_fits(&mut self, op: ScalarOp, x: Atom, y: Atom) -> Flow<()> {
        if self.b.checks < Checks::All && x.as_const().and(y.as_const()).is_none() {
            return Ok(());
        }
        let fits = fits_integer(&mut self.b, op, x, y);
        self.check(Checks::All, fits, ErrorKind::Limit, "the result does not fit a 64-bit integer", &[])
    }

    fn arithmetic(&mut self, op: ScalarOp, x: Atom, y: Atom) -> Flow<Atom> {
        match op {
            ScalarOp::Add | ScalarOp::Mul => self.check_fits(op, x, y)?,
            ScalarOp::Sub => {
                let natural = self.b.binary(ScalarOp::Ge, x, y);
                self.check(Checks::All, natural, ErrorKind::Domain, "{} - {} is below zero", &[x, y])?;
            }
            ScalarOp::FloorDiv | ScalarOp::Mod => {
                let positive = self.b.binary(ScalarOp::Gt, y, Atom::int(0));
                self.check(Checks::Bounds, positive, ErrorKind::Domain, "division by zero", &[])?;
            }
            _ => {}
        }
        Ok(self.b.binary(op, x, y))
    }
}
