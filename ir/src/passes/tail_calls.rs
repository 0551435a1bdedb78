//! Turns a function's calls of itself in tail position into a loop.
//!
//! Front ends run this themselves, since it decides whether a program needs a stack at all.

use std::sync::Arc;

use crate::analysis::{Calls, LOOP_COST, cost};
use crate::build::{Plain, Substitution, Varying};
use crate::{Atom, Builder, Checks, FunctionId, Lambda, Op, Program, ScalarOp, Stmt, Type, atoms};

pub fn to_loops(program: Program) -> Program {
    let mut b = Builder::new(program, Checks::All);
    super::tail_groups::merge(&mut b);
    let calls = Calls::of(&b.program);
    for &id in &calls.order {
        let function = b.program.function(id).clone();
        let body = &function.body;
        let mut tail_args = Vec::new();
        each_ending(id, body, &mut |args| tail_args.extend(args));
        if tail_args.is_empty() {
            continue;
        }
        b.span = function.span;
        b.begin_function();
        let mut new = Substitution::default();
        let params: Vec<Atom> = body.params.iter().map(|param| b.param(param.ty)).collect();
        b.bind(&mut new, &body.params, &params);
        let changes = |&at: &usize| tail_args.iter().any(|args| args[at] != body.params[at].into());
        let changing = (0..params.len()).filter(changes).collect();
        let mut looper = Looper { id, body, changing, new };
        let results = match leading_test(id, body, &calls) {
            Some(test) => looper.tested_first(&mut b, &test),
            None => looper.flagged(&mut b, &function.returns),
        };
        b.end_function(id, results);
    }
    b.program
}

/// The statement whose results are the block's, if it comes last, and those before it.
pub(super) fn split_tail(block: &Lambda) -> Option<(&Op, &[Stmt])> {
    let (last, before) = block.stmts.split_last()?;
    (atoms(&last.outs) == block.results).then_some((&last.op, before))
}

/// Visits each way in which a block can end: with the arguments of a tail call, or with none.
fn each_ending<'a>(id: FunctionId, block: &'a Lambda, visit: &mut impl FnMut(Option<&'a [Atom]>)) {
    match split_tail(block) {
        Some((Op::Call(callee, args), _)) if *callee == id => visit(Some(args)),
        Some((op @ Op::If { .. }, _)) => op.lambdas().for_each(|branch| each_ending(id, branch, visit)),
        _ => visit(None),
    }
}

/// Whether a block ends in a tail call, if all its endings agree.
fn recurs(id: FunctionId, block: &Lambda) -> Option<bool> {
    let mut seen = [false; 2];
    each_ending(id, block, &mut |args| seen[usize::from(args.is_some())] = true);
    (seen[0] != seen[1]).then_some(seen[1])
}

/// A body that does little before one test decides whether it goes on.
struct Test<'a> {
    before: &'a [Stmt],
    cond: Atom,
    goes_on_if: bool,
    step: &'a Lambda,
    exit: &'a Lambda,
}

fn leading_test<'a>(id: FunctionId, body: &'a Lambda, calls: &Calls) -> Option<Test<'a>> {
    let (Op::If { cond, then, otherwise }, before) = split_tail(body)? else { return None };
    let goes_on_if = recurs(id, then)?;
    let (step, exit) = if goes_on_if { (then, otherwise) } else { (otherwise, then) };
    let repeatable = cost(&Lambda { stmts: before.to_vec(), ..Lambda::default() }) < LOOP_COST
        && !before.iter().any(|stmt| calls.prints(&stmt.op));
    (repeatable && recurs(id, otherwise)? != goes_on_if).then_some(Test {
        before,
        cond: *cond,
        goes_on_if,
        step,
        exit,
    })
}

/// Builds a loop again until the shapes of its state are known.
fn settled(mut attempt: impl FnMut(&mut Varying) -> Option<Vec<Atom>>) -> Vec<Atom> {
    let mut varying = Varying::default();
    loop {
        if let Some(last) = attempt(&mut varying) {
            return last;
        }
    }
}

struct Looper<'a> {
    id: FunctionId,
    body: &'a Lambda,
    /// The positions of the parameters that some call changes, which are the loop's state.
    changing: Vec<usize>,
    new: Substitution,
}

/// How one step ends.
enum Ending {
    Again(Vec<Atom>),
    Done(Vec<Atom>),
}

impl Looper<'_> {
    fn state_of(&self, args: &[Atom]) -> Vec<Atom> {
        self.changing.iter().map(|&at| self.new.get(args[at])).collect()
    }

    fn enter(&mut self, b: &mut Builder, state: &[Atom]) {
        let params: Vec<_> = self.changing.iter().map(|&at| self.body.params[at]).collect();
        b.bind(&mut self.new, &params, state);
    }

    /// Copies a block, with what `end` makes of each ending as its results.
    fn step(&mut self, b: &mut Builder, block: &Lambda, end: &impl Fn(Ending) -> Vec<Atom>) -> Vec<Atom> {
        match split_tail(block).filter(|_| recurs(self.id, block) != Some(false)) {
            Some((Op::Call(_, args), before)) => {
                b.copy_statements(&mut Plain, &mut self.new, before);
                end(Ending::Again(self.state_of(args)))
            }
            Some((Op::If { cond, then, otherwise }, before)) => {
                b.copy_statements(&mut Plain, &mut self.new, before);
                let cond = self.new.get(*cond);
                let [then, otherwise]: [Arc<Lambda>; 2] =
                    [(true, then), (false, otherwise)].map(|(holds, branch)| {
                        b.begin_branch(cond, holds);
                        let results = self.step(b, branch, end);
                        b.end_branch(&results)
                    });
                b.branch(cond, then, otherwise)
            }
            _ => {
                b.copy_statements(&mut Plain, &mut self.new, &block.stmts);
                end(Ending::Done(self.new.all(&block.results)))
            }
        }
    }

    /// Evaluates the test on a state, and tells whether the loop goes on.
    fn test(&mut self, b: &mut Builder, test: &Test, state: &[Atom], passed: Option<bool>) -> Atom {
        self.enter(b, state);
        for stmt in test.before {
            match &stmt.op {
                // The loop's condition has made these checks on this state.
                Op::Check { cond, .. } if passed.is_some() => b.assume(self.new.get(*cond), true),
                _ => b.copy_statements(&mut Plain, &mut self.new, std::slice::from_ref(stmt)),
            }
        }
        let cond = self.new.get(test.cond);
        if let Some(passed) = passed {
            b.assume(cond, passed == test.goes_on_if);
        }
        if test.goes_on_if { cond } else { b.unary(ScalarOp::Not, cond) }
    }

    fn tested_first(&mut self, b: &mut Builder, test: &Test) -> Vec<Atom> {
        let init = self.state_of(&atoms(&self.body.params));
        let last = settled(|varying| {
            let state = b.begin_while(&init, varying);
            let goes_on = self.test(b, test, &state, None);
            let cond = b.end_condition(goes_on);
            let state = b.begin_while(&init, varying);
            self.test(b, test, &state, Some(true));
            let next = self.step(b, test.step, &|(Ending::Again(next) | Ending::Done(next))| next);
            b.end_while(cond, &next, varying)
        });
        self.test(b, test, &last, Some(false));
        b.copy_block(&mut Plain, &mut self.new, test.exit, &[])
    }

    /// The state is whether to go on, the changing parameters, and the results once there are any.
    fn flagged(&mut self, b: &mut Builder, returns: &[Type]) -> Vec<Atom> {
        let blanks: Vec<Atom> = returns.iter().map(|&ty| b.blank(ty)).collect();
        let init = [vec![Atom::TRUE], self.state_of(&atoms(&self.body.params)), blanks].concat();
        let results_start = init.len() - returns.len();
        let last = settled(|varying| {
            let state = b.begin_while(&init, varying);
            b.name(state[0], "going");
            let cond = b.end_condition(state[0]);
            let state = b.begin_while(&init, varying);
            let (params, results) = (&state[1..results_start], &state[results_start..]);
            self.enter(b, params);
            let next = self.step(b, self.body, &|ending| match ending {
                Ending::Again(args) => [&[Atom::TRUE], &args[..], results].concat(),
                Ending::Done(results) => [&[Atom::FALSE], params, &results].concat(),
            });
            b.end_while(cond, &next, varying)
        });
        last[results_start..].to_vec()
    }
}
