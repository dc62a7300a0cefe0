//! The request for a decoded picture's vectors.

use std::sync::{Arc, OnceLock};

use mpp_buffer::MemoryError;

use crate::encode::{MacroblockMotion, Motion};

/// Goes with a picture's job, which fills it before it ends.
#[derive(Clone, Debug, Default)]
pub struct WantedMotion(Arc<OnceLock<Motion>>);

impl WantedMotion {
    /// `vector` gives that of the block of 16x16 pixels in a column and a row.
    pub fn fill(
        &self,
        columns: usize,
        rows: usize,
        vector: &dyn Fn(usize, usize) -> [i16; 2],
    ) -> Result<(), MemoryError> {
        let mut blocks = Vec::new();
        mpp_osal::scratch::reserve(&mut blocks, columns * rows)?;
        blocks.extend(
            (0..columns * rows).map(|at| MacroblockMotion { sad: 0, vector: vector(at % columns, at / columns) }),
        );
        self.0.get_or_init(|| Motion { columns, blocks });
        Ok(())
    }

    /// The map, if the job has given one.
    pub fn into_motion(self) -> Option<Motion> {
        Arc::unwrap_or_clone(self.0).into_inner()
    }
}
