//! im2d: the newer interface. A function whose name C++ overloads has its mangled name as its symbol.

mod buffers;
mod common;
mod operations;
mod request;
