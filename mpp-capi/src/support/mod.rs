//! The functions that have nothing to do with media.

mod compat;
mod demos;
pub mod logging;
