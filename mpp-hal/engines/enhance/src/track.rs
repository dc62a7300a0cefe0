//! One component of a picture, wherever its format puts it.

use mpp_buffer::{PixelFormat, Pixels, PixelsMut, Plane, PlaneMut};
use mpp_simd::{CpuLevel, dispatch};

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

/// An 8-bit component to read.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    level: CpuLevel,
    track: Track,
    plane: Plane<'a>,
    /// Samples in a row.
    pub width: usize,
}

impl<'a> Input<'a> {
    /// Component `index` of a picture, if it has one.
    pub fn of(level: CpuLevel, pixels: &'a Pixels, index: usize) -> Option<Self> {
        let track = Track::all(pixels.layout().format())[index]?;
        let width = pixels.layout().width().div_ceil(track.subsampling.0);
        Some(Self { level, track, plane: pixels.planes()[track.plane], width })
    }

    pub fn height(&self) -> usize {
        self.plane.height()
    }

    pub fn subsampling(&self) -> (usize, usize) {
        self.track.subsampling
    }

    pub fn read(&self, y: usize, samples: &mut [u8]) {
        let (track, row, samples) = (self.track, self.plane.row(y), &mut samples[..self.width]);
        if track.bytes == 1 {
            samples.copy_from_slice(row);
        } else {
            dispatch!(self.level, _target => track.read(row, samples, |sample| sample as u8));
        }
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
            self.read(y - 1, spare);
            &spare[..]
        })
    }
}

/// Some rows of an 8-bit component to write.
pub(crate) struct Output<'a> {
    level: CpuLevel,
    track: Track,
    plane: PlaneMut<'a>,
    /// The number of the first row.
    pub top: usize,
}

impl<'a> Output<'a> {
    /// Component `index` of a picture, in bands of `rows` rows.
    pub fn bands(level: CpuLevel, pixels: &'a mut PixelsMut, index: usize, rows: usize) -> impl Iterator<Item = Self> {
        let track = Track::all(pixels.layout().format())[index];
        let plane = track.and_then(|track| pixels.planes_mut().into_iter().nth(track.plane));
        track.zip(plane).into_iter().flat_map(move |(track, plane)| {
            plane.into_bands(rows).map(move |(top, plane)| Self { level, track, plane, top })
        })
    }

    /// The number of the row after the last.
    pub fn end(&self) -> usize {
        self.top + self.plane.height()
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
