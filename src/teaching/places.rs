//! Pieces of a source as a reader sees them.

use rosetta_frontends::apl::tree::Expr;
use rosetta_ir::{Map, Source, Span};

use super::binding;

/// The source in `span`, on one line and short enough for a label.
pub fn excerpt(source: &Source, span: Span) -> String {
    const WIDTH: usize = 44;
    let words = source.text.get(span.range()).unwrap_or("").split_whitespace();
    let line = words.take(WIDTH).collect::<Vec<_>>().join(" ");
    if line.chars().count() <= WIDTH { line } else { line.chars().take(WIDTH - 1).chain(['…']).collect() }
}

/// The compiler places the work of `+/` at the `/`, where a reader sees one function.
pub struct Places {
    pub source: Source,
    derived: Map<Span, Span>,
}

impl Places {
    pub fn new(source: &Source, statements: &[Expr]) -> Places {
        let (mut derived, mut pending) = (Map::default(), Vec::from_iter(statements));
        while let Some(expr) = pending.pop() {
            derived.extend(binding::operator(expr).map(|(_, span)| (span, expr.bare().span)));
            pending.extend(binding::parts(expr));
        }
        Places { source: source.clone(), derived }
    }

    /// An operator's place with its operands, and any other as it is.
    pub fn whole(&self, span: Span) -> Span {
        self.derived.get(&span).copied().unwrap_or(span)
    }

    pub fn label(&self, span: Span) -> String {
        excerpt(&self.source, self.whole(span))
    }

    /// A label with its line and column.
    pub fn located(&self, span: Span) -> String {
        let (line, column) = self.source.position(self.whole(span));
        format!("{} at {line}:{column}", self.label(span))
    }
}
