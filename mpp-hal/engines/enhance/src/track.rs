//! One component of a picture, wherever its format puts it.

use std::ops::Range;

use mpp_buffer::{PixelFormat, Pixels, PixelsMut, Plane, PlaneMut};
use mpp_simd::lanes::WIDTH;
use mpp_simd::{CpuLevel, dispatch};

use crate::samples::DEEP_BITS;

/// A component's samples are the same bits of each little-endian word in a row of its plane.
#[derive(Clone, Copy)]
pub(crate) struct Track {
    pub plane: usize,
    /// The size of those words.
    pub bytes: usize,
    shift: u32,
    pub bits: u32,
    /// Pixels to a sample, across and down.
    pub subsampling: (usize, usize),
}

/// Runs `$body` with `$word` as the integer type of `$bytes` bytes.
macro_rules! with_word {
    ($bytes:expr, $word:ident => $body:expr) => {
        with_word!(@arms $bytes, $word, $body, 1 u8, 2 u16, 4 u32, _ u64)
    };
    (@arms $bytes:expr, $word:ident, $body:expr, $($size:tt $type:ty),+) => {
        match $bytes {
            $($size => {
                type $word = $type;
                $body
            })+
        }
    };
}

impl Track {
    /// Y, U, V and alpha, or red, green, blue and alpha.
    pub fn all(format: PixelFormat) -> [Option<Self>; 4] {
        let sample = usize::from(format.bit_depth()).div_ceil(8);
        std::array::from_fn(|index| {
            let subsampling = if matches!(index, 1 | 2) { format.chroma().subsampling() } else { (1, 1) };
            if format == PixelFormat::Rgb10A2 {
                let bits = if index == 3 { 2 } else { 10 };
                return Some(Self { plane: 0, bytes: 4, shift: 10 * index as u32, bits, subsampling });
            }
            let at = format.components()?[index]?;
            let (bytes, shift, bits) = (at.step * sample, (8 * at.first * sample) as u32, 8 * sample as u32);
            Some(Self { plane: at.plane, bytes, shift, bits, subsampling })
        })
    }

    fn mask(self) -> u64 {
        (1 << self.bits) - 1
    }

    /// Fills as much of `samples` as `row` has.
    #[inline(always)]
    pub fn read<T>(self, row: &[u8], samples: &mut [T], convert: impl Fn(u32) -> T) {
        with_word!(self.bytes, Word => {
            for (sample, &bytes) in samples.iter_mut().zip(row.as_chunks().0) {
                *sample = convert((Word::from_le_bytes(bytes) >> self.shift & self.mask() as Word) as _);
            }
        });
    }

    /// Leaves the other components of `row` as they are.
    #[inline(always)]
    pub fn write<T: Copy>(self, samples: &[T], row: &mut [u8], convert: impl Fn(T) -> u32) {
        with_word!(self.bytes, Word => {
            let others = !((self.mask() as Word) << self.shift);
            for (&sample, bytes) in samples.iter().zip(row.as_chunks_mut().0) {
                *bytes = (Word::from_le_bytes(*bytes) & others | (convert(sample) as Word) << self.shift).to_le_bytes();
            }
        });
    }
}

/// What a filter works on: a `u8` is the highest eight bits of a sample, and an `i16` has [`DEEP_BITS`].
pub(crate) trait Sample: bytemuck::Pod {
    /// Fills the start of `samples` with row `y`.
    fn read(input: &Input<'_>, y: usize, samples: &mut [Self]);
}

/// A sample of `depth` bits in the high bits of a word. A wrong one, which has more, counts as the largest.
#[inline(always)]
fn to_top(sample: u32, depth: u32) -> u16 {
    (sample as u16).min(u16::MAX >> (16 - depth)) << (16 - depth)
}

impl Sample for u8 {
    fn read(&Input { level, track, plane, width, depth, .. }: &Input<'_>, y: usize, samples: &mut [u8]) {
        let (row, samples) = (plane.row(y), &mut samples[..width]);
        if track.bytes == 1 {
            samples.copy_from_slice(row);
        } else if depth == 8 {
            dispatch!(level, _target => track.read(row, samples, |sample| sample as u8));
        } else {
            dispatch!(level, _target => track.read(row, samples, |sample| (to_top(sample, depth) >> 8) as u8));
        }
    }
}

impl Sample for i16 {
    fn read(&Input { level, track, plane, width, depth, .. }: &Input<'_>, y: usize, samples: &mut [i16]) {
        let (row, samples) = (plane.row(y), &mut samples[..width]);
        dispatch!(level, _target => track.read(row, samples, |own| (to_top(own, depth) >> (16 - DEEP_BITS)) as i16));
    }
}

/// A component to read.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    level: CpuLevel,
    track: Track,
    plane: Plane<'a>,
    /// All the bytes of the frame, and where the plane starts in them.
    memory: (&'a [u8], usize),
    depth: u32,
    /// Samples in a row.
    pub width: usize,
}

impl<'a> Input<'a> {
    /// Component `index` of a picture, if it has one.
    pub fn of(level: CpuLevel, pixels: &'a Pixels, index: usize) -> Option<Self> {
        let layout = pixels.layout();
        let track = Track::all(layout.format())[index]?;
        let (width, depth) = (layout.width().div_ceil(track.subsampling.0), layout.format().bit_depth().into());
        let memory = (pixels.bytes(), layout.plane_layouts()[track.plane].offset);
        Some(Self { level, track, plane: pixels.planes()[track.plane], memory, depth, width })
    }

    pub fn is_deep(&self) -> bool {
        self.depth > 8
    }

    /// The bytes from a row to the next.
    pub fn stride(&self) -> usize {
        self.plane.stride()
    }

    pub fn height(&self) -> usize {
        self.plane.height()
    }

    pub fn subsampling(&self) -> (usize, usize) {
        self.track.subsampling
    }

    /// If the plane holds bytes of this component alone: the rows for which the frame has `length` bytes from `before`
    /// their start, and its bytes from there for the first of them.
    pub fn rows_in_place(&self, before: usize, length: usize) -> Option<(Range<usize>, &'a [u8])> {
        let ((bytes, start), stride) = (self.memory, self.stride());
        let first = before.saturating_sub(start).div_ceil(stride);
        let bytes = bytes.get(start + first * stride - before..).filter(|_| self.track.bytes == 1)?;
        let count = bytes.len().checked_sub(length)? / stride + 1;
        Some((first..first + count, bytes))
    }

    /// The rows from `top` on, where they lie or else copied to `spare`.
    pub fn rows<const N: usize>(self, top: usize, spare: &'a mut [Vec<u8>; N]) -> [&'a [u8]; N] {
        let mut y = top;
        spare.each_mut().map(|spare| {
            y += 1;
            if self.track.bytes == 1 {
                return self.plane.row(y - 1);
            }
            spare.resize(self.width, 0);
            u8::read(&self, y - 1, spare);
            &spare[..]
        })
    }
}

/// Some rows of a component to write.
pub(crate) struct Output<'a> {
    level: CpuLevel,
    track: Track,
    plane: PlaneMut<'a>,
    depth: u32,
    /// The number of the first row.
    pub top: usize,
}

impl<'a> Output<'a> {
    /// Component `index` of a picture, in bands of `rows` rows.
    pub fn bands(level: CpuLevel, pixels: &'a mut PixelsMut, index: usize, rows: usize) -> impl Iterator<Item = Self> {
        let format = pixels.layout().format();
        let (track, depth) = (Track::all(format)[index], format.bit_depth().into());
        let plane = track.and_then(|track| pixels.planes_mut().into_iter().nth(track.plane));
        track.zip(plane).into_iter().flat_map(move |(track, plane)| {
            plane.into_bands(rows).map(move |(top, plane)| Self { level, track, plane, depth, top })
        })
    }

    /// The number of the row after the last.
    pub fn end(&self) -> usize {
        self.top + self.plane.height()
    }

    /// Whether a row is whole vectors of bytes, which a filter can write in place.
    pub fn takes_vectors(&self) -> bool {
        self.track.bytes == 1 && self.plane.width().is_multiple_of(WIDTH)
    }

    /// Those vectors.
    pub fn vectors(&mut self, y: usize) -> &mut [[u8; WIDTH]] {
        self.plane.row_mut(y - self.top).as_chunks_mut().0
    }

    /// Like [`Self::write`] for deep samples, which are rounded and brought into range.
    pub fn write_deep(&mut self, y: usize, samples: &[i16]) {
        let (track, row, dropped) = (self.track, self.plane.row_mut(y - self.top), 16 - self.depth);
        let at_top = |sample: i16| (sample.clamp(0, (1 << DEEP_BITS) - 1) as u16) << (16 - DEEP_BITS);
        let rounded = move |sample: i16| u32::from(at_top(sample).saturating_add(1 << dropped >> 1) >> dropped);
        dispatch!(self.level, _target => track.write(samples, row, rounded));
    }

    /// `samples` may go on past the end of the row.
    pub fn write(&mut self, y: usize, samples: &[u8]) {
        let (track, row) = (self.track, self.plane.row_mut(y - self.top));
        if track.bytes == 1 {
            row.copy_from_slice(&samples[..row.len()]);
        } else {
            dispatch!(self.level, _target => track.write(samples, row, u32::from));
        }
    }
}
