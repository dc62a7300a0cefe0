//! Working memory whose size a picture decides. Where there is not enough, that is an error and not an abort.

use std::sync::OnceLock;

use crate::{Helpers, MemoryError, share_items};

fn out_of_memory<T>(count: usize) -> MemoryError {
    MemoryError::OutOfMemory { size: count.saturating_mul(size_of::<T>()) }
}

/// Like [`Vec::reserve`].
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<(), MemoryError> {
    items.try_reserve(more).map_err(|_| out_of_memory::<T>(items.len().saturating_add(more)))
}

/// Like [`Vec::resize`].
pub fn resize<T: Clone>(items: &mut Vec<T>, count: usize, value: T) -> Result<(), MemoryError> {
    reserve(items, count.saturating_sub(items.len()))?;
    items.resize(count, value);
    Ok(())
}

/// Like `vec![value; count]`.
pub fn filled<T: Clone>(count: usize, value: T) -> Result<Vec<T>, MemoryError> {
    let mut items = Vec::new();
    resize(&mut items, count, value)?;
    Ok(items)
}

/// Like [`filled`] with zeros, which touches no fresh page.
pub fn zeroed<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>, MemoryError> {
    bytemuck::try_zeroed_vec(count).map_err(|()| out_of_memory::<T>(count))
}

/// Calls `make` once for each item of an array, up to the first failure.
pub fn several<T: Default, const N: usize>(make: impl Fn() -> Result<T, MemoryError>) -> Result<[T; N], MemoryError> {
    let mut items = std::array::from_fn(|_| T::default());
    for item in &mut items {
        *item = make()?;
    }
    Ok(items)
}

/// [`share_items`] for work that allocates. If any thread fails, all of it does.
pub fn try_share_items<T>(
    helpers: &dyn Helpers,
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut dyn Iterator<Item = T>) -> Result<(), MemoryError> + Sync,
) -> Result<(), MemoryError> {
    let failure = OnceLock::new();
    share_items(helpers, items, |items| {
        if let Err(error) = work(items) {
            failure.get_or_init(|| error);
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Solo;

    #[test]
    fn more_than_the_address_space_is_an_error_that_gives_the_size() {
        let (count, refusal) = (1 << 60, Err(MemoryError::OutOfMemory { size: 1 << 61 }));
        assert_eq!(zeroed::<u16>(count).map(|items| std::hint::black_box(items).len()), refusal);
        assert_eq!(filled(count, 1_u16).map(|items| std::hint::black_box(items).len()), refusal);
        let shared = try_share_items(&Solo, 0..1, |_| reserve(std::hint::black_box(&mut Vec::<u16>::new()), count));
        assert_eq!(shared, refusal.map(drop));
    }
}
