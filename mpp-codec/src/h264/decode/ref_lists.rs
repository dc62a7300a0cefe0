//! Reference picture lists: 8.2.4.

use super::picture_key::PictureKey;
use super::poc::frame_poc;
use super::references::{Mark, References, pic_num_range};
use crate::h264::{ListModification, PicOrderCnt, PictureStructure, Reference, SliceHeader, SliceType};

/// A part of the stored frame with this index, or "no reference picture".
type Entry = Option<(usize, PictureStructure)>;

/// Makes the lists of one picture's slices.
pub struct ListBuilder<'a> {
    references: &'a References,
    key: &'a PictureKey,
    /// `PicOrderCnt(CurrPic)`.
    poc: i32,
    /// The initial lists of P slices and of B slices, each made when first needed.
    initial: [Option<[Vec<Entry>; 2]>; 2],
}

impl<'a> ListBuilder<'a> {
    pub fn new(references: &'a References, key: &'a PictureKey, poc: i32) -> Self {
        Self { references, key, poc, initial: [None, None] }
    }

    /// Both lists, at the lengths that `header` states.
    pub fn build(&mut self, header: &SliceHeader) -> [Vec<Reference>; 2] {
        let kind = header.slice_type as usize;
        let initial = match header.slice_type {
            SliceType::I => return Default::default(),
            SliceType::P => self.initial[kind].take().unwrap_or_else(|| self.initial_p()),
            SliceType::B => self.initial[kind].take().unwrap_or_else(|| self.initial_b()),
        };
        let lists = [0, 1].map(|list| {
            let mut entries = initial[list].clone();
            entries.resize(header.num_ref_idx_active[list].into(), None);
            self.modify(&mut entries, &header.ref_pic_list_modification[list]);
            entries.into_iter().map(|entry| self.reference(entry)).collect()
        });
        self.initial[kind] = Some(initial);
        lists
    }

    /// Whether the lists of a B slice leave out a frame that was lost, so that any entry may be another than was meant.
    pub fn omits_lost_frame(&self, header: &SliceHeader) -> bool {
        header.slice_type == SliceType::B
            && !self.gaps_have_counts()
            && !self.key.sps.gaps_in_frame_num_value_allowed_flag
            && self.references.frames().iter().any(|frame| frame.missing)
    }

    fn gaps_have_counts(&self) -> bool {
        !matches!(self.key.sps.pic_order_cnt, PicOrderCnt::Type0 { .. })
    }

    /// 8.2.4.2.1 and 8.2.4.2.2.
    fn initial_p(&self) -> [Vec<Entry>; 2] {
        let newest_first: Vec<_> = (0..self.references.frames().len()).rev().collect();
        [self.entries(&newest_first), Vec::new()]
    }

    /// 8.2.4.2.3 and 8.2.4.2.4.
    fn initial_b(&self) -> [Vec<Entry>; 2] {
        let frames = self.references.frames();
        let gaps_have_counts = self.gaps_have_counts();
        let mut order: Vec<_> = (0..frames.len()).filter(|&index| gaps_have_counts || !frames[index].missing).collect();
        order.sort_by_key(|&index| frame_poc(frames[index].poc));
        let earlier = order.partition_point(|&index| frame_poc(frames[index].poc) <= self.poc);
        order[..earlier].reverse();
        let list_0 = self.entries(&order);
        order.rotate_left(earlier);
        let mut list_1 = self.entries(&order);
        if list_1.len() > 1 && list_1 == list_0 {
            list_1.swap(0, 1);
        }
        [list_0, list_1]
    }

    /// The short-term pictures of the frames in `order`, then all long-term pictures.
    fn entries(&self, order: &[usize]) -> Vec<Entry> {
        let frames = self.references.frames();
        let mut long_term: Vec<_> =
            (0..frames.len()).filter(|&at| frames[at].marks.contains(&Mark::LongTerm)).collect();
        long_term.sort_by_key(|&index| frames[index].long_term_frame_idx);
        let mut entries = Vec::with_capacity(2 * frames.len());
        for (order, mark) in [(order, Mark::ShortTerm), (&long_term, Mark::LongTerm)] {
            let parts =
                |part| order.iter().filter(move |&&at| frames[at].is_marked(part, mark)).map(move |&at| (at, part));
            let mut same = parts(self.key.structure);
            let mut opposite = match self.key.structure {
                PictureStructure::Frame => None,
                PictureStructure::TopField => Some(parts(PictureStructure::BottomField)),
                PictureStructure::BottomField => Some(parts(PictureStructure::TopField)),
            };
            // Fields alternate in parity for as long as both kinds last: 8.2.4.2.5.
            for _ in order {
                entries.extend(same.next().into_iter().chain(opposite.as_mut().and_then(Iterator::next)).map(Some));
            }
        }
        entries
    }

    /// 8.2.4.3. There are no more steps than entries.
    fn modify(&self, entries: &mut Vec<Entry>, steps: &[ListModification]) {
        let (mut pic_num, max_pic_num) = pic_num_range(self.key);
        for (index, &step) in steps.iter().enumerate() {
            let mut short_term = |moved: u32| {
                pic_num = (pic_num + moved) % max_pic_num;
                self.references.find(self.key, Mark::ShortTerm, pic_num)
            };
            let entry = match step {
                ListModification::Subtract(minus1) => short_term(max_pic_num - minus1 - 1),
                ListModification::Add(minus1) => short_term(minus1 + 1),
                ListModification::LongTerm(number) => self.references.find(self.key, Mark::LongTerm, number),
            };
            let later_copy = entries[index..].iter().position(|&other| other.is_some() && other == entry);
            entries.remove(later_copy.map_or(entries.len() - 1, |offset| index + offset));
            entries.insert(index, entry);
        }
    }

    fn reference(&self, entry: Entry) -> Reference {
        let Some((index, structure)) = entry else {
            let (id, poc) = self.references.latest.unzip();
            let poc = poc.unwrap_or([self.poc; 2]);
            return Reference { id, structure: self.key.structure, long_term: false, poc, missing: true };
        };
        let frame = &self.references.frames()[index];
        let long_term = frame.is_marked(structure, Mark::LongTerm);
        Reference { id: frame.id, structure, long_term, poc: frame.poc, missing: frame.missing || frame.superseded }
    }
}
