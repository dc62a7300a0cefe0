//! Makes pixels of components that no pixel format holds as they are: unusual samplings, RGB and inks.

use mpp_buffer::{PixelFormat, PlaneMut};
use mpp_codec::jpeg::ColourModel;
use mpp_codec::jpeg::decode::DecodeJob;
use mpp_osal::MemoryError;
use mpp_osal::scratch::zeroed;

/// One component of a row of MCUs.
struct Samples {
    rows: Vec<u8>,
    stride: usize,
    /// One of them, stretched.
    line: Vec<u8>,
}

/// Holds a row of MCUs, and writes it in the job's own format. Samples are repeated where that has more.
pub struct Assembler<'a> {
    job: &'a DecodeJob,
    format: PixelFormat,
    components: Vec<Samples>,
}

impl<'a> Assembler<'a> {
    pub fn new(job: &'a DecodeJob) -> Result<Self, MemoryError> {
        let samples = |own: &mpp_codec::jpeg::Component| {
            let stride = (8 * own.across * job.frame.mcus().0).next_multiple_of(16);
            Ok(Samples { rows: zeroed(8 * own.down * stride)?, stride, line: zeroed(job.frame.width + 1)? })
        };
        let components = job.frame.components.iter().map(samples).collect::<Result<_, MemoryError>>()?;
        Ok(Self { job, format: job.own_format(), components })
    }

    /// Where the transform puts each component.
    pub fn components(&mut self) -> Vec<PlaneMut<'_>> {
        let planes = self.components.iter_mut().map(|Samples { rows, stride, .. }| {
            let height = rows.len() / *stride;
            PlaneMut::new(rows, *stride, *stride, height)
        });
        planes.collect()
    }

    /// Row `y` of each component from `first` on, with a sample for each `wide` pixels.
    fn lines<const N: usize>(&mut self, first: usize, y: usize, wide: usize) -> [&[u8]; N] {
        let (frame, (across, down)) = (&self.job.frame, self.job.frame.max_factors());
        let mut components = self.components.iter_mut().zip(&frame.components).skip(first);
        std::array::from_fn(|_| {
            let Some((Samples { rows, stride, line }, own)) = components.next() else { return &[][..] };
            let (row, length) = (&rows[y * own.down / down * *stride..][..*stride], frame.width.div_ceil(wide));
            match own.across * wide {
                same if same == across => return &row[..length],
                half if 2 * half == across => {
                    line.as_chunks_mut().0.iter_mut().zip(row).for_each(|(pair, &sample)| *pair = [sample; 2]);
                }
                other => line[..length].iter_mut().zip(0..).for_each(|(sample, x)| *sample = row[x * other / across]),
            }
            &line[..length]
        })
    }

    /// Writes the `row`th row of MCUs of `planes`.
    pub fn write(&mut self, row: usize, [first, second, _]: &mut [PlaneMut<'_>; 3]) {
        let (height, (wide, tall)) = (8 * self.job.frame.max_factors().1, self.format.chroma().subsampling());
        for (y, at) in (0..height).zip(row * height..first.height()) {
            let pixels = first.row_mut(at);
            if self.format.is_rgb() {
                write_rgb(self.job.colour_model, self.lines(0, y, 1), pixels.as_chunks_mut().0);
                continue;
            }
            let [luma] = self.lines(0, y, 1);
            pixels[..luma.len()].copy_from_slice(luma);
            if y.is_multiple_of(tall) {
                let ([cb, cr], pairs) = (self.lines(1, y, wide), second.row_mut(at / tall).as_chunks_mut().0);
                pairs.iter_mut().zip(cb.iter().zip(cr)).for_each(|(pair, (&cb, &cr))| *pair = [cb, cr]);
            }
        }
    }
}

/// Inks are stored inverted, so the light that passes two of them is the product of their samples: T.872 6.1.
fn write_rgb(model: ColourModel, [a, b, c, black]: [&[u8]; 4], pixels: &mut [[u8; 3]]) {
    for (pixel, ((&a, &b), &c)) in pixels.iter_mut().zip(a.iter().zip(b).zip(c)) {
        *pixel = if model == ColourModel::Ycck { rgb(a, b, c).map(|ink| !ink) } else { [a, b, c] };
    }
    for (pixel, &black) in pixels.iter_mut().zip(black) {
        *pixel = pixel.map(|light| ((u16::from(light) * u16::from(black) + 127) / 255) as u8);
    }
}

/// T.871 clause 7, with 16 fraction bits.
fn rgb(luma: u8, cb: u8, cr: u8) -> [u8; 3] {
    let (cb, cr) = (i32::from(cb) - 128, i32::from(cr) - 128);
    [91_881 * cr, -22_554 * cb - 46_802 * cr, 116_130 * cb]
        .map(|term| (i32::from(luma) + ((term + (1 << 15)) >> 16)).clamp(0, 255) as u8)
}
