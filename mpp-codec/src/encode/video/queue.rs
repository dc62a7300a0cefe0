//! The frames that are held for the look-ahead: where key frames fall among them, and the order in which they are coded.

use std::collections::VecDeque;

use super::request::{Request, Schedule};
use super::stamps::DecodingStamps;
use crate::encode::look_ahead::{Forecast, Scan, Window, pyramid, reorder_depth};
use crate::encode::rate::Coming;
use crate::encode::references::GroupPlace;
use crate::encode::{EncoderSettings, Flush, FrameTags, GopSettings};

/// A cut becomes a key frame once this share of the GOP has passed, so that flashes do not make a run of them.
const LEAST_GOP_SHARE: u32 = 10;

#[derive(Clone, Debug)]
struct Waiting {
    request: Request,
    /// The caller has asked for a key frame with headers.
    forced: bool,
    /// Its tags need new headers.
    retagged: bool,
    scan: Scan,
}

/// What the stream before the held frames means for them.
#[derive(Clone, Copy, Debug)]
pub(super) struct Past {
    /// Pictures since the IDR picture, itself included, or `None` if the next must be one.
    pub position: Option<u32>,
    pub most_b_frames: usize,
}

/// Frames come in display order, and leave group by group in coding order.
#[derive(Clone, Debug, Default)]
pub(super) struct Queue {
    /// In display order.
    waiting: VecDeque<Waiting>,
    /// What is left of the chosen group, in coding order.
    group: VecDeque<Request>,
    last_tags: Option<FrameTags>,
    /// The next frame to come is forced to be a key frame.
    pub forces_key: bool,
    pub stamps: DecodingStamps,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.group.is_empty()
    }

    /// `tags` are those of the last frame that was coded.
    pub fn hold(&mut self, request: Request, pts: i64, tags: FrameTags, settings: &EncoderSettings) {
        let before = self.last_tags.replace(request.tags).filter(|_| !self.is_empty()).unwrap_or(tags);
        let retagged = settings.input.signalled(before) != settings.input.signalled(request.tags);
        let forced = std::mem::take(&mut self.forces_key);
        self.waiting.push_back(Waiting { request, forced, retagged, scan: Scan::default() });
        self.stamps.hold(pts);
    }

    /// Takes in what was found of the latest frame.
    pub fn scanned(&mut self, scan: Scan) {
        self.waiting.back_mut().into_iter().for_each(|latest| latest.scan = scan);
    }

    /// The next picture of the chosen group.
    pub fn next_picture(&mut self) -> Option<Request> {
        self.group.pop_front()
    }

    /// Whether the first frame that waits is a key frame that the caller has asked for.
    pub fn starts_with_forced_key(&self) -> bool {
        self.waiting.front().is_some_and(|first| first.forced)
    }

    /// The frames that wait, in display order.
    pub fn coming(&self, past: Past, gop: &GopSettings) -> Vec<Coming> {
        let (mut position, longest) = (past.position, super::longest_gop(gop.length));
        let takes_cuts = gop.keys_at_cuts && gop.length > 0;
        let frames = self.waiting.iter().map(|&Waiting { forced, retagged, scan, .. }| {
            let at_cut = |position| takes_cuts && scan.is_cut && position >= (longest / LEAST_GOP_SHARE).max(2);
            let key = forced || retagged || position.is_none_or(|position| position >= longest || at_cut(position));
            position = Some(position.filter(|_| !key).unwrap_or(0) + 1);
            Coming { key, cost: if key { scan.intra_cost } else { scan.inter_cost } }
        });
        frames.collect()
    }

    /// What the next group is chosen from, if it is time. That never depends on when frames come, only on their order.
    pub fn window(&self, past: Past, gop: &GopSettings, flush: Flush, qp: u8) -> Option<Window> {
        let is_due = flush != Flush::No || self.waiting.len() > gop.look_ahead.into();
        let coming = is_due.then(|| self.coming(past, gop))?;
        let (first, later) = coming.split_first()?;
        let next_key = later.iter().position(|frame| frame.key);
        let frames = self.waiting.iter().take(1 + next_key.unwrap_or(later.len()));
        Some(Window {
            frames: frames.map(|frame| frame.request.id).collect(),
            starts_with_key: first.key,
            closed: next_key.is_some() || flush == Flush::End,
            most_b_frames: past.most_b_frames,
            qp,
        })
    }

    /// Makes a group of the first frames, which have these forecasts, and gives it in coding order.
    pub fn choose(&mut self, forecasts: &[Forecast], past: Past, settings: &EncoderSettings) -> Vec<Schedule> {
        let key = self.coming(past, &settings.gop).first().is_some_and(|first| first.key);
        let first = past.position.filter(|_| !key).unwrap_or(0);
        let frames: Vec<Waiting> = self.waiting.drain(..forecasts.len()).collect();
        let usual_step = f64::from(settings.timing.time_base) / settings.timing.output_rate().per_second();
        let schedules = pyramid(frames.len() - 1).into_iter().map(|step| {
            let index = step.position - 1;
            let schedule = Schedule {
                place: GroupPlace {
                    position: first + index as u32,
                    depth: step.depth,
                    is_reference: step.is_reference,
                },
                forecast: forecasts[index],
                dts: self.stamps.next(reorder_depth(past.most_b_frames), usual_step as i64),
            };
            self.group.push_back(Request { idr: key, schedule: Some(schedule), ..frames[index].request.clone() });
            schedule
        });
        schedules.collect()
    }
}
