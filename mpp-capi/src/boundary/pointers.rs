//! The pointers that C passes in. Null is checked here, and so is a handle where the library would write. That any
//! other is valid is the C caller's promise.

use std::borrow::Cow;
use std::ffi::{CStr, c_char, c_void};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;

use super::{Failure, Handle, Result, zeros};
use crate::constants::MPP_ERR_NULL_PTR;

fn null(what: &str) -> Failure {
    Failure::new(MPP_ERR_NULL_PTR, format!("{what} is null"))
}

/// Refuses a handle in place of the address of a variable, which C's `void *` lets pass.
fn writable<T>(pointer: *mut T) -> Result<*mut T> {
    match zeros::contain(pointer.addr()) {
        true => Err(Failure::new(MPP_ERR_NULL_PTR, "a handle was given where an address is needed")),
        false => Ok(pointer),
    }
}

/// An argument that must not be null.
pub fn required<T>(argument: Option<T>) -> Result<T> {
    argument.ok_or_else(|| null("an argument"))
}

/// Where a result goes. Only C can make one.
#[repr(transparent)]
pub struct Out<'a, T>(*mut MaybeUninit<T>, PhantomData<&'a mut T>);

impl<'a, T> Out<'a, T> {
    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// The place, for a result that may never be written.
    pub fn place(self) -> Result<&'a mut MaybeUninit<T>> {
        // SAFETY: a place that C passes can be written for the call, unless it is null or a handle.
        unsafe { writable(self.0)?.as_mut() }.ok_or_else(|| null("the place for the result"))
    }

    /// Stores `value`, which can still be replaced.
    pub fn set(self, value: T) -> Result<&'a mut T> {
        Ok(self.place()?.write(value))
    }

    /// Stores what `make` gives, or the null value if it fails. Without a place nothing is made.
    pub fn fill(self, make: impl FnOnce() -> Result<T>) -> Result<()>
    where
        T: Default,
    {
        let place = self.set(T::default())?;
        make().map(|value| *place = value)
    }
}

/// A value of the program's that the call reads and changes. Only C can make one.
#[repr(transparent)]
pub struct InOut<'a, T>(Out<'a, T>);

impl<'a, T> InOut<'a, T> {
    pub fn get(self) -> Result<&'a mut T> {
        // SAFETY: the program has given it a value.
        self.0.place().map(|place| unsafe { place.assume_init_mut() })
    }
}

impl<T> InOut<'_, Handle<T>> {
    /// The handle, if the program has given that in place of its address.
    pub fn as_handle(&self) -> Option<Handle<T>> {
        Some(self.0.0.addr()).filter(|&address| zeros::contain(address)).map(Handle::from_number)
    }
}

/// A C string. Only C can make one.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Text(*const c_char);

impl Text {
    pub fn as_c_str(&self) -> Result<&CStr> {
        // SAFETY: a string that C passes ends in a zero and lasts for the call.
        required((!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) }))
    }

    pub fn read(&self) -> Result<Cow<'_, str>> {
        self.as_c_str().map(CStr::to_string_lossy)
    }
}

/// An address that is kept for the program, and that any thread may use when the program says so.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Address(pub *mut u8);

// SAFETY: holding an address is harmless, and each use of one is `unsafe`.
unsafe impl Send for Address {}
// SAFETY: as above.
unsafe impl Sync for Address {}

impl Address {
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    pub fn plus(self, bytes: usize) -> Self {
        Self(self.0.wrapping_add(bytes))
    }

    /// The bytes from `start` to here, unless this comes first.
    pub fn offset_from(self, start: Self) -> Option<usize> {
        self.0.addr().checked_sub(start.0.addr())
    }

    /// # Safety
    ///
    /// Unless this is null, `count` values must lie here, aligned, and stay unchanged for `'a`.
    pub unsafe fn slice<'a, T>(self, count: usize) -> Result<&'a [T]> {
        match count {
            0 => Ok(&[]),
            _ if self.is_null() => Err(null("the data")),
            // SAFETY: the caller's promise.
            _ => Ok(unsafe { std::slice::from_raw_parts(self.0.cast(), count) }),
        }
    }

    /// # Safety
    ///
    /// Unless they are null, `source` must be readable and this writable for `count` bytes.
    pub unsafe fn copy_from(self, source: *const u8, count: usize) -> Result<()> {
        if count > 0 {
            required((!self.is_null() && !source.is_null()).then_some(()))?;
            // SAFETY: the caller's promise.
            unsafe { ptr::copy(source, writable(self.0)?, count) };
        }
        Ok(())
    }

    /// # Safety
    ///
    /// Unless this is null, a C string must lie here for as long as the result is used.
    pub unsafe fn text(self) -> Text {
        Text(self.0.cast())
    }

    /// # Safety
    ///
    /// The address must come from the program, as what the headers say a key or a command takes.
    pub unsafe fn parameter(self) -> Parameter {
        Parameter(self.0.cast())
    }

    pub fn handle<T>(self) -> Handle<T> {
        Handle::from_number(self.0.addr())
    }
}

/// The parameter of a command, whose type the command decides.
#[repr(transparent)]
#[derive(Clone, Copy)]
pub struct Parameter(*mut c_void);

impl Parameter {
    pub fn handle<T>(self) -> Handle<T> {
        Handle::from_number(self.0.addr())
    }

    pub fn address(self) -> Address {
        Address(self.0.cast())
    }

    fn pointer<T>(self) -> Result<*mut T> {
        if self.0.is_null() { Err(null("the parameter")) } else { Ok(self.0.cast()) }
    }

    /// Its first 32 bits, which every parameter that is no handle has.
    pub fn number(self) -> Result<i32> {
        // SAFETY: as said above.
        unsafe { self.read() }
    }

    /// Stores a number, as [`Self::number`] reads one.
    pub fn set_number(self, number: i32) -> Result<()> {
        // SAFETY: as for `number`.
        unsafe { self.write(number) }
    }

    /// # Safety
    ///
    /// The command must be one that takes a `T`.
    pub unsafe fn read<T: Copy>(self) -> Result<T> {
        // SAFETY: the caller's promise.
        Ok(unsafe { self.pointer::<T>()?.read_unaligned() })
    }

    /// # Safety
    ///
    /// The command must be one that gives a `T`.
    pub unsafe fn write<T: Copy>(self, value: T) -> Result<()> {
        // SAFETY: the caller's promise.
        writable(self.pointer::<T>()?).map(|pointer| unsafe { pointer.write_unaligned(value) })
    }
}
