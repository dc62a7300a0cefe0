//! What the avcC and hvcC records of ISO/IEC 14496-15 have in common.

use std::collections::VecDeque;

use bytes::{Buf, Bytes};

/// What a decoder needs of a record.
#[derive(Debug)]
pub struct Record {
    /// The bytes in each length prefix of the stream.
    pub prefix_bytes: usize,
    /// Its parameter sets and messages.
    pub units: VecDeque<Bytes>,
}

impl Record {
    /// The first byte of a record, which tells it from a byte stream.
    pub const VERSION: u8 = 1;

    /// A record with no units yet, from the byte that ends in `lengthSizeMinusOne`.
    pub fn new(length_size: u8) -> Self {
        Self { prefix_bytes: usize::from(length_size & 3) + 1, units: VecDeque::new() }
    }

    /// Takes `count` units, each after its length in two bytes, from the start of `bytes`. `None` if they end first.
    pub fn take_units(&mut self, bytes: &mut Bytes, count: u16) -> Option<()> {
        for _ in 0..count {
            let length = bytes.try_get_u16().ok().map(usize::from).filter(|&length| length <= bytes.len())?;
            self.units.push_back(bytes.split_to(length));
        }
        Some(())
    }

    /// Appends a unit of under 64 KiB after its length.
    pub fn append_unit(record: &mut Vec<u8>, unit: &[u8]) {
        record.extend((unit.len() as u16).to_be_bytes());
        record.extend(unit);
    }
}
