//! The motion that a frame keeps for the direct prediction of later ones (8.4.1.2.1), and for their concealment.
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
use mpp_video::conceal::Drift;

use super::macroblock::Macroblock;
use super::references::StoredFrame;
use crate::deblock::{Facts, Mv};

/// Which vectors of a macroblock are kept. The number is that of their words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kept {
    /// Direct prediction can ask for no others.
    Corners = 2,
    /// For each place in a quad, those of each quad.
    All = 8,
}

/// The size of a [`MotionStore`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Extent {
    width: usize,
    /// Rows of macroblocks in one colour plane. Those of two fields take turns, as in MBAFF pairs.
    height: usize,
    planes: usize,
    kept: Kept,
}

impl Extent {
    pub fn of(sps: &Sps) -> Self {
        Self {
            width: sps.width_in_mbs() as usize,
            height: sps.frame_height_in_mbs() as usize,
            planes: if sps.separate_colour_plane_flag { 3 } else { 1 },
            // Not by the profile, since streams that call themselves Baseline may yet have B slices.
            kept: if sps.frame_mbs_only_flag && sps.direct_8x8_inference_flag { Kept::Corners } else { Kept::All },
        }
    }

    fn macroblocks(self) -> usize {
        self.width * self.height * self.planes
    }

    fn vector_words(self) -> usize {
        self.kept as usize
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

    pub fn serves_direct_prediction(&self, sps: &Sps) -> bool {
        self.extent == Extent::of(sps)
    }

    /// Keeps the motion of a row of macroblocks.
    #[inline(always)]
    pub fn save<'a>(&self, plane: usize, row: usize, macroblocks: impl Iterator<Item = &'a Macroblock>) {
        let (first, words) = (self.index(plane, 0, row), self.extent.vector_words());
        let (summaries, vectors) = (&self.summaries[first..], &self.vectors[first * words..]);
        for (macroblock, (summary, words)) in macroblocks.zip(summaries.iter().zip(vectors.chunks_exact(words))) {
            let (facts, places) = (&macroblock.facts, words.as_chunks::<2>().0);
            let uses_first = facts.pictures[0].map(|picture| picture != Facts::NO_PICTURE);
            let mut kept = Summary {
                pictures: of_used_list(uses_first, facts.pictures),
                still: 0,
                field: macroblock.is_field().into(),
            };
            let references = of_used_list(uses_first, macroblock.references[0]);
            let (mut still, mut pair) = (0, [0; 2]);
            for (place, words) in places.iter().enumerate() {
                if place == 0 || facts.detail != 0 {
                    let mut lists = facts.vectors[place & 3];
                    if places.len() == 1 && facts.detail != 0 {
                        lists = [0, 1].map(|list| [0, 1, 2, 3].map(|quad| facts.vectors[quad][list][quad]));
                    }
                    let vectors = of_used_list(uses_first, lists);
                    (still, pair) = (0, bytemuck::cast(vectors));
                    for (quad, Mv { x, y }) in vectors.into_iter().enumerate() {
                        let reach = x.cast_unsigned().wrapping_add(1).max(y.cast_unsigned().wrapping_add(1));
                        still |= u16::from((references[quad] == 0) & (reach <= 2)) << quad;
                    }
                }
                kept.still |= still << (4 * (place & 3));
                words[0].store(pair[0], Relaxed);
                words[1].store(pair[1], Relaxed);
            }
            summary.store(bytemuck::cast(kept), Relaxed);
        }
    }

    /// How a macroblock moved, unless it is intra. `spans` are its frame's.
    pub fn drift(&self, plane: usize, x: usize, row: usize, spans: &[i32]) -> Option<Drift> {
        let index = self.index(plane, x, row);
        let summary: Summary = bytemuck::cast(self.summaries.get(index)?.load(Relaxed));
        let span = *spans.get(usize::from(summary.pictures[0] / 4))?;
        let Mv { x, y } = bytemuck::cast(self.vectors[index * self.extent.vector_words()].load(Relaxed) as u32);
        Some(Drift { vector: [x.into(), i32::from(y) << summary.field], span })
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
        let summary = self.summary(x, row).1;
        if self.store.extent.kept == Kept::Corners {
            return summary.still as u8;
        }
        if !structure.is_field() && summary.field == 0 {
            // The product gathers bits 0, 5, 10 and 15.
            return ((summary.still & 0x8421).wrapping_mul(0x1111) >> 12) as u8;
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
        // A frame that predicts from itself has fields, and this one's row is not saved yet.
        let is_field = self.is_current || self.summary(x, row).1.field != 0;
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
        let kept = quad + if self.store.extent.kept == Kept::Corners { 0 } else { 4 * place };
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
