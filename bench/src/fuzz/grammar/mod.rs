//! Makes programs from the top down: each rule is asked for an expression of one type, and may decline.

mod control;
mod folds;
mod idioms;
mod leaves;
mod scalar;
mod search;
mod structure;

use rosetta_ir::Checks;

use super::dice::Dice;
use super::sample::Sample;
use super::tree::{Extent, Kind, Node, Ty};

/// A rule, and how often it is tried.
type Rule = (usize, fn(&mut Generator, &Ty) -> Option<Node>);

const RULES: [&[Rule]; 6] =
    [scalar::RULES, structure::RULES, folds::RULES, search::RULES, control::RULES, idioms::RULES];
/// About the most elements that one expression computes, over all the times that it runs.
const ROOM: usize = 3300;
const MAX_RANK: usize = 3;
/// With two binary places, numbers this wide are exact and are further apart than `⎕CT`.
const DOUBLE_BITS: u32 = 40;
const SINGLE_BITS: u32 = 14;

struct Generator {
    dice: Dice,
    sample: Sample,
    /// The names in scope, innermost last.
    variables: Vec<(String, Ty)>,
    extents: Vec<Extent>,
    names: usize,
    origin: usize,
    /// The most bits that a number may have.
    ceiling: u32,
    depth: usize,
    room: usize,
}

/// The program that a seed stands for.
pub fn generate(seed: u64) -> Sample {
    let mut g = Generator::new(seed);
    for _ in 0..g.dice.pick(&[0, 1, 1, 2, 3]) {
        g.define();
    }
    for _ in 0..g.dice.pick(&[1, 1, 2, 3]) {
        g.depth = g.dice.pick(&[2, 3, 3, 4]);
        let ty = g.any_type();
        let node = g.expression(&ty);
        g.sample.outputs.push(node);
    }
    g.sample
}

/// Extents on each side of the sizes of tiles and blocks, with few long ones together.
fn sizes(dice: &mut Dice) -> [usize; 3] {
    const SHORT: &[usize] = &[0, 1, 1, 2, 2, 3, 3, 4, 5, 5, 6, 7, 8, 9];
    let choices: [&[usize]; 3] = match dice.below(6) {
        0 => [&[255, 257, 511, 512, 513, 1023, 1024, 1025, 1030], &[1, 2, 3], &[0, 1, 2, 3, 7]],
        1 | 2 => [&[17, 31, 32, 33, 37, 61, 65, 125], &[5, 6, 7, 12, 13, 19, 33], SHORT],
        _ => [SHORT; 3],
    };
    choices.map(|sizes| dice.pick(sizes))
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let mut dice = Dice::new(seed);
        let given: Vec<_> = ["n", "m", "k"].map(String::from).into_iter().zip(sizes(&mut dice)).collect();
        let extent = |(name, size): &(String, usize)| Extent {
            name: Some(name.clone()),
            plus: 0,
            least: *size,
            most: *size,
        };
        let origin = dice.pick(&[0, 1, 1]);
        let ceiling = if dice.one_in(12) { SINGLE_BITS } else { DOUBLE_BITS };
        let settings = [(origin == 0, "⎕IO←0"), (dice.one_in(2), "⎕CT←0")];
        Generator {
            extents: given.iter().map(extent).collect(),
            sample: Sample {
                seed,
                checks: dice.pick(&[Checks::All, Checks::Bounds, Checks::Bounds]),
                settings: settings.iter().filter(|setting| setting.0).map(|setting| setting.1).collect(),
                extents: given,
                ..Sample::default()
            },
            dice,
            variables: Vec::new(),
            names: 0,
            origin,
            ceiling,
            depth: 0,
            room: ROOM,
        }
    }

    /// Adds a named value. Some are vectors whose length is known only once they are computed.
    fn define(&mut self) {
        self.depth = self.dice.pick(&[1, 2, 2, 3]);
        let (name, ty) = (self.name("v"), self.any_type());
        let Some((mut node, most)) = self.dice.one_in(5).then(|| search::ragged(self, &ty)).flatten() else {
            let node = self.expression(&ty);
            self.sample.definitions.push((name.clone(), node));
            return self.variables.push((name, ty));
        };
        let length = self.name("d");
        let extent = Extent { name: Some(length.clone()), plus: 0, least: 0, most };
        node.ty = ty.shaped(std::slice::from_ref(&extent));
        let tally = Node::leaf(&ty.scalar().of(Kind::Int, self.ceiling), format!("≢{name}"));
        self.variables.push((name.clone(), node.ty.clone()));
        self.sample.definitions.extend([(name, node), (length, tally)]);
        self.extents.push(extent);
    }

    fn expression(&mut self, ty: &Ty) -> Node {
        if self.depth == 0 {
            return self.leaf(ty);
        }
        let depth = self.depth;
        self.depth = if self.dice.one_in(5) { depth / 2 } else { depth - 1 };
        let rules = || RULES.iter().flat_map(|rules| rules.iter());
        let weighted: Vec<&Rule> = rules().flat_map(|rule| std::iter::repeat_n(rule, rule.0)).collect();
        let node = (0..30).find_map(|_| self.dice.pick(&weighted).1(self, ty));
        self.depth = depth;
        node.unwrap_or_else(|| self.leaf(ty))
    }

    /// `text` with a new expression for each `$`, if there is room for them.
    fn node(&mut self, ty: &Ty, text: impl Into<String>, operands: &[&Ty]) -> Option<Node> {
        let fit = operands.iter().all(|ty| ty.size() <= self.room && ty.rank() <= MAX_RANK);
        fit.then(|| Node::new(ty, text, operands.iter().map(|ty| self.expression(ty)).collect()))
    }

    /// Expressions that see `variables` and run `repeats` times, if there is room for them.
    fn inside(&mut self, variables: &[(&str, &Ty)], repeats: usize, types: &[&Ty]) -> Option<Vec<Node>> {
        let (outer, room) = (self.variables.len(), self.room);
        self.variables.extend(variables.iter().map(|&(name, ty)| (name.into(), ty.clone())));
        self.room = (2 * room / repeats.max(2)).max(1);
        let node = self.node(types.first()?, "", types);
        self.variables.truncate(outer);
        self.room = room;
        node.map(|node| node.children)
    }

    /// `text` around the expressions of a function's body, and then around new operands.
    fn call(&mut self, ty: &Ty, text: String, body: Vec<Node>, operands: &[&Ty]) -> Option<Node> {
        let mut node = self.node(ty, text, operands)?;
        node.children.splice(..0, body);
        Some(node)
    }

    fn name(&mut self, prefix: &str) -> String {
        self.names += 1;
        format!("{prefix}{}", self.names)
    }

    /// An extent for one more axis beside those of `ty`.
    fn extent(&mut self, ty: &Ty) -> Extent {
        let room = self.room / ty.size();
        let named = self.dice.any(self.extents.iter().filter(|extent| extent.size() <= room)).cloned();
        let fixed = Extent::fixed(self.dice.pick(&[1, 2, 2, 3, 3, 4, 5, 8, 10, 33]).min(room.max(1)));
        named.filter(|_| !self.dice.one_in(5)).unwrap_or(fixed)
    }

    /// The elements of `ty`, in a new shape.
    fn with_rank(&mut self, ty: &Ty, rank: usize) -> Ty {
        (0..rank).fold(ty.scalar(), |ty, _| {
            let extent = self.extent(&ty);
            ty.spliced(self.dice.below(ty.rank() + 1), 0, &[extent])
        })
    }

    /// The elements of `ty`, often in the shape of a variable.
    fn any_shape(&mut self, ty: &Ty) -> Ty {
        let known = self.dice.any(self.variables.iter().filter(|(_, ty)| ty.size() <= self.room));
        let known = known.map(|(_, other)| ty.shaped(&other.shape)).filter(|_| self.dice.one_in(2));
        let rank = self.dice.pick(&[0, 1, 1, 1, 2, 2, 2, 3]);
        known.unwrap_or_else(|| self.with_rank(ty, rank))
    }

    /// The shape of `ty`, with elements of `kind` and any width.
    fn any_width(&mut self, ty: &Ty, kind: Kind) -> Ty {
        let bits = self.dice.pick(&[3, 7, 8, 9, 16, 16, 24, 31, 32, 33, DOUBLE_BITS]);
        ty.of(kind, if kind == Kind::Char { 0 } else { bits.min(self.ceiling) })
    }

    /// The shape of `ty`, with elements that can be ordered.
    fn any_rational(&mut self, ty: &Ty) -> Ty {
        let kind =
            self.dice.pick(&[Kind::Bool, Kind::Int, Kind::Int, Kind::Int, Kind::Fraction, Kind::Fraction]);
        self.any_width(ty, kind)
    }

    fn any_type(&mut self) -> Ty {
        let shaped = self.any_shape(&Ty { kind: Kind::Bool, bits: 0, shape: Vec::new() });
        match self.dice.below(16) {
            0 => shaped.of(Kind::Char, 0),
            1 => self.any_width(&shaped, Kind::Complex),
            2 | 3 if self.ceiling == DOUBLE_BITS => shaped.of(Kind::Real, DOUBLE_BITS),
            _ => self.any_rational(&shaped),
        }
    }

    /// One of the axes of `ty`, which has none if it is a scalar.
    fn axis(&mut self, ty: &Ty) -> Option<usize> {
        self.dice.any(0..ty.rank())
    }

    /// A function for one axis of an array, given its glyphs for the last axis and for the first.
    fn on_axis(&self, [last, first]: [&str; 2], axis: usize, rank: usize) -> String {
        match axis {
            _ if axis + 1 == rank => last.into(),
            0 => first.into(),
            _ => format!("{last}[{}]", axis + self.origin),
        }
    }

    /// What makes an index into `extent` of the whole number on its right.
    fn index_into(&mut self, extent: &Extent) -> Option<String> {
        let text = match (self.origin, self.dice.one_in(3)) {
            (0, true) => format!("0⌈({extent}-1)⌊"),
            (0, false) => format!("{extent}|"),
            (_, true) => format!("1⌈{extent}⌊"),
            (_, false) => format!("1+{extent}|"),
        };
        (!extent.may_be_empty()).then_some(text)
    }
}
