//! The headers of clause 7 and Annex D. Fields keep the standard's names, and hold its inferred values where an
//! element is absent. Every value lies in the range that its comment gives: the parser has checked it.

mod hash;
mod nal;
mod pps;
mod reference_sets;
mod scaling;
mod slice;
mod sps;

pub use hash::PictureHash;
pub use nal::{NalHeader, NalType};
pub use pps::{Deblocking, Pps, PpsRangeExtension};
pub use reference_sets::{LongTermEntry, SetPrediction, ShortTermEntry, ShortTermSet};
pub use scaling::ScalingLists;
pub use slice::{PredWeightTable, SliceHeader, SliceType, Weight};
pub use sps::{Pcm, Sps, SpsRangeExtension, Vui};
