//! Shares frames with another process and copies no pixel. This one captures, and a second copy of it encodes.
//!
//!     cargo run --release --example share_by_fd

use std::error::Error;
use std::io::{IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::Command;

use mpp_core::{Buffer, BufferGroup, Coding, Encoder, EncoderConfig, Frame, Layout, MemoryKind, PixelFormat, Timeout};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer, SendAncillaryMessage, SendFlags,
};

type Outcome<T> = Result<T, Box<dyn Error>>;

const ROOM_FOR_A_DESCRIPTOR: usize = rustix::cmsg_space!(ScmRights(1));

fn main() -> Outcome<()> {
    let layout = Layout::new(PixelFormat::Nv12, 640, 360)?;
    if std::env::args().any(|argument| argument == "encode") {
        return encode(std::io::stdin().as_fd().try_clone_to_owned()?.into(), layout);
    }
    let (ours, theirs) = UnixStream::pair()?;
    let mut other = Command::new(std::env::current_exe()?).arg("encode").stdin(OwnedFd::from(theirs)).spawn()?;
    capture(ours, layout)?;
    if other.wait()?.success() { Ok(()) } else { Err("the encoding process failed".into()) }
}

fn capture(mut socket: UnixStream, layout: Layout) -> Outcome<()> {
    let group = BufferGroup::internal(MemoryKind::Memfd);
    for time in 0..10 {
        let mut frame = Frame::new(group.get(layout.size())?, layout)?;
        frame.write()?.rows_mut().for_each(|row| row.fill(100 + 5 * time));
        send(&socket, frame.buffer().and_then(Buffer::fd).ok_or("a memfd has a descriptor")?)?;
        // The group cannot see the other process, so the frame is held until that says it is done.
        socket.read_exact(&mut [0])?;
    }
    Ok(())
}

fn encode(mut socket: UnixStream, layout: Layout) -> Outcome<()> {
    let encoder = Encoder::new(EncoderConfig::new(Coding::H264, layout.width(), layout.height()))?;
    while let Some(descriptor) = receive(&socket)? {
        // SAFETY: the other process leaves the memfd alone until it gets the answer below, and has sealed its size.
        let buffer = unsafe { Buffer::import_unchecked(descriptor, layout.size()) }?;
        encoder.put_frame(Frame::new(buffer, layout)?, Timeout::WhileBusy)?;
        while let Some(packet) = encoder.get_packet(Timeout::WhileBusy)? {
            println!("process {} made a packet of {} bytes", std::process::id(), packet.len());
        }
        socket.write_all(&[0])?;
    }
    Ok(())
}

fn send(socket: &UnixStream, descriptor: BorrowedFd<'_>) -> Outcome<()> {
    let (mut room, descriptors) = ([MaybeUninit::uninit(); ROOM_FOR_A_DESCRIPTOR], [descriptor]);
    let mut control = SendAncillaryBuffer::new(&mut room);
    control.push(SendAncillaryMessage::ScmRights(&descriptors));
    rustix::net::sendmsg(socket, &[IoSlice::new(&[0])], &mut control, SendFlags::empty())?;
    Ok(())
}

/// Gives `None` once the other end is closed.
fn receive(socket: &UnixStream) -> Outcome<Option<OwnedFd>> {
    let mut room = [MaybeUninit::uninit(); ROOM_FOR_A_DESCRIPTOR];
    let mut control = RecvAncillaryBuffer::new(&mut room);
    rustix::net::recvmsg(socket, &mut [IoSliceMut::new(&mut [0])], &mut control, RecvFlags::CMSG_CLOEXEC)?;
    Ok(control.drain().find_map(|message| match message {
        RecvAncillaryMessage::ScmRights(mut descriptors) => descriptors.next(),
        _ => None,
    }))
}
