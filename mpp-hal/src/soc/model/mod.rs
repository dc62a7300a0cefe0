//! A model of the core, behind the same bus and data path as a real one. It learns nothing in any other way.
//!
//! Unlike a real core, it refuses a read while the selector is at 0. Where the vendor is silent, it does this:
//!
//! - The crop, and the registers that go into the parameter sets, take effect at the next IDR picture.
//! - Rate control is our CBR, with a buffer of one second, no filler and an intra offset of up to 8. With neither a bit
//!   rate nor a fixed QP, P pictures have QP 26.
//! - The intra QP applies to intra pictures, to the rows of a sweep and to random intra blocks. Other intra macroblocks
//!   have their picture's QP.
//! - A sweep goes from the top down, and codes the row above as intra again, so that a decoder that joins becomes exact.
//! - Sweeps and intra pictures that are not IDR have a recovery point.
//! - P pictures with no IDR picture before them refer to a grey picture.
//! - With a skip limit, the macroblocks that may not be skipped are at fixed places.

mod coder;
mod register_file;
mod scanner;
mod settings;

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use coder::Coder;
use mpp_buffer::Packet;
use mpp_osal::sync::Mutex;
use register_file::RegisterFile;
#[cfg(test)]
pub(super) use scanner::Scanner;

use super::register_map::MAX_CORES;
use super::{Build, Bus, DataPath, Picture, SizeClass, Video};

/// A software model of an 8-bit 4:2:0 progressive build with seven cores. It is both a [`Bus`] and a [`DataPath`], and
/// its clones are the same device.
///
/// It follows the vendor's register table, and makes pictures with our own encoder. No real core's stream was compared.
#[derive(Clone)]
pub struct SocModel(Arc<Silicon>);

struct Silicon {
    registers: Mutex<RegisterFile>,
    cores: [Mutex<Core>; MAX_CORES as usize],
}

/// One core's side of the data path.
#[derive(Default)]
struct Core {
    kilobits: u32,
    coder: Option<Coder>,
    output: Option<Packet>,
}

/// Something for the model to do wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The next writes to a register are lost.
    DropWrites {
        /// The register.
        address: u8,
        /// How many.
        count: u32,
    },
    /// No more pictures come until [`SocModel::reload`]. A write to an undocumented address has the same effect.
    Stop,
}

impl SocModel {
    /// The build that is modelled.
    pub const BUILD: Build =
        Build { cores: MAX_CORES, cabac: true, deblocking: true, ten_bit: false, chroma_422: false, interlaced: false };

    /// A device of this class, just after power-on.
    pub fn new(size_class: SizeClass) -> Self {
        Self(Arc::new(Silicon { registers: Mutex::new(RegisterFile::new(size_class)), cores: Default::default() }))
    }

    /// Makes it go wrong from now on.
    pub fn inject(&self, fault: Fault) {
        self.0.registers.lock().inject(fault);
    }

    /// Loads the FPGA again: all streams and faults end, and the registers are as at power-on.
    pub fn reload(&self) {
        self.0.registers.lock().reload();
        (1..=MAX_CORES).for_each(|core| self.stop(core));
    }

    fn core(&self, core: u8) -> io::Result<&Mutex<Core>> {
        let found = core.checked_sub(1).and_then(|index| self.0.cores.get(usize::from(index)));
        found.ok_or_else(|| io::Error::other(format!("the cores are 1 to {MAX_CORES}, not {core}")))
    }
}

impl Default for SocModel {
    /// An HD device.
    fn default() -> Self {
        Self::new(SizeClass::default())
    }
}

impl fmt::Debug for SocModel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("SocModel").finish_non_exhaustive()
    }
}

impl Bus for SocModel {
    fn read(&mut self, address: u8) -> io::Result<u32> {
        self.0.registers.lock().read(address)
    }

    fn write(&mut self, address: u8, value: u16) -> io::Result<()> {
        self.0.registers.lock().write(address, value);
        Ok(())
    }
}

impl DataPath for SocModel {
    fn build(&self) -> Build {
        Self::BUILD
    }

    fn set_bit_rate(&self, core: u8, kilobits: u32) -> io::Result<()> {
        self.core(core)?.lock().kilobits = kilobits;
        Ok(())
    }

    fn start(&self, core: u8, video: &Video) -> io::Result<()> {
        let mut core = self.core(core)?.lock();
        core.output = None;
        core.coder.get_or_insert_with(|| Coder::new(*video)).restart(*video);
        Ok(())
    }

    /// Codes the picture before it returns. A core that is paused, off or stopped lets it pass by.
    fn send(&self, number: u8, picture: Picture<'_>) -> io::Result<()> {
        let Core { kilobits, coder, output } = &mut *self.core(number)?.lock();
        let coder = coder.as_mut().ok_or_else(|| io::Error::other(format!("core {number} has not been started")))?;
        if output.is_some() {
            return Err(io::Error::other(format!("core {number}'s last picture has not been received")));
        }
        let Some(registers) = self.0.registers.lock().of_running_core(number) else { return Ok(()) };
        if let Some(coded) = coder.code(&registers, *kilobits, picture)? {
            self.0.registers.lock().record(number, coded.last_qp, coded.one_shot_slot);
            *output = Some(coded.packet);
        }
        Ok(())
    }

    fn receive(&self, core: u8, wait: Duration) -> io::Result<Option<Packet>> {
        let output = self.core(core)?.lock().output.take();
        if output.is_none() {
            std::thread::sleep(wait);
        }
        Ok(output)
    }

    fn stop(&self, core: u8) {
        if let Ok(core) = self.core(core) {
            *core.lock() = Core::default();
        }
    }
}
