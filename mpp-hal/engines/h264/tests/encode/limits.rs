//! The level's limits, bad jobs, cancellation and panics.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mpp_codec::PictureId;
use mpp_codec::encode::Slicing;
use mpp_codec::h264::encode::{EncodeJob, PictureKind};
use mpp_h264::encode::{EncodeError, PictureEncoder};
use mpp_osal::Helpers;
use mpp_simd::CpuLevel;

use crate::support::{Cancelling, Case, PRESETS, Picture, Scene, Threads};

const SIZE: [usize; 2] = [160, 128];

/// The most bytes from one start code to the next, without escapes and `cabac_zero_word`s.
fn longest_unit(stream: &[u8]) -> usize {
    let lengths = stream.windows(3).scan(0, |length, bytes| {
        let is_padding = matches!(bytes, [0, 0, 3] | [0, 3, 0] | [3, 0, 0]);
        *length = if bytes == [0, 0, 1] { 1 } else { *length + usize::from(!is_padding) };
        Some(*length)
    });
    lengths.max().unwrap()
}

#[test]
fn no_macroblock_is_longer_than_3200_bits() {
    for (preset, cabac) in PRESETS.into_iter().flat_map(|preset| [(preset, 0), (preset, 1)]) {
        for (scene, qp) in [(Scene::Noise, 1), (Scene::Noise, 14), (Scene::Noise, 18), (Scene::Extremes(1), 20)] {
            let keys = format!("base:preset={preset} h264:cabac_en={cabac} split:mode=2 split:arg=1");
            let case = Case::at_qp(scene, [64, 48], 2, qp, &keys);
            let longest = longest_unit(&case.code().stream);
            // The slice's header fits in what is spare.
            assert!(longest <= 400, "{longest} bytes at QP {qp} with {keys}");
        }
    }
}

#[test]
fn padding_does_not_take_a_slice_past_its_size() {
    let coded = Case::at_qp(Scene::Noise, SIZE, 2, 18, "split:mode=1 split:arg=1400").code();
    assert!(coded.stream.windows(6).any(|bytes| bytes == [0, 0, 3, 0, 0, 3]));
    assert!(coded.slices.iter().flatten().all(|&bytes| bytes <= 1400), "{:?}", coded.slices);
}

#[test]
fn vertical_vectors_keep_to_the_level() {
    let reach = |limit| {
        let edit = |job: &mut EncodeJob| (job.vertical_vector_limit, job.wanted.motion) = (limit, true);
        let coded =
            Case::at_qp(Scene::Pan(0.0, -12.0), SIZE, 3, 26, "").code_with(CpuLevel::current(), &Threads(1), edit);
        coded.results.iter().flat_map(|result| &result.motion).map(|block| block.vector[1]).max().unwrap()
    };
    assert!(reach(256) >= 48);
    assert!(reach(32) < 32);
}

fn code(
    encoder: &mut PictureEncoder,
    job: &EncodeJob,
    frame: usize,
    helpers: &dyn Helpers,
) -> Result<Vec<u8>, EncodeError> {
    let (picture, mut bytes) = (Picture::new(Scene::Patches, SIZE, frame), Vec::new());
    encoder.encode(job, picture.source(), helpers, &mut |slice, _| bytes.extend_from_slice(slice))?;
    Ok(bytes)
}

#[test]
fn a_job_that_makes_no_sense_is_refused_and_changes_nothing() {
    let (jobs, mut encoder) =
        (Case::at_qp(Scene::Patches, SIZE, 2, 26, "").jobs(), PictureEncoder::new(CpuLevel::current()));
    code(&mut encoder, &jobs[0], 0, &Threads(1)).unwrap();
    let faults: [fn(&mut EncodeJob); 8] = [
        |job| job.width = 0,
        |job| job.height = 127,
        |job| job.width = 162,
        |job| job.qp = 52,
        |job| job.kind = PictureKind::Intra,
        |job| job.slicing = Slicing::Macroblocks(0),
        |job| job.references[0].id = PictureId(99),
        |job| job.picture.references.push(job.picture.references[0]),
    ];
    for (index, fault) in faults.into_iter().enumerate() {
        let mut job = jobs[1].clone();
        fault(&mut job);
        assert!(matches!(code(&mut encoder, &job, 1, &Threads(1)), Err(EncodeError::InvalidJob(_))), "fault {index}");
    }
    let expected = Case::at_qp(Scene::Patches, SIZE, 2, 26, "").code().stream;
    assert!(expected.ends_with(&code(&mut encoder, &jobs[1], 1, &Threads(1)).unwrap()));
}

#[test]
fn a_cancelled_job_leaves_no_trace_in_the_stream() {
    let case = Case::at_qp(Scene::Patches, SIZE, 6, 26, "");
    let (mut encoder, mut stream) = (PictureEncoder::new(CpuLevel::current()), Vec::new());
    for (frame, job) in case.jobs().iter().enumerate() {
        let cancelled = code(&mut encoder, job, frame + 9, &Cancelling(Threads(1 + frame % 3), (4 * frame).into()));
        assert!(matches!(cancelled, Err(EncodeError::Cancelled)) && encoder.reconstruction(job.id).is_none());
        stream.extend(code(&mut encoder, job, frame, &Threads(1)).unwrap());
    }
    assert!(case.code().stream.ends_with(&stream));
}

#[test]
fn a_panic_in_one_thread_stalls_no_other() {
    for keys in ["split:mode=2 split:arg=15", "split:mode=1 split:arg=300"] {
        let (job, picture) =
            (&Case::at_qp(Scene::Patches, SIZE, 1, 26, keys).jobs()[0], Picture::new(Scene::Patches, SIZE, 0));
        let mut encoder = PictureEncoder::new(CpuLevel::current());
        let run = || encoder.encode(job, picture.source(), &Threads(4), &mut |_, _| panic!("the sink fails")).is_ok();
        assert!(catch_unwind(AssertUnwindSafe(run)).is_err());
    }
}
