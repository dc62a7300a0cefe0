use std::os::fd::{AsFd, OwnedFd};
use std::process::Command;
use std::sync::Arc;

use mpp_buffer::{Buffer, BufferError, BufferGroup, MemoryError, MemoryKind, Packet};

const KINDS: [MemoryKind; 3] = [MemoryKind::Heap, MemoryKind::Memfd, MemoryKind::DmaHeap];

fn descriptor(buffer: &Buffer) -> OwnedFd {
    buffer.fd().unwrap().try_clone_to_owned().unwrap()
}

#[test]
fn every_kind_gives_aligned_zeros_that_no_other_buffer_shares() {
    for kind in KINDS {
        let buffers = [1, 4097, 70_000, 3_000_001, 70_000].map(|size| Buffer::new(kind, size).unwrap());
        for buffer in &buffers {
            assert_eq!((buffer.as_ptr().addr() % 64, buffer.fd().is_none()), (0, kind == MemoryKind::Heap));
            let mut bytes = buffer.write().unwrap();
            assert!(bytes.iter().all(|&byte| byte == 0));
            bytes.fill(255);
        }
    }
}

#[test]
fn a_memfd_in_huge_pages_is_one_memory_with_its_other_mappings() {
    const SIZE: usize = 5_000_001;
    let buffer = Buffer::new(MemoryKind::Memfd, SIZE).unwrap();
    let other = Buffer::import(descriptor(&buffer), SIZE).unwrap();
    buffer.write().unwrap().iter_mut().step_by(1000).zip(1..).for_each(|(byte, count)| *byte = count as u8);
    other.write().unwrap()[SIZE - 2] = 7;
    assert!(*buffer.read().unwrap() == *other.read().unwrap());
    assert_eq!(buffer.read().unwrap()[SIZE - 2..], [7, 5001_u16 as u8]);
}

#[test]
fn an_impossible_size_is_an_error() {
    for kind in KINDS {
        assert_eq!(Buffer::new(kind, 0).unwrap_err(), MemoryError::ZeroSize.into());
        for size in [1 << 60, isize::MAX as usize, usize::MAX] {
            assert!(matches!(Buffer::new(kind, size), Err(BufferError::Memory(_))), "{size} bytes of {kind:?}");
        }
    }
}

#[test]
fn an_imported_file_must_be_long_enough() {
    let buffer = Buffer::new(MemoryKind::Memfd, 10).unwrap();
    let error = Buffer::import(descriptor(&buffer), 1 << 20).unwrap_err();
    assert!(matches!(error, BufferError::Memory(MemoryError::FileTooShort { .. })), "{error}");
}

/// Starts itself again as the other process, with the buffer as its standard input.
#[test]
fn another_process_maps_a_buffer_by_its_descriptor() {
    const IS_CHILD: &str = "MPP_TEST_MAPS_STANDARD_INPUT";
    if std::env::var_os(IS_CHILD).is_some() {
        let mapped = Buffer::import(std::io::stdin().as_fd().try_clone_to_owned().unwrap(), 5).unwrap();
        return mapped.write().unwrap().reverse();
    }
    let buffer = Buffer::new(MemoryKind::DmaHeap, 5).unwrap();
    buffer.write().unwrap().copy_from_slice(b"hello");
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.arg("another_process_maps").env(IS_CHILD, "1").stdin(descriptor(&buffer));
    assert!(child.output().unwrap().status.success());
    assert_eq!(*buffer.read().unwrap(), *b"olleh");
}

#[test]
fn there_are_many_readers_or_one_writer() {
    let buffer = Buffer::new(MemoryKind::Heap, 4).unwrap();
    let mut writer = buffer.write().unwrap();
    writer.copy_from_slice(b"abcd");
    assert_eq!(buffer.read().unwrap_err(), BufferError::BeingWritten);
    assert_eq!(buffer.write().unwrap_err(), BufferError::BeingWritten);
    drop(writer);
    let (reader, packet) = (buffer.read().unwrap(), Packet::from_buffer(buffer.clone(), 1..3).unwrap());
    assert_eq!((packet.data(), packet.buffer_offset()), (&b"bc"[..], Some(1)));
    drop(reader);
    assert_eq!(buffer.write().unwrap_err(), BufferError::BeingRead);
    drop(packet);
    assert!(buffer.write().is_ok());
    assert_eq!(Packet::from_buffer(buffer, 1..5).unwrap_err(), BufferError::TooSmall { needed: 5, size: 4 });
}

#[test]
fn a_file_that_is_open_for_reading_is_read_and_never_written() {
    let buffer = Buffer::import(std::fs::File::open(env!("CARGO_MANIFEST_PATH")).unwrap().into(), 9).unwrap();
    assert_eq!(*buffer.read().unwrap(), *b"[package]");
    assert_eq!(buffer.write().unwrap_err(), BufferError::ReadOnly);
}

#[test]
fn an_attachment_survives_reuse_and_goes_with_the_memory() {
    let (group, witness) = (BufferGroup::internal(MemoryKind::Heap), Arc::new(7));
    group.get(8).unwrap().attachment(|| Arc::clone(&witness));
    assert_eq!(group.get(8).unwrap().attachment(|| Arc::new(0)), Some(&witness));
    assert_eq!(group.get(8).unwrap().attachment(|| "another type"), None);
    group.clear();
    assert_eq!(Arc::strong_count(&witness), 1);
}
