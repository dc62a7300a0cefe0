//! The model's registers, and what reads and writes do to them.

use std::io;

use super::Fault;
use crate::soc::SizeClass;
use crate::soc::register::{Access, Fields, Register, Scope};
use crate::soc::register_map::*;

/// The day of the register table that is modelled, and the vendor's example of a version.
const BUILD_DATE: u32 = 0x2017_1220;
const VERSION: u32 = 0x2016_0602;
/// The 2K 8-bit product. The numbers of the larger ones are not public.
const HD_PRODUCT: u32 = 0x5300_0008;

/// The registers as one core sees them.
#[derive(Clone)]
pub(super) struct Registers([u32; 256]);

impl Registers {
    pub fn get<R: Register>(&self) -> R {
        R::from_bits(self.0[usize::from(R::ABOUT.address)])
    }

    fn set<R: Register>(&mut self, register: R) {
        self.0[usize::from(R::ABOUT.address)] = register.bits();
    }

    pub fn slots(&self) -> [GopSlot; SLOT_COUNT] {
        SLOTS.each_ref().map(|slot| GopSlot::from_bits(self.0[usize::from(slot.address)]))
    }
}

pub(super) struct RegisterFile {
    size_class: SizeClass,
    /// What is shared has the same value in all.
    cores: [Registers; MAX_CORES as usize],
    writes_to_drop: [u32; 256],
    stopped: bool,
}

impl RegisterFile {
    pub fn new(size_class: SizeClass) -> Self {
        let mut registers = Registers([0; 256]);
        documented().for_each(|about| registers.0[usize::from(about.address)] = about.reset);
        registers.set(BuildDate { date: BUILD_DATE });
        registers.set(CoreSize { class: size_class as u8 });
        registers.set(Product { number: if size_class == SizeClass::Hd { HD_PRODUCT } else { 0 } });
        registers.set(SourceVersion { version: VERSION });
        Self { size_class, cores: std::array::from_fn(|_| registers.clone()), writes_to_drop: [0; 256], stopped: false }
    }

    pub fn reload(&mut self) {
        *self = Self::new(self.size_class);
    }

    pub fn inject(&mut self, fault: Fault) {
        match fault {
            Fault::DropWrites { address, count } => self.writes_to_drop[usize::from(address)] = count,
            Fault::Stop => self.stopped = true,
        }
    }

    /// The index of the selected core, or `None` for all.
    fn selected(&self) -> Option<usize> {
        usize::from(self.cores[0].get::<Selector>().core).checked_sub(1)
    }

    pub fn read(&self, address: u8) -> io::Result<u32> {
        match self.selected() {
            Some(index) => Ok(self.cores[index].0[usize::from(address)]),
            None => Err(io::Error::other(format!("register {address:02X} was read with the core selector at 0"))),
        }
    }

    pub fn write(&mut self, address: u8, value: u16) {
        let to_drop = &mut self.writes_to_drop[usize::from(address)];
        if *to_drop > 0 {
            return *to_drop -= 1;
        }
        let Some(about) = documented().find(|about| about.address == address) else { return self.stopped = true };
        let only = self.selected().filter(|_| about.scope == Scope::Core);
        for (_, core) in self.cores.iter_mut().enumerate().filter(|(index, _)| only.is_none_or(|only| only == *index)) {
            let stored = &mut core.0[usize::from(address)];
            *stored = match about.access {
                Access::ReadOnly => *stored,
                Access::Plain | Access::SelfClearing => u32::from(value) & about.fields,
                Access::Toggles(toggles) => (*stored & u32::from(toggles)) ^ u32::from(value),
                Access::InvertedFlags => {
                    u16::from_be_bytes(value.to_be_bytes().map(|byte| if byte < 0x80 { byte | 0x80 } else { 0 })).into()
                }
            };
        }
    }

    /// The registers that a core codes its next picture by, unless it is paused, off or stopped.
    pub fn of_running_core(&self, core: u8) -> Option<Registers> {
        let registers = &self.cores[usize::from(core - 1)];
        let off = registers.get::<DisabledCores>().cores & DisabledCores::bit(core) != 0;
        (registers.get::<Enable>().run && !off && !self.stopped).then(|| registers.clone())
    }

    /// What a picture leaves in the registers.
    pub fn record(&mut self, core: u8, qp: u8, one_shot_slot: Option<usize>) {
        self.cores.iter_mut().for_each(|registers| registers.set(CurrentQp { qp }));
        if let Some(index) = one_shot_slot {
            self.cores[usize::from(core - 1)].0[usize::from(SLOTS[index].address)] = 0;
        }
    }
}
