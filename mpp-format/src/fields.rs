//! Numbers in headers. A field that lies past the end of its header reads as 0, as players take it.

/// The big-endian number in `width` bytes from `at` on.
#[inline]
pub fn big(bytes: &[u8], at: usize, width: usize) -> u64 {
    let field = from(bytes, at).get(..width).unwrap_or_default();
    field.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The little-endian number in `width` bytes from `at` on.
#[inline]
pub fn little(bytes: &[u8], at: usize, width: usize) -> u64 {
    let field = from(bytes, at).get(..width).unwrap_or_default();
    field.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The bytes from `at` on, which may be none.
#[inline]
pub fn from(bytes: &[u8], at: usize) -> &[u8] {
    bytes.get(at..).unwrap_or_default()
}

/// The checksum of a transport stream's tables: H.222.0, annex A.
pub fn section_checksum(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc << 1) ^ ((crc >> 31) * 0x04C1_1DB7);
    bytes.iter().fold(u32::MAX, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << 24, step))
}

/// Reads fields that do not start on a byte.
pub struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn take(&mut self, count: usize) -> u32 {
        let bit = |at: usize| self.bytes.get(at / 8).map_or(0, |byte| u32::from(byte >> (7 - at % 8) & 1));
        let value = (self.position..self.position + count).fold(0, |value, at| value << 1 | bit(at));
        self.position += count;
        value
    }

    /// How many have been read.
    pub fn position(&self) -> usize {
        self.position
    }

    pub fn skip(&mut self, count: usize) {
        self.position += count;
    }

    pub fn flag(&mut self) -> bool {
        self.take(1) == 1
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_is_mpegs() {
        assert_eq!(super::section_checksum(b"123456789"), 0x0376_E6E7);
    }
}
