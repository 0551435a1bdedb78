//! The arrays form: the IR as whole-array operations.
//!
//! [`raise`] turns each function into a [`tree`], which is then pruned, nested into expressions, given the
//! copies that its updates need, and written through the folder's operators and components.

mod nest;
mod options;
mod ownership;
mod prune;
mod raise;
mod reuse;
mod tracing;
mod tree;
mod write;

use rosetta_ir::passes::Traits;
use rosetta_ir::{Program, Result, ScalarOp};

use crate::{Feature, Manifest, Target};

use crate::manifest::Spelling;
use crate::render::{Renderer, scalar_keys};
use options::Options;
use tree::{Expr, Node};

/// A mistake in the options is reported when the program is written.
pub fn traits(target: &Target) -> Traits {
    let options: Options = target.manifest.options().unwrap_or_default();
    Traits {
        keeps_wide_integers: !options.narrow,
        finds_extremes: finds_extremes(&target.manifest),
        has_partial_operations: !options.partial.is_empty(),
        ..Traits::default()
    }
}

/// The IR for it is still a sort.
fn finds_extremes(manifest: &Manifest) -> bool {
    manifest.operators.contains_key("first_up") && manifest.can(Feature::Sort)
}

fn is_silent_cast(renderer: &Renderer, value: &Expr) -> bool {
    let Node::Scalar(op @ ScalarOp::Cast(_)) = value.node else { return false };
    let spelling = scalar_keys(op, value.args[0].elem())
        .into_iter()
        .find_map(|key| renderer.manifest.operators.get(&key));
    spelling.is_some_and(Spelling::is_identity)
}

pub fn write(renderer: &Renderer, program: &Program) -> Result<String> {
    let options: Options = renderer.manifest.options()?;
    let mut module = raise::raise(program, renderer, &options)?;
    for function in &mut module.functions {
        let names = &module.names;
        nest::inline_everywhere(&mut function.body, &|var, value| {
            nest::is_trifle(value) && !nest::is_named(names, var)
        });
        if options.in_place && options.block_bytes > 0 {
            let has_operator = |key: &str| renderer.has_operator(key);
            reuse::overwrite_spent_operands(
                &mut function.body,
                &mut module.names,
                &module.extending,
                &has_operator,
            );
        }
        // A cast that the target does not write would be a second name.
        nest::inline_everywhere(&mut function.body, &|_, value| {
            is_silent_cast(renderer, value) && value.args[0].is_atom()
        });
        nest::nest(&mut function.body, &mut module.names, options.in_place);
        if options.in_place {
            ownership::copy_where_shared(&mut function.body);
        }
    }
    write::module(renderer, &options, program, &module)
}
