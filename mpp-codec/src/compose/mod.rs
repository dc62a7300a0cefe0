//! What a caller asks of the pixel pipeline: where a picture goes, how it is blended, and what is drawn over it.

mod draw;
mod mapping;
mod marks;

pub use draw::{Alpha, Blend, BlendMode, Draw, Filter, ToneMap, tone_mapped};
pub use mapping::{Mapping, Walk};
pub use marks::{Font, Marks, Mask, Overlay, Rgba, Text, TextStyle, TimeOrigin};

/// In the meta of a picture on which a processor has drawn masks. A copy of the original, such as a photograph's
/// thumbnail, must not go with it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Masked;
