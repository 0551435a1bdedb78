//! Runs a program's kernels on an OpenCL device, from this process.

use std::time::Instant;

use rosetta_backends::device::Plan;
use rosetta_backends::{Settings, Target};
use rosetta_ir::interp::{self, Slot};
use rosetta_ir::{Array, Error, ErrorKind, Program, Result, Value};
use rosetta_opencl::{Device, Session};

use super::{Record, RunOptions, Runnable, Timed, Timing, main_of};
use crate::files;
use crate::toolchain::{DEVICE, Toolchain, cache};

const BINARY: &str = "kernels.bin";

pub struct OnDevice {
    program: Program,
    session: Session,
    record: Record,
}

pub fn choose(target: &Target, toolchain: &Toolchain, choice: Option<&str>) -> Result<Device> {
    let inherited = std::env::var(DEVICE).ok().filter(|choice| !choice.is_empty());
    Device::choose(choice.or(inherited.as_deref())).map_err(|error| match error.kind {
        ErrorKind::MissingToolchain => toolchain.missing(&target.full_name(), &error.message),
        _ => error,
    })
}

/// Builds the kernels once for each text and device, and keeps their binary in the cache.
fn session(device: &Device, plan: &Plan, threads: Option<usize>) -> Result<Session> {
    let start = |binary: Option<&[u8]>| Session::new(device, plan.clone(), binary, threads);
    if device.caches_builds() || plan.kernels.is_empty() {
        return start(None);
    }
    let mut fresh = None;
    let entry = cache::build(
        &cache::key(&(&plan.source, &device.name, &device.driver, &device.release)),
        |folder| {
            let binary = fresh.insert(start(None)?).binary();
            binary.map_or(Ok(()), |binary| files::write_whole(&folder.join(BINARY), &binary))
        },
    )?;
    fresh.map_or_else(|| start(files::read(&entry.path().join(BINARY)).ok().as_deref()), Ok)
}

impl OnDevice {
    pub fn build(
        target: &Target,
        toolchain: &Toolchain,
        program: Program,
        settings: &Settings,
        options: &RunOptions,
    ) -> Result<OnDevice> {
        let (device, start) = (choose(target, toolchain, options.device.as_deref())?, Instant::now());
        let translation =
            target.translate(program, &Settings { owns_inputs: true, ..device.suit(*settings) })?;
        let lacking = || Error::usage(format!("{} has `in_process`, and no [device]", target.name));
        let plan = translation.plan.ok_or_else(lacking)?;
        let session = session(&device, &plan, options.threads)?;
        let commands = vec![format!("{device}, {}", device.driver)];
        let record = Record { code: plan.source, compile_ms: start.elapsed().as_secs_f64() * 1e3, commands };
        Ok(OnDevice { program: translation.program, session, record })
    }

    /// Runs it, and tells how many milliseconds passed until the device had the results.
    fn run_on(&self, inputs: Vec<Slot>, show: &mut dyn FnMut(Value)) -> Result<f64> {
        let (main, start) = (main_of(&self.program)?, Instant::now());
        let results = interp::run_with(&self.program, main.function, inputs, Some(&self.session), show)?;
        self.session.finish()?;
        let elapsed = start.elapsed();
        interp::show_outputs(main, results, show).map(|()| elapsed.as_secs_f64() * 1e3)
    }
}

impl Runnable for OnDevice {
    fn run(&self, inputs: &[Array], show: &mut dyn FnMut(Value)) -> Result<()> {
        self.run_on(inputs.iter().cloned().map(Slot::from).collect(), show).map(drop)
    }
}

impl Timed for OnDevice {
    /// The inputs are on the device before the clock starts, and every run's values are kept to be checked.
    /// An input that a kernel overwrites is copied for each run, also before the clock starts.
    fn time(&self, inputs: &[Array], runs: usize) -> Result<Timing> {
        let params = &self.program.function(main_of(&self.program)?.function).body.params;
        let inputs = inputs.iter().map(|input| self.session.upload(input)).collect::<Result<Vec<_>>>()?;
        Timing::in_process(runs, |show| {
            let slots = inputs.iter().zip(params).map(|(input, &param)| self.session.lend(input, param));
            self.run_on(slots.collect::<Result<_>>()?, show)
        })
    }

    fn record(&self) -> Record {
        self.record.clone()
    }
}
