//! `MppCtx`: what all kinds of context share, from `mpp_create` to `mpp_destroy`.

mod api;
mod control;
mod environment;
mod formats;
mod query;
mod tasks;

use std::convert::Infallible;
use std::ops::Deref;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use control::Timeouts;
use environment::Environment;
use mpp_core::{Threading, Timeout};
use mpp_osal::sync::Mutex;
use tasks::Tasks;

use crate::boundary::{Code, Failure, Handle, Object, Out, Result, status};
use crate::config::Values;
use crate::constants::*;
use crate::context_ops::ContextOps;
use crate::decoder::CDecoder;
use crate::encoder::CEncoder;
use crate::processor::CProcessor;

/// How long `mpp_destroy` waits for other calls to leave. One of them may be waiting for the thread that destroys.
const DESTROY_TIMEOUT: Duration = Duration::from_secs(1);

enum Kind {
    Decoder(Arc<CDecoder>),
    Encoder(Box<CEncoder>),
    Processor(CProcessor),
}

/// What the program has asked for ahead of `mpp_init`.
#[derive(Default)]
struct EarlySettings {
    decoder: Values,
    no_thread: bool,
}

pub struct Context {
    kind: OnceLock<Kind>,
    early: Mutex<EarlySettings>,
    timeouts: Mutex<Timeouts>,
    tasks: Mutex<Tasks>,
    created: Instant,
    /// The other end of each [`ContextRef`]'s channel.
    all_left: Mutex<Receiver<Infallible>>,
}

/// A share in a context. Its handle has one, and so has each call that is under way.
#[derive(Clone)]
pub struct ContextRef {
    context: Arc<Context>,
    /// Nothing is ever sent. The channel closes when the last share has let go of the context.
    _presence: Sender<Infallible>,
}

impl Deref for ContextRef {
    type Target = Context;

    fn deref(&self) -> &Context {
        &self.context
    }
}

pub type ContextHandle = Handle<ContextRef>;

impl Object for ContextRef {
    const NAME: &str = "MppCtx";
    const NULL_CODE: Code = MPP_ERR_UNKNOW;
    const SURVIVES_FORK: bool = false;
}

/// The context stays alive for the call, even if another thread destroys it.
fn context_of(handle: ContextHandle) -> Result<ContextRef> {
    handle.with(|context| context.clone())
}

impl Context {
    fn init(&self, handle: ContextHandle, kind: i32, coding: i32) -> Result<()> {
        let early = self.early.lock();
        if self.kind.get().is_some() {
            return Err(Failure::new(MPP_NOK, "the context has its kind already"));
        }
        let environment = Environment::read()?;
        let threading = if early.no_thread { Threading::Caller } else { Threading::Pool };
        let made = if kind == MPP_CTX_ISP {
            Kind::Processor(CProcessor::new(environment.backend_for(|can| can.processes), threading, &early.decoder)?)
        } else if kind == MPP_CTX_DEC {
            let coding = formats::coding(kind, coding)?;
            let backend = environment.backend_for(|can| can.decodes.contains(&coding));
            Kind::Decoder(CDecoder::new(
                handle.opaque(),
                coding,
                backend,
                threading,
                environment.is_exact,
                &early.decoder,
            )?)
        } else {
            let coding = formats::coding(kind, coding)?;
            let backend = environment.backend_for(|can| can.encodes.contains(&coding));
            let keeps_frames = self.timeouts.lock().input == Some(Timeout::NoWait);
            Kind::Encoder(Box::new(CEncoder::new(coding, backend, threading, environment.is_exact, keeps_frames)?))
        };
        self.kind.get_or_init(|| made);
        Ok(())
    }

    fn kind(&self) -> Result<&Kind> {
        self.kind.get().ok_or_else(|| Failure::new(MPP_ERR_INIT, "call mpp_init first"))
    }

    fn ops(&self) -> Result<&dyn ContextOps> {
        Ok(match self.kind()? {
            Kind::Decoder(decoder) => &**decoder,
            Kind::Encoder(encoder) => &**encoder,
            Kind::Processor(processor) => processor,
        })
    }

    fn decoder(&self) -> Result<&CDecoder> {
        match self.kind()? {
            Kind::Decoder(decoder) => Ok(decoder),
            _ => Err(Failure::new(MPP_NOK, "the context is no decoder")),
        }
    }

    fn encoder(&self) -> Result<&CEncoder> {
        match self.kind()? {
            Kind::Encoder(encoder) => Ok(encoder),
            _ => Err(Failure::new(MPP_NOK, "the context is no encoder")),
        }
    }

    fn processor(&self) -> Result<&CProcessor> {
        match self.kind()? {
            Kind::Processor(processor) => Ok(processor),
            _ => Err(Failure::new(MPP_NOK, "the context is no processor")),
        }
    }
}

#[unsafe(no_mangle)]
extern "C" fn mpp_create(context: Out<ContextHandle>, api: Out<&'static api::Api>) -> Code {
    status(|| {
        let context = context.set(Handle::default())?;
        api.set(&api::API)?;
        let (kind, early, timeouts, tasks) = Default::default();
        let (_presence, all_left) = channel();
        let made = Context { kind, early, timeouts, tasks, created: Instant::now(), all_left: Mutex::new(all_left) };
        *context = Handle::new(ContextRef { context: Arc::new(made), _presence });
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn mpp_init(context: ContextHandle, kind: i32, coding: i32) -> Code {
    status(|| context_of(context)?.init(context, kind, coding))
}

#[unsafe(no_mangle)]
extern "C" fn mpp_destroy(handle: ContextHandle) -> Code {
    status(|| {
        if handle.forget_if_inherited()? {
            return Ok(());
        }
        let context = context_of(handle)?.context;
        handle.free()?;
        if let Ok(decoder) = context.decoder() {
            decoder.stop_callbacks();
        }
        if let Ok(ops) = context.ops() {
            ops.refuse_waits();
            let _ = ops.reset();
        }
        let _ = context.all_left.lock().recv_timeout(DESTROY_TIMEOUT);
        Ok(())
    })
}
