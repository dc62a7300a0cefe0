//! The holes of a picture, how their boundaries have moved, and what follows for the blocks inside.

use std::cmp::Reverse;
use std::ops::Range;

use mpp_buffer::{MemoryError, Plane};
use mpp_osal::scratch::{filled, reserve};

use super::search::{BOUNDARY_ROWS, Boundary, Match};
use super::{BLOCK, KeptMotion, Losses, Source, Vector};
use crate::Sample;

/// The most predictions in the mean of a block. More gained nothing.
const MOST_CANDIDATES: usize = 6;

/// The weight of a boundary's motion, half a block from it. It falls with the distance.
const BOUNDARY_WEIGHT: u32 = 4096;
/// Likewise, that of the block's earlier motion, changed as much as the boundary's has.
const CHANGED_PAST_MOTION_WEIGHT: u32 = 1024;
/// The weights of the earlier motion of the block and of its neighbours, by their places.
const PAST_MOTION_WEIGHTS: [(isize, isize, u32); 5] =
    [(0, 0, 1024), (-1, 0, 256), (1, 0, 256), (0, -1, 256), (0, 1, 256)];

/// Lost blocks that lie above each other.
pub(super) struct Hole {
    pub column: usize,
    pub rows: Range<usize>,
    /// By source, for the boundary above and the one below, unless the picture ends there.
    matches: [[Option<Match>; 2]; 2],
}

/// One prediction of a lost block.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub source: usize,
    pub vector: Vector,
    pub weight: u32,
}

pub(super) struct Holes<'a, T> {
    losses: &'a Losses,
    sources: &'a [Source<'a, T>],
    motion: KeptMotion<'a>,
    /// Column by column.
    pub all: Vec<Hole>,
    /// For each block, its place in `all` if it has one.
    places: Vec<u32>,
    /// Over all boundaries, the costs of their best matches and their [`Boundary::activity`].
    cost: u64,
    activity: u64,
}

impl<'a, T: Sample> Holes<'a, T> {
    pub fn new(losses: &'a Losses, sources: &'a [Source<'a, T>], motion: KeptMotion<'a>) -> Result<Self, MemoryError> {
        let places = filled(losses.blocks.len(), u32::MAX)?;
        Ok(Self { losses, sources, motion, all: Vec::new(), places, cost: 0, activity: 0 })
    }

    /// Finds the holes, and looks for their boundaries in each source. `luma` ends with the picture's last row.
    pub fn survey(&mut self, luma: Plane<'_, T>, depth: u32) -> Result<(), MemoryError> {
        let (losses, rows) = (self.losses, self.losses.rows());
        for (column, blocks) in losses.blocks.chunks(rows).enumerate() {
            let mut end = 0;
            for run in blocks.chunk_by(bool::eq) {
                let start = end;
                end += run.len();
                if !run[0] {
                    continue;
                }
                let mut hole = Hole { column, rows: start..end, matches: [[None; 2]; 2] };
                let tops = [(BLOCK * start).checked_sub(BOUNDARY_ROWS), (end < rows).then_some(BLOCK * end)];
                for (side, y) in tops.into_iter().enumerate().filter_map(|(side, y)| Some((side, y?))) {
                    self.find_boundary(
                        &mut hole,
                        side,
                        &Boundary::new(luma, BLOCK * column, y, losses.height - luma.height(), depth),
                    );
                }
                self.places[column * rows..][start..end].fill(self.all.len() as u32);
                reserve(&mut self.all, 1)?;
                self.all.push(hole);
            }
        }
        Ok(())
    }

    fn find_boundary(&mut self, hole: &mut Hole, side: usize, boundary: &Boundary) {
        let before = self.at(hole.column.wrapping_sub(1), hole.rows.start);
        for (number, source) in self.sources.iter().enumerate() {
            let beside = before.and_then(|before| before.matches[number][side]).map(|found| found.vector);
            let earlier = self.earlier_motion(source, hole.column, boundary.y / BLOCK);
            let coded = (self.motion.own)(hole.column, boundary.y / BLOCK).and_then(|own| own.over(source.span));
            hole.matches[number][side] = Some(boundary.find(source.planes[0], earlier, [beside, coded]));
        }
        self.cost += hole.matches.iter().filter_map(|found| Some(u64::from(found[side]?.cost))).min().unwrap_or(0);
        // One more for each sample, or noise on flat boundaries would pass for a cut.
        self.activity += u64::from(boundary.activity) + (BLOCK * BOUNDARY_ROWS) as u64;
    }

    /// Whether the boundaries are far less like the sources than like their own means.
    pub fn follow_a_cut(&self) -> bool {
        2 * self.cost > 3 * self.activity
    }

    fn has_block(&self, column: usize, row: usize) -> bool {
        column < self.losses.columns() && row < self.losses.rows()
    }

    fn at(&self, column: usize, row: usize) -> Option<&Hole> {
        self.all.get(self.has_block(column, row).then(|| self.places[column * self.losses.rows() + row])? as usize)
    }

    /// The vector into `source` of a block that goes on as it moved before.
    fn earlier_motion(&self, source: &Source<'_, T>, column: usize, row: usize) -> Option<Vector> {
        self.has_block(column, row).then(|| (self.motion.past)(column, row))??.over(source.span)
    }

    /// Gives the best candidates for a lost block, the best of all first.
    pub fn rank_candidates(&self, column: usize, row: usize, candidates: &mut Vec<Candidate>) {
        candidates.clear();
        for (number, source) in self.sources.iter().enumerate() {
            let closeness = 16 / source.span.map_or(1, i32::unsigned_abs).clamp(1, 16);
            let mut add = |vector: Vector, weight: u32| match candidates
                .iter_mut()
                .find(|candidate| (candidate.source, candidate.vector) == (number, vector))
            {
                Some(equal) => equal.weight += closeness * weight,
                None => candidates.push(Candidate { source: number, vector, weight: closeness * weight }),
            };
            let earlier = self.earlier_motion(source, column, row);
            for hole in [column.wrapping_sub(1), column, column + 1].into_iter().filter_map(|near| self.at(near, row)) {
                for (found, blocks) in
                    hole.matches[number].into_iter().zip([row - hole.rows.start, hole.rows.end - 1 - row])
                {
                    let Some(found) = found else { continue };
                    let half_blocks = 2 * (blocks + hole.column.abs_diff(column)) as u32 + 1;
                    add(found.vector, BOUNDARY_WEIGHT / half_blocks);
                    if let Some((own, at_boundary)) = earlier.zip(found.earlier) {
                        add(
                            [0, 1].map(|axis| own[axis] + found.vector[axis] - at_boundary[axis]),
                            CHANGED_PAST_MOTION_WEIGHT / half_blocks,
                        );
                    }
                }
            }
            for (right, down, weight) in PAST_MOTION_WEIGHTS {
                if let Some(vector) =
                    self.earlier_motion(source, column.wrapping_add_signed(right), row.wrapping_add_signed(down))
                {
                    add(vector, weight);
                }
            }
            add([0; 2], 1);
        }
        candidates.sort_by_key(|candidate| Reverse(candidate.weight));
        candidates.truncate(MOST_CANDIDATES);
    }
}
