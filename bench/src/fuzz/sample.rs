//! A generated program with its inputs, in the form in which it shrinks.

use std::collections::{BTreeMap, BTreeSet};

use rosetta_frontends::Options;
use rosetta_ir::{Array, Checks, Const, Elem, Source, Value};

use super::dice::Dice;
use super::tree::{Extent, Kind, Node, PLACES, Ty};
use crate::Job;

#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub seed: u64,
    pub checks: Checks,
    /// Whether it may compute whole numbers that a float cannot hold.
    pub needs_integers: bool,
    /// Assignments to system variables.
    pub(super) settings: Vec<&'static str>,
    /// The inputs that shapes are made of.
    pub(super) extents: Vec<(String, usize)>,
    pub(super) inputs: Vec<Input>,
    pub(super) definitions: Vec<(String, Node)>,
    pub(super) outputs: Vec<Node>,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub ty: Ty,
    pub elem: Elem,
    pub seed: u64,
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|letter: char| !letter.is_ascii_alphanumeric()).map(String::from)
}

impl Sample {
    /// Its text, without the definitions that nothing uses.
    pub fn source(&self) -> String {
        let mut lines: Vec<String> = self.outputs.iter().rev().map(|node| format!("⎕←{node}")).collect();
        let mut used: BTreeSet<String> = lines.iter().flat_map(|line| words(line)).collect();
        for (name, node) in self.definitions.iter().rev() {
            if used.contains(name) {
                let line = format!("{name}←{node}");
                used.extend(words(&line));
                lines.push(line);
            }
        }
        lines.extend(self.settings.iter().map(|&line| line.into()));
        lines.iter().rev().map(|line| format!("{line}\n")).collect()
    }

    pub fn job(&self) -> Job {
        let source = self.source();
        let used: BTreeSet<String> = words(&source).collect();
        let extents = self.extents.iter().filter(|(name, _)| used.contains(name));
        let extents =
            extents.map(|(name, size)| (name.clone(), Value::Simple(Array::scalar((*size as i64).into()))));
        let inputs = self.inputs.iter().filter(|input| used.contains(&input.name));
        let args: BTreeMap<String, Value> =
            extents.chain(inputs.map(|input| (input.name.clone(), self.value(input)))).collect();
        Job {
            source: Source::new("fuzz.apl", &source),
            args: args.into_iter().collect(),
            options: Options { checks: self.checks, ..Options::default() },
            ..Job::default()
        }
    }

    fn length(&self, extent: &Extent) -> usize {
        let given = self.extents.iter().find(|(name, _)| Some(name) == extent.name.as_ref());
        given.map_or(extent.most, |&(_, size)| size) + extent.plus
    }

    fn value(&self, input: &Input) -> Value {
        let shape: Vec<usize> = input.ty.shape.iter().map(|extent| self.length(extent)).collect();
        let mut dice = Dice::new(input.seed);
        let mut array = || {
            let items = (0..shape.iter().product()).map(|_: usize| input.element(&mut dice));
            Array::new(input.elem, shape.clone(), items)
        };
        if input.ty.kind == Kind::Complex { Value::Complex(array(), array()) } else { Value::Simple(array()) }
    }
}

impl Input {
    fn element(&self, dice: &mut Dice) -> Const {
        let limit = self.ty.limit();
        match (self.ty.kind, self.elem) {
            (_, Elem::Bool) => dice.one_in(2).into(),
            (_, Elem::Char) => {
                i64::from(u32::from(dice.pick(&['a', 'a', 'b', 'c', ' ', 'Z', 'é', '⍴']))).into()
            }
            (_, Elem::U8) => dice.number(limit.min(u8::MAX.into())).abs().into(),
            (_, Elem::I32) => dice.number(limit).clamp(i32::MIN.into(), i32::MAX.into()).into(),
            (Kind::Fraction, _) => (dice.number(limit << PLACES) as f64 / f64::from(1 << PLACES)).into(),
            (Kind::Real, _) => (dice.between(0, 999) as f64 / 999.0).into(),
            (Kind::Complex, _) => dice.number(limit / 2).into(),
            _ => dice.number(limit).into(),
        }
    }
}
