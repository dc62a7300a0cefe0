//! The steps from a source to a target, and one band's way through them: fetch, scale, tone-map, convert, blend.
//!
//! Each step reads a view and writes a strip, which stays in the cache. The last writes the target itself.

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::Rect;
use mpp_osal::MemoryError;

use crate::blend::Blender;
use crate::convert::Converter;
use crate::fetch::Fetcher;
use crate::scale::{Scaler, ScalerMemory};
use crate::tone::ToneMapper;
use crate::view::{Strip, ViewMut};

/// One thread's working memory.
#[derive(Default)]
pub(crate) struct Scratch {
    fetched: [Strip; 2],
    scaler: ScalerMemory,
    scaled: Strip,
    mapped: [Strip; 2],
    blended: [Strip; 2],
}

pub(crate) enum Ending {
    Convert(Converter),
    Blend(Box<Blender>),
}

pub(crate) struct Route<'a> {
    pub fetcher: Fetcher<'a>,
    pub scaler: Option<Arc<Scaler>>,
    pub tone_mapper: Option<ToneMapper>,
    pub ending: Ending,
    /// Where the picture is in the target, which is larger only by what it shares bytes with.
    pub place: Rect,
}

impl Route<'_> {
    /// The rows of a band.
    pub fn band_rows(&self, transposed: bool) -> usize {
        let only_converts = self.tone_mapper.is_none() && matches!(self.ending, Ending::Convert(_));
        // A strip has to stay in the cache. Without one, a band only has to leave work for other threads.
        let pixels = if only_converts && self.fetcher.is_idle() { 1 << 18 } else { 1 << 16 };
        match self.scaler {
            Some(_) => 32,
            // A turned band reads whole cache lines of each plane.
            None => (pixels / self.place.width / 32 * 32).max(if transposed { 128 } else { 32 }),
        }
    }

    /// The rows of the picture that are in a band of the target.
    fn picture_rows(&self, top: usize, rows: usize) -> Range<usize> {
        top.saturating_sub(self.place.top)..(top + rows - self.place.top).min(self.place.height)
    }

    /// Makes the band of the target that starts at row `top`.
    pub fn run(&self, top: usize, target: ViewMut<'_>, scratch: &mut Scratch) -> Result<(), MemoryError> {
        let (rows, fetcher) = (self.picture_rows(top, target.size.1), &self.fetcher);
        let ends_in_copy = matches!(&self.ending, Ending::Convert(converter) if converter.is_copy());
        let is_last = ends_in_copy && self.tone_mapper.is_none();
        let mut picture = match &self.scaler {
            _ if rows.is_empty() => return Ok(()),
            None if is_last && fetcher.turns() => return fetcher.turn_into(top, target, &mut scratch.fetched[0]),
            None => fetcher.rows(rows.clone(), &mut scratch.fetched)?,
            Some(scaler) => {
                let window = scaler.source_rows(rows.clone());
                let source = (window.start, fetcher.rows(window, &mut scratch.fetched)?);
                if is_last {
                    return scaler.run(source, (top, target), &mut scratch.scaler);
                }
                let mut scaled = scratch.scaled.view(fetcher.form, (self.place.width, rows.len()))?;
                scaler.run(source, (rows.start, scaled.reborrow()), &mut scratch.scaler)?;
                scaled.into_view()
            }
        };
        if let Some(mapper) = &self.tone_mapper {
            let [prepared, mapped] = &mut scratch.mapped;
            if ends_in_copy {
                return mapper.run(picture, target, prepared);
            }
            let mut mapped = mapped.view(mapper.result, picture.size)?;
            mapper.run(picture, mapped.reborrow(), prepared)?;
            picture = mapped.into_view();
        }
        match &self.ending {
            Ending::Convert(converter) => converter.run(picture, target),
            Ending::Blend(blender) => {
                let corner = (self.place.left, self.place.top + rows.start - top);
                blender.run(picture, corner, target, &mut scratch.blended)
            }
        }
    }
}
