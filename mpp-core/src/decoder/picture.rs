//! A picture on its way from the parser to the caller.

use std::time::Instant;

use mpp_buffer::Frame;
use mpp_codec::PictureId;

use super::buffers::Epoch;

/// A picture whose job has started.
pub(super) struct Picture {
    pub id: PictureId,
    pub frame: Frame,
    pub tag: Option<u64>,
    /// When the packet that completed it was put in.
    pub put_at: Instant,
    /// When its buffer was taken from those that go out. `None` for a private buffer.
    pub shared_in: Option<Epoch>,
    pub decoded: bool,
    /// It is a still picture, and was given the very buffer and layout that it goes out in.
    pub in_place: bool,
}
