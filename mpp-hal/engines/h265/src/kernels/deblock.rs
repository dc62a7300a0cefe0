//! The deblocking filter's work on samples: 8.7.2.5.3 to 8.7.2.5.8.

use mpp_buffer::PlaneMut;
use mpp_simd::Target;
use mpp_video::Sample;

use super::Depth;

/// The start of a stretch of an edge: its first sample on the Q side.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub x: usize,
    pub y: usize,
    pub depth: Depth,
}

/// The thresholds of the four segments of a luma edge, at eight bits. A segment whose `tc` is 0 stays as it is.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(8))]
pub struct LumaLimits {
    pub tc: [u8; 4],
    pub beta: [u8; 4],
}

/// `tc` at eight bits for each half of a chroma edge, and in it for even and for odd samples.
pub type ChromaLimits = [[u8; 2]; 2];

/// For each half of an edge, whether its P side and its Q side may change.
pub type Changeable = [[bool; 2]; 2];

pub trait DeblockKernels: Target {
    /// Filters 16 lines across a luma edge.
    #[inline(always)]
    fn filter_luma<T: Sample, const VERTICAL: bool>(self, plane: &mut PlaneMut<'_, T>, edge: Edge, limits: LumaLimits) {
        filter_luma_sides::<T, VERTICAL>(plane, edge, limits, [[true; 2]; 2]);
    }

    /// Filters 16 samples along a chroma edge: for a vertical edge of interleaved chroma, that is eight rows.
    #[inline(always)]
    fn filter_chroma<T: Sample, const VERTICAL: bool, const STEP: usize>(
        self,
        plane: &mut PlaneMut<'_, T>,
        edge: Edge,
        limits: ChromaLimits,
    ) {
        filter_chroma_sides::<T, VERTICAL, STEP>(plane, edge, limits, [[true; 2]; 2]);
    }
}

/// The `N` samples on each side of the edge at `(x, y)`: P and Q, nearest first.
#[inline(always)]
fn places<const VERTICAL: bool, const N: usize>(x: usize, y: usize, step: usize) -> [[(usize, usize); N]; 2] {
    let p = std::array::from_fn(|i| if VERTICAL { (x - (i + 1) * step, y) } else { (x, y - i - 1) });
    [p, std::array::from_fn(|i| if VERTICAL { (x + i * step, y) } else { (x, y + i) })]
}

/// The plain twin of [`DeblockKernels::filter_luma`]. It touches no sample of a segment whose `tc` is 0.
#[inline(never)]
pub fn filter_luma_sides<T: Sample, const VERTICAL: bool>(
    plane: &mut PlaneMut<'_, T>,
    Edge { x, y, depth }: Edge,
    limits: LumaLimits,
    changeable: Changeable,
) {
    for segment in (0..4).filter(|&segment| limits.tc[segment] != 0) {
        let [tc, beta] = [limits.tc, limits.beta].map(|limits| i32::from(limits[segment]) << (depth.0 - 8));
        let places = [0, 1, 2, 3].map(|line| 4 * segment + line).map(|along| match VERTICAL {
            true => places::<VERTICAL, 4>(x, y + along, 1),
            false => places::<VERTICAL, 4>(x + along, y, 1),
        });
        let lines = places.map(|sides| sides.map(|side| side.map(|(x, y)| plane.as_plane().row(y)[x].into())));
        let bend = |side: [i32; 4]| (side[2] - 2 * side[1] + side[0]).abs();
        let bends = [0, 1].map(|side| bend(lines[0][side]) + bend(lines[3][side]));
        if bends[0] + bends[1] >= beta {
            continue;
        }
        let is_strong = [lines[0], lines[3]].into_iter().all(|[p, q]| {
            2 * (bend(p) + bend(q)) < beta >> 2
                && (p[3] - p[0]).abs() + (q[0] - q[3]).abs() < beta >> 3
                && (p[0] - q[0]).abs() < (5 * tc + 1) >> 1
        });
        for ([p, q], places) in lines.into_iter().zip(places) {
            let delta = (9 * (q[0] - p[0]) - 3 * (q[1] - p[1]) + 8) >> 4;
            for (side, (own, other, sign)) in [(p, q, 1), (q, p, -1)].into_iter().enumerate() {
                let mut new = [own[0], own[1], own[2]];
                if is_strong {
                    let inner = own[1] + own[0] + other[0];
                    new[0] = (own[2] + 2 * inner + other[1] + 4) >> 3;
                    new[1] = (own[2] + inner + 2) >> 2;
                    new[2] = (2 * own[3] + 3 * own[2] + inner + 4) >> 3;
                    new = [0, 1, 2].map(|i| new[i].clamp(own[i] - 2 * tc, own[i] + 2 * tc));
                } else if delta.abs() < 10 * tc {
                    let delta = sign * delta.clamp(-tc, tc);
                    new[0] += delta;
                    if bends[side] < (beta + (beta >> 1)) >> 3 {
                        new[1] += ((((own[2] + own[0] + 1) >> 1) - own[1] + delta) >> 1).clamp(-(tc >> 1), tc >> 1);
                    }
                }
                if changeable[segment / 2][side] {
                    new.into_iter().zip(places[side]).for_each(|(new, (x, y))| plane.row_mut(y)[x] = depth.clip(new));
                }
            }
        }
    }
}

/// The plain twin of [`DeblockKernels::filter_chroma`]. It touches no sample whose `tc` is 0.
#[inline(never)]
pub fn filter_chroma_sides<T: Sample, const VERTICAL: bool, const STEP: usize>(
    plane: &mut PlaneMut<'_, T>,
    Edge { x, y, depth }: Edge,
    limits: ChromaLimits,
    changeable: Changeable,
) {
    for along in 0..16 {
        let tc = i32::from(limits[along / 8][along % 2]) << (depth.0 - 8);
        if tc == 0 {
            continue;
        }
        let (x, y) = if VERTICAL { (x + along % STEP, y + along / STEP) } else { (x + along, y) };
        let places = places::<VERTICAL, 2>(x, y, STEP);
        let [p, q]: [[i32; 2]; 2] = places.map(|side| side.map(|(x, y)| plane.as_plane().row(y)[x].into()));
        let delta = ((4 * (q[0] - p[0]) + p[1] - q[1] + 4) >> 3).clamp(-tc, tc);
        for (side, new) in [p[0] + delta, q[0] - delta].into_iter().enumerate() {
            if changeable[along / 8][side] {
                let (x, y) = places[side][0];
                plane.row_mut(y)[x] = depth.clip(new);
            }
        }
    }
}
