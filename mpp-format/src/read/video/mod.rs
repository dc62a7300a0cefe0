//! Makes access units of what containers hold of H.264 and H.265.

mod samples;
mod stream;

use mpp_core::{AccessUnit, FrameRate};

pub use self::samples::SamplePacketizer;
pub use self::stream::StreamPacketizer;
use crate::{Media, Track};

/// What an access unit gives as its depth where its parameter sets do not say.
const UNSTATED_DEPTH: u8 = 16;

/// What the first picture's headers say of timing.
#[derive(Clone, Copy, Default)]
pub struct StatedTiming {
    pub frame_rate: Option<FrameRate>,
    pub reorder_depth: Option<usize>,
}

/// Takes the size from a track's first picture, which knows better than the container.
fn describe(track: &mut Track, first: &AccessUnit) -> StatedTiming {
    if let Media::Video(video) = &mut track.media {
        (video.width, video.height) = (first.width, first.height);
    }
    let reorder_depth = (first.reorder_depth < UNSTATED_DEPTH).then_some(first.reorder_depth.into());
    StatedTiming { frame_rate: first.frame_rate, reorder_depth }
}
