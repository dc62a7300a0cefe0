//! A track's edit list: ISO/IEC 14496-12, 8.6.6.

use super::boxes::Atom;
use crate::Time;
use crate::fields::big;

#[derive(Default)]
pub struct Edits {
    /// What is added to each time.
    pub delay: Time,
    /// How much of the start of the media is not shown.
    pub trimmed: Time,
    pub shown_from: Option<Time>,
    pub shown_until: Option<Time>,
    pub has_several_parts: bool,
}

impl Edits {
    /// Empty edits delay the start, and the first other says which times are shown.
    pub fn read(elst: &Atom, movie_timescale: u32, timescale: u32) -> Self {
        let width = elst.time_bytes();
        let (entries, spare) = (elst.after(8).payload, 64 - 8 * width);
        let edits = entries.chunks_exact(2 * width + 4).take(elst.number(4, 4) as usize).map(|edit| {
            let length = Time::new(big(edit, 0, width).try_into().unwrap_or(0), movie_timescale);
            (length, Time::new(big(edit, width, width).cast_signed() << spare >> spare, timescale))
        });
        let is_empty = |edit: &(Time, Time)| edit.1 < Time::ZERO;
        let start = edits.clone().take_while(is_empty).fold(Time::ZERO, |start, (length, _)| start + length);
        let start = Time::new(start.to_ticks(timescale), timescale);
        let mut parts = edits.filter(|edit| !is_empty(edit));
        let Some((length, trimmed)) = parts.next() else { return Self { delay: start, ..Self::default() } };
        let delayed = Self { delay: start - trimmed, trimmed, ..Self::default() };
        match parts.next() {
            Some(_) => Self { has_several_parts: true, ..delayed },
            None => {
                Self { shown_from: Some(start), shown_until: (length > Time::ZERO).then(|| start + length), ..delayed }
            }
        }
    }
}
