//! Sweeps, grids and reported objects in; solids, tracks and hiding places out.
//!
//! A sweep goes one way: the `ground` is found, the `own_body`'s returns and `noise` are dropped, and
//! the rest is kept as `cells`. The `tracker` follows their clusters, and those of a `costmap`.
//! Objects that are `reported` have been tracked already. `hiding` remembers what was seen to be free.
//!
//! Stamps are ns, and everything is in the planning frame.

mod bitmap;
mod cells;
mod clusters;
mod costmap;
mod ground;
mod hiding;
mod jump;
mod noise;
mod outline;
mod own_body;
mod points;
mod reported;
mod settings;
mod steadiness;
mod sweep;
#[cfg(test)]
mod tests;
mod tracker;
mod view;

pub(crate) use costmap::Costmap;
pub(crate) use jump::VehiclePose;
pub(crate) use points::Points;
pub(crate) use reported::ReportedObjects;
pub(crate) use settings::PerceptionSettings;
pub(crate) use sweep::Sweep;
pub(crate) use view::FieldOfView;
