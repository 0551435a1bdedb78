//! Branches between values whose kinds may differ, and errors in code that may never run.

use std::ops::Range;
use std::sync::Arc;

use rosetta_ir::{Atom, Checks, Error, ErrorKind, Lambda, Result};

use super::{Arrays, Host, Kind, Val, int};

const PENDING: &str = "this function calls itself whatever its arguments, and never returns";

/// What a recursive call gives while its kind is unknown. A branch that meets it takes its other side.
pub fn pending() -> Error {
    Error::new(ErrorKind::Limit, PENDING)
}

pub fn is_pending(error: &Error) -> bool {
    error.message == PENDING
}

/// Whether an error matters only if the program gets that far.
pub(super) fn is_deferrable(error: &Error) -> bool {
    use ErrorKind::*;
    matches!(error.kind, Length | Rank | Index | Domain) || is_pending(error)
}

/// Runs `work` in the block that is open, where a check that cannot pass is then an error. After an
/// error, every block deeper than `depth` is discarded.
pub fn attempt<H: Host, T>(h: &mut H, depth: usize, work: impl FnOnce(&mut H) -> Result<T>) -> Result<T> {
    let a = h.arrays();
    let (outer, places, span) = (a.certain_depth, a.places.len(), a.b.span);
    a.certain_depth = a.b.depth();
    let result = work(h);
    let a = h.arrays();
    a.certain_depth = outer;
    a.places.truncate(places);
    let result = result.map_err(|error| error.at(a.b.span));
    if result.is_err() {
        a.b.abandon_to(depth);
    }
    a.b.span = span;
    result
}

impl Arrays {
    /// Raises at run time, unless `avoided` holds, an error that was found at compile time.
    pub fn defer(&mut self, avoided: Atom, error: Error) -> Result<()> {
        if self.b.resolve(avoided) == Atom::FALSE {
            return Err(error);
        }
        self.lacked_facts |= !is_pending(&error);
        let level = if error.kind == ErrorKind::Unsupported { Checks::None } else { Checks::Bounds };
        let span = self.b.span;
        let error = error.at(span);
        self.b.span = error.span;
        self.b.check(level, avoided, error.kind, &error.message.replace("{}", "{ }"), &[]);
        self.b.span = span;
        Ok(())
    }
}

/// One side of a branch, ended.
struct Arm {
    block: Arc<Lambda>,
    kind: Kind,
}

type Side<'a, H> = dyn FnMut(&mut H, bool) -> Result<Val> + 'a;

fn arm<H: Host>(h: &mut H, cond: Atom, holds: bool, side: &mut Side<H>) -> Result<Arm> {
    let depth = h.arrays().b.depth();
    h.arrays().b.begin_branch(cond, holds);
    let value = attempt(h, depth, |h| side(h, holds))?;
    let a = h.arrays();
    Ok(Arm { kind: a.kind(&value), block: a.b.end_branch(&value.parts()) })
}

fn converted(a: &mut Arrays, cond: Atom, holds: bool, arm: Arm, kind: &Kind) -> Result<Arc<Lambda>> {
    if arm.kind.map(&mut |part| part.ty) == kind.map(&mut |part| part.ty) {
        return Ok(arm.block);
    }
    let parts = a.b.reopen_branch(cond, holds, &arm.block);
    let value = a.assemble(&arm.kind, &parts);
    let value = a.coerce(&value, kind)?;
    Ok(a.b.end_branch(&value.parts()))
}

/// The value of `side(true)` if `cond` holds, else of `side(false)`.
pub fn branch<H: Host>(h: &mut H, cond: Atom, side: &mut Side<H>) -> Result<Val> {
    branch_or_refuse(h, cond, false, side)
}

/// A branch. If `lenient`, a side that cannot be expressed is refused only when it is taken, and so is the
/// second side if no kind holds both.
pub(super) fn branch_or_refuse<H: Host>(
    h: &mut H,
    cond: Atom,
    lenient: bool,
    side: &mut Side<H>,
) -> Result<Val> {
    if let Some(holds) = h.arrays().b.resolve(cond).as_const() {
        return side(h, holds.is_true());
    }
    let waits = |error: &Error| is_deferrable(error) || (lenient && error.kind == ErrorKind::Unsupported);
    let then = match arm(h, cond, true, side) {
        Err(error) if waits(&error) => {
            let a = h.arrays();
            let avoided = calc!(a.b, Not cond);
            a.defer(avoided, error)?;
            return side(h, false);
        }
        then => then?,
    };
    let both = arm(h, cond, false, side).and_then(|otherwise| match then.kind.join(&otherwise.kind) {
        Some(kind) => Ok((otherwise, kind)),
        None => {
            Err(Error::unsupported("the result's type or depth depends on a value known only at run time")
                .with_help("make every branch give numbers, or every branch characters, nested alike"))
        }
    });
    let a = h.arrays();
    match both {
        Ok((otherwise, kind)) => {
            let then = converted(a, cond, true, then, &kind)?;
            let otherwise = converted(a, cond, false, otherwise, &kind)?;
            let parts = a.b.branch(cond, then, otherwise);
            a.lacked_facts |= kind.is_any_rank();
            Ok(a.assemble(&kind, &parts))
        }
        Err(error) if waits(&error) => {
            a.defer(cond, error)?;
            let parts = a.b.inline(&then.block, &[]);
            Ok(a.assemble(&then.kind, &parts))
        }
        Err(error) => Err(error),
    }
}

/// The value of the case that `index` names, which must be one of `cases`. There is at least one.
pub fn dispatch<H: Host>(
    h: &mut H,
    index: Atom,
    cases: Range<usize>,
    case: &mut dyn FnMut(&mut H, usize) -> Result<Val>,
) -> Result<Val> {
    if cases.len() <= 1 {
        return case(h, cases.start);
    }
    // The later cases come first, so that they are the ones kept when no kind holds all.
    let middle = cases.start + cases.len() / 2;
    let late = calc!(h.arrays().b, Ge index [int(middle)]);
    branch_or_refuse(h, late, true, &mut |h, late| {
        dispatch(h, index, if late { middle..cases.end } else { cases.start..middle }, case)
    })
}
