//! Finds the next intact header after damage, and tells lengths that cannot be true.

use std::io;

use super::tracks::Tracks;
use crate::{Source, Warning};

/// The limit of a frame, and also of an index or a header.
pub const MOST_BYTES: u64 = 256 << 20;

/// Goes on to the first `length` bytes before `end` that `is_start` accepts, and says whether there were any.
pub fn search(source: &mut Source, length: usize, end: u64, is_start: impl Fn(&[u8]) -> bool) -> io::Result<bool> {
    while let Some(left) = end.checked_sub(source.position()).filter(|&left| left > 0) {
        let position = source.position();
        let bytes = source.buffered(length)?;
        let places = (bytes.len() + 1).saturating_sub(length).min(left.try_into().unwrap_or(usize::MAX));
        let found = bytes.windows(length).take(places).position(&is_start);
        let step = if places == 0 { bytes.len() } else { found.unwrap_or(places) };
        source.go_to(position + step as u64)?;
        if found.is_some() || places == 0 {
            return Ok(found.is_some());
        }
    }
    Ok(false)
}

/// Skips damage up to what `is_start` accepts, says so, and says whether there is more to read.
pub fn recover(
    source: &mut Source,
    tracks: &mut Tracks,
    cause: &str,
    length: usize,
    is_start: impl Fn(&[u8]) -> bool,
) -> io::Result<bool> {
    let position = source.position();
    source.go_to(position + 1)?;
    let is_found = search(source, length, u64::MAX, is_start)?;
    tracks.events.warn(match is_found {
        true => {
            let cause = format!("{cause}; the {} bytes from there are skipped", source.position() - position);
            Warning::Damaged { position, cause }
        }
        false => Warning::CutShort,
    });
    Ok(is_found)
}

/// Skips zeros, with which recorders pad and preallocate. Says how many there were, and whether anything follows.
pub fn skip_zeros(source: &mut Source) -> io::Result<(u64, bool)> {
    let start = source.position();
    let has_more = search(source, 1, u64::MAX, |bytes| bytes[0] != 0)?;
    Ok((source.position() - start, has_more))
}

/// Whether `bytes` more can be there, judged without reading them.
pub fn may_hold(source: &Source, bytes: u64) -> bool {
    bytes <= MOST_BYTES && source.size().is_none_or(|size| source.position().saturating_add(bytes) <= size)
}
