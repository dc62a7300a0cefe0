//! A track's edit list: ISO/IEC 14496-12, 8.6.6.

use shiguredo_mp4::boxes::{ElstBox, MvhdBox};

use super::boxes::Atom;
use crate::container::{MICROSECONDS, Track, rescale};

/// In microseconds.
pub struct Edits {
    /// What is added to each time.
    pub delay: i64,
    /// As in [`Track`].
    pub shown: (i64, i64),
}

impl Edits {
    /// A list that cannot be read counts as none.
    pub fn read(moov: Atom<'_>, trak: Atom<'_>, timescale: u32) -> Self {
        Self::listed(moov, trak, timescale).unwrap_or(Self { delay: 0, shown: Track::ALL_TIME })
    }

    /// An empty edit delays the start, and the first other says which times are shown.
    fn listed(moov: Atom<'_>, trak: Atom<'_>, timescale: u32) -> Option<Self> {
        let edits = trak.find(b"edts")?.decode_child::<ElstBox>(b"elst").ok()?.entries;
        let movie_timescale = moov.decode_child::<MvhdBox>(b"mvhd").ok()?.timescale.get();
        let length = |ticks: u64| Some(rescale(ticks.try_into().ok()?, movie_timescale, MICROSECONDS));
        let start = length(edits.first().filter(|edit| edit.media_time < 0).map_or(0, |edit| edit.edit_duration))?;
        let mut parts = edits.iter().filter(|edit| edit.media_time >= 0);
        let first = parts.next()?;
        let delay = start.checked_sub(rescale(first.media_time, timescale, MICROSECONDS))?;
        if parts.next().is_some() {
            log::warn!("the input's edit list has several parts, which are not followed: every frame is read");
            return Some(Self { delay, shown: Track::ALL_TIME });
        }
        // The list is written before the fragments, whose length it cannot know.
        let has_end = first.edit_duration > 0 && moov.find(b"mvex").is_none();
        let end = length(first.edit_duration).filter(|_| has_end).and_then(|length| start.checked_add(length));
        Some(Self { delay, shown: (start, end.unwrap_or(i64::MAX)) })
    }
}
