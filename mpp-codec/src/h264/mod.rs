//! H.264.

pub mod encode;
