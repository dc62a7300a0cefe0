//! The first step: some rows of the source, turned, in a format that the later steps take.

use std::ops::Range;

use mpp_buffer::{Arrangement, ChromaFormat, PixelFormat, Rect};
use mpp_codec::compose::Walk;
use mpp_osal::MemoryError;
use mpp_simd::CpuLevel;

use crate::PixelError;
use crate::convert::Converter;
use crate::turn::{place, turn};
use crate::view::{Form, Strip, View, ViewMut, grid, widened};

/// What the later steps ask of the format.
#[derive(Clone, Copy)]
pub(crate) struct Needs {
    /// Each sample is a byte or a word.
    pub whole_samples: bool,
    /// A band can start on any row.
    pub any_row: bool,
}

pub(crate) struct Fetcher<'a> {
    level: CpuLevel,
    picture: View<'a>,
    area: Rect,
    walk: Walk,
    unpacker: Option<Converter>,
    /// Of what it gives.
    pub form: Form,
}

/// The format that holds all samples of `format`, with this `chroma`, in elements of 1, 2, 4 or 8 bytes.
fn unpacked(format: PixelFormat, chroma: ChromaFormat) -> PixelFormat {
    match (format.bit_depth(), chroma) {
        (..=8, _) if format.is_rgb() => PixelFormat::Rgba8888,
        _ if format.is_rgb() => PixelFormat::Rgba16,
        (16, ChromaFormat::Yuv422) => PixelFormat::P216,
        (depth, _) => PixelFormat::decoded(chroma, depth).unwrap_or(PixelFormat::Y416),
    }
}

/// The bytes that move together when a plane is turned.
fn element_bytes(format: PixelFormat, plane: usize) -> usize {
    format.row_bytes(plane, 1)
}

impl<'a> Fetcher<'a> {
    pub fn new(level: CpuLevel, picture: View<'a>, area: Rect, walk: Walk, needs: Needs) -> Result<Self, PixelError> {
        let (own, turns) = (picture.form.format, walk != Walk::default());
        let (across, down) = own.chroma().subsampling();
        let splits_chroma = !area.left.is_multiple_of(across) || !area.top.is_multiple_of(down);
        let needs_full_chroma = splits_chroma || walk.transposed && across != down || needs.any_row && down > 1;
        let can_turn = own.arrangement() != Arrangement::PackedYuv && own.bits_per_pixel().is_power_of_two();
        let is_usable = area.left.is_multiple_of(grid(own).0)
            && (can_turn || !turns)
            && (own.components().is_some() || !needs.whole_samples);
        let format = match (needs_full_chroma, is_usable) {
            (true, _) => unpacked(own, ChromaFormat::Yuv444),
            (false, false) => unpacked(own, own.chroma()),
            (false, true) => own,
        };
        let unpacker = (format != own).then(|| Converter::reformatting(level, picture.form, format)).transpose()?;
        Ok(Self { level, picture, area, walk, unpacker, form: picture.form.with(format) })
    }

    /// Of the turned picture.
    pub fn size(&self) -> (usize, usize) {
        self.walk.turned((self.area.width, self.area.height))
    }

    pub fn turns(&self) -> bool {
        self.walk != Walk::default()
    }

    /// Whether it only lends the source's own rows.
    pub fn is_idle(&self) -> bool {
        !self.turns() && self.unpacker.is_none()
    }

    /// These rows of the turned picture, of which the first starts a row of chroma.
    pub fn rows<'b>(&'b self, rows: Range<usize>, strips: &'b mut [Strip; 2]) -> Result<View<'b>, MemoryError> {
        let [unpacked, turned] = strips;
        if !self.turns() {
            return self
                .unturned(Rect { left: 0, top: rows.start, width: self.area.width, height: rows.len() }, unpacked);
        }
        let mut turned = turned.view(self.form, (self.size().0, rows.len()))?;
        self.turn_into(rows.start, turned.reborrow(), unpacked).map(|()| turned.into_view())
    }

    /// Writes the rows from `top` on.
    pub fn turn_into(&self, top: usize, target: ViewMut<'_>, strip: &mut Strip) -> Result<(), MemoryError> {
        let (Self { walk, area, .. }, format, total) = (self, self.form.format, self.size().1);
        let backwards = if walk.transposed { walk.from_right } else { walk.from_bottom };
        // Each plane is counted from its own end, so in a picture of an odd size chroma can reach a pixel further.
        let start = place(backwards, top, target.size.1, total);
        let (start, end) = (start & !1, (start + target.size.1 + 1).min(total));
        let part = match walk.transposed {
            true => Rect { left: start, top: 0, width: end - start, height: area.height },
            false => Rect { left: 0, top: start, width: area.width, height: end - start },
        };
        let source = self.unturned(part, strip)?;
        for (index, (from, to)) in source.planes.into_iter().zip(target.planes).enumerate().take(format.planes()) {
            let (bytes, count, lines) =
                (element_bytes(format, index), to.height(), |pixels| format.rows(index, pixels));
            let first = place(backwards, lines(top), count, lines(total)) - lines(start);
            let from = match walk.transposed {
                true => from.part(first * bytes, 0, count * bytes, from.height()),
                false => from.part(0, first, from.width(), count),
            };
            turn(self.level, bytes, *walk, from, to);
        }
        Ok(())
    }

    /// A part of the area, before turning.
    fn unturned<'b>(&'b self, part: Rect, strip: &'b mut Strip) -> Result<View<'b>, MemoryError> {
        let part = Rect { left: self.area.left + part.left, top: self.area.top + part.top, ..part };
        let Some(unpacker) = &self.unpacker else { return Ok(self.picture.part(part)) };
        let stored = widened(part, grid(self.picture.form.format), self.picture.size);
        let unpacked = unpacker.lend(self.picture.part(stored), strip)?;
        Ok(unpacked.part(Rect { left: part.left - stored.left, top: part.top - stored.top, ..part }))
    }
}
