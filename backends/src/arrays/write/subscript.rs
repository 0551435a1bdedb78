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

    /// Where the axis must be for the target to work along it, and the spelling there.
    pub(super) fn place_of(&self, along: &Along) -> (usize, String) {
        let mut places = [along.axis, 0, along.from.rank() - 1].into_iter();
        let found = places.find_map(|at| Some((at, self.key_along(along, at)?)));
        found.unwrap_or((along.axis, along.names[along.names.len() - 1].clone()))
    }

    pub(super) fn along(&self, along: Along, mut args: Vec<Code>) -> Result<Code> {
        let (axis, rank) = (along.axis, along.from.rank());
        let (at, key) = self.place_of(&along);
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
            ("lines", &self.lines(&args)),
        ];
        let code = self.fill(&key, along.to, &args, &[along.fields, &fields].concat());

        if along.to.rank() == rank { self.transposed(code?, along.to, &moving(rank, at, axis)) } else { code }
    }

    pub(super) fn axis_numbers(&self, axes: &[usize]) -> String {
        let axes = axes.iter().map(|axis| Code::closed((axis + self.options.first_axis).to_string()));
        self.list(&axes.collect::<Vec<_>>())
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
        let numbers = |axes: &[usize]| self.axis_numbers(axes);
        let mut sources: Vec<usize> = (0..targets.len()).collect();
        sources.sort_by_key(|&source| targets[source]);
        let letter = |axis: usize| ('i'..='z').chain('a'..='h').chain('A'..='Z').nth(axis).unwrap_or('?');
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
        let names: &[&str] = match expr.node {
            Node::Slice { .. } => return self.sliced(expr),
            Node::Index(_) if expr.args[1].rank() == 0 => &["pick"],
            Node::Index(_) if expr.args[0].is_atom() => &["named_index", "index"],
            Node::Index(_) => &["index"],
            _ => &["reverse"],
        };
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        let (args, from) = (self.exprs(&expr.args)?, expr.args[0].ty);
        let index = expr.args.get(1).filter(|index| index.rank() == 0);
        let ordinal = index.map_or(String::new(), |index| self.shifted(index, &args[1], 1));
        let fields = &[("ordinal", &*ordinal)];
        self.along(Along { names: &names, axis, from, to: expr.ty, arrays: 1, fields }, args)
    }

    fn subscripted_axis(&self, expr: &Expr) -> Option<usize> {
        match expr.node {
            Node::Index(_) if expr.args[1].rank() > 0 && self.has("index") => None,
            Node::Index(axis) if self.has("subscript") => Some(axis),
            Node::Slice { axis, .. } | Node::Reverse(axis) if self.has("span") => Some(axis),
            _ => None,
        }
    }

    fn subscript(&mut self, expr: &Expr) -> Result<Code> {
        let (array, indices) = self.selections(expr)?;
        let mut indices: Vec<String> = indices.into_iter().map(|index| index.text).collect();
        let given = indices.join(&self.options.index_separator);
        indices.resize(array.rank(), self.options.whole_axis.clone());
        let (every, array) = (indices.join(&self.options.index_separator), self.expr(array)?);
        self.fill("subscript", expr.ty, &[array], &[("indices", &given), ("every_index", &every)])
    }

    /// Joins the selections along ever later axes, and gives their array. An array of indices stands alone.
    fn selections<'e>(&mut self, expr: &'e Expr) -> Result<(&'e Expr, Vec<Index>)> {
        let (mut array, mut indices) = (expr, Vec::new());
        while let Some(axis) = self.subscripted_axis(array)
            && (indices.is_empty() || (axis >= indices.len() && !is_table(array) && !is_table(expr)))
        {
            indices.resize(axis, Index { text: self.options.whole_axis.clone(), keeps_axis: true });
            indices
                .push(Index { text: self.index(array)?, keeps_axis: array.rank() == array.args[0].rank() });
            array = &array.args[0];
        }
        Ok((array, indices))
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
        let is_compound = !expr.args[1..].iter().all(Expr::is_atom) && self.has("compound_span");
        let key = match step {
            1 if is_compound => "compound_span",
            1 => "span",
            _ => "slice",
        };
        Ok(self.fill(key, Type::I64, &args, &[])?.text.trim().to_owned())
    }

    /// New axes before the first that is kept are left to broadcasting. The others go among any slices.
    pub(super) fn aligned(&mut self, expr: &Expr, kept: &[bool]) -> Result<Code> {
        let kept = &kept[kept.iter().position(|&kept| kept).unwrap_or(0)..];
        let operand = &expr.args[0];
        let Some(last) = kept.iter().rposition(|&kept| !kept) else { return self.expr(operand) };
        let (array, own) = if is_table(operand) { (operand, Vec::new()) } else { self.selections(operand)? };
        let (mut own, mut indices) = (own.into_iter().peekable(), Vec::new());
        for &kept in &kept[..=last] {
            if kept {
                indices.extend(
                    std::iter::from_fn(|| own.next_if(|index| !index.keeps_axis)).map(|index| index.text),
                );
                indices.push(own.next().map_or(self.options.whole_axis.clone(), |index| index.text));
            } else {
                indices.push(self.options.new_axis.clone());
            }
        }
        indices.extend(own.map(|index| index.text));
        let (array, indices) = (self.expr(array)?, indices.join(&self.options.index_separator));
        self.fill("subscript", expr.ty, &[array], &[("indices", &indices)])
    }
}

/// One index of a subscript.
#[derive(Clone)]
struct Index {
    text: String,
    keeps_axis: bool,
}

fn is_table(expr: &Expr) -> bool {
    matches!(expr.node, Node::Index(_)) && expr.args[1].rank() > 0
}

/// The transpose that takes one axis to another place, and keeps the order of the rest.
pub fn moving(rank: usize, from: usize, to: usize) -> Vec<usize> {
    let mut targets: Vec<usize> = (0..rank).filter(|&target| target != to).collect();
    targets.insert(from, to);
    targets
}
