//! The native part of the Python package. `meshbench/_native.pyi` has its types.
//!
//! It only carries values between Python and the harness.

#![cfg(feature = "extension")]

mod appearance;
mod arrays;
mod caller;
mod codec;
mod task;

use std::ffi::OsString;
use std::path::PathBuf;

use meshbench::codecs::Registry;
use meshbench::for_python;
use pyo3::prelude::*;

/// It gives runs their `peak_memory`, and lets them keep to their budget.
#[global_allocator]
static ALLOCATOR: meshbench::CountingAllocator = meshbench::CountingAllocator;

#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| for_python::main_with(arguments, &Registry::default()))
}

#[pyfunction]
fn set_host(command: Vec<PathBuf>, library: PathBuf) {
    for_python::set_host(command, library);
}

#[pyfunction]
fn bd_rate(anchor: Vec<[f64; 2]>, test: Vec<[f64; 2]>, is_psnr: bool) -> PyResult<(f64, bool)> {
    for_python::bd_rate(&anchor, &test, is_psnr).map_err(caller::raised)
}

// It has not been tried without the GIL, so a free-threaded Python turns that on again.
#[pymodule(name = "_native", gil_used = true)]
mod native {
    #[pymodule_export]
    use super::{
        appearance::Image, arrays::Frames, bd_rate, codec::Unsupported, main, set_host,
        task::Results, task::Task,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
