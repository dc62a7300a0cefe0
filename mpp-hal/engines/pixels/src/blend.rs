//! Mixes a band of a picture with what the target holds.
//!
//! Both are brought to one format of four components, mixed pixel by pixel, and written back. That is exact for the
//! pixels that do not change, so it also serves a picture whose edge cuts through a chroma sample.

use mpp_buffer::{PixelFormat, Rect};
use mpp_codec::compose::{Alpha, Blend, BlendMode};
use mpp_osal::MemoryError;
use mpp_simd::{Bytes, Cpu, CpuLevel, SimdBase, SimdInt, dispatch, i16x16, u8x32, u16x16};

use crate::PixelError;
use crate::convert::{Converter, black};
use crate::vectors::{AHEAD, ZERO, load, prefetch_after, repeated, store, twice, with_vectors};
use crate::view::{Form, Strip, View, ViewMut, has_alpha};

/// If the blend comes to replacing the pixels: whether they keep their alpha.
pub(crate) fn replaces(blend: Option<Blend>, source_has_alpha: bool) -> Option<bool> {
    let Some(Blend { mode, source, opacity, .. }) = blend else { return Some(true) };
    match (mode, if source_has_alpha { source } else { Alpha::Ignored }) {
        _ if opacity < 255 => None,
        (BlendMode::Source | BlendMode::SourceOver, Alpha::Ignored) => Some(false),
        (BlendMode::Source, Alpha::Premultiplied) => Some(true),
        _ => None,
    }
}

/// The format with a byte or a word for each of four components that holds all of `format`.
pub(crate) fn quad_format(format: PixelFormat) -> PixelFormat {
    match (format.is_rgb(), format.bit_depth() > 8) {
        _ if has_alpha(format) && format.components().is_some() => format,
        (true, false) => PixelFormat::Rgba8888,
        (true, true) => PixelFormat::Rgba16,
        (false, false) => PixelFormat::Ayuv,
        (false, true) => PixelFormat::Y416,
    }
}

/// Lends the pixels of a form in its [`quad_format`].
pub(crate) struct Editor {
    pub form: Form,
    /// There and back.
    converters: Option<[Converter; 2]>,
}

impl Editor {
    pub fn new(level: CpuLevel, own: Form) -> Result<Self, PixelError> {
        let form = own.with(quad_format(own.format));
        let converters =
            [Converter::reformatting(level, own, form.format)?, Converter::reformatting(level, form, own.format)?];
        Ok(Self { form, converters: (form != own).then_some(converters) })
    }

    pub fn edit(
        &self,
        target: ViewMut<'_>,
        strip: &mut Strip,
        edit: &mut dyn FnMut(ViewMut<'_>),
    ) -> Result<(), MemoryError> {
        let Some([there, back]) = &self.converters else {
            edit(target);
            return Ok(());
        };
        let mut quads = strip.view(self.form, target.size)?;
        there.run(target.as_view(), quads.reborrow())?;
        edit(quads.reborrow());
        back.run(quads.into_view(), target)
    }
}

#[derive(Clone, Copy)]
enum Kernel {
    /// An opaque source with this opacity, on any format of bytes.
    Fade(u8),
    /// Source over target, in four bytes.
    OverStraight,
    OverPremultiplied,
    General(Blend),
}

pub(crate) struct Blender {
    level: CpuLevel,
    kernel: Kernel,
    /// To the form in which they are mixed.
    converter: Converter,
    editor: Editor,
    /// Where alpha is in a pixel, and each sample's value for no light.
    alpha: usize,
    black: [f32; 4],
    /// Where the source is transparent, the target stays as it is.
    skips_transparent: bool,
}

impl Blender {
    /// `is_on_grid` says that the picture will fill the target exactly.
    pub fn new(
        level: CpuLevel,
        mut blend: Blend,
        (from, source_has_alpha): (Form, bool),
        to: Form,
        gain: f64,
        is_on_grid: bool,
    ) -> Result<Self, PixelError> {
        blend.source = if source_has_alpha { blend.source } else { Alpha::Ignored };
        // What has no alpha is unpacked as opaque.
        blend.target = if has_alpha(to.format) { blend.target } else { Alpha::Premultiplied };
        let is_over =
            (blend.mode, blend.target, blend.target_opacity) == (BlendMode::SourceOver, Alpha::Premultiplied, 255);
        let (mut editor, is_narrow) = (Editor::new(level, to)?, to.format.bit_depth() <= 8);
        let kernel = match (blend.source, blend.opacity) {
            _ if replaces(Some(blend), source_has_alpha) == Some(false) && is_narrow => Kernel::Fade(255),
            _ if !(is_over && is_narrow) => Kernel::General(blend),
            (Alpha::Ignored, opacity) => Kernel::Fade(opacity),
            (Alpha::Straight, 255) => Kernel::OverStraight,
            (Alpha::Premultiplied, 255) if to.format.is_rgb() => Kernel::OverPremultiplied,
            _ => Kernel::General(blend),
        };
        if matches!(kernel, Kernel::Fade(_)) && is_on_grid && to.format.bit_depth() == 8 {
            editor = Editor { form: to, converters: None };
        }
        let (places, mut zeros) = (editor.form.format.components().unwrap_or_default(), [0.0; 4]);
        for (place, value) in places.iter().flatten().zip(black(to, if is_narrow { 8 } else { 16 })) {
            zeros[place.first] = value as f32;
        }
        Ok(Self {
            level,
            kernel,
            converter: Converter::new(level, from, editor.form, gain, blend.source != Alpha::Ignored)?,
            editor,
            alpha: places[3].map_or(0, |place| place.first),
            black: zeros,
            skips_transparent: is_over && blend.source == Alpha::Straight,
        })
    }

    /// Mixes `picture` into `target`, with its corner at `corner`.
    pub fn run(
        &self,
        picture: View<'_>,
        (left, top): (usize, usize),
        target: ViewMut<'_>,
        [over, under]: &mut [Strip; 2],
    ) -> Result<(), MemoryError> {
        if self.skips_transparent && self.editor.converters.is_some() && is_transparent(picture) {
            return Ok(());
        }
        let picture = self.converter.lend(picture, over)?;
        self.editor.edit(target, under, &mut |target| {
            let target = target.part(Rect { left, top, width: picture.size.0, height: picture.size.1 });
            for (source, target) in picture.planes.into_iter().zip(target.planes) {
                target.rows_beside(source).for_each(|(source, target)| self.row(source, target));
            }
        })
    }

    fn row(&self, source: &[u8], target: &mut [u8]) {
        let (level, alpha) = (self.level, self.alpha);
        match self.kernel {
            Kernel::Fade(opacity) => {
                let done = with_vectors!(level, cpu => fade(cpu, opacity, source, target), 0);
                target[done..].iter_mut().zip(&source[done..]).for_each(|(to, &from)| *to = mixed(from, *to, opacity));
            }
            Kernel::OverStraight => {
                let done = with_vectors!(level, cpu => over_straight(cpu, alpha, source, target), 0);
                for (&(mut from), to) in pixels::<4>(&source[done..], &mut target[done..]) {
                    let opacity = std::mem::replace(&mut from[alpha], 255);
                    *to = std::array::from_fn(|index| mixed(from[index], to[index], opacity));
                }
            }
            Kernel::OverPremultiplied => {
                let done = with_vectors!(level, cpu => over_premultiplied(cpu, alpha, source, target), 0);
                for (from, to) in pixels::<4>(&source[done..], &mut target[done..]) {
                    *to = std::array::from_fn(|index| from[index].saturating_add(mixed(0, to[index], from[alpha])));
                }
            }
            Kernel::General(blend) if self.editor.form.format.bit_depth() > 8 => {
                dispatch!(level, _cpu => for (from, to) in pixels::<8>(source, target) {
                    let [a, b] = [*from, *to].map(|pixel| bytemuck::cast::<_, [u16; 4]>(pixel).map(f32::from));
                    *to = bytemuck::cast(self.porter_duff(blend, a, b, 65535.0).map(|sample| sample as u16));
                });
            }
            Kernel::General(blend) => dispatch!(level, _cpu => for (from, to) in pixels::<4>(source, target) {
                *to = self.porter_duff(blend, from.map(f32::from), to.map(f32::from), 255.0).map(|sample| sample as u8);
            }),
        }
    }

    /// The samples of a pixel, with the half that rounds them.
    #[inline(always)]
    fn porter_duff(&self, blend: Blend, source: [f32; 4], target: [f32; 4], opaque: f32) -> [f32; 4] {
        // A pixel's alpha, and what its colours are still to be multiplied by.
        let weights = |pixel: [f32; 4], meaning: Alpha, opacity: u8| {
            let opacity = f32::from(opacity) * (1.0 / 255.0);
            let alpha =
                if meaning == Alpha::Ignored { opacity } else { pixel[self.alpha % 4] * opacity * opaque.recip() };
            (alpha, if meaning == Alpha::Straight { alpha } else { opacity })
        };
        let (source_alpha, source_weight) = weights(source, blend.source, blend.opacity);
        let (target_alpha, target_weight) = weights(target, blend.target, blend.target_opacity);
        let [[a, b], [c, d]] = blend.mode.factors();
        let (of_source, of_target) = (a + b * target_alpha, c + d * source_alpha);
        let alpha = (source_alpha * of_source + target_alpha * of_target) * opaque;
        std::array::from_fn(|index| {
            let black = self.black[index];
            let light = (source[index] - black) * (source_weight * of_source)
                + (target[index] - black) * (target_weight * of_target);
            (if index == self.alpha { alpha } else { black + light }) + 0.5
        })
    }
}

/// Whether it is of four bytes a pixel, and all its alpha is zero, as in most rows of subtitles.
fn is_transparent(picture: View<'_>) -> bool {
    let alpha = picture.form.format.components().and_then(|places| places[3]);
    let Some(alpha) = alpha.filter(|_| picture.form.format.bit_depth() == 8) else { return false };
    let all_bits = |row: &[u8]| row.as_chunks().0.iter().fold(0, |bits, &pixel| bits | u32::from_le_bytes(pixel));
    picture.planes[0].rows().all(|row| all_bits(row).to_le_bytes()[alpha.first] == 0)
}

#[inline(always)]
fn pixels<'a, const N: usize>(
    source: &'a [u8],
    target: &'a mut [u8],
) -> impl Iterator<Item = (&'a [u8; N], &'a mut [u8; N])> {
    source.as_chunks().0.iter().zip(target.as_chunks_mut().0)
}

fn mixed(over: u8, under: u8, alpha: u8) -> u8 {
    ((u16::from(over) * u16::from(alpha) + u16::from(under) * u16::from(!alpha) + 127) / 255) as u8
}

/// `(sum + 127) / 255`, for `sum + 128`.
#[inline(always)]
fn divided<S: Cpu>(cpu: S, sums: u16x16<S>) -> i16x16<S> {
    cpu.multiply_high_u16x16(sums, u16x16::splat(cpu, 257)).bitcast()
}

/// [`mixed`], with alpha and its complement in each pair of `weights`. The weights are unsigned, so the samples are
/// made signed.
#[inline(always)]
fn mix<S: Cpu>(cpu: S, over: u8x32<S>, under: u8x32<S>, weights: [u8x32<S>; 2]) -> u8x32<S> {
    let [low, high] = cpu.unpack_u8x32::<1>(over ^ 0x80, under ^ 0x80);
    let low = cpu.multiply_add_u8x32(weights[0], low.bitcast()).bitcast::<u16x16<S>>() ^ 0x8000;
    let high = cpu.multiply_add_u8x32(weights[1], high.bitcast()).bitcast::<u16x16<S>>() ^ 0x8000;
    cpu.pack_i16x16(divided(cpu, low), divided(cpu, high))
}

// Each of these does the whole vectors at the start of a row, and gives their bytes.

#[inline(always)]
fn fade<S: Cpu>(cpu: S, opacity: u8, source: &[u8], target: &mut [u8]) -> usize {
    let weights = repeated(cpu, [opacity, !opacity, opacity, !opacity]);
    for (from, to) in pixels::<64>(source, target) {
        prefetch_after(from, AHEAD);
        prefetch_after(to, AHEAD);
        for at in [0, 32] {
            let mixed = mix(cpu, load(cpu, from, at), load(cpu, to, at), [weights; 2]);
            store(to, at, mixed);
        }
    }
    source.len() / 64 * 64
}

#[inline(always)]
fn over_straight<S: Cpu>(cpu: S, alpha: usize, source: &[u8], target: &mut [u8]) -> usize {
    let [low, high] = [0, 8].map(|start| std::array::from_fn(|index| (start + index / 8 * 4 + alpha) as u8));
    let (low, high, complement) = (twice(cpu, low), twice(cpu, high), repeated(cpu, [0, 255, 0, 255]));
    let opaque = repeated(cpu, (255_u32 << (8 * alpha)).to_le_bytes());
    for (from, to) in pixels::<32>(source, target) {
        let over = u8x32::load_array_ref(cpu, from);
        let weights = [cpu.shuffle_u8x32(over, low) ^ complement, cpu.shuffle_u8x32(over, high) ^ complement];
        *to = *mix(cpu, over | opaque, u8x32::load_array_ref(cpu, to), weights);
    }
    source.len() / 32 * 32
}

#[inline(always)]
fn over_premultiplied<S: Cpu>(cpu: S, alpha: usize, source: &[u8], target: &mut [u8]) -> usize {
    let spread =
        twice(cpu, std::array::from_fn(|index| if index % 2 == 0 { (index / 4 * 4 + alpha) as u8 } else { ZERO }));
    for (from, to) in pixels::<32>(source, target) {
        let (over, under) = (u8x32::load_array_ref(cpu, from), u8x32::load_array_ref(cpu, to).bitcast::<u16x16<S>>());
        let left: u16x16<S> = cpu.shuffle_u8x32(over ^ 255, spread).bitcast();
        let (even, odd) = (divided(cpu, (under & 255) * left + 128), divided(cpu, (under >> 8) * left + 128));
        *to = *over.saturating_add((even | odd << 8).bitcast::<u8x32<S>>());
    }
    source.len() / 32 * 32
}
