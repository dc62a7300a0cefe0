//! Decoding of slice data into pictures.
//!
//! [`Session`] binds each job to its references, and a [`PictureTask`] decodes one frame on whichever thread runs it.
//! `parse` turns bits into the records of `macroblock`, `construct` turns those into samples, and `filter` deblocks
//! them; `picture` drives the three.
//!
//! A *quad* is one of the four 8x8 blocks of a macroblock, and a *place* one of the four 4x4 blocks of a quad.

mod coefficients;
mod colocated;
mod conceal;
mod construct;
mod entropy;
mod filter;
mod lists;
mod macroblock;
mod motion_store;
mod parse;
mod picture;
mod plan;
mod references;
mod scales;
mod session;
mod slice;
mod task;

pub use session::Session;
pub use task::PictureTask;
