//! What a recorder that runs for months relies on: the promises of `docs/reliability.md`.
//!
//! | Promise | Test |
//! | --- | --- |
//! | No order of calls hangs or leaks | `stress`: five threads put, get, poll, reconfigure, reset and drop each kind of context at random, with full queues, held frames and exhausted groups. `MPP_STRESS_SEEDS` sets the rounds. |
//! | A frame can be dropped under any lock | `locks`, with each `Threading` |
//! | A fault stays in its context | `faults`: no memory, no descriptors, an imported file that is too short |
//! | Memory that runs out gives an error | `memory`: each kind of context with each coding, and `AccessUnitReader` |
//! | Small input that claims much costs little | `limits`: the largest picture, 200,000 slices, gaps of 65,535 frames, an access unit without end. `jpeg/limits` does the same for JPEG. |
//! | Channels are independent, and memory stays flat | `soak`, which is ignored by default, and runs for 20 seconds or `MPP_SOAK_SECONDS` |
//! | A large picture does not hold up a small one | `fairness`, with a pool of 32 |
//! | Forks and signals work | `forks`, and the C client `fork.c` |
//!
//! Other promises are tested elsewhere:
//!
//! - Bad input, by seeded damage in each parser's tests, and by `.ci/fuzz`.
//! - A worker that panics and a device that stops, by the tests of the context and of the SOC driver.
//! - A recorder of network cameras, by `network/recorder` in `test-apps/tests/programs`. Every segment must play, and each
//!   frame must follow the one before, except where a reconnect was reported.
//! - The order of memory accesses, by loom's models of `Progress` and `Users` in `mpp-buffer`. Other atomics are counters
//!   and flags, or are ordered by those two or by a lock.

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
