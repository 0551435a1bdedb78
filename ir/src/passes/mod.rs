//! Passes from IR to IR, and the order in which they run.

mod bits;
mod counted_loops;
mod counters;
mod dead_code;
mod early_checks;
mod filters;
pub mod fuse;
mod histograms;
mod hoist;
mod inline;
mod interchange;
mod narrow;
mod outline;
mod padding;
pub mod products;
pub mod rebuild;
mod reductions;
mod relax;
mod results;
mod reverse_axes;
mod share;
mod siblings;
mod simplify;
mod sorts;
mod split;
pub mod tail_calls;
mod tail_groups;
mod tile;

pub use dead_code::remove as remove_dead_code;
use products::Products;
pub use rebuild::{edit, rebuild};

use crate::{Checks, Error, Program, Result, verify};

/// What a program is being prepared for. Each goal takes only the passes that help it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The plain interpreter: nothing changes.
    Reference,
    /// A language of maps and reductions.
    Combinators,
    /// A language of whole-array operations, where no element is ever computed twice.
    Arrays,
    /// Imperative code.
    Loops,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub goal: Goal,
    /// The level that the front end built the program with.
    pub checks: Checks,
    /// Whether float sums and products must keep their order and their rounding.
    pub strict_float: bool,
    /// Whether `main` returns the values that it would print, if it prints only at its top level.
    pub prints_as_results: bool,
    pub traits: Traits,
}

/// How one target differs from C.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// Whether the first subscript varies fastest. The passes then reverse the axes of every array.
    pub column_major: bool,
    pub products: Products,
    /// Whether a product's operands may be the leading rows and columns of larger matrices.
    pub multiplies_corners: bool,
    /// Whether even a small array lives on the heap, and never in registers.
    pub lacks_fixed_arrays: bool,
    /// Whether narrower integers would gain it nothing.
    pub keeps_wide_integers: bool,
    /// Whether each point gets a thread of its own, as on a GPU, so that blocks and lanes gain nothing.
    pub thread_per_point: bool,
    /// Whether it finds the first index of a sort without sorting.
    pub finds_extremes: bool,
    /// Whether an operation may stop the program, so that its form must see whether the result is wanted.
    pub has_partial_operations: bool,
    /// Whether it may have no `f64`, so that integer arithmetic must not go through one.
    pub lacks_doubles: bool,
}

pub struct Pass {
    pub name: &'static str,
    pub description: &'static str,
    wanted: fn(&Options) -> bool,
    run: fn(Program, &Options) -> Program,
}

const fn pass(name: &'static str, description: &'static str, run: fn(Program, &Options) -> Program) -> Pass {
    Pass { name, description, wanted: |options| options.goal != Goal::Reference, run }
}

const fn for_loops(pass: Pass) -> Pass {
    Pass { wanted: |options| options.goal == Goal::Loops && !options.traits.thread_per_point, ..pass }
}

const SIMPLIFY: Pass =
    pass("simplify", "joins nested maps, writes out short reductions, drops copies", simplify::run);
const FUSE: Pass = pass("fuse", "computes elements where they are used", fuse::run);
const HOIST: Pass = pass("hoist", "moves invariant work out of loops", hoist::run);
const EARLY_CHECKS: Pass = pass("early-checks", "makes checks once, before their loops", early_checks::run);
const SIBLINGS: Pass = pass("siblings", "joins maps or reductions that read the same array", siblings::run);

/// Fusion comes several times: each round exposes index arithmetic and invariants that let the next go further.
pub const PIPELINE: &[Pass] = &[
    Pass {
        wanted: |options| options.prints_as_results,
        ..pass("results", "makes top-level output the program's results", results::run)
    },
    pass("inline", "replaces calls with their bodies", inline::run),
    SIMPLIFY,
    pass("counted-loops", "makes a for loop of a while loop that counts", counted_loops::run),
    pass("reductions", "makes a reduction of a loop that only accumulates", reductions::run),
    pass("share", "computes repeated statements once", share::run),
    pass("views", "looks through maps that only rearrange elements", fuse::views),
    SIMPLIFY,
    FUSE,
    SIMPLIFY,
    EARLY_CHECKS,
    HOIST,
    FUSE,
    pass("sorts", "finds a least element without sorting, and tabulates searches", sorts::run),
    for_loops(pass("filters", "reduces over a filter's source, and skips what it drops", filters::run)),
    for_loops(pass("histograms", "makes a scatter of a sum under a one-hot mask", histograms::run)),
    Pass {
        wanted: |options| options.goal == Goal::Arrays,
        ..pass("padding", "pads an array once, for selections that reach past its ends", padding::run)
    },
    SIBLINGS,
    FUSE,
    Pass { run: simplify::with_rows, ..SIMPLIFY },
    HOIST,
    SIBLINGS,
    FUSE,
    pass("interchange", "moves a pointwise iteration inside its map", interchange::run),
    FUSE,
    SIMPLIFY,
    EARLY_CHECKS,
    HOIST,
    for_loops(pass("bits", "keeps an iterated boolean stencil at a bit a cell", bits::run)),
    for_loops(HOIST),
    for_loops(pass("streams", "runs scans and what reads them a block at a time", tile::streams)),
    Pass {
        wanted: |options| options.traits.column_major,
        ..pass("reverse-axes", "makes inner loops run down columns", reverse_axes::run)
    },
    Pass {
        wanted: |options| options.traits.products != Products::None,
        ..pass("products", "sets matrix products apart for the target's library", products::run)
    },
    Pass {
        wanted: |options| options.goal != Goal::Reference && !options.traits.keeps_wide_integers,
        ..pass("narrow", "computes in narrower integers where ranges allow", narrow::run)
    },
    Pass {
        wanted: |options| options.goal == Goal::Arrays && !options.traits.keeps_wide_integers,
        ..pass("counters", "keeps a loop's count in as few bytes as its steps allow", counters::run)
    },
    Pass {
        wanted: |options| options.goal != Goal::Reference && !options.strict_float,
        ..pass("relax", "multiplies by the inverse of an invariant divisor", relax::run)
    },
    for_loops(pass("windows", "computes a costly vector a block at a time", tile::windows)),
    for_loops(pass("tile", "runs the inner loops of neighbouring points in step", tile::run)),
    for_loops(HOIST),
    for_loops(pass("split", "parts a branch-free interior from its edges", split::run)),
    for_loops(HOIST),
    Pass {
        wanted: |options| {
            matches!(options.goal, Goal::Combinators | Goal::Arrays) && !options.traits.has_partial_operations
        },
        ..pass("outline", "makes functions again of inlined scalar arithmetic", outline::run)
    },
];

/// A program of more statements than this takes only the essential passes, each once, to translate quickly.
const MAX_FULL_SIZE: usize = 20_000;
const ESSENTIAL: [&str; 3] = ["results", "fuse", "reverse-axes"];

/// Runs the passes for `options.goal`.
pub fn optimise(program: Program, options: &Options) -> Result<Program> {
    optimise_watched(program, options, &mut |_, _| {})
}

/// The same, without the passes of those names.
pub fn optimise_without(program: Program, options: &Options, left_out: &[String]) -> Result<Program> {
    run_passes(program, options, left_out, &mut |_, _| {})
}

/// The same, showing `watch` the program after each pass. A debug build also verifies it there.
pub fn optimise_watched(
    program: Program,
    options: &Options,
    watch: &mut dyn FnMut(&Pass, &Program),
) -> Result<Program> {
    run_passes(program, options, &[], watch)
}

fn run_passes(
    mut program: Program,
    options: &Options,
    left_out: &[String],
    watch: &mut dyn FnMut(&Pass, &Program),
) -> Result<Program> {
    verify(&program)?;
    let is_wanted = |pass: &&Pass| (pass.wanted)(options) && !left_out.iter().any(|name| name == pass.name);
    let size: usize = program.functions.iter().map(|function| function.body.size()).sum();
    let mut essential = ESSENTIAL.to_vec();
    let has_time = |pass: &&Pass| {
        size <= MAX_FULL_SIZE || essential.extract_if(.., |name| *name == pass.name).count() > 0
    };
    for pass in PIPELINE.iter().filter(is_wanted).filter(has_time) {
        program = (pass.run)(program, options);
        if cfg!(debug_assertions) {
            verify(&program).map_err(|fault| Error {
                message: format!("after {}: {}", pass.name, fault.message),
                ..fault
            })?;
        }
        watch(pass, &program);
    }
    Ok(program)
}
