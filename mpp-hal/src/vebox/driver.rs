//! Turns each pass into surfaces, tables and a batch, and reads the results back.

use std::collections::BTreeMap;
use std::ops::Range;

use mpp_buffer::{BufferError, Frame};
use mpp_codec::enhance::{CURRENT, PREVIOUS, Pass, Source};
use mpp_osal::{HeapSlice, Helpers};
use mpp_pixels::convert;

use super::device::{PAGE, to_bytes};
use super::statistics::StatisticsLayout;
use super::stmm::Stmm;
use super::{Addresses, Batch, Device, Operation, Surface, Use, rules};
use crate::BackendError;
use crate::enhance::{FramePool, PassFrames, Passes, Report};

/// Each object has 4 GiB of addresses, which the largest surface fits.
const fn slot(number: u64) -> u64 {
    number << 32
}

const TABLES: u64 = slot(1);
const BATCH: u64 = slot(2);
const INPUTS: [u64; 2] = [slot(3), slot(4)];
const DENOISED: [u64; 2] = [slot(5), slot(6)];
const STMM: [u64; 2] = [slot(7), slot(8)];
const OUTPUTS: [u64; 2] = [slot(9), slot(10)];
const STATISTICS: [u64; 4] = [slot(11), slot(12), slot(13), slot(14)];

/// One context's driver. Frames are copied to the device's objects and back, which also mends pitches and formats.
pub(crate) struct Driver {
    device: Box<dyn Device>,
    /// The size of each object that there is.
    objects: BTreeMap<u64, usize>,
    /// Of each pair of objects, the one that this frame writes. The other has the last frame's.
    turn: usize,
    /// The input surface, and the object that would be the next frame's previous one.
    latest: Option<(Surface, u64)>,
    staging: Option<HeapSlice<u8>>,
    frame_pool: FramePool,
}

/// Cuts a frame into at most `count` ranges on multiples of 64.
fn column_ranges(width: usize, count: usize) -> impl Iterator<Item = Range<usize>> {
    let each = width.div_ceil(count).next_multiple_of(64);
    (0..width).step_by(each).map(move |start| start..width.min(start + each))
}

fn staging(memory: &mut Option<HeapSlice<u8>>, size: usize) -> Result<&mut [u8], BufferError> {
    let large_enough = memory.take().filter(|memory| memory.len() >= size);
    Ok(&mut memory.insert(large_enough.map_or_else(|| HeapSlice::zeroed(size), Ok)?)[..size])
}

impl Driver {
    pub fn new(device: impl Device + 'static) -> Self {
        let device = Box::new(device);
        Self {
            device,
            objects: BTreeMap::new(),
            turn: 0,
            latest: None,
            staging: None,
            frame_pool: FramePool::default(),
        }
    }

    /// Gives `address`, at which there now is an object of this size.
    fn object(&mut self, address: u64, size: usize) -> Result<u64, BackendError> {
        if self.objects.get(&address) != Some(&size) {
            self.device.create(address, size)?;
            self.objects.insert(address, size);
        }
        Ok(address)
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), BackendError> {
        self.object(address, bytes.len().next_multiple_of(PAGE))?;
        self.device.write(address, bytes)
    }

    fn upload(&mut self, frame: &Frame, surface: Surface) -> Result<u64, BackendError> {
        let address = self.object(INPUTS[self.turn], surface.size())?;
        let is_foreign = frame.layout().is_some_and(|layout| layout.format() != surface.format);
        let converted = is_foreign.then(|| self.frame_pool.copy(frame, surface.format)).transpose()?;
        let memory = staging(&mut self.staging, surface.size())?;
        surface.store(converted.as_ref().unwrap_or(frame), &(0..surface.width), memory)?;
        self.device.write(address, memory).map(|()| address)
    }

    fn download(&mut self, address: u64, surface: Surface, frame: &mut Frame) -> Result<(), BackendError> {
        let memory = staging(&mut self.staging, surface.size())?;
        self.device.read(address, memory)?;
        if frame.layout().is_some_and(|layout| layout.format() == surface.format) {
            return Ok(surface.load(memory, frame)?);
        }
        let mut result = self.frame_pool.like(frame, surface.format)?;
        surface.load(memory, &mut result)?;
        Ok(convert(&result, frame)?)
    }

    /// Makes the objects that the pass uses, but for its statistics.
    fn addresses(
        &mut self,
        pass: &Pass,
        current_in: u64,
        [input, output]: [Surface; 2],
        makes: [bool; 2],
    ) -> Result<Addresses, BackendError> {
        let (functions, mut addresses) = (pass.state.functions, Addresses { current_in, ..Addresses::default() });
        let (this, last) = (self.turn, 1 - self.turn);
        if functions.denoise || functions.deinterlace {
            let size = Stmm::of(input).size();
            (addresses.stmm_in, addresses.stmm_out) = (self.object(STMM[last], size)?, self.object(STMM[this], size)?);
            if functions.first_frame {
                let memory = staging(&mut self.staging, size)?;
                Stmm::start(memory);
                self.device.write(addresses.stmm_in, memory)?;
            } else {
                addresses.previous_in = if functions.denoise { DENOISED[last] } else { INPUTS[last] };
            }
        }
        if functions.denoise {
            addresses.denoised_out = self.object(DENOISED[this], input.size())?;
        }
        for (picture, address) in [(PREVIOUS, &mut addresses.previous_out), (CURRENT, &mut addresses.current_out)] {
            if makes[picture] && (functions.deinterlace || functions.colour) {
                *address = self.object(OUTPUTS[picture], output.size())?;
            }
        }
        Ok(addresses)
    }

    fn submit(
        &mut self,
        batch: &Batch<'_>,
        helpers: &dyn Helpers,
    ) -> Result<Vec<(&'static str, Vec<u32>)>, BackendError> {
        let (mut lines, tables) = (batch.commands()?, batch.table_contents()?);
        let commands: Vec<_> = lines.iter().flat_map(|(_, dwords)| to_bytes(dwords)).collect();
        let mut pages = vec![0; tables.len() * PAGE];
        for ((_, dwords), page) in tables.iter().zip(pages.chunks_mut(PAGE)) {
            page[..4 * dwords.len()].copy_from_slice(&to_bytes(dwords));
        }
        self.write(TABLES, &pages)?;
        self.write(BATCH, &commands)?;
        let mut written = BTreeMap::from([(TABLES, false)]);
        for Operation { addresses, .. } in &batch.operations {
            let is_input =
                |address| [addresses.current_in, addresses.previous_in, addresses.stmm_in].contains(&address);
            written.extend(addresses.in_order().into_iter().filter(|&at| at != 0).map(|at| (at, !is_input(at))));
        }
        let objects = written.into_iter().chain([(BATCH, false)]).map(|(address, written)| Use { address, written });
        self.device.execute(&objects.collect::<Vec<_>>(), commands.len(), helpers)?;
        lines.extend(tables.into_iter().filter(|(_, dwords)| !dwords.is_empty()));
        Ok(lines)
    }

    /// Puts the pass's frame in place, and gives its surfaces and its address.
    fn begin(&mut self, pass: &Pass, frame: Option<&Frame>) -> Result<([Surface; 2], u64), BackendError> {
        if pass.source == Source::Next && pass.state.functions.first_frame {
            self.forget();
        }
        self.turn ^= usize::from(pass.source != Source::Again);
        let Some((frame, layout)) = frame.and_then(|frame| Some((frame, frame.layout()?))) else {
            let (kept, address) = self.latest.ok_or(BufferError::NoPixels)?;
            return Ok((rules::surfaces(pass, (kept.width, kept.height)), address));
        };
        let surfaces = rules::surfaces(pass, (layout.width(), layout.height()));
        if self.latest.is_some_and(|(last, _)| last != surfaces[0]) {
            self.frame_pool.clear();
        }
        Ok((surfaces, self.upload(frame, surfaces[0])?))
    }
}

impl Passes for Driver {
    fn run(&mut self, pass: &Pass, frames: PassFrames<'_>, helpers: &dyn Helpers) -> Result<Report, BackendError> {
        let (functions, (surfaces @ [input, output], current_in)) =
            (pass.state.functions, self.begin(pass, frames.input)?);
        // The history must move on even if no picture is wanted, and VEBOX always makes one.
        let [previous, current] = frames.outputs.each_ref().map(Option::is_some);
        let makes = [previous, current || !previous];
        let (addresses, layout) =
            (self.addresses(pass, current_in, surfaces, makes)?, StatisticsLayout::new(input, functions));
        let mut operations = Vec::new();
        for (columns, address) in column_ranges(input.width, pass.vebox.commands.into()).zip(STATISTICS) {
            let statistics_out = self.object(address, layout.size())?;
            operations.push(Operation { columns, addresses: Addresses { statistics_out, ..addresses } });
        }
        let tables = std::array::from_fn(|page| TABLES + (page * PAGE) as u64);
        let batch =
            Batch { state: &pass.state, tables, surfaces, makes, single_slice: false, surface_control: 0, operations };
        let (lines, mut report) = (self.submit(&batch, helpers)?, Report::default());
        if pass.vebox.dump_batch {
            report.batch.lines = lines;
        }
        for operation in &batch.operations {
            let memory = staging(&mut self.staging, layout.size())?;
            self.device.read(operation.addresses.statistics_out, memory)?;
            layout.add(memory, &mut report.statistics);
        }
        for (frame, address) in frames.outputs.into_iter().zip([addresses.previous_out, addresses.current_out]) {
            match frame {
                Some(frame) if address == 0 => self.download(addresses.denoised_out, input, frame)?,
                Some(frame) => self.download(address, output, frame)?,
                None => {}
            }
        }
        self.latest = Some((input, if functions.denoise { addresses.denoised_out } else { current_in }));
        Ok(report)
    }

    fn forget(&mut self) {
        self.device.free_all();
        self.objects.clear();
        self.frame_pool.clear();
        (self.latest, self.staging) = (None, None);
    }
}
