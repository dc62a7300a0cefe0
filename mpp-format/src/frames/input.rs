//! The kinds of input that frames come from.

use mpp_core::camera::{Camera, Captured};
use mpp_core::{Coding, Colour, Frame, Framing, Layout};

use super::camera::Capture;
use super::decoding::{Decoded, Decoding, Packets};
use super::plain::Plain;
use super::{FrameOptions, png};
use crate::{Clip, Content, Error, Presentation, ReadOptions, Reader, Source, Video, Warning};

pub(super) type Blank<'a> = &'a mut dyn FnMut(Layout) -> Result<Frame, Error>;

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "a reader has one, for life")]
pub(super) enum Input {
    Plain(Plain),
    Png(Source),
    Coded(Box<Decoding>),
    Camera(Capture),
}

impl Input {
    pub fn of_source(mut source: Source, options: &FrameOptions) -> Result<Self, Error> {
        #[cfg(feature = "rtsp")]
        if let Some(camera) = source.camera.as_mut().filter(|camera| camera.stop.is_none()) {
            camera.stop = options.stop.clone();
        }
        let content = match options.content {
            Some(content) => content,
            None if options.raw.is_some() => Content::by_signature(&mut source)?,
            None => Content::detect(&mut source)?,
        };
        match (content, options.raw) {
            (Content::Y4m, _) => Plain::y4m(source).map(Self::Plain),
            (Content::Png, _) => Ok(Self::Png(source)),
            (Content::Unknown, Some(layout)) => Plain::raw(source, layout).map(Self::Plain),
            _ => {
                // A decoder finds the pictures of a bare stream faster itself, but only whole ones have times.
                let piece_bytes = Some(options.piece_bytes).filter(|_| options.clip.is_whole());
                let reading = ReadOptions { content: Some(content), piece_bytes, frame_rate: options.frame_rate };
                let is_live = source.size().is_none();
                let clip = Clip::new(Reader::new(source, reading)?, options.clip)?;
                let video = clip.video().clone();
                Ok(Self::Coded(Decoding::new(Packets::File(clip.into()), video, is_live, options)?.into()))
            }
        }
    }

    pub fn of_camera(camera: Camera, options: &FrameOptions) -> Result<Self, Error> {
        let (mut capture, mut warnings) = (Capture { camera, first: None }, Vec::new());
        capture.first = capture.next(options, &mut warnings);
        match (&capture.first, warnings.pop()) {
            (Some(Captured::Jpeg(_)), _) => {
                let (camera, mut video) = (&capture.camera, Video::new(Coding::Jpeg, 0, 0));
                (video.frame_rate, video.aspect_ratio) = (camera.frame_rate(), camera.aspect_ratio());
                Colour { primaries: video.colour.primaries, transfer: video.colour.transfer, .. } = camera.colour();
                Ok(Self::Coded(Decoding::new(Packets::Camera(capture.into()), video, true, options)?.into()))
            }
            (Some(_), _) => Ok(Self::Camera(capture)),
            (None, Some(Warning::CameraLost(cause))) => Err(Error::NoFrames(cause)),
            (None, _) => Err(Error::Stopped),
        }
    }

    pub fn decoding(&mut self) -> Option<&mut Decoding> {
        if let Self::Coded(decoding) = self { Some(decoding) } else { None }
    }

    pub fn clip(&self) -> Option<&Clip> {
        let Self::Coded(decoding) = self else { return None };
        if let Packets::File(clip) = &decoding.packets { Some(clip) } else { None }
    }

    /// Whether frames come with their times. Otherwise these have to be counted.
    pub fn gives_times(&self) -> bool {
        match self {
            Self::Plain(_) | Self::Png(_) => false,
            Self::Coded(decoding) => decoding.video.framing != Framing::Split,
            Self::Camera(_) => true,
        }
    }

    /// Without `blank`, the frame is not wanted and need have no pixels.
    pub fn turn(
        &mut self,
        blank: Option<Blank<'_>>,
        options: &FrameOptions,
        warnings: &mut Vec<Warning>,
    ) -> Result<Decoded, Error> {
        let frame = match self {
            Self::Plain(plain) => plain.read(blank, warnings)?,
            Self::Png(source) => png::read(source, warnings)?,
            Self::Coded(decoding) => return decoding.turn(options, warnings),
            Self::Camera(camera) => match camera.next(options, warnings) {
                Some(Captured::Frame(frame)) => Some(frame),
                _ => None,
            },
        };
        Ok(frame.map_or(Decoded::End, Decoded::Frame))
    }

    /// Completes a frame's tags, and says how it is presented.
    pub fn describe(&mut self, frame: &mut Frame) -> Presentation {
        let mut presentation = match self {
            Self::Plain(plain) => plain.presentation(),
            Self::Png(_) => Presentation::default(),
            Self::Coded(decoding) => decoding.describe(frame),
            Self::Camera(capture) => {
                Presentation { frame_rate: capture.camera.frame_rate(), ..Presentation::default() }
            }
        };
        let orientation = frame.meta.get().and_then(crate::Photograph::orientation);
        if let Some(orientation) = orientation.filter(|_| presentation.exif_orientation() == 1) {
            presentation.set_exif_orientation(orientation);
        }
        presentation
    }

    pub fn rewind(&mut self) -> Result<bool, Error> {
        match self {
            Self::Plain(plain) => plain.rewind(),
            Self::Png(source) => Ok(source.size().is_some() && source.go_to(0)?),
            Self::Coded(decoding) => decoding.rewind(),
            Self::Camera(_) => Ok(false),
        }
    }
}
