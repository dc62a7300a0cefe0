//! The wrapper that each C function runs in. It catches panics, and turns a failure into MPP's code and a log line.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Code, Failure, Result, logger};
use crate::constants::{MPP_ERR_UNKNOW, MPP_OK};

/// Runs the body of a C function that returns an `MPP_RET`.
pub fn status(body: impl FnOnce() -> Result<()>) -> Code {
    run(body).err().unwrap_or(MPP_OK)
}

/// Runs the body of a C function that returns a value, which is `fallback` if it fails.
pub fn value_or<T>(fallback: T, body: impl FnOnce() -> Result<T>) -> T {
    run(body).unwrap_or(fallback)
}

fn run<T, F: FnOnce() -> Result<T>>(body: F) -> std::result::Result<T, Code> {
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        logger::start();
        body()
    }));
    let outcome = outcome.unwrap_or_else(|panic| {
        Err(Failure::new(MPP_ERR_UNKNOW, format!("internal fault: {}", mpp_osal::thread::panic_message(&*panic))))
    });
    outcome.map_err(|failure| {
        // A closure's type is named after the function that it is written in.
        failure.log(std::any::type_name::<F>().rsplit("::").nth(1).unwrap_or_default());
        failure.code
    })
}
