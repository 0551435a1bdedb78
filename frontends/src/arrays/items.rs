//! Shapes, items and cells: taking values apart, and making vectors of them.

use rosetta_ir::build::{Rewrite, Substitution};
use rosetta_ir::{Atom, Builder, Const, Elem, Op, Result, Stmt};

use super::checks::RAGGED;
use super::kind::fill;
use super::{Arrays, Kind, SHORT, Val, dispatch, int, known_length};

/// How many statements one look at an element may copy.
const LOOK_FUEL: usize = 200;

/// Reads elements of short vectors through the cheap maps that made them.
struct Look {
    fuel: usize,
}

impl Look {
    fn element(&mut self, b: &mut Builder, array: Atom, at: &[Atom]) -> Atom {
        let is_costly = &mut |op: &Op| {
            !matches!(op, Op::Scalar(..) | Op::Index(..) | Op::Extent(..) | Op::Check { .. } | Op::If { .. })
        };
        if let Some(Op::Map { space, .. }) = b.definition(array)
            && space.extents.len() == at.len()
            && space.body.results.len() == 1
            && space.extents.iter().zip(at).all(|(&extent, &index)| {
                let length = known_length(b.resolve(extent), SHORT);
                known_length(b.resolve(index), SHORT)
                    .zip(length)
                    .is_some_and(|(index, length)| index < length)
            })
            && !space.body.any(is_costly)
            && let Some(left) = self.fuel.checked_sub(space.body.size() + 1)
        {
            self.fuel = left;
            let body = space.body.clone();
            return b.copy_block(self, &mut Substitution::default(), &body, at)[0];
        }
        b.index(array, at)
    }
}

impl Rewrite for Look {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let Op::Index(array, at) = &stmt.op else { return None };
        Some(vec![self.element(b, new.get(*array), &new.all(at))])
    }
}

/// One element. The items of a shape or of a list of axes come out as constants and extents.
pub(super) fn element(b: &mut Builder, array: Atom, at: &[Atom]) -> Atom {
    Look { fuel: LOOK_FUEL }.element(b, array, at)
}

/// The cell of a flat array at an index of its leading axes.
pub(super) fn slice(b: &mut Builder, part: Atom, at: &[Atom]) -> Atom {
    if at.len() == part.rank() {
        return element(b, part, at);
    }
    if at.is_empty() {
        return part;
    }
    let cell = b.shape(part).split_off(at.len());
    b.map(&cell, |b, within| b.index(part, &[at, within].concat()))
}

/// Evaluates the one of `count` alternatives, numbered from `first`, that `index` names.
pub(super) fn choose(
    b: &mut Builder,
    index: Atom,
    (first, count): (usize, usize),
    alternative: &impl Fn(&mut Builder, usize) -> Atom,
) -> Atom {
    if count == 1 {
        return alternative(b, first);
    }
    let half = count / 2;
    let early = calc!(b, Lt index [int(first + half)]);
    b.if_else(
        early,
        |b| vec![choose(b, index, (first, half), alternative)],
        |b| vec![choose(b, index, (first + half, count - half), alternative)],
    )[0]
}

impl Arrays {
    /// For an array of unknown rank, that of its ravel.
    pub fn shape(&self, value: &Val) -> Vec<Atom> {
        match value {
            Val::Tuple(items) => vec![int(items.len())],
            Val::AnyRank(_, _, ravel) => self.shape(ravel),
            _ => self.b.shape(value.first_part())[..value.rank()].to_vec(),
        }
    }

    /// The extents that each part has beyond the value's own axes.
    pub(super) fn item_shapes(&self, value: &Val) -> Vec<Vec<Atom>> {
        value.parts().into_iter().map(|part| self.b.shape(part).split_off(value.rank())).collect()
    }

    pub fn shape_vector(&mut self, value: &Val) -> Atom {
        if let Val::AnyRank(_, shape, _) = value {
            return *shape;
        }
        let shape = self.shape(value);
        self.extents.extend(shape.iter().filter(|extent| extent.as_var().is_some()));
        self.b.vector(Elem::I64, &shape)
    }

    /// The number of major cells.
    pub fn tally(&mut self, value: &Val) -> Atom {
        match value {
            Val::AnyRank(_, shape, _) => self.item_or(*shape, Atom::int(0), Atom::int(1)),
            _ => self.shape(value).first().copied().unwrap_or(Atom::int(1)),
        }
    }

    /// An item of a flat vector, or `otherwise` if it has none at that index.
    pub(super) fn item_or(&mut self, vector: Atom, index: Atom, otherwise: Atom) -> Atom {
        let present = self.b.within(index, self.b.shape(vector)[0]);
        self.b.if_else(present, |b| vec![element(b, vector, &[index])], |_| vec![otherwise])[0]
    }

    /// The item at an index that is in bounds, disclosed.
    pub fn item(&mut self, value: &Val, at: &[Atom]) -> Result<Val> {
        match value {
            Val::Simple(_) | Val::Complex(..) => Ok(value.map(&mut |part| element(&mut self.b, part, at))),
            Val::Nested(_, item) => Ok(item.map(&mut |part| slice(&mut self.b, part, at))),
            Val::AnyRank(_, _, ravel) => self.item(ravel, at),
            Val::Tuple(items) => match self.b.resolve(at[0]).as_int() {
                // An index out of bounds follows a check that fails.
                Some(index) => Ok(items.get(index as usize).unwrap_or(&items[0]).clone()),
                None if items.iter().all(Val::is_simple_scalar) => {
                    let vector = self.regular(value)?;
                    self.item(&vector, at)
                }
                None => dispatch(self, at[0], 0..items.len(), &mut |_, index| Ok(items[index].clone())),
            },
        }
    }

    /// The subarray at an index of the leading axes.
    pub fn cell(&mut self, value: &Val, at: &[Atom]) -> Result<Val> {
        if at.is_empty() {
            return Ok(value.clone());
        }
        if value.is_tuple() {
            let item = self.item(value, at)?;
            return self.enclose(&item);
        }
        let parts: Vec<Atom> = value.parts().into_iter().map(|part| slice(&mut self.b, part, at)).collect();
        Ok(value.reframed(value.rank() - at.len(), &parts))
    }

    /// The items of a vector of this length.
    pub fn items(&mut self, vector: &Val, length: usize) -> Result<Vec<Val>> {
        (0..length).map(|index| self.item(vector, &[int(index)])).collect()
    }

    /// A vector of these items.
    pub fn strand(&mut self, items: Vec<Val>) -> Result<Val> {
        let scalars = items.iter().all(Val::is_simple_scalar);
        let alike = scalars && items.iter().all(|item| item.is_text() == items[0].is_text());
        let constant = || items.iter().flat_map(Val::parts).all(|part| part.as_const().is_some());
        match &items[..] {
            [] => Ok(self.b.vector(Elem::I64, &[]).into()),
            [item] => {
                let item = self.ranked(item)?;
                self.stack(&[item])
            }
            _ if alike && (items.len() > SHORT || constant()) => self.regular(&Val::Tuple(items)),
            _ => Ok(Val::Tuple(items)),
        }
    }

    /// One array of one or more items of one kind.
    pub(super) fn stack(&mut self, items: &[Val]) -> Result<Val> {
        let parts: Vec<Vec<Atom>> = items.iter().map(Val::parts).collect();
        let mut stacked = Vec::new();
        for slot in 0..parts[0].len() {
            let cells: Vec<Atom> = parts.iter().map(|parts| parts[slot]).collect();
            for &cell in &cells[1..] {
                let same = self.same_shape(&self.b.shape(cells[0]), &self.b.shape(cell));
                self.refuse_unless(same, RAGGED)?;
            }
            stacked.push(self.stack_cells(&cells));
        }
        let lifted = items[0].with_parts(&stacked);
        Ok(if items[0].is_simple_scalar() { lifted } else { Val::Nested(1, Box::new(lifted)) })
    }

    fn stack_cells(&mut self, cells: &[Atom]) -> Atom {
        let elem = cells[0].elem();
        let literals: Option<Vec<_>> = cells.iter().map(|&cell| self.literal(cell)).collect();
        if let Some(literals) = literals.filter(|all| all.iter().all(|(shape, _)| *shape == all[0].0)) {
            let shape = [&[cells.len()], &literals[0].0[..]].concat();
            let items: Vec<Atom> = literals.into_iter().flat_map(|(_, items)| items).collect();
            return self.b.array(elem, &shape, &items);
        }
        let shape = [vec![int(cells.len())], self.b.shape(cells[0])].concat();
        self.b.map(&shape, |b, at| {
            choose(b, at[0], (0, cells.len()), &|b, cell| b.index(cells[cell], &at[1..]))
        })
    }

    /// The shape and elements of a scalar, or of an array that was written out.
    pub fn literal(&self, part: Atom) -> Option<(Vec<usize>, Vec<Atom>)> {
        match self.b.definition(part) {
            _ if part.rank() == 0 => Some((Vec::new(), vec![part])),
            Some(Op::Array { shape, items, .. }) => Some((shape.clone(), items.clone())),
            _ => None,
        }
    }

    /// Characters as a string, if they were written out.
    pub fn written_text(&self, value: &Val) -> Option<String> {
        let (_, letters) = self.literal(value.first_part()).filter(|_| value.is_text())?;
        letters.iter().map(|letter| char::from_u32(u32::try_from(letter.as_int()?).ok()?)).collect()
    }

    /// The elements of a short simple array in row-major order, if all are known.
    pub fn constants(&mut self, value: &Val) -> Option<Vec<Const>> {
        let Val::Simple(part) = *value else { return None };
        let shape = self.b.shape(part);
        let lengths: Vec<usize> = shape.iter().map(|&n| known_length(n, SHORT)).collect::<Option<_>>()?;
        let count =
            lengths.iter().try_fold(1, |count, length| Some(count * length).filter(|&n| n <= SHORT))?;
        let depth = self.b.depth();
        self.b.begin_space(&[]);
        let constants = (0..count).map(|position| {
            let at = self.b.unravel_index(int(position), &shape);
            let element = element(&mut self.b, part, &at);
            self.b.resolve(element).as_const()
        });
        let constants = constants.collect();
        self.b.abandon_to(depth);
        constants
    }

    /// The value with a zero for each number and a space for each character.
    pub fn blank(&mut self, value: &Val) -> Val {
        match value {
            Val::Tuple(items) => Val::Tuple(items.iter().map(|item| self.blank(item)).collect()),
            Val::AnyRank(ranks, shape, ravel) => Val::AnyRank(*ranks, *shape, Box::new(self.blank(ravel))),
            _ => value.map(&mut |part| self.b.map(&self.b.shape(part), |_, _| fill(part.elem()))),
        }
    }

    /// The item that pads an array.
    pub(super) fn prototype(&mut self, value: &Val) -> Val {
        if let Val::Tuple(items) = value {
            return self.blank(&items[0]);
        }
        let shapes = self.item_shapes(value);
        let parts = value.parts().into_iter().zip(shapes);
        let parts: Vec<Atom> =
            parts.map(|(part, shape)| self.b.map(&shape, |_, _| fill(part.elem()))).collect();
        match value.with_parts(&parts) {
            Val::Nested(_, item) => *item,
            scalar => scalar,
        }
    }

    /// The one item of an array that must have exactly one.
    pub fn only_item(&mut self, value: &Val) -> Result<Val> {
        let shape = self.shape(value);
        let single = self.is_single(&shape);
        self.lacked_facts |= single != Atom::TRUE;
        let message =
            format!("one item is needed, not an array of shape [{}]", vec!["{}"; shape.len()].join(","));
        self.require(single, rosetta_ir::ErrorKind::Length, &message, &shape)?;
        self.item(value, &vec![Atom::int(0); shape.len()])
    }

    pub(super) fn item_kind(&self, value: &Val) -> Option<Kind> {
        self.kind(value).item()
    }
}
