//! Decodes a picture from its parsed headers and its slice data.
//!
//! A picture is cut into bands of 64 luma rows, and each band goes through three stages. `parse` reads the slice data
//! into a [`plan::Plan`] and touches no sample. `construct` predicts and adds residuals. The filter deblocks, applies
//! sample adaptive offsets and publishes rows. One thread carries a band through all three while it is in the cache;
//! idle threads take stages of other bands.

mod collocated;
mod conceal;
mod construct;
mod hash;
mod parse;
mod plan;
mod session;
mod task;

pub use session::Session;
pub use task::PictureTask;
