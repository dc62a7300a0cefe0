//! Sets a device up for a sequence, or says why it cannot be.

use std::io;
use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Layout, PixelFormat};
use mpp_codec::Coding;
use mpp_osal::v4l2::sys::*;
use mpp_osal::v4l2::{Format, PlaneFormat};

use super::device::REQUESTS;
use super::error::PassedOver;
use super::probe::{Probed, Queues, coded_format, spelled};
use super::request::{DriverCaps, Sequence, Shape};
use super::{Device, DeviceHandle};

/// `ERANGE`, for which [`io::ErrorKind`] has no name.
const OUT_OF_RANGE: i32 = 34;

/// A device that is streaming, and what was agreed with it.
pub(super) struct Setup {
    pub handle: Box<dyn DeviceHandle>,
    pub device: Arc<dyn Device>,
    pub name: String,
    pub queues: Queues,
    pub caps: DriverCaps,
    /// Of the coded size.
    pub layout: Layout,
    /// The least bytes in a picture's buffer. Drivers keep motion vectors after the pixels.
    pub picture_bytes: usize,
    /// The least bytes in a coded buffer.
    pub coded_bytes: usize,
    /// How many indices each queue has.
    pub requests: u32,
    pub targets: u32,
}

/// Formats with plain rows, as V4L2 and as we name them. Grey is the luma of NV12.
fn plain_format(shape: Shape) -> Option<([u8; 4], PixelFormat)> {
    let (code, format) = match (shape.chroma, shape.depth) {
        (ChromaFormat::Grey, 8) => (V4L2_PIX_FMT_NV12, PixelFormat::Grey),
        (ChromaFormat::Yuv420, 8) => (V4L2_PIX_FMT_NV12, PixelFormat::Nv12),
        (ChromaFormat::Yuv420, 10) => (V4L2_PIX_FMT_NV15, PixelFormat::Nv15),
        (ChromaFormat::Yuv422, 8) => (V4L2_PIX_FMT_NV16, PixelFormat::Nv16),
        (ChromaFormat::Yuv422, 10) => (V4L2_PIX_FMT_NV20, PixelFormat::Nv20),
        _ => return None,
    };
    Some((code.to_le_bytes(), format))
}

fn read_caps(handle: &dyn DeviceHandle, coding: Coding) -> io::Result<DriverCaps> {
    let [mode, start_code] = match coded_format(coding).map(u32::from_le_bytes) {
        Some(V4L2_PIX_FMT_H264_SLICE) => [V4L2_CID_STATELESS_H264_DECODE_MODE, V4L2_CID_STATELESS_H264_START_CODE],
        _ => [V4L2_CID_STATELESS_HEVC_DECODE_MODE, V4L2_CID_STATELESS_HEVC_START_CODE],
    };
    // Both codecs number their modes alike.
    Ok(DriverCaps {
        by_slice: handle.control(mode)?.cast_unsigned() == V4L2_STATELESS_H264_DECODE_MODE_SLICE_BASED,
        start_codes: handle.control(start_code)?.cast_unsigned() == V4L2_STATELESS_H264_START_CODE_ANNEX_B,
        holds_target: false,
        segments: handle.control_elements(V4L2_CID_STATELESS_HEVC_SLICE_PARAMS),
        entry_points: handle.control_elements(V4L2_CID_STATELESS_HEVC_ENTRY_POINT_OFFSETS),
        reference_sets: handle.control_elements(V4L2_CID_STATELESS_HEVC_EXT_SPS_ST_RPS).is_some(),
    })
}

/// The one piece of memory of a format that the driver has agreed to, if it holds the pictures.
fn agreed(format: &Format, code: [u8; 4], (width, height): (u32, u32)) -> Result<PlaneFormat, PassedOver> {
    match format.planes[..] {
        _ if format.size.0 < width || format.size.1 < height => {
            Err(PassedOver::limit(format!("takes no pictures of {width}x{height}")))
        }
        [plane] if format.code == code => Ok(plane),
        _ => Err(PassedOver::limit(format!("did not agree to {} in one buffer", code.escape_ascii()))),
    }
}

impl Setup {
    /// The error completes a sentence that starts with the device's name.
    pub fn open(Probed { device, info, queues }: &Probed, sequence: &Sequence) -> Result<Self, PassedOver> {
        let (Sequence { coding, shape, .. }, queues) = (sequence, *queues);
        let (width, height) = shape.size;
        let (code, pixels) =
            plain_format(*shape).ok_or_else(|| PassedOver::limit("has no format for this sampling and depth"))?;
        let coded_code = coded_format(*coding).ok_or_else(|| PassedOver::limit("has no such codec"))?;
        let handle = device.open().map_err(PassedOver::of_call("open"))?;

        // A picture that needs more gets a larger buffer.
        let planes = vec![PlaneFormat { stride: 0, size: width * height / 4 }];
        let wish = Format { code: coded_code, size: shape.size, planes, ..Format::default() };
        let coded = handle.set_format(queues.coded, &wish).map_err(PassedOver::of_call("set the coded format"))?;
        let coded_bytes = agreed(&coded, coded_code, shape.size)?.size as usize;
        let mut caps = read_caps(&*handle, *coding).map_err(PassedOver::of_call("tell its mode"))?;
        handle.set_controls(&mut [sequence.parameter_set.clone()], None).map_err(|error| {
            // This is how a driver says that the stream is beyond it.
            let is_fault = error.kind() != io::ErrorKind::InvalidInput && error.raw_os_error() != Some(OUT_OF_RANGE);
            PassedOver { is_fault, ..PassedOver::of_call("take the sequence parameter set")(error) }
        })?;

        // Only now does the driver know which formats suit the stream.
        let offered = handle.formats(queues.decoded);
        if !offered.contains(&code) {
            let offered = spelled(&offered).join(", ");
            return Err(PassedOver::limit(format!("gives only {offered}, and not {}", code.escape_ascii())));
        }
        let wish = Format { code, size: coded.size, ..Format::default() };
        let decoded =
            handle.set_format(queues.decoded, &wish).map_err(PassedOver::of_call("set the picture format"))?;
        let PlaneFormat { stride, size } = agreed(&decoded, code, shape.size)?;
        let layout =
            Layout::with_strides(pixels, width as usize, height as usize, stride as usize, decoded.size.1 as usize);
        let layout = layout
            .ok()
            .filter(|it| it.size() <= size as usize)
            .ok_or_else(|| PassedOver::fault("states strides that cannot be right"))?;

        let (requests, can) =
            handle.request_buffers(queues.coded, REQUESTS).map_err(PassedOver::of_call("set up coded buffers"))?;
        // The references, one picture to conceal from, and those in flight. No more, since hantro's post-processor
        // allocates a picture of its own for each index.
        let wanted = u32::from(sequence.frames_held) + 1 + REQUESTS;
        let (targets, _) =
            handle.request_buffers(queues.decoded, wanted).map_err(PassedOver::of_call("set up picture buffers"))?;
        if can & V4L2_BUF_CAP_SUPPORTS_REQUESTS == 0 || requests == 0 || targets < wanted {
            return Err(PassedOver::limit("has no requests, or too few buffers"));
        }
        caps.holds_target = can & V4L2_BUF_CAP_SUPPORTS_M2M_HOLD_CAPTURE_BUF != 0;
        for kind in [queues.coded, queues.decoded] {
            handle.set_streaming(kind, true).map_err(PassedOver::of_call("start"))?;
        }
        let (device, name, picture_bytes) = (Arc::clone(device), info.name(), size as usize);
        let requests = requests.min(REQUESTS);
        Ok(Self { handle, device, name, queues, caps, layout, picture_bytes, coded_bytes, requests, targets })
    }
}
