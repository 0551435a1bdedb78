//! The loops form with a device: what runs where, and how the host launches it.
//!
//! [`placement`] picks the statements for the device, and a [`Strategy`] rewrites each as scheduled maps,
//! reductions and scatters. What is left is the host's program. Each of its statements with the level `global`
//! or `group` is a [`Kernel`], and a [`Plan`] says how to launch it.

mod copies;
pub(crate) mod doubles;
pub(crate) mod joins;
pub(crate) mod lanes;
mod legality;
pub(crate) mod overwrites;
mod placement;
mod strategy;

use rosetta_ir::{Failure, Lambda, Level, Map, Op, Program, Result, Span, Stmt, Var};
use serde::{Deserialize, Serialize};

use placement::Placement;

/// The most work-groups in a launch, and so the most partial results of a reduction.
pub const MAX_GROUPS: usize = 4096;
/// The most work-items in a group.
pub(crate) const MAX_GROUP_SIZE: usize = 256;

/// `[device]` in a manifest.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Device {
    /// The folder that spells the kernels.
    pub kernels: String,
    /// Without one, whoever runs the program chooses, and otherwise it is for a GPU.
    pub strategy: Option<Strategy>,
}

/// The kind of device that statements without a schedule are scheduled for.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Strategy {
    /// Neighbouring work-items take neighbouring points, and share local memory.
    #[default]
    Gpu,
    /// Each work-item takes a long run of points, in vectors.
    Cpu,
}

/// The kernels of a program. It knows statements by their address, so it holds for that program and its clones.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub kernels: Vec<Kernel>,
    /// The text of all the kernels.
    pub source: String,
    pub uses_doubles: bool,
    /// The checks in kernels. One that fails writes its position here, counted from 1, to the first `int` of the
    /// status buffer, and its values to the `long`s after that. A -1 there asks for as much room as the value.
    pub checks: Vec<(Failure, Span)>,
    /// A line for each operation: where it runs, and what is copied for it.
    pub report: Vec<String>,
    pub(crate) steps: Map<usize, Step>,
}

/// What the host does in place of a statement.
#[derive(Clone, Debug)]
pub enum Step {
    /// Launches one of [`Plan::kernels`], whose outputs have the shapes of the results of `shaped_by`.
    Launch { kernel: usize, shaped_by: Stmt },
    /// Nothing: the kernel that made these arrays wrote them as this statement would.
    Joined { kernel: usize, arrays: Vec<Var> },
}

#[derive(Clone, Debug, Serialize)]
pub struct Kernel {
    pub name: String,
    /// After them come the status buffer if it `can_fail`, and then the scratch buffer and the size of one of its
    /// slices, if it has any.
    #[serde(skip)]
    pub arguments: Vec<Argument>,
    /// For each output, the array whose elements it starts with, if any. The host gives the kernel that array
    /// itself if nothing else needs it, and otherwise a copy.
    #[serde(skip)]
    pub overwrites: Vec<Option<Var>>,
    /// Any smaller power of two serves as well, as does any number of groups.
    pub group_size: usize,
    /// How many points of its space are worth a group, and how many groups a compute unit.
    pub group_points: usize,
    pub unit_groups: usize,
    pub can_fail: bool,
    /// How many slices of the scratch buffer each work-item needs, and each group.
    pub item_slices: usize,
    pub group_slices: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Argument {
    Scalar(Var),
    Array(Var),
    Extent(Var, usize),
    /// The array for a result. A reduction's has an element for each group.
    Output(usize),
}

impl Plan {
    pub fn step(&self, stmt: &Stmt) -> Option<&Step> {
        self.steps.get(&address(stmt))
    }

    /// Whether a kernel would change this array, if it were given it for good.
    pub fn overwrites(&self, array: Var) -> bool {
        self.kernels.iter().any(|kernel| kernel.overwrites.contains(&Some(array)))
    }

    /// Whether a result of this statement is in the buffer of an earlier array.
    pub(crate) fn works_in_place(&self, stmt: &Stmt) -> bool {
        match self.step(stmt) {
            Some(Step::Launch { kernel, .. } | Step::Joined { kernel, .. }) => {
                self.kernels[*kernel].overwrites.iter().any(Option::is_some)
            }
            None => false,
        }
    }

    /// The number of `long`s in the status buffer.
    pub fn status_length(&self) -> usize {
        1 + self.checks.iter().map(|(failure, _)| failure.values.len()).fold(1, usize::max)
    }
}

pub(crate) fn address(stmt: &Stmt) -> usize {
    std::ptr::from_ref(stmt).addr()
}

fn level(op: &Op) -> Level {
    op.space().map_or(Level::Auto, |space| space.schedule.level)
}

/// Whether a statement of the host's program is a kernel.
pub(crate) fn is_kernel(op: &Op) -> bool {
    matches!(level(op), Level::Global | Level::Group)
}

/// Whether the work-items of a group share out a space inside this statement.
pub(crate) fn holds_local(op: &Op) -> bool {
    op.lambdas().any(|block| block.any(&mut |op| level(op) == Level::Local))
}

pub(crate) fn makes_arrays(block: &Lambda) -> bool {
    let mut found = false;
    block.each_definition(&mut |var| found |= !var.ty.is_scalar());
    found
}

/// Schedules an optimised program, and gives [`Plan::report`] with it.
pub(crate) fn schedule(
    program: Program,
    strategy: Strategy,
    lacks_doubles: bool,
) -> Result<(Program, Vec<String>)> {
    let placement = Placement::of(&program, lacks_doubles)?;
    let report = copies::report(&program, &placement);
    let program = strategy::apply(program, &placement, strategy);
    if cfg!(debug_assertions) {
        rosetta_ir::verify(&program)?;
    }
    legality::check(&program).map(|()| (program, report))
}
