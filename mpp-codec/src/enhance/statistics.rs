//! What a pass measures.

/// The columns and rows of a block whose noise is estimated.
pub const NOISE_BLOCK: (usize, usize) = (16, 4);

/// Indices of [`Statistics::film_variances`]. Intel does not say what its own are, so these are ours.
pub mod variance {
    /// The sum of differences between the top field and the previous frame's, and after it that of the bottom fields.
    pub const TOP_CHANGE: usize = 0;
    /// How far the bottom field stands out of the top field.
    pub const COMB: usize = 2;
    /// How far the previous bottom field stands out of this top field, and after it the previous top field out of this
    /// bottom field.
    pub const COMB_ACROSS: usize = 3;
    /// For the first field of this frame: how much worse the field before fits it than the field after, where it is
    /// worse. The next is the reverse.
    pub const CURRENT_MISFITS: usize = 5;
    /// The same pair for the second field of the previous frame.
    pub const PREVIOUS_MISFITS: usize = 7;
    /// The pixels that have changed.
    pub const MOVING: usize = 9;
    /// The pixels with vertical detail.
    pub const DETAILED: usize = 10;
}

/// The measurements of one output picture. Those of a function that is off are 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    /// Pixels by their 8-bit luma, before contrast and brightness are changed. A count stops at 2^24 - 1.
    pub histogram: [u32; 256],
    /// The sums by which film is detected. The picture of a second field has none. Intel does not say what its own
    /// eleven are, so these are ours. They leave out the blocks at the picture's edge.
    ///
    /// | Index | Sum |
    /// | --- | --- |
    /// | 0, 1 | How much the top field differs from the previous frame's; the same for the bottom field |
    /// | 2 | The combing of the bottom field against the top field |
    /// | 3, 4 | That of the previous bottom field against this top field; of the previous top field against this bottom field |
    /// | 5, 6 | For this frame's first field: how much worse the field before fits it than the field after; the reverse |
    /// | 7, 8 | The same for the previous frame's second field |
    /// | 9, 10 | The pixels that have changed; the pixels with vertical detail |
    pub film_variances: [u32; 11],
    /// For Y, U and V, the sum of the estimates of the blocks that count, each ten times the standard deviation.
    pub noise_sums: [u32; 3],
    /// The blocks that count.
    pub noise_counts: [u32; 3],
    /// The pixels with a skin score above 0.
    pub skin_pixels: u32,
    /// Their lowest and highest luma, in 10 bits.
    pub skin_luma: Option<(u16, u16)>,
    /// The pixels outside the RGB cube.
    pub gamut_pixels: u32,
    /// The sum of their distances from it, in 12-bit codes.
    pub gamut_distance: u32,
}

impl Default for Statistics {
    fn default() -> Self {
        Self {
            histogram: [0; 256],
            film_variances: [0; 11],
            noise_sums: [0; 3],
            noise_counts: [0; 3],
            skin_pixels: 0,
            skin_luma: None,
            gamut_pixels: 0,
            gamut_distance: 0,
        }
    }
}

impl Statistics {
    /// Adds the measurements of another part of the picture. Each counter stops at the most that its field holds.
    #[doc(hidden)]
    pub fn add(&mut self, part: &Self) {
        fn add(sums: &mut [u32], parts: &[u32], bits: u32) {
            let most = u32::MAX >> (32 - bits);
            sums.iter_mut().zip(parts).for_each(|(sum, &part)| *sum = sum.saturating_add(part).min(most));
        }
        add(&mut self.histogram, &part.histogram, 24);
        add(&mut self.film_variances, &part.film_variances, 32);
        add(&mut self.noise_sums, &part.noise_sums, 32);
        add(&mut self.noise_counts, &part.noise_counts, 32);
        add(std::slice::from_mut(&mut self.skin_pixels), &[part.skin_pixels], 29);
        add(std::slice::from_mut(&mut self.gamut_pixels), &[part.gamut_pixels], 29);
        self.gamut_distance = self.gamut_distance.saturating_add(part.gamut_distance);
        self.skin_luma = self.skin_luma.into_iter().chain(part.skin_luma).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
    }

    /// The standard deviation of the noise in Y, U and V, in 8-bit codes. `None` where no block counted.
    pub fn noise(&self) -> [Option<f64>; 3] {
        [0, 1, 2].map(|at| {
            let (sum, count) = (f64::from(self.noise_sums[at]), f64::from(self.noise_counts[at]));
            (count > 0.0).then(|| sum / count / 10.0)
        })
    }
}
