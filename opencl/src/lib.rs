//! Runs Rosetta's kernels on an OpenCL device, while the reference interpreter runs the host's part.
//!
//! This crate is internal to Rosetta, and its interface may change in any release.

mod device;
mod features;
mod loader;
mod memory;
mod session;

pub use device::Device;
pub use session::Session;

use ocl::core::Status;
use rosetta_ir::{Error, ErrorKind};

fn out_of_memory(what: &str) -> Error {
    Error::new(ErrorKind::Limit, format!("{what} does not fit in the device's memory"))
}

fn fault(error: impl Into<ocl::Error>) -> Error {
    let error = error.into();
    match error.api_status() {
        Some(Status::CL_MEM_OBJECT_ALLOCATION_FAILURE | Status::CL_OUT_OF_HOST_MEMORY) => {
            out_of_memory("an array")
        }
        _ => Error::internal(format!("OpenCL failed: {}", error.to_string().trim())),
    }
}
