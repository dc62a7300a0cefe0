//! Codes the predictions of the units at the seams of zones as a decoder must read them, with all neighbours known.

use mpp_buffer::MemoryError;
use mpp_video::Sample;

use super::analysis::Picture;
use super::unit::{Decisions, Part, Unit, mode_code};
use super::zones::Seams;
use crate::prediction::frontier::Frontier;
use crate::prediction::{Around, Neighbourhood};

/// It takes the rows in order.
pub struct Stitcher<'a, T> {
    picture: &'a Picture<'a, T>,
    near: Neighbourhood<'a>,
}

impl<'a, T: Sample> Stitcher<'a, T> {
    pub fn new(picture: &'a Picture<'a, T>) -> Result<Self, MemoryError> {
        Ok(Self {
            picture,
            near: Neighbourhood::new(picture.geometry, Frontier::new(&picture.geometry)?, picture.lists),
        })
    }

    pub fn stitch(&mut self, row: usize, Decisions { ctus, units, .. }: &mut Decisions) {
        let (picture, mut units) = (self.picture, &mut units[..]);
        let columns = picture.geometry.ctb_columns;
        self.near.lists = picture.lists_in(row);
        for stretch in (0..picture.zones.across).map(|zone| picture.zones.stretch(row, zone)) {
            for (column, ctu) in stretch.columns().zip(&ctus[stretch.columns()]) {
                self.near.around = Around::of(row * columns + column, ctu.slice, columns);
                for unit in units.split_off_mut(..ctu.units).unwrap_or_default() {
                    let block = unit.block();
                    // Even away from a seam, a unit beside this one may have begun or ceased to be skipped.
                    unit.look_beside(&self.near);
                    if stretch.seams(block, block.width + 1) != Seams::default() {
                        self.code_anew(unit);
                    }
                    unit.record(&mut self.near.frontier);
                }
            }
        }
    }

    /// Changes neither the unit's motion nor its modes, which later units of its zone have been predicted from.
    fn code_anew(&mut self, unit: &mut Unit) {
        let (rates, near) = (self.picture.rates, &mut self.near);
        for (index, block) in unit.blocks().enumerate() {
            if unit.is_intra {
                unit.mode_codes[index] = mode_code(unit.modes[index], near.likely_modes(block.x, block.y));
            } else {
                let (motion, spatial, count) =
                    (unit.parts[index].motion, near.spatial(block), rates.syntax.merge_candidates.into());
                let candidates = near.merge_candidates(spatial.without_sibling(unit.partition, index), block, count);
                unit.parts[index] = match candidates[..count].iter().position(|&other| other == motion) {
                    Some(place) => Part { motion, merge: Some(place as u8), ..Part::NONE },
                    None => self.picture.spelt_out(near, block, &spatial, motion),
                };
            }
            near.frontier.record(block, unit.cell(index, block));
        }
    }
}
