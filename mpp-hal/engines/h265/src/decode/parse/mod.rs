//! The first stage: from slice data to a band's [`Plan`] (7.3.8), with intra modes, motion and edge strengths derived.
//!
//! Coding tree units are parsed in raster order even where there are tiles: each column of tiles has a [`Cursor`] of
//! its own, which the entry points make possible. The later stages therefore never see tiles, and a picture that refers
//! to this one can start as soon as the first rows are finished.
//!
//! A coding tree unit is thrown away if a value in it is out of range, or if it runs past the end of its data. The rest
//! of its slice goes with it, up to the next tile. An error is often found some way after its cause, so a few wrong
//! blocks may stay, but the frame is flagged.

mod bins;
mod coding_unit;
mod intra_modes;
mod pcm;
mod placeholder;
mod prediction_unit;
mod quantiser;
mod residual;
mod sao;
mod slice;
mod substreams;
mod transform_tree;

use std::ops::Range;

use bins::Bins;
use coding_unit::CodingUnit;
use mpp_buffer::{Damage, MemoryError};
use mpp_codec::h265::{Pps, Sps};
use mpp_osal::scratch::{filled, reserve, resize};
use mpp_simd::{Scalar, Target, outlined};
use mpp_video::conceal::Losses;
use quantiser::Quantiser;
use slice::SliceState;
use substreams::{Cursor, Starts};

use super::plan::Plan;
use super::work::Work;
use crate::filter::plan::{Ctb, FilterPlan};
use crate::geometry::{BAND, Geometry};
use crate::motion::Motion;
use crate::prediction::Neighbourhood;
use crate::prediction::frontier::Frontier;
use crate::residual::Coefficient;

pub struct Parser<'a> {
    work: &'a Work,
    sps: &'a Sps,
    pps: &'a Pps,
    geometry: Geometry,
    starts: Starts,
    /// By column of tiles.
    cursors: Vec<Cursor<'a>>,
    near: Neighbourhood<'a>,
    /// Which 8x8 blocks of the picture are intra, if intra prediction is constrained.
    intra_blocks: Vec<bool>,
    /// What the band above leaves for this one.
    foot: FilterPlan,
    /// A bit for each slot that motion was predicted from.
    collocated_slots: u16,
    damage: Damage,
    pub losses: Losses,

    band: usize,
    plan: Plan,
    coefficient_count: usize,
    /// The band's part of the picture's [`MotionStore`](super::collocated::MotionStore).
    kept_motion: Vec<Motion>,

    bins: Bins<'a>,
    slice: SliceState<'a>,
    ctb: Ctb,
    quantiser: Quantiser,
    unit: CodingUnit,
}

impl<'a> Parser<'a> {
    pub fn new(work: &'a Work) -> Result<Self, MemoryError> {
        let (sps, pps, geometry) = (&*work.job.sps, &*work.job.pps, Geometry::of(&work.job.sps));
        let intra_blocks = if pps.constrained_intra_pred_flag { geometry.width * geometry.height / 64 } else { 0 };
        Ok(Self {
            work,
            sps,
            pps,
            geometry,
            starts: Starts::of(&work.job)?,
            cursors: filled(pps.column_boundaries.len() - 1, Cursor::default())?,
            near: Neighbourhood::new(geometry, Frontier::new(&geometry)?, slice::lists(work, 0)),
            intra_blocks: filled(intra_blocks, false)?,
            foot: FilterPlan::above_picture(&geometry)?,
            collocated_slots: 0,
            damage: Damage::empty(),
            losses: Losses::new(geometry.width, geometry.height),
            band: 0,
            plan: Plan::default(),
            coefficient_count: 0,
            kept_motion: Vec::new(),
            bins: Bins::default(),
            slice: SliceState::new(work, 0),
            ctb: Ctb::ABSENT,
            quantiser: Quantiser::default(),
            unit: CodingUnit::default(),
        })
    }

    /// Fills `plan`. Call it for each band in turn.
    pub fn parse_band<C: Target>(&mut self, cpu: C, band: usize, plan: &mut Plan) -> Result<(), MemoryError> {
        (self.band, self.plan) = (band, std::mem::take(plan));
        self.begin_band()?;
        let (log2_ctb, top) = (self.geometry.log2_ctb, band * BAND);
        for row in top >> log2_ctb..(top + self.geometry.band_height(band)).div_ceil(1 << log2_ctb) {
            for (tile, columns) in self.pps.column_boundaries.windows(2).enumerate() {
                let columns = columns[0] as usize..columns[1] as usize;
                match C::EXTENDED {
                    true => self.parse_tile_row(cpu, tile, columns, row)?,
                    false => self.parse_tile_row(Scalar, tile, columns, row)?,
                }
            }
        }
        self.end_band();
        *plan = std::mem::take(&mut self.plan);
        Ok(())
    }

    /// Takes on the faults of the pictures that motion came from, and tells what was wrong with the data.
    pub fn finish(&self) -> Damage {
        let mut damage = self.damage;
        for (slot, (stored, reference)) in self.work.references.iter().zip(&self.work.job.references).enumerate() {
            match stored {
                _ if self.collocated_slots >> slot & 1 == 0 => {}
                Some(stored) if !reference.missing => self.work.own.picture.inherit_faults(&stored.picture),
                _ => damage |= Damage::MISSING_REFERENCE,
            }
        }
        damage
    }

    fn begin_band(&mut self) -> Result<(), MemoryError> {
        let Plan { inter_blocks, transform_blocks, filter, .. } = &mut self.plan;
        inter_blocks.clear();
        transform_blocks.clear();
        self.coefficient_count = 0;
        filter.begin_band(&self.foot, self.geometry.log2_ctb)?;
        let keeps_motion =
            self.sps.sps_temporal_mvp_enabled_flag && self.work.job.is_reference || self.work.wanted_motion.is_some();
        self.kept_motion =
            filled(if keeps_motion { BAND / 16 * self.geometry.width.div_ceil(16) } else { 0 }, Motion::NONE)?;
        self.near.lists.collocated = None;
        Ok(())
    }

    fn end_band(&mut self) {
        self.work.own.motion.publish(self.band, std::mem::take(&mut self.kept_motion));
        self.plan.filter.end_band(&mut self.foot);
        self.plan.has_losses = !self.losses.is_empty();
    }

    /// Makes sure that no list of the plan has to grow within one coding tree unit.
    #[inline(always)]
    fn reserve_for_ctu(&mut self) -> Result<(), MemoryError> {
        const SAMPLES: usize = 3 * 64 * 64;
        reserve(&mut self.plan.inter_blocks, 64 * 64 / 32)?;
        reserve(&mut self.plan.transform_blocks, SAMPLES / 16)?;
        if self.plan.coefficients.len() < self.coefficient_count + SAMPLES {
            resize(&mut self.plan.coefficients, self.coefficient_count + 2 * SAMPLES, Coefficient::default())?;
        }
        Ok(())
    }

    /// One row of coding tree units of one tile.
    #[inline(always)]
    fn parse_tile_row<C: Target>(
        &mut self,
        cpu: C,
        tile: usize,
        columns: Range<usize>,
        row: usize,
    ) -> Result<(), MemoryError> {
        let this = self;
        outlined!(cpu, |this, tile, columns, row| {
            let starts_tile = this.pps.row_boundaries.contains(&(row as u32));
            let ends_tile = this.pps.row_boundaries.contains(&(row as u32 + 1));
            this.resume(tile);
            for column in columns.clone() {
                this.reserve_for_ctu()?;
                let place = substreams::Place { tile, column, row, columns: columns.clone(), starts_tile, ends_tile };
                let (x, y) = (column << this.geometry.log2_ctb, row << this.geometry.log2_ctb);
                let mark = (
                    this.plan.inter_blocks.len(),
                    this.plan.inter_blocks.last().copied(),
                    this.plan.transform_blocks.len(),
                );
                let coefficient_count = this.coefficient_count;
                let is_there = this.begin_ctu(&place);
                if is_there {
                    this.parse_sao();
                    this.parse_coding_tree(cpu, x, y);
                }
                if !(is_there && this.end_ctu(&place)) {
                    this.damage |= if is_there { Damage::CORRUPT_DATA } else { Damage::MISSING_SLICES };
                    this.plan.inter_blocks.truncate(mark.0.saturating_sub(1));
                    this.plan.inter_blocks.extend(mark.1);
                    this.plan.transform_blocks.truncate(mark.2);
                    this.coefficient_count = coefficient_count;
                    this.plan_placeholder(x, y)?;
                }
                let walls = [column == columns.start, starts_tile]
                    .map(|starts| starts && !this.pps.loop_filter_across_tiles_enabled_flag);
                this.plan.filter.add_ctb(&this.geometry, (x, y), this.ctb, walls);
            }
            this.suspend(tile);
            Ok(())
        })
    }
}
