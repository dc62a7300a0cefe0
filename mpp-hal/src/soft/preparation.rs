//! Makes the picture that an encoding engine reads from the one that the caller gave.

use mpp_buffer::{BufferError, BufferGroup, Colour, Frame, Layout, MemoryKind, PixelFormat, Plane};
use mpp_codec::encode::{InputSettings, Osd, OsdRegion};
use mpp_pixels::{Orientation, Overlay, PixelError, blend, convert, orient};

/// The memory for pictures on their way to and from an engine.
pub(crate) struct Scratch(BufferGroup);

impl Default for Scratch {
    fn default() -> Self {
        Self(BufferGroup::internal(MemoryKind::Heap))
    }
}

impl Scratch {
    /// A picture of any content.
    pub fn picture(&self, format: PixelFormat, width: usize, height: usize) -> Result<Frame, BufferError> {
        self.frame(Layout::new(format, width, height)?)
    }

    /// The same, with any layout.
    pub fn frame(&self, layout: Layout) -> Result<Frame, BufferError> {
        Frame::new(self.0.get(layout.size())?, layout)
    }

    /// A copy of `frame` in `format`. From RGB it gets the matrix and the range of `colour`.
    pub fn converted(&self, frame: &Frame, format: PixelFormat, colour: Colour) -> Result<Frame, PixelError> {
        let layout = frame.layout().ok_or(BufferError::NoPixels)?;
        let mut converted = self.picture(format, layout.width(), layout.height())?;
        converted.colour = colour;
        convert(frame, &mut converted).map(|()| converted)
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
    ) -> Result<Frame, PixelError> {
        let orientation = Orientation { quarter_turns: input.rotation as u8, mirror: input.mirror, flip: input.flip };
        let (turns, own) =
            (orientation != Orientation::default(), frame.layout().ok_or(BufferError::NoPixels)?.format());
        // A quarter turn would make 4:4:0 of 4:2:2.
        let turnable =
            if format == PixelFormat::Nv16 && orientation.quarter_turns % 2 == 1 { PixelFormat::Nv24 } else { format };
        let is_planar_form = Some(own) == PixelFormat::planar(format.chroma(), format.bit_depth());
        let ready = if turns { own == turnable } else { (own == format || is_planar_form) && osd.0.is_empty() };
        let mut picture = if ready { frame } else { self.converted(&frame, turnable, colour)? };
        if turns {
            let (width, height) = input.coded_size();
            let mut turned = self.picture(turnable, width, height)?;
            orient(&picture, &mut turned, orientation)?;
            picture = if turnable == format { turned } else { self.converted(&turned, format, colour)? };
        }
        for OsdRegion { area, indices, .. } in osd.0.iter().filter(|region| region.shows_in(input.coded_size())) {
            let indices = Plane::new(indices, area.width, area.width, area.height);
            blend(&mut picture, &input.palette.0, Overlay { left: area.left, top: area.top, indices })?;
        }
        picture.colour = colour;
        Ok(picture)
    }
}
