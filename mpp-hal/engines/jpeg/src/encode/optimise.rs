//! Makes the Huffman tables that suit one picture: T.81 K.2.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mpp_codec::jpeg::{HuffmanTable, TableClass};
use mpp_osal::MemoryError;
use mpp_simd::{CpuLevel, dispatch};

use super::symbols::{Levels, Sink, Symbols, size, table_set, walk};
use crate::stripes::Slot;

/// How often each symbol occurs: by class, then for luma and for chroma.
#[derive(Debug)]
pub struct Counts([[[u64; 256]; 2]; 2]);

impl Default for Counts {
    fn default() -> Self {
        Self([[[0; 256]; 2]; 2])
    }
}

/// The counts of one set of tables: DC, then AC.
impl Symbols for [&mut [u64; 256]; 2] {
    #[inline(always)]
    fn dc(&mut self, difference: i16) {
        self[TableClass::Dc as usize][size(difference) as usize] += 1;
    }

    #[inline(always)]
    fn ac(&mut self, run: usize, value: i16) {
        self[TableClass::Ac as usize][(16 * run + size(value) as usize) % 256] += 1;
    }
}

impl Sink for Counts {
    fn take(
        &mut self,
        level: CpuLevel,
        slots: &[Slot],
        levels: &Levels,
        predictors: &mut [i16; 4],
    ) -> Result<(), MemoryError> {
        dispatch!(level, _target => for &slot in slots {
            walk(slot, levels, predictors, &mut self.0.each_mut().map(|class| &mut class[table_set(slot)]));
        });
        Ok(())
    }

    fn restart(&mut self) -> Result<(), MemoryError> {
        Ok(())
    }
}

impl Counts {
    pub fn add(&mut self, other: &Self) {
        let theirs = other.0.as_flattened().as_flattened();
        self.0.as_flattened_mut().as_flattened_mut().iter_mut().zip(theirs).for_each(|(own, more)| *own += more);
    }

    /// The table with the shortest codes for these counts. None is over 16 bits, and none is all ones.
    pub fn best_table(&self, class: TableClass, set: usize) -> HuffmanTable {
        let counts = &self.0[class as usize][set];
        let mut symbols: Vec<u8> = (0..=u8::MAX).filter(|&symbol| counts[usize::from(symbol)] > 0).collect();
        symbols.sort_by_key(|&symbol| Reverse(counts[usize::from(symbol)]));
        // A symbol that never occurs takes the code of all ones.
        let weights = symbols.iter().map(|&symbol| counts[usize::from(symbol)]).chain([0]);
        let mut lengths = code_lengths(weights.collect());
        limit_lengths(&mut lengths);
        if let Some(longest) = lengths.iter_mut().rfind(|count| **count > 0) {
            *longest -= 1;
        }
        HuffmanTable { counts: std::array::from_fn(|index| lengths[index + 1] as u8), symbols }
    }
}

/// How many codes of each length Huffman's method gives these weights.
fn code_lengths(weights: Vec<u64>) -> Vec<usize> {
    let leaves = weights.len();
    let mut trees: BinaryHeap<_> = weights.into_iter().zip(0..).map(Reverse).collect();
    let mut parents = vec![None; leaves];
    while let (Some(Reverse((first_weight, first))), Some(Reverse((second_weight, second)))) =
        (trees.pop(), trees.pop())
    {
        let joined = parents.len();
        (parents[first], parents[second]) = (Some(joined), Some(joined));
        parents.push(None);
        trees.push(Reverse((first_weight + second_weight, joined)));
    }
    let mut lengths = vec![0; leaves.max(17)];
    (0..leaves).for_each(|leaf| lengths[std::iter::successors(parents[leaf], |&node| parents[node]).count()] += 1);
    lengths
}

/// Figure K.3: two of the longest codes become one that is a bit shorter, and half of a shorter one.
fn limit_lengths(lengths: &mut [usize]) {
    for long in (17..lengths.len()).rev() {
        while lengths[long] > 0 {
            let short =
                (1..long - 1).rfind(|&length| lengths[length] > 0).expect("257 codes leave one of under 10 bits");
            lengths[long] -= 2;
            lengths[long - 1] += 1;
            lengths[short + 1] += 2;
            lengths[short] -= 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_that_double_get_codes_of_at_most_16_bits_and_none_of_all_ones() {
        for used in [1, 2, 17, 40] {
            let mut counts = Counts::default();
            (0..used).for_each(|symbol| counts.0[1][0][symbol] = 1 << symbol);
            let codes: Vec<_> = counts.best_table(TableClass::Ac, 0).codes().collect();
            assert_eq!((codes.len(), codes[0]), (used, (used as u8 - 1, 0, 1)));
            assert!(codes.iter().all(|&(_, code, length)| code < (1 << length) - 1));
        }
    }
}
