//! One track of an MP4 file that is being written.

use std::ops::Range;

use mpp_core::Bytes;

use super::boxes::{Boxes, fields};
use super::entries::{Pictures, sound_entry, stored_pcm};
use super::index::{Index, Samples};
use super::pcm;
use crate::write::pictures::Item;
use crate::write::units::for_each_unit;
use crate::{Media, PcmFormat, Sound, SoundCoding, Time, Track, TrackPacket, Warning};

const USUAL_TIMESCALE: u32 = 90_000;
/// Some players take no more. Later parameter sets are only in the samples.
const MOST_ENTRIES: usize = 256;
/// Times are kept within this many ticks of zero, so that no sum overflows.
const FURTHEST: i64 = 1 << 60;
/// Plain sound runs on without a break while it is this close to its time stamps.
const PCM_TOLERANCE: Time = Time::new(1, 10);
/// The most silence that fills a gap in plain sound. After a longer one, a sample lasts longer.
const MOST_SILENT_BYTES: i64 = 4 << 20;

/// A sample entry.
#[derive(Clone, Debug, PartialEq)]
pub enum Entry {
    Video(Pictures),
    Sound(Sound),
}

#[derive(Debug)]
pub struct Trak {
    pub track: Track,
    pub timescale: u32,
    pub entries: Vec<Entry>,
    /// The entry of the open fragment.
    pub entry: usize,
    /// The parameter sets of the latest picture.
    record: Bytes,
    /// Key frames repeat the parameter sets.
    pub repeats_sets: bool,
    /// Some sample's parameter sets are not those of its entry.
    pub is_in_band: bool,
    /// The open fragment.
    pub samples: Vec<Samples>,
    pub data: Vec<u8>,
    /// The latest samples, written or not.
    latest: Option<Samples>,
    pub first_dts: Option<i64>,
    /// The times that the written samples cover.
    pub presented: Option<Range<i64>>,
    /// The decoding time that fragments count from.
    pub base: i64,
    pub index: Index,
}

impl Trak {
    pub fn new(track: &Track) -> Self {
        let timescale = match &track.media {
            Media::Sound(sound) => sound.sample_rate,
            _ => {
                // Times stay exact. A clock as fine as an encoder's gives way to a whole number of ticks a frame.
                let frames = track.video().and_then(|video| video.frame_rate).map_or(0, |rate| rate.frames);
                let exact =
                    [track.time_base, frames].into_iter().find(|ticks| (1..=2 * USUAL_TIMESCALE).contains(ticks));
                exact.map_or(USUAL_TIMESCALE, |ticks| (USUAL_TIMESCALE / ticks).max(1) * ticks)
            }
        };
        Self {
            track: track.clone(),
            timescale,
            entries: track.sound().cloned().map(Entry::Sound).into_iter().collect(),
            entry: 0,
            record: Bytes::new(),
            repeats_sets: false,
            is_in_band: false,
            samples: Vec::new(),
            data: Vec::new(),
            latest: None,
            first_dts: None,
            presented: None,
            base: 0,
            index: Index::default(),
        }
    }

    pub fn ticks(&self, time: Time) -> i64 {
        time.to_ticks(self.timescale).clamp(-FURTHEST, FURTHEST)
    }

    pub fn time(&self, ticks: i64) -> Time {
        Time::new(ticks, self.timescale)
    }

    /// The entry that `item` needs, if it is another, and one can start there.
    pub fn other_entry(&self, Item { packet, unit }: &Item) -> Option<Entry> {
        let entry = match &self.track.media {
            Media::Video(video) if packet.key || self.entries.is_empty() => {
                Entry::Video(Pictures::new(video, unit.as_ref(), &packet.data))
            }
            Media::Sound(sound) => {
                let sound = Sound { extra_data: packet.new_extra_data.clone()?, ..sound.clone() };
                sound_entry(&sound).map(|_| Entry::Sound(sound))?
            }
            _ => return None,
        };
        let fits = self.entries.len() < MOST_ENTRIES || self.entries.contains(&entry);
        (fits && self.entries.get(self.entry) != Some(&entry)).then_some(entry)
    }

    /// No fragment is open.
    pub fn switch_to(&mut self, entry: Entry) {
        self.entry = self.entries.iter().position(|known| *known == entry).unwrap_or(self.entries.len());
        if self.entry == self.entries.len() {
            self.entries.push(entry);
        }
    }

    /// The decoding time of a packet. It also ends the sample before, unless that has been written.
    pub fn place(&mut self, packet: &TrackPacket) -> i64 {
        let own = self.ticks(packet.dts);
        let Some(latest) = self.latest else { return own };
        let due = latest.dts + i64::from(latest.count) * i64::from(latest.duration);
        // Rounded or jittering time stamps must not tear sound.
        let tolerance = match self.track.sound() {
            Some(sound) if stored_pcm(sound.coding).is_some() => return due,
            Some(_) => i64::from(latest.duration / 2),
            None => 0,
        };
        let dts = if (own - due).abs() <= tolerance {
            due
        } else {
            own.clamp(latest.dts + 1, latest.dts + i64::from(i32::MAX))
        };
        if let Some(last) = self.samples.last_mut() {
            last.duration = (dts - last.dts) as u32;
        }
        dts
    }

    /// Adds to the open fragment, at the time that [`Self::place`] gave.
    pub fn add(&mut self, Item { packet, unit }: &Item, dts: i64) -> Option<Warning> {
        let start = self.data.len();
        let (mut offset, mut roll) = (0, 0);
        match (self.track.sound().map(|sound| (sound.coding, sound.channels)), unit) {
            (Some((coding, channels)), _) => match stored_pcm(coding) {
                Some((stored, _)) => return self.add_pcm(packet, dts, (coding, stored, channels)),
                None => {
                    self.data.extend_from_slice(&packet.data);
                    roll = match coding {
                        SoundCoding::Aac => -1,
                        // 80 ms, in packets of the usual length: RFC 7845, 4.6.
                        SoundCoding::Opus => -4,
                        _ => 0,
                    };
                }
            },
            (None, unit) => {
                offset = (self.ticks(packet.pts) - dts).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
                match unit {
                    Some(unit) => {
                        let is_new = self.latest.is_some() && self.record != unit.record;
                        self.record = unit.record.clone();
                        // Some players read only the first entry, and a growing file has no other.
                        self.repeats_sets |= is_new;
                        self.is_in_band |=
                            !matches!(&self.entries[self.entry], Entry::Video(own) if own.record == unit.record);
                        for_each_unit(unit, is_new || self.repeats_sets && unit.key, |nal| {
                            self.data.extend((nal.len() as u32).to_be_bytes());
                            self.data.extend_from_slice(nal);
                        });
                        roll = unit.recovery_frames.map_or(0, |frames| frames.try_into().unwrap_or(i16::MAX));
                    }
                    None => self.data.extend_from_slice(&packet.data),
                }
            }
        }
        let duration = match self.ticks(packet.duration) {
            ..=0 => self.latest.map_or(i64::from(self.timescale / 30), |latest| dts - latest.dts),
            duration => duration,
        };
        let (duration, size) = (duration.clamp(1, i32::MAX.into()) as u32, (self.data.len() - start) as u32);
        self.push(Samples {
            count: 1,
            dts,
            offset,
            duration,
            size,
            key: packet.key || self.track.sound().is_some(),
            roll,
        });
        None
    }

    /// Plain sound has a sample for each moment, so silence fills its gaps and what overlaps is left out.
    fn add_pcm(&mut self, packet: &TrackPacket, mut dts: i64, form: (SoundCoding, PcmFormat, u16)) -> Option<Warning> {
        let (coding, stored, channels) = form;
        let (start, size) = (self.data.len(), usize::from(stored.bits / 8) * usize::from(channels));
        let (gap, tolerance) = (self.ticks(packet.dts) - dts, self.ticks(PCM_TOLERANCE));
        if gap < -tolerance {
            return Some(Warning::SoundOverlaps);
        } else if gap > MOST_SILENT_BYTES / size as i64 {
            dts += gap.min(i32::MAX.into()) - 1;
        } else if gap > tolerance {
            self.data.resize(start + gap as usize * size, if stored.bits == 8 { 0x80 } else { 0 });
        }
        pcm::append(coding, stored, &packet.data, &mut self.data);
        let count = (self.data.len() - start) / size;
        self.data.truncate(start + count * size);
        if count > 0 {
            self.push(Samples {
                count: count as u32,
                dts,
                offset: 0,
                duration: 1,
                size: size as u32,
                key: true,
                roll: 0,
            });
        }
        None
    }

    fn push(&mut self, samples: Samples) {
        self.first_dts.get_or_insert(samples.dts);
        self.samples.push(samples);
        self.latest = Some(samples);
    }

    /// Counts the open fragment among the presented times, and gives what they were before.
    pub fn present(&mut self) -> Option<Range<i64>> {
        let before = self.presented.clone();
        for Samples { count, dts, offset, duration, .. } in self.samples.iter().copied() {
            let start = dts + i64::from(offset);
            // With reordering, the time to the next decoded picture is not how long this one is shown.
            let length = if offset == 0 { duration } else { self.latest.map_or(duration, |latest| latest.duration) };
            let end = start + i64::from(count) * i64::from(length);
            self.presented =
                Some(self.presented.take().map_or(start..end, |so_far| so_far.start.min(start)..so_far.end.max(end)));
        }
        before
    }

    /// The times that a player shows.
    pub fn shown(&self) -> Option<Range<Time>> {
        let presented = self.presented.as_ref()?;
        let (start, end) = (self.time(presented.start), self.time(presented.end));
        let start = self.track.shown_from.map_or(start, |from| from.max(start));
        Some(start..self.track.shown_until.map_or(end, |until| until.min(end)).max(start))
    }

    /// The open fragment's `traf` box, for bytes that lie at `data_offset`: ISO/IEC 14496-12, 8.8.6 to 8.8.12.
    pub fn fragment(&self, track_id: u32, data_offset: usize) -> Boxes<'static> {
        const BASE_IS_MOOF: u32 = 0x2_0000;
        // `sample_depends_on` and `sample_is_non_sync_sample`.
        let flags = |samples: &Samples| if samples.key { 0x0200_0000 } else { 0x0101_0000 };
        // Each field, with its flags in `tfhd` and in `trun`.
        type Column = (fn(&Samples) -> u32, u32, u32);
        let columns: [Column; 4] = [
            (|samples| samples.duration, 0x8, 0x100),
            (|samples| samples.size, 0x10, 0x200),
            (flags, 0x20, 0x400),
            (|samples| samples.offset as u32, 0, 0x800),
        ];
        let (first, mut header, mut header_flags, mut run_flags) =
            (&self.samples[0], fields![track_id], BASE_IS_MOOF, 1);
        let mut listed = Vec::new();
        for (field, as_default, in_run) in columns {
            let default = if as_default == 0 { 0 } else { field(first) };
            if self.samples.iter().any(|samples| field(samples) != default) {
                run_flags |= in_run;
                listed.push(field);
            } else if as_default != 0 {
                header_flags |= as_default;
                header.extend(default.to_be_bytes());
            }
        }
        let mut run = fields![self.samples.iter().map(|samples| samples.count).sum::<u32>(), data_offset as u32];
        run.extend(
            self.samples.iter().flat_map(|samples| listed.iter().flat_map(|field| field(samples).to_be_bytes())),
        );
        let is_signed = self.samples.iter().any(|samples| samples.offset < 0);
        let children = [
            Boxes::full(b"tfhd", 0, header_flags, &header),
            Boxes::full(b"tfdt", 1, 0, &fields![(first.dts - self.base).max(0)]),
            Boxes::full(b"trun", is_signed.into(), run_flags, &run),
        ];
        Boxes::parent(b"traf", children)
    }
}
