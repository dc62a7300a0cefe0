//! Which frames are references: the marking process of 8.2.5.
//!
//! No header says what lost frames did to the long-term frames. So each long-term frame is expected to last as long as
//! the one before it did, also across IDR pictures:
//!
//! - It counts as missing if its replacement was due among the lost frames, or if `frame_num` wrapped among them, which
//!   a lost IDR picture could explain. Every frame that uses it is flagged, however much later.
//! - If its replacement was overdue before the loss, it is distrusted only in the first frame after the loss.
//!
//! Two losses look exactly like a seek in a smart P stream, and so give `FramesLost` but no flag. One is the loss of
//! the first replacement that the decoder would have seen. The other is the loss of a whole GOP's length of frames,
//! after which `frame_num` has risen.

use std::collections::BTreeMap;
use std::ops::Range;

use super::picture_key::PictureKey;
use super::poc::PocCounter;
use crate::PictureId;
use crate::h264::{Marking, Mmco, PicOrderCnt, PictureStructure, Reference, StoredReference};

/// How a field is marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    Unused,
    ShortTerm,
    LongTerm,
}

/// A frame with at least one field that is a reference.
#[derive(Clone, Debug)]
pub struct StoredFrame {
    /// Its samples. In a frame that is `missing`, those of the frame before it, if there was one.
    pub id: Option<PictureId>,
    /// It is "non-existing": only a gap in `frame_num` tells of it.
    pub missing: bool,
    pub poc: [i32; 2],
    /// The top field's and the bottom field's.
    pub marks: [Mark; 2],
    /// Whether each of them was coded as a picture of its own.
    field_pictures: [bool; 2],
    frame_num: u16,
    pub long_term_frame_idx: u32,
    /// The [`References::clock`] when it got that index.
    long_term_since: u64,
    /// It is long-term, and a lost picture has probably taken its index.
    pub superseded: bool,
}

/// Reference frames that should have come before a frame.
#[derive(Clone, Copy, Debug)]
pub struct Loss {
    /// How many `frame_num` has skipped.
    pub frames: u32,
    /// `frame_num` has not risen, so an IDR picture may be among them.
    pub may_include_idr: bool,
}

/// The indices in [`StoredFrame::marks`] that a picture covers.
fn fields_of(structure: PictureStructure) -> Range<usize> {
    match structure {
        PictureStructure::Frame => 0..2,
        PictureStructure::TopField => 0..1,
        PictureStructure::BottomField => 1..2,
    }
}

impl StoredFrame {
    /// Whether all of its part `structure` has this mark.
    pub fn is_marked(&self, structure: PictureStructure, mark: Mark) -> bool {
        self.marks[fields_of(structure)].iter().all(|&own| own == mark)
    }

    fn change(&mut self, structure: PictureStructure, from: Mark, to: Mark) {
        self.marks[fields_of(structure)].iter_mut().filter(|mark| **mark == from).for_each(|mark| *mark = to);
    }

    fn forget(&mut self, mark: Mark) {
        self.change(PictureStructure::Frame, mark, Mark::Unused);
    }
}

/// `CurrPicNum` and `MaxPicNum`: 7.4.3.
pub fn pic_num_range(key: &PictureKey) -> (u32, u32) {
    let field = u32::from(key.structure.is_field());
    (u32::from(key.frame_num) << field | field, key.sps.max_frame_num() << field)
}

/// The reference frames.
#[derive(Debug, Default)]
pub struct References {
    /// In decoding order, which is that of `FrameNumWrap`.
    frames: Vec<StoredFrame>,
    /// `PrevRefFrameNum`, unless decoding starts here.
    previous_frame_num: Option<u16>,
    /// Counts the steps of `frame_num`.
    clock: u64,
    /// For each long-term index, how many of those steps its last frame kept it. It outlasts IDR pictures.
    long_term_lives: BTreeMap<u32, u64>,
    /// The reference frame that was decoded last, and its order counts.
    pub latest: Option<(PictureId, [i32; 2])>,
}

impl References {
    pub fn frames(&self) -> &[StoredFrame] {
        &self.frames
    }

    /// The frames as a job lists them.
    pub fn table(&self) -> Vec<StoredReference> {
        let entry = |frame: &StoredFrame| {
            let long_term = frame.marks.contains(&Mark::LongTerm);
            StoredReference {
                id: frame.id,
                non_existing: frame.missing,
                long_term,
                number: if long_term { frame.long_term_frame_idx as u16 } else { frame.frame_num },
                poc: frame.poc,
                referenced: frame.marks.map(|mark| mark != Mark::Unused),
                field_pictures: frame.field_pictures,
            }
        };
        self.frames.iter().map(entry).collect()
    }

    /// Forgets the frames, but for [`Self::latest`].
    pub fn restart(&mut self) {
        for frame in std::mem::take(&mut self.frames) {
            // The stream no longer replaces this one at the same pace.
            if !frame.superseded && self.due(&frame).is_some_and(|due| due < self.clock) {
                self.long_term_lives.remove(&frame.long_term_frame_idx);
            }
        }
        self.previous_frame_num = None;
    }

    /// Every picture whose samples may still be used, in ascending order.
    pub fn live(&self) -> Vec<PictureId> {
        let mut ids: Vec<_> = self.frames.iter().filter_map(|frame| frame.id).collect();
        ids.extend(self.latest.map(|(id, _)| id));
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    /// The frame and its part that the picture `key` calls `pic_num`: 8.2.4.1. Short-term numbers are taken modulo
    /// `MaxPicNum`.
    pub fn find(&self, key: &PictureKey, mark: Mark, pic_num: u32) -> Option<(usize, PictureStructure)> {
        let (number, structure) = match key.structure {
            PictureStructure::Frame => (pic_num, PictureStructure::Frame),
            field if field.is_bottom() == (pic_num % 2 == 1) => (pic_num / 2, PictureStructure::BottomField),
            _ => (pic_num / 2, PictureStructure::TopField),
        };
        let index = self.frames.iter().rposition(|frame| {
            let own = if mark == Mark::LongTerm { frame.long_term_frame_idx } else { frame.frame_num.into() };
            own == number && frame.marks[fields_of(structure)].contains(&mark)
        })?;
        Some((index, structure))
    }

    /// Adds the frames that `frame_num` has skipped before the frame `key`: 8.2.5.2.
    pub fn fill_gap(&mut self, key: &PictureKey, counter: &mut PocCounter) -> Option<Loss> {
        let before = |distance: u32| (u32::from(key.frame_num).wrapping_sub(distance) % key.sps.max_frame_num()) as u16;
        let step = self.previous_frame_num.map_or(1, |previous| key.frames_since(previous));
        if step == 0 {
            return key.is_reference.then(|| self.note_loss(Loss { frames: 0, may_include_idr: true }));
        }
        self.clock += u64::from(step - 1);
        self.previous_frame_num = Some(before(1));
        // Any earlier ones would slide out of the window again.
        for distance in (1..step.min(u32::from(key.sps.max_num_ref_frames) + 1)).rev() {
            let inferred = PictureKey::inferred(&key.sps, before(distance));
            let poc = match key.sps.pic_order_cnt {
                PicOrderCnt::Type0 { .. } => self.latest.map_or([0; 2], |(_, poc)| poc),
                _ => counter.next(&inferred),
            };
            self.frames.push(StoredFrame {
                id: self.latest.map(|(id, _)| id),
                missing: true,
                poc,
                marks: [Mark::ShortTerm; 2],
                field_pictures: [false; 2],
                frame_num: inferred.frame_num,
                long_term_frame_idx: 0,
                long_term_since: 0,
                superseded: false,
            });
            self.slide_window(key);
        }
        let loss = Loss { frames: step - 1, may_include_idr: u32::from(key.frame_num) < step };
        (step > 1 && !key.sps.gaps_in_frame_num_value_allowed_flag).then(|| self.note_loss(loss))
    }

    /// Finds the long-term frames that the latest frames, which are lost, have probably replaced. No header says so,
    /// and the pictures that name them may come much later.
    fn note_loss(&mut self, loss: Loss) -> Loss {
        let lost = self.clock - u64::from(loss.frames)..self.clock;
        for index in 0..self.frames.len() {
            let was_due = self.due(&self.frames[index]).is_some_and(|due| lost.contains(&due));
            let frame = &mut self.frames[index];
            frame.superseded |= frame.marks.contains(&Mark::LongTerm) && (was_due || loss.may_include_idr);
        }
        loss
    }

    /// The [`Self::clock`] at which a long-term frame is replaced, if it lasts as long as the one before it.
    fn due(&self, frame: &StoredFrame) -> Option<u64> {
        let life = self.long_term_lives.get(&frame.long_term_frame_idx)?;
        frame.marks.contains(&Mark::LongTerm).then_some(frame.long_term_since + life)
    }

    /// Whether `entry` is a long-term picture that has lasted longer than the one before it, so that a lost frame
    /// may have taken its place.
    pub fn is_overdue(&self, entry: &Reference) -> bool {
        let frame = self.frames.iter().find(|frame| entry.long_term && !frame.missing && frame.id == entry.id);
        frame.and_then(|frame| self.due(frame)).is_some_and(|due| due < self.clock)
    }

    /// Takes in the decoded picture `key`, which is all or part of the frame `id` with the order counts `poc`.
    pub fn mark(&mut self, key: &PictureKey, marking: &Marking, id: PictureId, poc: [i32; 2]) {
        match self.frames.last_mut() {
            Some(first_field) if first_field.id == Some(id) => {
                (first_field.poc, first_field.field_pictures) = (poc, [true; 2])
            }
            _ if key.is_reference => self.frames.push(StoredFrame {
                id: Some(id),
                missing: false,
                poc,
                marks: [Mark::Unused; 2],
                field_pictures: [PictureStructure::TopField, PictureStructure::BottomField]
                    .map(|it| it == key.structure),
                frame_num: key.final_frame_num(),
                long_term_frame_idx: 0,
                long_term_since: 0,
                superseded: false,
            }),
            _ => {}
        }
        if !key.is_reference {
            return;
        }
        let current = self.frames.len() - 1;
        match marking {
            Marking::Idr { long_term_reference_flag: true, .. } => {
                self.make_long_term(current, key.structure, Mark::Unused, 0);
            }
            Marking::Adaptive(operations) => operations.iter().for_each(|&operation| self.apply(key, operation)),
            _ => {}
        }
        self.frames[current].change(key.structure, Mark::Unused, Mark::ShortTerm);
        self.clock += u64::from(self.previous_frame_num.replace(key.final_frame_num()) != Some(key.frame_num));
        self.slide_window(key);
    }

    /// 8.2.5.4. An operation on a picture that is not there does nothing, as happens after a start in mid-stream.
    fn apply(&mut self, key: &PictureKey, operation: Mmco) {
        let (pic_num, max_pic_num) = pic_num_range(key);
        let short_term = |minus1: u32| self.find(key, Mark::ShortTerm, pic_num.wrapping_sub(minus1 + 1) % max_pic_num);
        match operation {
            Mmco::ForgetShortTerm { difference_of_pic_nums_minus1 } => {
                if let Some((index, part)) = short_term(difference_of_pic_nums_minus1) {
                    self.frames[index].change(part, Mark::ShortTerm, Mark::Unused);
                }
            }
            Mmco::ForgetLongTerm { long_term_pic_num } => {
                if let Some((index, part)) = self.find(key, Mark::LongTerm, long_term_pic_num) {
                    self.frames[index].change(part, Mark::LongTerm, Mark::Unused);
                }
            }
            Mmco::MakeLongTerm { difference_of_pic_nums_minus1, long_term_frame_idx } => {
                if let Some((index, part)) = short_term(difference_of_pic_nums_minus1) {
                    self.make_long_term(index, part, Mark::ShortTerm, long_term_frame_idx);
                }
            }
            Mmco::LimitLongTerm { max_long_term_frame_idx_plus1: limit } => {
                let over = self.frames.iter_mut().filter(|frame| frame.long_term_frame_idx >= limit);
                over.for_each(|frame| frame.forget(Mark::LongTerm));
            }
            Mmco::ForgetAll => self.frames.iter_mut().for_each(|frame| frame.marks = [Mark::Unused; 2]),
            Mmco::CurrentToLongTerm { long_term_frame_idx } => {
                self.make_long_term(self.frames.len() - 1, key.structure, Mark::Unused, long_term_frame_idx);
            }
        }
    }

    /// Gives `long_term_frame_idx` to a part of a frame, and takes it from any other frame.
    fn make_long_term(&mut self, index: usize, part: PictureStructure, from: Mark, long_term_frame_idx: u32) {
        for (other, frame) in self.frames.iter_mut().enumerate() {
            if other != index
                && frame.long_term_frame_idx == long_term_frame_idx
                && frame.marks.contains(&Mark::LongTerm)
            {
                frame.forget(Mark::LongTerm);
                if !frame.superseded {
                    self.long_term_lives.insert(long_term_frame_idx, self.clock - frame.long_term_since);
                }
            }
        }
        let frame = &mut self.frames[index];
        (frame.long_term_frame_idx, frame.long_term_since) = (long_term_frame_idx, self.clock);
        frame.change(part, from, Mark::LongTerm);
    }

    /// Makes room for the newest frame: 8.2.5.3. It also follows adaptive marking, in case operations were lost.
    fn slide_window(&mut self, key: &PictureKey) {
        let Some(newest) = self.frames.pop() else { return };
        let same_number = self.frames.iter_mut().filter(|frame| frame.frame_num == newest.frame_num);
        same_number.for_each(|frame| frame.forget(Mark::ShortTerm));
        self.frames.retain(|frame| frame.marks != [Mark::Unused; 2]);
        while self.frames.len() >= key.sps.max_num_ref_frames.max(1).into() {
            let oldest_short_term = self.frames.iter().position(|frame| !frame.marks.contains(&Mark::LongTerm));
            self.frames.remove(oldest_short_term.unwrap_or(0));
        }
        self.frames.push(newest);
    }
}
