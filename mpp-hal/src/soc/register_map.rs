//! Every documented register of the codec bank. A write to any other address may stop the core.

use super::register::Access::{InvertedFlags, Plain, ReadOnly, SelfClearing, Toggles};
use super::register::{About, Field, Fields, Register, Scope, Word, fields, mask, registers};

/// The most cores that share one device in time. They count from 1.
pub(super) const MAX_CORES: u8 = 7;
pub(super) const SLOT_COUNT: usize = 14;
/// What a fixed QP counts from.
pub(super) const QP_ORIGIN: i8 = 26;

registers! {
    /// Chooses core 1 to 7. At 0 a write reaches all, and nothing may be read.
    Selector(0x92, Selector, Plain, 0) { core: u8 = 2:0 }
    /// Run or pause.
    Enable(0x00, Core, Plain, 1) { run: bool = 0:0 }
    /// `profile_idc`.
    ProfileIdc(0x01, Core, Plain, 122) { idc: u8 = 7:0 }
    /// Ten times the level.
    LevelIdc(0x02, Core, Plain, 51) { idc: u8 = 7:0 }
    /// 1 for 4:2:0, 2 for 4:2:2.
    ChromaIdc(0x03, Core, Plain, 1) { idc: u8 = 1:0 }
    /// 0 for 8 bits, 2 for 10.
    BitDepth(0x04, Core, Plain, 0) { minus8: u8 = 1:0 }
    /// CABAC or CAVLC.
    Entropy(0x10, Core, Plain, 0) { cabac: bool = 0:0 }
    /// Intra prediction ignores inter macroblocks.
    ConstrainedIntra(0x17, Core, Plain, 0) { on: bool = 0:0 }
    /// The loop filter.
    Deblocking(0x23, Core, Plain, 0) { off: bool = 0:0 }
    /// The longest run of skipped macroblocks, or 0 for any. Counted in rows, only the low byte is used.
    SkipLimit(0x28, Core, Plain, 0x8000) { in_macroblocks: bool = 15:15, count: u16 = 14:0 }
    /// `aspect_ratio_idc`, 0 to 16.
    AspectIdc(0x29, Core, Plain, 1) { idc: u8 = 7:0 }
    /// The size of the random intra block, in macroblocks.
    RandomIntraSize(0x52, Shared, Plain, 0x0703) { width: u8 = 15:8, height: u8 = 7:0 }
    /// What intra macroblocks add to the QP.
    IntraQpOffset(0x55, Shared, Plain, 0x7C) { offset: i8 = 6:0 }
    /// The QP range of intra macroblocks.
    IntraQpRange(0x56, Shared, Plain, 0x062A) { min: u8 = 13:8, max: u8 = 5:0 }
    /// Each P picture has an intra block.
    RandomIntra(0x5B, Shared, Plain, 0) { on: bool = 0:0 }
    /// Whether interlaced input, or all input, is coded as interlaced.
    Interlace(0x5D, Shared, Plain, 1) { forced: bool = 1:1, as_input: bool = 0:0 }
    /// A bit for each core that is off, with core 1 in the field's lowest.
    DisabledCores(0x5F, Shared, Plain, 0) { cores: u8 = 7:1 }
    /// The day of the build, in an encoding that is not public.
    BuildDate(0x61, Shared, ReadOnly, 0) { date: u32 = 31:0 }
    /// Its time, likewise.
    BuildTime(0x62, Shared, ReadOnly, 0) { time: u32 = 31:0 }
    /// 0x20 for HD or 2K, 0x40 for 4K, 0x80 for 8K.
    CoreSize(0x63, Shared, ReadOnly, 0) { class: u8 = 27:20 }
    /// The vendor's product number. Its address is a guess, so it is only reported.
    Product(0x64, Shared, ReadOnly, 0) { number: u32 = 31:0 }
    /// The version of the vendor's source. Its address is a guess too.
    SourceVersion(0x65, Shared, ReadOnly, 0) { version: u32 = 31:0 }
    /// Rows cut from the top of the input.
    CropTop(0x68, Shared, Plain, 0) { rows: u16 = 15:0 }
    /// Rows cut from its bottom.
    CropBottom(0x69, Shared, Plain, 0) { rows: u16 = 15:0 }
    /// Rate control's switches. The bits without a field are reserved, and toggle like the two adjustments.
    RateOptions(0x70, Shared, Toggles(0x6FF8), 0xAFD6) {
        balance: bool = 15:15,
        intra_uncounted: bool = 12:12,
        intra_adjustment: bool = 11:11,
        inter_adjustment: bool = 9:9,
        intra_scale: u8 = 2:0,
    }
    /// The QP of the macroblock that is being coded, in whichever core.
    CurrentQp(0x79, Shared, ReadOnly, 0) { qp: u8 = 6:0 }
    /// The lowest QP. There is no highest.
    MinQp(0x7B, Shared, Plain, 6) { qp: u8 = 5:0 }
    /// QPs that replace rate control's, from [`QP_ORIGIN`].
    FixedQp(0x7F, Shared, InvertedFlags, 0) {
        intra_fixed: bool = 15:15,
        intra: i8 = 14:8,
        inter_fixed: bool = 7:7,
        inter: i8 = 6:0,
    }
}

fields! {
    /// One of the GOP slots, 0x32 to 0x3F. A count of 0 runs once.
    GopSlot { count: u8 = 15:8, code: u8 = 7:0 }
}

/// The GOP slots in the order in which the core runs them.
pub(super) static SLOTS: [About; SLOT_COUNT] = {
    const fn slot(address: u8, reset: u32) -> About {
        About { address, scope: Scope::Core, access: SelfClearing, reset, fields: GopSlot::MASK }
    }
    [
        slot(0x32, 0x0067),
        slot(0x33, 0x0068),
        slot(0x34, 0x00E5),
        slot(0x35, 0x0F41),
        slot(0x36, 0),
        slot(0x37, 0),
        slot(0x38, 0),
        slot(0x39, 0),
        slot(0x3A, 0),
        slot(0x3B, 0),
        slot(0x3C, 0),
        slot(0x3D, 0),
        slot(0x3E, 0),
        slot(0x3F, 0),
    ]
};

pub(super) fn documented() -> impl Iterator<Item = &'static About> {
    SINGLE.iter().copied().chain(&SLOTS)
}

/// What a GOP slot makes. The codes only look like NAL headers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Nothing = 0x00,
    Sps = 0x67,
    Pps = 0x68,
    Idr = 0xE5,
    /// One IDR picture, after which the slot is cleared.
    OneShotIdr = 0x65,
    Intra = 0x45,
    Predicted = 0x41,
    /// A P picture for each row of macroblocks, in which that row is intra.
    Sweep = 0xC1,
}

impl GopSlot {
    pub const fn once(unit: Unit) -> Self {
        Self { count: 0, code: unit as u8 }
    }

    /// `None` for a code that is not defined.
    pub fn unit(self) -> Option<Unit> {
        use Unit::*;
        [Nothing, Sps, Pps, Idr, OneShotIdr, Intra, Predicted, Sweep].into_iter().find(|&unit| unit as u8 == self.code)
    }

    pub fn words(slots: [Self; SLOT_COUNT]) -> impl Iterator<Item = Word> {
        SLOTS.iter().zip(slots).map(|(about, slot)| Word { about, value: slot.bits() as u16 })
    }
}

impl DisabledCores {
    pub fn bit(core: u8) -> u8 {
        1 << (core - 1)
    }
}
