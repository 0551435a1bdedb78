//! Turns what a failed program left on its standard error into the error that the compiler would report.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

use rosetta_ir::analysis::Calls;
use rosetta_ir::{Error, ErrorKind, Op, Program, Source, Span};
use rustix::process::Signal;

use crate::toolchain::{Toolchain, process};

pub fn explain(
    name: &str,
    toolchain: &Toolchain,
    program: &Program,
    status: ExitStatus,
    stderr: &[u8],
) -> Error {
    let said = String::from_utf8_lossy(stderr);
    if let Some(error) = numbered_check(toolchain, &said, program) {
        return error;
    }
    let declared =
        toolchain.failures.iter().filter(|(text, _)| said.contains(*text)).map(|(_, line)| &**line);
    let mut lines = said.lines().rev().chain(declared);
    if let Some(error) = lines.find_map(|line| failed_check(line, program)) {
        return error;
    }
    let limit = |message: &str| Error::new(ErrorKind::Limit, message);
    match (status.signal().and_then(Signal::from_named_raw), recursive_function(program)) {
        (Some(Signal::KILL), _) => limit(process::KILLED),
        (Some(Signal::SEGV | Signal::BUS), Some(span)) => {
            limit("the program crashed, most likely by recursing too deeply for the stack")
                .at(span)
                .with_help("check that the recursion ends; a tail call takes no stack")
        }
        _ => toolchain.probe_now(name).err().unwrap_or_else(|| {
            Error::internal(format!("the code for {name} failed ({status})\n{}", process::excerpt(stderr)))
        }),
    }
}

/// Reads a check's number and its values, with commas between, after the toolchain's marker.
fn numbered_check(toolchain: &Toolchain, said: &str, program: &Program) -> Option<Error> {
    let (_, rest) = said.split_once(toolchain.numbered_failure.as_deref()?)?;
    let list = rest.split(|c: char| !c.is_ascii_digit() && !"-, ".contains(c)).next()?;
    let numbers: Vec<i64> =
        list.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?;
    rosetta_backends::numbered_failure(program, usize::try_from(numbers[0]).ok()?, &numbers[1..])
}

/// Reads `FILE:LINE:COLUMN: KIND: message`, or `KIND: message` alone.
fn failed_check(line: &str, program: &Program) -> Option<Error> {
    let start = |kind: ErrorKind| Some((line.find(&format!("{}: ", kind.name()))?, kind));
    let (at, kind) = ErrorKind::OF_PROGRAMS.into_iter().filter_map(start).min()?;
    let error = Error::new(kind, line[at + kind.name().len() + 2..].trim_end());
    if at == 0 {
        return Some(error);
    }
    let mut place = line[..at].strip_suffix(": ")?.rsplit(':').map(|number| number.parse::<usize>().ok());
    let (column, line) = (place.next()??, place.next()??);
    Some(error.at(check_at(program, kind, (line, column)).unwrap_or(character_at(
        &program.source,
        line,
        column,
    ))))
}

/// The whole span of the check that starts at a position.
fn check_at(program: &Program, kind: ErrorKind, position: (usize, usize)) -> Option<Span> {
    let mut found = None;
    for function in &program.functions {
        function.body.each_stmt(&mut |stmt| {
            let is_check = matches!(&stmt.op, Op::Check { failure, .. } if failure.kind == kind);
            if is_check && program.source.position(stmt.span) == position {
                found.get_or_insert(stmt.span);
            }
        });
    }
    found
}

fn character_at(source: &Source, line: usize, column: usize) -> Span {
    let start: usize = source.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
    let found = source.line(line).char_indices().nth(column.saturating_sub(1));
    found.map_or(Span::default(), |(at, character)| (start + at..start + at + character.len_utf8()).into())
}

fn recursive_function(program: &Program) -> Option<Span> {
    let calls = Calls::of(program);
    calls.order.iter().find(|&&id| calls.is_recursive(id)).map(|&id| program.function(id).span)
}
