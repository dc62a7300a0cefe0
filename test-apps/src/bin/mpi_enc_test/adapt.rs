//! Makes a decoded or captured frame one that the encoder takes, with the same colours.

use mpp_core::{BufferGroup, Coding, Colour, ColourRange, Frame, Layout, MemoryKind, PixelFormat, Rect};
use mpp_test_apps::Failure;

/// The other number of BT.601's matrix, which is JPEG's.
const BT470BG: u8 = 5;

pub struct Adapter {
    coding: Coding,
    converted: BufferGroup,
}

/// The format and the size in which `frame` goes to an encoder.
pub fn adapted_shape(frame: &Frame, coding: Coding) -> Option<(PixelFormat, usize, usize)> {
    let layout = frame.layout()?;
    let (own, is_jpeg) = (layout.format(), !coding.is_video());
    let format = match frame.colour.matrix {
        _ if own.is_rgb() => own,
        // JPEG cannot state a matrix, and planes of green, blue and red cannot be subsampled.
        Colour::IDENTITY => PixelFormat::Rgb888,
        matrix if is_jpeg && ![Colour::UNSPECIFIED, Colour::BT601, BT470BG].contains(&matrix) => PixelFormat::Rgb888,
        _ if own.bit_depth() > 8 => PixelFormat::planar(own.chroma(), 8)?,
        _ => own,
    };
    let even = |pixels: usize| if is_jpeg || pixels < 2 { pixels } else { pixels & !1 };
    Some((format, even(layout.width()), even(layout.height())))
}

impl Adapter {
    pub fn new(coding: Coding) -> Self {
        Self { coding, converted: BufferGroup::internal(MemoryKind::Heap) }
    }

    /// Pixels are copied only for another format.
    pub fn adapt(&self, mut frame: Frame) -> Result<Frame, Failure> {
        let Some((own, (format, width, height))) = frame.layout().zip(adapted_shape(&frame, self.coding)) else {
            return Ok(frame);
        };
        frame.meta = Default::default();
        if !self.coding.is_video() && frame.colour.range == ColourRange::Unspecified && !own.format().is_rgb() {
            frame.colour.range = ColourRange::Limited;
        }
        if (width, height) != (own.width(), own.height())
            && let Some(buffer) = frame.take_buffer()
        {
            frame = frame.with_picture(buffer, own.uncropped().with_crop(Rect { width, height, ..own.crop() })?)?;
        }
        if format == own.format() {
            return Ok(frame);
        }
        let layout = Layout::new(format, width, height)?;
        let mut converted = frame.clone().with_picture(self.converted.get(layout.size())?, layout)?;
        mpp_core::convert(&frame, &mut converted)?;
        Ok(converted)
    }
}
