//! The denoiser: a spatial filter of good neighbours, blended with the previous result where little has moved.
//!
//! A sample is first averaged with those of its eight neighbours that are close to it in value, the good ones. Motion is
//! judged for blocks of 4x4 samples. Each block has a history, which grows while it and the blocks beside it are still,
//! and which sets the weights of the spatial filter and of the previous result. Chroma is treated in the same way.
//!
//! Each block has two equal words in a vector, so the words line up with the samples.

use mpp_codec::enhance::state::Dndi;
use mpp_osal::MemoryError;
use mpp_osal::scratch::{several, zeroed};
use mpp_simd::lanes::{Bytes, Lanes, WIDTH, Words};
use mpp_simd::outlined;

use crate::history::Grid;
use crate::samples::{CODE, Samples, for_each_column};
use crate::track::{Input, Output};
use crate::window::{Line, Window};

/// 32768 over the number of good neighbours and the centre, by that number less one: the low bytes, then the high.
const RECIPROCALS: [[u8; WIDTH]; 2] = {
    let (mut tables, mut lane) = ([[0; WIDTH]; 2], 0);
    while lane < WIDTH {
        [tables[0][lane], tables[1][lane]] = (32767 / (lane as u16 % 16 + 1)).to_le_bytes();
        lane += 1;
    }
    tables
};

/// Exchanges the words of each pair.
const SWAP_WORDS: [u8; WIDTH] =
    [2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13, 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13];

/// The fields that concern one component.
#[derive(Clone, Copy)]
pub(crate) struct Strength {
    /// A neighbour is good if it differs by less.
    good: u8,
    /// The previous frame pulls a sample by at most the first, and not at all from the second away.
    pull: (u8, u8),
    /// A block's weight starts to fall at this sum of differences, and is 0 at twice as much.
    stad: i16,
    asd: i16,
    complexity: i16,
    /// Where a block's weight starts, how it grows with each still frame, and where it ends. 256 is one.
    weights: [i16; 3],
    /// From a row to its neighbours.
    reach: isize,
}

impl Strength {
    pub fn new(dndi: &Dndi, chroma: bool, first_frame: bool) -> Self {
        let luma = [
            dndi.good_neighbor_threshold,
            dndi.low_temporal_difference_threshold,
            dndi.temporal_difference_threshold,
            dndi.denoise_stad_threshold,
        ];
        let (low, high) = (dndi.chroma_low_temporal_difference_threshold, dndi.chroma_temporal_difference_threshold);
        let [good, low, high, stad] = match chroma {
            false => luma,
            true if !dndi.chroma_denoise_enable => [0; 4],
            // Chroma has no spatial threshold of its own.
            true => [if high == 0 { luma[0] } else { low }, low, high, dndi.chroma_denoise_stad_threshold],
        };
        let most = if first_frame || high == 0 { 0 } else { dndi.denoise_maximum_history };
        Self {
            good: good as u8,
            pull: (low as u8, high as u8),
            stad: stad as i16,
            asd: dndi.denoise_asd_threshold as i16,
            complexity: dndi.denoise_complexity_threshold as i16,
            weights: [4 * dndi.initial_denoise_history, 4 * dndi.denoise_history_increase, most].map(|w| w as i16),
            reach: if dndi.progressive_dn { 1 } else { 2 },
        }
    }
}

/// One thread's work on one component.
pub(crate) struct Denoiser<'a> {
    strength: Strength,
    current: Window<'a>,
    previous: Window<'a>,
    history: &'a Grid,
    /// The motion and the texture of three strips of blocks, by their number.
    motion: [Line; 3],
    texture: [Line; 3],
    /// For each block of a strip, the pairs of weights of the spatial blend and of the temporal one. 64 is one.
    blends: Vec<[[i16; 16]; 2]>,
    row: Vec<[u8; WIDTH]>,
    deep: Option<Deep<'a>>,
}

/// The frames and the row again, for samples of more than 8 bits.
struct Deep<'a> {
    current: Window<'a, i16>,
    previous: Window<'a, i16>,
    row: Vec<[i16; 16]>,
}

/// The sum over each block of what `columns` has for each two columns.
#[inline(always)]
fn block_sums<L: Lanes>(lanes: L, columns: Words<L>) -> Words<L> {
    columns + columns.bytes().look_up(Bytes::load(lanes, &SWAP_WORDS)).words()
}

/// Two bytes, of which the second is `weight` and the first is the rest of 64.
#[inline(always)]
fn weight_pairs<L: Lanes>(lanes: L, weight: Words<L>) -> [i16; 16] {
    ((weight << 8) + Words::splat(lanes, 64) - weight).array()
}

#[inline(always)]
fn blend<L: Lanes>(lanes: L, from: Bytes<L>, to: Bytes<L>, weights: &[i16; 16]) -> Bytes<L> {
    let (weights, unit) = (Words::load(lanes, weights), Words::splat(lanes, 512));
    let ([low, high], [low_weights, high_weights]) = (from.zip(to), weights.zip::<2>(weights));
    low.weigh(low_weights.bytes()).scale(unit).pack(high.weigh(high_weights.bytes()).scale(unit))
}

/// The mean of `centre` and of the neighbours that are at most `reach` from it.
#[inline(always)]
fn good_mean<L: Lanes>(lanes: L, centre: Bytes<L>, neighbours: [&[u8; WIDTH]; 8], reach: Bytes<L>) -> Bytes<L> {
    let lowest = centre.minus(reach);
    let span = centre.plus(reach) - lowest;
    let mut count = Bytes::splat(lanes, 0);
    // Counted from the lowest good value, two neighbours fit a byte.
    let mut sums = [count; 4];
    for (index, neighbour) in neighbours.into_iter().enumerate() {
        let above = Bytes::load(lanes, neighbour) - lowest;
        let good = above.at_most(span);
        (sums[index / 2], count) = (sums[index / 2] + (above & good), count - good);
    }
    let own = (centre - lowest).zip(Bytes::splat(lanes, 0));
    let (first, second) = (sums[0].zip(sums[1]), sums[2].zip(sums[3]));
    let [low_bytes, high_bytes] = &RECIPROCALS;
    let shares = Bytes::load(lanes, low_bytes).look_up(count).zip(Bytes::load(lanes, high_bytes).look_up(count));
    let low = (first[0].pair_sums() + second[0].pair_sums() + own[0].words()).scale(shares[0].words());
    let high = (first[1].pair_sums() + second[1].pair_sums() + own[1].words()).scale(shares[1].words());
    lowest + low.pack(high)
}

impl<'a> Denoiser<'a> {
    pub fn new(
        strength: Strength,
        current: Input<'a>,
        previous: Input<'a>,
        history: &'a Grid,
    ) -> Result<Self, MemoryError> {
        let n = current.width.div_ceil(WIDTH);
        let deep =
            || Ok(Deep { current: Window::new(current)?, previous: Window::new(previous)?, row: zeroed(2 * n)? });
        let deep = current.is_deep().then(deep).transpose()?;
        let (current, previous) = (Window::new(current)?, Window::new(previous)?);
        let (motion, texture) = (several(|| Line::new(n))?, several(|| Line::new(n))?);
        Ok(Self { strength, current, previous, history, motion, texture, blends: zeroed(n)?, row: zeroed(n)?, deep })
    }

    /// Makes a band, which starts on a strip and lies below the last one, and that band's part of the new history.
    #[inline(always)]
    pub fn band<L: Lanes>(&mut self, lanes: L, mut output: Output<'_>, history: &mut [[i16; 16]]) {
        let (first, last) = (output.top / 4, self.history.words.len() / self.history.vectors - 1);
        let mut measured = first.saturating_sub(1);
        for (strip, weights) in (first..).zip(history.chunks_exact_mut(self.history.vectors)) {
            let below = (strip + 1).min(last);
            for window in [&mut self.current, &mut self.previous] {
                window.hold(4 * strip as isize - 4, 4 * strip + 7);
            }
            while measured <= below {
                let this = &mut *self;
                outlined!(lanes, |this, measured| this.measure(lanes, measured));
                measured += 1;
            }
            self.weigh(lanes, [strip.saturating_sub(1), strip, below], weights);
            for y in 4 * strip..(4 * strip + 4).min(output.end()) {
                if let Some(deep) = &mut self.deep {
                    let (this, strength, blends) = (&mut *deep, self.strength, &self.blends[..]);
                    outlined!(lanes, |this, y| this.filter(lanes, y, strength, blends));
                    output.write_deep(y, deep.row.as_flattened());
                } else {
                    let this = &mut *self;
                    outlined!(lanes, |this, y| this.filter(lanes, y as isize));
                    output.write(y, self.row.as_flattened());
                }
            }
        }
    }

    /// Motion is the sum of absolute differences, and more where they lean one way, as noise does not.
    #[inline(always)]
    fn measure<L: Lanes>(&mut self, lanes: L, strip: usize) {
        let (n, top) = (self.current.vectors, 4 * strip as isize);
        let now = [0, 1, 2, 3].map(|y| self.current.row(top + y).shifted(0, n));
        let before = [0, 1, 2, 3].map(|y| self.previous.row(top + y).shifted(0, n));
        let diagonal = [2, 3].map(|y| self.previous.row(top + y).shifted(1, n));
        let (motion, texture) = (self.motion[strip % 3].vectors_mut(n), self.texture[strip % 3].vectors_mut(n));
        let zero = Words::splat(lanes, 0);
        for i in 0..n {
            let (mut rises, mut falls, mut steps) = (zero, zero, zero);
            for y in 0..4 {
                let (now, before) = (Bytes::load(lanes, &now[y][i]), Bytes::load(lanes, &before[y][i]));
                (rises, falls) = (rises + now.minus(before).pair_sums(), falls + before.minus(now).pair_sums());
                if y < 2 {
                    steps = steps + before.distance(Bytes::load(lanes, &diagonal[y][i])).pair_sums();
                }
            }
            let (rises, falls) = (block_sums(lanes, rises), block_sums(lanes, falls));
            let lean = (rises.max(falls) - rises.min(falls) - Words::splat(lanes, self.strength.asd)).max(zero);
            motion[i] = (rises + falls + lean + (lean >> 1)).min(Words::splat(lanes, 2047)).array();
            texture[i] = block_sums(lanes, steps).array();
        }
        self.motion[strip % 3].extend(16 * n);
    }

    /// Updates the history of the middle strip, from the motion of each block and of the four beside it.
    #[inline(always)]
    fn weigh<L: Lanes>(&mut self, lanes: L, [above, strip, below]: [usize; 3], weights: &mut [[i16; 16]]) {
        let Strength { stad, complexity, weights: [start, growth, most], .. } = self.strength;
        let n = self.current.vectors;
        let motions = [(above, 0), (below, 0), (strip, -2), (strip, 0), (strip, 2)]
            .map(|(strip, shift)| self.motion[strip % 3].shifted(shift, n));
        let (texture, old) = (self.texture[strip % 3].shifted(0, n), self.history.row(strip));
        let zero = Words::splat(lanes, 0);
        let falloff = Words::splat(lanes, (174_500 / i32::from(stad.max(6))) as i16);
        let roughness = Words::splat(lanes, (262_143 / i32::from(complexity.max(8))) as i16);
        for (i, (weights, blends)) in weights.iter_mut().zip(&mut self.blends).enumerate() {
            let mut calm = Words::splat(lanes, 10 * stad);
            for motion in motions {
                calm = calm - Words::load(lanes, &motion[i]);
            }
            let limit = (calm.max(zero) << 3).scale(falloff).min(Words::splat(lanes, most));
            let grown = (Words::load(lanes, &old[i]) + Words::splat(lanes, growth)).max(Words::splat(lanes, start));
            let weight = grown.min(limit);
            *weights = weight.array();
            // The spatial filter gives way where the temporal one does the work, and where it would blur texture.
            let rough = (Words::load(lanes, &texture[i]) << 1).scale(roughness);
            let spatial = Words::splat(lanes, 90) - weight.scale(Words::splat(lanes, 4500)) - rough;
            *blends =
                [weight_pairs(lanes, spatial.max(zero).min(Words::splat(lanes, 64))), weight_pairs(lanes, weight >> 2)];
        }
    }

    #[inline(always)]
    fn filter<L: Lanes>(&mut self, lanes: L, y: isize) {
        let (Strength { good, pull, reach, .. }, n) = (self.strength, self.current.vectors);
        let [above, level, below] = [-reach, 0, reach].map(|down| {
            let row = self.current.row(y + down);
            [row.shifted(-1, n), row.shifted(0, n), row.shifted(1, n)]
        });
        let (previous, blends, row) = (self.previous.row(y).shifted(0, n), &self.blends[..n], &mut self.row[..n]);
        let reach = Bytes::splat(lanes, good.saturating_sub(1));
        let (most, none_from) = (Bytes::splat(lanes, pull.0), Bytes::splat(lanes, pull.1));
        for i in 0..n {
            let centre = Bytes::load(lanes, &level[1][i]);
            let neighbours = [
                &above[0][i],
                &above[1][i],
                &above[2][i],
                &level[0][i],
                &level[2][i],
                &below[0][i],
                &below[1][i],
                &below[2][i],
            ];
            let spatial = blend(lanes, centre, good_mean(lanes, centre, neighbours, reach), &blends[i][0]);
            let previous = Bytes::load(lanes, &previous[i]);
            let (up, down) = (previous.minus(spatial), spatial.minus(previous));
            let pull = none_from.minus(up | down).min(most);
            row[i] = blend(lanes, spatial, spatial + up.min(pull) - down.min(pull), &blends[i][1]).array();
        }
    }
}

impl Deep<'_> {
    /// [`Denoiser::filter`] in words.
    #[inline(always)]
    fn filter<L: Lanes>(&mut self, lanes: L, y: usize, strength: Strength, blends: &[[[i16; 16]; 2]]) {
        let (Strength { good, pull, reach, .. }, n, at) = (strength, self.row.len(), y as isize);
        self.current.hold(at - 2, y + 2);
        self.previous.hold(at, y);
        let [above, level, below] = [-reach, 0, reach].map(|down| {
            let row = self.current.row(at + down);
            [row.shifted(-1, n), row.shifted(0, n), row.shifted(1, n)]
        });
        let neighbours = [above[0], above[1], above[2], level[0], level[2], below[0], below[1], below[2]];
        let (previous, zero) = (self.previous.row(at).shifted(0, n), Words::splat(lanes, 0));
        let too_far = Words::splat(lanes, CODE * i16::from(good) - CODE / 2);
        let most = Words::splat(lanes, CODE * i16::from(pull.0));
        let none_from = Words::splat(lanes, CODE * i16::from(pull.1));
        let (low_byte, high_byte) = (Bytes::pairs(lanes, 255, 0), Bytes::pairs(lanes, 0, 255));
        for (i, samples) in self.row.iter_mut().enumerate() {
            let (centre, mut sum, mut count) = (Words::load(lanes, &level[1][i]), zero, zero);
            for neighbour in neighbours {
                let difference = Words::load(lanes, &neighbour[i]) - centre;
                let good = (difference.max(zero - difference) - too_far) >> 15;
                (sum, count) = (sum + (difference.bytes() & good.bytes()).words(), count - good);
            }
            let share = (Bytes::load(lanes, &RECIPROCALS[0]).look_up(count.bytes()) & low_byte).words()
                + (Bytes::load(lanes, &RECIPROCALS[1]).look_up(count.bytes()).words() << 8);
            let spatial_weight = (for_each_column(lanes, &blends[i / 2][0], i % 2).bytes() & high_byte).words();
            let temporal_weight = (for_each_column(lanes, &blends[i / 2][1], i % 2).bytes() & high_byte).words();
            let spatial = centre + (sum.scale(share) << 1).scale(spatial_weight);
            let previous = Words::load(lanes, &previous[i]);
            let pull = none_from.minus(previous.distance(spatial)).min(most);
            let pulled = (previous - spatial).min(pull).max(zero - pull);
            *samples = (spatial + (pulled << 1).scale(temporal_weight)).array();
        }
    }
}
