//! Writes streams whose headers are real and whose slice data is filler.

use crate::BitWriter;
use crate::h265::{NalHeader, NalType};
use crate::nal::rbsp::escape;

pub const TRAIL_N: NalType = NalType(0);
pub const RADL: NalType = NalType(7);
pub const RASL: NalType = NalType(9);
pub const BLA: NalType = NalType(16);

/// What tests vary in a sequence parameter set. Coding tree blocks are 16x16, and order counts have four low bits.
#[derive(Clone, Copy)]
pub struct Sequence {
    pub size: (u32, u32),
    pub bit_depth: u32,
    pub buffered: u32,
    pub reordered: u32,
    pub latency_plus1: u32,
    /// Writes from `vui_parameters_present_flag` on.
    pub tail: fn(&mut BitWriter),
}

impl Default for Sequence {
    fn default() -> Self {
        Self { size: (64, 64), bit_depth: 8, buffered: 4, reordered: 0, latency_plus1: 0, tail: |bits| bits.put(2, 0) }
    }
}

pub fn reordering(reordered: u32) -> Sequence {
    Sequence { reordered, ..Sequence::default() }
}

/// A slice segment.
#[derive(Clone, Default)]
pub struct Coded {
    pub nal: NalHeader,
    pub poc: i32,
    pub address: u32,
    pub dependent: bool,
    /// Order counts. With none, the slice is intra; with later ones, it is a B slice.
    pub references: Vec<i32>,
    /// Order counts that are kept and not used.
    pub kept: Vec<i32>,
    pub long_term: Vec<i32>,
    pub hidden: bool,
    pub no_output_of_prior_pics: bool,
    /// The substreams, before escaping.
    pub data: Vec<Vec<u8>>,
}

pub fn coded(nal_unit_type: NalType, poc: i32, references: &[i32]) -> Coded {
    let nal = NalHeader { nal_unit_type, ..NalHeader::default() };
    Coded { nal, poc, references: references.to_vec(), data: vec![vec![0x55; 6]], ..Coded::default() }
}

pub fn idr() -> Coded {
    coded(NalType::IDR_W_RADL, 0, &[])
}

pub fn cra(poc: i32, kept: &[i32]) -> Coded {
    Coded { kept: kept.to_vec(), ..coded(NalType::CRA, poc, &[]) }
}

pub fn trail(poc: i32, references: &[i32]) -> Coded {
    coded(NalType::TRAIL_R, poc, references)
}

/// Pictures that each refer to the one before.
pub fn chain(pocs: std::ops::Range<i32>) -> impl Iterator<Item = Coded> {
    pocs.map(|poc| trail(poc, &[poc - 1]))
}

impl Coded {
    pub fn at(self, address: u32) -> Self {
        Self { address, ..self }
    }

    pub fn dependent_at(self, address: u32) -> Self {
        Self { address, dependent: true, ..self }
    }

    fn write(&self, bits: &mut BitWriter) {
        let kind = self.nal.nal_unit_type;
        bits.flag(self.address == 0);
        if kind.is_irap() {
            bits.flag(self.no_output_of_prior_pics);
        }
        bits.ue(0);
        if self.address > 0 {
            bits.flag(self.dependent);
            bits.put(4, self.address);
        }
        if !self.dependent {
            self.write_slice_header(bits);
        }
        bits.ue(self.data.len() as u32 - 1);
        if self.data.len() > 1 {
            bits.ue(31);
        }
        for substream in &self.data[..self.data.len() - 1] {
            let mut escaped = Vec::new();
            escape(substream, &mut escaped);
            bits.put(32, escaped.len() as u32 - 1);
        }
        bits.trailing_bits();
        self.data.iter().flatten().for_each(|&byte| bits.put(8, byte.into()));
    }

    fn write_slice_header(&self, bits: &mut BitWriter) {
        let lists = match self.references.iter().any(|&poc| poc > self.poc) {
            true => 2,
            false => u32::from(self.references.len() + self.long_term.len() > 0),
        };
        bits.ue(2 - lists);
        bits.flag(!self.hidden);
        if !self.nal.nal_unit_type.is_idr() {
            bits.put(4, (self.poc & 15) as u32);
            bits.flag(false);
            self.write_reference_sets(bits);
        }
        if lists > 0 {
            // The lists' lengths are not overridden, there is a vector difference for list 1, and five candidates.
            bits.put(lists, 0);
            bits.ue(0);
        }
        bits.se(0);
    }

    fn write_reference_sets(&self, bits: &mut BitWriter) {
        let mut deltas: Vec<_> = self.references.iter().chain(&self.kept).map(|poc| poc - self.poc).collect();
        deltas.sort_by_key(|delta| delta.abs());
        let (before, after): (Vec<i32>, Vec<i32>) = deltas.iter().partition(|&&delta| delta < 0);
        [&before, &after].iter().for_each(|side| bits.ue(side.len() as u32));
        for side in [before, after] {
            for (delta, nearer) in side.iter().zip([&0].into_iter().chain(&side)) {
                bits.ue(delta.abs_diff(*nearer) - 1);
                bits.flag(self.references.contains(&(self.poc + delta)));
            }
        }
        bits.ue(self.long_term.len() as u32);
        let mut cycles = 0;
        for poc in &self.long_term {
            bits.put(4, (poc & 15) as u32);
            bits.put(2, 0b11);
            bits.ue((self.poc / 16 - poc / 16 - cycles) as u32);
            cycles = self.poc / 16 - poc / 16;
        }
    }
}

/// NAL units, each with its start code.
#[derive(Clone, Default)]
pub struct Stream {
    pub units: Vec<Vec<u8>>,
}

impl Stream {
    pub fn new(sequence: Sequence) -> Self {
        Self::default().sets(sequence)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.units.concat()
    }

    fn unit_with(mut self, header: NalHeader, write: impl FnOnce(&mut BitWriter)) -> Self {
        let (mut bits, mut unit) = (BitWriter::new(), [&[0, 0, 0, 1][..], &header.to_bytes()].concat());
        write(&mut bits);
        bits.trailing_bits();
        escape(bits.bytes(), &mut unit);
        self.units.push(unit);
        self
    }

    pub fn unit(self, nal_unit_type: NalType, write: impl FnOnce(&mut BitWriter)) -> Self {
        self.unit_with(NalHeader { nal_unit_type, ..NalHeader::default() }, write)
    }

    pub fn end_of_sequence(self) -> Self {
        self.unit(NalType::END_OF_SEQUENCE, |_| {})
    }

    /// The start of a video parameter set; `sequence`; and a picture parameter set with wavefronts, dependent
    /// segments, `pic_output_flag` and lists of three.
    pub fn sets(self, sequence: Sequence) -> Self {
        let stream = self.unit(NalType::VPS, |bits| bits.put(32, 0x0c01_ffff));
        stream.unit(NalType::SPS, |bits| write_sps(bits, sequence)).unit(NalType::PPS, |bits| {
            bits.put(9, 0b1111_00000);
            bits.put(6, 0b011_011);
            bits.put(6, 0b100_011);
            bits.put(6, 0b000_001);
            bits.put(7, 0b000_0100);
        })
    }

    pub fn slices(self, segments: impl IntoIterator<Item = Coded>) -> Self {
        segments.into_iter().fold(self, |stream, segment| stream.unit_with(segment.nal, |bits| segment.write(bits)))
    }

    pub fn message(self, unit_type: NalType, kind: u8, payload: &[u8]) -> Self {
        let bytes = [&[kind, payload.len() as u8], payload].concat();
        self.unit(unit_type, |bits| bytes.iter().for_each(|&byte| bits.put(8, byte.into())))
    }

    pub fn recovery_point(self, count: i32) -> Self {
        let mut bits = BitWriter::new();
        bits.se(count);
        bits.put(2, 0b10);
        bits.trailing_bits();
        self.message(NalType::PREFIX_SEI, 6, bits.bytes())
    }
}

fn write_sps(bits: &mut BitWriter, sequence: Sequence) {
    let Sequence { size: (width, height), bit_depth, buffered, reordered, latency_plus1, tail } = sequence;
    bits.put(8, 1);
    // The profile of the range extensions, at level 4.
    [0x0408_0000, 0x0090_0000, 120].into_iter().for_each(|word| bits.put(32, word));
    [0, 1, width, height].into_iter().for_each(|value| bits.ue(value));
    bits.flag(false);
    [bit_depth - 8, bit_depth - 8, 0].into_iter().for_each(|value| bits.ue(value));
    bits.flag(true);
    [buffered, reordered, latency_plus1, 0, 1, 0, 2, 0, 0].into_iter().for_each(|value| bits.ue(value));
    // No tools, no short-term sets, and long-term pictures with no candidates.
    bits.put(9, 0b0_0001_1100);
    tail(bits);
}
