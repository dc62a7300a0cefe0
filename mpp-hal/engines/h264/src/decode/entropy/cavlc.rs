//! The Exp-Golomb elements of a macroblock (9.1), and data partitions.

use mpp_codec::h264::{Slice, SliceType};
use mpp_simd::Target;

use super::Entropy;
use super::bits::Bits;
use crate::deblock::Mv;
use crate::decode::macroblock::{Conditions, Neighbours};
use crate::tables::cavlc::{CODED_BLOCK_PATTERN, CODED_BLOCK_PATTERN_LUMA};

pub(in crate::decode) struct Cavlc<'a> {
    pub(super) bits: Bits<'a>,
    /// What is left of `mb_skip_run`, once it has been read.
    skip_run: Option<u32>,
    /// Partitions C and B. One that is absent is empty.
    partitions: Option<[Bits<'a>; 2]>,
    /// Intra macroblocks must be readable without partition C, so they count nothing in inter neighbours (9.2.1).
    pub(super) hides_inter_counts: bool,
    pub(super) is_deep: bool,
}

impl<'a> Cavlc<'a> {
    pub fn new(slice: &'a Slice, is_deep: bool) -> Self {
        let partitions =
            [&slice.partition_c, &slice.partition_b].map(|data| data.as_ref().map(Bits::new).unwrap_or_default());
        Self {
            bits: Bits::new(&slice.data),
            skip_run: None,
            partitions: slice.partitioned.then_some(partitions),
            hides_inter_counts: slice.partitioned && slice.pps.constrained_intra_pred_flag,
            is_deep,
        }
    }

    /// Whether `rbsp_slice_trailing_bits()` come next, whatever follows them.
    pub fn is_at_trailing_bits(&self) -> bool {
        let length = 8 - self.bits.position % 8;
        self.skip_run.unwrap_or(0) == 0 && self.bits.peek() >> (64 - length) == 1 << (length - 1)
    }
}

impl Entropy for Cavlc<'_> {
    const CABAC: bool = false;

    #[inline(always)]
    fn fail(&mut self) {
        self.bits.fail();
    }

    #[inline(always)]
    fn failed(&self) -> bool {
        self.bits.failed()
    }

    #[inline(always)]
    fn skipped(&mut self, _: SliceType, _: Conditions) -> bool {
        let run = match self.skip_run {
            Some(run) => run,
            None => self.bits.unsigned(),
        };
        self.skip_run = run.checked_sub(1);
        run != 0
    }

    #[inline(always)]
    fn ends_slice(&mut self) -> bool {
        self.bits.position >= self.bits.end && self.skip_run.unwrap_or(0) == 0
    }

    #[inline(always)]
    fn field_flag(&mut self, _: usize) -> bool {
        self.bits.flag()
    }

    #[inline(always)]
    fn macroblock_type(&mut self, _: impl Target, _: SliceType, _: Conditions) -> u32 {
        self.bits.unsigned()
    }

    #[inline(always)]
    fn sub_type(&mut self, _: SliceType) -> u32 {
        self.bits.unsigned()
    }

    #[inline(always)]
    fn transform_8x8(&mut self, _: Conditions) -> bool {
        self.bits.flag()
    }

    #[inline(always)]
    fn other_intra_mode(&mut self) -> Option<i8> {
        let code = (self.bits.peek() >> 60) as i8;
        self.bits.skip(std::hint::select_unpredictable(code < 8, 4, 1));
        (code < 8).then_some(code)
    }

    #[inline(always)]
    fn chroma_mode(&mut self, _: Conditions) -> u32 {
        self.bits.unsigned()
    }

    #[inline(always)]
    fn reference(&mut self, _: usize, count: u32) -> u32 {
        if count == 2 { u32::from(!self.bits.flag()) } else { self.bits.unsigned() }
    }

    #[inline(always)]
    fn vector_difference(&mut self, _: impl Target, _: [u8; 2]) -> (Mv, [u8; 2]) {
        (Mv { x: self.bits.signed() as i16, y: self.bits.signed() as i16 }, [0; 2])
    }

    #[inline(always)]
    fn pattern(&mut self, _: &Neighbours<'_>, intra: bool, has_chroma: bool) -> u8 {
        let column = usize::from(!intra);
        let table: &[u8] = if has_chroma { &CODED_BLOCK_PATTERN[column] } else { &CODED_BLOCK_PATTERN_LUMA[column] };
        table.get(self.bits.unsigned() as usize).copied().unwrap_or_else(|| {
            self.fail();
            0
        })
    }

    #[inline(always)]
    fn qp_delta(&mut self, _: bool) -> i32 {
        self.bits.signed()
    }

    fn pcm_bytes(&mut self, count: usize) -> Option<&[u8]> {
        self.switch_partition(true);
        let bytes = self.bits.aligned_bytes(count);
        self.switch_partition(true);
        bytes
    }

    #[inline(always)]
    fn switch_partition(&mut self, intra: bool) {
        if let Some(partitions) = &mut self.partitions {
            mpp_simd::rarely();
            let failed = self.bits.failed();
            std::mem::swap(&mut self.bits, &mut partitions[usize::from(intra)]);
            if failed {
                self.bits.fail();
            }
        }
    }
}
