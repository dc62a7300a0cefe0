//! Writes bits, the most significant first.

/// A growing string of bits. [`clear`](Self::clear) keeps its memory for the next use.
#[derive(Clone, Debug, Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    /// The low `pending` bits follow `bytes`. Higher bits are stale.
    cache: u64,
    /// Always under 32.
    pending: u32,
}

impl BitWriter {
    /// An empty string.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forgets what was written.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.pending = 0;
    }

    /// How many bits were written.
    #[inline(always)]
    pub fn position(&self) -> usize {
        self.bytes.len() * 8 + self.pending as usize
    }

    /// `u(n)`: `value`, which must fit, in `count` bits, 0 to 32.
    #[inline(always)]
    pub fn put(&mut self, count: u32, value: u32) {
        debug_assert!(count <= 32 && u64::from(value) >> count == 0, "{value} does not fit in {count} bits");
        self.cache = self.cache << count | u64::from(value);
        self.pending += count;
        if self.pending >= 32 {
            self.pending -= 32;
            self.bytes.extend_from_slice(&((self.cache >> self.pending) as u32).to_be_bytes());
        }
    }

    /// One bit.
    #[inline(always)]
    pub fn flag(&mut self, value: bool) {
        self.put(1, value.into());
    }

    /// A presence flag, and what it guards.
    pub fn optional<T>(&mut self, value: Option<T>, write: impl FnOnce(&mut Self, T)) {
        self.flag(value.is_some());
        if let Some(value) = value {
            write(self, value);
        }
    }

    /// `ue(v)`: H.264 9.1. `value` is under `u32::MAX`.
    #[inline(always)]
    pub fn ue(&mut self, value: u32) {
        let code = value + 1;
        let zeros = code.ilog2();
        if zeros < 16 {
            self.put(2 * zeros + 1, code);
        } else {
            self.put(zeros, 0);
            self.put(zeros + 1, code);
        }
    }

    /// `se(v)`: H.264 9.1.1.
    #[inline(always)]
    pub fn se(&mut self, value: i32) {
        self.ue(2 * value.unsigned_abs() - u32::from(value > 0));
    }

    /// All the bits of `other`.
    pub fn append(&mut self, other: &Self) {
        let (words, rest) = other.bytes.as_chunks::<4>();
        words.iter().for_each(|&word| self.put(32, u32::from_be_bytes(word)));
        rest.iter().for_each(|&byte| self.put(8, byte.into()));
        self.put(other.pending, (other.cache & ((1 << other.pending) - 1)) as u32);
    }

    /// Goes back to an earlier [`position`](Self::position).
    pub fn truncate(&mut self, position: usize) {
        assert!(position <= self.position(), "cannot truncate to a later position");
        self.align(false);
        self.flush();
        self.pending = (position % 8) as u32;
        self.cache = self.bytes.get(position / 8).map_or(0, |&byte| u64::from(byte) >> (8 - self.pending));
        self.bytes.truncate(position / 8);
    }

    /// Repeats `bit` up to the next byte boundary.
    pub fn align(&mut self, bit: bool) {
        let count = self.pending.wrapping_neg() % 8;
        self.put(count, u32::from(bit) * ((1 << count) - 1));
    }

    /// `rbsp_trailing_bits()`: H.264 7.3.2.11.
    pub fn trailing_bits(&mut self) {
        self.flag(true);
        self.align(false);
    }

    /// What was written, which must end on a byte boundary. A byte-wise coder may add to it.
    pub fn bytes(&mut self) -> &mut Vec<u8> {
        assert!(self.pending.is_multiple_of(8), "the bits do not end on a byte boundary");
        self.flush();
        &mut self.bytes
    }

    fn flush(&mut self) {
        while self.pending >= 8 {
            self.pending -= 8;
            self.bytes.push((self.cache >> self.pending) as u8);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_golomb_codes_are_those_of_table_9_2() {
        let mut bits = BitWriter::new();
        [0, 1, 2, 3].into_iter().for_each(|value| bits.ue(value));
        [1, -1, -2].into_iter().for_each(|value| bits.se(value));
        bits.trailing_bits();
        assert_eq!(*bits.bytes(), [0b1010_0110, 0b0100_0100, 0b1100_1011]);
        bits.clear();
        bits.ue(u32::MAX - 1);
        bits.align(false);
        assert_eq!(*bits.bytes(), [0, 0, 0, 1, 0xff, 0xff, 0xff, 0xfe]);
    }

    #[test]
    fn random_writes_appends_and_truncations_match_a_list_of_bits() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut bits, mut model) = (BitWriter::new(), Vec::new());
        for _ in 0..5000 {
            let mut other = BitWriter::new();
            for _ in 0..rng.u32(..4) {
                let count = rng.u32(..=32);
                let value = rng.u64(..1 << count) as u32;
                other.put(count, value);
                model.extend((0..count).rev().map(|bit| (value >> bit & 1) as u8));
            }
            bits.append(&other);
            if rng.u8(..4) == 0 {
                model.truncate(model.len().saturating_sub(rng.usize(..70)));
                bits.truncate(model.len());
            }
            assert_eq!(bits.position(), model.len());
        }
        bits.align(true);
        model.resize(model.len().next_multiple_of(8), 1);
        let expected: Vec<u8> = model.chunks(8).map(|byte| byte.iter().fold(0, |all, bit| all << 1 | bit)).collect();
        assert_eq!(*bits.bytes(), expected);
    }
}
