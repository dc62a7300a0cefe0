//! Makes the picture that an encoding engine reads from the one that the caller gave.

use mpp_buffer::{Buffer, BufferError, BufferGroup, Colour, Frame, Layout, MemoryKind, PixelFormat, Plane};
use mpp_codec::compose::{Draw, ToneMap};
use mpp_codec::encode::{InputSettings, Osd, OsdRegion};
use mpp_osal::Helpers;
use mpp_osal::sync::Mutex;
use mpp_pixels::{Indexed, Pipeline, PixelError, converted_colour, draw_indexed};

/// The memory for pictures on their way to and from an engine.
pub(crate) struct Scratch {
    pictures: BufferGroup,
    pipeline: Mutex<Pipeline>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self { pictures: BufferGroup::internal(MemoryKind::Heap), pipeline: Mutex::default() }
    }
}

impl Scratch {
    /// A picture of any content.
    pub fn picture(&self, format: PixelFormat, width: usize, height: usize) -> Result<Frame, BufferError> {
        self.frame(Layout::new(format, width, height)?)
    }

    /// The same, with any layout.
    pub fn frame(&self, layout: Layout) -> Result<Frame, BufferError> {
        Frame::new(self.pictures.get(layout.size())?, layout)
    }

    /// A copy of `frame` in `format`, converted to the matrix and the range of `colour`.
    pub fn converted(
        &self,
        frame: &Frame,
        format: PixelFormat,
        colour: Colour,
        helpers: &dyn Helpers,
    ) -> Result<Frame, PixelError> {
        self.drawn(frame, format, colour, Draw::default(), helpers)
    }

    fn drawn(
        &self,
        frame: &Frame,
        format: PixelFormat,
        colour: Colour,
        mut how: Draw,
        helpers: &dyn Helpers,
    ) -> Result<Frame, PixelError> {
        let layout = frame.layout().ok_or(BufferError::NoPixels)?;
        let (width, height) = how.walk().turned((layout.width(), layout.height()));
        let mut picture = self.picture(format, width, height)?;
        (picture.colour, how.tone_map) = (colour, ToneMap::Off);
        self.pipeline.lock().draw_frame(frame, &mut picture, &how, helpers).map(|()| picture)
    }

    /// `frame` in the semi-planar `format` or its planar form, turned, drawn on, and tagged with `colour`. It is copied
    /// only if it has to be.
    pub fn prepare(
        &self,
        frame: Frame,
        format: PixelFormat,
        input: &InputSettings,
        osd: &Osd,
        colour: Colour,
        helpers: &dyn Helpers,
    ) -> Result<Frame, PixelError> {
        let (own, mut how) = (frame.layout().ok_or(BufferError::NoPixels)?.format(), Draw::default());
        (how.rotation, how.mirror, how.flip) = (input.rotation, input.mirror, input.flip);
        let is_planar_form = Some(own) == PixelFormat::planar(format.chroma(), format.bit_depth());
        // An engine reads its source many times, which is slow in uncached memory.
        let is_cached = !frame.buffer().is_some_and(Buffer::is_uncached);
        let is_ready = how == Draw::default() && (own == format || is_planar_form) && osd.0.is_empty() && is_cached;
        let stored = converted_colour(own, frame.colour, format, colour);
        let mut picture = if is_ready { frame } else { self.drawn(&frame, format, stored, how, helpers)? };
        for OsdRegion { area, indices, .. } in osd.0.iter().filter(|region| region.shows_in(input.coded_size())) {
            let indices = Plane::new(indices, area.width, area.width, area.height);
            draw_indexed(&mut picture, &input.palette.0, Indexed { left: area.left, top: area.top, indices }, helpers)?;
        }
        picture.colour = colour;
        Ok(picture)
    }
}
