//! The installed library, as C programs see it.

mod abi;
mod clients;
mod flows;
mod habits;
mod keys;
mod streams;
