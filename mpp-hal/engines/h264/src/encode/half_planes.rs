//! Interpolates the half-sample planes of a finished picture. Its bands need nothing of each other, so threads share them.

use mpp_buffer::{Plane, PlaneMut};
use mpp_osal::{Helpers, Solo, share_items};
use mpp_simd::{Block, BlockMut, outlined};
use mpp_video::chain::{Note, note};
use mpp_video::encode::{Grid, fetch_ahead};

use super::kernels::Kernels;
use super::picture::{Canvases, MARGIN, SIDE, Stored};

/// With fewer macroblocks that have changed, waking a thread takes as long as the work.
const WORTH_SHARING: usize = 1000;

/// Bands are 16 rows high and straddle two rows of macroblocks. The first lies wholly above the picture.
const TOP: usize = MARGIN - 24;

/// Brings the half samples up to date wherever they draw on a macroblock that has `changed`, unless the job is cancelled.
pub fn interpolate<K: Kernels>(kernels: K, picture: &mut Stored, changed: &[bool], helpers: &dyn Helpers) {
    let Grid { columns, rows } = picture.grid;
    let Canvases { luma, halves: Some(halves), .. } = picture.canvases() else { return };
    let [b, h, j] = halves.map(|plane| plane.split_at_row(TOP).1.into_bands(16).map(|band| band.1));
    let helpers = if changed.iter().filter(|&&changed| changed).count() < WORTH_SHARING { &Solo } else { helpers };
    note(Note::Fork);
    share_items(helpers, (0..rows + 3).zip(b.zip(h).zip(j)), |bands| {
        for (band, ((b, h), j)) in bands {
            note(Note::Piece(4));
            let changed = [2, 1].map(|up| &changed[band.saturating_sub(up).min(rows - 1) * columns..][..columns]);
            let (luma, halves) = (luma.as_plane().part(0, TOP + 16 * band - 2, luma.width(), 21), [b, h, j]);
            outlined!(kernels, |luma, halves, changed| interpolate_band(kernels, luma, halves, changed));
        }
    });
    note(Note::Join);
}

#[inline(always)]
fn interpolate_band<K: Kernels>(kernels: K, luma: Plane<'_>, mut halves: [PlaneMut<'_>; 3], changed: [&[bool]; 2]) {
    let columns = changed[0].len();
    // The macroblocks from three left of a block's first to that one: the blocks start two before the picture.
    let mut recent = 0_u8;
    for block in 0..columns.div_ceil(2) + 2 {
        for column in [(2 * block).saturating_sub(1), 2 * block].map(|column| column.min(columns - 1)) {
            recent = recent << 1 | u8::from(changed[0][column] | changed[1][column]);
        }
        if recent & 15 != 0 {
            let (x, [b, h, j]) = (SIDE - 32 + 32 * block, &mut halves);
            fetch_ahead::<32, 22>(luma, x, 0);
            for plane in [&*b, &*h, &*j] {
                fetch_ahead::<32, 16>(plane.as_plane(), x, 0);
            }
            let out = [BlockMut::at(b, x, 0), BlockMut::at(h, x, 0), BlockMut::at(j, x, 0)];
            kernels.half_samples(Block::at(luma, x - 2, 0), out);
        }
    }
}
