//! The tables of a transport stream: H.222.0, 2.4.4.
//!
//! A programme's table is known by its own first byte on any PID, so nothing depends on the association table.

use std::collections::HashMap;

use super::streams::{self, Kind};
use crate::MediaKind;
use crate::fields::{big, from, section_checksum};

const ASSOCIATION: u8 = 0;
const PROGRAMME: u8 = 2;
const CRC_BYTES: usize = 4;

#[derive(Clone, PartialEq, Eq)]
pub struct Listed {
    pub pid: u16,
    pub kind: Kind,
    pub language: Option<[u8; 3]>,
}

#[derive(Clone, PartialEq, Eq)]
pub struct Programme {
    pub number: u16,
    pub streams: Vec<Listed>,
}

impl Programme {
    /// The least is the best to read.
    pub fn rank(&self) -> u8 {
        let rank = |stream: &Listed| match stream.kind {
            Kind::Video(_) => 0,
            Kind::Other(MediaKind::Video, _) => 1,
            _ => 2,
        };
        self.streams.iter().map(rank).min().unwrap_or(3)
    }
}

pub enum Table {
    /// The numbers of all programmes.
    Association(Vec<u16>),
    /// With whether it can be trusted: its checksum is right, or it has come twice alike.
    Programme(Programme, bool),
}

#[derive(Clone, Default)]
pub struct Sections {
    /// The start of a section that goes on in a later packet.
    open: HashMap<u16, Vec<u8>>,
    /// The latest section of each PID, and whether its checksum was right.
    latest: HashMap<u16, (Vec<u8>, bool)>,
}

impl Sections {
    pub fn is_open(&self, pid: u16) -> bool {
        !self.open.is_empty() && self.open.contains_key(&pid)
    }

    /// Gives the tables that a packet's payload completes.
    pub fn add(&mut self, pid: u16, starts: bool, payload: &[u8]) -> Vec<Table> {
        let (mut tables, pointer) = (Vec::new(), big(payload, 0, 1) as usize);
        if let Some(mut open) = self.open.remove(&pid) {
            open.extend_from_slice(if starts {
                &from(payload, 1)[..pointer.min(payload.len().saturating_sub(1))]
            } else {
                payload
            });
            self.read(pid, &open, &mut tables);
        }
        if starts {
            self.open.remove(&pid);
            self.read(pid, from(payload, 1 + pointer), &mut tables);
        }
        tables
    }

    fn read(&mut self, pid: u16, mut bytes: &[u8], tables: &mut Vec<Table>) {
        while matches!(bytes.first(), Some(&(ASSOCIATION | PROGRAMME))) {
            let length = 3 + (big(bytes, 1, 2) as usize & 0x3FF);
            let Some((section, rest)) = bytes.split_at_checked(length) else {
                self.open.insert(pid, bytes.to_vec());
                return;
            };
            // A table may be sent before it applies.
            if length < 8 + CRC_BYTES || section[1] < 0x80 || section[5] & 1 == 0 {
                return;
            }
            let repeated = self.latest.get(&pid).filter(|latest| latest.0 == section).map(|latest| latest.1);
            let is_right = repeated.unwrap_or_else(|| section_checksum(section) == 0);
            if repeated.is_none() {
                self.latest.insert(pid, (section.to_vec(), is_right));
            }
            let (body, is_trusted) = (&section[8..length - CRC_BYTES], is_right || repeated.is_some());
            if section[0] == PROGRAMME {
                tables.push(Table::Programme(programme(big(section, 3, 2) as u16, body), is_trusted));
            } else if pid == 0 && is_trusted && section[7] == 0 {
                tables.push(Table::Association(body.chunks_exact(4).map(|entry| big(entry, 0, 2) as u16).collect()));
            }
            bytes = rest;
        }
    }
}

fn programme(number: u16, body: &[u8]) -> Programme {
    let rest = from(body, 4);
    let (described, entries) = rest.split_at((big(body, 2, 2) as usize & 0xFFF).min(rest.len()));
    let is_blu_ray = streams::is_blu_ray(described);
    let streams = streams::entries(entries, 2).map(|(stream_type, pid, described)| Listed {
        pid,
        kind: Kind::of_type(stream_type, described, is_blu_ray),
        language: streams::language(described),
    });
    Programme { number, streams: streams.collect() }
}
