//! Changes a picture's size.

mod band;
mod down;
mod taps;
#[cfg(test)]
mod tests;

use band::{Band, PlaneTaps, ROWS};
use mpp_buffer::{FieldOrder, Frame, Layout, PixelFormat, Plane, PlaneMut};
use mpp_osal::scratch::try_share_items;
use mpp_osal::{Helpers, MemoryError};
use mpp_simd::{CpuLevel, dispatch};
use taps::{Axis, Taps};

use crate::PixelError;

/// All that the weights depend on.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Geometry {
    from: Layout,
    to: Layout,
    by_fields: bool,
}

/// Scales with a filter that widens as the picture shrinks, so that fine detail is averaged and does not alias: a cubic
/// for half the size or less, else a triangle. It keeps its weights from one picture to the next.
pub struct Scaler {
    level: CpuLevel,
    geometry: Option<Geometry>,
    /// For each plane, or for each field of each plane.
    taps: Vec<PlaneTaps>,
}

impl Scaler {
    /// A scaler that uses this level's instructions.
    pub fn new(level: CpuLevel) -> Self {
        Self { level, geometry: None, taps: Vec::new() }
    }

    /// Fills the visible part of `target` from that of `source`, which has the same format. The fields of an interlaced
    /// picture are kept apart, if it has four rows or more before and after.
    pub fn scale(&mut self, source: &Frame, target: &mut Frame, helpers: &dyn Helpers) -> Result<(), PixelError> {
        let (input, mut output) = (source.read()?, target.write()?);
        let (from, to) = (input.layout(), output.layout());
        let format = from.format();
        if to.format() != format {
            return Err(PixelError::WrongFormat { needed: format, given: to.format() });
        } else if format.components().is_none() {
            return Err(PixelError::UnsupportedFormat { action: "scale", format });
        }
        let by_fields = source.field_order != FieldOrder::Progressive && from.height().min(to.height()) >= 4;
        let geometry = Geometry { from, to, by_fields };
        let mut parts: Vec<(usize, f64, Plane<'_>, PlaneMut<'_>)> = Vec::new();
        for (plane, (source, target)) in input.planes().into_iter().zip(output.planes_mut()).enumerate() {
            if plane < format.planes() && by_fields {
                let [top, bottom] = target.split_fields();
                parts.extend([(plane, 0.25, source.field(false), top), (plane, 0.75, source.field(true), bottom)]);
            } else if plane < format.planes() {
                parts.push((plane, 0.5, source, target));
            }
        }
        if self.geometry != Some(geometry) {
            let taps = parts.iter().map(|(plane, centre, source, target)| {
                let down = Axis { from: source.height(), to: target.height(), centre: *centre, first: 0, step: 1 };
                let across = across(format, *plane, from.width(), to.width())?;
                Ok(PlaneTaps { down: Taps::new(&[down], down.to)?, across, depth: format.bit_depth() })
            });
            self.taps = taps.collect::<Result<_, MemoryError>>()?;
            self.geometry = Some(geometry);
        }
        let bands = parts
            .into_iter()
            .zip(&self.taps)
            .flat_map(|((_, _, source, target), taps)| target.into_bands(ROWS).map(move |band| (taps, source, band)));
        try_share_items(helpers, bands, |bands| {
            let mut band = Band::default();
            for (taps, source, target) in bands {
                band.reserve(taps, source, format.has_wide_samples())?;
                if format.has_wide_samples() {
                    dispatch!(self.level, lanes => band.scale::<_, true>(lanes, taps, source, target));
                } else {
                    dispatch!(self.level, lanes => band.scale::<_, false>(lanes, taps, source, target));
                }
            }
            Ok(())
        })?;
        Ok(())
    }
}

/// The taps along a row of `plane`, for a picture that is `from` pixels wide and becomes `to`.
fn across(format: PixelFormat, plane: usize, from: usize, to: usize) -> Result<Taps, MemoryError> {
    let axis = |(index, component): (usize, Option<mpp_buffer::Component>)| {
        let component = component.filter(|component| component.plane == plane)?;
        let pixels = if matches!(index, 1 | 2) { format.chroma().subsampling().0 } else { 1 };
        let (from, to) = (from.div_ceil(pixels), to.div_ceil(pixels));
        Some(Axis { from, to, centre: 0.5, first: component.first, step: component.step })
    };
    let axes: Vec<_> = format.components().into_iter().flatten().enumerate().filter_map(axis).collect();
    let samples = format.row_bytes(plane, to) >> usize::from(format.has_wide_samples());
    Taps::new(&axes, samples.next_multiple_of(16))
}
