//! A render node of the kernel's i915 driver: `drm.h` and `i915_drm.h`.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::time::Duration;

use nix::errno::Errno;

/// The argument of one ioctl.
trait Request {
    const NUMBER: u32;
}

/// Defines structures by their C names. One that is an ioctl's argument has that ioctl's name and number too.
macro_rules! structures {
    ($($type:ident = $c_name:literal $(for $ioctl:ident = $number:literal)? { $($field:ident: $kind:ty),+ })+) => {
        $(
            #[repr(C)]
            #[derive(Default)]
            struct $type {
                $($field: $kind),+
            }

            $(impl Request for $type {
                const NUMBER: u32 = $number;
            })?
        )+

        /// C expressions, and the values that this module takes them to have.
        #[cfg(test)]
        fn structure_facts() -> Vec<(String, usize)> {
            vec![$(
                (format!("sizeof(struct {})", $c_name), size_of::<$type>()),
                $((stringify!($ioctl).into(), <$type>::NUMBER as usize),)?
                $(
                    (format!("offsetof(struct {}, {})", $c_name, stringify!($field)), std::mem::offset_of!($type, $field)),
                    (format!("sizeof(((struct {} *)0)->{})", $c_name, stringify!($field)), size_of::<$kind>()),
                )+
            )+]
        }
    };
}

macro_rules! constants {
    ($($name:ident: $type:ty = $value:literal;)+) => {
        $(const $name: $type = $value;)+

        #[cfg(test)]
        const CONSTANT_FACTS: &[(&str, usize)] = &[$((stringify!($name), $name as usize)),+];
    };
}

// The numbers hold the structures' sizes on a 64-bit machine.
structures! {
    Version = "drm_version" for DRM_IOCTL_VERSION = 0xC040_6400 {
        version_major: i32, version_minor: i32, version_patchlevel: i32, name_len: u64, name: u64, date_len: u64,
        date: u64, desc_len: u64, desc: u64
    }
    GetParam = "drm_i915_getparam" for DRM_IOCTL_I915_GETPARAM = 0xC010_6446 { param: i32, value: u64 }
    Create = "drm_i915_gem_create" for DRM_IOCTL_I915_GEM_CREATE = 0xC010_645B { size: u64, handle: u32, pad: u32 }
    Write = "drm_i915_gem_pwrite" for DRM_IOCTL_I915_GEM_PWRITE = 0x4020_645D {
        handle: u32, pad: u32, offset: u64, size: u64, data_ptr: u64
    }
    Read = "drm_i915_gem_pread" for DRM_IOCTL_I915_GEM_PREAD = 0x4020_645C {
        handle: u32, pad: u32, offset: u64, size: u64, data_ptr: u64
    }
    SetDomain = "drm_i915_gem_set_domain" for DRM_IOCTL_I915_GEM_SET_DOMAIN = 0x400C_645F {
        handle: u32, read_domains: u32, write_domain: u32
    }
    Wait = "drm_i915_gem_wait" for DRM_IOCTL_I915_GEM_WAIT = 0xC010_646C { bo_handle: u32, flags: u32, timeout_ns: i64 }
    Close = "drm_gem_close" for DRM_IOCTL_GEM_CLOSE = 0x4008_6409 { handle: u32, pad: u32 }
    Execute = "drm_i915_gem_execbuffer2" for DRM_IOCTL_I915_GEM_EXECBUFFER2 = 0x4040_6469 {
        buffers_ptr: u64, buffer_count: u32, batch_start_offset: u32, batch_len: u32, DR1: u32, DR4: u32,
        num_cliprects: u32, cliprects_ptr: u64, flags: u64, rsvd1: u64, rsvd2: u64
    }
    ExecObject = "drm_i915_gem_exec_object2" {
        handle: u32, relocation_count: u32, relocs_ptr: u64, alignment: u64, offset: u64, flags: u64, rsvd1: u64,
        rsvd2: u64
    }
}

constants! {
    I915_PARAM_CHIPSET_ID: i32 = 4;
    I915_PARAM_HAS_VEBOX: i32 = 22;
    I915_PARAM_HAS_EXEC_SOFTPIN: i32 = 37;
    I915_GEM_DOMAIN_CPU: u32 = 1;
    I915_EXEC_VEBOX: u64 = 4;
    I915_EXEC_NO_RELOC: u64 = 0x800;
    EXEC_OBJECT_WRITE: u64 = 4;
    EXEC_OBJECT_SUPPORTS_48B_ADDRESS: u64 = 8;
    EXEC_OBJECT_PINNED: u64 = 0x10;
}

/// What can be asked of the driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// The PCI device id.
    ChipId,
    /// Whether there is a video enhancement ring.
    HasVebox,
    /// Whether callers can choose their objects' addresses.
    HasSoftpin,
}

/// An object that a batch uses, at the address where the batch expects it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pinned {
    /// From [`Gem::create`].
    pub handle: u32,
    /// A multiple of 4096 below 2^47.
    pub address: u64,
    /// Whether the batch writes to it.
    pub written: bool,
}

/// The driver's calls, one for each ioctl.
pub trait Gem: Send {
    /// `GETPARAM`.
    fn parameter(&mut self, parameter: Parameter) -> io::Result<i32>;
    /// `GEM_CREATE`: the handle of a new object of zeros.
    fn create(&mut self, size: usize) -> io::Result<u32>;
    /// `GEM_PWRITE`, from the object's start.
    fn write(&mut self, handle: u32, bytes: &[u8]) -> io::Result<()>;
    /// `GEM_EXECBUFFER2` on the VEBOX ring. The batch is the first `batch_bytes` of the last object.
    fn execute(&mut self, objects: &[Pinned], batch_bytes: u32) -> io::Result<()>;
    /// `GEM_WAIT`. Says whether the object became idle in time.
    fn wait(&mut self, handle: u32, timeout: Duration) -> io::Result<bool>;
    /// `GEM_SET_DOMAIN`, for reading by the CPU.
    fn move_to_cpu(&mut self, handle: u32) -> io::Result<()>;
    /// `GEM_PREAD`, from the object's start.
    fn read(&mut self, handle: u32, bytes: &mut [u8]) -> io::Result<()>;
    /// `GEM_CLOSE`.
    fn close(&mut self, handle: u32) -> io::Result<()>;
}

/// An open node that is known to be i915's. Its objects are freed when it is dropped.
#[derive(Debug)]
pub struct RenderNode(File);

fn address<T: ?Sized>(pointer: *const T) -> u64 {
    pointer.cast::<u8>().expose_provenance() as u64
}

impl RenderNode {
    /// Fails if the node is another driver's, for which the same numbers mean other things.
    pub fn open(path: &Path) -> io::Result<Self> {
        if usize::BITS != 64 {
            return Err(io::Error::other("only 64-bit programs are supported"));
        }
        let (node, mut name) = (Self(File::options().read(true).write(true).open(path)?), [0_u8; 16]);
        let version = Version { name_len: name.len() as u64, name: address(&raw mut name), ..Default::default() };
        // SAFETY: the kernel writes at most `name_len` bytes of the name, and none of the other texts.
        let version = unsafe { node.call(version) }?;
        match String::from_utf8_lossy(&name[..name.len().min(version.name_len as usize)]).as_ref() {
            "i915" => Ok(node),
            other => Err(io::Error::other(format!("its driver is {other}, not i915"))),
        }
    }

    /// # Safety
    ///
    /// The addresses in `request` must be valid for what the kernel does with them.
    unsafe fn call<R: Request>(&self, mut request: R) -> io::Result<R> {
        loop {
            // SAFETY: `request` is the structure that this number takes, and the caller answers for its addresses.
            match Errno::result(unsafe { nix::libc::ioctl(self.0.as_raw_fd(), R::NUMBER as _, &raw mut request) }) {
                Err(Errno::EINTR | Errno::EAGAIN) => {}
                result => return Ok(result.map(|_| request)?),
            }
        }
    }
}

impl Gem for RenderNode {
    fn parameter(&mut self, parameter: Parameter) -> io::Result<i32> {
        let param = match parameter {
            Parameter::ChipId => I915_PARAM_CHIPSET_ID,
            Parameter::HasVebox => I915_PARAM_HAS_VEBOX,
            Parameter::HasSoftpin => I915_PARAM_HAS_EXEC_SOFTPIN,
        };
        let mut value = 0;
        // SAFETY: the kernel writes one `int` to `value`.
        unsafe { self.call(GetParam { param, value: address(&raw mut value) }) }?;
        Ok(value)
    }

    fn create(&mut self, size: usize) -> io::Result<u32> {
        // SAFETY: the request holds no address.
        Ok(unsafe { self.call(Create { size: size as u64, ..Default::default() }) }?.handle)
    }

    fn write(&mut self, handle: u32, bytes: &[u8]) -> io::Result<()> {
        let request = Write { handle, size: bytes.len() as u64, data_ptr: address(bytes), ..Default::default() };
        // SAFETY: the kernel reads `size` bytes, which `bytes` has.
        unsafe { self.call(request) }.map(drop)
    }

    fn execute(&mut self, objects: &[Pinned], batch_bytes: u32) -> io::Result<()> {
        let pin = |&Pinned { handle, address, written }| {
            let flags =
                EXEC_OBJECT_PINNED | EXEC_OBJECT_SUPPORTS_48B_ADDRESS | if written { EXEC_OBJECT_WRITE } else { 0 };
            ExecObject { handle, offset: address, flags, ..Default::default() }
        };
        let mut objects: Vec<_> = objects.iter().map(pin).collect();
        let request = Execute {
            buffer_count: objects.len() as u32,
            buffers_ptr: address(objects.as_mut_ptr()),
            batch_len: batch_bytes,
            flags: I915_EXEC_VEBOX | I915_EXEC_NO_RELOC,
            ..Default::default()
        };
        // SAFETY: the kernel reads and updates `buffer_count` objects. The GPU reaches only the kernel's own memory.
        unsafe { self.call(request) }.map(drop)
    }

    fn wait(&mut self, handle: u32, timeout: Duration) -> io::Result<bool> {
        let request =
            Wait { bo_handle: handle, flags: 0, timeout_ns: timeout.as_nanos().try_into().unwrap_or(i64::MAX) };
        // SAFETY: the request holds no address.
        match unsafe { self.call(request) } {
            Err(error) if error.raw_os_error() == Some(Errno::ETIME as i32) => Ok(false),
            result => result.map(|_| true),
        }
    }

    fn move_to_cpu(&mut self, handle: u32) -> io::Result<()> {
        // SAFETY: the request holds no address.
        unsafe { self.call(SetDomain { handle, read_domains: I915_GEM_DOMAIN_CPU, write_domain: 0 }) }.map(drop)
    }

    fn read(&mut self, handle: u32, bytes: &mut [u8]) -> io::Result<()> {
        let (size, data_ptr) = (bytes.len() as u64, address(bytes.as_mut_ptr()));
        // SAFETY: the kernel writes `size` bytes, which `bytes` has.
        unsafe { self.call(Read { handle, size, data_ptr, ..Default::default() }) }.map(drop)
    }

    fn close(&mut self, handle: u32) -> io::Result<()> {
        // SAFETY: the request holds no address.
        unsafe { self.call(Close { handle, pad: 0 }) }.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    #[test]
    #[ignore = "needs a C compiler and libdrm's headers"]
    fn numbers_and_structures_are_those_of_libdrm() {
        let constants = super::CONSTANT_FACTS.iter().map(|&(name, value)| (name.to_owned(), value));
        let mut compiler = Command::new("cc");
        compiler.args(["-fsyntax-only", "-I/usr/include/libdrm", "-xc", "-"]).stdin(Stdio::piped());
        let mut compiler = compiler.spawn().unwrap();
        let mut source = compiler.stdin.take().unwrap();
        writeln!(source, "#include <stddef.h>\n#include <i915_drm.h>").unwrap();
        for (expression, value) in constants.chain(super::structure_facts()) {
            writeln!(source, "_Static_assert(({expression}) == {value}ul, \"{expression}\");").unwrap();
        }
        drop(source);
        assert!(compiler.wait().unwrap().success());
    }
}
