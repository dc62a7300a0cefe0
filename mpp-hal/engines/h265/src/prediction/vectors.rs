//! Predicts a vector from its neighbours in space and in time: 8.5.3.2.6 to 8.5.3.2.9.

use super::{Collocated, Neighbourhood, Spatial};
use crate::geometry::BAND;
use crate::motion::{Entry, Motion, Mv};
use crate::prediction::frontier::Block;

impl Neighbourhood<'_> {
    /// The first or the second predictor for the vector of `list`, which points at `entry`.
    #[inline(always)]
    pub fn predict_vector(&self, block: Block, spatial: &Spatial, list: usize, entry: Entry, is_second: bool) -> Mv {
        let (beside, above) =
            ([spatial.below_left, spatial.left], [spatial.above_right, spatial.above, spatial.corner]);
        let has_beside = beside[0].is_inter() | beside[1].is_inter();
        let mut first = exact(&beside, list, entry).or_else(|| self.scaled(&beside, list, entry));
        if let (Some(first), false) = (first, is_second) {
            return first;
        }
        let mut second = exact(&above, list, entry);
        if !has_beside {
            (first, second) = (second, self.scaled(&above, list, entry));
        }
        match (first, second.filter(|_| second != first), is_second) {
            (Some(vector), _, false) | (None, Some(vector), false) | (Some(_), Some(vector), true) => vector,
            (None, None, true) => Mv::default(),
            _ => self.temporal_vector(block, list, entry).unwrap_or_default(),
        }
    }

    /// The first vector of `neighbours` to a picture of the same kind, stretched to reach `entry`.
    #[inline(never)]
    fn scaled(&self, neighbours: &[Motion], list: usize, entry: Entry) -> Option<Mv> {
        let wanted = self.lists.spans[entry.slot()];
        for motion in neighbours {
            for list in [list, 1 - list] {
                let span = self.lists.spans[motion.entry(list).slot()];
                if motion.entry(list).is_used() && span.long_term == wanted.long_term {
                    let vector = motion.vector(list);
                    return Some(if span.long_term { vector } else { vector.rescaled(span.distance, wanted.distance) });
                }
            }
        }
        None
    }

    /// From the collocated picture: below and to the right of the block, or else at its centre.
    #[inline(never)]
    pub(super) fn temporal_vector(&self, block: Block, list: usize, entry: Entry) -> Option<Mv> {
        let Collocated { motion, spans } = self.lists.collocated?;
        let (wanted, geometry) = (self.lists.spans[entry.slot()], &self.geometry);
        let at = |x: usize, y: usize| {
            let motion = motion.get(x / 16 * (BAND / 16) + y % BAND / 16).filter(|motion| motion.is_inter())?;
            let list = match [0, 1].map(|list| motion.entry(list).is_used()) {
                [true, true] if self.lists.only_looks_back => list,
                [true, true] => usize::from(self.lists.collocated_from_l0),
                [_, uses_second] => usize::from(uses_second),
            };
            let (span, vector) = (spans[motion.entry(list).slot()], motion.vector(list));
            (span.long_term == wanted.long_term)
                .then(|| if span.long_term { vector } else { vector.rescaled(span.distance, wanted.distance) })
        };
        let (right, bottom) = (block.x + block.width, block.y + block.height);
        let is_inside =
            (block.y ^ bottom) >> geometry.log2_ctb == 0 && bottom < geometry.height && right < geometry.width;
        let diagonal = if is_inside { at(right, bottom) } else { None };
        diagonal.or_else(|| at(block.x + block.width / 2, block.y + block.height / 2))
    }
}

/// The first vector of `neighbours` that points at the picture of `entry`.
#[inline(always)]
fn exact<const N: usize>(neighbours: &[Motion; N], list: usize, entry: Entry) -> Option<Mv> {
    let mut found = None;
    for motion in neighbours.iter().rev() {
        for list in [1 - list, list] {
            let is_same = motion.entry(list).is_used() & (motion.entry(list).slot() == entry.slot());
            found = std::hint::select_unpredictable(is_same, Some(motion.vector(list)), found);
        }
    }
    found
}
