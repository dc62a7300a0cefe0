//! Cuts a picture into zones that are decided side by side.
//!
//! A wavefront of 64x64 units has too few rows for many cores: it allows a speed-up of about 6 in 1080p. Tiles or
//! slices would lift that, but they start the contexts afresh and forbid prediction across their edges. Zones are the
//! encoder's own affair instead. Each is a wavefront that sees nothing of the others, and this still gives a valid
//! stream of one piece:
//!
//! - The samples of an inter block depend on its motion, and not on how that is coded. `stitch.rs` codes it anew when
//!   the blocks across the seam are known.
//! - An intra block at a seam takes only modes that read no sample across it.

use std::ops::Range;

use mpp_codec::encode::{PictureKind, Slicing};
use mpp_codec::h265::encode::EncodeJob;

use crate::geometry::Geometry;
use crate::prediction::Around;
use crate::prediction::frontier::Block;

/// The zones of one picture.
#[derive(Clone, Copy)]
pub struct Zones {
    geometry: Geometry,
    pub across: usize,
    pub down: usize,
}

impl Zones {
    /// The job's zones, or one if the picture cannot bear seams. `None` if a zone would be empty.
    pub fn of(job: &EncodeJob, is_new_scene: bool) -> Option<Self> {
        // A block in a zone's corner has no intra mode at all. A new scene is mostly intra blocks, whose few modes
        // would show the seams, and it needs rate control most.
        let needs_intra = is_new_scene || job.refresh.is_some() || job.regions.iter().any(|region| region.force_intra);
        let is_searched = matches!(job.kind, PictureKind::Predicted | PictureKind::Bipredicted);
        let bears_seams = is_searched && !needs_intra && !matches!(job.slicing, Slicing::Bytes(_));
        let (geometry, [across, down]) = (Geometry::of(&job.sps), if bears_seams { job.zones } else { [1; 2] });
        let fits = (1..=geometry.ctb_columns.min(255)).contains(&across) && (1..=geometry.ctb_rows()).contains(&down);
        fits.then_some(Self { geometry, across, down })
    }

    pub fn have_seams(&self) -> bool {
        self.across * self.down > 1
    }

    /// The part of a row of coding tree units that lies in one zone, which is counted from the left.
    pub fn stretch(&self, row: usize, zone: usize) -> Stretch {
        let geometry = &self.geometry;
        let [left, right] =
            [zone, zone + 1].map(|zone| (zone * geometry.ctb_columns / self.across) << geometry.log2_ctb);
        Stretch {
            left,
            right: right.min(geometry.width),
            top: row << geometry.log2_ctb,
            size: geometry.ctb_size(),
            has_seam_above: (1..self.down).any(|zone| zone * geometry.ctb_rows() / self.down == row),
            has_seam_right: zone + 1 < self.across,
        }
    }
}

/// A zone's part of a row of coding tree units, in luma samples of the picture.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub left: usize,
    pub right: usize,
    pub top: usize,
    /// The side of a coding tree unit.
    size: usize,
    pub has_seam_above: bool,
    has_seam_right: bool,
}

/// Which of a block's neighbours lie in another zone.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Seams {
    pub left: bool,
    pub above: bool,
    pub above_right: bool,
}

impl Stretch {
    /// Those of its coding tree units.
    pub fn columns(&self) -> Range<usize> {
        self.left / self.size..self.right.div_ceil(self.size)
    }

    /// Those of a block that looks this far to the right of its corner in the row above.
    #[inline(always)]
    pub fn seams(&self, block: Block, reach: usize) -> Seams {
        let is_at_top = block.y == self.top && block.y > 0;
        Seams {
            left: block.x == self.left && block.x > 0,
            above: is_at_top && self.has_seam_above,
            above_right: is_at_top && self.has_seam_right && block.x + reach > self.right,
        }
    }

    /// What the zone sees of all that is `around` one of its coding tree units.
    pub fn within(&self, around: Around, block: Block) -> Around {
        let seams = self.seams(block, block.width + 1);
        Around {
            left: around.left && !seams.left,
            above: around.above && !seams.above,
            above_left: around.above_left && !seams.left && !seams.above,
            above_right: around.above_right && !seams.above && !seams.above_right,
        }
    }
}
