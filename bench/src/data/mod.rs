//! Values outside a program: on the command line, in data files and on a driver's pipes.

pub mod binary;
pub mod json;
pub mod npy;
mod number;
pub mod parts;
mod separators;
mod table;

use std::path::Path;

use rosetta_ir::{Array, Const, Elem, Error, Result, Value};

use crate::files;
use number::Number;

/// The value in `NAME=VALUE`: numbers, `'text'`, JSON, or `@FILE` relative to `folder`.
pub fn argument(text: &str, folder: &Path) -> Result<Value> {
    if let Some(path) = text.strip_prefix('@') {
        return read(&folder.join(path));
    }
    let text = text.trim();
    if text.starts_with(['[', '{', '"']) {
        return json::parse(text);
    }
    if let Some(inside) = text.strip_prefix('\'').and_then(|rest| rest.strip_suffix('\'')) {
        return Ok(Value::Simple(characters(&inside.replace("''", "'"))));
    }
    let number = |word: &str| {
        Number::parse(word).ok_or_else(|| {
            Error::usage(format!("`{word}` is not a number"))
                .with_help("a value is numbers with spaces between, 'text' in quotes, JSON, or @FILE")
        })
    };
    let words = text.split_whitespace().filter(|&word| word != "⍬");
    let numbers: Vec<Number> = words.map(number).collect::<Result<_>>()?;
    Ok(number::array(if numbers.len() == 1 { vec![] } else { vec![numbers.len()] }, &numbers))
}

/// The value in a data file, whose kind is told by how it starts and then by its name's ending.
pub fn read(path: &Path) -> Result<Value> {
    let bytes = files::read(path)?;
    if npy::is_npy(&bytes) {
        return in_file(path, npy::parse(&bytes));
    }
    let text = files::decode(&path.display().to_string(), &bytes)?;
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let value = match ending.as_str() {
        _ if text.trim().is_empty() => Err(Error::usage("it is empty").with_help("[] is an empty vector")),
        "npy" => Err(Error::usage("it does not start as a NumPy file does")),
        "json" => json::parse(&text),
        "csv" | "tsv" => table::parse(&text),
        _ if text.starts_with(['[', '{']) && json::parse(&text).is_ok() => json::parse(&text),
        _ if table::has_numbers(&text) => table::parse(&text),
        _ => Ok(Value::Simple(characters(&text))),
    };
    in_file(path, value)
}

/// What a program's own read of a file gives: its text, or all the numbers in it.
pub fn read_vector(path: &Path, elem: Elem) -> Result<Array> {
    let text = files::read_text(path)?;
    if elem == Elem::Char { Ok(characters(&text)) } else { in_file(path, table::vector(&text)) }
}

fn in_file<T>(path: &Path, result: Result<T>) -> Result<T> {
    result.map_err(|error| Error { message: format!("{}: {}", path.display(), error.message), ..error })
}

pub fn characters(text: &str) -> Array {
    Array::vector(Elem::Char, text.chars().map(Const::from))
}

pub fn character(item: Const) -> char {
    char::from_u32(item.int() as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// How many elements a shape holds, unless that overflows.
pub fn size_of(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(usize::from(!shape.contains(&0)), |size, &extent| size.checked_mul(extent))
}
