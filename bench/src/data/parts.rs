//! Takes a whole value apart into the flat arrays that a program's `main` receives.

use rosetta_frontends::ParamType;
use rosetta_ir::{Array, Const, Elem, Error, ErrorKind, Layout, Result, Type, Value};

/// The layout that suits `value`, with the type of each part.
pub fn type_of(value: &Value) -> ParamType {
    let layout = layout_of(value);
    let parts = split(value, &layout).unwrap_or_default();
    ParamType { layout, parts: parts.iter().map(|part| (part.elem, part.shape.len())).collect() }
}

fn layout_of(value: &Value) -> Layout {
    match value {
        Value::Simple(_) => Layout::Simple,
        Value::Complex(..) => Layout::Complex,
        Value::Nested { shape, items } => {
            let item = Box::new(items.first().map_or(Layout::Simple, layout_of));
            let regular = Layout::Nested { frame: shape.len(), item };
            match split(value, &regular) {
                Some(_) => regular,
                None => Layout::Tuple(items.iter().map(layout_of).collect()),
            }
        }
    }
}

/// The inverse of [`Layout::assemble`], where the value has that layout.
fn split(value: &Value, layout: &Layout) -> Option<Vec<Array>> {
    match (layout, value) {
        (Layout::Simple, Value::Simple(array)) => Some(vec![array.clone()]),
        (Layout::Complex, Value::Complex(re, im)) => Some(vec![re.clone(), im.clone()]),
        (Layout::Complex, Value::Simple(re)) => {
            Some(vec![re.clone(), Array::new(Elem::F64, re.shape.clone(), re.items().map(|_| 0.0.into()))])
        }
        (Layout::Tuple(layouts), Value::Nested { shape, items }) if *shape == [layouts.len()] => {
            let parts = items.iter().zip(layouts).map(|(item, layout)| split(item, layout));
            Some(parts.collect::<Option<Vec<_>>>()?.concat())
        }
        (Layout::Nested { frame, item }, Value::Nested { shape, items }) if shape.len() == *frame => {
            let cells: Vec<Vec<Array>> =
                items.iter().map(|value| split(value, item)).collect::<Option<_>>()?;
            let column = |at: usize| cells.iter().map(|parts| &parts[at]).collect::<Vec<_>>();
            (0..item.part_count()).map(|at| stack(shape, &column(at))).collect()
        }
        (Layout::AnyRank(ravel), _) => {
            let extents = value.shape().iter().map(|&extent| Const::from(extent as i64));
            Some([vec![Array::vector(Elem::I64, extents)], split(&ravelled(value), ravel)?].concat())
        }
        _ => None,
    }
}

fn ravelled(value: &Value) -> Value {
    let flat = |array: &Array| Array::vector(array.elem, array.items());
    match value {
        Value::Simple(array) => Value::Simple(flat(array)),
        Value::Complex(re, im) => Value::Complex(flat(re), flat(im)),
        Value::Nested { items, .. } => Value::Nested { shape: vec![items.len()], items: items.clone() },
    }
}

/// Cells of one shape, all numbers or all characters, as one array.
fn stack(frame: &[usize], cells: &[&Array]) -> Option<Array> {
    let shape = cells.first().map_or(&[0][..], |cell| &cell.shape);
    let elem = cells.iter().map(|cell| cell.elem).max().unwrap_or(Elem::I64);
    let alike = |cell: &&Array| cell.shape == shape && (cell.elem == Elem::Char) == (elem == Elem::Char);
    let items = cells.iter().flat_map(|cell| cell.items());
    cells.iter().all(alike).then(|| Array::new(elem, [frame, shape].concat(), items))
}

/// Whether `value` means the same as an `elem`. A float type takes any number, to the nearest that it has.
pub fn holds(elem: Elem, value: Const) -> bool {
    let same_kind = (elem == Elem::Char) == (value.elem == Elem::Char);
    same_kind && (elem.is_float() || value.cast(elem).float() == value.float())
}

/// The parts of the input `name`, converted to the types that the program declares for it.
pub fn fit(name: &str, value: &Value, layout: &Layout, types: &[Type]) -> Result<Vec<Array>> {
    let parts = split(value, layout).ok_or_else(|| {
        Error::new(ErrorKind::Domain, format!("the value of {name} is not nested as the program needs"))
    })?;
    parts.into_iter().zip(types).map(|(part, &ty)| convert(name, part, ty)).collect()
}

fn convert(name: &str, mut part: Array, ty: Type) -> Result<Array> {
    // Text cannot tell a scalar from a vector of one.
    if part.len() == 1 {
        part.shape = vec![1; ty.rank()];
    }
    if part.shape.len() != ty.rank() {
        let message = format!("{name} must be {ty}, and its value has the shape {:?}", part.shape);
        return Err(Error::new(ErrorKind::Rank, message));
    }
    if part.elem == ty.elem {
        return Ok(part);
    }
    if let Some(item) = part.items().find(|&item| !holds(ty.elem, item)) {
        let item = crate::display::item(item.into());
        return Err(Error::new(
            ErrorKind::Domain,
            format!("{name} must be {ty}, and its value holds {item}"),
        ));
    }
    Ok(part.cast(ty.elem))
}
