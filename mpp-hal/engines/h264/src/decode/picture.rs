//! One picture, row by row: parse a batch, construct it, and filter and publish the row above.
//!
//! Parsing and construction take turns in batches, so that each loop stays small and construction knows which
//! reference samples come next. The filter lags by a row, so intra prediction reads its neighbours unfiltered from the
//! picture itself. Slice groups are decoded in the same raster order, with one open slice each.

use std::ops::Range;
use std::sync::Arc;

use mpp_buffer::{ChromaFormat, Damage, MemoryError, PictureWriter, PlaneMut};
use mpp_codec::h264::{Reference, Slice, SliceType};
use mpp_osal::scratch::{filled, several};
use mpp_simd::{Scalar, outlined};

use super::conceal::Concealment;
use super::construct::{Canvas, Scratch, Sources, construct};
use super::entropy::{Cabac, Cavlc};
use super::filter::FilterRow;
use super::lists::{Weights, field};
use super::macroblock::{ABSENT, Macroblock, Unit};
use super::parse::{Parser, Run, Stop};
use super::scales::Scales;
use super::slice::{PictureContext, SliceContext};
use crate::deblock::MotionKernels;
use crate::kernels::{Coefficient, Kernels, Sample};

/// The most macroblocks that are parsed before they are constructed.
const BATCH: usize = 32;

/// Where a picture's samples go.
pub(super) enum Surface<'a, T> {
    /// A whole frame, whose rows are published as they are finished.
    Shared(&'a mut PictureWriter),
    /// A field or a colour plane, which cannot be published alone.
    Held([PlaneMut<'a, T>; 3]),
}

impl<T: Sample> Surface<'_, T> {
    /// The rows that may still change, and how many luma rows lie above them.
    fn planes(&mut self) -> ([PlaneMut<'_, T>; 3], usize) {
        match self {
            Self::Shared(writer) => {
                let published = writer.published_rows();
                (writer.unpublished(), published)
            }
            Self::Held(planes) => (planes.each_mut().map(PlaneMut::reborrow), 0),
        }
    }
}

enum AnyParser<'a> {
    Cavlc(Parser<Cavlc<'a>>),
    Cabac(Box<Parser<Cabac<'a>>>),
}

struct OpenSlice<'a> {
    context: SliceContext<'a>,
    parser: AnyParser<'a>,
}

impl OpenSlice<'_> {
    /// Whether it has lost its way, given that no macroblock is left for it. CAVLC has no flag to end a slice, so one
    /// with stray bytes after it stays open too.
    fn overruns(&self) -> bool {
        !matches!(&self.parser, AnyParser::Cavlc(parser) if parser.entropy().is_at_trailing_bits())
    }

    #[inline(always)]
    fn parse<T: MotionKernels, C: Coefficient>(&mut self, target: T, run: Run<'_, C>) -> (usize, Stop) {
        match &mut self.parser {
            AnyParser::Cavlc(parser) => parser.parse(target, &self.context, run),
            AnyParser::Cabac(parser) => parser.parse(target, &self.context, run),
        }
    }
}

pub(super) struct PictureDecoder<'a, K: Kernels> {
    kernels: K,
    picture: PictureContext<'a>,
    sources: Sources<'a, K::Sample>,
    concealment: Concealment,
    /// In macroblocks.
    width: usize,
    /// The macroblocks in a column of a row: two with MBAFF, else one.
    halves: usize,
    waiting: &'a [Slice],
    /// By slice group.
    open: [Option<OpenSlice<'a>>; 8],
    opened: u32,
    latest_scales: Option<Arc<Scales>>,
    /// The records of three rows, each with a spare column at both ends: the current row first, then those above.
    rows: [Vec<Macroblock>; 3],
    units: Vec<[Unit<K::Coefficient>; 3]>,
    scratch: Scratch<K::Sample>,
    damage: Damage,
}

impl<'a, K: Kernels> PictureDecoder<'a, K> {
    pub fn new(
        kernels: K,
        picture: PictureContext<'a>,
        sources: Sources<'a, K::Sample>,
        conceal_from: Option<Reference>,
    ) -> Result<Self, MemoryError> {
        let (width, halves) = (picture.sps.width_in_mbs() as usize, 1 + usize::from(picture.is_mbaff()));
        let slices = &picture.coded.slices;
        let [first, end] = [0, 1].map(|next| {
            slices.partition_point(|slice| usize::from(slice.header.colour_plane_id) < picture.plane + next)
        });
        Ok(Self {
            kernels,
            picture,
            sources,
            concealment: Concealment {
                picture: conceal_from.map(|reference| picture.references.number(&reference)),
                is_field: picture.coded.structure.is_field(),
            },
            width,
            halves,
            waiting: &slices[first..end],
            open: Default::default(),
            opened: 0,
            latest_scales: None,
            rows: several(|| filled(halves * (width + 2), ABSENT))?,
            units: filled(BATCH, [Unit([Default::default(); 256]); 3])?,
            scratch: Scratch::default(),
            damage: Damage::empty(),
        })
    }

    /// Decodes every row unless it is cancelled. The last rows of a shared surface are left unpublished.
    pub fn decode(mut self, mut surface: Surface<'_, K::Sample>, cancelled: &dyn Fn() -> bool) -> Damage {
        let is_field = self.picture.coded.structure.is_field();
        let (height, row_height) =
            (self.picture.sps.frame_height_in_mbs() as usize >> u8::from(is_field), 16 * self.halves);
        let rows = height / self.halves;
        for row in 0..rows {
            if cancelled() {
                return Damage::MISSING_SLICES;
            }
            let (mut planes, hidden) = surface.planes();
            self.rows.rotate_right(1);
            self.decode_row(&mut planes, row, row * row_height - hidden);
            if row > 0 {
                self.filter_row(&mut planes, 1, row - 1, (row - 1) * row_height - hidden);
                // The next row's filter reaches four rows up, in each field.
                if let Surface::Shared(writer) = &mut surface {
                    writer.publish(row * row_height - 4 * self.halves);
                }
            }
        }
        let (mut planes, hidden) = surface.planes();
        self.filter_row(&mut planes, 0, rows - 1, (rows - 1) * row_height - hidden);
        if self.open.iter().flatten().any(OpenSlice::overruns) {
            self.damage |= Damage::CORRUPT_DATA;
        }
        self.damage | self.sources.pass_on_faults(self.picture.frame)
    }

    /// Filters `row`, whose records are `age` rows old.
    fn filter_row(&self, planes: &mut [PlaneMut<'_, K::Sample>; 3], age: usize, row: usize, y: usize) {
        let records = |age: usize| &self.rows[age][self.halves..][..self.halves * self.width];
        let above = if row == 0 { &[] } else { records(age + 1) };
        let row = FilterRow { y, chroma: self.picture.chroma(), row: records(age), above };
        if self.halves == 2 || self.picture.sps.qpprime_y_zero_transform_bypass_flag {
            row.filter_generally(self.kernels, planes, self.halves);
        } else {
            row.filter(self.kernels, planes);
        }
    }

    fn group(&self, row: usize, x: usize) -> usize {
        let map = self.picture.coded.slice_group_map.as_deref().unwrap_or_default();
        map.get(self.halves * (row * self.width + x)).map_or(0, |&group| usize::from(group) % self.open.len())
    }

    fn open_slice(&mut self, slice: &'a Slice, group: usize) {
        let (pps, qp) = (&slice.pps, slice.header.slice_qp);
        self.opened += 1;
        let scales = Scales::get(&pps.scaling_lists, pps.entropy_coding_mode_flag, &mut self.latest_scales);
        let context = SliceContext::new(&self.picture, slice, self.opened, scales);
        if slice.header.slice_type == SliceType::B && context.colocated.is_none() {
            self.damage |= Damage::MISSING_REFERENCE;
        }
        let parser = if pps.entropy_coding_mode_flag {
            AnyParser::Cabac(Box::new(Parser::new(
                Cabac::new(slice, context.chroma == ChromaFormat::Yuv444),
                &context,
                qp,
            )))
        } else {
            AnyParser::Cavlc(Parser::new(Cavlc::new(slice), &context, qp))
        };
        if self.open[group].replace(OpenSlice { context, parser }).is_some_and(|earlier| earlier.overruns()) {
            self.damage |= Damage::CORRUPT_DATA;
        }
    }

    fn decode_row(&mut self, planes: &mut [PlaneMut<'_, K::Sample>; 3], row: usize, y: usize) {
        let (first_address, mut x) = (row * self.width, 0);
        let column_of = |slice: &Slice| (slice.header.first_mb_in_slice as usize).saturating_sub(first_address);
        while x < self.width {
            let group = self.group(row, x);
            while let Some((slice, rest)) = self.waiting.split_first().filter(|(slice, _)| column_of(slice) <= x) {
                self.waiting = rest;
                self.open_slice(slice, group);
            }
            let mut end =
                self.waiting.first().map_or(usize::MAX, column_of).min(self.width).min(x + BATCH / self.halves);
            if self.picture.coded.slice_group_map.is_some() {
                end = (x..end).find(|&x| self.group(row, x) != group).unwrap_or(end);
            }
            x = match self.open[group].take() {
                Some(slice) => self.decode_run(planes, slice, group, x..end, row, y),
                None => {
                    self.conceal(x..end, row);
                    self.finish(planes, None, x..end, row, y);
                    end
                }
            };
        }
    }

    /// The row of the frame that holds the picture's `row`, or the upper one of its pairs.
    fn frame_row(&self, row: usize) -> usize {
        let structure = self.picture.coded.structure;
        if structure.is_field() { 2 * row + usize::from(structure.is_bottom()) } else { self.halves * row }
    }

    /// Gives the column after the last macroblock that was decoded.
    fn decode_run(
        &mut self,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        mut slice: OpenSlice<'a>,
        group: usize,
        columns: Range<usize>,
        row: usize,
        y: usize,
    ) -> usize {
        let frame_row = self.frame_row(row);
        let [current, above, _] = &mut self.rows;
        let run = Run { columns: columns.clone(), frame_row, above, row: current, units: &mut self.units };
        // Without new instructions, a level shares the plain parser.
        let (end, stop) = if const { K::EXTENDED } { slice.parse(self.kernels, run) } else { slice.parse(Scalar, run) };
        self.finish(planes, Some(&slice.context), columns.start..end, row, y);
        match stop {
            Stop::EndOfRun => self.open[group] = Some(slice),
            Stop::EndOfSlice => {}
            Stop::BadData => {
                self.damage |= Damage::CORRUPT_DATA;
                self.units.fill([Unit([Default::default(); 256]); 3]);
            }
        }
        end
    }

    fn conceal(&mut self, columns: Range<usize>, row: usize) {
        if !self.damage.contains(Damage::CORRUPT_DATA) {
            self.damage |= Damage::MISSING_SLICES;
        }
        let ([current, above, _], halves) = (&mut self.rows, self.halves);
        for index in halves * (columns.start + 1)..halves * (columns.end + 1) {
            let (before, rest) = current.split_at_mut(index);
            let left = (index >= 2 * halves).then(|| &before[index - halves]);
            let top = if index % halves == 1 { before.last() } else { (row > 0).then(|| &above[index + halves - 1]) };
            self.concealment.fill(&mut rest[0], left, top);
        }
    }

    /// Constructs the macroblocks of `columns`, and keeps their motion.
    fn finish(
        &mut self,
        planes: &mut [PlaneMut<'_, K::Sample>; 3],
        slice: Option<&SliceContext<'_>>,
        columns: Range<usize>,
        row: usize,
        y: usize,
    ) {
        let (kernels, halves, frame_row, picture) = (self.kernels, self.halves, self.frame_row(row), self.picture);
        let records = &self.rows[0][halves * (columns.start + 1)..halves * (columns.end + 1)];
        let mut draw = |planes: &mut [PlaneMut<'_, K::Sample>; 3], (y, picture_y), lists: usize, column, records| {
            let mut canvas = Canvas {
                planes,
                y,
                picture_y,
                structure: if lists == 0 { picture.coded.structure } else { field(lists == 2) },
                chroma: picture.chroma(),
                sources: &self.sources.0,
                weights: slice.map_or(&Weights::Default, |slice| &slice.lists[lists].weights),
                scratch: &mut self.scratch,
            };
            construct(kernels, &mut canvas, column, records, &mut self.units);
        };
        if halves == 1 {
            draw(planes, (y, 16 * row), 0, columns.start, records);
        } else {
            for (index, record) in records.chunks(1).enumerate() {
                let (column, half) = (columns.start + index / 2, index % 2);
                if record[0].is_field() {
                    let mut fields = planes.each_mut().map(|plane| plane.reborrow().field(half == 1));
                    draw(&mut fields, (y / 2, 16 * row), 1 + half, column, record);
                } else {
                    draw(planes, (y + 16 * half, 32 * row + 16 * half), 0, column, record);
                }
            }
        }
        if let Some(store) = &picture.frame.motion {
            for half in 0..halves {
                let records = records.iter().skip(half).step_by(halves);
                outlined!(kernels, || store.save(picture.plane, columns.start, frame_row + half, records));
            }
        }
    }
}
