//! Follows pieces of source through the templates, as marks in the text that are taken out at the end.

use std::ops::Range;

use rosetta_ir::Span;

const OPEN: char = '\u{e001}';
const CLOSE: char = '\u{e002}';
/// The first of the private characters that spell a span's offsets, six bits at a time.
const DIGITS: u32 = 0xe100;

pub fn mark(span: Span, text: &str) -> String {
    let digits =
        [span.start, span.end].into_iter().flat_map(|offset| (0..6).map(move |at| (offset >> (6 * at)) & 63));
    let digits: String = digits.filter_map(|digit| char::from_u32(DIGITS + digit)).collect();
    format!("{OPEN}{digits}{text}{CLOSE}")
}

/// The text without its marks, and the range and origin of each.
pub fn take_origins(marked: &str) -> (String, Vec<(Range<usize>, Span)>) {
    let (mut text, mut origins, mut open) = (String::with_capacity(marked.len()), Vec::new(), Vec::new());
    let mut chars = marked.chars();
    while let Some(c) = chars.next() {
        match c {
            OPEN => {
                let mut offset =
                    || (0..6).zip(&mut chars).map(|(at, digit)| (u32::from(digit) & 63) << (6 * at)).sum();
                open.push((text.len(), Span { start: offset(), end: offset() }));
            }
            CLOSE => origins.extend(open.pop().map(|(start, span)| (start..text.len(), span))),
            _ => text.push(c),
        }
    }
    (text, origins)
}
