//! A real VEBOX, through the kernel's i915 driver. Objects are pinned at the driver's addresses, so the batch is the
//! very one that the model reads.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::time::Duration;

use mpp_osal::Helpers;
use mpp_osal::i915::{Gem, Parameter, Pinned, RenderNode};

use super::device::{PAGE, no_object};
use super::{Device, Use, VeboxError};
use crate::BackendError;

/// Far more than the largest frame should take.
const PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct I915<G: Gem> {
    gem: G,
    handles: BTreeMap<u64, u32>,
}

fn failed(call: &'static str) -> impl Fn(io::Error) -> BackendError {
    move |error| VeboxError::Call { call, reason: error.to_string() }.into()
}

/// Later generations have other layouts.
fn is_broadwell(id: i32) -> bool {
    matches!(id >> 4, 0x160..=0x162) && matches!(id & 15, 0x2 | 0x6 | 0xA | 0xB | 0xD | 0xE)
}

impl I915<RenderNode> {
    /// The first of the render nodes in `folder` that is a Broadwell.
    pub fn find(folder: &Path) -> Result<Self, VeboxError> {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut nodes: Vec<_> = entries
            .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"renderD"))
            .map(|entry| entry.path())
            .collect();
        nodes.sort();
        let mut reasons = Vec::new();
        for path in nodes {
            match RenderNode::open(&path).and_then(Self::new) {
                Ok(device) => return Ok(device),
                Err(reason) => reasons.push(format!("{}: {reason}", path.display())),
            }
        }
        if reasons.is_empty() {
            reasons.push(format!("{} has no render node", folder.display()));
        }
        Err(VeboxError::NoDevice(reasons.join("; ")))
    }
}

impl<G: Gem> I915<G> {
    pub fn new(mut gem: G) -> io::Result<Self> {
        let id = gem.parameter(Parameter::ChipId)?;
        if !is_broadwell(id) {
            Err(io::Error::other(format!("its chip, {id:#06x}, is of another generation")))
        } else if gem.parameter(Parameter::HasVebox)? == 0 {
            Err(io::Error::other("the kernel offers no VEBOX ring"))
        } else if gem.parameter(Parameter::HasSoftpin)? == 0 {
            Err(io::Error::other("the kernel cannot pin objects"))
        } else {
            Ok(Self { gem, handles: BTreeMap::new() })
        }
    }

    fn handle(&self, address: u64) -> Result<u32, BackendError> {
        self.handles.get(&address).copied().ok_or_else(|| no_object(address))
    }
}

impl<G: Gem> Device for I915<G> {
    fn create(&mut self, address: u64, size: usize) -> Result<(), BackendError> {
        if let Some(old) = self.handles.remove(&address) {
            self.gem.close(old).map_err(failed("GEM_CLOSE"))?;
        }
        self.handles.insert(address, self.gem.create(size.next_multiple_of(PAGE)).map_err(failed("GEM_CREATE"))?);
        Ok(())
    }

    fn free_all(&mut self) {
        for handle in std::mem::take(&mut self.handles).into_values() {
            self.gem.close(handle).unwrap_or_else(|error| log::warn!("cannot close an object of the GPU: {error}"));
        }
    }

    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), BackendError> {
        self.gem.write(self.handle(address)?, bytes).map_err(failed("GEM_PWRITE"))
    }

    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), BackendError> {
        let handle = self.handle(address)?;
        self.gem.move_to_cpu(handle).map_err(failed("GEM_SET_DOMAIN"))?;
        self.gem.read(handle, bytes).map_err(failed("GEM_PREAD"))
    }

    fn execute(&mut self, objects: &[Use], batch_bytes: usize, _: &dyn Helpers) -> Result<(), BackendError> {
        let pin = |&Use { address, written }| self.handle(address).map(|handle| Pinned { handle, address, written });
        let objects = objects.iter().map(pin).collect::<Result<Vec<_>, _>>()?;
        self.gem.execute(&objects, batch_bytes as u32).map_err(failed("GEM_EXECBUFFER2"))?;
        // One output is idle when the whole batch is done.
        match objects.iter().find(|object| object.written) {
            Some(output) if !self.gem.wait(output.handle, PATIENCE).map_err(failed("GEM_WAIT"))? => {
                Err(VeboxError::Timeout { seconds: PATIENCE.as_secs() }.into())
            }
            _ => Ok(()),
        }
    }
}
