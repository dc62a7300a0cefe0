//! Inter prediction, in columns of `W` samples.
//!
//! A step takes `ROWS` rows: one that fills a vector, or two that fill a half each. Its result is [`Words`].

use mpp_buffer::PlaneMut;
use mpp_simd::*;
use mpp_video::Sample;

use super::{alternate, clip, load_16, load_32, round, store_32, store_part};
use crate::kernels::Depth;
use crate::kernels::inter::{InterKernels, InterScratch, Prediction, Weighting, Window};
use crate::tables::Taps;

/// Of bytes, the first eight of each half and then the last eight. The second is dead code unless there are 32 samples.
type Words<S> = [i16x16<S>; 2];

type Pairs = [[[u8; 32]; 4]; 72];
type Held = [[[i16; 16]; 2]; 64];

/// A prediction that is filtered both ways can pass 32,767, so it is made this much lower.
const BIAS: i16 = 8192;

/// Columns of `W` samples of `T`, whose filter across reads `READ`.
#[derive(Clone, Copy)]
struct Column<S, T, const STEP: usize, const W: usize, const READ: usize, const ROWS: usize> {
    cpu: S,
    depth: Depth,
    samples: std::marker::PhantomData<T>,
}

/// Takes a prediction of 14 bits, step by step.
trait Sink<S: Cpu> {
    fn put<const BIASED: bool>(&mut self, step: usize, words: Words<S>);
}

/// Keeps a prediction for later.
struct Hold<'a, const VECTORS: usize>(&'a mut Held);

impl<S: Cpu, const VECTORS: usize> Sink<S> for Hold<'_, VECTORS> {
    #[inline(always)]
    fn put<const BIASED: bool>(&mut self, step: usize, words: Words<S>) {
        for (words, held) in words.into_iter().zip(&mut self.0[step % 64]).take(VECTORS) {
            words.store_array(held);
        }
    }
}

/// Makes samples of a prediction, or with `AVERAGED` of it and the one held.
struct Finish<'a, C, T, const W: usize, const AVERAGED: bool> {
    column: C,
    to: StripMut<'a, T, W>,
    held: &'a Held,
    /// The biases of both predictions, as they show in a sample.
    correction: i16,
}

impl<S: Cpu, T: Sample, const STEP: usize, const W: usize, const READ: usize, const ROWS: usize, const AVERAGED: bool>
    Sink<S> for Finish<'_, Column<S, T, STEP, W, READ, ROWS>, T, W, AVERAGED>
{
    #[inline(always)]
    fn put<const BIASED: bool>(&mut self, step: usize, mut words: Words<S>) {
        let Column { cpu, depth, .. } = self.column;
        for (words, held) in words.iter_mut().zip(&self.held[step % 64]) {
            // A sum that saturates is clipped anyway.
            let sum = if AVERAGED { words.saturating_add(i16x16::load_array_ref(cpu, held)) } else { *words };
            *words = round(cpu, sum, 14 + u32::from(AVERAGED) - depth.of::<T>().0);
            if AVERAGED || BIASED {
                *words += self.correction;
            }
        }
        self.column.store_words(words, &mut self.to);
    }
}

impl<S: Cpu, T: Sample, const STEP: usize, const W: usize, const READ: usize, const ROWS: usize>
    Column<S, T, STEP, W, READ, ROWS>
{
    /// The live vectors of [`Words`].
    const VECTORS: usize = W * ROWS / 16;
    /// The pairs of taps that are not zero.
    const TAP_PAIRS: std::ops::Range<usize> = if STEP == 2 { 1..3 } else { 0..4 };

    /// The samples of a step from column `x` on.
    #[inline(always)]
    fn load<const N: usize>(self, rows: [&[T; N]; 2], x: usize) -> u8x32<S> {
        match ROWS {
            1 => load_32(self.cpu, &rows[0][x..]),
            _ => load_16(self.cpu, &rows[0][x..]).combine(load_16(self.cpu, &rows[1][x..])),
        }
    }

    /// The rows of the next step.
    #[inline(always)]
    fn take<'a, const N: usize>(from: &mut Strip<'a, T, N>) -> Option<[&'a [T; N]; 2]> {
        let rows = from.take::<ROWS>()?;
        Some([rows.row(0), rows.row(ROWS - 1)])
    }

    #[inline(always)]
    fn store(self, samples: u8x32<S>, to: &mut StripMut<'_, T, W>) {
        let Some(mut rows) = to.take::<ROWS>() else { return };
        if ROWS == 1 {
            return store_32(samples, rows.row_mut(0));
        }
        let (upper, lower) = samples.split();
        store_part(upper, 0, rows.row_mut(0));
        store_part(lower, 0, rows.row_mut(ROWS - 1));
    }

    #[inline(always)]
    fn store_words(self, words: Words<S>, to: &mut StripMut<'_, T, W>) {
        match T::WIDE {
            true => self.store(clip(words[0], self.depth).bitcast(), to),
            false => self.store(self.cpu.pack_i16x16(words[0], words[Self::VECTORS - 1]), to),
        }
    }

    /// The sum of four pairs of byte taps, of which chroma has only the middle two.
    #[inline(always)]
    fn filter_bytes(self, pairs: [BytePairs<S>; 4], taps: &Taps) -> i16x16<S> {
        let cpu = self.cpu;
        let inner = cpu.filter_pairs::<true>(pairs[1], [taps[2], taps[3]])
            + cpu.filter_pairs::<false>(pairs[2], [taps[4], taps[5]]);
        if STEP == 2 {
            return inner;
        }
        inner
            + (cpu.filter_pairs::<true>(pairs[0], [taps[0], taps[1]])
                + cpu.filter_pairs::<false>(pairs[3], [taps[6], taps[7]]))
    }

    /// [`Self::filter_bytes`] for words.
    #[inline(always)]
    fn filter_words(self, pairs: [u8x32<S>; 4], taps: &Taps) -> i32x8<S> {
        let mut sum = i32x8::splat(self.cpu, 0);
        for pair in Self::TAP_PAIRS {
            let taps = alternate(self.cpu, [taps[2 * pair].into(), taps[2 * pair + 1].into()]);
            sum += self.cpu.dot_i16x16(pairs[pair].bitcast(), taps);
        }
        sum
    }

    /// Filters a step across.
    #[inline(always)]
    fn across(self, rows: [&[T; READ]; 2], taps: &Taps) -> Words<S> {
        let cpu = self.cpu;
        if T::WIDE {
            return [self.words_across(rows, taps); 2];
        }
        let mut words = [i16x16::splat(cpu, 0); 2];
        for (index, words) in words.iter_mut().enumerate().take(Self::VECTORS) {
            let v = self.load(rows, 8 * index);
            let pairs = if STEP == 2 {
                let (first, second) = (cpu.byte_pairs_u8x32::<0, 2>(v), cpu.byte_pairs_u8x32::<4, 6>(v));
                [first, first, second, second]
            } else {
                let (first, second) = (cpu.byte_pairs_u8x32::<0, 1>(v), cpu.byte_pairs_u8x32::<2, 3>(v));
                [first, second, cpu.byte_pairs_u8x32::<4, 5>(v), cpu.byte_pairs_u8x32::<6, 7>(v)]
            };
            *words = self.filter_bytes(pairs, taps);
        }
        words
    }

    #[inline(always)]
    fn words_across(self, rows: [&[T; READ]; 2], taps: &Taps) -> i16x16<S> {
        let (cpu, shift) = (self.cpu, self.depth.0 - 8);
        let mut pairs = [[u8x32::splat(cpu, 0); 4]; 2];
        // Neighbours in memory are already the pairs for every other sample, so even and odd ones can be made apart.
        let as_loaded = STEP == 1 && S::MULTIPLIES_NEIGHBOURS;
        for pair in Self::TAP_PAIRS {
            let x = 2 * STEP * (pair - Self::TAP_PAIRS.start);
            let (first, second) = (self.load(rows, x), self.load(rows, x + STEP));
            [pairs[0][pair], pairs[1][pair]] =
                if as_loaded { [first, second] } else { cpu.unpack_u8x32::<2>(first, second) };
        }
        let (first, second) = (self.filter_words(pairs[0], taps), self.filter_words(pairs[1], taps));
        match as_loaded {
            true => {
                let odd = i16x16::load_array(cpu, [0, -1, 0, -1, 0, -1, 0, -1, 0, -1, 0, -1, 0, -1, 0, -1]).simd_lt(0);
                odd.select((second << (16 - shift)).bitcast::<i16x16<S>>(), (first >> shift).bitcast())
            }
            false => cpu.pack_i32x8(first >> shift, second >> shift),
        }
    }

    /// A step of the input of the filter down: samples as they are, or with `across` filtered and biased words.
    #[inline(always)]
    fn input<const N: usize>(self, rows: [&[T; N]; 2], across: Option<&Taps>) -> [u8x32<S>; 2] {
        match (across, rows[0].first_chunk(), rows[1].first_chunk()) {
            (Some(taps), Some(upper), Some(lower)) => {
                let words = self.across([upper, lower], taps);
                [(words[0] - BIAS).bitcast(), (words[1] - BIAS).bitcast()]
            }
            _ => [self.load(rows, 0); 2],
        }
    }

    /// Interleaves each row of `from` with the next.
    #[inline(always)]
    fn pair_rows<const N: usize>(self, mut from: Strip<'_, T, N>, across: Option<&Taps>, to: &mut Pairs) {
        let (cpu, first) = (self.cpu, from.row(0));
        let mut before = self.input([first, first], across);
        from.advance(1);
        let mut step = 0;
        while let Some(rows) = Self::take(&mut from) {
            let (lower, to) = (self.input(rows, across), &mut to[step]);
            for index in 0..if across.is_some() { Self::VECTORS } else { 1 } {
                let upper = if ROWS == 1 { before[index] } else { straddle(before[index], lower[index]) };
                if T::WIDE || across.is_some() {
                    let [low, high] = cpu.unpack_u8x32::<2>(upper, lower[index]);
                    (to[2 * index], to[2 * index + 1]) = (*low, *high);
                } else {
                    let pairs = cpu.pair_u8x32(upper, lower[0]);
                    for index in 0..Self::VECTORS {
                        to[index] = *pairs[index].to_bytes();
                    }
                }
            }
            (before, step) = (lower, step + 1);
        }
    }

    /// Vector `index` of the pairs of rows that `step` filters down.
    #[inline(always)]
    fn pairs_of(self, pairs: &Pairs, step: usize, index: usize) -> [u8x32<S>; 4] {
        let mut vectors = [u8x32::splat(self.cpu, 0); 4];
        for pair in Self::TAP_PAIRS {
            let row = step % 64 + 2 / ROWS * (pair - Self::TAP_PAIRS.start);
            vectors[pair] = u8x32::load_array_ref(self.cpu, &pairs[row][index]);
        }
        vectors
    }

    /// Filters down the words of a step, and drops `shift` bits.
    #[inline(always)]
    fn words_down(self, pairs: &Pairs, step: usize, taps: &Taps, shift: u32) -> Words<S> {
        let mut words = [i16x16::splat(self.cpu, 0); 2];
        for (index, words) in words.iter_mut().enumerate().take(Self::VECTORS) {
            let low = self.filter_words(self.pairs_of(pairs, step, 2 * index), taps);
            let high = self.filter_words(self.pairs_of(pairs, step, 2 * index + 1), taps);
            *words = self.cpu.pack_i32x8(low >> shift, high >> shift);
        }
        words
    }

    #[inline(always)]
    fn bytes_down(self, pairs: &Pairs, step: usize, taps: &Taps) -> Words<S> {
        let mut words = [i16x16::splat(self.cpu, 0); 2];
        for (index, words) in words.iter_mut().enumerate().take(Self::VECTORS) {
            let [a, b, c, d] = self.pairs_of(pairs, step, index);
            let pair = BytePairs::from_bytes;
            *words = self.filter_bytes([pair(a), pair(b), pair(c), pair(d)], taps);
        }
        words
    }

    /// The first pass of a column that is filtered down.
    #[inline(always)]
    fn prepare(self, window: &Window<'_, T>, x: usize, height: usize, pairs: &mut Pairs) {
        outlined!(self.cpu, |window, x, height, pairs| {
            let [(left, _), (up, extra_rows)] = Window::<T>::margins::<STEP>();
            let (x, y, height) = (window.x + x, window.y - up, height + extra_rows);
            match window.taps[0] {
                Some(&taps) => {
                    self.pair_rows(Strip::<T, READ>::at(window.plane, x - left, y, height), Some(&taps), pairs)
                }
                None => self.pair_rows(Strip::<T, W>::at(window.plane, x, y, height), None, pairs),
            }
        });
    }

    /// Gives `sink` the prediction of the column at `x`.
    #[inline(always)]
    fn interpolate(self, window: &Window<'_, T>, x: usize, height: usize, pairs: &mut Pairs, mut sink: impl Sink<S>) {
        let (cpu, depth) = (self.cpu, self.depth.of::<T>());
        let mut step = 0;
        match window.taps {
            [None, None] => {
                let mut from = Strip::<T, W>::at(window.plane, window.x + x, window.y, height);
                while let Some(rows) = Self::take(&mut from) {
                    let v = self.load(rows, 0);
                    let [low, high] = if T::WIDE { [v; 2] } else { cpu.unpack_u8x32::<1>(v, u8x32::splat(cpu, 0)) };
                    let shift = 14 - depth.0;
                    sink.put::<false>(
                        step,
                        [low.bitcast::<i16x16<S>>() << shift, high.bitcast::<i16x16<S>>() << shift],
                    );
                    step += 1;
                }
            }
            [Some(&taps), None] => {
                let x = window.x + x - Window::<T>::margins::<STEP>()[0].0;
                let mut from = Strip::<T, READ>::at(window.plane, x, window.y, height);
                while let Some(rows) = Self::take(&mut from) {
                    sink.put::<false>(step, self.across(rows, &taps));
                    step += 1;
                }
            }
            [across, Some(&taps)] => {
                self.prepare(window, x, height, pairs);
                if across.is_some() {
                    for step in 0..height / ROWS {
                        sink.put::<true>(step, self.words_down(pairs, step, &taps, 6));
                    }
                    return;
                }
                for step in 0..height / ROWS {
                    let words = match T::WIDE {
                        true => self.words_down(pairs, step, &taps, depth.0 - 8),
                        false => self.bytes_down(pairs, step, &taps),
                    };
                    sink.put::<false>(step, words);
                }
            }
        }
    }

    #[inline(always)]
    fn hold(self, window: &Window<'_, T>, x: usize, height: usize, pairs: &mut Pairs, held: &mut Held) {
        outlined!(self.cpu, |window, x, height, pairs, held| match Self::VECTORS {
            1 => self.interpolate(window, x, height, pairs, Hold::<1>(held)),
            _ => self.interpolate(window, x, height, pairs, Hold::<2>(held)),
        });
    }

    /// Weighs the two held predictions, whose biases are `biases`.
    #[inline(always)]
    fn weigh(self, held: &[Held; 2], biases: [i16; 2], weighting: &Weighting, mut to: StripMut<'_, T, W>) {
        let (cpu, &Weighting { weights: [first, second], offsets, shift }) = (self.cpu, weighting);
        let weights: [i16; 4] = [first[0], second[0], first[1], second[1]];
        let weights: i16x16<S> = u64x4::splat(cpu, bytemuck::cast(weights)).bitcast();
        let offset = |parity: usize| {
            let product = |bias: i16, weight: i16| i32::from(bias) * i32::from(weight);
            offsets[parity] + product(biases[0], first[parity]) + product(biases[1], second[parity])
        };
        let offsets: i32x8<S> = u64x4::splat(cpu, bytemuck::cast([offset(0), offset(1)])).bitcast();
        for (first, second) in held[0].iter().zip(&held[1]).take(to.height() / ROWS) {
            let mut words = [i16x16::splat(cpu, 0); 2];
            for index in 0..Self::VECTORS {
                let [low, high] = cpu.unpack_u8x32::<2>(load_32(cpu, &first[index]), load_32(cpu, &second[index]));
                let (low, high) = (cpu.dot_i16x16(low.bitcast(), weights), cpu.dot_i16x16(high.bitcast(), weights));
                words[index] = cpu.pack_i32x8((low + offsets) >> shift, (high + offsets) >> shift);
            }
            self.store_words(words, &mut to);
        }
    }

    /// The mean of two columns of whole samples.
    #[inline(always)]
    fn average(self, mut first: Strip<'_, T, W>, mut second: Strip<'_, T, W>, mut to: StripMut<'_, T, W>) {
        while let (Some(a), Some(b)) = (Self::take(&mut first), Self::take(&mut second)) {
            let (a, b) = (self.load(a, 0), self.load(b, 0));
            let words = round(self.cpu, a.bitcast::<i16x16<S>>() + b.bitcast::<i16x16<S>>(), 1);
            self.store(if T::WIDE { words.bitcast() } else { self.cpu.average_u8x32(a, b) }, &mut to);
        }
    }

    /// Predicts the column at `x` of a block into the column at `to_x` of `to`.
    #[inline(always)]
    fn predict(
        cpu: S,
        prediction: &Prediction<'_, T>,
        (x, to_x): (usize, usize),
        to: &mut PlaneMut<'_, T>,
        (pairs, held): (&mut Pairs, &mut [Held; 2]),
    ) {
        outlined!(cpu, |prediction, x, to_x, to, pairs, held| {
            let Prediction { first, second, weighting, depth } = prediction;
            let (column, height) = (Self { cpu, depth: depth.of::<T>(), samples: Default::default() }, to.height());
            let mut to = StripMut::<T, W>::at(to, to_x, 0, height);
            let is_whole = |window: &Window<'_, T>| matches!(window.taps, [None, None]);
            let bias = |window: &Window<'_, T>| if matches!(window.taps, [Some(_), Some(_)]) { BIAS } else { 0 };
            let whole = |window: &Window<'_, T>| (window.x + x, window.y);
            match (second, weighting) {
                (None, None) if is_whole(first) => {
                    let mut from = Strip::<T, W>::at(first.plane, whole(first).0, first.y, height);
                    while let (Some(from), Some(mut to)) = (from.take::<2>(), to.take::<2>()) {
                        *to.row_mut(0) = *from.row(0);
                        *to.row_mut(1) = *from.row(1);
                    }
                }
                (None, None) => {
                    let correction = BIAS >> (14 - column.depth.0);
                    let sink = Finish::<_, T, W, false> { column, to, held: &held[0], correction };
                    column.interpolate(first, x, height, pairs, sink);
                }
                (Some(second), None) if is_whole(first) && is_whole(second) => column.average(
                    Strip::at(first.plane, whole(first).0, first.y, height),
                    Strip::at(second.plane, whole(second).0, second.y, height),
                    to,
                ),
                (Some(second), None) => {
                    column.hold(first, x, height, pairs, &mut held[0]);
                    let correction = (bias(first) + bias(second)) >> (15 - column.depth.0);
                    let sink = Finish::<_, T, W, true> { column, to, held: &held[0], correction };
                    column.interpolate(second, x, height, pairs, sink);
                }
                (_, Some(weighting)) => {
                    let mut weighting = *weighting;
                    column.hold(first, x, height, pairs, &mut held[0]);
                    match second {
                        Some(second) => column.hold(second, x, height, pairs, &mut held[1]),
                        None => weighting.weights[1] = [0; 2],
                    }
                    column.weigh(held, [bias(first), second.as_ref().map_or(0, bias)], &weighting, to);
                }
            }
        });
    }
}

impl<S: Cpu> InterKernels for Vector<S> {
    #[inline(always)]
    fn predict_inter<T: Sample, const STEP: usize>(
        self,
        prediction: &Prediction<'_, T>,
        mut to: PlaneMut<'_, T>,
        scratch: &mut InterScratch,
    ) {
        let (cpu, mut x) = (self.0, 0);
        while x < to.width() {
            let (memory, rest) = ((&mut scratch.pairs, &mut scratch.held), to.width() - x);
            if !T::WIDE && rest >= 32 {
                Column::<S, T, STEP, 32, 40, 1>::predict(cpu, prediction, (x, x), &mut to, memory);
                x += 32;
            } else if rest >= 16 {
                match T::WIDE {
                    true => Column::<S, T, STEP, 16, 24, 1>::predict(cpu, prediction, (x, x), &mut to, memory),
                    false => Column::<S, T, STEP, 16, 24, 2>::predict(cpu, prediction, (x, x), &mut to, memory),
                }
                x += 16;
            } else if rest >= 8 {
                Column::<S, T, STEP, 8, 16, 2>::predict(cpu, prediction, (x, x), &mut to, memory);
                x += 8;
            } else {
                let height = to.height();
                let mut widened = PlaneMut::new(bytemuck::cast_slice_mut(&mut scratch.widened), 8, 8, height);
                Column::<S, T, STEP, 8, 16, 2>::predict(cpu, prediction, (x, 0), &mut widened, memory);
                let (from, mut to) =
                    (Strip::<T, 4>::at(widened.as_plane(), 0, 0, height), StripMut::at(&mut to, x, 0, height));
                for y in 0..height {
                    *to.row_mut(y) = *from.row(y);
                }
                return;
            }
        }
    }
}
