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
    /// An NV12 picture of any content.
    pub fn picture(&self, width: usize, height: usize) -> Result<Frame, BufferError> {
        let layout = Layout::new(PixelFormat::Nv12, width, height)?;
        Frame::new(self.0.get(layout.size())?, layout)
    }

    /// `frame` in NV12 or I420, turned and drawn on. It is copied only if it has to be.
    pub fn prepare(&self, frame: Frame, input: &InputSettings, osd: &Osd, colour: Colour) -> Result<Frame, PixelError> {
        let orientation = Orientation { quarter_turns: input.rotation as u8, mirror: input.mirror, flip: input.flip };
        let turns = orientation != Orientation::default();
        let ready = match frame.layout().ok_or(BufferError::NoPixels)?.format() {
            PixelFormat::Nv12 => turns || osd.0.is_empty(),
            PixelFormat::I420 => !turns && osd.0.is_empty(),
            _ => false,
        };
        let mut picture = frame;
        if !ready {
            let mut converted = self.picture(input.width, input.height)?;
            converted.colour = colour;
            convert(&picture, &mut converted)?;
            picture = converted;
        }
        if turns {
            let (width, height) = input.coded_size();
            let mut turned = self.picture(width, height)?;
            orient(&picture, &mut turned, orientation)?;
            picture = turned;
        }
        for OsdRegion { area, indices } in &osd.0 {
            let indices = Plane::new(indices, area.width, area.width, area.height);
            blend(&mut picture, &input.palette.0, Overlay { left: area.left, top: area.top, indices })?;
        }
        Ok(picture)
    }
}
