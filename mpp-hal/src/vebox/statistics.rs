//! The statistics surface.

use mpp_codec::enhance::state::Functions;
use mpp_codec::enhance::{CURRENT, PREVIOUS, Statistics};

use super::Surface;
use super::device::{to_bytes, to_dwords};

const BINS: usize = 256;
/// The bytes of a histogram and the counters after it.
const RECORD: usize = 0x480;
const SLICES: usize = 2;
/// The lowest luma of skin, while there is none.
const NO_SKIN: u32 = 0x3FF;

/// Where one command's statistics lie.
#[derive(Clone, Copy)]
pub(super) struct StatisticsLayout {
    /// The bytes for an encoder, 16 for each block of 16x4, whose meaning is not public.
    block_bytes: usize,
    /// Each slice has a record for each of these.
    pictures: &'static [usize],
}

impl StatisticsLayout {
    pub fn new(surface: Surface, functions: Functions) -> Self {
        let block_bytes = surface.width.next_multiple_of(64) * surface.height.div_ceil(4);
        Self {
            block_bytes: if functions.denoise || functions.deinterlace { block_bytes } else { 0 },
            pictures: if functions.deinterlace { &[PREVIOUS, CURRENT] } else { &[CURRENT] },
        }
    }

    pub fn size(self) -> usize {
        self.block_bytes + SLICES * self.pictures.len() * RECORD
    }

    /// Writes all the surface. A slice that is missing, and the blocks, are 0.
    pub fn store(self, slices: &[[Statistics; 2]], detects_skin: bool, memory: &mut [u8]) {
        memory[..self.size()].fill(0);
        let records = slices.iter().flat_map(|slice| self.pictures.iter().map(move |&picture| &slice[picture]));
        for (record, memory) in records.zip(memory[self.block_bytes..].chunks_exact_mut(RECORD)) {
            let none = if detects_skin { NO_SKIN } else { 0 };
            let range = record.skin_luma.map_or(none, |(lowest, highest)| u32::from(highest) << 16 | u32::from(lowest));
            let Statistics { histogram, film_variances, noise_sums, noise_counts, .. } = record;
            let colour = [range, record.skin_pixels, record.gamut_distance, record.gamut_pixels];
            let bytes = to_bytes(&[&histogram[..], film_variances, noise_sums, noise_counts, &colour].concat());
            memory[..bytes.len()].copy_from_slice(&bytes);
        }
    }

    /// Adds the records of both slices to `totals`.
    pub fn add(self, memory: &[u8], totals: &mut [Statistics; 2]) {
        let records = memory[self.block_bytes..self.size()].chunks_exact(RECORD).map(to_dwords);
        for (dwords, &picture) in records.zip(self.pictures.iter().cycle()) {
            let (mut record, (histogram, counters)) = (Statistics::default(), dwords.split_at(BINS));
            record.histogram.copy_from_slice(histogram);
            record.film_variances.copy_from_slice(&counters[..11]);
            record.noise_sums.copy_from_slice(&counters[11..14]);
            record.noise_counts.copy_from_slice(&counters[14..17]);
            [record.skin_pixels, record.gamut_distance, record.gamut_pixels] = [18, 19, 20].map(|at| counters[at]);
            let luma = |shift: u32| (counters[17] >> shift & NO_SKIN) as u16;
            record.skin_luma = (record.skin_pixels > 0).then(|| (luma(0), luma(16)));
            totals[picture].add(&record);
        }
    }
}
