//! Matroska and WebM files: RFC 9559.
//!
//! Segments, clusters and block groups are entered rather than read whole. So it does not matter whether their sizes
//! are known, and one that is wrong loses nothing.

mod block;
mod ebml;
mod entry;

use std::time::{Duration, UNIX_EPOCH};

use mpp_core::Bytes;

use self::block::Block;
use self::ebml::{Element, Header, variable};
use self::entry::{Entry, TRACK_ENTRY, TRACK_NUMBER};
use super::demuxer::{Demuxer, SyncPoint};
use super::piece::Piece;
use super::resync::{may_hold, recover, search, skip_zeros};
use super::tracks::{MOST_TRACKS, Tracks};
use crate::fields::{big, from};
use crate::time::greatest_common_divisor;
use crate::{Error, Source, Time, Warning};

const EBML: u32 = 0x1A45_DFA3;
const SEGMENT: u32 = 0x1853_8067;
const INFO: u32 = 0x1549_A966;
const TRACKS: u32 = 0x1654_AE6B;
const CLUSTER: u32 = 0x1F43_B675;
const TIMESTAMP: u32 = 0xE7;
const SIMPLE_BLOCK: u32 = 0xA3;
const BLOCK_GROUP: u32 = 0xA0;
const BLOCK: u32 = 0xA1;
const REFERENCE_BLOCK: u32 = 0xFB;
const VOID: u32 = 0xEC;
const CRC_32: u32 = 0xBF;
/// SeekHead, Cues, Attachments, Chapters, Tags, BlockAdditions and SilentTracks.
const PASSED_OVER: [u32; 7] = [0x114D_9B74, 0x1C53_BB6B, 0x1941_A469, 0x1043_A770, 0x1254_C367, 0x75A1, 0x5854];
/// The small elements of a cluster or a block group that are not needed: also Position, PrevSize, BlockDuration,
/// ReferencePriority and DiscardPadding.
const NUMBERS: [u32; 7] = [CRC_32, REFERENCE_BLOCK, 0xA7, 0xAB, 0x9B, 0xFA, 0x75A2];
const TIMESTAMP_SCALE: u32 = 0x2A_D7B1;
const DURATION: u32 = 0x4489;
const DATE: u32 = 0x4461;

const NANOSECONDS: u64 = 1_000_000_000;
const SECONDS_FROM_1970_TO_2001: i64 = 978_307_200;
/// The longest header of a cluster, a checksum and a time stamp.
const CLUSTER_START_BYTES: usize = 28;

#[derive(Clone)]
struct Stream {
    number: u64,
    /// `None` if it is not read.
    track: Option<usize>,
    stripped: Bytes,
    delay: Time,
}

#[derive(Clone, Default)]
struct Progress {
    info: Option<Element>,
    /// The `Tracks` element, until it is declared at the next cluster, by when `Info` has come too.
    undeclared: Option<Element>,
    streams: Vec<Stream>,
    /// One unit of the time stamps.
    unit: Time,
    segment_end: Option<u64>,
    cluster_end: Option<u64>,
    cluster_time: i64,
    /// Where the latest block group ends, and whether its block refers to no other.
    group: (u64, bool),
}

pub struct Matroska {
    start: u64,
    listed: Element,
    first: Progress,
    now: Progress,
}

/// A pipe is asked for no more than the header needs.
fn header(source: &mut Source) -> Result<Option<Header>, Error> {
    let mut needed = 1;
    for _ in 0..2 {
        needed = Header::bytes_needed(source.buffered(needed)?);
    }
    Ok(Header::read(source.peek(needed)?))
}

/// The time of the cluster whose payload starts so.
fn cluster_time(payload: &[u8]) -> Option<u64> {
    let payload = if payload.starts_with(&[CRC_32 as u8, 0x84]) { from(payload, 6) } else { payload };
    let Header { bytes, size, .. } = Header::read(payload).filter(|header| header.id == TIMESTAMP)?;
    size.filter(|&size| size <= 8).map(|size| big(payload, bytes, size as usize))
}

fn time_of_cluster_at(bytes: &[u8]) -> Option<u64> {
    let header = bytes.strip_prefix(&CLUSTER.to_be_bytes()).and_then(|_| Header::read(bytes))?;
    cluster_time(from(bytes, header.bytes))
}

/// Whether the element at which the source stands is a cluster. One whose ID is damaged is known by its time stamp.
fn is_cluster(source: &mut Source, header: Header) -> Result<bool, Error> {
    let is_unknown = header.id >> 24 > 0
        && ![EBML, SEGMENT, INFO, TRACKS, CLUSTER].contains(&header.id)
        && !PASSED_OVER.contains(&header.id);
    let opening = header.size.map_or(CLUSTER_START_BYTES, |size| size.min(CLUSTER_START_BYTES as u64) as usize);
    Ok(header.id == CLUSTER
        || is_unknown && cluster_time(from(source.peek(header.bytes + opening)?, header.bytes)).is_some())
}

fn is_fresh_start(bytes: &[u8]) -> bool {
    time_of_cluster_at(bytes).is_some() || [EBML, TRACKS].iter().any(|id| bytes.starts_with(&id.to_be_bytes()))
}

impl Matroska {
    pub fn open(source: &mut Source, tracks: &mut Tracks) -> Result<Self, Error> {
        let (mut first, mut start) = (Progress::default(), None);
        while first.undeclared.is_none() || first.info.is_none() || start.is_none() {
            let position = source.position();
            if let Some(cluster) = header(source)?
                && is_cluster(source, cluster)?
            {
                start = start.or(Some((position, tracks.events.queue.len())));
                match (source.size(), &first.undeclared, cluster.size) {
                    (None, None, _) => return Err(Error::NeedsSeeking("a Matroska file with its tracks at the end")),
                    (None, ..) | (_, Some(_), _) if first.info.is_some() || source.size().is_none() => break,
                    (_, _, size) => _ = source.go_to(position + cluster.bytes as u64 + size.unwrap_or(0))?,
                }
            } else if !first.advance(source, tracks)? {
                break;
            }
            // Damage among the clusters is told when they are read.
            start.inspect(|&(_, warnings)| tracks.events.queue.truncate(warnings));
        }
        let listed = first.undeclared.clone().ok_or_else(|| match start {
            Some(_) => Error::Damaged("it lists no tracks".into()),
            None => Error::CutShort,
        })?;
        first.declare(tracks);
        first.describe_file(tracks);
        let start = start.map_or(source.position(), |(position, _)| position);
        source.go_to(start)?;
        Ok(Self { start, listed, now: first.clone(), first })
    }
}

impl Progress {
    fn describe_file(&self, tracks: &mut Tracks) {
        let info = self.info.clone().unwrap_or_default();
        let seconds = info.float(DURATION).map(|units| units * self.unit.seconds()).filter(|&seconds| seconds > 0.0);
        tracks.duration = seconds.map(|seconds| Time::new((seconds * 1e6).round() as i64, 1_000_000));
        let date = info
            .number(DATE)
            .map(|nanoseconds| nanoseconds.cast_signed() / 1000 + SECONDS_FROM_1970_TO_2001 * 1_000_000);
        tracks.creation_time = date.and_then(|date| Some(UNIX_EPOCH + Duration::from_micros(date.try_into().ok()?)));
    }

    fn declare(&mut self, tracks: &mut Tracks) {
        let Some(listed) = self.undeclared.take() else { return };
        let scale = self.info.as_ref().and_then(|info| info.number(TIMESTAMP_SCALE));
        let scale = scale.filter(|scale| (1..=NANOSECONDS).contains(scale)).unwrap_or(1_000_000);
        let divisor = greatest_common_divisor(scale, NANOSECONDS);
        self.unit = Time::new((scale / divisor) as i64, (NANOSECONDS / divisor) as u32);
        self.streams.clear();
        for (index, element) in listed.all(TRACK_ENTRY).take(MOST_TRACKS + 1).enumerate() {
            let Entry { declared, stripped, delay } = entry::read(&element, self.unit.time_base());
            let number = element.number(TRACK_NUMBER).unwrap_or(index as u64 + 1);
            let track = match tracks.find(number) {
                _ if self.streams.iter().any(|stream| stream.number == number) => continue,
                Some(track) => tracks.redeclare(track, declared).then_some(track),
                None => tracks.declare(number, || declared),
            };
            self.streams.push(Stream { number, track, stripped, delay });
        }
    }

    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        let start = source.position();
        let Some(header) = header(source)? else {
            let is_whole = self.segment_end.max(self.cluster_end).is_none_or(|end| end <= start);
            if !matches!(source.peek(1)?, [] | [0]) {
                return self.recover(source, tracks, "no element starts where one should");
            } else if skip_zeros(source)?.1 {
                let position = source.position();
                tracks.events.damage(format_args!(
                    "{} bytes are zeros, and the rest of their cluster is lost",
                    position - start
                ));
                return Ok(search(source, CLUSTER_START_BYTES, u64::MAX, is_fresh_start)?);
            } else if !is_whole {
                tracks.events.warn(Warning::CutShort);
            }
            return Ok(false);
        };
        let payload = start + header.bytes as u64;
        let end = header.size.map(|size| payload + size);
        let is_in_cluster = self.cluster_end.is_some_and(|end| start < end);
        let fits = header.size.is_some_and(|size| may_hold(source, header.bytes as u64 + size))
            && !(is_in_cluster && header.id >> 24 == 0 && end > self.cluster_end);
        let length = end.map_or(0, |end| (end - start) as usize);
        match header.id {
            SEGMENT => (self.segment_end, self.cluster_end) = (end, None),
            id if is_cluster(source, header)? => {
                if id != CLUSTER {
                    tracks.events.damage("a cluster has a wrong ID");
                }
                self.cluster_end = end;
                self.declare(tracks);
            }
            BLOCK_GROUP => self.enter_group(source, tracks, header, fits)?,
            id if PASSED_OVER.contains(&id) && id >> 24 > 0 && end.is_some_and(|end| Some(end) <= self.segment_end) => {
                return self.pass(source, tracks, end.unwrap_or(payload));
            }
            _ if !fits => return self.recover(source, tracks, "an element has an impossible size"),
            EBML => {
                tracks.clock.mark_discontinuity();
                return self.pass(source, tracks, end.unwrap_or(payload));
            }
            INFO | TRACKS | TIMESTAMP | SIMPLE_BLOCK | BLOCK => {
                return self.read_element(source, tracks, header, length);
            }
            id => {
                // Damage would pass for an element that is merely unknown. Only those of the top level may be long.
                let is_known =
                    id == VOID || PASSED_OVER.contains(&id) || NUMBERS.contains(&id) && header.size <= Some(8);
                if !is_known && (id >> 24 == 0 && header.size > Some(8) || !self.is_followed(source, length)?) {
                    return self.recover(source, tracks, "an element is of no known kind");
                }
                return self.pass(source, tracks, end.unwrap_or(payload));
            }
        }
        Ok(source.go_to(payload)?)
    }

    fn recover(&mut self, source: &mut Source, tracks: &mut Tracks, cause: &str) -> Result<bool, Error> {
        self.cluster_end = None;
        Ok(recover(source, tracks, cause, CLUSTER_START_BYTES, is_fresh_start)?)
    }

    fn pass(&self, source: &mut Source, tracks: &mut Tracks, end: u64) -> Result<bool, Error> {
        let is_there = source.go_to(end)?;
        if !is_there {
            tracks.events.warn(Warning::CutShort);
        }
        Ok(is_there)
    }

    /// Whether something that makes sense comes after the element at which the source stands. A pipe is not held up
    /// to find out.
    fn is_followed(&self, source: &mut Source, length: usize) -> Result<bool, Error> {
        if source.size().is_none() {
            return Ok(true);
        }
        let after = from(source.peek(length + 12)?, length);
        Ok(after.is_empty()
            || Header::read(after).is_some_and(|next| {
                let usual =
                    [EBML, INFO, TRACKS, CLUSTER, TIMESTAMP, SIMPLE_BLOCK, BLOCK_GROUP, BLOCK, REFERENCE_BLOCK, VOID];
                usual.contains(&next.id) || PASSED_OVER.contains(&next.id) || next.size.is_some_and(|size| size <= 8)
            }))
    }

    /// A block's flags do not say whether it is a key frame. What follows it in its group does.
    fn enter_group(
        &mut self,
        source: &mut Source,
        tracks: &mut Tracks,
        header: Header,
        fits: bool,
    ) -> Result<(), Error> {
        let (start, size) = (source.position() + header.bytes as u64, header.size.filter(|_| fits).unwrap_or(0));
        let group = from(source.peek(header.bytes + size as usize)?, header.bytes);
        let (mut at, mut key) = (0, true);
        while let Some(Header { id, bytes, size: Some(size) }) = Header::read(from(group, at))
            && !matches!(id, SIMPLE_BLOCK | BLOCK_GROUP | CLUSTER)
        {
            (at, key) = ((at + bytes).saturating_add(size as usize), key && id != REFERENCE_BLOCK);
        }
        // One that only runs past the end of the file is told of when its block is.
        let is_cut = group.len() < size as usize
            || source.size().is_some_and(|all| Some(all.saturating_sub(start)) < header.size);
        if (!fits || at as u64 != size) && !is_cut {
            tracks.events.damage("a block group has a wrong size");
        }
        self.group = (start + size, key);
        Ok(())
    }

    fn read_element(
        &mut self,
        source: &mut Source,
        tracks: &mut Tracks,
        header: Header,
        length: usize,
    ) -> Result<bool, Error> {
        let start = source.position();
        let is_block = matches!(header.id, SIMPLE_BLOCK | BLOCK);
        let number = variable(from(source.peek(length.min(header.bytes + 8))?, header.bytes)).map(|(number, _)| number);
        let stream = self.streams.iter().find(|stream| is_block && Some(stream.number) == number);
        if is_block && stream.is_none() && !self.streams.is_empty() {
            tracks.events.damage("a block names a track that is not there, and is left out");
        }
        let stream = stream.and_then(|stream| Some((stream, stream.track.filter(|&track| tracks.wants(track))?)));
        let is_followed = self.is_followed(source, length)?;
        let element = source.peek(length)?;
        if element.len() < length {
            return self.recover(source, tracks, "an element runs past the end of the file");
        } else if !is_followed && element[1..].windows(CLUSTER_START_BYTES).any(is_fresh_start) {
            return self.recover(source, tracks, "an element runs into the next cluster");
        }
        let payload = source.take_bytes(length)?.slice(header.bytes..);
        match (header.id, stream) {
            (INFO, _) => self.info = Some(Element { id: INFO, payload }),
            (TRACKS, _) => self.undeclared = Some(Element { id: TRACKS, payload }),
            (TIMESTAMP, _) if payload.len() <= 8 => self.cluster_time = big(&payload, 0, payload.len()).cast_signed(),
            (TIMESTAMP, _) => tracks.events.damage("a cluster's time is too long, and frames may be lost in it"),
            (_, Some((stream, track))) => match Block::read(&payload) {
                Some(block) => {
                    let key = if header.id == BLOCK { start >= self.group.0 || self.group.1 } else { block.key };
                    let mut pts = Some(self.time(self.cluster_time.saturating_add(block.time.into())) - stream.delay);
                    for frame in block {
                        let data = if stream.stripped.is_empty() {
                            frame
                        } else {
                            [&stream.stripped[..], &frame].concat().into()
                        };
                        tracks.push(track, Piece { key, ..Piece::at(pts.take(), data) });
                    }
                }
                None => tracks.events.damage("the frames of a block do not fit in it, and are lost"),
            },
            (_, None) => {}
        }
        Ok(true)
    }

    fn time(&self, units: i64) -> Time {
        self.unit.times(units)
    }
}

impl Demuxer for Matroska {
    fn advance(&mut self, source: &mut Source, tracks: &mut Tracks) -> Result<bool, Error> {
        self.now.advance(source, tracks)
    }

    fn rewind(&mut self, source: &mut Source, _: &mut Tracks) -> Result<(), Error> {
        self.now = Progress { undeclared: Some(self.listed.clone()), ..self.first.clone() };
        Ok(source.go_to(self.start).map(drop)?)
    }

    /// Clusters are found by searching, so a file needs no cues, which a recording that was cut off does not have.
    fn sync_point(&self, source: &mut Source, end: u64, _: Option<Time>) -> Result<Option<SyncPoint>, Error> {
        if !search(source, CLUSTER_START_BYTES, end, |bytes| time_of_cluster_at(bytes).is_some())? {
            return Ok(None);
        }
        let units = time_of_cluster_at(source.peek(CLUSTER_START_BYTES)?).unwrap_or(0);
        Ok(Some(SyncPoint { position: source.position(), time: self.first.time(units.cast_signed()) }))
    }
}
