//! Memory that others have too: files that are imported again, borrowed bytes, and frames with clones.

use std::fs::File;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use mpp_buffer::{
    Buffer, BufferError, BufferGroup, Frame, GroupLimits, Layout, LayoutError, MemoryError, MemoryKind, PixelFormat,
};
use nix::sys::memfd::{MFdFlags, memfd_create};

fn descriptor(buffer: &Buffer) -> OwnedFd {
    buffer.fd().unwrap().try_clone_to_owned().unwrap()
}

fn foreign_file(flags: MFdFlags) -> File {
    let file = File::from(memfd_create(c"foreign", flags | MFdFlags::MFD_CLOEXEC).unwrap());
    file.set_len(8192).unwrap();
    file
}

fn import(file: &File, size: usize) -> Buffer {
    Buffer::import(file.try_clone().unwrap().into(), size).unwrap()
}

#[test]
fn all_buffers_on_one_file_have_many_readers_or_one_writer() {
    let (own, file) = (Buffer::new(MemoryKind::Memfd, 100).unwrap(), foreign_file(MFdFlags::empty()));
    let again = Buffer::import(descriptor(&own), 100).unwrap();
    for (first, second) in [(own, again), (import(&file, 10), import(&file, 8192))] {
        let readers = (first.read().unwrap(), second.read().unwrap());
        drop(readers.1);
        assert_eq!(second.write().unwrap_err(), BufferError::BeingRead);
        assert!(import(&foreign_file(MFdFlags::empty()), 10).write().is_ok());
        drop(readers.0);
        second.write().unwrap()[0] = 1;
        let writer = first.write().unwrap();
        assert_eq!((writer[0], second.read().unwrap_err()), (1, BufferError::BeingWritten));
    }
}

#[test]
fn threads_that_each_import_a_file_never_write_it_at_once() {
    let file = foreign_file(MFdFlags::empty());
    let kept = import(&file, 8);
    let count = || {
        for _ in 0..200 {
            let buffer = import(&file, 8);
            let mut bytes = std::iter::repeat_with(|| buffer.write()).find_map(Result::ok).unwrap();
            let next = u64::from_ne_bytes(bytes[..].try_into().unwrap()) + 1;
            std::thread::yield_now();
            bytes.copy_from_slice(&next.to_ne_bytes());
        }
    };
    std::thread::scope(|scope| drop([scope.spawn(count), scope.spawn(count)]));
    assert_eq!(*kept.read().unwrap(), 400_u64.to_ne_bytes());
}

#[test]
fn another_import_maps_nothing_unless_it_needs_more() {
    let file = foreign_file(MFdFlags::empty());
    let (short, long) = (import(&file, 10), import(&file, 8192));
    assert_ne!(short.as_ptr(), long.as_ptr());
    let again = import(&file, 5000);
    assert_eq!((again.as_ptr(), again.size()), (long.as_ptr(), 5000));
    drop((file, long));
    again.write().unwrap().fill(3);
    assert_eq!(*short.read().unwrap(), [3; 10]);
}

#[test]
fn the_safe_import_seals_what_it_can_and_refuses_nothing() {
    let sealable = foreign_file(MFdFlags::MFD_ALLOW_SEALING);
    // SAFETY: the buffer is gone before the file shrinks.
    drop(unsafe { Buffer::import_unchecked(sealable.try_clone().unwrap().into(), 8192) }.unwrap());
    sealable.set_len(5000).unwrap();
    let buffer = import(&sealable, 5000);
    assert!(sealable.set_len(0).is_err());
    assert_eq!(buffer.read().unwrap()[4999], 0);
    assert!(import(&foreign_file(MFdFlags::empty()), 8192).write().is_ok());
}

#[test]
fn a_group_passes_over_memory_that_an_import_is_reading() {
    let (internal, external) = (BufferGroup::internal(MemoryKind::Memfd), BufferGroup::external());
    (0..2).for_each(|_| external.commit(Buffer::new(MemoryKind::Memfd, 8).unwrap()).unwrap());
    for group in [internal, external] {
        let reader = Buffer::import(descriptor(&group.get(8).unwrap()), 8).unwrap().read().unwrap();
        (0..3).for_each(|_| group.get(8).unwrap().write().unwrap().fill(1));
        assert_eq!(*reader, [0; 8]);
    }
}

struct Owner<F: FnMut()>([u8; 9], F);

impl<F: FnMut()> AsMut<[u8]> for Owner<F> {
    fn as_mut(&mut self) -> &mut [u8] {
        let odd = 1 - self.0.as_ptr().addr() % 2;
        &mut self.0[odd..][..8]
    }
}

impl<F: FnMut()> Drop for Owner<F> {
    fn drop(&mut self) {
        self.1();
    }
}

#[test]
fn an_owner_lends_its_bytes_and_lives_as_long_as_their_last_user() {
    let owner = Arc::<[u8]>::from(*b"abcd");
    let buffer = Buffer::from_owner(Arc::clone(&owner)).unwrap();
    assert_eq!(buffer.write().unwrap_err(), BufferError::ReadOnly);
    let reader = buffer.read().unwrap();
    drop(buffer);
    assert_eq!((reader.as_ptr(), Arc::strong_count(&owner)), (owner.as_ptr(), 2));
    drop(reader);
    assert_eq!(Arc::strong_count(&owner), 1);
    assert_eq!(Buffer::from_owner([]).unwrap_err(), MemoryError::ZeroSize.into());
}

#[test]
fn an_owner_may_be_written_and_may_use_its_group_as_it_goes() {
    let (group, (sender, left)) = (BufferGroup::external(), std::sync::mpsc::channel());
    let own_group = group.clone();
    let owner = Owner([0; 9], move || sender.send(own_group.stats().unused).unwrap());
    group.commit(Buffer::from_owner_mut(owner).unwrap()).unwrap();
    group.get(8).unwrap().write().unwrap().fill(7);
    assert_eq!(*group.get(8).unwrap().read().unwrap(), [7; 8]);
    let wide = Frame::new(group.get(8).unwrap(), Layout::new(PixelFormat::Grey10, 2, 2).unwrap());
    assert_eq!(wide.unwrap_err(), BufferError::OddAddress { format: PixelFormat::Grey10 });
    group.clear();
    assert_eq!(left.try_recv(), Ok(0));
}

#[test]
fn a_frame_is_made_writable_by_a_copy_only_if_it_must() {
    let layout = Layout::new(PixelFormat::Grey, 2, 2).unwrap();
    let address = |frame: &Frame| frame.buffer().unwrap().as_ptr();
    for (count, allocations) in [(None, 2), (Some(2), 1)] {
        let group = BufferGroup::internal(MemoryKind::Memfd);
        group.set_limits(GroupLimits::new(None, count));
        let mut frame = Frame::new(group.get(4).unwrap(), layout).unwrap();
        let before = address(&frame);
        frame.make_writable().unwrap();
        frame.write().unwrap().bytes_mut().fill(1);
        assert_eq!(address(&frame), before);
        let clone = frame.clone();
        frame.make_writable().unwrap();
        frame.write().unwrap().bytes_mut()[0] = 2;
        assert_eq!([frame.read().unwrap().bytes(), clone.read().unwrap().bytes()], [[2, 1, 1, 1], [1; 4]]);
        assert_eq!((frame.buffer().unwrap().fd().is_some(), group.stats().allocations), (true, allocations));
    }
    let mut borrowed = Frame::new(Buffer::from_owner(b"abcd").unwrap(), layout).unwrap();
    borrowed.make_writable().unwrap();
    assert_eq!(borrowed.write().unwrap().bytes_mut(), b"abcd");
    assert_eq!(Frame::end_of_stream().make_writable(), Err(BufferError::NoPixels));
}

#[test]
fn planes_that_do_not_fit_together_are_refused() {
    use PixelFormat::{I420, Nv12, Nv12_10};
    let refusal = |format, planes: &[_]| Layout::from_planes(format, 4, 4, planes).unwrap_err();
    assert_eq!(Layout::from_planes(Nv12, 4, 4, &[(0, 4), (16, 4)]), Layout::new(Nv12, 4, 4));
    assert_eq!(Layout::from_planes(I420, 4, 4, &[(9, 5), (5, 2), (0, 3)]).unwrap().size(), 28);
    assert_eq!(refusal(Nv12, &[(0, 4), (15, 4)]), LayoutError::PlanesOverlap { first: 0, second: 1 });
    assert_eq!(refusal(I420, &[(9, 5), (4, 2), (0, 3)]), LayoutError::PlanesOverlap { first: 1, second: 2 });
    assert_eq!(refusal(I420, &[(0, 8), (40, 2), (4, 8)]), LayoutError::PlanesOverlap { first: 0, second: 2 });
    assert!(matches!(refusal(Nv12, &[(0, 4)]), LayoutError::PlaneCount { given: 1, .. }));
    assert!(matches!(refusal(Nv12, &[(0, 4), (16, 3)]), LayoutError::StrideTooSmall { .. }));
    assert!(matches!(refusal(Nv12, &[(0, 4), (usize::MAX, 4)]), LayoutError::TooLarge { .. }));
    assert!(matches!(refusal(Nv12, &[(0, 4), (16, usize::MAX)]), LayoutError::TooLarge { .. }));
    assert!(matches!(refusal(Nv12_10, &[(0, 8), (33, 8)]), LayoutError::OddOffset { .. }));
    assert!(matches!(refusal(Nv12_10, &[(0, 8), (32, 9)]), LayoutError::OddStride { .. }));
}

#[test]
#[cfg(races)]
#[ignore = "shows that ThreadSanitizer sees what goes round the checks"]
fn a_race_on_purpose() {
    let buffer = Buffer::new(MemoryKind::Memfd, 8).unwrap();
    let (reader, done) = (buffer.read().unwrap(), std::sync::atomic::AtomicBool::new(false));
    std::thread::scope(|scope| {
        // Dropping the handle of a finished thread would order its write before the read.
        let _writer = scope.spawn(|| {
            // SAFETY: none.
            unsafe { buffer.as_ptr().write(1) };
            done.store(true, std::sync::atomic::Ordering::Relaxed);
        });
        while !done.load(std::sync::atomic::Ordering::Relaxed) {}
        std::hint::black_box(reader[0]);
    });
}

#[test]
fn a_device_counts_as_a_writer_and_then_as_a_reader() {
    let buffer = Buffer::new(MemoryKind::Memfd, 8).unwrap();
    let mut guard = buffer.lend_to_device().unwrap();
    assert_eq!(buffer.read().unwrap_err(), BufferError::BeingWritten);
    guard.end_writing();
    assert!(buffer.read().is_ok());
    assert_eq!(buffer.write().unwrap_err(), BufferError::BeingRead);
    drop(guard);
    drop(buffer.lend_to_device().unwrap());
    assert!(buffer.write().is_ok());
}
