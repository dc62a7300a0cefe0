//! Borrowed rectangles of pixels, and the strips that hold them between two steps.

use mpp_buffer::{Colour, Layout, PixelFormat, Pixels, PixelsMut, Plane, PlaneMut, Rect};
use mpp_osal::MemoryError;
use mpp_osal::scratch::resize;

use crate::PixelError;

const CACHE_LINE: usize = 64;

/// What a picture's bytes mean.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Form {
    pub format: PixelFormat,
    pub colour: Colour,
}

impl Form {
    pub fn with(self, format: PixelFormat) -> Self {
        Self { format, ..self }
    }
}

pub(crate) fn has_alpha(format: PixelFormat) -> bool {
    format == PixelFormat::Rgb10A2 || format.components().is_some_and(|components| components[3].is_some())
}

pub(crate) fn swapped_if<T>(swap: bool, first: T, second: T) -> (T, T) {
    if swap { (second, first) } else { (first, second) }
}

/// The columns and rows at whose multiples all planes of `format` can be cut.
pub(crate) fn grid(format: PixelFormat) -> (usize, usize) {
    let (across, down) = format.chroma().subsampling();
    (if format.bits_per_pixel().is_multiple_of(8) { across } else { 4 }, down)
}

pub(crate) fn whole((width, height): (usize, usize)) -> Rect {
    Rect { left: 0, top: 0, width, height }
}

/// The least rectangle on `grid` that holds `area`, in a picture of `size`.
pub(crate) fn widened(area: Rect, grid: (usize, usize), size: (usize, usize)) -> Rect {
    let span = |start: usize, len: usize, step: usize, limit: usize| {
        let first = start / step * step;
        (first, (start + len).next_multiple_of(step).min(limit) - first)
    };
    let (left, width) = span(area.left, area.width, grid.0, size.0);
    let (top, height) = span(area.top, area.height, grid.1, size.1);
    Rect { left, top, width, height }
}

/// What of `area` lies in a picture of `size`, if anything does.
pub(crate) fn clipped(area: Rect, size: (usize, usize)) -> Option<Rect> {
    let (width, height) = (size.0.saturating_sub(area.left), size.1.saturating_sub(area.top));
    let area = Rect { width: area.width.min(width), height: area.height.min(height), ..area };
    (area.width > 0 && area.height > 0).then_some(area)
}

/// `area`, or without one the whole of a picture of `size`.
pub fn inside(area: Option<Rect>, size: (usize, usize)) -> Result<Rect, PixelError> {
    let area = area.unwrap_or(whole(size));
    clipped(area, size).filter(|&part| part == area).ok_or(PixelError::Outside { area, size })
}

/// The bytes and rows that `area`, which is on the grid, takes in a plane that has `rows`. The chroma of a bottom field
/// can be a row short.
fn in_plane(format: PixelFormat, plane: usize, rows: usize, area: Rect) -> Rect {
    let top = format.rows(plane, area.top).min(rows);
    let (left, width) = (format.row_bytes(plane, area.left), format.row_bytes(plane, area.width));
    Rect { left, top, width, height: format.rows(plane, area.height).min(rows - top) }
}

/// Pixels to read.
#[derive(Debug, Clone, Copy)]
pub struct View<'a> {
    pub(crate) form: Form,
    pub(crate) size: (usize, usize),
    pub(crate) planes: [Plane<'a>; 3],
}

/// Pixels to write.
#[derive(Debug)]
pub struct ViewMut<'a> {
    pub(crate) form: Form,
    pub(crate) size: (usize, usize),
    pub(crate) planes: [PlaneMut<'a>; 3],
}

impl<'a> View<'a> {
    /// The visible part of a frame that has these tags.
    pub fn new(pixels: &'a Pixels, colour: Colour) -> Self {
        Self::of_bytes(pixels.layout(), colour, pixels.bytes())
    }

    /// The same for bytes that hold a picture of `layout`.
    pub fn of_bytes(layout: Layout, colour: Colour, bytes: &'a [u8]) -> Self {
        let form = Form { format: layout.format(), colour };
        Self { form, size: (layout.width(), layout.height()), planes: layout.planes(bytes) }
    }

    /// The width and the height.
    pub fn size(&self) -> (usize, usize) {
        self.size
    }

    /// What its bytes mean.
    pub fn format_and_colour(&self) -> (PixelFormat, Colour) {
        (self.form.format, self.form.colour)
    }

    /// `area` is on the grid.
    pub(crate) fn part(self, area: Rect) -> Self {
        let planes = std::array::from_fn(|index| {
            let part = in_plane(self.form.format, index, self.planes[index].height(), area);
            self.planes[index].part(part.left, part.top, part.width, part.height)
        });
        Self { size: (area.width, area.height), planes, ..self }
    }

    pub(crate) fn field(self, bottom: bool) -> Self {
        let planes = self.planes.map(|plane| plane.field(bottom));
        Self { size: (self.size.0, planes[0].height()), planes, ..self }
    }

    /// What each plane has for row `y` of the pixels.
    #[inline(always)]
    pub(crate) fn rows(&self, y: usize) -> [&'a [u8]; 3] {
        let chroma_y = y >> (self.form.format.chroma().subsampling().1 / 2);
        let chroma =
            |plane: Plane<'a>| plane.height().checked_sub(1).map_or(&[][..], |last| plane.row(chroma_y.min(last)));
        [self.planes[0].row(y), chroma(self.planes[1]), chroma(self.planes[2])]
    }
}

impl<'a> ViewMut<'a> {
    /// The visible part of a frame that is to have these tags.
    pub fn new(pixels: &'a mut PixelsMut, colour: Colour) -> Self {
        let layout = pixels.layout();
        let form = Form { format: layout.format(), colour };
        Self { form, size: (layout.width(), layout.height()), planes: pixels.planes_mut() }
    }

    /// The width and the height.
    pub fn size(&self) -> (usize, usize) {
        self.size
    }

    /// The same pixels for a shorter time.
    pub fn reborrow(&mut self) -> ViewMut<'_> {
        ViewMut { form: self.form, size: self.size, planes: self.planes.each_mut().map(PlaneMut::reborrow) }
    }

    /// The same pixels, read-only.
    pub fn as_view(&self) -> View<'_> {
        View { form: self.form, size: self.size, planes: self.planes.each_ref().map(PlaneMut::as_plane) }
    }

    pub(crate) fn into_view(self) -> View<'a> {
        View { form: self.form, size: self.size, planes: self.planes.map(PlaneMut::into_plane) }
    }

    /// Rectangles that share no byte, and so can be written at once.
    pub fn tiles(self, areas: &[Rect]) -> Result<Vec<Self>, PixelError> {
        let (Self { form, size, planes }, (across, down)) = (&self, grid(self.form.format));
        for &area in areas {
            if widened(inside(Some(area), *size)?, (across, down), *size) != area {
                return Err(PixelError::TileMisaligned { area, across, down, format: form.format });
            }
        }
        let cuts: [Vec<_>; 3] = std::array::from_fn(|index| {
            areas.iter().map(|&area| in_plane(form.format, index, planes[index].height(), area)).collect()
        });
        let new = |area: &Rect| Self { form: *form, size: (area.width, area.height), planes: Default::default() };
        let mut tiles: Vec<_> = areas.iter().map(new).collect();
        for (index, plane) in self.planes.into_iter().enumerate() {
            let parts = plane.parts(&cuts[index]).ok_or(PixelError::TilesOverlap)?;
            tiles.iter_mut().zip(parts).for_each(|(tile, part)| tile.planes[index] = part);
        }
        Ok(tiles)
    }

    /// `area` is on the grid.
    pub(crate) fn part(mut self, area: Rect) -> Self {
        for (index, plane) in self.planes.iter_mut().enumerate() {
            let part = in_plane(self.form.format, index, plane.height(), area);
            *plane = std::mem::take(plane).part(part.left, part.top, part.width, part.height);
        }
        Self { size: (area.width, area.height), ..self }
    }

    pub(crate) fn field(self, bottom: bool) -> Self {
        let planes = self.planes.map(|plane| plane.field(bottom));
        Self { size: (self.size.0, planes[0].height()), planes, ..self }
    }

    /// Takes away the first `rows`, or all if there are fewer. Their number is even.
    pub fn split_off_top(&mut self, rows: usize) -> Self {
        let (form, size) = (self.form, (self.size.0, rows.min(self.size.1)));
        let planes = std::array::from_fn(|index| {
            let cut = form.format.rows(index, size.1).min(self.planes[index].height());
            let (top, rest) = std::mem::take(&mut self.planes[index]).split_at_row(cut);
            self.planes[index] = rest;
            top
        });
        self.size.1 -= size.1;
        Self { form, size, planes }
    }

    /// Bands of an even number of `rows`, each with the number of its first row. The last has the rest, but never
    /// one row alone, which in a bottom field could have no chroma.
    pub(crate) fn into_bands(mut self, rows: usize) -> impl Iterator<Item = (usize, Self)> {
        let height = self.size.1;
        (0..(height - 1).max(1))
            .step_by(rows)
            .map(move |top| (top, self.split_off_top(if height - top <= rows + 1 { height - top } else { rows })))
    }
}

/// Memory for one band of a picture between two steps.
#[derive(Default)]
pub(crate) struct Strip(Vec<u8>);

impl Strip {
    /// A picture of any content, whose rows start on cache lines.
    pub fn view(&mut self, form: Form, size: (usize, usize)) -> Result<ViewMut<'_>, MemoryError> {
        let shapes = [0, 1, 2].map(|plane| (form.format.row_bytes(plane, size.0), form.format.rows(plane, size.1)));
        // An odd number of lines keeps the rows of a column from sharing a set of the cache.
        let stride = |width: usize| (width.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        let needed = CACHE_LINE + shapes.iter().map(|&(width, rows)| stride(width) * rows).sum::<usize>();
        if self.0.len() < needed {
            resize(&mut self.0, needed, 0)?;
        }
        let skipped = self.0.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let mut rest = &mut self.0[skipped..];
        let planes = shapes.map(|(width, rows)| {
            let own;
            (own, rest) = std::mem::take(&mut rest).split_at_mut(stride(width) * rows);
            PlaneMut::new(own, stride(width), width, rows)
        });
        Ok(ViewMut { form, size, planes })
    }
}
