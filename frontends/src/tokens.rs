//! What the parsers of TAIL and Heh share: tokens, a limit on nesting, and the wording of syntax errors.

use std::cell::Cell;
use std::rc::Rc;

use chumsky::error::{RichPattern, RichReason};
use chumsky::prelude::*;
use rosetta_ir::{Error, ErrorKind, Result, Span};

/// How deep expressions may nest. A chain of bindings, operators or arguments counts once.
pub const MAX_NESTING: usize = 1000;

const TOO_DEEP: &str = "too deep";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A keyword or a punctuation mark.
    Word,
    Name,
    Number,
    /// A character or a string, with its quotes.
    Quoted,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

impl PartialEq for Token<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, self.text) == (other.kind, other.text)
    }
}

pub type Tokens<'a> = &'a [Token<'a>];
pub type Errors<'a> = extra::Err<Rich<'a, Token<'a>>>;
pub type Rule<'a, T> = Boxed<'a, 'a, Tokens<'a>, T, Errors<'a>>;
pub type Characters = extra::Err<Cheap>;

/// Splits a text into what `token` accepts, with any number of `gap` between.
pub fn split<'a>(
    text: &'a str,
    token: impl Parser<'a, &'a str, Kind, Characters>,
    gap: impl Parser<'a, &'a str, (), Characters> + Clone,
) -> Result<Vec<Token<'a>>> {
    let token = token.map_with(|kind, extra| {
        let span: SimpleSpan = extra.span();
        Token { kind, text: extra.slice(), span: span.into_range().into() }
    });
    let tokens = gap.clone().repeated().ignore_then(token.then_ignore(gap.repeated()).repeated().collect());
    tokens.parse(text).into_result().map_err(|errors| {
        let span = errors.first().map(|error| error.span().into_range()).unwrap_or_default();
        let message = match text[span.clone()].chars().next() {
            Some(found) => format!("unexpected character {found:?}"),
            None => "the text ends inside a string or a comment".into(),
        };
        Error::new(ErrorKind::Syntax, message).at(span.into())
    })
}

pub fn word<'a>(text: &'static str) -> Rule<'a, ()> {
    just(Token { kind: Kind::Word, text, span: Span::default() }).ignored().boxed()
}

/// Any token of one kind, which errors call `label`.
pub fn token<'a>(kind: Kind, label: &'static str) -> Rule<'a, Token<'a>> {
    select! { token @ Token { .. } if token.kind == kind => token }.labelled(label).boxed()
}

/// Also gives the place of what `rule` read.
pub fn placed<'a, T: 'a>(rule: impl Parser<'a, Tokens<'a>, T, Errors<'a>> + 'a) -> Rule<'a, (T, Span)> {
    let place = |tokens: Tokens| tokens.first().zip(tokens.last()).map(|(a, b)| a.span.to(b.span));
    rule.map_with(move |value, extra| (value, place(extra.slice()).unwrap_or_default())).boxed()
}

/// Counts the rules that are under way, so that a deep text is refused before it exhausts memory.
#[derive(Clone, Default)]
pub struct Nesting(Rc<Cell<usize>>);

impl Nesting {
    pub fn counted<'a, T: 'a>(&self, rule: impl Parser<'a, Tokens<'a>, T, Errors<'a>> + 'a) -> Rule<'a, T> {
        let (entering, leaving) = (self.0.clone(), self.0.clone());
        let enter = empty().try_map(move |(), span| {
            entering.set(entering.get() + 1);
            if entering.get() > MAX_NESTING { Err(Rich::custom(span, TOO_DEEP)) } else { Ok(()) }
        });
        let counted = enter.ignore_then(rule);
        custom(move |input| {
            let before = leaving.get();
            let result = input.parse(&counted);
            leaving.set(before);
            result
        })
        .boxed()
    }
}

/// Reads all of `tokens`.
pub fn parse<'a, T>(rule: Rule<'a, T>, tokens: Tokens<'a>) -> Result<T> {
    rule.parse(tokens).into_result().map_err(|errors| {
        let error = &errors[0];
        let found = tokens.get(error.span().start);
        let span = found.or(tokens.last()).map(|token| token.span).unwrap_or_default();
        let (kind, message) = match error.reason() {
            RichReason::Custom(message) if message == TOO_DEEP => {
                (ErrorKind::Limit, format!("this is nested more than {MAX_NESTING} deep"))
            }
            RichReason::Custom(message) => (ErrorKind::Syntax, message.clone()),
            RichReason::ExpectedFound { expected, .. } => (ErrorKind::Syntax, complaint(expected, found)),
        };
        Error::new(kind, message).at(span)
    })
}

fn complaint(expected: &[RichPattern<Token>], found: Option<&Token>) -> String {
    let found = found.map_or("end of the text".into(), |token| format!("`{}`", token.text));
    let wanted = expected.iter().filter_map(|pattern| match pattern {
        RichPattern::Token(token) => Some(format!("`{}`", token.text)),
        RichPattern::Label(label) => Some(label.to_string()),
        _ => None,
    });
    match &wanted.collect::<Vec<String>>()[..] {
        wanted if (1..=4).contains(&wanted.len()) => {
            format!("unexpected {found}: expected {}", wanted.join(" or "))
        }
        _ => format!("unexpected {found}"),
    }
}
