//! The functions that have nothing to do with media.

mod compat;
mod demos;
mod identity;
mod logging;
mod spinlock;
