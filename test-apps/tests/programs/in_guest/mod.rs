//! Tests on real drivers. They load and unload modules, so only `.ci/kernel` runs them, one at a time.

mod faults;
mod heaps;
mod pictures;
mod vivid;
