//! A stateless decoder that keeps the kernel's rules, and paints each picture with what the software decoder made of it.

use std::collections::{HashMap, VecDeque};
use std::fs::File;
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mpp_core::{Buffer, Frame, Layout, MemoryKind, PixelFormat, convert};
use mpp_hal::v4l2::{Device, DeviceHandle};
use mpp_osal::sync::{Condvar, Mutex};
use mpp_osal::v4l2::sys::*;
use mpp_osal::v4l2::{BufferState, Control, Entry, Format, Identity, PlaneFormat, SizeRange};
use nix::errno::Errno;

/// What follows the pixels in each picture's buffer.
pub const MOTION_BYTES: usize = 5000;

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Error,
    /// Until [`Mock::release`]. Stopping a queue waits for that too, as with a driver that has no watchdog.
    Hang,
    Unplug,
}

pub struct Traits {
    pub path: PathBuf,
    pub single_planar: bool,
    pub by_slice: bool,
    pub holds_targets: bool,
    pub formats: Vec<[u8; 4]>,
    pub largest: u32,
    /// As without an IOMMU.
    pub takes_only_its_own: bool,
    /// It has RK3588's controls, and none for slices.
    pub reads_slice_headers: bool,
    /// At the picture with this number in decoding order.
    pub fault: Option<(u64, Fault)>,
    /// How many pictures' buffers it can allocate.
    pub memory: usize,
    /// Its errors at a sequence parameter set, and at the start of a queue.
    pub sequence_error: Option<Errno>,
    pub start_error: Option<Errno>,
}

impl Default for Traits {
    fn default() -> Self {
        Self {
            path: "/mock/video0".into(),
            single_planar: false,
            by_slice: false,
            holds_targets: true,
            formats: vec![*b"NV12", *b"NV15", *b"NV20"],
            largest: 4096,
            takes_only_its_own: false,
            reads_slice_headers: false,
            fault: None,
            memory: usize::MAX,
            sequence_error: None,
            start_error: None,
        }
    }
}

#[derive(Default)]
pub struct Record {
    /// The inodes of the buffers that it has allocated, and of those that it has decoded into.
    pub own: Vec<u64>,
    pub written: Vec<u64>,
    /// The controls and the payload of each request.
    pub requests: Vec<(Vec<Control>, Vec<u8>)>,
    pub queued_requests: usize,
    pub open_doors: usize,
    pub streams: usize,
    /// The indices that were last asked for in the picture queue.
    pub targets: u32,
    pictures_allocated: usize,
    pub is_released: bool,
    is_gone: bool,
}

pub struct Shared {
    traits: Traits,
    pictures: Vec<Frame>,
    pub record: Mutex<Record>,
    changed: Condvar,
}

#[derive(Clone)]
pub struct Mock(pub Arc<Shared>);

pub fn inode(fd: BorrowedFd<'_>) -> u64 {
    file(fd).metadata().unwrap().ino()
}

fn file(fd: BorrowedFd<'_>) -> File {
    fd.try_clone_to_owned().unwrap().into()
}

impl Mock {
    /// `pictures` are in decoding order.
    pub fn new(traits: Traits, pictures: Vec<Frame>) -> Self {
        Self(Arc::new(Shared { traits, pictures, record: Mutex::default(), changed: Condvar::new() }))
    }

    pub fn release(&self) {
        self.0.change(|record| record.is_released = true);
    }

    pub fn wait_until(&self, is_so: impl Fn(&Record) -> bool) {
        let (deadline, mut record) = (mpp_osal::time::Deadline::after(Duration::from_secs(60)), self.0.record.lock());
        while !is_so(&record) {
            assert!(deadline.wait(&self.0.changed, &mut record), "it never came to that");
        }
    }
}

impl Shared {
    fn change(&self, change: impl FnOnce(&mut Record)) {
        change(&mut self.record.lock());
        self.changed.notify_all();
    }

    fn check_present(&self) -> io::Result<()> {
        if self.record.lock().is_gone { Err(Errno::ENODEV.into()) } else { Ok(()) }
    }
}

impl Device for Mock {
    fn path(&self) -> &Path {
        &self.0.traits.path
    }

    fn open(&self) -> io::Result<Box<dyn DeviceHandle>> {
        self.0.check_present()?;
        self.0.change(|record| record.open_doors += 1);
        Ok(Box::new(MockHandle { mock: self.clone(), state: Mutex::default() }))
    }

    fn allocate(&self, kind: u32, size: usize) -> io::Result<Buffer> {
        if [V4L2_BUF_TYPE_VIDEO_CAPTURE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE].contains(&kind) {
            let mut record = self.0.record.lock();
            if record.pictures_allocated == self.0.traits.memory {
                return Err(Errno::ENOMEM.into());
            }
            record.pictures_allocated += 1;
        }
        let buffer = Buffer::new(MemoryKind::Memfd, size).unwrap();
        self.0.change(|record| record.own.push(inode(buffer.fd().unwrap())));
        Ok(buffer)
    }
}

#[derive(Default)]
struct Request {
    controls: Vec<Control>,
    payload: Vec<u8>,
    stamp: u64,
    holds: bool,
}

#[derive(Default)]
struct State {
    size: (u32, u32),
    layout: Option<Layout>,
    has_sequence: bool,
    streaming: usize,
    requests: HashMap<u32, Request>,
    running: VecDeque<u32>,
    targets: VecDeque<(u32, File)>,
    /// By index: the time stamp and the memory of each picture that is decoded and has not been queued again.
    decoded: HashMap<u32, (u64, File)>,
    /// Coded buffers, then pictures.
    done: [VecDeque<BufferState>; 2],
    is_hung: bool,
}

struct MockHandle {
    mock: Mock,
    state: Mutex<State>,
}

impl MockHandle {
    fn traits(&self) -> &Traits {
        &self.mock.0.traits
    }

    fn is_capture(&self, kind: u32) -> bool {
        let kinds = match self.traits().single_planar {
            true => [V4L2_BUF_TYPE_VIDEO_OUTPUT, V4L2_BUF_TYPE_VIDEO_CAPTURE],
            false => [V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE, V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE],
        };
        kinds.iter().position(|&own| own == kind).expect("the other planar interface") == 1
    }

    /// The bytes of the picture with this time stamp.
    fn painted(&self, stamp: u64, coded: Layout) -> Vec<u8> {
        let picture = &self.mock.0.pictures[(stamp - 1) as usize % self.mock.0.pictures.len()];
        let mut frame = Frame::allocate(coded.with_crop(picture.layout().unwrap().crop()).unwrap()).unwrap();
        convert(picture, &mut frame).unwrap();
        frame.read().unwrap().bytes()[..coded.size()].to_vec()
    }

    fn run(&self, state: &mut State, index: u32, has_error: bool) {
        let (Request { controls, payload, stamp, holds }, layout) =
            (state.requests.remove(&index).unwrap(), state.layout.unwrap());
        for reference in references(&controls).into_iter().filter(|&it| it != 1000 * stamp) {
            let (_, file) =
                state.decoded.values().find(|it| 1000 * it.0 == reference).expect("a reference was queued again");
            let mut bytes = vec![0; layout.size()];
            file.read_exact_at(&mut bytes, 0).unwrap();
            assert!(bytes == self.painted(reference / 1000, layout), "a reference was overwritten");
        }
        self.mock.0.change(|record| record.requests.push((controls, payload)));
        let flags = if has_error { V4L2_BUF_FLAG_ERROR } else { 0 };
        state.done[0].push_back(BufferState { index, ..BufferState::default() });
        if !holds {
            let (index, file) = state.targets.pop_front().expect("a request has no target");
            file.write_all_at(&[self.painted(stamp, layout), vec![0xEE; MOTION_BYTES]].concat(), 0).unwrap();
            self.mock.0.change(|record| record.written.push(file.metadata().unwrap().ino()));
            state.decoded.insert(index, (stamp, file));
            state.done[1].push_back(BufferState { index, flags, ..BufferState::default() });
        }
    }
}

fn references(controls: &[Control]) -> Vec<u64> {
    let of = |control: &Control| match control.id {
        V4L2_CID_STATELESS_H264_DECODE_PARAMS => {
            let table = control.elements::<v4l2_ctrl_h264_decode_params>()[0].dpb;
            Some(table.iter().filter(|entry| entry.flags != 0).map(|entry| entry.reference_ts).collect())
        }
        V4L2_CID_STATELESS_HEVC_DECODE_PARAMS => {
            let all = control.elements::<v4l2_ctrl_hevc_decode_params>()[0];
            Some(all.dpb[..all.num_active_dpb_entries.into()].iter().map(|entry| entry.timestamp).collect())
        }
        _ => None,
    };
    controls.iter().find_map(of).expect("a request has no decode parameters")
}

impl DeviceHandle for MockHandle {
    fn identity(&self) -> io::Result<Identity> {
        let capabilities = if self.traits().single_planar { V4L2_CAP_VIDEO_M2M } else { V4L2_CAP_VIDEO_M2M_MPLANE };
        Ok(Identity { driver: "mock".into(), card: "mock".into(), capabilities })
    }

    fn formats(&self, kind: u32) -> Vec<[u8; 4]> {
        if self.is_capture(kind) { self.traits().formats.clone() } else { vec![*b"S264", *b"S265"] }
    }

    fn sizes(&self, _: [u8; 4]) -> Vec<SizeRange> {
        vec![SizeRange { widths: 16..=self.traits().largest, heights: 16..=self.traits().largest }]
    }

    fn set_format(&self, kind: u32, wish: &Format) -> io::Result<Format> {
        let mut state = self.state.lock();
        let plane = if self.is_capture(kind) {
            assert!(state.has_sequence, "the picture format was set before the sequence");
            let format = PixelFormat::from_name(&wish.code.escape_ascii().to_string()).unwrap();
            let layout = Layout::new(format, state.size.0 as usize, state.size.1 as usize).unwrap();
            state.layout = Some(layout);
            PlaneFormat { stride: layout.hor_stride() as u32, size: (layout.size() + MOTION_BYTES) as u32 }
        } else {
            let side = |side: u32, step| side.min(self.traits().largest).next_multiple_of(step);
            state.size = (side(wish.size.0, 64), side(wish.size.1, 32));
            // Too small for a key frame.
            PlaneFormat { stride: 0, size: 400 }
        };
        Ok(Format { size: state.size, planes: vec![plane], ..wish.clone() })
    }

    /// Frames with start codes, or slices without.
    fn control(&self, _: u32) -> io::Result<i32> {
        Ok((!self.traits().by_slice).into())
    }

    fn control_elements(&self, id: u32) -> Option<usize> {
        let is_for_sets =
            [V4L2_CID_STATELESS_HEVC_EXT_SPS_ST_RPS, V4L2_CID_STATELESS_HEVC_EXT_SPS_LT_RPS].contains(&id);
        (is_for_sets == self.traits().reads_slice_headers).then_some(64)
    }

    fn set_controls(&self, controls: &mut [Control], request: Option<u32>) -> io::Result<()> {
        self.mock.0.check_present()?;
        self.traits().sequence_error.map_or(Ok(()), Err)?;
        let mut state = self.state.lock();
        state.has_sequence = true;
        if let Some(index) = request {
            let request = Request { controls: controls.to_vec(), ..Request::default() };
            assert!(state.requests.insert(index, request).is_none(), "a request is in use");
        }
        Ok(())
    }

    fn request_buffers(&self, kind: u32, count: u32) -> io::Result<(u32, u32)> {
        if self.is_capture(kind) {
            self.mock.0.change(|record| record.targets = count);
        }
        let holds = if self.traits().holds_targets { V4L2_BUF_CAP_SUPPORTS_M2M_HOLD_CAPTURE_BUF } else { 0 };
        Ok((count, V4L2_BUF_CAP_SUPPORTS_REQUESTS | holds))
    }

    fn set_streaming(&self, kind: u32, on: bool) -> io::Result<()> {
        self.traits().start_error.map_or(Ok(()), Err)?;
        if self.state.lock().is_hung {
            self.mock.wait_until(|record| record.is_released);
        }
        self.state.lock().streaming += usize::from(on);
        self.mock.0.change(|record| record.streams += usize::from(on && self.is_capture(kind)));
        self.mock.0.check_present()
    }

    fn queue(&self, kind: u32, entry: Entry<'_>, request: Option<u32>) -> io::Result<()> {
        self.mock.0.check_present()?;
        let (mut state, fd) = (self.state.lock(), entry.dma_buf.unwrap());
        if self.traits().takes_only_its_own && !self.mock.0.record.lock().own.contains(&inode(fd)) {
            return Err(Errno::EFAULT.into());
        }
        assert_eq!(request.is_none(), self.is_capture(kind));
        let Some(request) = request.and_then(|index| state.requests.get_mut(&index)) else {
            assert!(state.targets.iter().all(|queued| queued.0 != entry.index), "a target is queued twice");
            state.decoded.remove(&entry.index);
            state.targets.push_back((entry.index, file(fd)));
            return Ok(());
        };
        assert!(entry.used <= entry.length);
        request.payload = vec![0; entry.used as usize];
        (request.stamp, request.holds) = (entry.microseconds, entry.flags & V4L2_BUF_FLAG_M2M_HOLD_CAPTURE_BUF != 0);
        file(fd).read_exact_at(&mut request.payload, 0)
    }

    fn dequeue(&self, kind: u32) -> io::Result<Option<BufferState>> {
        Ok(self.state.lock().done[usize::from(self.is_capture(kind))].pop_front())
    }

    fn queue_request(&self, request: u32) -> io::Result<()> {
        let mut state = self.state.lock();
        assert_eq!(state.streaming, 2);
        state.running.push_back(request);
        self.mock.0.change(|record| record.queued_requests += 1);
        Ok(())
    }

    fn wait_for_request(&self, request: u32, timeout: Duration) -> io::Result<bool> {
        let mut state = self.state.lock();
        assert_eq!(state.running.front(), Some(&request));
        let fault = self.traits().fault.filter(|fault| fault.0 + 1 == state.requests[&request].stamp).map(|it| it.1);
        state.is_hung = fault == Some(Fault::Hang) && !self.mock.0.record.lock().is_released;
        if state.is_hung {
            drop(state);
            std::thread::sleep(timeout);
            return Ok(false);
        }
        self.mock.0.change(|record| record.is_gone |= fault == Some(Fault::Unplug));
        self.mock.0.check_present()?;
        state.running.pop_front();
        self.run(&mut state, request, fault == Some(Fault::Error));
        Ok(true)
    }

    fn clear_request(&self, _: u32) -> io::Result<()> {
        Ok(())
    }

    fn wait_for_picture(&self, _: Duration) -> io::Result<()> {
        unreachable!("its pictures end with their requests")
    }
}

impl Drop for MockHandle {
    fn drop(&mut self) {
        self.mock.0.change(|record| record.open_doors -= 1);
    }
}
