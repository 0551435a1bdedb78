//! The text that a program came from, and places in it.

use std::ops::Range;
use std::sync::Arc;

/// A range of bytes in the [`Source`]. The empty default means no place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn is_nowhere(self) -> bool {
        self == Span::default()
    }

    /// The least span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

impl From<Range<usize>> for Span {
    fn from(range: Range<usize>) -> Span {
        Span { start: range.start as u32, end: range.end as u32 }
    }
}

/// A program's file name and text. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: Arc<str>,
    pub text: Arc<str>,
    line_starts: Arc<[u32]>,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Source {
        let after_newlines = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        Source {
            name: name.into(),
            text: text.into(),
            line_starts: [0].into_iter().chain(after_newlines).collect(),
        }
    }

    /// The line on which `span` starts, counted from 1.
    pub fn line_number(&self, span: Span) -> usize {
        self.line_starts.partition_point(|&start| start <= span.start)
    }

    /// The line and the column, in characters, at which `span` starts, both counted from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let line = self.line_number(span);
        let before = self.text.get(self.line_starts[line - 1] as usize..span.start as usize);
        (line, before.map_or(0, |text| text.chars().count()) + 1)
    }

    /// The text of a line, counted from 1; empty past the end.
    pub fn line(&self, number: usize) -> &str {
        let start = number.checked_sub(1).and_then(|index| self.line_starts.get(index));
        start.and_then(|&start| self.text[start as usize..].lines().next()).unwrap_or("")
    }
}

impl Default for Source {
    fn default() -> Source {
        Source::new("", "")
    }
}
