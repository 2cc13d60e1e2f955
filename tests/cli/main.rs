//! The `ipf` program as users run it.
#![cfg(feature = "tools")]

mod desk;
mod page;
mod plan;
mod replay;
mod sim;
mod suite;
