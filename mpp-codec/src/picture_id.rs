//! The name by which jobs refer to a picture.

/// Names a picture within one context. A back end keeps its private data (motion, padded planes) under it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PictureId(pub u64);
