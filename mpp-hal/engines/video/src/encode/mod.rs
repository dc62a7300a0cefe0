//! What the video encoders share: the checks of a job, and what they learn from the samples of each 16x16 macroblock,
//! which is its QP, and fades and scrolling.
//!
//! # Where the bits go
//!
//! Except at a fixed QP, bits go where errors show most and last longest.
//!
//! - **Masking.** Texture hides errors, so the QP rises by two for each doubling of a macroblock's variance. Within the
//!   macroblock, the errors of a flat quadrant count more than those of a busy one.
//! - **Inheritance**, with look-ahead. Each frame is searched at half its width and height. From the last frame in sight
//!   back to the first, each block hands on to its references the share of itself that prediction explains. The QP falls
//!   by two for each doubling of the blocks that will show a block's errors.
//! - **The background**, without look-ahead. What has stood still for long is expected to stay as long again, or until
//!   the next key frame. Each row of it gets a lower QP in every eighth picture and is skipped in between, so that the
//!   bits do not go to noise.
//!
//! Each tool was taken from H.264's `fast` in turn. Bits are the BD-rate by SSIM, and in brackets by PSNR, at two
//! qualities, over crops of 40 to 90 frames from the five clips of `docs/performance.md`. Recording is constant quality
//! with a look-ahead of 20, and live is CBR with no delay.
//!
//! | Without | Recording | Live |
//! | --- | --- | --- |
//! | Inheritance | +27% (+22%) | |
//! | B pictures | +16% (+10%) | |
//! | Runs of more than three B pictures | +4% (+3%) | |
//! | The background | | +13% (+8%); fixed camera: +34% (+13%) |
//! | Masking by QP | +5% (-6%) | +4% (-7%) |
//! | Masking within macroblocks | +7% (-4%) | +8% (-4%) |

mod adaptation;
mod background;
mod change;
mod fade;
mod job;
mod kernels;
mod logarithm;
mod source;
mod survey;
mod tile;

pub use adaptation::{Adaptation, Aim};
pub use background::{Background, Fate};
pub use change::Change;
pub use fade::Fade;
pub use job::{EncodeError, SliceSink, check_job};
pub use kernels::{Half, Luma, TileKernels};
pub use logarithm::log2;
pub use source::{Source, SourceChroma, copy_block, fetch_ahead, fetch_rows};
pub use survey::{Survey, survey_picture};
pub use tile::{Grid, Motion, Tile, Tiles};
