//! The top level of an MP4 file: finds each movie and fragment, after damage too.

use std::ops::Range;

use super::boxes::{Atom, Header, LONGEST_HEADER};
use crate::fields::big;
use crate::read::resync::{MOST_BYTES, may_hold, search};
use crate::{Error, Source};

/// The header of a `moov` or `moof` box and that of its first child.
pub const INDEX_START_BYTES: usize = 16;

pub fn starts_index(bytes: &[u8]) -> bool {
    let is_pair = matches!(&bytes[4..8], b"moof" | b"moov")
        && matches!(&bytes[12..16], b"mfhd" | b"traf" | b"mvhd" | b"trak" | b"iods" | b"udta");
    is_pair && big(bytes, 0, 4) > big(bytes, 8, 4)
}

/// The header of the box at which the source stands, if it looks like one. A pipe is asked for no more than it needs.
pub fn header(source: &mut Source) -> Result<Option<Header>, Error> {
    let length = if big(source.peek(8)?, 0, 4) == 1 { LONGEST_HEADER } else { 8 };
    Ok(Header::read(source.peek(length)?).filter(Header::is_named))
}

/// Where the box that starts at `start` ends.
pub fn end_of(header: &Header, start: u64) -> u64 {
    header.size.map_or(u64::MAX, |size| start.saturating_add(size))
}

/// Reads the box at which the source stands, if it is all there.
pub fn take(source: &mut Source, header: &Header) -> Result<Option<Atom>, Error> {
    let rest = source.size().map(|size| size.saturating_sub(source.position()));
    let Some(size) = header.size.or(rest).filter(|&size| size >= header.bytes as u64 && may_hold(source, size)) else {
        return Ok(None);
    };
    if source.peek(size as usize)?.len() < size as usize {
        return Ok(None);
    }
    Ok(Some(Atom { kind: header.kind, payload: source.take_bytes(size as usize)?.slice(header.bytes..) }))
}

/// Reads on to the first `moov` box, and takes it.
pub fn first_movie(source: &mut Source) -> Result<Atom, Error> {
    let mut last_intact = 0;
    loop {
        let start = source.position();
        match header(source)? {
            Some(header) if header.kind == *b"moov" => {
                let is_there = source.size().is_none_or(|size| end_of(&header, start) <= size);
                let over_limit = Error::OverLimit { what: "its index", limit: MOST_BYTES };
                let fault = if is_there && header.size > Some(MOST_BYTES) { over_limit } else { Error::CutShort };
                return take(source, &header)?.ok_or(fault);
            }
            Some(header) if header.kind == *b"mdat" && source.size().is_none() => {
                return Err(Error::NeedsSeeking("an MP4 file with its index at the end"));
            }
            Some(header) if source.go_to(end_of(&header, start))? => last_intact = start,
            // A recorder that was stopped may have written the index, and not gone back to set the data's size.
            other => {
                source.go_to(if other.is_some() { start } else { last_intact } + 1)?;
                if !search(source, INDEX_START_BYTES, u64::MAX, |bytes| bytes[7] == b'v' && starts_index(bytes))? {
                    return Err(Error::Damaged("it has no index (moov box), so it may be unfinished".into()));
                }
                last_intact = source.position();
            }
        }
    }
}

/// Goes on to the payload of the next `mdat` box, and gives its place. If another index comes first, it is empty.
///
/// This comes before the samples are read, since a pipe cannot come back to the header.
pub fn next_data(source: &mut Source) -> Result<Range<u64>, Error> {
    loop {
        let start = source.position();
        match header(source)? {
            Some(header) if header.kind == *b"mdat" => return Ok(start + header.bytes as u64..end_of(&header, start)),
            Some(header) if !matches!(&header.kind, b"moof" | b"moov" | b"ftyp") => {
                if !header.size.is_some_and(|size| may_hold(source, size)) || !source.go_to(end_of(&header, start))? {
                    return Ok(start..start);
                }
            }
            _ => return Ok(start..start),
        }
    }
}
