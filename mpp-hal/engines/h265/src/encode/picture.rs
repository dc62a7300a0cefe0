//! Reconstructed pictures, with borders so wide that no prediction has to check for an edge.

use mpp_buffer::{MemoryError, Plane, PlaneMut};
use mpp_codec::PictureId;
use mpp_osal::HeapSlice;
use mpp_osal::scratch::filled;
use mpp_simd::Block as View;
use mpp_video::Sample;
use mpp_video::encode::{Fate, Grid, Luma, Source, SourceChroma, Tile, TileKernels, Tiles};

use crate::geometry::{BAND, Geometry};
use crate::kernels::inter::Window;
use crate::motion::{Motion, Mv, Spans};
use crate::prediction::frontier::Block;
use crate::tables::{CHROMA_TAPS, LUMA_TAPS};

/// The samples to each side of a plane.
const SIDE: usize = 96;
/// The luma rows above and below the picture. Chroma has half as many.
const MARGIN: usize = 80;

/// Luma rows and, below them, half as many of interleaved chroma.
#[derive(Debug)]
pub struct Samples<T> {
    samples: HeapSlice<T>,
    stride: usize,
    width: usize,
    height: usize,
}

impl<T: Sample> Samples<T> {
    pub fn new(width: usize, height: usize) -> Result<Self, MemoryError> {
        // An odd number of cache lines puts the rows of a block in different cache sets.
        let line = 64 / size_of::<T>();
        let stride = if width <= BAND { width } else { line * (width.div_ceil(line) | 1) };
        Ok(Self { samples: HeapSlice::zeroed(stride * height / 2 * 3)?, stride, width, height })
    }

    #[inline(always)]
    pub fn planes(&self) -> [Plane<'_, T>; 2] {
        let all = Plane::new(&self.samples, self.stride, self.width, self.height / 2 * 3);
        [all.part(0, 0, self.width, self.height), all.part(0, self.height, self.width, self.height / 2)]
    }

    #[inline(always)]
    pub fn planes_mut(&mut self) -> [PlaneMut<'_, T>; 2] {
        PlaneMut::new(&mut self.samples, self.stride, self.width, self.height / 2 * 3).split_at_row(self.height).into()
    }
}

/// What later pictures learn of a macroblock.
#[derive(Clone, Copy, Debug)]
pub struct Trace {
    /// Its squared error, and its QP, when it was last more than glanced at.
    pub error: u32,
    pub qp: u8,
    pub fate: Fate,
    /// Of the unit at its corner.
    pub log2_size: u8,
    /// Of its first prediction, if it has one.
    pub vector: Mv,
}

impl Trace {
    pub const NONE: Self = Self { error: 0, qp: 0, fate: Fate::Replaced, log2_size: 6, vector: Mv::new(0, 0) };
}

/// A reconstruction, and what later pictures learn from it.
#[derive(Debug)]
pub struct Stored<T> {
    /// `None` until it is complete.
    pub id: Option<PictureId>,
    /// The visible width and height.
    pub size: [usize; 2],
    geometry: Geometry,
    samples: Samples<T>,
    pub traces: Vec<Trace>,
    /// Band after band, as [`Collocated`](crate::prediction::Collocated) has it.
    motion: Vec<Motion>,
    pub spans: Spans,
}

impl<T: Sample> Stored<T> {
    pub fn new(size: [usize; 2], geometry: Geometry, grid: Grid) -> Result<Self, MemoryError> {
        Ok(Self {
            id: None,
            size,
            geometry,
            samples: Samples::new(geometry.width + 2 * SIDE, geometry.height + 2 * MARGIN)?,
            traces: filled(grid.count(), Trace::NONE)?,
            motion: filled(grid.columns * BAND / 16 * geometry.bands(), Motion::NONE)?,
            spans: Spans::default(),
        })
    }

    pub fn visible(&self) -> [Plane<'_, T>; 2] {
        let ([luma, chroma], [width, height]) = (self.samples.planes(), self.size);
        [luma.part(SIDE, MARGIN, width, height), chroma.part(SIDE, MARGIN / 2, width, height / 2)]
    }

    /// The coded picture down to luma row `foot`.
    pub fn down_to(&mut self, foot: usize) -> [PlaneMut<'_, T>; 3] {
        let ([luma, chroma], width) = (self.samples.planes_mut(), self.geometry.width);
        [luma.part(SIDE, MARGIN, width, foot), chroma.part(SIDE, MARGIN / 2, width, foot / 2), PlaneMut::default()]
    }

    fn band_motion(&self, band: usize) -> std::ops::Range<usize> {
        let length = self.motion.len() / self.geometry.bands();
        band * length..(band + 1) * length
    }

    pub fn motion(&self, band: usize) -> &[Motion] {
        &self.motion[self.band_motion(band)]
    }

    pub fn motion_mut(&mut self, band: usize) -> &mut [Motion] {
        let range = self.band_motion(band);
        &mut self.motion[range]
    }

    /// Fills the borders beside these luma rows and their chroma, and those above or below if they end there.
    pub fn pad(&mut self, rows: std::ops::Range<usize>) {
        let Geometry { width, height, .. } = self.geometry;
        for (shift, mut plane) in self.samples.planes_mut().into_iter().enumerate() {
            let (margin, last) = (MARGIN >> shift, ((MARGIN + height) >> shift) - 1);
            for y in rows.start >> shift..rows.end >> shift {
                let row = plane.row_mut(margin + y);
                let ends =
                    [[SIDE, SIDE + shift], [SIDE + width - 1 - shift, SIDE + width - 1]].map(|at| at.map(|x| row[x]));
                row[..SIDE].as_chunks_mut().0.fill(ends[0]);
                row[SIDE + width..][..SIDE].as_chunks_mut().0.fill(ends[1]);
            }
            if rows.start == 0 {
                let (above, rest) = plane.reborrow().split_at_row(margin);
                above.into_rows().for_each(|row| row.copy_from_slice(rest.as_plane().row(0)));
            }
            if rows.end == height {
                let (rest, below) = plane.split_at_row(last + 1);
                below.into_rows().for_each(|row| row.copy_from_slice(rest.as_plane().row(last)));
            }
        }
    }

    pub fn reference(&self) -> Reference<'_, T> {
        let last = [self.geometry.width, self.geometry.height].map(|side| side.cast_signed() + 8);
        Reference { planes: self.samples.planes(), last, traces: &self.traces }
    }
}

/// A picture to predict from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reference<'a, T> {
    /// With their borders.
    planes: [Plane<'a, T>; 2],
    /// A block that starts further right or down than this sees nothing but border.
    last: [isize; 2],
    pub traces: &'a [Trace],
}

impl<'a, T: Sample> Reference<'a, T> {
    /// Where a block of luma (0) or chroma (1) lies after its vector. Far outside, any place serves as well as another.
    #[inline(always)]
    pub fn window(&self, plane: usize, block: Block, Mv { x, y }: Mv) -> Window<'a, T> {
        const FIRST: isize = -(BAND as isize + 8);
        let (left, top) = (isize::from(x >> (2 + plane) << plane), isize::from(y >> (2 + plane)));
        let left = (block.x.cast_signed() + left).max(FIRST).min(self.last[0]);
        let top = ((block.y >> plane).cast_signed() + top).max(FIRST >> plane).min(self.last[1] >> plane);
        let taps = |value: i16| match plane {
            0 => (value & 3 != 0).then(|| &LUMA_TAPS[value as usize % 4]),
            _ => (value & 7 != 0).then(|| &CHROMA_TAPS[value as usize % 8]),
        };
        let taps = [taps(x), taps(y)];
        let (x, y) = (SIDE.wrapping_add_signed(left), (MARGIN >> plane).wrapping_add_signed(top));
        Window { plane: self.planes[plane], x, y, taps }
    }

    /// The samples of a block after a vector, which is taken as whole.
    #[inline(always)]
    pub fn whole(&self, plane: usize, block: Block, vector: Mv) -> Plane<'a, T> {
        let window = self.window(plane, block, vector);
        window.plane.part(window.x, window.y, block.width, block.height >> plane)
    }
}

impl<T: Sample> Tiles for Reference<'_, T> {
    fn load(&self, kernels: impl TileKernels, [x, y]: [usize; 2], out: &mut Tile) {
        let [luma, chroma] = [0, 1].map(|plane| self.whole(plane, Block::square(x, y, 16), Mv::default()));
        Source { luma, chroma: SourceChroma::Interleaved(chroma) }.load(kernels, [0, 0], out);
    }

    #[inline(always)]
    fn distance(&self, kernels: impl TileKernels, [x, y]: [usize; 2], luma: &Luma) -> u32 {
        let block = View::<T, 16, 16>::at(self.planes[0], SIDE + x, MARGIN + y);
        kernels.distance(luma, View::of(&std::array::from_fn(|y| block.row(y).map(Sample::top_bits))))
    }
}
