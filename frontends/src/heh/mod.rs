//! The front end for Heh, the language of "A Rosetta Stone for Array Languages": its strict and finite part.

mod ast;
mod control;
mod convert;
mod entries;
mod eval;
mod fold;
mod functions;
mod imap;
mod parse;
mod resolve;
mod select;
mod value;

use rosetta_ir::passes::tail_calls;
use rosetta_ir::{Builder, Program, Result, Source};

use crate::{Lowered, Options};

pub fn lower(source: &Source, options: &Options) -> Result<Lowered> {
    let program = resolve::resolve(parse::parse(&source.text)?);
    let b = Builder::new(Program { source: source.clone(), ..Program::default() }, options.checks);
    let mut lowering = eval::Lowering::new(b, &program);
    let notes = lowering.entries(&with_directives(&source.text, options))?;
    Ok(Lowered { program: tail_calls::to_loops(lowering.b.program), notes, precisions: Vec::new() })
}

/// Adds the signatures in comments such as `;@ entry inc: i64[*]` and `;@ param n: i64`.
fn with_directives(text: &str, options: &Options) -> Options {
    let directives = |keyword: &'static str| {
        let rest =
            move |line: &str| Some(line.trim().strip_prefix(";@")?.trim().strip_prefix(keyword)?.to_owned());
        text.lines().filter_map(rest)
    };
    Options {
        params: directives("param ").chain(options.params.iter().cloned()).collect(),
        entries: if options.entries.is_empty() {
            directives("entry ").collect()
        } else {
            options.entries.clone()
        },
        ..options.clone()
    }
}
