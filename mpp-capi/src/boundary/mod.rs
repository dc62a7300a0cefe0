//! What crosses between C and Rust: codes, handles and pointers.
//!
//! Each C function runs inside [`status`] or [`value_or`], so no panic reaches C and every failure is logged. A handle
//! is a key to a table of locked objects, and is never followed. It is also an address in a read-only mapping of zeros,
//! since some programs read through handles. A buffer keeps one handle for life, since programs recognise buffers by
//! it.
//!
//! The headers are the one source of constants: the build script reads them for Rust. The variadic log functions are
//! written in C, and the linker gives them their exported names.

mod entry;
mod failure;
mod handle;
pub mod logger;
mod pointers;
mod zeros;

pub use entry::{status, value_or};
pub use failure::{Code, Failure, Result, warn_of_read_only_memory};
pub use handle::{Handle, Object, Owned};
pub use pointers::{Address, InOut, Out, Parameter, Text, required};
