//! Scans and filters, which take their points in order. Those over one axis share a loop, with the cheap maps
//! and reductions that read them, and an array that only that loop reads is never stored.

use rosetta_ir::analysis::{cost, is_total};
use rosetta_ir::{Atom, Elem, Level, Map, Op, Result, ScalarOp, Set, Stmt, Var};

use super::Lowering;
use super::roles::total_name;
use super::storage::Array;
use crate::render::Code;
use crate::vars;

/// A costlier map or reduction gains more from vectors and threads than it loses by reading memory again.
const MAX_JOINED_COST: usize = 12;
/// How many statements after a loop's last member are considered for it.
const MAX_GAP: usize = 16;

/// Statements that are written together.
#[derive(Default)]
struct Group<'s> {
    before: Vec<&'s Stmt>,
    members: Vec<&'s Stmt>,
    after: Vec<&'s Stmt>,
}

/// Where a member of a loop puts its results.
enum Outlet {
    Running { total: Code, op: ScalarOp, array: Option<Array> },
    Kept { arrays: Vec<Array>, count: Code },
    Totals(Vec<(Code, ScalarOp)>),
    Elements(Vec<Option<Array>>),
}

fn is_serial(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Scan { .. } | Op::Filter { .. })
}

impl Lowering<'_> {
    /// Writes the first statement, and those after it that can share its loop; tells how many that was.
    pub(super) fn leading_statements(&mut self, stmts: &[&Stmt]) -> Result<usize> {
        let may_share = is_serial(stmts[0]) && self.module.plan.is_none() && self.kernel.is_none();
        let group = if may_share { self.group(stmts) } else { Group::default() };
        if group.members.len() < 2 {
            return self.statement(stmts[0]).map(|()| 1);
        }
        group.before.iter().try_for_each(|stmt| self.statement(stmt))?;
        self.at_statement(stmts[0], |this| this.serial_loop(&group.members))?;
        self.statements(group.after.iter().copied())?;
        Ok(group.before.len() + group.members.len() + group.after.len())
    }

    fn group<'s>(&self, stmts: &[&'s Stmt]) -> Group<'s> {
        let (calls, extents) = (&self.module.calls, stmts[0].op.space().map(|space| &space.extents));
        let (mut group, mut passed) = (Group::default(), Group::default());
        // What the loop has at each point, and what is known only after it.
        let (mut flowing, mut later) = (Set::<Var>::default(), Set::<Var>::default());
        for &stmt in stmts {
            let used = stmt.op.free_vars();
            let fits = stmt.op.space().filter(|space| Some(&space.extents) == extents).is_some_and(|space| {
                let (body, mut read) =
                    (&space.body, used.iter().filter(|var| flowing.contains(var)).peekable());
                let is_joinable = matches!(stmt.op, Op::Map { .. } | Op::Reduce { .. })
                    && read.peek().is_some()
                    && cost(body) <= MAX_JOINED_COST
                    && body.results.iter().all(|result| result.rank() == 0);
                let overtakes = calls.may_fail(&stmt.op)
                    && group.after.iter().chain(&passed.after).any(|stmt| calls.prints(&stmt.op));
                (is_serial(stmt) || is_joinable)
                    && space.schedule.level == Level::Auto
                    && !(calls.prints(&stmt.op) || overtakes || used.iter().any(|var| later.contains(var)))
                    && read.all(|array| body.use_counts()[array] == body.pointwise_reads(*array))
            });
            let is_independent = !used.iter().any(|var| flowing.contains(var) || later.contains(var));
            if fits {
                group.before.append(&mut passed.before);
                group.after.append(&mut passed.after);
                group.members.push(stmt);
                let flows = matches!(stmt.op, Op::Scan { .. } | Op::Map { .. });
                if flows { &mut flowing } else { &mut later }.extend(&stmt.outs);
            } else if group.members.is_empty() || passed.before.len() + passed.after.len() >= MAX_GAP {
                break;
            } else if is_independent && is_total(&stmt.op) {
                passed.before.push(stmt);
            } else if is_total(&stmt.op)
                || matches!(stmt.op, Op::Scalar(..) | Op::Index(..) | Op::Print { .. })
            {
                passed.after.push(stmt);
                later.extend(&stmt.outs);
            } else {
                break;
            }
        }
        group
    }

    pub(super) fn serial_loop(&mut self, members: &[&Stmt]) -> Result<()> {
        let bodies: Vec<_> = members.iter().filter_map(|member| Some(&member.op.space()?.body)).collect();
        let reads = |array: Var| bodies.iter().map(|body| body.pointwise_reads(array)).sum::<usize>();
        let unstored: Set<Var> = members
            .iter()
            .flat_map(|member| &member.outs)
            .copied()
            .filter(|&out| members.len() > 1 && self.uses.get(&out) == Some(&reads(out)))
            .collect();
        let outlets: Vec<Outlet> =
            members.iter().map(|member| self.outlet(member, &unstored)).collect::<Result<_>>()?;
        let mut sink = |this: &mut Lowering, point: &[Code], first_results: &[Atom]| {
            let outer: Map<Var, Code> = this.flowing.clone();
            this.pour(members[0], &outlets[0], point, first_results)?;
            for ((member, body), outlet) in members.iter().zip(&bodies).zip(&outlets).skip(1) {
                this.scalars.insert(body.params[0], point[0].clone());
                this.at_statement(member, |this| {
                    this.statements(&body.stmts)?;
                    this.pour(member, outlet, point, &body.results)
                })?;
            }
            this.flowing = outer;
            Ok(())
        };
        self.spans.push(members[0].span);
        self.nest(members[0], None, &mut sink)?;
        for outlet in outlets.iter().filter(|_| self.r.has("shrink")) {
            if let Outlet::Kept { arrays, count } = outlet {
                arrays.iter().try_for_each(|array| self.emit("shrink", vars![name = array.name, count]))?;
            }
        }
        Ok(())
    }

    fn outlet(&mut self, stmt: &Stmt, unstored: &Set<Var>) -> Result<Outlet> {
        let mut room =
            |out: Var, name: &str| (!unstored.contains(&out)).then(|| self.allocate(out, name)).transpose();
        Ok(match &stmt.op {
            &Op::Scan { op, .. } => {
                let (out, array) = (stmt.outs[0], room(stmt.outs[0], "running")?);
                let own = self.module.program.names.get(out).filter(|_| array.is_none());
                let total = self.accumulator(own.unwrap_or(total_name(op)), op, out.ty.elem)?;
                Outlet::Running { total: Code::closed(total.name), op, array }
            }
            Op::Filter { space } => {
                let (limit, mut arrays) = (self.scalar(space.extents[0])?, Vec::new());
                for &out in &stmt.outs {
                    let array = self.new_buffer(out, "kept")?;
                    self.reserve(&array, std::slice::from_ref(&limit))?;
                    arrays.push(array);
                }
                let count = self.extent(&arrays[0], 0);
                self.variables.insert(count.text.clone());
                Outlet::Kept { arrays, count }
            }
            Op::Reduce { ops, .. } => {
                let totals = stmt
                    .outs
                    .iter()
                    .zip(ops)
                    .map(|(&out, &op)| Ok((Code::closed(self.total(out, op)?.name), op)));
                Outlet::Totals(totals.collect::<Result<_>>()?)
            }
            _ => Outlet::Elements(stmt.outs.iter().map(|&out| room(out, "result")).collect::<Result<_>>()?),
        })
    }

    fn pour(&mut self, stmt: &Stmt, outlet: &Outlet, point: &[Code], results: &[Atom]) -> Result<()> {
        match outlet {
            Outlet::Running { total, op, array } => {
                self.combine_into(total, *op, results[0])?;
                self.flow(stmt.outs[0], total.clone(), array.as_ref(), point)
            }
            // Storing every item, and counting only those kept, needs no branch.
            Outlet::Kept { arrays, count } => {
                for (array, &item) in arrays.iter().zip(&results[1..]) {
                    let target = self.element(array, std::slice::from_ref(count))?;
                    self.assign(&target, &self.scalar(item)?)?;
                }
                let kept =
                    self.r.scalar(ScalarOp::Cast(Elem::I64), Elem::Bool, &[self.scalar(results[0])?])?;
                self.accumulate(count, ScalarOp::Add, Elem::I64, kept)
            }
            Outlet::Totals(totals) => totals
                .iter()
                .zip(results)
                .try_for_each(|((total, op), &item)| self.combine_into(total, *op, item)),
            Outlet::Elements(arrays) => {
                stmt.outs.iter().zip(arrays).zip(results).try_for_each(|((&out, array), &item)| {
                    let value =
                        self.named(&self.wanted_name(out, "item"), item.elem(), self.scalar(item)?)?;
                    self.flow(out, value, array.as_ref(), point)
                })
            }
        }
    }

    /// Hands an element to the rest of the loop, and stores it if its array is needed later.
    fn flow(&mut self, out: Var, value: Code, array: Option<&Array>, point: &[Code]) -> Result<()> {
        if let Some(array) = array {
            let target = self.element(array, point)?;
            self.assign(&target, &value)?;
        }
        self.flowing.insert(out, value);
        Ok(())
    }
}
