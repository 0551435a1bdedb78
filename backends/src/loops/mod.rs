//! The *loops* form: imperative code that writes each array into a buffer.
//!
//! A statement that makes an array has a buffer of its own, which is declared once for the function, or for
//! each thread, and grows when it must. Loops and branches hand arrays on by swapping buffers, so a steady
//! iteration allocates nothing. docs/loops.md lists the components.

mod block;
mod conditions;
mod control;
mod facts;
mod function;
mod host;
mod idioms;
pub mod kernel;
mod names;
mod nest;
mod nesting;
mod origin;
pub mod partition;
mod roles;
mod scatters;
mod serial;
mod spaces;
mod storage;
mod whole;
mod work;

use rosetta_ir::analysis::{Calls, Lifetimes, Shapes};
use rosetta_ir::passes::Traits;
use rosetta_ir::passes::products::Products;
use rosetta_ir::{Atom, FunctionId, Lambda, Map, Program, Result, ScalarOp, Set, Span, Var};
use serde::Deserialize;

use crate::device::Plan;
use crate::render::{Code, Namer, Renderer, SourceComments};
use crate::{Target, vars};
use block::Limit;
use function::Signature;
use nesting::nested_scalars;
use storage::{Array, Region};

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Options {
    /// Whether a name may be used again once the block that declared it has ended.
    block_scoped: bool,
    /// The same for the body of a loop, where an assignment would reach a variable of that name in a block around.
    loop_scoped: bool,
    /// Whether the float constants of `min` and `max` in loops go to the function's `limits`.
    named_limits: bool,
    /// The number that loops and subscripts count from.
    origin: i64,
    column_major: bool,
    /// Whether `matrix_product` also takes integers.
    integer_products: bool,
    /// The work, in additions, that repays starting threads.
    parallel_work: Option<i64>,
}

/// What the passes need to know of a target. A mistake in its options is reported when they are read again.
pub fn traits(target: &Target) -> Traits {
    let options: Options = target.manifest.options().unwrap_or_default();
    let has = |component: &str| {
        let heading = format!("component {component}(");
        target.folders.iter().flat_map(|folder| folder.files.values()).any(|text| text.contains(&heading))
    };
    let products = match (has("matrix_product"), options.integer_products) {
        (false, _) => Products::None,
        (true, false) => Products::Floats,
        (true, true) => Products::Numbers,
    };
    Traits {
        column_major: options.column_major,
        products,
        multiplies_corners: has("corner_product"),
        lacks_fixed_arrays: !has("fixed_array"),
        ..Traits::default()
    }
}

/// What all the functions of a file share.
struct Module<'a> {
    r: &'a Renderer<'a>,
    program: &'a Program,
    options: Options,
    traits: Traits,
    calls: Calls,
    signatures: Map<FunctionId, Signature>,
    /// Names for the values that have none in the source.
    roles: Map<Var, String>,
    /// The kernels, if this is the host of a device.
    plan: Option<&'a Plan>,
}

impl<'a> Module<'a> {
    /// It has no signatures yet.
    fn new(r: &'a Renderer<'a>, program: &'a Program, plan: Option<&'a Plan>) -> Result<Self> {
        let (options, traits, calls) =
            (r.manifest.options::<Options>()?, traits(r.target), Calls::of(program));
        let roles = roles::of(program, &calls, options.column_major);
        Ok(Module { r, program, options, traits, calls, signatures: Map::default(), roles, plan })
    }

    fn name_of(&self, var: Var) -> Option<&str> {
        self.program.names.get(var).or_else(|| self.roles.get(&var).map(String::as_str))
    }
}

/// The state of writing one function.
struct Lowering<'a> {
    r: &'a Renderer<'a>,
    module: &'a Module<'a>,
    namer: Namer,
    comments: &'a mut SourceComments,
    shapes: Shapes,
    lifetimes: Lifetimes,
    /// Scalars that are written where they are used, and not given a name.
    nested: Set<Var>,
    /// Those of them that a space's body ends with, which a name would make no shorter.
    last_words: Set<Var>,
    idioms: idioms::Idioms,
    scalars: Map<Var, Code>,
    /// The operations of the scalars whose code is that operation, and not a name.
    spelled_out: Map<Var, (ScalarOp, Vec<Atom>)>,
    arrays: Map<Var, Array>,
    /// How many times each variable is used.
    uses: Map<Var, usize>,
    /// For an array that the present loop makes, its element at this point.
    flowing: Map<Var, Code>,
    /// Where a statement should put an array, since it would have to be copied there.
    destinations: Map<Var, Array>,
    /// The same for a scalar that a branch gives.
    outcomes: Map<Var, Code>,
    /// For a loop's next state, the present one, which it may be able to overwrite.
    predecessors: Map<Var, Var>,
    /// For a loop's state, the array that it starts as.
    first_values: Map<Var, Var>,
    /// For a scalar that is the least of a constant and something else, that constant.
    ceilings: Map<Var, i64>,
    /// Variables that hold the constants which loops take the least or the greatest with, by their text.
    limits: Vec<Limit>,
    /// Variables that hold an extent which nothing has read yet.
    unread: Set<String>,
    /// Variables that may be assigned after they are declared.
    variables: Set<String>,
    /// Variables that hold a value less its offset, and so may have wrapped round where the value has not.
    displaced: Set<String>,
    /// Arrays whose buffers may be swapped once they are filled.
    handed_on: Set<Var>,
    facts: facts::Facts,
    /// The lines of the block being written, and the names that it declares.
    lines: Vec<String>,
    declared: Vec<String>,
    /// The names that blocks have declared and given up again.
    retired: Set<String>,
    scope: names::LoopScope,
    /// The places of the statements since the last line.
    spans: Vec<Span>,
    /// The place of the innermost statement that is being written.
    origin: Span,
    region: Region,
    loop_depth: usize,
    /// Whether the threads are already shared out.
    in_parallel: bool,
    /// Whether the loop being written is marked for SIMD.
    in_simd: bool,
    kernel: Option<kernel::State>,
}

impl<'a> Lowering<'a> {
    fn new(
        module: &'a Module<'a>,
        body: &Lambda,
        mut namer: Namer,
        comments: &'a mut SourceComments,
    ) -> Self {
        let mut lifetimes = Lifetimes::default();
        lifetimes.add(body, false);
        let idioms = idioms::Idioms::of(body, module.r);
        let (nested, last_words) = nested_scalars(body, &module.program.names, &idioms);
        Lowering {
            r: module.r,
            module,
            region: Region { escape: namer.fresh("done"), ..Region::default() },
            namer,
            comments,
            shapes: Shapes::of(body),
            lifetimes,
            nested,
            last_words,
            idioms,
            scope: names::LoopScope::default(),
            scalars: Map::default(),
            spelled_out: Map::default(),
            first_values: Map::default(),
            retired: Set::default(),
            arrays: Map::default(),
            uses: body.use_counts(),
            flowing: Map::default(),
            destinations: Map::default(),
            outcomes: Map::default(),
            predecessors: Map::default(),
            ceilings: Map::default(),
            limits: Vec::new(),
            unread: Set::default(),
            variables: Set::default(),
            displaced: Set::default(),
            handed_on: function::handed_on(body),
            facts: facts::Facts::of(body),
            lines: Vec::new(),
            declared: Vec::new(),
            spans: Vec::new(),
            origin: Span::default(),
            loop_depth: 0,
            in_parallel: false,
            in_simd: false,
            kernel: None,
        }
    }
}

pub fn write(r: &Renderer, program: &Program, plan: Option<&Plan>) -> Result<String> {
    let (module, mut namer) = (Module::new(r, program, plan)?, r.namer());
    let module = Module { signatures: function::signatures(r, program, &module.calls, &mut namer), ..module };
    let mut comments = SourceComments::default();
    let functions =
        module.calls.order.iter().map(|&id| function::write(&module, id, namer.local(), &mut comments));
    let functions = functions.collect::<Result<Vec<_>>>()?;
    let of = |id: FunctionId| functions.iter().find(|function| function.id == id);
    let exports: Vec<_> = program.exports.iter().filter_map(|entry| of(entry.function)).collect();
    let main = program.main.as_ref().and_then(|entry| of(entry.function));
    let launched = plan.filter(|plan| !plan.kernels.is_empty());
    let kernels = launched.map_or(Ok(String::new()), |plan| host::declarations(r, plan))?;
    r.render("module", vars![functions, exports, main, kernels, prints = r.prints()])
}
