//! Values outside a program: on the command line, in data files and on a driver's pipes.

pub mod binary;
pub mod json;
mod number;
pub mod parts;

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

/// The value in a data file, whose kind is told by its ending.
pub fn read(path: &Path) -> Result<Value> {
    let text = files::read_text(path)?;
    argument(&text, Path::new(""))
        .map_err(|error| Error { message: format!("{}: {}", path.display(), error.message), ..error })
}

/// What a program's own read of a file gives: its text, or all the numbers in it.
pub fn read_vector(path: &Path, elem: Elem) -> Result<Array> {
    let text = files::read_text(path)?;
    if elem == Elem::Char {
        return Ok(characters(&text));
    }
    match argument(&text.replace(',', " "), Path::new(""))? {
        Value::Simple(array) => Ok(Array::vector(array.elem, array.items())),
        _ => Err(Error::usage(format!("{} does not hold real numbers", path.display()))),
    }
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
