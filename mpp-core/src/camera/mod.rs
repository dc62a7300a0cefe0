//! Frames or JPEG pictures from a V4L2 camera. It has run on the kernel's test driver, vivid, and on no real device.

mod choice;
mod formats;
mod losses;
mod pictures;
mod stream;
mod tags;

use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use mpp_buffer::{AspectRatio, Colour, Frame, Packet, PixelFormat};
use mpp_osal::v4l2::{self, Filled};

use self::choice::{Choice, Device};
use self::losses::Losses;
use self::pictures::{Assembled, Pictures};
use self::stream::Stream;
use self::tags::Tags;
use crate::FrameRate;

/// The form in which a camera is to deliver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CameraFormat {
    /// The first that has the size and the rate: the present format, YUV from NV12 on, RGB, and then JPEG. Failing
    /// that, the fastest. Grey and coarse RGB are the last resort.
    #[default]
    Any,
    /// Frames of this format.
    Raw(PixelFormat),
    /// JPEG pictures.
    Jpeg,
}

/// What is asked of a camera.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CameraConfig {
    /// Another is refused.
    pub format: CameraFormat,
    /// The width and the height of a whole frame. Another size is refused. `None` leaves the camera's as it is.
    pub size: Option<(usize, usize)>,
    /// The camera takes the nearest rate that it has.
    pub frame_rate: Option<FrameRate>,
}

/// What a camera has captured. Its `pts` is the driver's time in microseconds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Captured {
    /// A frame for an encoder, tagged with its colour, the shape of its pixels and the order of its fields.
    Frame(Frame),
    /// A JPEG picture for a decoder.
    Jpeg(Packet),
}

/// A camera that is streaming.
///
/// A frame lies in the driver's own buffer, which is used again once the frame is dropped. The caller may still hold any
/// number of them, since frames are copied while the driver is short of buffers. Fields that come apart are woven.
#[derive(Debug)]
pub struct Camera {
    stream: Stream,
    /// `None` for JPEG.
    pictures: Option<Pictures>,
    tags: Tags,
    frame_rate: Option<FrameRate>,
    losses: Losses,
}

impl Camera {
    /// Whether this is a V4L2 device node, such as `/dev/video0` or a link to it. It is not opened.
    pub fn is_device(path: &Path) -> bool {
        v4l2::is_device(path)
    }

    /// Agrees a format with the device, and starts it. An error names the step that failed.
    pub fn open(path: &Path, config: CameraConfig) -> io::Result<Self> {
        let device = Device::open(path)?;
        let Choice { format, raw, frame_rate } = device.choose(config)?;
        let tags = Tags::of(&device, &format, raw.map(|raw| raw.pixels));
        let pictures = raw.map(|raw| Pictures::new(raw, &format, tags)).transpose().map_err(io::Error::other)?;
        Ok(Self { stream: Stream::start(device)?, pictures, tags, frame_rate, losses: Losses::new(frame_rate) })
    }

    /// Its frame rate, if the driver states it.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.frame_rate
    }

    /// The colour that the driver states. A JPEG picture has a range and a matrix of its own.
    pub fn colour(&self) -> Colour {
        self.tags.colour
    }

    /// The shape of its pixels, if the driver states it.
    pub fn aspect_ratio(&self) -> Option<AspectRatio> {
        self.tags.aspect_ratio
    }

    /// How many frames are missing between the first and the latest that were captured: those that the driver dropped,
    /// as it does when the caller is too slow, and those that came broken, short or with only one field.
    pub fn lost_frames(&self) -> u64 {
        self.losses.total()
    }

    /// The next picture. Gives `None` at the time-out, at a signal, and for a picture that is lost.
    ///
    /// An error of the driver's gives `None` too, and restarts the stream if it lasts. Only an unplugged camera, or one
    /// that five restarts in as many seconds do not cure, is an error here.
    pub fn capture(&mut self, timeout: Duration) -> io::Result<Option<Captured>> {
        let start = Instant::now();
        while let Some(filled) = self.stream.next(timeout.saturating_sub(start.elapsed()))? {
            if self.stream.take_restart() {
                self.losses.note_restart();
                self.pictures.iter_mut().for_each(Pictures::forget_field);
            }
            let sequence = filled.state.sequence;
            let assembled = match &mut self.pictures {
                Some(pictures) => pictures.assemble(filled, self.stream.can_lend()).map_err(io::Error::other)?,
                None => jpeg(filled),
            };
            self.stream.refill();
            match assembled {
                Assembled::Field => {}
                Assembled::Broken => {
                    self.losses.note_broken(self.pictures.as_ref().is_some_and(Pictures::come_as_fields));
                    break;
                }
                Assembled::Whole(captured) => {
                    let (Captured::Frame(Frame { pts, .. }) | Captured::Jpeg(Packet { pts, .. })) = captured;
                    self.losses.note_frame(sequence, pts);
                    return Ok(Some(captured));
                }
            }
        }
        Ok(None)
    }
}

/// It is small, and a decoder may keep it for long, so it is copied.
fn jpeg(mut filled: Filled) -> Assembled {
    if filled.is_broken() {
        return Assembled::Broken;
    }
    let mut packet = Packet::copy_from(filled.as_mut());
    (packet.pts, packet.dts) = (filled.state.microseconds, filled.state.microseconds);
    Assembled::Whole(Captured::Jpeg(packet))
}
