//! What is asked of one picture, by the caller and by the look-ahead.

use mpp_buffer::Frame;

use crate::PictureId;
use crate::encode::look_ahead::Forecast;
use crate::encode::references::{GroupPlace, LongTermRequest};
use crate::encode::{Directed, FrameQp, FrameTags, QpRegion, Roi, RoiRegion, UserDataSei, Wanted};

/// A frame without its pixels.
#[derive(Clone, Debug)]
pub(super) struct Request {
    pub id: PictureId,
    pub idr: bool,
    /// It has I slices even if it is not IDR.
    pub directed_intra: bool,
    pub long_term_request: LongTermRequest,
    pub regions: Vec<QpRegion>,
    pub user_data: UserDataSei,
    pub wanted: Wanted,
    pub tags: FrameTags,
    pub forced_qp: Option<u8>,
    /// The time that it stands for.
    pub seconds: f64,
    /// Only a frame that was held has one.
    pub schedule: Option<Schedule>,
}

/// What has been chosen for a frame that was held.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub place: GroupPlace,
    pub forecast: Forecast,
    pub dts: i64,
}

impl Request {
    pub fn new(id: PictureId, frame: &Frame, seconds: f64) -> Self {
        let region = |&RoiRegion { area, qp, force_intra }| QpRegion {
            columns: area.left / 16..(area.left + area.width).div_ceil(16),
            rows: area.top / 16..(area.top + area.height).div_ceil(16),
            qp,
            force_intra,
        };
        Self {
            id,
            idr: false,
            directed_intra: frame.meta.get().is_some_and(|&Directed { intra }| intra),
            long_term_request: LongTermRequest::default(),
            regions: frame.meta.get().map_or_else(Vec::new, |Roi(regions)| regions.iter().map(region).collect()),
            user_data: frame.meta.get().cloned().unwrap_or_default(),
            wanted: Wanted::by(frame),
            tags: FrameTags::of(frame),
            forced_qp: frame.meta.get().map(|&FrameQp(qp)| qp),
            seconds,
            schedule: None,
        }
    }

    pub fn is_intra(&self) -> bool {
        self.idr || self.directed_intra
    }

    /// The request for a picture that only repeats the last. An IDR picture or a leap to a long-term picture waits for
    /// a frame that has bits.
    pub fn skipped(self) -> Self {
        let (long_term_request, regions, user_data) = Default::default();
        Self { idr: false, directed_intra: false, long_term_request, regions, user_data, ..self }
    }
}
