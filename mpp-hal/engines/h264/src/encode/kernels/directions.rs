//! All nine directional intra modes at once: H.264 8.3.1.2, 8.3.2.2.
//!
//! Every predicted sample is a sample of the block's edge, the mean of two, or a smoothing of three. All modes are
//! therefore picks from three short rows, which is what makes trying all of them cheap.

use crate::kernels::intra::{Tap, tap};

/// The samples round an `N` by `N` block: up the left side, the corner, then `2N` along the top.
#[derive(Clone, Copy, Debug)]
pub struct Edge(pub [u8; 48]);

impl Edge {
    /// The bottom left sample. The one before it, and the one after the last, repeat their neighbours.
    pub const FIRST: usize = 2;

    /// The corner of a block of size `n`.
    pub const fn corner(n: usize) -> usize {
        Self::FIRST + n
    }

    /// Where the prediction of the DC mode is kept.
    pub const fn mean(n: usize) -> usize {
        4 * n
    }

    /// The three-tap filter at `at`.
    #[inline(always)]
    pub fn smoothed(&self, at: usize) -> u8 {
        ((u16::from(self.0[at - 1]) + 2 * u16::from(self.0[at]) + u16::from(self.0[at + 1]) + 2) >> 2) as u8
    }
}

/// The predictions of all modes, in raster order, and their costs. The tenth is a spare for the vector kernel.
#[repr(C, align(32))]
#[derive(Clone, Debug)]
pub struct Directions {
    pub samples: [[u8; 64]; 10],
    pub costs: [u32; 10],
}

impl Directions {
    pub const EMPTY: Self = Self { samples: [[0; 64]; 10], costs: [0; 10] };
}

/// Where sample `(x, y)` of a block of size `n` comes from: a place on the [`Edge`], and whether it is the sample
/// there (0), its mean with the next (1) or its smoothing (2).
pub const fn pick(n: usize, mode: usize, x: usize, y: usize) -> (usize, usize) {
    match tap(n, mode as u8, x, y) {
        Tap::Copy(place) => (Edge::FIRST + place, 0),
        Tap::Two(place) => (Edge::FIRST + place, 1),
        Tap::Three(place) => (Edge::FIRST + place, 2),
        Tap::Mean => (Edge::mean(n), 0),
    }
}
