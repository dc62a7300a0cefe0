//! How a container's word on its pictures is weighed against the stream's, and what frames cannot carry themselves.

use mpp_core::encode::Rotation;
use mpp_core::{AspectRatio, Colour, ColourRange, FrameRate};

use crate::{Video, Warning};

/// What an input says of its frames, beyond their own fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Presentation {
    /// Frames a second. Where the input has time stamps, they decide it.
    pub frame_rate: Option<FrameRate>,
    /// How a player turns the picture.
    pub rotation: Rotation,
    /// A player swaps left and right, before it turns the picture.
    pub mirrored: bool,
    /// Where 4:2:0 chroma samples lie: see [`Video::chroma_siting`].
    pub chroma_siting: Option<u8>,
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
        let Video { frame_rate, rotation, mirrored, chroma_siting, .. } = *video;
        Self { frame_rate, rotation, mirrored, chroma_siting }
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

impl Video {
    /// The container fills in what the stream leaves unstated.
    pub(crate) fn colour_with(&self, own: Colour) -> Colour {
        let either = |own, outer| if own == Colour::UNSPECIFIED { outer } else { own };
        Colour {
            range: if own.range == ColourRange::Unspecified { self.colour.range } else { own.range },
            primaries: either(own.primaries, self.colour.primaries),
            transfer: either(own.transfer, self.colour.transfer),
            matrix: either(own.matrix, self.colour.matrix),
        }
    }

    /// As in players, the container overrides the stream.
    pub(crate) fn aspect_ratio_with(&self, own: Option<AspectRatio>) -> Option<AspectRatio> {
        let value = |ratio: AspectRatio| f64::from(ratio.width) / f64::from(ratio.height);
        match (own, self.aspect_ratio) {
            // A display size in whole pixels is the stream's ratio, rounded.
            (Some(own), Some(outer)) if (value(own) / value(outer) - 1.0).abs() < 0.005 => Some(own),
            (own, outer) => outer.or(own),
        }
    }
}

#[cfg(test)]
mod tests {
    use mpp_core::Coding;

    use super::*;

    #[test]
    fn a_rounded_aspect_ratio_gives_way_to_the_streams() {
        let ratio = |width, height| Some(AspectRatio { width, height });
        let video = Video { aspect_ratio: ratio(853, 720), ..Video::new(Coding::H264, 720, 480) };
        assert_eq!(
            [ratio(32, 27), ratio(1, 1)].map(|own| video.aspect_ratio_with(own)),
            [ratio(32, 27), ratio(853, 720)]
        );
    }
}
