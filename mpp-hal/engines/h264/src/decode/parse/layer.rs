//! `macroblock_layer()`: 7.3.5.

use mpp_buffer::ChromaFormat;
use mpp_codec::h264::SliceType;
use mpp_simd::outlined;

use super::{Parser, Site};
use crate::deblock::{MotionKernels, Traits};
use crate::decode::coefficients::CoeffPlanes;
use crate::decode::entropy::Entropy;
use crate::decode::macroblock::{Conditions, Kind, Macroblock};

const I_PCM: u32 = 25;

impl<E: Entropy> Parser<E> {
    #[inline(always)]
    pub(super) fn macroblock_layer<T: MotionKernels>(
        &mut self,
        target: T,
        site: &Site<'_>,
        current: &mut Macroblock,
        coeffs: &mut CoeffPlanes,
    ) {
        let (slice, around) = (site.slice, site.neighbours.conditions());
        let macroblock_type = self.entropy.macroblock_type(target, slice.slice_type, around);
        self.begin(site, current);
        current.clear_motion();
        current.head.conditions = Conditions(Conditions::NOT_SKIPPED | Conditions::NOT_DIRECT);
        current.head.coded_index = self.coded_count;

        let inter_types = match slice.slice_type {
            SliceType::P => 5,
            SliceType::B => 23,
            SliceType::I => 0,
        };
        match macroblock_type.checked_sub(inter_types) {
            None => self.inter_prediction(target, site, current, macroblock_type),
            Some(intra_type @ ..I_PCM) => {
                let (parser, current) = (&mut *self, &mut *current);
                outlined!(target, |parser, site, current, intra_type| parser
                    .intra_prediction(site, current, intra_type));
            }
            Some(I_PCM) => return self.pcm(site, current, coeffs),
            Some(_) => return self.entropy.fail(),
        }

        let kind = current.head.kind;
        if kind != Kind::Intra16x16 {
            let pattern = self.entropy.pattern(&site.neighbours, kind != Kind::Inter, slice.has_small_chroma());
            current.head.pattern = pattern;
            if pattern == 0 {
                self.qp_changed = false;
                self.coded_count += u8::from(kind != Kind::Inter);
                return self.set_qp(slice, current);
            }
            if slice.transform_8x8 && (kind == Kind::Inter) & (pattern & 15 != 0) & (current.facts.detail == 0) {
                self.transform_size(site, current);
            }
        }
        self.change_qp(site);
        self.set_qp(slice, current);
        self.coded_count += 1;
        self.residual(target, site, current, coeffs);
    }

    /// Reads `transform_size_8x8_flag`.
    #[inline(always)]
    pub(super) fn transform_size(&mut self, site: &Site<'_>, current: &mut Macroblock) {
        let large = u8::from(self.entropy.transform_8x8(site.neighbours.conditions()));
        current.head.conditions.0 |= u16::from(large) * Conditions::TRANSFORM_8X8;
        current.head.large = large * 15;
        current.facts.traits |= Traits::from_bits_retain(large * Traits::TRANSFORM_8X8.bits());
    }

    /// Reads `mb_qp_delta` (7.4.5).
    #[inline(always)]
    fn change_qp(&mut self, site: &Site<'_>) {
        let delta = self.entropy.qp_delta(self.qp_changed);
        self.qp_changed = delta != 0;
        let (lowest, mut qp) = (-i32::from(site.slice.qp_offset), i32::from(self.qp[0]) + delta);
        if !(lowest..52).contains(&qp) {
            mpp_simd::rarely();
            let span = 52 - lowest;
            if !(-span / 2..span / 2).contains(&delta) {
                self.entropy.fail();
            }
            qp = (qp - lowest).rem_euclid(span) + lowest;
        }
        self.qp = site.slice.with_chroma_qps(qp as i8);
    }

    /// Leaves the samples in the place of coefficients, as `i16` in the raster order of their planes.
    #[cold]
    fn pcm(&mut self, site: &Site<'_>, current: &mut Macroblock, coeffs: &mut CoeffPlanes) {
        let slice = site.slice;
        current.become_intra(Kind::Pcm);
        (current.head.coded, current.head.coded_dc, current.head.pattern, current.head.large) =
            ([u16::MAX; 3], 7, 0x2F, 15);
        current.counts = [[16; 20]; 3];
        self.set_qp(slice, current);
        current.facts.qp = slice.with_chroma_qps(0);
        self.qp_changed = false;
        self.coded_count += 1;

        let chroma = match slice.chroma {
            ChromaFormat::Yuv420 => 64,
            ChromaFormat::Yuv422 => 128,
            ChromaFormat::Yuv444 => 256,
            _ => 0,
        };
        let (count, depth) = (256 + 2 * chroma, 8 + usize::from(slice.qp_offset.unsigned_abs() / 6));
        let Some(bytes) = self.entropy.pcm_bytes(count * depth / 8) else { return self.entropy.fail() };
        for index in 0..count {
            let (byte, skipped) = (index * depth / 8, index * depth % 8);
            let word = u16::from_be_bytes([bytes[byte], bytes.get(byte + 1).copied().unwrap_or(0)]);
            let (plane, place) = match index.checked_sub(256) {
                Some(index) if chroma < 256 => (1, index % chroma * 2 + index / chroma),
                _ => (index / 256, index % 256),
            };
            coeffs.plane(plane, slice.is_deep()).of::<i16>()[place] = (word << skipped >> (16 - depth)).cast_signed();
        }
    }
}
