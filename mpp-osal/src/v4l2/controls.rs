//! A node's controls.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use bytemuck::Pod;

use super::node::call;
use super::sys::*;
use super::{Node, Request};

/// A value for a control that is a structure or an array.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Control {
    /// A `V4L2_CID_`.
    pub id: u32,
    /// The elements, end to end. The kernel may correct them.
    pub payload: Vec<u8>,
}

impl Control {
    /// A control of one element or more.
    pub fn new<T: Pod>(id: u32, elements: &[T]) -> Self {
        Self { id, payload: bytemuck::cast_slice(elements).to_vec() }
    }

    /// The elements. Panics unless they are a whole number of `T`.
    pub fn elements<T: Pod>(&self) -> Vec<T> {
        self.payload.chunks(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect()
    }
}

/// What a driver says of a control.
#[derive(Clone, Copy, Debug, Default)]
pub struct ControlRange {
    /// The most elements that it can have: 1 unless it is an array.
    pub elements: usize,
}

impl Node {
    /// `VIDIOC_QUERY_EXT_CTRL`. Gives `None` if the driver lacks the control.
    pub fn control_range(&self, id: u32) -> Option<ControlRange> {
        let mut about = v4l2_query_ext_ctrl { id, ..Default::default() };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_QUERY_EXT_CTRL, &mut about) }.ok()?;
        Some(ControlRange { elements: about.dims[0].max(1) as usize })
    }

    /// `VIDIOC_G_CTRL`: the value of a control that is a number or a menu.
    pub fn control(&self, id: u32) -> io::Result<i32> {
        let mut control = v4l2_control { id, value: 0 };
        // SAFETY: it is this request's structure, and holds no address.
        unsafe { call(self, VIDIOC_G_CTRL, &mut control) }.map(|()| control.value)
    }

    /// `VIDIOC_S_EXT_CTRLS`, at once or as part of a request.
    pub fn set_controls(&self, controls: &mut [Control], request: Option<&Request>) -> io::Result<()> {
        let entry = |Control { id, payload }: &mut Control| v4l2_ext_control {
            id: *id,
            size: payload.len().try_into().unwrap_or(u32::MAX),
            reserved2: [0],
            unnamed_1: v4l2_ext_control_part1 { ptr: payload.as_mut_ptr().cast() },
        };
        let mut entries: Vec<_> = controls.iter_mut().map(entry).collect();
        let mut all = v4l2_ext_controls::default();
        (all.count, all.controls) = (entries.len() as u32, entries.as_mut_ptr());
        if let Some(request) = request {
            (all.unnamed_1.which, all.request_fd) = (V4L2_CTRL_WHICH_REQUEST_VAL, request.as_fd().as_raw_fd());
        }
        // SAFETY: it is this request's structure. The entries and their payloads are alive, and of the sizes stated.
        unsafe { call(self, VIDIOC_S_EXT_CTRLS, &mut all) }
    }
}
