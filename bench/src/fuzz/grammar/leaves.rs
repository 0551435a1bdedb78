//! Where expressions end: in variables, inputs, indices and constants.

use rosetta_ir::Elem;

use super::{Generator, SINGLE_BITS};
use crate::fuzz::sample::Input;
use crate::fuzz::tree::{Extent, Kind, Node, Ty, bits_for, literal, strand};

impl Generator {
    pub(super) fn leaf(&mut self, ty: &Ty) -> Node {
        let text = match self.dice.below(8) {
            0..=4 => self.variable(ty),
            5 => self.indices(ty),
            _ => None,
        };
        let text = text.unwrap_or_else(|| match self.dice.one_in(if ty.rank() == 0 { 2 } else { 8 }) {
            true => self.constants(ty),
            false => self.input(ty),
        });
        Node::leaf(ty, text)
    }

    /// A name in scope, made to fit. Inner names and those of the right shape come first.
    fn variable(&mut self, ty: &Ty) -> Option<String> {
        let mut usable = self.variables.iter().rev().filter_map(|(name, have)| {
            let reshape = if have.shape == ty.shape { String::new() } else { ty.reshape() };
            let passed_over = if reshape.is_empty() { self.dice.one_in(3) } else { !self.dice.one_in(3) };
            Some(format!("{reshape}{}{name}", conversion(have, ty).filter(|_| !passed_over)?))
        });
        usable.next()
    }

    /// Numbers whose range the compiler can work out.
    fn indices(&mut self, ty: &Ty) -> Option<String> {
        let extents: Vec<String> = ty.shape.iter().map(Extent::to_string).collect();
        let (text, most) = match &extents[..] {
            [] => self.dice.any(self.extents.iter()).map(|extent| (extent.to_string(), extent.size()))?,
            [length] => (format!("⍳{length}"), ty.size()),
            [rows, columns] if self.dice.one_in(2) => {
                (format!("(⍳{rows})∘.{}⍳{columns}", self.dice.pick(&["+", "-", "×"])), ty.size() + 1)
            }
            _ => (format!("{}⍳{}", ty.reshape(), extents.join("×")), ty.size()),
        };
        Some(conversion(&ty.of(Kind::Int, bits_for(most)), ty)? + &text)
    }

    pub(super) fn constant(&mut self, ty: &Ty) -> String {
        match ty.kind {
            Kind::Bool => self.dice.pick(&["0", "1"]).into(),
            Kind::Int => literal(self.dice.number(ty.limit())),
            Kind::Fraction => literal(self.dice.number(ty.limit() * 4) as f64 / 4.0),
            Kind::Real => self.dice.pick(&["0.1", "0.7", "1"]).into(),
            Kind::Complex => {
                format!("{}J{}", literal(self.dice.number(ty.limit() / 2)), ty.limit().min(4) / 2)
            }
            Kind::Char => self.dice.pick(&["'a'", "'b'", "' '"]).into(),
        }
    }

    fn constants(&mut self, ty: &Ty) -> String {
        let count = if ty.rank() == 0 { 1 } else { self.dice.pick(&[1, 2, 3, 5]) };
        let items = strand(&(0..count).map(|_| self.constant(ty)).collect::<Vec<_>>());
        if ty.rank() == 0 { items } else { ty.reshape() + &items }
    }

    fn input(&mut self, ty: &Ty) -> String {
        if !ty.shape.iter().all(Extent::is_given) {
            return ty.reshape() + &self.input(&ty.shaped(&[Extent::fixed(7)]));
        }
        let known = self.dice.any(self.sample.inputs.iter().filter(|input| input.ty.fits(ty)));
        if let Some(input) = known.filter(|_| !self.dice.one_in(3)) {
            return input.name.clone();
        }
        let elem = match ty.kind {
            Kind::Int => self.dice.pick(&[Elem::I64, Elem::I64, Elem::I64, Elem::I32, Elem::U8, Elem::F64]),
            Kind::Fraction if self.ceiling == SINGLE_BITS => Elem::F32,
            kind => kind.elem(),
        };
        let name = self.name("x");
        self.sample.inputs.push(Input { name: name.clone(), ty: ty.clone(), elem, seed: self.dice.word() });
        name
    }
}

/// What turns the elements on its right into those that are wanted.
fn conversion(have: &Ty, wanted: &Ty) -> Option<String> {
    if have.has_elements_for(wanted) {
        return Some(String::new());
    }
    let floor = if have.kind > wanted.kind { "⌊" } else { "" };
    match wanted.kind {
        _ if !have.kind.is_rational() => None,
        Kind::Bool => Some("1<3|".into()),
        Kind::Int | Kind::Fraction if have.bits <= wanted.bits => Some(floor.into()),
        Kind::Int | Kind::Fraction => Some(format!("{}|{floor}", (wanted.limit() - 1).max(2))),
        Kind::Real => Some("÷3+|".into()),
        Kind::Complex | Kind::Char => None,
    }
}
