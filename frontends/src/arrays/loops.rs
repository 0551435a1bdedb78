//! Sequential loops, whose state may change its type, its shape and even its rank from step to step.

use rosetta_ir::build::Varying;
use rosetta_ir::{Atom, Error, Result};

use super::control::{branch_or_refuse, is_deferrable};
use super::{Arrays, Host, Kind, Ranks, SHORT, Val, attempt, int, known_length};

/// How many steps are taken on their own in the hope that the state's rank and depth then settle.
const MAX_PEELED: usize = 2;

/// Gives the next state from the step's number and the state.
pub(super) type Step<'a, H> = dyn FnMut(&mut H, Atom, &Val) -> Result<Val> + 'a;

/// Gives the next state, and whether it is the last.
type TestedStep<'a, H> = dyn FnMut(&mut H, &Val) -> Result<(Val, Atom)> + 'a;

#[derive(Clone, Copy)]
enum Steps {
    Count(Atom),
    /// The state is a tuple whose first item says whether to go on.
    WhileFirst,
}

enum Outcome {
    Last(Val),
    /// The body's result does not fit the kind that was tried.
    Gives(Kind),
}

/// Takes `count` steps from `first`. A count below 1 takes none.
pub fn repeat<H: Host>(h: &mut H, count: Atom, first: &Val, step: &mut Step<H>) -> Result<Val> {
    run(h, Steps::Count(count), 0, first, step)
}

/// Takes steps until `step` gives, with the next state, a condition that holds. It takes at least one.
pub fn repeat_until<H: Host>(h: &mut H, first: &Val, step: &mut TestedStep<H>) -> Result<Val> {
    let counter = h.arrays().draws.then_some(Val::int(0));
    let state = Val::Tuple([Atom::TRUE.into(), first.clone()].into_iter().chain(counter).collect());
    let last = run(h, Steps::WhileFirst, 0, &state, &mut |h, _, state| {
        let a = h.arrays();
        let value = a.item(state, &[int(1)])?;
        let counter = state.parts().pop().filter(|_| a.draws);
        a.places.extend(counter);
        let (next, done) = step(h, &value)?;
        let a = h.arrays();
        let counter = counter.map(|counter| calc!(a.b, Add counter 1).into());
        Ok(Val::Tuple([calc!(a.b, Not done).into(), next].into_iter().chain(counter).collect()))
    })?;
    h.arrays().item(&last, &[int(1)])
}

/// The rest of a loop, after `taken` steps.
fn run<H: Host>(h: &mut H, steps: Steps, taken: usize, first: &Val, step: &mut Step<H>) -> Result<Val> {
    let a = h.arrays();
    let (goes_on, left) = match steps {
        Steps::Count(count) => {
            let left = calc!(a.b, Sub count [int(taken)]);
            (calc!(a.b, Gt left 0), known_length(left, SHORT))
        }
        Steps::WhileFirst => (first.first_part(), None),
    };
    if a.b.resolve(goes_on) == Atom::FALSE {
        return Ok(first.clone());
    }
    let (mut start, mut imitated) = (first.clone(), false);
    let mut kind = a.kind(first);
    while left != Some(1) {
        let next = match try_kind(h, steps, taken, &start, &kind, step) {
            Ok(Outcome::Last(last)) => return Ok(last),
            Ok(Outcome::Gives(next)) => next,
            Err(error) if is_deferrable(&error) => {
                let a = h.arrays();
                let avoided = calc!(a.b, Not goes_on);
                return a.defer(avoided, error).map(|()| first.clone());
            }
            Err(error) => return Err(error),
        };
        let a = h.arrays();
        if !std::mem::replace(&mut imitated, true) {
            start = a.imitating(first, &next)?;
            if start != *first {
                kind = a.kind(&start);
                continue;
            }
        }
        let joined = kind.join(&next);
        let loses_rank = joined.as_ref().is_none_or(|joined| unknown_ranks(joined) > unknown_ranks(&kind));
        if loses_rank && (taken < MAX_PEELED || left.is_some()) {
            break;
        }
        let joined =
            joined.ok_or_else(|| Error::unsupported("each step changes the type or depth of the result"))?;
        a.lacked_facts |= loses_rank;
        kind = with_any_ranks(&joined, &kind);
    }
    branch_or_refuse(h, goes_on, true, &mut |h, goes_on| {
        if !goes_on {
            return Ok(first.clone());
        }
        let next = in_step(h, int(taken), first, step)?;
        run(h, steps, taken + 1, &next, step)
    })
}

fn in_step<H: Host>(h: &mut H, number: Atom, state: &Val, step: &mut Step<H>) -> Result<Val> {
    let places = h.arrays().places.len();
    h.arrays().places.push(number);
    let next = step(h, number, state);
    h.arrays().places.truncate(places);
    next
}

fn unknown_ranks(kind: &Kind) -> usize {
    match kind {
        Kind::Tuple(items) => items.iter().map(unknown_ranks).sum(),
        _ => kind.is_any_rank().into(),
    }
}

/// A range of ranks that grows once will go on growing.
fn with_any_ranks(joined: &Kind, before: &Kind) -> Kind {
    match (joined, before) {
        (Kind::Tuple(new), Kind::Tuple(old)) => {
            Kind::Tuple(new.iter().zip(old).map(|(new, old)| with_any_ranks(new, old)).collect())
        }
        (Kind::AnyRank(new, shape, ravel), Kind::AnyRank(old, ..)) if new != old => {
            Kind::AnyRank(Ranks::ANY, *shape, ravel.clone())
        }
        _ => joined.clone(),
    }
}

/// Builds the loop with a state of this kind, or leaves nothing behind.
fn try_kind<H: Host>(
    h: &mut H,
    steps: Steps,
    taken: usize,
    first: &Val,
    kind: &Kind,
    step: &mut Step<H>,
) -> Result<Outcome> {
    let depth = h.arrays().b.depth();
    let mut varying = Varying::default();
    loop {
        let a = h.arrays();
        a.b.begin_space(&[]);
        let init = attempt(a, depth, |a| a.coerce(first, kind))?.parts();
        let (number, state, end) = begin(a, steps, taken, &init, &varying);
        let next = attempt(h, depth, |h| {
            let state = h.arrays().assemble(kind, &state);
            let next = in_step(h, number, &state, step)?;
            let a = h.arrays();
            let gives = a.kind(&next);
            let fits = kind.join(&gives).as_ref() == Some(kind);
            Ok(if fits { Outcome::Last(a.coerce(&next, kind)?) } else { Outcome::Gives(gives) })
        })?;
        let a = h.arrays();
        let Outcome::Last(next) = next else {
            a.b.abandon_to(depth);
            return Ok(next);
        };
        let last = match end {
            Ending::For(count) => a.b.end_for(count, &next.parts(), &mut varying),
            Ending::While(cond) => a.b.end_while(cond, &next.parts(), &mut varying),
        };
        if let Some(last) = last {
            a.b.end_map(&[]);
            return Ok(Outcome::Last(a.assemble(kind, &last)));
        }
        a.b.abandon_to(depth);
    }
}

enum Ending {
    For(Atom),
    While(std::sync::Arc<rosetta_ir::Lambda>),
}

fn begin(
    a: &mut Arrays,
    steps: Steps,
    taken: usize,
    init: &[Atom],
    varying: &Varying,
) -> (Atom, Vec<Atom>, Ending) {
    match steps {
        Steps::Count(count) => {
            let left = calc!(a.b, Sub count [int(taken)]);
            let (number, state) = a.b.begin_for(left, init, varying);
            (calc!(a.b, Add number [int(taken)]), state, Ending::For(left))
        }
        Steps::WhileFirst => {
            let goes_on = a.b.begin_while(init, varying)[0];
            let cond = a.b.end_condition(goes_on);
            (int(taken), a.b.begin_while(init, varying), Ending::While(cond))
        }
    }
}

impl Arrays {
    /// The first state in the form that the steps give, where that loses nothing: a short vector as a tuple.
    fn imitating(&mut self, first: &Val, next: &Kind) -> Result<Val> {
        match next {
            Kind::Tuple(kinds) if !first.is_any_rank() && self.shape(first) == [int(kinds.len())] => {
                let items = self.items(first, kinds.len())?;
                let items = items.iter().zip(kinds).map(|(item, kind)| self.imitating(item, kind));
                items.collect::<Result<_>>().map(Val::Tuple)
            }
            _ => Ok(first.clone()),
        }
    }
}
