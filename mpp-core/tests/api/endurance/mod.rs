//! What a recorder that runs for months relies on.

mod crafted;
mod fairness;
mod faults;
mod forks;
mod limits;
mod locks;
mod memory;
pub mod process;
mod soak;
mod stress;
mod watching;
