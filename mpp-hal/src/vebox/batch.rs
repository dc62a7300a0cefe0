//! From a pass's parameters to commands and state tables.

use std::ops::Range;

use mpp_codec::enhance::state::{Dndi, FieldError, Gamut, State, Table};

use super::Surface;
use super::commands::{DiIecp, Flush, MI_BATCH_BUFFER_END, MI_NOOP, SurfaceState, VeboxState, split};

/// The start values of the demosaic's table, which is pointed at but never used.
const CAPTURE_PIPE: [u32; 3] = [0x0F12_644B, 0xA064_AF0A, 0xE6FD_4000];

/// The addresses of the tables DNDI, IECP, GAMUT, VERTEX and CAPTURE_PIPE, each on a page.
pub type Tables = [u64; 5];

/// A name, and dwords.
type Line = (&'static str, Vec<u32>);

/// The surfaces of one VEB_DI_IECP, each on a page. One that is not used is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "the fields have the names of Intel's drivers")]
pub struct Addresses {
    pub current_in: u64,
    pub previous_in: u64,
    pub stmm_in: u64,
    pub stmm_out: u64,
    pub denoised_out: u64,
    pub current_out: u64,
    pub previous_out: u64,
    pub statistics_out: u64,
}

/// What one VEB_DI_IECP works on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    /// They start on a multiple of 64.
    pub columns: Range<usize>,
    /// Its surfaces.
    pub addresses: Addresses,
}

/// One frame's work.
#[derive(Clone, Debug)]
pub struct Batch<'a> {
    /// The functions, and the contents of the tables.
    pub state: &'a State,
    /// Where those are.
    pub tables: Tables,
    /// The input and the output.
    pub surfaces: [Surface; 2],
    /// Whether the de-interlacer puts out the previous picture and the current one.
    pub makes: [bool; 2],
    /// Whether a GPU with two slices uses one.
    pub single_slice: bool,
    /// The cache hints of every surface.
    pub surface_control: u8,
    /// One for each range of columns.
    pub operations: Vec<Operation>,
}

impl Addresses {
    pub(super) fn in_order(self) -> [u64; 9] {
        let Self { current_in, previous_in, stmm_in, stmm_out, denoised_out, current_out, previous_out, .. } = self;
        [current_in, previous_in, stmm_in, stmm_out, denoised_out, current_out, previous_out, self.statistics_out, 0]
    }

    pub(super) fn from_order(addresses: [u64; 9]) -> Self {
        let [current_in, previous_in, stmm_in, stmm_out, denoised_out, current_out, previous_out, statistics_out, _] =
            addresses;
        Self { current_in, previous_in, stmm_in, stmm_out, denoised_out, current_out, previous_out, statistics_out }
    }
}

fn line<T: Table>(table: &T) -> Result<Line, FieldError> {
    Ok((T::NAME, table.pack()?))
}

impl Batch<'_> {
    /// The name and the dwords of each command.
    pub fn commands(&self) -> Result<Vec<Line>, FieldError> {
        let [input, output] = self.surfaces.map(Surface::to_state);
        let states = [line(&self.vebox_state())?, line(&input?)?, line(&SurfaceState { is_output: true, ..output? })?];
        let mut lines = vec![line(&Flush::default())?];
        for Operation { columns, addresses } in &self.operations {
            let (addr_lo, addr_hi) = split(addresses.in_order());
            let surface_control =
                addresses.in_order().map(|address| if address == 0 { 0 } else { self.surface_control.into() });
            let (starting_x, ending_x) = (columns.start as i32, columns.end as i32 - 1);
            lines.extend(states.clone());
            lines.push(line(&DiIecp { starting_x, ending_x, surface_control, addr_lo, addr_hi, ..DiIecp::default() })?);
        }
        // All other commands have an even length, and a batch must have one too.
        lines.extend([("MI_NOOP", vec![MI_NOOP]), ("MI_BATCH_BUFFER_END", vec![MI_BATCH_BUFFER_END])]);
        Ok(lines)
    }

    /// The name and the dwords of each of [`Self::tables`]. VERTEX is empty unless compression is on.
    pub fn table_contents(&self) -> Result<[Line; 5], FieldError> {
        let State { dndi, iecp, gamut, vertices, .. } = self.state;
        Ok([
            line::<Dndi>(dndi)?,
            ("IECP", iecp.pack()?),
            line::<Gamut>(gamut)?,
            ("VERTEX", vertices.iter().map(Table::pack).collect::<Result<Vec<_>, _>>()?.concat()),
            ("CAPTURE_PIPE", CAPTURE_PIPE.to_vec()),
        ])
    }

    fn vebox_state(&self) -> VeboxState {
        let (functions, (addr_lo, addr_hi)) = (self.state.functions, split(self.tables));
        VeboxState {
            gamut_expansion_enable: functions.expansion,
            gamut_compression_enable: functions.compression,
            global_iecp_enable: functions.colour,
            dn_enable: functions.denoise,
            di_enable: functions.deinterlace,
            dndi_first_frame: functions.first_frame,
            average_422_to_420: !functions.keep_upper,
            average_444_to_422: !functions.keep_left,
            di_output_frames: match self.makes {
                [true, true] => 0,
                [true, false] => 1,
                [false, _] => 2,
            },
            single_slice: self.single_slice,
            addr_lo,
            addr_hi,
            ..VeboxState::default()
        }
    }
}
