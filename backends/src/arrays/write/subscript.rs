//! Operations along one axis: as one subscript where the target has them, or through a transpose where it
//! can work only along its first or last axis.

use rosetta_ir::{Result, Type};

use super::{Fields, Writer};
use crate::arrays::tree::{End, Expr, Node};
use crate::render::{Code, typed_keys};

/// An operation along an axis of its first operand.
pub struct Along<'f> {
    /// The names that it may go by, the best first.
    pub names: &'f [String],
    pub axis: usize,
    /// The type of the first operand, and of the result.
    pub from: Type,
    pub to: Type,
    /// How many of the operands are arrays that lie along the axis.
    pub arrays: usize,
    pub fields: Fields<'f>,
}

impl Writer<'_> {
    /// The best spelling at that axis.
    fn key_along(&self, along: &Along, axis: usize) -> Option<String> {
        let rank = along.from.rank();
        let places = [("vector_", rank == 1), ("last_", axis + 1 == rank), ("first_", axis == 0), ("", true)];
        let keys = along.names.iter().flat_map(|name| typed_keys(name, along.from.elem)).flat_map(|key| {
            places.iter().filter(|place| place.1).map(move |(place, _)| format!("{place}{key}"))
        });
        keys.into_iter().find(|key| self.has(key))
    }

    pub(super) fn along(&self, along: Along, mut args: Vec<Code>) -> Result<Code> {
        let (axis, rank) = (along.axis, along.from.rank());
        let found = [axis, 0, rank - 1].into_iter().find_map(|at| Some((at, self.key_along(&along, at)?)));
        let (at, key) = found.unwrap_or((axis, along.names[along.names.len() - 1].clone()));
        for array in &mut args[..along.arrays] {
            *array = self.transposed(array.clone(), along.from, &moving(rank, axis, at))?;
        }
        let Self { options, .. } = self;
        let before = format!("{}{}", options.whole_axis, options.index_separator).repeat(at);
        let after = format!("{}{}", options.index_separator, options.whole_axis).repeat(rank - 1 - at);
        let (number, from_rank) = ((at + options.first_axis).to_string(), rank.to_string());

        let fields = [
            ("axis", number.as_str()),
            ("before", &before),
            ("after", &after),
            ("from_rank", &from_rank),
            ("list", &self.list(&args)),
        ];
        let code = self.fill(&key, along.to, &args, &[along.fields, &fields].concat());

        if along.to.rank() == rank { self.transposed(code?, along.to, &moving(rank, at, axis)) } else { code }
    }

    pub(super) fn transposed(&self, array: Code, from: Type, targets: &[usize]) -> Result<Code> {
        if targets.iter().copied().eq(0..targets.len()) {
            return Ok(array);
        }
        let rank = targets.iter().max().map_or(0, |last| last + 1);
        let name = match rank {
            _ if rank < from.rank() => "diagonal",
            _ if targets.iter().copied().eq((0..rank).rev()) && self.has("reverse_axes") => "reverse_axes",
            _ => "transpose",
        };
        let numbers = |axes: &[usize]| {
            let axes = axes.iter().map(|axis| Code::closed((axis + self.options.first_axis).to_string()));
            self.list(&axes.collect::<Vec<_>>())
        };
        let mut sources: Vec<usize> = (0..targets.len()).collect();
        sources.sort_by_key(|&source| targets[source]);
        let letter = |axis: usize| ('a'..='z').chain('A'..='Z').nth(axis).unwrap_or('?');
        let [from_letters, to_letters]: [String; 2] =
            [targets.iter().copied().map(letter).collect(), (0..rank).map(letter).collect()];
        let formula = format!("{from_letters}->{to_letters}");
        let fields =
            [("targets", &*numbers(targets)), ("sources", &numbers(&sources)), ("formula", &formula)];
        self.spell(name, Type::new(from.elem, rank), &[array], &fields)
    }

    pub(super) fn selection(&mut self, expr: &Expr, axis: usize) -> Result<Code> {
        if self.subscripted_axis(expr).is_some() {
            return self.subscript(expr);
        }
        let mut args = self.exprs(&expr.args)?.into_iter();
        let mut code = args.next().unwrap_or(Code::closed(""));
        let steps = match expr.node {
            Node::Slice { start, end, .. } => {
                let end = match end {
                    End::Whole => None,
                    End::Given => Some("take"),
                    End::Short => Some("drop"),
                };
                start.then_some("drop").into_iter().chain(end).collect()
            }
            Node::Index(_) if expr.args[1].rank() == 0 => vec!["pick"],
            Node::Index(_) => vec!["index"],
            _ => vec!["reverse"],
        };
        for name in steps {
            let names = [name.to_owned()];
            let along =
                Along { names: &names, axis, from: expr.args[0].ty, to: expr.ty, arrays: 1, fields: &[] };
            code = self.along(along, [code].into_iter().chain(args.next()).collect())?;
        }
        Ok(code)
    }

    fn subscripted_axis(&self, expr: &Expr) -> Option<usize> {
        match expr.node {
            Node::Index(_) if expr.args[1].rank() > 0 && self.has("index") => None,
            Node::Index(axis) if self.has("subscript") => Some(axis),
            Node::Slice { axis, .. } | Node::Reverse(axis) if self.has("span") => Some(axis),
            _ => None,
        }
    }

    /// Joins the selections along ever later axes. An array of indices stands alone.
    fn subscript(&mut self, expr: &Expr) -> Result<Code> {
        let is_table = |expr: &Expr| matches!(expr.node, Node::Index(_)) && expr.args[1].rank() > 0;
        let (mut array, mut indices) = (expr, Vec::new());
        while let Some(axis) = self.subscripted_axis(array)
            && (indices.is_empty() || (axis >= indices.len() && !is_table(array) && !is_table(expr)))
        {
            indices.resize(axis, self.options.whole_axis.clone());
            indices.push(self.index(array)?);
            array = &array.args[0];
        }
        let given = indices.join(&self.options.index_separator);
        indices.resize(array.rank(), self.options.whole_axis.clone());
        let (every, array) = (indices.join(&self.options.index_separator), self.expr(array)?);
        self.fill("subscript", expr.ty, &[array], &[("indices", &given), ("every_index", &every)])
    }

    fn index(&mut self, expr: &Expr) -> Result<String> {
        let mut bounds = self.exprs(&expr.args[1..])?.into_iter();
        let mut bound = |given: bool| given.then(|| bounds.next()).flatten().unwrap_or(Code::closed(""));
        let (start, end, step) = match expr.node {
            Node::Slice { start, end, step, .. } => (start, end != End::Whole, step),
            Node::Reverse(_) => (false, false, -1),
            _ => return Ok(bound(true).text),
        };
        let args = [bound(start), bound(end), self.bare(step.into())?];
        Ok(self.fill(if step == 1 { "span" } else { "slice" }, Type::I64, &args, &[])?.text)
    }

    /// New axes before the first that is kept are left to broadcasting.
    pub(super) fn aligned(&mut self, expr: &Expr, kept: &[bool]) -> Result<Code> {
        let array = self.expr(&expr.args[0])?;
        let kept = &kept[kept.iter().position(|&kept| kept).unwrap_or(0)..];
        let Some(last) = kept.iter().rposition(|&kept| !kept) else { return Ok(array) };
        let Self { options, .. } = self;
        let indices =
            kept[..=last].iter().map(|&kept| if kept { &*options.whole_axis } else { &options.new_axis });
        let indices = indices.collect::<Vec<_>>().join(&options.index_separator);
        self.fill("subscript", expr.ty, &[array], &[("indices", &indices)])
    }
}

/// The transpose that takes one axis to another place, and keeps the order of the rest.
fn moving(rank: usize, from: usize, to: usize) -> Vec<usize> {
    let mut targets: Vec<usize> = (0..rank).filter(|&target| target != to).collect();
    targets.insert(from, to);
    targets
}
