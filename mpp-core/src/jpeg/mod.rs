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
//!
//! # TI's codec
//!
//! `FileLayout::Ti` is the layout of TI's application report *TMS320C6000 JPEG Implementation*, with the Huffman tables
//! K.3 to K.6 of T.81. No TI decoder has been tried. Where the report departs from T.81, the standard holds: levels are
//! shifted by 128, the DC difference is taken after quantising, the planes are in the order Y, Cb, Cr, and a restart
//! resets the prediction. `MemoryNeeds` takes the place of `algAlloc`.
//!
//! | TI's parameter or status | Set by | Reported in `JpegInfo` |
//! | --- | --- | --- |
//! | `sample_prec` | Always 8 | `precision` |
//! | `num_comps`, `format`, `gray_FLAG` | `sampling` | `components`, their `factors`, `is_grey()` |
//! | `num_qtables` | `sampling` and `tables` | `quant_tables` |
//! | `interleaved` | `layout` | `interleaved` |
//! | `quality` | `quality` | `quality` |
//! | `num_lines`, `num_samples` | `input.height`, `input.width` | Each component's `lines` and `samples` |
//! | `output_size` | `max_bytes` | `bytes`; a decoded frame's is its `Layout::size` |

mod needs;
mod snapshot;

pub use mpp_codec::encode::{FileLayout, FixedChroma, JpegSettings, Sampling};
pub use mpp_codec::jpeg::encode::{FrameQuality, QuantTables};
pub use mpp_codec::jpeg::{ColourModel, JpegComponent, JpegInfo, JpegProcess};
pub use needs::{MemoryNeeds, inspect};
pub use snapshot::{snapshot, snapshot_as};
