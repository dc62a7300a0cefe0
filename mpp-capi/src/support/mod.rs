//! The functions that have nothing to do with media.

mod compat;
mod demos;
mod identity;
pub mod logging;
mod spinlock;
