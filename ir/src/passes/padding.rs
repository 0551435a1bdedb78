//! Pads an array once, where a space reads it at several places that may lie just outside it. Each of those
//! selections is then a slice, and not a concatenation of its own.

use super::Options;
use super::rebuild::rebuild;
use crate::analysis::is_total;
use crate::build::{Plain, Rewrite, Substitution};
use crate::{Atom, Builder, Lambda, Level, Map, Op, Program, Set, Stmt, Var};

/// The most elements that are added at one end of an axis.
const MAX_MARGIN: i64 = 16;

pub fn run(program: Program, _: &Options) -> Program {
    rebuild(program, |_, _| Padder::default())
}

/// An array and the constant that stands for its elements outside it.
type Source = (Var, Atom);

/// How far selections reach before and after each axis.
type Margins = Vec<[i64; 2]>;

/// A branch that gives an element or else a constant.
struct Guarded<'a> {
    source: Source,
    cond: Atom,
    /// The value of `cond` for which it selects.
    selects: bool,
    arithmetic: &'a [Stmt],
    indices: &'a [Atom],
}

impl Guarded<'_> {
    fn of(stmt: &Stmt) -> Option<Guarded<'_>> {
        let Op::If { cond, then, otherwise } = &stmt.op else { return None };
        let is_constant = |arm: &Lambda| arm.stmts.is_empty() && matches!(arm.results[..], [Atom::Const(_)]);
        let selects = is_constant(otherwise);
        let (inside, outside) = if selects { (then, otherwise) } else { (otherwise, then) };
        let (last, arithmetic) = inside.stmts.split_last().filter(|_| is_constant(outside))?;
        let Op::Index(array, indices) = &last.op else { return None };
        let is_arithmetic = |stmt: &Stmt| matches!(stmt.op, Op::Scalar(..)) && is_total(&stmt.op);
        (inside.results[0] == last.outs[0].into() && arithmetic.iter().all(is_arithmetic)).then(|| Guarded {
            source: (*array, outside.results[0]),
            cond: *cond,
            selects,
            arithmetic,
            indices,
        })
    }

    fn indices(&self, b: &mut Builder, new: &mut Substitution) -> Vec<Atom> {
        b.copy_statements(&mut Plain, new, self.arithmetic);
        new.all(self.indices)
    }

    /// Nothing unless it selects wherever its indices are in bounds, and those never stray far.
    fn margins(&self, b: &mut Builder, new: &mut Substitution) -> Option<Margins> {
        let axes: Vec<(Atom, Atom)> =
            self.indices(b, new).into_iter().zip(b.shape(new.get(self.source.0))).collect();
        let margins = axes.iter().map(|&(index, extent)| {
            let before = (0..=MAX_MARGIN).find(|&margin| b.proves_at_most(Atom::int(-margin), index, 0))?;
            Some([before, (0..=MAX_MARGIN).find(|&margin| b.proves_at_most(index, extent, 1 - margin))?])
        });
        let margins = margins.collect::<Option<_>>()?;
        for (index, extent) in axes {
            let is_inside = b.within(index, extent);
            b.assume(is_inside, true);
        }
        b.proves(new.get(self.cond), self.selects).then_some(margins)
    }
}

/// Finds the guarded selections from each array.
#[derive(Default)]
struct Survey {
    found: Vec<(Source, Vec<Var>, Margins)>,
    /// What the space defines.
    inside: Set<Var>,
}

impl Rewrite for Survey {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        let guarded = Guarded::of(stmt).filter(|guarded| !self.inside.contains(&guarded.source.0))?;
        let margins = b.trial(|b| guarded.margins(b, new))?;
        match self.found.iter_mut().find(|found| found.0 == guarded.source) {
            Some((_, sites, widest)) => {
                sites.push(stmt.outs[0]);
                let ends = widest.iter_mut().flatten().zip(margins.into_iter().flatten());
                ends.for_each(|(widest, margin)| *widest = margin.max(*widest));
            }
            None => self.found.push((guarded.source, vec![stmt.outs[0]], margins)),
        }
        None
    }
}

#[derive(Default)]
struct Padder {
    /// For each guarded selection, the padded array that it now reads.
    padded: Map<Var, (Atom, Margins)>,
    in_space: bool,
}

impl Rewrite for Padder {
    fn statement(&mut self, b: &mut Builder, new: &mut Substitution, stmt: &Stmt) -> Option<Vec<Atom>> {
        if let Some((array, margins)) = stmt.outs.first().and_then(|out| self.padded.get(out)) {
            let indices = Guarded::of(stmt)?.indices(b, new).into_iter().zip(margins);
            let indices: Vec<Atom> = indices.map(|(index, ends)| b.add(index, Atom::int(ends[0]))).collect();
            return Some(vec![b.index(*array, &indices)]);
        }
        let space = stmt.op.space().filter(|space| !self.in_space && space.schedule.level == Level::Auto)?;
        let mut survey = Survey::default();
        if space.body.any(&mut |op| matches!(op, Op::If { .. })) {
            space.body.each_definition(&mut |var| _ = survey.inside.insert(var));
            b.trial(|b| b.copy_space(&mut survey, new, space));
        }
        for ((array, filler), sites, margins) in survey.found.into_iter().filter(|found| found.1.len() > 1) {
            let array = pad(b, new.get(array), filler, &margins);
            self.padded.extend(sites.into_iter().map(|site| (site, (array, margins.clone()))));
        }
        self.in_space = true;
        let results = b.copy_statement(self, new, stmt);
        // A loop around this may be built again, with other shapes.
        *self = Padder::default();
        Some(results)
    }
}

fn pad(b: &mut Builder, array: Atom, filler: Atom, margins: &Margins) -> Atom {
    let shape = b.shape(array);
    let extents: Vec<Atom> =
        shape.iter().zip(margins).map(|(&n, ends)| b.add(n, Atom::int(ends[0] + ends[1]))).collect();
    let padded = b.map(&extents, |b, at| {
        let indices: Vec<Atom> =
            at.iter().zip(margins).map(|(&index, ends)| b.sub(index, Atom::int(ends[0]))).collect();
        let tests: Vec<Atom> = indices.iter().zip(&shape).map(|(&index, &n)| b.within(index, n)).collect();
        let is_inside = b.all(&tests);
        b.if_else(is_inside, |b| vec![b.index(array, &indices)], |_| vec![filler])[0]
    });
    b.name(padded, "padded");
    padded
}
