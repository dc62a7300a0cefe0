//! Tone mapping as a table over Y, Cb and Cr of ten bits, with 33x65x65 nodes.
//!
//! Luma goes through a rough curve for each pixel. For each chroma sample, at the mean of its pixels' luma, the table
//! gives the new chroma and what that curve misses. So a picture takes a quarter of the look-ups, and keeps its detail.

use mpp_codec::compose::tone_mapped;
use mpp_osal::scratch::zeroed;
use mpp_simd::{Bytes, Cpu, SimdBase, SimdSplit, i16x16, i32x8, u8x32};

use super::Grading;
use super::light::Rendering;
use crate::PixelError;
use crate::convert::Affine;
use crate::vectors::{load, run_at, run_at_mut, runs, store, twice, word_pairs};

/// The fraction bits of a result, whose unit is an 8-bit code.
pub(super) const RESULT_BITS: u32 = 6;
/// The codes from one node to the next are two to these powers. HDR's chroma stays near grey, so it has more nodes.
const LUMA_STEP: u32 = 5;
const CHROMA_STEP: u32 = 4;
const CURVE_STEP: u32 = 6;
/// The nodes from one of Cr to the next, and from one of Cb.
const CR_STRIDE: usize = (1024 >> LUMA_STEP) + 1;
const CB_STRIDE: usize = CR_STRIDE * ((1024 >> CHROMA_STEP) + 1);
const NODES: usize = CB_STRIDE * ((1024 >> CHROMA_STEP) + 1);
/// The pixels that a vector takes at once.
pub(super) const RUN: usize = 16;

/// Cb, Cr, and twice what the curve misses: once for each of two pixels side by side.
type Node = [i16; 4];

pub(crate) struct ToneTable {
    /// Where each piece of the curve starts, and how far it rises, in 8-bit codes.
    starts: [u8; 16],
    rises: [u8; 16],
    nodes: Vec<Node>,
}

/// `share` has 15 fraction bits.
fn between(a: i16, b: i16, share: i16) -> i16 {
    a + ((i32::from(b - a) * i32::from(share) + 0x4000) >> 15) as i16
}

#[inline(always)]
fn between_vectors<S: Cpu>(cpu: S, a: u8x32<S>, b: u8x32<S>, share: u8x32<S>) -> u8x32<S> {
    let (a, b): (i16x16<S>, i16x16<S>) = (a.bitcast(), b.bitcast());
    (a + cpu.multiply_round_i16x16(b - a, share.bitcast())).bitcast()
}

/// The shuffle that fills each eight bytes of a half with one word.
#[inline(always)]
fn spread<S: Cpu>(cpu: S, words: u8x32<S>, first: u8, second: u8) -> u8x32<S> {
    let [a, b, c, d] = [2 * first, 2 * first + 1, 2 * second, 2 * second + 1];
    cpu.shuffle_u8x32(words, twice(cpu, [a, b, a, b, a, b, a, b, c, d, c, d, c, d, c, d]))
}

impl ToneTable {
    pub fn new(grading: &Grading) -> Result<Self, PixelError> {
        let (to_rgb, to_yuv) = (Affine::yuv_to_rgb(grading.colour, 10, 10)?, Affine::rgb_to_yuv(tone_mapped(), 8, 8)?);
        let rendering = Rendering::new(grading);
        let mapped = |codes: [usize; 3]| {
            let signals = to_rgb.apply(codes.map(|code| f64::from(code as u32))).map(|code| code * (1.0 / 1023.0));
            to_yuv.apply(rendering.map(signals).map(|signal| 255.0 * signal))
        };
        let corners: [u8; 17] = std::array::from_fn(|piece| (mapped([piece << CURVE_STEP, 512, 512])[0] + 0.5) as u8);
        let starts = std::array::from_fn(|piece| corners[piece]);
        let rises = std::array::from_fn(|piece| corners[piece + 1].saturating_sub(corners[piece]));
        let (mut table, mut nodes) = (Self { starts, rises, nodes: Vec::new() }, zeroed(NODES)?);
        for (index, node) in nodes.iter_mut().enumerate() {
            let luma = (index % CR_STRIDE) << LUMA_STEP;
            let (cb, cr) = ((index / CB_STRIDE) << CHROMA_STEP, (index % CB_STRIDE / CR_STRIDE) << CHROMA_STEP);
            let [y, cb, cr] = mapped([luma, cb, cr]).map(|code| (code * f64::from(1 << RESULT_BITS) + 0.5) as i16);
            let missed = y - table.curve(luma as u16);
            *node = [cb, cr, missed, missed];
        }
        table.nodes = nodes;
        Ok(table)
    }

    /// `luma` is at most 1024.
    pub(super) fn curve(&self, luma: u16) -> i16 {
        let piece = (luma >> CURVE_STEP).min(15);
        let (start, rise) = (self.starts[usize::from(piece)], self.rises[usize::from(piece)]);
        (i16::from(start) << RESULT_BITS) + i16::from(rise) * (luma - (piece << CURVE_STEP)) as i16
    }

    /// For the sum of the luma of four pixels.
    pub(super) fn look_up(&self, sum: u16, cb: u16, cr: u16) -> Node {
        let split = |value: u16, step: u32| (usize::from(value >> step), ((value << (15 - step)) & 0x7FFF) as i16);
        let (luma, cb, cr) = (split(sum, LUMA_STEP + 2), split(cb, CHROMA_STEP), split(cr, CHROMA_STEP));
        let mix = |a: Node, b: Node, share: i16| std::array::from_fn(|at| between(a[at], b[at], share));
        let along_cr = |at: usize| mix(self.nodes[at], self.nodes[at + CR_STRIDE], cr.1);
        let along_cb = |at: usize| mix(along_cr(at), along_cr(at + CB_STRIDE), cb.1);
        let at = cb.0 * CB_STRIDE + cr.0 * CR_STRIDE + luma.0;
        mix(along_cb(at), along_cb(at + 1), luma.1)
    }

    /// Maps two rows of luma and their row of chroma pairs, which have at least a run. Results are bytes, or if `WIDE`
    /// words of 12 bits. An empty target is left out. Gives the columns that it did, which are all but an odd last one.
    #[inline(always)]
    pub(super) fn vectors<S: Cpu, const WIDE: bool>(&self, cpu: S, from: [&[u8]; 3], to: &mut [&mut [u8]; 3]) -> usize {
        let (width, nodes) = (from[0].len() / 4 * 2, bytemuck::cast_slice::<Node, u8>(&self.nodes));
        let curve = [twice(cpu, self.starts), twice(cpu, self.rises)];
        let strides = word_pairs(cpu, [CB_STRIDE as i16, CR_STRIDE as i16]);
        let [upper_to, lower_to, chroma_to] = to;
        for x in runs(width, RUN) {
            let upper = load(cpu, from[0], 2 * x).bitcast::<i16x16<S>>() & 1023;
            let lower = load(cpu, from[1], 2 * x).bitcast::<i16x16<S>>() & 1023;
            let pairs = load(cpu, from[2], 2 * x).bitcast::<i16x16<S>>() & 1023;
            let sums: i32x8<S> = cpu.dot_i16x16(upper + lower, i16x16::splat(cpu, 1));
            let cells = *(cpu.dot_i16x16(pairs >> CHROMA_STEP, strides) + (sums >> (LUMA_STEP + 2)));
            let chroma_shares: u8x32<S> = ((pairs << (15 - CHROMA_STEP)) & 0x7FFF).bitcast();
            let luma_shares: u8x32<S> = ((sums << (13 - LUMA_STEP)) & 0x7FFF).bitcast();
            // The two nodes along luma of a chroma sample in each half, at its Cb and Cr.
            macro_rules! sample {
                ($index:literal) => {{
                    let [low, high] = [cell(nodes, cells[$index]), cell(nodes, cells[$index + 4])];
                    let cr = spread(cpu, chroma_shares, 2 * $index + 1, 2 * $index + 1);
                    let near = between_vectors(cpu, corner(cpu, low, high, 0), corner(cpu, low, high, CR_STRIDE), cr);
                    let far = [corner(cpu, low, high, CB_STRIDE), corner(cpu, low, high, CB_STRIDE + CR_STRIDE)];
                    let far = between_vectors(cpu, far[0], far[1], cr);
                    between_vectors(cpu, near, far, spread(cpu, chroma_shares, 2 * $index, 2 * $index))
                }};
            }
            let [a, b] = cpu.unpack_u8x32::<8>(sample!(0), sample!(1));
            let first = between_vectors(cpu, a, b, spread(cpu, luma_shares, 0, 2));
            let [a, b] = cpu.unpack_u8x32::<8>(sample!(2), sample!(3));
            let second = between_vectors(cpu, a, b, spread(cpu, luma_shares, 4, 6));
            let [a, b] = cpu.unpack_u8x32::<4>(first, second);
            let [chroma, missed] = cpu.unpack_u8x32::<4>(a, b);
            let missed: i16x16<S> = missed.bitcast();
            write::<S, WIDE>(cpu, curved(cpu, curve, upper) + missed, upper_to, x);
            write::<S, WIDE>(cpu, curved(cpu, curve, lower) + missed, lower_to, x);
            write::<S, WIDE>(cpu, chroma.bitcast(), chroma_to, x);
        }
        width
    }
}

/// The bytes from a cell's first node to its last.
type Cell = [u8; size_of::<Node>() * (CB_STRIDE + CR_STRIDE + 2)];

#[inline(always)]
fn cell(nodes: &[u8], first: i32) -> &Cell {
    run_at(nodes, first.cast_unsigned() as usize * size_of::<Node>())
}

#[inline(always)]
fn corner<S: Cpu>(cpu: S, low: &Cell, high: &Cell, node: usize) -> u8x32<S> {
    let at = node * size_of::<Node>();
    cpu.load_pair::<16>(run_at(low, at), run_at(high, at))
}

#[inline(always)]
fn curved<S: Cpu>(cpu: S, [starts, rises]: [u8x32<S>; 2], luma: i16x16<S>) -> i16x16<S> {
    let piece: u8x32<S> = ((luma >> CURVE_STEP) | i16::MIN).bitcast();
    let (start, rise): (i16x16<S>, i16x16<S>) =
        (cpu.shuffle_u8x32(starts, piece).bitcast(), cpu.shuffle_u8x32(rises, piece).bitcast());
    (start << RESULT_BITS) + rise * (luma & ((1 << CURVE_STEP) - 1))
}

#[inline(always)]
fn write<S: Cpu, const WIDE: bool>(cpu: S, results: i16x16<S>, row: &mut [u8], x: usize) {
    if row.is_empty() {
    } else if WIDE {
        let words = (results + 2) >> 2;
        store(row, 2 * x, words.max(i16x16::splat(cpu, 0)).min(i16x16::splat(cpu, 4095)).bitcast());
    } else {
        let bytes = cpu.round_pack_i16x16::<{ RESULT_BITS as i32 }>(results, results);
        *run_at_mut(row, x) = *cpu.unpack_u8x16::<8>(bytes.split().0, bytes.split().1)[0];
    }
}
