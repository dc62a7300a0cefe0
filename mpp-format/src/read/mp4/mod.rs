//! MP4 and QuickTime files: plain, with the index at either end, or in fragments.

mod boxes;
mod edits;
mod entry;
mod fragments;
mod movie;
mod run;
mod table;
mod top_level;

use std::ops::Range;

use self::boxes::Atom;
use self::movie::Movie;
use self::top_level::{INDEX_START_BYTES, starts_index};
use super::demuxer::Demuxer;
use super::piece::Piece;
use super::resync::{MOST_BYTES, recover, skip_zeros};
use super::tracks::Tracks;
use crate::{Error, Source, Time, Warning};

/// Samples are read in the file's order, unless that would put one track this far ahead of another.
const MOST_LEAD: Time = Time::new(1, 1);

/// Times are in the track's ticks.
#[derive(Clone, Copy)]
struct Sample {
    offset: u64,
    size: u64,
    /// The decoding time, and from it to the presentation time.
    time: i64,
    shift: i32,
    duration: i64,
    key: bool,
    /// From 1.
    description: u32,
}

/// How far the file has been read.
#[derive(Clone, Default)]
struct Progress {
    movie: Movie,
    /// The payload of the latest `mdat` box. The next box is at its end.
    data: Range<u64>,
    /// Where the samples that were read end.
    reach: u64,
    /// Where the latest file starts, of several that are joined, if its movie has not come yet.
    file_start: Option<u64>,
    sequence_number: u64,
    discontinuities: u64,
    /// Samples that overlap could make a small file endless.
    bytes_read: u64,
    is_cut_short: bool,
}

pub struct Mp4 {
    first: Progress,
    now: Progress,
}

impl Mp4 {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        let moov = top_level::first_movie(source)?;
        let movie = Movie::read(&moov, 0, tracks);
        if movie.streams.is_empty() {
            let cause =
                if moov.find(b"cmov").is_some() { "its index is compressed" } else { "its index has no tracks" };
            return Err(Error::Damaged(cause.into()));
        }
        let mut first = Progress { movie, ..Progress::default() };
        first.find_own_data(source)?;
        Ok(Self { now: first.clone(), first })
    }
}

impl Progress {
    /// Just after a `moov` box.
    fn find_own_data(&mut self, source: &mut Source) -> Result<(), Error> {
        let has_samples = self.movie.streams.iter().any(|stream| stream.table.count > 0);
        self.data = if has_samples { top_level::next_data(source)? } else { source.position()..source.position() };
        Ok(())
    }

    /// The stream whose sample is to be read next.
    fn next_stream(&mut self, source: &Source, tracks: &Tracks) -> Option<(usize, Sample)> {
        let mut waiting = self.movie.streams.iter_mut().enumerate().filter_map(|(index, stream)| {
            if !stream.track.is_some_and(|track| tracks.wants(track)) {
                stream.pass_all();
            }
            let sample = stream.peek()?;
            Some((index, sample, stream.times(&sample).1))
        });
        let first = waiting.next()?;
        // What lies behind the place in the file comes last, to spare a seek.
        let distance = |sample: Sample| sample.offset.wrapping_sub(source.size().map_or(0, |_| source.position()));
        let (nearest, earliest) = waiting.fold((first, first), |(nearest, earliest), next| {
            let is_nearer = distance(next.1) < distance(nearest.1);
            (if is_nearer { next } else { nearest }, if next.2 < earliest.2 { next } else { earliest })
        });
        let is_ahead = source.size().is_some() && nearest.0 != earliest.0 && nearest.2 > earliest.2 + MOST_LEAD;
        let (index, sample, _) = if is_ahead { earliest } else { nearest };
        Some((index, sample))
    }

    /// Says whether there may be more.
    fn read_sample(
        &mut self,
        index: usize,
        sample: Sample,
        source: &mut Source,
        tracks: &mut Tracks,
    ) -> Result<bool, Error> {
        let (stream, end) = (&mut self.movie.streams[index], sample.offset.saturating_add(sample.size));
        let Some(track) = stream.track else { return Ok(false) };
        tracks.events.position = sample.offset;
        // A pipe that went after a wrong offset would lose all that lies between.
        let is_astray = source.size().is_none() && !stream.runs.is_empty() && end > self.data.end;
        if sample.size == 0 {
            stream.pass();
            return Ok(true);
        } else if source.size().is_some_and(|size| end > size) {
            self.is_cut_short = true;
            stream.pass_neighbours();
            return Ok(true);
        } else if is_astray || sample.size > MOST_BYTES || sample.offset < source.position() && source.size().is_none()
        {
            tracks.events.damage("the index gives frames an impossible place or size, and they are lost");
            stream.pass_neighbours();
            return Ok(true);
        }
        stream.pass();
        let data =
            if source.go_to(sample.offset)? { source.take_bytes(sample.size as usize)? } else { Default::default() };
        (self.bytes_read, self.reach) = (self.bytes_read + sample.size, self.reach.max(end));
        if (data.len() as u64) < sample.size {
            self.is_cut_short = true;
            return Ok(false);
        } else if source.size().is_some_and(|size| self.bytes_read / 2 > size) {
            tracks.events.damage("its index lists more than the file holds");
            return Ok(false);
        }
        if stream.describe(sample.description, track, tracks) {
            let (pts, dts, duration) = stream.times(&sample);
            let (dts, duration) = (Some(dts), Some(duration).filter(|&duration| duration > Time::ZERO));
            tracks.push(track, Piece { dts, duration, key: sample.key, ..Piece::at(Some(pts), data) });
        }
        Ok(true)
    }

    /// Reads the next box of the top level, and says whether there may be more.
    fn read_box(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        // If the data's size is wrong, the next fragment may be right after the samples.
        let inside = self.reach.max(self.data.start).min(self.data.end);
        let is_early = inside < self.data.end
            && source.go_to(inside)?
            && source
                .peek(INDEX_START_BYTES)?
                .first_chunk::<INDEX_START_BYTES>()
                .is_some_and(|bytes| starts_index(bytes));
        let start = if is_early { inside } else { self.data.end };
        let is_there = source.go_to(start)?;
        if start == u64::MAX || is_there && source.peek(1)?.is_empty() {
            return Ok(false);
        }
        tracks.events.position = start;
        let header = if is_there { top_level::header(source)? } else { None };
        let end = header.as_ref().map_or(start, |header| top_level::end_of(header, start));
        let is_intact = match header {
            Some(header) if matches!(&header.kind, b"moof" | b"moov") => match top_level::take(source, &header)? {
                Some(atom) => return self.read_index(&atom, start, source, tracks).map(|()| true),
                None => false,
            },
            // A pipe that went after the end of a box of rubbish would lose all that lies between.
            Some(header) if header.kind != *b"mdat" && end - start > MOST_BYTES => false,
            Some(header) => {
                self.file_start = if header.kind == *b"ftyp" { Some(start) } else { self.file_start };
                let is_stray = header.kind == *b"mdat" && self.reach <= start && end - start > header.bytes as u64;
                if is_stray && self.movie.is_fragmented && self.file_start.is_none() {
                    tracks.events.damage("a fragment has no header, and its frames are lost");
                }
                true
            }
            None => false,
        };
        if is_intact {
            self.data = start + 8..end;
            return Ok(true);
        } else if !self.movie.is_fragmented {
            // Makers put what they like after a plain file.
            return Ok(false);
        }
        let is_padding = is_there && source.peek(8)?.iter().all(|&byte| byte == 0) && !skip_zeros(source)?.1;
        // A file is searched from the end of what was intact.
        source.go_to(inside.saturating_sub(u64::from(inside < start)))?;
        let cause = "no box starts where one should";
        let has_more = !is_padding && recover(source, tracks, cause, INDEX_START_BYTES, starts_index)?;
        // That has said so, if it found nothing.
        self.is_cut_short &= has_more || is_padding;
        self.data = source.position()..source.position();
        Ok(has_more)
    }

    fn read_index(&mut self, atom: &Atom, start: u64, source: &mut Source, tracks: &mut Tracks) -> Result<(), Error> {
        if std::mem::take(&mut self.is_cut_short) {
            tracks.events.damage("frames before this are said to lie outside the file, and are lost");
        }
        if atom.kind == *b"moof" {
            let number = atom.child(b"mfhd").number(4, 4);
            if std::mem::replace(&mut self.sequence_number, number) >= number && number == 1 {
                self.mark_discontinuity(tracks);
            }
            (self.movie.is_fragmented, self.file_start, self.data) = (true, None, top_level::next_data(source)?);
            if !fragments::read(atom, start, &self.data, &mut self.movie.streams) {
                tracks.events.damage("the header of a fragment is wrong, and frames of it are lost");
            }
            return Ok(());
        }
        // Streams send their header again, and files are joined. Editors also leave old copies of an index behind.
        let (file_start, is_fragmented) = (self.file_start.take(), atom.find(b"mvex").is_some());
        if file_start.is_some() || is_fragmented {
            let mut movie = Movie::read(atom, file_start.unwrap_or(0), tracks);
            for stream in &mut movie.streams {
                if file_start.is_none() {
                    stream.table = Default::default();
                }
                if let Some(old) = self.movie.streams.iter().find(|old| old.id == stream.id && stream.table.count == 0)
                {
                    (stream.fragment_time, stream.lead) = (old.fragment_time, old.lead);
                }
                // The first file's edit list must not hide the second.
                stream.track.inspect(|&track| tracks.extend_shown_part(track));
            }
            if !movie.streams.is_empty() {
                self.movie = movie;
            }
            self.mark_discontinuity(tracks);
            return self.find_own_data(source);
        }
        self.data = source.position()..source.position();
        Ok(())
    }

    fn mark_discontinuity(&mut self, tracks: &mut Tracks) {
        self.discontinuities += 1;
        tracks.clock.mark_discontinuity();
    }
}

impl Demuxer for Mp4 {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let has_more = match self.now.next_stream(source, tracks) {
            Some((index, sample)) => self.now.read_sample(index, sample, source, tracks)?,
            None => self.now.read_box(source, tracks)?,
        };
        if !has_more && self.now.is_cut_short {
            tracks.events.warn(Warning::CutShort);
        }
        Ok(has_more)
    }

    fn rewind(&mut self, _: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        self.now = self.first.clone();
        Ok(())
    }

    /// Goes from fragment to fragment without reading their samples, or else through the table.
    fn skip(&mut self, source: &mut Source, tracks: &mut Tracks, video: usize, time: Time) -> Result<bool, Error> {
        let Some(index) = self.now.movie.streams.iter().position(|stream| stream.track == Some(video)) else {
            return Ok(false);
        };
        let (mut scout, mut best) = (self.now.clone(), None);
        let mut is_first = scout.movie.streams[index].table.count == 0;
        while scout.movie.is_fragmented {
            scout.movie.streams.iter_mut().for_each(movie::Stream::pass_all);
            if !scout.read_box(source, tracks)? || scout.discontinuities > 0 {
                break;
            }
            let stream = &mut scout.movie.streams[index];
            match stream.peek().map(|sample| (stream.times(&sample).1, sample.key)) {
                Some((start, _)) if start > time => break,
                Some((_, key)) if !std::mem::take(&mut is_first) && key => best = Some(scout.clone()),
                _ => {}
            }
        }
        tracks.clock.reset();
        if let Some(best) = best {
            self.now = best;
            return Ok(true);
        }
        let moves = self.now.movie.streams.iter_mut().map(|stream| {
            stream.track.is_some() && stream.skip_table(time, source.size().unwrap_or(0)) && stream.track == Some(video)
        });
        Ok(moves.fold(false, |any, has_moved| any | has_moved))
    }
}
