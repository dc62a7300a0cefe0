//! The way to the core's registers.

use std::io;

use mpp_codec::encode::WindowSettings;
use mpp_osal::RegisterWindow;

use super::SocError;

/// The 256 registers of the codec bank. Implement it for a UART or any other link.
///
/// The calls come one at a time, mostly on the pool's threads, so each must end quickly. The driver reads every write
/// back.
pub trait Bus: Send {
    /// Reads a register.
    fn read(&mut self, address: u8) -> io::Result<u32>;

    /// Writes a register.
    fn write(&mut self, address: u8, value: u16) -> io::Result<()>;
}

/// Registers that are mapped into memory: a UIO device, or any file that can be mapped.
///
/// Each access is one 32-bit word in the CPU's byte order, at `offset + address * stride`.
#[derive(Debug)]
pub struct MappedBus {
    window: RegisterWindow,
    words_apart: usize,
}

impl MappedBus {
    /// Maps the window that the settings describe. Nobody may shorten a regular file while it is mapped.
    pub fn open(settings: &WindowSettings) -> Result<Self, SocError> {
        let path = settings.device.as_deref().ok_or(SocError::NoDevice)?;
        let unusable = |reason: String| SocError::Window { path: path.to_owned(), reason };
        let words_apart = settings.stride as usize / 4;
        if words_apart == 0 || !settings.stride.is_multiple_of(4) {
            return Err(unusable(format!("the stride {} is no multiple of 4 above 0", settings.stride)));
        }
        let window = RegisterWindow::open(path, settings.offset, words_apart.saturating_mul(255).saturating_add(1));
        Ok(Self { window: window.map_err(|error| unusable(error.to_string()))?, words_apart })
    }
}

impl Bus for MappedBus {
    fn read(&mut self, address: u8) -> io::Result<u32> {
        Ok(self.window.read(usize::from(address) * self.words_apart))
    }

    fn write(&mut self, address: u8, value: u16) -> io::Result<()> {
        self.window.write(usize::from(address) * self.words_apart, value.into());
        Ok(())
    }
}
