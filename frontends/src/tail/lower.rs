//! Lowers checked steps through the shared primitives.

use std::collections::BTreeSet;

use rosetta_ir::{Atom, Checks, Const, Elem, Entry, Error, ErrorKind, InputFile, Map, Result, ScalarOp};

use super::operators::Primitive;
use super::primitives;
use super::scalars::{self, Meaning};
use super::steps::{Action, Block, Checked, Id, Nest, Step};
use super::types::Base;
use crate::arrays::{self, Arrays, Dyadic, Folder, Gather, Host, Known, Val};
use crate::signature::{Declared, Inputs};
use crate::{Lowered, ParamType};

/// Up to here a float holds every integer.
const EXACT_INTEGERS: f64 = (1u64 << 53) as f64;

struct Lowering<'a> {
    a: Arrays,
    bases: &'a [Base],
    values: Vec<Val>,
    inputs: Inputs,
    /// The value of each free variable and of each file.
    given: Map<String, Val>,
    notes: BTreeSet<&'static str>,
}

impl Host for Lowering<'_> {
    fn arrays(&mut self) -> &mut Arrays {
        &mut self.a
    }
}

pub fn main(mut a: Arrays, program: &Checked, variables: &Map<String, Declared>) -> Result<Lowered> {
    let function = a.b.declare_function("main", Vec::new());
    a.b.begin_function();
    let values = vec![Val::int(0); program.bases.len()];
    let mut this = Lowering {
        a,
        bases: &program.bases,
        values,
        inputs: Inputs::default(),
        given: Map::default(),
        notes: BTreeSet::new(),
    };
    for name in &program.free {
        let value = this.inputs.declare(&mut this.a, name, &variables[name])?;
        this.given.insert(name.clone(), value);
    }
    this.run(&program.body, &[])?;
    let result = this.nested(&program.result)?;
    this.a.b.end_function(function, result.parts());
    this.a.b.program.main = Some(Entry {
        name: "main".into(),
        function,
        inputs: this.inputs.list,
        outputs: vec![result.layout()],
    });
    Ok(Lowered {
        program: this.a.b.program,
        notes: this.notes.into_iter().map(String::from).collect(),
        precisions: Vec::new(),
    })
}

/// Several values as the one that a branch or a loop carries.
fn packed(mut values: Vec<Val>) -> Val {
    if values.len() < 2 { values.pop().unwrap_or(Val::int(0)) } else { Val::Tuple(values) }
}

/// The operation that a function of two parameters is, if the primitives fold it better than any function.
fn known_operation(body: &Block) -> Option<Dyadic> {
    let mut sources: Map<Id, Id> = Map::default();
    let (last, binds) = body.steps.split_last()?;
    for step in binds {
        let Action::Bind(_) = step.action else { return None };
        sources.insert(step.outs[0], *sources.get(&step.args[0]).unwrap_or(&step.args[0]));
    }
    let args: Vec<Id> = last.args.iter().map(|arg| *sources.get(arg).unwrap_or(arg)).collect();
    let Action::Scalar(Meaning::Dyadic(op)) = last.action else { return None };
    let in_order = args == body.params || (op.is_commutative() && args.iter().rev().eq(&body.params));
    (in_order && last.outs == body.results && (op.is_commutative() || op == Dyadic::Subtract)).then_some(op)
}

impl<'a> Lowering<'a> {
    fn all(&self, ids: impl IntoIterator<Item = &'a Id>) -> Vec<Val> {
        ids.into_iter().map(|id| self.values[id.0].clone()).collect()
    }

    fn nested(&mut self, nest: &Nest) -> Result<Val> {
        match nest {
            Nest::Array(id) => Ok(self.values[id.0].clone()),
            Nest::Tuple(items) => {
                let items: Vec<Val> = items.iter().map(|item| self.nested(item)).collect::<Result<_>>()?;
                if items.len() < 2 { self.a.strand(items) } else { Ok(Val::Tuple(items)) }
            }
        }
    }

    fn unpacked(&mut self, value: &Val, count: usize) -> Result<Vec<Val>> {
        if count < 2 { Ok(vec![value.clone(); count]) } else { self.a.items(value, count) }
    }

    fn set(&mut self, ids: impl IntoIterator<Item = &'a Id>, values: &[Val]) -> Result<()> {
        for (id, value) in ids.into_iter().zip(values) {
            self.values[id.0] = self.typed(value, self.bases[id.0])?;
        }
        Ok(())
    }

    /// The primitives choose element types by value, as APL does, where TAIL's are fixed.
    fn typed(&mut self, value: &Val, base: Base) -> Result<Val> {
        let (value, float) = (self.a.regular(value)?, self.a.settings.float);
        let parts = value.parts();
        let elem = match base {
            Base::Bool => Elem::Bool,
            Base::Int | Base::Unknown(_) => Elem::I64,
            Base::Double | Base::Complex => float,
            Base::Char => Elem::Char,
        };
        if elem == Elem::I64 && parts[0].elem().is_float() {
            self.require_exact(parts[0])?;
        }
        let first = self.a.convert(parts[0], elem);
        Ok(match (base, parts.get(1)) {
            (Base::Complex, Some(&im)) => Val::Complex(first, self.a.convert(im, float)),
            (Base::Complex, None) => {
                Val::Complex(first, self.a.b.map(&self.a.b.shape(first), |_, _| Atom::of(float, 0)))
            }
            _ => first.into(),
        })
    }

    /// The primitives multiply many integers in floats.
    fn require_exact(&mut self, numbers: Atom) -> Result<()> {
        if self.a.b.checks < Checks::All && numbers.as_const().is_none() {
            return Ok(());
        }
        let exact = self.a.b.reduce(ScalarOp::And, &self.a.b.shape(numbers), |b, at| {
            let number = b.index(numbers, at);
            let size = b.unary(ScalarOp::Abs, number);
            b.binary(ScalarOp::Le, size, Const::from_float(size.elem(), EXACT_INTEGERS).into())
        });
        self.a.check(Checks::All, exact, ErrorKind::Limit, "an integer result is too large", &[])
    }

    fn run(&mut self, block: &'a Block, args: &[Val]) -> Result<Vec<Val>> {
        self.set(&block.params, args)?;
        let outer = self.a.b.span;
        for step in &block.steps {
            self.a.b.span = step.span;
            self.step(step).map_err(|error| error.at(step.span))?;
        }
        self.a.b.span = outer;
        Ok(self.all(&block.results))
    }

    /// Runs a block on its parameters and then the arrays in `assigned`, and gives its results and then those.
    fn run_assigning(
        &mut self,
        block: &'a Block,
        assigned: &'a BTreeSet<Id>,
        args: &[Val],
    ) -> Result<Vec<Val>> {
        self.set(assigned, &args[block.params.len()..])?;
        Ok([self.run(block, args)?, self.all(assigned)].concat())
    }

    fn step(&mut self, step: &'a Step) -> Result<()> {
        let args = self.all(&step.args);
        let value = match &step.action {
            Action::Constant(value) => Atom::from(*value).into(),
            Action::Complex(re, im) => Val::Complex(Atom::float(*re), Atom::float(*im)),
            Action::Text(text) => {
                let characters: Vec<Atom> =
                    text.chars().map(|character| Const::from(character).into()).collect();
                self.a.b.vector(Elem::Char, &characters).into()
            }
            Action::Vector => self.vector(&args),
            Action::Bind(name) => {
                self.a.name(&args[0], name);
                args[0].clone()
            }
            Action::Input(name) => self.given[name].clone(),
            Action::Scalar(meaning) => {
                if *meaning == Meaning::Now {
                    self.notes.insert(
                        "the clock that nowi reads stays at 0: time the program with `rosetta bench`",
                    );
                }
                scalars::apply(&mut self.a, *meaning, &args, step.outs[0].0)?
            }
            Action::Primitive(Primitive::Read(base)) => self.file(&args[0], *base)?,
            Action::Primitive(primitive) => primitives::apply(&mut self.a, *primitive, &args)?,
            Action::Index(axis) => {
                let indices: Vec<_> =
                    (0..args[1].rank()).map(|at| (at == *axis).then(|| args[0].clone())).collect();
                self.a.index(&args[1], &indices)?
            }
            Action::Assign => {
                let indices: Vec<_> = self.a.items(&args[0], args[1].rank())?.into_iter().map(Some).collect();
                let selection = self.a.selection(&args[1], &indices)?;
                let updated = self.a.assign(&args[1], &selection, &args[2])?;
                self.set([&step.args[1]], &[updated])?;
                Atom::TRUE.into()
            }
            Action::Map(body) => self.map(body, &args)?,
            Action::Reduce(body) => self.reduce(body, &args[0], &args[1])?,
            Action::Scan(body) => {
                arrays::scan(self, &mut folder(body), &args[0], args[0].rank().saturating_sub(1))?
            }
            Action::If(then, otherwise) => return self.conditional(step, &args[0], [otherwise, then]),
            Action::Power(body) => return self.power(step, body, &args),
        };
        self.set(&step.outs, &[value])
    }

    fn vector(&mut self, items: &[Val]) -> Val {
        let Some(first) = items.first() else { return self.a.b.vector(Elem::I64, &[]).into() };
        let columns = first.parts().into_iter().enumerate().map(|(at, part)| {
            let column: Vec<Atom> = items.iter().map(|item| item.parts()[at]).collect();
            self.a.b.vector(part.elem(), &column)
        });
        first.with_parts(&columns.collect::<Vec<Atom>>())
    }

    /// Whoever runs the program reads the file, and passes it in.
    fn file(&mut self, name: &Val, base: Base) -> Result<Val> {
        let known = self.a.written_text(name);
        let path = known.ok_or_else(|| Error::unsupported("the name of a file must be written out"))?;
        let elem = match base {
            Base::Char => Elem::Char,
            Base::Int => Elem::I64,
            _ => self.a.settings.float,
        };
        let key = format!("{elem} {path}");
        if !self.given.contains_key(&key) {
            let ty = ParamType { layout: rosetta_ir::Layout::Simple, parts: vec![(elem, 1)] };
            let name = format!("file{}", self.inputs.list.len() + 1);
            let contents = self.inputs.declare(&mut self.a, &name, &Declared { ty, axes: Vec::new() })?;
            self.inputs.list.last_mut().expect("the input just declared").file =
                Some(InputFile { path, elem });
            self.given.insert(key.clone(), contents);
        }
        Ok(self.given[&key].clone())
    }

    fn conditional(&mut self, step: &'a Step, cond: &Val, sides: [&'a Block; 2]) -> Result<()> {
        let assigned: Vec<&Id> = sides[0].assigned.union(&sides[1].assigned).collect();
        let before = self.all(assigned.clone());
        let results = arrays::branch(self, cond.parts()[0], &mut |this, holds| {
            this.set(assigned.clone(), &before)?;
            Ok(packed([this.run(sides[usize::from(holds)], &[])?, this.all(assigned.clone())].concat()))
        })?;
        let results = self.unpacked(&results, step.outs.len() + assigned.len())?;
        self.set(step.outs.iter().chain(assigned), &results)
    }

    fn power(&mut self, step: &'a Step, body: &'a Block, args: &[Val]) -> Result<()> {
        let (count, first) = (args[0].parts()[0], [&args[1..], &self.all(&body.assigned)].concat());
        let natural = self.a.b.binary(ScalarOp::Ge, count, Atom::int(0));
        self.a.check(
            Checks::All,
            natural,
            ErrorKind::Domain,
            "a function cannot be applied {} times",
            &[count],
        )?;
        let last =
            self.repeat(count, first, &mut |this, _, state| this.run_assigning(body, &body.assigned, state))?;
        self.set(step.outs.iter().chain(&body.assigned), &last)
    }

    fn repeat(&mut self, count: Atom, first: Vec<Val>, step: &mut Stepper<'_, 'a>) -> Result<Vec<Val>> {
        let size = first.len();
        let last = arrays::repeat(self, count, &packed(first), &mut |this, number, state| {
            let state = this.unpacked(state, size)?;
            step(this, number, &state).map(packed)
        })?;
        self.unpacked(&last, size)
    }

    fn map(&mut self, body: &'a Block, arrays: &[Val]) -> Result<Val> {
        let shape = self.a.shape(&arrays[0]);
        arrays[1..].iter().try_for_each(|other| self.a.require_same_shape(&shape, &self.a.shape(other)))?;
        if !body.assigned.is_empty() {
            return self.map_in_order(body, arrays, &shape);
        }
        arrays::tabulate(self, &shape, Gather::Items, &mut |this, at| {
            let items = arrays.iter().map(|array| this.a.item(array, at)).collect::<Result<Vec<Val>>>()?;
            Ok(this.run(body, &items)?.remove(0))
        })
    }

    /// A map whose function assigns to arrays outside it is a loop, which fills in its result.
    fn map_in_order(&mut self, body: &'a Block, arrays: &[Val], shape: &[Atom]) -> Result<Val> {
        let size = self.a.b.product(shape);
        let zero = self.typed(&Val::int(0), self.bases[body.results[0].0])?;
        let first = [vec![self.a.reshape(&[size], &zero)?], self.all(&body.assigned)].concat();
        let last = self.repeat(size, first, &mut |this, position, state| {
            let at = this.a.b.unravel_index(position, shape);
            let items = arrays.iter().map(|array| this.a.item(array, &at)).collect::<Result<Vec<Val>>>()?;
            let mut next = this.run_assigning(body, &body.assigned, &[&items, &state[1..]].concat())?;
            let index = this.a.b.add(position, Atom::int(1));
            let selection = this.a.selection(&state[0], &[Some(index.into())])?;
            next[0] = this.a.assign(&state[0], &selection, &next[0])?;
            Ok(next)
        })?;
        self.set(&body.assigned, &last[1..])?;
        self.a.unravel(shape, &last[0])
    }

    /// The neutral element is the result for an empty axis, and takes no other part.
    fn reduce(&mut self, body: &'a Block, neutral: &Val, array: &Val) -> Result<Val> {
        let mut frame = self.a.shape(array);
        let length = frame.pop().expect("a checked rank");
        let mut folder = folder(body);
        let parts = neutral.parts();
        folder.has_identity = match folder.known {
            Some(Known::Scalar(Dyadic::Add | Dyadic::Or)) => parts.iter().all(|part| part.is(0.0)),
            Some(Known::Scalar(Dyadic::Multiply | Dyadic::And)) => parts.len() == 1 && parts[0].is(1.0),
            _ => false,
        };
        let any = if folder.has_identity {
            Atom::TRUE
        } else {
            self.a.b.binary(ScalarOp::Gt, length, Atom::int(0))
        };
        arrays::branch(self, any, &mut |this, any| {
            let result = match any {
                true => arrays::reduce(this, &mut folder, array, frame.len())?,
                false => this.a.reshape(&frame, neutral)?,
            };
            this.typed(&result, this.bases[body.results[0].0])
        })
    }
}

type Stepper<'f, 'a> = dyn FnMut(&mut Lowering<'a>, Atom, &[Val]) -> Result<Vec<Val>> + 'f;

fn folder<'a>(body: &'a Block) -> Folder<'a, Lowering<'a>> {
    let apply = Box::new(|this: &mut Lowering<'a>, x: &Val, y: &Val| {
        Ok(this.run(body, &[x.clone(), y.clone()])?.remove(0))
    });
    Folder { apply, known: known_operation(body).map(Known::Scalar), has_identity: false }
}
