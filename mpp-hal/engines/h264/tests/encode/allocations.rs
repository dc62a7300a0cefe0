//! The engine allocates nothing once it is warm, and a large allocation that fails is an error.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use mpp_h264::encode::{EncodeError, PictureEncoder};
use mpp_osal::Solo;
use mpp_simd::CpuLevel;

use crate::support::{Case, Picture, Scene};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Counting;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        if layout.size() > LARGEST.get() {
            return std::ptr::null_mut();
        }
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

#[test]
fn a_slice_that_outgrows_the_memory_is_an_error_and_the_engine_goes_on() {
    for keys in ["h264:profile=100", "h264:profile=66", "split:mode=1 split:arg=1000000"] {
        let case = Case::at_qp(Scene::Noise, [320, 1280], 1, 10, keys);
        let (job, picture) = (&case.jobs()[0], Picture::new(case.scene, case.size, 0));
        let code = |encoder: &mut PictureEncoder| {
            let mut bytes = Vec::<u8>::new();
            encoder.encode(job, picture.source(), &Solo, &mut |slice, _| bytes.extend(slice)).map(|_| bytes)
        };
        let mut encoder = PictureEncoder::new(CpuLevel::current());
        // Enough for the tables, whose size is fixed.
        LARGEST.set(300 << 10);
        let refused = code(&mut encoder);
        LARGEST.set(usize::MAX);
        assert!(matches!(refused, Err(EncodeError::Memory(_))), "{keys}");
        assert!(code(&mut encoder).unwrap() == code(&mut PictureEncoder::new(CpuLevel::current())).unwrap(), "{keys}");
    }
}
