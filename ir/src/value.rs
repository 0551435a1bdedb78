//! Values at run time: the flat arrays that the IR computes, and the whole values that users see.

use crate::{Const, Elem, Error, ErrorKind, Result, Type};

/// A rectangular array, or a scalar, in row-major order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    pub elem: Elem,
    pub shape: Vec<usize>,
    pub(crate) bits: Vec<u64>,
}

impl Array {
    /// `items` are cast to `elem`, and must be as many as `shape` holds.
    pub fn new(elem: Elem, shape: Vec<usize>, items: impl IntoIterator<Item = Const>) -> Array {
        Array { elem, shape, bits: items.into_iter().map(|item| item.cast(elem).bits).collect() }
    }

    pub fn scalar(value: Const) -> Array {
        Array::new(value.elem, Vec::new(), [value])
    }

    pub fn vector(elem: Elem, items: impl IntoIterator<Item = Const>) -> Array {
        let array = Array::new(elem, Vec::new(), items);
        Array { shape: vec![array.len()], ..array }
    }

    pub fn ty(&self) -> Type {
        Type::new(self.elem, self.shape.len())
    }

    pub fn len(&self) -> usize {
        self.bits.len()
    }

    pub fn is_empty(&self) -> bool {
        self.bits.is_empty()
    }

    /// The element at a position in row-major order.
    pub fn get(&self, at: usize) -> Const {
        Const { elem: self.elem, bits: self.bits[at] }
    }

    pub fn items(&self) -> impl ExactSizeIterator<Item = Const> + '_ {
        self.bits.iter().map(|&bits| Const { elem: self.elem, bits })
    }

    pub fn cast(&self, elem: Elem) -> Array {
        Array::new(elem, self.shape.clone(), self.items())
    }

    /// The `at`th of the cells below the first `frame` axes.
    fn cell(&self, frame: usize, at: usize) -> Array {
        let shape = self.shape[frame..].to_vec();
        let size: usize = shape.iter().product();
        Array { elem: self.elem, shape, bits: self.bits[at * size..][..size].to_vec() }
    }
}

/// A value as the source language knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    Simple(Array),
    /// The real and imaginary parts, of one shape.
    Complex(Array, Array),
    /// An array whose items are values, in row-major order.
    Nested {
        shape: Vec<usize>,
        items: Vec<Value>,
    },
}

impl Value {
    pub fn shape(&self) -> &[usize] {
        match self {
            Value::Simple(array) | Value::Complex(array, _) => &array.shape,
            Value::Nested { shape, .. } => shape,
        }
    }
}

/// How several flat arrays, its parts, stand for one [`Value`]. Only inputs and outputs need this, so
/// nesting, tuples, complex numbers and unknown rank cost a back end nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Layout {
    /// One part.
    Simple,
    /// The real part, then the imaginary part.
    Complex,
    /// An array of rank `frame` whose items share a shape: every part of `item` has `frame` more leading axes.
    Nested { frame: usize, item: Box<Layout> },
    /// A vector of unlike items: the parts of each in turn.
    Tuple(Vec<Layout>),
    /// An array whose rank is known only at run time: its shape as an `i64` vector, then the parts of its ravel.
    AnyRank(Box<Layout>),
}

impl Layout {
    pub fn part_count(&self) -> usize {
        match self {
            Layout::Simple => 1,
            Layout::Complex => 2,
            Layout::Nested { item, .. } => item.part_count(),
            Layout::Tuple(items) => items.iter().map(Layout::part_count).sum(),
            Layout::AnyRank(ravel) => 1 + ravel.part_count(),
        }
    }

    /// Builds the value from the next [`Layout::part_count`] of `parts`.
    pub fn assemble(&self, parts: &mut dyn Iterator<Item = Array>) -> Result<Value> {
        let misfit = || Error::internal("an output does not fit its layout");
        Ok(match self {
            Layout::Simple => Value::Simple(parts.next().ok_or_else(misfit)?),
            Layout::Complex => {
                Value::Complex(parts.next().ok_or_else(misfit)?, parts.next().ok_or_else(misfit)?)
            }
            Layout::Tuple(items) => Value::Nested {
                shape: vec![items.len()],
                items: items.iter().map(|item| item.assemble(parts)).collect::<Result<_>>()?,
            },
            Layout::Nested { frame, item } => {
                let own: Vec<Array> = parts.take(item.part_count()).collect();
                let shape =
                    own.first().and_then(|part| part.shape.get(..*frame)).ok_or_else(misfit)?.to_vec();
                if !own.iter().all(|part| part.shape.starts_with(&shape)) {
                    return Err(misfit());
                }
                let item_at = |at| item.assemble(&mut own.iter().map(|part| part.cell(*frame, at)));
                // Empty items take no room in the parts, so there can be more of them than memory holds.
                let (count, mut items) =
                    (shape.iter().fold(1, |n: usize, &m| n.saturating_mul(m)), Vec::new());
                items.try_reserve_exact(count).map_err(|_| {
                    Error::new(
                        ErrorKind::Limit,
                        format!("an array of shape {shape:?} does not fit in memory"),
                    )
                })?;
                (0..count).try_for_each(|at| item_at(at).map(|item| items.push(item)))?;
                Value::Nested { shape, items }
            }
            Layout::AnyRank(ravel) => {
                let extents = parts.next().ok_or_else(misfit)?;
                let shape: Vec<usize> = extents.items().map(|extent| extent.int() as usize).collect();
                let size = shape.iter().try_fold(1usize, |size, &extent| size.checked_mul(extent));
                match ravel.assemble(parts)? {
                    value if Some(value.shape().iter().product()) != size => return Err(misfit()),
                    Value::Simple(array) => Value::Simple(Array { shape, ..array }),
                    Value::Complex(re, im) => {
                        Value::Complex(Array { shape: shape.clone(), ..re }, Array { shape, ..im })
                    }
                    Value::Nested { items, .. } => Value::Nested { shape, items },
                }
            }
        })
    }
}
