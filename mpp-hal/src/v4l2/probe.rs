//! Asks a device what it decodes.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use mpp_codec::Coding;
use mpp_osal::v4l2::Format;
use mpp_osal::v4l2::sys::*;

use super::{Device, DeviceHandle, Devices, V4l2Error};

/// Any decoder takes this size, and lists its picture formats only once it has one.
const TRIAL_SIZE: (u32, u32) = (640, 480);

/// A stateless V4L2 decoder.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceInfo {
    /// Its video node, which the key `v4l2:device` takes.
    pub path: PathBuf,
    /// The name of its driver.
    pub driver: String,
    /// Those of H.264 and H.265 that it decodes.
    pub codecs: Vec<CodecInfo>,
}

/// What a device offers for one coding.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodecInfo {
    /// The kind of stream.
    pub coding: Coding,
    /// The greatest width and height, if the driver states them.
    pub largest: Option<(usize, usize)>,
    /// The four-character codes of its pictures, before it has seen a stream. Deeper streams may have others.
    pub formats: Vec<String>,
}

impl DeviceInfo {
    pub(super) fn name(&self) -> String {
        format!("{} ({})", self.driver, self.path.display())
    }

    pub(super) fn codec(&self, coding: Coding) -> Option<&CodecInfo> {
        self.codecs.iter().find(|codec| codec.coding == coding)
    }
}

impl fmt::Display for DeviceInfo {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |CodecInfo { coding, largest, formats }: &CodecInfo| {
            let size = largest.map_or(String::new(), |(width, height)| format!(" up to {width}x{height}"));
            format!("{coding}{size} as {}", formats.join(", "))
        };
        let codecs = self.codecs.iter().map(describe).reduce(|all, next| format!("{all}; {next}"));
        write!(formatter, "{}: {}", self.name(), codecs.as_deref().unwrap_or("neither H.264 nor H.265"))
    }
}

/// The decoders of this machine. An error tells of a media device that could not be asked, as for want of permission.
pub fn devices() -> Vec<Result<DeviceInfo, V4l2Error>> {
    probe(&Devices::default()).into_iter().map(|found| found.map(|found| found.info)).collect()
}

/// The `V4L2_BUF_TYPE_` of a device's two queues.
#[derive(Clone, Copy)]
pub(super) struct Queues {
    pub coded: u32,
    pub decoded: u32,
}

pub(super) struct Probed {
    pub device: Arc<dyn Device>,
    pub info: DeviceInfo,
    pub queues: Queues,
}

pub(super) fn probe(devices: &Devices) -> Vec<Result<Probed, V4l2Error>> {
    let ask = |device: Arc<dyn Device>| {
        let opened = device.open().and_then(|handle| Ok((handle.identity()?, handle)));
        let (identity, handle) = opened.map_err(V4l2Error::of_call(&device.path().to_string_lossy(), "open"))?;
        let queues = match identity.capabilities & V4L2_CAP_VIDEO_M2M_MPLANE {
            0 => Queues { coded: V4L2_BUF_TYPE_VIDEO_OUTPUT, decoded: V4L2_BUF_TYPE_VIDEO_CAPTURE },
            _ => Queues { coded: V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE, decoded: V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE },
        };
        let codecs =
            [Coding::H264, Coding::H265].into_iter().filter_map(|it| codec_info(&*handle, queues, it)).collect();
        Ok(Probed { info: DeviceInfo { path: device.path().into(), driver: identity.driver, codecs }, device, queues })
    };
    devices.find().into_iter().map(|device| ask(device?)).collect()
}

fn codec_info(handle: &dyn DeviceHandle, queues: Queues, coding: Coding) -> Option<CodecInfo> {
    let code = coded_format(coding).filter(|code| handle.formats(queues.coded).contains(code))?;
    handle.set_format(queues.coded, &Format { code, size: TRIAL_SIZE, ..Format::default() }).ok()?;
    let largest = handle.sizes(code).iter().map(|it| (*it.widths.end() as usize, *it.heights.end() as usize)).max();
    Some(CodecInfo { coding, largest, formats: spelled(&handle.formats(queues.decoded)) })
}

#[deny(clippy::wildcard_enum_match_arm, reason = "a new coding must choose")]
pub(super) fn coded_format(coding: Coding) -> Option<[u8; 4]> {
    match coding {
        Coding::H264 => Some(V4L2_PIX_FMT_H264_SLICE.to_le_bytes()),
        Coding::H265 => Some(V4L2_PIX_FMT_HEVC_SLICE.to_le_bytes()),
        Coding::Jpeg | _ => None,
    }
}

pub(super) fn spelled(codes: &[[u8; 4]]) -> Vec<String> {
    codes.iter().map(|code| code.escape_ascii().to_string()).collect()
}
