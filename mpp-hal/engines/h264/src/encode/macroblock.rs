//! What is decided about a macroblock: the small record that neighbours read, and the rest of its syntax.

use std::hint::select_unpredictable;
use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use mpp_video::encode::Fate;
pub use mpp_video::encode::{Half, Luma, Tile};

use super::residual::{Coded, Places, Residual};

/// A motion vector in quarter samples.
#[repr(C, align(4))]
#[derive(Clone, Copy, Debug, Default, Eq, Pod, Zeroable)]
pub struct Vector {
    pub x: i16,
    pub y: i16,
}

impl Vector {
    pub const ZERO: Self = Self::new(0, 0);

    pub const fn new(x: i16, y: i16) -> Self {
        Self { x, y }
    }

    /// Its parts at the width of a register, where arithmetic on them is quickest.
    #[inline(always)]
    pub fn wide(self) -> [i32; 2] {
        [self.x.into(), self.y.into()]
    }

    /// The sizes of a difference, capped, for CABAC's contexts.
    pub fn sizes(self) -> [u8; 2] {
        [self.x, self.y].map(|value| value.abs().min(33) as u8)
    }

    /// Whether both parts are within a quarter sample.
    #[inline(always)]
    fn is_tiny(self) -> bool {
        ((self.x + 1).cast_unsigned() <= 2) & ((self.y + 1).cast_unsigned() <= 2)
    }

    /// The nearest vector in whole samples.
    pub fn rounded(self) -> Self {
        Self::new((self.x + 2) & !3, (self.y + 2) & !3)
    }
}

impl From<[i16; 2]> for Vector {
    fn from([x, y]: [i16; 2]) -> Self {
        Self { x, y }
    }
}

impl From<Vector> for [i16; 2] {
    fn from(Vector { x, y }: Vector) -> Self {
        [x, y]
    }
}

impl PartialEq for Vector {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        bytemuck::cast::<_, u32>(*self) == bytemuck::cast::<_, u32>(*other)
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<i16> for Vector {
    type Output = Self;

    fn mul(self, factor: i16) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// A macroblock's type. The first four are inter types, and have their `mb_type` in a P slice: table 7-13.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Whole,
    Wide,
    Tall,
    Quadrants,
    /// `B_Direct_16x16`.
    Direct,
    Skip,
    /// Outside the picture or the slice.
    Absent,
    /// Intra 4x4, or 8x8 with the 8x8 transform.
    INxN,
    I16x16,
    Pcm,
}

impl Kind {
    pub fn is_intra(self) -> bool {
        self >= Self::INxN
    }

    /// The partitions of an inter type, in coding order.
    pub fn parts(self) -> &'static [Part] {
        match self {
            Self::Wide => &Part::WIDE,
            Self::Tall => &Part::TALL,
            Self::Quadrants => &Part::QUADRANTS,
            _ => &[Part::WHOLE],
        }
    }
}

/// A rectangle of a macroblock, in 8x8 quadrants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub x: u8,
    pub y: u8,
    pub width: u8,
    pub height: u8,
}

impl Part {
    pub const WHOLE: Self = Self::new(0, 0, 2, 2);
    pub const WIDE: [Self; 2] = [Self::new(0, 0, 2, 1), Self::new(0, 1, 2, 1)];
    pub const TALL: [Self; 2] = [Self::new(0, 0, 1, 2), Self::new(1, 0, 1, 2)];
    pub const QUADRANTS: [Self; 4] =
        [Self::new(0, 0, 1, 1), Self::new(1, 0, 1, 1), Self::new(0, 1, 1, 1), Self::new(1, 1, 1, 1)];

    const fn new(x: u8, y: u8, width: u8, height: u8) -> Self {
        Self { x, y, width, height }
    }

    /// Its place in a macroblock whose place is `at`, in luma samples.
    #[inline(always)]
    pub fn place(self, at: [usize; 2]) -> [usize; 2] {
        [at[0] + 8 * usize::from(self.x), at[1] + 8 * usize::from(self.y)]
    }

    /// Its top left quadrant.
    pub fn first(self) -> usize {
        usize::from(2 * self.y + self.x) & 3
    }

    /// Its bottom right quadrant. With [`first`](Self::first), this names all the quadrants of all but the whole.
    pub fn last(self) -> usize {
        usize::from(2 * (self.y + self.height - 1) + self.x + self.width - 1) & 3
    }

    /// Sets its entries in a table of quadrants.
    #[inline(always)]
    pub fn fill<T: Copy>(self, quadrants: &mut [T; 4], value: T) {
        if self == Self::WHOLE {
            *quadrants = [value; 4];
        } else {
            quadrants[self.first()] = value;
            quadrants[self.last()] = value;
        }
    }
}

/// `Intra4x4PredMode` and `Intra8x8PredMode` of DC prediction, which is what other macroblock types count as.
pub const DC_MODE: u8 = 2;

/// What neighbours and the deblocker need to know of a macroblock.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Macroblock {
    pub coded: Coded,
    /// By list and quadrant, and zero where a list is not used. But list 0 of an intra macroblock has where its search
    /// ended, for its neighbours' to start from.
    pub vectors: [[Vector; 4]; 2],
    /// By list and quadrant: an index into the list, [`Self::NO_REFERENCE`] or [`Self::NO_NEIGHBOUR`].
    pub references: [[i8; 4]; 2],
    /// The sizes of the vector differences by list and quadrant, capped, for CABAC's contexts.
    pub difference_sizes: [[[u8; 2]; 4]; 2],
    /// The intra mode of each 4x4 block in raster order.
    pub modes: [u8; 16],
    /// The squared error of the luma prediction.
    pub error: u32,
    pub kind: Kind,
    pub qp: u8,
    /// `coded_block_pattern`.
    pub pattern: u8,
    /// `transform_size_8x8_flag`.
    pub transform_8x8: bool,
    /// `Intra16x16PredMode`.
    pub luma_mode: u8,
    /// `intra_chroma_pred_mode`.
    pub chroma_mode: u8,
    /// Whether the macroblock to the left is in the same slice.
    pub has_left: bool,
    /// Whether the macroblock above is in the same slice.
    pub has_top: bool,
    /// It is skipped, and has a zero vector in the first reference of each of the picture's lists.
    pub is_still: bool,
}

impl Macroblock {
    pub const NO_REFERENCE: i8 = -1;
    pub const NO_NEIGHBOUR: i8 = -2;

    /// Stands for a neighbour that is not available. Its values give the contexts that the standard asks for then.
    pub const ABSENT: Self = Self { references: [[Self::NO_NEIGHBOUR; 4]; 2], pattern: 15, ..Self::new(Kind::Absent) };

    /// A macroblock with no motion and no levels.
    pub const fn new(kind: Kind) -> Self {
        Self {
            coded: Coded(0),
            vectors: [[Vector::ZERO; 4]; 2],
            references: [[Self::NO_REFERENCE; 4]; 2],
            difference_sizes: [[[0; 2]; 4]; 2],
            modes: [DC_MODE; 16],
            error: 0,
            kind,
            qp: 0,
            pattern: 0,
            transform_8x8: false,
            luma_mode: 0,
            chroma_mode: 0,
            has_left: false,
            has_top: false,
            is_still: false,
        }
    }

    /// The lists that a quadrant of an inter macroblock uses: 0 for list 0, 1 for list 1 and 2 for both.
    #[inline(always)]
    pub fn direction(&self, quadrant: usize) -> usize {
        if self.references[1][quadrant] < 0 { 0 } else { 1 + usize::from(self.references[0][quadrant] >= 0) }
    }

    /// A bit for each quadrant that sets `colZeroFlag` where this is the collocated macroblock: H.264 8.4.1.2.2.
    #[inline(always)]
    pub fn halted_quadrants(&self) -> u8 {
        if self.is_still {
            return 15;
        }
        (0..4).fold(0, |bits, quadrant| {
            let list = usize::from(self.references[0][quadrant] < 0);
            bits | u8::from((self.references[list][quadrant] == 0) & self.vectors[list][quadrant].is_tiny()) << quadrant
        })
    }

    /// Whether `mb_qp_delta` and `residual()` are present: H.264 7.3.5.
    pub fn has_residual(&self) -> bool {
        (self.kind == Kind::I16x16) | ((self.pattern != 0) & (self.kind != Kind::Pcm))
    }
}

/// The neighbours whose syntax gives contexts.
#[derive(Clone, Copy)]
pub struct Adjacent<'a> {
    pub left: &'a Macroblock,
    pub top: &'a Macroblock,
}

impl Adjacent<'_> {
    /// Their coded blocks. Round an intra macroblock, missing blocks count as coded: H.264 9.3.3.1.1.9.
    #[inline(always)]
    pub fn border(self, intra: bool) -> Coded {
        let coded = |other: &Macroblock| if intra && other.kind == Kind::Absent { Coded::ALL } else { other.coded };
        Coded::border(coded(self.left), coded(self.top))
    }

    /// How many of the two pass `test`.
    #[inline(always)]
    pub fn count(self, test: impl Fn(&Macroblock) -> bool) -> usize {
        usize::from(test(self.left)) + usize::from(test(self.top))
    }
}

/// The syntax of prediction that no neighbour reads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Prediction {
    /// `mvd_l0` and `mvd_l1`, at each partition's first quadrant.
    pub differences: [[Vector; 4]; 2],
    /// In a B macroblock that is split into quadrants, a bit for each that is `B_Direct_8x8`.
    pub direct: u8,
    /// `rem_intra4x4_pred_mode` or its 8x8 twin in coding order, or [`Self::AS_PREDICTED`].
    pub mode_codes: [u8; 16],
}

impl Prediction {
    pub const AS_PREDICTED: u8 = 8;
}

/// A macroblock as the row below sees it.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct Above {
    pub macroblock: Macroblock,
    /// The last row of luma, before deblocking.
    pub luma: [u8; 16],
    /// The last row of chroma, before deblocking.
    pub chroma: [u8; 16],
}

impl Above {
    pub const ABSENT: Self = Self { macroblock: Macroblock::ABSENT, luma: [0; 16], chroma: [0; 16] };
}

/// What the next picture may learn from a macroblock.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
pub struct Trace {
    /// Where the search ended, even if the macroblock is intra.
    pub vector: Vector,
    /// If a zero vector with no residual was found good enough: its squared error at that time. Else zero.
    pub settled: u32,
    /// The QP at that time.
    pub settled_qp: u16,
    /// [`Macroblock::halted_quadrants`].
    pub halted: u8,
    /// The luma part of `coded_block_pattern`.
    pub pattern: u8,
}

impl Trace {
    pub const fn at(vector: Vector) -> Self {
        Self { vector, settled: 0, settled_qp: 0, halted: 0, pattern: 0 }
    }

    pub fn fate(&self) -> Fate {
        let in_place = select_unpredictable(self.pattern == 0, Fate::Kept, Fate::Mended);
        select_unpredictable(self.halted == 15, in_place, Fate::Replaced)
    }
}

/// Where a macroblock's bins are on its row's tape.
#[derive(Clone, Copy, Debug)]
pub struct BinRange {
    pub start: u32,
    /// Where `mb_qp_delta` belongs if it depends on the rows above, and is therefore left to the writer. Else 0.
    pub gap: u32,
    pub end: u32,
}

impl BinRange {
    pub const NONE: Self = Self { start: 0, gap: 0, end: 0 };
}

/// One way to code a macroblock.
#[repr(C)]
#[derive(Clone, Debug)]
pub struct Coding {
    /// The prediction, and once this coding is chosen the reconstruction.
    pub samples: Tile,
    pub macroblock: Macroblock,
    /// With CABAC, once this coding is chosen.
    pub bin_range: BinRange,
    pub prediction: Prediction,
    pub trace: Trace,
    /// The luma SAD at the vector of `trace`, if motion is wanted.
    pub sad: u16,
    pub residual: Residual,
}

impl Coding {
    pub const EMPTY: Self = Self {
        samples: Tile::BLACK,
        macroblock: Macroblock::ABSENT,
        bin_range: BinRange::NONE,
        prediction: Prediction { differences: [[Vector::ZERO; 4]; 2], direct: 0, mode_codes: [0; 16] },
        trace: Trace::at(Vector::ZERO),
        sad: 0,
        residual: Residual::EMPTY,
    };

    /// Becomes `other`, but for levels that it does not use.
    #[inline(always)]
    pub fn adopt(&mut self, other: &Self) {
        let Self { samples, macroblock, prediction, trace, .. } = *other;
        (self.samples, self.macroblock, self.prediction, self.trace) = (samples, macroblock, prediction, trace);
        for index in Places(u64::from(macroblock.pattern & 15)) {
            self.residual.luma[index % 4] = other.residual.luma[index % 4];
        }
        if macroblock.kind == Kind::I16x16 {
            self.residual.luma_dc = other.residual.luma_dc;
        }
        self.residual.copy_chroma(&other.residual, macroblock.pattern);
    }
}
