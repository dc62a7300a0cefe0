//! Files of flat blocks, written from T.81 alone, whose every pixel is known.

use super::support::segment;

pub const SOI: &[u8] = &[0xFF, 0xD8];
pub const EOI: &[u8] = &[0xFF, 0xD9];

pub struct Crafted<'a> {
    pub width: usize,
    pub height: usize,
    /// Each component's, across and down.
    pub factors: &'a [(usize, usize)],
}

/// Steps of 8, so that a DC coefficient is a sample less 128. They are written in 16 bits.
pub fn steps() -> Vec<u8> {
    segment(0xDB, &[&[0x10][..], &[0, 8].repeat(64)].concat())
}

/// A DC size is its own code of 4 bits. The bit 0 ends a block, and 10 starts a run of ends that has 14 more bits.
pub fn codes() -> Vec<u8> {
    let dc = [&[0x00, 0, 0, 0, 12][..], &[0; 12], &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]].concat();
    segment(0xC4, &[&dc[..], &[0x10, 1, 1], &[0; 14], &[0x00, 0xE0]].concat())
}

pub fn adobe(transform: u8) -> Vec<u8> {
    segment(0xEE, &[&b"Adobe\0\x64\0\0\0\0"[..], &[transform]].concat())
}

/// Padded and stuffed bytes, from a text of noughts and ones.
pub fn packed(bits: &str) -> Vec<u8> {
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, at| byte << 1 | bits.get(at).map_or(1, |bit| bit - b'0'));
    bits.as_bytes()
        .chunks(8)
        .map(byte)
        .flat_map(|byte| [byte, 0].into_iter().take(1 + usize::from(byte == 0xFF)))
        .collect()
}

fn block_value(component: usize, column: usize, row: usize) -> u8 {
    (40 + 50 * component + 17 * column + 29 * row) as u8
}

impl Crafted<'_> {
    fn most(&self) -> (usize, usize) {
        self.factors.iter().fold((1, 1), |most, own| (most.0.max(own.0), most.1.max(own.1)))
    }

    /// A component's sample at a pixel.
    pub fn sample(&self, component: usize, x: usize, y: usize) -> u8 {
        let (own, most) = (self.factors[component], self.most());
        block_value(component, x * own.0 / most.0 / 8, y * own.1 / most.1 / 8)
    }

    pub fn frame(&self, code: u8) -> Vec<u8> {
        let mut payload = vec![8];
        payload.extend([self.height, self.width].iter().flat_map(|&side| (side as u16).to_be_bytes()));
        payload.push(self.factors.len() as u8);
        payload.extend(self.factors.iter().zip(1..).flat_map(|(own, id)| [id, (16 * own.0 + own.1) as u8, 0]));
        segment(code, &payload)
    }

    /// A sequential scan, with its header.
    pub fn scan(&self, components: &[usize]) -> Vec<u8> {
        let (most, is_lone) = (self.most(), components.len() == 1);
        let scale = if is_lone { self.factors[components[0]] } else { (1, 1) };
        let (across, down) =
            ((self.width * scale.0).div_ceil(8 * most.0), (self.height * scale.1).div_ceil(8 * most.1));
        let (mut bits, mut last) = (String::new(), [128; 4]);
        for (mcu, &index) in (0..across * down).flat_map(|mcu| components.iter().map(move |index| (mcu, index))) {
            let (wide, tall) = if is_lone { (1, 1) } else { self.factors[index] };
            for at in 0..wide * tall {
                let value =
                    i32::from(block_value(index, mcu % across * wide + at % wide, mcu / across * tall + at / wide));
                let difference = value - std::mem::replace(&mut last[index], value);
                let size = 32 - difference.abs().leading_zeros() as usize;
                bits +=
                    &format!("{size:04b}{}0", &format!("{:032b}", difference - i32::from(difference < 0))[32 - size..]);
            }
        }
        let mut header = vec![components.len() as u8];
        header.extend(components.iter().flat_map(|&index| [index as u8 + 1, 0]).chain([0, 63, 0]));
        [segment(0xDA, &header), packed(&bits)].concat()
    }

    /// An extended sequential file with `extra` before its tables.
    pub fn file(&self, extra: &[u8], scans: &[&[usize]]) -> Vec<u8> {
        let scans: Vec<u8> = scans.iter().flat_map(|components| self.scan(components)).collect();
        [SOI, extra, &steps(), &codes(), &self.frame(0xC1), &scans, EOI].concat()
    }
}
