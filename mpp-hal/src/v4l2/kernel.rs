//! This machine's decoders, found through the media controller.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use mpp_buffer::Buffer;
use mpp_osal::v4l2::sys::{MEDIA_ENT_F_PROC_VIDEO_DECODER, V4L2_MEMORY_DMABUF};
use mpp_osal::v4l2::{
    BufferState, Control, Entry, Format, Identity, MediaNode, Node, PlaneFormat, Request, SizeRange, Topology,
    node_path,
};

use super::device::REQUESTS;
use super::{Device, DeviceHandle, V4l2Error};

pub(super) fn find() -> Vec<Result<Arc<dyn Device>, V4l2Error>> {
    let number = |entry: std::fs::DirEntry| entry.file_name().to_str()?.strip_prefix("media")?.parse::<u32>().ok();
    let mut numbers: Vec<_> = std::fs::read_dir("/dev").into_iter().flatten().flatten().filter_map(number).collect();
    numbers.sort_unstable();
    let mut found = Vec::new();
    for name in numbers.into_iter().map(|number| format!("/dev/media{number}")) {
        match MediaNode::open(Path::new(&name)).and_then(|media| media.topology()) {
            Ok(graph) => found.extend(decoder_nodes(&graph).map(|(major, minor)| match node_path(major, minor) {
                Some(video) => Ok(Arc::new(KernelDevice { media: PathBuf::from(&name), video }) as Arc<dyn Device>),
                None => Err(V4l2Error::of_call(&name, "show its video node in /dev")(io::ErrorKind::NotFound.into())),
            })),
            Err(error) => found.push(Err(V4l2Error::of_call(&name, "open")(error))),
        }
    }
    found
}

/// The numbers of each video node whose entity feeds a decoder's.
fn decoder_nodes(graph: &Topology) -> impl Iterator<Item = (u32, u32)> {
    let owner = |pad: u32| graph.pads.iter().find(|it| it.id == pad).map(|it| it.entity_id);
    let decodes =
        |id: u32| graph.entities.iter().any(|it| it.id == id && it.function == MEDIA_ENT_F_PROC_VIDEO_DECODER);
    let feeds_decoder = move |entity: u32| {
        graph.links.iter().any(|link| owner(link.source_id) == Some(entity) && owner(link.sink_id).is_some_and(decodes))
    };
    let leads_to_one =
        move |interface: u32| graph.links.iter().any(|link| link.source_id == interface && feeds_decoder(link.sink_id));
    graph.video_nodes.iter().filter(move |node| leads_to_one(node.0)).map(|&(_, major, minor)| (major, minor))
}

struct KernelDevice {
    media: PathBuf,
    video: PathBuf,
}

impl Device for KernelDevice {
    fn path(&self) -> &Path {
        &self.video
    }

    fn open(&self) -> io::Result<Box<dyn DeviceHandle>> {
        let (node, media) = (Node::open(&self.video)?, MediaNode::open(&self.media)?);
        Ok(Box::new(KernelHandle { node, media, requests: Default::default() }))
    }

    /// A queue takes either the driver's own memory or dma-bufs. So the driver's is had from another opening of the
    /// node, and then goes into a stream's queue beside the caller's. It is contiguous if the device needs that.
    fn allocate(&self, kind: u32, size: usize) -> io::Result<Buffer> {
        let node = Node::open(&self.video)?;
        let mut format = node.format(kind)?;
        let wanted = u32::try_from(size).map_err(|_| io::ErrorKind::OutOfMemory)?;
        let first = format.planes.first_mut().ok_or(io::ErrorKind::InvalidData)?;
        *first = PlaneFormat { size: first.size.max(wanted), ..*first };
        node.export(kind, node.create_buffer(kind, &format)?, 0, size).map(Buffer::from_device)
    }
}

struct KernelHandle {
    node: Node,
    media: MediaNode,
    requests: [OnceLock<Request>; REQUESTS as usize],
}

impl KernelHandle {
    fn request(&self, number: u32) -> io::Result<&Request> {
        let request = &self.requests[number as usize];
        request.get().map_or_else(|| self.media.new_request().map(|new| request.get_or_init(|| new)), Ok)
    }
}

impl DeviceHandle for KernelHandle {
    fn identity(&self) -> io::Result<Identity> {
        self.node.identity()
    }

    fn formats(&self, kind: u32) -> Vec<[u8; 4]> {
        self.node.formats(kind)
    }

    fn sizes(&self, code: [u8; 4]) -> Vec<SizeRange> {
        self.node.sizes(code)
    }

    fn set_format(&self, kind: u32, wish: &Format) -> io::Result<Format> {
        self.node.set_format(kind, wish)
    }

    fn control(&self, id: u32) -> io::Result<i32> {
        self.node.control(id)
    }

    fn control_elements(&self, id: u32) -> Option<usize> {
        self.node.control_range(id).map(|range| range.elements)
    }

    fn set_controls(&self, controls: &mut [Control], request: Option<u32>) -> io::Result<()> {
        self.node.set_controls(controls, request.map(|number| self.request(number)).transpose()?)
    }

    fn request_buffers(&self, kind: u32, count: u32) -> io::Result<(u32, u32)> {
        self.node.request_buffers(kind, V4L2_MEMORY_DMABUF, count)
    }

    fn set_streaming(&self, kind: u32, on: bool) -> io::Result<()> {
        self.node.set_streaming(kind, on)
    }

    fn queue(&self, kind: u32, entry: Entry<'_>, request: Option<u32>) -> io::Result<()> {
        self.node.queue(kind, entry, request.map(|number| self.request(number)).transpose()?)
    }

    fn dequeue(&self, kind: u32) -> io::Result<Option<BufferState>> {
        self.node.dequeue(kind, V4L2_MEMORY_DMABUF)
    }

    fn queue_request(&self, request: u32) -> io::Result<()> {
        self.request(request)?.queue()
    }

    fn wait_for_request(&self, request: u32, timeout: Duration) -> io::Result<bool> {
        self.request(request)?.wait(timeout)
    }

    fn clear_request(&self, request: u32) -> io::Result<()> {
        self.request(request)?.clear()
    }

    fn wait_for_picture(&self, timeout: Duration) -> io::Result<()> {
        self.node.wait(timeout).map(drop)
    }
}
