//! What the marker segments of a JPEG file say: T.81 annex B.

/// The second bytes of the markers of table B.1.
pub(crate) mod marker {
    pub const SOF0: u8 = 0xC0;
    pub const DHT: u8 = 0xC4;
    pub const RST0: u8 = 0xD0;
    pub const RST7: u8 = 0xD7;
    pub const SOI: u8 = 0xD8;
    pub const EOI: u8 = 0xD9;
    pub const SOS: u8 = 0xDA;
    pub const DQT: u8 = 0xDB;
    pub const DNL: u8 = 0xDC;
    pub const DRI: u8 = 0xDD;
    pub const APP0: u8 = 0xE0;
    pub const APP1: u8 = 0xE1;
    pub const APP2: u8 = 0xE2;
    pub const APP14: u8 = 0xEE;
}

/// For each place in the zigzag sequence, the coefficient's place row by row: figure A.6.
pub const ZIGZAG: [u8; 64] = {
    let mut order = [0; 64];
    let (mut place, mut diagonal) = (0, 0);
    while diagonal < 15 {
        let mut step = 0;
        while step <= diagonal {
            let row = if diagonal % 2 == 1 { step } else { diagonal - step };
            if row < 8 && diagonal - row < 8 {
                order[place] = 8 * row + diagonal - row;
                place += 1;
            }
            step += 1;
        }
        diagonal += 1;
    }
    order
};

/// The quantiser's step for each coefficient, row by row.
pub type QuantTable = [u16; 64];

/// What a Huffman table codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableClass {
    /// The sizes of DC differences.
    Dc = 0,
    /// The runs and sizes of AC coefficients.
    Ac = 1,
}

/// A Huffman table as a file states it: B.2.4.2.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HuffmanTable {
    /// How many codes have each length from 1 to 16.
    pub counts: [u8; 16],
    /// The symbols in the order of their codes.
    pub symbols: Vec<u8>,
}

impl HuffmanTable {
    /// Each symbol with its code and the code's length: annex C.
    pub fn codes(&self) -> impl Iterator<Item = (u8, u32, u32)> {
        let lengths = (1..).zip(self.counts).flat_map(|(length, count)| std::iter::repeat_n(length, count.into()));
        let mut used = 0_u32;
        self.symbols.iter().zip(lengths).map(move |(&symbol, length)| {
            let code = used >> (16 - length);
            used += 1 << (16 - length);
            (symbol, code, length)
        })
    }
}

/// What a file's components stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColourModel {
    /// Luma alone.
    Grey,
    /// Full-range BT.601.
    YCbCr,
    /// Red, green and blue.
    Rgb,
    /// Four inks, inverted as Adobe's programs write them.
    Cmyk,
    /// The first three inks as YCbCr, and black.
    Ycck,
}

/// One component of a frame: B.2.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Component {
    /// Its name in scan headers.
    pub id: u8,
    /// Its blocks across an MCU, from 1 to 4.
    pub across: usize,
    /// Its blocks down an MCU, from 1 to 4.
    pub down: usize,
    /// The number of its quantisation table.
    pub table: u8,
}

/// A picture's size and components. A lone component has one block to the MCU, whatever the file says: A.2.2.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameHeader {
    /// Columns.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// One, three or four.
    pub components: Vec<Component>,
}

impl FrameHeader {
    /// The largest sampling factors, across and down.
    pub fn max_factors(&self) -> (usize, usize) {
        self.components.iter().fold((1, 1), |(across, down), own| (own.across.max(across), own.down.max(down)))
    }

    /// The MCUs of an interleaved scan, across and down.
    pub fn mcus(&self) -> (usize, usize) {
        let (across, down) = self.max_factors();
        (self.width.div_ceil(8 * across), self.height.div_ceil(8 * down))
    }

    /// A component's samples, across and down: A.1.1.
    pub fn samples(&self, component: usize) -> (usize, usize) {
        let ((across, down), own) = (self.max_factors(), self.components[component]);
        ((self.width * own.across).div_ceil(across), (self.height * own.down).div_ceil(down))
    }

    /// The blocks that hold those samples, across and down.
    pub fn blocks(&self, component: usize) -> (usize, usize) {
        let (across, down) = self.samples(component);
        (across.div_ceil(8), down.div_ceil(8))
    }

    /// The blocks of all components, with those that only fill an MCU.
    pub fn total_blocks(&self) -> usize {
        let (across, down) = self.mcus();
        across * down * self.components.iter().map(|own| own.across * own.down).sum::<usize>()
    }
}
