//! The motion that a frame keeps for the direct prediction of later ones (8.4.1.2.1), and for their concealment.
//!
//! Words are atomic only so that threads may share them. A reader first waits for the macroblock's samples, whose
//! publication orders the words too.

use std::hint::select_unpredictable;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use mpp_buffer::MemoryError;
use mpp_codec::WantedMotion;
use mpp_codec::h264::Sps;
use mpp_osal::scratch::reserve;
use mpp_video::conceal::PastMotion;

use super::macroblock::{Macroblock, Motion, Shape};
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

    #[inline(always)]
    pub fn summary(&self, plane: usize, x: usize, row: usize) -> Summary {
        bytemuck::cast(self.summaries[self.index(plane, x, row)].load(Relaxed))
    }

    /// One of the kept vectors of a macroblock, by its `number`: four times its place in its quad, plus the quad.
    #[inline(always)]
    pub fn vector(&self, plane: usize, x: usize, row: usize, number: usize) -> Mv {
        let word = &self.vectors[self.index(plane, x, row) * self.extent.vector_words() + number / 2];
        bytemuck::cast::<_, [Mv; 2]>(word.load(Relaxed))[number % 2]
    }

    /// Whether a quad has one vector: that of the block in the macroblock's corner.
    #[inline(always)]
    pub fn has_only_corners(&self) -> bool {
        self.extent.kept == Kept::Corners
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
            if let ([words], Shape::Whole, 0) = (places, macroblock.head.shape, facts.detail) {
                // Most macroblocks move as one, so their first quad speaks for all.
                let list = usize::from(facts.pictures[0][0] == Facts::NO_PICTURE);
                let vector = facts.vectors[0][list][0];
                let still = 15 * u16::from(is_still(macroblock.references[0][list][0], vector));
                words.iter().for_each(|word| word.store(bytemuck::cast([vector; 2]), Relaxed));
                summary.store(bytemuck::cast(Summary { pictures: facts.pictures[list], still, field: 0 }), Relaxed);
                continue;
            }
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
                    for (quad, vector) in vectors.into_iter().enumerate() {
                        still |= u16::from(is_still(references[quad], vector)) << quad;
                    }
                }
                kept.still |= still << (4 * (place & 3));
                words[0].store(pair[0], Relaxed);
                words[1].store(pair[1], Relaxed);
            }
            summary.store(bytemuck::cast(kept), Relaxed);
        }
    }

    /// Gives all of a macroblock one `motion` into `picture`, whatever was saved of it.
    pub fn replace(&self, plane: usize, (x, row): (usize, usize), is_field: bool, picture: u8, motion: Motion) {
        let (index, words) = (self.index(plane, x, row), self.extent.vector_words());
        let still = if is_still(motion.reference, motion.vector) { u16::MAX >> (16 - 2 * words) } else { 0 };
        let summary = Summary { pictures: [picture; 4], still, field: is_field.into() };
        self.summaries[index].store(bytemuck::cast(summary), Relaxed);
        for word in &self.vectors[index * words..][..words] {
            word.store(bytemuck::cast([motion.vector; 2]), Relaxed);
        }
    }

    /// How a macroblock moved, unless it is intra. `spans` are its frame's.
    pub fn past_motion(&self, plane: usize, x: usize, row: usize, spans: &[i32]) -> Option<PastMotion> {
        // A damaged stream may have begun to code its colour planes apart since then.
        if plane >= self.extent.planes {
            return None;
        }
        let (summary, Mv { x, y }) = (self.summary(plane, x, row), self.vector(plane, x, row, 0));
        let span = *spans.get(usize::from(summary.pictures[0] / 4))?;
        Some(PastMotion { vector: [x.into(), i32::from(y) << summary.field], span })
    }

    /// Gives the caller the vector at the top left corner of each macroblock, in the units of a frame.
    pub fn report(&self, wanted: &WantedMotion) -> Result<(), MemoryError> {
        wanted.fill(self.extent.width, self.extent.height, &|x, row| {
            let (summary, vector) = (self.summary(0, x, row), self.vector(0, x, row, 0));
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

/// What `colZeroFlag` asks of a block: 8.4.1.2.2.
#[inline(always)]
fn is_still(reference: i8, Mv { x, y }: Mv) -> bool {
    (reference == 0) & (x.cast_unsigned().wrapping_add(1).max(y.cast_unsigned().wrapping_add(1)) <= 2)
}

#[inline(always)]
fn of_used_list<T: Copy>(uses_first: [bool; 4], lists: [[T; 4]; 2]) -> [T; 4] {
    std::array::from_fn(|quad| select_unpredictable(uses_first[quad], lists[0][quad], lists[1][quad]))
}
