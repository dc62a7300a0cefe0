//! Frames from any input: raw, Y4M, PNG, a coded stream or a camera.

use std::path::Path;

use mpp_core::camera::{Camera, CameraConfig, CameraFormat, Captured};
use mpp_core::encode::Rotation;
use mpp_core::{Frame, FrameRate, Layout};

use crate::container::{CameraPictures, Fault, next_capture};
use crate::content::{Content, is_named_as_coded};
use crate::input::Input;
use crate::messages::quoted;
use crate::png_reader::read_png;
use crate::{Common, DecodeOptions, Failure, Faults, FrameReader, StreamDecoder};

enum Kind {
    Plain(FrameReader),
    Png(Input),
    Coded(Box<StreamDecoder>),
    Camera(Box<Camera>, Faults),
}

/// An input of frames.
pub struct FrameSource {
    kind: Kind,
    /// Read ahead, to learn the size.
    first: Option<Frame>,
}

impl FrameSource {
    /// Opens a file, a camera, or for `-` standard input. `wanted` is what the flags say of the pictures: a camera is
    /// asked for that, and with a size a file is expected to be raw.
    pub fn open(path: &Path, common: &Common, wanted: CameraConfig) -> Result<Self, Failure> {
        let options = DecodeOptions::new(common)?;
        let (kind, first) = match Camera::is_device(path) {
            true => open_camera(path, wanted, &options)?,
            false => (open_file(path, wanted, &options)?, None),
        };
        let mut source = Self { kind, first };
        if !matches!(source.kind, Kind::Plain(_)) {
            source.first = Some(source.next_frame(|| Ok(Frame::default()))?.ok_or(Failure::Stopped)?);
        }
        Ok(source)
    }

    /// The reader of a raw or Y4M file.
    pub fn plain(&self) -> Option<&FrameReader> {
        if let Kind::Plain(reader) = &self.kind { Some(reader) } else { None }
    }

    /// The first frame of any other input, until it is taken.
    pub fn first(&self) -> Option<&Frame> {
        self.first.as_ref()
    }

    /// Frames and seconds, if the input gives them.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        match &self.kind {
            Kind::Plain(reader) => reader.header()?.frame_rate,
            Kind::Png(_) => None,
            Kind::Coded(stream) => stream.frame_rate(),
            Kind::Camera(camera, _) => camera.frame_rate(),
        }
    }

    /// How a player would turn the pictures.
    pub fn rotation(&self) -> Rotation {
        if let Kind::Coded(stream) = &self.kind { stream.rotation() } else { Rotation::None }
    }

    /// Whether the frames' `pts` are the input's, in microseconds.
    pub fn has_time_stamps(&self) -> bool {
        match &self.kind {
            Kind::Plain(_) | Kind::Png(_) => false,
            Kind::Coded(stream) => stream.has_time_stamps(),
            Kind::Camera(..) => true,
        }
    }

    /// Whether the next frame may be long in coming, as from a camera or a pipe.
    pub fn is_live(&self) -> bool {
        match &self.kind {
            Kind::Plain(reader) => reader.is_live(),
            Kind::Png(input) => input.size().is_none(),
            Kind::Coded(stream) => stream.is_live(),
            Kind::Camera(..) => true,
        }
    }

    /// How many frames there are, where that is known. `layout` is that of a raw file's.
    pub fn frames_in_file(&self, layout: Layout) -> Option<u64> {
        match &self.kind {
            Kind::Plain(reader) => reader.frames_in_file(layout),
            Kind::Coded(stream) => stream.track.frames,
            Kind::Png(_) | Kind::Camera(..) => None,
        }
    }

    /// The next frame, or `None` at the end. Raw and Y4M pictures are read straight into the one that `blank` gives.
    pub fn next_frame(&mut self, blank: impl FnOnce() -> Result<Frame, Failure>) -> Result<Option<Frame>, Failure> {
        match &mut self.kind {
            _ if self.first.is_some() => Ok(self.first.take()),
            Kind::Plain(reader) => {
                let mut frame = blank()?;
                Ok(reader.read_into(&mut frame)?.then_some(frame))
            }
            Kind::Png(input) => read_png(input),
            Kind::Coded(stream) => stream.next_frame(),
            Kind::Camera(camera, faults) => match capture(camera, faults)? {
                Some(Captured::Frame(frame)) => Ok(Some(frame)),
                _ => Ok(None),
            },
        }
    }

    /// After the end, starts again, and says whether it could.
    pub fn rewind(&mut self) -> Result<bool, Failure> {
        match &mut self.kind {
            Kind::Plain(reader) => reader.rewind(),
            Kind::Png(input) => input.restart(),
            Kind::Coded(stream) => stream.rewind(),
            Kind::Camera(..) => Ok(false),
        }
    }

    /// What was wrong with a coded input or a camera.
    pub fn into_faults(self) -> Option<Faults> {
        match self.kind {
            Kind::Plain(_) | Kind::Png(_) => None,
            Kind::Coded(stream) => Some(stream.into_faults()),
            Kind::Camera(_, faults) => Some(faults),
        }
    }
}

fn open_file(path: &Path, wanted: CameraConfig, options: &DecodeOptions) -> Result<Kind, Failure> {
    if wanted.format == CameraFormat::Jpeg {
        return Err(Failure::Usage("-f mjpeg is for cameras; a file is recognised by its content".into()));
    }
    let (mut input, is_named) = (Input::open(path)?, is_named_as_coded(path));
    Ok(match Content::of(&mut input, wanted.size.is_some() && !is_named)? {
        Content::Png => Kind::Png(input),
        content @ Content::Y4m => Kind::Plain(FrameReader::new(input, content)?),
        content @ Content::Unknown if !is_named => Kind::Plain(FrameReader::new(input, content)?),
        content => Kind::Coded(StreamDecoder::of_input(path, input, content, options)?.into()),
    })
}

fn open_camera(path: &Path, wanted: CameraConfig, options: &DecodeOptions) -> Result<(Kind, Option<Frame>), Failure> {
    let name = quoted(path);
    let cannot = |error| Failure::Failed(format!("cannot capture from {name}: {error}"));
    let (mut camera, mut faults) = (Camera::open(path, wanted).map_err(cannot)?, Faults::new(&name, false));
    match capture(&mut camera, &mut faults)? {
        Some(Captured::Frame(frame)) => Ok((Kind::Camera(camera.into(), faults), Some(frame))),
        Some(Captured::Jpeg(packet)) => {
            let pictures = CameraPictures { camera, first: Some(packet) };
            Ok((Kind::Coded(StreamDecoder::of_camera(pictures, &name, options)?.into()), None))
        }
        _ => Err(Failure::Stopped),
    }
}

/// A camera that is unplugged ends the recording, and does not lose it.
fn capture(camera: &mut Camera, faults: &mut Faults) -> Result<Option<Captured>, Failure> {
    match next_capture(camera) {
        Ok(captured) => faults.note_frame(Default::default()).map(|()| captured),
        Err(Fault::Gap(cause) | Fault::Broken(cause)) => faults.note_breakage(cause).map(|()| None),
        Err(Fault::Failed(failure)) => Err(failure),
    }
}
