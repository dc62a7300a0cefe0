//! `residual_block_cabac()`: 7.3.5.3.3, 9.3.3.1.1.9 and 9.3.3.1.3.

use mpp_simd::{Target, outlined};
use mpp_video::cabac::decoder::{Context, Engine, Input};

use super::{Blocks, Cabac, Category, QUAD_BLOCKS, ResidualReader, set_bits};
use crate::decode::coefficients::{Coeffs, at_depth};
use crate::decode::macroblock::{Kind, Macroblock, Neighbours};
use crate::decode::scales::Scale;
use crate::kernels::{Coefficient, position};
use crate::tables::cabac::{LAST_CONTEXT_8X8, SIGNIFICANT_CONTEXT_8X8};

/// The contexts of one category of block.
struct Contexts {
    coded: u16,
    /// The first context of the levels.
    level: u16,
    /// For each place of the scan, the contexts of `significant_coeff_flag` and `last_significant_coeff_flag`.
    map: [[u16; 2]; 64],
    last_place: u8,
    /// The highest `ctxIdxInc` of a level's later bins.
    highest: u8,
}

impl Contexts {
    /// Tables 9-34 and 9-40.
    const fn new(category: Category, component: usize, field: usize) -> Self {
        let (coded, significant, last, level) = match (category, component) {
            (Category::Luma8x8, 0) => (1012, [402, 436], [417, 451], 426),
            (Category::Luma8x8, 1) => (1016, [660, 675], [690, 699], 708),
            (Category::Luma8x8, _) => (1020, [718, 733], [748, 757], 766),
            _ if component == 0 || category.is_chroma() => (85, [105, 277], [166, 338], 227),
            (_, 1) => (460, [484, 776], [572, 864], 952),
            _ => (472, [528, 820], [616, 908], 982),
        };
        let offsets =
            [(0, 0, 0), (4, 15, 10), (8, 29, 20), (12, 44, 30), (16, 47, 39), (0, 0, 0), (12, 44, 30), (16, 47, 39)];
        let (coded_offset, map_offset, level_offset) = offsets[category as usize];
        let (mut map, mut place) = ([[0; 2]; 64], 0);
        while place < category.size() - 1 {
            let increments = match category {
                Category::Luma8x8 => [SIGNIFICANT_CONTEXT_8X8[field][place], LAST_CONTEXT_8X8[place]],
                Category::ChromaDc422 => [if place < 4 { place as u8 / 2 } else { 2 }; 2],
                _ => [place as u8; 2],
            };
            map[place] = [
                significant[field] + map_offset + increments[0] as u16,
                last[field] + map_offset + increments[1] as u16,
            ];
            place += 1;
        }
        let highest = if matches!(category, Category::ChromaDc420 | Category::ChromaDc422) { 8 } else { 9 };
        Self { coded: coded + coded_offset, level: level + level_offset, map, last_place: place as u8, highest }
    }

    #[inline(always)]
    fn of(blocks: &Blocks<'_>, current: &Macroblock) -> &'static Self {
        static ALL: [[[Contexts; 8]; 2]; 3] = {
            use Category::*;
            let mut all = [const { [const { [const { Contexts::new(LumaDc, 0, 0) }; 8] }; 2] }; 3];
            let mut entry = 0;
            while entry < 48 {
                let category =
                    [LumaDc, LumaAc, Luma4x4, ChromaDc420, ChromaAc420, Luma8x8, ChromaDc422, ChromaAc422][entry % 8];
                all[entry / 16][entry / 8 % 2][category as usize] = Contexts::new(category, entry / 16, entry / 8 % 2);
                entry += 1;
            }
            all
        };
        let component = if blocks.category.is_chroma() { 0 } else { blocks.component.min(2) };
        &ALL[component][usize::from(current.is_field())][blocks.category as usize]
    }
}

/// A neighbour's flags. Where there is none, they are set for an intra macroblock.
#[inline(always)]
fn seen_from(current: &Macroblock, neighbour: &Macroblock, flags: u16) -> u16 {
    if (neighbour.head.kind == Kind::Absent) & (current.head.intra != 0) { u16::MAX } else { flags }
}

/// The 4x4 blocks of one component of a macroblock.
struct Run {
    contexts: &'static Contexts,
    walk: &'static [(u8, u8); 16],
    wanted: u16,
    /// For each block, whether the one to its left is coded, and 17 bits higher the one above it.
    beside: u64,
    /// The blocks whose left neighbour is in the macroblock.
    inner_columns: u16,
}

/// The places of a block's levels that are still to be read, from the last back to the first.
struct Places {
    current: usize,
    earlier: u64,
}

impl Places {
    /// Reads the significance map. `context` is that of the first place.
    #[inline(always)]
    fn read(
        engine: &mut Engine,
        input: &mut Input<'_>,
        states: &mut [u8; 1280],
        contexts: &Contexts,
        mut context: Context,
    ) -> Self {
        let (mut places, mut own) = (Self { current: 0, earlier: 0 }, usize::from(contexts.map[0][0]) & 1023);
        loop {
            let last = usize::from(contexts.map[places.current & 63][1]) & 1023;
            let last_context = Context::of(states[last]);
            let is_significant = engine.decide(context, &mut states[own], input);
            own = usize::from(contexts.map[(places.current + 1) & 63][0]) & 1023;
            context = Context::of(states[own]);
            if is_significant {
                if engine.decide(last_context, &mut states[last], input) {
                    return places;
                }
                places.earlier |= 1 << (places.current & 63);
            }
            places.current += 1;
            if places.current == usize::from(contexts.last_place) {
                return places;
            }
        }
    }

    /// Stores the current level, and tells whether another follows.
    #[inline(always)]
    fn store<C: Coefficient>(
        &mut self,
        magnitude: i32,
        is_negative: bool,
        scale: Scale<'_>,
        coeffs: &mut [C; 256],
    ) -> bool {
        scale.store(self.current, std::hint::select_unpredictable(is_negative, -magnitude, magnitude), coeffs);
        let Some(next) = self.earlier.checked_ilog2() else { return false };
        (self.current, self.earlier) = (next as usize, self.earlier ^ 1 << next);
        true
    }
}

impl Cabac<'_> {
    /// Everything of a block after its `coded_block_flag`. `first` is the context of its first bin.
    #[inline(always)]
    fn levels<C: Coefficient>(
        &mut self,
        engine: &mut Engine,
        (contexts, first): (&Contexts, Context),
        scale: Scale<'_>,
        coeffs: &mut [C; 256],
    ) {
        let (input, level) = (&mut self.input, usize::from(contexts.level) & 1023);
        let mut context = Context::of(self.states[level + 1]);
        let mut places = Places::read(engine, input, &mut self.states, contexts, first);
        let states = &mut self.states[level..][..256];

        // The context of a level's first bin counts the ones so far, until a greater level comes.
        let (mut ones, mut later, mut later_context) = (1_u8, 5_u8, Context::of(states[5]));
        loop {
            let is_greater = engine.decide(context, &mut states[usize::from(ones)], input);
            ones += u8::from(ones < 4);
            context = Context::of(states[usize::from(ones)]);
            if is_greater {
                break;
            }
            if !places.store(1, engine.bypass(input), scale, coeffs) {
                return;
            }
        }
        context = Context::of(states[0]);
        loop {
            let mut magnitude = 2;
            while engine.decide(later_context, &mut states[usize::from(later)], input) {
                (magnitude, later_context) = (magnitude + 1, Context::of(states[usize::from(later)]));
                if magnitude == 15 {
                    match engine.exp_golomb(0, input) {
                        Some(suffix) => magnitude += suffix.cast_signed(),
                        None => self.end = 0,
                    }
                    break;
                }
            }
            later += u8::from(later < contexts.highest);
            later_context = Context::of(states[usize::from(later)]);
            loop {
                if !places.store(magnitude, engine.bypass(input), scale, coeffs) {
                    return;
                }
                let is_greater = engine.decide(context, &mut states[0], input);
                (magnitude, context) = (1, Context::of(states[0]));
                if is_greater {
                    break;
                }
            }
        }
    }

    #[inline(always)]
    fn first_context<'c>(&self, contexts: &'c Contexts) -> (&'c Contexts, Context) {
        (contexts, Context::of(self.states[usize::from(contexts.map[0][0]) & 1023]))
    }

    #[inline(always)]
    fn read_levels<C: Coefficient>(
        &mut self,
        target: impl Target,
        contexts: &Contexts,
        scale: Scale<'_>,
        coeffs: &mut [C; 256],
    ) {
        let reader = self;
        outlined!(target, |reader, contexts, scale, coeffs| {
            let mut engine = reader.engine;
            reader.levels(&mut engine, reader.first_context(contexts), scale, coeffs);
            reader.engine = engine;
        });
    }

    #[inline(always)]
    fn read_4x4_blocks(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        &Neighbours { left, top, .. }: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) {
        let (contexts, plane, walk) = (Contexts::of(&blocks, current), blocks.plane(), blocks.walk());
        let (columns, rows) = blocks.category.grid();
        let first_column = if columns == 2 { 0x5555 } else { 0x1111 };
        let beside = u64::from(seen_from(current, left, left.head.coded[plane]) >> (columns - 1) & first_column)
            | u64::from(seen_from(current, top, top.head.coded[plane]) >> (4 * rows - 4) & 15) << 17;
        let (run, scale) = (Run { contexts, walk, wanted, beside, inner_columns: !first_column }, blocks.scale);
        current.head.coded[plane] |= at_depth!(self.is_deep, |coeffs| self.read_run(target, &run, scale, coeffs));
    }

    /// Gives a bit for each block that is coded.
    #[inline(always)]
    fn read_run<C: Coefficient>(
        &mut self,
        target: impl Target,
        run: &Run,
        scale: Scale<'_>,
        coeffs: &mut [C; 256],
    ) -> u16 {
        let reader = self;
        outlined!(target, |reader, run, scale, coeffs| {
            let (mut engine, mut beside) = (reader.engine, run.beside);
            for block in set_bits(run.wanted.into()) {
                let ((place, start), first) = (run.walk[block & 15], reader.first_context(run.contexts));
                let flags = beside >> (place & 15);
                let context = usize::from(run.contexts.coded) + (flags & 1 | flags >> 16 & 2) as usize;
                if engine.decision(&mut reader.states[context & 1023], &mut reader.input) {
                    beside |= 2 << (place & 15) & u64::from(run.inner_columns) | 1 << 21 << (place & 15);
                    reader.levels(&mut engine, first, scale.at(start), coeffs);
                }
            }
            reader.engine = engine;
            (beside >> 21) as u16
        })
    }

    #[inline(always)]
    fn read_8x8_blocks(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) {
        let (contexts, plane) = (Contexts::of(&blocks, current), blocks.plane());
        for quad in set_bits(u32::from(wanted & 15)) {
            if !self.flags_8x8 || self.bin(usize::from(contexts.coded) + context_8x8(current, neighbours, plane, quad))
            {
                current.head.coded[plane] |= QUAD_BLOCKS[quad & 3];
                at_depth!(self.is_deep, |coeffs| self.read_levels(
                    target,
                    contexts,
                    blocks.scale.at(position::of_8x8(quad)),
                    coeffs
                ));
            }
        }
    }
}

impl ResidualReader for Cabac<'_> {
    #[inline(always)]
    fn dc_block(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) -> bool {
        let contexts = Contexts::of(&blocks, current);
        let flag =
            |beside: &Macroblock| seen_from(current, beside, beside.head.coded_dc.into()) >> blocks.component & 1;
        let coded = self.bin(usize::from(contexts.coded + flag(neighbours.left) + 2 * flag(neighbours.top)));
        if coded {
            current.head.coded_dc |= 1 << blocks.component;
            at_depth!(self.is_deep, |coeffs| self.read_levels(target, contexts, blocks.scale, coeffs));
        }
        coded
    }

    #[inline(always)]
    fn blocks(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        coeffs: &mut Coeffs,
    ) {
        if blocks.category == Category::Luma8x8 {
            self.read_8x8_blocks(target, blocks, wanted, current, neighbours, coeffs);
        } else {
            self.read_4x4_blocks(target, blocks, wanted, current, neighbours, coeffs);
        }
    }
}

/// `ctxIdxInc` of an 8x8 block's flag. Neighbours with the 4x4 transform count as not coded.
#[inline(never)]
fn context_8x8(current: &Macroblock, neighbours: &Neighbours<'_>, plane: usize, quad: usize) -> usize {
    let flag = |beside: &Macroblock, quad: usize| {
        let corner = quad % 2 * 3 + quad / 2 * 8;
        usize::from(
            seen_from(current, beside, beside.head.coded[plane]) >> corner & u16::from(beside.head.large >> quad) & 1,
        )
    };
    flag(if quad & 1 == 0 { neighbours.left } else { current }, quad ^ 1)
        + 2 * flag(if quad < 2 { neighbours.top } else { current }, quad ^ 2)
}
