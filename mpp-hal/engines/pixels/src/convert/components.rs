//! From any format to any other, through a row of each component.

use std::mem::swap;

use mpp_buffer::PixelFormat;
use mpp_osal::MemoryError;
use mpp_osal::scratch::{several, zeroed};

use super::Converter;
use super::kernels::Sample;
use super::packing::Packer;
use crate::view::{View, ViewMut};

impl Converter {
    pub(super) fn through_components<T: Sample>(
        &self,
        source: View<'_>,
        mut target: ViewMut<'_>,
    ) -> Result<(), MemoryError> {
        let (Self { level, depth, .. }, from, to) = (*self, source.form.format, target.form.format);
        let ((width, height), (across, down)) = (source.size, to.chroma().subsampling());
        let (mut reader, mut writer) = (Packer::new(level, from, width, depth)?, Packer::new(level, to, width, depth)?);
        let [mut rows, mut spare, mut above] = several(|| several(|| zeroed::<T>(Packer::<T>::room(width))))?;
        for y in 0..height {
            reader.unpack(source.rows(y), &mut rows);
            let mut own_across = from.chroma().subsampling().0;
            if let Some(matrix) = &self.matrix {
                self.resample(width, &mut rows, &mut spare, own_across, 1);
                T::transform(level, matrix, rows.each_mut().map(|row| &mut row[..width]));
                own_across = 1;
            }
            self.resample(width, &mut rows, &mut spare, own_across, across);
            let waits_for_next = down == 2 && y % 2 == 0 && y + 1 < height;
            for (row, above) in rows.iter_mut().zip(&mut above).skip(1) {
                if waits_for_next {
                    swap(row, above);
                } else if y % down == 1 {
                    T::average(level, &mut row[..width.div_ceil(across)], above);
                }
            }
            writer.pack(&rows, !waits_for_next, &mut target.planes, y);
            if self.keeps_alpha {
                copy_alpha(from, source.planes[0].row(y), to, target.planes[0].row_mut(y));
            }
        }
        Ok(())
    }

    /// Doubles or halves the chroma rows until there are `wanted` pixels to a sample.
    fn resample<T: Sample>(
        &self,
        width: usize,
        rows: &mut [Vec<T>; 3],
        spare: &mut [Vec<T>; 3],
        own: usize,
        wanted: usize,
    ) {
        let [first, second, _] = spare;
        for row in &mut rows[1..] {
            let mut across = own;
            while across != wanted {
                let len = width.div_ceil(across);
                if across > wanted {
                    T::interleave(self.level, &row[..len], row, first);
                    across /= 2;
                } else {
                    let pairs = len.div_ceil(2);
                    row[2 * pairs - 1] = row[len - 1];
                    T::deinterleave(self.level, &row[..2 * pairs], first, second);
                    T::average(self.level, &mut first[..pairs], second);
                    across *= 2;
                }
                swap(row, first);
            }
        }
    }
}

/// The bytes of a pixel, the one that holds the top of its alpha, and the bits of that.
fn alpha_place(format: PixelFormat) -> (usize, usize, u32) {
    match format {
        PixelFormat::Rgb10A2 => (4, 3, 2),
        PixelFormat::Argb8888 | PixelFormat::Abgr8888 => (4, 0, 8),
        _ if format.bit_depth() > 8 => (8, 7, 16),
        _ => (4, 3, 8),
    }
}

fn copy_alpha(from: PixelFormat, source: &[u8], to: PixelFormat, target: &mut [u8]) {
    let ((step, at, bits), (target_step, target_at, target_bits)) = (alpha_place(from), alpha_place(to));
    if (bits, target_bits) == (8, 8) {
        // In whole pixels, which the compiler turns into vectors.
        for (&source, target) in source.as_chunks().0.iter().zip(target.as_chunks_mut().0) {
            let alpha = (u32::from_le_bytes(source) >> (8 * at) & 255) << (8 * target_at);
            *target = (u32::from_le_bytes(*target) & !(255 << (8 * target_at)) | alpha).to_le_bytes();
        }
        return;
    }
    for (source, target) in source.chunks_exact(step).zip(target.chunks_exact_mut(target_step)) {
        let alpha = match bits {
            2 => u16::from(source[at] >> 6) * 0x5555,
            8 => u16::from(source[at]) * 257,
            _ => u16::from_le_bytes([source[at - 1], source[at]]),
        };
        let rounded = |unit: u32| ((u32::from(alpha) + unit / 2) / unit) as u8;
        match target_bits {
            2 => target[target_at] = target[target_at] & 0x3F | rounded(0x5555) << 6,
            8 => target[target_at] = rounded(257),
            _ => [target[target_at - 1], target[target_at]] = alpha.to_le_bytes(),
        }
    }
}
