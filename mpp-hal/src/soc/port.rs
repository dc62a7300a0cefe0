//! Register accesses that are checked: the core is selected first, and each write is read back.

use super::register::{Access, Register, Word};
use super::register_map::Selector;
use super::{Bus, SocError};

/// The vendor says that a write can fail, and to repeat it.
const TRIES: u32 = 4;

pub(super) struct Port {
    bus: Box<dyn Bus>,
    /// `None` while the selector may be at 0.
    selected: Option<u8>,
}

/// The registers of one core, and the shared ones. Only this can read, so nothing is read with the selector at 0.
pub(super) struct Selected<'a>(&'a mut dyn Bus);

impl Port {
    pub fn new(bus: Box<dyn Bus>) -> Self {
        Self { bus, selected: None }
    }

    /// Stops trusting the selector, as the FPGA may have been reloaded.
    pub fn forget(&mut self) {
        self.selected = None;
    }

    pub fn select(&mut self, core: u8) -> Result<Selected<'_>, SocError> {
        let (mut registers, word) = (Selected(&mut *self.bus), Selector { core }.word());
        let before = self.selected.take();
        if before.is_none() {
            // A lost write would show only by reading at 0, so all tries come before the first read.
            (1..TRIES).try_for_each(|_| registers.put(word, word.value))?;
        }
        if before != Some(core) {
            registers.write(word)?;
        }
        self.selected = Some(core);
        Ok(registers)
    }
}

impl Selected<'_> {
    fn get(&mut self, address: u8) -> Result<u32, SocError> {
        self.0.read(address).map_err(SocError::of_bus)
    }

    fn put(&mut self, word: Word, raw: u16) -> Result<(), SocError> {
        self.0.write(word.about.address, raw).map_err(SocError::of_bus)
    }

    pub fn read<R: Register>(&mut self) -> Result<R, SocError> {
        self.get(R::ABOUT.address).map(R::from_bits)
    }

    /// Makes the register read as `word` says. Reserved bits that toggle keep their state.
    pub fn write(&mut self, word: Word) -> Result<(), SocError> {
        let Word { about, value } = word;
        let mut found = if let Access::Toggles(_) = about.access { self.get(about.address)? } else { 0 };
        for _ in 0..TRIES {
            let raw = match about.access {
                Access::Toggles(toggles) => {
                    (value & !toggles) | ((found as u16 ^ value) & toggles & about.fields as u16)
                }
                Access::InvertedFlags => value ^ 0x8080,
                _ => value,
            };
            self.put(word, raw)?;
            found = self.get(about.address)?;
            if found & about.fields == u32::from(value) {
                return Ok(());
            }
        }
        Err(SocError::WriteFailed { address: about.address, wanted: value, found, tries: TRIES })
    }
}
