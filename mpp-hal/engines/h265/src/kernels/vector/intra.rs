//! Angular intra prediction.

use mpp_simd::*;

use super::{load_16, load_32, store_32, store_part};
use crate::kernels::Values;
use crate::kernels::intra::{IntraKernels, Side, projection};

/// The point `weights` 32,768ths of the way from `near` to `far`.
#[inline(always)]
fn between<S: Cpu>(cpu: S, near: u8x32<S>, far: u8x32<S>, weights: i16x16<S>) -> u8x32<S> {
    let (near, far): (i16x16<S>, i16x16<S>) = (near.bitcast(), far.bitcast());
    (near + cpu.multiply_round_i16x16(far - near, weights)).bitcast()
}

/// The first eight values of rows `upper` and `lower`, at the neighbours before and after each.
#[inline(always)]
fn load_rows<S: Cpu>(cpu: S, main: &Side, angle: i32, step: usize, [upper, lower]: [usize; 2]) -> [u8x32<S>; 2] {
    let (upper, lower) =
        (&main[projection(upper, angle, step).0..][..10], &main[projection(lower, angle, step).0..][..10]);
    [
        load_16(cpu, upper).combine(load_16(cpu, lower)),
        load_16(cpu, &upper[step..]).combine(load_16(cpu, &lower[step..])),
    ]
}

impl<S: Cpu> IntraKernels for Vector<S> {
    #[inline(always)]
    fn project<const N: usize, const W: usize>(self, main: &Side, angle: i32, to: &mut Values) {
        let (cpu, step, rows) = (self.0, W / N, (16 / W).max(1));
        // Each lane's position along the side, with its fraction in the bits that make a weight.
        let advance = i16x16::splat(cpu, (angle << 10) as i16);
        let mut position = advance * i16x16::load_array(cpu, std::array::from_fn(|lane| (lane / W) as i16 + 1));
        for (index, to) in to.0[..N * W].chunks_exact_mut(W * rows).enumerate() {
            let (y, weights) = (index * rows, position & i16::MAX);
            position += advance * rows as i16;
            if W == 4 {
                let (even, odd) =
                    (load_rows(cpu, main, angle, step, [0, 2]), load_rows(cpu, main, angle, step, [1, 3]));
                let (near, far) =
                    (cpu.unpack_u8x32::<8>(even[0], odd[0])[0], cpu.unpack_u8x32::<8>(even[1], odd[1])[0]);
                store_32(between(cpu, near, far, weights), to);
            } else if W == 8 {
                let [near, far] = load_rows(cpu, main, angle, step, [y, y + 1]);
                store_32(between(cpu, near, far, weights), to);
            } else {
                let from = &main[projection(y, angle, step).0..][..W + step];
                for x in (0..W).step_by(16) {
                    store_32(
                        between(cpu, load_32(cpu, &from[x..]), load_32(cpu, &from[x + step..]), weights),
                        &mut to[x..],
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn transpose<const N: usize, const W: usize>(self, from: &Values, to: &mut Values) {
        let cpu = self.0;
        if W == 4 {
            let (upper, lower) = load_32(cpu, &from.0).split();
            let [low, high] = cpu.unpack_u8x16::<2>(upper, lower);
            let [low, high] = cpu.unpack_u8x16::<2>(low, high);
            return store_32(low.combine(high), &mut to.0);
        }
        // A tile is eight values wide and square. Each half of a vector holds one, the second below the first.
        let side = 8 * N / W;
        for top in (0..N).step_by(2 * side) {
            for tile in 0..W / 8 {
                let mut rows = [u8x32::splat(cpu, 0); 8];
                for (y, row) in rows.iter_mut().enumerate().take(side) {
                    let (upper, lower) = ((top + y) * W + 8 * tile, (top + y + side) % N * W + 8 * tile);
                    *row = load_16(cpu, &from.0[upper..]).combine(load_16(cpu, &from.0[lower..]));
                }
                if side == 8 {
                    rows = riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, riffle::<S, 2, 8>(cpu, rows)));
                } else {
                    let turned = riffle::<S, 4, 4>(cpu, riffle::<S, 4, 4>(cpu, [rows[0], rows[1], rows[2], rows[3]]));
                    [rows[0], rows[1], rows[2], rows[3]] = turned;
                }
                for (y, row) in rows.into_iter().enumerate().take(side) {
                    let to = &mut to.0[(tile * side + y) * W + top * W / N..];
                    if W == 8 { store_part(row.split().0, 0, &mut to[..8]) } else { store_32(row, to) }
                }
            }
        }
    }
}
