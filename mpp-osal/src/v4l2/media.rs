//! A media controller: its graph, and its requests.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, FromRawFd, OwnedFd};
use std::path::Path;
use std::time::Duration;

use nix::poll::PollFlags;

use super::node::{call, open, wait};
use super::sys::*;

/// The objects of a media device. Their ids are unique among them all.
#[derive(Clone, Default)]
pub struct Topology {
    /// The parts of the device.
    pub entities: Vec<media_v2_entity>,
    /// The id, the major and the minor number of each interface that is a video node.
    pub video_nodes: Vec<(u32, u32, u32)>,
    /// The entities' inputs and outputs.
    pub pads: Vec<media_v2_pad>,
    /// Each joins two pads, or an interface to an entity.
    pub links: Vec<media_v2_link>,
}

/// An open `/dev/mediaN`.
#[derive(Debug)]
pub struct MediaNode(File);

impl MediaNode {
    /// Opens it.
    pub fn open(path: &Path) -> io::Result<Self> {
        open(path).map(Self)
    }

    /// `MEDIA_IOC_G_TOPOLOGY`.
    pub fn topology(&self) -> io::Result<Topology> {
        fn room<T: Clone + Default>(count: u32) -> (Vec<T>, u64) {
            let mut objects = vec![T::default(); count as usize];
            let address = objects.as_mut_ptr().expose_provenance() as u64;
            (objects, address)
        }
        let mut about = media_v2_topology::default();
        // SAFETY: it is this request's structure. With no addresses in it, the kernel only counts.
        unsafe { call(&self.0, MEDIA_IOC_G_TOPOLOGY, &mut about) }?;
        let mut graph = Topology::default();
        let interfaces: Vec<media_v2_interface>;
        (graph.entities, about.ptr_entities) = room(about.num_entities);
        (interfaces, about.ptr_interfaces) = room(about.num_interfaces);
        (graph.pads, about.ptr_pads) = room(about.num_pads);
        (graph.links, about.ptr_links) = room(about.num_links);
        // SAFETY: each address is that of a live array with the count that stands beside it.
        unsafe { call(&self.0, MEDIA_IOC_G_TOPOLOGY, &mut about) }?;
        for interface in interfaces.iter().filter(|interface| interface.intf_type == MEDIA_INTF_T_V4L_VIDEO) {
            // SAFETY: the union started as zeros, and holds only integers.
            let media_v2_intf_devnode { major, minor } = unsafe { interface.unnamed_1.devnode };
            graph.video_nodes.push((interface.id, major, minor));
        }
        Ok(graph)
    }

    /// `MEDIA_IOC_REQUEST_ALLOC`.
    pub fn new_request(&self) -> io::Result<Request> {
        let mut fd = -1;
        // SAFETY: this request takes one integer.
        unsafe { call(&self.0, MEDIA_IOC_REQUEST_ALLOC, &mut fd) }?;
        // SAFETY: the kernel has just opened this descriptor for us.
        Ok(Request(unsafe { OwnedFd::from_raw_fd(fd) }))
    }
}

/// Binds a buffer to the controls that it is to be processed with.
#[derive(Debug)]
pub struct Request(OwnedFd);

impl AsFd for Request {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl Request {
    /// `MEDIA_REQUEST_IOC_QUEUE`.
    pub fn queue(&self) -> io::Result<()> {
        // SAFETY: this request takes no argument.
        unsafe { call(self, MEDIA_REQUEST_IOC_QUEUE, &mut ()) }
    }

    /// `MEDIA_REQUEST_IOC_REINIT`: empties it for its next use.
    pub fn clear(&self) -> io::Result<()> {
        // SAFETY: this request takes no argument.
        unsafe { call(self, MEDIA_REQUEST_IOC_REINIT, &mut ()) }
    }

    /// Says whether it has ended, after at most `timeout`. A signal cuts the wait short.
    pub fn wait(&self, timeout: Duration) -> io::Result<bool> {
        match wait(self.as_fd(), PollFlags::POLLPRI, timeout)? {
            ready if ready.is_empty() || ready.contains(PollFlags::POLLPRI) => Ok(!ready.is_empty()),
            _ => Err(io::Error::other("the request is not queued")),
        }
    }
}
