//! The engine allocates nothing once it is warm.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use mpp_h264::encode::PictureEncoder;
use mpp_osal::Solo;
use mpp_simd::CpuLevel;

use crate::support::{Case, Picture, Scene};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_warm_engine_allocates_nothing() {
    for keys in ["base:preset=quality", "h264:profile=66 split:mode=1 split:arg=500"] {
        let case = Case::at_qp(Scene::Patches, [160, 96], 18, 26, &format!("rc:gop=6 {keys}"));
        let (mut encoder, mut counts) = (PictureEncoder::new(CpuLevel::current()), Vec::new());
        for (frame, job) in case.jobs().iter().enumerate() {
            let picture = Picture::new(case.scene, case.size, frame % 6);
            let before = ALLOCATIONS.get();
            encoder.encode(job, picture.source(), &Solo, &mut |_, _| {}).unwrap();
            counts.push(ALLOCATIONS.get() - before);
        }
        assert!(counts[0] > 0 && counts[12..] == [0; 6], "{counts:?}");
    }
}
