//! Matroska and WebM files.

mod colour;
mod view;

use matroska_demuxer::{DemuxError, DisplayUnit, Frame, MatroskaFile, TrackEntry, TrackType, Video};
use mpp_core::{AspectRatio, Coding, Packet};

use self::view::View;
use super::track::{aspect_ratio, rank};
use super::{Demuxer, Fault, Track, set_up, stamped, usual_rate};
use crate::input::Input;

pub struct Matroska {
    file: MatroskaFile<View>,
    view: View,
    track: Track,
    number: u64,
    /// The avcC record, until it has been given out.
    record: Option<Packet>,
}

impl Matroska {
    pub fn open(input: Input) -> Result<Self, Fault> {
        let view = View::new(input)?;
        let file = MatroskaFile::open(view.clone()).map_err(fault)?;
        view.state().shows_body = true;
        let videos = file.tracks().iter().filter(|entry| entry.track_type() == TrackType::Video);
        let entry = videos.min_by_key(|entry| rank_of(entry)).ok_or_else(Fault::no_video)?;
        let track = Track {
            frame_rate: entry.default_duration().and_then(|nanoseconds| usual_rate(nanoseconds.get() as f64 / 1e9)),
            colour: entry.video().and_then(|video| video.colour()).map(colour::read).unwrap_or_default(),
            aspect_ratio: entry.video().and_then(pixel_shape),
            ..Track::new(coding(entry)?)
        };
        let record = entry.codec_private().filter(|_| track.coding == Coding::H264).map(set_up);
        Ok(Self { number: entry.track_number().get(), file, view, track, record })
    }
}

/// PNG has no name of its own, and goes in a wrapper.
fn rank_of(entry: &TrackEntry) -> impl Ord + use<> {
    let holds_stills = ["V_MJPEG", "V_MS/VFW/FOURCC"].iter().any(|name| entry.codec_id().starts_with(name));
    rank(holds_stills, entry.flag_enabled() && entry.flag_default())
}

/// The display size is that of the cropped picture, and in any known unit gives its shape.
fn pixel_shape(video: &Video) -> Option<AspectRatio> {
    if video.display_unit() == Some(DisplayUnit::Unknown) {
        return None;
    }
    let cropped = |side: u64, crops: [Option<u64>; 2]| crops.into_iter().flatten().try_fold(side, u64::checked_sub);
    let width = cropped(video.pixel_width().get(), [video.pixel_crop_left(), video.pixel_crop_right()])?;
    let height = cropped(video.pixel_height().get(), [video.pixel_crop_top(), video.pixel_crop_bottom()])?;
    aspect_ratio(video.display_width()?.get().checked_mul(height)?, video.display_height()?.get().checked_mul(width)?)
}

fn coding(entry: &TrackEntry) -> Result<Coding, Fault> {
    let name = match entry.codec_id().trim_end_matches('\0') {
        _ if entry.content_encodings().is_some_and(|list| !list.is_empty()) => "encrypted or compressed by the muxer",
        "V_MPEG4/ISO/AVC" => return Ok(Coding::H264),
        "V_MJPEG" => return Ok(Coding::Jpeg),
        "V_MPEGH/ISO/HEVC" => "H.265",
        "V_VP8" => "VP8",
        "V_VP9" => "VP9",
        "V_AV1" => "AV1",
        other => &format!("of the kind {other:?}"),
    };
    Err(Fault::unsupported(name))
}

fn fault(error: DemuxError) -> Fault {
    match error {
        DemuxError::IoError(_) | DemuxError::ElementSizeExceedsStream { .. } => Fault::cut_short(),
        DemuxError::FromUtf8Error(_) => Fault::damaged("a name in it is not text"),
        error => Fault::damaged(error),
    }
}

impl Demuxer for Matroska {
    fn track(&self) -> Track {
        self.track
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        if let Some(record) = self.record.take() {
            return Ok(Some(record));
        }
        loop {
            let mut frame = Frame::default();
            match self.file.next_frame(&mut frame) {
                Ok(true) if frame.track == self.number => {
                    let nanoseconds = frame.timestamp.saturating_mul(self.file.info().timestamp_scale().get());
                    let pts = (nanoseconds / 1000).cast_signed();
                    return Ok(Some(stamped(frame.data, pts, pts)));
                }
                Ok(true) => {}
                Ok(false) => return self.view.state().check_end().map(|()| None),
                Err(error) => return Err(self.view.state().take_fault().unwrap_or_else(|| fault(error))),
            }
        }
    }
}
