//! A window whose memory is at hand, and the calls that draw with it.

use mpp_core::compose::{Alpha, Blend, BlendMode, Canvas, Draw};
use mpp_core::{Colour, Frame, Layout, Rect};

use crate::failure::Result;
use crate::format::Format;

pub struct Picture {
    pub frame: Frame,
    pub window: Rect,
    pub format: Format,
}

impl Picture {
    /// A private picture of the size of `window`.
    pub fn allocate(format: Format, window: Rect, colour: Colour) -> Result<Self> {
        let mut frame = Frame::allocate(Layout::new(format.pixels, window.width, window.height)?)?;
        frame.colour = colour;
        Ok(Self { frame, window: Rect { left: 0, top: 0, ..window }, format })
    }

    /// Draws the window of `source` into this one.
    pub fn draw(&mut self, source: &Self, mut how: Draw) -> Result<()> {
        (how.from, how.to) = (Some(source.window), Some(self.window));
        // Padding must not be taken for alpha.
        if how.blend.is_none() && self.format.has_alpha && source.format.is_padded() {
            how.blend.insert(Blend::default()).mode = BlendMode::Source;
        }
        if let Some(blend) = &mut how.blend {
            blend.source = if source.format.has_alpha { blend.source } else { Alpha::Ignored };
            blend.target = if self.format.has_alpha { blend.target } else { Alpha::Ignored };
        }
        Ok(Canvas::new(&mut self.frame)?.draw(&source.frame, &how)?)
    }

    /// A private copy of the window, with U before V.
    pub fn copy(&self) -> Result<Self> {
        let mut copy = Self::allocate(self.format.tidied(), self.window, self.frame.colour)?;
        copy.draw(self, Draw::default())?;
        if self.format.has_swapped_pairs() {
            copy.swap_pairs()?;
        }
        Ok(copy)
    }

    /// Lets `paint` change the window, which it gets with U before V.
    pub fn change(&mut self, paint: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if !self.format.has_swapped_pairs() {
            return paint(self);
        }
        let mut copy = self.copy()?;
        paint(&mut copy)?;
        copy.swap_pairs()?;
        self.draw(&copy, Draw::default())
    }

    fn swap_pairs(&mut self) -> Result<()> {
        let sample = self.format.pixels.bits_per_pixel() / 8;
        let mut pixels = self.frame.write()?;
        for row in pixels.rows_mut().skip(self.window.height) {
            row.chunks_exact_mut(2 * sample).for_each(|pair| pair.rotate_left(sample));
        }
        Ok(())
    }
}
