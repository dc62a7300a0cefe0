//! A picture's slice header, written once but for the fields that the back end chooses.

use crate::BitWriter;
use crate::encode::Weights;
use crate::nal::writer::write_nal;

/// `pred_weight_table()`: H.264 7.3.3.2.
fn write_weights(bits: &mut BitWriter, weights: Option<&Weights>, references: u8) {
    (0..2).for_each(|_| bits.ue(weights.map_or(0, |weights| weights.shift.into())));
    for reference in 0..references {
        let weights = weights.filter(|_| reference == 0);
        for components in [0..1, 1..3] {
            bits.flag(weights.is_some());
            let Some(Weights { scales, offsets, .. }) = weights else { continue };
            for component in components {
                bits.se(scales[component].into());
                bits.se(offsets[component].into());
            }
        }
    }
}

/// Everything round a slice's data: H.264 7.3.3.
#[derive(Clone, Debug, Default)]
pub struct SliceTemplate {
    /// A whole prefix NAL unit to go before each slice, or nothing.
    pub(super) prefix: Vec<u8>,
    pub(super) nal_header: u8,
    /// From `slice_type` to the list modifications.
    pub(super) before_weights: BitWriter,
    /// The entries of `pred_weight_table()`: 0 if there is none.
    pub(super) weighted_references: u8,
    /// The marking and `cabac_init_idc`.
    pub(super) before_qp: BitWriter,
    /// The deblocking controls.
    pub(super) after_qp: BitWriter,
}

impl SliceTemplate {
    /// The QP that `slice_qp_delta` counts from.
    pub(super) const PIC_INIT_QP: u8 = 26;

    /// Writes `slice_header()`. With CABAC, the caller then aligns with ones.
    pub fn write_header(&self, bits: &mut BitWriter, first_macroblock: u32, qp: u8, weights: Option<&Weights>) {
        bits.ue(first_macroblock);
        bits.append(&self.before_weights);
        if self.weighted_references > 0 {
            write_weights(bits, weights, self.weighted_references);
        }
        bits.append(&self.before_qp);
        bits.se(i32::from(qp) - i32::from(Self::PIC_INIT_QP));
        bits.append(&self.after_qp);
    }

    /// Appends to `out` the Annex B form of a slice whose header, data and trailing bits are `rbsp`.
    pub fn write_unit(&self, out: &mut Vec<u8>, rbsp: &[u8]) {
        out.extend_from_slice(&self.prefix);
        write_nal(out, &[self.nal_header], rbsp);
    }

    /// The bytes that [`write_unit`](Self::write_unit) adds, besides emulation prevention.
    pub fn unit_overhead(&self) -> usize {
        self.prefix.len() + 5
    }
}
