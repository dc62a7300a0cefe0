//! Made-up footage, threads and a loop that codes it.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use fastrand::Rng;
use mpp_buffer::{Frame, Layout, PixelFormat, Plane};
use mpp_codec::Coding;
use mpp_codec::encode::look_ahead::{LookAheadJob, LookAheadResult};
use mpp_codec::encode::{Checked, Controller, Due, EncoderSettings, Flush, Next};
use mpp_codec::h264::encode::{EncodeJob, EncodeResult, H264Controller};
use mpp_h264::encode::{PictureEncoder, Source, SourceChroma};
use mpp_osal::{Helpers, Participant, Solo};
use mpp_simd::CpuLevel;
use mpp_video::look_ahead::LookAhead;

pub const PRESETS: [&str; 3] = ["fastest", "fast", "quality"];

#[derive(Clone, Copy, Debug)]
pub enum Scene {
    /// A fixed background, with patches that move by fractions of a sample and one of noise.
    Patches,
    /// The background moves by this many samples a frame.
    Pan(f32, f32),
    /// The background grows darker and greyer.
    Fade,
    /// Fine print, which matches nowhere but at the very vector, moves up by this many samples a frame.
    Scroll(usize),
    /// A fixed background under a camera's noise.
    Grain,
    /// Squares of 8x8 that are light and flat, or dark and noisy, in turn.
    Chequer,
    Noise,
    /// Black and white at random, in squares of this size.
    Extremes(usize),
}

/// A texture of several scales that does not repeat nearby.
fn texture(plane: usize, x: f32, y: f32) -> f32 {
    let wave = |a: f32, b: f32| (a * x + b * y + plane as f32).sin();
    let edges = if wave(0.11, -0.07) + wave(0.05, 0.17) > 0.7 { 40.0 } else { 0.0 };
    110.0
        + 35.0 * wave(0.021, 0.013)
        + 25.0 * wave(0.09, -0.23) * wave(0.043, 0.031)
        + 9.0 * wave(0.8, 0.5) * wave(0.02, 0.06)
        + edges
}

/// An I420 picture.
pub struct Picture {
    width: usize,
    height: usize,
    planes: [Vec<u8>; 3],
}

impl Picture {
    pub fn new(scene: Scene, [width, height]: [usize; 2], frame: usize) -> Self {
        let (mut rng, time) = (Rng::with_seed(frame as u64), frame as f32);
        let planes = std::array::from_fn(|plane| {
            let step = if plane == 0 { 1 } else { 2 };
            let mut sample = |column: usize, row: usize| {
                let (x, y) = (column as f32, row as f32);
                match scene {
                    Scene::Patches => match ((column + 2 * frame) / 24 % 5, (row + frame) / 20 % 4) {
                        (0, 0) => texture(plane, 2.0 * x + 2.6 * time, y - 0.7 * time),
                        (1, 0 | 1) => texture(plane, x - 5.25 * time, 2.0 * y + 3.5 * time),
                        (3, 2) if frame % 3 == 1 => rng.f32() * 255.0,
                        _ => texture(plane, x, y),
                    },
                    Scene::Pan(right, down) => texture(plane, x - right * time, y - down * time),
                    Scene::Fade if plane == 0 => texture(plane, x, y) * (1.0 - 0.07 * time),
                    Scene::Fade => 128.0 + (texture(plane, x, y) - 128.0) * (1.0 - 0.07 * time),
                    Scene::Scroll(_) if plane > 0 => 128.0,
                    Scene::Scroll(up) => {
                        40.0 + 170.0 * f32::from(Rng::with_seed((column + 4099 * (row + up * frame)) as u64).u8(..2))
                    }
                    Scene::Grain => texture(plane, 3.0 * x, 3.0 * y) + 3.0 * rng.f32(),
                    Scene::Chequer if plane > 0 || (column / 8 + row / 8) % 2 == 1 => 150.0,
                    Scene::Chequer => 20.0 + 60.0 * rng.f32(),
                    Scene::Noise => rng.f32() * 256.0,
                    Scene::Extremes(size) => {
                        let square = column / size + 4099 * (row / size) + 65_537 * (3 * frame + plane);
                        f32::from(255 * Rng::with_seed(square as u64).u8(..2))
                    }
                }
            };
            (0..width * height / step / step)
                .map(|at| sample(at * step % width, at * step / width * step) as u8)
                .collect()
        });
        Self { width, height, planes }
    }

    pub fn source(&self) -> Source<'_> {
        let plane = |index: usize, step| {
            Plane::new(&self.planes[index], self.width / step, self.width / step, self.height / step)
        };
        Source { luma: plane(0, 1), chroma: SourceChroma::Planar(plane(1, 2), plane(2, 2)) }
    }
}

/// A thread that keeps coming back, and so needs no invitation.
struct Helper;

impl Participant for Helper {
    fn is_owner(&self) -> bool {
        false
    }

    fn must_leave(&self) -> bool {
        false
    }

    fn invite(&self) {}
}

/// This many threads, all of which help.
pub struct Threads(pub usize);

impl Helpers for Threads {
    fn threads(&self) -> usize {
        self.0
    }

    fn run(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        let done = AtomicBool::new(false);
        let keep_helping = || {
            while !done.load(Ordering::Relaxed) {
                work(&Helper);
                std::thread::yield_now();
            }
        };
        std::thread::scope(|scope| {
            (1..self.0.min(width)).for_each(|_| drop(scope.spawn(keep_helping)));
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&Solo)));
            done.store(true, Ordering::Relaxed);
            outcome.unwrap_or_else(|panic| resume_unwind(panic));
        });
    }

    fn cancelled(&self) -> bool {
        false
    }
}

/// Threads whose job is cancelled once they have asked this many times.
pub struct Cancelling(pub Threads, pub AtomicUsize);

impl Helpers for Cancelling {
    fn threads(&self) -> usize {
        self.0.threads()
    }

    fn run(&self, width: usize, work: &(dyn Fn(&dyn Participant) + Sync)) {
        self.0.run(width, work);
    }

    fn cancelled(&self) -> bool {
        self.1.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |left| left.checked_sub(1)).is_err()
    }
}

/// A stream to make. `keys` is `key=value` pairs between spaces.
#[derive(Clone, Debug)]
pub struct Case {
    pub scene: Scene,
    pub size: [usize; 2],
    pub frames: usize,
    pub keys: String,
}

#[derive(Default, PartialEq)]
pub struct Coded {
    pub stream: Vec<u8>,
    /// NV12, in display order.
    pub reconstruction: Vec<u8>,
    /// The bytes of each slice, by picture.
    pub slices: Vec<Vec<usize>>,
    pub results: Vec<EncodeResult>,
}

impl Coded {
    /// The bytes of all pictures but the first.
    pub fn predicted_bytes(&self) -> usize {
        self.slices[1..].iter().flatten().sum()
    }
}

impl Case {
    pub fn at_qp(scene: Scene, size: [usize; 2], frames: usize, qp: u8, keys: &str) -> Self {
        Self { scene, size, frames, keys: format!("rc:mode=2 rc:qp_init={qp} rc:qp_ip=0 {keys}") }
    }

    pub fn controller(&self) -> (H264Controller, Frame) {
        let [width, height] = self.size;
        let mut settings = EncoderSettings::new(Coding::H264, width, height);
        for (key, value) in self.keys.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
            settings.set(key, value).unwrap();
        }
        let frame = Frame::allocate(Layout::new(PixelFormat::Nv12, width, height).unwrap()).unwrap();
        (H264Controller::new(Checked::h264(settings, None).unwrap()), frame)
    }

    /// The jobs of a case at a fixed QP.
    pub fn jobs(&self) -> Vec<EncodeJob> {
        let mut jobs = Vec::new();
        self.code_with(CpuLevel::current(), &Threads(1), |job| jobs.push(job.clone()));
        jobs
    }

    pub fn code(&self) -> Coded {
        self.code_with(CpuLevel::current(), &Threads(1), |_| {})
    }

    /// `edit` may change each job.
    pub fn code_with(&self, level: CpuLevel, helpers: &dyn Helpers, mut edit: impl FnMut(&mut EncodeJob)) -> Coded {
        let ((mut controller, frame), mut encoder, mut coded) =
            (self.controller(), PictureEncoder::new(level), Coded::default());
        let (mut look_ahead, mut held, mut shown) = (LookAhead::new(level), BTreeMap::new(), BTreeMap::new());
        let mut code = |controller: &mut H264Controller, look_ahead: &LookAhead, picture: &Picture, mut next| {
            while let Next::<EncodeJob>::Code(plan) = next {
                let mut job = plan.job;
                let (mut bytes, mut slices) = (plan.preamble, Vec::new());
                job.wanted.reconstruction = true;
                edit(&mut job);
                let mut sink = |slice: &[u8], _| {
                    bytes.extend_from_slice(slice);
                    slices.push(slice.len());
                };
                let guide = look_ahead.guide(job.id);
                let result = encoder.encode_guided(&job, picture.source(), guide, helpers, &mut sink).unwrap().clone();
                next = controller.review(bytes.len(), result.clone());
                if matches!(&next, Next::Finish(finished) if finished.coded) {
                    coded.stream.extend(bytes);
                    let rows = encoder.reconstruction(job.id).unwrap().into_iter().flat_map(Plane::rows);
                    shown.insert(job.id.0, rows.collect::<Vec<_>>().concat());
                    coded.slices.push(slices);
                    coded.results.push(result);
                }
            }
        };
        for index in 0..self.frames {
            let picture = Picture::new(self.scene, self.size, index);
            match controller.begin(&frame).unwrap() {
                Next::Hold(id, _) => {
                    let scan = look_ahead.scan(id, picture.source().luma, helpers).unwrap();
                    controller.looked_ahead(LookAheadResult::Scanned(scan));
                    held.insert(id.0, picture);
                }
                next => code(&mut controller, &look_ahead, &picture, next),
            }
            while let Some(due) = controller.next_due(if index + 1 == self.frames { Flush::End } else { Flush::No }) {
                match due {
                    Due::Frame(id, next) => code(&mut controller, &look_ahead, &held[&id.0], *next),
                    Due::LookAhead(plan) => {
                        let LookAheadJob::Choose(window) = plan.job else { panic!("only new frames are scanned") };
                        controller.looked_ahead(LookAheadResult::Group(look_ahead.choose(&window, helpers).unwrap()));
                    }
                }
            }
        }
        coded.reconstruction = shown.into_values().flatten().collect();
        coded
    }
}
