//! Reconstructed pictures, with borders so wide that no prediction has to check for an edge.

use std::ops::Range;

use mpp_buffer::{MemoryError, Plane, PlaneMut};
use mpp_codec::PictureId;
use mpp_osal::HeapSlice;
use mpp_osal::scratch::filled;
use mpp_simd::Block as View;
use mpp_video::Sample;
use mpp_video::encode::{Fate, Grid, Luma, Source, SourceChroma, Tile, TileKernels, Tiles};

use super::unit::LARGEST_UNIT;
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
        let stride = if width <= LARGEST_UNIT { width } else { line * (width.div_ceil(line) | 1) };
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

    /// Some luma rows, and their chroma.
    pub fn rows(&self, rows: Range<usize>) -> [Plane<'_, T>; 2] {
        let [luma, chroma] = self.planes();
        [luma.part(0, rows.start, self.width, rows.len()), chroma.part(0, rows.start / 2, self.width, rows.len() / 2)]
    }

    pub fn rows_mut(&mut self, rows: Range<usize>) -> [PlaneMut<'_, T>; 2] {
        let (width, [luma, chroma]) = (self.width, self.planes_mut());
        [luma.part(0, rows.start, width, rows.len()), chroma.part(0, rows.start / 2, width, rows.len() / 2)]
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
            motion: filled(band_motion(&geometry, geometry.height - 1).end, Motion::NONE)?,
            spans: Spans::default(),
        })
    }

    pub fn visible(&self) -> [Plane<'_, T>; 2] {
        let ([luma, chroma], [width, height]) = (self.samples.planes(), self.size);
        [luma.part(SIDE, MARGIN, width, height), chroma.part(SIDE, MARGIN / 2, width, height / 2)]
    }

    /// That of the band in which a luma row lies.
    pub fn motion(&self, y: usize) -> &[Motion] {
        &self.motion[band_motion(&self.geometry, y)]
    }

    /// Lends all of it out to be filled.
    pub fn parts(&mut self) -> (Unfilled<'_, T>, BlockData<'_>) {
        let blocks = BlockData { geometry: self.geometry, traces: &mut self.traces, motion: &mut self.motion };
        (Unfilled { planes: self.samples.planes_mut(), is_top: true }, blocks)
    }

    pub fn reference(&self) -> Reference<'_, T> {
        let last = [self.geometry.width, self.geometry.height].map(|side| side.cast_signed() + 8);
        Reference { planes: self.samples.planes(), last, traces: &self.traces }
    }
}

/// Where the motion of the band that has luma row `y` is kept.
fn band_motion(geometry: &Geometry, y: usize) -> Range<usize> {
    let length = geometry.width.div_ceil(16) * (BAND / 16);
    y / BAND * length..(y / BAND + 1) * length
}

/// What a picture leaves to later ones besides its samples.
pub struct BlockData<'a> {
    geometry: Geometry,
    pub traces: &'a mut [Trace],
    motion: &'a mut [Motion],
}

impl BlockData<'_> {
    /// See [`Stored::motion`].
    pub fn motion(&mut self, y: usize) -> &mut [Motion] {
        &mut self.motion[band_motion(&self.geometry, y)]
    }
}

/// Some rows of a stored picture that are yet to be written, with the borders that touch them.
pub struct Unfilled<'a, T> {
    planes: [PlaneMut<'a, T>; 2],
    is_top: bool,
}

impl<T: Sample> Unfilled<'_, T> {
    /// Splits off its first luma rows, which are not all.
    pub fn take(&mut self, rows: usize) -> Self {
        let is_top = std::mem::take(&mut self.is_top);
        let planes = [0, 1].map(|shift| {
            let (taken, rest) =
                std::mem::take(&mut self.planes[shift]).split_at_row((rows + MARGIN * usize::from(is_top)) >> shift);
            self.planes[shift] = rest;
            taken
        });
        Self { planes, is_top }
    }

    /// Copies in the rows. The borders are filled only if it `is_reference`.
    pub fn fill(&mut self, from: [Plane<'_, T>; 2], is_reference: bool) {
        for (shift, (plane, from)) in self.planes.iter_mut().zip(from).enumerate() {
            let (above, rest) = plane.reborrow().split_at_row((MARGIN * usize::from(self.is_top)) >> shift);
            let ((mut own, below), last) = (rest.split_at_row(from.height()), from.width() - 1);
            for (to, from) in own.reborrow().into_rows().zip(from.rows()) {
                to[SIDE..=SIDE + last].copy_from_slice(from);
                if is_reference {
                    to[..SIDE].as_chunks_mut().0.fill([from[0], from[shift]]);
                    to[SIDE + last + 1..][..SIDE].as_chunks_mut().0.fill([from[last - shift], from[last]]);
                }
            }
            if is_reference {
                above.into_rows().for_each(|row| row.copy_from_slice(own.as_plane().row(0)));
                below.into_rows().for_each(|row| row.copy_from_slice(own.as_plane().row(from.height() - 1)));
            }
        }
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
        const FIRST: isize = -(LARGEST_UNIT as isize + 8);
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
        if let Some(bytes) = T::as_bytes(self.planes[0]) {
            return kernels.distance(luma, View::at(bytes, SIDE + x, MARGIN + y));
        }
        let block = View::<T, 16, 16>::at(self.planes[0], SIDE + x, MARGIN + y);
        kernels.distance(luma, View::of(&std::array::from_fn(|y| block.row(y).map(Sample::top_bits))))
    }
}
