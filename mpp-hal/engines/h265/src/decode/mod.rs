//! Decodes a picture from its parsed headers and its slice data.
//!
//! A picture is cut into bands of 64 luma rows, whatever the size of its coding tree blocks. Each band goes through
//! three stages.
//!
//! 1. `parse` reads the slice data into a plan, which holds lists of blocks, scaled coefficients, edge strengths and
//!    sample adaptive offsets. It touches no sample, and waits only until the same band of the collocated picture has
//!    been parsed.
//! 2. `construct` predicts all inter blocks. Then it predicts intra blocks and adds residuals, in decoding order. It
//!    waits for the rows of reference pictures that it reads.
//! 3. `filter` deblocks, applies sample adaptive offsets and publishes rows, all in place. It waits for nothing.
//!
//! One thread takes a band through all three stages while it is in the cache. Pictures run side by side when there are
//! several to decode. A live stream has only one at a time, so idle threads take stages of its other bands: one parses
//! ahead while another constructs or filters.
//!
//! That works for every stream, so wavefronts and tiles are not decoded in parallel. The price is that one picture
//! keeps at most three threads busy, and gains less where one stage is most of the work, as parsing is at very high bit
//! rates.
//!
//! The reference picture is the very buffer that the caller receives. Its chroma is interleaved except in 4:4:4, so one
//! kernel call serves Cb and Cr. Samples of more than 8 bits lie in the low bits of 16-bit words.

mod collocated;
mod conceal;
mod construct;
mod hash;
mod parse;
mod plan;
mod session;
mod task;
mod work;

pub use session::Session;
pub use task::PictureTask;
