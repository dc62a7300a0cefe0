//! Reads a header's syntax elements, checking each against its range.

use std::ops::RangeInclusive;

use crate::SyntaxError;

/// A position in a string of bits, the most significant first.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

/// Passes on a `value` of `element` that lies in `range`.
pub(crate) fn in_range<T>(element: &'static str, value: i64, range: RangeInclusive<T>) -> Result<T, SyntaxError>
where
    T: Copy + Into<i64> + TryFrom<i64>,
{
    let (min, max) = ((*range.start()).into(), (*range.end()).into());
    match T::try_from(value) {
        Ok(narrow) if (min..=max).contains(&value) => Ok(narrow),
        _ => Err(SyntaxError::OutOfRange { element, value, min, max }),
    }
}

/// Where the last set bit of `bytes` is: in an RBSP, that is `rbsp_stop_one_bit`.
pub(crate) fn last_set_bit(bytes: &[u8]) -> Option<usize> {
    let last = bytes.iter().rposition(|&byte| byte != 0)?;
    Some(last * 8 + 7 - bytes[last].trailing_zeros() as usize)
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// How many bits were read.
    pub fn position(&self) -> usize {
        self.position
    }

    /// `more_rbsp_data()`: H.264 7.2.
    pub fn has_more_data(&self) -> bool {
        last_set_bit(self.bytes).is_some_and(|stop| self.position < stop)
    }

    /// The next 32 bits, with zeros past the end.
    fn peek(&self) -> u32 {
        let rest = &self.bytes[self.position / 8..];
        let word = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut word = [0; 8];
            word[..rest.len()].copy_from_slice(rest);
            word
        });
        (u64::from_be_bytes(word) << (self.position % 8) >> 32) as u32
    }

    /// `u(n)`, for `count` from 0 to 32.
    pub fn bits(&mut self, element: &'static str, count: u32) -> Result<u32, SyntaxError> {
        let end = self.position + count as usize;
        if end > self.bytes.len() * 8 {
            return Err(SyntaxError::Truncated { element });
        }
        let value = u64::from(self.peek()) >> (32 - count);
        self.position = end;
        Ok(value as u32)
    }

    /// `u(n)`, for `count` from 0 to 8.
    pub fn byte(&mut self, element: &'static str, count: u32) -> Result<u8, SyntaxError> {
        Ok(self.bits(element, count)? as u8)
    }

    pub fn flag(&mut self, element: &'static str) -> Result<bool, SyntaxError> {
        Ok(self.bits(element, 1)? != 0)
    }

    /// A presence flag, and what `read` makes of the bits that it guards.
    pub fn optional<T>(
        &mut self,
        flag: &'static str,
        read: impl FnOnce(&mut Self) -> Result<T, SyntaxError>,
    ) -> Result<Option<T>, SyntaxError> {
        self.flag(flag)?.then(|| read(self)).transpose()
    }

    /// `codeNum`: H.264 9.1. A code of 32 zeros or more gives a value that is outside every range.
    fn code_number(&mut self, element: &'static str) -> Result<i64, SyntaxError> {
        let zeros = self.peek().leading_zeros();
        self.bits(element, zeros)?;
        if zeros == 32 {
            return Ok(1 << 33);
        }
        Ok(i64::from(self.bits(element, zeros + 1)?) - 1)
    }

    /// `ue(v)`.
    pub fn ue<T>(&mut self, element: &'static str, range: RangeInclusive<T>) -> Result<T, SyntaxError>
    where
        T: Copy + Into<i64> + TryFrom<i64>,
    {
        in_range(element, self.code_number(element)?, range)
    }

    /// `se(v)`: H.264 9.1.1.
    pub fn se<T>(&mut self, element: &'static str, range: RangeInclusive<T>) -> Result<T, SyntaxError>
    where
        T: Copy + Into<i64> + TryFrom<i64>,
    {
        let code = self.code_number(element)?;
        in_range(element, if code % 2 == 1 { code / 2 + 1 } else { -code / 2 }, range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::BitWriter;

    #[test]
    fn reads_back_what_the_writer_wrote() {
        let mut rng = fastrand::Rng::with_seed(3);
        let values: Vec<(u32, u32)> = (0..2000).map(|n| (n % 33, rng.u64(..1 << (n % 33)) as u32)).collect();
        let mut writer = BitWriter::new();
        for &(count, value) in &values {
            writer.put(count, value);
            writer.ue(value);
            writer.se(value as i32);
        }
        writer.trailing_bits();
        let mut bits = BitReader::new(writer.bytes());
        for &(count, value) in &values {
            assert!(bits.has_more_data());
            assert_eq!(bits.bits("u", count), Ok(value));
            assert_eq!(bits.ue("ue", 0..=u32::MAX), Ok(value));
            assert_eq!(bits.se("se", i32::MIN..=i32::MAX), Ok(value as i32));
        }
        assert!(!bits.has_more_data());
    }

    #[test]
    fn errors_name_the_element() {
        assert_eq!(BitReader::new(&[0x01]).ue("cut", 0..=255u8), Err(SyntaxError::Truncated { element: "cut" }));
        let error = BitReader::new(&[0b0010_0000]).ue("big", 0..=2u8).unwrap_err();
        assert_eq!(error.to_string(), "big is 3, outside 0 to 2");
        let endless = BitReader::new(&[0; 9]).se("long", i32::MIN..=i32::MAX);
        assert!(matches!(endless, Err(SyntaxError::OutOfRange { element: "long", .. })));
    }
}
