//! The picture to code.

use std::array::from_fn;

use mpp_buffer::Plane;
use mpp_simd::{Block, prefetch};

use super::{Tile, TileKernels, Tiles};

/// The chroma of a 4:2:0 picture.
#[derive(Clone, Copy, Debug)]
pub enum SourceChroma<'a> {
    /// Cb and Cr in turn, as in NV12. The plane's width counts both.
    Interleaved(Plane<'a>),
    /// Cb, then Cr.
    Planar(Plane<'a>, Plane<'a>),
}

/// The picture to code. Nothing outside the job's visible size is read.
#[derive(Clone, Copy, Debug)]
pub struct Source<'a> {
    /// Luma.
    pub luma: Plane<'a>,
    /// Chroma.
    pub chroma: SourceChroma<'a>,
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
    for row in 0..share {
        prefetch(plane, (x / 64 * 64 + 128) as isize, (y + x % 64 / W * share + row) as isize);
    }
}

/// The block at `(x, y)`, with the plane's last row and last `STEP` columns repeated as needed.
fn overhanging<const W: usize, const H: usize, const STEP: usize>(
    plane: Plane<'_>,
    x: usize,
    y: usize,
) -> [[u8; W]; H] {
    from_fn(|row| {
        let samples = &plane.row((y + row).min(plane.height() - 1))[x..];
        samples.first_chunk().copied().unwrap_or_else(|| from_fn(|x| samples[x.min(samples.len() - STEP + x % STEP)]))
    })
}

impl Tiles for Source<'_> {
    #[inline(always)]
    fn load(&self, kernels: impl TileKernels, [x, y]: [usize; 2], out: &mut Tile) {
        if x + 16 > self.luma.width() || y + 16 > self.luma.height() {
            return self.load_overhanging(x, y, out);
        }
        fetch_ahead::<16, 16>(self.luma, x, y);
        copy_block(self.luma, x, y, &mut out.luma);
        match self.chroma {
            SourceChroma::Interleaved(both) => {
                fetch_ahead::<16, 8>(both, x, y / 2);
                copy_block(both, x, y / 2, &mut out.chroma);
            }
            SourceChroma::Planar(cb, cr) => {
                fetch_ahead::<8, 8>(cb, x / 2, y / 2);
                fetch_ahead::<8, 8>(cr, x / 2, y / 2);
                kernels.interleave(Block::at(cb, x / 2, y / 2), Block::at(cr, x / 2, y / 2), &mut out.chroma);
            }
        }
    }
}

impl Source<'_> {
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

    #[inline(never)]
    fn load_overhanging(&self, x: usize, y: usize, out: &mut Tile) {
        out.luma = overhanging::<16, 16, 1>(self.luma, x, y);
        out.chroma = match self.chroma {
            SourceChroma::Interleaved(both) => overhanging::<16, 8, 2>(both, x, y / 2),
            SourceChroma::Planar(cb, cr) => {
                let planes = [cb, cr].map(|plane| overhanging::<8, 8, 1>(plane, x / 2, y / 2));
                from_fn(|y| from_fn(|x| planes[x % 2][y][x / 2]))
            }
        };
    }

    /// The squared error of Y, Cb and Cr of a picture of the same size.
    pub fn squared_error(&self, [luma, chroma]: [Plane<'_>; 2]) -> [u64; 3] {
        fn total<const A: usize, const B: usize>(a: Plane<'_>, a_first: usize, b: Plane<'_>, b_first: usize) -> u64 {
            let row = |(a, b): (&[u8], &[u8])| {
                let pairs = a.as_chunks::<A>().0.iter().zip(b.as_chunks::<B>().0);
                u64::from(pairs.map(|(a, b)| u32::from(a[a_first].abs_diff(b[b_first])).pow(2)).sum::<u32>())
            };
            a.rows().zip(b.rows()).map(row).sum()
        }
        let [cb, cr] = from_fn(|plane| match self.chroma {
            SourceChroma::Interleaved(both) => total::<2, 2>(both, plane, chroma, plane),
            SourceChroma::Planar(cb, cr) => total::<1, 2>([cb, cr][plane], 0, chroma, plane),
        });
        [total::<1, 1>(self.luma, 0, luma, 0), cb, cr]
    }
}
