//! `residual_block_cabac()`: 7.3.5.3.3, 9.3.3.1.1.9 and 9.3.3.1.3.

use mpp_simd::{Target, outlined};

use super::{Blocks, Cabac, Category, QUAD_BLOCKS, set_bits};
use crate::decode::macroblock::{Kind, Macroblock, Neighbours, Unit};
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
    /// For each state of [`NEXT_LEVEL_STATE`], the context of a level's later bins.
    later_bins: [u8; 8],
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
        let later_bins = [5, 5, 5, 5, 6, 7, 8, highest];
        Self { coded: coded + coded_offset, level: level + level_offset, map, last_place: place as u8, later_bins }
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

/// A state counts the levels of one so far (0 to 3) until a greater one comes, and then those (4 to 7). This gives the
/// next after a one, and after a greater level.
const NEXT_LEVEL_STATE: [[u8; 8]; 2] = [[1, 2, 3, 3, 4, 5, 6, 7], [4, 4, 4, 4, 5, 6, 7, 7]];
const FIRST_BIN: [u8; 8] = [1, 2, 3, 4, 0, 0, 0, 0];

/// A neighbour's flags. Where there is none, they are set for an intra macroblock.
#[inline(always)]
fn seen_from(current: &Macroblock, neighbour: &Macroblock, flags: u16) -> u16 {
    if (neighbour.head.kind == Kind::Absent) & (current.head.intra != 0) { u16::MAX } else { flags }
}

impl Cabac<'_> {
    #[inline(always)]
    fn levels<C: Coefficient>(&mut self, contexts: &Contexts, scale: Scale<'_>, unit: &mut Unit<C>) {
        let (mut engine, states, input) = (self.engine, &mut self.states, &mut self.input);
        let (mut significant, mut place) = (0_u64, 0);
        while place < usize::from(contexts.last_place) {
            let [is_significant, is_last] = contexts.map[place & 63];
            if engine.decision(&mut states[usize::from(is_significant) & 1023], input) {
                if engine.decision(&mut states[usize::from(is_last) & 1023], input) {
                    break;
                }
                significant |= 1 << (place & 63);
            }
            place += 1;
        }

        let (states, mut state) = (&mut states[usize::from(contexts.level) & 1023..][..256], 0);
        loop {
            let mut magnitude = 1;
            if engine.decision(&mut states[usize::from(FIRST_BIN[state & 7])], input) {
                let later = &mut states[usize::from(contexts.later_bins[state & 7])];
                magnitude = 2;
                while engine.decision(later, input) {
                    magnitude += 1;
                    if magnitude == 15 {
                        match engine.exp_golomb(0, input) {
                            Some(suffix) => magnitude += suffix.cast_signed(),
                            None => self.end = 0,
                        }
                        break;
                    }
                }
                state = usize::from(NEXT_LEVEL_STATE[1][state & 7]);
            } else {
                state = usize::from(NEXT_LEVEL_STATE[0][state & 7]);
            }
            let sign = -i32::from(engine.bypass(input));
            scale.store(place, (magnitude ^ sign) - sign, unit);
            let Some(next) = significant.checked_ilog2() else { break };
            significant ^= 1 << next;
            place = next as usize;
        }
        self.engine = engine;
    }

    #[inline(always)]
    fn read_levels<C: Coefficient>(
        &mut self,
        target: impl Target,
        contexts: &Contexts,
        scale: Scale<'_>,
        unit: &mut Unit<C>,
    ) {
        let reader = self;
        outlined!(target, |reader, contexts, scale, unit| reader.levels(contexts, scale, unit));
    }

    #[inline(always)]
    pub(super) fn read_dc_block<C: Coefficient>(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        unit: &mut Unit<C>,
    ) -> bool {
        let contexts = Contexts::of(&blocks, current);
        let flag =
            |beside: &Macroblock| seen_from(current, beside, beside.head.coded_dc.into()) >> blocks.component & 1;
        let coded = self.bin(usize::from(contexts.coded + flag(neighbours.left) + 2 * flag(neighbours.top)));
        if coded {
            current.head.coded_dc |= 1 << blocks.component;
            self.read_levels(target, contexts, blocks.scale, unit);
        }
        coded
    }

    #[inline(always)]
    pub(super) fn read_4x4_blocks<C: Coefficient>(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        &Neighbours { left, top, .. }: &Neighbours<'_>,
        unit: &mut Unit<C>,
    ) {
        let (contexts, plane, walk) = (Contexts::of(&blocks, current), blocks.plane(), blocks.walk());
        let (columns, rows) = blocks.category.grid();
        let first_column = if columns == 2 { 0x5555 } else { 0x1111 };
        // For each block, whether the one to its left is coded, and 17 bits higher the one above it.
        let mut beside = u64::from(seen_from(current, left, left.head.coded[plane]) >> (columns - 1) & first_column)
            | u64::from(seen_from(current, top, top.head.coded[plane]) >> (4 * rows - 4) & 15) << 17;
        for block in set_bits(wanted.into()) {
            let (place, start) = walk[block & 15];
            let place = place & 15;
            let flags = beside >> place;
            if self.bin(usize::from(contexts.coded) + (flags & 1 | flags >> 16 & 2) as usize) {
                current.head.coded[plane] |= 1 << place;
                beside |= 2 << place & u64::from(!first_column) | 1 << 21 << place;
                self.read_levels(target, contexts, blocks.scale.at(start), unit);
            }
        }
    }

    #[inline(always)]
    pub(super) fn read_8x8_blocks<C: Coefficient>(
        &mut self,
        target: impl Target,
        blocks: Blocks<'_>,
        wanted: u16,
        current: &mut Macroblock,
        neighbours: &Neighbours<'_>,
        unit: &mut Unit<C>,
    ) {
        let (contexts, plane) = (Contexts::of(&blocks, current), blocks.plane());
        for quad in set_bits(u32::from(wanted & 15)) {
            if !self.flags_8x8 || self.bin(usize::from(contexts.coded) + context_8x8(current, neighbours, plane, quad))
            {
                current.head.coded[plane] |= QUAD_BLOCKS[quad & 3];
                self.read_levels(target, contexts, blocks.scale.at(position::of_8x8(quad)), unit);
            }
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
