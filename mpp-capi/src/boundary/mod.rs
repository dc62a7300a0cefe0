//! What crosses between C and Rust: codes, handles and pointers.

mod failure;
mod handle;
mod pointers;
mod zeros;

pub use failure::{Code, Failure, Result, status, value_or, warn_of_read_only_memory};
pub use handle::{Handle, Object, Owned};
pub use pointers::{Address, InOut, Out, Parameter, Text, required};
