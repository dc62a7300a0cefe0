//! Fills, outlines, masks and padding.

use mpp_buffer::{Colour, PixelFormat, Rect};
use mpp_codec::compose::{Draw, Mask, Rgba};
use mpp_osal::Solo;

use crate::blend::Editor;
use crate::view::{Form, Strip, ViewMut, clipped, grid, whole, widened};
use crate::{Pipeline, PixelError};

/// What a caller's colours are given in.
pub(crate) fn rgba_form() -> Form {
    Form { format: PixelFormat::Rgba8888, colour: Colour::default() }
}

/// The four parts of `outer` around `inner`. Some may be empty.
fn around(inner: Rect, outer: Rect) -> [Rect; 4] {
    let (right, bottom) = (inner.left + inner.width, inner.top + inner.height);
    [
        Rect { height: inner.top - outer.top, ..outer },
        Rect { top: bottom, height: outer.top + outer.height - bottom, ..outer },
        Rect { left: outer.left, width: inner.left - outer.left, ..inner },
        Rect { left: right, width: outer.left + outer.width - right, ..inner },
    ]
}

/// The largest rectangle on `grid` inside `area`, in a picture of `size`, if there is one.
fn narrowed(area: Rect, grid: (usize, usize), size: (usize, usize)) -> Option<Rect> {
    let span = |start: usize, len: usize, step: usize, limit: usize| {
        let (first, end) = (start.next_multiple_of(step), start + len);
        Some((first, if end == limit { end } else { end / step * step }.checked_sub(first).filter(|&len| len > 0)?))
    };
    let (left, width) = span(area.left, area.width, grid.0, size.0)?;
    let (top, height) = span(area.top, area.height, grid.1, size.1)?;
    Some(Rect { left, top, width, height })
}

impl Pipeline {
    /// Sets what of `area` lies in `target` to `colour`.
    pub fn fill(&mut self, mut target: ViewMut<'_>, area: Rect, colour: Rgba) -> Result<(), PixelError> {
        let Some(area) = clipped(area, target.size) else { return Ok(()) };
        let Some(inner) = narrowed(area, grid(target.form.format), target.size) else {
            return self.draw_colour(target, area, colour);
        };
        // Four pixels are a whole number of bytes in every plane of every format.
        let mut strip = Strip::default();
        let mut sample = strip.view(target.form, (4, 1))?;
        self.draw_colour(sample.reborrow(), whole((4, 1)), colour)?;
        let planes = sample.into_view().planes.into_iter().zip(target.reborrow().part(inner).planes);
        for (sample, plane) in planes.take_while(|(sample, _)| sample.height() > 0) {
            let (pattern, mut rows) = (sample.row(0), plane.into_rows());
            let first = rows.next().unwrap_or_default();
            first.chunks_mut(pattern.len()).for_each(|run| run.copy_from_slice(&pattern[..run.len()]));
            rows.for_each(|row| row.copy_from_slice(first));
        }
        let mut edges = around(inner, area).into_iter().filter(|edge| edge.width > 0 && edge.height > 0);
        edges.try_for_each(|edge| self.draw_colour(target.reborrow(), edge, colour))
    }

    /// The slow way, for an area that is small or thin.
    fn draw_colour(&mut self, target: ViewMut<'_>, area: Rect, Rgba(colour): Rgba) -> Result<(), PixelError> {
        let (mut strip, mut how) = (Strip::default(), Draw::default());
        let mut solid = strip.view(rgba_form(), (area.width, area.height))?;
        solid.planes[0].reborrow().into_rows().for_each(|row| row.as_chunks_mut().0.fill(colour));
        how.to = Some(area);
        self.draw(solid.into_view().into(), target, &how, &Solo)
    }

    /// Fills the parts of `outer` that are not in `inner`.
    pub fn pad(&mut self, mut target: ViewMut<'_>, inner: Rect, outer: Rect, colour: Rgba) -> Result<(), PixelError> {
        around(inner, outer).into_iter().try_for_each(|side| self.fill(target.reborrow(), side, colour))
    }

    /// Draws a border inside `area`.
    pub fn outline(
        &mut self,
        target: ViewMut<'_>,
        area: Rect,
        thickness: usize,
        colour: Rgba,
    ) -> Result<(), PixelError> {
        // Beyond this nothing shows, and sums cannot overflow.
        let far = target.size.0.max(target.size.1);
        let thickness = thickness.min(far);
        let [left, top, width, height] = [area.left, area.top, area.width, area.height].map(|len| len.min(3 * far));
        let outer = Rect { left, top, width, height };
        if width.min(height) <= 2 * thickness {
            return self.fill(target, outer, colour);
        }
        let (width, height) = (width - 2 * thickness, height - 2 * thickness);
        self.pad(target, Rect { left: left + thickness, top: top + thickness, width, height }, outer, colour)
    }

    /// Hides what of `area` lies in `target`, and the pixels that share chroma samples with it.
    pub fn mask(&mut self, target: ViewMut<'_>, area: Rect, mask: Mask) -> Result<(), PixelError> {
        let Some(area) = clipped(area, target.size) else { return Ok(()) };
        let area = widened(area, grid(target.form.format), target.size);
        match mask {
            Mask::Pixelate(cell) => self.pixelate(target.part(area), cell),
            Mask::Solid(colour) => self.fill(target, area, colour),
            _ => self.fill(target, area, Rgba::BLACK),
        }
    }

    fn pixelate(&self, target: ViewMut<'_>, cell: usize) -> Result<(), PixelError> {
        let cell = cell.clamp(1, target.size.0.max(target.size.1)).next_multiple_of(2);
        let (editor, mut strip) = (Editor::new(self.level, target.form)?, Strip::default());
        for (_, band) in target.into_bands(cell) {
            editor.edit(band, &mut strip, &mut |band| match band.form.format.bit_depth() {
                8 => average_cells::<1>(band, cell),
                _ => average_cells::<2>(band, cell),
            })?;
        }
        Ok(())
    }
}

/// Gives each `cell` columns of `band` their mean. A pixel is four samples of `BYTES` bytes.
fn average_cells<const BYTES: usize>(band: ViewMut<'_>, cell: usize) {
    let ((width, height), [mut plane, ..]) = (band.size, band.planes);
    for left in (0..width).step_by(cell) {
        let columns = cell.min(width - left);
        let (part, mut sums) = (plane.reborrow().part(4 * BYTES * left, 0, 4 * BYTES * columns, height), [0; 4]);
        for pixel in part.as_plane().rows().flat_map(|row| row.as_chunks::<BYTES>().0.as_chunks::<4>().0) {
            for (sum, sample) in sums.iter_mut().zip(pixel) {
                *sum += sample.iter().rfold(0, |value, &byte| value << 8 | usize::from(byte));
            }
        }
        let count = columns * height;
        let mean = sums.map(|sum| std::array::from_fn(|byte| (((sum + count / 2) / count) >> (8 * byte)) as u8));
        part.into_rows().for_each(|row| row.as_chunks_mut::<BYTES>().0.as_chunks_mut().0.fill(mean));
    }
}
