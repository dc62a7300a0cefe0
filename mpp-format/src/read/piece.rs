//! What passes from a container to the packetizers, and from them to the time line.

use std::collections::VecDeque;

use mpp_core::Bytes;

use crate::{Time, Warning};

/// Some of a track's bytes, with what the container says of the first frame that starts in them.
#[derive(Clone, Debug, Default)]
pub struct Piece {
    pub data: Bytes,
    pub pts: Option<Time>,
    pub dts: Option<Time>,
    pub duration: Option<Time>,
    /// The container calls it a key frame.
    pub key: bool,
    /// No picture goes on after it.
    pub ends_picture: bool,
}

impl Piece {
    pub fn at(pts: Option<Time>, data: Bytes) -> Self {
        Self { data, pts, ..Self::default() }
    }
}

/// A whole frame, whose times may have gaps.
#[derive(Debug, Default)]
pub struct Unit {
    pub track: usize,
    pub piece: Piece,
    /// The extra data that it needs.
    pub extra_data: Bytes,
    /// For video in start-code form that lacks parameter sets: the record of those in force.
    pub absent_sets: Bytes,
    pub order: Option<Order>,
}

/// A picture's place in display order, as its headers give it.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    pub count: i32,
    /// All earlier pictures are shown before it.
    pub restarts: bool,
}

#[derive(Debug)]
pub enum Event {
    Unit(Unit),
    Warning(Warning),
}

/// Frames and warnings, in the order in which they were met.
#[derive(Debug, Default)]
pub struct Events {
    pub queue: VecDeque<Event>,
    /// Where in the input the container's reader is.
    pub position: u64,
}

impl Events {
    pub fn add(&mut self, unit: Unit) {
        self.queue.push_back(Event::Unit(unit));
    }

    pub fn warn(&mut self, warning: Warning) {
        self.queue.push_back(Event::Warning(warning));
    }

    pub fn damage(&mut self, cause: impl ToString) {
        self.warn(Warning::Damaged { position: self.position, cause: cause.to_string() });
    }
}
