//! The types of the operators on arrays.

use rosetta_ir::{Error, ErrorKind, Result};

use super::ast::{Instances, Refinement};
use super::check::{Checker, Scope, Term, parameter_type};
use super::scalars::{self, Meaning, Signature};
use super::steps::{Action, Block, Id};
use super::types::{ArrayType, Base, type_error};
use crate::arrays::{MAX_RANK, Monadic};

/// A first-order operator on arrays. Those that pad may be given their fill after their other arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Primitive {
    Iota,
    Shape,
    Reshape,
    Take,
    Drop,
    First,
    Ravel,
    Cat,
    Cons,
    Snoc,
    Reverse { first_axis: bool },
    Rotate { first_axis: bool },
    Transpose,
    Permute,
    Grade { down: bool },
    Compress,
    Replicate,
    Identity,
    Print(Base),
    Format(Base),
    Read(Base),
}

#[derive(Clone, Copy)]
enum Rule {
    Scalar(&'static Signature),
    Primitive(Primitive),
    Zilde,
    Index,
    Assign,
    Map,
    Reduce,
    Scan,
    Power,
    Cond,
}

#[derive(Clone, Copy)]
pub struct Operator<'a> {
    name: &'a str,
    rule: Rule,
    /// As apltail writes it.
    arity: usize,
    /// Whether it is the variant for vectors of known length, such as `takeV`.
    is_sized: bool,
}

fn rule(name: &str) -> Option<(Rule, usize)> {
    use Primitive::*;
    let base = |letter: &str| ["B", "I", "D", "X", "C"].iter().position(|it| *it == letter);
    let base =
        |letter| base(letter).map(|at| [Base::Bool, Base::Int, Base::Double, Base::Complex, Base::Char][at]);
    let primitive = |primitive, arity| (Rule::Primitive(primitive), arity);
    Some(match name {
        "zilde" => (Rule::Zilde, 0),
        "idxS" => (Rule::Index, 3),
        "idxassign" => (Rule::Assign, 3),
        "each" => (Rule::Map, 2),
        "zipWith" | "sum" => (Rule::Map, 3),
        "reduce" => (Rule::Reduce, 3),
        "scan" => (Rule::Scan, 3),
        "power" | "powerScl" | "bench" => (Rule::Power, 3),
        "condScl" => (Rule::Cond, 3),
        "iota" => primitive(Iota, 1),
        "shape" => primitive(Shape, 1),
        "reshape" | "reshape0" => primitive(Reshape, 2),
        "take" => primitive(Take, 2),
        "drop" => primitive(Drop, 2),
        "first" => primitive(First, 1),
        "rav" => primitive(Ravel, 1),
        "cat" => primitive(Cat, 2),
        "cons" => primitive(Cons, 2),
        "snoc" => primitive(Snoc, 2),
        "reverse" | "vreverse" => primitive(Reverse { first_axis: name == "vreverse" }, 1),
        "rotate" | "vrotate" => primitive(Rotate { first_axis: name == "vrotate" }, 2),
        "transp" => primitive(Transpose, 1),
        "transp2" => primitive(Permute, 2),
        "gradeUp" | "gradeDown" => primitive(Grade { down: name == "gradeDown" }, 1),
        "compress" => primitive(Compress, 2),
        "replicate" => primitive(Replicate, 3),
        "mem" | "memScl" => primitive(Identity, 1),
        "formatI" | "formatD" | "formatX" => primitive(Format(base(&name[6..])?), 1),
        "readFile" => primitive(Read(Base::Char), 1),
        "readIntVecFile" => primitive(Read(Base::Int), 1),
        "readDoubleVecFile" => primitive(Read(Base::Double), 1),
        _ => match name.strip_prefix("prArr").or(name.strip_prefix("prScl")) {
            Some(letter) => primitive(Print(base(letter)?), 1),
            None => scalars::named(name).map(|signature| (Rule::Scalar(signature), signature.args.len()))?,
        },
    })
}

impl<'a> Operator<'a> {
    pub fn named(name: &'a str) -> Option<Operator<'a>> {
        const SIZED: &str =
            "first shape take drop cat cons snoc iota reverse vreverse rotate vrotate each b2i";
        let plain = name.strip_suffix('V').or(name.strip_suffix("Sh"));
        let plain = plain.filter(|plain| SIZED.split(' ').any(|known| known == *plain));
        let (rule, arity) = rule(plain.unwrap_or(name))?;
        Some(Operator { name, rule, arity, is_sized: plain.is_some() })
    }

    pub fn arity(self) -> usize {
        self.arity
    }

    /// The papers give three operators a fill, and `scan` no neutral element.
    fn takes(self, count: usize) -> bool {
        use Primitive::*;
        match self.rule {
            Rule::Primitive(Reshape | Take | First) if count == self.arity + 1 => true,
            Rule::Scan if count == 2 => true,
            _ => count == self.arity,
        }
    }

    fn argument(self, at: usize) -> String {
        format!("argument {} of {}", at + 1, self.name)
    }
}

/// An operator's result, and its instance list.
struct Applied<'a> {
    result: Term<'a>,
    bases: Vec<Base>,
    sizes: Vec<i64>,
}

fn applied<'a>(result: Term<'a>, bases: &[Base], sizes: &[i64]) -> Result<Applied<'a>> {
    Ok(Applied { result, bases: bases.to_vec(), sizes: sizes.to_vec() })
}

fn rank(ty: ArrayType) -> i64 {
    ty.rank() as i64
}

impl<'a> Checker<'a> {
    pub fn operator(
        &mut self,
        op: Operator,
        instances: Option<&'a Instances>,
        args: &[Term<'a>],
        scope: Scope,
    ) -> Result<Term<'a>> {
        if !op.takes(args.len()) {
            let plural = if op.arity == 1 { "" } else { "s" };
            return Err(Error::new(
                ErrorKind::Syntax,
                format!("{} takes {} argument{plural}, not {}", op.name, op.arity, args.len()),
            ));
        }
        if op.name.contains("Scl") || op.name == "bench" {
            let (last, base) = (args.len() - 1, self.unknowns.fresh());
            self.scalar(&args[last], base, &op.argument(last))?;
        }
        let Applied { result, bases, sizes } = match op.rule {
            Rule::Scalar(signature) => self.scalar_operator(op, signature, args)?,
            Rule::Primitive(primitive) => self.primitive(op, primitive, args)?,
            Rule::Zilde => {
                let base = self.unknowns.fresh();
                applied(self.emit(Action::Vector, &[], ArrayType::vector(base, Some(0))), &[base], &[1])?
            }
            Rule::Index => self.index(op, args)?,
            Rule::Assign => self.assign(op, args)?,
            Rule::Map => self.map(op, args)?,
            Rule::Reduce | Rule::Scan => self.fold(op, args)?,
            Rule::Power => self.power(op, args)?,
            Rule::Cond => {
                let (cond, base) = (
                    self.scalar(&args[1], Base::Bool, &op.argument(1))?,
                    self.any_array(&args[2], "")?.1.base,
                );
                let side = &mut |this: &mut Self, holds| {
                    if holds { this.apply_all(&args[0], &args[2..]) } else { Ok(args[2].clone()) }
                };
                applied(self.conditional(cond, side)?, &[base], &[])?
            }
        };
        let is_refined = matches!(result, Term::Array(_, ty) if ty.refinement != Refinement::Rank);
        if op.is_sized && !is_refined && !matches!(op.rule, Rule::Primitive(Primitive::First)) {
            let message = format!("{} needs arguments whose types give their lengths or values", op.name);
            return Err(type_error(ErrorKind::Domain, message));
        }
        instances.map_or(Ok(()), |given| self.check_instances(given, &bases, &sizes, scope))?;
        Ok(result)
    }

    fn scalar_operator(
        &mut self,
        op: Operator,
        signature: &Signature,
        args: &[Term<'a>],
    ) -> Result<Applied<'a>> {
        let ids = args
            .iter()
            .zip(signature.args)
            .enumerate()
            .map(|(at, (arg, &base))| self.scalar(arg, base, &op.argument(at)));
        let ids = ids.collect::<Result<Vec<Id>>>()?;
        let value = match (signature.meaning, signature.result, args) {
            (Meaning::Convert, Base::Int, [Term::Array(_, ty)]) => ty.value(),
            (Meaning::Monadic(Monadic::Negate), Base::Int, [Term::Array(_, ty)]) => {
                ty.value().and_then(i64::checked_neg)
            }
            _ => None,
        };
        applied(
            self.emit(Action::Scalar(signature.meaning), &ids, ArrayType::singleton(signature.result, value)),
            &[],
            &[],
        )
    }

    /// An array with an axis to work along.
    fn with_axis(&mut self, op: Operator, args: &[Term<'a>], at: usize) -> Result<(Id, ArrayType)> {
        let (id, ty) = self.any_array(&args[at], &op.argument(at))?;
        if ty.rank() == 0 {
            return Err(self.mismatch(ErrorKind::Rank, &op.argument(at), "of rank 1 or more", &args[at]));
        }
        Ok((id, ty))
    }

    /// An integer vector whose type gives its length, which is a rank.
    fn per_axis(&mut self, op: Operator, first: &Term<'a>, rank: Option<usize>) -> Result<(Id, usize)> {
        let (id, ty) = self.array(first, Base::Int, &op.argument(0))?;
        let length = ty.length().map(|length| length as usize);
        match length.filter(|&length| rank.is_none_or(|rank| rank == length)) {
            Some(length @ ..=MAX_RANK) => Ok((id, length)),
            Some(_) => {
                Err(Error::new(ErrorKind::Limit, format!("an array may have at most {MAX_RANK} axes")))
            }
            None => {
                let wanted =
                    rank.map_or("a vector whose type gives its length".into(), |rank| format!("<int>{rank}"));
                Err(self.mismatch(
                    if ty.rank() == 1 { ErrorKind::Length } else { ErrorKind::Rank },
                    &op.argument(0),
                    &wanted,
                    first,
                ))
            }
        }
    }

    fn primitive(&mut self, op: Operator, primitive: Primitive, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let fill_at = match primitive {
            Primitive::Replicate => Some(0),
            _ => (args.len() > op.arity).then(|| args.len() - 2),
        };
        let mut args = args.to_vec();
        let fill = fill_at.map(|at| args.remove(at));
        let (ty, bases, sizes) = self.primitive_type(op, primitive, &args)?;
        let mut ids = self.arrays(&Term::Tuple(args.into()))?;
        ids.extend(
            fill.map(|fill| self.scalar(&fill, ty.base, &format!("the fill of {}", op.name))).transpose()?,
        );
        applied(self.emit(Action::Primitive(primitive), &ids, ty), &bases, &sizes)
    }

    /// The type of the result, and the instance list.
    fn primitive_type(
        &mut self,
        op: Operator,
        primitive: Primitive,
        args: &[Term<'a>],
    ) -> Result<(ArrayType, Vec<Base>, Vec<i64>)> {
        use Primitive::*;
        let (last, what) = (args.len() - 1, format!("the array of {}", op.name));
        let (_, array) = self.any_array(&args[last], &what)?;
        let (base, plain) = (array.base, ArrayType::ranked(array.base, array.rank()));
        let size = |ty: ArrayType| ty.length().filter(|_| op.is_sized).unwrap_or(rank(ty));
        let alike = |ty: ArrayType, sizes: &[i64]| Ok((ty, vec![base], sizes.to_vec()));
        let monomorphic = |ty: ArrayType| Ok((ty, Vec::new(), Vec::new()));
        match primitive {
            Iota => {
                self.scalar(&args[0], Base::Int, &op.argument(0))?;
                monomorphic(ArrayType::vector(Base::Int, array.value().filter(|&count| count >= 0)))
            }
            Shape => match array.length() {
                Some(length) => alike(
                    ArrayType { base: Base::Int, refinement: Refinement::Item, size: length },
                    &[size(array)],
                ),
                None if op.is_sized => alike(ArrayType::ranked(Base::Int, 1), &[]),
                None => alike(ArrayType::vector(Base::Int, Some(rank(array))), &[rank(array)]),
            },
            Reshape => {
                let (_, new_rank) = self.per_axis(op, &args[0], None)?;
                alike(ArrayType::ranked(base, new_rank), &[rank(array), new_rank as i64])
            }
            Take | Drop => {
                self.scalar(&args[0], Base::Int, &op.argument(0))?;
                let count = self.any_array(&args[0], "")?.1.value().and_then(i64::checked_abs);
                let length = match primitive {
                    Take => count.filter(|_| array.rank() == 1),
                    _ => count.zip(array.length()).map(|(count, length)| (length - count).max(0)),
                };
                let ty = length.map_or(plain, |length| ArrayType::vector(base, Some(length)));
                if primitive == Take {
                    self.with_axis(op, args, last)?;
                }
                alike(ty, &[size(ty)])
            }
            First if op.is_sized && array.length().is_none() => Err(self.mismatch(
                ErrorKind::Domain,
                &what,
                "a vector whose type gives its length",
                &args[last],
            )),
            First => {
                let value = array.size_as(Refinement::Item);
                alike(
                    ArrayType::singleton(base, value),
                    &[value.filter(|_| op.is_sized).unwrap_or(size(array))],
                )
            }
            Ravel => alike(ArrayType::ranked(base, 1), &[rank(array)]),
            Cat | Cons | Snoc => self.catenation_type(op, primitive, args),
            Reverse { .. } | Transpose => alike(array, &[size(array)]),
            Rotate { .. } => {
                self.scalar(&args[0], Base::Int, &op.argument(0)).and(alike(array, &[size(array)]))
            }
            Permute => self.per_axis(op, &args[0], Some(array.rank())).and(alike(array, &[rank(array)])),
            Grade { .. } if self.unknowns.resolve(base) == Base::Complex => {
                Err(self.mismatch(ErrorKind::Domain, &what, "of an ordered type", &args[last]))
            }
            Grade { .. } => {
                self.of_rank(&args[0], base, 1, &what).and(alike(ArrayType::ranked(Base::Int, 1), &[]))
            }
            Compress | Replicate => {
                let counts = if primitive == Compress { Base::Bool } else { Base::Int };
                self.of_rank(&args[0], counts, 1, &format!("the counts of {}", op.name))?;
                self.of_rank(&args[1], base, 1, &what).and(alike(plain, &[1]))
            }
            Identity => monomorphic(array),
            Print(base) => self.array(&args[0], base, &op.argument(0)).and(monomorphic(array)),
            Format(base) => self
                .scalar(&args[0], base, &op.argument(0))
                .and(monomorphic(ArrayType::ranked(Base::Char, 1))),
            Read(base) => self
                .of_rank(&args[0], Base::Char, 1, "the name of a file")
                .and(monomorphic(ArrayType::ranked(base, 1))),
        }
    }

    fn catenation_type(
        &mut self,
        op: Operator,
        primitive: Primitive,
        args: &[Term<'a>],
    ) -> Result<(ArrayType, Vec<Base>, Vec<i64>)> {
        let (whole_at, is_cat) = (usize::from(primitive == Primitive::Cons), primitive == Primitive::Cat);
        let (_, whole) = self.with_axis(op, args, whole_at)?;
        let other_rank = whole.rank() - usize::from(!is_cat);
        self.of_rank(&args[1 - whole_at], whole.base, other_rank, &op.argument(1 - whole_at))?;
        let more = if is_cat { self.any_array(&args[1], "")?.1.length() } else { Some(1) };
        let (ty, sizes) = match whole.length().zip(more) {
            Some((length, more)) => {
                let lengths = [length, more][..1 + usize::from(is_cat)].to_vec();
                (ArrayType::vector(whole.base, length.checked_add(more)), op.is_sized.then_some(lengths))
            }
            None => (ArrayType::ranked(whole.base, whole.rank()), None),
        };
        Ok((ty, vec![whole.base], sizes.unwrap_or(vec![other_rank as i64])))
    }

    fn index(&mut self, op: Operator, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let (array, ty) = self.with_axis(op, args, 2)?;
        let axis = self
            .array(&args[0], Base::Int, &op.argument(0))?
            .1
            .value()
            .filter(|axis| (1..=rank(ty)).contains(axis));
        let wanted = format!("a constant from 1 to {}", ty.rank());
        let axis = axis.ok_or_else(|| self.mismatch(ErrorKind::Rank, &op.argument(0), &wanted, &args[0]))?;
        let index = self.scalar(&args[1], Base::Int, &op.argument(1))?;
        let result = self.emit(
            Action::Index(axis as usize - 1),
            &[index, array],
            ArrayType::ranked(ty.base, ty.rank() - 1),
        );
        applied(result, &[ty.base], &[rank(ty) - 1])
    }

    fn assign(&mut self, op: Operator, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let (array, ty) = self.with_axis(op, args, 1)?;
        let (index, _) = self.per_axis(op, &args[0], Some(ty.rank()))?;
        let element = self.scalar(&args[2], ty.base, &op.argument(2))?;
        applied(self.emit(Action::Assign, &[index, array, element], ArrayType::scalar(Base::Bool)), &[], &[])
    }

    /// The function that is the first argument, on scalars of these base types, and the base type of its result.
    fn scalar_function(
        &mut self,
        op: Operator,
        function: &Term<'a>,
        bases: &[Base],
    ) -> Result<(Block, Base)> {
        let params: Vec<Term> = bases
            .iter()
            .map(|&base| ArrayType::scalar(base))
            .map(|ty| Term::Array(self.fresh(ty), ty))
            .collect();
        let (mut body, result) = self.block(&params, |this, params| this.apply_all(function, params))?;
        let base = self.unknowns.fresh();
        body.results =
            vec![self.scalar(&result, base, &format!("the result of the function of {}", op.name))?];
        Ok((body, base))
    }

    fn map(&mut self, op: Operator, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let (first, ty) = self.any_array(&args[1], &op.argument(1))?;
        let (mut ids, mut bases) = (vec![first], vec![ty.base]);
        if let Some(second) = args.get(2) {
            bases.push(self.unknowns.fresh());
            ids.push(self.of_rank(second, bases[1], ty.rank(), &op.argument(2))?);
        }
        let (body, base) = self.scalar_function(op, &args[0], &bases)?;
        bases.push(base);
        let length = ty.length().filter(|_| ids.len() == 1);
        let result =
            length.map_or(ArrayType::ranked(base, ty.rank()), |length| ArrayType::vector(base, Some(length)));
        applied(
            self.emit(Action::Map(body), &ids, result),
            &bases,
            &[length.filter(|_| op.is_sized).unwrap_or(rank(ty))],
        )
    }

    fn fold(&mut self, op: Operator, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let (last, is_scan) = (args.len() - 1, matches!(op.rule, Rule::Scan));
        let (array, ty) = if is_scan {
            self.any_array(&args[last], &op.argument(last))?
        } else {
            self.with_axis(op, args, last)?
        };
        let neutral = (last == 2).then(|| self.scalar(&args[1], ty.base, &op.argument(1))).transpose()?;
        let (body, base) = self.scalar_function(op, &args[0], &[ty.base; 2])?;
        let result = Term::Array(body.results[0], ArrayType::scalar(base));
        self.scalar(&result, ty.base, &format!("the result of the function of {}", op.name))?;
        if !body.assigned.is_empty() {
            return Err(Error::unsupported(format!(
                "the function of {} cannot assign to an array outside it",
                op.name
            )));
        }
        match neutral.filter(|_| !is_scan) {
            Some(neutral) => {
                let result = self.emit(
                    Action::Reduce(body),
                    &[neutral, array],
                    ArrayType::ranked(base, ty.rank() - 1),
                );
                applied(result, &[base], &[rank(ty) - 1])
            }
            None => applied(self.emit(Action::Scan(body), &[array], ty), &[base], &[rank(ty)]),
        }
    }

    /// The state has the type of the function's parameter, or else just the ranks of the first state.
    fn power(&mut self, op: Operator, args: &[Term<'a>]) -> Result<Applied<'a>> {
        let count = self.scalar(&args[1], Base::Int, &op.argument(1))?;
        let (mut bases, mut ranks) = (Vec::new(), Vec::new());
        let plain = self.renamed(&args[2], &mut |_, id, ty| {
            bases.push(ty.base);
            ranks.push(rank(ty));
            Ok(Term::Array(id, ArrayType::ranked(ty.base, ty.rank())))
        })?;
        let annotation = parameter_type(&args[0]);
        let state = if annotation.is_some() { &args[2] } else { &plain };
        let (mut body, next) =
            self.block(std::slice::from_ref(state), |this, state| this.apply_all(&args[0], state))?;
        body.results = self.arrays(&next)?;
        let last = self.joined(&args[2], &next, &format!("the states of {}", op.name))?;
        if let Some(annotation) = annotation {
            let scope = self.inner_scope(Scope::EMPTY);
            self.conformed(&next, annotation, scope, &format!("the next state of {}", op.name))?;
        }
        let (first, outs) = (self.arrays(&args[2])?, self.arrays(&last)?);
        self.emit_to(outs, Action::Power(body), &[&[count], &first[..]].concat());
        applied(last, &bases, if op.name == "power" { &ranks } else { &[] })
    }
}
