//! H.264 whose headers are sound and whose slice data is filler, which is all that a reader looks at.

pub const TICKS: u64 = 3600;

#[derive(Clone)]
pub struct Picture {
    pub slices: Vec<Vec<u8>>,
    pub key: bool,
    /// Its place in display order.
    pub shown: u64,
}

#[derive(Clone)]
pub struct Clip {
    pub sets: [Vec<u8>; 2],
    pub pictures: Vec<Picture>,
    /// By how many frames decoding runs ahead of display.
    pub delay: u64,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub frames: u64,
    pub gop: u64,
    pub b_frames: bool,
    /// The rate that the SPS states, with its reordering. `None` leaves out the VUI.
    pub stated_rate: Option<u32>,
    pub slice_bytes: usize,
    pub macroblocks_across: u32,
}

pub const PLAIN: Shape =
    Shape { frames: 30, gop: 10, b_frames: false, stated_rate: Some(25), slice_bytes: 150, macroblocks_across: 4 };
pub const REORDERED: Shape = Shape { b_frames: true, ..PLAIN };

#[derive(Default)]
struct Bits(Vec<bool>);

impl Bits {
    fn put(mut self, count: u32, value: u32) -> Self {
        self.0.extend((0..count).rev().map(|bit| value >> bit & 1 == 1));
        self
    }

    fn codes(self, values: &[u32]) -> Self {
        values.iter().fold(self, |bits, value| bits.put(2 * (value + 1).ilog2() + 1, value + 1))
    }

    fn unit(self, header: u8) -> Vec<u8> {
        let mut unit = vec![header];
        for bits in self.put(1, 1).0.chunks(8) {
            let byte = bits.iter().enumerate().fold(0, |byte, (at, &bit)| byte | u8::from(bit) << (7 - at));
            if unit.ends_with(&[0, 0]) && byte <= 3 {
                unit.push(3);
            }
            unit.push(byte);
        }
        unit
    }
}

impl Shape {
    pub fn clip(self) -> Clip {
        // Eight bits each of frame number and order count, and two rows of macroblocks.
        let sps = Bits::default().put(24, 0x4D_001E).codes(&[0, 4, 0, 4, 2]).put(1, 0);
        let sps = sps.codes(&[self.macroblocks_across - 1, 1]).put(3, 0b110);
        let sps = match self.stated_rate {
            Some(rate) => {
                let timed = sps.put(6, 0b10_0001).put(32, 1).put(32, 2 * rate).put(6, 0b10_0011);
                timed.codes(&[0, 0, 10, 10, self.b_frames.into(), 2])
            }
            None => sps.put(1, 0),
        };
        let pps = Bits::default().codes(&[0, 0]).put(2, 0).codes(&[0, 0, 0]).put(3, 0).codes(&[0, 0, 0]).put(3, 0);
        let pictures = (0..self.frames).map(|number| self.picture(number)).collect();
        Clip { sets: [sps.unit(0x67), pps.unit(0x68)], pictures, delay: self.b_frames.into() }
    }

    /// With B frames the order is I P B B P B B, so a GOP is one more than a multiple of three.
    fn picture(self, number: u64) -> Picture {
        let place = number % self.gop;
        let (shown, header, slice_type) = match (place, self.b_frames) {
            (0, _) => (0, 0x65, 7),
            (_, false) => (place, 0x41, 5),
            _ if place % 3 == 1 => (place + 2, 0x41, 5),
            _ => (place - 1, 0x01, 6),
        };
        let frame_num = if self.b_frames { (place + 1) / 3 + place.min(1) } else { place };
        let slice = |first: u32| {
            let start = Bits::default().codes(&[first, slice_type, 0]).put(8, frame_num as u32);
            let start = if place == 0 { start.codes(&[(number / self.gop % 2) as u32]) } else { start };
            let mut unit =
                start.put(8, 2 * shown as u32).put(if place == 0 { 2 } else { 4 }, 0).codes(&[0]).unit(header);
            unit.extend((0..self.slice_bytes as u64).map(|at| 0x80 | ((at + number) % 61) as u8));
            unit
        };
        Picture { slices: vec![slice(0), slice(4)], key: place == 0, shown: number - place + shown }
    }
}

pub fn with_start_codes(units: &[Vec<u8>]) -> Vec<u8> {
    units.iter().flat_map(|unit| [&[0, 0, 0, 1], &unit[..]].concat()).collect()
}

pub fn with_lengths(units: &[Vec<u8>]) -> Vec<u8> {
    units.iter().flat_map(|unit| [&(unit.len() as u32).to_be_bytes(), &unit[..]].concat()).collect()
}

impl Clip {
    pub fn record(&self) -> Vec<u8> {
        let [sps, pps] = &self.sets;
        [&[1, 77, 0, 30, 0xFF, 0xE1, 0, sps.len() as u8], &sps[..], &[1, 0, pps.len() as u8], pps].concat()
    }

    /// With the parameter sets before a key frame.
    pub fn units(&self, picture: &Picture) -> Vec<Vec<u8>> {
        self.sets.iter().filter(|_| picture.key).chain(&picture.slices).cloned().collect()
    }

    pub fn access_units(&self) -> Vec<Vec<u8>> {
        self.pictures.iter().map(|picture| with_start_codes(&self.units(picture))).collect()
    }

    pub fn samples(&self) -> Vec<Vec<u8>> {
        self.pictures.iter().map(|picture| with_lengths(&picture.slices)).collect()
    }

    /// The presentation and decoding time of a picture at 90 kHz. The first decoding time is 0.
    pub fn times(&self, number: usize) -> (u64, u64) {
        (TICKS * (self.pictures[number].shown + self.delay), TICKS * number as u64)
    }
}
