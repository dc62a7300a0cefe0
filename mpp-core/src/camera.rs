//! Frames or JPEG pictures from a V4L2 camera. It has run only against a fake device.

use std::io;
use std::path::Path;
use std::time::Duration;

use mpp_buffer::{BufferGroup, Colour, ColourRange, Frame, Layout, MemoryKind, Packet, PixelFormat};
use mpp_osal::v4l2::{self, Device};

use crate::FrameRate;

/// V4L2's codes, in the order of preference. `None` is JPEG.
const FORMATS: [(&[u8; 4], Option<PixelFormat>); 6] = [
    (b"NV12", Some(PixelFormat::Nv12)),
    (b"YUYV", Some(PixelFormat::Yuyv)),
    (b"UYVY", Some(PixelFormat::Uyvy)),
    (b"YU12", Some(PixelFormat::I420)),
    (b"MJPG", None),
    (b"JPEG", None),
];

/// The form in which a camera is to deliver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CameraFormat {
    /// The first of NV12, YUYV, UYVY, I420 and JPEG that has the size and the rate. Failing that, the fastest.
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
    /// The width and the height. Another size is refused. `None` leaves the camera's as it is.
    pub size: Option<(usize, usize)>,
    /// The camera takes the nearest rate that it has.
    pub frame_rate: Option<FrameRate>,
}

impl CameraConfig {
    fn device_size(self) -> Option<(u32, u32)> {
        let side = |length: usize| length.try_into().unwrap_or(u32::MAX);
        self.size.map(|(width, height)| (side(width), side(height)))
    }

    fn agree_rate(self, device: &Device) -> Option<FrameRate> {
        let (frames, seconds) = device.frame_rate(self.frame_rate.map(|rate| (rate.frames, rate.seconds)))?;
        Some(FrameRate { frames, seconds })
    }
}

/// What a camera has captured. Its `pts` is the driver's time in microseconds.
#[derive(Debug)]
#[non_exhaustive]
pub enum Captured {
    /// A frame for an encoder.
    Frame(Frame),
    /// A JPEG picture for a decoder.
    Jpeg(Packet),
}

/// A camera that is streaming. Each picture is copied once, so the caller may hold any number of them.
#[derive(Debug)]
pub struct Camera {
    device: Device,
    /// `None` for JPEG.
    layout: Option<Layout>,
    colour: Colour,
    frame_rate: Option<FrameRate>,
    frames: BufferGroup,
}

impl Camera {
    /// Whether this is a V4L2 device node, such as `/dev/video0` or a link to it. It is not opened.
    pub fn is_device(path: &Path) -> bool {
        v4l2::is_device(path)
    }

    /// Agrees a format with the device, and starts it.
    pub fn open(path: &Path, config: CameraConfig) -> io::Result<Self> {
        let mut device = Device::open(path)?;
        let (code, pixels) = choose(&device, config)?;
        let format = device.set_format(code, config.device_size())?;
        let frame_rate = config.agree_rate(&device);
        let (width, height) = (format.size.0 as usize, format.size.1 as usize);
        let stride = format.planes.first().map_or(0, |plane| plane.stride as usize);
        let layout = pixels.map(|pixels| match stride {
            0 => Layout::new(pixels, width, height),
            _ => Layout::with_strides(pixels, width, height, stride, height),
        });
        let layout = layout.transpose().map_err(io::Error::other)?;
        device.start()?;
        Ok(Self { device, layout, colour: colour(format), frame_rate, frames: BufferGroup::internal(MemoryKind::Heap) })
    }

    /// Its frame rate, if the driver states it.
    pub fn frame_rate(&self) -> Option<FrameRate> {
        self.frame_rate
    }

    /// The next picture. Gives `None` at the time-out, at a signal, and for a picture that came broken or short.
    pub fn capture(&mut self, timeout: Duration) -> io::Result<Option<Captured>> {
        let copy = |bytes: &[u8], pts| -> Result<_, crate::Error> {
            let Some(layout) = self.layout else {
                let mut packet = Packet::copy_from(bytes);
                (packet.pts, packet.dts) = (pts, pts);
                return Ok(Some(Captured::Jpeg(packet)));
            };
            let Some(bytes) = bytes.get(..layout.size()) else { return Ok(None) };
            let mut frame = Frame::new(self.frames.get(layout.size())?, layout)?;
            frame.write()?.bytes_mut().copy_from_slice(bytes);
            (frame.pts, frame.dts, frame.colour) = (pts, pts, self.colour);
            Ok(Some(Captured::Frame(frame)))
        };
        self.device.capture(timeout, copy)?.unwrap_or(Ok(None)).map_err(io::Error::other)
    }
}

fn choose(device: &Device, config: CameraConfig) -> io::Result<([u8; 4], Option<PixelFormat>)> {
    let offered = device.formats();
    let suits = |pixels: Option<PixelFormat>| {
        config.format == CameraFormat::Any || config.format == pixels.map_or(CameraFormat::Jpeg, CameraFormat::Raw)
    };
    let (mut fastest, mut other_size) = (None, None);
    for (&code, pixels) in FORMATS.into_iter().filter(|&(code, pixels)| offered.contains(code) && suits(pixels)) {
        let format = device.set_format(code, config.device_size())?;
        if format.code != code {
            continue;
        } else if config.device_size().is_some_and(|size| size != format.size) {
            other_size = Some(format.size);
            continue;
        }
        // USB has no room for large raw frames at the full rate, so a webcam has that only in JPEG.
        let rate = config.agree_rate(device).map(FrameRate::per_second);
        if rate.is_none_or(|rate| rate >= 0.99 * config.frame_rate.map_or(24.0, FrameRate::per_second)) {
            return Ok((code, pixels));
        } else if fastest.is_none_or(|(best, _)| rate > best) {
            fastest = Some((rate, (code, pixels)));
        }
    }
    fastest.map(|(_, choice)| choice).ok_or_else(|| match other_size {
        Some((width, height)) => io::Error::other(format!("it lacks that size; its nearest is {width}x{height}")),
        None => {
            let names: Vec<_> = offered.iter().map(|code| code.escape_ascii().to_string()).collect();
            io::Error::other(format!("none of its formats suits: it has {}", names.join(", ")))
        }
    })
}

/// V4L2's enumerations as H.273's numbers. An encoding or a quantization of 0 is the colour space's own.
fn colour(format: v4l2::Format) -> Colour {
    const JPEG: u32 = 7;
    const SRGB_TRANSFER: u8 = 13;
    let (primaries, transfer, matrix) = match format.colorspace {
        1 => (Colour::BT601, Colour::BT601, Colour::BT601),
        3 => (Colour::BT709, Colour::BT709, Colour::BT709),
        JPEG | 8 => (Colour::BT709, SRGB_TRANSFER, Colour::BT601),
        10 => (Colour::BT2020, Colour::BT709, Colour::BT2020),
        _ => (Colour::UNSPECIFIED, Colour::UNSPECIFIED, Colour::UNSPECIFIED),
    };
    let matrix = match format.encoding {
        1 | 3 => Colour::BT601,
        2 | 4 => Colour::BT709,
        6 => Colour::BT2020,
        _ => matrix,
    };
    let is_full = matches!((format.quantization, format.colorspace), (1, _) | (0, JPEG));
    Colour { range: if is_full { ColourRange::Full } else { ColourRange::Limited }, primaries, transfer, matrix }
}
