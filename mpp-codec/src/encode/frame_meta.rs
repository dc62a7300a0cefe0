//! The meta that steers the coding of one frame.

use bytes::Bytes;
use mpp_buffer::Rect;

/// In a frame's meta: code it as an IDR picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ForceIdr;

/// In a frame's meta, from a device model that runs its own GOP: whether it is an intra picture. The GOP's length then
/// only steers the rate, and IDR pictures come on request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Directed {
    /// I slices rather than P slices.
    pub intra: bool,
}

/// In a frame's meta: code it with this QP, from 0 to 51, whatever rate control would choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameQp(pub u8);

/// In a frame's meta: keep it as the long-term reference with this index, until the next IDR picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MarkLongTerm(pub u8);

/// In a frame's meta: predict it only from the long-term reference with this index, which heals a decoder that lost
/// pictures since. If that reference is gone, the frame becomes an IDR picture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct UseLongTerm(pub u8);

/// In a frame's meta: give its packet a [`Motion`](super::Motion).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WantMotion;

/// In a frame's meta: fill in [`PacketStats::squared_error`](super::PacketStats::squared_error).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WantSquaredError;

/// In a frame's meta: give its packet a [`Reconstruction`](super::Reconstruction).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WantReconstruction;

/// The QP of a region of interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RegionQp {
    /// This QP.
    Absolute(u8),
    /// An offset from the QP that the macroblock would have had.
    Relative(i8),
}

/// A region of interest. It covers every macroblock that it touches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RoiRegion {
    /// Where it is in the coded picture, after rotation.
    pub area: Rect,
    /// Its QP.
    pub qp: RegionQp,
    /// It is coded intra.
    pub force_intra: bool,
}

impl RoiRegion {
    /// A region with this QP, which is not forced to be intra.
    pub const fn new(area: Rect, qp: RegionQp) -> Self {
        Self { area, qp, force_intra: false }
    }

    /// The same region, forced to be intra or not.
    pub const fn with_force_intra(self, force_intra: bool) -> Self {
        Self { force_intra, ..self }
    }
}

/// In a frame's meta: up to eight regions of interest. Where they overlap, the last counts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Roi(pub Vec<RoiRegion>);

/// A region of the on-screen display.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OsdRegion {
    /// Where it is in the coded picture, after rotation. What lies past the edge is left out.
    pub area: Rect,
    /// A palette index for each pixel, row by row.
    pub indices: Bytes,
}

impl OsdRegion {
    /// A region that shows these palette indices.
    pub fn new(area: Rect, indices: impl Into<Bytes>) -> Self {
        Self { area, indices: indices.into() }
    }

    /// Whether any of it lies in a picture of this width and height.
    #[doc(hidden)]
    pub fn shows_in(&self, (width, height): (usize, usize)) -> bool {
        self.area.width > 0 && self.area.height > 0 && self.area.left < width && self.area.top < height
    }
}

/// In a frame's meta: regions to draw over the picture, in order. The frame itself is not changed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Osd(pub Vec<OsdRegion>);

/// In a frame's meta: unregistered user-data messages to send before it, each a UUID and a payload.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct UserDataSei(pub Vec<([u8; 16], Bytes)>);
