//! The core IR's own text as a source language.

use rosetta_ir::{Error, ErrorKind, Program, Result, Source, text};

use crate::{Lowered, Options, Param};

pub fn lower(source: &Source, options: &Options) -> Result<Lowered> {
    if !options.entries.is_empty() || !options.params.is_empty() {
        let help = "declare them in the text, with `main` and `export`";
        return Err(Error::usage("IR text takes no --entry or --param").with_help(help));
    }
    let program = text::parse(source)?;
    options.args.iter().try_for_each(|arg| check_ranks(&program, arg))?;
    Ok(Lowered { program, notes: Vec::new(), precisions: Vec::new() })
}

/// The text fixes the rank of each input, where other languages take it from the argument.
fn check_ranks(program: &Program, arg: &Param) -> Result<()> {
    let Some(main) = &program.main else { return Ok(()) };
    let function = program.function(main.function);
    let mut params = function.body.params.iter();
    for input in &main.inputs {
        let parts: Vec<_> = params.by_ref().take(input.layout.part_count()).map(|param| param.ty).collect();
        let ranks_agree = parts.iter().map(|ty| ty.rank()).eq(arg.ty.parts.iter().map(|part| part.1));
        if input.name == arg.name && input.layout == arg.ty.layout && !ranks_agree {
            let message = format!("the input {} must have the type {}", arg.name, parts[0]);
            return Err(Error::new(ErrorKind::Rank, message).at(function.span));
        }
    }
    Ok(())
}
