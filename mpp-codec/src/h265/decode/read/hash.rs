//! `decoded_picture_hash()`: D.2.20.

use crate::SyntaxError;
use crate::h265::PictureHash;
use crate::nal::for_each_message;

const DECODED_PICTURE_HASH: usize = 132;

/// The hash among the messages of a suffix `sei_rbsp()`, for a picture of one or three `planes`.
pub fn read_hash(rbsp: &[u8], planes: usize) -> Result<Option<PictureHash>, SyntaxError> {
    let mut hash = None;
    for_each_message(rbsp, |kind, payload| {
        hash = match (kind, payload) {
            (DECODED_PICTURE_HASH, [0, values @ ..]) => Some(PictureHash::Md5(each_plane(values, planes)?)),
            (DECODED_PICTURE_HASH, [1, values @ ..]) => {
                Some(PictureHash::Crc(each_plane(values, planes)?.map(u16::from_be_bytes)))
            }
            (DECODED_PICTURE_HASH, [2, values @ ..]) => {
                Some(PictureHash::Checksum(each_plane(values, planes)?.map(u32::from_be_bytes)))
            }
            _ => hash,
        };
        Ok(())
    })?;
    Ok(hash)
}

fn each_plane<const BYTES: usize>(values: &[u8], planes: usize) -> Result<[[u8; BYTES]; 3], SyntaxError> {
    let coded = values.as_chunks().0.get(..planes).ok_or(SyntaxError::Truncated { element: "decoded_picture_hash" })?;
    Ok(std::array::from_fn(|plane| coded.get(plane).copied().unwrap_or([0; BYTES])))
}
