//! `MppFrame`: plain fields, a buffer and a meta.

use std::sync::Arc;

use mpp_core::{
    AspectRatio, Colour, ColourRange, Damage, FieldOrder, FieldParity, Frame, Layout, PictureInfo, PixelFormat, Rect,
};

use super::buffer::{BufferRef, CBuffer};
use super::meta::{CMeta, MetaRef};
use super::{accessors, deinit};
use crate::boundary::{Address, Code, Failure, Handle, InOut, Object, Out, Result, status, value_or};
use crate::constants::*;

/// An `MppFrameRational`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Ratio {
    numerator: i32,
    denominator: i32,
}

/// An `MppFrameMasteringDisplayMetadata`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct MasteringDisplay {
    pub primaries: [[u16; 2]; 3],
    pub white_point: [u16; 2],
    pub max_luminance: u32,
    pub min_luminance: u32,
}

/// An `MppFrameContentLightMetadata`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ContentLight {
    pub brightest_pixel: u16,
    pub brightest_frame: u16,
}

#[derive(Default)]
pub struct CFrame {
    pub width: u32,
    pub height: u32,
    pub hor_stride: u32,
    pub ver_stride: u32,
    hor_stride_pixel: u32,
    fbc_hdr_stride: u32,
    offset_x: u32,
    offset_y: u32,
    pub format: i32,
    pub buf_size: usize,
    mode: i32,
    discard: u32,
    view_id: u32,
    poc: i32,
    pub pts: i64,
    pub dts: i64,
    pub errinfo: i32,
    thumbnail: u32,
    pub eos: u32,
    info_change: u32,
    range: i32,
    pub primaries: u32,
    pub transfer: u32,
    pub matrix: u32,
    chroma_location: u32,
    aspect_ratio: Ratio,
    pub mastering_display: MasteringDisplay,
    pub content_light: ContentLight,
    pub dynamic_hdr: Address,
    /// The `MppFrameHdrDynamicMeta` of a decoded frame, which `dynamic_hdr` points to at first.
    pub own_dynamic_hdr: Option<Arc<Vec<u32>>>,
    pub buffer: Option<BufferRef>,
    pub meta: Option<MetaRef>,
}

impl Object for CFrame {
    const NAME: &str = "MppFrame";
}

/// The pixel format of an `MppFrameFormat`, whatever its flags.
pub fn pixel_format(format: i32) -> Result<PixelFormat> {
    PixelFormat::from_code((format & MPP_FRAME_FMT_MASK).cast_unsigned())
        .ok_or_else(|| Failure::new(MPP_NOK, format!("there is no pixel format {format:#x}")))
}

impl CFrame {
    pub fn new() -> Self {
        let unstated = Colour::UNSPECIFIED.into();
        Self { primaries: unstated, transfer: unstated, matrix: unstated, ..Self::default() }
    }

    /// The C form of a frame. `kind` is the `MppBufferType` of the group that its buffer came from.
    pub fn of(frame: &Frame, kind: i32) -> Result<Self> {
        let buffer = frame.buffer().map(|buffer| BufferRef::new(buffer, kind)).transpose()?;
        let mut own = Self { buffer, ..Self::new() };
        own.describe(frame);
        Ok(own)
    }

    fn duplicate(&self) -> Result<Self> {
        let buffer = self.buffer.as_ref().map(|buffer| BufferRef::share(buffer.handle())).transpose()?;
        let meta = self.meta.as_ref().map(|meta| MetaRef::copy_of(meta.handle())).transpose()?;
        Ok(Self { buffer, meta, own_dynamic_hdr: self.own_dynamic_hdr.clone(), ..*self })
    }

    /// Takes on all of `frame` but its buffer.
    pub fn describe(&mut self, frame: &Frame) {
        if let Some(layout) = frame.layout() {
            self.set_layout(layout);
        }
        (self.pts, self.dts) = (frame.pts, frame.dts);
        (self.eos, self.info_change, self.discard) = (frame.eos.into(), frame.info_change.into(), frame.discard.into());
        self.errinfo = match frame.damage {
            damage if damage.is_empty() => 0,
            damage if damage.contains(Damage::MISSING_REFERENCE) => MPP_FRAME_ERR_DEC_MISS_REF,
            _ => MPP_FRAME_ERR_UNKNOW,
        };
        self.mode = match frame.field_order {
            FieldOrder::Progressive => MPP_FRAME_FLAG_FRAME,
            FieldOrder::TopFirst => MPP_FRAME_FLAG_PAIRED_FIELD | MPP_FRAME_FLAG_TOP_FIRST,
            FieldOrder::BottomFirst => MPP_FRAME_FLAG_PAIRED_FIELD | MPP_FRAME_FLAG_BOT_FIRST,
        };
        let Colour { range, primaries, transfer, matrix } = frame.colour;
        (self.primaries, self.transfer, self.matrix) = (primaries.into(), transfer.into(), matrix.into());
        self.range = match range {
            ColourRange::Unspecified => MPP_FRAME_RANGE_UNSPECIFIED,
            ColourRange::Limited => MPP_FRAME_RANGE_MPEG,
            ColourRange::Full => MPP_FRAME_RANGE_JPEG,
        };
        let ratio = |ratio: AspectRatio| Ratio { numerator: ratio.width as i32, denominator: ratio.height as i32 };
        self.aspect_ratio = frame.aspect_ratio.map(ratio).unwrap_or_default();
        if let Some(info) = frame.meta.get::<PictureInfo>() {
            (self.poc, self.chroma_location) = (info.poc, info.chroma_location.map_or(0, |kind| u32::from(kind) + 1));
            self.mode = info.field.map_or(self.mode, |parity| match parity {
                FieldParity::Top => MPP_FRAME_FLAG_TOP_FIELD,
                FieldParity::Bottom => MPP_FRAME_FLAG_BOT_FIELD,
            });
        }
        if let Some(&mpp_core::MasteringDisplay { primaries, white_point, max_luminance, min_luminance }) =
            frame.meta.get()
        {
            self.mastering_display = MasteringDisplay { primaries, white_point, max_luminance, min_luminance };
        }
        if let Some(&mpp_core::ContentLight { max_content, max_frame_average }) = frame.meta.get() {
            self.content_light = ContentLight { brightest_pixel: max_content, brightest_frame: max_frame_average };
        }
    }

    pub fn set_layout(&mut self, layout: Layout) {
        let format = layout.format();
        (self.width, self.height) = (layout.width() as u32, layout.height() as u32);
        (self.hor_stride, self.ver_stride) = (layout.hor_stride() as u32, layout.ver_stride() as u32);
        self.hor_stride_pixel = (layout.hor_stride() * 8 / format.bits_per_pixel()) as u32;
        (self.format, self.buf_size) = (format.code().map_or(MPP_FMT_BUTT, u32::cast_signed), layout.size());
    }

    /// The layout that the fields describe. A stride of 0 means no padding.
    pub fn layout(&self) -> Result<Layout> {
        let tight = Layout::new(pixel_format(self.format)?, self.width as usize, self.height as usize)?;
        let or = |stride: u32, least| if stride == 0 { least } else { stride as usize };
        let (across, down) = (or(self.hor_stride, tight.hor_stride()), or(self.ver_stride, tight.ver_stride()));
        Ok(Layout::with_strides(tight.format(), tight.width(), tight.height(), across, down)?)
    }

    /// A picture of that size and those strides, which starts at the frame's offsets in a buffer of `size` bytes.
    fn placed(&self, layout: Layout, size: usize) -> Result<Layout> {
        let (format, width, height) = (layout.format(), layout.width(), layout.height());
        let crop = Rect { left: self.offset_x as usize, top: self.offset_y as usize, width, height };
        let (right, bottom) = (crop.left + width, crop.top + height);
        let mut whole = Layout::with_strides(format, right, bottom, layout.hor_stride(), layout.ver_stride())?;
        if whole.size() > size {
            // The buffer may end with the last visible row, and lack the padding after it.
            let planes = whole.plane_layouts().map(|plane| (plane.offset, plane.stride));
            whole = Layout::from_planes(format, right, bottom, &planes[..format.planes()])?;
        }
        Ok(whole.with_crop(crop)?)
    }

    /// The frame for the core, with its pixels laid out as `layout` says.
    pub fn to_frame(&self, layout: impl FnOnce() -> Result<Layout>) -> Result<Frame> {
        let mut frame = match self.buffer.as_ref().map(BufferRef::buffer).transpose()? {
            Some(buffer) => {
                let layout = self.placed(layout()?, buffer.size())?;
                Frame::new(buffer, layout)?
            }
            None => Frame::default(),
        };
        (frame.pts, frame.dts) = (self.pts, self.dts);
        let tag = |code: u32| code.try_into().unwrap_or(Colour::UNSPECIFIED);
        let range = match self.range {
            MPP_FRAME_RANGE_MPEG => ColourRange::Limited,
            MPP_FRAME_RANGE_JPEG => ColourRange::Full,
            _ => ColourRange::Unspecified,
        };
        frame.colour =
            Colour { range, primaries: tag(self.primaries), transfer: tag(self.transfer), matrix: tag(self.matrix) };
        let Ratio { numerator, denominator } = self.aspect_ratio;
        frame.aspect_ratio = (numerator > 0 && denominator > 0)
            .then_some(AspectRatio { width: numerator as u32, height: denominator as u32 });
        frame.field_order = match self.mode & MPP_FRAME_FLAG_FIELD_ORDER_MASK {
            MPP_FRAME_FLAG_TOP_FIRST => FieldOrder::TopFirst,
            MPP_FRAME_FLAG_BOT_FIRST => FieldOrder::BottomFirst,
            _ => FieldOrder::Progressive,
        };
        Ok(frame)
    }
}

accessors!(CFrame {
    width: u32 => mpp_frame_get_width, mpp_frame_set_width;
    height: u32 => mpp_frame_get_height, mpp_frame_set_height;
    hor_stride: u32 => mpp_frame_get_hor_stride, mpp_frame_set_hor_stride;
    ver_stride: u32 => mpp_frame_get_ver_stride, mpp_frame_set_ver_stride;
    hor_stride_pixel: u32 => mpp_frame_get_hor_stride_pixel, mpp_frame_set_hor_stride_pixel;
    fbc_hdr_stride: u32 => mpp_frame_get_fbc_hdr_stride, mpp_frame_set_fbc_hdr_stride;
    offset_x: u32 => mpp_frame_get_offset_x, mpp_frame_set_offset_x;
    offset_y: u32 => mpp_frame_get_offset_y, mpp_frame_set_offset_y;
    format: i32 => mpp_frame_get_fmt, mpp_frame_set_fmt;
    buf_size: usize => mpp_frame_get_buf_size, mpp_frame_set_buf_size;
    mode: i32 => mpp_frame_get_mode, mpp_frame_set_mode;
    discard: u32 => mpp_frame_get_discard, mpp_frame_set_discard;
    view_id: u32 => mpp_frame_get_viewid, mpp_frame_set_viewid;
    poc: i32 => mpp_frame_get_poc, mpp_frame_set_poc;
    pts: i64 => mpp_frame_get_pts, mpp_frame_set_pts;
    dts: i64 => mpp_frame_get_dts, mpp_frame_set_dts;
    errinfo: i32 => mpp_frame_get_errinfo, mpp_frame_set_errinfo;
    thumbnail: u32 => mpp_frame_get_thumbnail_en, mpp_frame_set_thumbnail_en;
    eos: u32 => mpp_frame_get_eos, mpp_frame_set_eos;
    info_change: u32 => mpp_frame_get_info_change, mpp_frame_set_info_change;
    range: i32 => mpp_frame_get_color_range, mpp_frame_set_color_range;
    primaries: u32 => mpp_frame_get_color_primaries, mpp_frame_set_color_primaries;
    transfer: u32 => mpp_frame_get_color_trc, mpp_frame_set_color_trc;
    matrix: u32 => mpp_frame_get_colorspace, mpp_frame_set_colorspace;
    chroma_location: u32 => mpp_frame_get_chroma_location, mpp_frame_set_chroma_location;
    aspect_ratio: Ratio => mpp_frame_get_sar, mpp_frame_set_sar;
    mastering_display: MasteringDisplay => mpp_frame_get_mastering_display, mpp_frame_set_mastering_display;
    content_light: ContentLight => mpp_frame_get_content_light, mpp_frame_set_content_light;
    dynamic_hdr: Address => mpp_frame_get_hdr_dynamic_meta, mpp_frame_set_hdr_dynamic_meta;
});

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_init(out: Out<Handle<CFrame>>) -> Code {
    status(|| out.fill(|| Ok(Handle::new(CFrame::new()))))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_deinit(frame: InOut<Handle<CFrame>>) -> Code {
    status(|| {
        // GStreamer's plug-in of 2024 gives its last frame instead of the address. That one has no buffer to leak.
        let leaks_little = frame.as_handle().is_some_and(|own| own.with(|own| own.buffer.is_none()).unwrap_or(false));
        deinit(frame).map_err(|failure| if leaks_little { failure.harmless() } else { failure })
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_dup(frame: Handle<CFrame>) -> Handle<CFrame> {
    value_or(Handle::default(), || frame.try_with(|frame| frame.duplicate()).map(Handle::new))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_get_buffer(frame: Handle<CFrame>) -> Handle<CBuffer> {
    value_or(Handle::default(), || frame.with(|frame| frame.buffer.as_ref().map(BufferRef::handle).unwrap_or_default()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_set_buffer(frame: Handle<CFrame>, buffer: Handle<CBuffer>) {
    status(|| {
        let buffer = buffer.non_null().map(BufferRef::share).transpose()?;
        frame.with(|frame| frame.buffer = buffer)
    });
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_has_meta(frame: Handle<CFrame>) -> i32 {
    value_or(0, || frame.with(|frame| frame.meta.is_some().into()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_get_meta(frame: Handle<CFrame>) -> Handle<CMeta> {
    value_or(Handle::default(), || frame.with(|frame| frame.meta.get_or_insert_default().handle()))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_frame_set_meta(frame: Handle<CFrame>, meta: Handle<CMeta>) {
    status(|| {
        frame.with(|frame| {
            if frame.meta.as_ref().map(MetaRef::handle) != meta.non_null() {
                frame.meta = meta.non_null().map(MetaRef::adopt);
            }
        })
    });
}
