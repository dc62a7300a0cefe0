//! Checks a picture against the hash that came with it: D.3.20.

use mpp_buffer::SharedPicture;
use mpp_codec::h265::PictureHash;
use mpp_video::Sample;

use crate::geometry::Geometry;

/// Whether a finished picture has this hash.
pub fn matches(picture: &SharedPicture, geometry: &Geometry, hash: PictureHash) -> bool {
    (0..if geometry.planes() == 1 { 1 } else { 3 }).all(|component| {
        let rows = |take: &mut dyn FnMut(usize, &[u8])| match picture.layout().format().has_wide_samples() {
            true => each_row::<u16>(picture, geometry, component, take),
            false => each_row::<u8>(picture, geometry, component, take),
        };
        match hash {
            PictureHash::Md5(wanted) => {
                let mut context = md5::Context::new();
                rows(&mut |_, row| context.consume(row));
                context.finalize().0 == wanted[component]
            }
            PictureHash::Crc(wanted) => {
                let mut crc = u16::MAX;
                rows(&mut |_, row| crc = add_to_crc(crc, row));
                add_to_crc(crc, &[0, 0]) == wanted[component]
            }
            PictureHash::Checksum(wanted) => {
                let (mut sum, sample_bytes) = (0_u32, geometry.depth(component).0.div_ceil(8) as usize);
                rows(&mut |y, row| {
                    for (at, byte) in row.iter().enumerate() {
                        let place = (at / sample_bytes) ^ y;
                        sum = sum.wrapping_add((byte ^ (place ^ place >> 8) as u8).into());
                    }
                });
                sum == wanted[component]
            }
        }
    })
}

/// Gives `take` each row of `pictureData`, with its number.
fn each_row<T: Sample>(
    picture: &SharedPicture,
    geometry: &Geometry,
    component: usize,
    take: &mut dyn FnMut(usize, &[u8]),
) {
    let (plane, first, step) =
        if component > 0 && geometry.is_interleaved() { (1, component - 1, 2) } else { (component, 0, 1) };
    let mut bytes = Vec::new();
    for (y, row) in picture.wait::<T>(usize::MAX)[plane].rows().enumerate() {
        let samples = row[first..].iter().step_by(step).map(|&sample| sample.into() as u16);
        bytes.clear();
        match geometry.depth(component).0 {
            8 => bytes.extend(samples.map(|sample| sample as u8)),
            _ => bytes.extend(samples.flat_map(u16::to_le_bytes)),
        }
        take(y, &bytes);
    }
}

/// Equation D-24, a byte at a time.
fn add_to_crc(crc: u16, bytes: &[u8]) -> u16 {
    static FEEDBACK: [u16; 256] = {
        let (mut table, mut step) = ([0; 256], 0);
        while step < 256 * 8 {
            let crc = if step % 8 == 0 { (step as u16 / 8) << 8 } else { table[step / 8] };
            table[step / 8] = (crc << 1) ^ ((crc >> 15) * 0x1021);
            step += 1;
        }
        table
    };
    bytes.iter().fold(crc, |crc, &byte| (crc << 8 | u16::from(byte)) ^ FEEDBACK[usize::from(crc >> 8)])
}
