//! How an input's frames are to be shown, which they cannot say themselves.

use mpp_core::FrameRate;
use mpp_core::encode::Rotation;

use crate::{Video, Warning};

/// How an input's frames are to be shown, as far as their own fields do not say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Presentation {
    /// The frame rate, if it is known. Where the input has time stamps, it is measured from them.
    pub frame_rate: Option<FrameRate>,
    /// How a player turns the picture, clockwise.
    pub rotation: Rotation,
    /// Whether a player swaps left and right before it turns the picture.
    pub mirrored: bool,
    /// Where 4:2:0 chroma samples lie: see [`Video::chroma_location`].
    pub chroma_location: Option<u8>,
}

/// EXIF's orientations from 1 to 8.
const ORIENTATIONS: [(Rotation, bool); 8] = [
    (Rotation::None, false),
    (Rotation::None, true),
    (Rotation::Half, false),
    (Rotation::Half, true),
    (Rotation::ThreeQuarters, true),
    (Rotation::Quarter, false),
    (Rotation::Quarter, true),
    (Rotation::ThreeQuarters, false),
];

impl Presentation {
    pub(crate) fn of(video: &Video) -> Self {
        let Video { frame_rate, rotation, mirrored, chroma_location, .. } = *video;
        Self { frame_rate, rotation, mirrored, chroma_location }
    }

    pub(crate) fn exif_orientation(&self) -> u8 {
        ORIENTATIONS.iter().position(|&listed| listed == (self.rotation, self.mirrored)).map_or(1, |at| at as u8 + 1)
    }

    pub(crate) fn set_exif_orientation(&mut self, number: u8) {
        (self.rotation, self.mirrored) =
            ORIENTATIONS.get(usize::from(number).wrapping_sub(1)).copied().unwrap_or_default();
    }

    /// The warning for a `container` that cannot say how a picture is turned, if this one is.
    pub(crate) fn orientation_lost(&self, container: &'static str) -> Option<Warning> {
        let (degrees, mirrored) = (90 * self.rotation as u16, self.mirrored);
        (degrees > 0 || mirrored).then_some(Warning::OrientationNotKept { degrees, mirrored, container })
    }
}
