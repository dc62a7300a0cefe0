//! Between a row as a format stores it and a row of each component: Y, U and V, or R, G and B.

use mpp_buffer::{Arrangement, PixelFormat, PlaneMut};
use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;
use mpp_simd::{CpuLevel, dispatch};

use super::kernels::Sample;
use super::samples::{Rescale, read_samples, write_samples};
use crate::view::swapped_if;

/// Whether the format stores V before U.
pub(crate) fn v_first(format: PixelFormat) -> bool {
    matches!(format, PixelFormat::Nv21 | PixelFormat::Nv61 | PixelFormat::Yvyu | PixelFormat::Vyuy)
}

/// Whether a packed format stores chroma before luma.
pub(crate) fn chroma_leads(format: PixelFormat) -> bool {
    matches!(format, PixelFormat::Uyvy | PixelFormat::Vyuy)
}

/// The lowest bit and the length of red, green and blue, or of Y, U and V, in a pixel that is read as a little-endian number.
fn bit_fields(format: PixelFormat) -> [(u32, u32); 3] {
    use PixelFormat::*;
    let depth = u32::from(format.bit_depth());
    let outer = if matches!(format, Rgb565 | Bgr565) { 5 } else { depth };
    let low = if matches!(format, Argb8888 | Abgr8888) { 8 } else { 0 };
    let red_lowest = matches!(format, Bgr565 | Bgr555 | Bgr444 | Bgr101010 | Rgb10A2 | Rgb888 | Argb8888 | Rgba8888);
    let (blue, red) = swapped_if(red_lowest, low, low + outer + depth);
    [(red, outer), (low + outer, depth), (blue, outer)]
}

/// Reads and writes rows of one format. Its methods take component rows of at least [`Self::room`] samples.
pub(crate) struct Packer<T> {
    level: CpuLevel,
    format: PixelFormat,
    width: usize,
    chroma_width: usize,
    /// The bits of a sample in the format, and in the component rows.
    stored_depth: u32,
    depth: u32,
    stored: Vec<T>,
    chroma_pairs: Vec<T>,
}

impl<T: Sample> Packer<T> {
    pub(crate) fn new(level: CpuLevel, format: PixelFormat, width: usize, depth: u8) -> Result<Self, MemoryError> {
        let chroma_width = width.div_ceil(format.chroma().subsampling().0);
        let (stored, chroma_pairs) = (zeroed(4 * Self::room(width))?, zeroed(2 * chroma_width)?);
        let (stored_depth, depth) = (format.bit_depth().into(), depth.into());
        Ok(Self { level, format, width, chroma_width, stored_depth, depth, stored, chroma_pairs })
    }

    /// A whole number of chroma samples in any format.
    pub(crate) fn room(width: usize) -> usize {
        width.next_multiple_of(4)
    }

    fn sample_bits(&self) -> usize {
        match self.format.arrangement() {
            Arrangement::Planar | Arrangement::SemiPlanar => self.format.bits_per_pixel(),
            _ => self.stored_depth as usize,
        }
    }

    /// Where the three components are among a pixel's four samples, in formats that are not read as one number.
    fn quad(&self) -> Option<[usize; 3]> {
        let is_quad = match self.format {
            PixelFormat::Ayuv => self.depth > 8,
            format => matches!(format, PixelFormat::Y416 | PixelFormat::Rgba16),
        };
        let [first, second, third, _] = is_quad.then(|| self.format.components())??;
        Some([first?.first, second?.first, third?.first])
    }

    fn rescale(&self, from: u32, to: u32) -> Rescale {
        if self.format.is_rgb() { Rescale::rgb(from, to) } else { Rescale::yuv(from, to) }
    }

    pub(crate) fn unpack(&mut self, stored: [&[u8]; 3], [luma, u, v]: &mut [Vec<T>; 3]) {
        let (level, [bytes, first_chroma, second_chroma]) = (self.level, stored);
        let (bits, scale) = (self.sample_bits(), self.rescale(self.stored_depth, self.depth));
        if let Some(positions) = self.quad() {
            let stored = &mut self.stored[..4 * self.width];
            read_samples(level, bytes, bits, scale, stored);
            for (row, at) in [luma, u, v].into_iter().zip(positions) {
                row.iter_mut().zip(stored.as_chunks::<4>().0).for_each(|(to, pixel)| *to = pixel[at]);
            }
            return;
        }
        if self.format.is_rgb() || self.format == PixelFormat::Ayuv {
            return self.unpack_fields(bytes, [luma, u, v]);
        }
        let (first, second) =
            swapped_if(v_first(self.format), &mut u[..self.chroma_width], &mut v[..self.chroma_width]);
        if self.format.arrangement() == Arrangement::PackedYuv {
            let chroma_leads = chroma_leads(self.format);
            let stored = &mut self.stored[..4 * self.chroma_width];
            read_samples(level, bytes, bits, scale, stored);
            let (even, odd) = swapped_if(chroma_leads, &mut luma[..], &mut self.chroma_pairs[..]);
            T::deinterleave(level, stored, even, odd);
            return T::deinterleave(level, &self.chroma_pairs, first, second);
        }
        read_samples(level, bytes, bits, scale, &mut luma[..self.width]);
        match self.format.planes() {
            1 => [first, second].into_iter().for_each(|row| row.fill(T::truncate(1 << (self.depth - 1)))),
            2 => {
                read_samples(level, first_chroma, bits, scale, &mut self.chroma_pairs);
                T::deinterleave(level, &self.chroma_pairs, first, second);
            }
            _ => {
                read_samples(level, first_chroma, bits, scale, first);
                read_samples(level, second_chroma, bits, scale, second);
            }
        }
    }

    /// Planes of chroma are written only `with_chroma`.
    pub(crate) fn pack(&mut self, rows: &[Vec<T>; 3], with_chroma: bool, planes: &mut [PlaneMut<'_>; 3], y: usize) {
        let ([luma, u, v], [main_plane, first_plane, second_plane]) = (rows, planes);
        let (level, bytes, chroma_y) = (self.level, main_plane.row_mut(y), y / self.format.chroma().subsampling().1);
        let (bits, scale) = (self.sample_bits(), self.rescale(self.depth, self.stored_depth));
        if let Some(positions) = self.quad() {
            let stored = &mut self.stored[..4 * self.width];
            for (row, at) in [luma, u, v].into_iter().zip(positions) {
                stored.as_chunks_mut::<4>().0.iter_mut().zip(row).for_each(|(pixel, &from)| pixel[at] = from);
            }
            write_samples(level, stored, bits, scale, bytes);
            return bytes.chunks_exact_mut(bits / 2).for_each(|pixel| pixel[3 * bits / 8..].fill(0xFF));
        }
        if self.format.is_rgb() || self.format == PixelFormat::Ayuv {
            return self.pack_fields([luma, u, v], bytes);
        }
        let (first, second) = swapped_if(v_first(self.format), &u[..self.chroma_width], &v[..self.chroma_width]);
        if self.format.arrangement() == Arrangement::PackedYuv {
            T::interleave(level, first, second, &mut self.chroma_pairs);
            let (even, odd) = swapped_if(chroma_leads(self.format), &luma[..], &self.chroma_pairs[..]);
            let stored = &mut self.stored[..4 * self.chroma_width];
            T::interleave(level, even, odd, stored);
            // An odd width leaves half a pair.
            if self.width % 2 == 1 {
                let last = 2 * (self.width - 1) + usize::from(chroma_leads(self.format));
                self.stored[last + 2] = self.stored[last];
            }
            return write_samples(level, &self.stored[..4 * self.chroma_width], bits, scale, bytes);
        }
        write_samples(level, &luma[..self.width], bits, scale, bytes);
        if !with_chroma || chroma_y >= first_plane.height() {
            return;
        }
        if self.format.arrangement() == Arrangement::SemiPlanar {
            T::interleave(level, first, second, &mut self.chroma_pairs);
            write_samples(level, &self.chroma_pairs, bits, scale, first_plane.row_mut(chroma_y));
        } else {
            write_samples(level, first, bits, scale, first_plane.row_mut(chroma_y));
            write_samples(level, second, bits, scale, second_plane.row_mut(chroma_y));
        }
    }

    fn unpack_fields(&self, bytes: &[u8], [red, green, blue]: [&mut [T]; 3]) {
        let (level, fields) = (self.level, bit_fields(self.format));
        let scales = fields.map(|(_, length)| Rescale::rgb(length, self.depth));
        let split = move |pixel: u32| [pixel >> fields[0].0, pixel >> fields[1].0, pixel >> fields[2].0];
        let rescale = move |pixel| rescaled(scales, split(pixel));
        match (self.format.bits_per_pixel(), self.stored_depth == 8 && self.depth == 8) {
            (16, _) => read_pixels::<T, 2>(level, bytes, [red, green, blue], rescale),
            (24, true) => {
                let (first, last) = swapped_if(fields[0].0 > 0, red, blue);
                read_pixels::<T, 3>(level, bytes, [first, green, last], |pixel| [pixel, pixel >> 8, pixel >> 16]);
            }
            (24, false) => read_pixels::<T, 3>(level, bytes, [red, green, blue], rescale),
            (_, true) => read_pixels::<T, 4>(level, bytes, [red, green, blue], split),
            (_, false) => read_pixels::<T, 4>(level, bytes, [red, green, blue], rescale),
        }
    }

    fn pack_fields(&self, rows: [&[T]; 3], bytes: &mut [u8]) {
        let (level, fields) = (self.level, bit_fields(self.format));
        let scales = fields.map(|(_, length)| Rescale::rgb(self.depth, length));
        // Alpha is opaque, and unused bits are zero.
        let used = fields.iter().fold(0, |used, (shift, _)| used | 0xFF << shift);
        let alpha = match self.format {
            PixelFormat::Rgb10A2 => 3 << 30,
            _ if self.stored_depth == 8 => !used,
            _ => 0,
        };
        let join = move |[r, g, b]: [u32; 3]| alpha | r << fields[0].0 | g << fields[1].0 | b << fields[2].0;
        let rescale = move |components| join(rescaled(scales, components));
        match (self.format.bits_per_pixel(), self.stored_depth == self.depth) {
            (16, _) => write_pixels::<T, 2>(level, rows, bytes, rescale),
            (24, true) => {
                let (first, last) = swapped_if(fields[0].0 > 0, rows[0], rows[2]);
                write_pixels::<T, 3>(level, [first, rows[1], last], bytes, |[a, b, c]| a | b << 8 | c << 16);
            }
            (24, false) => write_pixels::<T, 3>(level, rows, bytes, rescale),
            (_, true) => write_pixels::<T, 4>(level, rows, bytes, join),
            (_, false) => write_pixels::<T, 4>(level, rows, bytes, rescale),
        }
    }
}

#[inline(always)]
fn rescaled(scales: [Rescale; 3], [r, g, b]: [u32; 3]) -> [u32; 3] {
    [scales[0].apply(r), scales[1].apply(g), scales[2].apply(b)]
}

fn read_pixels<T: Sample, const BYTES: usize>(
    level: CpuLevel,
    bytes: &[u8],
    rows: [&mut [T]; 3],
    split: impl Fn(u32) -> [u32; 3] + Copy,
) {
    dispatch!(level, _target => {
        // Copies, which the compiler can see that no store changes.
        let ([first, second, third], split) = (rows, split);
        for (((pixel, a), b), c) in bytes.as_chunks::<BYTES>().0.iter().zip(first).zip(second).zip(third) {
            let byte = |at: usize| if at < BYTES { pixel[at] } else { 0 };
            let [x, y, z] = split(u32::from_le_bytes([byte(0), byte(1), byte(2), byte(3)]));
            (*a, *b, *c) = (T::truncate(x), T::truncate(y), T::truncate(z));
        }
    });
}

fn write_pixels<T: Sample, const BYTES: usize>(
    level: CpuLevel,
    rows: [&[T]; 3],
    bytes: &mut [u8],
    join: impl Fn([u32; 3]) -> u32 + Copy,
) {
    dispatch!(level, _target => {
        let ([first, second, third], join) = (rows, join);
        for (((pixel, &a), &b), &c) in bytes.as_chunks_mut::<BYTES>().0.iter_mut().zip(first).zip(second).zip(third) {
            let word = join([a.into(), b.into(), c.into()]);
            for (at, byte) in pixel.iter_mut().enumerate() {
                *byte = (word >> (8 * at)) as u8;
            }
        }
    });
}
