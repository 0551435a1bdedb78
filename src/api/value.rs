//! The library's values.

use std::fmt;

use rosetta_bench::{data, display};
use rosetta_ir::{Array, Const, Elem};

/// An array. It displays as in Dyalog APL.
///
/// ```
/// use rosetta_array::{Items, Value};
///
/// let matrix = Value::new(vec![2, 2], Items::Float(vec![1.5, -2.0, 10.0, 4.0])).unwrap();
/// assert_eq!(matrix.to_string(), " 1.5 ¯2\n10    4");
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    shape: Vec<usize>,
    items: Items,
}

/// The items of an array, in row-major order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Items {
    /// Booleans.
    Bool(Vec<bool>),
    /// Integers of any width.
    Int(Vec<i64>),
    /// Floats of any width.
    Float(Vec<f64>),
    /// Real and imaginary parts.
    Complex(Vec<(f64, f64)>),
    /// Characters.
    Char(Vec<char>),
    /// Arrays.
    Nested(Vec<Value>),
}

impl Value {
    /// An array, if the items are as many as the shape holds. A scalar has an empty shape and one item.
    pub fn new(shape: Vec<usize>, items: Items) -> Option<Value> {
        let count = match &items {
            Items::Bool(items) => items.len(),
            Items::Int(items) => items.len(),
            Items::Float(items) => items.len(),
            Items::Complex(items) => items.len(),
            Items::Char(items) => items.len(),
            Items::Nested(items) => items.len(),
        };
        (data::size_of(&shape) == Some(count)).then_some(Value { shape, items })
    }

    /// The extent of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The items.
    pub fn items(&self) -> &Items {
        &self.items
    }

    pub(crate) fn to_inner(&self) -> rosetta_ir::Value {
        use rosetta_ir::Value::{Complex, Nested, Simple};
        match &self.items {
            Items::Bool(items) => Simple(self.array(Elem::Bool, items.iter().copied())),
            Items::Int(items) => Simple(self.array(Elem::I64, items.iter().copied())),
            Items::Float(items) => Simple(self.array(Elem::F64, items.iter().copied())),
            Items::Char(items) => Simple(self.array(Elem::Char, items.iter().copied())),
            Items::Complex(items) => Complex(
                self.array(Elem::F64, items.iter().map(|item| item.0)),
                self.array(Elem::F64, items.iter().map(|item| item.1)),
            ),
            Items::Nested(items) => {
                Nested { shape: self.shape.clone(), items: items.iter().map(Value::to_inner).collect() }
            }
        }
    }

    fn array(&self, elem: Elem, items: impl Iterator<Item = impl Into<Const>>) -> Array {
        Array::new(elem, self.shape.clone(), items.map(Into::into))
    }

    pub(crate) fn from_inner(value: rosetta_ir::Value) -> Value {
        use rosetta_ir::Value::{Complex, Nested, Simple};
        let shape = value.shape().to_vec();
        let items = match value {
            Simple(array) => match array.elem {
                Elem::Bool => Items::Bool(array.items().map(Const::is_true).collect()),
                Elem::U8 | Elem::I32 | Elem::I64 => Items::Int(array.items().map(Const::int).collect()),
                Elem::F32 | Elem::F64 => Items::Float(array.items().map(Const::float).collect()),
                Elem::Char => Items::Char(array.items().map(data::character).collect()),
            },
            Complex(re, im) => {
                Items::Complex(re.items().map(Const::float).zip(im.items().map(Const::float)).collect())
            }
            Nested { items, .. } => Items::Nested(items.into_iter().map(Value::from_inner).collect()),
        };
        Value { shape, items }
    }
}

macro_rules! scalars_and_vectors {
    ($($item:ty => $variant:ident),*) => {$(
        impl From<$item> for Value {
            fn from(item: $item) -> Value {
                Value { shape: Vec::new(), items: Items::$variant(vec![item]) }
            }
        }

        impl From<Vec<$item>> for Value {
            fn from(items: Vec<$item>) -> Value {
                Value { shape: vec![items.len()], items: Items::$variant(items) }
            }
        }
    )*};
}

scalars_and_vectors!(bool => Bool, i64 => Int, f64 => Float, char => Char);

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        text.chars().collect::<Vec<char>>().into()
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = display::text(&self.to_inner(), f.precision().unwrap_or(display::DEFAULT_PRECISION));
        f.write_str(text.strip_suffix('\n').unwrap_or(&text))
    }
}
