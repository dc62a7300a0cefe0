//! Agrees a format, a size and a rate with a device.

use std::io;
use std::path::Path;

use mpp_osal::v4l2::sys::*;
use mpp_osal::v4l2::{CaptureError, Format, Node};

use super::formats::{self, Raw};
use super::{CameraConfig, CameraFormat};
use crate::FrameRate;

/// A format is fast enough with this, unless a rate is asked for.
const USUAL_RATE: f64 = 24.0;

/// A node that captures video.
#[derive(Debug)]
pub(super) struct Device {
    pub node: Node,
    /// The type of its buffers.
    pub kind: u32,
}

/// What a device is set to.
#[derive(Debug)]
pub(super) struct Choice {
    pub format: Format,
    /// `None` for JPEG.
    pub raw: Option<Raw>,
    pub frame_rate: Option<FrameRate>,
}

/// Where each field has a buffer of its own, the format's size is a field's.
pub(super) fn buffers_per_frame(format: &Format) -> u32 {
    if format.field == V4L2_FIELD_ALTERNATE { 2 } else { 1 }
}

fn frame_size(format: &Format) -> (u32, u32) {
    (format.size.0, format.size.1.saturating_mul(buffers_per_frame(format)))
}

impl Device {
    pub fn open(path: &Path) -> io::Result<Self> {
        let node = Node::open(path).map_err(CaptureError::of("opening it"))?;
        let own = node.identity().map_err(CaptureError::of("asking what it is (VIDIOC_QUERYCAP)"))?.capabilities;
        if own & V4L2_CAP_STREAMING == 0 || own & (V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_VIDEO_CAPTURE_MPLANE) == 0 {
            return Err(io::Error::other(
                "it does not capture video; a camera often has several nodes, so try another",
            ));
        }
        let is_single = own & V4L2_CAP_VIDEO_CAPTURE != 0;
        Ok(Self {
            node,
            kind: if is_single { V4L2_BUF_TYPE_VIDEO_CAPTURE } else { V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE },
        })
    }

    /// Sets the device to what best meets `config`. If nothing does, it is left as it was.
    pub fn choose(&self, config: CameraConfig) -> io::Result<Choice> {
        // Each format that is tried changes these, so they are read only once.
        let present = self.node.format(self.kind).map_err(CaptureError::of("reading the format (VIDIOC_G_FMT)"))?;
        let present_rate = self.frame_rate(None);
        self.choose_from(&present, present_rate, config).inspect_err(|_| {
            if self.node.set_format(self.kind, &present).is_ok() {
                self.frame_rate(present_rate);
            }
        })
    }

    fn choose_from(
        &self,
        present: &Format,
        present_rate: Option<FrameRate>,
        config: CameraConfig,
    ) -> io::Result<Choice> {
        let side = |length: usize| length.try_into().unwrap_or(u32::MAX);
        let size = config.size.map_or(frame_size(present), |(width, height)| (side(width), side(height)));
        let is_present = |code| code == present.code && size == frame_size(present);
        let set = |code, raw| -> io::Result<_> {
            let format = self.set_format(code, size, present)?;
            let frame_rate = self.frame_rate(config.frame_rate.or(present_rate.filter(|_| is_present(code))));
            Ok(Choice { format, raw, frame_rate })
        };
        let offered = self.node.formats(self.kind);
        let suits = |raw: Option<Raw>| {
            [CameraFormat::Any, raw.map_or(CameraFormat::Jpeg, |raw| CameraFormat::Raw(raw.pixels))]
                .contains(&config.format)
        };
        let mut candidates: Vec<_> =
            formats::known().filter(|(code, raw)| offered.contains(code) && suits(*raw)).collect();
        candidates.sort_by_key(|&(code, _)| !is_present(code));

        let (mut best, mut refusal) = (None, None);
        for (code, raw) in candidates {
            let choice = match set(code, raw) {
                Ok(choice) if choice.format.code == code => choice,
                // An HDMI input lists all that it may get, and takes only what the source sends.
                other => {
                    refusal = refusal.or(other.err());
                    continue;
                }
            };
            let (own_size, is_good) = (frame_size(&choice.format), is_present(code) || !raw.is_some_and(Raw::is_poor));
            // USB has no room for large raw frames at the full rate, so a webcam has that only in JPEG.
            let rate = choice.frame_rate.map_or(f64::INFINITY, FrameRate::per_second);
            if own_size == size && is_good && rate >= 0.99 * config.frame_rate.map_or(USUAL_RATE, FrameRate::per_second)
            {
                return Ok(choice);
            }
            let area = |(width, height): (u32, u32)| u64::from(width) * u64::from(height);
            let merit = (own_size == size, is_good, u64::MAX - area(own_size).abs_diff(area(size)), rate);
            if best.is_none_or(|(best, _)| merit > best) {
                best = Some((merit, (code, raw, own_size)));
            }
        }
        let Some((_, (code, raw, (width, height)))) = best else {
            let names: Vec<_> = offered.iter().map(|code| code.escape_ascii().to_string()).collect();
            let none_suits = || io::Error::other(format!("none of its formats suits: it has {}", names.join(", ")));
            return Err(refusal.unwrap_or_else(none_suits));
        };
        if (width, height) != size {
            if config.size.is_some() {
                return Err(io::Error::other(format!("it lacks that size; its nearest is {width}x{height}")));
            }
            log::warn!(
                "the camera was set to {}x{}, but in a format that suits it gives {width}x{height}",
                size.0,
                size.1
            );
        }
        set(code, raw)
    }

    /// The driver takes the nearest that it has to frames of this size.
    fn set_format(&self, code: [u8; 4], (width, height): (u32, u32), present: &Format) -> Result<Format, CaptureError> {
        let set = |field, height| {
            let wish = Format { code, size: (width, height), field, ..Format::default() };
            self.node.set_format(self.kind, &wish).map_err(CaptureError::of("setting the format (VIDIOC_S_FMT)"))
        };
        let keeps_size = frame_size(present) == (width, height);
        let (field, rows) = if keeps_size { (present.field, present.size.1) } else { (V4L2_FIELD_ANY, height) };
        match set(field, rows)? {
            format if buffers_per_frame(&format) == 2 && rows == height => set(format.field, height / 2),
            format => Ok(format),
        }
    }

    /// Asks for a rate, and gives the one in force.
    fn frame_rate(&self, wanted: Option<FrameRate>) -> Option<FrameRate> {
        let (frames, seconds) = self.node.frame_rate(self.kind, wanted.map(|rate| (rate.frames, rate.seconds)))?;
        Some(FrameRate { frames, seconds })
    }
}
