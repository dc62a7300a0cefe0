//! Boundary strengths: 8.7.2.1.

use mpp_simd::*;

use super::{Deep, Facts, Mv, Strengths, Traits};

/// The least vertical difference of vectors that counts, in the macroblock's own quarter samples.
#[inline(always)]
fn vertical_limit(current: &Facts) -> u16 {
    if current.traits.contains(Traits::FIELD) { 2 } else { 4 }
}

/// Whether two 4x4 blocks differ in their pictures or vectors, however the lists are paired.
#[inline(always)]
fn differ(p: &Facts, (px, py): (usize, usize), q: &Facts, (qx, qy): (usize, usize)) -> bool {
    let unlike = |p_list: usize, q_list: usize| {
        let (a, b) = (p.vector(p_list, px, py), q.vector(q_list, qx, qy));
        (p.pictures[p_list][Facts::locate(px, py).0] != q.pictures[q_list][Facts::locate(qx, qy).0])
            | (a.x.wrapping_sub(b.x).unsigned_abs() >= 4)
            | (a.y.wrapping_sub(b.y).unsigned_abs() >= vertical_limit(q))
    };
    (unlike(0, 0) || unlike(1, 1)) && (unlike(0, 1) || unlike(1, 0))
}

/// Whether the motion of the block at `(x, y)` differs from that to its left, and from that above it.
#[inline(always)]
fn block_moves(current: &Facts, left: &Facts, top: &Facts, x: usize, y: usize) -> [bool; 2] {
    [
        differ(if x == 0 { left } else { current }, ((x + 3) % 4, y), current, (x, y)),
        differ(if y == 0 { top } else { current }, (x, (y + 3) % 4), current, (x, y)),
    ]
}

/// Work on motion vectors.
pub trait MotionKernels: Target {
    /// The median of each part.
    #[inline(always)]
    fn median(self, [a, b, c]: [Mv; 3]) -> Mv {
        Mv { x: a.x.min(b.x).max(a.x.max(b.x).min(c.x)), y: a.y.min(b.y).max(a.y.max(b.y).min(c.y)) }
    }

    /// A bit for each quad that differs from the one to its left, then one for each that differs from the one above.
    #[inline(never)]
    fn quads_that_move(self, current: &Facts, left: &Facts, top: &Facts) -> u8 {
        (0..4).fold(0, |bits, quad| {
            let [across, down] = block_moves(current, left, top, quad % 2 * 2, quad & 2);
            bits | (u8::from(across) | u8::from(down) << 4) << quad
        })
    }
}

impl MotionKernels for Scalar {}

impl<T: MotionKernels> MotionKernels for Deep<T> {
    #[inline(always)]
    fn quads_that_move(self, current: &Facts, left: &Facts, top: &Facts) -> u8 {
        self.target.quads_that_move(current, left, top)
    }
}

/// The vectors of all quads, list 0 in the low half.
#[inline(always)]
fn vectors<S: Cpu>(cpu: S, facts: &Facts) -> u32x8<S> {
    u32x8::load_array(cpu, bytemuck::cast(facts.vectors[0]))
}

/// For each quad, something other than zero if its vectors lie farther apart than `slack` in either list.
#[inline(always)]
fn excess<S: Cpu>(p: u32x8<S>, q: u32x8<S>, slack: u16x16<S>) -> i32x4<S> {
    let distance: u16x16<S> = (p.bitcast::<i16x16<S>>() - q.bitcast::<i16x16<S>>()).abs().bitcast();
    let (first, second) = distance.saturating_sub(slack).split();
    (first | second).bitcast()
}

/// For each quad, something other than zero if it has another picture than the quad to its left: with the lists as they
/// are, and with them swapped. Then the same for the quad above.
#[inline(always)]
fn other_pictures<S: Cpu>(cpu: S, current: &Facts, left: &Facts, top: &Facts) -> u8x16<S> {
    let [own, left, top] = [current, left, top].map(|facts| bytemuck::cast::<_, u64>(facts.pictures));
    let before = left >> 8 & 0x00FF_00FF_00FF_00FF | own << 8 & 0xFF00_FF00_FF00_FF00;
    let above = top >> 16 & 0x0000_FFFF_0000_FFFF | own << 16 & 0xFFFF_0000_FFFF_0000;
    let straight: u32x4<S> = u64x2::load_array(cpu, [before, above]).bitcast();
    let swapped: u32x4<S> = u64x2::load_array(cpu, [before.rotate_left(32), above.rotate_left(32)]).bitcast();
    ((straight ^ own as u32) | (swapped ^ (own >> 32) as u32)).bitcast()
}

impl<S: Cpu> MotionKernels for Vector<S> {
    #[inline(always)]
    fn median(self, [a, b, c]: [Mv; 3]) -> Mv {
        let a: i16x8<S> = u32x4::load_array(self.0, [a.bits(), 0, 0, 0]).bitcast();
        let b: i16x8<S> = u32x4::load_array(self.0, [b.bits(), 0, 0, 0]).bitcast();
        let c: i16x8<S> = u32x4::load_array(self.0, [c.bits(), 0, 0, 0]).bitcast();
        bytemuck::cast(a.min(b).max(a.max(b).min(c)).bitcast::<u32x4<S>>()[0])
    }

    #[inline(always)]
    fn quads_that_move(self, current: &Facts, left: &Facts, top: &Facts) -> u8 {
        let cpu = self.0;
        let slack: u16x16<S> = u32x8::splat(cpu, 3 | u32::from(vertical_limit(current) - 1) << 16).bitcast();
        let own = vectors(cpu, current);
        let swapped = own.split().1.combine(own.split().0);
        let before = ((vectors(cpu, left).bitcast::<u64x4<S>>() >> 32) | (own.bitcast::<u64x4<S>>() << 32)).bitcast();
        let above = vectors(cpu, top).slide_within_blocks::<2>(own);
        let across = cpu.pack_i32x4(excess(before, own, slack), excess(before, swapped, slack));
        let down = cpu.pack_i32x4(excess(above, own, slack), excess(above, swapped, slack));
        let unlike =
            cpu.pack_signed_i16x8(across, down) | other_pictures(cpu, current, left, top).bitcast::<i8x16<S>>();
        let alike = unlike.simd_eq(0).to_bitmask();
        let alike = alike | alike >> 4;
        !(alike & 0x0F | alike >> 4 & 0xF0) as u8
    }
}

/// For each direction, the edges of the quads that a set of four bits names.
const QUAD_EDGES: [[u16; 16]; 2] = {
    let mut table = [[0; 16]; 2];
    let mut quads = 0;
    while quads < 16 {
        let corners = (quads & 1) | (quads & 2) << 1 | (quads & 4) << 6 | (quads & 8) << 7;
        (table[0][quads as usize], table[1][quads as usize]) = (corners | corners << 4, corners | corners << 1);
        quads += 1;
    }
    table
};

#[inline(never)]
fn blocks_that_move(current: &Facts, left: &Facts, top: &Facts) -> [u16; 2] {
    let mut edges = [0; 2];
    for y in 0..4 {
        for x in 0..4 {
            let [across, down] = block_moves(current, left, top, x, y);
            edges[0] |= u16::from(across) << (4 * y + x);
            edges[1] |= u16::from(down) << (4 * y + x);
        }
    }
    edges
}

#[inline(always)]
fn of_direction<const VERTICAL: bool>(current: &Facts, neighbour: Option<&Facts>, moves: u16) -> Strengths {
    let outer = Strengths::outer(VERTICAL);
    let (intra, beyond) = (current.traits.contains(Traits::INTRA), neighbour.unwrap_or(current));
    let coded = current.coded
        | if VERTICAL {
            (current.coded << 1 & !outer) | (beyond.coded >> 3 & outer)
        } else {
            current.coded << 4 | beyond.coded >> 12
        };
    let inner = if intra { !outer } else { 0 };
    let (low, high) = ((moves & !coded) | inner, coded | inner);
    // Between fields, a horizontal edge spans twice the distance, and gets the gentler filter.
    let outer_is_intra = neighbour.is_some() & (current.traits | beyond.traits).contains(Traits::INTRA);
    let gentle = !VERTICAL & (current.traits | beyond.traits).contains(Traits::FIELD);
    let keep = if outer_is_intra | neighbour.is_none() { !outer } else { u16::MAX };
    let three = if outer_is_intra & gentle { outer } else { 0 };
    Strengths { low: low & keep | three, high: high & keep | three, strong: outer_is_intra & !gentle }
}

/// The strengths of a macroblock's vertical and horizontal edges, whatever its transform size. A neighbour is `None` if
/// the edge to it is not filtered.
#[inline(always)]
pub fn strengths<K: MotionKernels>(
    kernels: K,
    current: &Facts,
    left: Option<&Facts>,
    top: Option<&Facts>,
) -> [Strengths; 2] {
    let (before, above) = (left.unwrap_or(current), top.unwrap_or(current));
    let moves = if current.traits.contains(Traits::INTRA) {
        [0; 2]
    } else if current.detail | before.detail | above.detail == 0 {
        let quads = usize::from(kernels.quads_that_move(current, before, above));
        [QUAD_EDGES[0][quads & 15], QUAD_EDGES[1][quads >> 4]]
    } else {
        blocks_that_move(current, before, above)
    };
    [of_direction::<true>(current, left, moves[0]), of_direction::<false>(current, top, moves[1])]
}
