//! The front end for TAIL, the typed array intermediate language that apltail emits.

mod ast;
mod check;
mod lower;
mod operators;
mod parse;
mod primitives;
mod scalars;
mod steps;
mod subtyping;
mod types;

use rosetta_ir::{Builder, Elem, Error, Layout, Program, Result, Source};

use crate::arrays::{Arrays, Settings};
use crate::signature::{self, Declared};
use crate::{Lowered, Options};
use types::{ArrayType, Base};

pub fn lower(source: &Source, options: &Options) -> Result<Lowered> {
    if !options.entries.is_empty() {
        let help =
            "a TAIL program is one expression: make its inputs free variables, and give --param for each";
        return Err(Error::unsupported("TAIL has no functions to export").with_help(help));
    }
    let (program, variables) = (parse::parse(&source.text)?, signature::variables(options)?);
    let input = |name: &str| input_type(name, variables.get(name).ok_or_else(|| signature::unbound(name))?);
    let checked = check::check(&program, &input)?;
    let b = Builder::new(Program { source: source.clone(), ..Program::default() }, options.checks);
    let float = if options.single_floats { Elem::F32 } else { Elem::F64 };
    let settings = Settings {
        ieee: true,
        float,
        strict_float: options.strict_float,
        precision: 12,
        ..Settings::default()
    };
    lower::main(Arrays::new(b, settings), &checked, &variables)
}

fn input_type(name: &str, declared: &Declared) -> Result<ArrayType> {
    match (&declared.ty.layout, &declared.ty.parts[..]) {
        (Layout::Simple, &[(elem, rank)]) => Ok(ArrayType::ranked(Base::of(elem), rank)),
        (Layout::Complex, &[(_, rank), _]) => Ok(ArrayType::ranked(Base::Complex, rank)),
        _ => Err(Error::unsupported(format!(
            "TAIL has no type for {name}, which must be a flat array of one rank"
        ))),
    }
}
