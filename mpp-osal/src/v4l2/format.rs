//! The formats, sizes and rates of a node's queues.

use std::io;
use std::ops::RangeInclusive;

use super::Node;
use super::node::call;
use super::sys::*;

/// No driver lists more, and a broken one must not keep us for ever.
const MOST_LISTED: u32 = 256;

pub(super) fn is_multi_planar(kind: u32) -> bool {
    matches!(kind, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE | V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE)
}

/// One of the pieces of memory that a picture has. Most formats have all their planes in one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PlaneFormat {
    /// `bytesperline`.
    pub stride: u32,
    /// `sizeimage`.
    pub size: u32,
}

/// `v4l2_pix_format` or `v4l2_pix_format_mplane`. In a wish, 0 and no planes leave the choice to the driver.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Format {
    /// The four-character code of the pixel format.
    pub code: [u8; 4],
    /// The width and the height.
    pub size: (u32, u32),
    /// `enum v4l2_field`.
    pub field: u32,
    /// The pieces of memory.
    pub planes: Vec<PlaneFormat>,
    /// `enum v4l2_colorspace`.
    pub colorspace: u32,
    /// `enum v4l2_ycbcr_encoding`.
    pub encoding: u32,
    /// `enum v4l2_quantization`.
    pub quantization: u32,
    /// `enum v4l2_xfer_func`.
    pub transfer: u32,
}

impl Format {
    /// Colours are left out, since they are the driver's to state. Panics at a `kind` that is not one of video.
    pub(super) fn to_kernel(&self, kind: u32) -> v4l2_format {
        let (pixelformat, (width, height), field) = (u32::from_le_bytes(self.code), self.size, self.field);
        let mut format = v4l2_format { type_: kind, ..Default::default() };
        if is_multi_planar(kind) {
            let mut plane_fmt = [v4l2_plane_pix_format::default(); VIDEO_MAX_PLANES as usize];
            for (to, from) in plane_fmt.iter_mut().zip(&self.planes) {
                (to.bytesperline, to.sizeimage) = (from.stride, from.size);
            }
            let num_planes = self.planes.len().min(plane_fmt.len()) as u8;
            format.fmt.pix_mp = v4l2_pix_format_mplane {
                width,
                height,
                pixelformat,
                field,
                plane_fmt,
                num_planes,
                ..Default::default()
            };
        } else {
            assert!(matches!(kind, V4L2_BUF_TYPE_VIDEO_CAPTURE | V4L2_BUF_TYPE_VIDEO_OUTPUT));
            let PlaneFormat { stride: bytesperline, size: sizeimage } =
                self.planes.first().copied().unwrap_or_default();
            format.fmt.pix =
                v4l2_pix_format { width, height, pixelformat, field, bytesperline, sizeimage, ..Default::default() };
        }
        format
    }

    fn from_kernel(format: &v4l2_format) -> Self {
        macro_rules! read {
            ($pix:ident, $planes:expr) => {
                Self {
                    code: { $pix.pixelformat }.to_le_bytes(),
                    size: ($pix.width, $pix.height),
                    field: $pix.field,
                    planes: $planes,
                    colorspace: $pix.colorspace,
                    // SAFETY: the members of this union are integers of one size.
                    encoding: unsafe { $pix.unnamed_1.ycbcr_enc }.into(),
                    quantization: $pix.quantization.into(),
                    transfer: $pix.xfer_func.into(),
                }
            };
        }
        // SAFETY: the union started as zeros, and both members hold only integers.
        let (single, multi) = unsafe { (format.fmt.pix, format.fmt.pix_mp) };
        if is_multi_planar(format.type_) {
            let planes = multi.plane_fmt.into_iter().take(multi.num_planes.into());
            read!(multi, planes.map(|it| PlaneFormat { stride: it.bytesperline, size: it.sizeimage }).collect())
        } else {
            read!(single, vec![PlaneFormat { stride: single.bytesperline, size: single.sizeimage }])
        }
    }
}

/// Picture sizes that a driver takes. A single size is two ranges of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SizeRange {
    /// The least and the greatest.
    pub widths: RangeInclusive<u32>,
    /// The least and the greatest.
    pub heights: RangeInclusive<u32>,
}

impl Node {
    /// `VIDIOC_ENUM_FMT`: the four-character codes of a queue's formats, the driver's favourite first.
    pub fn formats(&self, kind: u32) -> Vec<[u8; 4]> {
        let code = |index| {
            let mut about = v4l2_fmtdesc { index, type_: kind, ..Default::default() };
            // SAFETY: it is this request's structure, and holds no address.
            unsafe { call(self, VIDIOC_ENUM_FMT, &mut about) }.ok().map(|()| about.pixelformat.to_le_bytes())
        };
        (0..MOST_LISTED).map_while(code).collect()
    }

    /// `VIDIOC_ENUM_FRAMESIZES`. Some drivers list none.
    pub fn sizes(&self, code: [u8; 4]) -> Vec<SizeRange> {
        let range = |index| {
            let mut about = v4l2_frmsizeenum { index, pixel_format: u32::from_le_bytes(code), ..Default::default() };
            // SAFETY: it is this request's structure, and holds no address.
            unsafe { call(self, VIDIOC_ENUM_FRAMESIZES, &mut about) }.ok()?;
            // SAFETY: the union started as zeros, and both members hold only integers.
            let (one, many) = unsafe { (about.unnamed_1.discrete, about.unnamed_1.stepwise) };
            Some(match about.type_ {
                V4L2_FRMSIZE_TYPE_DISCRETE => {
                    SizeRange { widths: one.width..=one.width, heights: one.height..=one.height }
                }
                _ => SizeRange { widths: many.min_width..=many.max_width, heights: many.min_height..=many.max_height },
            })
        };
        (0..MOST_LISTED).map_while(range).collect()
    }

    fn exchange_format(&self, request: u32, kind: u32, wish: &Format) -> io::Result<Format> {
        let mut format = wish.to_kernel(kind);
        // SAFETY: it is the structure of these three requests, and for a queue of video it holds no address.
        unsafe { call(self, request, &mut format) }?;
        Ok(Format::from_kernel(&format))
    }

    /// `VIDIOC_G_FMT`.
    pub fn format(&self, kind: u32) -> io::Result<Format> {
        self.exchange_format(VIDIOC_G_FMT, kind, &Format::default())
    }

    /// `VIDIOC_S_FMT`. The driver chooses the nearest that it has.
    pub fn set_format(&self, kind: u32, wish: &Format) -> io::Result<Format> {
        self.exchange_format(VIDIOC_S_FMT, kind, wish)
    }

    /// Asks for a rate, as frames and seconds, and gives the one in force. Many drivers neither take nor state one.
    pub fn frame_rate(&self, kind: u32, wanted: Option<(u32, u32)>) -> Option<(u32, u32)> {
        let exchange = |request, (denominator, numerator)| {
            let mut about = v4l2_streamparm { type_: kind, ..Default::default() };
            about.parm.capture.timeperframe = v4l2_fract { numerator, denominator };
            // SAFETY: it is the structure of both requests, and its union holds only integers.
            unsafe { call(self, request, &mut about).ok().map(|()| about.parm.capture.timeperframe) }
        };
        let period =
            wanted.and_then(|rate| exchange(VIDIOC_S_PARM, rate)).or_else(|| exchange(VIDIOC_G_PARM, (0, 0)))?;
        (period.numerator > 0 && period.denominator > 0).then_some((period.denominator, period.numerator))
    }

    /// `VIDIOC_G_STD`: the `V4L2_STD_` flags of an analogue input.
    pub fn standard(&self) -> io::Result<u64> {
        let mut flags = 0_u64;
        // SAFETY: this request takes one 64-bit integer.
        unsafe { call(self, VIDIOC_G_STD, &mut flags) }.map(|()| flags)
    }

    /// `VIDIOC_CROPCAP`. Its `pixelaspect` is a pixel's height over its width.
    pub fn crop_limits(&self, kind: u32) -> io::Result<v4l2_cropcap> {
        let mut about = v4l2_cropcap { type_: kind, ..Default::default() };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_CROPCAP, &mut about) }.map(|()| about)
    }

    /// `VIDIOC_G_SELECTION` of a `V4L2_SEL_TGT_`.
    pub fn selection(&self, kind: u32, target: u32) -> io::Result<v4l2_rect> {
        let mut about = v4l2_selection { type_: kind, target, ..Default::default() };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_G_SELECTION, &mut about) }.map(|()| about.r)
    }
}
