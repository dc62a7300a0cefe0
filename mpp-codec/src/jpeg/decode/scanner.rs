//! Cuts a stream into markers, segments and entropy-coded bytes: T.81 B.1.1.

use std::ops::Range;

use super::resync;
use super::segment::Segment;
use crate::error::reserve;
use crate::jpeg::syntax::marker::{EOI, RST0, RST7, SOF0, SOI, SOS};
use crate::{StreamError, SyntaxError};

/// One piece of a file.
#[derive(Debug)]
pub(super) enum Token {
    /// A file starts at this position in the stream, whether or not the last has ended.
    Start(u64),
    Segment(Segment),
    /// Entropy-coded bytes, which [`Scanner::bytes`] lends.
    Data(Range<usize>),
    /// A restart marker's number, from 0 to 7.
    Restart(u8),
    /// Something that was skipped.
    Broken(SyntaxError),
    End,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Place {
    #[default]
    BetweenFiles,
    BetweenSegments,
    InScan,
}

/// What a look at the unread bytes came to.
enum Step {
    Found(Token),
    Skipped,
    NeedsMore,
}

/// Holds the bytes that have arrived and cannot be judged yet: at most a segment and the last piece.
#[derive(Debug, Default)]
pub(super) struct Scanner {
    buffer: Vec<u8>,
    read: usize,
    /// The position in the stream of the buffer's first byte.
    dropped: u64,
    place: Place,
}

impl Scanner {
    /// If there is no memory for the bytes, they are skipped with all that is unread.
    pub fn push(&mut self, bytes: &[u8]) -> Result<(), StreamError> {
        self.buffer.drain(..self.read);
        self.dropped += std::mem::take(&mut self.read) as u64;
        if let Err(error) = reserve(&mut self.buffer, bytes.len()) {
            *self = Self { dropped: self.end() + bytes.len() as u64, ..Self::default() };
            return Err(error);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// The position in the stream of the next byte to be pushed.
    pub fn end(&self) -> u64 {
        self.dropped + self.buffer.len() as u64
    }

    /// The position in the stream of the first unread byte.
    pub fn position(&self) -> u64 {
        self.dropped + self.read as u64
    }

    pub fn bytes(&self, range: Range<usize>) -> &[u8] {
        &self.buffer[range]
    }

    /// Drops what is unread, and looks for the start of a file from here on.
    pub fn abandon(&mut self) {
        (self.read, self.place) = (self.buffer.len(), Place::BetweenFiles);
    }

    /// The next token, if the bytes so far settle it. With `last`, no later byte belongs to this file.
    pub fn next(&mut self, last: bool) -> Option<Token> {
        loop {
            match if self.place == Place::BetweenFiles { self.find_file() } else { self.find_marker(last) } {
                Step::Found(token) => return Some(token),
                Step::Skipped => {}
                Step::NeedsMore => return None,
            }
        }
    }

    fn find_file(&mut self) -> Step {
        let rest = &self.buffer[self.read..];
        let at = resync::starts(rest).next().unwrap_or(rest.len().saturating_sub(1));
        self.read += at;
        if rest.len() - at < 4 { Step::NeedsMore } else { self.start_file() }
    }

    fn start_file(&mut self) -> Step {
        let position = self.position();
        self.place = Place::BetweenSegments;
        self.pass(2, Some(Token::Start(position)))
    }

    fn pass(&mut self, bytes: usize, token: Option<Token>) -> Step {
        self.read += bytes;
        token.map_or(Step::Skipped, Step::Found)
    }

    fn find_marker(&mut self, last: bool) -> Step {
        let (from, in_scan) = (self.read, self.place == Place::InScan);
        let rest = &self.buffer[from..];
        let plain = memchr::memchr(0xFF, rest).unwrap_or(rest.len());
        match rest[plain..] {
            [_, 0, ..] => self.pass(plain + 2, in_scan.then_some(Token::Data(from..from + plain + 1))),
            _ if plain > 0 => self.pass(plain, in_scan.then_some(Token::Data(from..from + plain))),
            [] | [_] | [_, SOI] => Step::NeedsMore,
            [_, 0xFF, ..] => self.pass(1, None),
            [_, code @ RST0..=RST7, ..] => self.pass(2, in_scan.then_some(Token::Restart(code - RST0))),
            [_, SOI, 0xFF, ..] => self.start_file(),
            [_, EOI, ..] => {
                self.place = Place::BetweenFiles;
                self.pass(2, Some(Token::End))
            }
            [_, ..SOF0 | SOI, ..] => {
                self.pass(2, in_scan.then_some(Token::Broken(SyntaxError::Inconsistent("a scan holds a stray marker"))))
            }
            [_, code, ..] => self.read_segment(code, last),
        }
    }

    /// A segment is believed only if a marker follows it. Otherwise its file may have been cut short inside it.
    fn read_segment(&mut self, code: u8, last: bool) -> Step {
        let rest = &self.buffer[self.read + 2..];
        let length = rest.first_chunk().map_or(2, |&length| usize::from(u16::from_be_bytes(length))).max(2);
        if rest.len() < length + 2 && !last {
            return Step::NeedsMore;
        }
        let payload = rest.get(2..length).ok_or(SyntaxError::Truncated { element: "a marker segment" });
        let segment = payload.and_then(|payload| Segment::read(code, payload, self.position() + 4));
        let followed = code != SOS && matches!(rest.get(length..), Some([0xFF, SOF0..=0xFF, ..]));
        let (seen, in_scan) = (&rest[..rest.len().min(length + 2)], self.place == Place::InScan);
        let next_file = || resync::next_file(seen).filter(|&at| at < length);
        let cut_short = SyntaxError::Inconsistent("a marker segment does not end where it says");
        let segment = match segment {
            Ok(segment) if followed => match resync::swallowed_file(seen) {
                Some(at) => return self.skip_segment(at, cut_short),
                None => segment,
            },
            Ok(Segment::Other | Segment::Application(_)) if in_scan => return self.skip_marker(cut_short),
            Err(error) if in_scan => return self.skip_marker(error),
            Ok(segment) => match next_file() {
                Some(at) => return self.skip_segment(at, cut_short),
                None => segment,
            },
            // All that follows would look like the start of a file, a thumbnail included.
            Err(error) if seen.len() < length && resync::may_embed(seen) => {
                return self.skip_segment(seen.len(), error);
            }
            Err(error) => return self.skip_segment(next_file().unwrap_or(length.min(seen.len())), error),
        };
        self.place = if code == SOS { Place::InScan } else { Place::BetweenSegments };
        self.pass(2 + length, Some(Token::Segment(segment)))
    }

    /// Damage has made a marker of two bytes of a scan, which goes on.
    fn skip_marker(&mut self, error: SyntaxError) -> Step {
        self.pass(2, Some(Token::Broken(error)))
    }

    fn skip_segment(&mut self, length: usize, error: SyntaxError) -> Step {
        self.place = Place::BetweenSegments;
        self.pass(2 + length, Some(Token::Broken(error)))
    }
}
