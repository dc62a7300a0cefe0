//! What a caller asks of the pixel pipeline: where a picture goes, how it is blended, and what is drawn over it.

mod draw;
mod mapping;
mod marks;

pub use draw::{Alpha, Blend, BlendMode, Draw, Filter, ToneMap, is_hdr, tone_mapped};
pub use mapping::{Mapping, Walk};
pub use marks::{Font, Marks, Mask, Overlay, Rgba, Text, TextStyle, TimeOrigin};
