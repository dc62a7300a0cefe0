//! Intel Broadwell's VEBOX: the driver, a model of the device, and submission through i915.
//!
//! The driver and a [`Device`] share nothing but memory and a batch. None of this has run on hardware.
//!
//! The tests compare the dwords with those that Intel's media driver writes for six cases, and run the sequence of calls
//! against a fake kernel. Those of `mpp_osal::i915` compare the ioctls' numbers and structures with libdrm's headers.

mod batch;
mod commands;
mod device;
mod driver;
mod error;
mod i915;
mod model;
mod rules;
mod statistics;
mod stmm;
mod surface;
#[cfg(test)]
mod tests;

pub use batch::{Addresses, Batch, Operation, Tables};
pub use device::{Device, Use};
pub(crate) use driver::Driver;
pub use error::VeboxError;
pub(crate) use i915::I915;
pub use model::Model;
pub(crate) use rules::check_plan;
pub use surface::Surface;
