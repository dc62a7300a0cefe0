//! What parsing derives once from a slice's header.

use mpp_codec::h265::{SliceHeader, SliceType};

use super::Parser;
use crate::decode::plan::InterSource;
use crate::decode::work::Work;
use crate::prediction::{Collocated, Lists};
use crate::tables::contexts::{Contexts, initial_contexts};

pub struct SliceState<'a> {
    /// In the job.
    pub index: usize,
    pub header: &'a SliceHeader,
    pub source: InterSource,
}

/// The reference lists of a slice of the job.
pub fn lists(work: &Work, index: usize) -> Lists<'_> {
    let slice = &work.job.slices[index];
    Lists::new(
        slice.ref_lists.each_ref().map(|list| &list[..]),
        work.own.motion.spans,
        slice.header.collocated_from_l0_flag,
    )
}

impl<'a> SliceState<'a> {
    pub fn new(work: &'a Work, index: usize) -> Self {
        let slice = &work.job.slices[index];
        let is_weighted = slice.header.pred_weight_table.is_some();
        let source = if is_weighted { InterSource::Weighted(index as u32) } else { InterSource::Plain };
        Self { index, header: &slice.header, source }
    }

    pub fn initial_contexts(&self) -> Contexts {
        let init_type = match self.header.slice_type {
            SliceType::I => 0,
            kind => 1 + usize::from((kind == SliceType::B) != self.header.cabac_init_flag),
        };
        initial_contexts(init_type, self.header.slice_qp_y.into())
    }
}

impl Parser<'_> {
    /// Waits until the collocated picture's band has been parsed.
    pub(super) fn find_collocated(&mut self) {
        let (header, work) = (self.slice.header, self.work);
        let mut found = Collocated { motion: &[], spans: &work.own.motion.spans };
        if header.slice_temporal_mvp_enabled_flag && header.slice_type != SliceType::I {
            let list = usize::from(header.slice_type == SliceType::B && !header.collocated_from_l0_flag);
            let slot = self.near.lists.entries[list][usize::from(header.collocated_ref_idx)].slot();
            self.collocated_slots |= 1 << slot;
            if let Some(stored) = work.references[slot].as_ref().filter(|_| !work.job.references[slot].missing) {
                found = Collocated { motion: stored.motion.wait(self.band), spans: &stored.motion.spans };
            }
        }
        self.near.lists.collocated = Some(found);
    }
}
