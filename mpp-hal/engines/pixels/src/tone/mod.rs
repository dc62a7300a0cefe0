//! From HLG and PQ to BT.709.

mod light;
mod table;

use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Colour, ColourRange, ContentLight, MasteringDisplay, Meta, PixelFormat};
use mpp_codec::compose::{ToneMap, tone_mapped};
use mpp_osal::MemoryError;
use mpp_simd::CpuLevel;
pub(crate) use table::ToneTable;
use table::{RESULT_BITS, RUN};

use crate::PixelError;
use crate::convert::Converter;
use crate::vectors::with_vectors;
use crate::view::{Form, Strip, View, ViewMut};

const PQ: u8 = 16;
const HLG: u8 = 18;

/// How bright a frame's video gets, if its meta says so credibly.
pub(crate) fn stated_peak(meta: &Meta) -> Option<u16> {
    let content = meta.get::<ContentLight>().map(|light| u32::from(light.max_content));
    let display = meta.get::<MasteringDisplay>().map(|display| display.max_luminance / 10_000);
    content.into_iter().chain(display).find(|peak| (100..=10_000).contains(peak)).map(|peak| peak as u16)
}

/// The signal at which white text and graphics belong in a picture with these tags: BT.2408, table 1.
pub(crate) fn reference_white(colour: Colour) -> f64 {
    match colour.transfer {
        PQ => 0.58,
        HLG => 0.75,
        _ => 1.0,
    }
}

/// All that a table depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Grading {
    /// Of the YUV that is looked up.
    colour: Colour,
    peak: u16,
    method: ToneMap,
}

/// The tags by which HDR of this form is read as YUV.
fn as_yuv(Form { format, colour }: Form) -> Colour {
    match colour.matrix {
        _ if format.is_rgb() => Colour { range: ColourRange::Limited, matrix: Colour::BT2020, ..colour },
        Colour::UNSPECIFIED => Colour { matrix: Colour::BT2020, ..colour },
        _ => colour,
    }
}

impl Grading {
    pub fn new(form: Form, peak: Option<u16>, method: ToneMap) -> Self {
        let peak = peak.filter(|_| form.colour.transfer == PQ).unwrap_or(light::NOMINAL_PEAK as u16);
        Self { colour: as_yuv(form), peak, method: method.method() }
    }
}

pub(crate) struct ToneMapper {
    level: CpuLevel,
    table: Arc<ToneTable>,
    /// To what the table reads.
    converter: Converter,
    pub result: Form,
}

fn word(row: &[u8], index: usize) -> u16 {
    u16::from_le_bytes([row[2 * index], row[2 * index + 1]]) & 1023
}

impl ToneMapper {
    /// Its result has enough bits for `target`.
    pub fn new(level: CpuLevel, table: Arc<ToneTable>, from: Form, target: PixelFormat) -> Result<Self, PixelError> {
        use PixelFormat::*;
        let [input, narrow, wide] = match from.format.chroma() {
            ChromaFormat::Yuv420 | ChromaFormat::Grey => [Nv12_10, Nv12, Nv12_12],
            ChromaFormat::Yuv422 | ChromaFormat::Yuv411 => [Nv16_10, Nv16, Nv16_12],
            _ => [I444_10, I444, I444_12],
        };
        let input = Form { format: input, colour: as_yuv(from) };
        let result = Form { format: if target.bit_depth() > 8 { wide } else { narrow }, colour: tone_mapped() };
        Ok(Self { level, table, converter: Converter::new(level, from, input, 1.0, false)?, result })
    }

    /// `target` has the format of the result.
    pub fn run(&self, source: View<'_>, target: ViewMut<'_>, strip: &mut Strip) -> Result<(), MemoryError> {
        let source = self.converter.lend(source, strip)?;
        let ((width, height), (across, down)) = (source.size, self.result.format.chroma().subsampling());
        let [mut luma, mut first, mut second] = target.planes.map(|plane| plane.into_rows());
        for y in (0..height).step_by(down) {
            if across == 1 {
                self.full_chroma(
                    source.rows(y),
                    [luma.next(), first.next(), second.next()].map(Option::unwrap_or_default),
                );
                continue;
            }
            let ([upper, chroma, _], last) = (source.rows(y), (y + down).min(height) - 1);
            let from = [upper, source.planes[0].row(last), chroma];
            let to = &mut [luma.next(), if last > y { luma.next() } else { None }, first.next()]
                .map(Option::unwrap_or_default);
            let done = match self.is_wide() {
                _ if width < RUN => 0,
                true => with_vectors!(self.level, cpu => self.table.vectors::<_, true>(cpu, from, to), 0),
                false => with_vectors!(self.level, cpu => self.table.vectors::<_, false>(cpu, from, to), 0),
            };
            (done..width).step_by(2).for_each(|x| self.square(from, to, [x, (x + 1).min(width - 1)]));
        }
        Ok(())
    }

    fn is_wide(&self) -> bool {
        self.result.format.bit_depth() > 8
    }

    /// An empty row is left out.
    fn write(&self, row: &mut [u8], index: usize, result: i16) {
        match row {
            [] => {}
            _ if self.is_wide() => row.as_chunks_mut().0[index] = ((result + 2) >> 2).clamp(0, 4095).to_le_bytes(),
            _ => row[index] = ((result + (1 << (RESULT_BITS - 1))) >> RESULT_BITS).clamp(0, 255) as u8,
        }
    }

    /// The pixels of one chroma sample: the plain twin of [`ToneTable::vectors`].
    fn square(&self, [upper, lower, chroma]: [&[u8]; 3], to: &mut [&mut [u8]; 3], columns: [usize; 2]) {
        let sum = columns.iter().map(|&x| word(upper, x) + word(lower, x)).sum();
        let [cb, cr, missed, _] = self.table.look_up(sum, word(chroma, columns[0]), word(chroma, columns[0] + 1));
        for x in columns {
            self.write(to[0], x, self.table.curve(word(upper, x)) + missed);
            self.write(to[1], x, self.table.curve(word(lower, x)) + missed);
        }
        self.write(to[2], columns[0], cb);
        self.write(to[2], columns[0] + 1, cr);
    }

    fn full_chroma(&self, from: [&[u8]; 3], mut to: [&mut [u8]; 3]) {
        for x in 0..from[0].len() / 2 {
            let [luma, cb, cr] = from.map(|row| word(row, x));
            let [cb, cr, missed, _] = self.table.look_up(4 * luma, cb, cr);
            for (row, result) in to.iter_mut().zip([self.table.curve(luma) + missed, cb, cr]) {
                self.write(row, x, result);
            }
        }
    }
}
