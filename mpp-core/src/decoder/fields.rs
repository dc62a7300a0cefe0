//! De-interlaces a decoder's pictures on their way out.

use mpp_buffer::{FieldOrder, Frame, Layout};
use mpp_codec::enhance::{Cadence, Deinterlace};
use mpp_hal::Session;

use super::buffers::Epoch;
use super::picture::Picture;
use super::{DecoderConfig, PictureInfo};
use crate::processor::{Intake, Pipeline};
use crate::{Error, FrameRate, ProcessorConfig};

pub(super) struct Fields {
    pipeline: Pipeline,
    /// The last picture that went in, without pixels, and the layout that it was to go out in.
    last: Option<(Picture, Layout)>,
}

/// Whether a decoded frame is one that can be de-interlaced.
pub(super) fn has_fields(frame: &Frame) -> bool {
    frame.field_order != FieldOrder::Progressive && frame.layout().is_some()
}

/// Whether a frame has come out of [`Fields`].
pub(super) fn is_deinterlaced(frame: &Frame) -> bool {
    frame.meta.get::<Cadence>().is_some()
}

impl Fields {
    pub fn new(decoder: &DecoderConfig, session: &Session) -> Result<Self, Error> {
        let mut config = ProcessorConfig { memory: decoder.memory, ..ProcessorConfig::default() };
        config.deinterlace = Deinterlace::Always;
        Ok(Self { pipeline: Pipeline::new(&config, session)?, last: None })
    }

    pub fn is_busy(&self) -> bool {
        self.pipeline.is_busy()
    }

    /// Whether a picture can follow the last without a flush.
    pub fn continues_with(&self, picture: &Picture, layout: Layout) -> bool {
        self.last.as_ref().is_some_and(|last| (last.0.frame.layout(), last.1) == (picture.frame.layout(), layout))
    }

    pub fn push(&mut self, mut picture: Picture, layout: Layout) {
        if let Some(info) = picture.frame.meta.get_mut::<PictureInfo>() {
            info.frame_rate =
                info.frame_rate.and_then(|rate| Some(FrameRate { frames: rate.frames.checked_mul(2)?, ..rate }));
        }
        let (frame, may_keep) = (picture.frame.clone(), picture.shared_in.is_none());
        self.pipeline.push(Intake { output: frame.layout(), frame, tag: picture.tag, may_keep });
        picture.frame.take_buffer();
        self.last = Some((picture, layout));
    }

    /// Says whether a second field was still owed, which is then being made.
    pub fn flush(&mut self) -> bool {
        self.pipeline.flush()
    }

    /// The pictures that are ready, each with the layout that it goes out in. Their buffers count as `shared_in`.
    pub fn collect(&mut self, shared_in: Option<Epoch>) -> Result<Vec<(Picture, Layout)>, Error> {
        self.pipeline.advance()?;
        let mut pictures = Vec::new();
        while let Some(((frame, tag), (last, layout))) = self.pipeline.pop().zip(self.last.as_ref()) {
            let mut frame = frame?;
            if let (None, Some(info)) = (frame.meta.get::<PictureInfo>(), last.frame.meta.get::<PictureInfo>()) {
                // Messages go with the first field alone.
                frame.meta.insert(PictureInfo {
                    user_data: Vec::new(),
                    registered_user_data: Vec::new(),
                    dolby_vision: None,
                    ..*info
                });
            }
            pictures.push((Picture { frame, tag, shared_in, ..*last }, *layout));
        }
        Ok(pictures)
    }

    pub fn reset(&mut self) {
        self.pipeline.reset();
    }
}
