//! A stream in no container, cut anywhere.

use mpp_core::{Coding, Framing, Packet};

use super::{Demuxer, Fault, Track};
use crate::input::Input;

pub struct Bare {
    pub input: Input,
    pub coding: Coding,
    pub piece_bytes: usize,
}

impl Demuxer for Bare {
    fn track(&self) -> Track {
        Track { framing: Framing::Split, has_time_stamps: false, ..Track::new(self.coding) }
    }

    fn next_packet(&mut self) -> Result<Option<Packet>, Fault> {
        let mut piece = vec![0; self.piece_bytes];
        let count = match self.input.size() {
            Some(_) => self.input.fill(&mut piece)?,
            None => self.input.read_some(&mut piece)?,
        };
        piece.truncate(count);
        piece.shrink_to_fit();
        Ok((count > 0).then(|| Packet::new(piece)))
    }
}
