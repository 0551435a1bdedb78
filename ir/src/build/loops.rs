//! Sequential loops.
//!
//! A loop's body is first built on the guess that every array in the state keeps its shape. If the body
//! bears that out, it is true by induction; if not, ending the loop gives `None` and the caller builds it again:
//!
//! ```
//! # use rosetta_ir::{Atom, Builder, Checks, Program, Type, build::Varying};
//! # let mut b = Builder::new(Program::default(), Checks::All);
//! # b.begin_function();
//! # let count = b.param(Type::I64);
//! let mut varying = Varying::default();
//! let total = loop {
//!     let (step, state) = b.begin_for(count, &[Atom::int(0)], &varying);
//!     let next = b.add(state[0], step);
//!     if let Some(last) = b.end_for(count, &[next], &mut varying) {
//!         break last[0];
//!     }
//! };
//! # assert_eq!(total.ty(), Type::I64);
//! ```

use std::sync::Arc;

use super::{Builder, Range};
use crate::{Atom, Lambda, Op, Set, Type, Var, atoms};

/// The position in a loop's state, and the axis, of each extent that changes from step to step.
pub type Varying = Set<(usize, usize)>;

impl Builder {
    /// Opens the body of a loop of `count` steps, and gives the step's number and the state.
    pub fn begin_for(&mut self, count: Atom, init: &[Atom], varying: &Varying) -> (Atom, Vec<Atom>) {
        self.open_loop(init);
        let step = self.block_param(Type::I64).into();
        self.promise_range(step, Range::new(0.0, f64::MAX));
        self.learn_at_most(step, count, 1);
        (step, self.state_params(init, varying))
    }

    /// The last state; or `None`, with the body discarded, if `varying` had to grow.
    pub fn end_for(&mut self, count: Atom, next: &[Atom], varying: &mut Varying) -> Option<Vec<Atom>> {
        let (init, body, ranges) = self.close_loop(next, varying)?;
        let count = self.resolve(count);
        Some(self.emit_loop(Op::For { count, init: init.clone(), body }, &init, &ranges, varying))
    }

    /// A loop whose body needs only the builder. `step` is built again if the state's shapes turn out to vary.
    pub fn repeat(
        &mut self,
        count: Atom,
        init: &[Atom],
        mut step: impl FnMut(&mut Builder, Atom, &[Atom]) -> Vec<Atom>,
    ) -> Vec<Atom> {
        let mut varying = Varying::default();
        loop {
            let (number, state) = self.begin_for(count, init, &varying);
            let next = step(self, number, &state);
            if let Some(last) = self.end_for(count, &next, &mut varying) {
                return last;
            }
        }
    }

    /// Opens the condition or the body of a `while` loop, and gives the state.
    pub fn begin_while(&mut self, init: &[Atom], varying: &Varying) -> Vec<Atom> {
        self.open_loop(init);
        self.state_params(init, varying)
    }

    /// Ends the condition, which is built before the body.
    pub fn end_condition(&mut self, holds: Atom) -> Arc<Lambda> {
        self.close(vec![holds])
    }

    /// The last state; or `None`, with the body discarded, if `varying` had to grow. The condition must
    /// then be built again too.
    pub fn end_while(
        &mut self,
        cond: Arc<Lambda>,
        next: &[Atom],
        varying: &mut Varying,
    ) -> Option<Vec<Atom>> {
        let (init, body, ranges) = self.close_loop(next, varying)?;
        Some(self.emit_loop(Op::While { init: init.clone(), cond, body }, &init, &ranges, varying))
    }

    fn open_loop(&mut self, init: &[Atom]) {
        self.open(init.iter().map(|&first| self.resolve(first)).collect());
    }

    fn steady_shape(&self, slot: usize, first: Atom, varying: &Varying) -> Vec<Option<Atom>> {
        let extents = self.shape(first).into_iter().enumerate();
        extents.map(|(axis, extent)| (!varying.contains(&(slot, axis))).then_some(extent)).collect()
    }

    fn state_params(&mut self, init: &[Atom], varying: &Varying) -> Vec<Atom> {
        let params: Vec<Var> = init.iter().map(|first| self.block_param(first.ty())).collect();
        for (slot, (&param, &first)) in params.iter().zip(init).enumerate() {
            self.measure_here(param, &self.steady_shape(slot, first, varying));
        }
        atoms(&params)
    }

    fn close_loop(
        &mut self,
        next: &[Atom],
        varying: &mut Varying,
    ) -> Option<(Vec<Atom>, Arc<Lambda>, Vec<Range>)> {
        let init = self.scope().operands.clone();
        let before = varying.len();
        for (slot, (&first, &later)) in init.iter().zip(next).enumerate() {
            for (axis, (a, b)) in self.shape(first).into_iter().zip(self.shape(later)).enumerate() {
                if !self.proves_equal(a, b) {
                    varying.insert((slot, axis));
                }
            }
        }
        let ranges = next.iter().map(|&later| self.range(later)).collect();
        let body = self.close(next.to_vec());
        (varying.len() == before).then_some((init, body, ranges))
    }

    fn emit_loop(&mut self, op: Op, init: &[Atom], ranges: &[Range], varying: &Varying) -> Vec<Atom> {
        let outs = self.emit(op, &init.iter().map(|first| first.ty()).collect::<Vec<Type>>());
        for (slot, (&out, &first)) in outs.iter().zip(init).enumerate() {
            self.known.set_range(out, self.range(first).union(ranges[slot]));
            self.measure_here(out, &self.steady_shape(slot, first, varying));
        }
        atoms(&outs)
    }
}
