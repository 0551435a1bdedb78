//! Splits the text form into tokens, and steps through them.

use chumsky::prelude::*;

use crate::{Error, ErrorKind, Result, Span};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    /// A keyword or a punctuation mark.
    Word(&'a str),
    /// What follows `%`.
    Var(&'a str),
    /// What follows `@`.
    Function(&'a str),
    Number(&'a str),
    Text(String),
    Newline,
    End,
}

fn lexer<'a>() -> impl Parser<'a, &'a str, Vec<(Token<'a>, Span)>, extra::Err<Cheap>> {
    let letter = any().filter(|c: &char| c.is_alphanumeric() || *c == '_');
    let label = letter.or(just('.')).repeated().at_least(1).to_slice();
    let digits = text::digits(10);
    let exponent = just('e').then(one_of("+-").or_not()).then(digits);
    let finite = digits.then(just('.').then(digits).or_not()).then(exponent.or_not()).ignored();
    let magnitude = finite.or(just("inf").or(just("nan")).ignored());
    let escape = just('\\').ignore_then(one_of("\\\"").or(just('n').to('\n')));
    let token = choice((
        just('%').ignore_then(label).map(Token::Var),
        just('@').ignore_then(label).map(Token::Function),
        just('-').or_not().then(magnitude).then(letter.not()).to_slice().map(Token::Number),
        none_of("\\\"\n").or(escape).repeated().collect().delimited_by(just('"'), just('"')).map(Token::Text),
        letter.then(letter.or(just('-')).repeated()).to_slice().map(Token::Word),
        just("->").or(one_of("()[]{},:=<").to_slice()).map(Token::Word),
        just('\n').to(Token::Newline),
    ));
    let comment = just('#').then(none_of('\n').repeated()).ignored();
    let gap = one_of(" \t\r").ignored().or(comment).repeated();
    let placed = token.map_with(|token, extra| {
        let span: SimpleSpan = extra.span();
        (token, span.into_range().into())
    });
    gap.ignore_then(placed.then_ignore(gap).repeated().collect())
}

pub fn syntax(message: impl Into<String>, span: Span) -> Error {
    Error::new(ErrorKind::Syntax, message).at(span)
}

/// A position in a text's tokens.
pub struct Tokens<'a> {
    tokens: Vec<(Token<'a>, Span)>,
    at: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Result<Tokens<'a>> {
        let mut tokens = lexer().parse(text).into_result().map_err(|errors| {
            let span = errors.first().map(|error| error.span().into_range()).unwrap_or_default();
            syntax("this cannot be read as IR text", span.into())
        })?;
        let last = tokens.iter().rfind(|(token, _)| *token != Token::Newline);
        tokens.push((Token::End, last.map(|&(_, span)| span).unwrap_or_default()));
        Ok(Tokens { tokens, at: 0 })
    }

    pub fn peek(&self) -> &Token<'a> {
        &self.tokens[self.at].0
    }

    /// The place of the next token.
    pub fn span(&self) -> Span {
        self.tokens[self.at].1
    }

    /// From `start` to the last token that was taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.at.saturating_sub(1)].1)
    }

    /// Takes the next token if `read` makes something of it, and otherwise says that `what` was expected.
    pub fn take<T>(&mut self, what: &str, read: impl FnOnce(&Token<'a>) -> Option<T>) -> Result<T> {
        let value = read(self.peek()).ok_or_else(|| self.expected(what))?;
        self.at += 1;
        Ok(value)
    }

    /// Takes a word that `read` knows.
    pub fn word<T>(&mut self, what: &str, read: impl FnOnce(&str) -> Option<T>) -> Result<T> {
        self.take(what, |token| if let Token::Word(word) = token { read(word) } else { None })
    }

    /// Takes one of the words in `choices`.
    pub fn choose<T: Copy>(&mut self, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<String> = choices.iter().map(|(word, _)| format!("`{word}`")).collect();
        self.word(&words.join(" or "), |word| choices.iter().find(|choice| choice.0 == word).map(|c| c.1))
    }

    pub fn natural<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        self.take(what, |token| if let Token::Number(digits) = token { digits.parse().ok() } else { None })
    }

    pub fn text(&mut self) -> Result<String> {
        self.take("a string", |token| if let Token::Text(text) = token { Some(text.clone()) } else { None })
    }

    pub fn expected(&self, what: &str) -> Error {
        let before = if *self.peek() == Token::End { " before the end of the text" } else { "" };
        syntax(format!("expected {what}{before}"), self.span())
    }

    pub fn sees(&self, word: &str) -> bool {
        *self.peek() == Token::Word(word)
    }

    pub fn eat(&mut self, word: &str) -> bool {
        let seen = self.sees(word);
        self.at += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, word: &str) -> Result<()> {
        if self.eat(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"))) }
    }

    pub fn skip_lines(&mut self) {
        while *self.peek() == Token::Newline {
            self.at += 1;
        }
    }

    pub fn end_line(&mut self) -> Result<()> {
        if !matches!(self.peek(), Token::Newline | Token::End) {
            return Err(self.expected("the end of the line"));
        }
        self.skip_lines();
        Ok(())
    }
}
