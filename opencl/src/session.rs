//! A program that is built for a device, and the launching of its kernels.

use std::any::Any;
use std::cell::Cell;
use std::ffi::CString;
use std::rc::Rc;
use std::sync::Mutex;

use ocl::core::{self, ArgVal, Event, KernelWorkGroupInfo, KernelWorkGroupInfoResult};
use ocl::enums::{ProgramInfo, ProgramInfoResult};
use ocl::{Program, Queue};
use rosetta_backends::device::{Argument, Kernel, MAX_GROUPS, Plan, Step, Strategy};
use rosetta_ir::interp::{self, Remote, Slot};
use rosetta_ir::{Array, Atom, Const, Elem, Error, ErrorKind, Op, Result, Stmt, Var};

use crate::memory::{Buffer, Pool, encode};
use crate::{Device, fault, out_of_memory};

/// The size of a slice of the scratch buffer, until a kernel asks for more.
const FIRST_ROOM: usize = 256;
/// A kernel gets fewer work-items rather than a scratch buffer larger than this.
const SCRATCH_BYTES: usize = 256 << 20;

pub struct Session {
    plan: Plan,
    program: Option<Program>,
    kernels: Vec<Built>,
    pool: Rc<Pool>,
    status: Buffer,
    units: usize,
    most_groups: usize,
}

struct Built {
    kernel: core::Kernel,
    group_size: usize,
    room: Cell<usize>,
}

impl Session {
    /// Builds the kernels, from what [`Session::binary`] gave if the driver takes that.
    /// `threads` caps the work-groups on a CPU, where each takes a thread.
    pub fn new(
        device: &Device,
        plan: Plan,
        binary: Option<&[u8]>,
        threads: Option<usize>,
    ) -> Result<Session> {
        device.features.check(&device.name, &plan)?;
        let queue = Queue::new(&device.context()?, device.id, None).map_err(fault)?;
        let program =
            (!plan.kernels.is_empty()).then(|| build(device, &queue, &plan.source, binary)).transpose()?;
        let kernels = program
            .iter()
            .flat_map(|program| plan.kernels.iter().map(|kernel| load(device, program, kernel)));
        let kernels = kernels.collect::<Result<_>>()?;
        let pool = Pool::new(queue, device);
        let status = pool.allocate(Elem::I64, vec![plan.status_length()])?;
        let threads = threads.filter(|&threads| device.strategy == Strategy::Cpu && threads < device.units);
        let most_groups = threads.unwrap_or(MAX_GROUPS);
        let session = Session { plan, program, kernels, pool, status, units: device.units, most_groups };
        session.clear_status().map(|()| session)
    }

    /// The built kernels, in the driver's own format.
    pub fn binary(&self) -> Option<Vec<u8>> {
        match self.program.as_ref()?.info(ProgramInfo::Binaries).ok()? {
            ProgramInfoResult::Binaries(binaries) => binaries.into_iter().find(|binary| !binary.is_empty()),
            _ => None,
        }
    }

    /// An input, which is on the device already if it is an array.
    pub fn upload(&self, array: &Array) -> Result<Slot> {
        if array.shape.is_empty() {
            return Ok(Slot::Scalar(array.get(0)));
        }
        Ok(Slot::Remote(Rc::new(self.pool.upload(array)?)))
    }

    /// An uploaded input for one of several runs: a finished copy, if a kernel overwrites that parameter.
    pub fn lend(&self, input: &Slot, param: Var) -> Result<Slot> {
        match buffer_of(input).filter(|_| self.plan.overwrites(param)) {
            Some(buffer) => {
                let copy = buffer.copy()?;
                self.finish().map(|()| Slot::Remote(Rc::new(copy)))
            }
            None => Ok(input.clone()),
        }
    }

    /// Waits for the kernels that have been launched.
    pub fn finish(&self) -> Result<()> {
        self.pool.queue.finish().map_err(fault)
    }

    fn clear_status(&self) -> Result<()> {
        self.status.write(&vec![0; 8 * self.plan.status_length()])
    }

    /// The array of a variable, which stays on the device from now on.
    fn resident(&self, values: &mut [Slot], var: Var) -> Result<Rc<Buffer>> {
        let slot = &mut values[var.index()];
        if let Slot::Array(array) = slot {
            *slot = Slot::Remote(Rc::new(self.pool.upload(array)?.mirroring(Some(array.clone()))));
        }
        buffer_of(slot).ok_or_else(|| Error::internal("a kernel lacks an array"))
    }

    /// The arrays for a kernel to write, which have the shapes of the results of `stmt`.
    fn outputs(
        &self,
        kernel: &Kernel,
        stmt: &Stmt,
        values: &mut [Slot],
        ending: &[Var],
    ) -> Result<Vec<Buffer>> {
        let output = |(slot, out): (usize, &Var)| match (kernel.overwrites[slot], &stmt.op) {
            (Some(old), _) if ending.contains(&old) && !kernel.arguments.contains(&Argument::Array(old)) => {
                self.take(values, old)
            }
            (Some(old), _) => self.resident(values, old)?.copy(),
            (None, Op::Map { space, cells }) => self
                .pool
                .allocate(out.ty.elem, extents(values, &[&space.extents[..], &cells[slot]].concat())?),
            (None, _) => self.pool.allocate(out.ty.elem, vec![MAX_GROUPS]),
        };
        stmt.outs.iter().enumerate().map(output).collect()
    }

    /// A variable's array to change, which is a copy if another variable has it too. This one keeps only its shape.
    fn take(&self, values: &mut [Slot], var: Var) -> Result<Buffer> {
        let array = self.resident(values, var)?;
        let mut shape = Array::vector(array.elem, []);
        shape.shape = array.shape().to_vec();
        values[var.index()] = Slot::Array(Rc::new(shape));
        Ok(Rc::try_unwrap(array).or_else(|shared| shared.copy())?.mirroring(None))
    }

    fn launch(
        &self,
        stmt: &Stmt,
        number: usize,
        outputs: Vec<Buffer>,
        values: &mut [Slot],
    ) -> Result<Vec<Slot>> {
        let (kernel, built) = (&self.plan.kernels[number], &self.kernels[number]);
        for (at, &argument) in kernel.arguments.iter().enumerate() {
            match argument {
                Argument::Scalar(var) => built.set_scalar(at, values[var.index()].get(0)?)?,
                Argument::Extent(var, axis) => {
                    built.set_scalar(at, (values[var.index()].shape()[axis] as i64).into())?
                }
                Argument::Array(var) => built.set_buffer(at, &*self.resident(values, var)?)?,
                Argument::Output(slot) => built.set_buffer(at, &outputs[slot])?,
            }
        }
        let extents = extents(values, stmt.op.space().map_or(&[], |space| &space.extents))?;
        let groups = self.run_kernel(kernel, built, extents.into_iter().fold(1, usize::saturating_mul))?;
        let Op::Reduce { ops, .. } = &stmt.op else {
            return Ok(outputs.into_iter().map(|output| Slot::Remote(Rc::new(output))).collect());
        };
        let totals = outputs.iter().zip(ops).map(|(partials, op)| {
            let first = op.identity(partials.elem).unwrap_or(Const::zero(partials.elem));
            let combine = |total, partial| op.eval(&[total, partial]).unwrap_or(total);
            Ok(Slot::Scalar(partials.read(0, groups)?.items().fold(first, combine)))
        });
        totals.collect()
    }

    /// Launches a kernel until it has room for its arrays, and tells how many groups ran.
    fn run_kernel(&self, kernel: &Kernel, built: &Built, points: usize) -> Result<usize> {
        let most = (self.units * kernel.unit_groups).clamp(1, self.most_groups);
        let (mut groups, mut size) = (points.div_ceil(kernel.group_points).min(most), built.group_size);
        while groups > 0 {
            let (room, at) = (built.room.get(), kernel.arguments.len());
            let bytes = |size: usize| room.saturating_mul(size * kernel.item_slices + kernel.group_slices);
            let budget = SCRATCH_BYTES.min(self.pool.max_bytes);
            while size > 1 && bytes(size) > budget {
                size /= 2;
            }
            groups = groups.min(budget / bytes(size).max(1)).max(1);
            if kernel.can_fail {
                built.set_buffer(at, &self.status)?;
            }
            let scratch = (bytes(size) > 0).then(|| self.pool.allocate(Elem::U8, vec![groups * bytes(size)]));
            let scratch = scratch.transpose().map_err(|_| out_of_memory("an array inside a kernel"))?;
            if let Some(scratch) = &scratch {
                built.set_buffer(at + 1, scratch)?;
                built.set_scalar(at + 2, (room as i64).into())?;
            }
            self.start(built, groups, size)?;
            match kernel.can_fail.then(|| self.wanted_room()).transpose()?.flatten() {
                Some(wanted) => built
                    .room
                    .set(wanted.max(room.saturating_mul(2)).min(usize::MAX / 4).next_multiple_of(FIRST_ROOM)),
                None => break,
            }
        }
        Ok(groups)
    }

    /// Oclgrind counts work-groups in one variable for the whole process, and skips some if two kernels run at once.
    fn start(&self, built: &Built, groups: usize, size: usize) -> Result<()> {
        static SIMULATOR: Mutex<()> = Mutex::new(());
        let turn = self.pool.is_watched.then(|| SIMULATOR.lock());
        built.enqueue(&self.pool.queue, groups, size)?;
        if turn.is_some() { self.finish() } else { Ok(()) }
    }

    /// Reads the status: the error of a check that failed, or the room that a work-item lacked.
    fn wanted_room(&self) -> Result<Option<usize>> {
        let status: Vec<i64> =
            self.status.read(0, self.plan.status_length())?.items().map(Const::int).collect();
        if status[0] == 0 {
            return Ok(None);
        }
        self.clear_status()?;
        match self.plan.checks.get(status[0] as usize - 1) {
            Some((failure, span)) => Err(Error::new(failure.kind, failure.fill(&status[1..])).at(*span)),
            None => Ok(Some(status[1] as usize)),
        }
    }
}

impl interp::Device for Session {
    fn run(&self, stmt: &Stmt, values: &mut [Slot], ending: &[Var]) -> Option<Result<Vec<Slot>>> {
        Some(match self.plan.step(stmt)? {
            Step::Joined { arrays, .. } => {
                Ok(arrays.iter().map(|array| values[array.index()].clone()).collect())
            }
            Step::Launch { kernel, shaped_by } => self
                .outputs(&self.plan.kernels[*kernel], shaped_by, values, ending)
                .and_then(|outputs| self.launch(stmt, *kernel, outputs, values)),
        })
    }
}

/// A driver may crash if the process ends while it still compiles a kernel.
impl Drop for Session {
    fn drop(&mut self) {
        _ = self.finish();
    }
}

fn buffer_of(slot: &Slot) -> Option<Rc<Buffer>> {
    let Slot::Remote(remote) = slot else { return None };
    (remote.clone() as Rc<dyn Any>).downcast().ok()
}

fn extents(values: &[Slot], atoms: &[Atom]) -> Result<Vec<usize>> {
    let extent = |atom: &Atom| {
        let value = match *atom {
            Atom::Const(value) => value,
            Atom::Var(var) => values[var.index()].get(0)?,
        };
        usize::try_from(value.int()).map_err(|_| Error::internal("a negative extent, which no check caught"))
    };
    atoms.iter().map(extent).collect()
}

fn build(device: &Device, queue: &Queue, source: &str, binary: Option<&[u8]>) -> Result<Program> {
    let options = if device.is_oclgrind() { c"-w -cl-opt-disable" } else { c"-w" }.to_owned();
    let (context, devices) = (queue.context(), [device.id]);
    if let Some(Ok(program)) =
        binary.map(|binary| Program::with_binary(&context, &devices, &[binary], &options))
    {
        return Ok(program);
    }
    let source = CString::new(source).map_err(|error| Error::internal(error.to_string()))?;
    Program::with_source(&context, &[source], Some(&devices), &options).map_err(fault)
}

fn load(device: &Device, program: &Program, spec: &Kernel) -> Result<Built> {
    let kernel = core::create_kernel(program, &spec.name).map_err(fault)?;
    let mut most = spec.group_size.min(device.max_group_size);
    for what in [KernelWorkGroupInfo::WorkGroupSize, KernelWorkGroupInfo::LocalMemSize] {
        match core::get_kernel_work_group_info(&kernel, device.id, what).map_err(fault)? {
            KernelWorkGroupInfoResult::WorkGroupSize(size) => most = most.min(size),
            KernelWorkGroupInfoResult::LocalMemSize(bytes) if bytes > device.local_bytes => {
                let (name, has) = (&spec.name, device.local_bytes);
                let message = format!(
                    "the kernel {name} needs {bytes} bytes of local memory, and the device has {has}"
                );
                return Err(
                    Error::new(ErrorKind::Limit, message).with_help("the strategy of opencl:cpu needs none")
                );
            }
            _ => {}
        }
    }
    Ok(Built { kernel, group_size: 1 << most.max(1).ilog2(), room: Cell::new(FIRST_ROOM) })
}

impl Built {
    fn set(&self, at: usize, value: ArgVal) -> Result<()> {
        core::set_kernel_arg(&self.kernel, at as u32, value).map_err(fault)
    }

    fn set_buffer(&self, at: usize, buffer: &Buffer) -> Result<()> {
        self.set(at, ArgVal::mem(&buffer.memory))
    }

    fn set_scalar(&self, at: usize, value: Const) -> Result<()> {
        let bits = u64::from_le_bytes(encode(value));
        match value.elem.bytes() {
            1 => self.set(at, ArgVal::scalar(&(bits as u8))),
            4 => self.set(at, ArgVal::scalar(&(bits as u32))),
            _ => self.set(at, ArgVal::scalar(&bits)),
        }
    }

    #[allow(unsafe_code)]
    fn enqueue(&self, queue: &Queue, groups: usize, size: usize) -> Result<()> {
        let (global, local) = ([groups * size, 1, 1], Some([size, 1, 1]));
        // SAFETY: a kernel stays within its arrays, as far as the program's checks promise that.
        unsafe {
            core::enqueue_kernel(
                queue,
                &self.kernel,
                1,
                None,
                &global,
                local,
                None::<&Event>,
                None::<&mut Event>,
            )
        }
        .map_err(fault)
    }
}
