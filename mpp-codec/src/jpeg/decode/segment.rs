//! Reads one marker segment: T.81 B.2.

use std::ops::RangeInclusive;

use super::application::{self, Application};
use crate::SyntaxError;
use crate::jpeg::syntax::marker;
use crate::jpeg::{Component, FrameHeader, HuffmanTable, JpegProcess, QuantTable, TableClass, ZIGZAG};

/// What a segment says.
#[derive(Debug)]
pub(super) enum Segment {
    Frame(FrameHeader, JpegProcess),
    /// The header of a frame that needs this feature.
    Unsupported(&'static str),
    QuantTables(Vec<(usize, QuantTable)>),
    HuffmanTables(Vec<(TableClass, usize, HuffmanTable)>),
    RestartInterval(u16),
    Lines(u16),
    Scan(ScanHeader),
    Application(Application),
    /// A comment, or a segment that has no bearing on the picture.
    Other,
}

/// B.2.3. What the numbers may be depends on the frame.
#[derive(Debug)]
pub(super) struct ScanHeader {
    /// The id, the DC table and the AC table of each.
    pub components: Vec<[u8; 3]>,
    pub band: (u8, u8),
    pub previous_shift: u8,
    pub shift: u8,
}

/// The bytes of a segment that have not been read.
struct Fields<'a>(&'a [u8]);

fn within(element: &'static str, value: u8, legal: RangeInclusive<u8>) -> Result<u8, SyntaxError> {
    let (min, max) = ((*legal.start()).into(), (*legal.end()).into());
    legal.contains(&value).then_some(value).ok_or(SyntaxError::OutOfRange { element, value: value.into(), min, max })
}

impl<'a> Fields<'a> {
    fn bytes(&mut self, element: &'static str, count: usize) -> Result<&'a [u8], SyntaxError> {
        self.0.split_off(..count).ok_or(SyntaxError::Truncated { element })
    }

    fn byte(&mut self, element: &'static str) -> Result<u8, SyntaxError> {
        Ok(self.bytes(element, 1)?[0])
    }

    fn nibbles(&mut self, element: &'static str) -> Result<(u8, u8), SyntaxError> {
        self.byte(element).map(|byte| (byte >> 4, byte & 15))
    }

    fn word(&mut self, element: &'static str) -> Result<u16, SyntaxError> {
        Ok(u16::from_be_bytes([self.byte(element)?, self.byte(element)?]))
    }

    /// Reads tables to the end of the segment.
    fn each<T>(&mut self, table: fn(&mut Self) -> Result<T, SyntaxError>) -> Result<Vec<T>, SyntaxError> {
        // Some cameras pad the segment with a few zeros.
        let ended = |rest: &[u8]| rest.len() < 17 && rest.iter().all(|&byte| byte == 0);
        std::iter::from_fn(|| (!ended(self.0)).then(|| table(self))).collect()
    }

    fn end(&self, segment: Segment) -> Result<Segment, SyntaxError> {
        self.0.is_empty().then_some(segment).ok_or(SyntaxError::Inconsistent("a segment is longer than its contents"))
    }

    /// B.2.4.1.
    fn quant_table(&mut self) -> Result<(usize, QuantTable), SyntaxError> {
        const ELEMENT: &str = "a quantisation table";
        let (precision, number) = self.nibbles(ELEMENT)?;
        let wide = within("a quantisation table's precision", precision, 0..=1)? == 1;
        let number = within("a quantisation table's number", number, 0..=3)?;
        let mut steps = [0; 64];
        for place in ZIGZAG {
            steps[usize::from(place)] = if wide { self.word(ELEMENT)? } else { self.byte(ELEMENT)?.into() };
        }
        Ok((number.into(), steps))
    }

    /// B.2.4.2.
    fn huffman_table(&mut self) -> Result<(TableClass, usize, HuffmanTable), SyntaxError> {
        const ELEMENT: &str = "a Huffman table";
        let (class, number) = self.nibbles(ELEMENT)?;
        let class = [TableClass::Dc, TableClass::Ac][usize::from(within("a Huffman table's class", class, 0..=1)?)];
        let number = within("a Huffman table's number", number, 0..=3)?;
        let mut counts = [0; 16];
        counts.copy_from_slice(self.bytes(ELEMENT, 16)?);
        let total = counts.iter().map(|&count| usize::from(count)).sum();
        let room_used: u32 = (0..16).rev().zip(counts).map(|(spare_bits, count)| u32::from(count) << spare_bits).sum();
        if room_used > 1 << 16 || total > 256 {
            return Err(SyntaxError::Inconsistent("a Huffman table has more codes than there is room for"));
        }
        Ok((class, number.into(), HuffmanTable { counts, symbols: self.bytes(ELEMENT, total)?.to_vec() }))
    }

    /// B.2.2. The marker's low bits name the process: table B.1.
    fn frame(&mut self, code: u8) -> Result<Segment, SyntaxError> {
        const ELEMENT: &str = "the frame header";
        let (precision, height, width) = (self.byte(ELEMENT)?, self.word(ELEMENT)?, self.word(ELEMENT)?);
        let count = within("the number of components", self.byte(ELEMENT)?, 1..=255)?;
        let mut components: Vec<_> = (0..count).map(|_| self.component()).collect::<Result<_, _>>()?;
        if let [lone] = &mut components[..] {
            (lone.across, lone.down) = (1, 1);
        }
        let frame = FrameHeader { width: width.into(), height: height.into(), components };
        self.end(match (code, precision, count) {
            (0xF7, ..) => Segment::Unsupported("lossless coding (JPEG-LS)"),
            (0xCB | 0xCF, ..) => Segment::Unsupported("lossless arithmetic coding"),
            (0xC3 | 0xC7, ..) => Segment::Unsupported("lossless coding"),
            (0xC9..=0xCE, 12, _) => Segment::Unsupported("arithmetic coding of 12-bit samples"),
            (0xC9..=0xCE, ..) => Segment::Unsupported("arithmetic coding"),
            (0xC5 | 0xC6 | 0xDE, ..) => Segment::Unsupported("hierarchical coding"),
            (_, 12, _) => Segment::Unsupported("12-bit samples"),
            (_, ..=7 | 9.., _) => return Err(SyntaxError::Inconsistent("the sample precision is neither 8 nor 12")),
            (_, _, 2 | 5..) => Segment::Unsupported("two components, or more than four"),
            _ if width == 0 => return Err(SyntaxError::Inconsistent("the picture's width is 0")),
            (0xC0, ..) => Segment::Frame(frame, JpegProcess::Baseline),
            (0xC1, ..) => Segment::Frame(frame, JpegProcess::Extended),
            _ => Segment::Frame(frame, JpegProcess::Progressive),
        })
    }

    fn component(&mut self) -> Result<Component, SyntaxError> {
        const ELEMENT: &str = "the frame header";
        let (id, (across, down)) = (self.byte(ELEMENT)?, self.nibbles(ELEMENT)?);
        Ok(Component {
            id,
            across: within("a horizontal sampling factor", across, 1..=4)?.into(),
            down: within("a vertical sampling factor", down, 1..=4)?.into(),
            table: within("a component's quantisation table", self.byte(ELEMENT)?, 0..=3)?,
        })
    }

    fn scan(&mut self) -> Result<Segment, SyntaxError> {
        const ELEMENT: &str = "a scan header";
        let count = within("the number of components in a scan", self.byte(ELEMENT)?, 1..=4)?;
        let pairs = self.bytes(ELEMENT, 2 * usize::from(count))?.as_chunks().0;
        let components = pairs.iter().map(|&[id, tables]| [id, tables >> 4, tables & 15]).collect();
        let (band, (previous_shift, shift)) = ((self.byte(ELEMENT)?, self.byte(ELEMENT)?), self.nibbles(ELEMENT)?);
        self.end(Segment::Scan(ScanHeader { components, band, previous_shift, shift }))
    }
}

impl Segment {
    /// Reads what follows the length of a segment with the marker `code`, which is at `position` in the stream.
    pub fn read(code: u8, payload: &[u8], position: u64) -> Result<Self, SyntaxError> {
        let mut fields = Fields(payload);
        match code {
            marker::DQT => fields.each(Fields::quant_table).map(Self::QuantTables),
            marker::DHT => fields.each(Fields::huffman_table).map(Self::HuffmanTables),
            marker::SOS => fields.scan(),
            marker::DRI => fields.word("the restart interval").and_then(|mcus| fields.end(Self::RestartInterval(mcus))),
            marker::DNL => fields.word("the number of lines").and_then(|lines| fields.end(Self::Lines(lines))),
            0xC0..=0xC3 | 0xC5..=0xC7 | 0xC9..=0xCB | 0xCD..=0xCF | 0xDE | 0xF7 => fields.frame(code),
            _ => Ok(application::read(code, payload, position).map_or(Self::Other, Self::Application)),
        }
    }
}
