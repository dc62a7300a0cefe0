//! Turns pictures into jobs and an output order: the processes of 8.1.3, 8.3 and C.5.2 for each.

use std::collections::VecDeque;
use std::sync::Arc;

use mpp_buffer::Damage;

use super::assembler::Picture;
use super::limits::buffering;
use super::poc::{PocCounter, Position};
use super::properties::{pic_struct, picture_format, picture_properties, same_storage};
use super::recovery::Recovery;
use super::references::{References, reference_lists};
use super::units::header_of;
use crate::h265::{DecodeJob, NalType, Reference, Slice, SliceType, Sps};
use crate::nal::rbsp::fingerprint;
use crate::nal::{Buffering, OutputOrder, SequencingStage};
use crate::{Event, FrameProperties, Job, NewPicture, ParserOptions, PictureId, StreamError, StreamWarning};

/// How many pictures back one that a network delivers twice is known.
const REMEMBERED_PICTURES: usize = 16;

/// The state that lasts from one picture to the next.
#[derive(Debug, Default)]
pub struct Sequencer {
    options: ParserOptions,
    /// What the pictures so far have led to. One picture adds at most one job and a buffer's worth of outputs.
    events: VecDeque<Event>,
    skipped_pictures: u64,
    next_id: u64,
    sps: Option<Arc<Sps>>,
    counter: PocCounter,
    references: References,
    output: OutputOrder,
    recovery: Recovery,
    /// Pictures were skipped on request, and decoding has not resumed.
    skipping: bool,
    /// The order counts of the missing pictures in the latest reference picture set.
    missing: Vec<i32>,
    /// The order count of each of the sequence's latest pictures, and the fingerprint of its first segment.
    recent: VecDeque<(i32, u64)>,
}

impl SequencingStage for Sequencer {
    type Picture = Picture;

    fn events(&mut self) -> &mut VecDeque<Event> {
        &mut self.events
    }

    fn set_options(&mut self, options: ParserOptions) {
        self.options = options;
    }

    fn reset(&mut self) {
        let Self { options, next_id, skipped_pictures, .. } = *self;
        *self = Self { options, next_id, skipped_pictures, ..Self::default() };
    }

    fn has_started(&self) -> bool {
        self.sps.is_some() || self.skipping
    }

    fn flush(&mut self) {
        self.events.extend(self.output.drain().map(Event::Output));
    }

    fn skipped_pictures(&self) -> u64 {
        self.skipped_pictures
    }

    fn add(&mut self, picture: Picture) {
        let Some(position) = self.admit(&picture) else { return };
        let starts_stream = self.sps.is_none();
        let id = PictureId(self.next_id);
        self.next_id += 1;
        if position.starts_sequence && (picture.no_output_of_prior_pics_flag || is_cra(&picture)) {
            for id in self.output.drain() {
                self.skipped_pictures += 1;
                self.events.push_back(Event::Discard(id));
            }
        }
        self.activate(&picture.sps);
        let (kind, key) = (picture.key.nal.nal_unit_type, is_key(&picture));
        let Picture { sps, pps, slices, messages, hash, dolby_vision, stamp, damage, .. } = picture;
        let mut job = DecodeJob {
            id,
            pic_struct: pic_struct(&sps, &messages).unwrap_or(0),
            sps,
            pps,
            poc: position.poc,
            no_output_of_prior_pics_flag: picture.no_output_of_prior_pics_flag,
            references: Vec::new(),
            slices: slices.into_values().collect(),
            hash,
            is_reference: true,
            live: Vec::new(),
            last_used: Vec::new(),
            conceal_from: self.references.latest(),
            refreshed_from: None,
            damage,
        };
        if self.find_references(&mut job, position) {
            self.flush();
            self.recovery = Recovery::default();
        }
        self.recovery.advance(id, position, messages.recovery_point);
        job.refreshed_from = self.recovery.refreshed_from(job.poc);
        self.note_losses(&mut job);

        let discard = !self.recovery.is_shown(job.poc);
        let mut properties =
            FrameProperties { key, discard, poc: job.poc, dolby_vision, ..picture_properties(&job.sps, &messages) };
        messages.describe(&mut properties);
        let (format, poc, is_output) = (picture_format(&job.sps), job.poc, job.slices[0].header.pic_output_flag);
        let kept = self.references.ids();
        let buffering = buffering(&job.sps, kept.len());
        if self.output.has_passed(poc) && is_output && !discard {
            // Without B slices, the cause is more likely the network than the encoder, and no reason for lasting delay.
            if is_bidirectional(&job) {
                self.output.deepen();
            }
            self.events.push_back(Event::Warning(StreamWarning::FrameTooLate));
        }
        self.bump(buffering, &kept);
        self.references.add(id, poc);
        self.events.push_back(Event::Decode(Box::new(NewPicture {
            id,
            format,
            properties,
            stamp,
            job: Job::H265(job),
        })));

        if !is_output {
            self.events.push_back(Event::Discard(id));
        } else if self.options.outputs_at_once(starts_stream && kind.is_idr()) {
            self.flush();
            self.events.push_back(Event::Output(id));
        } else {
            // C.5.2.3 does not look at the buffer's fullness.
            self.output.insert(id, poc);
            self.bump(Buffering { frames: u8::MAX, ..buffering }, &[]);
        }
    }

    fn note_unit(&mut self, unit: &[u8], outcome: &Result<(), StreamError>) {
        let nal = header_of(unit);
        match nal.nal_unit_type {
            _ if nal.nuh_layer_id > 0 => {}
            // The pictures that wait stay, as the next picture says whether they are output: C.5.2.2.
            NalType::END_OF_SEQUENCE => self.counter.end_sequence(),
            NalType::END_OF_BITSTREAM => {
                self.counter.end_sequence();
                self.flush();
            }
            // A stream that is joined midway starts with pictures whose parameter sets have not come.
            kind if kind.is_slice() && matches!(outcome, Err(StreamError::Malformed(_))) && !self.has_started() => {
                let first_slice_segment_in_pic_flag = unit.get(2).is_some_and(|&first| first >= 0x80);
                self.skipped_pictures += u64::from(first_slice_segment_in_pic_flag);
            }
            _ => {}
        }
    }
}

impl Sequencer {
    fn bump(&mut self, buffering: Buffering, kept: &[PictureId]) {
        self.events.extend(std::iter::from_fn(|| self.output.bump(buffering, kept)).map(Event::Output));
    }

    /// The position of a picture that is to be decoded.
    fn admit(&mut self, picture: &Picture) -> Option<Position> {
        if self.options.key_frames_only && !is_key(picture) {
            self.flush();
            (self.skipping, self.counter, self.references) = (true, PocCounter::default(), References::default());
            return None;
        }
        let mut counter = self.counter.clone();
        let position = counter.next(picture.key, &picture.sps, picture.messages.recovery_point.is_some());
        if !position.is_decodable {
            self.skipped_pictures += u64::from(!self.skipping);
            return None;
        }
        if self.is_repeat(picture, position) {
            self.events.push_back(Event::Warning(StreamWarning::PicturesRepeated));
            return None;
        }
        (self.counter, self.skipping) = (counter, false);
        Some(position)
    }

    /// Whether `picture` is one that came before, or the rest of one. If not, it is remembered.
    fn is_repeat(&mut self, picture: &Picture, position: Position) -> bool {
        let first = picture.slices.values().next().map(|slice| &slice.segments[0]);
        let (is_headless, print) = first.map_or((true, 0), |it| (it.address > 0, fingerprint(&it.nal)));
        if position.starts_sequence || position.is_entry {
            // A still scene may give the same IDR picture again and again, so only the rest of one is dropped.
            if is_headless && self.recent.len() == 1 && self.recent[0].0 == position.poc {
                return true;
            }
            self.recent.clear();
        }
        if self.recent.iter().any(|&(poc, earlier)| poc == position.poc && (is_headless || earlier == print)) {
            return true;
        }
        if self.recent.len() == REMEMBERED_PICTURES {
            self.recent.pop_front();
        }
        self.recent.push_back((position.poc, print));
        false
    }

    fn activate(&mut self, sps: &Arc<Sps>) {
        let Some(old) = self.sps.replace(sps.clone()).filter(|old| old != sps) else { return };
        self.output.trust();
        if !same_storage(&old, sps) {
            self.references = References::default();
        }
        if !same_storage(&old, sps) || picture_format(&old) != picture_format(sps) {
            self.flush();
        }
    }

    /// Gives a job its references and its slices their lists. Says whether order counts start again with it.
    fn find_references(&mut self, job: &mut DecodeJob, position: Position) -> bool {
        if position.starts_sequence {
            self.references = References::default();
        }
        let is_second_of_its_count = self.references.holds(job.poc);
        job.references = self.references.keep_set(&job.slices[0].header, &job.sps, job.poc);
        for slice in &mut job.slices {
            slice.ref_lists = reference_lists(&slice.header, &job.references);
        }
        let kept = self.references.ids();
        job.last_used = job.references.iter().filter_map(|it| it.id).chain(job.conceal_from).collect();
        job.last_used.retain(|id| !kept.contains(id));
        job.last_used.sort();
        job.last_used.dedup();
        job.live = [&kept[..], &job.last_used].concat();
        if is_second_of_its_count {
            job.damage |= Damage::LOST_FRAME;
        }
        let fallen = self.output.has_fallen(job.poc, is_bidirectional(job));
        let lost = is_second_of_its_count || self.newly_missing(&job.references).next().is_some();
        position.starts_sequence || lost && fallen
    }

    /// The order counts of the pictures that the current one may use, and that were not known to be missing.
    fn newly_missing(&self, references: &[Reference]) -> impl Iterator<Item = i32> {
        let needed = references.iter().filter(|reference| reference.missing && reference.set.is_current());
        needed.map(|reference| reference.poc).filter(|poc| !self.missing.contains(poc))
    }

    fn note_losses(&mut self, job: &mut DecodeJob) {
        let predicted = || job.slices.iter().filter(|slice| slice.header.slice_type != SliceType::I);
        let lost: Vec<_> = self.newly_missing(&job.references).filter(|&poc| self.recovery.expects(poc)).collect();
        // The first of a list is all but sure to be used. Whether another is, only the engine can tell.
        let mut firsts = predicted().flat_map(|slice| &slice.ref_lists).filter_map(|list| list.first());
        if firsts.any(|&index| lost.contains(&job.references[usize::from(index)].poc)) {
            job.damage |= Damage::LOST_FRAME;
        } else if !lost.is_empty() {
            self.events.push_back(Event::Warning(StreamWarning::FramesLost { frames: lost.len() as u32 }));
        }
        // A list may hold missing pictures that no block uses, unless it holds nothing else.
        let is_missing = |&index: &u8| job.references[usize::from(index)].missing;
        if predicted().any(|Slice { ref_lists, .. }| ref_lists.iter().flatten().all(is_missing)) {
            job.damage |= Damage::MISSING_REFERENCE;
        }
        let known = std::mem::take(&mut self.missing);
        let noticed = |it: &&Reference| it.missing && (it.set.is_current() || known.contains(&it.poc));
        self.missing = job.references.iter().filter(noticed).map(|reference| reference.poc).collect();
    }
}

fn is_bidirectional(job: &DecodeJob) -> bool {
    job.slices.iter().any(|slice| slice.header.slice_type == SliceType::B)
}

fn is_cra(picture: &Picture) -> bool {
    picture.key.nal.nal_unit_type == NalType::CRA
}

/// A random access point, or an intra picture that is right at once after its recovery point.
fn is_key(picture: &Picture) -> bool {
    let is_intra = || picture.slices.values().all(|slice| slice.header.slice_type == SliceType::I);
    picture.key.nal.nal_unit_type.is_irap()
        || picture.messages.recovery_point.is_some_and(|it| it.count <= 0) && is_intra()
}
