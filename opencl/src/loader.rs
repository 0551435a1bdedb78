//! The OpenCL functions that `ocl` calls. Each finds its namesake in the system's library when first called,
//! so that Rosetta builds and starts where there is none.

#![allow(unsafe_code)]

use std::ffi::c_void;
use std::sync::OnceLock;

use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};

const NAMES: [&str; 3] =
    ["libOpenCL.so.1", "libOpenCL.so", "/System/Library/Frameworks/OpenCL.framework/OpenCL"];
const RTLD_NEXT: isize = -1;
const INVALID_OPERATION: i32 = -59;

/// Whatever was preloaded comes first, as it would if the library were linked. That is how Oclgrind steps in.
fn libraries() -> &'static [Library] {
    static LIBRARIES: OnceLock<Vec<Library>> = OnceLock::new();
    // SAFETY: loading the OpenCL library has no conditions. `dlsym` takes RTLD_NEXT, and a static is never closed.
    LIBRARIES.get_or_init(|| unsafe {
        let system = NAMES.iter().find_map(|&name| Library::open(Some(name), RTLD_NOW | RTLD_GLOBAL).ok());
        [Library::from_raw(RTLD_NEXT as *mut c_void)].into_iter().chain(system).collect()
    })
}

/// # Safety
/// `F` must be the type of the function.
unsafe fn find<F: Copy>(name: &str) -> Option<F> {
    libraries().iter().find_map(|library| unsafe { library.get::<F>(name) }.ok().map(|symbol| *symbol))
}

pub fn has_library() -> bool {
    // SAFETY: the function is not called.
    unsafe { find::<extern "system" fn()>("clGetPlatformIDs") }.is_some()
}

/// A handle, a pointer or a size.
type Word = usize;

/// `ocl` would wait ten seconds for a driver to appear. Here no driver simply means no platforms.
#[unsafe(no_mangle)]
unsafe extern "system" fn clGetPlatformIDs(room: u32, platforms: Word, count: *mut u32) -> i32 {
    // SAFETY: this is the function's type in the specification, and the arguments are the caller's.
    unsafe {
        let real = find::<unsafe extern "system" fn(u32, Word, *mut u32) -> i32>("clGetPlatformIDs");
        if real.is_none_or(|real| real(room, platforms, count) != 0) && !count.is_null() {
            *count = 0;
        }
    }
    0
}

/// What a function gives if the library lacks it.
trait Absent {
    const ABSENT: Self;
}

impl Absent for i32 {
    const ABSENT: i32 = INVALID_OPERATION;
}

impl Absent for Word {
    const ABSENT: Word = 0;
}

macro_rules! forward {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "system" fn $name($($argument: $type),*) -> $result {
            static REAL: OnceLock<Option<unsafe extern "system" fn($($type),*) -> $result>> = OnceLock::new();
            // SAFETY: as for `clGetPlatformIDs`.
            unsafe { REAL.get_or_init(|| find(stringify!($name))).map_or(Absent::ABSENT, |real| real($($argument),*)) }
        }
    )*};
}

forward! {
    clGetPlatformInfo(platform: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clGetDeviceIDs(platform: Word, kinds: u64, room: u32, devices: Word, count: Word) -> i32;
    clGetDeviceInfo(device: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clCreateContext(properties: Word, count: u32, devices: Word, notify: Word, data: Word, error: Word) -> Word;
    clGetContextInfo(context: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clRetainContext(context: Word) -> i32;
    clReleaseContext(context: Word) -> i32;
    clCreateCommandQueue(context: Word, device: Word, properties: u64, error: Word) -> Word;
    clGetCommandQueueInfo(queue: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clRetainCommandQueue(queue: Word) -> i32;
    clReleaseCommandQueue(queue: Word) -> i32;
    clFinish(queue: Word) -> i32;
    clCreateBuffer(context: Word, flags: u64, size: Word, host: Word, error: Word) -> Word;
    clRetainMemObject(memory: Word) -> i32;
    clReleaseMemObject(memory: Word) -> i32;
    clCreateProgramWithSource(context: Word, count: u32, texts: Word, lengths: Word, error: Word) -> Word;
    clCreateProgramWithBinary(context: Word, count: u32, devices: Word, lengths: Word, binaries: Word, statuses: Word, error: Word) -> Word;
    clBuildProgram(program: Word, count: u32, devices: Word, options: Word, notify: Word, data: Word) -> i32;
    clGetProgramInfo(program: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clGetProgramBuildInfo(program: Word, device: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clRetainProgram(program: Word) -> i32;
    clReleaseProgram(program: Word) -> i32;
    clCreateKernel(program: Word, name: Word, error: Word) -> Word;
    clGetKernelInfo(kernel: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clGetKernelWorkGroupInfo(kernel: Word, device: Word, what: u32, room: Word, value: Word, size: Word) -> i32;
    clSetKernelArg(kernel: Word, index: u32, size: Word, value: Word) -> i32;
    clReleaseKernel(kernel: Word) -> i32;
    clEnqueueNDRangeKernel(queue: Word, kernel: Word, rank: u32, offset: Word, global: Word, local: Word, waits: u32, events: Word, event: Word) -> i32;
    clEnqueueReadBuffer(queue: Word, memory: Word, blocks: u32, offset: Word, size: Word, host: Word, waits: u32, events: Word, event: Word) -> i32;
    clEnqueueWriteBuffer(queue: Word, memory: Word, blocks: u32, offset: Word, size: Word, host: Word, waits: u32, events: Word, event: Word) -> i32;
    clEnqueueCopyBuffer(queue: Word, from: Word, to: Word, from_offset: Word, to_offset: Word, size: Word, waits: u32, events: Word, event: Word) -> i32;
}
