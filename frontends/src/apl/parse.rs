//! Tokens to statements and brackets, which is as far as APL can be parsed without knowing what names are.

use std::rc::Rc;

use rosetta_ir::{Const, Elem, ErrorKind, Result, Set, Span};

use super::lex::{Lexeme, canonical, lex};
use super::tree::{Class, Name};
use super::{fail, refuse, table};

const MAX_SOURCE_BYTES: usize = 16 << 20;
const MAX_BRACKET_DEPTH: usize = 1000;
const MAX_GUARDS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: TokenKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TokenKind {
    /// The real part and any imaginary part.
    Number(Const, Option<f64>),
    Text(Rc<[char]>),
    /// Also `⍺`, `⍵`, `⍺⍺`, `⍵⍵`, `∇`, `∇∇` and `⎕`.
    Name(Name),
    /// A glyph or a system name, as the table spells it.
    Primitive(&'static str),
    Arrow,
    Parens(Vec<Token>),
    /// What lies between the semicolons.
    Brackets(Vec<Vec<Token>>),
    Dfn(Rc<Dfn>),
}

#[derive(Clone, Debug, Default)]
pub struct Statement {
    pub guard: Option<Vec<Token>>,
    pub tokens: Vec<Token>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Dfn {
    pub statements: Vec<Statement>,
    pub class: Class,
    pub uses_left: bool,
    pub is_recursive: bool,
    /// The names from outside that it may change.
    pub changes: Vec<Name>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct File {
    pub statements: Vec<Statement>,
    /// The signatures in `⍝@ entry` and `⍝@ param` comments.
    pub entries: Vec<(String, Span)>,
    pub params: Vec<(String, Span)>,
    pub accelerated: Vec<Span>,
    pub draws: bool,
    /// Whether any dfn may change a name from outside.
    pub has_effects: bool,
}

/// A bracket that is open, or the file.
#[derive(Default)]
struct Level {
    opener: char,
    span: Span,
    tokens: Vec<Token>,
    /// What came before each semicolon, or before a guard's colon.
    earlier: Vec<Vec<Token>>,
    statements: Vec<Statement>,
    /// The special names that a dfn mentions.
    specials: Set<Name>,
    accelerates: bool,
}

#[derive(Default)]
struct Parser {
    level: Level,
    outer: Vec<Level>,
    file: File,
}

pub fn parse(text: &str) -> Result<File> {
    if text.len() > MAX_SOURCE_BYTES {
        return fail(
            ErrorKind::Limit,
            format!("a program may have at most {MAX_SOURCE_BYTES} bytes"),
            Span::default(),
        );
    }
    let mut parser = Parser::default();
    for (lexeme, span) in lex(text) {
        parser.take(lexeme, span)?;
    }
    if !parser.outer.is_empty() {
        return unclosed(&parser.level);
    }
    parser.end_statement()?;
    Ok(File { statements: parser.level.statements, ..parser.file })
}

fn unclosed<T>(level: &Level) -> Result<T> {
    fail(ErrorKind::Syntax, format!("this {} is never closed", level.opener), level.span)
}

impl Parser {
    fn take(&mut self, lexeme: Lexeme, span: Span) -> Result<()> {
        let kind = match lexeme {
            Lexeme::Number(text) => number(text, span)?,
            Lexeme::Text(text) => TokenKind::Text(text.replace("''", "'").chars().collect()),
            Lexeme::Name(text) => self.name(text, span)?,
            Lexeme::Comment(text) => {
                text.strip_prefix('@').into_iter().for_each(|text| self.directive(text, span));
                return Ok(());
            }
            Lexeme::Glyph(opener @ ('(' | '[' | '{')) => return self.open(opener, span),
            Lexeme::Glyph(closer @ (')' | ']' | '}')) => return self.close(closer, span),
            Lexeme::Glyph('\n' | '⋄') => return self.end_statement(),
            Lexeme::Glyph(separator @ (';' | ':')) => return self.separate(separator, span),
            Lexeme::Glyph('←') => TokenKind::Arrow,
            Lexeme::Glyph('\'') => return fail(ErrorKind::Syntax, "this quote is never closed", span),
            Lexeme::Glyph(glyph) => return self.glyph(glyph, span),
        };
        self.level.tokens.push(Token { kind, span });
        Ok(())
    }

    fn glyph(&mut self, glyph: char, mut span: Span) -> Result<()> {
        let Some(mut spelling) = table::spelling(glyph.encode_utf8(&mut [0; 4])) else {
            let message =
                format!("the character {glyph:?} (U+{:04X}) has no meaning in APL", u32::from(glyph));
            return fail(ErrorKind::Syntax, message, span);
        };
        let is_jot = |token: &mut Token| glyph == '.' && matches!(token.kind, TokenKind::Primitive("∘"));
        if let Some(jot) = self.level.tokens.pop_if(is_jot) {
            (spelling, span) = ("∘.", jot.span.to(span));
        }
        table::require_supported(spelling).map_err(|error| error.at(span))?;
        self.file.draws |= glyph == '?';
        self.level.tokens.push(Token { kind: TokenKind::Primitive(spelling), span });
        Ok(())
    }

    fn name(&mut self, text: &str, span: Span) -> Result<TokenKind> {
        let name: String = text.chars().map(canonical).collect();
        if name.starts_with('⎕') && name != "⎕" {
            let way_round = "the coverage table lists the system names that Rosetta has";
            let spelling = table::spelling(&name.to_uppercase());
            return spelling.map_or_else(
                || refuse(&format!("{name} is not supported"), way_round, span),
                |name| Ok(TokenKind::Primitive(name)),
            );
        }
        let name = Name::from(name);
        if name.starts_with(['⍺', '⍵', '∇']) {
            match std::iter::once(&mut self.level)
                .chain(self.outer.iter_mut().rev())
                .find(|level| level.opener == '{')
            {
                Some(dfn) => _ = dfn.specials.insert(name.clone()),
                None if &*name == "∇" => {
                    return refuse("tradfns are not supported", "write a dfn: name←{…}", span);
                }
                None => return fail(ErrorKind::Syntax, format!("{name} means nothing outside a dfn"), span),
            }
        }
        Ok(TokenKind::Name(name))
    }

    fn directive(&mut self, text: &str, span: Span) {
        let (word, rest) = text.trim().split_once(char::is_whitespace).unwrap_or((text.trim(), ""));
        match word {
            "entry" => self.file.entries.push((rest.trim().into(), span)),
            "param" => self.file.params.push((rest.trim().into(), span)),
            "accelerate" => self.level.accelerates = true,
            // Other tools read other directives, and to APL they are all comments.
            _ => {}
        }
    }

    fn open(&mut self, opener: char, span: Span) -> Result<()> {
        if self.outer.len() == MAX_BRACKET_DEPTH {
            return fail(
                ErrorKind::Limit,
                format!("brackets may nest at most {MAX_BRACKET_DEPTH} deep"),
                span,
            );
        }
        self.outer.push(std::mem::replace(&mut self.level, Level { opener, span, ..Level::default() }));
        Ok(())
    }

    fn close(&mut self, closer: char, span: Span) -> Result<()> {
        if !matches!((self.level.opener, closer), ('(', ')') | ('[', ']') | ('{', '}')) {
            let unopened = || fail(ErrorKind::Syntax, format!("this {closer} closes nothing"), span);
            return if self.outer.is_empty() { unopened() } else { unclosed(&self.level) };
        }
        if closer == '}' {
            self.end_statement()?;
        }
        let mut level = std::mem::replace(&mut self.level, self.outer.pop().unwrap_or_default());
        let span = level.span.to(span);
        if closer != '}' && !level.statements.is_empty() {
            return refuse("array notation is not supported", "use a strand, ↑ or ⍴", span);
        }
        let kind = match closer {
            ')' => TokenKind::Parens(level.tokens),
            ']' => {
                level.earlier.push(level.tokens);
                TokenKind::Brackets(level.earlier)
            }
            _ => {
                let dfn = dfn(level, span)?;
                self.file.has_effects |= !dfn.changes.is_empty();
                TokenKind::Dfn(Rc::new(dfn))
            }
        };
        self.level.tokens.push(Token { kind, span });
        Ok(())
    }

    fn separate(&mut self, separator: char, span: Span) -> Result<()> {
        let level = &mut self.level;
        match (separator, level.opener, level.earlier.len(), level.tokens.len()) {
            (';', '[', ..) | (':', '{', 0, 1..) => level.earlier.push(std::mem::take(&mut level.tokens)),
            (':', '{', 1, 0) => {
                return refuse("error guards are not supported", "test the argument with a guard", span);
            }
            (':', _, 0, 0) => {
                return refuse(
                    "control structures and namespaces are not supported",
                    "use dfns with guards, and ⍣ or ∇ to loop",
                    span,
                );
            }
            _ => return fail(ErrorKind::Syntax, format!("a {separator} cannot stand here"), span),
        }
        Ok(())
    }

    fn end_statement(&mut self) -> Result<()> {
        let level = &mut self.level;
        let (guard, tokens) = (level.earlier.pop(), std::mem::take(&mut level.tokens));
        let Some(span) = guard.iter().flatten().chain(&tokens).map(|token| token.span).reduce(Span::to)
        else {
            return Ok(());
        };
        if tokens.is_empty() {
            return fail(ErrorKind::Syntax, "a guard needs a result after its colon", span);
        }
        if std::mem::take(&mut level.accelerates) {
            self.file.accelerated.push(span);
        }
        level.statements.push(Statement { guard, tokens, span });
        Ok(())
    }
}

fn dfn(level: Level, span: Span) -> Result<Dfn> {
    if level.statements.iter().filter(|statement| statement.guard.is_some()).count() > MAX_GUARDS {
        return fail(ErrorKind::Limit, format!("a dfn may have at most {MAX_GUARDS} guards"), span);
    }
    let uses = |name: &str| level.specials.contains(name);
    let class = match (uses("⍺⍺"), uses("⍵⍵")) {
        (_, true) => Class::DyadicOperator,
        (true, false) => Class::MonadicOperator,
        (false, false) => Class::Function,
    };
    Ok(Dfn {
        class,
        uses_left: uses("⍺"),
        is_recursive: uses("∇") || uses("∇∇"),
        changes: super::effects::outer_changes(&level.statements),
        statements: level.statements,
        span,
    })
}

fn number(text: &str, span: Span) -> Result<TokenKind> {
    let text: String = text.chars().map(|c| if canonical(c) == '¯' { '-' } else { c }).collect();
    let (real, imaginary) = text.split_once(['j', 'J']).map_or((&text[..], None), |(re, im)| (re, Some(im)));
    let float = |text: &str| match text.parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        _ => fail(ErrorKind::Domain, "this number is too large", span),
    };
    let value = match real.parse::<i64>() {
        Ok(value) if imaginary.is_none() => Const::from(value),
        _ => Const::from_float(Elem::F64, float(real)?),
    };
    Ok(TokenKind::Number(value, imaginary.map(float).transpose()?))
}

impl Statement {
    /// The names that it mentions, at any depth.
    pub fn names(&self) -> Vec<&Name> {
        let mut names = Vec::new();
        for tokens in self.guard.iter().chain([&self.tokens]) {
            each_token(tokens, &mut |token| {
                if let TokenKind::Name(name) = &token.kind {
                    names.push(name);
                }
            });
        }
        names
    }
}

/// Whether there is nothing but names, and parentheses around them.
pub(super) fn is_names(tokens: &[Token]) -> bool {
    tokens.iter().all(|token| match &token.kind {
        TokenKind::Parens(inner) => is_names(inner),
        kind => matches!(kind, TokenKind::Name(_)),
    })
}

/// Visits the tokens at any depth, including those inside dfns.
pub fn each_token<'a>(tokens: &'a [Token], visit: &mut impl FnMut(&'a Token)) {
    for token in tokens {
        visit(token);
        match &token.kind {
            TokenKind::Parens(tokens) => each_token(tokens, visit),
            TokenKind::Brackets(places) => places.iter().for_each(|tokens| each_token(tokens, visit)),
            TokenKind::Dfn(dfn) => {
                for statement in &dfn.statements {
                    statement
                        .guard
                        .iter()
                        .chain([&statement.tokens])
                        .for_each(|tokens| each_token(tokens, visit));
                }
            }
            _ => {}
        }
    }
}
