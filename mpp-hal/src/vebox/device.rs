//! The interface to a VEBOX, real or modelled.

use mpp_osal::Helpers;

use crate::BackendError;

pub(super) const PAGE: usize = 4096;

/// An object that a batch refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    /// Where it starts.
    pub address: u64,
    /// Whether the batch may write to it.
    pub written: bool,
}

/// A GPU's memory and its video enhancement ring. Objects go by their addresses, which the caller chooses.
pub trait Device: Send {
    /// Makes an object of zeros, in place of any that starts there. `address` is on a page.
    fn create(&mut self, address: u64, size: usize) -> Result<(), BackendError>;

    /// Frees every object.
    fn free_all(&mut self);

    /// Fills an object from its start.
    fn write(&mut self, address: u64, bytes: &[u8]) -> Result<(), BackendError>;

    /// Reads an object from its start.
    fn read(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), BackendError>;

    /// Runs the first `batch_bytes` of the last object, and returns when they are done. Only a model uses `helpers`.
    fn execute(&mut self, objects: &[Use], batch_bytes: usize, helpers: &dyn Helpers) -> Result<(), BackendError>;
}

pub(super) fn no_object(address: u64) -> BackendError {
    BackendError::Failed(format!("the VEBOX device has no large enough object at {address:#x}"))
}

pub(super) fn to_bytes(dwords: &[u32]) -> Vec<u8> {
    dwords.iter().flat_map(|dword| dword.to_le_bytes()).collect()
}

pub(super) fn to_dwords(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}
