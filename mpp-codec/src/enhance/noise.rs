//! Automatic denoise: from the noise estimates of one frame to the thresholds of the next.
//!
//! A pass reports only the sum and the count of the block estimates below a gate. Texture and motion raise a block's
//! estimate, so the noise is the lowest cluster of them. The gate climbs from below until it holds such a cluster.
//! The controller runs a stream's first frame again until that cluster is found.

use mpp_buffer::Layout;

use super::state::Dndi;
use super::{NOISE_BLOCK, Statistics};

/// In tenths of a code, like the estimates.
const LOWEST_GATE: i32 = 12;
const HIGHEST_GATE: i32 = 220;
/// Where the gate stands above its cluster's mean.
const MARGIN: f64 = 1.45;
/// The least share of all blocks that makes a cluster.
const LEAST_SHARE: f64 = 0.1;

pub(super) struct Noise {
    gate: i32,
    /// The standard deviations of luma and chroma, once a search has ended.
    levels: Option<[f64; 2]>,
}

impl Default for Noise {
    fn default() -> Self {
        Self { gate: LOWEST_GATE, levels: None }
    }
}

impl Noise {
    pub fn is_known(&self) -> bool {
        self.levels.is_some()
    }

    /// The factors gave the best mean PSNR on eight clips with added white noise.
    pub fn program(&self, dndi: &mut Dndi, with_chroma: bool) {
        let [luma, chroma] = self.levels.unwrap_or_default();
        let field = |value: f64, most: i32| (value.round() as i32).min(most);
        dndi.bne_noise_threshold = self.gate;
        (dndi.denoise_history_increase, dndi.denoise_maximum_history) = (6, 204);
        dndi.denoise_stad_threshold = field(15.7 * luma, 255);
        dndi.denoise_asd_threshold = field(2.2 * luma, 255);
        dndi.denoise_complexity_threshold = field(7.8 * luma, 255);
        dndi.good_neighbor_threshold = field(3.7 * luma, 63);
        dndi.low_temporal_difference_threshold = field(3.3 * luma, 63);
        dndi.temporal_difference_threshold = field(11.0 * luma, 63);
        dndi.chroma_denoise_enable = with_chroma;
        dndi.chroma_denoise_stad_threshold = field(15.7 * chroma, 255);
        dndi.chroma_low_temporal_difference_threshold = field(4.3 * chroma, 63);
        dndi.chroma_temporal_difference_threshold = field(11.0 * chroma, 63);
    }

    pub fn learn(&mut self, statistics: &Statistics, picture: Layout) {
        let blocks = (picture.width() / NOISE_BLOCK.0 * (picture.height() / NOISE_BLOCK.1)) as f64;
        let [luma, u, v] = statistics.noise();
        let cluster = luma.filter(|_| f64::from(statistics.noise_counts[0]) >= LEAST_SHARE * blocks);
        let Some(luma) = cluster else {
            if self.gate == HIGHEST_GATE {
                // Nothing in the picture looks like noise.
                (self.gate, self.levels) = (LOWEST_GATE, Some([0.0; 2]));
            } else {
                self.gate = (self.gate * 3 / 2).min(HIGHEST_GATE);
            }
            return;
        };
        let gate = ((10.0 * luma * MARGIN) as i32).clamp(LOWEST_GATE, HIGHEST_GATE);
        let still_climbing = 10 * gate > 11 * std::mem::replace(&mut self.gate, gate);
        if !still_climbing {
            let found = [luma, (u.unwrap_or(0.0) + v.unwrap_or(0.0)) / 2.0];
            // Too much smoothing does more harm than too little, so a fall is followed faster.
            let follow = |old: f64, new: f64| old + (new - old) * if new < old { 0.75 } else { 0.5 };
            self.levels = Some(self.levels.map_or(found, |old| [follow(old[0], found[0]), follow(old[1], found[1])]));
        }
    }
}
