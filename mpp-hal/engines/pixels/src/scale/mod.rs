//! Changes a picture's size, in its own format.

mod band;
mod down;
mod near;
mod reduce;
mod taps;

use std::ops::Range;

use band::{Band, ROWS};
use mpp_buffer::{Arrangement, Component, PixelFormat, Plane, PlaneMut};
use mpp_codec::compose::Filter;
use mpp_osal::MemoryError;
use mpp_simd::{CpuLevel, dispatch};
use near::Near;
use reduce::Reduction;
use taps::{Axis, Taps};

use crate::view::{View, ViewMut};

/// All that the weights depend on.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Geometry {
    /// One whose samples are bytes or words.
    pub format: PixelFormat,
    pub from: (usize, usize),
    pub to: (usize, usize),
    /// Where in its cell a row lies: a half, except in a field.
    pub centre: f64,
    pub filter: [Filter; 2],
}

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct ScalerMemory {
    band: Band,
    near: near::Rows,
}

/// Some rows of a source plane.
#[derive(Clone, Copy)]
struct Window<'a> {
    top: usize,
    plane: Plane<'a>,
}

impl<'a> Window<'a> {
    /// Row `y` of the whole plane. The chroma of a bottom field can be a row short.
    #[inline(always)]
    fn row(self, y: u32) -> &'a [u8] {
        self.plane.row((y as usize - self.top).min(self.plane.height() - 1))
    }
}

/// How one plane is scaled.
struct PlaneTaps {
    down: Taps,
    /// For a multiple of 32 positions.
    across: Taps,
    depth: u8,
    reduction: Option<Reduction>,
    near: Option<Near>,
}

pub(crate) struct Scaler {
    level: CpuLevel,
    format: PixelFormat,
    source_height: usize,
    planes: Vec<PlaneTaps>,
}

impl PlaneTaps {
    fn new(&Geometry { format, from, to, centre, filter }: &Geometry, plane: usize) -> Result<Self, MemoryError> {
        let axis = |(index, component): (usize, Option<Component>)| {
            let Component { first, step, .. } = component.filter(|component| component.plane == plane)?;
            let pixels = if matches!(index, 1 | 2) { format.chroma().subsampling().0 } else { 1 };
            Some(Axis {
                from: from.0.div_ceil(pixels),
                to: to.0.div_ceil(pixels),
                centre: 0.5,
                first,
                step,
                filter: filter[0],
            })
        };
        let axes: Vec<_> = format.components().into_iter().flatten().enumerate().filter_map(axis).collect();
        let (from_rows, to_rows) = (format.rows(plane, from.1), format.rows(plane, to.1));
        let rows = Axis { from: from_rows, to: to_rows, centre, first: 0, step: 1, filter: filter[1] };
        let (samples, depth) =
            (format.row_bytes(plane, to.0) >> usize::from(format.has_wide_samples()), format.bit_depth());
        let (down, across) = (Taps::new(&[rows], rows.to)?, Taps::new(&axes, samples.next_multiple_of(32))?);
        let is_uniform = depth == 8 && format.arrangement() != Arrangement::PackedYuv;
        let reduction = axes.first().filter(|_| is_uniform).and_then(|&columns| Reduction::new(columns, rows));
        let is_near = depth == 8 && reduction.is_none() && down.pairs() == 1 && across.pairs() == 1;
        let near = if is_near { Near::new(&across, format.row_bytes(plane, from.0), samples)? } else { None };
        Ok(Self { down, across, depth, reduction, near })
    }

    fn run(
        &self,
        level: CpuLevel,
        source: Window<'_>,
        (top, mut target): (usize, PlaneMut<'_>),
        memory: &mut ScalerMemory,
    ) -> Result<(), MemoryError> {
        if let Some(near) = &self.near {
            return near.run(level, &self.down, source, (top, target), &mut memory.near);
        } else if self.reduction.is_some_and(|reduction| reduction.run(level, source, top, &mut target)) {
            return Ok(());
        }
        let band = &mut memory.band;
        let mut pairs = band.reserve(self, source.plane)?;
        for (offset, target) in target.into_bands(ROWS) {
            if self.depth > 8 {
                dispatch!(level, lanes => band.scale::<_, true>(lanes, self, source, &mut pairs, (top + offset, target)));
            } else {
                dispatch!(level, lanes => band.scale::<_, false>(lanes, self, source, &mut pairs, (top + offset, target)));
            }
        }
        Ok(())
    }
}

impl Scaler {
    pub fn new(level: CpuLevel, geometry: &Geometry) -> Result<Self, MemoryError> {
        let planes = (0..geometry.format.planes()).map(|plane| PlaneTaps::new(geometry, plane));
        Ok(Self {
            level,
            format: geometry.format,
            source_height: geometry.from.1,
            planes: planes.collect::<Result<_, _>>()?,
        })
    }

    /// The rows of the source that make these of the result. Both start with a row of chroma.
    pub fn source_rows(&self, rows: Range<usize>) -> Range<usize> {
        let (down, mut start, mut end) = (self.format.chroma().subsampling().1, usize::MAX, 0);
        for (plane, taps) in self.planes.iter().enumerate() {
            let pixels = if plane == 0 { 1 } else { down };
            let own = taps.down.reach(rows.start / pixels..rows.end.div_ceil(pixels));
            (start, end) = (start.min(own.start * pixels), end.max(own.end * pixels));
        }
        // A field's last row of chroma may be missing, so the one before it is always there.
        start.min(self.source_height.saturating_sub(down + 1)) / down * down..end.min(self.source_height)
    }

    /// Each view comes with the number of its first row.
    pub fn run(
        &self,
        (source_top, source): (usize, View<'_>),
        (top, target): (usize, ViewMut<'_>),
        memory: &mut ScalerMemory,
    ) -> Result<(), MemoryError> {
        for (index, (taps, target)) in self.planes.iter().zip(target.planes).enumerate() {
            let source = Window { top: self.format.rows(index, source_top), plane: source.planes[index] };
            taps.run(self.level, source, (self.format.rows(index, top), target), memory)?;
        }
        Ok(())
    }
}
