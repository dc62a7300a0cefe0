//! Filters a macroblock that may be lossless or part of an MBAFF pair, or may lie beside such a one.

use mpp_buffer::{ChromaFormat, PlaneMut};

use crate::deblock::{Facts, Traits, filter_edges, strengths, thresholds};
use crate::decode::macroblock::{Macroblock, left_sample};
use crate::kernels::{Kernels, Strengths, filter_line};

/// A macroblock whose outer edges may have to be filtered line by line.
pub(super) struct Site<'a> {
    pub chroma: ChromaFormat,
    pub x: usize,
    pub pair_y: usize,
    pub current: &'a Facts,
    pub in_pair: bool,
    pub bottom: bool,
}

fn has(facts: &Facts, traits: Traits) -> bool {
    facts.traits.contains(traits)
}

fn without_outer(strengths: Strengths, vertical: bool) -> Strengths {
    Strengths { strong: false, ..strengths.only(!Strengths::outer(vertical)) }
}

/// The `bS` between a field and a frame macroblock, from one 4x4 block of each.
fn mixed_strength(vertical: bool, (p, p_block): (&Facts, usize), (q, q_block): (&Facts, usize)) -> u8 {
    if has(p, Traits::INTRA) || has(q, Traits::INTRA) {
        3 + u8::from(vertical)
    } else {
        1 + ((p.coded >> p_block | q.coded >> q_block) & 1) as u8
    }
}

/// All rows of the planes, or those of one field.
fn view<'a, T>(planes: &'a mut [PlaneMut<'_, T>; 3], field: Option<bool>) -> [PlaneMut<'a, T>; 3] {
    planes.each_mut().map(|plane| match field {
        Some(bottom) => plane.reborrow().field(bottom),
        None => plane.reborrow(),
    })
}

impl Site<'_> {
    #[inline(always)]
    pub fn filter<K: Kernels>(
        &self,
        kernels: K,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        left: Option<&[Macroblock]>,
        top: Option<&[Macroblock]>,
    ) {
        let (current, is_field) = (self.current, has(self.current, Traits::FIELD));
        let field = (self.in_pair && is_field).then_some(self.bottom);
        let y = if field.is_some() { self.pair_y / 2 } else { self.pair_y + 16 * usize::from(self.bottom) };
        let before = left.map(|pair| &pair[usize::from(self.bottom)].facts);
        let above =
            top.map(|pair| &pair[if field == Some(false) && pair[0].is_field() { 0 } else { pair.len() - 1 }].facts);
        let [mut vertical, mut horizontal] = strengths(kernels, current, before, above);
        let is_mixed = |beside: &Facts| has(beside, Traits::FIELD) != is_field;
        let is_lossless = |beside: &Facts| has(current, Traits::LOSSLESS) || has(beside, Traits::LOSSLESS);

        if let Some(pair) =
            left.filter(|pair| pair.iter().any(|half| is_mixed(&half.facts) || is_lossless(&half.facts)))
        {
            self.outer_edge(kernels, &mut view(planes, field), y, true, &|row| {
                let (which, beside_row) =
                    left_sample(field.is_some(), self.bottom, self.in_pair && pair[0].is_field(), row, 16);
                let beside = &pair[which].facts;
                let mixed = || mixed_strength(true, (beside, beside_row | 3), (current, row & 12));
                (beside, if is_mixed(beside) { mixed() } else { vertical.at(true, 0, row / 4) })
            });
            vertical = without_outer(vertical, true);
        }
        if vertical.any() && !has(current, Traits::LOSSLESS) {
            filter_edges::<K, true>(
                kernels,
                &mut view(planes, field),
                self.chroma,
                (self.x, y),
                current,
                before.unwrap_or(current),
                vertical,
            );
        }

        if let Some((pair, above)) = top.zip(above).filter(|(_, above)| is_mixed(above) || is_lossless(above)) {
            let strength = |beside: &Facts, column: usize| {
                let mixed = || mixed_strength(false, (beside, 12 + column / 4), (current, column / 4));
                if is_mixed(beside) { mixed() } else { horizontal.at(false, 0, column / 4) }
            };
            if is_mixed(above) && !is_field {
                // Each field of a frame macroblock meets that field's macroblock above.
                for (bottom, beside) in [false, true].into_iter().zip(pair) {
                    self.outer_edge(kernels, &mut view(planes, Some(bottom)), y / 2, false, &|column| {
                        (&beside.facts, strength(&beside.facts, column))
                    });
                }
            } else {
                self.outer_edge(kernels, &mut view(planes, field), y, false, &|column| {
                    (above, strength(above, column))
                });
            }
            horizontal = without_outer(horizontal, false);
        }
        if horizontal.any() && !has(current, Traits::LOSSLESS) {
            filter_edges::<K, false>(
                kernels,
                &mut view(planes, field),
                self.chroma,
                (self.x, y),
                current,
                above.unwrap_or(current),
                horizontal,
            );
        }
    }

    /// Filters the left or the top edge. `beside` gives the neighbour and the `bS` of each luma line.
    #[inline(never)]
    fn outer_edge<'a, K: Kernels>(
        &self,
        kernels: K,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        y: usize,
        vertical: bool,
        beside: &dyn Fn(usize) -> (&'a Facts, u8),
    ) {
        let lines: [_; 16] = std::array::from_fn(beside);
        let components = if self.chroma == ChromaFormat::Grey { 1 } else { 3 };
        for component in 0..components {
            let interleaved = component > 0 && self.chroma != ChromaFormat::Yuv444;
            let is_short = interleaved && self.chroma == ChromaFormat::Yuv420;
            let (plane, x, step) = if interleaved {
                (&mut planes[1], self.x + component - 1, 2)
            } else {
                (&mut planes[component], self.x, 1)
            };
            let (y, taps) = (y >> u8::from(is_short), if interleaved { 2..6 } else { 0..8 });
            for line in 0..if is_short || (interleaved && !vertical) { 8 } else { 16 } {
                // A chroma line takes after the luma line at its place in the same field.
                let luma_line = match vertical {
                    true if is_short && !has(self.current, Traits::FIELD) => line / 2 * 4 + line % 2,
                    true => line << u8::from(is_short),
                    false => line * step,
                };
                let (neighbour, strength) = lines[luma_line];
                let place = |tap: usize| {
                    if vertical { (x + step * tap - step * 4, y + line) } else { (x + step * line, y + tap - 4) }
                };
                let mut samples = [kernels.grey(); 8];
                taps.clone().for_each(|tap| samples[tap] = plane.as_plane().row(place(tap).1)[place(tap).0]);
                filter_line(
                    kernels,
                    &mut samples,
                    strength,
                    thresholds(self.current, neighbour, component),
                    interleaved,
                );
                for tap in
                    taps.clone().filter(|&tap| !has(if tap < 4 { neighbour } else { self.current }, Traits::LOSSLESS))
                {
                    plane.row_mut(place(tap).1)[place(tap).0] = samples[tap];
                }
            }
        }
    }
}
