//! Shares a picture's rows of MCUs among threads.

use std::ops::Range;

use mpp_codec::jpeg::FrameHeader;
use mpp_osal::Helpers;
use mpp_osal::sync::Mutex;

/// About a tenth of a millisecond's work. Less is not worth waking a thread for.
const LEAST_BLOCKS: usize = 2048;

/// More bands than threads, so that a thread that comes late still finds work.
const BANDS_PER_THREAD: usize = 4;

/// Cuts the picture into bands of about equal height, each of which starts on a row that `can_start` accepts.
pub fn cut(frame: &FrameHeader, threads: usize, can_start: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let wanted = if threads > 1 { (threads * BANDS_PER_THREAD).min(frame.total_blocks() / LEAST_BLOCKS) } else { 1 };
    let rows = frame.mcus().1;
    let height = rows.div_ceil(wanted.max(1));
    let from = |start: usize| start..(start + height..rows).find(|&row| can_start(row)).unwrap_or(rows);
    std::iter::successors(Some(from(0)), |band| (band.end < rows).then(|| from(band.end))).collect()
}

/// Runs `work` on each band, in any order, on this thread and on any that help.
pub fn share<T: Send, E: Send>(
    mut bands: impl ExactSizeIterator<Item = T> + Send,
    helpers: &dyn Helpers,
    work: impl Fn(T) -> Result<(), E> + Sync,
) -> Result<(), E> {
    if bands.len() == 1 {
        return bands.try_for_each(work);
    }
    let (width, bands, outcome) = (bands.len(), Mutex::new(bands), Mutex::new(Ok(())));
    helpers.run(width, &|participant| {
        let next_band = || if participant.must_leave() { None } else { bands.lock().next() };
        if let Err(error) = std::iter::from_fn(next_band).try_for_each(&work) {
            *outcome.lock() = Err(error);
        }
    });
    outcome.into_inner()
}
