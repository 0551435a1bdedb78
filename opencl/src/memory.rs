//! Arrays on the device, in buffers that are used again once an array is dropped.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use ocl::core::{self, Event, Mem};
use ocl::{MemFlags, Queue};
use rosetta_ir::interp::Remote;
use rosetta_ir::{Array, Const, Elem, Result};

use crate::{Device, fault, out_of_memory};

/// Reading one element takes about as long as reading this many bytes more.
const BYTES_PER_READ: usize = 1 << 15;
/// The most buffers that wait to be used again.
const MAX_SPARE: usize = 32;
const MAX_WATCHED: usize = 8192;
const NO_EVENTS: Option<&Event> = None;

/// A queue runs its commands in order, so a buffer can be handed on while kernels that use it are pending.
pub struct Pool {
    pub queue: Queue,
    pub max_bytes: usize,
    /// Whether a checker watches the buffers, so that they are kept apart for as long as it has room.
    pub is_watched: bool,
    spare: RefCell<Vec<(usize, Mem)>>,
}

pub struct Buffer {
    pool: Rc<Pool>,
    pub memory: Mem,
    capacity: usize,
    pub elem: Elem,
    shape: Vec<usize>,
    bytes: usize,
    /// The host's copy, once there is one, and how many single elements it has read until then.
    fetched: OnceCell<Rc<Array>>,
    reads: Cell<usize>,
}

impl Pool {
    pub fn new(queue: Queue, device: &Device) -> Rc<Pool> {
        let (max_bytes, is_watched) = (device.max_buffer_bytes, device.is_oclgrind());
        Rc::new(Pool { queue, max_bytes, is_watched, spare: RefCell::default() })
    }

    pub fn allocate(self: &Rc<Pool>, elem: Elem, shape: Vec<usize>) -> Result<Buffer> {
        let first = if shape.contains(&0) { 0 } else { elem.bytes() };
        let bytes = shape.iter().try_fold(first, |bytes, &extent| bytes.checked_mul(extent));
        let bytes = bytes.filter(|&bytes| bytes <= self.max_bytes);
        let bytes = bytes.ok_or_else(|| out_of_memory(&format!("an array of shape {shape:?}")))?;
        let (capacity, memory) = self.take(bytes.max(1))?;
        let (fetched, reads) = Default::default();
        Ok(Buffer { pool: self.clone(), memory, capacity, elem, shape, bytes, fetched, reads })
    }

    /// The latest spare buffer that fits well, as that is the likeliest to be in a cache; or else a new one.
    #[allow(unsafe_code)]
    fn take(&self, bytes: usize) -> Result<(usize, Mem)> {
        let mut spare = self.spare.borrow_mut();
        if let Some(at) =
            spare.iter().rposition(|(capacity, _)| !self.is_watched && (bytes..=2 * bytes).contains(capacity))
        {
            return Ok(spare.remove(at));
        }
        // Spare buffers may not hold more memory than the largest array could.
        while spare.iter().map(|(capacity, _)| capacity).sum::<usize>() + bytes > self.max_bytes
            && !spare.is_empty()
        {
            spare.remove(0);
        }
        // SAFETY: the buffer is given no memory of the host's.
        let memory =
            unsafe { core::create_buffer::<_, u8>(&self.queue.context(), MemFlags::READ_WRITE, bytes, None) };
        Ok((bytes, memory.map_err(fault)?))
    }

    pub fn upload(self: &Rc<Pool>, array: &Array) -> Result<Buffer> {
        let buffer = self.allocate(array.elem, array.shape.clone())?;
        let mut bytes = Vec::with_capacity(buffer.bytes);
        array.items().for_each(|item| bytes.extend(&encode(item)[..array.elem.bytes()]));
        buffer.write(&bytes).map(|()| buffer)
    }
}

/// A scalar's bytes, and then some to spare. Devices are taken to be little-endian.
pub fn encode(value: Const) -> [u8; 8] {
    match value.elem {
        Elem::F64 => value.float().to_le_bytes(),
        Elem::F32 => u64::from((value.float() as f32).to_bits()).to_le_bytes(),
        _ => value.int().to_le_bytes(),
    }
}

fn decode(elem: Elem, bytes: &[u8]) -> Const {
    let mut word = [0; 8];
    word[..bytes.len()].copy_from_slice(bytes);
    match elem {
        Elem::F64 => f64::from_le_bytes(word).into(),
        Elem::F32 => Const::from_float(elem, f32::from_bits(u64::from_le_bytes(word) as u32).into()),
        _ => Const::from_int(elem, i64::from_le_bytes(word)),
    }
}

#[allow(unsafe_code)]
impl Buffer {
    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        // SAFETY: the write blocks, so `bytes` outlives it.
        unsafe {
            core::enqueue_write_buffer(
                &self.pool.queue,
                &self.memory,
                true,
                0,
                bytes,
                NO_EVENTS,
                None::<&mut Event>,
            )
        }
        .map_err(fault)
    }

    /// `count` elements from a position in row-major order.
    pub fn read(&self, from: usize, count: usize) -> Result<Array> {
        let (size, queue) = (self.elem.bytes(), &self.pool.queue);
        let mut bytes = vec![0u8; count * size];
        if count > 0 {
            // SAFETY: the read blocks, so `bytes` outlives it.
            unsafe {
                core::enqueue_read_buffer(
                    queue,
                    &self.memory,
                    true,
                    from * size,
                    &mut bytes,
                    NO_EVENTS,
                    None::<&mut Event>,
                )
            }
            .map_err(fault)?;
        }
        Ok(Array::vector(self.elem, bytes.chunks(size).map(|item| decode(self.elem, item))))
    }

    pub fn copy(&self) -> Result<Buffer> {
        let copy = self.pool.allocate(self.elem, self.shape.clone())?;
        if self.bytes > 0 {
            let (queue, from, to) = (&self.pool.queue, &self.memory, &copy.memory);
            core::enqueue_copy_buffer::<u8, _, _, _>(
                queue,
                from,
                to,
                0,
                0,
                self.bytes,
                NO_EVENTS,
                None::<&mut Event>,
            )
            .map_err(fault)?;
        }
        Ok(copy)
    }

    /// Notes that the host has these same elements, or with `None` that a kernel will change them.
    pub fn mirroring(mut self, array: Option<Rc<Array>>) -> Buffer {
        self.fetched = array.map(OnceCell::from).unwrap_or_default();
        self.reads.set(0);
        self
    }
}

impl Remote for Buffer {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The whole array comes over once single reads have cost as much as that would.
    fn get(&self, at: usize) -> Result<Const> {
        self.reads.set(self.reads.get().saturating_add(BYTES_PER_READ));
        if self.fetched.get().is_none() && self.reads.get() < self.bytes {
            return Ok(self.read(at, 1)?.get(0));
        }
        Ok(self.fetch()?.get(at))
    }

    fn fetch(&self) -> Result<Rc<Array>> {
        if let Some(array) = self.fetched.get() {
            return Ok(array.clone());
        }
        let mut array = self.read(0, self.bytes / self.elem.bytes())?;
        array.shape.clone_from(&self.shape);
        Ok(self.fetched.get_or_init(|| Rc::new(array)).clone())
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut spare = self.pool.spare.borrow_mut();
        if spare.len() == if self.pool.is_watched { MAX_WATCHED } else { MAX_SPARE } {
            spare.remove(0);
        }
        spare.push((self.capacity, self.memory.clone()));
    }
}
