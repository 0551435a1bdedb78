//! Reads Heh.
//!
//! `|` both opens and closes a shape, so the grammar is built twice: once for where a bar starts an operand,
//! and once for where it ends the expression.

use chumsky::prelude::*;
use rosetta_ir::{Result, ScalarOp, Span};

use super::ast::{Binder, Binding, Expr, Imap, Lambda, Name, Node, Partition};
use crate::tokens::{self, Errors, Kind, Nesting, Rule, Token, Tokens, placed, token, word};

const KEYWORDS: [&str; 13] = [
    "true", "false", "if", "then", "else", "letrec", "in", "omega", "islim", "imap", "reduce", "filter", "_",
];

/// From the tightest to the loosest.
const OPERATORS: [&[(&str, ScalarOp)]; 4] = {
    use ScalarOp::*;
    [
        &[("*", Mul), ("/", FloorDiv), ("%", Mod)],
        &[("+", Add), ("-", Sub)],
        &[("<", Lt), ("<=", Le), (">", Gt), (">=", Ge)],
        &[("=", Eq), ("<>", Ne)],
    ]
};

pub fn parse(text: &str) -> Result<Expr> {
    let name =
        text::ascii::ident().map(|name| if KEYWORDS.contains(&name) { Kind::Word } else { Kind::Name });
    let pair = choice(["<=", ">=", "<>"].map(just)).ignored();
    let mark = pair.or(one_of("λ\\ω.|+-*/%=<>[](){:,").ignored()).to(Kind::Word);
    let comment = just(';').then(none_of('\n').repeated()).ignored();
    let gap = any().filter(|c: &char| c.is_whitespace() || *c == '\u{feff}').ignored().or(comment);
    let tokens = tokens::split(text, choice((text::digits(10).to(Kind::Number), name, mark)), gap)?;
    tokens::parse(program(), &tokens)
}

fn program<'a>() -> Rule<'a, Expr> {
    let nesting = Nesting::default();
    let expression = recursive(|open| {
        let open = open.boxed();
        let before_bar = recursive(|closed| {
            let grammar = Grammar { open: open.clone(), before_bar: closed.boxed(), bar_ends: true };
            nesting.counted(grammar.expression())
        });
        nesting.counted(Grammar { open, before_bar: before_bar.boxed(), bar_ends: false }.expression())
    });
    expression.boxed()
}

struct Grammar<'a> {
    /// An expression in which a bar starts a shape.
    open: Rule<'a, Expr>,
    /// An expression that ends at a bar.
    before_bar: Rule<'a, Expr>,
    /// Which of the two is being built.
    bar_ends: bool,
}

fn expr<'a>(node: impl Parser<'a, Tokens<'a>, Node, Errors<'a>> + 'a) -> Rule<'a, Expr> {
    placed(node).map(|(node, span)| Expr { node, span }).boxed()
}

fn name<'a>() -> Rule<'a, Name> {
    token(Kind::Name, "a name")
        .map(|token| Name { text: token.text.into(), binder: Binder::default() })
        .boxed()
}

fn lambda(params: Vec<Name>, body: Expr, span: Span) -> Lambda {
    Lambda { params, body, span, name: None, captures: Vec::new(), is_recursive: false }
}

/// `first` alone, or joined with the `rest` that follows it.
fn chain<'a, T: 'a>(
    first: Rule<'a, Expr>,
    rest: Rule<'a, T>,
    join: fn(Box<Expr>, Vec<T>) -> Node,
) -> Rule<'a, Expr> {
    let joined = move |((first, rest), span): ((Expr, Vec<T>), Span)| {
        if rest.is_empty() { first } else { Expr { node: join(first.into(), rest), span } }
    };
    placed(first.then(rest.repeated().collect())).map(joined).boxed()
}

impl<'a> Grammar<'a> {
    fn same(&self) -> Rule<'a, Expr> {
        if self.bar_ends { self.before_bar.clone() } else { self.open.clone() }
    }

    fn expression(&self) -> Rule<'a, Expr> {
        let (primary, bar_ends) = (self.primary(), self.bar_ends);
        let operators = OPERATORS.iter().fold(application(primary), |operand, level| {
            let operator = choice(level.iter().map(|&(text, op)| word(text).to(op)).collect::<Vec<_>>());
            chain(operand.clone(), operator.then(operand).boxed(), Node::Operators)
        });
        // A rule around this one must not try again what failed here, or errors take exponential time.
        let ends = move |token: &Token| {
            [")", "]", ",", ":", "{", "then", "else", "in"].contains(&token.text)
                || (bar_ends && token.text == "|")
        };
        operators.then_ignore(select! { token if ends(&token) => () }.or(end()).rewind()).boxed()
    }

    fn primary(&self) -> Rule<'a, Expr> {
        let bracketed = self.open.clone().delimited_by(word("("), word(")"));
        let items = self.open.clone().separated_by(word(",")).collect();
        let closed = expr(choice((
            token(Kind::Number, "a number").map(|token| Node::Number(token.text.parse().ok())),
            name().map(Node::Name),
            word("true").to(Node::Boolean(true)),
            word("false").to(Node::Boolean(false)),
            word("omega").or(word("ω")).to(Node::Omega),
            items.delimited_by(word("["), word("]")).map(Node::Array),
        )));
        let closed = closed.or(placed(bracketed).map(|(inner, span)| Expr { span, ..inner })).boxed();
        let with_shape = closed.clone().or(self.shape()).boxed();
        let unclosed =
            choice((self.lambda(), self.conditional(), self.letrec(), self.imap(with_shape.clone())));
        (if self.bar_ends { closed } else { with_shape }).or(expr(unclosed)).labelled("an expression").boxed()
    }

    fn shape(&self) -> Rule<'a, Expr> {
        expr(
            self.before_bar.clone().delimited_by(word("|"), word("|")).map(|array| Node::Shape(array.into())),
        )
    }

    fn lambda(&self) -> Rule<'a, Node> {
        let param = word("λ").or(word("\\")).ignore_then(name()).then_ignore(word("."));
        let params = param.repeated().at_least(1).collect();
        let parts = placed(params.then(self.same()));
        parts.map(|((params, body), span)| Node::Lambda(lambda(params, body, span).into())).boxed()
    }

    fn conditional(&self) -> Rule<'a, Node> {
        let after = |keyword| word(keyword).ignore_then(self.open.clone());
        let parts = group((after("if"), after("then"), word("else").ignore_then(self.same())));
        parts.map(|parts| Node::If(Box::new(parts.into()))).boxed()
    }

    fn letrec(&self) -> Rule<'a, Node> {
        let definition = name().then_ignore(word("=")).then(self.open.clone());
        let binding =
            definition.delimited_by(word("letrec"), word("in")).map(|(name, value)| Binding { name, value });
        let bindings = binding.repeated().at_least(1).collect().then_ignore(word("letrec").not());
        bindings.then(self.same()).map(|(bindings, body)| Node::Letrec(bindings, body.into())).boxed()
    }

    /// `operand` is what a lower bound is made of.
    fn imap(&self, operand: Rule<'a, Expr>) -> Rule<'a, Node> {
        let whole =
            word("_").ignore_then(name().delimited_by(word("("), word(")"))).map(|index| (None, index));
        let index = name().delimited_by(word("<="), word("<"));
        let bounded = group((application(operand), index, self.open.clone()));
        let generator = whole.or(bounded.map(|(lower, index, upper)| (Some([lower, upper]), index)));
        let partition = placed(generator.then_ignore(word(":")).then(self.same())).map(
            |(((bounds, index), body), span)| Partition { bounds, body: lambda(vec![index], body, span) },
        );
        let partitions = partition.separated_by(word(",")).at_least(1).collect().then_ignore(word(",").not());
        let frame = word("imap").ignore_then(self.shape().or(self.before_bar.clone()));
        let cell = word("|").ignore_then(self.open.clone()).or_not();
        let parts = group((frame, cell, word("{").ignore_then(partitions)));
        parts.map(|(frame, cell, partitions)| Node::Imap(Imap { frame, cell, partitions }.into())).boxed()
    }
}

fn application<'a>(primary: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let selection = chain(primary.clone(), word(".").ignore_then(primary).boxed(), Node::Select);
    let test = expr(word("islim").ignore_then(selection.clone()).map(|number| Node::IsLimit(number.into())));
    let operand = selection.or(test).boxed();
    let reduce = word("reduce").ignore_then(group((operand.clone(), operand.clone(), operand.clone())));
    let filter = word("filter").ignore_then(group((operand.clone(), operand.clone())));
    let function = choice((
        operand.clone(),
        expr(reduce.map(|parts| Node::Reduce(Box::new(parts.into())))),
        expr(filter.map(|parts| Node::Filter(Box::new(parts.into())))),
    ));
    chain(function.labelled("an expression").boxed(), operand, Node::Apply)
}
