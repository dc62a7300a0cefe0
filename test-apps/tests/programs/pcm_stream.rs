//! H.264 streams of one uncompressed macroblock a picture, so that a test knows every sample without an encoder.

/// The samples of each picture are flat: its own luma, and this Cb and Cr.
pub const CHROMA: [u16; 2] = [90, 240];

#[derive(Clone, Copy)]
pub struct Shape {
    pub chroma_format_idc: u32,
    pub depth: u32,
    /// In units of a chroma sample, off the right and the bottom.
    pub crop: u32,
    /// It has order counts of its own, and does not say how far they may be out of order.
    pub may_reorder: bool,
}

/// 12x12 in 8-bit 4:2:0.
pub const USUAL: Shape = Shape { chroma_format_idc: 1, depth: 8, crop: 2, may_reorder: false };

fn bits(value: u32, length: u32) -> String {
    format!("{value:00$b}", length as usize)
}

fn ue(value: u32) -> String {
    bits(value + 1, 2 * (value + 1).ilog2() + 1)
}

/// Adds the trailing bits and emulation prevention (7.3.1). Spaces in `payload` are for the reader.
fn nal_unit(header: u8, payload: &str) -> Vec<u8> {
    let mut unit = vec![0, 0, 0, 1, header];
    for digits in (payload.replace(' ', "") + "1").as_bytes().chunks(8) {
        let byte = digits.iter().fold(0, |byte, digit| byte << 1 | (digit - b'0')) << (8 - digits.len());
        if unit.ends_with(&[0, 0]) && byte < 4 {
            unit.push(3);
        }
        unit.push(byte);
    }
    unit
}

impl Shape {
    /// High 4:4:4 at level 1, with output in decoding order, at 30 frames a second (7.3.2.1, 7.3.2.2).
    pub fn headers(self) -> Vec<u8> {
        let (chroma, depth, crop) = (ue(self.chroma_format_idc), ue(self.depth - 8), ue(self.crop));
        let planes_together = if self.chroma_format_idc == 3 { "0" } else { "" };
        let start = format!("{} 1 {chroma} {planes_together} {depth} {depth} 00", bits(244 << 16 | 10, 24));
        let timing = format!("1 0000 1 {} {} 1 0000", bits(1, 32), bits(60, 32));
        let order = if self.may_reorder { "1 1" } else { "011" };
        let sps = nal_unit(0x67, &format!("{start} 1 {order} 010 0 1 1 1 1 1 1 {crop} 1 {crop} {timing}"));
        [sps, nal_unit(0x68, "1 1 0 0 1 1 1 0 00 1 1 1 0 0 0")].concat()
    }

    /// Picture `number`, of which every fourth is an IDR picture (7.3.3, 7.3.5).
    pub fn picture(self, number: u32, slice_type: u32) -> Vec<u8> {
        let (header, idr_pic_id, marking) =
            if number.is_multiple_of(4) { (0x65, ue(number), "00") } else { (0x61, "".into(), "0") };
        let (lists, switching) = if slice_type == SP_SLICE { ("00", "01") } else { ("", "") };
        let order = if self.may_reorder { bits(number % 4 * 2, 4) } else { String::new() };
        let start = format!("1{}1{}{idr_pic_id}{order}", ue(slice_type), bits(number % 4, 4));
        let mut payload = format!("{start}{lists}{marking}1{switching}{}", ue(25));
        payload += &"0".repeat(payload.len().wrapping_neg() % 8);
        payload += &bits(luma(number).into(), self.depth).repeat(256);
        for value in CHROMA {
            payload += &bits(value.into(), self.depth).repeat([0, 64, 128, 256][self.chroma_format_idc as usize]);
        }
        nal_unit(header, &payload)
    }

    pub fn stream(self, pictures: u32) -> Vec<u8> {
        self.headers().into_iter().chain((0..pictures).flat_map(|number| self.picture(number, I_SLICE))).collect()
    }
}

pub const I_SLICE: u32 = 7;
pub const SP_SLICE: u32 = 3;

/// Picture 0 is pure red in BT.601.
pub fn luma(number: u32) -> u16 {
    81 + number as u16 % 100
}

/// These pictures of a [`USUAL`] stream in NV12.
pub fn nv12(numbers: impl IntoIterator<Item = u32>) -> Vec<u8> {
    let frame = |number| [vec![luma(number); 144], CHROMA.repeat(36)].concat();
    numbers.into_iter().flat_map(frame).map(|sample| sample as u8).collect()
}
