//! Direct prediction of a whole macroblock's motion: 8.4.1.2.2 and 8.4.1.2.3.

use std::hint::select_unpredictable;

use mpp_codec::h264::PictureStructure;
use mpp_simd::outlined;

use super::Site;
use super::prediction::{candidates, predict};
use crate::deblock::{Facts, MotionKernels, Mv};
use crate::decode::colocated::{Colocated, ColocatedBlock};
use crate::decode::macroblock::{Macroblock, Motion, Shape, UNUSED};
use crate::decode::references::References;

#[inline(always)]
pub(super) fn infer(kernels: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) {
    current.head.direct = 15;
    if site.slice.spatial_direct {
        spatial(kernels, site, current);
    } else {
        temporal(site, current);
    }
}

#[inline(always)]
pub(super) fn infer_outlined(kernels: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) {
    outlined!(kernels, |site, current| infer(kernels, site, current));
}

#[inline(always)]
fn spatial_motion(kernels: impl MotionKernels, site: &Site<'_>, current: &Macroblock, list: usize) -> Motion {
    let around = candidates(current, &site.neighbours, list, (0, 0), 4);
    // `MinPositive`: as unsigned numbers, the negative ones are the greatest.
    let [a, b, c] =
        [around[0].reference.cast_unsigned(), around[1].reference.cast_unsigned(), around[2].reference.cast_unsigned()];
    let reference = a.min(b).min(c).cast_signed().max(UNUSED);
    // With no reference in the list, all three vectors are zero, and so is the prediction.
    Motion { reference, vector: predict(kernels, around, reference) }
}

#[inline(always)]
fn spatial(kernels: impl MotionKernels, site: &Site<'_>, current: &mut Macroblock) {
    let mut motion = [spatial_motion(kernels, site, current, 0), spatial_motion(kernels, site, current, 1)];
    let has_none = motion[0].reference & motion[1].reference == UNUSED;
    for (list, motion) in motion.iter_mut().enumerate() {
        motion.reference += i8::from(has_none);
        current.set_motion(list, *motion, site.lists.picture(list, motion.reference));
    }
    if !site.slice.direct_8x8 {
        current.add_detail();
    }

    let can_stop = |motion: Motion| (motion.reference == 0) & (motion.vector != Mv::ZERO);
    let stops = [can_stop(motion[0]), can_stop(motion[1])];
    if !(stops[0] | stops[1]) {
        return;
    }
    let is_short_term = site.lists.entries[1].first().is_some_and(|entry| !entry.long_term);
    let Some(colocated) = site.slice.colocated.as_ref().filter(|_| is_short_term) else { return };
    if !site.slice.direct_8x8 {
        return stop_still_blocks(site, colocated, current, stops);
    }
    let still = colocated.still_corners(site.position.0, site.position.1, site.lists.structure);
    for list in 0..2 {
        let stopped = select_unpredictable(stops[list], still, 0);
        current.facts.vectors[0][list] =
            std::array::from_fn(|quad| select_unpredictable(stopped >> quad & 1 != 0, Mv::ZERO, motion[list].vector));
    }
    const SHAPES: [Shape; 16] = {
        let mut shapes = [Shape::Quads; 16];
        (shapes[0], shapes[3], shapes[5]) = (Shape::Whole, Shape::Rows, Shape::Columns);
        (shapes[15], shapes[12], shapes[10]) = (Shape::Whole, Shape::Rows, Shape::Columns);
        shapes
    };
    current.head.shape = SHAPES[usize::from(still & 15)];
}

/// `colZeroFlag` for each 4x4 block.
#[inline(never)]
fn stop_still_blocks(site: &Site<'_>, colocated: &Colocated<'_>, current: &mut Macroblock, stops: [bool; 2]) {
    for (quad, place) in (0..16).map(|block| (block / 4, block % 4)) {
        if colocated.block(site.position, site.lists.structure, quad, place).still {
            (0..2).filter(|&list| stops[list]).for_each(|list| current.facts.vectors[place][list][quad] = Mv::ZERO);
        }
    }
    merge_alike(current);
}

/// Gives the macroblock the largest partitions that its motion allows.
fn merge_alike(current: &mut Macroblock) {
    let facts = &current.facts;
    let shape = |alike: &dyn Fn(usize, usize) -> bool| match (alike(0, 1) && alike(2, 3), alike(0, 2) && alike(1, 3)) {
        (true, true) => Shape::Whole,
        (true, false) => Shape::Rows,
        (false, true) => Shape::Columns,
        (false, false) => Shape::Quads,
    };
    let motion = |place: usize, quad: usize| {
        [0, 1].map(|list| (current.references[0][list][quad], facts.vectors[place][list][quad]))
    };
    if facts.detail != 0 {
        current.head.quad_shapes = [0, 1, 2, 3].map(|quad| shape(&|a, b| motion(a, quad) == motion(b, quad)));
    }
    let is_coarse = current.head.quad_shapes == [Shape::Whole; 4];
    current.head.shape = if is_coarse { shape(&|a, b| motion(0, a) == motion(0, b)) } else { Shape::Quads };
}

/// `refIdxL0`: the first entry of list 0 that holds what the colocated block refers to.
fn temporal_reference(site: &Site<'_>, colocated: &Colocated<'_>, picture: u8) -> usize {
    let Some(&id) = colocated.frame.named.get(usize::from(picture / 4)) else { return 0 };
    let structure = match (site.lists.structure, References::STRUCTURES[usize::from(picture % 4)]) {
        (own, PictureStructure::Frame) | (own @ PictureStructure::Frame, _) => own,
        (_, field) => field,
    };
    site.lists.entries[0].iter().position(|entry| entry.id == id && entry.structure == structure).unwrap_or(0)
}

#[inline(never)]
fn temporal(site: &Site<'_>, current: &mut Macroblock) {
    let (lists, inferred) = (site.lists, site.slice.direct_8x8);
    current.set_motion(1, Motion { reference: 0, vector: Mv::ZERO }, lists.picture(1, 0));
    for quad in 0..4 {
        for place in 0..if inferred { 1 } else { 4 } {
            let (mut block, mut reference) =
                (ColocatedBlock { picture: Facts::NO_PICTURE, vector: Mv::ZERO, still: false }, 0);
            if let Some(colocated) = &site.slice.colocated {
                block = colocated.block(site.position, lists.structure, quad, if inferred { quad } else { place });
                reference = temporal_reference(site, colocated, block.picture);
            }
            let scale = |part: i16| ((i32::from(lists.distances[reference]) * i32::from(part) + 128) >> 8) as i16;
            let forward = Mv { x: scale(block.vector.x), y: scale(block.vector.y) };
            current.references[0][0][quad] = reference as i8;
            current.facts.pictures[0][quad] = lists.picture(0, reference as i8);
            current.facts.vectors[place][0][quad] = forward;
            current.facts.vectors[place][1][quad] =
                Mv { x: forward.x.wrapping_sub(block.vector.x), y: forward.y.wrapping_sub(block.vector.y) };
        }
    }
    if !inferred {
        let vectors = current.facts.vectors;
        current.add_detail();
        current.facts.vectors = vectors;
    }
    merge_alike(current);
}
