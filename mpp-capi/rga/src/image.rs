//! An image as either interface describes it: checked, and then opened as a frame.

use mpp_core::{Colour, Frame, Layout, Rect};

use crate::constants::IM_RASTER_MODE;
use crate::failure::{Failure, Result};
use crate::format::{ColourMode, Format};
use crate::memory::{Identity, Location, prefault};
use crate::picture::Picture;

/// The program's own numbers.
pub struct Description {
    /// For log lines.
    pub name: &'static str,
    pub location: Location,
    /// The left, top, width and height of the part that is used.
    pub window: [i32; 4],
    pub wstride: i32,
    pub hstride: i32,
    pub format: i32,
    pub is_unpacked: bool,
    pub rd_mode: i32,
    pub color_space_mode: i32,
}

/// A window that is known to lie in its surface.
pub struct Image {
    name: &'static str,
    location: Location,
    /// It ends with the window, since no other rows are used, and FFmpeg states more than its buffers have.
    layout: Layout,
    pub window: Rect,
    pub format: Format,
    pub colours: ColourMode,
}

impl Description {
    pub fn check(self) -> Result<Image> {
        self.image().map_err(|failure| failure.about(self.name))
    }

    fn image(&self) -> Result<Image> {
        let [left, top, width, height] = self.window;
        let shown = || format!("the window {width}x{height}+{left}+{top}");
        if width.min(height) < 2 || left.min(top) < 0 {
            return Err(Failure::illegal(format!("{} must be at least 2x2, and not start below 0", shown())));
        } else if !matches!(self.rd_mode, 0 | IM_RASTER_MODE) {
            return Err(Failure::unsupported(format!("rd_mode {:#x}, which is compressed or tiled,", self.rd_mode)));
        }
        let format = Format::new(self.format, self.is_unpacked)?;
        let hstride = if self.hstride == 0 { height } else { self.hstride };
        let surface = || format!("strides of {} by {hstride} in {}", self.wstride, format.pixels);

        let size = |number: i32| number.max(0) as usize;
        let window = Rect { left: size(left), top: size(top), width: size(width), height: size(height) };
        let (right, bottom) = (window.left + window.width, window.top + window.height);
        let stride = format.stride(size(self.wstride), right);
        let row = format.pixels_in(stride);
        if right > row || bottom > size(hstride) {
            return Err(Failure::invalid(format!("{} does not fit {}", shown(), surface())));
        } else if format.has_chroma() && ((left | top | width | height | hstride) % 2 != 0 || self.wstride % 4 != 0) {
            let rule = "for YUV all these must be even, and wstride a multiple of 4";
            return Err(Failure::invalid(format!("{} has {}; {rule}", shown(), surface())));
        }
        // A packed window may end in a byte that the next pixel shares.
        let right = if format.is_packed() { row & !1 } else { right };
        let planes = format.planes(stride, size(hstride));
        let layout = Layout::from_planes(format.pixels, right, bottom, &planes)?;
        let colours = ColourMode::new(self.color_space_mode)?;
        Ok(Image { name: self.name, location: self.location, layout, window, format, colours })
    }
}

impl Image {
    pub fn open_as_target(&self) -> Result<(Picture, Identity)> {
        let (picture, identity) = self.open(self.colours.to_yuv)?;
        if let (Location::File(_), Some(buffer)) = (self.location, picture.frame.buffer()) {
            for (index, plane) in self.layout.plane_layouts().iter().enumerate().filter(|(_, plane)| plane.rows > 0) {
                let row = |number: usize| plane.offset + number * plane.stride;
                let first = self.format.pixels.rows(index, self.window.top);
                prefault(buffer, row(first)..row(plane.rows - 1) + plane.row_bytes);
            }
        }
        Ok((picture, identity))
    }

    /// `colour` counts if it is YUV.
    pub fn open(&self, colour: Colour) -> Result<(Picture, Identity)> {
        let open = || {
            let (buffer, identity) = self.location.open(self.layout.size())?;
            if self.format.pixels.has_wide_samples() && !buffer.as_ptr().addr().is_multiple_of(2) {
                return Err(Failure::invalid("16-bit samples must start at an even address"));
            }
            let mut frame = Frame::new(buffer, self.layout)?;
            if !self.format.pixels.is_rgb() {
                frame.colour = colour;
            }
            Ok((Picture { frame, window: self.window, format: self.format }, identity))
        };
        open().map_err(|failure: Failure| failure.about(self.name))
    }
}
