//! What the video encoders share: the checks of a job, and what they learn from the samples of each 16x16 macroblock,
//! which is its QP, and fades and scrolling.

mod adaptation;
mod background;
mod change;
mod fade;
mod job;
mod kernels;
mod scroll;
mod source;
mod tile;

pub use adaptation::{Adaptation, Aim};
pub use background::{Background, Fate};
pub use change::Change;
pub use fade::Fade;
pub use job::{EncodeError, SliceSink, check_job};
pub use kernels::TileKernels;
pub use scroll::find_scroll;
pub use source::{Source, SourceChroma, copy_block, fetch_ahead};
pub use tile::{Grid, Half, Luma, Tile, Tiles};
