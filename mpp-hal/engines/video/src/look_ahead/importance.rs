//! How much later pictures will draw on each block, and the QP that it therefore deserves.
//!
//! A block's importance is the number of blocks that will show its errors, itself included. Each block hands a share
//! of its own to the blocks that it is predicted from.

use super::search::Link;
use crate::encode::{Motion, log2};

/// The steps of QP for each doubling of importance.
const STRENGTH: f32 = 2.0;
/// The cost, in quantiser steps, at which a residual mends half of what it could of the reference's errors.
const MENDING_COST: f32 = 1.0;
/// The most frames past the window's end that a block is taken to last for.
const HORIZON: f32 = 20.0;

/// What a picture's blocks hand on at some QP.
#[derive(Clone, Copy)]
pub struct Inheritance {
    mending_cost: f32,
    columns: usize,
}

impl Inheritance {
    pub fn new(qp: u8, columns: usize) -> Self {
        let step = [0.625, 0.6875, 0.8125, 0.875, 1.0, 1.125][usize::from(qp % 6)] * f32::from(1_u16 << (qp / 6));
        Self { mending_cost: MENDING_COST * step + 0.01, columns }
    }

    /// The share of a reference's errors that a block keeps. A residual that is too small to be coded mends none.
    #[inline(always)]
    fn share(self, link: &Link, intra: u16) -> f32 {
        let cost = f32::from(link.cost);
        1.0 - cost * cost / (f32::from(intra) * (cost + self.mending_cost))
    }

    /// The importance of blocks in the last known frame, if they go on changing as they just did.
    pub fn foresee(self, links: &[Link], intra: &[u16], importance: &mut [f32]) {
        for ((link, &intra), importance) in links.iter().zip(intra).zip(importance) {
            *importance = 1.0 / (1.0 - self.share(link, intra) * (HORIZON / (HORIZON + 1.0)));
        }
    }

    /// Hands a picture's `importance` on to its reference in `list`.
    pub fn hand_on(self, (links, intra, importance): (&[Link], &[u16], &[f32]), list: usize, dependants: &mut [f32]) {
        let blocks = links.chunks(self.columns).zip(intra.chunks(self.columns)).zip(importance.chunks(self.columns));
        for (row, ((links, intra), importance)) in blocks.enumerate() {
            for (column, ((link, &intra), importance)) in links.iter().zip(intra).zip(importance).enumerate() {
                if link.uses[list] {
                    let amount = importance * self.share(link, intra) * if link.uses[1 - list] { 0.5 } else { 1.0 };
                    self.spread([column, row], link.vectors[list], amount, dependants);
                }
            }
        }
    }

    /// Shares `amount` among the four blocks that a moved one covers.
    #[inline(always)]
    fn spread(self, [column, row]: [usize; 2], [x, y]: Motion, amount: f32, blocks: &mut [f32]) {
        if [x, y] == [0; 2] {
            blocks[row * self.columns + column] += amount;
            return;
        }
        let (column, row) = (column.wrapping_add_signed((x >> 6).into()), row.wrapping_add_signed((y >> 6).into()));
        let (right, below) = (f32::from(x & 63) / 64.0, amount * f32::from(y & 63) / 64.0);
        for (row, amount) in [(row, amount - below), (row.wrapping_add(1), below)] {
            for (column, share) in [(column, 1.0 - right), (column.wrapping_add(1), right)] {
                let block = blocks.get_mut(row.wrapping_mul(self.columns).wrapping_add(column));
                if let Some(block) = block.filter(|_| column < self.columns) {
                    *block += amount * share;
                }
            }
        }
    }
}

/// Gives each block its offset from the picture's QP in sixteenths, and returns the picture's own offset.
pub fn qp_offsets(importance: &[f32], offsets: &mut [i16]) -> f32 {
    for (offset, &importance) in offsets.iter_mut().zip(importance) {
        *offset = (-16.0 * STRENGTH * log2(importance)) as i16;
    }
    let mean = (offsets.iter().map(|&offset| i64::from(offset)).sum::<i64>() / offsets.len() as i64) as i16;
    offsets.iter_mut().for_each(|offset| *offset -= mean);
    f32::from(mean) / 16.0
}
