//! Turns pictures into jobs and an output order: pairs fields, and drives the processes of 8.2 for each.

use std::collections::VecDeque;
use std::sync::Arc;

use mpp_buffer::Damage;

use super::assembler::Picture;
use super::delay::DelayWatch;
use super::limits::buffering;
use super::picture_key::PictureKey;
use super::poc::{PocCounter, final_poc, frame_poc};
use super::properties::{field_timing, pic_struct, picture_format, same_storage, sequence_properties};
use super::recovery::Recovery;
use super::ref_lists::ListBuilder;
use super::references::{Loss, References};
use super::slice_groups::slice_group_map;
use super::units::header_of;
use crate::h264::{CodedPicture, DecodeJob, NalType, Slice, SliceType, Sps};
use crate::nal::{OutputOrder, SequencingStage};
use crate::{Event, FrameProperties, Job, NewPicture, ParserOptions, PictureId, Stamp, StreamError, StreamWarning};

/// A frame that is being put together.
#[derive(Debug)]
struct Frame {
    /// Its first picture.
    first: PictureKey,
    starts_stream: bool,
    /// What was lost just before it, until its first picture has been judged by that.
    loss: Option<Loss>,
    /// Its order counts as later pictures see them.
    poc: [i32; 2],
    pic_struct: Option<u8>,
    properties: FrameProperties,
    stamp: Stamp,
    job: DecodeJob,
}

/// The state that lasts from one picture to the next.
#[derive(Debug, Default)]
pub struct Sequencer {
    options: ParserOptions,
    /// What the pictures so far have led to. One picture adds at most two jobs and a buffer's worth of outputs.
    events: VecDeque<Event>,
    next_id: u64,
    sps: Option<Arc<Sps>>,
    counter: PocCounter,
    references: References,
    output: OutputOrder,
    recovery: Recovery,
    delay: DelayWatch,
    /// Frames were skipped on request, so decoding resumes only where it can start.
    skipping: bool,
    /// A first field that waits for its second.
    unpaired: Option<Frame>,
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
        *self = Self { options: self.options, next_id: self.next_id, ..Self::default() };
    }

    fn has_started(&self) -> bool {
        self.sps.is_some() || self.skipping
    }

    fn flush(&mut self) {
        if let Some(frame) = self.unpaired.take() {
            self.finish(frame);
        }
        self.events.extend(self.output.drain().map(Event::Output));
    }

    fn add(&mut self, picture: Picture) {
        if let Some(mut frame) = self.unpaired.take() {
            if picture.key.completes(&frame.first) {
                let poc = self.counter.next(&picture.key);
                let parity = usize::from(picture.key.structure.is_bottom());
                frame.poc[parity] = poc[parity];
                let both = frame.poc;
                self.code(&mut frame, picture, both);
                return self.finish(frame);
            }
            self.finish(frame);
        }
        if !self.admit(&picture) {
            return;
        }
        let (mut frame, poc) = self.begin(&picture);
        self.code(&mut frame, picture, poc);
        if frame.first.structure.is_field() { self.unpaired = Some(frame) } else { self.finish(frame) }
    }

    fn note_unit(&mut self, unit: &[u8], _: &Result<(), StreamError>) {
        if matches!(header_of(unit).nal_unit_type, NalType::END_OF_SEQUENCE | NalType::END_OF_STREAM) {
            self.flush();
        }
    }
}

impl Sequencer {
    /// Whether the frame that starts with `picture` is decoded.
    fn admit(&mut self, picture: &Picture) -> bool {
        let is_entry = picture.key.is_idr() || picture.messages.recovery_point.is_some();
        let wanted = match self.options.key_frames_only {
            true => self.is_key(picture),
            false => !self.skipping || is_entry || picture.is_intra(),
        };
        if !wanted && !self.skipping {
            self.flush();
            self.references.restart();
            (self.counter, self.recovery) = Default::default();
        }
        self.skipping = !wanted;
        wanted
    }

    /// An intra picture with no recovery point counts only if the stream starts with it.
    fn is_key(&self, picture: &Picture) -> bool {
        picture.key.is_idr() || picture.is_intra() && (picture.messages.recovery_point.is_some() || self.sps.is_none())
    }

    fn activate(&mut self, sps: &Arc<Sps>) {
        let Some(old) = self.sps.replace(sps.clone()).filter(|old| old != sps) else { return };
        self.output.trust();
        if !same_storage(&old, sps) {
            (self.references, self.counter) = Default::default();
        } else if sps.max_num_ref_frames < old.max_num_ref_frames {
            self.references.restart();
        }
        if !same_storage(&old, sps) || picture_format(&old) != picture_format(sps) {
            self.flush();
        }
    }

    /// Starts a frame, and gives the order counts that its first picture is decoded with.
    fn begin(&mut self, picture: &Picture) -> (Frame, [i32; 2]) {
        let (key, is_key) = (&picture.key, self.is_key(picture));
        let starts_stream = self.sps.is_none();
        self.activate(&key.sps);
        if key.is_idr() {
            self.references.restart();
        }
        let loss = self.references.fill_gap(key, &mut self.counter);
        let poc = self.counter.next(key);
        let order = frame_poc(final_poc(key, poc));
        let id = PictureId(self.next_id);
        self.recovery.advance(id, key, picture.is_intra(), picture.messages.recovery_point, order);
        let shown = self.recovery.is_shown(order);

        self.check_order(picture, order, loss.is_some(), shown);

        let mut damage = Damage::empty();
        // Its lists close up over the absent frames, so no entry shows that they are missing.
        damage.set(Damage::MISSING_REFERENCE, self.recovery.is_leading(order) && !picture.is_intra());
        let job = DecodeJob {
            id,
            sps: key.sps.clone(),
            pictures: Vec::with_capacity(1 + usize::from(key.structure.is_field())),
            is_reference: key.is_reference,
            live: self.references.live(),
            last_used: Vec::new(),
            conceal_from: self.references.latest.map(|(id, _)| id),
            refreshed_from: self.recovery.refreshed_from(order),
            damage,
        };
        self.next_id += 1;
        let frame = Frame {
            first: key.clone(),
            starts_stream,
            loss,
            poc: final_poc(key, poc),
            pic_struct: pic_struct(&picture.messages, &key.sps),
            properties: FrameProperties { key: is_key, discard: !shown, ..sequence_properties(&key.sps) },
            stamp: picture.stamp,
            job,
        };
        (frame, poc)
    }

    /// Sees that the frame which starts with `picture` does not overtake others by mistake.
    fn check_order(&mut self, picture: &Picture, order: i32, after_loss: bool, shown: bool) {
        let (bidirectional, overtakes) = (picture.has(SliceType::B), self.output.would_overtake(order));
        let fallen = self.output.has_fallen(order, bidirectional);
        if picture.key.restarts() || after_loss && fallen {
            self.flush();
        } else if !bidirectional && overtakes && shown && self.output.is_taken(order) {
            self.flush();
            self.events.push_back(Event::Warning(StreamWarning::OrderCountWrapped));
        } else if bidirectional && fallen && shown {
            self.output.deepen();
            self.events.push_back(Event::Warning(StreamWarning::FrameTooLate));
        }
        if bidirectional || self.output.would_overtake(order) {
            self.delay.note_reordering();
        }
    }

    /// Whether a picture that follows `loss` is exact, provided that it uses no entry that is marked as missing.
    ///
    /// Lost frames lead the initial list of a P slice, so a list that starts with another has been told to.
    fn survives(&self, loss: Loss, slices: &[Slice]) -> bool {
        let is_intact = |slice: &Slice| {
            let [list, _] = &slice.ref_lists;
            slice.header.slice_type != SliceType::B
                && list.first().is_none_or(|entry| !entry.missing && !loss.may_include_idr)
                && !list.iter().any(|entry| self.references.is_overdue(entry))
        };
        loss.frames > 0 && slices.iter().all(is_intact)
    }

    /// Gives a picture its lists, adds it to its frame's job, and marks the references as it says.
    fn code(&mut self, frame: &mut Frame, picture: Picture, poc: [i32; 2]) {
        let Picture { key, slices, messages, damage, .. } = picture;
        let own_poc =
            if key.structure.is_field() { poc[usize::from(key.structure.is_bottom())] } else { frame_poc(poc) };
        let mut lists = ListBuilder::new(&self.references, &key, own_poc);
        let mut slices: Vec<Slice> = slices.into_values().collect();
        for slice in &mut slices {
            slice.ref_lists = lists.build(&slice.header);
            // A list may hold missing pictures that no macroblock uses, unless it holds nothing else.
            let all_missing = slice.ref_lists.iter().flatten().all(|entry| entry.missing);
            if slice.header.slice_type != SliceType::I && all_missing || lists.omits_lost_frame(&slice.header) {
                frame.job.damage |= Damage::MISSING_REFERENCE;
            }
        }
        match frame.loss.take() {
            Some(loss) if self.survives(loss, &slices) => {
                self.events.push_back(Event::Warning(StreamWarning::FramesLost { frames: loss.frames }));
            }
            Some(_) => frame.job.damage |= Damage::LOST_FRAME,
            None => {}
        }
        let (Slice { header, pps, .. }, stored) = (&slices[0], self.references.table());
        self.references.mark(&key, &header.marking, frame.job.id, frame.poc);
        let slice_group_map = pps.slice_groups.as_ref().map(|groups| slice_group_map(groups, header, &key.sps));
        frame.job.pictures.push(CodedPicture { structure: key.structure, poc, slices, stored, slice_group_map });
        frame.job.damage |= damage;
        messages.describe(&mut frame.properties);
    }

    /// Sends the frame's job, and then the outputs that are due.
    fn finish(&mut self, frame: Frame) {
        let Frame { first, starts_stream, poc, pic_struct, mut properties, stamp, mut job, .. } = frame;
        let (id, is_key) = (job.id, properties.key);
        if first.structure.is_field() && job.pictures.len() == 1 {
            job.damage |= Damage::MISSING_FIELD;
        }
        if job.is_reference {
            self.references.latest = Some((id, poc));
        }
        let live = self.references.live();
        job.last_used = job.live.iter().copied().filter(|id| !live.contains(id)).collect();
        properties.poc = frame_poc(poc);
        (properties.field_order, properties.repeated_fields) =
            field_timing(&first.sps, first.structure, poc, pic_struct);
        let format = picture_format(&first.sps);
        self.events.push_back(Event::Decode(Box::new(NewPicture {
            id,
            format,
            properties,
            stamp,
            job: Job::H264(job),
        })));

        if self.options.outputs_at_once(starts_stream && first.is_idr()) {
            self.flush();
            self.events.push_back(Event::Output(id));
        } else {
            self.output.insert(id, frame_poc(poc));
            let buffering = buffering(&first.sps);
            self.events.extend(std::iter::from_fn(|| self.output.bump(buffering, &live)).map(Event::Output));
            self.events.extend(self.delay.note_frame(&first.sps, is_key, self.output.held()).map(Event::Warning));
        }
    }
}
