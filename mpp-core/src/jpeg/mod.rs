//! What is particular to JPEG: its settings and meta, snapshots, and memory needs.
//!
//! Files are coded by the same [`Encoder`](crate::Encoder) and [`Decoder`](crate::Decoder) as video, with
//! [`Coding::Jpeg`](crate::Coding::Jpeg).
//!
//! ```
//! use mpp_core::{Frame, Layout, PixelFormat, jpeg};
//!
//! let frame = Frame::allocate(Layout::new(PixelFormat::Nv12, 640, 360)?)?;
//! let file = jpeg::snapshot(&frame, 90)?;
//! let info = jpeg::inspect(file.data())?;
//! assert_eq!((info.width, info.height, info.components[1].lines), (640, 360, 180));
//! # Ok::<(), mpp_core::Error>(())
//! ```

mod needs;
mod snapshot;

pub use mpp_codec::encode::{FileLayout, FixedChroma, JpegSettings, Sampling};
pub use mpp_codec::jpeg::encode::{FrameQuality, QuantTables};
pub use mpp_codec::jpeg::{ColourModel, JpegComponent, JpegInfo, JpegProcess};
pub use needs::{MemoryNeeds, inspect};
pub use snapshot::{snapshot, snapshot_as};
