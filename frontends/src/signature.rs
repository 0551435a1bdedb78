//! Signatures, such as `dot: f64[n], f64[n]`, and the parameters that they declare.

use chumsky::prelude::*;
use rosetta_ir::{Atom, Elem, Error, ErrorKind, Input, Layout, Map, Result, Type};

use crate::arrays::{Arrays, MAX_RANK, Val};
use crate::{Options, ParamType};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub name: String,
    /// A variable's type, or those of a function's arguments from left to right.
    pub types: Vec<Declared>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declared {
    pub ty: ParamType,
    /// A name, a number or nothing for each axis.
    pub axes: Vec<String>,
}

type Written<'a> = (&'a str, Option<Vec<&'a str>>);

fn grammar<'a>() -> impl Parser<'a, &'a str, (&'a str, Vec<Written<'a>>)> {
    let letter = any().filter(|c: &char| !c.is_whitespace() && !":,[]".contains(*c));
    let word = letter.repeated().at_least(1).to_slice().padded();
    let axes = word.separated_by(just(',')).collect().delimited_by(just('['), just(']')).padded();
    let types = word.then(axes.or_not()).separated_by(just(',')).at_least(1).collect();
    word.then_ignore(just(':')).then(types)
}

impl Signature {
    pub fn parse(text: &str) -> Result<Signature> {
        let wrong = |why: String| {
            Error::usage(format!("cannot read the signature `{text}`: {why}"))
                .with_help("write one like `n: i64`, `x: f64[n,m]`, `inc: i64[*]` or `dot: f64[n], f64[n]`")
        };
        let parsed = grammar().parse(text).into_output();
        let (name, types) = parsed.ok_or_else(|| wrong("it needs a name, a colon and a type".into()))?;
        let types = types.into_iter().map(|(elem, axes)| declared(elem, axes).map_err(wrong));
        Ok(Signature { name: name.into(), types: types.collect::<Result<_>>()? })
    }

    /// The signature of a variable, which has one type.
    pub fn parse_variable(text: &str) -> Result<(String, Declared)> {
        let Signature { name, types } = Signature::parse(text)?;
        match <[Declared; 1]>::try_from(types) {
            Ok([declared]) => Ok((name, declared)),
            Err(_) => Err(Error::usage(format!("the variable {name} must have one type"))),
        }
    }
}

fn declared(elem: &str, axes: Option<Vec<&str>>) -> Result<Declared, String> {
    let (layout, elem, count) = match Elem::from_name(elem) {
        Some(elem) => (Layout::Simple, elem, 1),
        None if elem == "c128" => (Layout::Complex, Elem::F64, 2),
        None => return Err(format!("{elem} is not one of bool, u8, i32, i64, f32, f64, c128 and char")),
    };
    let axes = axes.map_or(Vec::new(), |axes| if axes.is_empty() { vec!["_"] } else { axes });
    if axes == ["*"] {
        let parts = [vec![(Elem::I64, 1)], vec![(elem, 1); count]].concat();
        return Ok(Declared {
            ty: ParamType { layout: Layout::AnyRank(Box::new(layout)), parts },
            axes: Vec::new(),
        });
    }
    if axes.len() > MAX_RANK {
        return Err(format!("an array may have at most {MAX_RANK} axes"));
    }
    let is_name = |axis: &str| {
        !axis.starts_with(|c: char| c.is_ascii_digit())
            && axis.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    if let Some(axis) = axes.iter().find(|axis| !is_name(axis) && axis.parse::<u32>().is_err()) {
        return Err(format!("the axis {axis} is neither a name nor a length"));
    }
    let ty = ParamType { layout, parts: vec![(elem, axes.len()); count] };
    Ok(Declared {
        ty,
        axes: axes.iter().map(|&axis| if axis == "_" { "" } else { axis }.to_owned()).collect(),
    })
}

/// The type of each free variable: what `--param` says, or else that of its `--arg`.
pub fn variables(options: &Options) -> Result<Map<String, Declared>> {
    let given = options
        .args
        .iter()
        .map(|arg| Ok((arg.name.clone(), Declared { ty: arg.ty.clone(), axes: Vec::new() })));
    given.chain(options.params.iter().map(|text| Signature::parse_variable(text))).collect()
}

/// The error for a free variable that has no type.
pub fn unbound(name: &str) -> Error {
    Error::new(ErrorKind::Value, format!("{name} has no value"))
        .with_help(format!("give it one with --arg {name}=…, or a type with --param '{name}: i64[n]'"))
}

/// The inputs of the function that is being built.
#[derive(Default)]
pub struct Inputs {
    pub list: Vec<Input>,
    extents: Map<String, Atom>,
}

impl Inputs {
    /// Adds the parameters of one input, and checks its axes against those of the same name.
    pub fn declare(&mut self, a: &mut Arrays, name: &str, declared: &Declared) -> Result<Val> {
        let parts: Vec<Atom> =
            declared.ty.parts.iter().map(|&(elem, rank)| a.b.param(Type::new(elem, rank))).collect();
        let value = Val::from_layout(&declared.ty.layout, &mut parts.into_iter());
        let value =
            value.ok_or_else(|| Error::internal(format!("the input {name} does not fit its layout")))?;
        a.require_limits(&value)?;
        a.name(&value, name);
        a.require_consistent(&value)?;
        for (axis, extent) in declared.axes.iter().zip(a.shape(&value)).filter(|(axis, _)| !axis.is_empty()) {
            let wanted = match axis.parse() {
                Ok(length) => Atom::int(length),
                Err(_) => *self.extents.entry(axis.clone()).or_insert(extent),
            };
            if wanted == extent {
                a.b.name(extent, axis);
            }
            let same = a.b.binary(rosetta_ir::ScalarOp::Eq, extent, wanted);
            let message = format!(
                "an axis of {} has length {{}}, where its signature needs {{}}",
                name.replace("{}", "")
            );
            a.require(same, ErrorKind::Length, &message, &[extent, wanted])?;
        }
        let (layout, axes) = (declared.ty.layout.clone(), declared.axes.clone());
        self.list.push(Input { name: name.into(), layout, axes, file: None });
        Ok(value)
    }
}
