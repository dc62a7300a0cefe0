//! The `moov` box, of a fragmented file and of a plain one: ISO/IEC 14496-12, 8.2 to 8.8.

use std::time::SystemTime;

use mpp_core::encode::Rotation;

use super::boxes::{Boxes, fields};
use super::entries::sound_entry;
use super::index::Index;
use super::trak::{Entry, Trak};
use crate::Time;

/// From 1904 to 1970.
const EPOCH_SECONDS: u64 = 2_082_844_800;
const ONE: i32 = 1 << 16;

/// The tracks' order gives their ids. The first is the video, whose time scale is also the movie's.
pub struct Movie<'a> {
    pub traks: &'a [Trak],
    /// The time that is shown first.
    pub origin: Time,
    pub creation_time: Option<SystemTime>,
}

/// A length on the movie's clock, and where it starts on the track's, or -1 for a pause.
type Edit = (i64, i64);

impl<'a> Movie<'a> {
    fn ticks(&self, time: Time) -> i64 {
        self.traks[0].ticks(time).max(0)
    }

    fn duration(&self) -> i64 {
        self.traks.iter().filter_map(Trak::shown).map(|shown| self.ticks(shown.end - self.origin)).max().unwrap_or(0)
    }

    /// For the fragments that follow it. Its length does not depend on `has_ended`.
    pub fn fragmented(&self, has_ended: bool) -> Boxes<'a> {
        let track = |(trak, id): (&'a Trak, u32)| {
            let hidden = trak.ticks(self.origin) - trak.base;
            let entry = &trak.entries[if has_ended { 0 } else { trak.entry }];
            let is_in_band = has_ended && (trak.is_in_band || trak.entries.len() > 1);
            let tables = Boxes::from(Index::default().tables().to_vec());
            let samples = [sample_entries(trak, std::slice::from_ref(entry), is_in_band), tables];
            self.track(trak, id, (hidden > 0).then_some((0, hidden)).as_slice(), 0, samples)
        };
        // A reader must not be told of a duration of 0.
        let (kind, duration) = if has_ended { (b"mehd", self.duration()) } else { (b"free", 0) };
        let defaults =
            (1..=self.traks.len() as u32).map(|id| Boxes::full(b"trex", 0, 0, &fields![id, 1_u32, 0_u32, 0_u64]));
        let extends = Boxes::parent(b"mvex", [Boxes::full(kind, 1, 0, &fields![duration]), defaults.collect()]);
        Boxes::parent(b"moov", [self.header(0), self.traks.iter().zip(1..).map(track).collect(), extends])
    }

    /// With the index, which has been closed.
    pub fn plain(&self) -> Boxes<'a> {
        let track = |(trak, id): (&'a Trak, u32)| {
            let (shown, first_dts) = trak.shown().zip(trak.first_dts).filter(|_| !trak.index.is_empty())?;
            let (delay, length) = (self.ticks(shown.start - self.origin), self.ticks(shown.end - shown.start));
            let edits = [(delay, -1), (length, (trak.ticks(shown.start) - first_dts).max(0))];
            let samples = [sample_entries(trak, &trak.entries, trak.is_in_band), trak.index.tables()];
            Some(self.track(trak, id, &edits[usize::from(delay == 0)..], trak.index.duration(), samples))
        };
        Boxes::parent(b"moov", [self.header(self.duration()), self.traks.iter().zip(1..).filter_map(track).collect()])
    }

    /// A box that has two dates, `middle`, a duration and `rest`. Version 1 has 64 bits for each time.
    fn dated(&self, kind: &[u8; 4], flags: u32, middle: &[u8], duration: u64, rest: &[u8]) -> Boxes<'a> {
        let since_1970 = self.creation_time.and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
        let date = since_1970.map_or(0, |since| since.as_secs().saturating_add(EPOCH_SECONDS));
        let is_long = date > u32::MAX.into() || duration > i32::MAX as u64;
        let [date, duration] = [date, duration].map(|time| time.to_be_bytes()[if is_long { 0 } else { 4 }..].to_vec());
        Boxes::full(kind, is_long.into(), flags, &[&date, &date, middle, &duration, rest].concat())
    }

    fn header(&self, duration: i64) -> Boxes<'a> {
        let rate_and_volume = fields![ONE, 0x100_u16, 0_u16, 0_u64];
        let rest = [rate_and_volume, matrix([1, 0, 0, 1], [0; 2]), vec![0; 24], fields![self.traks.len() as u32 + 1]];
        self.dated(b"mvhd", 0, &fields![self.traks[0].timescale], duration as u64, &rest.concat())
    }

    fn track(&self, trak: &Trak, id: u32, edits: &[Edit], duration: u64, samples: [Boxes<'a>; 2]) -> Boxes<'a> {
        const ENABLED: u32 = 1;
        const IN_MOVIE: u32 = 2;
        // Sound tracks are alternatives, of which a player takes the one that is enabled.
        let chosen = (1..self.traks.len()).min_by_key(|&other| !self.traks[other].track.is_default);
        let flags = if id == 1 || chosen == Some(id as usize - 1) { IN_MOVIE | ENABLED } else { IN_MOVIE };
        let (handler, media_header, group_and_volume) = match trak.track.video() {
            Some(_) => (b"vide", Boxes::full(b"vmhd", 0, 1, &[0; 8]), [0_u16, 0]),
            None => (b"soun", Boxes::full(b"smhd", 0, 0, &[0; 4]), [1, 0x100]),
        };
        let rest = [fields![0_u64, 0_u16, group_and_volume[0], group_and_volume[1], 0_u16], geometry(trak)].concat();
        let shown = edits.iter().map(|(length, _)| *length as u64).sum();
        let letters =
            trak.track.language.filter(|letters| letters.iter().all(u8::is_ascii_lowercase)).unwrap_or(*b"und");
        let language = letters.iter().fold(0_u16, |packed, letter| packed << 5 | u16::from(letter & 31));
        let in_this_file = Boxes::table(b"dref", 0, &fields![1_u32], Boxes::full(b"url ", 0, 1, &[]).to_vec());
        let media = [
            self.dated(b"mdhd", 0, &fields![trak.timescale], duration, &fields![language, 0_u16]),
            Boxes::full(b"hdlr", 0, 0, &[&[0; 4], &handler[..], &[0; 13]].concat()),
            Boxes::parent(
                b"minf",
                [media_header, Boxes::parent(b"dinf", [in_this_file]), Boxes::parent(b"stbl", samples)],
            ),
        ];
        let header = self.dated(b"tkhd", flags, &fields![id, 0_u32], shown, &rest);
        Boxes::parent(b"trak", [header, edit_list(edits), Boxes::parent(b"mdia", media)])
    }
}

fn edit_list(edits: &[Edit]) -> Boxes<'static> {
    if edits.is_empty() {
        return Boxes::default();
    }
    let is_long = edits.iter().any(|&(length, start)| length.max(start) > i32::MAX.into());
    let row = |&(length, start): &Edit| match is_long {
        true => fields![length, start, ONE],
        false => fields![length as i32, start as i32, ONE],
    };
    let rows: Vec<_> = edits.iter().flat_map(row).collect();
    Boxes::parent(b"edts", [Boxes::table(b"elst", is_long.into(), &fields![edits.len() as u32], rows)])
}

fn sample_entries(trak: &Trak, entries: &[Entry], is_in_band: bool) -> Boxes<'static> {
    let to_box = |entry: &Entry| match entry {
        Entry::Video(pictures) => Some(pictures.entry(trak.track.video()?, is_in_band)),
        Entry::Sound(sound) => sound_entry(sound),
    };
    Boxes::with(b"stsd", &fields![0_u32, entries.len() as u32], entries.iter().filter_map(to_box))
}

/// A point (x, y) goes to (ax + cy, bx + dy), and then a picture of this `size` is moved back to the corner.
fn matrix([a, b, c, d]: [i32; 4], [width, height]: [u32; 2]) -> Vec<u8> {
    let shift = |across: i32, down: i32| {
        if across < 0 {
            width
        } else if down < 0 {
            height
        } else {
            0
        }
    };
    fields![a * ONE, b * ONE, 0_i32, c * ONE, d * ONE, 0_i32, shift(a, c), shift(b, d), 1_i32 << 30]
}

/// The matrix and the size of a track header.
fn geometry(trak: &Trak) -> Vec<u8> {
    let (mut weights, mut size) = ([1, 0, 0, 1], [0; 2]);
    if let Some((video, Entry::Video(pictures))) = trak.track.video().zip(trak.entries.first()) {
        let ([width, height], shape) = (pictures.size.map(|side| u64::from(side) << 16), pictures.aspect_ratio);
        let width = width * u64::from(shape.width) / u64::from(shape.height.max(1));
        size = [width, height].map(|side| side.min(u32::MAX.into()) as u32);
        let [a, b, c, d] = match video.rotation {
            Rotation::None => [1, 0, 0, 1],
            Rotation::Quarter => [0, 1, -1, 0],
            Rotation::Half => [-1, 0, 0, -1],
            Rotation::ThreeQuarters => [0, -1, 1, 0],
        };
        weights = if video.mirrored { [-a, -b, c, d] } else { [a, b, c, d] };
    }
    [matrix(weights, size), fields![size[0], size[1]]].concat()
}
