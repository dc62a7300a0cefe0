//! The motion that a frame keeps for the direct prediction of later ones: 8.4.1.2.1.
//!
//! Words are atomic only so that threads may share them. A reader first waits for the macroblock's samples, whose
//! publication orders the words too.

use std::hint::select_unpredictable;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use mpp_buffer::MemoryError;
use mpp_codec::WantedMotion;
use mpp_codec::h264::{PictureStructure, Sps};
use mpp_osal::scratch::reserve;

use super::macroblock::Macroblock;
use super::references::StoredFrame;
use crate::deblock::{Facts, Mv};

/// The size of a [`MotionStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    width: usize,
    /// Rows of macroblocks in one colour plane. Those of two fields take turns, as in MBAFF pairs.
    height: usize,
    planes: usize,
    /// Only the four corner blocks can be asked for.
    corners_only: bool,
}

impl Extent {
    pub fn of(sps: &Sps) -> Self {
        Self {
            width: sps.width_in_mbs() as usize,
            height: sps.frame_height_in_mbs() as usize,
            planes: if sps.separate_colour_plane_flag { 3 } else { 1 },
            corners_only: sps.frame_mbs_only_flag && sps.direct_8x8_inference_flag,
        }
    }

    fn macroblocks(self) -> usize {
        self.width * self.height * self.planes
    }

    fn vector_words(self) -> usize {
        if self.corners_only { 2 } else { 8 }
    }
}

/// What is kept of a macroblock besides its vectors.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Summary {
    /// Of each quad, or [`Facts::NO_PICTURE`] if it is intra.
    pub pictures: [u8; 4],
    /// A bit for each kept vector that is nearly zero and goes with reference index 0.
    pub still: u16,
    pub field: u16,
}

/// Vectors are kept for each place in a quad and then each quad, or only for the four corners.
#[derive(Debug)]
pub(super) struct MotionStore {
    pub extent: Extent,
    summaries: Vec<AtomicU64>,
    vectors: Vec<AtomicU64>,
}

impl MotionStore {
    pub fn new(extent: Extent) -> Result<Self, MemoryError> {
        let zeros = |count| {
            let mut words = Vec::new();
            reserve(&mut words, count)?;
            words.resize_with(count, AtomicU64::default);
            Ok(words)
        };
        Ok(Self {
            extent,
            summaries: zeros(extent.macroblocks())?,
            vectors: zeros(extent.macroblocks() * extent.vector_words())?,
        })
    }

    #[inline(always)]
    fn index(&self, plane: usize, x: usize, row: usize) -> usize {
        (plane * self.extent.height + row) * self.extent.width + x
    }

    /// Keeps the motion of macroblocks that lie side by side, from column `x` on.
    #[inline(always)]
    pub fn save<'a>(&self, plane: usize, x: usize, row: usize, macroblocks: impl Iterator<Item = &'a Macroblock>) {
        let (first, words) = (self.index(plane, x, row), self.extent.vector_words());
        let slots = self.summaries[first..].iter().zip(self.vectors[first * words..].chunks_exact(words));
        for (macroblock, (summary, words)) in macroblocks.zip(slots) {
            let facts = &macroblock.facts;
            let uses_first = facts.pictures[0].map(|picture| picture != Facts::NO_PICTURE);
            let mut kept = Summary {
                pictures: of_used_list(uses_first, facts.pictures),
                still: 0,
                field: macroblock.is_field().into(),
            };
            let references = of_used_list(uses_first, macroblock.references[0]);
            for (place, words) in words.as_chunks::<2>().0.iter().enumerate() {
                let mut lists = facts.vectors[place & usize::from(facts.detail) & 3];
                if self.extent.corners_only && facts.detail != 0 {
                    lists = [0, 1].map(|list| [0, 1, 2, 3].map(|quad| facts.vectors[quad][list][quad]));
                }
                let vectors = of_used_list(uses_first, lists);
                for (quad, vector) in vectors.into_iter().enumerate() {
                    let reach = vector.x.cast_unsigned().wrapping_add(1).max(vector.y.cast_unsigned().wrapping_add(1));
                    kept.still |= u16::from((references[quad] == 0) & (reach <= 2)) << (4 * (place & 3) + quad);
                }
                let [first, second]: [u64; 2] = bytemuck::cast(vectors);
                words[0].store(first, Relaxed);
                words[1].store(second, Relaxed);
            }
            summary.store(bytemuck::cast(kept), Relaxed);
        }
    }

    /// Gives the caller the vector at the top left corner of each macroblock, in the units of a frame.
    pub fn report(&self, wanted: &WantedMotion) -> Result<(), MemoryError> {
        wanted.fill(self.extent.width, self.extent.height, &|x, row| {
            let index = self.index(0, x, row);
            let summary: Summary = bytemuck::cast(self.summaries[index].load(Relaxed));
            let [vector, _]: [Mv; 2] = bytemuck::cast(self.vectors[index * self.extent.vector_words()].load(Relaxed));
            match summary.pictures[0] {
                Facts::NO_PICTURE => [0; 2],
                _ => [vector.x, vector.y.saturating_mul(1 + summary.field.cast_signed())],
            }
        })
    }

    /// Marks every macroblock of a field that never came as intra.
    pub fn clear_field(&self, bottom: bool) {
        let intra = bytemuck::cast(Summary { pictures: [Facts::NO_PICTURE; 4], still: 0, field: 1 });
        let rows = self.summaries.chunks(self.extent.width).skip(usize::from(bottom)).step_by(2);
        rows.flatten().for_each(|summary| summary.store(intra, Relaxed));
    }
}

#[inline(always)]
fn of_used_list<T: Copy>(uses_first: [bool; 4], lists: [[T; 4]; 2]) -> [T; 4] {
    std::array::from_fn(|quad| select_unpredictable(uses_first[quad], lists[0][quad], lists[1][quad]))
}

/// The motion of a colocated block.
#[derive(Clone, Copy)]
pub(super) struct ColocatedBlock {
    pub picture: u8,
    /// In the vertical units of the current macroblock.
    pub vector: Mv,
    pub still: bool,
}

/// The frame that holds a B slice's `RefPicList1[0]`.
#[derive(Clone, Copy)]
pub(super) struct Colocated<'a> {
    pub frame: &'a StoredFrame,
    pub store: &'a MotionStore,
    /// It is the frame being decoded, whose first field is finished but not published.
    pub is_current: bool,
    pub plane: usize,
    /// The field to use if the frame's macroblocks are field macroblocks, unless that is the current one's parity.
    pub bottom: Option<bool>,
    /// For a frame macroblock, the field that is nearer in time.
    pub nearer_is_bottom: bool,
}

impl Colocated<'_> {
    /// Waits for the motion of the frame's macroblock rows up to `row`.
    #[inline(always)]
    pub fn wait(&self, row: usize) {
        if !self.is_current {
            self.frame.picture.samples.wait::<u8>(16 * row + 1);
        }
    }

    #[inline(always)]
    fn summary(&self, x: usize, row: usize) -> (usize, Summary) {
        let index = self.store.index(self.plane, x, row);
        (index, bytemuck::cast(self.store.summaries[index].load(Relaxed)))
    }

    /// A bit for each quad whose corner block is still.
    #[inline(always)]
    pub fn still_corners(&self, x: usize, row: usize, structure: PictureStructure) -> u8 {
        if self.store.extent.corners_only {
            return self.summary(x, row).1.still as u8;
        }
        (0..4).fold(0, |mask, quad| mask | u8::from(self.block((x, row), structure, quad, quad).still) << quad)
    }

    /// The block that goes with one place of a quad, for the macroblock at `row` of the frame.
    pub fn block(
        &self,
        (x, row): (usize, usize),
        structure: PictureStructure,
        quad: usize,
        place: usize,
    ) -> ColocatedBlock {
        let (mut block_y, pair) = ((quad & 2) | place >> 1, row & !1);
        let is_field = self.summary(x, row).1.field != 0;
        // Table 8-8.
        let row = match (structure.is_field(), is_field) {
            (false, false) => row,
            (true, true) => pair + usize::from(self.bottom.unwrap_or(structure.is_bottom())),
            (true, false) => {
                block_y &= 2;
                pair + quad / 2
            }
            (false, true) => {
                block_y = 2 * (row % 2) + quad / 2;
                pair + usize::from(self.nearer_is_bottom)
            }
        };
        let (quad, place) = Facts::locate(2 * (quad % 2) + place % 2, block_y);
        let kept = quad + if self.store.extent.corners_only { 0 } else { 4 * place };
        let (index, summary) = self.summary(x, row);
        let word = self.store.vectors[index * self.store.extent.vector_words() + kept / 2].load(Relaxed);
        let mut vector = bytemuck::cast::<_, [Mv; 2]>(word)[kept % 2];
        match (structure.is_field(), is_field) {
            _ if summary.pictures[quad] == Facts::NO_PICTURE => vector = Mv::ZERO,
            (true, false) => vector.y /= 2,
            (false, true) => vector.y = vector.y.wrapping_mul(2),
            _ => {}
        }
        ColocatedBlock { picture: summary.pictures[quad], vector, still: summary.still >> kept & 1 != 0 }
    }
}
