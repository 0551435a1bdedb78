//! Values as Dyalog APL displays them, without folding at a page's width.

mod number;

use std::borrow::Borrow;
use std::iter::repeat_n;

use rosetta_ir::{Elem, Value};

use crate::item::Item;

/// `⎕PP`, unless a program sets it.
pub const DEFAULT_PRECISION: usize = 10;
/// The precision that tells any two floats apart.
pub const EVERY_DIGIT: usize = 17;

/// An empty array takes no memory however many rows it has, so its display must be bounded.
const MOST_EMPTY_ROWS: usize = 1000;

/// The lines that show a value, each ended by a newline. `precision` is in significant digits.
pub fn text(value: &Value, precision: usize) -> String {
    let is_text = matches!(value, Value::Simple(array) if array.elem == Elem::Char && array.shape.len() <= 2);
    let lines = lines(value, precision.max(1));
    lines.iter().flat_map(|line| [if is_text { line } else { line.trim_end_matches(' ') }, "\n"]).collect()
}

/// Displays a program's outputs in turn, each to the precision that the program had set for it.
pub struct Outputs {
    precisions: std::vec::IntoIter<usize>,
    precision: usize,
}

impl Outputs {
    pub fn new(precisions: Vec<usize>) -> Outputs {
        Outputs { precisions: precisions.into_iter(), precision: DEFAULT_PRECISION }
    }

    pub fn text(&mut self, value: &Value) -> String {
        self.precision = self.precisions.next().unwrap_or(self.precision);
        text(value, self.precision)
    }
}

/// One item for a message, with every digit.
pub(crate) fn item(item: Item) -> String {
    match item {
        Item::Number(re, im) => number::column(&[(re, im)], EVERY_DIGIT).concat(),
        Item::Character(character) => format!("{character:?}"),
        Item::Enclosed(value) => format!("an enclosed array of shape {:?}", value.shape()),
    }
}

/// The items of one position along the last axis.
struct Column {
    /// The lines of each row's item.
    cells: Vec<Vec<String>>,
    width: usize,
    numeric: bool,
    nested: bool,
}

impl Column {
    fn new(items: &[Item], precision: usize) -> Column {
        let number = |item: &Item| if let Item::Number(re, im) = *item { Some((re, im)) } else { None };
        let numbers: Vec<_> = items.iter().filter_map(number).collect();
        let mut spelled = number::column(&numbers, precision).into_iter();
        let cell = |item: &Item| match item {
            Item::Number(..) => spelled.next().into_iter().collect(),
            Item::Character(character) => vec![character.to_string()],
            Item::Enclosed(value) => lines(value, precision),
        };
        let cells: Vec<Vec<String>> = items.iter().map(cell).collect();
        Column {
            width: cells.iter().flatten().map(|line| line.chars().count()).max().unwrap_or(0),
            numeric: !numbers.is_empty(),
            nested: items.iter().any(|item| matches!(item, Item::Enclosed(_))),
            cells,
        }
    }

    /// The blanks between two columns, or between a column and the edge.
    fn gap(left: Option<&Column>, right: Option<&Column>) -> &'static str {
        match (left, right) {
            (Some(left), Some(right)) if left.nested || right.nested => "  ",
            (Some(left), Some(right)) if left.numeric || right.numeric => " ",
            (Some(edge), None) | (None, Some(edge)) if edge.nested => " ",
            _ => "",
        }
    }

    fn write(&self, row: usize, line: usize, out: &mut String) {
        let text = self.cells[row].get(line).map_or("", String::as_str);
        let padding = " ".repeat(self.width - text.chars().count());
        out.extend(if self.numeric { [&padding, text] } else { [text, &padding] });
    }
}

/// Lines of one width.
fn lines(value: &Value, precision: usize) -> Vec<String> {
    let (&length, frame) = value.shape().split_last().unwrap_or((&1, &[]));
    let rows = crate::data::size_of(frame).unwrap_or(usize::MAX);
    if rows == 0 || length == 0 {
        let planes = if rows <= MOST_EMPTY_ROWS { frame } else { &[] };
        let ends: usize = (0..rows.min(MOST_EMPTY_ROWS)).map(|row| 1 + planes_ended(planes, row)).sum();
        return vec![String::new(); ends];
    }
    let column = |at| {
        Column::new(&(0..rows).map(|row| Item::of(value, row * length + at)).collect::<Vec<_>>(), precision)
    };
    // A long vector is not worth holding as columns.
    if rows == 1 && !matches!(value, Value::Nested { .. }) {
        return vec![across((0..length).map(column), 0, 0)];
    }
    let columns: Vec<Column> = (0..length).map(column).collect();
    let mut lines: Vec<String> = Vec::new();
    for row in 0..rows {
        let blank = " ".repeat(lines.first().map_or(0, |line| line.chars().count()));
        lines.extend(repeat_n(blank, planes_ended(frame, row)));
        let height = columns.iter().map(|column| column.cells[row].len()).fold(1, usize::max);
        lines.extend((0..height).map(|line| across(&columns, row, line)));
    }
    lines
}

/// How many blank lines come before a row: one for each axis whose plane has just ended.
fn planes_ended(frame: &[usize], row: usize) -> usize {
    let rows_in = |axis: usize| frame[axis..].iter().product::<usize>();
    (1..frame.len()).filter(|&axis| row > 0 && row.is_multiple_of(rows_in(axis))).count()
}

fn across<C: Borrow<Column>>(columns: impl IntoIterator<Item = C>, row: usize, line: usize) -> String {
    let (mut text, mut left) = (String::new(), None::<C>);
    for column in columns {
        text += Column::gap(left.as_ref().map(C::borrow), Some(column.borrow()));
        column.borrow().write(row, line, &mut text);
        left = Some(column);
    }
    text + Column::gap(left.as_ref().map(C::borrow), None)
}
