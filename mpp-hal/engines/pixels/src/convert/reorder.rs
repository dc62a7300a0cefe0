//! Between the orders of RGB in three or four bytes.

use mpp_simd::{Cpu, CpuLevel, SimdBase, SimdSplit, u8x32};

use super::runs::{RUN, byte_places, read_rgb, rgb_shuffle};
use crate::vectors::{AHEAD, prefetch_after, repeated, run_at_mut, store, with_vectors};
use crate::view::{View, ViewMut};

pub(super) fn run(level: CpuLevel, source: View<'_>, target: ViewMut<'_>, keeps_alpha: bool) {
    let [from, to] = [source.form.format, target.form.format];
    let [own_bytes, bytes] = [from, to].map(|format| format.bits_per_pixel() / 8);
    // For each byte of a target pixel, the source's byte. Without one it is opaque alpha.
    let mut places = [None; 4];
    for (own, wanted) in byte_places(from).into_iter().zip(byte_places(to)).take(3 + usize::from(keeps_alpha)) {
        places[wanted.unwrap_or(3)] = own;
    }
    let opaque = places.map(|place| if place.is_some() { 0 } else { 255 });
    let (shuffle, [plane, ..]) = (rgb_shuffle(own_bytes, &places[..bytes]), target.planes);
    for (source, target) in plane.rows_beside(source.planes[0]) {
        let done = match (own_bytes, bytes) {
            (3, 3) => {
                with_vectors!(level, cpu => vectors::<_, { 3 * RUN }, 3>(cpu, &shuffle, opaque, source, target), 0)
            }
            (3, _) => {
                with_vectors!(level, cpu => vectors::<_, { 3 * RUN }, 4>(cpu, &shuffle, opaque, source, target), 0)
            }
            (_, 3) => {
                with_vectors!(level, cpu => vectors::<_, { 4 * RUN }, 3>(cpu, &shuffle, opaque, source, target), 0)
            }
            _ => with_vectors!(level, cpu => vectors::<_, { 4 * RUN }, 4>(cpu, &shuffle, opaque, source, target), 0),
        };
        let rest =
            source[done * own_bytes..].chunks_exact(own_bytes).zip(target[done * bytes..].chunks_exact_mut(bytes));
        for (source, target) in rest {
            target.iter_mut().zip(places).for_each(|(byte, place)| *byte = place.map_or(255, |place| source[place]));
        }
    }
}

/// `IN` is the bytes of a run of the source, and `TO` those of a pixel of the target. Gives the pixels that it did.
#[inline(always)]
fn vectors<S: Cpu, const IN: usize, const TO: usize>(
    cpu: S,
    shuffle: &[u8; 32],
    opaque: [u8; 4],
    source: &[u8],
    target: &mut [u8],
) -> usize {
    let (shuffle, opaque) = (u8x32::load_array_ref(cpu, shuffle), repeated(cpu, opaque));
    let done = source.len() / IN * RUN;
    for (source, target) in source.as_chunks::<IN>().0.iter().zip(target.chunks_exact_mut(TO * RUN)) {
        prefetch_after(source, AHEAD);
        for x in [0, 8, 16, 24] {
            let pixels = cpu.shuffle_u8x32(read_rgb(cpu, source, x), shuffle);
            if TO == 4 {
                store(target, 4 * x, pixels | opaque);
                continue;
            }
            // Each store's last four bytes are written over by the next.
            let (low, high) = pixels.split();
            *run_at_mut(target, 3 * x) = *low;
            if x < 24 {
                *run_at_mut(target, 3 * x + 12) = *high;
            } else {
                target[3 * x + 12..].copy_from_slice(&(*high)[..12]);
            }
        }
    }
    done
}
