//! What parsing leaves of a row for construction and the filter.

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::{Band, MemoryError};
use mpp_osal::scratch::{filled, zeroed};

use super::coefficients::{CoeffPlanes, Slot};
use super::macroblock::{ABSENT, Macroblock};
use super::slice::{PictureContext, SliceContext};

/// The records of a row, with a column that is in no slice at both ends. With MBAFF, a row and a column hold pairs.
pub(super) type Records = Arc<Vec<Macroblock>>;

/// Macroblocks of one slice that lie side by side.
pub(super) struct Stretch<'a> {
    /// Absent if they were lost.
    pub slice: Option<Arc<SliceContext<'a>>>,
    pub columns: Range<usize>,
    /// The macroblocks before them that take room in [`Plan::coeffs`].
    pub coded_before: usize,
}

/// A row on its way through the stages.
pub(super) struct Plan<'a> {
    pub records: Option<Records>,
    /// From left to right.
    pub stretches: Vec<Stretch<'a>>,
    pub coeffs: &'a mut [Slot],
    /// Between construction and filtering, the samples that construction has no more need of.
    pub samples: Option<Band<'a>>,
}

/// A row, and the luma rows at the top of the picture that a stage's planes lack.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub row: usize,
    pub hidden: usize,
}

/// Memory that one picture hands on to the next.
#[derive(Default)]
pub(super) struct Workspace {
    pub records: Vec<Records>,
    /// For each row under way.
    pub coeffs: Vec<Vec<Slot>>,
    /// The sizes that it was made for.
    shape: [usize; 4],
}

impl Workspace {
    /// Makes room for so many `bands` of `picture` to be under way, each of `band` rows.
    pub fn fit(&mut self, picture: &PictureContext<'_>, bands: usize, band: usize) -> Result<(), MemoryError> {
        let rows = bands * band;
        let (width, halves, stride) = (picture.width(), picture.halves(), picture.coeff_stride());
        if self.shape != [width, halves, stride, rows] {
            // The filter works on the row above the latest, and looks at the one above that. Two more bands, not
            // rows, so that the rings stay in step with two threads that take turns.
            let records = (0..rows + 2 * band).map(|_| filled(halves * (width + 2), ABSENT).map(Arc::new));
            let coeffs = (0..rows).map(|_| zeroed(halves * width * stride + CoeffPlanes::SLOTS));
            let (records, coeffs) = (records.collect::<Result<_, _>>()?, coeffs.collect::<Result<_, _>>()?);
            *self = Self { records, coeffs, shape: [width, halves, stride, rows] };
        }
        // This one is taken for the row above the first.
        Arc::make_mut(&mut self.records[0]).iter_mut().for_each(|record| record.head = ABSENT.head);
        Ok(())
    }
}
