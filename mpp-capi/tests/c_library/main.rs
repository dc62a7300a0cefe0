//! The installed libraries, as C programs see them.

mod abi;
mod clients;
mod flows;
mod habits;
mod keys;
mod rga;
mod streams;
