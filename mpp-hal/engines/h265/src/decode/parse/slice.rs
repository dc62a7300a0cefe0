//! What parsing derives once from a slice's header.

use mpp_codec::h265::{SliceHeader, SliceType};

use super::Parser;
use crate::decode::collocated::Spans;
use crate::decode::motion::{Entry, Motion};
use crate::decode::plan::InterSource;
use crate::decode::task::Work;
use crate::tables::contexts::{Contexts, initial_contexts};

/// The collocated picture's motion in the current band.
#[derive(Clone, Copy)]
pub struct Collocated<'a> {
    /// Empty if there is none to predict from.
    pub motion: &'a [Motion],
    pub spans: &'a Spans,
}

pub struct SliceState<'a> {
    /// In the job.
    pub index: usize,
    pub header: &'a SliceHeader,
    /// By list and reference index.
    pub entries: [[Entry; 16]; 2],
    pub spans: Spans,
    /// No reference follows the current picture in output order.
    pub only_looks_back: bool,
    pub source: InterSource,
    /// Found when it is first needed in a band.
    pub collocated: Option<Collocated<'a>>,
}

impl<'a> SliceState<'a> {
    pub fn new(work: &'a Work, index: usize) -> Self {
        let (slice, spans) = (&work.job.slices[index], work.own.motion.spans);
        let mut entries = [[Entry::UNUSED; 16]; 2];
        for (entries, list) in entries.iter_mut().zip(&slice.ref_lists) {
            list.iter().enumerate().for_each(|(index, &slot)| entries[index] = Entry::new(slot, index));
        }
        let only_looks_back = slice.ref_lists.iter().flatten().all(|&slot| spans[usize::from(slot)].distance >= 0);
        let is_weighted = slice.header.pred_weight_table.is_some();
        let source = if is_weighted { InterSource::Weighted(index as u32) } else { InterSource::Plain };
        Self { index, header: &slice.header, entries, spans, only_looks_back, source, collocated: None }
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
            let slot = self.slice.entries[list][usize::from(header.collocated_ref_idx)].slot();
            self.collocated_slots |= 1 << slot;
            if let Some(stored) = work.references[slot].as_ref().filter(|_| !work.job.references[slot].missing) {
                found = Collocated { motion: stored.motion.wait(self.band), spans: &stored.motion.spans };
            }
        }
        self.slice.collocated = Some(found);
    }
}
