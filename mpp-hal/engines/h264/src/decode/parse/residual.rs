//! `residual()` (7.3.5.3), and the transforms of DC coefficients (8.5.10 and 8.5.11).

use std::array::from_fn;

use mpp_buffer::ChromaFormat;
use mpp_simd::{Target, outlined};

use super::{Parser, Site};
use crate::deblock::Traits;
use crate::decode::coefficients::{CoeffPlanes, Coeffs, at_depth};
use crate::decode::entropy::{Blocks, Category, Entropy, blocks_of_quads};
use crate::decode::macroblock::{Kind, Macroblock};
use crate::decode::scales::{BYPASS, Scale};
use crate::kernels::{Coefficient, position};

#[inline(always)]
fn hadamard([a, b, c, d]: [i32; 4]) -> [i32; 4] {
    let (sums, differences) = ([a.wrapping_add(b), c.wrapping_add(d)], [a.wrapping_sub(b), c.wrapping_sub(d)]);
    [
        sums[0].wrapping_add(sums[1]),
        sums[0].wrapping_sub(sums[1]),
        differences[0].wrapping_sub(differences[1]),
        differences[0].wrapping_add(differences[1]),
    ]
}

#[inline(always)]
fn rounded<C: Coefficient>(value: i32, factor: i32) -> C {
    C::wrap(value.wrapping_mul(factor).wrapping_add(32) >> 6)
}

#[inline(never)]
fn transform_luma_dc<C: Coefficient>(coeffs: &mut [C; 256], factor: i32) {
    let place = |x: usize, y: usize| usize::from(position::of_4x4(4 * y + x));
    let rows: [_; 4] = from_fn(|y| hadamard(from_fn(|x| coeffs[place(x, y)].into())));
    for x in 0..4 {
        for (y, value) in hadamard(rows.map(|row| row[x])).into_iter().enumerate() {
            coeffs[place(x, y)] = rounded(value, factor);
        }
    }
}

#[inline(always)]
fn transform_chroma_dc<C: Coefficient>(coeffs: &mut [C; 256], component: usize, tall: bool, factor: i32) {
    let place = |block: usize| usize::from(position::of_chroma(component & 1, block));
    if tall {
        let [left, right] = [0, 1].map(|x| hadamard(from_fn(|y| coeffs[place(2 * y + x)].into())));
        for y in 0..4 {
            coeffs[place(2 * y)] = rounded(left[y].wrapping_add(right[y]), factor);
            coeffs[place(2 * y + 1)] = rounded(left[y].wrapping_sub(right[y]), factor);
        }
    } else {
        // The 2x2 transform has the same sums in another order.
        let values = hadamard(from_fn(|block| coeffs[place(block)].into()));
        for (block, value) in [0, 2, 3, 1].into_iter().zip(values) {
            coeffs[place(block)] = C::wrap(value.wrapping_mul(factor) >> 5);
        }
    }
}

/// The rows of 4x4 blocks that hold any of `blocks`.
#[inline(always)]
fn rows_of(blocks: u16) -> u8 {
    let pairs = blocks | blocks >> 1;
    // The product gathers bits 0, 4, 8 and 12.
    (((pairs | pairs >> 2) & 0x1111).wrapping_mul(0x1248) >> 12) as u8
}

impl Site<'_> {
    /// The scaling of one component's blocks of `size` 16 or 64, at `extra` above its QP.
    #[inline(always)]
    fn scale(&self, current: &Macroblock, size: usize, component: usize, extra: i8) -> Scale<'_> {
        let (slice, inter) = (self.slice, usize::from(current.head.kind == Kind::Inter));
        let colour = component + slice.plane;
        let list = if size == 64 { 2 * colour + inter } else { colour + 3 * inter };
        let list = if current.facts.traits.contains(Traits::LOSSLESS) { BYPASS } else { list };
        let qp = current.facts.qp[component].wrapping_add(slice.qp_offset + extra).cast_unsigned();
        slice.scales.scale(size, current.is_field(), list, qp)
    }
}

impl<E: Entropy> Parser<E> {
    #[inline(always)]
    pub(super) fn residual<T: Target>(
        &mut self,
        target: T,
        site: &Site<'_>,
        current: &mut Macroblock,
        coeffs: &mut CoeffPlanes,
    ) {
        let intra = current.head.kind != Kind::Inter;
        self.entropy.switch_partition(intra);
        self.luma_residual(target, site, current, 0, coeffs.plane(0, false));
        current.facts.coded = current.head.coded[0];
        if site.slice.chroma == ChromaFormat::Yuv420 {
            self.chroma_residual(target, site, current, false, coeffs.plane(1, site.slice.is_deep()));
        } else {
            let parser = &mut *self;
            outlined!(target, |parser, site, current, coeffs| match site.slice.chroma {
                ChromaFormat::Yuv422 =>
                    parser.chroma_residual(target, site, current, true, coeffs.plane(1, site.slice.is_deep())),
                ChromaFormat::Yuv444 => {
                    for component in 1..3 {
                        parser.luma_residual(
                            target,
                            site,
                            current,
                            component,
                            coeffs.plane(component, site.slice.is_deep()),
                        );
                    }
                }
                _ => {}
            });
        }
        self.entropy.switch_partition(intra);
    }

    /// `residual_luma()`, which also serves Cb and Cr in 4:4:4.
    #[inline(always)]
    fn luma_residual(
        &mut self,
        target: impl Target,
        site: &Site<'_>,
        current: &mut Macroblock,
        component: usize,
        coeffs: &mut Coeffs,
    ) {
        let (around, quads) = (&site.neighbours, current.head.pattern & 15);
        let mut has_dc = false;
        if current.head.large != 0 {
            let blocks =
                Blocks { category: Category::Luma8x8, component, scale: site.scale(current, 64, component, 0) };
            self.entropy.blocks(target, blocks, quads.into(), current, around, coeffs);
        } else {
            let mut blocks =
                Blocks { category: Category::Luma4x4, component, scale: site.scale(current, 16, component, 0) };
            if current.head.kind == Kind::Intra16x16 {
                let dc = Blocks {
                    category: Category::LumaDc,
                    component,
                    scale: Scale::LUMA_DC[usize::from(current.is_field())],
                };
                has_dc = self.entropy.dc_block(target, dc, current, around, coeffs);
                if has_dc && !current.facts.traits.contains(Traits::LOSSLESS) {
                    at_depth!(site.slice.is_deep(), |coeffs| transform_luma_dc(coeffs, blocks.scale.dc_factor()));
                }
                blocks = Blocks { category: Category::LumaAc, component, scale: blocks.scale.from(1) };
            }
            self.entropy.blocks(target, blocks, blocks_of_quads(quads), current, around, coeffs);
        }
        current.head.rows[component] = if has_dc { 15 } else { rows_of(current.head.coded[component]) };
    }

    /// The chroma of 4:2:0, or of 4:2:2 if it is `tall`.
    #[inline(always)]
    fn chroma_residual(
        &mut self,
        target: impl Target,
        site: &Site<'_>,
        current: &mut Macroblock,
        tall: bool,
        coeffs: &mut Coeffs,
    ) {
        if current.head.pattern < 16 {
            return;
        }
        let (dc, ac, wanted) = if tall {
            (Category::ChromaDc422, Category::ChromaAc422, 0xFF)
        } else {
            (Category::ChromaDc420, Category::ChromaAc420, 0x0F)
        };
        current.head.rows[1] = if tall { 15 } else { 3 };
        for component in 1..3 {
            let scale = Scale::CHROMA_DC[usize::from(tall)].at(position::of_chroma(component - 1, 0));
            let coded = self.entropy.dc_block(
                target,
                Blocks { category: dc, component, scale },
                current,
                &site.neighbours,
                coeffs,
            );
            if coded && !current.facts.traits.contains(Traits::LOSSLESS) {
                let factor = site.scale(current, 16, component, 3 * i8::from(tall)).dc_factor();
                at_depth!(site.slice.is_deep(), |coeffs| transform_chroma_dc(coeffs, component - 1, tall, factor));
            }
        }
        if current.head.pattern >= 32 {
            for component in 1..3 {
                let blocks = Blocks { category: ac, component, scale: site.scale(current, 16, component, 0).from(1) };
                self.entropy.blocks(target, blocks, wanted, current, &site.neighbours, coeffs);
            }
        }
    }
}
