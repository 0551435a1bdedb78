//! Code as HTML: coloured by a rough lexer that suits every language here, and marked with its origins.

use std::cmp::Reverse;
use std::ops::Range;

use rosetta_bench::html::escape;
use rosetta_frontends::Language;
use rosetta_frontends::apl::table;
use rosetta_frontends::apl::tree::Class;
use rosetta_ir::Span;

const IR_WORDS: &str = "fn imap reduce scan filter scatter sort search if else for while do call check print \
    yield return extent array export main";
const HEH_WORDS: &str = "letrec in if then else imap reduce filter true false";
const TAIL_WORDS: &str = "let in fn if then else";

/// What the lexer knows of a language.
pub struct Lexicon {
    /// What opens a comment, and what closes it if the line's end does not.
    comment: (String, String),
    keywords: Vec<String>,
}

impl Lexicon {
    /// `comment` is a pattern with `{}` for the text.
    pub fn new(comment: &str, keywords: impl IntoIterator<Item = impl Into<String>>) -> Lexicon {
        let (opener, closer) = comment.split_once("{}").unwrap_or_default();
        let comment = (opener.trim().into(), closer.trim().into());
        Lexicon { comment, keywords: keywords.into_iter().map(Into::into).collect() }
    }

    pub fn of(language: Language) -> Lexicon {
        let (comment, words) = match language {
            Language::Apl => ("⍝ {}", ""),
            Language::Tail => ("(* {} *)", TAIL_WORDS),
            Language::Heh => ("; {}", HEH_WORDS),
            Language::Ir => ("# {}", IR_WORDS),
        };
        Lexicon::new(comment, words.split_whitespace())
    }

    /// The length in bytes and the class of the token that `rest` starts with.
    fn token(&self, rest: &str, first: char) -> (usize, &'static str) {
        let line = rest.split('\n').next().unwrap_or(rest);
        let through =
            |text: &str, skip: usize, end: &str| text[skip..].find(end).map(|at| skip + at + end.len());
        let run =
            |also: &str| rest.find(|c: char| !c.is_alphanumeric() && !also.contains(c)).unwrap_or(rest.len());
        let (opener, closer) = &self.comment;
        if !opener.is_empty() && rest.starts_with(opener) {
            let closed = through(line, opener.len(), closer).filter(|_| !closer.is_empty());
            return (closed.unwrap_or(line.len()), "comment");
        }
        match first {
            '"' if rest.starts_with("\"\"\"") => (through(rest, 3, "\"\"\"").unwrap_or(3), "text"),
            '"' | '\'' => through(line, 1, &rest[..1]).map_or((1, ""), |length| (length, "text")),
            '0'..='9' | '¯' => (run(".¯_"), "number"),
            '%' | '@' => (run("%@_."), ""),
            _ if first.is_alphabetic() || first == '_' => {
                let is_keyword = self.keywords.iter().any(|keyword| *keyword == rest[..run("_")]);
                (run("_"), if is_keyword { "keyword" } else { "" })
            }
            _ => (first.len_utf8(), if opener == "⍝" { glyph_class(first) } else { "" }),
        }
    }

    /// The class of each byte.
    fn classes(&self, text: &str) -> Vec<&'static str> {
        let mut classes = Vec::with_capacity(text.len());
        while let Some(first) = text[classes.len()..].chars().next() {
            let (length, class) = self.token(&text[classes.len()..], first);
            classes.resize(classes.len() + length, class);
        }
        classes
    }
}

fn glyph_class(glyph: char) -> &'static str {
    let glyph = glyph.to_string();
    match table::class(&glyph) {
        _ if table::rows(&glyph).is_empty() => "",
        Class::Function | Class::Array => "function",
        _ => "keyword",
    }
}

/// A stretch of the code that stands for a piece of the source.
pub struct Mark {
    pub range: Range<usize>,
    pub origin: Span,
    /// What to say when it is pointed at.
    pub note: String,
}

impl From<(Range<usize>, Span)> for Mark {
    fn from((range, origin): (Range<usize>, Span)) -> Mark {
        Mark { range, origin, note: String::new() }
    }
}

/// The inside of a `pre`. Marks become nested `mark` elements, and one that overlaps another's end is cut there.
pub fn html(text: &str, lexicon: &Lexicon, mut marks: Vec<Mark>) -> String {
    marks.retain(|mark| text.get(mark.range.clone()).is_some_and(|inside| !inside.is_empty()));
    marks.sort_by_key(|mark| {
        (mark.range.start, Reverse(mark.range.end), mark.origin.start, Reverse(mark.origin))
    });
    let classes = lexicon.classes(text);
    let (mut html, mut at, mut ends) = (String::new(), 0, Vec::new());
    let mut marks = marks.into_iter().peekable();
    while at < text.len() {
        while let Some(Mark { range, origin, note }) = marks.next_if(|mark| mark.range.start == at) {
            let title = if note.is_empty() { note } else { format!(" data-note=\"{}\"", escape(&note)) };
            html += &format!("<mark data-from=\"{}-{}\"{title}>", origin.start, origin.end);
            ends.push(range.end.min(ends.last().copied().unwrap_or(usize::MAX)));
        }
        let stop = marks.peek().map(|mark| mark.range.start).into_iter().chain(ends.last().copied()).min();
        let end =
            at + classes[at..stop.unwrap_or(text.len())].iter().take_while(|&&c| c == classes[at]).count();
        html += &match classes[at] {
            "" => escape(&text[at..end]),
            class => format!("<span class=\"{class}\">{}</span>", escape(&text[at..end])),
        };
        at = end;
        while ends.pop_if(|end| *end == at).is_some() {
            html += "</mark>";
        }
    }
    html
}
