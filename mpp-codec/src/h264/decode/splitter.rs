//! Cuts inputs into NAL units: by start codes (B.2), by length prefixes, or one to an input.

use std::collections::VecDeque;
use std::sync::LazyLock;

use bytes::{Buf, Bytes, BytesMut};
use memchr::memmem::Finder;

use super::rbsp::without_trailing_zeros;
use super::{avcc, limits};
use crate::{Framing, Input, Stamp, StreamError};

const START_CODE: [u8; 3] = [0, 0, 1];

static START_CODES: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(&START_CODE));

/// What comes next in the stream.
#[derive(Debug)]
pub enum Piece {
    /// A NAL unit of at least one byte, and the stamp of the input that held its first byte.
    Unit(Bytes, Stamp),
    EndOfPicture,
    EndOfStream,
}

/// How units are marked in an input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Layout {
    #[default]
    StartCodes,
    /// Each follows its length, in this many bytes.
    Prefixed(usize),
    /// The input is one unit.
    Bare,
    /// The input is an avcC record.
    Record,
}

/// Units inside one input share its memory. Only those that span inputs are gathered in a buffer.
#[derive(Debug, Default)]
pub struct Splitter {
    /// What is left of the latest input. Its flags are cleared as they are reported.
    input: Input,
    layout: Layout,
    /// No unit goes on past the end of `input`.
    closes: bool,
    /// A unit that is open belongs to inputs of another kind, and ends before `input`.
    interrupted: bool,
    /// The size of length prefixes, from the latest avcC record.
    prefix_bytes: Option<usize>,
    record_units: VecDeque<Bytes>,
    /// The next bytes belong to a unit.
    in_unit: bool,
    /// The part of that unit that came in earlier inputs.
    gathered: BytesMut,
    gathered_stamp: Stamp,
    /// How many zero bytes, up to two, came just before `input`.
    zeros: usize,
    /// How many bytes of a length prefix were read.
    prefix_read: usize,
    /// The prefix as read so far; once it is whole, the bytes of its unit that are still to come.
    length: usize,
}

impl Splitter {
    /// Takes the next input, once [`Self::next`] has given `None`.
    pub fn push(&mut self, mut input: Input, framing: Framing) {
        let data = &input.data[..];
        let set_up = input.extra_data && !data.is_empty();
        let layout = match self.prefix_bytes {
            _ if data.is_empty() => self.layout,
            _ if set_up && data[0] == avcc::VERSION => Layout::Record,
            Some(bytes) if !set_up && (framing != Framing::NalUnits || is_one_prefixed_unit(data, bytes)) => {
                Layout::Prefixed(bytes)
            }
            // A unit of type 0 is of no use, so a leading zero can be taken for a start code's.
            _ if (set_up || framing == Framing::NalUnits) && data[0] != 0 => Layout::Bare,
            _ => Layout::StartCodes,
        };
        if set_up {
            self.prefix_bytes = None;
        }
        input.end_of_picture |= framing == Framing::AccessUnits;
        self.closes = framing != Framing::Split || set_up || input.end_of_picture || input.end_of_stream;
        self.interrupted = set_up || layout != self.layout;
        (self.input, self.layout) = (input, layout);
    }

    /// Drops all data. The size of length prefixes stays.
    pub fn reset(&mut self) {
        *self = Self { prefix_bytes: self.prefix_bytes, ..Self::default() };
    }

    /// The start of a unit whose end has not come yet.
    pub fn unfinished(&self) -> &[u8] {
        &self.gathered
    }

    /// The next piece, or `None` when the input is used up. After an error, the cause has been skipped.
    pub fn next(&mut self) -> Result<Option<Piece>, StreamError> {
        loop {
            let unit = if std::mem::take(&mut self.interrupted) {
                self.finish_unit(Bytes::new())?
            } else if let Some(unit) = self.record_units.pop_front() {
                Some((unit, self.input.stamp))
            } else if !self.input.data.is_empty() {
                self.advance()?
            } else if std::mem::take(&mut self.closes) {
                self.finish_unit(Bytes::new())?
            } else {
                // Lets go of the caller's memory.
                self.input.data = Bytes::new();
                let end_of_picture = std::mem::take(&mut self.input.end_of_picture);
                return Ok(match std::mem::take(&mut self.input.end_of_stream) {
                    true => Some(Piece::EndOfStream),
                    false => end_of_picture.then_some(Piece::EndOfPicture),
                });
            };
            if let Some((mut unit, stamp)) = unit {
                unit.truncate(without_trailing_zeros(&unit).len());
                if !unit.is_empty() {
                    return Ok(Some(Piece::Unit(unit, stamp)));
                }
            }
        }
    }

    /// Uses up at least one byte of the input.
    fn advance(&mut self) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        match self.layout {
            Layout::StartCodes => self.advance_to_start_code(),
            Layout::Prefixed(bytes) => self.advance_by_length(bytes),
            Layout::Bare => {
                self.in_unit = true;
                self.take_rest()
            }
            Layout::Record => {
                let (prefix_bytes, units) = avcc::read(std::mem::take(&mut self.input.data))?;
                (self.prefix_bytes, self.record_units) = (Some(prefix_bytes), units);
                Ok(None)
            }
        }
    }

    fn advance_to_start_code(&mut self) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        let data = &mut self.input.data;
        let straddling = (1..=self.zeros).map(|zeros| &START_CODE[zeros..]).find(|rest| data.starts_with(rest));
        let found = straddling.map(|rest| (0, rest.len()));
        let Some((at, length)) = found.or_else(|| Some((START_CODES.find(data)?, START_CODE.len()))) else {
            let zeros = data.iter().rev().take(2).take_while(|&&byte| byte == 0).count();
            self.zeros = if zeros == data.len() { (self.zeros + zeros).min(2) } else { zeros };
            return self.take_rest();
        };
        let end = data.split_to(at);
        data.advance(length);
        let unit = self.finish_unit(end);
        self.in_unit = true;
        unit
    }

    fn advance_by_length(&mut self, prefix_bytes: usize) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        if self.prefix_read < prefix_bytes {
            self.length = self.length << 8 | usize::from(self.input.data.get_u8());
            self.prefix_read += 1;
            self.in_unit = true;
            Ok(None)
        } else if self.length <= self.input.data.len() {
            let end = self.input.data.split_to(self.length);
            self.finish_unit(end)
        } else {
            self.length -= self.input.data.len();
            self.take_rest()
        }
    }

    /// Gives all that is left of the input to the open unit.
    fn take_rest(&mut self) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        let rest = std::mem::take(&mut self.input.data);
        if self.closes { self.finish_unit(rest) } else { self.gather(&rest).map(|()| None) }
    }

    fn gather(&mut self, bytes: &[u8]) -> Result<(), StreamError> {
        if !self.in_unit {
            return Ok(());
        }
        if let Err(error) = limits::check_access_unit(self.gathered.len() + bytes.len()) {
            (self.in_unit, self.gathered) = (false, BytesMut::new());
            return Err(error);
        }
        if self.gathered.is_empty() {
            self.gathered_stamp = self.input.stamp;
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    /// Ends the open unit, if there is one, with the bytes `end`.
    fn finish_unit(&mut self, end: Bytes) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        (self.zeros, self.prefix_read, self.length) = (0, 0, 0);
        if self.gathered.is_empty() {
            let unit = std::mem::take(&mut self.in_unit).then_some((end, self.input.stamp));
            return unit.map(|unit| limits::check_access_unit(unit.0.len()).map(|()| unit)).transpose();
        }
        self.gather(&end)?;
        self.in_unit = false;
        Ok(Some((self.gathered.split().freeze(), self.gathered_stamp)))
    }
}

fn is_one_prefixed_unit(mut data: &[u8], prefix_bytes: usize) -> bool {
    data.try_get_uint(prefix_bytes).is_ok_and(|length| length == data.len() as u64)
}
