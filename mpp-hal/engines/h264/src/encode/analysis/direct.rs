//! The motion of a B macroblock and its prediction, and spatial direct prediction: H.264 8.4.1.2.2.

use mpp_simd::{Strip, StripMut, outlined};

use super::Site;
use super::vectors::Field;
use crate::encode::kernels::Kernels;
use crate::encode::macroblock::{Coding, Kind, Macroblock, Part, Tile, Trace, Vector};
use crate::encode::picture::Reference;

/// Makes `to` the mean of two predictions.
#[inline(always)]
pub fn average(kernels: impl Kernels, to: &mut Tile, other: &Tile) {
    kernels.average(StripMut::of(&mut to.luma), Strip::of(&other.luma));
    kernels.average(StripMut::of(&mut to.chroma), Strip::of(&other.chroma));
}

impl<K: Kernels> Site<'_, K> {
    /// Gives `out` the motion and the prediction of `B_Skip`. Returns the trace in the collocated picture.
    #[inline(always)]
    pub(super) fn skip_directly<'r>(&self, future: &Reference<'r>, out: &mut Coding) -> Option<&'r Trace> {
        let (site, trace) = (self, &future.traces[self.index]);
        outlined!(self.kernels, |site, future, trace, out| site.infer(future, trace.halted, out)).then_some(trace)
    }

    /// `halted` has a bit for each quadrant with `colZeroFlag`. Returns whether the vectors are in bounds.
    #[inline(always)]
    fn infer(&self, future: &Reference<'_>, halted: u8, out: &mut Coding) -> bool {
        let (references, mut vectors, mut used) = ([&self.picture.references[0], future], [Vector::ZERO; 2], [true; 2]);
        // Two zero vectors decide the median.
        if !(self.near.left.is_still && self.near.top.is_still) {
            for list in 0..2 {
                let field = Field::new(&self.near, list);
                used[list] = field.is_used();
                vectors[list] = if halted == 15 { Vector::ZERO } else { field.predict(Part::WHOLE, 0) };
            }
            used = if used == [false; 2] { [true; 2] } else { used };
        }
        let is_still = vectors == [Vector::ZERO; 2] && used == [true; 2];
        out.macroblock = Macroblock { is_still, ..self.record(Kind::Skip) };
        if is_still && references[0].stamps[self.index] == future.stamps[self.index] {
            out.macroblock.references = [[0; 4]; 2];
            future.fetch_still(self.at);
            future.copy(self.at, &mut out.samples);
            return true;
        }
        if !is_still && !vectors.iter().all(|&vector| self.bounds().contains(vector)) {
            return false;
        }
        let mut second = Tile::BLACK;
        for list in (0..2).filter(|&list| used[list]) {
            let (reference, vector) = (references[list], vectors[list]);
            let samples = if list == 1 && used[0] { &mut second } else { &mut out.samples };
            (out.macroblock.references[list], out.macroblock.vectors[list]) = ([0; 4], [vector; 4]);
            self.fetch_ahead(reference, vector);
            if vector == Vector::ZERO {
                reference.copy(self.at, samples);
                continue;
            }
            self.predict_whole(reference, vector, samples);
            if halted != 0 {
                self.halt(reference, halted, &mut out.macroblock.vectors[list], samples);
            }
        }
        if used == [true; 2] {
            average(self.kernels, &mut out.samples, &second);
        }
        true
    }

    /// Gives the `halted` quadrants a zero vector.
    #[inline(never)]
    fn halt(&self, reference: &Reference<'_>, halted: u8, vectors: &mut [Vector; 4], samples: &mut Tile) {
        let mut still = Tile::BLACK;
        reference.copy(self.at, &mut still);
        for part in Part::QUADRANTS.into_iter().filter(|part| halted >> part.first() & 1 != 0) {
            vectors[part.first()] = Vector::ZERO;
            copy_quadrant(&still, part, samples);
        }
    }
}

#[inline(always)]
pub fn copy_quadrant(from: &Tile, part: Part, to: &mut Tile) {
    let [x, y] = part.place([0; 2]);
    for (from, to) in from.luma[y..y + 8].iter().zip(&mut to.luma[y..y + 8]) {
        to[x..x + 8].copy_from_slice(&from[x..x + 8]);
    }
    for (from, to) in from.chroma[y / 2..y / 2 + 4].iter().zip(&mut to.chroma[y / 2..y / 2 + 4]) {
        to[x..x + 8].copy_from_slice(&from[x..x + 8]);
    }
}
