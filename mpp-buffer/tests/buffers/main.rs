//! Buffers, groups, frames and packets, as their users see them.

#![allow(deprecated, reason = "the safe import must go on working")]

mod groups;
mod memory;
mod pictures;
mod sharing;
