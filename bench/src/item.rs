//! The items of a value, seen alike however the value is stored.

use rosetta_ir::{Const, Elem, Value};

#[derive(Clone, Copy, Debug)]
pub enum Item<'a> {
    /// The real and the imaginary part.
    Number(Const, f64),
    Character(char),
    /// Anything but a simple scalar.
    Enclosed(&'a Value),
}

impl<'a> Item<'a> {
    /// The item at a position in row-major order.
    pub fn of(value: &'a Value, at: usize) -> Item<'a> {
        match value {
            Value::Simple(array) => array.get(at).into(),
            Value::Complex(re, im) => Item::Number(re.get(at), im.get(at).float()),
            Value::Nested { items, .. } => {
                let only = items[at].shape().is_empty().then(|| Item::of(&items[at], 0));
                only.filter(|item| !matches!(item, Item::Enclosed(_))).unwrap_or(Item::Enclosed(&items[at]))
            }
        }
    }

    pub fn all(value: &'a Value) -> impl Iterator<Item = Item<'a>> {
        (0..crate::data::size_of(value.shape()).unwrap_or(0)).map(move |at| Item::of(value, at))
    }
}

impl From<Const> for Item<'_> {
    fn from(value: Const) -> Self {
        match value.elem {
            Elem::Char => Item::Character(crate::data::character(value)),
            _ => Item::Number(value, 0.0),
        }
    }
}
