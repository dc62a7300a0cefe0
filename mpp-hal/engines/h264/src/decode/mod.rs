//! Decoding of slice data into pictures.
//!
//! [`Session`] binds each job to its references, and a [`PictureTask`] decodes one frame on whichever thread runs it.
//! `parse` turns bits into the records of `macroblock`, `construct` turns those into samples, and `filter` deblocks
//! them; `picture` drives the three.

mod colocated;
mod conceal;
mod construct;
mod entropy;
mod filter;
mod lists;
mod macroblock;
mod parse;
mod picture;
mod plan;
mod references;
mod scales;
mod session;
mod slice;
mod task;
mod units;

pub use session::Session;
pub use task::PictureTask;
