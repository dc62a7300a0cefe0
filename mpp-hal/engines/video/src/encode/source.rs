//! The picture to code.

use std::array::from_fn;

use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::{Block, prefetch};

use super::{Tile, TileKernels, Tiles};
use crate::Sample;

/// The chroma of a 4:2:0 picture.
#[derive(Clone, Copy, Debug)]
pub enum SourceChroma<'a, T = u8> {
    /// Cb and Cr in turn, as in NV12. The plane's width counts both.
    Interleaved(Plane<'a, T>),
    /// Cb, then Cr.
    Planar(Plane<'a, T>, Plane<'a, T>),
}

/// The picture to code. Nothing outside the job's visible size is read.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a, T = u8> {
    /// Luma.
    pub luma: Plane<'a, T>,
    /// Chroma.
    pub chroma: SourceChroma<'a, T>,
}

/// Copies a block that lies inside its plane.
#[inline(always)]
pub fn copy_block<const H: usize>(plane: Plane<'_>, x: usize, y: usize, out: &mut [[u8; 16]; H]) {
    let block = Block::<u8, 16, H>::at(plane, x, y);
    for (y, row) in out.iter_mut().enumerate() {
        *row = *block.row(y);
    }
}

/// Asks for a share of the rows some way right of the block at `(x, y)`, so that all come before they are needed.
/// The processor cannot follow this many rows by itself. Blocks are `W` wide and `H` high.
#[inline(always)]
pub fn fetch_ahead<const W: usize, const H: usize>(plane: Plane<'_>, x: usize, y: usize) {
    let share = H * W / 64;
    let (x, y) = (x / 64 * 64 + 128, y.wrapping_add(x % 64 / W * share));
    for row in 0..share {
        prefetch(plane, (x + row * plane.stride()) as isize, y as isize);
    }
}

/// Asks for the rows of the block at `(x, y)`.
#[inline(always)]
pub fn fetch_rows<T>(plane: Plane<'_, T>, x: usize, y: usize, rows: usize) {
    (y..y + rows).for_each(|y| prefetch(plane, x as isize, y as isize));
}

impl<T: Sample> Tiles for Source<'_, T> {
    #[inline(always)]
    fn fetch(&self, [x, y]: [usize; 2]) {
        fetch_rows(self.luma, x, y, 16);
        match self.chroma {
            SourceChroma::Interleaved(both) => fetch_rows(both, x, y / 2, 8),
            SourceChroma::Planar(cb, cr) => [cb, cr].into_iter().for_each(|plane| fetch_rows(plane, x / 2, y / 2, 8)),
        }
    }

    #[inline(always)]
    fn load(&self, kernels: impl TileKernels, [x, y]: [usize; 2], out: &mut Tile) {
        let is_inside = x + 16 <= self.luma.width() && y + 16 <= self.luma.height();
        let Some(luma) = T::as_bytes(self.luma).filter(|_| is_inside) else { return self.load_any(x, y, out) };
        let bytes = |plane| T::as_bytes(plane).unwrap_or_default();
        fetch_ahead::<16, 16>(luma, x, y);
        copy_block(luma, x, y, &mut out.luma);
        match self.chroma {
            SourceChroma::Interleaved(both) => {
                fetch_ahead::<16, 8>(bytes(both), x, y / 2);
                copy_block(bytes(both), x, y / 2, &mut out.chroma);
            }
            SourceChroma::Planar(cb, cr) => {
                let (cb, cr) = (bytes(cb), bytes(cr));
                fetch_ahead::<8, 8>(cb, x / 2, y / 2);
                fetch_ahead::<8, 8>(cr, x / 2, y / 2);
                kernels.interleave(Block::at(cb, x / 2, y / 2), Block::at(cr, x / 2, y / 2), &mut out.chroma);
            }
        }
    }
}

/// A caller's words can have any value, and the kernels' sums have no room for more bits.
#[inline(always)]
fn hold_to_ten_bits<T: Sample>(samples: &mut [T]) {
    if T::WIDE {
        bytemuck::cast_slice_mut::<T, u16>(samples).iter_mut().for_each(|word| *word = (*word).min(1023));
    }
}

impl<T: Sample> Source<'_, T> {
    /// The part that has this size, if the planes hold it.
    pub fn cropped(self, width: usize, height: usize) -> Option<Self> {
        let crop = |plane, width, height| {
            (Plane::width(&plane) >= width && plane.height() >= height).then(|| plane.part(0, 0, width, height))
        };
        let chroma = match self.chroma {
            SourceChroma::Interleaved(both) => SourceChroma::Interleaved(crop(both, width, height / 2)?),
            SourceChroma::Planar(cb, cr) => {
                SourceChroma::Planar(crop(cb, width / 2, height / 2)?, crop(cr, width / 2, height / 2)?)
            }
        };
        Some(Self { luma: crop(self.luma, width, height)?, chroma })
    }

    /// For words, and for a macroblock that overhangs.
    #[inline(never)]
    fn load_any(&self, x: usize, y: usize, out: &mut Tile) {
        let (mut luma, mut chroma) = ([T::default(); 256], [T::default(); 128]);
        let planes = [PlaneMut::new(&mut luma, 16, 16, 16), PlaneMut::new(&mut chroma, 16, 16, 8)];
        match self.luma.width() - x {
            // A constant width is much quicker, and all of the last row of 1080p has this one.
            16.. => self.copy_columns([x, y], 16, planes),
            width => self.copy_columns([x, y], width, planes),
        }
        for (to, from) in [(out.luma.as_flattened_mut(), &luma[..]), (out.chroma.as_flattened_mut(), &chroma[..])] {
            to.iter_mut().zip(from).for_each(|(to, sample)| *to = sample.top_bits());
        }
    }

    /// Fills luma and interleaved chroma of any size from the even place `(x, y)` on, which lies inside the picture.
    /// Its last row and column are repeated as needed, and words are held to ten bits.
    #[inline(always)]
    pub fn copy_to(&self, at: [usize; 2], to: [PlaneMut<'_, T>; 2]) {
        self.copy_columns(at, to[0].width().min(self.luma.width() - at[0]), to);
    }

    /// The same, where the first `width` columns lie inside the picture.
    #[inline(always)]
    fn copy_columns(&self, [x, y]: [usize; 2], width: usize, [luma, chroma]: [PlaneMut<'_, T>; 2]) {
        let last = self.luma.height() - 1;
        for (y, to) in (y..).zip(luma.into_rows()) {
            let from = &self.luma.row(y.min(last))[x..x + width];
            to[..width].copy_from_slice(from);
            to[width..].fill(from[width - 1]);
            hold_to_ten_bits(to);
        }
        for (y, to) in (y / 2..).map(|y| y.min(last / 2)).zip(chroma.into_rows()) {
            let (inside, outside) = to.split_at_mut(width);
            match self.chroma {
                SourceChroma::Interleaved(both) => inside.copy_from_slice(&both.row(y)[x..x + width]),
                SourceChroma::Planar(cb, cr) => {
                    let pairs = cb.row(y)[x / 2..][..width / 2].iter().zip(&cr.row(y)[x / 2..][..width / 2]);
                    inside.as_chunks_mut().0.iter_mut().zip(pairs).for_each(|(to, (&cb, &cr))| *to = [cb, cr]);
                }
            }
            outside.as_chunks_mut().0.fill([inside[width - 2], inside[width - 1]]);
            hold_to_ten_bits(to);
        }
    }

    /// The squared error of Y, Cb and Cr of a picture of the same size.
    pub fn squared_error(&self, [luma, chroma]: [Plane<'_, T>; 2]) -> [u64; 3] {
        fn total<T: Sample, const A: usize, const B: usize>(
            a: Plane<'_, T>,
            a_first: usize,
            b: Plane<'_, T>,
            b_first: usize,
        ) -> u64 {
            let row = |(a, b): (&[T], &[T])| {
                let pairs = a.as_chunks::<A>().0.iter().zip(b.as_chunks::<B>().0);
                let errors = pairs.map(|(a, b)| (a[a_first].into() - b[b_first].into()).unsigned_abs().pow(2));
                if T::WIDE { errors.map(u64::from).sum() } else { u64::from(errors.sum::<u32>()) }
            };
            a.rows().zip(b.rows()).map(row).sum()
        }
        let [cb, cr] = from_fn(|plane| match self.chroma {
            SourceChroma::Interleaved(both) => total::<T, 2, 2>(both, plane, chroma, plane),
            SourceChroma::Planar(cb, cr) => total::<T, 1, 2>([cb, cr][plane], 0, chroma, plane),
        });
        [total::<T, 1, 1>(self.luma, 0, luma, 0), cb, cr]
    }
}
