//! Buffers from the kernel's system dma-heap.

use std::os::fd::AsRawFd;

use mpp_core::{Buffer, MemoryKind};

use crate::support::{DECODER, ENCODER, Folder};

#[test]
#[ignore = "needs the guest of .ci/kernel"]
fn a_heap_buffer_is_a_cached_dma_buf_that_a_decoder_can_use() {
    let buffer = Buffer::new(MemoryKind::DmaHeap, 100_001).unwrap();
    let about = std::fs::read_to_string(format!("/proc/self/fdinfo/{}", buffer.fd().unwrap().as_raw_fd())).unwrap();
    assert!(about.contains("exp_name:\tsystem") && !buffer.is_uncached(), "{about}");

    let folder = Folder::with(&[]);
    for name in ["stream.h264", "stream.h265"] {
        folder.run(ENCODER, &format!("-w 176 -h 144 -n 30 --preset fastest -o {name}")).expect_frames(30);
        let decoded = |mode| folder.run(DECODER, &format!("-i {name} -bufmode {mode} -o -")).expect_frames(30);
        assert!(decoded("e") == decoded("i"), "{name}");
    }
}
