//! Reads one statement.

use super::{Binder, Parser, check_layouts};
use crate::text::lex::{Token, syntax};
use crate::{
    Atom, Collision, Elem, ErrorKind, Failure, Level, Memory, Op, Result, ScalarOp, Schedule, Space, Span,
    Stmt, Type,
};

/// A space up to its body.
struct SpaceHead<'a> {
    indices: Vec<Binder<'a>>,
    extents: Vec<Atom>,
    schedule: Schedule,
}

impl<'a> Parser<'a> {
    /// Adds what the statement defines to `local`.
    pub(super) fn statement(&mut self, local: &mut Vec<Binder<'a>>) -> Result<Stmt> {
        let is_accelerated = self.tokens.eat("accelerate");
        let start = self.tokens.span();
        let mut outs = Vec::new();
        if matches!(self.tokens.peek(), Token::Var(_)) {
            outs = self.commas(Self::typed)?;
            self.tokens.expect("=")?;
        }
        let op = self.operation(&outs)?;
        let span = self.first_line(self.tokens.since(start));
        if is_accelerated {
            self.program.accelerated.push(span);
        }
        let stmt = Stmt { outs: self.define(&outs)?, op, span };
        local.extend(outs);
        Ok(stmt)
    }

    /// A statement's place leaves out its blocks, so that `accelerate` marks it alone.
    fn first_line(&self, span: Span) -> Span {
        let line = self.program.source.text[span.range()].lines().next().unwrap_or("");
        Span { end: span.start + line.trim_end_matches([' ', '{']).len() as u32, ..span }
    }

    /// A cast and an array literal take their element type from the result.
    fn operation(&mut self, outs: &[Binder]) -> Result<Op> {
        if matches!(self.tokens.peek(), Token::Var(_)) {
            return Ok(Op::Index(self.var()?, self.list("[", "]", Self::atom)?));
        }
        let (start, elem) = (self.tokens.span(), outs.first().map_or(Elem::I64, |out| out.ty.elem));
        let keyword = self.tokens.word("a statement", |word| Some(word.to_owned()))?;
        Ok(match keyword.as_str() {
            "cast" => Op::Scalar(ScalarOp::Cast(elem), vec![self.atom()?]),
            "extent" => {
                let array = self.var()?;
                self.tokens.expect(",")?;
                Op::Extent(array, self.tokens.natural("an axis")?)
            }
            "array" => Op::Array {
                elem,
                shape: self.list("[", "]", |parser| parser.tokens.natural("an extent"))?,
                items: self.list("[", "]", Self::atom)?,
            },
            "imap" => self.map(outs.len())?,
            "reduce" => Op::Reduce { ops: self.commas(Self::combiner)?, space: self.space()? },
            "scan" => Op::Scan { op: self.combiner()?, space: self.space()? },
            "filter" => Op::Filter { space: self.space()? },
            "scatter" => {
                Op::Scatter { into: self.var()?, collision: self.collision()?, space: self.space()? }
            }
            "sort" => Op::Sort {
                descending: self.tokens.choose(&[("up", false), ("down", true)])?,
                keys: self.var()?,
            },
            "search" => {
                let (inclusive, sorted) = (self.tokens.choose(&[("lt", false), ("le", true)])?, self.var()?);
                self.tokens.expect(",")?;
                Op::Search { sorted, value: self.atom()?, inclusive }
            }
            "if" => {
                let (cond, then) = (self.atom()?, self.block(Vec::new(), "yield")?);
                self.tokens.expect("else")?;
                Op::If { cond, then, otherwise: self.block(Vec::new(), "yield")? }
            }
            "for" => {
                let (step, count) = self.axis()?;
                let (mut params, init) = self.state()?;
                params.insert(0, step);
                Op::For { count, init, body: self.block(params, "yield")? }
            }
            "while" => self.while_loop()?,
            "call" => Op::Call(self.callee()?.1, self.list("(", ")", Self::atom)?),
            "check" => Op::Check { cond: self.atom()?, failure: self.failure()? },
            "print" => {
                let (layout, parts) = (self.layout()?, self.list("(", ")", Self::atom)?);
                let types: Vec<Type> = parts.iter().map(|part| part.ty()).collect();
                check_layouts([&layout], &types, self.tokens.since(start))?;
                Op::Print { layout, parts }
            }
            name => {
                let unknown = || syntax(format!("there is no operation `{name}`"), start);
                Op::Scalar(ScalarOp::from_name(name).ok_or_else(unknown)?, self.commas(Self::atom)?)
            }
        })
    }

    fn combiner(&mut self) -> Result<ScalarOp> {
        self.tokens.word("a scalar operation", ScalarOp::from_name)
    }

    fn collision(&mut self) -> Result<Collision> {
        self.tokens.word("`last`, `harmless` or a scalar operation", |word| match word {
            "last" => Some(Collision::Last),
            "harmless" => Some(Collision::Harmless),
            _ => ScalarOp::from_name(word).map(Collision::Combine),
        })
    }

    fn failure(&mut self) -> Result<Failure> {
        self.tokens.expect("else")?;
        let kind = self.tokens.word("a kind of error, such as `index`", |word| {
            ErrorKind::OF_PROGRAMS.into_iter().find(|kind| format!("{kind:?}").to_lowercase() == word)
        })?;
        Ok(Failure { kind, message: self.tokens.text()?.into(), values: self.list("(", ")", Self::atom)? })
    }

    /// `%i < n`.
    fn axis(&mut self) -> Result<(Binder<'a>, Atom)> {
        let (label, span) = self.label()?;
        self.tokens.expect("<")?;
        Ok((Binder { label, ty: Type::I64, span }, self.atom()?))
    }

    fn space_head(&mut self) -> Result<SpaceHead<'a>> {
        let (indices, extents) = self.list("(", ")", Self::axis)?.into_iter().unzip();
        let mut schedule = Schedule::default();
        if self.tokens.eat("on") {
            use Level::*;
            let levels = [("sequential", Sequential), ("global", Global), ("group", Group), ("local", Local)];
            schedule.level = self.tokens.choose(&levels)?;
        }
        if self.tokens.eat("width") {
            let width: std::num::NonZeroU8 = self.tokens.natural("a width from 1 to 255")?;
            schedule.width = Some(width.get());
        }
        if self.tokens.eat("in") {
            let places = [("global", Memory::Global), ("local", Memory::Local), ("private", Memory::Private)];
            schedule.memory = Some(self.tokens.choose(&places)?);
        }
        Ok(SpaceHead { indices, extents, schedule })
    }

    fn space_body(&mut self, head: SpaceHead<'a>) -> Result<Space> {
        Ok(Space { extents: head.extents, body: self.block(head.indices, "yield")?, schedule: head.schedule })
    }

    fn space(&mut self) -> Result<Space> {
        let head = self.space_head()?;
        self.space_body(head)
    }

    fn map(&mut self, results: usize) -> Result<Op> {
        let head = self.space_head()?;
        let cells = if self.tokens.eat("cells") {
            self.commas(|parser| parser.list("[", "]", Self::atom))?
        } else {
            vec![Vec::new(); results]
        };
        Ok(Op::Map { space: self.space_body(head)?, cells })
    }

    /// `(%a = first, …)`.
    fn state(&mut self) -> Result<(Vec<Binder<'a>>, Vec<Atom>)> {
        let slots = self.list("(", ")", |parser| {
            let (label, span) = parser.label()?;
            parser.tokens.expect("=")?;
            let first = parser.atom()?;
            Ok((Binder { label, ty: first.ty(), span }, first))
        })?;
        Ok(slots.into_iter().unzip())
    }

    fn while_loop(&mut self) -> Result<Op> {
        let (params, init) = self.state()?;
        let cond = self.block(params, "yield")?;
        let start = self.tokens.span();
        self.tokens.expect("do")?;
        let labels = self.list("(", ")", Self::label)?;
        if labels.len() != init.len() {
            return Err(syntax("`do` needs a name for each part of the state", self.tokens.since(start)));
        }
        let slots = labels.into_iter().zip(&init);
        let params = slots.map(|((label, span), first)| Binder { label, ty: first.ty(), span }).collect();
        Ok(Op::While { body: self.block(params, "yield")?, init, cond })
    }
}
