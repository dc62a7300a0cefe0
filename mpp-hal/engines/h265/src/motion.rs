//! Motion vectors, and the motion of a prediction block.

use bytemuck::{Pod, Zeroable};
use mpp_codec::h265::DecodeJob;

/// In quarter luma samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(4))]
pub struct Mv {
    pub x: i16,
    pub y: i16,
}

impl Mv {
    #[inline(always)]
    pub const fn new(x: i16, y: i16) -> Self {
        Self { x, y }
    }

    /// What [`Self::plus`] must add to `other` to give this.
    #[inline(always)]
    pub fn minus(self, other: Self) -> Self {
        Self { x: self.x.wrapping_sub(other.x), y: self.y.wrapping_sub(other.y) }
    }

    /// Vectors wrap at 16 bits: 8.5.3.2.1.
    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self { x: self.x.wrapping_add(other.x), y: self.y.wrapping_add(other.y) }
    }

    /// Stretches a vector that spans `from` order counts so that it spans `to`: 8.5.3.2.7.
    #[inline(always)]
    pub fn rescaled(self, from: i32, to: i32) -> Self {
        if from == to || from == 0 {
            return self;
        }
        let (td, tb) = (from.clamp(-128, 127), to.clamp(-128, 127));
        let factor = ((tb * ((16384 + (td.abs() >> 1)) / td) + 32) >> 6).clamp(-4096, 4095);
        let scale = |value: i16| {
            let product = factor * i32::from(value);
            ((product + 127 + i32::from(product < 0)) >> 8).clamp(-32768, 32767) as i16
        };
        Self { x: scale(self.x), y: scale(self.y) }
    }
}

/// How a picture stands to one of its references.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    /// `DiffPicOrderCnt` from the picture to the reference.
    pub distance: i32,
    pub long_term: bool,
}

/// The span to each slot of a job's table of references.
pub type Spans = [Span; DecodeJob::MAX_REFERENCES];

/// An entry of a reference list: its picture's slot in the job's table above, and its index in the list below.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry(pub u8);

impl Entry {
    /// No list has sixteen entries.
    pub const UNUSED: Self = Self(0xFF);

    pub fn new(slot: u8, index: usize) -> Self {
        Self(slot << 4 | index as u8)
    }

    #[inline(always)]
    pub fn slot(self) -> usize {
        usize::from(self.0 >> 4)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0 & 15)
    }

    #[inline(always)]
    pub fn is_used(self) -> bool {
        self != Self::UNUSED
    }
}

/// The vector and the entry of each list, packed so that they are compared whole. An unused list has a zero vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Motion {
    pub vectors: u64,
    pub entries: u16,
}

impl Motion {
    /// That of an intra block.
    pub const NONE: Self = Self { vectors: 0, entries: u16::MAX };

    #[inline(always)]
    pub fn new(vectors: [Mv; 2], entries: [Entry; 2]) -> Self {
        let [first, second] = bytemuck::cast::<_, [u32; 2]>(vectors);
        let vectors = u64::from(first) | u64::from(second) << 32;
        Self { vectors, entries: u16::from_le_bytes([entries[0].0, entries[1].0]) }
    }

    #[inline(always)]
    pub fn vector(self, list: usize) -> Mv {
        bytemuck::cast((self.vectors >> (32 * list)) as u32)
    }

    #[inline(always)]
    pub fn entry(self, list: usize) -> Entry {
        Entry((self.entries >> (8 * list)) as u8)
    }

    #[inline(always)]
    pub fn is_inter(self) -> bool {
        self.entries != Self::NONE.entries
    }

    /// One prediction, from `list`.
    #[inline(always)]
    pub fn single(list: usize, entry: Entry, vector: Mv) -> Self {
        let own = Self::new([vector, Mv::default()], [entry, Entry::UNUSED]);
        if list == 0 { own } else { own.swapped() }
    }

    #[inline(always)]
    fn swapped(self) -> Self {
        Self { vectors: self.vectors.rotate_left(32), entries: self.entries.swap_bytes() }
    }

    /// The one form of all the motions that predict the same samples without weights. A lone prediction is in list 0.
    #[inline(always)]
    pub fn canonical(self) -> Self {
        let key = |list: usize| (self.entry(list).slot(), (self.vectors >> (32 * list)) as u32);
        let ordered = if key(1) < key(0) { self.swapped() } else { self };
        match ordered.entry(1).is_used() && key(0) != key(1) {
            true => Self { entries: ordered.entries & 0xF0F0, ..ordered },
            false => Self::single(0, Entry(ordered.entry(0).0 & 0xF0), ordered.vector(0)),
        }
    }

    /// List 0 of this and list 1 of `other`.
    #[inline(always)]
    pub fn with_second_of(self, other: Self) -> Self {
        Self::new([self.vector(0), other.vector(1)], [self.entry(0), other.entry(1)])
    }

    /// Whether the edge between two blocks with these motions is filtered: 8.7.2.4.
    #[inline(always)]
    pub fn differs_from(self, other: Self) -> bool {
        let matches = |vectors: u64, entries: u16| {
            let (own, other) = (bytemuck::cast::<_, [i16; 4]>(self.vectors), bytemuck::cast::<_, [i16; 4]>(vectors));
            let distances =
                [0, 1, 2, 3].map(|lane| own[lane].max(other[lane]).wrapping_sub(own[lane].min(other[lane])));
            (bytemuck::cast::<_, u64>(distances) & 0xFFFC_FFFC_FFFC_FFFC | u64::from((self.entries ^ entries) & 0xF0F0))
                == 0
        };
        !(matches(other.vectors, other.entries) | matches(other.vectors.rotate_left(32), other.entries.swap_bytes()))
    }
}
