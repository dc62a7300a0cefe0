//! The prediction modes of an intra macroblock: 7.3.5.1 and 8.3.1.1.

use std::hint::select_unpredictable;

use super::{Parser, Site};
use crate::deblock::Traits;
use crate::decode::entropy::Entropy;
use crate::decode::macroblock::{Conditions, Head, Kind, Macroblock};
use crate::kernels::{Available, NxnMode, WholeMode};
use crate::tables::scan::BLOCK_ORDER;

/// The mode of a neighbour that forces the prediction to DC. It is below every real mode.
const FORCES_DC: i8 = -1;
const DC: i8 = NxnMode::DC.0.cast_signed();

impl Macroblock {
    #[inline(always)]
    pub(super) fn become_intra(&mut self, kind: Kind) {
        self.head.kind = kind;
        self.head.intra = Head::INTRA_SAMPLES | Head::INTRA_BLOCKS;
        self.head.conditions.0 |= if kind == Kind::IntraNxn { 0 } else { Conditions::NOT_NXN };
        self.facts.traits |= Traits::INTRA;
    }

    /// The modes of its blocks as a neighbour sees them.
    #[inline(always)]
    pub(super) fn modes_seen(&self, constrained: bool) -> &[i8; 16] {
        let unusable = (self.head.kind == Kind::Absent) | (constrained & (self.head.kind == Kind::Inter));
        let other = select_unpredictable(unusable, &[FORCES_DC; 16], &[DC; 16]);
        select_unpredictable(self.head.kind == Kind::IntraNxn, &self.modes, other)
    }

    /// The halves whose samples intra prediction may use.
    #[inline(always)]
    fn usable_halves(&self, constrained: bool) -> u8 {
        if constrained { self.head.intra & Head::INTRA_SAMPLES } else { 3 * u8::from(self.head.kind != Kind::Absent) }
    }
}

fn needs(mode: WholeMode) -> Available {
    match mode {
        WholeMode::Dc => Available::empty(),
        WholeMode::Horizontal => Available::LEFT,
        WholeMode::Vertical => Available::TOP,
        WholeMode::Plane => Available::LEFT | Available::TOP,
    }
}

impl<E: Entropy> Parser<E> {
    /// `intra_type` is that of Table 7-11, short of I_PCM.
    #[inline(always)]
    pub(super) fn intra_prediction(&mut self, site: &Site<'_>, current: &mut Macroblock, intra_type: u32) {
        let (around, constrained) = (&site.neighbours, site.slice.constrained_intra);
        let whole = |beside: &Macroblock, side: Available| (beside.usable_halves(constrained) & 1) * side.bits();
        current.head.middle_corner = around.left_diagonal.usable_halves(constrained) & 1 != 0;
        current.head.available = Available::from_bits_retain(
            around.left.usable_halves(constrained)
                | whole(around.top, Available::TOP)
                | whole(around.top_right, Available::TOP_RIGHT)
                | whole(around.top_left, Available::TOP_LEFT),
        );

        if let Some(index) = intra_type.checked_sub(1) {
            current.become_intra(Kind::Intra16x16);
            current.head.luma_mode = WholeMode::LUMA[index as usize % 4];
            current.head.pattern = (index / 4 % 3 * 16 + index / 12 * 15) as u8;
        } else {
            current.become_intra(Kind::IntraNxn);
            if site.slice.transform_8x8 {
                self.transform_size(site, current);
            }
            self.block_modes(site, current);
        }
        if site.slice.has_small_chroma() {
            let mode = self.entropy.chroma_mode(around.conditions());
            current.head.conditions.0 |= u16::from(mode != 0) * Conditions::CHROMA_MODE;
            match WholeMode::CHROMA.get(mode as usize) {
                Some(&mode) => current.head.chroma_mode = mode,
                None => self.entropy.fail(),
            }
        }
        let head = &current.head;
        if !head.available.contains(Available::LEFT | Available::TOP)
            && !head.available.contains(needs(head.luma_mode) | needs(head.chroma_mode))
        {
            self.entropy.fail();
        }
    }

    #[inline(always)]
    fn block_modes(&mut self, site: &Site<'_>, current: &mut Macroblock) {
        let constrained = site.slice.constrained_intra;
        let (left, top) = (site.neighbours.left.modes_seen(constrained), site.neighbours.top.modes_seen(constrained));
        // In decoding order, the latest mode of a row is to a block's left, and that of a column above it.
        let (mut rows, mut columns) = ([left[3], left[7], left[11], left[15]], [top[12], top[13], top[14], top[15]]);
        if current.head.large == 0 {
            for place in BLOCK_ORDER.map(usize::from) {
                let (x, y) = (place % 4, place / 4 % 4);
                let mode = self.block_mode(rows[y], columns[x]);
                (rows[y], columns[x], current.modes[place % 16]) = (mode, mode, mode);
            }
        } else {
            for quad in 0..4 {
                let (x, y) = (quad % 2 * 2, quad & 2);
                let mode = self.block_mode(rows[y], columns[x]);
                (rows[y], columns[x]) = (mode, mode);
                [0, 1, 4, 5].into_iter().for_each(|block| current.modes[4 * y + x + block] = mode);
            }
        }
    }

    #[inline(always)]
    fn block_mode(&mut self, left: i8, top: i8) -> i8 {
        let predicted = select_unpredictable(left.min(top) == FORCES_DC, DC, left.min(top));
        let other = self.entropy.other_intra_mode();
        let skipping = other.unwrap_or(0);
        select_unpredictable(other.is_some(), skipping + i8::from(skipping >= predicted), predicted)
    }
}
