//! Reconstructed pictures, with the borders and half-sample planes that make searching them quick.

use mpp_buffer::{MemoryError, Plane, PlaneMut};
use mpp_codec::PictureId;
use mpp_osal::HeapSlice;
use mpp_simd::{Block, Blocks, Strip, StripMut, prefetch};
use mpp_video::encode::{Grid, TileKernels, Tiles, copy_block, fetch_ahead, fetch_rows};

use super::kernels::{Blend, Kernels};
use super::macroblock::{Luma, Tile, Trace, Vector};

/// The most entries of list 0 that are searched.
pub const MOST_REFERENCES: usize = 4;

/// How many samples outside the picture a predicted block may reach.
pub const REACH: usize = 20;

/// The bytes left of each plane, and the least right of it.
pub const SIDE: usize = 64;

/// The luma rows above and below the picture. Chroma has half as many.
pub const MARGIN: usize = 32;

/// How many luma rows below a prediction samples are fetched for later rows. Searches stray below the block that was
/// fetched for them, and would wait for memory there. This saves 5% of the time of a moving picture at 1080p.
const FETCHED_BELOW: usize = 48;

/// An odd number of cache lines, so that the rows of a block fall in different cache sets.
fn stride(grid: Grid) -> usize {
    64 * ((16 * grid.columns + 2 * SIDE).div_ceil(64) | 1)
}

/// The rows of one luma plane with its margins.
fn height(grid: Grid) -> usize {
    16 * grid.rows + 2 * MARGIN
}

/// A reconstruction, and what later pictures learn from it.
#[derive(Debug)]
pub struct Stored {
    /// `None` until it is complete.
    pub id: Option<PictureId>,
    pub grid: Grid,
    /// The visible width and height.
    pub size: [usize; 2],
    /// Whether it has half-sample planes.
    pub half_planes: bool,
    /// Whether it was made to be predicted from, so that any half-sample planes match it.
    pub is_reference: bool,
    /// Luma, any half-sample planes `b`, `h` and `j`, and chroma, one below the other.
    samples: HeapSlice<u8>,
    /// For each macroblock, the job that last changed its samples. Equal stamps in two pictures mean equal samples.
    stamps: HeapSlice<u64>,
    traces: HeapSlice<Trace>,
}

/// A [`Stored`] picture while it is written. The planes include their borders.
pub struct Canvases<'a> {
    pub luma: PlaneMut<'a>,
    pub halves: Option<[PlaneMut<'a>; 3]>,
    pub chroma: PlaneMut<'a>,
    pub stamps: &'a mut [u64],
    pub traces: &'a mut [Trace],
}

impl Stored {
    pub fn new(grid: Grid, half_planes: bool) -> Result<Self, MemoryError> {
        Ok(Self {
            id: None,
            grid,
            size: [0; 2],
            half_planes,
            is_reference: false,
            samples: HeapSlice::zeroed(stride(grid) * height(grid) / 2 * if half_planes { 9 } else { 3 })?,
            stamps: HeapSlice::zeroed(grid.count())?,
            traces: HeapSlice::zeroed(grid.count())?,
        })
    }

    /// The luma planes as one, and the chroma.
    fn planes(&self) -> [Plane<'_>; 2] {
        let (stride, chroma_rows) = (stride(self.grid), height(self.grid) / 2);
        let all = Plane::new(&self.samples, stride, stride, self.samples.len() / stride);
        let luma_rows = all.height() - chroma_rows;
        [all.part(0, 0, stride, luma_rows), all.part(0, luma_rows, stride, chroma_rows)]
    }

    pub fn visible(&self) -> [Plane<'_>; 2] {
        let ([luma, chroma], [width, height]) = (self.planes(), self.size);
        [luma.part(SIDE, MARGIN, width, height), chroma.part(SIDE, MARGIN / 2, width, height / 2)]
    }

    pub fn traces(&self) -> &[Trace] {
        &self.traces
    }

    pub fn canvases(&mut self) -> Canvases<'_> {
        let (stride, height) = (stride(self.grid), height(self.grid));
        let rows = self.samples.len() / stride;
        let (lumas, chroma) = PlaneMut::new(&mut self.samples, stride, stride, rows).split_at_row(rows - height / 2);
        let (luma, rest) = lumas.split_at_row(height);
        let halves = self.half_planes.then(|| {
            let (b, rest) = rest.split_at_row(height);
            let (h, j) = rest.split_at_row(height);
            [b, h, j]
        });
        Canvases { luma, halves, chroma, stamps: &mut self.stamps, traces: &mut self.traces }
    }

    pub fn reference(&self, distance: u32) -> Reference<'_> {
        let [luma, chroma] = self.planes();
        // A point of the grid of half samples, as an offset into the four planes.
        let (stride, height) = (stride(self.grid), height(self.grid));
        let point = |x: usize, y: usize| (MARGIN + y / 2 + (x % 2 + y % 2 * 2) * height) * stride + SIDE + x / 2;
        // The two points whose mean is each quarter sample: H.264 8.4.2.2.1.
        let points = std::array::from_fn(|fraction| {
            let (x, y) = (fraction % 4, fraction / 4);
            let (left, right, top, bottom) = (x / 2, x.div_ceil(2), y / 2, y.div_ceil(2));
            if (left + top) % 2 == 1 {
                [point(left, top), point(right, bottom)]
            } else {
                [point(right, top), point(left, bottom)]
            }
        });
        Reference {
            luma,
            chroma,
            blocks: Blocks::new(&self.samples, stride),
            points,
            stamps: &self.stamps,
            traces: &self.traces,
            distance: distance.max(1).into(),
        }
    }
}

/// A picture to predict from. Places are in luma samples of the picture.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reference<'a> {
    luma: Plane<'a>,
    chroma: Plane<'a>,
    blocks: Blocks<'a, u8, 18, 18>,
    points: [[usize; 2]; 16],
    pub stamps: &'a [u64],
    pub traces: &'a [Trace],
    /// How many pictures away it is shown.
    pub distance: i64,
}

#[inline(always)]
fn moved(at: usize, by: i16) -> usize {
    at.wrapping_add_signed(by.into())
}

/// The luma of a reference, by vector. A smaller partition is the corner of a macroblock's block.
#[derive(Clone, Copy)]
pub struct SearchArea<'a> {
    blocks: Blocks<'a, u8, 18, 18>,
    points: &'a [[usize; 2]; 16],
    place: usize,
}

impl<'a> SearchArea<'a> {
    #[inline(always)]
    fn block(&self, point: usize, [x, y]: [i32; 2]) -> Block<'a, u8, 18, 18> {
        let offset = (y >> 2) as isize * self.blocks.stride().cast_signed() + (x >> 2) as isize;
        self.blocks.at(self.place.wrapping_add_signed(offset).wrapping_add(point))
    }

    /// The prediction at a vector of whole samples.
    #[inline(always)]
    pub fn whole<const H: usize>(&self, vector: Vector) -> Blend<'a, H, 1> {
        [self.block(self.points[0][0], vector.wide()).part(0, 0)]
    }

    /// The same with one sample all round it.
    #[inline(always)]
    pub fn framed(&self, [x, y]: [i32; 2]) -> Block<'a, u8, 18, 18> {
        self.block(self.points[0][0], [x - 4, y - 4])
    }

    /// The prediction at any vector.
    #[inline(always)]
    pub fn blend<const H: usize>(&self, vector: Vector) -> Blend<'a, H, 2> {
        let [x, y] = vector.wide();
        let [first, second] = self.points[(x & 3 | (y & 3) << 2) as usize];
        [self.block(first, [x, y]).part(0, 0), self.block(second, [x, y]).part(0, 0)]
    }
}

impl Tiles for Reference<'_> {
    #[inline(always)]
    fn fetch(&self, [x, y]: [usize; 2]) {
        fetch_rows(self.luma, SIDE + x, MARGIN + y, 16);
        fetch_rows(self.chroma, SIDE + x, (MARGIN + y) / 2, 8);
    }

    #[inline(always)]
    fn load(&self, _: impl TileKernels, at: [usize; 2], out: &mut Tile) {
        self.copy(at, out);
    }

    #[inline(always)]
    fn distance(&self, kernels: impl TileKernels, [x, y]: [usize; 2], luma: &Luma) -> u32 {
        kernels.distance(luma, Block::at(self.luma, SIDE + x, MARGIN + y))
    }
}

impl Reference<'_> {
    /// The macroblock at `(x, y)` as it is.
    #[inline(always)]
    pub fn copy(&self, [x, y]: [usize; 2], out: &mut Tile) {
        copy_block(self.luma, SIDE + x, MARGIN + y, &mut out.luma);
        copy_block(self.chroma, SIDE + x, (MARGIN + y) / 2, &mut out.chroma);
    }

    /// Filters the luma of the macroblock at `(x, y)` from whole samples.
    #[inline(always)]
    pub fn interpolate(&self, kernels: impl Kernels, [x, y]: [usize; 2], vector: Vector, out: &mut Luma) {
        let source = Block::at(self.luma, moved(SIDE + x - 2, vector.x >> 2), moved(MARGIN + y - 2, vector.y >> 2));
        kernels.interpolate_whole(source, ((vector.x & 3) as usize, (vector.y & 3) as usize), out);
    }

    /// Asks for the samples that the macroblocks right of `(x, y)` will need if they stand still.
    #[inline(always)]
    pub fn fetch_still(&self, [x, y]: [usize; 2]) {
        fetch_ahead::<16, 16>(self.luma, SIDE + x, MARGIN + y);
        fetch_ahead::<16, 8>(self.chroma, SIDE + x, (MARGIN + y) / 2);
    }

    /// The same if they move by `vector`, and for the samples [`FETCHED_BELOW`] those.
    #[inline(always)]
    pub fn fetch_moving(&self, [x, y]: [usize; 2], vector: Vector, halves: bool) {
        let (x, y) =
            (SIDE + x + usize::from(vector.x.max(0).cast_unsigned() / 256) * 64, moved(MARGIN + y, vector.y >> 2));
        let below = y.wrapping_add(FETCHED_BELOW);
        // The filters read a few rows on each side of a block.
        fetch_ahead::<16, 24>(self.luma, x, y.wrapping_sub(4));
        fetch_ahead::<16, 16>(self.luma, x, below);
        fetch_ahead::<16, 12>(self.chroma, x, (y / 2).wrapping_sub(2));
        fetch_ahead::<16, 8>(self.chroma, x, below / 2);
        if halves {
            for plane in 1..4 {
                let top = plane * (self.luma.height() / 4);
                fetch_ahead::<16, 16>(self.luma, x, y.wrapping_add(top));
                fetch_ahead::<16, 16>(self.luma, x, below.wrapping_add(top));
            }
        }
    }

    /// How the picture as a whole had moved: the median vector of some macroblocks that needed levels. The others may be
    /// too flat to tell. In a fast pan, this is the only hint for an object that stands against the sky.
    pub fn pan(&self) -> Vector {
        const MOST: usize = 256;
        let (mut parts, mut count) = ([[0; MOST]; 2], 0);
        for trace in self.traces.iter().step_by(self.traces.len().div_ceil(MOST) | 1) {
            (parts[0][count], parts[1][count]) = (trace.vector.x, trace.vector.y);
            count += usize::from(trace.pattern != 0);
        }
        parts.map(|mut part| if count == 0 { 0 } else { *part[..count].select_nth_unstable(count / 2).1 }).into()
    }

    /// Asks for the traces of a row, which the row above it reads.
    pub fn fetch_traces(&self, row: usize, columns: usize) {
        let traces = Plane::new(self.traces, columns, columns, self.traces.len() / columns);
        (0..columns).step_by(64 / size_of::<Trace>()).for_each(|x| prefetch(traces, x as isize, row as isize));
    }

    /// The luma as the partition at `(x, y)` sees it.
    #[inline(always)]
    pub fn seen_from(&self, [x, y]: [usize; 2]) -> SearchArea<'_> {
        SearchArea { blocks: self.blocks, points: &self.points, place: y * self.blocks.stride() + x }
    }

    /// Predicts the chroma of a partition that is `W` wide.
    #[inline(always)]
    pub fn predict_chroma<K: Kernels, const W: usize>(
        &self,
        kernels: K,
        [x, y]: [usize; 2],
        vector: Vector,
        mut out: StripMut<'_, u8, W>,
    ) {
        let (x, y, height) =
            (moved(SIDE + x, vector.x >> 3 << 1), moved((MARGIN + y) / 2, vector.y >> 3), out.height());
        let fraction = ((vector.x & 7) as usize, (vector.y & 7) as usize);
        if W == 16 {
            kernels.interpolate_chroma::<16, 18>(
                Strip::at(self.chroma, x, y, height + 1),
                out.part(0, 0, height),
                fraction,
            );
        } else {
            kernels.interpolate_chroma::<8, 10>(
                Strip::at(self.chroma, x, y, height + 1),
                out.part(0, 0, height),
                fraction,
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pan_is_that_of_the_macroblocks_with_levels_however_few_they_are() {
        let mut stored = Stored::new(Grid { columns: 120, rows: 68 }, false).unwrap();
        assert_eq!(stored.reference(1).pan(), Vector::ZERO);
        for (index, trace) in stored.canvases().traces[7000..].iter_mut().enumerate() {
            let vector = if index % 5 == 0 { Vector::new(900, -900) } else { Vector::new(-220, 9) };
            *trace = Trace { pattern: 1, ..Trace::at(vector) };
        }
        assert_eq!(stored.reference(1).pan(), Vector::new(-220, 9));
    }
}
