//! Puts the packets of all tracks in the order of their decoding times.

use std::collections::VecDeque;

use super::pictures::Item;
use crate::Time;

/// How long a track waits for another that is behind.
const LONGEST_WAIT: Time = Time::new(10, 1);
/// What is held back is lost in a crash, so live video hardly waits for its sound.
const LONGEST_LIVE_WAIT: Time = Time::new(1, 5);
const MOST_BYTES: usize = 32 << 20;
/// For times that stand still.
const MOST_ITEMS: usize = 4096;

#[derive(Debug)]
pub(super) struct Interleaver {
    /// The video's, and then one for each sound track.
    queues: Vec<VecDeque<Item>>,
    bytes: usize,
    video_wait: Time,
}

fn size(item: &Item) -> usize {
    item.unit.as_ref().map_or(item.packet.data.len(), |unit| unit.data.len())
}

/// A key frame follows the sound that is heard before it is shown, so that a file can be cut there.
fn turn(Item { packet, .. }: &Item) -> Time {
    if packet.key && packet.pts > packet.dts { packet.pts.min(packet.dts + Time::new(1, 2)) } else { packet.dts }
}

impl Interleaver {
    pub fn new(tracks: usize, live: bool) -> Self {
        let video_wait = if live { LONGEST_LIVE_WAIT } else { LONGEST_WAIT };
        Self { queues: (0..tracks).map(|_| VecDeque::new()).collect(), bytes: 0, video_wait }
    }

    pub fn push(&mut self, item: Item) {
        self.bytes += size(&item);
        self.queues[item.packet.track].push_back(item);
    }

    pub fn holds_video(&self) -> bool {
        !self.queues[0].is_empty()
    }

    /// The earliest item, once no earlier one is likely to come.
    pub fn pop_due(&mut self) -> Option<Item> {
        let has_waited = |(track, queue): (usize, &VecDeque<Item>)| {
            let wait = if track == 0 { self.video_wait } else { LONGEST_WAIT };
            let ends = queue.front().zip(queue.back());
            queue.len() > MOST_ITEMS || ends.is_some_and(|(first, last)| last.packet.dts - first.packet.dts > wait)
        };
        let is_due = self.queues.iter().all(|queue| !queue.is_empty())
            || self.bytes > MOST_BYTES
            || self.queues.iter().enumerate().any(has_waited);
        if is_due { self.pop() } else { None }
    }

    /// The earliest item.
    pub fn pop(&mut self) -> Option<Item> {
        let queues = self.queues.iter_mut().filter_map(|queue| Some((turn(queue.front()?), queue)));
        let item = queues.min_by_key(|(time, _)| *time)?.1.pop_front()?;
        self.bytes -= size(&item);
        Some(item)
    }
}
