//! The encoding engine, driven by the real controller.

mod allocations;
mod exactness;
mod limits;
mod support;
mod tools;
