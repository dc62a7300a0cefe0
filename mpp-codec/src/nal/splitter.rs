//! Cuts inputs into NAL units: by start codes (B.2), by length prefixes, or one to an input.

use std::collections::VecDeque;
use std::sync::LazyLock;

use bytes::{Buf, Bytes};
use memchr::memmem::Finder;

use super::rbsp::without_trailing_zeros;
use super::{Record, Syntax, limits};
use crate::error::reserve;
use crate::{Framing, Input, Stamp, StreamError};

const START_CODE: [u8; 3] = [0, 0, 1];

const LONG_START_CODE: [u8; 4] = [0, 0, 0, 1];
/// The size of length prefixes that no record describes.
const USUAL_PREFIX_BYTES: usize = 4;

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
    /// The input is an avcC or hvcC record.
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
    /// The size of length prefixes, from the latest record.
    prefix_bytes: Option<usize>,
    /// Whether the latest input since the set-up had length prefixes. Files do not always keep to their record.
    prefixed: Option<bool>,
    /// Units that were not cut at start codes. Some writers leave several inside one.
    enclosed: VecDeque<(Bytes, Stamp)>,
    /// The next bytes belong to a unit.
    in_unit: bool,
    /// The part of that unit that came in earlier inputs.
    gathered: Vec<u8>,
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
        if set_up {
            (self.prefix_bytes, self.prefixed) = (None, None);
        }
        let layout = match data {
            [] => self.layout,
            [Record::VERSION, ..] if set_up => Layout::Record,
            _ if set_up => Layout::Bare,
            _ if self.judge_prefixes(data, framing) => {
                Layout::Prefixed(self.prefix_bytes.unwrap_or(USUAL_PREFIX_BYTES))
            }
            _ if framing == Framing::NalUnits => Layout::Bare,
            _ => Layout::StartCodes,
        };
        input.end_of_picture |= framing == Framing::AccessUnits;
        self.closes = framing != Framing::Split || set_up || input.end_of_picture || input.end_of_stream;
        self.interrupted = set_up || layout != self.layout;
        (self.input, self.layout) = (input, layout);
    }

    /// Whether `data` has length prefixes. A length from 256 to 511 looks like a start code, so the inputs before it
    /// decide where both readings hold.
    fn judge_prefixes(&mut self, data: &[u8], framing: Framing) -> bool {
        let has_record = self.prefix_bytes.is_some();
        let expected = self.prefixed.unwrap_or(has_record);
        let prefixed = match framing {
            // Only the first piece is known to start with a unit.
            Framing::Split if self.prefixed.is_some() => expected,
            Framing::Split if has_record => !data.starts_with(&LONG_START_CODE),
            Framing::Split => opens_with_prefixed_units(data),
            _ if data.starts_with(&LONG_START_CODE) || data.starts_with(&START_CODE) => {
                let may_be_damaged = self.prefixed == Some(true) && data.starts_with(&START_CODE);
                expected && (self.lengths_add_up(data) || may_be_damaged && framing == Framing::AccessUnits)
            }
            Framing::AccessUnits if expected => true,
            _ => (expected || has_record || data.starts_with(&[0, 0])) && self.lengths_add_up(data),
        };
        *self.prefixed.insert(prefixed)
    }

    fn lengths_add_up(&self, mut data: &[u8]) -> bool {
        while take_prefixed(&mut data, self.prefix_bytes.unwrap_or(USUAL_PREFIX_BYTES)).is_some() {}
        data.is_empty()
    }

    /// Drops all data. What is known of length prefixes stays.
    pub fn reset(&mut self) {
        *self = Self { prefix_bytes: self.prefix_bytes, prefixed: self.prefixed, ..Self::default() };
    }

    /// The start of a unit whose end has not come yet.
    pub fn unfinished(&self) -> &[u8] {
        &self.gathered
    }

    /// The next piece, or `None` when the input is used up. After an error, the cause has been skipped.
    pub fn next<S: Syntax>(&mut self) -> Result<Option<Piece>, StreamError> {
        loop {
            if let Some(unit) = self.next_enclosed() {
                return Ok(Some(unit));
            }
            let (unit, is_cut) = if std::mem::take(&mut self.interrupted) {
                (self.finish_unit(Bytes::new())?, false)
            } else if !self.input.data.is_empty() {
                (self.advance::<S>()?, self.layout == Layout::StartCodes)
            } else if std::mem::take(&mut self.closes) {
                (self.finish_unit(Bytes::new())?, self.layout == Layout::StartCodes)
            } else {
                // Lets go of the caller's memory.
                self.input.data = Bytes::new();
                let end_of_picture = std::mem::take(&mut self.input.end_of_picture);
                return Ok(match std::mem::take(&mut self.input.end_of_stream) {
                    true => Some(Piece::EndOfStream),
                    false => end_of_picture.then_some(Piece::EndOfPicture),
                });
            };
            if !is_cut {
                self.enclosed.extend(unit);
            } else if let Some(unit) = unit.and_then(|(unit, stamp)| trimmed(unit, stamp)) {
                return Ok(Some(unit));
            }
        }
    }

    fn next_enclosed(&mut self) -> Option<Piece> {
        loop {
            let (mut unit, stamp) = self.enclosed.pop_front()?;
            if let Some(at) = START_CODES.find(&unit) {
                self.enclosed.push_front((unit.slice(at + START_CODE.len()..), stamp));
                unit.truncate(at);
            }
            if let Some(unit) = trimmed(unit, stamp) {
                return Some(unit);
            }
        }
    }

    /// Uses up at least one byte of the input.
    fn advance<S: Syntax>(&mut self) -> Result<Option<(Bytes, Stamp)>, StreamError> {
        match self.layout {
            Layout::StartCodes => self.advance_to_start_code(),
            Layout::Prefixed(bytes) => self.advance_by_length(bytes),
            Layout::Bare => {
                self.in_unit = true;
                self.take_rest()
            }
            Layout::Record => {
                let record = S::read_record(std::mem::take(&mut self.input.data))?;
                self.prefix_bytes = Some(record.prefix_bytes);
                self.enclosed.extend(record.units.into_iter().map(|unit| (unit, self.input.stamp)));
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
        let within_limit = limits::check_access_unit(self.gathered.len() + bytes.len());
        if let Err(error) = within_limit.and_then(|()| reserve(&mut self.gathered, bytes.len())) {
            (self.in_unit, self.gathered) = (false, Vec::new());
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
        Ok(Some((std::mem::take(&mut self.gathered).into(), self.gathered_stamp)))
    }
}

fn trimmed(mut unit: Bytes, stamp: Stamp) -> Option<Piece> {
    unit.truncate(without_trailing_zeros(&unit).len());
    (!unit.is_empty()).then_some(Piece::Unit(unit, stamp))
}

/// Takes a unit and its length from the start of `data`, if it is whole.
fn take_prefixed<'a>(data: &mut &'a [u8], prefix_bytes: usize) -> Option<&'a [u8]> {
    let mut rest = *data;
    let length = usize::try_from(rest.try_get_uint(prefix_bytes).ok()?).ok()?;
    let unit = rest.split_off(..length)?;
    *data = rest;
    Some(unit)
}

/// Whether a stream that has no record starts with two units that have length prefixes, as an Annex B one cannot.
fn opens_with_prefixed_units(mut data: &[u8]) -> bool {
    let is_unit = |unit: &[u8]| unit.len() > 1 && unit[0] < 0x80 && START_CODES.find(unit).is_none();
    (0..2).all(|_| take_prefixed(&mut data, USUAL_PREFIX_BYTES).is_some_and(is_unit))
}
