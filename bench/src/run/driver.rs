//! Runs a built program through the driver protocol of `docs/backends.md`.

use std::io::{self, BufRead};
use std::process::Command;
use std::time::Instant;

use rosetta_backends::{Settings, Target, Translation};
use rosetta_ir::{Array, Error, Layout, Program, Result, Value};

use super::{Record, RunOptions, Runnable, Timed, Timing, failure, main_of};
use crate::data::binary;
use crate::toolchain::{Build, Toolchain, process};

pub struct Driver {
    name: String,
    translation: Translation,
    translate_ms: f64,
    build: Build,
    options: RunOptions,
}

impl Driver {
    pub fn build(
        target: &Target,
        toolchain: &Toolchain,
        program: Program,
        settings: &Settings,
        options: &RunOptions,
    ) -> Result<Driver> {
        let start = Instant::now();
        let translation = target.translate(program, settings)?;
        let translate_ms = start.elapsed().as_secs_f64() * 1e3;
        let (name, file) = (target.full_name(), format!("program.{}", target.manifest.ending));
        let build = toolchain.build(&name, &file, &[(&file, &translation.text)])?;
        Ok(Driver { name, translation, translate_ms, build, options: options.clone() })
    }

    /// Runs `command` to its end, and gives the most memory that it held.
    fn execute(&self, mut command: Command, inputs: &[Array], show: &mut dyn FnMut(Value)) -> Result<u64> {
        let toolchain = &self.build.toolchain;
        let spare = [Array::scalar(true.into())];
        let inputs = if inputs.is_empty() && toolchain.spare_input { &spare } else { inputs };
        let finished = process::converse(
            &mut command,
            self.options.limit,
            |stdin| inputs.iter().try_for_each(|input| binary::write(input, stdin)),
            |stdout| self.read_output(stdout, show),
        );
        let finished = finished.map_err(|error| toolchain.not_run(&self.name, &command, &error))?;
        if !finished.status.success() {
            let program = &self.translation.program;
            return Err(failure::explain(&self.name, toolchain, program, finished.status, &finished.stderr));
        }
        finished.output.map(|()| finished.peak_bytes)
    }

    fn read_output(&self, stdout: &mut impl BufRead, show: &mut dyn FnMut(Value)) -> Result<()> {
        let prints = &self.translation.prints;
        while !prints.is_empty() {
            let number = self.next_array(stdout)?;
            let number = number.items().next().filter(|_| number.shape.is_empty()).map(|number| number.int());
            if number == Some(-1) {
                break;
            }
            let layout = number.and_then(|number| prints.get(usize::try_from(number).ok()?));
            show(
                self.next_value(stdout, layout.ok_or_else(|| self.garbled("a print has no valid number"))?)?,
            );
        }
        for layout in &main_of(&self.translation.program)?.outputs {
            show(self.next_value(stdout, layout)?);
        }
        match binary::read(stdout) {
            Ok(None) => Ok(()),
            _ => Err(self.garbled("it goes on after the results")),
        }
    }

    fn next_value(&self, stdout: &mut impl BufRead, layout: &Layout) -> Result<Value> {
        let parts: Vec<Array> =
            (0..layout.part_count()).map(|_| self.next_array(stdout)).collect::<Result<_>>()?;
        layout.assemble(&mut parts.into_iter())
    }

    fn next_array(&self, stdout: &mut impl BufRead) -> Result<Array> {
        match binary::read(stdout) {
            Ok(Some(array)) => Ok(array),
            Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                Err(self.garbled(&error.to_string()))
            }
            _ => Err(self.garbled("it ends too soon")),
        }
    }

    fn garbled(&self, reason: &str) -> Error {
        Error::internal(format!("the output of the code for {} cannot be read: {reason}", self.name))
            .with_help(format!("the code is in {}", self.build.placeholders.source.display()))
    }
}

impl Runnable for Driver {
    fn run(&self, inputs: &[Array], show: &mut dyn FnMut(Value)) -> Result<()> {
        self.execute(self.build.command(&self.options), inputs, show).map(drop)
    }
}

impl Timed for Driver {
    fn time(&self, inputs: &[Array], runs: usize) -> Result<Timing> {
        let mut shown = Vec::new();
        let (runs_ms, peak_bytes) = self.build.time(&self.options, runs, |command| {
            self.execute(command, inputs, &mut |value| shown.push(value))
        })?;
        // A print that could not become a result has been made by every run, so a single run supplies those.
        if !self.translation.prints.is_empty() {
            let results = main_of(&self.translation.program)?.outputs.len();
            let mut once = Vec::new();
            self.run(inputs, &mut |value| once.push(value))?;
            shown = [&once[..once.len() - results], &shown[shown.len() - results..]].concat();
        }
        Ok(Timing { runs_ms, shown: vec![shown], peak_bytes: Some(peak_bytes) })
    }

    fn record(&self) -> Record {
        let built = self.build.record(self.translation.text.clone(), &self.options);
        Record { compile_ms: self.translate_ms + built.compile_ms, ..built }
    }
}
