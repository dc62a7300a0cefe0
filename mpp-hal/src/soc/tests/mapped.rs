//! The mapped bus, on a memfd.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;

use mpp_codec::encode::WindowSettings;
use mpp_osal::{Memory, MemoryKind};

use crate::soc::port::Port;
use crate::soc::register::Register;
use crate::soc::register_map::FixedQp;
use crate::soc::{Bus, MappedBus, SizeClass, SocDevice, SocError, SocModel};

fn memfd(offset: u64, stride: u32) -> (File, WindowSettings) {
    let memory = Memory::allocate(MemoryKind::Memfd, 16_384).unwrap();
    let file = File::from(memory.fd().unwrap().try_clone_to_owned().unwrap());
    let mut window = WindowSettings::default();
    (window.device, window.offset, window.stride) =
        (Some(format!("/proc/self/fd/{}", file.as_raw_fd()).into()), offset, stride);
    (file, window)
}

#[test]
fn a_register_is_the_word_at_the_offset_plus_its_strides() {
    for (offset, stride) in [(0, 4), (4100, 16), (16_384 - 1024, 4)] {
        let (file, window) = memfd(offset, stride);
        let (mut bus, mut expected) = (MappedBus::open(&window).unwrap(), vec![0; 16_384]);
        for address in [0, 0x7F, 0xFF] {
            let at = offset as usize + usize::from(address) * stride as usize;
            file.write_all_at(&0x89AB_CDEF_u32.to_ne_bytes(), at as u64).unwrap();
            assert_eq!(bus.read(address).unwrap(), 0x89AB_CDEF);
            bus.write(address, 0x0515).unwrap();
            expected[at..at + 4].copy_from_slice(&0x0515_u32.to_ne_bytes());
        }
        assert!(std::fs::read(window.device.unwrap()).unwrap() == expected);
    }
}

#[test]
fn a_window_that_cannot_be_mapped_says_why() {
    for (offset, stride, reason) in [
        (16_384 - 1020, 4, "it holds 16384 bytes, but the registers end at 16388"),
        (2, 4, "the offset 2 is no multiple of 4"),
        (0, 6, "the stride 6"),
        (0, 0, "the stride 0"),
    ] {
        let (_file, window) = memfd(offset, stride);
        let error = MappedBus::open(&window).unwrap_err().to_string();
        assert!(error.contains(reason) && error.contains("/proc/self/fd/"), "{error}");
    }
}

#[test]
fn the_probe_reads_the_capabilities_and_plain_memory_is_no_core() {
    let (file, window) = memfd(64, 8);
    let open = || SocDevice::new(MappedBus::open(&window).unwrap(), SocModel::default());
    assert_eq!(open().unwrap_err(), SocError::NoCore(0));
    for (address, value) in [(0x61, 0x2019_0304_u32), (0x62, 0x0012_3456), (0x63, 0xF40F_FFFF), (0x65, 0x2016_0602)] {
        file.write_all_at(&value.to_ne_bytes(), 64 + 8 * address).unwrap();
    }
    let found = open().unwrap().capabilities().identity;
    assert_eq!((found.build_date, found.build_time, found.version), (0x2019_0304, 0x0012_3456, 0x2016_0602));
    assert_eq!(found.size_class, SizeClass::FourK);
    let missing = SocDevice::missing(&window).to_string();
    assert!(missing.contains("no data path") && missing.contains("class 4K, build date 20190304"), "{missing}");

    let mut port = Port::new(Box::new(MappedBus::open(&window).unwrap()));
    let error = port.select(1).unwrap().write(FixedQp::at_reset().word()).unwrap_err();
    assert_eq!(error.to_string(), "register 7F reads 8080, not 0000, after 4 writes");
}
