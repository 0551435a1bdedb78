//! Reads TAIL: what apltail prints, and the notation of its two papers.

use chumsky::prelude::*;
use rosetta_ir::{Const, Result, Span};

use super::ast::{Annotation, BaseName, Expr, Instances, Node, Pattern, Refinement, Sum};
use super::types::Base;
use crate::tokens::{self, Characters, Kind, Nesting, Rule, Token, placed, token, word};

const KEYWORDS: [&str; 10] = ["let", "in", "fn", "if", "then", "else", "tt", "ff", "Prj", "prj"];

pub fn parse(text: &str) -> Result<Expr> {
    let comment = just("(*").then(any().and_is(just("*)").not()).repeated()).then(just("*)")).ignored();
    let gap = any().filter(|c: &char| c.is_whitespace() || *c == '\u{feff}').ignored().or(comment);
    let tokens = tokens::split(text, lexeme(), gap)?;
    tokens::parse(expression(), &tokens)
}

fn lexeme<'a>() -> impl Parser<'a, &'a str, Kind, Characters> {
    let letter = any().filter(|c: &char| (c.is_alphanumeric() || *c == '_') && *c != 'λ');
    let digits = text::digits(10);
    let exponent = one_of("eE").then(one_of("+-~").or_not()).then(digits);
    let finite = digits.then(just('.').then(digits).or_not()).then(exponent.or_not()).ignored();
    let infinite = just("inf").then(letter.and_is(just('j').not()).not()).ignored();
    let real = one_of("-~").or_not().then(finite.or(infinite));
    let escape =
        just('\\').then(choice((digits.exactly(3), just('^').then(any()).ignored(), any().ignored())));
    let code = text::digits(16).at_least(2).at_most(6);
    let character = choice((escape.ignored(), code, any().ignored())).delimited_by(just('\''), just('\''));
    let string = escape.ignored().or(none_of("\"\n").ignored()).repeated().delimited_by(just('"'), just('"'));
    let name = just('\'').or_not().then(letter.repeated().at_least(1)).then(just('\'').repeated()).to_slice();
    choice((
        real.then(just('j').then(real).or_not()).to(Kind::Number),
        character.or(string).to(Kind::Quoted),
        name.map(|name| if KEYWORDS.contains(&name) { Kind::Word } else { Kind::Name }),
        just("=>").or(just("->")).ignored().or(one_of("()[]{}<>〈〉⟨⟩,:=*×+→λ.").ignored()).to(Kind::Word),
    ))
}

fn number(text: &str) -> Option<Node> {
    let text = text.replace('~', "-");
    Some(match text.split_once('j') {
        Some((re, im)) => Node::Complex(re.parse().ok()?, im.parse().ok()?),
        None if text.contains(['.', 'e', 'E', 'f']) => Node::Scalar(text.parse::<f64>().ok()?.into()),
        None => Node::Scalar(text.parse::<i64>().ok()?.into()),
    })
}

/// Reads Standard ML's escapes.
fn unescaped(text: &str) -> Option<String> {
    let (mut plain, mut chars) = (String::new(), text.chars());
    while let Some(next) = chars.next() {
        plain.push(match if next == '\\' { chars.next() } else { None } {
            None => next,
            Some('^') => char::from_u32(u32::from(chars.next()?).checked_sub(64)?)?,
            Some(first @ '0'..='9') => char::from_u32(
                [first, chars.next()?, chars.next()?].iter().collect::<String>().parse().ok()?,
            )?,
            Some(same @ ('\\' | '"' | '\'')) => same,
            Some(letter) => char::from(7 + "abtnvfr".find(letter)? as u8),
        });
    }
    Some(plain)
}

/// apltail writes a character beyond ASCII as its code in hexadecimal.
fn quoted(text: &str) -> Option<Node> {
    let inside = &text[1..text.len() - 1];
    if text.starts_with('"') {
        return unescaped(inside).map(Node::Text);
    }
    let character = match u32::from_str_radix(inside, 16) {
        Ok(code) if inside.len() > 1 => char::from_u32(code)?,
        _ => unescaped(inside)?.chars().next()?,
    };
    Some(Node::Scalar(Const::from(character)))
}

/// A token that `read` must make something of, or else the error is `fault`.
fn literal<'a, T: 'a>(kind: Kind, fault: &'static str, read: fn(&str) -> Option<T>) -> Rule<'a, T> {
    let label = if kind == Kind::Number { "a number" } else { "a character" };
    token(kind, label)
        .try_map(move |token, span| read(token.text).ok_or_else(|| Rich::custom(span, fault)))
        .boxed()
}

fn name<'a>() -> Rule<'a, String> {
    token(Kind::Name, "a name").map(|token| token.text.to_owned()).boxed()
}

fn list<'a, T: 'a>(open: &'static str, item: Rule<'a, T>, close: &'static str) -> Rule<'a, Vec<T>> {
    item.separated_by(word(",")).collect().delimited_by(word(open), word(close)).boxed()
}

fn base<'a>() -> Rule<'a, BaseName> {
    let known = |name: String| Base::named(&name).map_or(BaseName::Variable(name), BaseName::Known);
    let is_variable = |name: &String| name.starts_with(|c: char| !c.is_ascii_alphabetic());
    name()
        .filter(move |name| Base::named(name).is_some() || is_variable(name))
        .map(known)
        .labelled("a base type")
        .boxed()
}

/// A number or a variable, or a sum of them in parentheses.
fn size<'a>() -> Rule<'a, Sum> {
    let term = term();
    term.or(sum().delimited_by(word("("), word(")"))).boxed()
}

fn term<'a>() -> Rule<'a, Sum> {
    let whole = literal(Kind::Number, "a whole number is needed", |text| text.replace('~', "-").parse().ok());
    let constant = whole.map(|constant| Sum { constant, variables: Vec::new() });
    constant.or(name().map(|name| Sum { constant: 0, variables: vec![name] })).boxed()
}

fn sum<'a>() -> Rule<'a, Sum> {
    let plus = |a: Sum, b: Sum| Sum {
        constant: a.constant.saturating_add(b.constant),
        variables: [a.variables, b.variables].concat(),
    };
    term().foldl(word("+").ignore_then(term()).repeated(), plus).boxed()
}

fn annotation<'a>(nesting: &Nesting) -> Rule<'a, Annotation> {
    let rule = recursive(|annotation| {
        let array = |refinement| move |(base, size)| Annotation::Array(base, refinement, size);
        let between = |open: [&'static str; 3], close: [&'static str; 3]| {
            base().delimited_by(choice(open.map(word)), choice(close.map(word)))
        };
        let named =
            |names: &'static [&'static str]| select! { Token { text, .. } if names.contains(&text) => () };
        let pair = base().then_ignore(word(",")).then(sum()).delimited_by(word("("), word(")"));
        let of_integers = empty().to(BaseName::Known(Base::Int)).then(size());
        let parts = annotation.clone().delimited_by(word("("), word(")"));
        let simple = choice((
            base().delimited_by(word("["), word("]")).then(size()).map(array(Refinement::Rank)),
            between(["<", "〈", "⟨"], [">", "〉", "⟩"]).then(size()).map(array(Refinement::Length)),
            named(&["S"]).ignore_then(pair.clone()).map(array(Refinement::Scalar)),
            named(&["SV"]).ignore_then(pair).map(array(Refinement::Item)),
            named(&["Sh"]).ignore_then(of_integers.clone()).map(array(Refinement::Length)),
            named(&["I", "Si"]).ignore_then(of_integers.clone()).map(array(Refinement::Scalar)),
            named(&["VI", "Vi"]).ignore_then(of_integers).map(array(Refinement::Item)),
            base().map(|base| match base {
                BaseName::Variable(name) if name.starts_with('\'') => Annotation::Any,
                base => Annotation::Array(base, Refinement::Rank, Sum::default()),
            }),
            parts,
        ));
        let factors = simple.labelled("a type").separated_by(word("*").or(word("×"))).at_least(1).collect();
        let product =
            factors.map(
                |mut factors: Vec<Annotation>| {
                    if factors.len() == 1 { factors.remove(0) } else { Annotation::Tuple(factors) }
                },
            );
        let arrow = word("->").or(word("→")).ignore_then(annotation).or_not();
        nesting.counted(product.then(arrow).map(|(from, to)| match to {
            Some(to) => Annotation::Function(from.into(), Box::new(to)),
            None => from,
        }))
    });
    rule.boxed()
}

fn instances<'a>() -> Rule<'a, Instances> {
    let lists = list("[", base(), "]").then_ignore(word(",")).then(list("[", sum(), "]"));
    placed(lists.delimited_by(word("{"), word("}")))
        .map(|((bases, sizes), span)| Instances { bases, sizes, span })
        .boxed()
}

fn expression<'a>() -> Rule<'a, Expr> {
    let nesting = Nesting::default();
    let typed = word(":").ignore_then(annotation(&nesting)).or_not();
    let pattern = name().then(typed).map(|(name, ty)| Pattern { name, ty }).boxed();
    let rule = recursive(|expression| {
        let expression = expression.boxed();
        let after = |keyword| word(keyword).ignore_then(expression.clone());
        let binding = word("let").ignore_then(pattern.clone()).then(after("=")).then_ignore(word("in"));
        let bindings = binding.repeated().at_least(1).collect().then_ignore(word("let").not());
        let param = pattern.clone().delimited_by(word("fn").or(word("λ")), word("=>").or(word(".")));
        let open = choice((
            bindings.then(expression.clone()).map(|(bindings, body)| Node::Let(bindings, body.into())),
            param.then(expression.clone()).map(|(param, body)| Node::Function(param, body.into())),
            group((after("if"), after("then"), after("else"))).map(|parts| Node::If(Box::new(parts.into()))),
        ));
        let operand = operand(expression.clone());
        let application = placed(operand.clone().then(operand.repeated().collect())).map(applied);
        let open = placed(open).map(|(node, span)| Expr { node, span });
        nesting.counted(application.or(open).labelled("an expression"))
    });
    rule.boxed()
}

fn applied(((function, args), span): ((Expr, Vec<Expr>), Span)) -> Expr {
    if args.is_empty() { function } else { Expr { node: Node::Apply(function.into(), args), span } }
}

fn operand<'a>(expression: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let position = literal(Kind::Number, "a position is a natural number", |text| text.parse().ok());
    let projected =
        position.then_ignore(word(",")).then(expression.clone()).delimited_by(word("("), word(")"));
    let node = choice((
        literal(Kind::Number, "this number does not fit 64 bits", number),
        literal(Kind::Quoted, "there is no such character", quoted),
        word("tt").to(true).or(word("ff").to(false)).map(|truth| Node::Scalar(truth.into())),
        name().then(instances().or_not()).map(|(name, instances)| Node::Name(name, instances)),
        list("[", expression.clone(), "]").map(Node::Vector),
        list("(", expression, ")").map(Node::Parentheses),
        word("Prj").or(word("prj")).ignore_then(projected).map(|(at, tuple)| Node::Project(at, tuple.into())),
    ));
    placed(node).map(|(node, span)| Expr { node, span }).labelled("an expression").boxed()
}
