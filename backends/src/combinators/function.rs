//! One function, from its statements to its text.

use rosetta_ir::{Entry, Error, FunctionId, Layout, Names, Result, Var};
use serde::Serialize;

use super::lower::Lowering;
use super::naming::Naming;
use super::nest::{Nester, prune};
use super::print::Printer;
use super::roles::source_name;
use super::tree::{Block, Expr};
use super::{Context, cheap, guards, idioms};
use crate::render::{Namer, Renderer, SourceComments, value};
use crate::vars;

/// A parameter or a result, as templates see it.
#[derive(Debug, Serialize)]
pub struct Slot {
    name: String,
    #[serde(rename = "type")]
    ty: String,
    elem: &'static str,
    rank: usize,
    /// Whether the function consumes it, or returns it with no aliases.
    owned: bool,
}

#[derive(Debug, Serialize)]
pub struct Written {
    pub name: String,
    pub entry: bool,
    pub params: Vec<Slot>,
    pub returns: Vec<Slot>,
    pub text: String,
}

struct Lowered {
    body: Block,
    /// The sizes of each parameter.
    sizes: Vec<Vec<Var>>,
    /// The extents of each result that a caller can know.
    returns: Vec<Vec<Option<Expr>>>,
}

pub struct Writer<'a> {
    pub context: &'a Context<'a>,
    pub names: Names,
    pub namer: Namer,
    pub comments: SourceComments,
}

impl Writer<'_> {
    fn consumed(&self, id: FunctionId) -> Vec<bool> {
        let count = self.context.program.function(id).body.params.len();
        (0..count).map(|slot| self.context.consumers.consumes(id, slot)).collect()
    }

    fn lower(&mut self, id: FunctionId) -> Lowered {
        let (lambda, consumed) = (&self.context.program.function(id).body, self.consumed(id));
        let is_sized = self.context.options.sized;
        let mut lowering = Lowering::new(self.context, &mut self.names, lambda);
        let sizes: Vec<_> = lambda.params.iter().map(|&param| lowering.own_sizes(param)).collect();
        let mut body = lowering.scope(|this| {
            for ((&param, sizes), &is_consumed) in lambda.params.iter().zip(&sizes).zip(&consumed) {
                is_consumed.then(|| this.ownership.make(param));
                (!is_sized).then(|| this.measure(param, sizes));
            }
            // Futhark 0.25 may reuse the memory of an argument that a call has given back.
            let must_own = consumed.contains(&true) || this.context.calls.call_sites(id) > 0;
            this.owned_results(lambda, |slot| must_own && lambda.results[slot].rank() > 0)
        });
        let sizes: Vec<Vec<Var>> =
            sizes.into_iter().map(|sizes| sizes.into_iter().flatten().collect()).collect();
        let is_given =
            |var: Var| lambda.params.contains(&var) || sizes.iter().any(|sizes| sizes.contains(&var));
        let returns = lambda.results.iter().map(|&result| {
            let extents =
                lowering.shapes.shape(result).to_vec().into_iter().map(|extent| lowering.size(extent));
            extents
                .map(|size| Some(size).filter(|size| is_sized && size.as_var().is_none_or(is_given)))
                .collect()
        });
        let returns = returns.collect();
        self.context.roles.complete(lambda);
        let uses = prune(&mut body);
        cheap::spread(&mut body, &uses, &|var| {
            source_name(lowering.names, var).is_some()
                || lowering.pinned.contains(&var)
                || matches!(self.context.roles.of(var), "size" | "lower" | "upper")
        });
        let uses = prune(&mut body);
        let statements = self.context.options.statements;
        Nester { uses: &uses, names: lowering.names, pinned: &lowering.pinned, statements }
            .function(&mut body);
        if self.context.renderer.has("guard") {
            guards::guard(&mut body);
        }
        if self.context.renderer.has("trusted") {
            guards::trust(&mut body);
        }
        idioms::add(&mut body, self.context.renderer.has("store"));
        Lowered { body, sizes, returns }
    }

    pub fn function(&mut self, id: FunctionId, name: &str, entry: Option<&Entry>) -> Result<Written> {
        let (context, consumed) = (self.context, self.consumed(id));
        let (renderer, function) = (context.renderer, context.program.function(id));
        let Lowered { mut body, sizes, returns } = self.lower(id);
        entry.into_iter().for_each(|entry| self.name_inputs(entry, &sizes));
        let mut uses = prune(&mut body);
        returns.iter().flatten().flatten().filter_map(Expr::as_var).for_each(|size| uses.add(size));
        let is_main = entry.is_some() && entry == context.program.main.as_ref();
        let comments = self.comments.above(renderer, (!is_main).then_some(function.span)).join("\n");
        let mut printer = Printer {
            context,
            uses: &uses,
            comments: &mut self.comments,
            naming: Naming::new(context, &self.names, &uses, self.namer.local()),
            depth: 0,
            at_top: true,
        };
        let names: Vec<String> =
            function.body.params.iter().map(|&param| printer.naming.declare(param)).collect();
        if is_main && context.options.one_result {
            entry.into_iter().try_for_each(|entry| check_free_variables(renderer, entry, &names))?;
        }
        let size_names = |sizes: &Vec<Var>| -> Vec<String> {
            sizes
                .iter()
                .map(|&size| if context.options.sized { printer.naming.name(size) } else { String::new() })
                .collect()
        };
        let sizes: Vec<Vec<String>> = sizes.iter().map(size_names).collect();
        let mut params = Vec::new();
        for (((param, name), sizes), &owned) in
            function.body.params.iter().zip(names).zip(&sizes).zip(&consumed)
        {
            let ty = printer.type_text(param.ty.elem, sizes)?;
            params.push(Slot { name, ty, elem: param.ty.elem.name(), rank: param.ty.rank(), owned });
        }
        let returns = return_slots(&mut printer, &function.returns, &returns, consumed.contains(&true))?;
        let body = if context.options.statements {
            printer.statements(&body)?.0
        } else {
            value(&printer.block(&body)?)
        };
        let (sizes, entry) = (sizes.concat(), entry.is_some());
        let text = renderer.render(
            "function",
            vars![name, entry, is_main, comments, sizes, params, returns, inner = body],
        )?;
        Ok(Written { name: name.into(), entry, params, returns, text })
    }

    /// Gives an entry's parameters and sizes the names in its signature.
    fn name_inputs(&mut self, entry: &Entry, sizes: &[Vec<Var>]) {
        let mut params = self.context.program.function(entry.function).body.params.iter().zip(sizes);
        for input in &entry.inputs {
            for (&param, sizes) in params.by_ref().take(input.layout.part_count()) {
                self.names.suggest(param, &input.name);
                sizes.iter().zip(&input.axes).for_each(|(&size, axis)| self.names.suggest(size, axis));
            }
        }
    }
}

/// Refuses an entry whose inputs cannot be free variables under the `names` that they have been given.
fn check_free_variables(renderer: &Renderer, entry: &Entry, names: &[String]) -> Result<()> {
    let mut inputs = entry.inputs.iter().zip(names);
    let Some((input, _)) =
        inputs.find(|(input, name)| input.name != **name || input.layout != Layout::Simple)
    else {
        return Ok(());
    };
    let message = format!("{} cannot express the input {}", renderer.target.name, input.name);
    Err(Error::unsupported(message).with_help("it must be a simple array, with a name that is free there"))
}

fn return_slots(
    printer: &mut Printer,
    types: &[rosetta_ir::Type],
    extents: &[Vec<Option<Expr>>],
    owned: bool,
) -> Result<Vec<Slot>> {
    let slots = types.iter().zip(extents).map(|(ty, extents)| {
        let sizes = extents
            .iter()
            .map(|size| size.as_ref().map_or(Ok(String::new()), |size| Ok(printer.expr(size)?.text)));
        let sizes = sizes.collect::<Result<Vec<String>>>()?;
        let (elem, rank) = (ty.elem.name(), ty.rank());
        Ok(Slot {
            name: String::new(),
            ty: printer.type_text(ty.elem, &sizes)?,
            elem,
            rank,
            owned: owned && rank > 0,
        })
    });
    slots.collect()
}
