//! MP4 that plays up to wherever it is cut, and becomes a plain file when it ends.
//!
//! A growing file is `ftyp`, a `free` box of 16 bytes, `moov`, and then pairs of `moof` and `mdat`. At the end a `moov`
//! with the whole index is appended, and one write turns the `free` box into the header of an `mdat` that covers all
//! between. No sample moves, and the file is valid at every step.
//!
//! Parameter sets are in the sample entry. When they change, as with a new size, a plain file gets another entry, and
//! the sets are repeated at each key frame too, since some players read only the first entry. A file that stays
//! fragmented is marked `avc3` or `hev1` instead, as is one whose sets change between key frames. A pipe is sent a new
//! header.
//!
//! The file states its durations, `pasp` and `colr`, and a `roll` group says how long an intra refresh takes. Filler
//! and access unit delimiters are left out. The index takes about 4 bytes of memory for each packet, and up to 20 for a
//! frame of video with B frames and a variable rate.

mod boxes;
mod entries;
mod index;
mod movie;
mod pcm;
mod trak;

use std::time::SystemTime;

use self::boxes::{Boxes, fields};
use self::movie::Movie;
use self::trak::Trak;
use super::pictures::Item;
use super::{Muxer, Output};
use crate::nal::Binding;
use crate::{Error, Sound, Time, Track, Warning};

/// A fragment ends before a key frame, at this size, or after so long.
const FRAGMENT_BYTES: usize = 4 << 20;
const LONGEST_FRAGMENT: Time = Time::new(1, 1);
/// With what the interleaver holds, this stays under the second that a crash may cost.
const LONGEST_LIVE_FRAGMENT: Time = Time::new(2, 5);
const TYPE_BYTES: u64 = 24;

pub(super) fn holds(sound: &Sound) -> bool {
    entries::sound_entry(sound).is_some()
}

#[derive(Debug)]
pub(super) struct Mp4 {
    traks: Vec<Trak>,
    becomes_plain: bool,
    longest_fragment: Time,
    creation_time: Option<SystemTime>,
    /// The time that the tracks count from, so that rounding does not depend on where the input's clock stands.
    zero: Time,
    /// What the first header gives as the time that is shown first.
    origin: Option<Time>,
    start_bytes: usize,
    needs_header: bool,
    fragments: u32,
    /// When the open fragment starts.
    opened: Option<Time>,
}

impl Mp4 {
    pub fn new(
        tracks: &[Track],
        zero: Time,
        becomes_plain: bool,
        live: bool,
        creation_time: Option<SystemTime>,
    ) -> Self {
        let mut traks: Vec<_> = tracks.iter().map(Trak::new).collect();
        for Track { shown_from, shown_until, .. } in traks.iter_mut().map(|trak| &mut trak.track) {
            [shown_from, shown_until].into_iter().flatten().for_each(|time| *time = *time - zero);
        }
        // So that a viewer can join anywhere.
        let binding = tracks[0].video().and_then(|video| Binding::of(video.coding));
        traks[0].repeats_sets = !becomes_plain && binding.is_some_and(|binding| binding.may_repeat_sets);
        let longest_fragment = if live { LONGEST_LIVE_FRAGMENT } else { LONGEST_FRAGMENT };
        let (origin, opened) = (None, None);
        Self {
            traks,
            becomes_plain,
            longest_fragment,
            creation_time,
            zero,
            origin,
            start_bytes: 0,
            needs_header: true,
            fragments: 0,
            opened,
        }
    }

    fn earliest_shown(&self) -> Time {
        self.traks.iter().filter_map(|trak| Some(trak.shown()?.start)).min().unwrap_or_default()
    }

    fn movie(&self, origin: Time) -> Movie<'_> {
        Movie { traks: &self.traks, origin, creation_time: self.creation_time }
    }

    /// The boxes before the first fragment.
    fn start(&self, origin: Time, has_ended: bool) -> Boxes<'_> {
        let placeholder = if self.becomes_plain { Boxes::plain(b"free", &[0; 8]) } else { Boxes::default() };
        let kind = Boxes::plain(b"ftyp", b"iso5\0\0\0\0iso5iso6");
        [kind, placeholder, self.movie(origin).fragmented(has_ended)].into_iter().collect()
    }

    fn moof(&self, mut data_offset: usize) -> Boxes<'static> {
        let fragment = |(trak, id): (&Trak, u32)| {
            data_offset += trak.data.len();
            trak.fragment(id, data_offset - trak.data.len())
        };
        let tracks = self.traks.iter().zip(1..).filter(|(trak, _)| !trak.samples.is_empty()).map(fragment);
        Boxes::parent(b"moof", [Boxes::full(b"mfhd", 0, 0, &fields![self.fragments]), tracks.collect()])
    }

    fn data_bytes(&self) -> usize {
        self.traks.iter().map(|trak| trak.data.len()).sum()
    }

    fn write_fragment(&mut self, output: &mut Output) -> Result<(), Error> {
        let header = match self.origin {
            Some(origin) if self.needs_header => self.movie(origin).fragmented(false).to_vec(),
            Some(_) => Vec::new(),
            None => {
                let origin = *self.origin.insert(self.earliest_shown());
                for trak in &mut self.traks {
                    trak.base = trak.ticks(origin).min(trak.first_dts.unwrap_or(i64::MAX));
                }
                let start = self.start(origin, false).to_vec();
                self.start_bytes = start.len();
                start
            }
        };
        (self.fragments, self.needs_header) = (self.fragments.wrapping_add(1), false);
        let (moof, bytes) = (self.moof(self.moof(0).len() + 8), self.data_bytes());
        output.write_with(|writer| {
            writer.write_all(&header)?;
            moof.write(writer)?;
            writer.write_all(&[(bytes as u32 + 8).to_be_bytes(), *b"mdat"].concat())?;
            self.traks.iter().try_for_each(|trak| writer.write_all(&trak.data))
        })?;
        // An index cannot count more samples than 32 bits hold, which is a day of plain sound.
        self.becomes_plain &= self.traks.iter().all(|trak| trak.index.has_room(&trak.samples));
        let mut position = output.position() - bytes as u64;
        for trak in self.traks.iter_mut().filter(|trak| self.becomes_plain && !trak.samples.is_empty()) {
            trak.index.add_chunk(position, trak.entry, &trak.samples);
            position += trak.data.len() as u64;
        }
        Ok(())
    }
}

impl Muxer for Mp4 {
    fn write(&mut self, mut item: Item, output: &mut Output) -> Result<Option<Warning>, Error> {
        let packet = &mut item.packet;
        (packet.pts, packet.dts) = (packet.pts - self.zero, packet.dts - self.zero);
        let (track, time, is_key_frame) = (packet.track, packet.dts, packet.track == 0 && packet.key);
        let (dts, entry) = (self.traks[track].place(packet), self.traks[track].other_entry(&item));
        let has_pictures = !self.traks[0].samples.is_empty();
        // It is the video that ends a fragment while there is any, since only its next frame says how long one lasts.
        let is_long =
            (track == 0 || !has_pictures) && self.opened.is_some_and(|opened| time - opened >= self.longest_fragment);
        if is_key_frame && has_pictures || entry.is_some() || is_long || self.data_bytes() >= FRAGMENT_BYTES {
            self.flush(output)?;
        }
        if let Some(entry) = entry {
            // A file's header is mended at the end, if it is about the video. A stream gets another, as browsers expect.
            self.needs_header |= track > 0 || !output.can_rewrite();
            self.traks[track].switch_to(entry);
        }
        self.opened.get_or_insert(time);
        Ok(self.traks[track].add(&item, dts))
    }

    fn flush(&mut self, output: &mut Output) -> Result<(), Error> {
        if self.traks[0].entries.is_empty() || self.traks.iter().all(|trak| trak.samples.is_empty()) {
            return Ok(());
        }
        let before: Vec<_> = self.traks.iter_mut().map(Trak::present).collect();
        let written = self.write_fragment(output);
        for (trak, presented) in self.traks.iter_mut().zip(before) {
            if written.is_err() {
                trak.presented = presented;
            }
            trak.samples.clear();
            trak.data.clear();
        }
        self.opened = None;
        written
    }

    fn finish(&mut self, output: &mut Output) -> Result<(), Error> {
        self.flush(output)?;
        let Some(origin) = self.origin.filter(|_| output.can_rewrite() && output.position() > 0) else { return Ok(()) };
        if !self.becomes_plain {
            let start = self.start(origin, true).to_vec();
            return if start.len() == self.start_bytes { output.rewrite_start(&start) } else { Ok(()) };
        }
        self.traks.iter_mut().for_each(|trak| trak.index.close());
        let covered = output.position() - TYPE_BYTES;
        output.write_with(|writer| self.movie(self.earliest_shown()).plain().write(writer))?;
        let kind = Boxes::plain(b"ftyp", b"isom\0\0\0\0isommp42").to_vec();
        output.rewrite_start(&[&kind[..], b"\0\0\0\x01mdat", &covered.to_be_bytes()].concat())
    }
}
