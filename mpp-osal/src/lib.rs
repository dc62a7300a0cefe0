//! Allocators, mappings, threads, time and environment for MPP in Rust.
//!
//! This crate is internal: programs use `mpp-core`.

mod cores;
mod dma;
mod dma_heaps;
pub mod env;
mod error;
mod files;
pub mod fork;
mod heap;
#[allow(non_snake_case, reason = "fields have the names that they have in C")]
pub mod i915;
mod memory;
mod owner;
mod pages;
mod parallel;
mod ready_flag;
pub mod scratch;
pub mod sync;
pub mod thread;
pub mod time;
pub mod v4l2;
mod window;

pub use cores::{FastCoreGuard, FastCores};
pub use dma::Access;
pub use dma_heaps::HeapFlags;
pub use error::MemoryError;
pub use heap::{ALIGNMENT, HeapSlice, heap_allocations};
pub use memory::{Memory, MemoryKind};
pub use parallel::{Helpers, Participant, Solo, WorkOffer, share_items, share_work};
pub use ready_flag::ReadyFlag;
pub use window::RegisterWindow;
