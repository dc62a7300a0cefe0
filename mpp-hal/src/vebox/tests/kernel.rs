//! The calls to i915, against a fake kernel whose GPU is the model.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::task::{Wake, Waker};
use std::time::Duration;

use mpp_buffer::{Frame, Layout, PixelFormat};
use mpp_codec::enhance::{CURRENT, Controller, Denoise, ProcessorSettings};
use mpp_osal::Solo;
use mpp_osal::i915::{Gem, Parameter, Pinned};
use mpp_osal::sync::Mutex;

use crate::vebox::{Device, Driver, I915, Model, Use};
use crate::{Backend, BackendError, BackendName, EnhanceWork, Enhancer, Service, Session, Threading};

#[derive(Default)]
struct Record {
    calls: Vec<&'static str>,
    objects: BTreeMap<u32, Vec<u8>>,
}

#[derive(Clone)]
struct Kernel {
    record: Arc<Mutex<Record>>,
    parameters: [i32; 3],
    /// The call that fails.
    failing: &'static str,
}

impl Kernel {
    fn new(parameters: [i32; 3], failing: &'static str) -> Self {
        Self { record: Arc::default(), parameters, failing }
    }

    fn call<T>(&self, name: &'static str, work: impl FnOnce(&mut Record) -> T) -> io::Result<T> {
        let mut record = self.record.lock();
        record.calls.push(name);
        if name == self.failing { Err(io::Error::other("it was told to")) } else { Ok(work(&mut record)) }
    }
}

impl Gem for Kernel {
    fn parameter(&mut self, parameter: Parameter) -> io::Result<i32> {
        self.call("GETPARAM", |_| self.parameters[parameter as usize])
    }

    fn create(&mut self, size: usize) -> io::Result<u32> {
        self.call("GEM_CREATE", |Record { calls, objects }| {
            objects.insert(calls.len() as u32, vec![0; size]);
            calls.len() as u32
        })
    }

    fn write(&mut self, handle: u32, bytes: &[u8]) -> io::Result<()> {
        self.call("GEM_PWRITE", |record| record.objects.get_mut(&handle).unwrap()[..bytes.len()].copy_from_slice(bytes))
    }

    fn execute(&mut self, pinned: &[Pinned], batch_bytes: u32) -> io::Result<()> {
        self.call("GEM_EXECBUFFER2", |Record { objects, .. }| {
            let (mut gpu, mut uses) = (Model::default(), Vec::<Use>::new());
            for &Pinned { handle, address, written } in pinned {
                assert!(
                    address % 4096 == 0 && address < 1 << 47 && uses.iter().all(|earlier| earlier.address != address)
                );
                gpu.create(address, objects[&handle].len())
                    .and_then(|()| gpu.write(address, &objects[&handle]))
                    .unwrap();
                uses.push(Use { address, written });
            }
            assert_eq!(batch_bytes % 8, 0);
            gpu.execute(&uses, batch_bytes as usize, &Solo).unwrap();
            pinned
                .iter()
                .for_each(|object| gpu.read(object.address, objects.get_mut(&object.handle).unwrap()).unwrap());
        })
    }

    fn wait(&mut self, _: u32, _: Duration) -> io::Result<bool> {
        self.call("GEM_WAIT", |_| self.failing != "the GPU")
    }

    fn move_to_cpu(&mut self, _: u32) -> io::Result<()> {
        self.call("GEM_SET_DOMAIN", |_| ())
    }

    fn read(&mut self, handle: u32, bytes: &mut [u8]) -> io::Result<()> {
        self.call("GEM_PREAD", |record| bytes.copy_from_slice(&record.objects[&handle][..bytes.len()]))
    }

    fn close(&mut self, handle: u32) -> io::Result<()> {
        self.call("GEM_CLOSE", |record| assert!(record.objects.remove(&handle).is_some()))
    }
}

struct Bell(crossbeam_channel::Sender<()>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

const BROADWELL: [i32; 3] = [0x1616, 1, 1];

/// Denoises four frames, on `kernel` or else in software, and then resets. Gives the last picture.
fn denoised(kernel: Option<&Kernel>) -> Result<Vec<u8>, BackendError> {
    let (bell, rings) = crossbeam_channel::unbounded();
    let session = Session::open(&Service::global(), Threading::Pool, Waker::from(Arc::new(Bell(bell))))?;
    let mut enhancer = match kernel {
        Some(kernel) => Enhancer::new(Driver::new(I915::new(kernel.clone()).unwrap())).with_thread(session.waker()),
        None => crate::open_processor(BackendName::Soft, session.waker())?,
    };
    let (mut settings, layout) = (ProcessorSettings::default(), Layout::new(PixelFormat::I420, 70, 16).unwrap());
    settings.denoise = Denoise::Strength(64);
    let (mut controller, mut random, mut last) = (Controller::new(settings), fastrand::Rng::with_seed(1), Vec::new());
    let wait = || rings.recv_timeout(Duration::from_secs(60)).unwrap();
    for _ in 0..4 {
        let mut frame = Frame::allocate(layout)?;
        frame.write()?.bytes_mut().fill_with(|| random.u8(100..110));
        controller.prepare(&frame, layout).unwrap();
        let (plan, outputs) = (controller.begin().unwrap(), [None, Some(Frame::allocate(layout)?)]);
        let permit = std::iter::repeat_with(|| session.reserve().ok_or_else(wait)).find_map(Result::ok).unwrap();
        enhancer.start(
            permit,
            EnhanceWork { plan, input: Some(frame), may_keep: false, outputs, captions: Default::default() },
        )?;
        let result = loop {
            match enhancer.collect()? {
                Some(result) => break result,
                None => wait(),
            }
        };
        assert!(controller.review(&result.report.statistics).is_none());
        last = result.outputs[CURRENT].as_ref().unwrap().read()?.bytes().to_vec();
    }
    enhancer.reset();
    Ok(last)
}

#[test]
fn a_frame_is_written_run_awaited_and_read_and_every_object_is_closed() {
    let kernel = Kernel::new(BROADWELL, "");
    assert_eq!(denoised(Some(&kernel)), denoised(None));
    let record = kernel.record.lock();
    let calls: Vec<_> = record.calls.iter().copied().filter(|&call| call != "GEM_CLOSE").collect();
    // The frame, the tables and the batch go in. The statistics and the picture come out.
    let frame = "PWRITE PWRITE PWRITE EXECBUFFER2 WAIT SET_DOMAIN PREAD SET_DOMAIN PREAD";
    assert!(calls.join(" ").replace("GEM_", "").ends_with(&format!("PREAD {frame} {frame}")), "{calls:?}");
    assert!(calls.starts_with(&["GETPARAM"; 3]) && record.objects.is_empty());
}

#[test]
fn a_call_that_fails_is_named() {
    for call in ["GEM_CREATE", "GEM_PWRITE", "GEM_EXECBUFFER2", "GEM_WAIT", "GEM_SET_DOMAIN", "GEM_PREAD"] {
        let error = denoised(Some(&Kernel::new(BROADWELL, call))).unwrap_err();
        assert_eq!(error.to_string(), format!("i915's {call} failed: it was told to"));
    }
    assert!(denoised(Some(&Kernel::new(BROADWELL, "the GPU"))).unwrap_err().to_string().contains("did not finish"));
}

#[test]
fn anything_but_a_broadwell_is_refused_with_the_reason() {
    for (parameters, reason) in
        [([0x1916, 1, 1], "0x1916"), ([0x1636, 1, 1], "generation"), ([0x162B, 0, 1], "ring"), ([0x1602, 1, 0], "pin")]
    {
        assert!(I915::new(Kernel::new(parameters, "")).is_err_and(|error| error.to_string().contains(reason)));
    }
    let folder = tempfile::tempdir().unwrap();
    let refusal = || I915::find(folder.path()).err().unwrap().to_string();
    assert!(refusal().starts_with("there is no Broadwell GPU") && refusal().contains("has no render node"));
    std::fs::write(folder.path().join("renderD128"), "").unwrap();
    assert!(refusal().contains("renderD128: Inappropriate ioctl"), "{}", refusal());
}
