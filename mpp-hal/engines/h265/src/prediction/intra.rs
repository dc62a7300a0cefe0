//! The likely modes of an intra block (8.4.2 and 8.4.3), and the neighbours that it may use (6.4.1).

use super::Neighbourhood;
use crate::kernels::intra::{DC, HORIZONTAL, PLANAR, VERTICAL};

/// Which neighbours an intra block may use. A bit stands for four samples of each component, from the corner outwards.
#[derive(Clone, Copy, Debug, Default)]
pub struct Neighbours {
    pub above: u16,
    pub left: u16,
    pub corner: bool,
}

/// How many luma samples beside a square block are available: along its top and beyond, and down its left and beyond.
#[derive(Clone, Copy, Default)]
pub struct Reach {
    pub above: [usize; 2],
    pub left: [usize; 2],
    pub corner: bool,
}

impl Reach {
    /// For a block of `size` samples a side, each of which is `1 << shifts` luma samples across and down.
    #[inline(always)]
    pub fn neighbours(self, size: usize, shifts: [u32; 2]) -> Neighbours {
        let units = |[near, far]: [usize; 2], shift: u32| {
            let bits = |length: usize| (1_u32 << (length >> (2 + shift))) - 1;
            (bits(near) | bits(far) << (size / 4)) as u16
        };
        Neighbours { above: units(self.above, shifts[0]), left: units(self.left, shifts[1]), corner: self.corner }
    }
}

/// The mode that an `intra_chroma_pred_mode` below 4 stands for: Table 8-2.
#[inline(always)]
pub fn chroma_mode(code: u8, luma: u8) -> u8 {
    let mode = [PLANAR, VERTICAL, HORIZONTAL, DC][usize::from(code) % 4];
    if mode == luma { 34 } else { mode }
}

impl Neighbourhood<'_> {
    /// `candModeList`.
    #[inline(always)]
    pub fn likely_modes(&self, x: usize, y: usize) -> [u8; 3] {
        let ([left, above], ctb_mask) = (self.frontier.beside(x, y), (1 << self.geometry.log2_ctb) - 1);
        let a = if (x & ctb_mask != 0) | self.around.left { left.intra_mode() } else { DC };
        let b = if y & ctb_mask != 0 { above.intra_mode() } else { DC };
        let third = if (a != PLANAR) & (b != PLANAR) {
            PLANAR
        } else if a + b > DC {
            DC
        } else {
            VERTICAL
        };
        let around = if a < 2 { [PLANAR, DC, VERTICAL] } else { [a, 2 + (a + 29) % 32, 2 + (a + 31) % 32] };
        std::hint::select_unpredictable(a == b, around, [a, b, third])
    }

    #[inline(always)]
    pub fn reach(&self, x: usize, y: usize, size: usize) -> Reach {
        let (ctb, around) = (1 << self.geometry.log2_ctb, self.around);
        let (across, down) = (x & (ctb - 1), y & (ctb - 1));
        let (has_left, has_above) = ((across > 0) | around.left, (down > 0) | around.above);
        // Of two blocks, the first in z-scan order is the one that is less in the highest bit in which they differ,
        // and a row's bit outranks a column's.
        let ahead = |at: usize| at ^ (at + size);
        let behind = |at: usize| at ^ at.wrapping_sub(size);
        let past_ctb = across + size == ctb;
        let from_above = past_ctb & around.above_right | !past_ctb & around.above;
        let has_above_right = (down == 0) & from_above | (down > 0) & (behind(down) >= ahead(across));
        let has_below_left = has_left & (down + size < ctb) & (behind(across) > ahead(down));
        let (right, below) = (self.geometry.width - x - size, self.geometry.height - y - size);
        Reach {
            above: [size * usize::from(has_above), size.min(right) * usize::from(has_above_right)],
            left: [size * usize::from(has_left), size.min(below) * usize::from(has_below_left)],
            corner: if across | down == 0 { around.above_left } else { has_left & has_above },
        }
    }
}
