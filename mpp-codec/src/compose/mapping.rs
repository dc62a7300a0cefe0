//! Where the points of a source land on a canvas.

use mpp_buffer::{AspectRatio, Rect};

use super::Draw;
use crate::encode::Rotation;

/// The order in which a source is read while its turned picture is written row by row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Walk {
    /// The source's columns become rows.
    pub transposed: bool,
    /// Its columns are taken from the last to the first.
    pub from_right: bool,
    /// So are its rows.
    pub from_bottom: bool,
}

impl Walk {
    /// The width and the height after turning, or before.
    pub fn turned<T>(self, (width, height): (T, T)) -> (T, T) {
        if self.transposed { (height, width) } else { (width, height) }
    }
}

impl Draw {
    /// How the source is read.
    #[doc(hidden)]
    pub fn walk(&self) -> Walk {
        Walk {
            transposed: matches!(self.rotation, Rotation::Quarter | Rotation::ThreeQuarters),
            from_right: self.mirror != matches!(self.rotation, Rotation::Half | Rotation::ThreeQuarters),
            from_bottom: self.flip != matches!(self.rotation, Rotation::Quarter | Rotation::Half),
        }
    }
}

/// Where a source was drawn on a canvas. It leads a detector's boxes back to the source.
///
/// Positions count pixels from the top left corner of the first one, whose middle is therefore at 0.5, 0.5.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping {
    /// The part of the source that was drawn.
    pub from: Rect,
    /// The part of the canvas that it fills.
    pub to: Rect,
    walk: Walk,
}

impl Mapping {
    /// `from` fills `to`.
    #[doc(hidden)]
    pub fn stretched(from: Rect, walk: Walk, to: Rect) -> Self {
        Self { from, to, walk }
    }

    /// `from`, whose pixels have this shape, is as large as fits in the middle of `area`, whose pixels are square. Its
    /// size and its distance from the corner are even where it is padded, so that it has whole chroma samples.
    #[doc(hidden)]
    pub fn fitted(from: Rect, pixel: Option<AspectRatio>, walk: Walk, area: Rect) -> Self {
        let pixel = pixel.filter(|pixel| pixel.width > 0 && pixel.height > 0);
        let [across, down] = pixel.map_or([1.0; 2], |pixel| [pixel.width, pixel.height].map(f64::from));
        let (width, height) = walk.turned((from.width as f64 * across, from.height as f64 * down));
        let scale = (area.width as f64 / width).min(area.height as f64 / height);
        let place = |len: f64, start: usize, room: usize| {
            let is_full = len * scale > room as f64 - 0.5;
            let len = if is_full { room } else { (2 * (len * scale / 2.0).round() as usize).max(2).min(room) };
            (start + (room - len) / 4 * 2, len)
        };
        let ((left, width), (top, height)) =
            (place(width, area.left, area.width), place(height, area.top, area.height));
        Self { from, to: Rect { left, top, width, height }, walk }
    }

    /// The point of the source that is at this point of the canvas. One in the padding lies outside the source.
    pub fn point_in_source(&self, x: f64, y: f64) -> (f64, f64) {
        position(self.from, self.reflected(self.walk.turned(shares(self.to, x, y))))
    }

    /// The point of the canvas at which this point of the source is.
    pub fn point_on_canvas(&self, x: f64, y: f64) -> (f64, f64) {
        position(self.to, self.walk.turned(self.reflected(shares(self.from, x, y))))
    }

    /// The pixels of the source that show in this part of the canvas. It is empty if that is all padding.
    pub fn rect_in_source(&self, area: Rect) -> Rect {
        enclosing(corners(area).map(|(x, y)| self.point_in_source(x, y)), self.from)
    }

    /// The pixels of the canvas that show this part of the source. It is empty if none do.
    pub fn rect_on_canvas(&self, area: Rect) -> Rect {
        enclosing(corners(area).map(|(x, y)| self.point_on_canvas(x, y)), self.to)
    }

    fn reflected(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (if self.walk.from_right { 1.0 - x } else { x }, if self.walk.from_bottom { 1.0 - y } else { y })
    }
}

/// How far across and down `area` a point is, from 0 to 1.
fn shares(area: Rect, x: f64, y: f64) -> (f64, f64) {
    ((x - area.left as f64) / area.width as f64, (y - area.top as f64) / area.height as f64)
}

fn position(area: Rect, (x, y): (f64, f64)) -> (f64, f64) {
    (area.left as f64 + x * area.width as f64, area.top as f64 + y * area.height as f64)
}

fn corners(area: Rect) -> [(f64, f64); 2] {
    [(0.0, 0.0), (1.0, 1.0)].map(|corner| position(area, corner))
}

/// The whole pixels of `bounds` that the rectangle between two corners touches.
fn enclosing([a, b]: [(f64, f64); 2], bounds: Rect) -> Rect {
    // A corner that is on a pixel's edge must not reach past it by a rounding error.
    const SLACK: f64 = 1e-6;
    let span = |a: f64, b: f64, start: usize, len: usize| {
        let [first, end] = [(a.min(b) + SLACK).floor(), (a.max(b) - SLACK).ceil()];
        let [first, end] = [first, end].map(|edge| (edge as usize).clamp(start, start + len));
        (first, end.saturating_sub(first))
    };
    let (left, width) = span(a.0, b.0, bounds.left, bounds.width);
    let (top, height) = span(a.1, b.1, bounds.top, bounds.height);
    Rect { left, top, width, height }
}
