//! From a path as users send it to legs that can be fitted.

mod detour;
mod leg;
mod reader;
mod route;
mod trim;

pub(super) use detour::{core_collides, detour};
pub(super) use leg::{ReferenceLeg, swerve_length};
pub(crate) use reader::{gear_of, head_forwards, outliers};
pub(crate) use route::Run;
pub(super) use route::legs;
pub(crate) use trim::starts_a_lap;
