//! The type checker, which also reduces a program to [steps](super::steps).
//!
//! Functions exist only here. One is checked afresh at each application, which instantiates its type and rank
//! variables, so every type that is met is concrete, apart from the base type of an empty vector.

use std::rc::Rc;

use rosetta_ir::{Error, ErrorKind, Map, Result, Span};

use super::ast::{Annotation, Expr, Instances, Node, Pattern, Refinement};
use super::operators::Operator;
use super::steps::{Action, Block, Checked, Id, Nest, Step};
use super::types::{ArrayType, Base, Unknowns, type_error};

/// How deep checking may nest, through the functions that are applied.
const MAX_DEPTH: usize = 10_000;
/// How many steps a program may come to, besides one for each byte of its source.
const MAX_STEPS: usize = 500_000;

#[derive(Clone)]
pub enum Term<'a> {
    Array(Id, ArrayType),
    Tuple(Rc<[Term<'a>]>),
    Function(Rc<Function<'a>>),
}

pub enum Function<'a> {
    Lambda {
        param: &'a Pattern,
        body: &'a Expr,
        scope: Scope,
    },
    /// With the arguments that it has been given so far.
    Operator {
        operator: Operator<'a>,
        instances: Option<&'a Instances>,
        held: Vec<Term<'a>>,
    },
    /// A function that has been given a type.
    Annotated {
        function: Term<'a>,
        from: &'a Annotation,
        to: &'a Annotation,
        scope: Scope,
    },
}

/// A frame, and how many of its bindings had been made.
#[derive(Clone, Copy)]
pub struct Scope {
    pub frame: usize,
    visible: usize,
}

impl Scope {
    pub const EMPTY: Scope = Scope { frame: 0, visible: 0 };
}

/// What one chain of `let`s, or one application, binds.
#[derive(Default)]
pub struct Frame<'a> {
    pub outer: Option<Scope>,
    /// The bindings of each name, each with its position in the chain.
    terms: Map<&'a str, Vec<(usize, Term<'a>)>>,
    pub bases: Map<&'a str, Base>,
    pub sizes: Map<&'a str, i64>,
}

pub struct Checker<'a> {
    pub unknowns: Unknowns,
    pub frames: Vec<Frame<'a>>,
    /// The place of the expression that is being checked.
    pub span: Span,
    inputs: &'a dyn Fn(&str) -> Result<ArrayType>,
    free: Vec<String>,
    bases: Vec<Base>,
    block: Block,
    depth: usize,
    fuel: usize,
}

/// `inputs` gives the type of a free variable.
pub fn check<'a>(program: &'a Expr, inputs: &'a dyn Fn(&str) -> Result<ArrayType>) -> Result<Checked> {
    let mut checker = Checker {
        unknowns: Unknowns::default(),
        frames: vec![Frame::default()],
        span: program.span,
        inputs,
        free: Vec::new(),
        bases: Vec::new(),
        block: Block::default(),
        depth: 0,
        fuel: MAX_STEPS + program.span.range().len(),
    };
    let result = checker.expr(program, Scope::EMPTY)?;
    let last = if let Node::Let(_, body) = &program.node { body.span } else { program.span };
    checker.arrays(&result).map_err(|error| error.at(last))?;
    let bases = checker.bases.iter().map(|&base| checker.unknowns.resolve(base)).collect();
    Ok(Checked { body: checker.block, result: nest(&result), free: checker.free, bases })
}

fn nest(term: &Term) -> Nest {
    match term {
        Term::Array(id, _) => Nest::Array(*id),
        Term::Tuple(items) => Nest::Tuple(items.iter().map(nest).collect()),
        Term::Function(_) => Nest::Tuple(Vec::new()),
    }
}

impl<'a> Checker<'a> {
    pub fn spend(&mut self) -> Result<()> {
        let exhausted =
            || Error::new(ErrorKind::Limit, "the program grows too large as its functions are applied");
        self.fuel = self.fuel.checked_sub(1).ok_or_else(exhausted)?;
        Ok(())
    }

    /// Does `work` one level deeper.
    pub fn deeper<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend()?;
        if self.depth == MAX_DEPTH {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("applications or tuples nest more than {MAX_DEPTH} deep"),
            ));
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    pub fn fresh(&mut self, ty: ArrayType) -> Id {
        self.bases.push(ty.base);
        Id(self.bases.len() - 1)
    }

    pub fn emit(&mut self, action: Action, args: &[Id], ty: ArrayType) -> Term<'a> {
        let id = self.fresh(ty);
        self.emit_to(vec![id], action, args);
        Term::Array(id, ty)
    }

    pub fn emit_to(&mut self, outs: Vec<Id>, action: Action, args: &[Id]) {
        match &action {
            Action::Assign => _ = self.block.assigned.insert(args[1]),
            Action::Map(body) | Action::Power(body) => self.block.assigned.extend(&body.assigned),
            Action::If(then, otherwise) => {
                self.block.assigned.extend(then.assigned.union(&otherwise.assigned))
            }
            _ => {}
        }
        self.block.steps.push(Step { outs, action, args: args.to_vec(), span: self.span });
    }

    /// The steps that `body` takes, as a block, and its result. It is given terms like `params`.
    pub fn block(
        &mut self,
        params: &[Term<'a>],
        body: impl FnOnce(&mut Self, &[Term<'a>]) -> Result<Term<'a>>,
    ) -> Result<(Block, Term<'a>)> {
        let (outer, first_own) = (std::mem::take(&mut self.block), Id(self.bases.len()));
        let params = self
            .renamed(&Term::Tuple(params.into()), &mut |this, _, ty| Ok(Term::Array(this.fresh(ty), ty)))?;
        let Term::Tuple(each) = &params else { unreachable!("renaming keeps a tuple") };
        let result = body(self, each)?;
        let mut block = std::mem::replace(&mut self.block, outer);
        block.params = self.arrays(&params)?;
        block.assigned.retain(|&id| id < first_own);
        Ok((block, result))
    }

    /// A term with what `change` makes of each of its arrays.
    pub fn renamed(
        &mut self,
        term: &Term<'a>,
        change: &mut dyn FnMut(&mut Self, Id, ArrayType) -> Result<Term<'a>>,
    ) -> Result<Term<'a>> {
        self.deeper(|this| match term {
            Term::Array(id, ty) => change(this, *id, *ty),
            Term::Tuple(items) => {
                items.iter().map(|item| this.renamed(item, change)).collect::<Result<_>>().map(Term::Tuple)
            }
            Term::Function(_) => Ok(term.clone()),
        })
    }

    /// The arrays of a term that must exist at run time.
    pub fn arrays(&mut self, term: &Term<'a>) -> Result<Vec<Id>> {
        self.deeper(|this| match term {
            Term::Array(id, _) => Ok(vec![*id]),
            Term::Tuple(items) => {
                Ok(items.iter().map(|item| this.arrays(item)).collect::<Result<Vec<_>>>()?.concat())
            }
            Term::Function(_) => {
                Err(Error::unsupported("a function cannot be the result of a program, a branch or a loop"))
            }
        })
    }

    pub fn show(&self, term: &Term) -> String {
        match term {
            Term::Array(_, ty) => self.unknowns.show(*ty),
            Term::Tuple(items) => format!("a tuple of {}", items.len()),
            Term::Function(_) => "a function".into(),
        }
    }

    pub fn inner_scope(&mut self, outer: Scope) -> Scope {
        self.frames.push(Frame { outer: Some(outer), ..Frame::default() });
        Scope { frame: self.frames.len() - 1, visible: 0 }
    }

    /// A name gets arrays of its own, so that assigning to one changes no other.
    fn bind(&mut self, name: &'a str, term: &Term<'a>, scope: &mut Scope) -> Result<()> {
        let term =
            self.renamed(term, &mut |this, id, ty| Ok(this.emit(Action::Bind(name.into()), &[id], ty)))?;
        self.frames[scope.frame].terms.entry(name).or_default().push((scope.visible, term));
        scope.visible += 1;
        Ok(())
    }

    fn lookup(&self, name: &str, scope: Scope) -> Option<Term<'a>> {
        std::iter::successors(Some(scope), |scope| self.frames[scope.frame].outer).find_map(|scope| {
            let bindings = self.frames[scope.frame].terms.get(name)?;
            bindings.iter().rev().find(|binding| binding.0 < scope.visible).map(|binding| binding.1.clone())
        })
    }

    pub fn expr(&mut self, expr: &'a Expr, scope: Scope) -> Result<Term<'a>> {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let term = self.deeper(|this| this.node(&expr.node, scope)).map_err(|error| error.at(expr.span));
        self.span = outer;
        term
    }

    fn all(&mut self, exprs: &'a [Expr], scope: Scope) -> Result<Vec<Term<'a>>> {
        exprs.iter().map(|expr| self.expr(expr, scope)).collect()
    }

    fn node(&mut self, node: &'a Node, scope: Scope) -> Result<Term<'a>> {
        Ok(match node {
            Node::Scalar(value) => {
                let base = Base::of(value.elem);
                let known = matches!(base, Base::Int | Base::Bool).then(|| value.int());
                self.emit(Action::Constant(*value), &[], ArrayType::singleton(base, known))
            }
            Node::Complex(re, im) => {
                self.emit(Action::Complex(*re, *im), &[], ArrayType::scalar(Base::Complex))
            }
            Node::Text(text) => {
                let ty = ArrayType::vector(Base::Char, Some(text.chars().count() as i64));
                self.emit(Action::Text(text.clone()), &[], ty)
            }
            Node::Name(name, instances) => self.name(name, instances.as_ref(), scope)?,
            Node::Vector(items) => self.vector(items, scope)?,
            Node::Parentheses(items) if items.len() == 1 => self.expr(&items[0], scope)?,
            Node::Parentheses(items) => Term::Tuple(self.all(items, scope)?.into()),
            Node::Project(at, tuple) => match self.expr(tuple, scope)? {
                Term::Tuple(items) if *at < items.len() => items[*at].clone(),
                other => {
                    return Err(type_error(
                        ErrorKind::Domain,
                        format!("{} has no item {at}", self.show(&other)),
                    ));
                }
            },
            Node::Apply(function, args) => {
                let function = self.expr(function, scope)?;
                args.iter().try_fold(function, |function, arg| self.apply_written(&function, arg, scope))?
            }
            Node::Function(param, body) => Term::Function(Rc::new(Function::Lambda { param, body, scope })),
            Node::If(parts) => {
                let cond = self.expr(&parts[0], scope)?;
                let cond = self
                    .scalar(&cond, Base::Bool, "the condition")
                    .map_err(|error| error.at(parts[0].span))?;
                self.conditional(cond, &mut |this, holds| {
                    this.expr(&parts[if holds { 1 } else { 2 }], scope)
                })?
            }
            Node::Let(bindings, body) => {
                let mut scope = self.inner_scope(scope);
                for (pattern, value) in bindings {
                    self.binding(pattern, value, &mut scope).map_err(|error| error.at(value.span))?;
                }
                self.expr(body, scope)?
            }
        })
    }

    fn binding(&mut self, pattern: &'a Pattern, value: &'a Expr, scope: &mut Scope) -> Result<()> {
        let mut term = self.expr(value, *scope)?;
        if let Some(annotation) = &pattern.ty {
            let own = self.inner_scope(*scope);
            term = self.conformed(&term, annotation, own, &pattern.name)?;
        }
        self.try_out(&term)?;
        let outer = std::mem::replace(&mut self.span, value.span);
        let bound = self.bind(&pattern.name, &term, scope);
        self.span = outer;
        bound
    }

    /// Checks a function that may never be applied, as far as its parameters have types without variables.
    fn try_out(&mut self, term: &Term<'a>) -> Result<()> {
        let Some(arg) = parameter_type(term).and_then(|annotation| self.example(annotation)) else {
            return Ok(());
        };
        let trial = self.block(&[arg], |this, args| {
            let result = this.apply(term, &args[0])?;
            this.try_out(&result).map(|()| result)
        });
        trial.map(drop)
    }

    fn name(&mut self, name: &'a str, instances: Option<&'a Instances>, scope: Scope) -> Result<Term<'a>> {
        if let Some(term) = self.lookup(name, scope) {
            return Ok(term);
        }
        if let Some(operator) = Operator::named(name) {
            return Ok(Term::Function(Rc::new(Function::Operator { operator, instances, held: Vec::new() })));
        }
        let ty = (self.inputs)(name)?;
        if !self.free.iter().any(|known| known == name) {
            self.free.push(name.into());
        }
        Ok(self.emit(Action::Input(name.into()), &[], ty))
    }

    fn vector(&mut self, items: &'a [Expr], scope: Scope) -> Result<Term<'a>> {
        let (base, terms) = (self.unknowns.fresh(), self.all(items, scope)?);
        let mut ids = Vec::new();
        for (term, item) in terms.iter().zip(items) {
            ids.push(self.scalar(term, base, "an item of this vector").map_err(|error| error.at(item.span))?);
        }
        let ty = match terms[..] {
            [Term::Array(_, only)] if only.value().is_some() => {
                ArrayType { refinement: Refinement::Item, ..only }
            }
            _ => ArrayType::vector(base, Some(ids.len() as i64)),
        };
        Ok(self.emit(Action::Vector, &ids, ty))
    }

    pub fn conditional(
        &mut self,
        cond: Id,
        side: &mut dyn FnMut(&mut Self, bool) -> Result<Term<'a>>,
    ) -> Result<Term<'a>> {
        let (mut then, a) = self.block(&[], |this, _| side(this, true))?;
        let (mut otherwise, b) = self.block(&[], |this, _| side(this, false))?;
        (then.results, otherwise.results) = (self.arrays(&a)?, self.arrays(&b)?);
        let joined = self.joined(&a, &b, "the branches")?;
        let outs = self.arrays(&joined)?;
        self.emit_to(outs, Action::If(then, otherwise), &[cond]);
        Ok(joined)
    }

    /// `f(a, b)` gives two arguments, unless `f` takes a tuple.
    fn apply_written(&mut self, function: &Term<'a>, arg: &'a Expr, scope: Scope) -> Result<Term<'a>> {
        let (Term::Function(callee), Node::Parentheses(items)) = (function, &arg.node) else {
            let arg = self.expr(arg, scope)?;
            return self.apply(function, &arg);
        };
        let args = self.all(items, scope)?;
        let is_curried = match (&**callee, parameter_type(function)) {
            (Function::Operator { operator, instances, held }, _) => {
                return self.operator(*operator, *instances, &[&held[..], &args].concat(), scope);
            }
            (Function::Lambda { body, .. }, None) => matches!(body.node, Node::Function(..)),
            (_, annotation) => !matches!(annotation, Some(Annotation::Tuple(_) | Annotation::Any)),
        };
        if is_curried || args.len() == 1 {
            self.apply_all(function, &args)
        } else {
            self.apply(function, &Term::Tuple(args.into()))
        }
    }

    pub fn apply_all(&mut self, function: &Term<'a>, args: &[Term<'a>]) -> Result<Term<'a>> {
        args.iter().try_fold(function.clone(), |function, arg| self.apply(&function, arg))
    }

    fn apply(&mut self, function: &Term<'a>, arg: &Term<'a>) -> Result<Term<'a>> {
        let Term::Function(function) = function else {
            return Err(type_error(
                ErrorKind::Domain,
                format!("a function is needed, not {}", self.show(function)),
            ));
        };
        self.deeper(|this| match &**function {
            Function::Lambda { param, body, scope } => {
                let mut scope = this.inner_scope(*scope);
                let arg = param
                    .ty
                    .as_ref()
                    .map_or(Ok(arg.clone()), |ty| this.conformed(arg, ty, scope, &param.name))?;
                this.bind(&param.name, &arg, &mut scope)?;
                this.expr(body, scope)
            }
            Function::Annotated { function, from, to, scope } => {
                let scope = this.inner_scope(*scope);
                let arg = this.conformed(arg, from, scope, "the argument")?;
                let result = this.apply(function, &arg)?;
                this.conformed(&result, to, scope, "the result")
            }
            &Function::Operator { operator, instances, ref held } => {
                let held = [held, std::slice::from_ref(arg)].concat();
                if held.len() < operator.arity() {
                    return Ok(Term::Function(Rc::new(Function::Operator { operator, instances, held })));
                }
                this.operator(operator, instances, &held, Scope::EMPTY)
            }
        })
    }
}

pub fn parameter_type<'a>(function: &Term<'a>) -> Option<&'a Annotation> {
    let Term::Function(function) = function else { return None };
    match **function {
        Function::Lambda { param, .. } => param.ty.as_ref(),
        Function::Annotated { from, .. } => Some(from),
        Function::Operator { .. } => None,
    }
}
