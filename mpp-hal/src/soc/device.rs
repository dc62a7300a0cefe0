//! One device, and the contexts that share it.

use std::fmt;
use std::sync::{Arc, Weak};

use mpp_codec::encode::{EncoderSettings, SettingError, WindowSettings};
use mpp_osal::fork::{Process, ProcessWide};
use mpp_osal::sync::Mutex;

use super::port::Port;
use super::program::{Program, keys_of};
use super::register::{Register, Scope, Word};
use super::register_map::{CurrentQp, DisabledCores, MAX_CORES};
use super::trace::Traced;
use super::{Bus, DataPath, Identity, MappedBus, RegisterAccess, SocCapabilities, SocError, SocModel};
use crate::refusals::require;

/// A bus and a data path with a core behind them. Encoders that are given clones of it share the core in time.
#[derive(Clone)]
pub struct SocDevice(Arc<Shared>);

struct Shared {
    data_path: Box<dyn DataPath>,
    capabilities: SocCapabilities,
    registers: Mutex<Registers>,
    /// For each core that has a context: its programs that are in force or still queued.
    claims: Mutex<Vec<Option<Vec<Weak<Program>>>>>,
}

struct Registers {
    port: Port,
    /// The cores that are off, which includes those that have no stream.
    disabled: DisabledCores,
}

impl SocDevice {
    /// Probes the core. Until an encoder uses it, only the core selector is written.
    pub fn new(bus: impl Bus + 'static, data_path: impl DataPath + 'static) -> Result<Self, SocError> {
        Self::probe(Box::new(bus), Box::new(data_path))
    }

    /// Like [`new`](Self::new), and calls `report` with every access to a register.
    pub fn traced(
        bus: impl Bus + 'static,
        data_path: impl DataPath + 'static,
        report: impl Fn(RegisterAccess) + Send + Sync + 'static,
    ) -> Result<Self, SocError> {
        let report = Arc::new(report);
        Self::new(Traced { inner: bus, report: report.clone() }, Traced { inner: data_path, report })
    }

    /// What the core and its design can do.
    pub fn capabilities(&self) -> SocCapabilities {
        self.0.capabilities
    }

    fn probe(bus: Box<dyn Bus>, data_path: Box<dyn DataPath>) -> Result<Self, SocError> {
        let (mut port, build) = (Port::new(bus), data_path.build());
        if !(1..=MAX_CORES).contains(&build.cores) {
            return Err(SocError::DataPath(format!("it states {} cores, not 1 to {MAX_CORES}", build.cores)));
        }
        let capabilities = SocCapabilities { identity: Identity::probe(&mut port)?, build };
        let disabled = DisabledCores { cores: (1..=build.cores).map(DisabledCores::bit).sum() };
        Ok(Self(Arc::new(Shared {
            data_path,
            capabilities,
            registers: Mutex::new(Registers { port, disabled }),
            claims: Mutex::new(vec![None; build.cores.into()]),
        })))
    }

    /// The process's one model, which lasts while some encoder uses it. A child of `fork` makes its own.
    pub(super) fn common_model() -> Result<Self, SocError> {
        static MODEL: ProcessWide<Option<(Process, Weak<Shared>)>> = ProcessWide::new(None);
        MODEL.with(|current| {
            let own = current.as_ref().filter(|(process, _)| process.is_current());
            if let Some(shared) = own.and_then(|(_, model)| model.upgrade()) {
                return Ok(Self(shared));
            }
            let model = SocModel::default();
            let device = Self::new(model.clone(), model)?;
            *current = Some((Process::current(), Arc::downgrade(&device.0)));
            Ok(device)
        })
    }

    /// What is missing when there are only settings to go by.
    pub(super) fn missing(window: &WindowSettings) -> SocError {
        match MappedBus::open(window).map(|bus| Identity::probe(&mut Port::new(Box::new(bus)))) {
            Err(SocError::NoDevice) => SocError::NoDeviceOrDataPath,
            Err(error) => error,
            Ok(Ok(identity)) => SocError::NoDataPath { probe: format!("there is {identity}") },
            Ok(Err(error)) => SocError::NoDataPath { probe: error.to_string() },
        }
    }

    /// Takes the lowest free core.
    pub(super) fn lease_core(&self) -> Result<CoreLease, SocError> {
        let mut claims = self.0.claims.lock();
        let index = claims.iter().position(Option::is_none).ok_or(SocError::Full(claims.len() as u8))?;
        claims[index] = Some(Vec::new());
        Ok(CoreLease { device: self.clone(), core: index as u8 + 1 })
    }
}

impl PartialEq for SocDevice {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for SocDevice {}

impl fmt::Debug for SocDevice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("SocDevice").field(&self.0.capabilities).finish()
    }
}

/// One context's hold on one of the time-shared cores.
pub(super) struct CoreLease {
    pub device: SocDevice,
    pub core: u8,
}

impl CoreLease {
    pub fn data_path(&self) -> &dyn DataPath {
        &*self.device.0.data_path
    }

    /// Reserves the shared registers for as long as `program` lives, unless another core needs other values.
    pub fn claim(&self, program: &Arc<Program>, settings: &EncoderSettings) -> Result<(), SettingError> {
        let mut claims = self.device.0.claims.lock();
        for (core, programs) in (1..).zip(claims.iter()).filter(|&(core, _)| core != self.core) {
            for other in programs.iter().flatten().filter_map(Weak::upgrade) {
                let mut shared = program.words().zip(other.words()).filter(|(own, _)| own.about.scope == Scope::Shared);
                if let Some((own, theirs)) = shared.find(|(own, theirs)| own != theirs) {
                    refuse_conflict(settings, &other.stream, core, [own, theirs])?;
                }
            }
        }
        let own = claims[usize::from(self.core - 1)].get_or_insert_default();
        own.retain(|earlier| earlier.strong_count() > 0);
        own.push(Arc::downgrade(program));
        Ok(())
    }

    /// Before a stream's first write, since the FPGA may have been reloaded.
    pub fn distrust_selector(&self) {
        self.device.0.registers.lock().port.forget();
    }

    pub fn write(&self, words: impl IntoIterator<Item = Word>) -> Result<(), SocError> {
        let port = &mut self.device.0.registers.lock().port;
        words.into_iter().try_for_each(|word| port.select(self.core)?.write(word))
    }

    pub fn set_disabled(&self, off: bool) -> Result<(), SocError> {
        let (Registers { port, disabled }, bit) = (&mut *self.device.0.registers.lock(), DisabledCores::bit(self.core));
        disabled.cores = if off { disabled.cores | bit } else { disabled.cores & !bit };
        port.select(self.core)?.write(disabled.word())
    }

    pub fn current_qp(&self) -> Result<u8, SocError> {
        Ok(self.device.0.registers.lock().port.select(self.core)?.read::<CurrentQp>()?.qp)
    }

    /// Frees the core for another context.
    pub fn leave(&self) {
        self.device.0.claims.lock()[usize::from(self.core - 1)] = None;
    }
}

/// Names the first of the register's settings in which the two contexts differ.
fn refuse_conflict(
    settings: &EncoderSettings,
    others: &EncoderSettings,
    core: u8,
    [own, theirs]: [Word; 2],
) -> Result<(), SettingError> {
    let keys = keys_of(own);
    let key = keys.iter().find(|key| settings.get(key) != others.get(key)).unwrap_or(&keys[0]);
    let reason = format!(
        "all cores share register {:02X}, and the encoder on core {core} has {:?} there ({:04X}, not {:04X})",
        own.about.address,
        others.get(key)?,
        theirs.value,
        own.value
    );
    require(settings, false, key, reason)
}
