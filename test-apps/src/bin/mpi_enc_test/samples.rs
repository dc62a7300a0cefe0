//! The sample overlays, regions of interest and user data that environment variables switch on.

use mpp_core::encode::{Osd, OsdRegion, RegionQp, Roi, RoiRegion, UserDataSei};
use mpp_core::{Meta, Rect};
use mpp_test_apps::Failure;
use mpp_test_apps::flags::env_number;

const SAMPLE_UUID: [u8; 16] = *b"mpi_enc_test SEI";

#[derive(Clone, Copy, Debug)]
pub struct Samples {
    osd: bool,
    roi: bool,
    user_data: bool,
}

impl Samples {
    pub fn from_environment() -> Result<Self, Failure> {
        let is_on = |name| env_number(name).map(|number| number.is_some_and(|number| number != 0));
        Ok(Self { osd: is_on("osd_enable")?, roi: is_on("roi_enable")?, user_data: is_on("user_data_enable")? })
    }

    /// Adds what is switched on to the meta of frame `number`, whose coded picture has this size.
    pub fn add(self, meta: &mut Meta, number: u64, (width, height): (usize, usize)) {
        if self.osd {
            meta.insert(moving_blocks(number, width.div_ceil(16), height.div_ceil(16)));
        }
        if self.roi {
            let region = |eighths: usize, qp, force_intra| {
                let (left, top) = (width * eighths / 8, height * eighths / 8);
                let area = Rect { left, top, width: width.div_ceil(4), height: height.div_ceil(4) };
                RoiRegion::new(area, RegionQp::Absolute(qp)).with_force_intra(force_intra)
            };
            meta.insert(Roi(vec![region(1, 24, false), region(4, 10, true)]));
        }
        if self.user_data {
            meta.insert(UserDataSei(vec![(SAMPLE_UUID, format!("user data of frame {number}").into())]));
        }
    }
}

/// A block of each of the default palette's eight colours, which move a macroblock in each frame.
fn moving_blocks(number: u64, columns: usize, rows: usize) -> Osd {
    let (across, down) = (columns.div_ceil(8), rows.div_ceil(16));
    let block = |colour: usize| {
        let column = (number + (colour * across) as u64) % (columns - across + 1) as u64;
        let area = Rect {
            left: 16 * column as usize,
            top: 16 * (colour * rows / 8).min(rows - down),
            width: 16 * across,
            height: 16 * down,
        };
        OsdRegion::new(area, vec![colour as u8; area.width * area.height])
    };
    Osd((0..8).map(block).collect())
}
