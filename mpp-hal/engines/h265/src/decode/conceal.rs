//! The pictures that lost coding tree units are painted from.

use mpp_buffer::{MemoryError, PlaneMut};
use mpp_video::Sample;
use mpp_video::conceal::{KeptMotion, Losses, Source};
use mpp_video::references::ReferenceRows;

use super::work::Work;

/// Paints what a finished picture has lost, from the first picture of each reference list. `rows` are by slot, and
/// then those of the latest reference picture.
#[cold]
pub(super) fn conceal<T: Sample>(
    work: &Work,
    rows: &[ReferenceRows<'_, T>],
    losses: &Losses,
    planes: [PlaneMut<'_, T>; 3],
) -> Result<(), MemoryError> {
    let mut slots = [0, 1].map(|list| work.job.slices.iter().find_map(|slice| slice.ref_lists[list].first().copied()));
    slots[1] = slots[1].filter(|&second| Some(second) != slots[0]);
    let open = |slot: usize| {
        let span = Some(work.own.motion.spans[slot].distance);
        Some((Source { planes: rows[slot].whole()?, span }, work.references[slot].as_ref()?))
    };
    let mut found: Vec<_> = slots.into_iter().flatten().map(usize::from).filter_map(open).collect();
    if found.is_empty() {
        let latest = rows.last().and_then(ReferenceRows::whole).map(|planes| Source { planes, span: None });
        found.extend(latest.zip(work.conceal_from.as_ref()));
    }
    let (sources, stored): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let sps = &work.job.sps;
    // Other streams keep motion only if the caller asks for it, which must not change the picture.
    let stored = if sps.sps_temporal_mvp_enabled_flag { &stored[..] } else { &[] };
    let past_motion = |column, row| stored.iter().rev().find_map(|stored| stored.motion.past_motion(column, row));
    // Later pictures have taken this one's motion as soon as it was parsed, so it must stay.
    let motion = KeptMotion { past: &past_motion, own: &|_, _| None, replace: &|_, _, _| {} };
    mpp_video::conceal::conceal(losses, planes, sps.chroma_format, sps.bit_depth_luma.into(), &sources, motion)
}
