//! Where a picture's samples go.

use mpp_buffer::{PixelFormat, PlaneMut};
use mpp_osal::MemoryError;

/// Decodes the next so many rows of pixels into planes that are in the job's own format, and padded to a multiple of
/// 16 pixels each way.
pub type Fill<'a> = dyn FnMut(usize, [PlaneMut<'_>; 3]) + 'a;

/// The rows of a picture, or of a band of it.
pub trait Canvas: Send + Sized {
    /// Why it could not be painted.
    type Error: From<MemoryError> + Send;

    /// Takes away the first `rows`, or all if there are fewer.
    fn split_off_top(&mut self, rows: usize) -> Self;

    /// Has all its rows filled, from the top down. Each part but the last is a multiple of `step` rows.
    fn paint(self, step: usize, fill: &mut Fill<'_>) -> Result<(), Self::Error>;
}

/// Planes that are decoded into directly, with their format.
impl Canvas for (PixelFormat, [PlaneMut<'_>; 3]) {
    type Error = MemoryError;

    fn split_off_top(&mut self, rows: usize) -> Self {
        let (format, planes) = self;
        let top = std::array::from_fn(|index| {
            let height = planes[index].height().min(format.rows(index, rows));
            let top;
            (top, planes[index]) = std::mem::take(&mut planes[index]).split_at_row(height);
            top
        });
        (*format, top)
    }

    fn paint(self, _: usize, fill: &mut Fill<'_>) -> Result<(), MemoryError> {
        fill(self.1[0].height(), self.1);
        Ok(())
    }
}
