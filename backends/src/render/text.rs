//! Text from the program, made safe to stand in the target's comments and strings.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rosetta_ir::{Failure, Set, Source, Span};

use super::Renderer;

/// Longer lines of source are cut short in comments.
const MAX_COMMENT_CHARS: usize = 120;

/// How the lines start that may stand above a source's opening comment.
const SETTINGS: [&str; 7] = ["⎕IO←", "⎕CT←", "⎕ML←", "⎕PP←", "⍝@", "#!", IR_HEADING];
pub(super) const IR_HEADING: &str = "rosetta-ir ";

/// The private characters, which the renderer uses as marks.
const MARKS: RangeInclusive<char> = '\u{e000}'..='\u{f8ff}';

/// How many characters of generated code show, once the marks are out.
pub fn visible_width(text: &str) -> usize {
    text.chars().filter(|c| !MARKS.contains(c)).count()
}

/// Applies the longest escape that fits at each place. Characters that could end a line, reorder the text
/// on screen or pass for the renderer's own marks become spaces.
fn escaped(text: &str, escapes: &BTreeMap<String, String>) -> String {
    let hidden = |c: char| {
        c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') || MARKS.contains(&c)
    };
    let text = text.replace(hidden, " ");
    let (mut result, mut rest) = (String::new(), text.as_str());
    while let Some(next) = rest.chars().next() {
        let found = escapes.iter().rfind(|(from, _)| !from.is_empty() && rest.starts_with(from.as_str()));
        let (length, shown) =
            found.map_or((next.len_utf8(), &rest[..next.len_utf8()]), |(from, to)| (from.len(), to));
        result += shown;
        rest = &rest[length..];
    }
    result
}

impl Renderer<'_> {
    /// One line of comment; nothing if the target has none.
    pub fn comment(&self, text: &str) -> String {
        let text = escaped(text, &self.manifest.comment_escapes);
        self.manifest.comment.as_ref().map_or(String::new(), |pattern| pattern.replace("{}", text.trim_end()))
    }

    /// What goes between the quotes of a string.
    pub fn string(&self, text: &str) -> String {
        escaped(text, &self.manifest.string_escapes)
    }

    /// The source file's name without its folders, so that output is the same wherever it is made.
    pub fn file_name(&self) -> &str {
        self.source.name.rsplit(['/', '\\']).next().unwrap_or("")
    }

    /// The report of a failed check, `file:line:column: KIND: message`, as the escaped pieces of string that
    /// go before, between and after its values.
    pub fn report(&self, failure: &Failure, span: Span) -> Vec<String> {
        let (line, column) = self.source.position(span);
        let mut pieces: Vec<String> = failure.message.split("{}").map(String::from).collect();
        pieces[0] = format!("{}:{line}:{column}: {}: {}", self.file_name(), failure.kind.name(), pieces[0]);
        pieces.iter().map(|piece| self.string(piece)).collect()
    }
}

/// The text of a line that is nothing but a comment, in any of the source languages.
fn remark(line: &str) -> Option<&str> {
    let line = line.trim();
    let closed = || line.strip_prefix("(*")?.strip_suffix("*)").filter(|text| !text.contains("*)"));
    let open = line.strip_prefix(['⍝', ';']).or_else(|| line.strip_prefix("# "));
    open.or_else(closed).filter(|_| !line.starts_with("⍝@")).map(str::trim)
}

/// The numbers of the comment lines that open a source, after any settings.
fn heading(source: &Source) -> impl Iterator<Item = usize> {
    let is_setting = |line: &str| line.is_empty() || SETTINGS.iter().any(|start| line.starts_with(start));
    let lines = source.text.lines().map(str::trim).zip(1..).skip_while(move |(line, _)| is_setting(line));
    lines.take_while(|(line, _)| remark(line).is_some()).map(|(_, number)| number)
}

/// Hands out each line of the source once, to stand as a comment above what it became.
#[derive(Debug, Default)]
pub struct SourceComments {
    shown: Set<usize>,
}

impl SourceComments {
    /// The lines of `spans` that have not been shown, in order, each after the comment lines just above it.
    pub fn above(&mut self, renderer: &Renderer, spans: impl IntoIterator<Item = Span>) -> Vec<String> {
        let (source, mut numbers) = (renderer.source, Vec::new());
        for number in spans.into_iter().filter(|span| !span.is_nowhere()).map(|span| source.line_number(span))
        {
            if self.shown.is_empty() && renderer.is_script {
                numbers.extend(heading(source).filter(|&line| self.shown.insert(line)));
            }
            let remarks = (1..number).rev().take_while(|&above| remark(source.line(above)).is_some());
            if self.shown.insert(number) {
                numbers.extend(remarks.filter(|&above| self.shown.insert(above)).chain([number]));
            }
        }
        numbers.sort_unstable();
        let lines = numbers.into_iter().map(|number| source.line(number));
        // A statement of the IR says no more than the code that it becomes.
        let texts = lines.filter_map(|line| remark(line).or((!renderer.quotes_only_remarks).then_some(line)));
        let comments = texts.filter(|text| !text.is_empty()).map(|text| {
            let line = text.split_whitespace().collect::<Vec<_>>().join(" ");
            match line.char_indices().nth(MAX_COMMENT_CHARS) {
                Some((cut, _)) => renderer.comment(&format!("{}…", &line[..cut])),
                None => renderer.comment(&line),
            }
        });
        comments.filter(|line| !line.is_empty()).collect()
    }
}
