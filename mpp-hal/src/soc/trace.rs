//! A record of the traffic to a device.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use mpp_buffer::Packet;

use super::{Build, Bus, DataPath, Picture, Video};

const BIT_RATE: u8 = 0x97;
const INPUT_HEIGHT: u8 = 0xEF;

/// A set of 256 registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Bank {
    /// The documented ones, on the [`Bus`].
    Codec,
    /// The bit rate and the input's height, which the [`DataPath`] sets.
    System,
}

/// One access. It is shown as `W codec 7F 0505`, `R codec 7F 00008585` or `W system 97 0000`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RegisterAccess {
    /// A write, else a read.
    pub write: bool,
    /// The register's bank.
    pub bank: Bank,
    /// Its address.
    pub address: u8,
    /// What was written or read.
    pub value: u32,
}

impl fmt::Display for RegisterAccess {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (action, digits) = if self.write { ('W', 4) } else { ('R', 8) };
        let bank = if self.bank == Bank::Codec { "codec" } else { "system" };
        write!(formatter, "{action} {bank} {:02X} {:0digits$X}", self.address, self.value)
    }
}

/// A bus or a data path that reports each access.
pub(super) struct Traced<T> {
    pub inner: T,
    pub report: Arc<dyn Fn(RegisterAccess) + Send + Sync>,
}

impl<T> Traced<T> {
    fn report_write(&self, bank: Bank, address: u8, value: u32) {
        (self.report)(RegisterAccess { write: true, bank, address, value });
    }
}

impl<T: Bus> Bus for Traced<T> {
    fn read(&mut self, address: u8) -> io::Result<u32> {
        let value = self.inner.read(address)?;
        (self.report)(RegisterAccess { write: false, bank: Bank::Codec, address, value });
        Ok(value)
    }

    fn write(&mut self, address: u8, value: u16) -> io::Result<()> {
        self.report_write(Bank::Codec, address, value.into());
        self.inner.write(address, value)
    }
}

impl<T: DataPath> DataPath for Traced<T> {
    fn build(&self) -> Build {
        self.inner.build()
    }

    fn set_bit_rate(&self, core: u8, kilobits: u32) -> io::Result<()> {
        self.report_write(Bank::System, BIT_RATE, kilobits);
        self.inner.set_bit_rate(core, kilobits)
    }

    fn start(&self, core: u8, video: &Video) -> io::Result<()> {
        self.report_write(Bank::System, INPUT_HEIGHT, video.height as u32);
        self.inner.start(core, video)
    }

    fn send(&self, core: u8, picture: Picture<'_>) -> io::Result<()> {
        self.inner.send(core, picture)
    }

    fn receive(&self, core: u8, wait: Duration) -> io::Result<Option<Packet>> {
        self.inner.receive(core, wait)
    }

    fn stop(&self, core: u8) {
        self.inner.stop(core);
    }
}
