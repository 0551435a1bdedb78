//! Slices as drops and takes, for a target that has no spans.

use rosetta_ir::{Result, Type};

use super::Writer;
use super::subscript::{Along, moving};
use crate::arrays::tree::{End, Expr, Node};
use crate::render::Code;

/// What a slice does to its axis, in order: drops, and then a take.
struct Cuts<'e> {
    axis: usize,
    drops: Vec<&'e Expr>,
    take: Option<&'e Expr>,
}

fn cuts(expr: &Expr) -> Option<Cuts<'_>> {
    let Node::Slice { axis, end, .. } = expr.node else { return None };
    let mut drops: Vec<&Expr> = expr.args[1..].iter().collect();
    let take = if end == End::Given { drops.pop() } else { None };
    Some(Cuts { axis, drops, take })
}

impl Writer<'_> {
    /// The slices along different axes go together, if the target can drop along all its axes at once.
    pub(super) fn sliced(&mut self, expr: &Expr) -> Result<Code> {
        let (mut array, mut all) = (expr, Vec::<Cuts>::new());
        while let Some(next) = cuts(array)
            && all.iter().all(|earlier| self.has("drop_each") && earlier.axis != next.axis)
        {
            all.push(next);
            array = &array.args[0];
        }
        let (mut code, ty) = (self.expr(array)?, expr.ty);
        if let [only] = &all[..] {
            return self.cut_along(code, ty, only);
        }
        for round in 0..2 {
            let drops = all.iter().filter_map(|cuts| Some((cuts.axis, *cuts.drops.get(round)?)));
            let drops: Vec<(usize, &Expr)> = drops.collect();
            code = self.cut_each("drop", code, ty, &drops, drops.len() > 1)?;
        }
        let takes: Vec<_> = all.iter().filter_map(|cuts| Some((cuts.axis, cuts.take?))).collect();
        self.cut_each("take", code, ty, &takes, takes.len() == ty.rank() && self.has("take_each"))
    }

    /// Where the axis must be moved for the target to cut it, that is done once.
    fn cut_along(&mut self, array: Code, ty: Type, cuts: &Cuts) -> Result<Code> {
        let names = [if cuts.drops.is_empty() { "take" } else { "drop" }.to_owned()];
        let along = Along { names: &names, axis: cuts.axis, from: ty, to: ty, arrays: 1, fields: &[] };
        let at = self.place_of(&along).0;
        let mut code = self.transposed(array, ty, &moving(ty.rank(), cuts.axis, at))?;
        let drops = cuts.drops.iter().map(|&amount| ("drop", amount));
        for (name, amount) in drops.chain(cuts.take.map(|amount| ("take", amount))) {
            code = self.cut_each(name, code, ty, &[(at, amount)], false)?;
        }
        self.transposed(code, ty, &moving(ty.rank(), at, cuts.axis))
    }

    /// Drops or takes an amount along each of some axes: `together`, or one after another.
    fn cut_each(
        &mut self,
        name: &str,
        mut array: Code,
        ty: Type,
        amounts: &[(usize, &Expr)],
        together: bool,
    ) -> Result<Code> {
        if together {
            let mut every = vec![Expr::int(0); ty.rank()];
            amounts.iter().for_each(|&(axis, amount)| every[axis] = amount.clone());
            let every = self.exprs(&every)?;
            let every = self.listed("shape", Type::I64, &every)?;
            return self.spell(&format!("{name}_each"), ty, &[array, every], &[]);
        }
        let names = [name.to_owned()];
        for &(axis, amount) in amounts {
            let args = vec![array, self.expr(amount)?];
            array =
                self.along(Along { names: &names, axis, from: ty, to: ty, arrays: 1, fields: &[] }, args)?;
        }
        Ok(array)
    }
}
