use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use mpp_buffer::{Buffer, BufferError, BufferGroup, GroupLimits, MemoryError, MemoryKind};

fn lists(group: &BufferGroup) -> (usize, usize, usize) {
    let stats = group.stats();
    (stats.used, stats.unused, stats.bytes)
}

fn loose(size: usize, index: usize) -> Buffer {
    let buffer = Buffer::new(MemoryKind::Memfd, size).unwrap();
    buffer.set_index(Some(index));
    buffer
}

#[test]
fn a_buffer_is_unused_after_its_last_reference_and_the_newest_is_reused() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    let (first, second) = (group.get(100).unwrap(), group.get(100).unwrap());
    second.write().unwrap()[0] = 7;
    let shared = second.clone();
    assert_eq!(second.ref_count(), 2);
    drop((first, second));
    assert_eq!(lists(&group), (1, 1, 200));
    drop(shared);
    assert_eq!(lists(&group), (0, 2, 200));
    let again = group.get(90).unwrap();
    assert_eq!((again.size(), again.read().unwrap()[0]), (100, 7));
    assert_eq!((group.stats().allocations, group.stats().reuses), (2, 1));
}

#[test]
fn an_internal_group_frees_buffers_that_have_become_too_small() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    drop([group.get(100), group.get(100)]);
    let _larger = group.get(150).unwrap();
    assert_eq!((lists(&group), group.stats().peak_bytes), ((1, 0, 150), 200));
}

#[test]
fn limits_bound_the_size_and_the_count() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    group.set_limits(GroupLimits::new(Some(64), Some(2)));
    assert_eq!(group.get(65).unwrap_err(), BufferError::OverSizeLimit { needed: 65, limit: 64 });
    assert_eq!(group.get(0).unwrap_err(), MemoryError::ZeroSize.into());
    let held = [group.get(64).unwrap(), group.get(64).unwrap()];
    assert_eq!(group.get(1).unwrap_err(), BufferError::Exhausted { needed: 1, used: 2 });
    drop(held);
    let held = [group.get(64).unwrap(), group.get(64).unwrap()];
    assert_eq!(group.stats().allocations, 2);
    drop(held);
    group.set_limits(GroupLimits::new(None, Some(1)));
    let _only = group.get(64).unwrap();
    assert_eq!(lists(&group), (1, 0, 64));
}

#[test]
fn an_external_group_lends_what_was_committed_or_imported_oldest_first() {
    let group = BufferGroup::external();
    assert!(matches!(group.get(1), Err(BufferError::Exhausted { .. })));
    group.commit(loose(10, 0)).unwrap();
    group.commit(loose(20, 1)).unwrap();
    let imported = group.import(loose(20, 2)).unwrap();
    assert_eq!((lists(&group), group.capacity()), ((1, 2, 50), Some(3)));
    drop(imported);
    let index = |size| group.get(size).unwrap().index().unwrap();
    assert_eq!([index(15), index(15), index(5)], [1, 2, 0]);
    assert_eq!(group.stats().allocations, 0);
}

#[test]
fn only_a_loose_buffer_joins_only_an_external_group_with_room() {
    let (internal, external) = (BufferGroup::internal(MemoryKind::Heap), BufferGroup::external());
    let shared = loose(1, 0);
    assert_eq!(internal.commit(loose(1, 0)), Err(BufferError::NotExternal));
    assert_eq!(external.commit(shared.clone()), Err(BufferError::NotLoose));
    assert_eq!(external.commit(internal.get(1).unwrap()), Err(BufferError::NotLoose));
    external.set_limits(GroupLimits::new(None, Some(1)));
    assert_eq!(external.commit(shared), Ok(()));
    assert_eq!(external.commit(loose(1, 0)), Err(BufferError::OverCountLimit { limit: 1 }));
}

#[test]
fn buffers_outlive_a_clear_and_their_group() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    let [cleared, orphan] = [group.get(10).unwrap(), group.get(10).unwrap()];
    drop(group.get(10));
    group.clear();
    assert_eq!(lists(&group), (2, 0, 20));
    drop(cleared);
    assert_eq!(lists(&group), (1, 0, 10));
    drop(group);
    orphan.write().unwrap().fill(1);
    assert_eq!(*orphan.read().unwrap(), [1; 10]);
}

#[test]
fn a_watcher_hears_of_each_buffer_that_comes_free_and_may_use_the_group() {
    let (group, free) = (BufferGroup::external(), Arc::new(AtomicUsize::new(0)));
    let (seen, count) = (group.clone(), Arc::clone(&free));
    let watch = group.watch(move || _ = count.fetch_add(seen.stats().unused, Ordering::Relaxed));
    group.commit(loose(1, 0)).unwrap();
    let held = group.get(1).unwrap();
    assert_eq!(free.load(Ordering::Relaxed), 1);
    std::thread::spawn(|| drop(held)).join().unwrap();
    drop(watch);
    drop(group.get(1));
    assert_eq!(free.load(Ordering::Relaxed), 2);
}

#[test]
fn a_weak_handle_finds_its_memory_in_use_or_in_the_group_and_does_not_keep_it() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    let [first, second] = [(); 2].map(|()| group.get(100).unwrap());
    let (weak, address) = (first.downgrade(), first.as_ptr());
    assert!(weak.upgrade().unwrap().same_as(&first));
    drop((first, second));

    let taken_back = weak.upgrade().unwrap();
    assert_eq!((taken_back.as_ptr(), group.stats().used, group.stats().unused), (address, 1, 1));
    drop(taken_back);
    let reused = group.get(100).unwrap();
    assert!(weak.upgrade().unwrap().same_as(&reused));

    group.clear();
    drop(reused);
    assert!(weak.upgrade().is_none());
}

#[test]
fn a_weak_handle_finds_a_buffer_that_another_thread_is_giving_back() {
    let group = BufferGroup::internal(MemoryKind::Heap);
    let weak = group.get(100).unwrap().downgrade();
    let take_and_drop = || (0..2000).for_each(|_| drop(weak.upgrade().unwrap()));
    std::thread::scope(|scope| drop([scope.spawn(take_and_drop), scope.spawn(take_and_drop)]));
    assert_eq!((group.stats().used, group.stats().unused), (0, 1));
}
