//! A packet of a track.

use mpp_core::Bytes;

use crate::Time;

/// One access unit of video, or one frame of sound. All tracks of a file share one time line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrackPacket {
    /// The track's place in the list of tracks.
    pub track: usize,
    /// The coded bytes, in the form that the track's description gives.
    pub data: Bytes,
    /// When it is shown or heard.
    pub pts: Time,
    /// When it is decoded. A reader works this out where the container keeps none.
    pub dts: Time,
    /// How long it lasts. For video whose container does not say, this is the usual frame period: the next packet's
    /// `dts` is the better measure, but a reader does not wait for it.
    pub duration: Time,
    /// Whether decoding can start at this packet.
    pub key: bool,
    /// Whether all of it lies outside the part that is shown. Such a packet is there because others need it.
    pub hidden: bool,
    /// Extra data that replaces the track's from this packet on, as when the picture's size changes.
    pub new_extra_data: Option<Bytes>,
}

impl TrackPacket {
    /// Makes a key packet that is decoded when it is shown, and whose duration is 0.
    pub fn new(track: usize, data: impl Into<Bytes>, pts: Time) -> Self {
        let (data, duration) = (data.into(), Time::new(0, pts.time_base()));
        Self { track, data, pts, dts: pts, duration, key: true, hidden: false, new_extra_data: None }
    }
}
