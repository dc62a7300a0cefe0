//! The command-line programs of MPP in Rust.

#![forbid(unsafe_code)]
