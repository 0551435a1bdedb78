//! A back end with its variant chosen, and translation for it.

use std::ops::Range;
use std::sync::Arc;

use rosetta_ir::analysis::Calls;
use rosetta_ir::passes::{self, Goal};
use rosetta_ir::{Checks, Layout, Op, Program, Result, Span};

use crate::device::{self, Plan, Strategy};
use crate::render::{self, Renderer};
use crate::{Feature, Folder, Form, Manifest, limits};

#[derive(Clone, Debug)]
pub struct Target {
    pub name: String,
    pub manifest: Manifest,
    /// Its own folder, and then those that it extends.
    pub folders: Vec<Arc<Folder>>,
    /// What spells its kernels, if it has a device.
    pub kernels: Option<Box<Target>>,
}

/// What the generated file is for. Templates see it as `product`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Product {
    /// For people: the entry points, and a plain way to run `main` where the language has one.
    #[default]
    Source,
    /// For the harness: `main` with a driver that speaks the protocol in docs/backends.md.
    Harness,
    /// For other programs to call: the entry points alone, which never print or exit.
    Library,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Settings {
    /// The level that the front end built the program with.
    pub checks: Checks,
    pub strict_float: bool,
    pub product: Product,
    /// Whether top-level prints become results even on a target that can print, so that timing leaves them out.
    pub prints_as_results: bool,
    /// Whether to fill [`Translation::origins`].
    pub origins: bool,
    /// What suits the device that it will run on, for a target that leaves the choice open.
    pub strategy: Strategy,
    /// Whether that device may have no doubles, so that the host must do what needs them.
    pub lacks_doubles: bool,
    /// Whether the caller of `main` gives up its arrays, so that kernels may write over them.
    pub owns_inputs: bool,
}

#[derive(Clone, Debug)]
pub struct Translation {
    pub text: String,
    /// The program after the passes: its entries describe the inputs and results of `text`.
    pub program: Program,
    /// The layouts that it prints, by the number that a driver writes before their parts.
    pub prints: Vec<Layout>,
    /// Ranges of bytes in `text`, which may nest, and the source that each came from.
    pub origins: Vec<(Range<usize>, Span)>,
    /// The kernels of `program`, on a target with a device.
    pub plan: Option<Plan>,
}

impl Target {
    /// `name`, or `name:variant`.
    pub fn full_name(&self) -> String {
        self.manifest.variant.as_ref().map_or(self.name.clone(), |variant| format!("{}:{variant}", self.name))
    }

    pub fn pass_options(&self, settings: &Settings) -> passes::Options {
        let goal = match self.manifest.form {
            Form::Combinators | Form::Ir => Goal::Combinators,
            Form::Arrays => Goal::Arrays,
            Form::Loops => Goal::Loops,
        };
        let prints_as_results = settings.prints_as_results || !self.manifest.can(Feature::Print);
        passes::Options {
            goal,
            checks: settings.checks,
            strict_float: settings.strict_float,
            prints_as_results,
            traits: match goal {
                Goal::Loops => passes::Traits {
                    thread_per_point: self.strategy(settings) == Some(Strategy::Gpu),
                    lacks_doubles: self.kernels.is_some() && settings.lacks_doubles,
                    ..crate::loops::traits(self.kernels.as_deref().unwrap_or(self))
                },
                Goal::Arrays => crate::arrays::traits(self),
                _ => Default::default(),
            },
        }
    }

    fn strategy(&self, settings: &Settings) -> Option<Strategy> {
        self.manifest.device.as_ref().map(|device| device.strategy.unwrap_or(settings.strategy))
    }

    /// Schedules the program and writes its kernels, if the target has a device.
    fn with_kernels(&self, program: Program, settings: &Settings) -> Result<(Program, Option<Plan>)> {
        let Some((kernels, strategy)) = self.kernels.as_deref().zip(self.strategy(settings)) else {
            return Ok((program, None));
        };
        let (program, report) = device::schedule(program, strategy, settings.lacks_doubles)?;
        let settings = Settings { origins: false, ..*settings };
        let renderer = Renderer::new(kernels, &settings, &program.source, &[])?;
        let plan = Plan { report, ..crate::loops::kernel::write(&renderer, &program, strategy)? };
        Ok((program, Some(plan)))
    }

    /// Translates a program fresh from a front end. It needs the stack of [`rosetta_ir::with_large_stack`].
    pub fn translate(&self, mut program: Program, settings: &Settings) -> Result<Translation> {
        let options = self.pass_options(settings);
        if options.traits.lacks_doubles {
            device::doubles::convert_inputs_on_host(&mut program);
        }
        let (program, cuts) = match self.manifest.form {
            Form::Combinators => crate::combinators::prepare(program, &self.manifest, &options)?,
            _ => (passes::optimise(program, &options)?, Default::default()),
        };
        limits::check(self, &program)?;
        let (program, plan) = self.with_kernels(program, settings)?;
        let prints = printed_layouts(&program);
        let mut renderer = Renderer::new(self, settings, &program.source, &prints)?;
        renderer.is_script = program.exports.is_empty();
        let marked = match self.manifest.form {
            Form::Ir => {
                let (text, origins) = rosetta_ir::text::print_with_origins(&program);
                return Ok(Translation { text, program, prints, origins, plan });
            }
            Form::Loops => crate::loops::write(&renderer, &program, plan.as_ref())?,
            Form::Arrays => crate::arrays::write(&renderer, &program)?,
            Form::Combinators => crate::combinators::write(&renderer, &program, cuts)?,
        };
        let (text, origins) = render::take_origins(&renderer.with_prelude(&marked));
        Ok(Translation { text, program, prints, origins, plan })
    }
}

fn printed_layouts(program: &Program) -> Vec<Layout> {
    let mut layouts = Vec::new();
    for id in Calls::of(program).order {
        program.function(id).body.each_stmt(&mut |stmt| match &stmt.op {
            Op::Print { layout, .. } if !layouts.contains(layout) => layouts.push(layout.clone()),
            _ => {}
        });
    }
    layouts
}
