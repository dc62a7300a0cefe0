//! The installed library, as C programs see it.

mod abi;
mod clients;
mod flows;
mod keys;
mod streams;
