//! Sample adaptive offsets, 32 samples at a time.

use mpp_buffer::{Plane, PlaneMut};
use mpp_simd::*;
use mpp_video::Sample;

use super::{alternate, clip, load_32, store_32};
use crate::kernels::Depth;
use crate::kernels::sao::{Classes, Offsets, SaoKernels, apply_offsets};

/// Classes and offsets in lanes as wide as a sample.
#[derive(Clone, Copy)]
struct Offsetter<S: Cpu> {
    cpu: S,
    table: u8x32<S>,
    depth: Depth,
}

impl<S: Cpu> Offsetter<S> {
    /// Adds to samples the offsets of their classes, which are `base` more than `classes`.
    #[inline(always)]
    fn add<T: Sample>(self, samples: u8x32<S>, classes: u8x32<S>, base: i16) -> u8x32<S> {
        let cpu = self.cpu;
        if T::WIDE {
            // The offset lands in the high byte, so that a shift extends its sign.
            let picks = (classes.bitcast::<i16x16<S>>() + alternate(cpu, [base, base + 8])) << 8;
            let offsets = cpu.shuffle_u8x32(self.table, picks.bitcast()).bitcast::<i16x16<S>>() >> 8;
            return clip(samples.bitcast::<i16x16<S>>() + offsets, self.depth).bitcast();
        }
        let picks = classes + i16x16::splat(cpu, base + ((base + 8) << 8)).bitcast::<u8x32<S>>();
        let offsets: i8x32<S> = cpu.shuffle_u8x32(self.table, picks).bitcast();
        (samples ^ 0x80).bitcast::<i8x32<S>>().saturating_add(offsets).bitcast::<u8x32<S>>() ^ 0x80
    }

    #[inline(always)]
    fn by_band<T: Sample>(self, samples: u8x32<S>, first: [u8; 2]) -> u8x32<S> {
        let bands = samples.bitcast::<i16x16<S>>() >> (self.depth.of::<T>().0 - 5);
        let classes = if T::WIDE {
            ((bands - alternate(self.cpu, [first[0].into(), first[1].into()])) & 31).min(4).bitcast()
        } else {
            let first: u8x32<S> = u16x16::splat(self.cpu, u16::from_le_bytes(first)).bitcast();
            ((bands.bitcast::<u8x32<S>>() - first) & 31).min(4)
        };
        self.add::<T>(samples, classes, 0)
    }

    #[inline(always)]
    fn by_edge<T: Sample>(self, samples: u8x32<S>, a: u8x32<S>, b: u8x32<S>) -> u8x32<S> {
        macro_rules! signs {
            ($lanes:ident, $flip:expr) => {{
                let own: $lanes<S> = (samples ^ $flip).bitcast();
                let (a, b): ($lanes<S>, $lanes<S>) = ((a ^ $flip).bitcast(), (b ^ $flip).bitcast());
                let below = own.simd_lt(a).to_vector() + own.simd_lt(b).to_vector();
                (below - (own.simd_gt(a).to_vector() + own.simd_gt(b).to_vector())).bitcast()
            }};
        }
        self.add::<T>(samples, if T::WIDE { signs!(i16x16, 0) } else { signs!(i8x32, 0x80) }, 2)
    }
}

impl<S: Cpu> SaoKernels for Vector<S> {
    #[inline(always)]
    fn apply_offsets<T: Sample>(
        self,
        from: Plane<'_, T>,
        classes: &Classes<'_, T>,
        offsets: &Offsets,
        depth: Depth,
        mut to: PlaneMut<'_, T>,
    ) {
        let (cpu, width, height) = (self.0, from.width(), from.height());
        if width < 32 {
            return apply_offsets(from, classes, offsets, depth, to);
        }
        let table = cpu.load::<16>(bytemuck::cast_ref(offsets));
        let offsetter = Offsetter { cpu, table: table.combine(table), depth };
        for column in 0..width.div_ceil(32) {
            let x = (32 * column).min(width - 32);
            let (from, mut to) = (Strip::<T, 32>::at(from, x, 0, height), StripMut::<T, 32>::at(&mut to, x, 0, height));
            match *classes {
                Classes::Bands(first) => {
                    for y in 0..height {
                        for at in (0..32).step_by(32 / size_of::<T>()) {
                            let samples = load_32(cpu, &from.row(y)[at..]);
                            store_32(offsetter.by_band::<T>(samples, first), &mut to.row_mut(y)[at..]);
                        }
                    }
                }
                Classes::Edges([a, b]) => {
                    let (a, b) = (Strip::<T, 32>::at(a, x, 0, height), Strip::<T, 32>::at(b, x, 0, height));
                    for y in 0..height {
                        for at in (0..32).step_by(32 / size_of::<T>()) {
                            let (a, b) = (load_32(cpu, &a.row(y)[at..]), load_32(cpu, &b.row(y)[at..]));
                            let samples = load_32(cpu, &from.row(y)[at..]);
                            store_32(offsetter.by_edge::<T>(samples, a, b), &mut to.row_mut(y)[at..]);
                        }
                    }
                }
            }
        }
    }
}
