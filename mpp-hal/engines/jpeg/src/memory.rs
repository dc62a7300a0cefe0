//! Allocations whose size a picture decides.

use mpp_osal::MemoryError;

pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), MemoryError> {
    items.try_reserve(more).map_err(|_| MemoryError::OutOfMemory { size: (items.len() + more) * size_of::<T>() })
}

pub fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, MemoryError> {
    bytemuck::try_zeroed_vec(count).map_err(|()| MemoryError::OutOfMemory { size: count * size_of::<T>() })
}
