//! The reference pictures: their set (8.3.2), stand-ins for missing ones, and a slice's lists (8.3.4).

use crate::PictureId;
use crate::h265::{LongTermEntry, Reference, ReferenceSet, SliceHeader, Sps};

/// A picture that is marked as used for reference.
#[derive(Clone, Copy, Debug)]
struct Stored {
    id: PictureId,
    poc: i32,
    long_term: bool,
}

#[derive(Debug, Default)]
pub struct References {
    stored: Vec<Stored>,
}

impl References {
    /// The picture that was decoded last.
    pub fn latest(&self) -> Option<PictureId> {
        self.stored.iter().map(|picture| picture.id).max()
    }

    pub fn ids(&self) -> Vec<PictureId> {
        self.stored.iter().map(|picture| picture.id).collect()
    }

    pub fn holds(&self, poc: i32) -> bool {
        self.stored.iter().any(|picture| picture.poc == poc)
    }

    /// Keeps a decoded picture until a later one's set leaves it out.
    pub fn add(&mut self, id: PictureId, poc: i32) {
        self.stored.push(Stored { id, poc, long_term: false });
    }

    /// Drops all pictures but those that the picture with this `header` and `poc` names, and gives its set. In place
    /// of one that it needs and that is missing stands the nearest in output order.
    pub fn keep_set(&mut self, header: &SliceHeader, sps: &Sps, poc: i32) -> Vec<Reference> {
        let before = std::mem::take(&mut self.stored);
        let short_term = header.short_term_set.entries.iter().map(|entry| {
            let set = match (entry.used_by_curr_pic, entry.delta_poc < 0) {
                (true, true) => ReferenceSet::StCurrBefore,
                (true, false) => ReferenceSet::StCurrAfter,
                (false, _) => ReferenceSet::StFoll,
            };
            (set, poc.wrapping_add(entry.delta_poc), !0)
        });
        let long_term = header.long_term_set.iter().map(|entry| long_term_name(entry, sps, poc));
        let mut references: Vec<_> = long_term.chain(short_term).map(|name| self.claim(&before, name, poc)).collect();
        references.sort_by_key(|reference| reference.set);
        for reference in references.iter_mut().filter(|reference| reference.missing && reference.set.is_current()) {
            let nearest = before.iter().min_by_key(|picture| picture.poc.abs_diff(reference.poc));
            reference.id = nearest.map(|picture| picture.id);
        }
        references
    }

    /// Keeps the picture of `before` that has this name, if there is one.
    fn claim(&mut self, before: &[Stored], (set, named_poc, mask): Name, current_poc: i32) -> Reference {
        let long_term = matches!(set, ReferenceSet::LtCurr | ReferenceSet::LtFoll);
        let is_free =
            |picture: &&Stored| picture.poc != current_poc && self.stored.iter().all(|it| it.id != picture.id);
        let fits = |picture: &&Stored| (picture.poc ^ named_poc) & mask == 0 && (long_term || !picture.long_term);
        let Some(&found) = before.iter().filter(fits).find(is_free) else {
            // Motion vectors are scaled by the distance, which therefore must not be 0.
            let poc = if named_poc == current_poc { named_poc.wrapping_sub(1) } else { named_poc };
            return Reference { id: None, poc, long_term, missing: true, set };
        };
        self.stored.push(Stored { long_term, ..found });
        Reference { id: Some(found.id), poc: found.poc, long_term, missing: false, set }
    }
}

/// A picture's list, its order count, and the bits of that count that are known.
type Name = (ReferenceSet, i32, i32);

/// Equation 8-5.
fn long_term_name(entry: &LongTermEntry, sps: &Sps, poc: i32) -> Name {
    let set = if entry.used_by_curr_pic { ReferenceSet::LtCurr } else { ReferenceSet::LtFoll };
    let (lsb, lsb_mask) = (i32::from(entry.poc_lsb), (1 << sps.log2_max_pic_order_cnt_lsb) - 1);
    match entry.delta_poc_msb_cycle {
        Some(cycles) => {
            (set, (poc & !lsb_mask | lsb).wrapping_sub_unsigned(cycles << sps.log2_max_pic_order_cnt_lsb), !0)
        }
        None => (set, lsb, lsb_mask),
    }
}

/// `RefPicList0` and `RefPicList1` of a slice whose header names the set `references`.
pub fn reference_lists(header: &SliceHeader, references: &[Reference]) -> [Vec<u8>; 2] {
    let end_of = |set| references.partition_point(|reference| reference.set <= set) as u8;
    let [before, short_term, usable] =
        [ReferenceSet::StCurrBefore, ReferenceSet::StCurrAfter, ReferenceSet::LtCurr].map(end_of);
    std::array::from_fn(|list| {
        let entry = |index: u8| match header.list_entries[list].get(usize::from(index)).map_or(index % usable, |&it| it)
        {
            // List 1 has the later pictures first.
            entry if list == 1 && entry < short_term => (entry + before) % short_term,
            entry => entry,
        };
        (0..header.num_ref_idx_active[list]).map(entry).collect()
    })
}
