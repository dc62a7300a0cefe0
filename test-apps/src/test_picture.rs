//! The moving gradients that Rockchip's encoder tool generates when it has no input.

use mpp_core::{Frame, Layout, PixelFormat};

use crate::Failure;

/// Draws frame `number` of the test picture, in the frame's own format.
pub(crate) fn draw_test_picture(frame: &mut Frame, number: u64) -> Result<(), Failure> {
    let mut pixels = frame.write()?;
    let (layout, time) = (pixels.layout(), usize::from(number as u8));
    if layout.format() != PixelFormat::Nv12 {
        drop(pixels);
        let mut original = Frame::allocate(Layout::new(PixelFormat::Nv12, layout.width(), layout.height())?)?;
        draw_test_picture(&mut original, number)?;
        return Ok(mpp_core::convert(&original, frame)?);
    }
    let [luma, chroma, _] = pixels.planes_mut::<u8>();
    for (y, row) in luma.into_rows().enumerate() {
        row.iter_mut().enumerate().for_each(|(x, sample)| *sample = (x + y + 3 * time) as u8);
    }
    for (y, row) in chroma.into_rows().enumerate() {
        for (x, pair) in row.as_chunks_mut().0.iter_mut().enumerate() {
            *pair = [(128 + y + 2 * time) as u8, (64 + x + 5 * time) as u8];
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_picture_is_rockchips() {
        let mut frame = Frame::allocate(Layout::new(PixelFormat::I420, 4, 2).unwrap()).unwrap();
        draw_test_picture(&mut frame, 257).unwrap();
        assert_eq!(frame.read().unwrap().bytes(), [3, 4, 5, 6, 4, 5, 6, 7, 130, 130, 69, 70]);
    }
}
