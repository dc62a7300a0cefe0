//! Writes a file's marker segments: T.81 B.2, and T.871 10.1.

use super::{EncodeJob, HuffmanTables};
use crate::encode::FileLayout;
use crate::jpeg::ZIGZAG;
use crate::jpeg::syntax::marker;

/// The EOI marker.
pub const END_OF_FILE: [u8; 2] = [0xFF, marker::EOI];

/// The marker that follows a scan's interval with this number.
pub fn restart_marker(interval: usize) -> [u8; 2] {
    [0xFF, marker::RST0 + (interval % 8) as u8]
}

fn segment(out: &mut Vec<u8>, code: u8, payload: impl FnOnce(&mut Vec<u8>)) {
    out.extend([0xFF, code, 0, 0]);
    let start = out.len() - 2;
    payload(out);
    let length = (out.len() - start) as u16;
    out[start..start + 2].copy_from_slice(&length.to_be_bytes());
}

impl EncodeJob {
    /// Appends all that comes before the first scan header.
    pub fn write_headers(&self, huffman: &HuffmanTables, out: &mut Vec<u8>) {
        out.extend([0xFF, marker::SOI]);
        if self.layout == FileLayout::Ti {
            self.write_frame(out);
            self.write_steps(out);
        } else {
            self.write_jfif(out);
            self.write_steps(out);
            self.write_frame(out);
        }
        // TI's decoder passes over a segment of all four tables, even in a grey file.
        let sets = if self.frame.components.len() > 1 || self.layout == FileLayout::Ti { 2 } else { 1 };
        segment(out, marker::DHT, |out| {
            for (number, class) in (0..sets).flat_map(|number| [(number, 0), (number, 1)]) {
                let table = &huffman[class][number];
                out.push((class << 4 | number) as u8);
                out.extend(table.counts.iter().chain(&table.symbols));
            }
        });
        if self.restart_interval > 0 {
            segment(out, marker::DRI, |out| out.extend(self.restart_interval.to_be_bytes()));
        }
    }

    /// Appends the header of the scan of these components.
    pub fn write_scan_header(&self, components: &[usize], out: &mut Vec<u8>) {
        segment(out, marker::SOS, |out| {
            out.push(components.len() as u8);
            for &index in components {
                out.extend([self.frame.components[index].id, if index == 0 { 0x00 } else { 0x11 }]);
            }
            out.extend([0, 63, 0]);
        });
    }

    fn write_jfif(&self, out: &mut Vec<u8>) {
        let side = |side: u32| u16::try_from(side).ok().filter(|&side| side > 0);
        let shape = self.aspect_ratio.and_then(|ratio| side(ratio.width).zip(side(ratio.height)));
        let (across, down) = shape.unwrap_or((1, 1));
        segment(out, marker::APP0, |out| {
            out.extend(b"JFIF\0\x01\x02\0");
            out.extend([across, down, 0].into_iter().flat_map(u16::to_be_bytes));
        });
    }

    fn write_steps(&self, out: &mut Vec<u8>) {
        segment(out, marker::DQT, |out| {
            for (index, component) in self.frame.components.iter().enumerate() {
                if usize::from(component.table) == index {
                    out.push(component.table);
                    out.extend(ZIGZAG.map(|place| self.steps(index)[usize::from(place)]));
                }
            }
        });
    }

    fn write_frame(&self, out: &mut Vec<u8>) {
        segment(out, marker::SOF0, |out| {
            out.push(8);
            out.extend([self.frame.height, self.frame.width].into_iter().flat_map(|side| (side as u16).to_be_bytes()));
            out.push(self.frame.components.len() as u8);
            for component in &self.frame.components {
                out.extend([component.id, (component.across << 4 | component.down) as u8, component.table]);
            }
        });
    }
}
