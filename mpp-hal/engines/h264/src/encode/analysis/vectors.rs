//! The prediction of motion vectors (H.264 8.4.1), and their bounds.

use mpp_codec::encode::RefreshAxis;
use mpp_codec::h264::encode::EncodeJob;

use super::Neighbours;
use crate::deblock::MotionKernels;
use crate::encode::macroblock::{Macroblock, Part, Vector};
use crate::encode::picture::REACH;

/// The motion of the quadrants in and round a macroblock, in three rows of four: its own are 5, 6, 9 and 10.
#[derive(Clone, Copy)]
pub struct Field {
    vectors: [Vector; 12],
    references: [i8; 12],
}

fn median(a: i16, b: i16, c: i16) -> i16 {
    a.min(b).max(a.max(b).min(c))
}

impl Field {
    #[inline(always)]
    pub fn new(near: &Neighbours<'_>, list: usize) -> Self {
        let mut field = Self { vectors: [Vector::ZERO; 12], references: [Macroblock::NO_NEIGHBOUR; 12] };
        let Neighbours { left, top, top_left, top_right, .. } = *near;
        for (at, other, index) in
            [(0, top_left, 3), (1, top, 2), (2, top, 3), (3, top_right, 2), (4, left, 1), (8, left, 3)]
        {
            (field.vectors[at], field.references[at]) = (
                if other.kind.is_intra() { Vector::ZERO } else { other.vectors[list][index] },
                other.references[list][index],
            );
        }
        field
    }

    /// Records a partition's motion for those that follow it.
    #[inline(always)]
    pub fn set(&mut self, part: Part, reference: i8, vector: Vector) {
        for quadrant in [part.first(), part.last()] {
            let at = 5 + quadrant / 2 * 4 + quadrant % 2;
            (self.vectors[at], self.references[at]) = (vector, reference);
        }
    }

    /// The places of the neighbours A, B and C.
    #[inline(always)]
    fn beside(&self, part: Part) -> [usize; 3] {
        let at = 5 + part.first() / 2 * 4 + part.first() % 2;
        let right = at - 4 + usize::from(part.width);
        [at - 1, at - 4, if self.references[right] == Macroblock::NO_NEIGHBOUR { at - 5 } else { right }]
    }

    /// The vectors that [`predict`](Self::predict) chooses from.
    #[inline(always)]
    pub fn nearby(&self, part: Part) -> [Vector; 3] {
        let [a, b, c] = self.beside(part);
        [self.vectors[a], self.vectors[b], self.vectors[c]]
    }

    /// Whether any of the neighbours of the whole macroblock uses the list.
    #[inline(always)]
    pub fn is_used(&self) -> bool {
        let [a, b, c] = self.beside(Part::WHOLE);
        self.references[a] & self.references[b] & self.references[c] >= 0
    }

    /// H.264 8.4.1.3.
    #[inline(always)]
    pub fn predict(&self, part: Part, reference: i8) -> Vector {
        let (vectors, [a, b, c]) = (self.nearby(part), self.beside(part));
        let references = [self.references[a], self.references[b], self.references[c]];
        let same = references.map(|other| other == reference);
        if part.width != part.height {
            let favoured = if part.width == 2 { usize::from(part.y == 0) } else { 2 * usize::from(part.x) };
            if same[favoured] {
                return vectors[favoured];
            }
        }
        let [a, b, c] = vectors;
        match same {
            [true, false, false] => a,
            [false, true, false] => b,
            [false, false, true] => c,
            _ if references[1..] == [Macroblock::NO_NEIGHBOUR; 2] => a,
            _ => Vector::new(median(a.x, b.x, c.x), median(a.y, b.y, c.y)),
        }
    }
}

/// The vector of a skipped macroblock: H.264 8.4.1.1.
#[inline(always)]
pub fn skip_vector(kernels: impl MotionKernels, near: &Neighbours<'_>) -> Vector {
    let halts = |other: &Macroblock, index: usize| {
        other.references[0][index] == Macroblock::NO_NEIGHBOUR
            || (other.references[0][index] == 0 && other.vectors[0][index] == Vector::ZERO)
    };
    if halts(near.left, 1) || halts(near.top, 2) { Vector::ZERO } else { predict_whole(kernels, near) }
}

/// [`Field::predict`] for all of a macroblock and the first reference, with a short cut for the usual neighbours.
#[inline(always)]
pub fn predict_whole(kernels: impl MotionKernels, near: &Neighbours<'_>) -> Vector {
    if near.left.references[0][1] | near.top.references[0][2] | near.top_right.references[0][2] == 0 {
        bytemuck::cast(kernels.median(bytemuck::cast(near.vectors(0))))
    } else {
        Field::new(near, 0).predict(Part::WHOLE, 0)
    }
}

/// The vectors that a macroblock may use. The corners are whole samples, and a zero vector is always inside.
#[derive(Clone, Copy)]
pub struct Bounds {
    least: Vector,
    most: Vector,
}

impl Bounds {
    /// Within the level's limits, the reference's border and, behind a refresh band, its clean part.
    #[inline(always)]
    pub fn new(job: &EncodeJob, column: usize, row: usize) -> Self {
        let axis = |axis: RefreshAxis, at: usize, count: usize, limit: i32| {
            let mut most = (16 * (count - 1 - at) + REACH) as i32;
            if let Some(refresh) =
                job.refresh.as_ref().filter(|refresh| refresh.axis == axis && at < refresh.band.start)
            {
                // Interpolation reads three samples further.
                most = most.min(refresh.clean_samples.saturating_sub(16 * at + 16 + 3).min(1 << 16) as i32);
            }
            [-4 * ((16 * at + REACH) as i32).min(limit / 4) as i16, 4 * most.min(limit / 4 - 1) as i16]
        };
        let x = axis(RefreshAxis::Columns, column, job.columns(), 8192);
        let y = axis(RefreshAxis::Rows, row, job.rows(), job.vertical_vector_limit.clamp(4, 8192));
        Self { least: Vector::new(x[0], y[0]), most: Vector::new(x[1], y[1]) }
    }

    /// Whether `vector` is so short that it is within the bounds of every macroblock.
    #[inline(always)]
    pub fn always_contain(job: &EncodeJob, vector: Vector) -> bool {
        let longest = vector.wide().map(i32::unsigned_abs).into_iter().fold(0, u32::max) as i32;
        job.refresh.is_none() && longest <= (4 * REACH as i32).min(job.vertical_vector_limit - 8)
    }

    #[inline(always)]
    pub fn clamp(self, vector: Vector) -> Vector {
        Vector::new(vector.x.max(self.least.x).min(self.most.x), vector.y.max(self.least.y).min(self.most.y))
    }

    /// The least and the most.
    #[inline(always)]
    pub fn corners(self) -> [Vector; 2] {
        [self.least, self.most]
    }

    #[inline(always)]
    pub fn contains(self, vector: Vector) -> bool {
        self.clamp(vector) == vector
    }

    /// A bit each for left, right, up and down, if `vector` may move that way by `distance`.
    #[inline(always)]
    pub fn room(self, vector: Vector, distance: i16) -> u64 {
        let (low, high) = (vector - self.least, self.most - vector);
        [high.y, low.y, high.x, low.x].into_iter().fold(0, |bits, room| bits << 1 | u64::from(room >= distance))
    }
}
