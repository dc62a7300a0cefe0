//! Between a row as a format stores it and a row of each component: Y, U and V, or R, G and B.

use std::array::from_fn;

use mpp_buffer::{Arrangement, ChromaFormat, PixelFormat, Plane, PlaneMut};
use mpp_simd::{CpuLevel, dispatch};

use crate::kernels::Sample;

/// Whether the format stores V before U.
pub(crate) fn v_first(format: PixelFormat) -> bool {
    matches!(format, PixelFormat::Nv21 | PixelFormat::Nv61 | PixelFormat::Yvyu | PixelFormat::Vyuy)
}

pub(crate) fn swapped_if<T>(swap: bool, first: T, second: T) -> (T, T) {
    if swap { (second, first) } else { (first, second) }
}

/// The lowest bit and the length of red, green and blue in a pixel that is read as a little-endian number.
fn rgb_fields(format: PixelFormat) -> [(u32, u32); 3] {
    use PixelFormat::*;
    let depth = u32::from(format.bit_depth());
    let outer = if matches!(format, Rgb565 | Bgr565) { 5 } else { depth };
    let low = if matches!(format, Argb8888 | Abgr8888) { 8 } else { 0 };
    let red_lowest = matches!(format, Bgr565 | Bgr555 | Bgr444 | Bgr101010 | Rgb888 | Argb8888 | Rgba8888);
    let (blue, red) = swapped_if(red_lowest, low, low + outer + depth);
    [(red, outer), (low + outer, depth), (blue, outer)]
}

/// A change of bit depth.
#[derive(Clone, Copy)]
struct Rescale {
    factor: u32,
    largest_in: u32,
    largest_out: u32,
}

impl Rescale {
    /// YUV is shifted, which keeps black and grey in place.
    fn yuv(from: u32, to: u32) -> Self {
        Self { factor: 1 << (16 + to - from), largest_in: (1 << from) - 1, largest_out: (1 << to) - 1 }
    }

    /// RGB is stretched, which keeps white.
    fn rgb(from: u32, to: u32) -> Self {
        let shifted = Self::yuv(from, to);
        Self { factor: (shifted.largest_out << 16) / shifted.largest_in, ..shifted }
    }

    #[inline(always)]
    fn apply(self, value: u32) -> u32 {
        (((value & self.largest_in) * self.factor + 0x8000) >> 16).min(self.largest_out)
    }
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
    pub(crate) fn new(level: CpuLevel, format: PixelFormat, width: usize, depth: u8) -> Self {
        let chroma_width = width.div_ceil(format.chroma().subsampling().0);
        let row = |len| vec![T::zeroed(); len];
        let (stored, chroma_pairs) = (row(2 * Self::room(width)), row(2 * chroma_width));
        let (stored_depth, depth) = (format.bit_depth().into(), depth.into());
        Self { level, format, width, chroma_width, stored_depth, depth, stored, chroma_pairs }
    }

    /// A whole number of chroma samples in any format.
    pub(crate) fn room(width: usize) -> usize {
        width.next_multiple_of(4)
    }

    fn chroma_row(&self, y: usize) -> usize {
        y / self.format.chroma().subsampling().1
    }

    fn chroma_leads(&self) -> bool {
        matches!(self.format, PixelFormat::Uyvy | PixelFormat::Vyuy)
    }

    fn sample_bits(&self) -> usize {
        if self.format.arrangement() == Arrangement::PackedYuv { 8 } else { self.format.bits_per_pixel() }
    }

    pub(crate) fn unpack(&mut self, planes: &[Plane<'_>; 3], y: usize, [luma, u, v]: &mut [Vec<T>; 3]) {
        let (level, bytes, chroma_y) = (self.level, planes[0].row(y), self.chroma_row(y));
        if self.format.is_rgb() {
            return self.unpack_rgb(bytes, [luma, u, v]);
        }
        let (bits, scale) = (self.sample_bits(), Rescale::yuv(self.stored_depth, self.depth));
        let (first, second) =
            swapped_if(v_first(self.format), &mut u[..self.chroma_width], &mut v[..self.chroma_width]);
        if self.format.arrangement() == Arrangement::PackedYuv {
            let chroma_leads = self.chroma_leads();
            let stored = &mut self.stored[..bytes.len()];
            read_samples(bytes, bits, scale, stored);
            let (even, odd) = swapped_if(chroma_leads, &mut luma[..], &mut self.chroma_pairs[..]);
            T::deinterleave(level, stored, even, odd);
            return T::deinterleave(level, &self.chroma_pairs, first, second);
        }
        read_samples(bytes, bits, scale, &mut luma[..self.width]);
        match self.format.planes() {
            1 => [first, second].into_iter().for_each(|row| row.fill(T::truncate(1 << (self.depth - 1)))),
            2 => {
                read_samples(planes[1].row(chroma_y), bits, scale, &mut self.chroma_pairs);
                T::deinterleave(level, &self.chroma_pairs, first, second);
            }
            _ => {
                read_samples(planes[1].row(chroma_y), bits, scale, first);
                read_samples(planes[2].row(chroma_y), bits, scale, second);
            }
        }
    }

    /// Planes of chroma are written only `with_chroma`.
    pub(crate) fn pack(&mut self, rows: &[Vec<T>; 3], with_chroma: bool, planes: &mut [PlaneMut<'_>; 3], y: usize) {
        let ([luma, u, v], [main_plane, first_plane, second_plane]) = (rows, planes);
        let (level, bytes, chroma_y) = (self.level, main_plane.row_mut(y), self.chroma_row(y));
        if self.format.is_rgb() {
            return self.pack_rgb([luma, u, v], bytes);
        }
        let (bits, scale) = (self.sample_bits(), Rescale::yuv(self.depth, self.stored_depth));
        let (first, second) = swapped_if(v_first(self.format), &u[..self.chroma_width], &v[..self.chroma_width]);
        if self.format.arrangement() == Arrangement::PackedYuv {
            T::interleave(level, first, second, &mut self.chroma_pairs);
            let (even, odd) = swapped_if(self.chroma_leads(), &luma[..], &self.chroma_pairs[..]);
            let stored = &mut self.stored[..bytes.len()];
            T::interleave(level, even, odd, stored);
            // An odd width leaves half a pair.
            if self.width % 2 == 1 {
                let last = 2 * (self.width - 1) + usize::from(self.chroma_leads());
                self.stored[last + 2] = self.stored[last];
            }
            return write_samples(&self.stored[..bytes.len()], bits, scale, bytes);
        }
        write_samples(&luma[..self.width], bits, scale, bytes);
        if !with_chroma || self.format.chroma() == ChromaFormat::Monochrome {
            return;
        }
        if self.format.arrangement() == Arrangement::SemiPlanar {
            T::interleave(level, first, second, &mut self.chroma_pairs);
            write_samples(&self.chroma_pairs, bits, scale, first_plane.row_mut(chroma_y));
        } else {
            write_samples(first, bits, scale, first_plane.row_mut(chroma_y));
            write_samples(second, bits, scale, second_plane.row_mut(chroma_y));
        }
    }

    fn unpack_rgb(&self, bytes: &[u8], rows: [&mut [T]; 3]) {
        for (row, (shift, length)) in rows.into_iter().zip(rgb_fields(self.format)) {
            let scale = Rescale::rgb(length, self.depth);
            match (self.format.bits_per_pixel(), length == 8 && self.depth == 8) {
                (16, _) => self.read_field::<2>(bytes, row, |pixel| scale.apply(pixel >> shift)),
                (24, true) => self.read_field::<3>(bytes, row, |pixel| pixel >> shift),
                (24, false) => self.read_field::<3>(bytes, row, |pixel| scale.apply(pixel >> shift)),
                (_, true) => self.read_field::<4>(bytes, row, |pixel| pixel >> shift),
                (_, false) => self.read_field::<4>(bytes, row, |pixel| scale.apply(pixel >> shift)),
            }
        }
    }

    fn read_field<const BYTES: usize>(&self, bytes: &[u8], row: &mut [T], field: impl Fn(u32) -> u32) {
        dispatch!(self.level, _target => for (sample, pixel) in row.iter_mut().zip(bytes.as_chunks::<BYTES>().0) {
            *sample = T::truncate(field(u32::from_le_bytes(from_fn(|at| pixel.get(at).copied().unwrap_or(0)))));
        });
    }

    fn pack_rgb(&self, rows: [&[T]; 3], bytes: &mut [u8]) {
        let fields = rgb_fields(self.format);
        let scales = fields.map(|(_, length)| Rescale::rgb(self.depth, length));
        // Alpha is opaque, and unused bits are zero.
        let used = fields.iter().fold(0, |used, (shift, _)| used | 0xFF << shift);
        let alpha = if self.stored_depth == 8 { !used } else { 0 };
        let join = move |[r, g, b]: [u32; 3]| alpha | r << fields[0].0 | g << fields[1].0 | b << fields[2].0;
        let rescale = move |[r, g, b]: [u32; 3]| join([scales[0].apply(r), scales[1].apply(g), scales[2].apply(b)]);
        match (self.format.bits_per_pixel(), self.stored_depth == self.depth) {
            (16, _) => self.write_pixels::<2>(rows, bytes, rescale),
            (24, true) => self.write_pixels::<3>(rows, bytes, join),
            (24, false) => self.write_pixels::<3>(rows, bytes, rescale),
            (_, true) => self.write_pixels::<4>(rows, bytes, join),
            (_, false) => self.write_pixels::<4>(rows, bytes, rescale),
        }
    }

    fn write_pixels<const BYTES: usize>(&self, [r, g, b]: [&[T]; 3], bytes: &mut [u8], join: impl Fn([u32; 3]) -> u32) {
        let pixels = bytes.as_chunks_mut::<BYTES>().0;
        dispatch!(self.level, _target => for (((pixel, &r), &g), &b) in pixels.iter_mut().zip(r).zip(g).zip(b) {
            let word = join([r.into(), g.into(), b.into()]).to_le_bytes();
            *pixel = from_fn(|at| word[at]);
        });
    }
}

/// `bits` is the room that a sample takes. Ten bits lie in two bytes, wherever they start.
fn read_samples<T: Sample>(bytes: &[u8], bits: usize, scale: Rescale, row: &mut [T]) {
    if size_of::<T>() == 1 {
        return row.copy_from_slice(bytemuck::cast_slice(bytes));
    }
    for (index, sample) in row.iter_mut().enumerate() {
        let (at, shift) = (index * bits / 8, index * bits % 8);
        let word = u16::from_le_bytes([bytes[at], if bits > 8 { bytes[at + 1] } else { 0 }]);
        *sample = T::truncate(scale.apply(u32::from(word >> shift)));
    }
}

fn write_samples<T: Sample>(row: &[T], bits: usize, scale: Rescale, bytes: &mut [u8]) {
    if size_of::<T>() == 1 {
        return bytes.copy_from_slice(bytemuck::cast_slice(row));
    }
    bytes.fill(0);
    for (index, &sample) in row.iter().enumerate() {
        let (at, shift) = (index * bits / 8, index * bits % 8);
        let [low, high, ..] = (scale.apply(sample.into()) << shift).to_le_bytes();
        bytes[at] |= low;
        if bits > 8 {
            bytes[at + 1] |= high;
        }
    }
}
