//! `MppApi`: the table of calls that `mpp_create` hands out.

use mpp_core::Timeout;

use super::control::timeout;
use super::tasks::Port;
use super::{ContextHandle, context_of};
use crate::boundary::{Code, Failure, Handle, Out, Parameter, Result, required, status};
use crate::constants::*;
use crate::objects::frame::CFrame;
use crate::objects::meta::CMeta;
use crate::objects::packet::CPacket;

type FrameHandle = Handle<CFrame>;
type PacketHandle = Handle<CPacket>;
type TaskHandle = Handle<CMeta>;

#[repr(C)]
pub struct Api {
    size: u32,
    version: u32,
    decode: extern "C" fn(ContextHandle, PacketHandle, Out<FrameHandle>) -> Code,
    decode_put_packet: extern "C" fn(ContextHandle, PacketHandle) -> Code,
    decode_get_frame: extern "C" fn(ContextHandle, Out<FrameHandle>) -> Code,
    encode: extern "C" fn(ContextHandle, FrameHandle, Out<PacketHandle>) -> Code,
    encode_put_frame: extern "C" fn(ContextHandle, FrameHandle) -> Code,
    encode_get_packet: extern "C" fn(ContextHandle, Out<PacketHandle>) -> Code,
    isp: extern "C" fn(ContextHandle, FrameHandle, FrameHandle) -> Code,
    isp_put_frame: extern "C" fn(ContextHandle, FrameHandle) -> Code,
    isp_get_frame: extern "C" fn(ContextHandle, Out<FrameHandle>) -> Code,
    poll: extern "C" fn(ContextHandle, i32, i32) -> Code,
    dequeue: extern "C" fn(ContextHandle, i32, Out<TaskHandle>) -> Code,
    enqueue: extern "C" fn(ContextHandle, i32, TaskHandle) -> Code,
    reset: extern "C" fn(ContextHandle) -> Code,
    control: extern "C" fn(ContextHandle, i32, Parameter) -> Code,
    reserved: [u32; 16],
}

pub static API: Api = Api {
    size: size_of::<Api>() as u32,
    version: 0,
    decode,
    decode_put_packet,
    decode_get_frame,
    encode,
    encode_put_frame,
    encode_get_packet,
    isp,
    isp_put_frame,
    isp_get_frame,
    poll,
    dequeue,
    enqueue,
    reset,
    control,
    reserved: [0; 16],
};

/// With no frame, a wait that was timed fails and leaves the handle alone. Any other gives a null frame.
fn give_frame(
    out: Out<FrameHandle>,
    timeout: Timeout,
    get: impl FnOnce() -> Result<Option<FrameHandle>>,
) -> Result<()> {
    let place = out.place()?;
    match (get()?, timeout) {
        (None, Timeout::After(_)) => return Err(Failure::routine(MPP_ERR_TIMEOUT, "no frame came in time")),
        (frame, _) => place.write(frame.unwrap_or_default()),
    };
    Ok(())
}

extern "C" fn decode(context: ContextHandle, packet: PacketHandle, out: Out<FrameHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        out.fill(|| Ok(context.decoder()?.decode(packet.non_null())?.unwrap_or_default()))
    })
}

extern "C" fn decode_put_packet(context: ContextHandle, packet: PacketHandle) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().input.unwrap_or(Timeout::NoWait);
        let packet = required(packet.non_null())?;
        context.decoder()?.put_packet(packet, timeout)
    })
}

extern "C" fn decode_get_frame(context: ContextHandle, out: Out<FrameHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().output();
        give_frame(out, timeout, || context.decoder()?.get_frame(timeout))
    })
}

extern "C" fn encode(context: ContextHandle, frame: FrameHandle, out: Out<PacketHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        out.fill(|| context.encoder()?.encode(frame.non_null()))
    })
}

extern "C" fn encode_put_frame(context: ContextHandle, frame: FrameHandle) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().input.unwrap_or(Timeout::Block);
        let frame = required(frame.non_null())?;
        context.encoder()?.put_frame(frame, timeout)
    })
}

extern "C" fn encode_get_packet(context: ContextHandle, out: Out<PacketHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().output();
        out.fill(|| context.encoder()?.get_packet(timeout))
    })
}

extern "C" fn isp(context: ContextHandle, target: FrameHandle, source: FrameHandle) -> Code {
    status(|| context_of(context)?.processor()?.process(target, source))
}

extern "C" fn isp_put_frame(context: ContextHandle, frame: FrameHandle) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().input.unwrap_or(Timeout::NoWait);
        context.processor()?.put_frame(frame, timeout)
    })
}

extern "C" fn isp_get_frame(context: ContextHandle, out: Out<FrameHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        let timeout = context.timeouts.lock().output();
        give_frame(out, timeout, || context.processor()?.get_frame(timeout))
    })
}

extern "C" fn poll(context: ContextHandle, port: i32, milliseconds: i32) -> Code {
    status(|| context_of(context)?.poll(Port::new(port)?, timeout(milliseconds)?))
}

extern "C" fn dequeue(context: ContextHandle, port: i32, out: Out<TaskHandle>) -> Code {
    status(|| {
        let context = context_of(context)?;
        out.fill(|| context.dequeue(Port::new(port)?))
    })
}

extern "C" fn enqueue(context: ContextHandle, port: i32, task: TaskHandle) -> Code {
    status(|| context_of(context)?.enqueue(Port::new(port)?, required(task.non_null())?))
}

extern "C" fn reset(context: ContextHandle) -> Code {
    status(|| context_of(context)?.ops().map_err(Failure::harmless)?.reset())
}

extern "C" fn control(context: ContextHandle, command: i32, parameter: Parameter) -> Code {
    status(|| context_of(context)?.control(command, parameter).map_err(|failure| failure.about(&COMMANDS.of(command))))
}
