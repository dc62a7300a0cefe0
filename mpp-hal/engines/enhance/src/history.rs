//! What the filters remember of earlier frames.

use mpp_buffer::{BufferError, Layout};
use mpp_osal::HeapSlice;
use mpp_simd::lanes::WIDTH;

/// Rows that have a word for each two columns of a component.
pub(crate) struct Grid {
    pub words: HeapSlice<[i16; 16]>,
    /// Vectors in a row.
    pub vectors: usize,
}

impl Grid {
    fn new(width: usize, rows: usize) -> Result<Self, BufferError> {
        let vectors = width.div_ceil(WIDTH);
        Ok(Self { words: HeapSlice::zeroed(vectors * rows)?, vectors })
    }

    #[inline(always)]
    pub fn row(&self, y: usize) -> &[[i16; 16]] {
        &self.words[y * self.vectors..][..self.vectors]
    }

    /// Where the word of column `x` is, if there is one.
    fn place(&self, x: usize, row: usize) -> Option<usize> {
        let at = row * self.vectors * 16 + x / 2;
        (x < self.vectors * WIDTH && at < 16 * self.words.len()).then_some(at)
    }

    fn get(&self, x: usize, row: usize) -> [u8; 2] {
        self.place(x, row).map_or(0, |at| self.words.as_flattened()[at]).to_le_bytes()
    }

    fn set(&mut self, x: usize, row: usize, bytes: [u8; 2]) {
        if let Some(at) = self.place(x, row) {
            self.words.as_flattened_mut()[at] = i16::from_le_bytes(bytes);
        }
    }
}

/// The contents of VEBOX's STMM and denoise history surface. Positions are those of luma pixels.
pub struct History {
    /// A row for each two of luma. The low byte is the upper's motion measure.
    pub(crate) motion: Grid,
    /// For each component, a row for each four. Both words of a 4x4 block hold the weight of its previous frame.
    pub(crate) weights: [Grid; 3],
    subsampling: (usize, usize),
}

impl History {
    /// For pictures of this size and sampling.
    pub fn new(picture: Layout) -> Result<Self, BufferError> {
        let (width, height, subsampling) = (picture.width(), picture.height(), picture.format().chroma().subsampling());
        let blocks = |(across, down): (usize, usize)| Grid::new(width.div_ceil(across), height.div_ceil(4 * down));
        let weights = [blocks((1, 1))?, blocks(subsampling)?, blocks(subsampling)?];
        Ok(Self { motion: Grid::new(width, height.div_ceil(2))?, weights, subsampling })
    }

    /// The spatial-temporal motion measure, which two columns share.
    pub fn motion(&self, x: usize, y: usize) -> u8 {
        self.motion.get(x, y / 2)[y % 2]
    }

    /// Changes [`Self::motion`].
    pub fn set_motion(&mut self, x: usize, y: usize, measure: u8) {
        let mut both = self.motion.get(x, y / 2);
        both[y % 2] = measure;
        self.motion.set(x, y / 2, both);
    }

    fn block(&self, component: usize, x: usize, y: usize) -> (usize, usize) {
        let (across, down) = if component == 0 { (1, 1) } else { self.subsampling };
        (x / across / 4 * 4, y / down / 4)
    }

    /// The denoise history of Y, U or V, which a block of 4x4 of its samples shares.
    pub fn weight(&self, component: usize, x: usize, y: usize) -> u8 {
        let (x, row) = self.block(component, x, y);
        self.weights[component].get(x, row)[0]
    }

    /// Changes [`Self::weight`].
    pub fn set_weight(&mut self, component: usize, x: usize, y: usize, weight: u8) {
        let (x, row) = self.block(component, x, y);
        [x, x + 2].into_iter().for_each(|x| self.weights[component].set(x, row, [weight, 0]));
    }
}
