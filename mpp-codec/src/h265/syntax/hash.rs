//! The decoded picture hash: D.2.20 and D.3.20.

/// A hash of each of Y, Cb and Cr, over the whole coded picture. A grey picture has zeros for Cb and Cr.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PictureHash {
    /// `picture_md5`.
    Md5([[u8; 16]; 3]),
    /// `picture_crc`.
    Crc([u16; 3]),
    /// `picture_checksum`.
    Checksum([u32; 3]),
}
