//! Between a surface and the pipe's rows.

use std::ops::Range;

use mpp_buffer::{PixelFormat, Plane, PlaneMut};
use mpp_codec::enhance::state::Functions;
use mpp_osal::MemoryError;
use mpp_osal::scratch::{filled, several, zeroed};
use mpp_simd::{CpuLevel, dispatch};

use super::{Samples, WHITE};
use crate::track::Track;

const ALPHA: usize = 3;

/// One thread's working memory. Rows have an even length.
pub(super) struct Rows {
    width: usize,
    components: [Vec<i16>; 4],
    /// Skin scores, 0 to 31.
    scores: Vec<i16>,
    /// Chroma at half the columns.
    narrow: Vec<i16>,
    /// U and V of a row that waits for the one below.
    upper: [Vec<i16>; 2],
}

impl Rows {
    pub fn new(width: usize) -> Result<Self, MemoryError> {
        let even = width.next_multiple_of(2);
        let row = || zeroed(even);
        let components = [row()?, row()?, row()?, filled(even, WHITE as i16)?];
        Ok(Self { width, components, scores: row()?, narrow: zeroed(even / 2)?, upper: several(row)? })
    }

    /// The components and the skin scores.
    pub fn samples(&mut self) -> (Samples<'_>, &mut [i16]) {
        let [first, second, third, _] = self.components.each_mut().map(|row| &mut row[..self.width]);
        ([first, second, third], &mut self.scores[..self.width])
    }

    pub fn fill_alpha(&mut self, alpha: i16) {
        self.components[ALPHA].fill(alpha);
    }
}

/// Some columns of a surface.
pub(super) struct Format {
    level: CpuLevel,
    format: PixelFormat,
    tracks: [Option<Track>; 4],
    /// The bytes of those columns in each plane.
    spans: [Range<usize>; 3],
}

impl Format {
    pub fn new(level: CpuLevel, format: PixelFormat, columns: &Range<usize>) -> Self {
        let spans = [0, 1, 2].map(|plane| format.row_bytes(plane, columns.start)..format.row_bytes(plane, columns.end));
        Self { level, format, tracks: Track::all(format), spans }
    }

    fn tracks(&self) -> impl Iterator<Item = (usize, Track)> {
        self.tracks.into_iter().enumerate().filter_map(|(index, track)| Some((index, track?)))
    }

    /// Chroma is repeated, so that averaging gives it back.
    pub fn read(&self, planes: &[Plane<'_>; 3], y: usize, rows: &mut Rows) {
        for (index, track) in self.tracks() {
            let bytes = &planes[track.plane].row(y / track.subsampling.1)[self.spans[track.plane].clone()];
            // Alpha is stretched, so that opaque stays opaque.
            let factor = (1 << (16 - track.bits)) + u32::from(index == ALPHA && track.bits == 8);
            let (row, narrow, halved) =
                (&mut rows.components[index][..], &mut rows.narrow[..], track.subsampling.0 == 2);
            dispatch!(self.level, _target => {
                track.read(bytes, if halved { narrow } else { row }, |sample| ((sample * factor) >> 4) as i16);
                if halved {
                    row.as_chunks_mut().0.iter_mut().zip(narrow).for_each(|(pair, sample)| *pair = [*sample; 2]);
                }
            });
        }
    }

    /// Copies row `y` of the band that starts at `top`.
    pub fn copy(&self, source: &[Plane<'_>; 3], top: usize, target: &mut [PlaneMut<'_>; 3], y: usize) {
        for (plane, span) in self.spans.iter().enumerate().take(self.format.planes()) {
            let down = if plane == 0 { 1 } else { self.format.chroma().subsampling().1 };
            target[plane].row_mut(y / down)[span.clone()]
                .copy_from_slice(&source[plane].row((top + y) / down)[span.clone()]);
        }
    }

    /// Rows come in order, from an even one.
    pub fn write(&self, rows: &mut Rows, functions: Functions, planes: &mut [PlaneMut<'_>; 3], y: usize) {
        let is_last = y + 1 == planes[0].height();
        for (index, track) in self.tracks() {
            let row = &mut rows.components[index];
            let last = row[rows.width - 1];
            row[rows.width..].fill(last);
            let shares_row = track.subsampling.1 == 2;
            if shares_row && y.is_multiple_of(2) && !is_last {
                std::mem::swap(row, &mut rows.upper[index - 1]);
                continue;
            }
            let upper = (shares_row && y % 2 == 1).then(|| &rows.upper[index - 1][..]);
            let (row, narrow) = (&mut row[..], &mut rows.narrow[..]);
            let bytes = &mut planes[track.plane].row_mut(y / track.subsampling.1)[self.spans[track.plane].clone()];
            let (factor, rounding, shift) = match track.bits {
                16 if index == ALPHA || self.format.is_rgb() => (4097, 0, 8),
                16 => (16, 0, 0),
                bits if index == ALPHA => (1, 0, 12 - bits),
                bits => (1, 1 << (11 - bits), 12 - bits),
            };
            let (largest, halved) = ((1 << track.bits) - 1, track.subsampling.0 == 2);
            dispatch!(self.level, _target => {
                let mean = |kept: i16, other: i16, keep: bool| if keep { kept } else { (kept + other + 1) >> 1 };
                for (lower, &upper) in row.iter_mut().zip(upper.unwrap_or_default()) {
                    *lower = mean(upper, *lower, functions.keep_upper);
                }
                if halved {
                    for (sample, &[left, right]) in narrow.iter_mut().zip(row.as_chunks().0) {
                        *sample = mean(left, right, functions.keep_left);
                    }
                }
                let narrowed = |sample: i16| ((u32::from(sample as u16) * factor + rounding) >> shift).min(largest);
                track.write(if halved { narrow } else { row }, bytes, narrowed);
            });
        }
    }
}
