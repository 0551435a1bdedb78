//! Values as JSON: `{"type": "i64", "shape": [2], "data": [1, 2]}`, and plain lists of lists on input.

use std::fmt;

use rosetta_ir::{Array, Const, Elem, Error, Result, Value};
use serde_json::Value as Json;

use super::number::{self, Number};
use super::{character, characters, size_of};

pub fn parse(text: &str) -> Result<Value> {
    let invalid = |error| {
        // Python writes these, though JSON lacks them.
        let is_pythons = text.contains("NaN") || text.contains("Infinity");
        let help = is_pythons.then(|| r#"write NaN and the infinities as "nan", "inf" and "-inf""#.into());
        Error { help, ..Error::usage(format!("this is not JSON: {error}")) }
    };
    read(&serde_json::from_str(text).map_err(invalid)?)
}

pub fn read(json: &Json) -> Result<Value> {
    match json {
        Json::Object(_) => typed(json),
        Json::String(text) => Ok(Value::Simple(characters(text))),
        _ => lists(json),
    }
}

fn typed(json: &Json) -> Result<Value> {
    let wanted = || Error::usage("an object must have a `type`, a `shape` of whole numbers and its `data`");
    let extent = |extent: &Json| usize::try_from(extent.as_u64()?).ok();
    let shape = json["shape"].as_array().and_then(|shape| shape.iter().map(extent).collect());
    let (name, shape): (&str, Vec<usize>) = json["type"].as_str().zip(shape).ok_or_else(wanted)?;
    let counted = |count: usize| match size_of(&shape) == Some(count) {
        true => Ok(shape.clone()),
        false => Err(Error::usage(format!("the shape {shape:?} does not hold {count} items"))),
    };
    if name == "char" {
        let text = characters(json["data"].as_str().ok_or_else(wanted)?);
        return Ok(Value::Simple(Array::new(Elem::Char, counted(text.len())?, text.items())));
    }
    let data = json["data"].as_array().ok_or_else(wanted)?;
    let shape = counted(data.len())?;
    let column = |elem, pick: &dyn Fn(&Json) -> &Json| {
        let items = data.iter().map(|item| element(pick(item), elem)).collect::<Result<Vec<_>>>()?;
        Ok(Array::new(elem, shape.clone(), items))
    };
    match (name, Elem::from_name(name)) {
        (_, Some(elem)) => column(elem, &|item| item).map(Value::Simple),
        ("c128", _) => {
            Ok(Value::Complex(column(Elem::F64, &|pair| &pair[0])?, column(Elem::F64, &|pair| &pair[1])?))
        }
        ("nested", _) => Ok(Value::Nested { items: data.iter().map(read).collect::<Result<_>>()?, shape }),
        _ => Err(Error::usage(format!("there is no type `{name}`"))),
    }
}

fn scalar(json: &Json) -> Option<Const> {
    match json {
        Json::Bool(truth) => Some((*truth).into()),
        Json::Number(number) => number.as_i64().map(Const::from).or(number.as_f64().map(Const::from)),
        Json::String(word) => word.parse::<f64>().ok().filter(|value| !value.is_finite()).map(Const::from),
        _ => None,
    }
}

fn element(json: &Json, elem: Elem) -> Result<Const> {
    scalar(json)
        .filter(|&value| super::parts::holds(elem, value))
        .ok_or_else(|| Error::usage(format!("{json} is not of the type {elem}")))
}

/// Lists of one length make one array, and others a vector of unlike items.
fn lists(json: &Json) -> Result<Value> {
    let first_items = std::iter::successors(json.as_array(), |list| list.first()?.as_array());
    let shape: Vec<usize> = first_items.map(Vec::len).collect();
    let mut numbers = Vec::new();
    match (flatten(json, &shape, &mut numbers), json.as_array()) {
        (Some(()), _) => Ok(number::array(shape, &numbers)),
        (None, Some(list)) => Ok(Value::Nested {
            shape: vec![list.len()],
            items: list.iter().map(read).collect::<Result<_>>()?,
        }),
        (None, None) => Err(Error::usage(format!("{json} is not a number"))),
    }
}

fn flatten(json: &Json, shape: &[usize], numbers: &mut Vec<Number>) -> Option<()> {
    match shape.split_first() {
        None => numbers.push(Number::Real(scalar(json)?)),
        Some((&length, rest)) => {
            let list = json.as_array().filter(|list| list.len() == length)?;
            list.iter().try_for_each(|item| flatten(item, rest, numbers))?;
        }
    }
    Some(())
}

/// Writes a value on one line.
pub struct Line<'a>(pub &'a Value);

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.0 {
            Value::Simple(array) => array.elem.name(),
            Value::Complex(..) => "c128",
            Value::Nested { .. } => "nested",
        };
        write!(f, r#"{{"type":"{name}","shape":"#)?;
        list(f, self.0.shape(), |f, extent| write!(f, "{extent}"))?;
        f.write_str(r#","data":"#)?;
        match self.0 {
            Value::Simple(array) if array.elem == Elem::Char => {
                write!(f, "{}", Json::String(array.items().map(character).collect()))
            }
            Value::Simple(array) => list(f, array.items(), write_number),
            Value::Complex(re, im) => {
                list(f, re.items().zip(im.items()), |f, (re, im)| list(f, [re, im], write_number))
            }
            Value::Nested { items, .. } => list(f, items, |f, item| Line(item).fmt(f)),
        }?;
        f.write_str("}")
    }
}

fn list<T>(
    f: &mut fmt::Formatter<'_>,
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut fmt::Formatter<'_>, T) -> fmt::Result,
) -> fmt::Result {
    f.write_str("[")?;
    for (at, item) in items.into_iter().enumerate() {
        f.write_str(if at == 0 { "" } else { "," })?;
        write(f, item)?;
    }
    f.write_str("]")
}

fn write_number(f: &mut fmt::Formatter<'_>, number: Const) -> fmt::Result {
    match number.float() {
        _ if !number.elem.is_float() => write!(f, "{}", number.int()),
        value if value.is_nan() => f.write_str(r#""nan""#),
        value if value.is_infinite() => write!(f, r#""{value}""#),
        value => write!(f, "{value:?}"),
    }
}
