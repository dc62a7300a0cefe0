//! A model of VEBOX. It learns everything from the batch and from the memory that the batch points at.
//!
//! Its commands, tables and statistics have Intel's layouts. Its pixels are those of our engine, not of Intel's chip.
//!
//! It rejects a malformed batch as a whole, and names the command and the field. It also rejects what it does not model:
//! the demosaic, vignette, hot-pixel and alpha-plane bits, and a flush that writes. It leaves the 16 bytes of statistics
//! for each block at zero. The tables `Dndi`, `Tcc` and `Gamut` each list the fields that have no effect.

mod memory;
mod parser;

use std::ops::Range;

use memory::Memory;
use mpp_buffer::Frame;
use mpp_codec::enhance::state::{FieldError, Table};
use mpp_codec::enhance::{CURRENT, PREVIOUS};
use mpp_enhance::{Engine, History, Surfaces, Work};
use mpp_osal::Helpers;
use mpp_simd::CpuLevel;
use parser::Order;

use super::commands::DiIecp;
use super::device::to_dwords;
use super::statistics::StatisticsLayout;
use super::stmm::Stmm;
use super::{Device, Surface, Use};
use crate::BackendError;
use crate::enhance::FramePool;

/// A GPU with two slices, which share each command's columns.
pub struct Model {
    memory: Memory,
    engine: Engine,
    frame_pool: FramePool,
    /// The last command's.
    input: Option<Surface>,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            memory: Memory::default(),
            engine: Engine::new(CpuLevel::current()),
            frame_pool: FramePool::default(),
            input: None,
        }
    }
}

impl Device for Model {
    fn create(&mut self, address: u64, size: usize) -> Result<(), BackendError> {
        self.memory.create(address, size)
    }

    fn free_all(&mut self) {
        *self = Self::default();
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), BackendError> {
        self.memory.object(address, bytes.len()).map(|object| object.copy_from_slice(bytes))
    }

    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), BackendError> {
        self.memory.object(address, bytes.len()).map(|object| bytes.copy_from_slice(object))
    }

    /// A malformed batch is rejected before any of it has run.
    fn execute(&mut self, objects: &[Use], batch_bytes: usize, helpers: &dyn Helpers) -> Result<(), BackendError> {
        self.memory.admit(objects);
        let batch = to_dwords(self.memory.object(objects.last().map_or(0, |batch| batch.address), batch_bytes)?);
        let orders = parser::parse(&batch, &self.memory)?;
        orders.iter().try_for_each(|order| self.check_surfaces(order))?;
        orders.iter().try_for_each(|order| self.obey(order, helpers))
    }
}

/// The columns of each slice.
fn slices(order: &Order) -> Vec<Range<usize>> {
    let Range { start, end } = order.operation.columns;
    let middle = if order.single_slice { end } else { start.midpoint(end).next_multiple_of(64).min(end) };
    [start..middle, middle..end].into_iter().filter(|columns| !columns.is_empty()).collect()
}

impl Model {
    /// Each surface must lie in an object of the batch, and none that is written may overlap another.
    fn check_surfaces(&self, order: &Order) -> Result<(), FieldError> {
        let (addresses, [input, output]) = (order.operation.addresses, order.surfaces);
        let (stmm, statistics) = (Stmm::of(input).size(), StatisticsLayout::new(input, order.state.functions).size());
        let surfaces = [
            ("current_in_addr", addresses.current_in, input.size(), false),
            ("previous_in_addr", addresses.previous_in, input.size(), false),
            ("stmm_in_addr", addresses.stmm_in, stmm, false),
            ("stmm_out_addr", addresses.stmm_out, stmm, true),
            ("denoised_out_addr", addresses.denoised_out, input.size(), true),
            ("current_out_addr", addresses.current_out, output.size(), true),
            ("previous_out_addr", addresses.previous_out, output.size(), true),
            ("statistics_out_addr", addresses.statistics_out, statistics, true),
        ];
        let used: Vec<_> = surfaces.into_iter().filter(|surface| surface.1 != 0).collect();
        for (index, &(field, address, size, written)) in used.iter().enumerate() {
            self.memory.resolve(address, size, written).map_err(|fault| DiIecp::fault(field, fault))?;
            let overlaps =
                |other: &&(_, u64, usize, _)| other.1 < address + size as u64 && address < other.1 + other.2 as u64;
            if let Some((other, ..)) = used[..index].iter().find(overlaps).filter(|_| written) {
                return Err(DiIecp::fault(field, format!("names memory that {other} names too")));
            }
        }
        Ok(())
    }

    /// The frame for the surface at `address`, unless that is 0.
    fn frame(&self, address: u64, surface: Surface) -> Result<Option<Frame>, BackendError> {
        Ok((address != 0).then(|| self.frame_pool.sized(surface.layout()?, surface.format)).transpose()?)
    }

    fn load(&mut self, address: u64, surface: Surface) -> Result<Option<Frame>, BackendError> {
        let Some(mut frame) = self.frame(address, surface)? else { return Ok(None) };
        surface.load(self.memory.object(address, surface.size())?, &mut frame)?;
        Ok(Some(frame))
    }

    /// The filters look beyond the command's columns, so they run over the whole frame. Only those are written.
    fn obey(&mut self, order: &Order, helpers: &dyn Helpers) -> Result<(), BackendError> {
        let (state, [input, output], addresses) = (&order.state, order.surfaces, order.operation.addresses);
        if self.input.replace(input) != Some(input) {
            self.frame_pool.clear();
            self.engine.free_memory();
        }
        let (current, previous) = (self.load(addresses.current_in, input)?, self.load(addresses.previous_in, input)?);
        let (current, stmm) = (current.unwrap_or_default(), Stmm::of(input));
        let mut histories = None;
        if addresses.stmm_out != 0 {
            let layout = input.layout().map_err(mpp_buffer::BufferError::from)?;
            let [old, _] = histories.insert([History::new(layout)?, History::new(layout)?]);
            if addresses.stmm_in != 0 {
                stmm.load(self.memory.object(addresses.stmm_in, stmm.size())?, old);
            }
        }
        let mut denoised = self.frame(addresses.denoised_out, input)?;
        let mut outputs = [self.frame(addresses.previous_out, output)?, self.frame(addresses.current_out, output)?];
        let surfaces = Surfaces {
            current: &current,
            previous: previous.as_ref(),
            denoised: denoised.as_mut(),
            outputs: outputs.each_mut().map(Option::as_mut),
            history: histories.as_mut().map(|[old, new]| (&*old, new)),
        };
        let work = Work { state, slices: &slices(order), measures_noise: true, measures_film: true, helpers };
        let (statistics, columns) = (self.engine.run(work, surfaces)?, &order.operation.columns);
        for (frame, address, surface) in [
            (&denoised, addresses.denoised_out, input),
            (&outputs[PREVIOUS], addresses.previous_out, output),
            (&outputs[CURRENT], addresses.current_out, output),
        ] {
            if let Some(frame) = frame {
                surface.store(frame, columns, self.memory.object(address, surface.size())?)?;
            }
        }
        if let Some([_, new]) = &histories {
            stmm.store(new, columns, self.memory.object(addresses.stmm_out, stmm.size())?);
        }
        if addresses.statistics_out != 0 {
            let (layout, skin) =
                (StatisticsLayout::new(input, state.functions), state.functions.colour && state.iecp.skin.std_enable);
            layout.store(&statistics, skin, self.memory.object(addresses.statistics_out, layout.size())?);
        }
        Ok(())
    }
}
