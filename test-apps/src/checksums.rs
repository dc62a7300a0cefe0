//! The lines of Rockchip's `-slt` file: a length, a sum and an exclusive or of little-endian 32-bit words.
//!
//! Unlike Rockchip's, each sum starts at zero and covers only what is visible.
//!
//! The sum has 64 bits, and bytes after the last whole word are added to it one by one. Sums and exclusive ors are in
//! hexadecimal. In a packet's exclusive or, those last bytes form a word that is padded with zeros.
//!
//! A frame is read row by row, as the decoder gives it: first the luma, and then the chroma. Its exclusive or ignores
//! the bytes after a row's last whole word, and that of the chroma carries on from that of the luma.

use mpp_core::Pixels;

#[derive(Default)]
struct Sums {
    len: usize,
    sum: u64,
    xor: u32,
}

impl Sums {
    /// Bytes after the last whole word go into the sum one by one, and are returned.
    fn add<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let (words, rest) = bytes.as_chunks();
        for word in words.iter().map(|&word| u32::from_le_bytes(word)) {
            self.sum = self.sum.wrapping_add(word.into());
            self.xor ^= word;
        }
        self.sum = rest.iter().fold(self.sum, |sum, &byte| sum.wrapping_add(byte.into()));
        self.len += bytes.len();
        rest
    }
}

/// The encoder's line for a packet, with its newline.
pub fn packet_line(bytes: &[u8]) -> String {
    let mut sums = Sums::default();
    let last_word = sums.add(bytes).iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    let sum = if bytes.is_empty() { String::new() } else { format!("{:x}, ", sums.sum) };
    format!("{:08}, {sum}{:08x}\n", sums.len, sums.xor ^ last_word)
}

/// The decoder's line for a frame, with its newline: the first plane, then the others.
pub fn frame_line(pixels: &Pixels) -> String {
    let [first, second, third] = pixels.planes::<u8>();
    let mut luma = Sums::default();
    first.rows().for_each(|row| _ = luma.add(row));
    let mut chroma = Sums { xor: luma.xor, ..Sums::default() };
    second.rows().chain(third.rows()).for_each(|row| _ = chroma.add(row));
    [luma, chroma].map(|Sums { len, sum, xor }| format!("{len}, {sum:x}, {xor:08x}")).join(", ") + "\n"
}

#[cfg(test)]
mod tests {
    use mpp_core::{Frame, Layout, PixelFormat};

    use super::*;

    #[test]
    fn lines_have_rockchips_form() {
        assert_eq!(packet_line(&[1, 2, 3, 4, 5, 6, 7, 8, 9, 10]), "00000010, c0a0819, 0c040e0d\n");
        assert_eq!(packet_line(&[]), "00000000, 00000000\n");
        let mut frame = Frame::allocate(Layout::with_strides(PixelFormat::Nv12, 4, 2, 5, 2).unwrap()).unwrap();
        frame.write().unwrap().bytes_mut().copy_from_slice(&[1, 0, 0, 0, 9, 3, 0, 0, 0, 9, 0, 1, 0, 0, 9]);
        assert_eq!(frame_line(&frame.read().unwrap()), "8, 4, 00000002, 4, 100, 00000102\n");
    }
}
