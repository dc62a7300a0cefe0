//! Buffers, groups, frames and packets, as their users see them.

mod groups;
mod memory;
mod pictures;
