//! The first stage: finds each macroblock's slice, and parses a row into a [`Plan`].
//!
//! Slice groups are parsed in the same raster order as other slices, with one open slice each.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::fill_zeroes;
use mpp_buffer::{ChromaFormat, Damage, MemoryError};
use mpp_codec::h264::{Slice, SliceType};
use mpp_simd::{CpuLevel, Scalar, dispatch};
use mpp_video::conceal::Losses;

use super::placeholder::Placeholder;
use super::{Parser, Run, Stop};
use crate::deblock::MotionKernels;
use crate::decode::entropy::{Cabac, Cavlc};
use crate::decode::macroblock::{Kind, Macroblock};
use crate::decode::plan::{Plan, Records, Stretch};
use crate::decode::scales::Scales;
use crate::decode::slice::{PictureContext, SliceContext};

/// The most columns in a stretch, so that a byte can number its coded macroblocks.
const LONGEST_STRETCH: usize = 120;

enum AnyParser<'a> {
    Cavlc(Parser<Cavlc<'a>>),
    Cabac(Box<Parser<Cabac<'a>>>),
}

struct OpenSlice<'a> {
    context: Arc<SliceContext<'a>>,
    parser: AnyParser<'a>,
}

impl OpenSlice<'_> {
    /// Whether it has lost its way, given that no macroblock is left for it. CAVLC has no flag to end a slice, so one
    /// with stray bytes after it stays open too.
    fn overruns(&self) -> bool {
        !matches!(&self.parser, AnyParser::Cavlc(parser) if parser.entropy.is_at_trailing_bits())
    }

    /// Gives the column after the last sound macroblock, why it stopped there, and how many coded ones it began.
    #[inline(always)]
    fn parse<T: MotionKernels>(&mut self, target: T, run: Run<'_>) -> ((usize, Stop), u8) {
        // Without new instructions, a level shares the plain parser.
        if const { T::EXTENDED } { self.parse_with(target, run) } else { self.parse_with(Scalar, run) }
    }

    #[inline(always)]
    fn parse_with(&mut self, target: impl MotionKernels, run: Run<'_>) -> ((usize, Stop), u8) {
        match &mut self.parser {
            AnyParser::Cavlc(parser) => (parser.parse(target, &self.context, run), parser.coded_count),
            AnyParser::Cabac(parser) => (parser.parse(target, &self.context, run), parser.coded_count),
        }
    }
}

pub(in crate::decode) struct RowParser<'a> {
    level: CpuLevel,
    picture: PictureContext<'a>,
    placeholder: Placeholder,
    waiting: &'a [Slice],
    /// By slice group.
    open: [Option<OpenSlice<'a>>; 8],
    opened: u32,
    latest_scales: Option<Arc<Scales>>,
    /// The latest row first, then those above. No later stage holds the last.
    rows: &'a mut [Records],
    damage: Damage,
    losses: Losses,
}

impl<'a> RowParser<'a> {
    pub fn new(level: CpuLevel, picture: PictureContext<'a>, rows: &'a mut [Records]) -> Self {
        let slices = &picture.coded.slices;
        let [first, end] = [0, 1].map(|next| {
            slices.partition_point(|slice| usize::from(slice.header.colour_plane_id) < picture.plane + next)
        });
        Self {
            level,
            picture,
            placeholder: Placeholder::new(&picture),
            waiting: &slices[first..end],
            open: Default::default(),
            opened: 0,
            latest_scales: None,
            rows,
            damage: Damage::empty(),
            losses: Losses::new(16 * picture.width(), 16 * picture.halves() * picture.rows()),
        }
    }

    /// Fills `plan`. Call it for each row in turn.
    pub fn parse_row(&mut self, row: usize, plan: &mut Plan<'a>) -> Result<(), MemoryError> {
        let width = self.picture.width();
        let column_of = |slice: &Slice| (slice.header.first_mb_in_slice as usize).saturating_sub(row * width);
        let (mut x, mut coded_before) = (0, 0);
        self.rows.rotate_right(1);
        plan.stretches.clear();
        while x < width {
            let group = self.group(row, x);
            while let Some((slice, rest)) = self.waiting.split_first().filter(|(slice, _)| column_of(slice) <= x) {
                self.waiting = rest;
                self.open_slice(slice, group);
            }
            let mut end = self.waiting.first().map_or(usize::MAX, column_of).min(width).min(x + LONGEST_STRETCH);
            if self.picture.coded.slice_group_map.is_some() {
                end = (x..end).find(|&x| self.group(row, x) != group).unwrap_or(end);
            }
            let mut stretch = Stretch { slice: None, columns: x..end, coded_before };
            coded_before += match self.open[group].take() {
                Some(slice) => self.parse_stretch(slice, group, row, &mut stretch, plan),
                None => self.lose(x..end, row).map(|()| 0)?,
            };
            x = stretch.columns.end;
            plan.stretches.push(stretch);
        }
        plan.records = Some(Arc::clone(&self.rows[0]));
        Ok(())
    }

    /// Tells what was wrong with the data, and which macroblocks had none.
    pub fn finish(mut self) -> (Damage, Losses) {
        if self.open.iter().flatten().any(OpenSlice::overruns) {
            self.damage |= Damage::CORRUPT_DATA;
        }
        (self.damage, self.losses)
    }

    fn group(&self, row: usize, x: usize) -> usize {
        let map = self.picture.coded.slice_group_map.as_deref().unwrap_or_default();
        let address = self.picture.halves() * (row * self.picture.width() + x);
        map.get(address).map_or(0, |&group| usize::from(group) % self.open.len())
    }

    fn open_slice(&mut self, slice: &'a Slice, group: usize) {
        let (pps, qp) = (&slice.pps, slice.header.slice_qp);
        self.opened += 1;
        let scales = Scales::get(&pps.scaling_lists, pps.entropy_coding_mode_flag, &mut self.latest_scales);
        let context = Arc::new(SliceContext::new(&self.picture, slice, self.opened, scales));
        if slice.header.slice_type == SliceType::B && context.colocated.is_none() {
            self.damage |= Damage::MISSING_REFERENCE;
        }
        let parser = if pps.entropy_coding_mode_flag {
            let entropy = Cabac::new(slice, context.chroma == ChromaFormat::Yuv444, context.is_deep());
            AnyParser::Cabac(Box::new(Parser::new(entropy, &context, qp)))
        } else {
            AnyParser::Cavlc(Parser::new(Cavlc::new(slice, context.is_deep()), &context, qp))
        };
        if self.open[group].replace(OpenSlice { context, parser }).is_some_and(|earlier| earlier.overruns()) {
            self.damage |= Damage::CORRUPT_DATA;
        }
    }

    /// Cuts `stretch` short where the slice ends, and gives the number of its coded macroblocks.
    fn parse_stretch(
        &mut self,
        mut slice: OpenSlice<'a>,
        group: usize,
        row: usize,
        stretch: &mut Stretch<'a>,
        plan: &mut Plan<'a>,
    ) -> usize {
        let (frame_row, halves, start) = (self.picture.frame_row(row), self.picture.halves(), stretch.columns.start);
        let ((current, above), stride) = (self.rows.split_at_mut(1), self.picture.coeff_stride());
        let (current, coeffs) = (Arc::make_mut(&mut current[0]), &mut plan.coeffs[stretch.coded_before * stride..]);
        let run = Run { columns: stretch.columns.clone(), frame_row, above: &above[0], row: current, coeffs };
        let ((end, stop), filled) = dispatch!(self.level, target => slice.parse(target, run));
        (stretch.slice, stretch.columns.end) = (Some(Arc::clone(&slice.context)), end);
        match stop {
            Stop::EndOfRun => self.open[group] = Some(slice),
            Stop::EndOfSlice => {}
            Stop::BadData => {
                self.damage |= Damage::CORRUPT_DATA;
                let is_coded = |sound: &&Macroblock| sound.head.kind != Kind::Inter || sound.head.pattern != 0;
                let kept = current[halves * (start + 1)..halves * (end + 1)].iter().filter(is_coded).count();
                fill_zeroes(&mut coeffs[kept * stride..usize::from(filled) * stride]);
                return kept;
            }
        }
        filled.into()
    }

    fn lose(&mut self, columns: Range<usize>, row: usize) -> Result<(), MemoryError> {
        if !self.damage.contains(Damage::CORRUPT_DATA) {
            self.damage |= Damage::MISSING_SLICES;
        }
        let ((current, above), halves) = (self.rows.split_at_mut(1), self.picture.halves());
        let (current, above) = (Arc::make_mut(&mut current[0]), &above[0]);
        for index in halves * (columns.start + 1)..halves * (columns.end + 1) {
            let (before, rest) = current.split_at_mut(index);
            let left = (index >= 2 * halves).then(|| &before[index - halves]);
            let top = if index % halves == 1 { before.last() } else { (row > 0).then(|| &above[index + halves - 1]) };
            self.placeholder.fill(&mut rest[0], left, top);
        }
        self.losses.mark(16 * columns.start..16 * columns.end, 16 * halves * row..16 * halves * (row + 1))
    }
}
