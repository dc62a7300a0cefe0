//! Reads a batch and the tables that it points at.

use mpp_codec::enhance::state::{Dndi, FieldError, Functions, Gamut, Iecp, State, Table, VERTICES, Vertex};

use super::memory::Memory;
use crate::vebox::commands::{DiIecp, Flush, MI_BATCH_BUFFER_END, MI_NOOP, SurfaceState, VeboxState, join};
use crate::vebox::device::to_dwords;
use crate::vebox::rules::broken_rule;
use crate::vebox::{Addresses, Operation, Surface};

/// The most ranges of columns in a frame, and so in a batch.
const MOST_OPERATIONS: usize = 4;

/// One VEB_DI_IECP, with the commands before it. The addresses that it does not use are 0.
pub(super) struct Order {
    pub state: State,
    pub surfaces: [Surface; 2],
    pub single_slice: bool,
    pub operation: Operation,
}

fn fault(command: &'static str, field: &str, fault: impl Into<String>) -> FieldError {
    FieldError { table: command, field: field.into(), fault: fault.into() }
}

/// Fails with the field and the fault of the first rule that is broken.
fn keep<T: Table>(rules: &[(bool, &str, &str)]) -> Result<(), FieldError> {
    rules.iter().find(|rule| rule.0).map_or(Ok(()), |&(_, field, fault)| Err(T::fault(field, fault)))
}

/// Takes a command of a fixed length off the front.
fn take<T: Table>(dwords: &mut &[u32]) -> Result<T, FieldError> {
    let length = dwords.first().map_or(0, |header| header & 0xFFF) as usize;
    if length + 2 != T::DWORDS {
        return Err(T::fault("dword_length", format!("is {length}, and must be {}", T::DWORDS - 2)));
    }
    T::unpack(dwords.split_off(..T::DWORDS).unwrap_or_default())
}

fn skip_flush(dwords: &mut &[u32]) -> Result<(), FieldError> {
    let Flush { dword_length, post_sync_operation, .. } = Flush::unpack(dwords)?;
    keep::<Flush>(&[
        (!matches!(dword_length, 2 | 3), "dword_length", "must be 2 or 3"),
        (post_sync_operation != 0, "post_sync_operation", "is not modelled, and must be 0"),
        (dwords.split_off(..dword_length as usize + 2).is_none(), "dword_length", "reaches past the end"),
    ])
}

pub(super) fn parse(batch: &[u32], memory: &Memory) -> Result<Vec<Order>, FieldError> {
    let (mut rest, mut orders) = (batch, Vec::new());
    let (mut state, mut surfaces) = (None, [None; 2]);
    loop {
        match rest.first().copied() {
            None => return Err(fault("MI_BATCH_BUFFER_END", "opcode", "is missing")),
            Some(MI_BATCH_BUFFER_END) if batch.len().is_multiple_of(2) => return Ok(orders),
            Some(MI_BATCH_BUFFER_END) => {
                return Err(fault("MI_NOOP", "opcode", "is missing: a batch has an even length"));
            }
            Some(MI_NOOP) => rest = &rest[1..],
            Some(header) if header >> 23 == Flush::default().opcode as u32 => skip_flush(&mut rest)?,
            Some(header) if header >> 16 == VeboxState::default().opcode as u32 => {
                (state, surfaces) = (Some(take::<VeboxState>(&mut rest)?), [None; 2]);
            }
            Some(header) if header >> 16 == SurfaceState::default().opcode as u32 => {
                let surface = take::<SurfaceState>(&mut rest)?;
                keep::<SurfaceState>(&[(state.is_none(), "opcode", "comes before VEBOX_STATE")])?;
                surfaces[usize::from(surface.is_output)] = Some(Surface::from_state(&surface)?);
            }
            Some(header) if header >> 16 == DiIecp::default().opcode as u32 => {
                let command = take::<DiIecp>(&mut rest)?;
                let (Some(state), [Some(input), Some(output)]) = (state.take(), surfaces) else {
                    return Err(DiIecp::fault("opcode", "must follow a VEBOX_STATE and two surface states of its own"));
                };
                keep::<DiIecp>(&[(orders.len() == MOST_OPERATIONS, "opcode", "comes more than four times")])?;
                orders.push(order(&state, [input, output], &command, memory)?);
            }
            Some(header) => {
                let at = batch.len() - rest.len();
                return Err(fault(
                    "batch",
                    "opcode",
                    format!("of {header:08X}, in dword {at}, is none that VEBOX takes"),
                ));
            }
        }
    }
}

fn functions(command: &VeboxState) -> Result<Functions, FieldError> {
    let (colour, filters) = (command.global_iecp_enable, command.dn_enable || command.di_enable);
    let capture = "must be 0: the capture pipe is not supported";
    keep::<VeboxState>(&[
        (command.demosaic_enable, "demosaic_enable", capture),
        (command.vignette_enable, "vignette_enable", capture),
        (command.hot_pixel_filtering_enable, "hot_pixel_filtering_enable", capture),
        (command.alpha_plane_enable, "alpha_plane_enable", "is not modelled, and must be 0"),
        (!colour && !filters, "global_iecp_enable", "must be 1 without dn_enable or di_enable"),
        (!colour && command.gamut_compression_enable, "gamut_compression_enable", "needs global_iecp_enable"),
        (!colour && command.gamut_expansion_enable, "gamut_expansion_enable", "needs global_iecp_enable"),
        (command.average_422_to_420 && !command.average_444_to_422, "average_422_to_420", "needs average_444_to_422"),
        (command.di_output_frames > 2, "di_output_frames", "must be 0, 1 or 2"),
        (
            command.di_enable && command.dndi_first_frame && command.di_output_frames != 2,
            "di_output_frames",
            "must be 2 in a first frame",
        ),
    ])?;
    Ok(Functions {
        denoise: command.dn_enable,
        deinterlace: command.di_enable,
        colour,
        compression: command.gamut_compression_enable,
        expansion: command.gamut_expansion_enable,
        first_frame: command.dndi_first_frame,
        keep_upper: !command.average_422_to_420,
        keep_left: !command.average_444_to_422,
    })
}

fn state(command: &VeboxState, memory: &Memory) -> Result<State, FieldError> {
    let (functions, [dndi, iecp, gamut, vertex, _]) = (functions(command)?, join(command.addr_lo, command.addr_hi));
    let read = |field, address, dwords: usize| {
        memory.resolve(address, 4 * dwords, false).map(to_dwords).map_err(|fault| VeboxState::fault(field, fault))
    };
    let mut state = State { functions, ..State::default() };
    // The colour pipe learns from this table too whether rows of chroma belong to fields.
    state.dndi.progressive_dn = true;
    if functions.denoise || functions.deinterlace || dndi != 0 {
        state.dndi = Dndi::unpack(&read("dndi_table_addr", dndi, Dndi::DWORDS)?)?;
    }
    if functions.colour {
        state.iecp = Iecp::unpack(&read("iecp_table_addr", iecp, Iecp::DWORDS)?)?;
    }
    if functions.compression || functions.expansion {
        state.gamut = Gamut::unpack(&read("gamut_table_addr", gamut, Gamut::DWORDS)?)?;
    }
    if functions.compression {
        state.vertices =
            read("vertex_table_addr", vertex, VERTICES)?.chunks(1).map(Vertex::unpack).collect::<Result<_, _>>()?;
    }
    state.check().map(|()| state)
}

fn order(common: &VeboxState, surfaces: [Surface; 2], command: &DiIecp, memory: &Memory) -> Result<Order, FieldError> {
    let mut state = state(common, memory)?;
    if let Some((field, fault)) = broken_rule(&state, surfaces) {
        return Err(SurfaceState::fault(field, fault));
    }
    let ([input, output], columns) = (surfaces, command.starting_x as usize..command.ending_x as usize + 1);
    keep::<DiIecp>(&[
        (
            !columns.start.is_multiple_of(64) || columns.is_empty(),
            "starting_x",
            "must be a multiple of 64, up to ending_x",
        ),
        (columns.end > input.width, "ending_x", "is outside the picture"),
        (
            columns.end < input.width && !columns.end.is_multiple_of(64),
            "ending_x",
            "must end a run of 64 columns, or the picture",
        ),
    ])?;
    let addresses = used_addresses(state.functions, common.di_output_frames, command)?;
    // With its blocks off, the colour pipe is what resamples the de-interlacer's chroma.
    state.functions.colour |= state.functions.deinterlace && input.format.chroma() != output.format.chroma();
    Ok(Order { state, surfaces, single_slice: common.single_slice, operation: Operation { columns, addresses } })
}

fn used_addresses(functions: Functions, output_frames: i32, command: &DiIecp) -> Result<Addresses, FieldError> {
    let Functions { denoise, deinterlace, colour, first_frame, .. } = functions;
    let (given, filters) = (Addresses::from_order(join(command.addr_lo, command.addr_hi)), denoise || deinterlace);
    let used = |field, address, is_used: bool| match address {
        0 if is_used => Err(DiIecp::fault(field, "is 0, but these functions use the surface")),
        _ => Ok(if is_used { address } else { 0 }),
    };
    Ok(Addresses {
        current_in: used("current_in_addr", given.current_in, true)?,
        previous_in: used("previous_in_addr", given.previous_in, filters && !first_frame)?,
        stmm_in: used("stmm_in_addr", given.stmm_in, filters && !first_frame)?,
        stmm_out: used("stmm_out_addr", given.stmm_out, filters)?,
        denoised_out: used("denoised_out_addr", given.denoised_out, denoise)?,
        current_out: used(
            "current_out_addr",
            given.current_out,
            if deinterlace { output_frames != 1 } else { colour },
        )?,
        previous_out: used("previous_out_addr", given.previous_out, deinterlace && output_frames != 2)?,
        statistics_out: used("statistics_out_addr", given.statistics_out, true)?,
    })
}
