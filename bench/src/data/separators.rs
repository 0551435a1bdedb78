//! Tells decimal marks from the marks between thousands, by what a whole table shows.

use super::number::Number;

const MARKS: [char; 2] = ['.', ','];

/// What one cell shows of the table's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub enum Evidence {
    Nothing,
    Decimal(char),
    /// As in `1,234`, where this mark may be of either kind.
    Either(char),
}

pub fn evidence(cell: &str) -> Evidence {
    match MARKS.map(|mark| read(cell, mark)) {
        [Some(point), Some(comma)] if point == comma => Evidence::Nothing,
        [Some(_), Some(_)] if cell.contains(',') => Evidence::Either(','),
        [Some(_), Some(_)] if cell.contains('.') => Evidence::Either('.'),
        [Some(_), None] => Evidence::Decimal('.'),
        [None, Some(_)] => Evidence::Decimal(','),
        _ => Evidence::Nothing,
    }
}

pub fn is_number(cell: &str) -> bool {
    MARKS.iter().any(|&mark| read(cell, mark).is_some())
}

/// The number in a cell whose decimal mark is `decimal`. Its thousands may be grouped.
pub fn read(cell: &str, decimal: char) -> Option<Number> {
    let is_gap = |mark: char| {
        mark != decimal && matches!(mark, '.' | ',' | '\'' | '’' | '\u{a0}' | '\u{202f}' | '\u{2009}')
    };
    let (whole, rest) = cell.split_at(cell.find(decimal).unwrap_or(cell.len()));
    if !whole.contains(is_gap) {
        return if decimal == '.' { Number::parse(cell) } else { Number::parse(&cell.replace(decimal, ".")) };
    }
    let mut groups = whole.trim_start_matches(['-', '+', '¯', '−']).split(is_gap);
    let first = groups.next().filter(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))?;
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (digits(first) && groups.all(|group| group.len() == 3 && digits(group))).then_some(())?;
    Number::parse(&(whole.replace(is_gap, "") + &rest.replace(decimal, ".")))
}
