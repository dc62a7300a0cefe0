//! The readers, on files that the tests build.

mod build;
mod corpus;
mod every_container;
mod matroska;
mod memory;
mod mp4;
mod mpeg;
mod recognition;
mod recorders;
mod sound;
mod support;
