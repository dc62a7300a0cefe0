//! The model's address space.

use std::collections::BTreeMap;

use mpp_buffer::BufferError;
use mpp_osal::HeapSlice;

use crate::BackendError;
use crate::vebox::Use;
use crate::vebox::device::no_object;

#[derive(Default)]
pub(super) struct Memory {
    objects: BTreeMap<u64, HeapSlice<u8>>,
    /// Those that the running batch may use.
    admitted: Vec<Use>,
}

impl Memory {
    pub fn create(&mut self, address: u64, size: usize) -> Result<(), BackendError> {
        self.objects.insert(address, HeapSlice::zeroed(size).map_err(BufferError::from)?);
        Ok(())
    }

    pub fn admit(&mut self, objects: &[Use]) {
        self.admitted = objects.to_vec();
    }

    /// `size` bytes from `address`, if one object has them.
    pub fn object(&mut self, address: u64, size: usize) -> Result<&mut [u8], BackendError> {
        let object = self.objects.range_mut(..=address).next_back();
        let bytes =
            object.and_then(|(start, bytes)| bytes.get_mut(usize::try_from(address - start).ok()?..)?.get_mut(..size));
        bytes.ok_or_else(|| no_object(address))
    }

    /// Like [`Self::object`], for an address in the batch. The error is the rest of a sentence about its field.
    pub fn resolve(&self, address: u64, size: usize, written: bool) -> Result<&[u8], String> {
        let found = self.objects.range(..=address).next_back().and_then(|(&start, bytes)| {
            let admitted = self.admitted.iter().find(|object| object.address == start)?;
            Some((admitted, bytes.get(usize::try_from(address - start).ok()?..)?))
        });
        match found {
            None => Err(format!("is {address:#x}, which is in none of the batch's objects")),
            Some((_, bytes)) if bytes.len() < size => {
                Err(format!("has {} bytes after it, and needs {size}", bytes.len()))
            }
            Some((object, _)) if written && !object.written => {
                Err("is in an object that is not marked as written".into())
            }
            Some((_, bytes)) => Ok(&bytes[..size]),
        }
    }
}
