//! Characters to tokens. Nothing here fails: what is not a token is a glyph that the parser rejects.

use chumsky::prelude::*;
use rosetta_ir::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lexeme<'a> {
    Number(&'a str),
    /// What lies between the quotes, with each quote inside still doubled.
    Text(&'a str),
    Name(&'a str),
    Comment(&'a str),
    Glyph(char),
}

/// Characters that people type, or that fonts and editors put, in place of APL's own.
const LOOK_ALIKES: [(char, char); 24] = [
    ('−', '-'),
    ('–', '-'),
    ('‾', '¯'),
    ('⋆', '*'),
    ('∗', '*'),
    ('∣', '|'),
    ('│', '|'),
    ('∼', '~'),
    ('^', '∧'),
    ('∈', '∊'),
    ('ε', '∊'),
    ('ϵ', '∊'),
    ('◊', '⋄'),
    ('◇', '⋄'),
    ('α', '⍺'),
    ('ω', '⍵'),
    ('ρ', '⍴'),
    ('ι', '⍳'),
    ('◦', '∘'),
    ('◯', '○'),
    ('⩽', '≤'),
    ('⩾', '≥'),
    ('▯', '⎕'),
    ('\r', '\n'),
];

pub fn canonical(c: char) -> char {
    if c.is_ascii_alphanumeric() {
        return c;
    }
    LOOK_ALIKES.iter().find(|pair| pair.0 == c).map_or(c, |pair| pair.1)
}

fn starts_name(c: char) -> bool {
    c.is_ascii_alphabetic() || matches!(c, '_' | '∆' | '⍙') || (c.is_alphabetic() && canonical(c) == c)
}

fn is_line_end(c: char) -> bool {
    matches!(c, '\n' | '\r')
}

fn lexer<'a>() -> impl Parser<'a, &'a str, Vec<(Lexeme<'a>, Span)>> {
    let such = |test: fn(char) -> bool| any().filter(move |&c: &char| test(c));
    let minus = such(|c| canonical(c) == '¯').or_not();
    let digits = such(|c| c.is_ascii_digit()).repeated().at_least(1);
    let fraction = just('.').then(digits).ignored();
    let mantissa = digits.then(just('.').then(digits.or_not()).or_not()).ignored().or(fraction);
    let real = minus.then(mantissa).then(one_of("eE").then(minus).then(digits).or_not());
    let number = real.then(one_of("jJ").then(real).or_not()).to_slice().map(Lexeme::Number);

    let letters = such(|c| starts_name(c) || c.is_ascii_digit()).repeated();
    let word = such(|c| starts_name(c) || canonical(c) == '⎕').then(letters).ignored();
    let twice = |test| such(test).repeated().at_least(1).at_most(2);
    let special =
        choice((twice(|c| canonical(c) == '⍺'), twice(|c| canonical(c) == '⍵'), twice(|c| c == '∇')));
    let name = word.or(special).to_slice().map(Lexeme::Name);

    let inside = such(|c| c != '\'' && !is_line_end(c)).ignored().or(just("''").ignored());
    let text = inside.repeated().to_slice().delimited_by(just('\''), just('\'')).map(Lexeme::Text);
    let rest_of_line = such(|c| !is_line_end(c)).repeated();
    let comment = just('⍝').ignore_then(rest_of_line.to_slice()).map(Lexeme::Comment);
    let glyph = any().map(|c| Lexeme::Glyph(canonical(c)));

    let blanks =
        such(|c| (c.is_whitespace() && !is_line_end(c)) || matches!(c, '\u{feff}' | '\u{200b}')).repeated();
    let token = choice((name, number, text, comment, glyph))
        .map_with(|lexeme, extra| (lexeme, Span::from(SimpleSpan::into_range(extra.span()))));
    let script_line = just("#!").then(rest_of_line).or_not();
    blanks.then(script_line).ignore_then(token.then_ignore(blanks).repeated().collect())
}

pub fn lex(text: &str) -> Vec<(Lexeme<'_>, Span)> {
    lexer().parse(text).into_output().unwrap_or_default()
}
