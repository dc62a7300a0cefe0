//! MP4 and QuickTime files: plain, with the index at either end, or in fragments.

mod boxes;
mod edits;
mod fragments;
mod movie;

use std::collections::VecDeque;
use std::num::NonZeroU32;

use mpp_core::Packet;
use shiguredo_mp4::{BoxHeader, Decode};

use self::boxes::{Atom, atoms, kind_of};
use self::fragments::Fragments;
use self::movie::Movie;
use super::{Demuxer, Fault, MICROSECONDS, MOST_BYTES, Track, rescale, set_up, stamped, usual_rate};
use crate::input::Input;

#[derive(Clone, Copy)]
struct Sample {
    offset: u64,
    size: u32,
    /// The decoding time, and from it to the presentation time, in the track's ticks.
    time: u64,
    shift: i64,
    /// From 0.
    description: usize,
}

/// A box at the top level of the file.
#[derive(Clone, Copy)]
struct Place {
    kind: [u8; 4],
    start: u64,
    /// `None` if it runs to the end of the file.
    size: Option<u64>,
}

/// Walks the top level of the file.
struct Walk {
    input: Input,
    next: Option<u64>,
}

impl Walk {
    fn peek(&mut self) -> Result<Option<Place>, Fault> {
        let Some(start) = self.next else { return Ok(None) };
        if !self.input.go_to(start)? {
            return Err(Fault::cut_short());
        }
        let bytes = self.input.peek(BoxHeader::MAX_SIZE)?;
        let header = match BoxHeader::decode(bytes) {
            _ if bytes.is_empty() => return Ok(None),
            Ok((header, _)) if header.box_type.as_bytes()[0] != 0 || header.box_size.get() > 0 => header,
            Err(_) if bytes.len() < BoxHeader::MAX_SIZE => return Err(Fault::cut_short()),
            _ => return Err(Fault::damaged(format_args!("no box starts at byte {start}"))),
        };
        Ok(Some(Place { kind: kind_of(header), start, size: Some(header.box_size.get()).filter(|&size| size > 0) }))
    }

    fn pass(&mut self, place: Place) {
        self.next = place.size.map(|size| place.start.saturating_add(size));
    }

    /// Reads the box that was just seen.
    fn read<T>(&mut self, place: Place, parse: impl FnOnce(Atom<'_>) -> Result<T, Fault>) -> Result<T, Fault> {
        let size = place.size.unwrap_or(MOST_BYTES);
        if place.size.zip(self.input.size()).is_some_and(|(size, all)| place.start.saturating_add(size) > all) {
            return Err(Fault::cut_short());
        } else if size > MOST_BYTES {
            return Err(Fault::Broken(format!("its index is over the limit of {} MiB", MOST_BYTES >> 20)));
        }
        let bytes = self.input.read_up_to(size)?;
        self.pass(place);
        parse(atoms(&bytes).next().ok_or_else(Fault::cut_short)?)
    }

    /// Notes where the samples of the latest index end, before they are read: a pipe cannot come back.
    fn pass_samples(&mut self) -> Result<(), Fault> {
        while let Some(place) = self.peek()?.filter(|place| place.kind != *b"moof") {
            self.pass(place);
            if place.kind == *b"mdat" {
                break;
            }
        }
        Ok(())
    }
}

pub struct Mp4 {
    walk: Walk,
    movie: Movie,
    /// How many samples of the movie's own table have been taken. Those of fragments follow.
    taken: u32,
    fragments: Option<Fragments>,
    waiting: VecDeque<Sample>,
    /// The description that the decoder has.
    description: Option<usize>,
    /// Samples that overlap could make a small file endless.
    bytes_read: u64,
}

impl Mp4 {
    pub fn open(input: Input) -> Result<Self, Fault> {
        let no_index = || Fault::Broken("this MP4 file has no index (moov box): it is unfinished or damaged".into());
        let mut walk = Walk { input, next: Some(0) };
        let moov = loop {
            let place = match walk.peek() {
                Ok(Some(place)) => place,
                Ok(None) | Err(Fault::Broken(_)) => return Err(no_index()),
                Err(fault) => return Err(fault),
            };
            match &place.kind {
                b"moov" => break place,
                b"mdat" if walk.input.size().is_none() => {
                    return Err(Fault::Broken(
                        "an MP4 file with its index at the end cannot come from a pipe; give -i its name".into(),
                    ));
                }
                _ => walk.pass(place),
            }
        };
        let (movie, fragments) = walk.read(moov, |moov| {
            let movie = Movie::read(moov)?;
            let last = NonZeroU32::new(movie.table.sample_count()).and_then(|last| movie.table.get_sample(last));
            let end = last.map_or(0, |last| last.timestamp().saturating_add(last.duration().into()));
            let fragments = moov.find(b"mvex").map(|mvex| Fragments::new(mvex, movie.track_id, end)).transpose()?;
            Ok((movie, fragments))
        })?;
        let mut file =
            Self { walk, movie, taken: 0, fragments, waiting: VecDeque::new(), description: None, bytes_read: 0 };
        file.measure()?;
        Ok(file)
    }

    /// Finds the frame rate from the whole table, or else from the first fragment.
    fn measure(&mut self) -> Result<(), Fault> {
        let count = self.movie.table.sample_count();
        match self.fragments {
            Some(_) => self.walk.pass_samples()?,
            None => self.movie.track.frames = Some(count.into()),
        }
        self.next_sample()?.ok_or_else(|| Fault::Broken("its video has no pictures".into()))?;
        let (periods, second, last) = match (self.in_table(count), &self.fragments) {
            (Some(last), _) if count > 1 => (count as usize - 1, self.in_table(2), last.time),
            (None, Some(fragments)) => (self.waiting.len(), self.waiting.get(1).copied(), fragments.time()),
            _ => return Ok(()),
        };
        let rate_from = |first: Sample, periods: usize| {
            usual_rate(last.saturating_sub(first.time) as f64 / f64::from(self.movie.timescale) / periods as f64)
        };
        // Muxers stretch the first sample back to where the sound starts.
        match second.filter(|_| periods > 1) {
            Some(second) => self.movie.track.frame_rate = rate_from(second, periods - 1),
            None => self.movie.track.measured_rate = rate_from(self.waiting[0], periods),
        }
        Ok(())
    }

    /// `number` starts at 1.
    fn in_table(&self, number: u32) -> Option<Sample> {
        let sample = self.movie.table.get_sample(NonZeroU32::new(number)?)?;
        Some(Sample {
            offset: sample.data_offset(),
            size: sample.data_size(),
            time: sample.timestamp(),
            shift: sample.composition_time_offset().unwrap_or(0),
            description: sample.chunk().sample_entry_index(),
        })
    }

    /// It stays at the front of `waiting`.
    fn next_sample(&mut self) -> Result<Option<Sample>, Fault> {
        if self.waiting.is_empty() && self.taken < self.movie.table.sample_count() {
            self.taken += 1;
            self.waiting.extend(self.in_table(self.taken));
        }
        while self.waiting.is_empty()
            && let Some(fragments) = &mut self.fragments
            && let Some(place) = self.walk.peek()?
        {
            match &place.kind {
                b"moof" => {
                    self.waiting = self.walk.read(place, |moof| fragments.read(moof, place.start))?;
                    self.walk.pass_samples()?;
                }
                b"moov" => return Err(Fault::Broken("a second movie follows, which is not read".into())),
                b"mdat" => return Err(Fault::damaged("a fragment has no header")),
                _ => self.walk.pass(place),
            }
        }
        Ok(self.waiting.front().copied())
    }

    fn read_sample(&mut self, sample: Sample) -> Result<Packet, Fault> {
        let (input, size) = (&mut self.walk.input, u64::from(sample.size));
        let end = sample.offset.saturating_add(size);
        if input.size().is_some_and(|all| end > all) || !input.go_to(sample.offset)? {
            return Err(Fault::cut_short());
        } else if size > MOST_BYTES {
            return Err(Fault::Broken(format!("a picture is over the limit of {} MiB", MOST_BYTES >> 20)));
        }
        let data = input.read_up_to(size)?;
        self.bytes_read += size.max(1);
        if input.position() < end {
            return Err(Fault::cut_short());
        } else if self.bytes_read > input.size().unwrap_or(end) {
            return Err(Fault::damaged("its index lists more than the file holds"));
        }
        let time = |shift: i64| {
            let ticks = shift.saturating_add_unsigned(sample.time);
            rescale(ticks, self.movie.timescale, MICROSECONDS).saturating_add(self.movie.delay)
        };
        Ok(stamped(data, time(sample.shift), time(0)))
    }
}

impl Demuxer for Mp4 {
    fn track(&self) -> Track {
        self.movie.track
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        let Some(sample) = self.next_sample()? else { return Ok(None) };
        if self.description.replace(sample.description) != Some(sample.description)
            && let Some(Some(record)) = self.movie.records.get(sample.description)
        {
            return Ok(Some(set_up(record)));
        }
        self.waiting.pop_front();
        self.read_sample(sample).map(Some)
    }
}
