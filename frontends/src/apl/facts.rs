//! What a specialised function is told about its arguments, and about the variables that it captures.

use rosetta_ir::{Atom, Const, Map, Type};

use crate::arrays::{Arrays, Kind, SHORT, Val};

/// What the builder knew of one part of a value, kept for use while another function is being built.
#[derive(Clone, Debug)]
pub(super) struct PartSketch {
    atom: Atom,
    shape: Vec<Atom>,
    constant: Option<Vec<Const>>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sketch {
    kinds: Vec<Kind>,
    parts: Vec<PartSketch>,
}

impl Sketch {
    /// If `thorough`, it also finds the items of short integer arrays that were computed.
    pub fn of(a: &mut Arrays, values: &[Val], thorough: bool) -> Sketch {
        let parts = values.iter().flat_map(Val::parts).map(|part| {
            let atom = a.b.resolve(part);
            let written =
                a.b.shape(atom)
                    .iter()
                    .all(|&n| crate::arrays::known_length(n, SHORT).is_some())
                    .then(|| a.literal(atom))
                    .flatten();
            let constant = match written {
                Some((_, items)) => items.iter().map(|item| item.as_const()).collect(),
                None if thorough && atom.elem().is_int() => a.constants(&atom.into()),
                None => None,
            };
            PartSketch { atom, shape: a.b.shape(atom), constant }
        });
        let parts = parts.collect();
        Sketch { kinds: values.iter().map(|value| a.kind(value)).collect(), parts }
    }

    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }
}

/// What is known of an extent, or of a captured integer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Extent {
    constant: Option<i64>,
    /// The number of an earlier one that is equal.
    same_as: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct PartFacts {
    /// The elements, which then need no parameter.
    constant: Option<Vec<Const>>,
    extents: Vec<Extent>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Facts {
    pub kinds: Vec<Kind>,
    parts: Vec<PartFacts>,
}

/// The caller's extents so far, numbered in order.
#[derive(Clone, Debug, Default)]
pub(super) struct Seen {
    first: Map<Atom, usize>,
    count: usize,
}

impl Seen {
    fn note(&mut self, extent: Atom) -> Option<usize> {
        let first = *self.first.entry(extent).or_insert(self.count);
        self.count += 1;
        (first + 1 < self.count).then_some(first)
    }

    /// Nothing that comes later is to be found equal to what came before.
    pub fn forget(&mut self) {
        self.first.clear();
    }
}

/// The parameters that stand for some values inside a function.
#[derive(Clone, Debug)]
pub(super) struct Received {
    facts: Facts,
    params: Vec<Option<Atom>>,
    equal: Vec<(Atom, Atom)>,
}

fn is_counted(ty: Type, with_integers: bool) -> bool {
    with_integers && ty == Type::I64
}

impl Facts {
    /// The kinds, and which extents are equal. With `constants`, also the lengths and values that are known.
    /// With `integers`, an integer counts as an extent.
    pub fn of(sketch: &Sketch, seen: &mut Seen, constants: bool, integers: bool) -> Facts {
        let parts = sketch.parts.iter().map(|part| {
            let extents = if is_counted(part.atom.ty(), integers) { &[part.atom][..] } else { &part.shape };
            let extents = extents.iter().map(|&extent| Extent {
                constant: extent.as_int().filter(|_| constants),
                same_as: seen.note(extent),
            });
            PartFacts { constant: part.constant.clone().filter(|_| constants), extents: extents.collect() }
        });
        Facts { kinds: sketch.kinds.clone(), parts: parts.collect() }
    }

    /// What holds of both, if they differ only in element types and in what is known.
    pub fn join(&self, other: &Facts) -> Option<Facts> {
        let ranks = |kind: &Kind| kind.map(&mut |part| part.ty.rank());
        let kinds =
            self.kinds.iter().zip(&other.kinds).map(|(x, y)| x.join(y).filter(|_| ranks(x) == ranks(y)));
        let kinds = kinds.collect::<Option<_>>()?;
        let parts = self.parts.iter().zip(&other.parts).map(|(x, y)| {
            let extents = x.extents.iter().zip(&y.extents).map(|(m, n)| Extent {
                constant: m.constant.filter(|_| m.constant == n.constant),
                same_as: m.same_as.filter(|_| m.same_as == n.same_as),
            });
            let extents: Vec<Extent> = extents.collect();
            let shaped = extents.iter().all(|extent| extent.constant.is_some());
            PartFacts { constant: x.constant.clone().filter(|_| shaped && x.constant == y.constant), extents }
        });
        Some(Facts { kinds, parts: parts.collect() })
    }

    /// The arguments that pass these values, which are of the right kinds.
    pub fn arguments(&self, values: &[Val]) -> Vec<Atom> {
        let parts = values.iter().flat_map(Val::parts).zip(&self.parts);
        parts.filter(|(_, facts)| facts.constant.is_none()).map(|(part, _)| part).collect()
    }

    /// Adds parameters to the open function. `extents` are that function's own, numbered as the caller's were.
    pub fn receive(&self, a: &mut Arrays, extents: &mut Vec<Atom>) -> Received {
        let mut received = Received { facts: self.clone(), params: Vec::new(), equal: Vec::new() };
        for (part, facts) in self.kinds.iter().flat_map(Kind::parts).zip(&self.parts) {
            let param = facts.constant.is_none().then(|| a.b.param(part.ty));
            for (axis, extent) in facts.extents.iter().enumerate() {
                let own = param.map(|param| a.b.shape(param).get(axis).copied().unwrap_or(param));
                let known = extent.constant.map(Atom::int).or(extent.same_as.map(|earlier| extents[earlier]));
                received.equal.extend(own.zip(known));
                extents.extend(known.or(own));
            }
            received.params.push(param);
        }
        received
    }
}

impl Received {
    /// The values, with the facts known in the block that is open.
    pub fn values(&self, a: &mut Arrays) -> Vec<Val> {
        self.equal.iter().for_each(|&(own, known)| a.assume_equal(own, known));
        let mut parts = self.params.iter().zip(&self.facts.parts);
        let values = self.facts.kinds.iter().map(|kind| {
            let atoms = kind.parts().into_iter().zip(&mut parts).map(|(part, (param, facts))| {
                param.unwrap_or_else(|| {
                    let shape = facts
                        .extents
                        .iter()
                        .take(part.ty.rank())
                        .map(|extent| extent.constant.unwrap_or(0) as usize);
                    let items: Vec<Atom> = facts.constant.iter().flatten().map(|&item| item.into()).collect();
                    a.b.array(part.ty.elem, &shape.collect::<Vec<_>>(), &items)
                })
            });
            let atoms: Vec<Atom> = atoms.collect();
            a.assemble(kind, &atoms)
        });
        values.collect()
    }

    pub fn params(&self) -> impl Iterator<Item = Atom> {
        self.params.iter().flatten().copied()
    }
}
