//! The bins of residual blocks (H.264 7.3.5.3.3), from tables, so that few branches depend on the levels.

use mpp_simd::rarely;
use mpp_video::cabac::tape::{Recording, Token};

use super::cabac::{self, BlockContexts, LevelHistory};
use crate::encode::residual::{Category, Places};

/// Up to eight tokens.
#[repr(align(32))]
#[derive(Clone, Copy)]
struct Run([Token; 8]);

const NOTHING: Run = Run([Token::new(0, false); 8]);

/// Levels from minus this size to this size have entries. The largest has as many tokens as its size.
const LARGEST: usize = 7;

/// The tables of a kind of block that has up to `4 * GROUPS` places.
pub struct BlockTokens<const GROUPS: usize> {
    category: Category,
    /// The flags of each four places, by which of them hold a level, none of which is the last.
    flags: [[Run; 16]; GROUPS],
    /// Each level plus [`LARGEST`], by history.
    levels: [[Run; 16]; LevelHistory::COUNT],
}

pub static LARGE: BlockTokens<16> = BlockTokens::new(Category::Luma8x8);

/// Those of the other categories, in their order.
pub static SMALL: [BlockTokens<4>; 5] = [
    BlockTokens::new(Category::LumaDc),
    BlockTokens::new(Category::LumaAc),
    BlockTokens::new(Category::Luma4x4),
    BlockTokens::new(Category::ChromaDc),
    BlockTokens::new(Category::ChromaAc),
];

/// For each entry of [`BlockTokens::levels`], in one row: its count of tokens, and where the next level's entries start.
static SEQUELS: [[u8; 2]; 16 * LevelHistory::COUNT] = {
    let (mut sequels, mut entry) = ([[0; 2]; _], 0);
    while entry < sequels.len() {
        let size = (entry % 16).abs_diff(LARGEST);
        sequels[entry] = [size as u8, (LevelHistory::NEXT[(size != 1) as usize] >> (entry / 16 * 4) & 7) as u8 * 16];
        entry += 1;
    }
    sequels
};

impl<const GROUPS: usize> BlockTokens<GROUPS> {
    const fn new(category: Category) -> Self {
        let contexts = BlockContexts::new(category);
        let mut tables = Self { category, flags: [[NOTHING; 16]; GROUPS], levels: [[NOTHING; 16]; _] };
        let mut entry = 0;
        while entry < 16 * GROUPS {
            let (run, mut count, mut offset) = (&mut tables.flags[entry / 16][entry % 16].0, 0, 0);
            while offset < 4 {
                let [significant, last] = contexts.flags(category.places().start + entry / 16 * 4 + offset);
                let holds_level = entry >> offset & 1 != 0;
                (run[count], run[count + 1]) = (Token::new(significant, holds_level), Token::new(last, false));
                (count, offset) = (count + 1 + holds_level as usize, offset + 1);
            }
            entry += 1;
        }
        let mut entry = 0;
        while entry < 16 * LevelHistory::COUNT {
            let [first, others] = contexts.level(LevelHistory((entry / 16) as u8));
            let (run, size) = (&mut tables.levels[entry / 16][entry % 16].0, (entry % 16).abs_diff(LARGEST));
            let mut count = 0;
            while count < size {
                run[count] = Token::new(if count == 0 { first } else { others }, count + 1 < size);
                if count + 1 == size {
                    run[count] = run[count].then(1, (entry % 16 < LARGEST) as u32);
                }
                count += 1;
            }
            entry += 1;
        }
        tables
    }

    /// Records all of a block after its `coded_block_flag`. `mask` has the places of its levels, and is not zero.
    #[inline(always)]
    pub fn record(&self, bins: &mut Recording<'_>, mask: u64, levels: &[i16]) {
        let category = if GROUPS == 16 { Category::Luma8x8 } else { self.category };
        let (contexts, places, last) = (BlockContexts::of(category), category.places(), mask.ilog2() as usize);
        let (mut rest, before) = ((mask ^ 1 << last) >> places.start, last - places.start);
        // Sixteen places at a time, as most blocks end within the first sixteen, and the loop's end is then foreseen.
        for groups in &self.flags.as_chunks::<4>().0[..=before / 16 % (GROUPS / 4)] {
            for runs in groups {
                let held = rest as usize % 16;
                bins.put(runs[held].0, 4 + held.count_ones() as usize);
                rest >>= 4;
            }
        }
        bins.take_back(16 - before % 16);
        bins.put(contexts.flags(last).map(|context| Token::new(context, true)), 2 * usize::from(last + 1 < places.end));

        let mut row = 0;
        for level in Places(mask).rev().map(|place| levels[place]) {
            let column = (isize::from(level) + LARGEST as isize) as usize;
            if column > 2 * LARGEST {
                rarely();
                row = 16 * cabac::level(bins, contexts, LevelHistory((row / 16) as u8), level).index();
                continue;
            }
            let entry = (row + column) % SEQUELS.len();
            bins.put(self.levels.as_flattened()[entry].0, SEQUELS[entry][0].into());
            row = SEQUELS[entry][1].into();
        }
    }
}
