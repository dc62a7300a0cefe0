//! The references and vectors of an inter macroblock: 7.3.5.1 and 7.3.5.2.

use std::hint::select_unpredictable;

use mpp_codec::h264::SliceType;
use mpp_simd::outlined;

use super::prediction::{candidates, predict};
use super::{Parser, Site, direct};
use crate::deblock::{MotionKernels, Mv};
use crate::decode::entropy::{Entropy, set_bits};
use crate::decode::macroblock::{Conditions, Macroblock, Motion, Shape, UNUSED};

/// Sets of lists.
const L0: u8 = 1;
const L1: u8 = 2;
const BI: u8 = 3;

const P_8X8_REF_0: u32 = 4;

/// Table 7-14, from type 4 on: the lists of both partitions. Each stands for a 16x8 type and then an 8x16 one.
const B_HALVES: [[u8; 2]; 9] =
    [[L0, L0], [L1, L1], [L0, L1], [L1, L0], [L0, BI], [L1, BI], [BI, L0], [BI, L1], [BI, BI]];
/// Table 7-17.
const P_QUADS: [(Shape, u8); 4] = [(Shape::Whole, L0), (Shape::Rows, L0), (Shape::Columns, L0), (Shape::Quads, L0)];
/// Table 7-18. A direct quad has no list.
#[rustfmt::skip]
const B_QUADS: [(Shape, u8); 13] = [
    (Shape::Whole, 0), (Shape::Whole, L0), (Shape::Whole, L1), (Shape::Whole, BI),
    (Shape::Rows, L0), (Shape::Columns, L0), (Shape::Rows, L1), (Shape::Columns, L1), (Shape::Rows, BI),
    (Shape::Columns, BI), (Shape::Quads, L0), (Shape::Quads, L1), (Shape::Quads, BI),
];

impl Shape {
    /// What an index of a quad, or of a block in a quad, may differ by within one partition.
    #[inline(always)]
    fn spread(self) -> usize {
        [3, 1, 2, 0][self as usize]
    }
}

impl<E: Entropy> Parser<E> {
    #[inline(always)]
    pub(super) fn inter_prediction<T: MotionKernels>(
        &mut self,
        target: T,
        site: &Site<'_>,
        current: &mut Macroblock,
        number: u32,
    ) {
        let bidirectional = site.slice.slice_type == SliceType::B;
        let parser = self;
        if bidirectional && number == 0 {
            current.head.conditions.0 &= !Conditions::NOT_DIRECT;
            direct::infer_outlined(target, site, current);
        } else if number < if bidirectional { 4 } else { 1 } {
            parser.whole(target, site, current, number.max(1) as u8);
        } else {
            outlined!(target, |parser, site, current, number| parser.partitioned(target, site, current, number));
        }
    }

    /// One partition of 16x16.
    #[inline(always)]
    fn whole(&mut self, target: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock, lists: u8) {
        let mut references = [0; 2];
        for list in set_bits(lists.into()) {
            references[list & 1] = self.reference(site, current, list & 1, 0);
        }
        for list in set_bits(lists.into()) {
            let (list, reference) = (list & 1, references[list & 1]);
            let predicted = predict(target, candidates(current, &site.neighbours, list, (0, 0), 4), reference);
            let (vector, magnitudes) = self.vector(target, site, current, list, (0, 0), predicted);
            current.set_motion(list, Motion { reference, vector }, site.lists.picture(list, reference));
            if E::CABAC {
                current.differences[0][list] = [magnitudes; 4];
            }
        }
    }

    /// Reads the types of the quads. Gives, for each list, the quads that use it.
    #[inline(always)]
    fn quad_types(&mut self, target: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) -> [u8; 2] {
        let types: &[_] = if site.slice.slice_type == SliceType::B { &B_QUADS } else { &P_QUADS };
        let (mut users, mut shapes) = ([0; 2], [Shape::Whole; 4]);
        for (quad, shape) in shapes.iter_mut().enumerate() {
            let Some(&(cut, lists)) = types.get(self.entropy.sub_type(site.slice.slice_type) as usize) else {
                self.entropy.fail();
                return [0; 2];
            };
            *shape = cut;
            users = [users[0] | (lists & 1) << quad, users[1] | (lists >> 1) << quad];
        }
        let direct = !(users[0] | users[1]) & 15;
        if direct != 0 {
            direct::infer_outlined(target, site, current);
            current.head.direct = direct;
            for quad in set_bits((users[0] | users[1]).into()) {
                for list in 0..2 {
                    current.references[0][list][quad & 3] = UNUSED;
                    current.facts.vectors.iter_mut().for_each(|place| place[list][quad & 3] = Mv::ZERO);
                }
            }
        }
        for quad in set_bits((users[0] | users[1]).into()) {
            current.head.quad_shapes[quad & 3] = shapes[quad & 3];
        }
        users
    }

    #[inline(always)]
    fn partitioned(&mut self, target: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock, number: u32) {
        let bidirectional = site.slice.slice_type == SliceType::B;
        let halves = if bidirectional {
            B_HALVES.get((number as usize / 2).wrapping_sub(2))
        } else {
            (number < 3).then_some(&[L0, L0])
        };
        // For each list, the first quads of the partitions that use it.
        let (shape, users) = match halves {
            Some(&[first, second]) => {
                let (shape, shift) =
                    if number.is_multiple_of(2) == bidirectional { (Shape::Rows, 2) } else { (Shape::Columns, 1) };
                (shape, [first & 1 | (second & 1) << shift, first >> 1 | (second >> 1) << shift])
            }
            None => (Shape::Quads, self.quad_types(target, site, current)),
        };
        current.head.shape = shape;
        let spread = shape.spread();

        let all_zero = !bidirectional && number == P_8X8_REF_0;
        for index in set_bits((users[0] | users[1] << 4).into()) {
            let (list, quad) = (index >> 2 & 1, index & 3);
            let reference = if all_zero { 0 } else { self.reference(site, current, list, quad) };
            (current.references[0][list][quad], current.references[0][list][quad | spread]) = (reference, reference);
        }
        for list in 0..2 {
            current.facts.pictures[list] =
                current.references[0][list].map(|reference| site.lists.picture(list, reference));
        }

        if current.facts.detail != 0 || current.head.quad_shapes != [Shape::Whole; 4] {
            let parser = self;
            return outlined!(target, |parser, site, current, users| parser
                .detailed_vectors(target, site, current, users));
        }
        for index in set_bits((users[0] | users[1] << 4).into()) {
            let (list, quad) = (index >> 2 & 1, index & 3);
            let (corner, reference) = ((quad % 2 * 2, quad & 2), current.references[0][list][quad]);
            let around = candidates(current, &site.neighbours, list, corner, 2 << (spread & 1));
            // A half looks one way first (8-203 to 8-206).
            let side = select_unpredictable(quad == 1, around[2], around[0]);
            let favourite = select_unpredictable((spread == 1) & (quad == 0), around[1], side);
            let is_directional = (spread != 0) & (favourite.reference == reference);
            let predicted = select_unpredictable(is_directional, favourite.vector, predict(target, around, reference));
            let (vector, magnitudes) = self.vector(target, site, current, list, corner, predicted);
            for quad in [quad, quad | spread] {
                current.facts.vectors[0][list][quad] = vector;
                if E::CABAC {
                    current.differences[0][list][quad] = magnitudes;
                }
            }
        }
    }

    /// The vectors of quads of which some are cut further.
    #[inline(always)]
    fn detailed_vectors(
        &mut self,
        target: impl MotionKernels,
        site: &Site<'_>,
        current: &mut Macroblock,
        users: [u8; 2],
    ) {
        current.add_detail();
        for index in set_bits((users[0] | users[1] << 4).into()) {
            let (list, quad) = (index >> 2 & 1, index & 3);
            let (spread, reference) = (current.head.quad_shapes[quad].spread(), current.references[0][list][quad]);
            for place in set_bits([0b1111, 0b0101, 0b0011, 0b0001][spread]) {
                let corner = (quad % 2 * 2 + place % 2, (quad & 2) + place / 2 % 2);
                let around = candidates(current, &site.neighbours, list, corner, 1 + (spread & 1));
                let (vector, magnitudes) =
                    self.vector(target, site, current, list, corner, predict(target, around, reference));
                for step in 0..4 {
                    let place = (place | step & spread) & 3;
                    (current.facts.vectors[place][list][quad], current.differences[place][list][quad]) =
                        (vector, magnitudes);
                }
            }
        }
    }

    /// Reads `ref_idx_lX` of the partition that starts at `quad`.
    #[inline(always)]
    fn reference(&mut self, site: &Site<'_>, current: &Macroblock, list: usize, quad: usize) -> i8 {
        let count = site.lists.entries[list].len() as u32;
        if count <= 1 {
            return 0;
        }
        // 9.3.3.1.1.6. The current macroblock's references are only in its first place so far.
        let is_far = |beside: &Macroblock, inside: bool, x: usize, y: usize| {
            let holder = select_unpredictable(inside, current, beside);
            let (place, quad) = holder.locate(x, y);
            let reference = holder.references[if inside { 0 } else { place }][list][quad];
            usize::from((reference > 0) & (holder.head.direct >> quad & 1 == 0))
        };
        let (x, y) = (quad % 2 * 2, quad & 2);
        let context = is_far(site.neighbours.left, x != 0, (x + 3) % 4, y)
            + 2 * is_far(site.neighbours.top, y != 0, x, (y + 3) % 4);
        let reference = self.entropy.reference(context, count);
        if reference >= count {
            self.entropy.fail();
            return 0;
        }
        reference as i8
    }

    /// Reads `mvd_lX` of the partition that starts at block `(x, y)`. Gives its vector, and the difference's magnitudes.
    #[inline(always)]
    fn vector(
        &mut self,
        target: impl MotionKernels,
        site: &Site<'_>,
        current: &Macroblock,
        list: usize,
        (x, y): (usize, usize),
        predicted: Mv,
    ) -> (Mv, [u8; 2]) {
        let magnitudes = |holder: &Macroblock, x: usize, y: usize| {
            let (place, quad) = holder.locate(x, y);
            u16::from_ne_bytes(holder.differences[place][list][quad])
        };
        let left = magnitudes(select_unpredictable(x == 0, site.neighbours.left, current), (x + 3) % 4, y);
        let top = magnitudes(select_unpredictable(y == 0, site.neighbours.top, current), x, (y + 3) % 4);
        let (difference, magnitudes) = self.entropy.vector_difference(target, left.wrapping_add(top).to_ne_bytes());
        (Mv { x: predicted.x.wrapping_add(difference.x), y: predicted.y.wrapping_add(difference.y) }, magnitudes)
    }
}
